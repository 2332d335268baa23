"""The conjugate update of a gamma prior on a rate."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import logsumexp

from robustrel.core.arrays import Floats
from robustrel.laws.gamma.evidence import Inspections, evidence_of
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.opinion import Opinion
from robustrel.laws.priors import Priors
from robustrel.lifedata.lives import LifeData


class GivenShape(NamedTuple):
    """The posterior of the rate given one shape, and that shape's posterior weight."""

    weight: Floats
    shape: Floats
    rate: Rate


@dataclass(frozen=True)
class GammaUpdate(ABC):
    """Priors `r ~ Gamma(n + offset, rate n y)` with their evidence, under the names that `Knowledge` gives them."""

    offset: ClassVar[int]
    """1 if y is the mean of `1/r`, and 0 if `1/y` is the mean of r."""

    prior: Opinion
    data: tuple[LifeData, ...] = ()
    installed: tuple[float, ...] = (0.0,)
    counts: tuple[int, ...] = (1,)
    learning: bool = False

    @abstractmethod
    def log_guess(self, priors: Priors, shape: Floats) -> Floats:
        """`log y`."""

    @abstractmethod
    def posteriors(self, priors: Priors, now: Floats) -> list[GivenShape]:
        """One posterior for each shape that a prior allows."""

    @property
    @abstractmethod
    def is_known(self) -> bool:
        """Whether the strength is infinite."""

    @cached_property
    def failures(self) -> float:
        """The number of exact failure times in the data."""
        return sum(evidence_of(data).failures for data in self.data)

    @property
    def all_failures(self) -> float:
        """The number of failures in the data, with those between inspections."""
        return self.failures + sum(evidence_of(data).interval_failures for data in self.data)

    def log_exposure(self, shape: Floats, now: Floats) -> Floats:
        """`log τ` of the data and, with learning, of the live units.

        `τ = Σ t^β` over failures and suspensions, as in Walter and Coolen (2017), eq. 12.
        """
        total = np.array(-np.inf)
        for data in self.data:
            total = np.logaddexp(total, evidence_of(data).log_exposure(shape))
        if self.learning and now.any():
            with np.errstate(divide="ignore"):
                for start, count in zip(self.installed, self.counts, strict=True):
                    total = np.logaddexp(total, math.log(count) + shape * np.log(now - start))
        return total

    def rate(self, priors: Priors, shape: Floats, now: Floats) -> Rate:
        """`a = n + e + offset` and `b = n y + τ`.

        The conjugate update of Walter and Coolen (2017), eqs. 11 and 12, where a is `n^(n) + 1` and b is `n^(n) y^(n)`;
        also Walter and Flapper (2017), eq. 8.
        """
        guess = self.log_guess(priors, shape)
        inspections = _merge([evidence_of(data).inspections(shape) for data in self.data])
        if self.is_known:
            return Rate(None, guess, inspections)
        log_b = np.logaddexp(np.log(priors.strength) + guess, self.log_exposure(shape, now))
        return Rate(np.asarray(priors.strength + (self.failures + self.offset)), np.asarray(log_b), inspections)

    def log_scale(self, rate: Rate) -> Floats:
        """The log of y after the update: of `E[1/r]` or of `1/E[r]`.

        Without inspections it is `b / (a - offset)`, the `y^(n)` of Walter and Coolen (2017), eq. 6.
        """
        if rate.a is None:
            return rate.log_b
        if not rate.inspections:
            return np.asarray(rate.log_b - np.log(rate.a - self.offset))
        shape, sign = np.broadcast_shapes(rate.a.shape, rate.log_b.shape), 2 * self.offset - 1
        log_rates, weights = rate.flat(shape).nodes()
        return np.asarray(sign * logsumexp(-sign * log_rates, b=weights, axis=1)).reshape(shape)


def _merge(parts: list[Inspections | None]) -> Inspections | None:
    found = [part for part in parts if part]
    if len(found) < 2:
        return found[0] if found else None
    widths = np.concatenate([part.log_widths for part in found], axis=-1)
    return Inspections(widths, np.concatenate([part.counts for part in found]))
