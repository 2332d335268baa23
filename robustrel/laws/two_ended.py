"""A stand-in for a prior set at one time, where only its worst and its best law can matter."""

import math
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Law, Opinion, Outline

_ONLY_SURVIVORS_ERROR = "a two-ended law gives only the survivors at the time for which it was made"


@dataclass(frozen=True)
class TwoEnded(Opinion):
    """A choice of two laws of a pool's survivors."""

    worst: tuple[float, ...]
    best: tuple[float, ...]


class _Choice(Box):
    is_discrete = True


class _TwoEndedLaw(Law, opinion=TwoEnded):
    prior: TwoEnded
    is_certain = False

    @property
    def axes(self) -> tuple[Axis, ...]:
        return (Axis("position", Interval(0.0, 1.0), "location", points=(2, 2)),)

    @property
    def outline(self) -> Outline:
        return Outline(math.inf, Interval(0.0, 0.0), Interval(0.0, 0.0), wears=False)

    def box(self, free: bool = False) -> Box:
        return _Choice(self.axes, free)

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        # With nothing between the two, a search finds no slope to follow, and only ever compares them.
        is_best = priors.location + np.zeros(batch_shape([priors], now, delays)) > 0.5
        return np.array([self.prior.worst, self.prior.best]).T[:, is_best.astype(np.intp)]

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        raise NotImplementedError(_ONLY_SURVIVORS_ERROR)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        raise NotImplementedError(_ONLY_SURVIVORS_ERROR)
