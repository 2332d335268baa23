"""How much a system is down, its SIL band, and the test intervals that meet a target."""

import math
from typing import Literal, NamedTuple

from robustrel.core.interval import Interval, range_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.measures import Measured, figures_text, name_of
from robustrel.wording.numbers import beside, percent_text, period_text, span_text, time_text
from robustrel.wording.phrases import Names, joined, types_text
from robustrel.wording.reliability import even_in_the_worst_case


class TypeInterval(NamedTuple):
    """The time between the proof tests of a type."""

    type: str
    interval: float


def _down_for(mean: Interval, hours_a_year: Interval | None) -> str:
    if hours_a_year:
        return f"{range_text(hours_a_year)} hours a year"
    return f"{range_text(Interval(100 * mean.low, 100 * mean.high))}% of the time"


def _beside_sil_limit(mean: Interval) -> str:
    """With enough digits that rounding does not carry the worst case into another SIL band."""
    return beside(mean, 10.0 ** round(math.log10(mean.high))) if mean.high else "0"


@statement("downtime", "answer")
def downtime_over_period(
    *, over: float, time_unit: str, mean: Interval, hours_a_year: Interval | None, outages: Interval
) -> str:
    return (
        f"Over {period_text(over, time_unit)}, it is down for {_down_for(mean, hours_a_year)}, and "
        f"{range_text(outages)} outages are expected in all."
    )


@statement("downtime", "answer")
def pfd_avg_over_period(*, over: float, time_unit: str, mean: Interval) -> str:
    return (
        f"Over {period_text(over, time_unit)}, the average chance of failing on demand (PFDavg) is "
        f"{_beside_sil_limit(mean)}."
    )


@statement("downtime", "answer")
def frequency_over_period(*, quantity: Measured, frequency: Interval) -> str:
    period = period_text(quantity.time or 0, quantity.time_unit)
    if quantity.kind == "pfh":
        return f"Over {period}, the frequency of dangerous failure (PFH) is {_beside_sil_limit(frequency)} per hour."
    return f"Over {period}, the outage frequency is {figures_text(frequency, quantity)}."


@statement("downtime")
def initiating_events_have_no_downtime(*, events: Names) -> str:
    return (
        f"Each time that {' or '.join(events) if len(events) < 4 else 'an initiating event'} gets past the protection "
        "is an outage. Such an event has no duration, so no PFDavg or SIL band is named; for those, model the "
        "protection alone."
    )


@statement("assumed")
def pfh_explained() -> str:
    return "If diagnostics see the failure that stops the function, the process is made safe at once."


@statement("target")
def types_start_no_pfh(*, detected: Names, on_demand: Names) -> Words:
    reasons = [f"every failure of {types_text(detected)} is taken as detected"] if detected else []
    if on_demand:
        reasons.append(f"no failure rate is stated for {types_text(on_demand)}")
    return Words(
        f"The PFH leaves out the outages that {types_text((*detected, *on_demand))} would start, since "
        f"{' and '.join(reasons)}. "
        "If some go unseen, state a rate, a diagnostic_coverage and a test_interval.",
        is_alarming=True,
    )


@statement("downtime", "detail")
def pfh_with_a_high_demand(*, pfh: Interval) -> str:
    return (
        f"The PFH is {_beside_sil_limit(pfh)} per hour. If demands come more than once a year, the SIL rests on that: "
        'state sil and demand = "high" in [target].'
    )


@statement("downtime", "detail")
def no_pfh_without_hours(*, time_unit: str) -> str:
    why = f"{time_unit} cannot be converted to hours" if time_unit else "the model has no time_unit"
    return f"No PFH is given, since it is per hour and {why}. For one, state the model in a unit of the calendar."


@statement("downtime", "answer")
def true_mean_lies_within(*, quantity: Measured, interval: Interval, level: float, has_ranges: bool) -> str:
    cases = ", in every case that your ranges allow" if has_ranges else ""
    return (
        f"You can be at least {100 * level:g}% sure that the true {name_of(quantity)} lies in the range "
        f"{figures_text(interval, quantity)}{cases}."
    )


def _are_down(components: Names) -> str:
    return f"{joined(components)} {'is' if len(components) == 1 else 'are'} down"


@statement("downtime", "answer")
def mean_while_down(*, components: Names, quantity: Measured, mean: Interval, usual: Interval) -> str:
    return (
        f"While {_are_down(components)}, the {name_of(quantity)} is {figures_text(mean, quantity)}, against the usual "
        f"{figures_text(usual, quantity)}. What follows is about the usual case."
    )


@statement("downtime", "answer")
def system_is_down_with_them(*, components: Names) -> Words:
    return Words(
        f"While {_are_down(components)}, the whole system is down. What follows is about the usual case.",
        is_alarming=True,
    )


@statement("caution")
def common_cause_may_have_struck(*, components: Names, partners: Names) -> Words:
    return Words(
        f"If a common cause failed {joined(components)}, it may have failed {joined(partners)} too. The figure leaves "
        f"that out, so after a failure, test {'it' if len(partners) == 1 else 'them'} first.",
        is_alarming=True,
    )


@statement("assumed")
def down_units_count_as_failed(*, components: Names) -> str:
    return (
        f"While {_are_down(components)}, the voting stays as it is, and the rest fail and are tested as usual. The "
        "figure is for a random moment between tests."
    )


@statement("downtime", "answer")
def mean_over_short_period(*, over: float, time_unit: str, mean: Interval) -> str:
    return f"Over {period_text(over, time_unit)}, the mean unavailability is {range_text(mean)}."


