"""How much a system is down, its SIL band, and the test intervals that meet a target."""

import math
from typing import NamedTuple

from robustrel.core.interval import Interval, number_text, range_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import beside, percent_text, period_text, span_text, time_text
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
def sil_band(*, worst: int, best: int, has_ranges: bool) -> str:
    band = f"{f'the SIL {worst}' if worst else 'no SIL'} band of IEC 61508 (low demand)"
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


def _over_longer_period(longer: float, time_unit: str, mean: float) -> str:
    return f"over {time_text(longer, time_unit)} the mean reaches {number_text(mean, 3)}"


@statement("downtime")
def longer_period_loses_sil_band(*, longer: float, time_unit: str, mean: float, sil: int) -> Words:
    return Words(
        f"The SIL band holds for this period only: {_over_longer_period(longer, time_unit, mean)}, which is in "
        f"{f'the SIL {sil}' if sil else 'no SIL'} band. Take the whole life of the plant as the period.",
        is_alarming=True,
    )


@statement("target")
def longer_period_misses_target(*, longer: float, time_unit: str, mean: float) -> Words:
    return Words(
        f"The verdict holds for this period only: {_over_longer_period(longer, time_unit, mean)}, which misses the "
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
def unavailability_caption() -> str:
    return "The chance of being down at each time. The last of the option --times sets the period."
