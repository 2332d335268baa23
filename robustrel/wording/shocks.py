"""When to replace a unit that wears and takes shocks, and whether its log contradicts the expert."""

from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval, range_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import (
    MoneyRate,
    chances_text,
    money_rate_text,
    per_time,
    percent_text,
    time_text,
)
from robustrel.wording.phrases import Names, counted, joined

Parameter: TypeAlias = Literal["rate", "size", "fatal_share"]

_LEAST_SAVING = 0.005  # a smaller one may be numerical error
_DEPARTURES = {
    ("rate", "early"): "Shocks come more often",
    ("rate", "late"): "Shocks come less often",
    ("size", "early"): "Shocks are larger",
    ("size", "late"): "Shocks are smaller",
    ("fatal_share", "early"): "Shocks are fatal more often",
    ("fatal_share", "late"): "Shocks are fatal less often",
}


class InspectedUnit(NamedTuple):
    """The unit to which a piece of advice applies."""

    name: str | None
    inspection: int
    """The number of the log's last inspection. A unit that has a name may have had its own last one earlier."""
    is_one_of_several: bool


def _unit_text(unit: InspectedUnit) -> str:
    if unit.name:
        return f"'{unit.name}'"
    return "the unit just measured" if unit.is_one_of_several else "the unit"


def _when_seen(unit: InspectedUnit) -> str:
    return "at its last inspection" if unit.name else f"at inspection {unit.inspection}"


def _told_apart(measured: float, threshold: float) -> tuple[str, str]:
    """Both numbers, with enough digits that they compare as the unrounded ones do."""
    texts = ((f"{measured:.{max(digits, 6)}g}", f"{threshold:.{digits}g}") for digits in range(4, 18))
    return next(pair for pair in texts if (float(pair[0]) < float(pair[1])) == (measured < threshold))


def inspection_text(inspection: int, unit: str | None) -> str:
    """Where in the log a measurement stands."""
    return f"inspection {inspection} of '{unit}'" if unit else f"inspection {inspection}"


def logged_text(subject: str, shocks: int, exposure: float, time_unit: str) -> str:
    """For a table: what the log holds on the subject of a conflict row, from that row's count and exposure."""
    if subject == "rate":
        return f"{counted(shocks, 'shock')} in {time_text(exposure, time_unit)}"
    if subject == "size":
        return f"a mean of {exposure / shocks:.3g} over {counted(shocks, 'shock')}"
    if subject == "fatal_share":
        return f"{shocks:,} of {counted(exposure, 'shock')}"
    return f"{exposure:g} after {counted(shocks, 'shock')}"


@statement("action", "answer")
def worn_unit_has_failed(*, unit: InspectedUnit) -> Words:
    return Words(f"Replace {_unit_text(unit)}: {_when_seen(unit)} it has failed.", is_alarming=True)


@statement("action", "answer")
def wear_has_reached_threshold(*, unit: InspectedUnit, degradation: float, threshold: float) -> str:
    measured, limit = _told_apart(degradation, threshold)
    finding = f"{_when_seen(unit)} its degradation is {measured}"
    return f"Replace {_unit_text(unit)} now: {finding}, which has reached the threshold of {limit}."


@statement("action", "answer")
def wear_is_below_threshold(*, unit: InspectedUnit, degradation: float, threshold: float) -> str:
    measured, limit = _told_apart(degradation, threshold)
    finding = f"{_when_seen(unit)} its degradation is {measured}"
    return f"Keep {_unit_text(unit)} in service: {finding}, below the threshold of {limit} for replacing it."


@statement("action", "answer")
def wear_is_not_measured(*, unit: InspectedUnit, threshold: float) -> str:
    if not unit.inspection:
        return (
            f"Replace {_unit_text(unit)} at the first inspection that finds its degradation at {threshold:.4g} or more."
        )
    return f"Replace {_unit_text(unit)} if its degradation {_when_seen(unit)} is {threshold:.4g} or more."


@statement("action")
def wear_of_units_is_not_measured(*, units: Names, threshold: float) -> str:
    return f"Of {joined(units)}, replace any whose degradation is {threshold:.4g} or more."


@statement("action", "answer")
def worn_units_are_due(*, due: tuple[InspectedUnit, ...], units: int, unmeasured: int) -> str:
    """The answer for several units side by side."""
    if due:
        verdict = f"Replace {len(due):,} of the {units:,} units now: {joined([*map(_unit_text, due)])}."
    elif unmeasured:
        verdict = f"None of the {units:,} units is known to be due for replacement."
    else:
        verdict = f"Keep all {units:,} units in service."
    return f"{verdict} Measure the {counted(unmeasured, 'unit')} whose wear is not known." if unmeasured else verdict


@statement("action")
def threshold_amounts_to_running_to_failure(*, failing_over: float) -> str:
    return (
        f"At the best threshold, over {failing_over:.0%} of the units fail before they are replaced, so it amounts to "
        "running to failure."
    )


@statement("action")
def threshold_is_out_of_date(*, inspection: int) -> str:
    return f"The threshold dates from inspection {inspection}; it leaves out what the log shows since."


@statement("action")
def degradation_can_be_given() -> str:
    return "Give the present wear with --degradation."


