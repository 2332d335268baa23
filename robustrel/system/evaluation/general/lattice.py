"""Mixing exact solutions over the posteriors, by a trapezoid rule in each log rate.

The nodes are fixed for the whole prior set, so each chain is solved once and a prior only changes the weights. Towards
low rates, where little mass is left, the steps widen. A posterior that is too narrow for them gets a Gauss rule of its
own.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.cache import SizedCache
from robustrel.laws.parameters import Parameters
from robustrel.laws.priors import Priors, pick
from robustrel.numerics.distinct import distinct
from robustrel.system.evaluation.general.belief import Belief
from robustrel.system.evaluation.general.module import Points

_WORTH_KEEPING = 64  # nodes of a table, so that it is solved on its own and can be found again
_BATCH = 2048  # points of smaller tables that are solved at once
_CHUNK = 2**21
_UNDERFLOW, _DEEPEST = -600.0, 24  # a log rate, and the log of how far below the bulk the nodes then go
_TABLES_HELD, _BYTES_HELD = 16, 2**27


class Fineness(NamedTuple):
    """How fine a rule is."""

    digits: float
    """About how many are kept."""
    reach: float
    """The normal score out to which the nodes go."""
    easing: float
    """The length in the log rate over which the steps double."""
    most_steps: int
    """Across the bulk of the posteriors."""


FINE, COARSE = Fineness(7.5, 6.3, 1.5, 72), Fineness(4.5, 4.6, 1.0, 24)


class LatticeRule:
    """The nodes of one pool. An outage takes at most `degree` of its failures, so its chance rises like that power."""

    def __init__(self, belief: Belief, degree: int, fineness: Fineness) -> None:
        self.belief, self._degree, self._fineness = belief, degree, fineness
        self.own_size = 1 if belief.is_certain else min(math.ceil(fineness.digits) + 2 * degree, 40)
        self.nodes = self._steps = np.empty(0)
        if not belief.is_certain:
            self.nodes, self._steps = self._shared_nodes()

    def _step_for(self, spread: Floats) -> Floats:
        """The step that a posterior needs whose log rate has this standard deviation.

        A gamma law of shape a, times that power of the rate, aliases by `|Γ(a + degree + iω)|` with `ω = 2π / step`.
        Where an outage is no longer rare, the integrand is smooth only within `π / (2 degree)` of the real line.
        """
        log_error, degree = self._fineness.digits * math.log(10), self._degree
        squared = 2 * log_error * (1 / np.maximum(spread, 1e-12) ** 2 + degree) + (0.4 * log_error) ** 2 * (
            1 + degree**2 / 2
        )
        return np.asarray(2 * math.pi / np.sqrt(squared))

    def _shared_nodes(self) -> tuple[Floats, Floats]:
        """The nodes `start + u - easing exp(-u / easing)` for even u, and the step at each.

        All is rounded, so that like posteriors get the same nodes.
        """
        _, reach, easing, most_steps = self._fineness
        lowest, below, median, above, highest = self.belief.at_corners(-reach, -1, 0, 1, reach).log_rate.T
        spreads = (above - below) / 2
        # A quantile that underflows can have much of the mass below it.
        bottom = float(lowest.min()) if lowest.min() > _UNDERFLOW else -math.inf
        # The power of the rate moves the weight of the integrand up.
        top = float((highest + np.log1p(self._degree * np.minimum(spreads**2, 0.13))).max())
        start = math.floor(max(median.min(), top - 16) - 2 * easing)
        step = max(float(self._step_for(spreads).min()), (top - max(lowest.min(), start + 2 * easing)) / most_steps)
        step = 2 ** (math.floor(8 * math.log2(step)) / 8)

        def place(log_rate: float) -> float:
            """The u of a log rate, in steps."""
            u = np.linspace(-_DEEPEST * easing, max(top - start, 0) + easing, 8000)
            return float(np.interp(log_rate, start + u - easing * np.exp(-u / easing), u)) / step

        u = step * np.arange(2 * math.floor(place(bottom) / 2), 2 * math.ceil(place(top) / 2) + 1)
        return start + u - easing * np.exp(-u / easing), step * (1 + np.exp(-u / easing))

    def weights(self, priors: Priors, size: int) -> tuple[Floats, Floats]:
        """For a flat batch of that size: the weights (G, shared nodes), and the log rates (G, own size) of each
        prior's own rule, which are nan where the shared nodes serve."""
        own = np.full((size, self.own_size), np.nan)
        if self.belief.is_certain:
            return np.empty((size, 0)), np.broadcast_to(self.belief.at_scores(priors, np.zeros(1)).log_rate, own.shape)
        columns = np.transpose([np.broadcast_to(values, size) for values in priors.values.values()])
        first, place = distinct(columns)
        few = pick(priors, first)
        below, above = self.belief.at_scores(few, np.array([-1.0, 1.0])).log_rate.T
        step = np.interp(np.maximum(below, above - 1), self.nodes, self._steps)
        is_narrow = (step > 1.3 * self._step_for((above - below) / 2)) & (above - below < 1.5)
        if is_narrow.any():
            found = self.belief.at_scores(pick(few, np.flatnonzero(is_narrow)), hermegauss(self.own_size)[0]).log_rate
            own[is_narrow[place]] = found[is_narrow.cumsum()[place[is_narrow[place]]] - 1]
        density = self.belief.log_density(few, self.nodes)
        weights = np.exp(density - density.max(axis=1, keepdims=True)) * self._steps
        return (weights / weights.sum(axis=1, keepdims=True))[place], own

    @property
    def own_weights(self) -> Floats:
        """The weights of a prior's own rule."""
        weights = hermegauss(self.own_size)[1]
        return np.asarray(weights / weights.sum())

    def __len__(self) -> int:
        return max(len(self.nodes), self.own_size)


