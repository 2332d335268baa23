"""Whether a repaired system's mean time to its first outage is infinite, which no grid of times could tell.

A pool's rate is as low as `t^-s` with a chance like `t^(-q s)`, where q is the tail of one of its lives. Outages then
come at a rate like `t^-w`, where w is the least sum of s over the failures in a cut set. A unit that is not put right
has failed by t unless s is 1. So the system lasts until t with a chance like `t^-Q`, where Q is the least `Σ q s` that
gives `w = 1`, and the mean is infinite if Q is at most 1. The argument is ours.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.structure import Structure, lightest_cut

_ROUNDING = 1e-9
_NUDGE = 1e-6


class Tail(NamedTuple):
    """One pool's part in the argument."""

    units: Sequence[str]
    exponent: float
    """The q of one life."""
    is_restored: bool
    """Whether every failure is put right in the end."""
    together: Sequence[tuple[Sequence[str], int]]
    """Sets of units of which one event can fail several, and how many."""


def lasts_for_ever_on_average(structure: Structure, tails: Sequence[Tail]) -> bool:
    """Whether the mean time to an outage is infinite."""
    restored = [tail for tail in tails if tail.is_restored and math.isfinite(tail.exponent)]
    for_good = [tail for tail in tails if not tail.is_restored and tail.exponent <= 1 + _ROUNDING]
    free = [tail for tail in for_good if not tail.exponent]
    others = [tail for tail in for_good if tail.exponent]

    def can_last(lasting: Sequence[Tail], candidates: Sequence[Tail], budget: float) -> bool:
        """Whether these pools lasting, and perhaps some `candidates` too, leaves enough for the restored ones."""
        weights = dict.fromkeys(structure.components, 0.0) | {unit: 1.0 for tail in lasting for unit in tail.units}
        if _greatest_weight(structure, weights, restored, budget) >= 1 - _ROUNDING:
            return True
        return any(
            can_last([*lasting, tail], candidates[place + 1 :], budget - tail.exponent)
            for place, tail in enumerate(candidates)
            if tail.exponent <= budget + _ROUNDING
        )

    return can_last(free, others, 1.0)


def _greatest_weight(structure: Structure, fixed: Mapping[str, float], pools: Sequence[Tail], budget: float) -> float:
    """The greatest w, up to 1, for `Σ q s <= budget`. It is concave in s, so cutting planes find it."""
    from scipy.optimize import linprog

    def weight(powers: Floats) -> float:
        own = {unit: float(power) for pool, power in zip(pools, powers, strict=True) for unit in pool.units}
        events = [
            (units, most, float(s)) for pool, s in zip(pools, powers, strict=True) for units, most in pool.together
        ]
        return _lightest(structure, {**fixed, **own}, events, 2.0)

    exponents, planes = np.array([pool.exponent for pool in pools]), []
    powers = max(budget, 0) / exponents
    if not pools or weight(powers) < 1 - _ROUNDING:
        return weight(powers)
    most = 1.0
    powers = powers / len(pools)
    while (reached := weight(powers)) < most - 10 * _NUDGE * len(structure.components):
        # Just off the point, so that one cut set is the lightest and its slopes can be read.
        near = powers + _NUDGE * np.sqrt(np.arange(2, len(pools) + 2))
        slopes = np.round(
            [(weight(near + 1e-3 * _NUDGE * step) - weight(near)) / (1e-3 * _NUDGE) for step in np.eye(len(pools))]
        )
        planes.append(([*-slopes, 1], round(weight(near) - slopes @ near)))
        rows, limits = zip(*planes, ([*exponents, 0], budget), strict=True)
        *best, most = linprog([*0 * exponents, -1], rows, limits, bounds=(0, 1)).x
        powers = np.array(best)
    return max(reached, most)


def _lightest(
    structure: Structure, weights: Mapping[str, float], events: Sequence[tuple[Sequence[str], int, float]], limit: float
) -> float:
    """The weight of the lightest cut set, or else `limit`. An event fails several units for the weight of one."""
    least = min(lightest_cut(structure, weights), limit)
    for place, (units, most, weight) in enumerate(events):
        left = [unit for unit in units if weights.get(unit)]
        for struck in itertools.combinations(left, min(most, len(left))) if len(left) > 1 else ():
            if weight < least:
                after = {**weights, **dict.fromkeys(struck, 0.0)}
                least = min(least, weight + _lightest(structure, after, events[place:], least - weight))
    return least
