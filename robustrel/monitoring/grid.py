"""The ties on a grid of a few pools' log rates, where they are too many to multiply out. The method is ours.

The grid is uniform in u, where `log r = u - exp(knee - u)`, which spends few nodes on the long tail of small rates.
It closes in on the posteriors of all the corners of the prior sets, until the trapezoid rule errs by about 1e-5.
"""

import functools
import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.monitoring.factors import Tie
from robustrel.monitoring.joint import Coupling, Question, Summed, conditionals, scaled
from robustrel.monitoring.mixture import Mixture, expanded
from robustrel.monitoring.rates import RateLaw, RateRule
from robustrel.numerics.binomial import joint
from robustrel.numerics.gauss import GaussRule

MOST_NODES = 4_000_000
_MOST_WORK = 4e9  # nodes times records
_FIRST_NODES = 50_000
_MOST_TERMS = 500  # of one record
_ROUNDS = 16
_COARSE_ROUNDS = 3
_LOG_TAIL = -16.0  # an axis ends where the posterior mass of a node falls below this
_MOST_MASS_AT_END = 1e-6
_RECORDS_PER_LOG = 8


class _Axis(NamedTuple):
    """One pool's axis: `size` nodes between two log rates. Below the `knee` they lie ever further apart."""

    low: float
    high: float
    knee: float
    size: int

    def places(self) -> Floats:
        """The values of u."""
        fine = np.linspace(max(self.low, self.knee - 5), max(self.high, self.knee) + 1, 2000)
        low, high = np.interp(self[:2], fine - np.exp(self.knee - fine), fine).tolist()
        return np.linspace(float(low), float(high), self.size)

    def rule(self) -> RateRule:
        """The trapezoid rule in u, as nodes and steps in the log rate."""
        places = self.places()
        stretch = np.exp(self.knee - places)
        return RateRule(places - stretch, np.log((places[1] - places[0]) * (1 + stretch)))


