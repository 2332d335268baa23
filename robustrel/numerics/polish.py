"""Local minimisation of many small problems at once, by box-constrained L-BFGS-B.

`polish` takes each start of the grid search to the bottom of its basin, with slopes and curvatures from central
differences. `slide` is for an objective that jumps, whose minimum may lie on the edge of the jump.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.numerics.objective import Objective
from robustrel.wording.accuracy import warn_unsettled

_DIFFERENCE = 5e-4  # step of the central differences, in units of the box
_ROUNDS = 60
_EVALUATIONS_PER_ROUND = 12
_JUMP = 0.05  # a descent step that loses this much has crossed an edge, in an objective that has any
_MARGIN = 1e-7  # how far inside an edge a slide aims to end


class _Converged(Exception):
    """Every problem of a round has reached the tolerance."""


@dataclass
class _Probe:
    """A point for each problem, with the function's value there, and its slope and curvature along each axis."""

    point: Floats
    value: Floats
    slope: Floats
    curvature: Floats

    def take(self, which: Ints, other: "_Probe", chosen: Bools) -> None:
        """Move the problems `which` to the `chosen` points of another probe."""
        self.point[which], self.value[which] = other.point[chosen], other.value[chosen]
        self.slope[which], self.curvature[which] = other.slope[chosen], other.curvature[chosen]

    def stiffness(self, which: Ints, radius: Floats) -> Floats:
        """The curvature, raised so that a Newton step stays within `radius`."""
        return np.maximum(np.maximum(self.curvature[which], np.abs(self.slope[which]) / radius), 1e-14)

    def gain(self, which: Ints, low: Floats, high: Floats, radius: Floats) -> Floats:
        """What a Newton step that stays between `low` and `high` is expected to gain."""
        stiffness, slope, point = self.stiffness(which, radius), self.slope[which], self.point[which]
        step = np.clip(-slope / stiffness, low - point, high - point)
        gain: Floats = -(step * (slope + stiffness * step / 2)).sum(axis=1)
        return gain


def polish(
    objective: Objective, rows: Ints, starts: Floats, tolerance: float, *, jumps: bool = False
) -> tuple[Floats, Floats]:
    """Descend from `starts` (P, coordinates) on the objective's `rows` (P). Returns values and points.

    The problems are independent, so one L-BFGS-B run minimises their sum. Scaling by the curvature makes
    that sum well conditioned, and a trust region of one grid cell keeps each problem in its own basin.
    Problems that are already optimal, as most corners are, never enter a run. If the objective `jumps`, a
    problem leaves on meeting an edge, along which this method could only crawl.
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
        at_edge = _descend(objective, rows, state, active, radius[active], tolerance, _JUMP if jumps else np.inf)
        if not at_edge.any():
            # A problem that promised a gain and made none has too wide a trust region.
            radius[active[before - state.value[active] <= tolerance]] /= 8
        active = active[~at_edge]
    else:
        warn_unsettled("bounds")
    return state.value, state.point


def slide(objective: Objective, start: Floats, tolerance: float) -> Floats:
    """Descend on row 0 from `start` (coordinates) for as far as row 1 stays positive, by SLSQP. Returns the point."""
    rows = np.arange(2)
    seen = {start.tobytes(): _probe(objective, rows, np.tile(start, (2, 1)))}
    if seen[start.tobytes()].gain(rows[:1], np.zeros(1), np.ones(1), np.ones(1))[0] <= tolerance:
        return start
    from scipy.optimize import Bounds, minimize

    def at(point: Floats) -> _Probe:
        if point.tobytes() not in seen:
            seen[point.tobytes()] = _probe(objective, rows, np.tile(np.clip(point, 0, 1), (2, 1)))
        return seen[point.tobytes()]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        minimize(
            lambda point: (at(point).value[0], at(point).slope[0].copy()),
            start,
            jac=True,
            method="SLSQP",
            bounds=Bounds(0, 1),
            constraints={"type": "ineq", "fun": lambda x: at(x).value[1] - _MARGIN, "jac": lambda x: at(x).slope[1]},
            options={"maxiter": _ROUNDS, "ftol": tolerance},
        )
    first, *others = seen.values()
    inside = [state for state in others if state.value[1] > _MARGIN / 2]
    return np.asarray(min([first, *inside], key=lambda state: state.value[0]).point[0])


def _descend(
    objective: Objective, rows: Ints, state: _Probe, active: Ints, radius: Floats, tolerance: float, jump: float
) -> Bools:
    """One run on the `active` problems. Returns which of them met a `jump`."""
    from scipy.optimize import Bounds, minimize

    at_edge = np.zeros(len(active), dtype=bool)
    start, level = state.point[active], state.value[active]
    low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)
    scale = np.sqrt(state.stiffness(active, radius))
    # Coordinates held at a face of the box stay out of the run; a later round can release them.
    slope = state.slope[active]
    moving = ~(((start <= 0) & (slope >= 0)) | ((start >= 1) & (slope <= 0)))
    low, high = np.where(moving, low, start), np.where(moving, high, start)
    floor, ceiling = ((low - start) * scale)[moving], ((high - start) * scale)[moving]

    def total(shift: Floats) -> tuple[float, Floats]:
        """The sum of the problems' changes, and its gradient, at a scaled shift. `state` keeps each one's best."""
        if not shift.any():
            return 0.0, (slope / scale)[moving]
        point = start.copy()
        inside = start[moving] + shift / scale[moving]
        point[moving] = np.where(shift <= floor, low[moving], np.where(shift >= ceiling, high[moving], inside))
        trial = _probe(objective, rows[active], point)
        better = trial.value < state.value[active]
        state.take(active[better], trial, better)
        at_edge[(trial.value > level + jump) | (np.abs(trial.curvature).max(axis=1) * _DIFFERENCE**2 > jump)] = True
        # Once most problems are done, a fresh round on the rest is cheaper.
        if at_edge.any() or np.mean(state.gain(active, low, high, radius) > tolerance) < 0.3:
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
    return at_edge


def _probe(objective: Objective, rows: Ints, point: Floats) -> _Probe:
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
    return _Probe(point, scans[0][:, 0].copy(), slope, curvature)
