"""What an expert's statement or a published figure comes to, and what imagined data would do to it."""

import math
from typing import Literal

from robustrel.core.interval import Interval, range_text
from robustrel.wording.kinds import statement
from robustrel.wording.numbers import chances_text, moment_text, per_time
from robustrel.wording.phrases import joined


def _worth(strength: Interval) -> str:
    if strength.low == math.inf:
        return "taken as known"
    if strength.high == math.inf:
        return f"worth {strength.low:g} or more observed failures"
    return f"worth {strength} observed {'failure' if strength == (1, 1) else 'failures'}"


@statement("opinion", "answer")
def elicited_life(*, shape: Interval, mean_life: Interval, strength: Interval, time_unit: str) -> str:
    life = f"{range_text(mean_life)} {time_unit}".strip()
    return f"The prior set has a mean_life of {life} at the shape {shape}, {_worth(strength)}."


@statement("opinion", "answer")
def elicited_rate(*, mean_rate: Interval, strength: Interval, time_unit: str) -> str:
    return f"The prior set has a mean rate of {mean_rate} {per_time(time_unit)}, {_worth(strength)}."


@statement("opinion", "answer")
def elicited_probability(*, failure_probability: Interval, strength: Interval) -> str:
    return f"The prior set has a failure probability of {failure_probability} per demand, {_worth(strength)}."


@statement("guide")
def where_the_keys_go() -> str:
    return "Paste these lines into the [types.NAME] section of a model file."


@statement("opinion")
def band_gives_statements_back() -> str:
    return "For a new unit, before any data, the bounds then give back just what was stated."


@statement("opinion")
def shape_is_implied(*, shape: float) -> str:
    return f"The middles of the statements agree best at the shape {shape:g}; other shapes may fit them too."


@statement("assumed")
def strength_is_narrowed(*, strength: Interval, usual: Interval) -> str:
    return f"The strength is {strength}, since the usual {usual} would make the band wider than stated."


@statement("assumed")
def strength_is_the_usual(*, of: Literal["opinion", "figure", "range of the figures"], strength: Interval) -> str:
    return f"The {of} is taken to be {_worth(strength)}; set the strength if it is not."


@statement("caution")
def statements_are_only_covered(*, contradict: bool) -> str:
    finding = "The statements contradict each other" if contradict else "No band passes through all the statements"
    return f"{finding} at this shape and strength, so this is the narrowest band that covers them all."


@statement("opinion")
def mean_life_differs_from_stated_mean() -> str:
    return "The key mean_life differs from the stated mean, which also averages over the doubt in the scale."


@statement("opinion")
def set_spans_the_figures() -> str:
    return "The set reaches from the lowest figure to the highest, so any of them may be the right one."


@statement("caution")
def lognormal_percentiles_differ() -> str:
    return "The lognormal's mean and variance are kept, but not its percentiles; compare them in the table."


@statement("assumed")
def record_counts_demands(*, demands: float) -> str:
    return f"The {demands:,.12g} are taken to be demands; name a unit if not."


@statement("caution")
def record_must_not_count_twice() -> str:
    return "The record is now in the prior, so do not give it under observed as well."


@statement("assumed")
def rate_is_in_the_models_unit() -> str:
    return "No unit is named, so the rate is taken to be in the model's own."


@statement("assumed")
def bare_figure_takes_the_unit(*, time_unit: str) -> str:
    return f"A figure that names no unit is taken to be in {time_unit}."


@statement("caution")
def single_prior_has_no_width() -> str:
    return "This is a single prior, so its band has no width; widen it by a factor such as 2 for a set."


@statement("caution")
def failure_rate_is_not_the_mean_rate(
    *, type: str, failure_rate: Interval, strength: Interval, factor: Interval
) -> str:
    return (
        f"Type {type}: failure_rate is 1 / the mean life, and at strength {strength} the mean rate is {factor} times "
        f"that. If {failure_rate} is the mean rate, as in a handbook, the results are pessimistic: write mean_rate. "
        "If it is 1 / the mean life, write shape = 1 and mean_life instead."
    )


@statement("opinion", "answer")
def effect_of_imagined_data(
    *, time: float, time_unit: str, is_momentary: bool, before: Interval, after: tuple[Interval, ...]
) -> str:
    """The ranges are chances of failing: by that time or, if `is_momentary`, at it."""
    when = moment_text(time, time_unit)
    event = f"the top event at {when}" if is_momentary else f"failing by {when}" if time else "failing on demand"
    chances = joined([chances_text(each) for each in after], "or", most=4)
    data = "the imagined data" if len(after) == 1 else "each set of imagined data in turn"
    return f"The chance of {event} is {chances_text(before)} as things stand. After {data} it would be {chances}."


def _column(number: int | None) -> str:
    return "After" if number is None else f"After {number}"


@statement("opinion")
def scenario_is_consistent(*, number: int | None, name: str) -> str:
    """A lone scenario has no `number`."""
    return f"{_column(number)}: {name} (consistent with the expert)."


@statement("opinion")
def scenario_conflicts(*, number: int | None, name: str, level: str, is_early: bool, per_demand: bool) -> str:
    """A lone scenario has no `number`."""
    early, late = ("more often", "less often") if per_demand else ("earlier", "later")
    return f"{_column(number)}: {name} ({level} conflict: {early if is_early else late} than the expert expects)."


@statement("guide")
def how_to_judge_the_strength() -> str:
    return "If this moves further than the expert would, raise the strength; if it moves less, lower it."