class Grid(Coupling):
    """The likelihood of the ties at every node. A pool's factors are its nodes, and a known rate has just one."""

    def __init__(
        self, records: Sequence[tuple[float, Mixture]], axes: Sequence[_Axis], rates: Sequence[RateLaw]
    ) -> None:
        self.records, self.axes, self.method, self.size = records, axes, "grid", math.prod(s.size for s in axes)
        self.rules = [axis.rule() if axis.size > 1 else RateRule() for axis in axes]
        nodes = [rate.weighed(rule, rate.centre)[0] for rate, rule in zip(rates, self.rules, strict=True)]
        self._scales = [np.zeros(len(own)) for own in nodes]
        self._logs = self._log_likelihood(nodes)
        # The likelihood is `values` times a scale along each axis, so that `values` neither overflows nor vanishes.
        for k, scale in enumerate(self._scales):
            top = self._logs.max(axis=tuple(set(range(len(nodes))) - {k}), keepdims=True)
            self._logs -= top
            scale += top.ravel()
        self.values = scaled(self._logs.ravel())[1].reshape(self._logs.shape)

    def _log_likelihood(self, nodes: Sequence[Floats]) -> Floats:
        """That of all the records (*axes), apart from what goes into the scales."""
        sizes, half = list(map(len, nodes)), len(nodes) // 2
        logs = np.zeros((math.prod(sizes[:half]), math.prod(sizes[half:])))
        # Logarithms cost the most, so a few records share one. Rows go in blocks that the processor's cache holds.
        for count, alike in itertools.groupby(self.records, lambda record: record[0]):
            while halves := [self._halves(*record, nodes) for record in itertools.islice(alike, _RECORDS_PER_LOG)]:
                for rows in np.array_split(np.arange(len(logs)), min(logs.size // 2**14 + 1, len(logs))):
                    product = functools.reduce(operator.imul, (left[rows] @ right for left, right in halves))
                    logs[rows[0] : rows[-1] + 1] += count * np.log(product + 1e-300)
        return logs.reshape(sizes)

    def _halves(self, count: float, record: Mixture, nodes: Sequence[Floats]) -> tuple[Floats, Floats]:
        """A record's likelihood as the product of two matrices, each over half the pools. Its scales join ours."""
        top, weights = scaled(record.log_weights)
        left, right = [weights[None]], [np.ones((1, len(weights)))]
        for k, (factors, own) in enumerate(zip(record.factors, nodes, strict=True)):
            scale, values = scaled(factors.at(own), axis=0)
            self._scales[k] += count * (scale + top if k == 0 else scale)
            (left if k < len(nodes) // 2 else right).append(values[factors.index].T)
        return joint(left), np.ascontiguousarray(joint(right).T)

    def factors(self, k: int, log_rates: Floats) -> tuple[Floats, Floats]:
        """See `Coupling`."""
        return self._scales[k], np.eye(len(log_rates))

    def sums_over_others(
        self, question: Question, pools: Mapping[int, Summed], wanted: list[int]
    ) -> tuple[float, list[Floats]]:
        """See `Coupling`. The structure is evaluated at every combination of the tied pools' outcomes."""
        tied, times = range(len(self.rules)), question.times
        sizes = [len(pools[k].law) for k in tied]

        def structure() -> list[Floats]:
            """Both probabilities (2, outcomes, *sizes, times): given no further pool, then given each untied one."""
            picks = np.indices(sizes).reshape(len(sizes), -1).repeat(times, axis=1)
            laws = [
                np.eye(sizes[k])[:, picks[k]] if k in tied else np.tile(pools[k].law[:, 0], math.prod(sizes))
                for k in question.gains
            ]
            return [own.reshape(2, -1, *sizes, times) for own in conditionals(question, laws, [-1, *untied])]

        def without(others: tuple[int, ...]) -> Floats:
            """The grid (times, *axes) with these pools' nodes summed into their outcomes."""
            if not others:
                return self.values[None]
            own, key = pools[others[-1]], tuple(pools[k].key for k in others)
            (grid,) = self.cached(
                key, lambda: [_summed(without(others[:-1]), others[-1], (own.law * own.mass[:, None]).T)]
            )
            return grid

        untied, sums = [k for k in wanted if k not in tied], []
        plain, *rest = self.cached((question, *untied, *(pools[k].key for k in pools if k not in tied)), structure)
        for k in wanted:
            grid = without(tuple(other for other in tied if other != k))
            if k in tied:
                before, after = math.prod(sizes[:k]), math.prod(sizes[k + 1 :])
                grid = grid.reshape(len(grid), before, -1, after)
                # s: works or fails; a, b: the outcomes of the pools before and after; l, q: own outcome and node.
                sums.append(np.einsum("salbt,taqb->slqt", plain.reshape(2, before, -1, after, times), grid))
            else:
                sides = rest[untied.index(k)] * np.moveaxis(grid, 0, -1)
                sums.append(sides.reshape(*sides.shape[:2], 1, -1, times).sum(axis=3))
        masses = {k: pools[k].mass.item() for k in pools if k not in tied}
        return sum(map(math.log, masses.values())), [
            own / masses.get(k, 1) for k, own in zip(wanted, sums, strict=True)
        ]

    def refined_axes(self, rates: Sequence[RateLaw]) -> tuple[list[_Axis], bool]:
        """The axes that the posteriors at the corners of the sets call for, and whether this grid is as good."""
        rules = [rate.weighed(rule, rate.corners) for rate, rule in zip(rates, self.rules, strict=True)]
        logs = [log_weights + scale for (_, log_weights), scale in zip(rules, self._scales, strict=True)]
        weights = [scaled(own)[1] for own in logs]
        found = {k: self._marginal(k, logs, weights) for k, axis in enumerate(self.axes) if axis.size > 1}
        # A coarse grid can step over a peak, which then looks lower by up to an eighth of the curvature.
        least_mass = math.exp(max(_LOG_TAIL - sum(curvature for _, curvature in found.values()) / 8, -290))
        axes, is_good = list(self.axes), True
        for k, (mass, curvature) in found.items():
            axes[k], was_good = _refined(axes[k], rules[k][0], mass, curvature, least_mass)
            is_good &= was_good
        return axes, is_good

    def _marginal(self, k: int, log_weights: Sequence[Floats], weights: Sequence[Floats]) -> tuple[Floats, float]:
        """Pool k's posteriors (other pools' corners, own corners, nodes), and their greatest mean log curvature.

        That curvature, per step squared, sets the aliasing error of the trapezoid rule.
        """

        def summed(values: Floats) -> Floats:
            grid = values[None]
            for other in set(range(len(weights))) - {k}:
                grid = _summed(grid, other, weights[other].T[None])
            return np.asarray(np.moveaxis(grid[0], k, -1).reshape(-1, 1, values.shape[k]) * weights[k])

        mass = summed(self.values)
        curved = summed(self.values * _curvature(self._logs, k)) + mass * _curvature(log_weights[k], 1)
        total = np.maximum(mass.sum(axis=2, keepdims=True), 1e-300)
        return mass / total, max(float((curved / total).sum(axis=2).max()), 0)


def _refined(axis: _Axis, nodes: Floats, mass: Floats, curvature: float, least_mass: float) -> tuple[_Axis, bool]:
    """The axis that suits these marginal posteriors, and whether the present one is fine and wide enough."""
    peak = mass.max(axis=(0, 1))
    spacing = np.ptp(axis.places()) / (axis.size - 1)
    # On a normal density of variance v, the step h errs by exp(-2 π² v / h²), which is exp(-12.5) for this one.
    # The 120 bounds the step where the posterior is too flat to look normal.
    step = 2 * math.pi / math.sqrt(25 * curvature / spacing**2 + 120)
    is_good = bool(spacing < 1.15 * step and peak[[0, -1]].max() < _MOST_MASS_AT_END)
    # The new axis reaches one node beyond the mass, or further if that lies at an end.
    first, last = np.flatnonzero(peak > least_mass)[[0, -1]]
    wider = np.concatenate([[nodes[0] - np.ptp(nodes) / 4], nodes, [nodes[-1] + np.ptp(nodes) / 8]])
    # The knee lies below the bulk of every posterior. It is not moved by a little, so that the rounds come to rest.
    knee = nodes[(mass.cumsum(axis=2) > 0.3).argmax(axis=2).min()] - 1
    ends = _Axis(wider[first], wider[last + 2], knee if abs(knee - axis.knee) > 0.7 else axis.knee, 2)
    return ends._replace(size=math.ceil(np.clip(np.ptp(ends.places()) / step, 4, 3 * len(nodes))) + 1), is_good


def fitted_grid(ties: Sequence[Tie], rates: Sequence[RateLaw], grid: Grid | None) -> Grid | None:
    """A grid that suits these laws, which may be the one given. None if it would be too large."""
    coarse = min(int(_FIRST_NODES ** (1 / max(sum(rate.law.posterior.learns for rate in rates), 1))), 200)
    if grid is None:
        if coarse < 8 or not all(rate.law.posterior.learns or rate.law.posterior.is_precise for rate in rates):
            return None
        records = []
        for count, single in (each for tie in ties for each in _single_records(tie)):
            if (record := expanded([single], len(rates), _MOST_TERMS)) is None:
                return None
            records.append((count, record))
        grid = Grid(records, [_first_axis(rate, coarse) for rate in rates], rates)
    for number in range(_ROUNDS):
        axes, is_good = grid.refined_axes(rates)
        if is_good:
            return grid
        if number < _COARSE_ROUNDS and any(new.knee != old.knee for new, old in zip(axes, grid.axes, strict=True)):
            # While the posteriors are still being found, a coarse grid shows where they are.
            axes = [axis._replace(size=min(axis.size, coarse + 2)) for axis in axes]
        if math.prod(axis.size for axis in axes) > min(MOST_NODES, _MOST_WORK / len(grid.records)):
            break
        grid = Grid(grid.records, axes, rates)
    return None


def _single_records(tie: Tie) -> list[tuple[float, Tie]]:
    """The records one by one, each with a count.

    If they differ only in their length, the log likelihood is smooth in its log, and a Gauss rule stands for them.
    """
    table, counts = np.vstack([tie.log_widths, tie.log_hazards]), np.ones(tie.log_widths.shape[1])
    size, places = 10 + math.ceil(4 * np.ptp(tie.log_widths, axis=1).max()), table[0] - table[0].mean()
    if len(np.unique(places)) > 2 * size:
        middle, slopes = table.mean(axis=1, keepdims=True), (table @ places / (places @ places))[:, None]
        if np.allclose(table, middle + slopes * places, rtol=0, atol=1e-9):
            nodes, counts = GaussRule(places, counts).at(size)
            table = middle + slopes * nodes
    return [(n, Tie(*tie[:3], *np.split(own[:, None], 2))) for n, own in zip(counts.tolist(), table.T, strict=True)]


def _first_axis(rate: RateLaw, size: int) -> _Axis:
    """The axis to start from, which suits the pool's posteriors without the ties."""
    corners = rate.at(rate.corners)
    if corners.a is None:
        return _Axis(0, 0, 0, 1)
    left, right, _ = corners.window(0, np.array(-np.inf))
    return _Axis(left.min(), right.max(), np.min(np.log(corners.a) - corners.log_b) - 1.5, size)


def _summed(grid: Floats, k: int, law: Floats) -> Floats:
    """A grid (times or 1, *axes) with axis k summed against a law (times, nodes, outcomes)."""
    times, nodes, outcomes = law.shape
    flat, law = grid.reshape(len(grid), math.prod(grid.shape[1 : k + 1]), nodes, -1), law.swapaxes(1, 2)
    if len(grid) == 1:
        found = (law.reshape(-1, nodes) @ flat[0]).reshape(flat.shape[1], times, outcomes, -1).swapaxes(0, 1)
    else:
        found = law[:, None] @ flat
    return np.asarray(found.reshape(times, *grid.shape[1 : k + 1], outcomes, *grid.shape[k + 2 :]))


def _curvature(logarithms: Floats, axis: int) -> Floats:
    """Minus the second difference along an axis."""
    inner = np.clip(np.arange(logarithms.shape[axis]) - 1, 0, logarithms.shape[axis] - 3)
    return np.asarray(-np.diff(logarithms, 2, axis).take(inner, axis))
