"""Numbers as people read them."""

from typing import NamedTuple

from robustrel.core.interval import Interval, number_text, range_text
from robustrel.core.units import factor, is_calendar

_NEARLY_SURE = 0.995  # which two digits would round to 100%
_PLURALS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles", "miles", "time units")


def percentage(share: float, digits: int = 6) -> str:
    """A share as a percentage with so many significant digits.

    >>> percentage(0.0099999999, 2), percentage(1, 2)
    ('1%', '100%')
    """
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def chance_text(probability: float) -> str:
    """A probability for a sentence: a percentage, or odds if it is small."""
    if _NEARLY_SURE <= probability < 1:
        return "over 99%"
    if probability >= 1e-4 or not probability:
        return percentage(probability, 2)
    return f"1 in {float(f'{1 / probability:.2g}'):,.0f}" if probability > 1e-12 else f"{probability:.1e}"


def chances_text(chances: Interval) -> str:
    """A range of probabilities for a sentence.

    >>> chances_text(Interval(0.124, 0.41))
    '12% to 41%'
    >>> chances_text(Interval(0.9873, 0.99987)), chances_text(Interval(0.999, 1))
    ('98.7% to over 99%', 'over 99%')
    """
    low, high = chances
    if low < 1 and low >= _NEARLY_SURE:
        return "over 99%"
    if high >= _NEARLY_SURE and chance_text(low) == "99%":
        return f"{percentage(low, 3)} to {chance_text(high)}" if low < 0.99 else "99% or more"
    return " to ".join(dict.fromkeys(map(chance_text, chances)))


def percent_text(shares: Interval) -> str:
    """A range of shares, such as savings, in whole percent where they are not small.

    >>> percent_text(Interval(0.004, 1.341))
    '0.4% to 134%'
    """
    percents = (100 * share for share in shares)
    return " to ".join(dict.fromkeys(f"{each:,.0f}%" if abs(each) >= 0.95 else f"{each:.1g}%" for each in percents))


def beside(ends: Interval, limit: float, suffix: str = "") -> str:
    """A range with enough digits to show on which side of `limit`, and of 100, each end lies.

    >>> beside(Interval(0.00107, 0.010004), 0.01)
    '0.0011 to 0.010004'
    """

    def sides(number: float) -> list[int]:
        return [int(number > mark) - int(number < mark) for mark in (limit, 100)]

    def text(end: float) -> str:
        least = 2 if abs(ends.high - ends.low) > abs(ends.high) / 10 else 3
        tries = (f"{float(f'{end:.{digits}g}'):.12g}" for digits in range(least, 12))
        return next((each for each in tries if sides(float(each)) == sides(end)), f"{end:.3g}") + suffix

    return " to ".join(dict.fromkeys(map(text, ends)))


class MoneyRate(NamedTuple):
    """Money for each unit of time, in the unit in which people compare it."""

    amount: Interval
    per: str


def money_rate(rate: Interval, time_unit: str) -> MoneyRate:
    """A cost rate of the model: per year if its unit is one of the calendar, and else as it is.

    >>> money_rate_text(money_rate(Interval(0.037, 0.052), "hours"))
    '320 to 460 per year'
    """
    if not is_calendar(time_unit):
        return MoneyRate(rate, unit_of_one(time_unit) or "unit of time")
    in_a_year = factor("years", time_unit)
    return MoneyRate(Interval(rate.low * in_a_year, rate.high * in_a_year), "year")


def money_rate_text(rate: MoneyRate) -> str:
    """Money for each unit of time, for a sentence."""
    return f"{range_text(rate.amount)} per {rate.per}"


def money_text(*amounts: float, digits: int = 6) -> str:
    """An amount of money, or a range: from a thousand up in full, with separators."""
    texts = (f"{each:,.0f}" if 999.5 <= abs(each) < 1e18 else number_text(each, digits) for each in amounts)
    return " to ".join(dict.fromkeys(texts))


def unit_of_one(time_unit: str) -> str:
    """The unit in the singular, if it is a usual one."""
    return time_unit.removesuffix("s") if time_unit in _PLURALS else time_unit


def span_text(time: float, time_unit: str, digits: int = 3) -> str:
    """A length of time for a sentence."""
    rounded = float(f"{time:.{digits}g}")
    number = f"{rounded:,.0f}" if 1000 <= rounded < 1e12 and rounded.is_integer() else f"{rounded:.{digits + 3}g}"
    return f"{number} {unit_of_one(time_unit) if rounded == 1 else time_unit}".strip()


def time_text(time: float, time_unit: str, digits: int = 6) -> str:
    """A length of time that always names a unit. The default digits give back what a user has typed."""
    return span_text(time, time_unit or "time units", digits)


def moment_text(time: float, time_unit: str) -> str:
    """What follows "at" or "by": "3 years", or "time 3" if the model has no unit."""
    return span_text(time, time_unit, 6) if time_unit else f"time {time:g}"


def period_text(time: float, time_unit: str) -> str:
    """A period that the user may have typed in another unit: a year or more of hours or days is also given in years.

    >>> period_text(175320, "hours")
    '175,320 hours (20 years)'
    """
    text = time_text(time, time_unit)
    if time_unit in ("hours", "days") and (years := time * factor(time_unit, "years")) >= 1:
        return f"{text} ({span_text(years, 'years')})"
    return text


def time_in(time_unit: str) -> str:
    """The end of a title that names the unit, if there is one."""
    return f" (time in {time_unit})" if time_unit else ""


def per_time(time_unit: str) -> str:
    """The words after a rate, such as "per hour"."""
    return f"per {unit_of_one(time_unit) or 'unit of time'}"
