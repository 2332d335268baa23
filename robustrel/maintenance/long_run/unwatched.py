"""A system that is never inspected: only its own failure is seen, so it is replaced at a planned age or not at all.

Its least cost rate g* is that of the best fixed age. A system in service is then worth keeping for the delay τ with the
greatest gain `g* ∫ R - Δ F(τ)`: what its further life saves, less what its failure would add.
"""

import math

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.census import Census
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import chance, chunks
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.stopping import Stopping
from robustrel.maintenance.long_run.threshold import NO_GAIN, best_fixed_ages, fixed_ages
from robustrel.maintenance.long_run.timing import lowest
from robustrel.numerics.roots import crossing

_INSTANT = 1e-6  # typical lives
_TINY = 1e-300


class Unwatched(Stopping):
    """The stopping problem in which no failure of a component is seen, so that g* is the best fixed age's rate."""

    sees_failures = False

    def error(self, rates: Floats) -> float:
        """No state is sampled."""
        return 0.0

    def _solve(self, rates: Floats, census: Census | None = None) -> Floats:
        return best_fixed_ages(*fixed_ages(self.design, self.costs, rates))[::-1]


def planned_delays(stopping: Stopping, cases: Cases, soonest: Bools | bool) -> Floats:
    """The earliest of the priors' best delays, where `soonest` (B) is set, and elsewhere the latest."""
    design, signs = stopping.design, np.where(soonest, 1, -np.ones(len(cases)))

    def score(rows: Ints, points: Floats) -> Floats:
        # The search needs a finite score, even for "never".
        return np.asarray(
            signs[rows] * np.arctan(_best_delays(stopping, design.rates(points), cases[rows]) / design.typical_life)
        )

    free = np.ones(len(design.owners), dtype=bool)
    points = lowest(design, score, np.zeros((len(cases), len(free))), free)[1]
    return _best_delays(stopping, design.rates(points), cases)


def _best_delays(stopping: Stopping, rates: Floats, cases: Cases) -> Floats:
    """Under one prior each: the best delay on a grid, moved to where `Δ h` of the whole system rises through g*."""
    design, costs, least = stopping.design, stopping.costs, stopping.least(rates)
    grid = np.append(0, design.times(rates, costs.preventive / costs.corrective, costs.discount_rate)[::2])
    works = np.maximum(_reliability(design, rates, cases, grid[None]) * np.exp(-costs.discount_rate * grid), _TINY)
    life = np.diff(grid) * (works[:, 1:] + works[:, :-1]) / 2
    # Within a cell the hazard is taken as constant, so that a gain has the right sign however wide the cell is.
    hazard = -np.diff(np.log(works)) / np.diff(grid) - costs.discount_rate
    gains = np.pad((life * (least[:, None] - costs.extra * hazard)).cumsum(axis=1), [(0, 0), (1, 0)])
    node = gains.argmax(axis=1)
    found = np.where(gains.max(axis=1) - gains[:, -1] > NO_GAIN * costs.corrective, grid[node], math.inf)

    def excess(rows: Ints, delays: Floats) -> Floats:
        """`Δ h / g* - 1`, with the system's hazard h from a difference of `log R`."""
        instant = _INSTANT * design.typical_life
        ends = np.maximum(_reliability(design, rates[rows], cases[rows], delays[:, None] + [0, instant]), _TINY)
        return np.asarray(costs.extra * np.log(ends[:, 0] / ends[:, 1]) / instant / least[rows] - 1)

    rows = np.flatnonzero(np.isfinite(found))
    ends = grid[np.clip(node[rows] + [[-1], [1]], 0, len(grid) - 1)]
    values = np.array([excess(rows, end) for end in ends])
    if (rises := (values[0] < 0) & (values[1] > 0)).any():
        rows = rows[rises]
        found[rows] = crossing(lambda some, at: excess(rows[some], at), ends[:, rises], values[:, rises], 1e-6)
    return found


def _reliability(design: Design, rates: Floats, cases: Cases, delays: Floats) -> Floats:
    """The chance (B, D) that each case lasts for its `delays` (B or 1, D)."""
    delays = np.broadcast_to(np.pad(delays, [(0, 0), (1, 0)]), (len(rates), delays.shape[1] + 1))
    found = np.empty(delays[:, 1:].shape)
    for part in chunks(len(rates), delays.shape[1] * (len(design.diagram) + len(design.order)), 2**18):
        cumulative = design.of_units(rates[part], cases.ages[:, part], delays[part])[0]
        failing = np.maximum(-np.expm1(cumulative[..., :1] - cumulative[..., 1:]), cases.down[:, part, None])
        found[part] = chance(design.diagram, failing, of_working=True)
    return found
