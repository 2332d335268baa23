"""When to maintain safety barriers, and what drives their risk."""

from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval, range_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import (
    MoneyRate,
    chance_text,
    money_rate_text,
    percent_text,
    percentage,
    span_text,
    time_text,
)
from robustrel.wording.phrases import Names, joined

Case: TypeAlias = Literal["worst", "best"] | None
"""The end of the cost range by which times are compared, or None if the cost is not a range."""

_MOST_DRIVERS_NAMED = 4


class CapBreach(NamedTuple):
    """The first time at which a consequence level can be likelier than its cap allows."""

    level: str
    cap: float
    time: float


class LevelChance(NamedTuple):
    """The probability that a demand on the barriers ends in a consequence level."""

    level: str
    probability: Interval


def _time_text(time: float, time_unit: str) -> str:
    return span_text(time, time_unit, 6) if time_unit else f"time {span_text(time, '', 6)}"


def _case_text(case: Case) -> str:
    return f" in the {case} case" if case else ""


def _breach_text(breach: CapBreach, time_unit: str) -> str:
    when = _time_text(breach.time, time_unit)
    return f"the probability of '{breach.level}' can exceed its cap of {breach.cap:g} at {when}"


def _quoted(names: Names) -> list[str]:
    return [f"'{name}'" for name in names]


@statement("action", "answer")
def barriers_are_down(*, barriers: Names, loss_on_demand: Interval) -> Words:
    finding = f"{joined(_quoted(barriers))} {'is' if len(barriers) == 1 else 'are'} known to be down"
    if loss_on_demand.high:
        finding += f", and a demand has an expected loss of {range_text(loss_on_demand)}"
    return Words(f"Maintain now: {finding}.", is_alarming=True)


@statement("action")
def costs_are_no_reason_to_wait() -> str:
    return "The costs at later times are no reason to wait: they charge a loss only once, however long you wait."


@statement("action", "answer")
def no_time_is_safe(*, breach: CapBreach, time_unit: str, now: float) -> Words:
    """The cap is passed at the first time considered. Only a shorter step can look between `now` and then."""
    if now >= breach.time:
        advice = "Maintain now."
    elif now:
        advice = "Maintain now, unless a shorter step finds a safe time before that."
    else:
        advice = (
            "Maintain now if the barriers have run that long; new ones need a shorter step, or another cap or design."
        )
    finding = f"No time considered is safe enough: {_breach_text(breach, time_unit)}, the earliest of them."
    return Words(f"{finding} {advice}", is_alarming=True)


@statement("action", "answer")
def best_time_to_maintain(*, time: float, delay: float, time_unit: str, case: Case, has_caps: bool) -> str:
    when = f"at {_time_text(time, time_unit)}"
    if not delay:
        when = f"now, {when}"
    elif delay != time:
        when += f" ({time_text(delay, time_unit)} from now)"
    why = f"the cheapest {'safe ' if has_caps else ''}time{_case_text(case)}"
    return f"Maintain {when}, {why}."


@statement("action", "answer")
def cost_at_the_best_time(*, cost: MoneyRate) -> str:
    return f"Repairs and expected losses then cost {money_rate_text(cost)}."


@statement("action")
def later_is_cheaper_but_unsafe(
    *, cheapest_time: float, saving: float, case: Case, breach: CapBreach, time_unit: str
) -> str:
    return (
        f"Waiting until {_time_text(cheapest_time, time_unit)} would cost {percent_text(Interval(saving, saving))} "
        f"less{_case_text(case)}, but {_breach_text(breach, time_unit)}."
    )


@statement("action", "answer")
def best_time_ends_the_horizon() -> str:
    return "The advised time is the end of the horizon: a later time may be cheaper still."


@statement("action")
def best_time_is_the_first_step() -> str:
    return "No earlier time was considered; a shorter step may find a cheaper one."


def _without_failures_text(names: Names, share: float, *, is_range: bool) -> str:
    loss = "worst-case expected loss" if is_range else "expected loss"
    subject = "it" if len(names) == 1 else "any one of them"
    return f"if {subject} were sure to work, the {loss} would fall by {chance_text(round(share, 9))}"


@statement("importance")
def barrier_drives_risk(*, barriers: Names, share: float, is_range: bool) -> str:
    """Several `barriers` are named if they tie."""
    named = joined(_quoted(barriers), most=_MOST_DRIVERS_NAMED)
    subject = f"The barrier {named} matters" if len(barriers) == 1 else f"The barriers {named} matter"
    return f"{subject} most: {_without_failures_text(barriers, share, is_range=is_range)}."


@statement("importance")
def component_drives_risk(*, barrier: str, components: Names, share: float, is_range: bool) -> str:
    """Several `components` are named if they tie."""
    named = joined(_quoted(components), most=_MOST_DRIVERS_NAMED)
    subject = f"{named} {'matters' if len(components) == 1 else 'matter'}"
    return f"Within '{barrier}', {subject} most: {_without_failures_text(components, share, is_range=is_range)}."


@statement("reliability", "answer")
def chance_of_the_costliest_level(*, time: float, time_unit: str, costliest: LevelChance) -> str:
    return (
        f"At {_time_text(time, time_unit)}, a demand on the barriers ends in '{costliest.level}', the level with the "
        f"greatest loss, with a probability of {range_text(costliest.probability)}."
    )


@statement("reliability")
def chances_of_the_levels(*, levels: tuple[LevelChance, ...]) -> Words:
    entries = [f"{level}: {range_text(probability)}" for level, probability in levels]
    return Words("The probability of each level:", entries)


@statement("caution")
def risk_bounds_may_be_too_wide(*, quantity: str, share_of_upper: float) -> str:
    """`quantity` is the band's label, such as "total cost rate"."""
    return (
        f"The bounds of the {quantity} hold, but each may be too wide by up to "
        f"{percentage(share_of_upper, 2)} of the upper one; a higher effort may narrow them."
    )


@statement("assumed")
def inspections_repair_nothing() -> str:
    return "Parts change state only as the model says, and an inspection repairs nothing."


@statement("assumed")
def loss_is_charged_once() -> str:
    return "The barriers are called on once, at the time of maintenance; the expected loss is that of this demand."


@statement("input")
def failures_of_the_state_still_count() -> str:
    return "in `risk`, --failed only adds inspections, so the failures in [state] still count"


@statement("guide")
def no_failure_rate_is_a_range() -> str:
    return "No failure rate is a range."


@statement("guide")
def caption_of_risk_timing() -> str:
    return "The cost for each unit of time, if maintenance is done at each time."
