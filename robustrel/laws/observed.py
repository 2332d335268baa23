"""Counts of failures, as plant records hold them."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.lifedata.lives import LifeData

_MET = 1e-300  # the age at which a demand is met


class _Counts(LifeData):
    """Lives that only stand for counts."""


@dataclass(frozen=True)
class Observed:
    """A number of failures, in a running time or in a number of demands. Adding two sums them.

    Parameters
    ----------
    failures : int
        The number of failures.
    exposure : float, optional
        The running time of all the units together, for a constant rate.
    demands : int, optional
        The number of demands, the failed ones included, for a probability per demand.

    Examples
    --------
    >>> print(Observed(1, demands=120) + Observed(2, demands=300))
    3 failures in 420 demands
    """

    failures: float
    _: KW_ONLY
    exposure: float | None = None
    demands: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "failures", whole(self.failures, "failures"))
        if (self.exposure is None) == (self.demands is None):
            raise InputError("give exactly one of exposure (the running time of all units) and demands")
        if self.exposure is not None:
            object.__setattr__(self, "exposure", checks.non_negative(self.exposure, "exposure"))
            if self.failures and not self.exposure:
                raise InputError("exposure is 0 although units failed; give the running time of all units together")
            return
        object.__setattr__(self, "demands", demands := whole(self.demands, "demands"))
        if self.failures > demands:
            raise InputError(
                f"failures = {self.failures} is more than demands = {demands}; demands counts the failed ones too, "
                "so check whether the two are swapped"
            )

    def __add__(self, other: "Observed") -> "Observed":
        failures = self.failures + other.failures
        if self.exposure is not None and other.exposure is not None:
            return Observed(failures, exposure=self.exposure + other.exposure)
        if self.demands is not None and other.demands is not None:
            return Observed(failures, demands=self.demands + other.demands)
        raise InputError("counts with an exposure and counts with demands cannot be added")

    def __str__(self) -> str:
        failures = "1 failure" if self.failures == 1 else f"{self.failures} failures"
        if self.demands is None:
            return f"{failures} in an exposure of {self.exposure:g}"
        return f"{failures} in 1 demand" if self.demands == 1 else f"{failures} in {self.demands} demands"

    @cached_property
    def _lives(self) -> LifeData:
        if self.demands is not None:
            counts = [self.failures, self.demands - self.failures]
            return _Counts.from_bounds([1, _MET], [1, math.inf], count=counts, entry=[0, _MET])
        age = (self.exposure or 0) / max(self.failures, 1)
        return _Counts.from_bounds([age], [age if self.failures else math.inf], count=self.failures or int(age > 0))


def as_lives(evidence: LifeData | Observed) -> LifeData:
    """Lives that carry the same information, which is how all evidence reaches a law.

    At a constant rate only the total time matters, so the failures share it. A demand that was met is a unit seen
    working for one instant, at an age that no history holds.
    """
    return evidence._lives if isinstance(evidence, Observed) else evidence  # noqa: SLF001


def are_counts(data: LifeData) -> bool:
    """Whether `as_lives` made these lives of counts."""
    return isinstance(data, _Counts)


def demands_in(data: tuple[LifeData, ...]) -> tuple[float, float]:
    """The failed demands and those that were met. Every failure is a failed demand; mere age is no demand."""
    failed = sum(each.count[np.isfinite(each.upper)].sum() for each in data)
    return float(failed), float(sum(each.count[each.entry == _MET].sum() for each in data))


def whole(value: object, name: str) -> int:
    """Return `value` as a whole number of at least zero."""
    number = checks.non_negative(value, name)
    if not number.is_integer() or number > 1e15:
        raise InputError(f"{name} must be a whole number up to 1e15, not {number:g}")
    return int(number)
