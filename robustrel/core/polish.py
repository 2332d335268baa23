"""Local minimisation of many small problems at once, by box-constrained L-BFGS-B."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.objective import Objective

_DIFFERENCE = 5e-4  # step of the central differences, in units of the box
_ROUNDS = 60
_EVALUATIONS_PER_ROUND = 12


class _Converged(Exception):
    """Every problem of a round has reached the tolerance."""


@dataclass
class _State:
    """The best point seen for each problem, with the local shape of the function there."""

    point: Floats
    value: Floats
    slope: Floats
    curvature: Floats

    def stiffness(self, which: Ints, radius: Floats) -> Floats:
        """The curvature, raised so that a Newton step stays within `radius`."""
        return np.maximum(np.maximum(self.curvature[which], np.abs(self.slope[which]) / radius), 1e-14)

    def gain(self, which: Ints, low: Floats, high: Floats, radius: Floats) -> Floats:
        """What a Newton step that stays between `low` and `high` is expected to gain."""
        stiffness, slope, point = self.stiffness(which, radius), self.slope[which], self.point[which]
        step = np.clip(-slope / stiffness, low - point, high - point)
        gain: Floats = -(step * (slope + stiffness * step / 2)).sum(axis=1)
        return gain


def polish(objective: Objective, rows: Ints, starts: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Descend from `starts` (P, coordinates) on the objective's `rows` (P). Returns values and points.

    The problems are independent, so one L-BFGS-B run minimises their sum. Scaling by the curvature makes
    that sum well conditioned, and a trust region of one grid cell keeps each problem in its own basin.
    Problems that are already optimal, as most corners are, never enter a run.
    """
    state = _probe(objective, rows, starts.copy())
    cell = np.array([1 / (size - 1) for grid in objective.grids for size in grid])
    radius = np.tile(cell, (len(rows), 1))
    active = np.arange(len(rows))
    for _ in range(_ROUNDS):
        active = active[state.gain(active, np.zeros(1), np.ones(1), radius[active]) > tolerance]
        if not active.size:
            break
        before = state.value[active]
        _descend(objective, rows, state, active, radius[active], tolerance)
        radius[active[before - state.value[active] <= tolerance]] /= 8
    return state.value, state.point


def _descend(objective: Objective, rows: Ints, state: _State, active: Ints, radius: Floats, tolerance: float) -> None:
    from scipy.optimize import Bounds, minimize

    start, level = state.point[active], state.value[active]
    low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)
    scale = np.sqrt(state.stiffness(active, radius))
    # Coordinates held at a face of the box stay out of the run; a later round can release them.
    slope = state.slope[active]
    moving = ~(((start <= 0) & (slope >= 0)) | ((start >= 1) & (slope <= 0)))
    low, high = np.where(moving, low, start), np.where(moving, high, start)
    floor, ceiling = ((low - start) * scale)[moving], ((high - start) * scale)[moving]

    def total(shift: Floats) -> tuple[float, Floats]:
        if not shift.any():
            return 0.0, (slope / scale)[moving]
        point = start.copy()
        inside = start[moving] + shift / scale[moving]
        point[moving] = np.where(shift <= floor, low[moving], np.where(shift >= ceiling, high[moving], inside))
        trial = _probe(objective, rows[active], point)
        better = trial.value < state.value[active]
        for name in ("point", "value", "slope", "curvature"):
            getattr(state, name)[active[better]] = getattr(trial, name)[better]
        # Once most problems are done, a fresh round on the rest is cheaper.
        if np.mean(state.gain(active, low, high, radius) > tolerance) < 0.3:
            raise _Converged
        return float((trial.value - level).sum()), (trial.slope / scale)[moving]

    with suppress(_Converged):
        minimize(
            total,
            np.zeros(len(floor)),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(floor, ceiling),
            options={"maxfun": _EVALUATIONS_PER_ROUND, "maxls": 4, "ftol": 0, "gtol": 0},
        )


def _probe(objective: Objective, rows: Ints, point: Floats) -> _State:
    """Value, slope and curvature. One scan gives them all, however many blocks there are."""
    options, first = [], 0
    for block, grid in enumerate(objective.grids):
        steps = _DIFFERENCE * np.eye(len(grid))
        stencil = np.concatenate([np.zeros((1, len(grid))), steps, -steps])
        options.append(objective.tabulate(block, rows, point[:, None, first : first + len(grid)] + stencil))
        first += len(grid)
    scans = objective.scan(rows, [option[:, :, :1] for option in options], options)
    ahead = np.concatenate([s[:, 1 : s.shape[1] // 2 + 1] - s[:, :1] for s in scans], axis=1)
    behind = np.concatenate([s[:, s.shape[1] // 2 + 1 :] - s[:, :1] for s in scans], axis=1)
    slope, curvature = (ahead - behind) / (2 * _DIFFERENCE), (ahead + behind) / _DIFFERENCE**2
    return _State(point, scans[0][:, 0].copy(), slope, curvature)
