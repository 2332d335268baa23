"""The long-run answers for a fleet: for each asset, how long to wait, and what waiting one period would cost.

The assets share one design and one set of rates, and differ in their ages and failed units. Equal assets are judged
once, and the rest in batches. The cost of waiting (`waiting.py`) is kept for each of a grid of priors, so that a
ranking of the assets can be checked under every one of them.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.long_run.stopping import Stopping
from robustrel.maintenance.long_run.timing import lowest
from robustrel.maintenance.long_run.waiting import Sequels, WaitingCosts
from robustrel.numerics.distinct import distinct
from robustrel.numerics.search import grid_points
from robustrel.system.model.state import State

BATCH = 2000  # assets
_WORTH_A_SURFACE = 40  # assets
_MOST_PRIORS = 256
_NARROW = 0.1  # a range of log rates so small that its ends are enough to try


@dataclass(frozen=True)
class Verdicts:
    """For each working asset: its wait, and what waiting one period is expected to cost."""

    cases: Cases
    delays: Floats
    waiting: Floats
    """The least and the greatest cost (assets, 2) over the prior sets."""
    by_prior: Floats
    """The cost (assets, priors) under each of a grid of priors."""

    @property
    def can_degrade(self) -> Bools:
        """Whether some working component could fail and leave the system working."""
        return np.asarray(self.cases.spare.any(axis=0))

    def hold(self, picks: Ints, places: int, rivals: Bools) -> Bools:
        """Whether each pick is, under every prior, worth replacing and among the `places` rivals most worth it."""
        ranked = np.sort(self.by_prior[rivals], axis=0)
        bar = ranked[max(len(ranked) - max(places, 1), 0)]
        return np.asarray((self.waiting[picks, 0] > 0) & (self.by_prior[picks] >= bar - 1e-9 * np.abs(bar)).all(axis=1))

    def tied(self, picks: Ints) -> Ints:
        """The assets whose wait costs what the last pick's does under every prior, unless all of them are picked."""
        if not picks.size:
            return picks
        same = np.flatnonzero(np.isclose(self.by_prior, self.by_prior[picks[-1]], rtol=1e-9, atol=0).all(axis=1))
        return same[:0] if np.isin(same, picks).all() else same


def is_quick(policy: LongRunPolicy) -> bool:
    """Whether thousands of assets can be judged in one batch."""
    return policy.design.is_proportional and policy.stopping.is_monotone


def verdicts(
    policy: LongRunPolicy, states: Sequence[State], period: float, spread: Callable[..., list[Floats]]
) -> Verdicts:
    """Judge the working assets whose histories are `states`.

    `policy` is that of a new system that knows the fleet's lives, and `spread` is `map_batches` with its options.
    """
    design = policy.design
    cases, nows = design.cases(states), np.array([state.now for state in states])
    first, row = distinct(np.vstack([nows, cases.down, cases.ages]).T)
    quick = is_quick(policy)
    if design.is_proportional and len(first) > _WORTH_A_SURFACE:
        # An asset's own survival lowers the rates a little further.
        ages = np.array([cases.ages.max(), cases.ages.max() + 8 * design.typical_life])
        lows = [
            kind.span(np.zeros(1), np.diff(kind.curve(ages)[0]) * len(kind.places))[0][0]
            for kind in design.proportional
        ]
        policy.stopping.interpolate(np.array(lows), policy.extremes[1], 2e-5 if quick else 3e-4)
    # Each asset travels to a worker as one row of numbers, which `_judged` takes apart.
    items = list(np.vstack([nows, cases.ages, cases.down, cases.critical]).T[first])
    found = np.array(
        spread(
            functools.partial(_judged, policy, period, _grid_of_priors(policy), Sequels(design)),
            items,
            least=BATCH if quick else BATCH // 200 + 1,
        )
    )
    return Verdicts(cases, found[row, 0], found[row, 1:3], found[row, 3:])


def _grid_of_priors(policy: LongRunPolicy) -> Floats:
    """A grid on the prior sets; or, if that would be too large, some of its corners."""
    design, size = policy.design, len(policy.design.owners)
    if not size:
        return np.zeros((1, 0))
    narrow = design.is_proportional and np.ptp(policy.extremes, axis=0).max() < _NARROW
    per_axis = 2 if narrow else min(int(_MOST_PRIORS ** (1 / size) + 1e-9), 9)
    if per_axis > 1 and per_axis**size <= _MOST_PRIORS:
        return grid_points((per_axis,) * size)
    corners = np.random.default_rng(0).integers(2, size=(_MOST_PRIORS - 2, size))
    return np.vstack([corners, np.outer([0.0, 1.0], np.ones(size))])


def _judged(
    policy: LongRunPolicy, length: float, priors: Floats, sequels: Sequels, batch: Sequence[Floats]
) -> list[Floats]:
    """For each asset: its wait, the bounds on the cost of waiting, and that cost under each of the priors."""
    policy, columns = policy.afresh(), np.transpose(batch)
    design, stopping, size = policy.design, policy.stopping, len(batch)
    ages, down, critical = np.split(columns[1:], 3)
    cases = Cases(
        ages, down > 0, critical > 0, np.zeros(ages.shape, dtype=bool), np.zeros((2, len(design.kinds), size))
    )
    waits = policy.waits(cases, columns[0])
    # An asset that is not due yet waits only until it is, unless a step allows no decision before the period ends.
    shares = np.where((waits > 0) & (not policy.terms.step), np.minimum(waits / length, 1), 1)
    waiting = WaitingCosts(stopping, sequels, cases, length, shares, policy.extremes[1])

    rates, each = design.rates(priors), np.arange(size)
    least = stopping.least(rates)
    by_prior = waiting(each.repeat(len(rates)), np.tile(rates, (size, 1)), np.tile(least, size)).reshape(size, -1)
    ends = np.array([by_prior.min(axis=1), -by_prior.max(axis=1)])
    if not _grid_is_enough(design, rates):
        ends = np.minimum(ends, _searched_ends(stopping, waiting, size))
    return list(np.column_stack([waits, ends[0], -ends[1], by_prior]))


def _grid_is_enough(design: Design, rates: Floats) -> bool:
    """Whether the grid of priors with these `rates` shows the extremes: it has four points an axis, or is narrow."""
    if not design.is_proportional:
        return False
    is_fine = len(design.owners) <= math.log(_MOST_PRIORS, 4)
    return is_fine or bool(np.ptp(rates, axis=0).max() < _NARROW and len(rates) < _MOST_PRIORS)


def _searched_ends(stopping: Stopping, waiting: WaitingCosts, size: int) -> Floats:
    """The least cost of waiting over the prior sets, and minus the greatest, (2, assets)."""
    design, unit = stopping.design, stopping.costs.preventive

    def signed(rows: Ints, points: Floats) -> Floats:
        rates = design.rates(points)
        return np.where(rows < size, 1, -1) * waiting(rows % size, rates, stopping.least(rates)) / unit

    free = np.ones(len(design.owners), dtype=bool)
    return unit * lowest(design, signed, np.zeros((2 * size, len(free))), free)[0].reshape(2, size)
