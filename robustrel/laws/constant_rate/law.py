"""The constant rate: the gamma machinery at the shape 1."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis
from robustrel.laws.constant_rate.prior import RatePrior
from robustrel.laws.description import Description
from robustrel.laws.gamma.law import GammaPredictive
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.gamma.surprise import judge
from robustrel.laws.gamma.update import GammaUpdate, GivenShape
from robustrel.laws.life import WeibullLife
from robustrel.laws.observed import Observed
from robustrel.laws.outline import Outline
from robustrel.laws.posterior import Surprise
from robustrel.laws.predictive import Predictive
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import ConstantRate, Law
from robustrel.laws.trials import TestDesign
from robustrel.laws.weibull.prior import PriorSet
from robustrel.laws.weibull.shape_check import shape_rejections
from robustrel.lifedata.lives import LifeData
from robustrel.results.statement import Statement

_START, _ONE = np.array(0.0), np.array(1.0)
_FLAT = Interval(1.0, 1.0)


class _RateUpdate(GammaUpdate):
    offset = 0
    prior: RatePrior

    @property
    def is_known(self) -> bool:
        return math.isinf(self.prior.strength.low)

    def log_guess(self, priors: Priors, shape: Floats) -> Floats:
        return np.asarray(-np.log(priors.location))

    def posteriors(self, priors: Priors, now: Floats) -> list[GivenShape]:
        return [GivenShape(_ONE, _ONE, self.rate(priors, _ONE, now))]


class _RatePosterior(GammaPosterior):
    _prior: RatePrior

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        location = Axis("mean_rate", self._prior.mean_rate, "location", True, 0.35, (3, 17))
        return Axis("strength", self._prior.strength, "strength"), location

    def centre(self) -> RatePrior:
        return RatePrior(mean_rate=sum(self._prior.mean_rate) / 2, strength=sum(self._prior.strength) / 2)

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        return judge(_RateUpdate(self._prior, self._data), _RateUpdate(self._prior, seen), self.box(free=True), 1)

    def check(self, evidence: LifeData | Observed) -> None:
        if isinstance(evidence, Observed) and evidence.exposure is None:
            raise InputError(
                "observed gives demands, but a mean_rate learns from running time; give exposure, "
                "or state the type by failure_probability"
            )


class _RatePredictive(GammaPredictive):
    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """The lives for the mean rate divided by `truth`."""
        central = _RateUpdate(self._posterior.centre(), self._data)
        rate = central.rate(_RateLaw(central.prior).posterior.box().between(None, None, _START), _ONE, _START)
        return np.asarray(truth * np.exp(central.log_scale(rate)) * hazards)


class _RateDescription(Description):
    def __init__(self, law: Law) -> None:
        super().__init__("a mean_rate", law.posterior)
        self._data = law.data

    def rejections(self, type_name: str) -> list[Statement]:
        return shape_rejections(type_name, _FLAT, self._data)


class _RateLaw(Law, opinion=RatePrior):
    prior: RatePrior
    life = WeibullLife()

    @cached_property
    def _update(self) -> _RateUpdate:
        return _RateUpdate(self.prior, self.data, self.installed, self.counts, self.learning)

    @cached_property
    def posterior(self) -> GammaPosterior:
        return _RatePosterior(self, self._update)

    @cached_property
    def predictive(self) -> Predictive:
        return _RatePredictive(self, self.posterior)

    @cached_property
    def outline(self) -> Outline:
        tail = Interval(*(strength + self._update.all_failures for strength in self.prior.strength))
        return Outline(-math.log(self.prior.mean_rate.high), _FLAT, tail, wears=False)

    @property
    def test_design(self) -> TestDesign:
        return TestDesign(self._typical_lives, "exposure")

    @property
    def description(self) -> Description:
        return _RateDescription(self)

    def _other_forms(self) -> Iterator[object]:
        """A known rate is a known Weibull life. An uncertain one is not: the same strength means another prior."""
        if not self.posterior.learns:
            yield PriorSet(failure_rate=self.prior.mean_rate, strength=math.inf)
            if self.posterior.is_precise:
                yield ConstantRate(0.0, self.prior.mean_rate.low)
