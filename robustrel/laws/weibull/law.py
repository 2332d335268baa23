"""The Weibull life, with a set of priors on its scale and perhaps on its shape."""

import math
from functools import cached_property, lru_cache

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box
from robustrel.laws.description import Description
from robustrel.laws.gamma.law import GammaPredictive
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.gamma.surprise import judge
from robustrel.laws.life import WeibullLife
from robustrel.laws.observed import Observed
from robustrel.laws.outline import Outline
from robustrel.laws.posterior import Surprise
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import Law
from robustrel.laws.trials import TestDesign
from robustrel.laws.weibull.prior import PriorSet, ShapePrior, box_of, log_y
from robustrel.laws.weibull.shape_check import shape_rejections
from robustrel.laws.weibull.switches import search_box
from robustrel.laws.weibull.update import Update
from robustrel.lifedata.lives import LifeData
from robustrel.results.statement import Statement
from robustrel.wording.opinions import failure_rate_is_not_the_mean_rate

_START = np.array(0.0)


class _WeibullPosterior(GammaPosterior):
    _prior: PriorSet
    _update: Update

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(self.box().axes)

    @property
    def is_certain(self) -> bool:
        return not (self.learns or self._prior.mixes_shapes)

    @property
    def is_ordered(self) -> bool:
        return not self._prior.mixes_shapes

    def box(self, free: bool = False) -> Box:
        return box_of(self._prior, free)

    def search_box(self, now: float, free: bool) -> Box:
        return search_box(self._update, now, free=free)

    def centre(self) -> PriorSet:
        return self._prior.centre()

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        belief, shape = Update(self._prior, self._data), sum(self._prior.shape_range) / 2
        return judge(belief, Update(self._prior, seen), search_box(belief, 0, free=True), shape)

    def check(self, evidence: LifeData | Observed) -> None:
        if isinstance(evidence, Observed) and (evidence.exposure is None or self._prior.shape_range != (1, 1)):
            raise InputError(
                "observed counts do not give the ages that a Weibull life needs; list the lives under failures and "
                f"censored, or state the type by {'mean_rate' if evidence.demands is None else 'failure_probability'}"
            )

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        if not (self._prior.shape_range.is_point or self.is_precise):
            raise InputError("outer bounds need a fixed shape, and this one is uncertain")
        return super().cover(now, end, gap, most)


class _WeibullPredictive(GammaPredictive):
    _prior: PriorSet

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """The lives for the mean shape, and for `truth` times the mean of λ at that shape."""
        central = Update(self._prior.centre(), self._data)
        priors = box_of(central.prior).between(None, None, _START)
        shape = np.asarray(sum(weight * shape for weight, shape, _ in central.posteriors(priors, _START)))
        guess = log_y(priors.measure, priors.location, shape)
        log_scale = central.log_scale(central.rate(priors, shape, _START)) if self._data else guess
        return np.asarray(np.exp(np.minimum((log_scale + math.log(truth)) / shape, 700)) * hazards ** (1 / shape))


class _WeibullTests(TestDesign):
    def __init__(self, law: "_WeibullLaw") -> None:
        super().__init__(law.predictive.lives, "exposure" if law.prior.shape_range == (1, 1) else "units")
        self._prior = law.prior

    def worst_outcome(self, size: float, failures: int, length: float) -> LifeData:
        if failures and self._prior.mixes_shapes:
            raise InputError(
                "with a prior on the shape, what a failure shows depends on when it comes; plan for no failure, "
                "or give the shape as a number or a range"
            )
        return super().worst_outcome(size, failures, length)

    def _example_lives(self, hazards: Floats) -> Floats:
        """An expert is shown the lives for the middle shape."""
        centre = self._prior.centre()
        middle = PriorSet(shape=sum(centre.shape_range) / 2, strength=1, **{centre.measure: centre.location})
        return _WeibullLaw(middle).predictive.lives(hazards)


class _WeibullDescription(Description):
    _posterior: GammaPosterior

    def __init__(self, law: "_WeibullLaw") -> None:
        super().__init__("a Weibull prior set", law.posterior)
        self._prior, self._data = law.prior, law.data

    def summary(self) -> dict[str, str]:
        return super().summary() | {"shape": str(self._prior.shape)}

    def cautions(self, type_name: str) -> list[Statement]:
        """`failure_rate = r` means `y = 1 / r`, whose mean rate is `r (n + 1) / n`: over 10% more below strength 10."""
        prior = self._prior
        if prior.measure != "failure_rate" or prior.strength.low >= 10:
            return []
        factor = Interval(*(1 + 1 / strength for strength in reversed(prior.strength)))
        return [
            failure_rate_is_not_the_mean_rate(
                type=type_name, failure_rate=prior.location, strength=prior.strength, factor=factor
            )
        ]

    def rejections(self, type_name: str) -> list[Statement]:
        return shape_rejections(type_name, self._prior.shape, self._data)

    def shape_weights(self) -> list[tuple[float, float, Interval]]:
        if not isinstance(mixture := self._prior.shape, ShapePrior):
            return []
        weights = dict.fromkeys(mixture.values, 0.0)
        for shape, weight in zip(mixture.values, mixture.weights, strict=True):
            weights[shape] += weight
        return [(shape, weight, self._posterior_weight(shape)) for shape, weight in weights.items()]

    def _posterior_weight(self, shape: float) -> Interval:
        def log_weight(priors: Priors) -> Floats:
            parts = self._posterior.rates(priors, _START)
            return np.asarray(np.log(np.maximum(sum(part.weight for part in parts if part.shape == shape), 1e-300)))

        log_ends = self._posterior.search_box(0, True).range_of(log_weight)
        return Interval(*(math.exp(end) if end > -690 else 0.0 for end in log_ends))


class _WeibullLaw(Law, opinion=PriorSet):
    prior: PriorSet
    life = WeibullLife()

    @cached_property
    def _update(self) -> Update:
        return Update(self.prior, self.data, self.installed, self.counts, self.learning)

    @cached_property
    def posterior(self) -> GammaPosterior:
        return _WeibullPosterior(self, self._update)

    @cached_property
    def predictive(self) -> GammaPredictive:
        return _WeibullPredictive(self, self.posterior, is_proportional=self.prior.shape_range.is_point)

    @cached_property
    def outline(self) -> Outline:
        return _outline(self.prior, self._update.all_failures)

    @property
    def test_design(self) -> TestDesign:
        return _WeibullTests(self)

    @property
    def description(self) -> Description:
        return _WeibullDescription(self)


@lru_cache(maxsize=4096)
def _outline(prior: PriorSet, failures: float) -> Outline:
    flattest, steepest = prior.shape_range
    # Of several shapes in one prior, the least rules both the start and the tail.
    shapes = Interval(flattest, flattest if prior.mixes_shapes else steepest)
    tail = Interval(*(shape * (n + failures + 1) for shape, n in zip(shapes, prior.strength, strict=True)))
    log_scale = log_y(prior.measure, np.array(prior.location), flattest).min() / flattest
    return Outline(float(log_scale), shapes, tail, steepest > 1)
