"""A stand-in for a prior set at one time, where only its worst and its best law can matter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box
from robustrel.laws.opinion import Opinion
from robustrel.laws.outline import TIMELESS
from robustrel.laws.posterior import KnownPosterior, Posterior
from robustrel.laws.predictive import Predictive
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Law


@dataclass(frozen=True)
class TwoEnded(Opinion):
    """A choice of two laws of a pool's survivors."""

    worst: tuple[float, ...]
    best: tuple[float, ...]


class _TwoPoints(Box):
    is_discrete = True


class _Choice(KnownPosterior):
    """No parameter is left, only the choice. The units stay tied by the parameters that were averaged out."""

    is_precise = is_certain = False
    axes = (Axis("position", Interval(0.0, 1.0), "location", points=(2, 2)),)

    def box(self, free: bool = False) -> Box:
        return _TwoPoints(self.axes, free)


class _ChosenLaw(Predictive):
    def __init__(self, ends: TwoEnded) -> None:
        self._laws = np.array([ends.worst, ends.best]).T

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        # With nothing between the two, a search finds no slope to follow, and only ever compares them.
        is_best = priors.location + np.zeros(batch_shape([priors], now, delays)) > 0.5
        return self._laws[:, is_best.astype(np.intp)]


class _TwoEndedLaw(Law, opinion=TwoEnded):
    prior: TwoEnded
    outline = TIMELESS

    @cached_property
    def posterior(self) -> Posterior:
        return _Choice(self.prior)

    @cached_property
    def predictive(self) -> Predictive:
        return _ChosenLaw(self.prior)
