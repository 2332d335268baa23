"""What life data show by themselves: the best-fitting Weibull law, and whether they allow an assumed shape.

A `type` of None means that the lives are those of one unnamed sample.
"""

from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval, number_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import chance_text, span_text
from robustrel.wording.phrases import Names, counted, joined

Shapes: TypeAlias = Interval | tuple[float, ...]
"""An assumed range of shapes, or a list of them."""
WhyNoFit: TypeAlias = Literal["no failures", "one failure", "same times"]
WhyUnchecked: TypeAlias = Literal["few failures", "same times", "no exposure", "unlike lives"]

_LEAST_P_VALUE = 1e-6  # the test's approximation is not to be trusted further


class Rejection(NamedTuple):
    """Life data that speak against all of the assumed shapes."""

    shapes: Shapes
    p_value: float
    suggested: float | Literal["larger", "smaller"]
    """The best-fitting shape, or where to look if none fits best."""


class FittedShape(NamedTuple):
    """The best-fitting shape of one type."""

    type: str
    shape: float


def lives_text(failures: int, suspensions: int, interval_censored: int) -> str:
    """How many lives of each sort there are, for the released text `LifeData.source`.

    >>> lives_text(3, 1, 0)
    '3 failures and 1 suspension'
    """
    counts = [counted(failures, "failure"), counted(suspensions, "suspension")]
    if interval_censored:
        counts.append(counted(interval_censored, "interval-censored failure"))
    return joined(counts)


def _about(type: str | None, sentence: str) -> str:
    return f"{type}: {sentence}" if type else sentence


def _is_one(shapes: Shapes) -> bool:
    return len(set(shapes)) == 1


def _shapes_text(shapes: Shapes) -> str:
    numbers = str(shapes) if isinstance(shapes, Interval) else joined([f"{each:g}" for each in shapes])
    return f"the shape {numbers}" if _is_one(shapes) else f"the shapes {numbers}"


def _how_likely(shapes: Shapes, p_value: float) -> str:
    chance = chance_text(p_value) if p_value > _LEAST_P_VALUE else f"under {chance_text(_LEAST_P_VALUE)}"
    right = "the assumed shape" if _is_one(shapes) else "the closest assumed shape"
    return f"If {right} were right, the chance of a fit this poor or worse would be {chance}."


def _rejection_text(found: Rejection) -> str:
    better = f"a {found.suggested} one" if isinstance(found.suggested, str) else f"about {found.suggested:.3g}"
    return f"life data reject {_shapes_text(found.shapes)} and suggest {better}"


def _allowed_text(shapes: Shapes) -> str:
    return f"The life data allow {'' if _is_one(shapes) else 'at least one of '}{_shapes_text(shapes)}"


@statement("records", "answer")
def best_weibull_fit(*, shape: float, scale: float, time_unit: str) -> str:
    return f"The Weibull law that fits best has the shape {shape:.3g} and the scale {span_text(scale, time_unit)}."


@statement("records", "answer")
def best_shapes_by_type(*, fits: tuple[FittedShape, ...]) -> str:
    shapes = [f"{each.shape:.3g} for {each.type}" for each in fits]
    return f"The Weibull shape that fits best is {joined(shapes, most=4)}."


@statement("records", "answer")
def no_type_can_be_fitted() -> str:
    return "No type's shape can be estimated from these lives."


@statement("records", "answer")
def shape_is_not_estimated(*, type: str | None, cause: WhyNoFit) -> str:
    why = {
        "no failures": "there are no failures",
        "one failure": "one failure is too few",
        "same times": "there are too few distinct failure times",
    }
    return _about(type, f"The shape cannot be estimated: {why[cause]}.")


@statement("records", "answer")
def no_shape_fits_best(*, type: str | None, searched: Interval) -> str:
    return _about(type, f"The shape cannot be estimated: from {searched}, no one shape fits best.")


@statement("guide")
def meaning_of_shape_and_scale() -> str:
    return (
        "A shape of 1 means failures at random, a larger one wear, and a smaller one early defects. The scale is the "
        "age by which 63% of units fail."
    )


@statement("caution")
def intervals_can_run_narrow(*, type: str | None, failures: int, miss_chance: float, intended: float) -> str:
    return _about(
        type,
        f"With only {counted(failures, 'failure')} the intervals can run narrow: the shape's may miss the truth as "
        f"much as {chance_text(miss_chance)} of the time, not {chance_text(intended)}.",
    )


@statement("caution")
def pooling_distorts_the_shape() -> str:
    return "Types whose lives differ distort the shape when pooled; judge a shape by its own type's row."


@statement("conflict")
def type_rejects_its_shape(*, type: str, found: Rejection) -> Words:
    return Words(
        f"Type {type}: its {_rejection_text(found)}. {_how_likely(found.shapes, found.p_value)} The bounds rest on "
        "the shape; change it, or give a range.",
        is_alarming=True,
    )


@statement("conflict")
def shape_is_rejected(*, type: str | None, found: Rejection) -> Words:
    sentences = f"The {_rejection_text(found)}. {_how_likely(found.shapes, found.p_value)}"
    return Words(_about(type, sentences), is_alarming=True)


@statement("conflict")
def shape_is_allowed(*, type: str | None, shapes: Shapes, p_value: float) -> str:
    return _about(type, f"{_allowed_text(shapes)}. {_how_likely(shapes, p_value)}")


@statement("conflict")
def shape_is_near_the_best_fit(*, type: str | None, shapes: Shapes, within: float) -> str:
    return _about(type, f"{_allowed_text(shapes)}, since the best fit is within {within:.0%} of it.")


@statement("conflict")
def allowed_shape_is_outside_the_interval(*, type: str | None, alpha: float) -> str:
    return _about(
        type,
        f"The assumed shape is outside the interval, but the check rejects only at a chance below {alpha:.0%}, and "
        "allows for few failures.",
    )


@statement("conflict")
def shape_is_not_checked(*, type: str | None, shapes: Shapes, cause: WhyUnchecked) -> str:
    why = {
        "few failures": "there are too few failures",
        "same times": "the failure times single out no shape, as when they all coincide",
        "no exposure": "no unit was ever seen working",
        "unlike lives": "these are not the lives of one law",
    }
    return _about(type, f"T{_shapes_text(shapes)[1:]} cannot be checked: {why[cause]}.")


@statement("conflict", "answer")
def assumed_shapes_are_rejected(*, types: Names) -> Words:
    return Words(f"The life data reject the assumed shape of {joined(types)}; change it, or give a range.", (), True)


@statement("conflict", "answer")
def assumed_shapes_are_allowed(*, types: Names) -> str:
    return f"The life data allow the assumed shape of {joined(types)}."


@statement("records", "answer")
def share_that_survives(*, age: float, share: float) -> str:
    return f"An estimated {chance_text(share)} of units survive the age {number_text(age)}, the curve's last step."


@statement("records", "answer")
def curve_never_falls() -> str:
    return "No failure was seen, so the estimated share of units that survive never falls."


@statement("input")
def column_holds_types(*, column: str, types: int) -> str:
    return f"The column '{column}' holds {counted(types, 'type')}; --type takes one alone."


@statement("input")
def prompt_for_a_choice(*, takes_a_date: bool) -> str:
    if takes_a_date:
        return "Type the number of your choice, or the end of the records, or nothing to stop:"
    return "Type the number of your choice, or nothing to stop:"


@statement("input")
def how_to_read_it_again(*, flags: Names, model_line: str) -> str:
    return f"To read it so again, add {' '.join(flags)}, or keep this line in the model:\n{model_line}"