@statement("downtime", "answer")
def period_is_too_short(*, period_needed: float, time_unit: str) -> Words:
    return Words(
        "The period is shorter than a test interval, so that understates the mean in service, and no SIL band is "
        f"named. Take a period of at least {time_text(period_needed, time_unit, 15)}, and best the "
        "life of the plant.",
        is_alarming=True,
    )


@statement("downtime", "detail")
def outages_expected(*, outages: Interval) -> str:
    return f"Over the whole period, {range_text(outages)} outages are expected."


@statement("downtime", "answer")
def sil_band(*, worst: int, best: int, demand: Literal["low", "high"], has_ranges: bool) -> str:
    band = f"{f'the SIL {worst}' if worst else 'no SIL'} band of IEC 61508 ({demand} demand)"
    if worst != best:
        return f"That is in {band} in the worst case; the best case reaches SIL {best}."
    case = f", even in the {'worst' if worst else 'best'} case" if has_ranges else ""
    return f"That is in {band}{case}."


@statement("downtime")
def sil_is_on_probability_only() -> str:
    return "A SIL band is the probability requirement only, not those on architecture or systematic capability."


@statement("downtime", "answer")
def no_sil_band_without_the_target() -> str:
    return "No SIL band is named, since the target is not shown to be met."


@statement("downtime")
def type_with_most_downtime(*, type: str, share: float, has_ranges: bool) -> str:
    return (
        f"Type {type} matters most{' in the worst case' if has_ranges else ''}: if it never failed, "
        f"{percent_text(Interval(share, share))} of the downtime would go."
    )


@statement("guide", "detail")
def downtime_shares_explained() -> str:
    return "Each share is what would go if that type never failed, so the shares need not sum to 100%."


def _over_longer_period(longer: Measured, mean: float) -> str:
    name = "mean" if longer.kind == "unavailability" else name_of(longer)
    period = time_text(longer.time or 0, longer.time_unit)
    return f"over {period} the {name} reaches {figures_text(Interval(mean, mean), longer)}"


@statement("downtime")
def longer_period_loses_sil_band(*, longer: Measured, mean: float, sil: int) -> Words:
    return Words(
        f"The SIL band holds for this period only: {_over_longer_period(longer, mean)}, which is in "
        f"{f'the SIL {sil}' if sil else 'no SIL'} band. Take the whole life of the plant as the period.",
        is_alarming=True,
    )


@statement("target")
def longer_period_misses_target(*, longer: Measured, mean: float) -> Words:
    return Words(
        f"The verdict holds for this period only: {_over_longer_period(longer, mean)}, which misses the "
        "target. Take the whole life of the plant as the period.",
        is_alarming=True,
    )


@statement("target")
def longest_test_interval(*, interval: float, time_unit: str, has_ranges: bool) -> str:
    return (
        f"With proof tests at most {span_text(interval, time_unit, 4)} apart, the target is met over this period"
        f"{even_in_the_worst_case(has_ranges=has_ranges)}."
    )


@statement("target")
def longest_test_intervals(*, intervals: tuple[TypeInterval, ...], time_unit: str, has_ranges: bool) -> Words:
    return Words(
        f"If the test intervals keep their ratios, the target is met over this period"
        f"{even_in_the_worst_case(has_ranges=has_ranges)}, with at most:",
        [f"{span_text(each.interval, time_unit, 4)} for {each.type}" for each in intervals],
    )


@statement("target")
def no_test_interval_meets_target(*, shortest: float, time_unit: str, has_ranges: bool) -> str:
    case = " in the worst case" if has_ranges else ""
    return f"No test interval meets the target{case}, down to {span_text(shortest, time_unit)}."


@statement("target")
def shorter_tests_miss_target(*, shortest: float, time_unit: str) -> Words:
    return Words(
        f"It is met only because a system that is down cannot fail again: with tests every "
        f"{span_text(shortest, time_unit)} it would be missed. Lower the failure rate, or add redundancy.",
        is_alarming=True,
    )


@statement("target")
def partial_tests_move_in_proportion(*, intervals: tuple[TypeInterval, ...], time_unit: str) -> str:
    spans = joined([f"{span_text(each.interval, time_unit, 4)} for {each.type}" for each in intervals])
    return f"The partial tests move in proportion, to every {spans}."


@statement("target")
def target_is_met_without_tests() -> str:
    return "It is met even with no test within the period; take a longer one to find the longest interval."


@statement("target")
def first_tests_move_in_proportion(*, factor: float) -> str:
    return f"Each first_test moves in proportion: multiply it by {factor:.4g}."


@statement("target")
def interval_fills_the_period() -> str:
    return "That is as long as this period can show; a longer period may allow more."


@statement("changes")
def downtime_with_faster_repair(*, mean: Interval, hours_a_year: Interval | None) -> str:
    return f"If every repair took half as long, it would be down for {_down_for(mean, hours_a_year)}."


@statement("downtime")
def downtime_not_worked_out(*, error: str) -> Words:
    return Words(f"This could not be worked out: {error}.", is_alarming=True)


@statement("guide")
def unavailability_caption(*, quantity: Measured, has_own_period: bool) -> str:
    drawn = "chance of being down" if quantity.kind == "unavailability" else name_of(quantity)
    setting = "The target" if has_own_period else "The last of the option --times"
    return f"The {drawn} at each time. {setting} sets the period."
