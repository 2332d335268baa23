"""How a unit's failures are shared among the events that fail it alone and with others."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.laws.box import Axis, Box
from robustrel.numerics.budget import Budget
from robustrel.numerics.search import grid_points

Shares: TypeAlias = dict[int, Floats]
"""For each size, the share of a unit's rate that one event of that size takes. Size 1 is always there."""

MOST_ALPHAS = 32
_MOST_RANGED = 20
_MOST_ON_GRID = 3
_SUM_TOLERANCE = 1e-3  # published factors are rounded


class Sharing(ABC):
    """Base of the ways to share out a unit's rate. It must be hashable."""

    of_probability = False
    """Whether the shares are those of the failure probability even where the law has a rate, as in fault trees."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The ranges to search."""
        return ()

    @property
    def budget(self) -> Budget | None:
        """What the first coordinates of the axes must sum to, if they cannot be searched on a grid."""
        return None

    def corners(self) -> Floats:
        """Points (C, coordinates) at the ends of the ranges. Under a `budget` they include each factor's extremes."""
        count = sum(not axis.ends.is_point for axis in self.axes)
        if not (budget := self.budget):
            return grid_points((2,) * count) if count else np.empty((1, 0))
        own = budget.coordinates(budget.corners)
        rest = itertools.product((0.0, 1.0), repeat=count - own.shape[1])
        return np.vstack([np.hstack([own, np.tile(ends, (len(own), 1))]) for ends in rest])

    def check(self, size: int) -> None:
        """Refuse a group of this many units if the factors do not fit it."""
        if size < 2:
            raise InputError(
                "common_cause needs at least two units, and this type has one; list the others in its components, "
                "or remove common_cause"
            )

    @abstractmethod
    def shares(self, values: Mapping[str, Floats], size: int, *, within: bool = True) -> Shares:
        """The shares at these `values` of the axes. Unless they are moved `within` the set, each is monotone."""

    def centre(self) -> "Sharing":
        """The factors in the middle of their ranges."""
        return self


@dataclass(frozen=True)
class StatedShares(Sharing):
    """Known shares: `stated[k - 1]` goes to each event that fails k units. MGL and phi factors come to this."""

    stated: tuple[float, ...]
    of_probability: bool = False

    def check(self, size: int) -> None:
        super().check(size)
        if len(self.stated) != size:
            raise InputError(f"common_cause has {len(self.stated)} shares for {size} units; give one for each size")

    def shares(self, values: Mapping[str, Floats], size: int, *, within: bool = True) -> Shares:
        return {k: np.array(share) for k, share in enumerate(self.stated, 1) if share or k == 1}

    def __str__(self) -> str:
        return "shares " + ", ".join(f"{share:.4g}" for share in self.stated)


