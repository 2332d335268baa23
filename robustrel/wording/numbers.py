"""Numbers as people read them."""

from robustrel.core.interval import number_text

_PLURALS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles", "miles", "time units")


def chance_text(probability: float) -> str:
    """A probability for a sentence: a percentage, or odds if it is small."""
    if 0.995 <= probability < 1:
        return "over 99%"
    if probability >= 1e-4 or not probability:
        return number_text(100 * probability, 2) + "%"
    return f"1 in {float(f'{1 / probability:.2g}'):,.0f}" if probability > 1e-12 else f"{probability:.1e}"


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


def time_in(time_unit: str) -> str:
    """The end of a title that names the unit, if there is one."""
    return f" (time in {time_unit})" if time_unit else ""


def per_time(time_unit: str) -> str:
    """The words after a rate, such as "per hour"."""
    return f"per {unit_of_one(time_unit) or 'unit of time'}"
