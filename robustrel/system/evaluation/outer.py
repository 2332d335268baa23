"""Bounds that enclose the true band, whether or not the search found the global optimum.

`cover` reduces each range of strengths to a fine grid. Over a block of that grid, the envelope of a pool's
distribution functions is a law at least as extreme as any in the block, so the structure turns envelopes
into a bound. Blocks are halved until the bound meets the band.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import TooLargeError, located
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Law
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.reliability import ReliabilityBand
from robustrel.wording import reliability as say

_ROUNDING = 1e-9  # a relative allowance, far above the measured error of the laws
_MOST_STRENGTHS = 4096
_MOST_STORED = 2**23  # numbers in the envelopes of one batch of times
_MOST_CELLS = 2**21


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class OuterBand(ReliabilityBand):
    """A reliability band, and bounds outside it that no prior in the sets can cross.

    The true lower reliability lies between `outer_lower` and `lower`, and the true upper between `upper` and
    `outer_upper`. The other attributes are those of `ReliabilityBand`.

    Attributes
    ----------
    outer_lower, outer_upper : ndarray
        The enclosure.
    outer_failure_upper : ndarray
        `1 - outer_lower`, with relative accuracy.
    tolerance : float
        The gap that was aimed for.
    """

    outer_lower: Floats
    outer_upper: Floats
    outer_failure_upper: Floats
    tolerance: float

    @property
    def gap(self) -> Floats:
        """At each time, the larger distance between the band and its enclosure."""
        return np.maximum(self.lower - self.outer_lower, self.outer_upper - self.upper)

    def to_dict(self) -> dict[str, object]:
        """Lists of equal length, ready for JSON or a data frame.

        Returns
        -------
        dict
            The keys of a `ReliabilityBand`, with the outer bounds and `gap`.
        """
        names = ("outer_lower", "outer_upper", "outer_failure_upper", "gap")
        return super().to_dict() | {name: getattr(self, name).tolist() for name in names}

    def _table(self) -> Table:
        band = super()._table()
        names = ["outer_lower", "outer_upper", "outer_failure_upper"]
        rows = [(*row, *(getattr(self, name)[i] for name in names)) for i, row in enumerate(band.rows)]
        return Table(band.title, [*band.columns, *names], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        # Rounded ranges would hide the gaps, which are the point here.
        return [self._table()]

    def _facts(self) -> Iterator[Statement]:
        yield from super()._facts()
        gap = float(self.gap.max(initial=0))
        yield say.outer_bounds_explained(widest_gap=gap)
        if gap > self.tolerance:
            yield say.outer_gap_is_above_tolerance(tolerance=self.tolerance)


def enclose(forecast: Forecast, band: ReliabilityBand, tolerance: float, seconds: float) -> OuterBand:
    """Tighten an enclosure of `band` until it is within `tolerance`, or for about `seconds`.

    The method is ours.
    """
    fails, works, route = band.failure_upper, band.upper, forecast.route
    if any(units.law.posterior.box().grid for units in forecast.working):
        if not (route and route.is_linear):
            raise TooLargeError("outer bounds are not available for a type with this many units or ages")
        start, delays = time.monotonic(), band.times - forecast.now
        # A small failure probability is worth enclosing to a hundred times the tolerance, relatively.
        fails = _proved_bound(forecast, delays, 0, fails, tolerance * np.minimum(1, 100 * fails), start + seconds / 2)
        works = _proved_bound(forecast, delays, 1, works, np.full(len(works), tolerance), start + seconds)
    fails, works = np.minimum(fails * (1 + _ROUNDING), 1), np.minimum(works * (1 + _ROUNDING), 1)
    lower = np.minimum(1 - fails, band.lower)
    inner = {each.name: getattr(band, each.name) for each in fields(band)}
    return OuterBand(**inner, outer_lower=lower, outer_upper=works, outer_failure_upper=fails, tolerance=tolerance)


def _proved_bound(
    forecast: Forecast, delays: Floats, end: int, found: Floats, slack: Floats, deadline: float
) -> Floats:
    """At each delay, a value that the failure probability (end 0) or the reliability (end 1) never exceeds.

    The search has attained `found`, and the aim is a bound within `slack` of that. Each law gives a grid of priors
    and the log of a factor by which a prior between its points can exceed them. So the bound is the greatest value
    on the grids, times the product of those factors.
    """
    # Pools with equal laws share one grid. A pool whose failures help the system is worst for it at the other end.
    keys = [(units.law, 1 - end if forecast.trend(units) < 0 else end) for units in forecast.working]
    pools = dict(zip(keys, forecast.working, strict=True))
    # The grids together may use up a quarter of the relative slack.
    gap = float(np.min((slack + 1e-300) / (found + 1e-300))) / (
        4 * sum(bool(law.posterior.box().grid) for law, _ in keys)
    )
    grids, log_factors = {}, {}
    for key, units in pools.items():
        most = max(16, min(_MOST_STRENGTHS, 2**19 // units.outcomes))
        with located(f"type '{units.name}'"):
            grids[key], log_factors[key] = units.law.posterior.cover(forecast.now, key[1], gap, most)
    factor = math.exp(min(sum(log_factors[key] for key in keys), 700))
    step = _times_per_batch([(math.prod(batch_shape([grids[key]])), units.outcomes) for key, units in pools.items()])
    bounds = np.empty(len(delays))
    for first in range(0, len(delays), step):
        part = slice(first, first + step)
        trees = {
            (law, own_end): _EnvelopeTree(law, priors, forecast.now, delays[part], own_end)
            for (law, own_end), priors in grids.items()
        }
        seconds = (deadline - time.monotonic()) / math.ceil((len(delays) - first) / step)
        targets = (found + 0.99 * slack)[part] / factor
        bounds[part] = _branch_and_bound(
            forecast, [trees[key] for key in keys], end, targets, time.monotonic() + seconds
        )
    return np.maximum(bounds * factor, found)


def _times_per_batch(grids: Sequence[tuple[int, int]]) -> int:
    """For how many times the envelopes fit in memory, given each grid's number of priors and of outcomes."""
    # A lone unit's tree is one node, since its extreme prior is known at each time.
    stored = sum(4 * priors * outcomes if outcomes > 2 else 4096 for priors, outcomes in grids)
    least = 64 if max(outcomes for _, outcomes in grids) == 2 else 1
    return max(least, _MOST_STORED // stored)


class _EnvelopeTree:
    """The envelopes of one pool over nested halves of its grid: node i has the children 2i and 2i + 1."""

    def __init__(self, law: Law, priors: Priors, now: float, delays: Floats, end: int) -> None:
        laws = law.predictive.survivors(priors, np.array(now), delays[None])
        # Survivors in several age groups have no single order, so there each outcome is bounded on its own.
        self._ordered, self._direction = len(law.counts) == 1, 1 - 2 * end
        level = np.cumsum(laws[:: self._direction], axis=0) if self._ordered else laws
        if len(laws) == 2:
            level = level.max(axis=1, keepdims=True)
        self.leaves = 2 ** math.ceil(math.log2(level.shape[1]))
        levels = [level[:, np.minimum(np.arange(self.leaves), level.shape[1] - 1)]]
        while levels[0].shape[1] > 1:
            levels.insert(0, np.maximum(levels[0][:, ::2], levels[0][:, 1::2]))
        self._nodes = np.concatenate([levels[0], *levels], axis=1)

    def envelope(self, nodes: Ints, rows: Ints) -> Floats:
        """The envelope (outcomes, cells) of these nodes at these rows of times. Its total can exceed one."""
        values = self._nodes[:, nodes, rows]
        return np.maximum(np.diff(values, axis=0, prepend=0), 0)[:: self._direction] if self._ordered else values

    def middle(self, nodes: Ints) -> Ints:
        """The leaf in the middle of each node."""
        below = self.leaves >> np.log2(nodes).astype(np.intp)
        return np.asarray(nodes * below + below // 2)


def _branch_and_bound(
    forecast: Forecast, trees: Sequence[_EnvelopeTree], end: int, targets: Floats, deadline: float
) -> Floats:
    """For each time, a value that no combination of grid points exceeds.

    A cell is a time (`rows`) with one node of each pool's tree (`nodes`, of shape (cells, pools)). It is settled once
    its bound is within the time's target, or it cannot be halved. The cells furthest above their targets go first.
    """
    assert forecast.route
    evaluator, side = forecast.route.evaluator, 1 - end
    divisible = [k for k, tree in enumerate(trees) if tree.leaves > 1]
    leaves = np.array([tree.leaves for tree in trees])
    batch = max(64, 2**20 // sum(pool.outcomes for pool in forecast.working))

    def laws_of(rows: Ints, nodes: Ints) -> tuple[list[Floats], Floats]:
        envelopes = [tree.envelope(nodes[:, k], rows) for k, tree in enumerate(trees)]
        masses = np.array([envelope.sum(axis=0) for envelope in envelopes])
        laws = [envelope / mass for envelope, mass in zip(envelopes, masses, strict=True)]
        return laws, masses

    def bound(rows: Ints, nodes: Ints) -> Floats:
        laws, masses = laws_of(rows, nodes)
        return np.asarray(evaluator.evaluate(laws)[side] * masses.prod(axis=0))

    rows, nodes = np.arange(len(targets)), np.ones((len(targets), len(trees)), dtype=np.intp)
    values, settled, size = bound(rows, nodes), np.zeros(len(targets)), 64
    while True:
        done = (values <= targets[rows]) | (nodes >= leaves).all(axis=1)
        done |= time.monotonic() > deadline or nodes.size > 4 * _MOST_CELLS
        np.maximum.at(settled, rows[done], values[done])
        order = np.flatnonzero(~done)[np.argsort(targets[rows[~done]] / values[~done])]
        if not order.size:
            return settled
        chosen, waiting = order[:size], order[size:]
        size = min(2 * size, batch)
        # Halve the pool whose envelope overshoots its own middle law the most.
        laws, masses = laws_of(rows[chosen], nodes[chosen])
        excess = np.full((len(trees), len(chosen)), -np.inf)
        for k, given in zip(divisible, evaluator.marginals(laws, divisible), strict=True):
            middle = trees[k].envelope(trees[k].middle(nodes[chosen, k]), rows[chosen])
            overshoot = (given[side] * (laws[k] * masses[k] - middle)).sum(axis=0)
            width = 1e-3 * (values[chosen] - targets[rows[chosen]]) / nodes[chosen, k]
            excess[k] = np.where(nodes[chosen, k] < leaves[k], np.maximum(overshoot, width), -np.inf)
        halves, owners = np.repeat(nodes[chosen], 2, axis=0), np.repeat(rows[chosen], 2)
        each, pool = np.arange(len(halves)), np.repeat(excess.argmax(axis=0), 2)
        halves[each, pool] = 2 * halves[each, pool] + each % 2
        values = np.concatenate([values[waiting], bound(owners, halves)])
        rows, nodes = np.concatenate([rows[waiting], owners]), np.concatenate([nodes[waiting], halves])