@dataclass(frozen=True, init=False)
class CommonCause:
    """Events that fail several units of a type at once. They take a share of each unit's total rate or probability.

    Give either `beta` or `alpha`.

    Parameters
    ----------
    beta : float or (low, high), optional
        The share of a unit's failures that take all units of the type with them.
    alpha : sequence of float or of (low, high), optional
        The shares of failure events that take 1, 2, ... all units. They sum to one.
    strength : float or (low, high), optional
        The number of events that the opinion `alpha` is worth. It goes with `events`.
    events : sequence of float, optional
        How many events were seen to take 1, 2, ... all units. They update `alpha`, not the rate.
    beta_detected : float or (low, high), optional
        The beta factor of the failures that the diagnostics see: β_D of IEC 61508. `beta` is then that of the others.

    References
    ----------
    Troffaes, Walter and Kelly (2014), "A robust Bayesian approach to modeling epistemic uncertainty in common-cause
    failure models".

    Examples
    --------
    >>> print(CommonCause(beta=(0.02, 0.1)))
    beta 0.02 to 0.1
    """

    beta: Interval | None
    alpha: tuple[Interval, ...]
    strength: Interval | None
    events: tuple[float, ...]
    beta_detected: Interval | None

    def __init__(
        self,
        *,
        beta: Range | None = None,
        alpha: Sequence[Range] | None = None,
        strength: Range | None = None,
        events: Sequence[float] | None = None,
        beta_detected: Range | None = None,
    ) -> None:
        if beta_detected is not None and beta is None:
            raise InputError("beta_detected goes with beta, which is then the factor of the undetected failures")
        if (beta is None) == (alpha is None):
            raise InputError("give either beta, such as { beta = 0.05 }, or alpha, such as { alpha = [0.95, 0.05] }")
        if beta is not None and (strength is not None or events is not None):
            raise InputError("strength and events go with alpha; a beta factor does not learn, so give it a range")
        if events is not None and strength is None:
            raise InputError("events need a strength; give the number of events that alpha is worth, such as [1, 10]")
        alphas = () if alpha is None else tuple(as_interval(a, "alpha", checks.share) for a in _listed(alpha, "alpha"))
        counts = () if events is None else tuple(checks.non_negative(e, "events") for e in _listed(events, "events"))
        if events is not None and len(counts) != len(alphas):
            raise InputError(f"events has {len(counts)} counts and alpha {len(alphas)} factors; give one count each")
        least, most = (sum(ends[side] for ends in alphas) for side in (0, 1))
        if alpha is not None and not least - _SUM_TOLERANCE <= 1 <= most + _SUM_TOLERANCE:
            raise InputError(
                f"alpha sums to {Interval(least, most)}, not to 1; list the shares of the events that fail "
                "1, 2, ... all units, the first being 1 less the others"
            )
        object.__setattr__(self, "beta", None if beta is None else as_interval(beta, "beta", checks.share))
        object.__setattr__(self, "alpha", alphas)
        object.__setattr__(self, "strength", None if strength is None else as_interval(strength, "strength"))
        object.__setattr__(self, "events", counts)
        detected = None if beta_detected is None else as_interval(beta_detected, "beta_detected", checks.share)
        if detected and detected.high and self.beta and not self.beta.high:
            raise InputError("beta_detected is above 0 while beta is 0; check whether the two are swapped")
        object.__setattr__(self, "beta_detected", detected)

    def __str__(self) -> str:
        return str(factors_of(self))


def factors_of(cause: CommonCause | Sharing) -> Sharing:
    """What the package computes with."""
    if isinstance(cause, Sharing):
        return cause
    if not isinstance(cause, CommonCause):
        raise InputError(f"common_cause must be a CommonCause, such as CommonCause(beta=0.05), not {cause!r}")
    if cause.beta:
        return _Beta(cause.beta, cause.beta_detected)
    return _Alphas(cause.alpha, *((cause.strength, cause.events) if any(cause.events) else (None, ())))


@dataclass(frozen=True)
class _Beta(Sharing):
    beta: Interval
    detected: Interval | None = None

    @property
    def axes(self) -> tuple[Axis, ...]:
        beta = Axis("beta", self.beta, "factor", spacing=1.5, points=(3, 5))
        return (beta, Axis("beta_detected", self.detected, "factor", points=(2, 2))) if self.detected else (beta,)

    def shares(self, values: Mapping[str, Floats], size: int, *, within: bool = True) -> Shares:
        beta = np.clip(values["beta"], 0, 1)
        return {1: 1 - beta, size: beta}

    def centre(self) -> Sharing:
        return _Beta(_middle(self.beta), self.detected and _middle(self.detected))

    def __str__(self) -> str:
        return f"beta {self.beta}" + (f", and {self.detected} for detected failures" if self.detected else "")


