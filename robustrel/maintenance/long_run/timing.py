"""How long until the rule calls for a replacement, or *fires*, when the priors disagree.

Under one prior, that is the first delay at which the urgency of `stopping.py` reaches zero: a ladder of delays brackets
it, and root finding pins it down. Over the prior sets, the rule fires once any prior says so (`soonest`), or only once
all do. That delay is found by turns: take one prior's delay, search for the prior that decides at that delay, and take
its delay next. All of it works on a batch of cases at once.
"""

import math
from collections.abc import Callable

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import tally
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.stopping import NEVER, Stopping
from robustrel.numerics.distinct import distinct
from robustrel.numerics.objective import PlainObjective
from robustrel.numerics.roots import crossing, zoomed
from robustrel.numerics.search import minimise
from robustrel.wording.accuracy import warn_unsettled

_LADDER = np.concatenate([[0], 2.0 ** np.arange(-5, -2), 2.0 ** np.arange(-2, 3, 0.5), 2.0 ** np.arange(3, 8)])
"""Delays to try, in typical lives."""
_STAGES = (slice(0, 10), slice(10, 14), slice(14, None))
"""The ladder is climbed in parts, since most cases fire on its first rungs."""
_WITHIN_A_LIFE = slice(1, 15)
_EXCHANGES = 8
_TOLERANCE = 1e-5  # on the urgency
_MOST_URGENT = 3  # a cap that keeps one end of a bracket from dwarfing the other


def lowest(
    design: Design, score: Callable[[Ints, Floats], Floats], start: Floats, free: Bools
) -> tuple[Floats, Floats]:
    """The least of `score(rows, points)`, on flat batches, and where. Only `free` coordinates leave `start`."""
    if not free.any():
        return score(np.arange(len(start)), start), start

    def on_grid(rows: Ints, points: Floats) -> Floats:
        whole = np.repeat(start[rows], points.shape[1], axis=0)
        whole[:, free] = points.reshape(len(whole), -1)
        return score(np.repeat(rows, points.shape[1]), whole).reshape(points.shape[:2])

    grids = [(3,) * int(size) for size in np.bincount(design.owners[free]) if size]
    values, found = minimise(PlainObjective(on_grid, grids, 250), len(start), _TOLERANCE)
    points = start.copy()
    points[:, free] = found
    return values, points