@statement("saving", "answer")
def cost_at_the_threshold(*, threshold: float, cost: MoneyRate) -> str:
    return f"In the long run, replacing at a degradation of {threshold:.4g} costs {money_rate_text(cost)}."


@statement("saving")
def threshold_guards_against_worst_case() -> str:
    return "The cost is uncertain, so the threshold is the one that costs least in the worst case."


@statement("saving")
def service_at_the_threshold(*, mean_time: Interval, time_unit: str, share_failing: Interval) -> str:
    return (
        f"At that threshold, a new unit is replaced after {range_text(mean_time)} {time_unit or 'time units'} on "
        f"average, and its chance of failing before that is {chances_text(share_failing)}."
    )


@statement("saving")
def cost_without_a_threshold(*, cost: MoneyRate, saving: float, is_range: bool) -> str:
    """`saving` is the share by which the threshold lowers the upper end of the cost."""
    said = f"Running to failure, with the same inspections, costs {money_rate_text(cost)}."
    if saving < _LEAST_SAVING:
        return said
    lowered = "the worst-case cost" if is_range else "the cost"
    return f"{said} The threshold lowers {lowered} by {percent_text(Interval(saving, saving))}."


@statement("saving", "answer")
def cheapest_listed_threshold(*, threshold: float, cost: MoneyRate) -> str:
    case = "" if cost.amount.is_point else " in the worst case"
    return f"Of these thresholds, {threshold:.4g} costs least{case}. It costs {money_rate_text(cost)}."


@statement("guide")
def threshold_has_settled(*, tolerance: float, first_listed: int, settled_at: int, moved_again_at: int | None) -> str:
    subject = f"Of the inspections after {first_listed}, the threshold" if first_listed else "The threshold"
    again = f", but it moved by more again at inspection {moved_again_at}" if moved_again_at else ""
    return f"{subject} first settled at inspection {settled_at}, where it moved by less than {tolerance:g}{again}."


@statement("guide")
def threshold_has_not_settled(*, tolerance: float, first_listed: int) -> str:
    since = f" after {first_listed}" if first_listed else ""
    return f"The threshold has not settled: it moved by {tolerance:g} or more at every inspection{since}."


@statement("records", "answer")
def shocks_as_learnt(*, rate: Interval, size: Interval, fatal_share: Interval, time_unit: str) -> str:
    return (
        f"With the log, expect {range_text(rate)} shocks {per_time(time_unit)}, with a mean size of "
        f"{range_text(size)}; {chances_text(fatal_share)} of them are fatal."
    )


@statement("conflict")
def shocks_contradict_expert(
    *, parameter: Parameter, direction: Literal["early", "late"], level: str, chance: Interval
) -> Words:
    return Words(
        f"{_DEPARTURES[parameter, direction]} than the expert expects ({level} conflict): the chance of a log this "
        f"extreme was {chances_text(chance)}.",
        is_alarming=True,
    )


@statement("conflict")
def shocks_are_consistent(*, parameter: Parameter, chance: Interval | None) -> str:
    """There is a `chance` only if the log lies outside the expert's range."""
    subject = f"The {parameter.replace('_', ' ')} of the shocks"
    if chance is None:
        return f"{subject} agrees with the expert."
    return f"{subject} is consistent with the expert: the chance of a log this extreme was {chances_text(chance)}."


@statement("conflict")
def wear_contradicts_model(
    *, is_faster: bool, level: str, measured: float, inspection: int, unit: str | None, allowed: Interval
) -> Words:
    how, proviso = ("faster", "started new") if is_faster else ("slower", "was not replaced")
    return Words(
        f"The unit wears {how} than the model allows ({level} conflict): {measured:g} was measured at "
        f"{inspection_text(inspection, unit)}, where its age and shocks give {allowed}. If it {proviso}, check path, "
        "effect and ageing, on which the threshold rests.",
        is_alarming=True,
    )


@statement("conflict", "answer")
def shock_log_contradicts_model(*, subjects: tuple[Parameter | Literal["wear"], ...]) -> Words:
    named = joined(["the wear" if each == "wear" else f"the shocks' {each.replace('_', ' ')}" for each in subjects])
    return Words(f"The log contradicts what the model says of {named}, so the threshold is in doubt.", is_alarming=True)


@statement("conflict", "answer")
def shock_log_agrees() -> str:
    return "Nothing contradicts the expert."


@statement("conflict", "answer")
def shock_log_is_empty() -> str:
    return "There is no log yet to hold against the expert."


@statement("caution")
def shock_result_is_inexact(*, error: float) -> str:
    return (
        f"The work limit leaves a numerical error of up to {error:.2%}. For more digits, narrow the vaguest of the "
        "shocks' parameters, or the effect."
    )


@statement("assumed")
def shocks_come_at_random() -> str:
    return "Shocks come at random, independently of each other and of the wear."


@statement("assumed")
def failure_shows_at_inspection() -> str:
    return "A failure shows only at an inspection, and the time until then costs nothing extra."


@statement("assumed")
def worn_unit_is_replaced_by_new() -> str:
    return "Nothing is repaired: the unit is replaced by a new one."


@statement("guide")
def caption_of_thresholds() -> str:
    return "The best threshold, as the log of shocks grew."


@statement("guide")
def caption_of_threshold_costs() -> str:
    return "What each threshold costs for each unit of time, given the whole log."
