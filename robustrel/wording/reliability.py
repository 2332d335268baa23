"""The chance of failing: its bounds, its parts, and how sure they are."""

from typing import NamedTuple

from robustrel.core.interval import Interval, range_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import chance_text, chances_text, percent_text, time_text
from robustrel.wording.phrases import Names, counted, joined, types_text

_LARGE_ERROR = 0.1
_LEAST_PERCENTAGE = 1e-4  # below this, `chance_text` gives odds


class Horizon(NamedTuple):
    """The time that a chance of failing is about."""

    time: float
    """Since start-up."""
    delay: float
    """From now."""
    time_unit: str
    is_momentary: bool
    """Whether the chance is that of a fault tree's top event at that time only."""
    may_be_down_unseen: bool = False


def chance_range_text(chance: Interval) -> str:
    """A range of probabilities in one form: as plain numbers if one end would be odds and the other a percentage."""
    return range_text(chance) if 0 < chance.low < _LEAST_PERCENTAGE <= chance.high else chances_text(chance)


def even_in_the_worst_case(*, has_ranges: bool) -> str:
    """What follows a claim that holds for every prior in the sets."""
    return ", even in the worst case" if has_ranges else ""


def _of_failing(horizon: Horizon) -> str:
    """What follows "the chance"."""
    if horizon.is_momentary:
        return f"of the top event at {time_text(horizon.time, horizon.time_unit)}"
    if not horizon.delay:
        return "that it fails on demand now"
    span = time_text(horizon.delay, horizon.time_unit).removeprefix("1 ")
    if horizon.may_be_down_unseen:
        return f"that it is down already, unseen, or fails within the next {span}"
    return f"that it fails within the {'first' if horizon.delay == horizon.time else 'next'} {span}"


@statement("reliability", "answer")
def chance_of_failure(*, horizon: Horizon, chance: Interval) -> str:
    return f"The chance {_of_failing(horizon)} is {chance_range_text(chance)}."


@statement("reliability", "answer")
def chance_of_failure_is_enclosed(*, horizon: Horizon, enclosure: Interval) -> str:
    low, high = map(chance_text, enclosure)
    return f"The chance {_of_failing(horizon)} is " + (f"between {low} and {high}." if low != high else f"{high}.")


@statement("reliability")
def bounds_are_simulated(*, relative_error: float, margin: int) -> str:
    return (
        f"These bounds are simulated, with a standard error of up to {_error_text(relative_error)} of their value. "
        f"Each is moved out by about {margin} times its error, unless a proven bound is nearer."
    )


@statement("assumed")
def answer_rests_on_simulation(*, relative_error: float) -> Words:
    return Words(
        f"The chance of an outage behind this answer is simulated, with a standard error of up to "
        f"{_error_text(relative_error)} of its value.",
        is_alarming=relative_error > _LARGE_ERROR,
    )


def _error_text(relative_error: float) -> str:
    return (
        f"{100 * max(relative_error, 1e-4):.{1 if relative_error < 0.095 else 2}g}%"
        if relative_error < 0.995
        else "100% or more"
    )


@statement("reliability", "answer")
def system_is_already_down() -> Words:
    return Words("The system has already failed.", is_alarming=True)


@statement("reliability", "answer")
def component_is_already_down(*, component: str) -> Words:
    return Words(f"Component {component} has already failed.", is_alarming=True)


@statement("guide")
def ranges_span_best_to_worst() -> str:
    return "Each range spans the best and the worst case that the model's ranges allow."


@statement("reliability")
def median_life_left(*, life: Interval, time_unit: str, is_running: bool) -> str:
    span = f"{range_text(life)} {time_unit or 'time units'}"
    return f"It is as likely as not to last {f'another {span}' if is_running else span}."


@statement("guide")
def mean_life_has_no_bound() -> str:
    return "An infinite mean comes from too great a chance of a very long life; use --quantiles instead."


@statement("reliability", "answer")
def true_chance_lies_within(*, horizon: Horizon, interval: Interval, level: float, has_ranges: bool) -> str:
    cases = ", in every case that your ranges allow" if has_ranges else ""
    return (
        f"You can be at least {100 * level:g}% sure that the true chance {_of_failing(horizon)} lies in the range "
        f"{chance_range_text(interval)}{cases}."
    )


@statement("guide")
def credible_interval_is_sampled(*, relative_error: float) -> str:
    return (
        f"The ends of the credible interval are simulated, each with a typical error of up to "
        f"{100 * relative_error:.2g}% of its size."
    )


@statement("reliability", "answer")
def share_of_common_causes(*, horizon: Horizon, share: Interval) -> str:
    return f"Common causes make up {percent_text(share)} of the chance {_of_failing(horizon)}."


@statement("guide", "detail")
def common_part_explained() -> str:
    return "The common part is the chance of a failure that the independent failures alone would not have caused."


@statement("guide")
def outer_bounds_explained(*, widest_gap: float) -> str:
    return (
        "No case that your ranges allow has a reliability outside the outer bounds, up to rounding; they say nothing "
        f"of values outside those ranges, or of the model itself. The widest gap to the band is {widest_gap:.2g}."
    )


@statement("caution")
def outer_gap_is_above_tolerance(*, tolerance: float) -> str:
    return f"The gap to the outer bounds is above the tolerance {tolerance:g}; more time may narrow it."


@statement("guide", "detail")
def shape_weights_explained() -> str:
    return "A shape's weight is the chance that it is the true one: first by the expert alone, then given the lives."


@statement("changes")
def chance_with_a_common_cause(
    *, types: Names, beta: float, horizon: Horizon, chance: Interval, chance_without: Interval
) -> str:
    return (
        f"If {beta:.0%} of the failures of {types_text(types)} struck all units of that type at once, the chance "
        f"{_of_failing(horizon)} would be {chance_range_text(chance)}, and not {chance_range_text(chance_without)}."
    )


@statement("reliability", "answer")
def likeliest_top_event(*, top: str, among: int, chance: Interval, time: float, time_unit: str) -> str:
    return (
        f"Of {counted(among, 'top gate')}, {top} has the greatest chance at {time_text(time, time_unit)}: up to "
        f"{chance_text(chance.high)}."
    )


@statement("reliability", "answer")
def top_gates_have_their_own_times(*, tops: Names) -> str:
    return f"The chances of {joined(tops)} follow, each at its own times."


@statement("guide")
def top_gates_use_time_unit(*, tops: Names, time_unit: str) -> str:
    return f"For {joined(tops, most=len(tops))}: times are in {time_unit}."


@statement("caution")
def top_gate_is_refused(*, top: str, error: str) -> Words:
    return Words(f"{top} is refused: {error}.", is_alarming=True)
