"""The known laws: boxes with no axis."""

import math
from typing import TypeVar

import numpy as np
from scipy.special import xlogy

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.known.opinions import ConstantProbability, KnownWeibull
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import Distribution, Law, Opinion, Outline, law_of
from robustrel.laws.weibull.prior import PriorSet
from robustrel.numerics.exposure import log_exposure_gain

_Form = TypeVar("_Form", bound=Opinion)


class _ConstantLaw(Law, opinion=ConstantProbability):
    prior: ConstantProbability
    name = "a constant failure probability"

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        with np.errstate(divide="ignore"):
            hazard = np.log(-np.log1p(np.full((1, *(now + delays).shape), -self.prior.probability)))
        return np.ones(1), [hazard] * len(self.counts)

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return np.multiply.outer([self.prior.probability, 1 - self.prior.probability], np.ones_like(now + delays))

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """A unit is failed from the start, or never fails."""
        return np.where(-np.expm1(-hazards) < self.prior.probability, 0.0, np.inf)

    @property
    def outline(self) -> Outline:
        onset, tail = 0.0 if self.prior.probability else 2.0, math.inf if self.prior.probability == 1 else 0.0
        return Outline(math.inf, Interval(onset, onset), Interval(tail, tail), wears=False)

    def constant_rate(self) -> tuple[float, float]:
        return self.prior.probability, 0.0


class _KnownWeibullLaw(Law, opinion=KnownWeibull):
    prior: KnownWeibull
    name = "a shifted Weibull life"  # one without a shift is never refused

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        law, pasts = self.prior, [now - start - self.prior.shift for start in self.installed]
        gains = [
            log_exposure_gain(np.maximum(p, 0), np.maximum(delays + np.minimum(p, 0), 0), law.shape) for p in pasts
        ]
        return np.ones(1), [(gain - law.shape * math.log(law.scale))[None] for gain in gains]

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """A known law is true as it stands."""
        return np.asarray(self.prior.shift + self.prior.scale * hazards ** (1 / self.prior.shape))

    @property
    def outline(self) -> Outline:
        shape, scale, shift = self.prior.shape, self.prior.scale, self.prior.shift
        onset = Interval(2.0, 2.0) if shift else Interval(shape, shape)
        return Outline(math.log(scale + shift), onset, Interval(math.inf, math.inf), shape > 1 or shift > 0)

    def stated_as(self, form: type[_Form]) -> _Form | None:
        same = PriorSet(shape=self.prior.shape, scale=self.prior.scale, strength=math.inf)
        return super().stated_as(form) or (None if self.prior.shift else law_of(same).stated_as(form))

    def constant_rate(self) -> tuple[float, float] | None:
        return None if self.prior.shape != 1 or self.prior.shift else (0.0, 1 / self.prior.scale)

    def distribution(self) -> Distribution:
        return self

    def logsf(self, age: Floats, /) -> Floats:
        with np.errstate(over="ignore"):
            return -((np.maximum(age - self.prior.shift, 0) / self.prior.scale) ** self.prior.shape)

    def logpdf(self, age: Floats, /) -> Floats:
        ratio = (age - self.prior.shift) / self.prior.scale
        hazard = np.log(self.prior.shape / self.prior.scale) + xlogy(
            self.prior.shape - 1, np.where(ratio > 0, ratio, 1)
        )
        return np.where(ratio > 0, hazard + self.logsf(age), -np.inf)

    def isf(self, probability: Floats, /) -> Floats:
        return self.lives(-np.log(probability))