class _Choice(NamedTuple):
    """One pool's rules for a batch of priors."""

    rule: LatticeRule
    priors: Priors
    weights: Floats
    own_nodes: Floats

    def nodes(self, members: Ints) -> Floats:
        """The log rates (members, nodes) of these priors, which all have a rule of their own or all do not."""
        own = self.own_nodes[members]
        return np.tile(self.rule.nodes, (len(members), 1)) if np.isnan(own[0, 0]) else own

    def weights_of(self, members: Ints) -> Floats:
        is_shared = np.isnan(self.own_nodes[members[0], 0])
        return self.weights[members] if is_shared else np.tile(self.rule.own_weights, (len(members), 1))


class Lattice:
    """The mean over the posteriors of what `solve` gives for known parameters.

    That takes points whose arrays broadcast, and T times, and gives (outputs, *points, T).
    """

    def __init__(self, rules: Sequence[LatticeRule], solve: Callable[[Points, Floats], Floats]) -> None:
        self.rules, self._solve = rules, solve
        # A search moves the weights far more often than the nodes or the times.
        self._held: SizedCache[Floats] = SizedCache(entries=_TABLES_HELD, size=_BYTES_HELD)

    def means(self, priors: Sequence[Priors], times: Floats, asked: Bools) -> Floats:
        """The means (outputs, G, T) for a flat batch of G priors for each pool, at least where `asked` (G, T)."""
        choices = [
            _Choice(rule, own, *rule.weights(own, len(asked))) for rule, own in zip(self.rules, priors, strict=True)
        ]
        found = np.empty(0)
        for batch in _batches(choices):
            when = np.flatnonzero(asked[np.concatenate(batch)].any(axis=0))
            leaders = np.array([members[0] for members in batch])
            nodes = len(batch) * math.prod(each.nodes(leaders[:1]).size for each in choices)
            for part in np.array_split(when, min(len(when), 1 + nodes * len(when) // _CHUNK)):
                tables = self._tables(choices, leaders, times[part])
                if not found.size:
                    found = np.zeros((len(tables), *asked.shape))
                for number, members in enumerate(batch):
                    weights = [each.weights_of(members) for each in choices]
                    found[:, members[:, None], part] = _contracted(tables[:, number], weights)
        return found

    def _tables(self, choices: Sequence[_Choice], leaders: Ints, times: Floats) -> Floats:
        """The solutions (outputs, leaders, N_1, ..., N_K, T) on the nodes of these priors."""
        points = {}
        for axis, each in enumerate(choices, 1):
            along = [len(leaders), *[1] * len(choices)]
            terms = {key: each.priors.values[key][leaders].reshape(along) for key in each.rule.belief.terms}
            along[axis] = -1
            log_rates = each.nodes(leaders).reshape(along)
            points[each.rule.belief.pool.name] = Parameters(log_rates, np.ones(1))._asdict() | terms
        whole = np.broadcast_shapes(*(own["log_rate"].shape for own in points.values()))
        arrays = [times, *(values for own in points.values() for values in own.values())]
        key = tuple((values.shape, values.tobytes()) for values in arrays)
        if (found := self._held.get(key)) is None:
            found = np.ascontiguousarray(self._solve(points, times))
            self._held.put(key, found, found.nbytes)
        return np.broadcast_to(found, (len(found), *whole, len(times)))


def _batches(choices: Sequence[_Choice]) -> Iterator[list[Ints]]:
    """The priors in sets that have the same nodes and terms, and those sets in batches to solve together."""
    is_shared = np.transpose([np.isnan(each.own_nodes[:, 0]) for each in choices])
    columns = [np.nan_to_num(each.own_nodes[:, [0, -1]]) for each in choices]
    columns += [each.priors.values[key][:, None] for each in choices for key in each.rule.belief.terms]
    first, place = distinct(np.hstack([is_shared, *columns]))
    sets = np.split(np.argsort(place, kind="stable"), np.bincount(place).cumsum()[:-1])
    kinds = distinct(is_shared[first])[1]
    for kind in range(kinds.max() + 1):
        alike = [sets[number] for number in np.flatnonzero(kinds == kind)]
        nodes = math.prod(each.nodes(alike[0][:1]).size for each in choices)
        step = 1 if nodes >= _WORTH_KEEPING and is_shared[alike[0][0]].any() else max(_BATCH // nodes, 1)
        yield from (alike[start : start + step] for start in range(0, len(alike), step))


def _contracted(table: Floats, weights: Sequence[Floats]) -> Floats:
    """The means (outputs, G, T) of a table (outputs, N_1, ..., N_K, T), under each pool's weights (G, N_k)."""
    flat = table.reshape(len(table), -1, table.shape[-1])
    size, step = len(weights[0]), max(_CHUNK // flat.shape[1], 1)
    parts = []
    for start in range(0, size, step):
        joint = weights[0][start : start + step]
        for own in weights[1:]:
            joint = (joint[:, :, None] * own[start : start + step, None]).reshape(len(joint), -1)
        parts.append(joint @ flat)
    return np.concatenate(parts, axis=1)
