"""A closed range of numbers."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import InputError

Range: TypeAlias = float | Sequence[float]
"""What users give for an interval: one number, or `[low, high]`."""

_MOST_DIGITS = 4
_ROUNDING_ERROR = 1e-14


class Interval(NamedTuple):
    """The numbers from `low` to `high`.

    Attributes
    ----------
    low, high : float
        The two ends, which belong to the range.

    Examples
    --------
    >>> low, high = Interval(2.0, 5.0)
    >>> print(Interval(low, high))
    2 to 5
    """

    low: float
    high: float

    @property
    def is_point(self) -> bool:
        """Whether the two ends coincide."""
        return self.low == self.high

    def __str__(self) -> str:
        low, high = (number_text(end, 4) for end in self)
        return low if low == high else f"{low} to {high}"


def as_interval(value: Range, name: str, check: Callable[[object, str], float] = checks.positive) -> Interval:
    """Read a number or `[low, high]`, passing each end through `check`."""
    ends = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value, value]  # type: ignore[arg-type]
    if len(ends) != 2:
        raise InputError(f"{name} must be a number or [low, high], not {value!r}")
    low, high = (check(end, name) for end in ends)
    if low > high:
        raise InputError(f"{name} is a reversed range, [{low:g}, {high:g}]; write [{high:g}, {low:g}]")
    return Interval(low, high)


def number_text(number: float, digits: int = 6) -> str:
    """That many significant digits, and more where they would round a probability up to one or cut a whole number."""
    if math.isinf(number):
        return "infinite"
    if 1 - 1e-4 < number < 1:
        return f"{number:.{min(16, 2 - math.floor(math.log10(1 - number)))}f}"
    return f"{number:.0f}" if 10**digits - 0.5 <= abs(number) < 1e9 else f"{number:.{digits}g}"


def range_text(ends: Interval, least_digits: int = 2) -> str:
    """A computed range with the digits that its width deserves; one number, with a digit more, if it has no width.

    Beyond the `least_digits`, digits are added until rounding moves neither end by over a tenth of the width.

    >>> [range_text(Interval(*ends)) for ends in [(0.05928, 0.1355), (0.9812, 0.9934), (1 - 2e-16, 1), (4.4455,) * 2]]
    ['0.059 to 0.14', '0.981 to 0.993', '1', '4.45']
    """
    low, high = (1.0 if abs(end - 1) < _ROUNDING_ERROR else end for end in ends)
    digits = least_digits + 1
    if not math.isclose(low, high, rel_tol=10.0**-_MOST_DIGITS):
        for digits in range(least_digits, max(least_digits, _MOST_DIGITS) + 1):
            moves = (abs(float(f"{end:.{digits}g}") - end) for end in (low, high) if math.isfinite(end))
            if all(move <= (high - low) / 10 for move in moves):
                break
    return " to ".join(dict.fromkeys(_rounded_text(end, digits) for end in (low, high)))


def _rounded_text(number: float, digits: int) -> str:
    """Large numbers are rounded too, and get separators. A probability never rounds up to one."""
    rounded = float(f"{number:.{digits}g}")
    if 0 < number < 1 and number > 1 - 10.0 ** (1 - digits) / 2:
        return f"{number:.{1 - math.floor(math.log10(1 - number))}f}".rstrip("0")
    return f"{rounded:,.0f}" if 10**digits <= abs(rounded) < 1e12 else number_text(rounded, digits)
