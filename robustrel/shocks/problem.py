"""A checked model as the numerical code reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval
from robustrel.shocks.laws import BetaPrior, Discrete, Effect, GammaPrior, Uniform, effect_rule
from robustrel.shocks.log import Totals
from robustrel.shocks.paths import DegradationPath

Update: TypeAlias = Literal["exact", "paper"]

MOST_INSPECTIONS = 100_000

# Where each parameter lies among the seven `Beliefs.ranges`.
RATE_SIDES = slice(0, 2)  # the mean and the strength
SHARE_SIDES = slice(2, 4)  # the mean and the strength
SIZE_SIDES = slice(4, 7)  # the shape, then the scale's mean and strength

_ROUNDING = 1e-9  # the relative difference that a comparison overlooks
_CHECKED_AGES = 257  # at which a path is checked for a fall


class Beliefs(NamedTuple):
    """The priors on the shocks, in the user's units, and what has been seen since."""

    rate: GammaPrior
    share: BetaPrior
    shape: Interval | Uniform
    scale: GammaPrior
    seen: Totals
    update: Update

    @property
    def ranges(self) -> list[Interval]:
        """The seven sides of the box of priors: four for the arrivals, then three for the sizes."""
        shape = self.shape if isinstance(self.shape, Interval) else Interval(1, 1)
        rate, share, scale = self.rate, self.share, self.scale
        return [rate.mean, rate.strength, share.mean, share.strength, shape, scale.mean, scale.strength]

    @property
    def sides(self) -> dict[str, list[Interval]]:
        """The sides of the box of priors, grouped by the parameter that they describe."""
        ranges = self.ranges
        return {"rate": ranges[RATE_SIDES], "size": ranges[SIZE_SIDES], "fatal_share": ranges[SHARE_SIDES]}

    def within(self, ends: Sequence[int | None]) -> "Beliefs":
        """The face of the box on which each side lies at its low (0) or high (1) end, or stays whole (None)."""
        rate_mean, rate_strength, share_mean, share_strength, shape, scale_mean, scale_strength = (
            side if end is None else Interval(side[end], side[end]) for side, end in zip(self.ranges, ends, strict=True)
        )
        return self._replace(
            rate=GammaPrior(mean=rate_mean, strength=rate_strength),
            scale=GammaPrior(mean=scale_mean, strength=scale_strength),
            share=BetaPrior(mean=share_mean, strength=share_strength),
            shape=shape if isinstance(self.shape, Interval) else self.shape,
        )

    def extreme(self, end: int) -> "Beliefs":
        """The part of the set with the longest lives (end 0) or the shortest (end 1).

        More, deadlier and larger shocks all shorten lives. Data can turn a larger scale into a smaller shape, and
        the reverse, so each of those two ranges stays whole while the other parameter learns.
        """
        has_no_sizes = not self.seen.ageing
        shape_end = end if has_no_sizes or self.scale.is_known else None
        scale_end = end if has_no_sizes or isinstance(self.shape, Interval) else None
        return self.within([end, None, end, None, shape_end, scale_end, None])

    @property
    def is_known(self) -> bool:
        """Whether nothing is left to learn."""
        return self.rate.is_known and self.share.is_known and self.scale.is_known and isinstance(self.shape, Interval)


class Ages(NamedTuple):
    """Virtual ages in inspection intervals, for each value of the effect."""

    threshold: Floats
    """The ages (effects, thresholds) at which each threshold is reached."""
    failure: Floats
    """The ages (effects) at failure."""
    weights: Floats
    """The probability of each effect."""
    spread: bool
    """Whether each effect stands for a cell of a continuum."""


class TypicalUnit(NamedTuple):
    """A unit's effect, and its life without shocks, in inspection intervals."""

    effect: float
    life: float


@dataclass(frozen=True)
class Unit:
    """How a unit degrades, and how often it is looked at."""

    path: DegradationPath
    effect: Effect
    failure_level: float
    interval: float
    ageing: float

    @property
    def is_discrete(self) -> bool:
        """Whether the effect takes finitely many values."""
        return isinstance(self.effect, Discrete)

    @cached_property
    def start(self) -> float:
        """The least degradation of a new unit."""
        effects, _ = effect_rule(self.effect, 0)
        return float(self.path.degradation(0, effects).min())

    @cached_property
    def typical(self) -> TypicalUnit:
        """The unit with the median life."""
        effects, weights = effect_rule(self.effect, 0)
        lives = self.lives(effects)
        order = np.argsort(lives)
        middle = order[np.searchsorted(np.cumsum(weights[order]), 0.5 - _ROUNDING)]
        return TypicalUnit(float(effects[middle]), float(lives[middle]))

    def lives(self, effects: Floats) -> Floats:
        """The virtual ages at failure, in intervals."""
        lives = self.path.age_at(self.failure_level, effects, guess=self.interval) / self.interval
        if np.isinf(lives).any():
            raise InputError(
                f"the path never reaches the failure level {self.failure_level:g} with effect "
                f"{effects[lives.argmax()]:g}; extend the path or lower failure_level"
            )
        return lives

    def ages(self, thresholds: Floats, level: int) -> Ages:
        """The ages at `thresholds`, with the effect's rule at this level."""
        effects, weights = effect_rule(self.effect, level)
        lives = self.lives(effects)
        ages = self.path.age_at(thresholds, effects[:, None], guess=self.interval) / self.interval
        return Ages(np.minimum(ages, lives[:, None]), lives, weights, not self.is_discrete)

    def check(self) -> None:
        """Refuse a path that falls, starts failed, never fails, or outlasts the size limit."""
        effects, _ = effect_rule(self.effect, 0)
        if self.start >= self.failure_level:
            raise InputError(
                f"a new unit has degradation {self.start:g}, at or above the failure level {self.failure_level:g}; "
                "degradation must rise towards failure_level"
            )
        lives = self.lives(effects)
        if lives.max() > MOST_INSPECTIONS:
            raise TooLargeError(
                f"a unit can last {lives.max():.3g} inspections, over the limit of {MOST_INSPECTIONS}; "
                "check that interval and effect share one unit of time, or narrow the effect"
            )
        ages = self.interval * lives[:, None] * np.linspace(0, 1 - _ROUNDING, _CHECKED_AGES)
        falls = np.diff(self.path.degradation(ages, effects[:, None])) < -_ROUNDING * (self.failure_level - self.start)
        if falls.any():
            raise InputError(f"the path falls after age {ages[:, :-1][falls][0]:g}; degradation must never fall")


class Prices(NamedTuple):
    """The cost of an inspection, of replacing a working unit, and of replacing a failed one."""

    inspection: float
    preventive: float
    corrective: float

    def per_period(self, inspections: Floats, failure: Floats) -> Floats:
        """The long-run cost per interval, from a cycle's mean length and its chance of ending in failure.

        It is Haghighi et al. (2021), eq. 6, times the interval.
        """
        return self.inspection + (self.preventive + (self.corrective - self.preventive) * failure) / inspections
