"""The constant rate behind the protocol: the gamma machinery at the shape 1."""

import math
from functools import cached_property
from typing import TypeVar

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis
from robustrel.laws.constant_rate.prior import RatePrior
from robustrel.laws.gamma.law import GammaLaw
from robustrel.laws.gamma.surprise import judge
from robustrel.laws.gamma.update import GammaUpdate, GivenShape
from robustrel.laws.observed import Observed
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import Effort, Opinion, Outline, Surprise, law_of
from robustrel.laws.weibull.prior import PriorSet
from robustrel.laws.weibull.shape_check import shape_doubts
from robustrel.lifedata.lives import LifeData
from robustrel.results.statement import Statement

_Form = TypeVar("_Form", bound=Opinion)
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


class _RateLaw(GammaLaw, opinion=RatePrior):
    prior: RatePrior
    name = "a mean_rate"
    test_measure: Effort = "exposure"

    @cached_property
    def _update(self) -> _RateUpdate:
        return _RateUpdate(self.prior, self.data, self.installed, self.counts, self.learning)

    @property
    def axes(self) -> tuple[Axis, ...]:
        location = Axis("mean_rate", self.prior.mean_rate, "location", True, 0.35, (3, 17))
        return Axis("strength", self.prior.strength, "strength"), location

    def centre(self) -> RatePrior:
        return RatePrior(mean_rate=sum(self.prior.mean_rate) / 2, strength=sum(self.prior.strength) / 2)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """Those of the mean rate, divided by `truth`."""
        central = _RateUpdate(self.centre(), self.data)
        rate = central.rate(_RateLaw(central.prior).box().between(None, None, _START), _ONE, _START)
        return np.asarray(truth * np.exp(central.log_scale(rate)) * hazards)

    @cached_property
    def outline(self) -> Outline:
        tail = Interval(*(strength + self._update.all_failures for strength in self.prior.strength))
        return Outline(-math.log(self.prior.mean_rate.high), _FLAT, tail, wears=False)

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        return judge(_RateUpdate(self.prior, self.data), _RateUpdate(self.prior, seen), self.box(free=True), 1)

    def check(self, evidence: LifeData | Observed) -> None:
        if isinstance(evidence, Observed) and evidence.exposure is None:
            raise InputError(
                "observed gives demands, but a mean_rate learns from running time; give exposure, "
                "or state the type by failure_probability"
            )

    def doubts(self, type_name: str) -> list[Statement]:
        return shape_doubts(type_name, _FLAT, self.data)

    def stated_as(self, form: type[_Form]) -> _Form | None:
        """A known rate is a known Weibull life. An uncertain one is not: the same strength means another prior."""
        same = PriorSet(failure_rate=self.prior.mean_rate, strength=math.inf)
        return super().stated_as(form) or (None if self.learns else law_of(same).stated_as(form))

    def constant_rate(self) -> tuple[float, float] | None:
        return (0.0, self.prior.mean_rate.low) if self.is_precise and not self.learns else None
