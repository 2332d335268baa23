"""The record of shocks."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from robustrel.core import checks
from robustrel.core.errors import InputError

LARGEST = 1e100  # products of sizes and scales must not overflow


@dataclass(frozen=True, init=False)
class Period:
    """What one inspection found.

    Parameters
    ----------
    sizes : iterable of float, optional
        The sizes of the ageing shocks since the last inspection.
    fatal : int, default 0
        The number of fatal shocks.
    degradation : float, optional
        The measured degradation.
    unit : str, optional
        Which unit it was, in a log of several that are in service side by side.
    new : bool, default False
        Whether a new unit went in at the start of the period.

    Examples
    --------
    >>> Period([1.5, 3], degradation=0.33)
    Period(sizes=(1.5, 3.0), fatal=0, degradation=0.33)
    """

    sizes: tuple[float, ...]
    fatal: int
    degradation: float | None
    unit: str = field(default="", repr=False)
    new: bool = field(default=False, repr=False)

    def __init__(
        self,
        sizes: Iterable[float] = (),
        *,
        fatal: int = 0,
        degradation: float | None = None,
        unit: str = "",
        new: bool = False,
    ) -> None:
        if isinstance(sizes, str) or not isinstance(sizes, Iterable):
            raise InputError(f"a period needs a list of shock sizes, such as [1.5, 3] or [], not {sizes!r}")
        checked_sizes = tuple(map(shock_size, sizes))
        fatal_count = checks.non_negative(int(fatal) if isinstance(fatal, bool) else fatal, "fatal")
        if not fatal_count.is_integer():
            raise InputError(f"fatal counts the fatal shocks, so it must be a whole number, not {fatal_count:g}")
        object.__setattr__(self, "sizes", checked_sizes)
        object.__setattr__(self, "fatal", int(fatal_count))
        object.__setattr__(self, "degradation", measurement(degradation))
        object.__setattr__(self, "unit", unit)
        object.__setattr__(self, "new", new)


class Totals(NamedTuple):
    """All that the update needs of a log: its length, its ageing and fatal shocks, `Σ size` and `Σ log size`."""

    periods: int
    ageing: int
    fatal: int
    size: float
    log_size: float

    @property
    def shocks(self) -> int:
        """The number of all shocks."""
        return self.ageing + self.fatal


def totals(log: Sequence[Period]) -> Totals:
    """The sufficient statistics of a log."""
    sizes = [size for period in log for size in period.sizes]
    fatal = sum(period.fatal for period in log)
    return Totals(
        periods=len(log),
        ageing=len(sizes),
        fatal=fatal,
        size=math.fsum(sizes),
        log_size=math.fsum(map(math.log, sizes)),
    )


def numbered(log: Sequence[Period]) -> list[int]:
    """The number of the inspection that ends each period. Units that serve side by side share their inspections."""
    counters: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    return [next(counters[period.unit]) for period in log]


def last_inspection(log: Sequence[Period]) -> int:
    """The number of inspections so far."""
    return max(numbered(log), default=0)


def shock_size(value: object) -> float:
    """A size as a float above zero."""
    size = checks.finite(value, "a shock size")
    if size < 0:
        raise InputError(f"a shock size is negative, {size:g}; a shock only adds age, so give its magnitude")
    if size == 0:
        raise InputError("a shock size is 0; leave the size out where there was no shock")
    if size > LARGEST:
        raise InputError(f"a shock size is {size:g}, above {LARGEST:g}; use a larger unit")
    return size


def measurement(degradation: float | None) -> float | None:
    """A measured degradation as a float, if there is one."""
    return None if degradation is None else checks.finite(degradation, "degradation")