@dataclass(frozen=True)
class _Alphas(Sharing):
    alpha: tuple[Interval, ...]
    strength: Interval | None
    events: tuple[float, ...]

    @functools.cached_property
    def _ranged(self) -> dict[int, Interval]:
        """The first factor is what the others leave, so it needs no axis."""
        return {k: ends for k, ends in enumerate(self.alpha, 1) if k > 1 and not ends.is_point}

    @functools.cached_property
    def budget(self) -> Budget | None:
        widths = tuple(ends.high - ends.low for ends in (self.alpha[0], *self._ranged.values()))
        total = min(max(1 - sum(ends.low for ends in self.alpha), 0), sum(widths))
        fills_box = sum(widths[1:]) <= total <= widths[0]
        if len(self._ranged) < 2 or (fills_box and len(self._ranged) <= _MOST_ON_GRID):
            return None
        return Budget(0, widths, total)

    @functools.cached_property
    def axes(self) -> tuple[Axis, ...]:
        points, linear = (3, 3) if len(self._ranged) < 3 else (2, 2), bool(self.budget)
        axes = [Axis(f"alpha_{k}", ends, "factor", points=points, linear=linear) for k, ends in self._ranged.items()]
        if self.strength:
            axes.append(Axis("alpha_strength", self.strength, "factor", spacing=1.5, points=(3, 7)))
        return tuple(axes)

    def check(self, size: int) -> None:
        super().check(size)
        if len(self.alpha) != size:
            raise InputError(
                f"common_cause has {len(self.alpha)} alpha factors for {size} units; give one for each number of "
                f"units that an event can fail, from 1 to {size}"
            )
        if size > MOST_ALPHAS:
            raise TooLargeError(f"common_cause takes alpha factors for at most {MOST_ALPHAS} units; give a beta factor")
        if (ranged := sum(not ends.is_point for ends in self.alpha)) > _MOST_RANGED:
            raise TooLargeError(
                f"common_cause has ranges for {ranged} alpha factors, and the limit is {_MOST_RANGED}; give "
                "single values for those that matter least, or a range for a beta factor"
            )

    def shares(self, values: Mapping[str, Floats], size: int, *, within: bool = True) -> Shares:
        """`k α_k / (C(m - 1, k - 1) Σ j α_j)`, with α_k in proportion to `s α_k⁰ + events_k`.

        Troffaes, Walter and Kelly (2014), for tests that are not staggered.
        """
        weights = self._guess(values, within)
        if self.strength:
            weights = [
                values["alpha_strength"] * guess + seen for guess, seen in zip(weights, self.events, strict=True)
            ]
        total = sum(k * weight for k, weight in enumerate(weights, 1))
        return {
            k: np.asarray(k * weight / (math.comb(size - 1, k - 1) * total))
            for k, weight in enumerate(weights, 1)
            if k == 1 or self.alpha[k - 1].high or (self.events and self.events[k - 1])
        }

    def _guess(self, values: Mapping[str, Floats], within: bool) -> list[Floats]:
        """The expert's factors: each in turn is kept to what leaves the others a way to sum to one."""
        lows, highs = np.array(self.alpha).T
        left = np.array(min(max(1, lows.sum()), highs.sum()))
        found = []
        for k in range(len(lows) - 1, 0, -1):
            factor = np.maximum(values.get(f"alpha_{k + 1}", np.array(lows[k])), 0)
            if within and lows[k] < highs[k]:
                factor = np.maximum(np.clip(factor, left - highs[:k].sum(), left - lows[:k].sum()), 0)
            found.append(factor)
            left = left - factor
        return [np.maximum(left, 0) if highs[0] else np.array(0.0), *found[::-1]]

    def centre(self) -> Sharing:
        middles = {axis.name: np.array(sum(axis.ends) / 2) for axis in self.axes}
        alpha = tuple(Interval(float(each), float(each)) for each in self._guess(middles, True))
        return _Alphas(alpha, self.strength and _middle(self.strength), self.events)

    def __str__(self) -> str:
        seen = f" at strength {self.strength}, after {sum(self.events):g} events" if self.strength else ""
        return f"alpha {', '.join(map(str, self.alpha))}{seen}"


@functools.lru_cache(maxsize=1024)
def sizes_of(factors: Sharing, size: int) -> tuple[frozenset[int], frozenset[int]]:
    """The sizes of the events that can happen under some of the factors, and under all."""
    shares = factors.shares(Box(factors.axes).at(factors.corners(), np.zeros(1)).values, size)
    some, every = (frozenset(k for k, share in shares.items() if test(share > 0)) for test in (np.any, np.all))
    return some, every


def _middle(ends: Interval) -> Interval:
    return Interval(sum(ends) / 2, sum(ends) / 2)


def _listed(values: Sequence[Range], name: str) -> Sequence[Range]:
    if not isinstance(values, list | tuple | np.ndarray):
        raise InputError(f"{name} must be a list, with an entry for events that fail 1, 2, ... all units")
    return values
