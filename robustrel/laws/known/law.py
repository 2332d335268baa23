"""The known laws: boxes with no axis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.known.opinions import ConstantProbability, KnownWeibull
from robustrel.laws.life import LifeProcess, ShiftedLife, TimelessLife, WeibullLife
from robustrel.laws.outline import Outline
from robustrel.laws.parameters import parameters_of
from robustrel.laws.posterior import KnownPosterior, Posterior
from robustrel.laws.predictive import NodePredictive, Predictive
from robustrel.laws.priors import Priors
from robustrel.laws.process import IndependentUnits
from robustrel.laws.protocol import ConstantRate, Law
from robustrel.laws.weibull.prior import PriorSet

_WEIBULL = WeibullLife()


class _ConstantPredictive(NodePredictive):
    def __init__(self, law: "_ConstantLaw") -> None:
        super().__init__(law.posterior, IndependentUnits(law.life, law.installed, law.counts), is_timeless=True)
        self._probability = law.prior.probability

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        if self._counts != (1,) or parameters_of(priors):
            return super().survivors(priors, now, delays)
        # A fault tree has thousands of these, and the stated number should come back to its last digit.
        return np.multiply.outer([self._probability, 1 - self._probability], np.ones_like(now + delays))

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """A unit is failed from the start, or never fails."""
        return np.where(-np.expm1(-hazards) < self._probability, 0.0, np.inf)


class _ConstantLaw(Law, opinion=ConstantProbability):
    prior: ConstantProbability
    _name = "a constant failure probability"
    life = TimelessLife()

    @property
    def posterior(self) -> Posterior:
        probability = self.prior.probability
        hazard = -math.log1p(-probability) if probability < 1 else math.inf
        return KnownPosterior(self.prior, math.log(hazard) if hazard else -math.inf)

    @cached_property
    def predictive(self) -> Predictive:
        return _ConstantPredictive(self)

    @property
    def outline(self) -> Outline:
        onset, tail = 0.0 if self.prior.probability else 2.0, math.inf if self.prior.probability == 1 else 0.0
        return Outline(math.inf, Interval(onset, onset), Interval(tail, tail), wears=False, has_rate=False)

    def _other_forms(self) -> Iterator[object]:
        yield ConstantRate(self.prior.probability, 0.0)


class _KnownWeibullLaw(Law, opinion=KnownWeibull):
    prior: KnownWeibull
    _name = "a shifted Weibull life"  # one without a shift is never refused

    @property
    def posterior(self) -> Posterior:
        return KnownPosterior(self.prior, -self.prior.shape * math.log(self.prior.scale), self.prior.shape)

    @property
    def life(self) -> LifeProcess:
        return ShiftedLife(_WEIBULL, self.prior.shift) if self.prior.shift else _WEIBULL

    @property
    def outline(self) -> Outline:
        shape, scale, shift = self.prior.shape, self.prior.scale, self.prior.shift
        onset = Interval(2.0, 2.0) if shift else Interval(shape, shape)
        return Outline(math.log(scale + shift), onset, Interval(math.inf, math.inf), shape > 1 or shift > 0)

    def _other_forms(self) -> Iterator[object]:
        shape, scale, shift = self.prior.shape, self.prior.scale, self.prior.shift
        yield _WeibullDistribution(shape, scale, shift)
        if not shift:
            if shape == 1:
                yield ConstantRate(0.0, 1 / scale)
            yield PriorSet(shape=shape, scale=scale, strength=math.inf)


@dataclass(frozen=True)
class _WeibullDistribution:
    shape: float
    scale: float
    shift: float

    def logsf(self, age: Floats, /) -> Floats:
        with np.errstate(over="ignore"):
            return -((np.maximum(age - self.shift, 0) / self.scale) ** self.shape)

    def logpdf(self, age: Floats, /) -> Floats:
        ratio = (age - self.shift) / self.scale
        hazard = np.log(self.shape / self.scale) + xlogy(self.shape - 1, np.where(ratio > 0, ratio, 1))
        return np.where(ratio > 0, hazard + self.logsf(age), -np.inf)

    def isf(self, probability: Floats, /) -> Floats:
        return np.asarray(self.shift + self.scale * (-np.log(probability)) ** (1 / self.shape))