class Firing:
    """The rule that replaces once any prior says so, where `soonest` (B) is set, and elsewhere once all do.

    With `learning`, survival until then is data.
    """

    def __init__(self, stopping: Stopping, *, learning: bool = True) -> None:
        self.stopping, self._design, self._learning = stopping, stopping.design, learning

    def urgency(self, points: Floats, cases: Cases, delays: Floats) -> Floats:
        """The urgency of B cases after their `delays`, each under the prior at its own point."""
        rates = self._design.rates(points, cases, delays if self._learning else None)
        return self.stopping.urgency(rates, cases, delays)

    def guess(self, cases: Cases, soonest: Bools | bool) -> Floats:
        """The likeliest deciding prior: g* rises with every rate, and h only with those of critical kinds."""
        if not self._design.is_proportional:
            return np.full((len(cases), len(self._design.owners)), 0.5)
        return np.asarray(self._exposed(cases) == np.reshape(soonest, (-1, 1)), dtype=float)

    def deciding(self, cases: Cases, delays: Floats, soonest: Bools | bool) -> tuple[Floats, Floats]:
        """The greatest urgency over the sets, or the least, and the prior that has it."""
        design, stopping = self._design, self.stopping
        signs = np.where(soonest, -1, np.ones(len(cases)))
        values, points = np.empty(len(cases)), self.guess(cases, soonest)
        # Here a kind with no critical unit acts only through g*, so the guess is right and needs no search.
        guess_holds = design.is_proportional and stopping.is_monotone and not stopping.interval
        free = self._exposed(cases) | (not guess_holds)
        first, alike = distinct(free.astype(float))
        for number, row in enumerate(first):
            own = np.flatnonzero(alike == number)

            def score(rows: Ints, at: Floats, own: Ints = own) -> Floats:
                return signs[own[rows]] * self.urgency(at, cases[own[rows]], delays[own[rows]])

            values[own], points[own] = lowest(design, score, points[own], free[row])
        return signs * values, points

    def delays(self, cases: Cases, earliest: Floats, soonest: Bools | bool) -> Floats:
        """The first delay from `earliest` on at which the rule fires if nothing else fails; infinite if none.

        One prior's delay bounds the answer. The deciding prior at that delay then takes its place, until none is left.
        """
        found, points, start = np.full(len(cases), math.inf), self.guess(cases, soonest), earliest.copy()
        rows, any_prior = np.arange(len(cases)), np.broadcast_to(soonest, len(cases))
        for _ in range(_EXCHANGES):
            delays, probes, urgencies = self._first_firing(points[rows], cases[rows], start[rows])
            found[rows] = np.where(any_prior[rows], np.minimum(found[rows], delays), delays)
            # Another prior may fire sooner still or, where all must agree, may not be firing yet.
            could_fire_sooner = (delays > earliest[rows]) & (urgencies > NEVER)
            is_open = np.where(any_prior[rows], could_fire_sooner, np.isfinite(delays))
            if not (len(self._design.owners) and is_open.any()):
                break
            rows, probes, urgencies = rows[is_open], probes[is_open], urgencies[is_open]
            deciding, points[rows] = self.deciding(cases[rows], probes, any_prior[rows])
            start[rows] = np.where(any_prior[rows], start[rows], probes)
            disagreement = np.where(any_prior[rows], deciding - urgencies, -deciding)
            rows = rows[disagreement > 3 * _TOLERANCE]
            if not rows.size:
                break
        else:
            warn_unsettled("deciding case")
        return found

    def lapses(self, cases: Cases, starts: Floats, soonest: bool) -> tuple[Floats, Floats]:
        """For a rule that fires after `starts`: the last delay before it stops firing, and a delay just past that.

        Both are infinite if it goes on firing.
        """

        def fires(rows: Ints, delays: Floats) -> Bools:
            urgency = self.deciding(cases[rows.repeat(delays.shape[1])], delays.ravel(), soonest)[0]
            return urgency.reshape(delays.shape) >= 0

        ladder = starts[:, None] + self._design.typical_life * _LADDER
        rung = fires(np.arange(len(cases)), ladder[:, _WITHIN_A_LIFE]).cumprod(axis=1).sum(axis=1)
        last, past = np.full((2, len(cases)), math.inf)
        if (rows := np.flatnonzero(rung + 1 < _WITHIN_A_LIFE.stop)).size:
            low, past[rows] = ladder[rows, rung[rows]], ladder[rows, rung[rows] + 1]
            # At its start the rule is on the point of firing, and rounding may say either.
            last[rows] = zoomed(lambda at: fires(rows, at) | (at == low[:, None]), low, past[rows], 3, 8)[0]
        return last, past

    def _exposed(self, cases: Cases) -> Bools:
        """For each coordinate of the prior sets, whether its kind has a critical unit (B, coordinates)."""
        return np.asarray(tally(cases.critical, self._design.kind_of)[:, self._design.owners] > 0)

    def _first_firing(self, points: Floats, cases: Cases, start: Floats) -> tuple[Floats, Floats, Floats]:
        """Under one prior each: the first delay from `start` on at which the rule fires, a probe, and its urgency.

        The probe is where other priors are worth trying: that delay or, if it is infinite, the most urgent one.
        """
        ladder = start[:, None] + self._design.typical_life * _LADDER
        levels = self._climb(points, cases, ladder)
        fires, each = (levels >= 0).any(axis=1), np.arange(len(cases))
        rung = np.where(fires, (levels >= 0).argmax(axis=1), levels.argmax(axis=1))
        probes, level = ladder[each, rung], levels[each, rung]
        if (between := np.flatnonzero(fires & (rung > 0))).size:

            def excess(some: Ints, delays: Floats) -> Floats:
                """`Δ h / g* - 1`, which is nearer to a straight line than its log."""
                rows = between[some]
                return np.expm1(np.minimum(self.urgency(points[rows], cases[rows], delays), _MOST_URGENT))

            below = between, rung[between] - 1
            at_ends = np.expm1(np.minimum([levels[below], level[between]], _MOST_URGENT))
            probes[between] = crossing(excess, np.stack([ladder[below], probes[between]]), at_ends, 2e-6)
            level[between] = 0
        return np.where(fires, probes, math.inf), probes, level

    def _climb(self, points: Floats, cases: Cases, ladder: Floats) -> Floats:
        """The urgency at the delays of `ladder` (B, rungs); `NEVER` in the stages after that in which a case fires."""
        levels, rows = np.full(ladder.shape, NEVER), np.flatnonzero(self.stopping.can_fire(cases))
        for part in _STAGES:
            if rows.size:
                tried = ladder[rows, part]
                each = np.repeat(rows, tried.shape[1])
                levels[rows, part] = self.urgency(points[each], cases[each], tried.ravel()).reshape(tried.shape)
                rows = rows[(levels[rows] < 0).all(axis=1)]
        return levels
