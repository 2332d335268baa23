"""Piecewise polynomial quadrature: integrals, running integrals, interpolation and minima from one set of nodes.

A function is held as its values at the Gauss-Legendre nodes of adjacent panels, which fix one polynomial on each. All
else is a product of those values with a constant matrix. The size of a polynomial's last coefficients tells its error,
and `adapt` halves the panels on which that is too large.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.wording.accuracy import warn_unsettled

ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
# These take the values at the nodes of [-1, 1] to the coefficients of the polynomial, or of its integral from -1.
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1))
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1))
_TO_INTEGRAL = chebyshev.chebint(_TO_CHEBYSHEV, lbnd=-1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_RUNNING = chebyshev.chebvander(_NODES, ORDER) @ _TO_INTEGRAL
"""From the values to the integral up to each node."""
_PROBES = np.vstack([_TO_LEGENDRE[-2:], legendre.legvander([-1, 1], ORDER - 1) @ _TO_LEGENDRE]).T
"""From the values to the last two Legendre coefficients, and the polynomial at both edges."""
_DIFFERENTIATE = np.diag(np.arange(1.0, ORDER), k=-1)
_NEIGHBOURS = np.concatenate([[-2 - _NODES[0]], _NODES, [2 - _NODES[-1]]])
"""The nodes, with the nearest one of an equal panel on either side."""
_NOTICEABLE = 1e5  # times the tolerance
_NARROWEST = 1e-9
_MOST_PANELS = 400
_FEW_FUNCTIONS = 8
_NEWTON_STEPS = 4


class Panels:
    """Adjacent intervals between `edges`, each with `ORDER` Gauss-Legendre nodes.

    Function values always have the nodes on their last axis. They may jump at the edges listed in `steps`.
    """

    def __init__(self, edges: Floats, steps: Sequence[float] = ()) -> None:
        self.edges, self.steps = edges, steps
        self._half = (edges[1:] - edges[:-1]) / 2
        self._middle = edges[:-1] + self._half
        self.nodes: Floats = (self._middle[:, None] + self._half[:, None] * _NODES).ravel()

    @cached_property
    def weights(self) -> Floats:
        """Weights of the integral over all panels."""
        return (self._half[:, None] * _WEIGHTS).ravel()

    @cached_property
    def _is_step(self) -> Bools:
        return np.isin(self.edges, self.steps)

    def weights_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Weights (points, nodes) that interpolate at `points`, and that integrate from the first edge to them.

        Outside the panels, the nearest edge stands in.
        """
        panel, each = np.searchsorted(self.edges[1:-1], points), np.arange(len(points))
        place = np.minimum(np.maximum((points - self.edges[panel]) / self._half[panel], 0), 2) - 1
        basis = np.cos(np.arccos(place)[:, None] * np.arange(ORDER + 1))
        value = np.zeros((len(points), len(self._half), ORDER))
        value[each, panel] = basis[:, :-1] @ _TO_CHEBYSHEV
        integral = (np.arange(len(self._half)) < panel[:, None])[..., None] * _WEIGHTS
        integral[each, panel] = basis @ _TO_INTEGRAL * (place > -1)[:, None]
        return value.reshape(len(points), -1), (integral * self._half[:, None]).reshape(len(points), -1)

    def running(self, values: Floats, *, from_end: bool = False) -> Floats:
        """The integral from the first edge, or from the last, to each node."""
        pieces = values.reshape(-1, ORDER)
        within = (pieces @ _RUNNING.T).reshape(-1, len(self._half), ORDER)
        within *= self._half[:, None]
        totals = (pieces @ _WEIGHTS).reshape(-1, len(self._half)) * self._half
        if from_end:
            within -= np.cumsum(totals[:, ::-1], axis=1)[:, ::-1, None]
        else:
            within[:, 1:] += np.cumsum(totals[:, :-1], axis=1)[..., None]
        return within.reshape(values.shape)

    def lowest(self, values: Floats, last: float = np.inf, first: float = -np.inf) -> tuple[Floats, Floats]:
        """Where, from about `first` up to `last`, the interpolant of each function is lowest, and its value there.

        Every dip of a few functions is followed to its bottom. Of many, only the one with the lowest node is.
        """
        flat = values.reshape(-1, len(self.nodes))
        skipped = min(int(np.searchsorted(self.nodes, first)), len(self.nodes) - 1)
        allowed = flat[:, skipped : np.searchsorted(self.nodes, last) + 1]
        if len(flat) > _FEW_FUNCTIONS:
            where, level = self._bottom(flat, np.arange(len(flat)), skipped + allowed.argmin(axis=1), last)
        else:
            owner, node = np.nonzero(dips(allowed))
            where, level = self._bottom(flat, owner, skipped + node, last)
            best = np.lexsort((level, owner))[np.searchsorted(owner, np.arange(len(flat)))]
            where, level = where[best], level[best]
        return where.reshape(values.shape[:-1]), level.reshape(values.shape[:-1])

    def _bottom(self, flat: Floats, owner: Ints, node: Ints, last: float) -> tuple[Floats, Floats]:
        """Newton's method on the polynomial around `node` of function `owner`, between its two neighbours."""
        panel, node = np.divmod(node, ORDER)
        near = flat.reshape(len(flat), -1, ORDER)[owner, panel]
        level = near.min(axis=1)
        height = (near - level[:, None]) @ _TO_POWERS.T
        slope = height @ _DIFFERENTIATE
        bend = slope @ _DIFFERENTIATE
        middle, half = self._middle[panel], self._half[panel]
        low = _NEIGHBOURS[node]
        high = np.minimum(np.maximum((last - middle) / half, low), _NEIGHBOURS[node + 2])
        if self.steps:
            # Stay clear of a jump. Between two that all but coincide, the middle is meant.
            before, after = self._is_step[panel], self._is_step[panel + 1]
            reach = np.where(before & after & (half < 1e-6), 0, 1 - 1e-12 / half)
            low, high = np.clip([low, high], np.where(before, -reach, -2), np.where(after, reach, 2))
        place = np.minimum(np.maximum(_NODES[node], low), high)
        for _ in range(_NEWTON_STEPS):
            powers = np.vander(place, ORDER, increasing=True)
            rise, curvature = np.vecdot(powers, slope), np.vecdot(powers, bend)
            place = np.minimum(np.maximum(place - rise / np.maximum(curvature, np.abs(rise) + 1e-300), low), high)
        return middle + half * place, level + np.vecdot(np.vander(place, ORDER, increasing=True), height)

    def unresolved(self, values: Floats, floor: Floats, tolerance: float) -> Bools:
        """The panels on which some function's polynomial errs by over `tolerance` * (its size + `floor`).

        `floor` has shape (functions, panels).
        """
        pieces = values.reshape(-1, len(self._half), ORDER)
        allowed = tolerance * (np.abs(pieces).max(axis=-1) + floor)
        penultimate, last, left, right = (pieces @ _PROBES).transpose(2, 0, 1)
        rough = np.asarray((np.abs(penultimate) + np.abs(last) > allowed).any(axis=0))
        # A step that falls between two panels' nodes shows only as a gap at their common edge.
        gap = (np.abs(right[:, :-1] - left[:, 1:]) > 10 * (allowed[:, :-1] + allowed[:, 1:])).any(axis=0)
        gap &= ~(rough[:-1] | rough[1:])
        if self.steps:
            gap &= ~self._is_step[1:-1]
        rough[:-1] |= gap
        rough[1:] |= gap
        return rough


def dips(values: Floats) -> Bools:
    """The local minima along the last axis; a flat stretch counts once."""
    falling = values[..., 1:] < values[..., :-1]
    found = np.ones(values.shape, dtype=bool)
    found[..., 1:] &= falling
    found[..., :-1] &= ~falling
    return found


def adapt(
    panels: Panels, function: Callable[[Floats], Floats], unresolved: Callable[[Panels, Floats, float], Bools]
) -> tuple[Panels, Floats]:
    """Halve panels until `unresolved(panels, values, slack)` marks none. Returns them and the function's values.

    `slack` multiplies the caller's tolerance. A curve with a kink at every proof test uses up all panels, and that is
    worth a warning only if the error that remains could show in an answer.
    """
    values = function(panels.nodes)
    while len(panels.edges) < _MOST_PANELS:
        # A kink is never resolved, but on a panel this narrow it no longer matters.
        split = unresolved(panels, values, 1) & (np.diff(panels.edges) > _NARROWEST)
        if not split.any():
            break
        middles = (panels.edges[:-1] + panels.edges[1:])[split] / 2
        panels = Panels(np.sort(np.concatenate([panels.edges, middles])), panels.steps)
        fresh = np.repeat(split, ORDER * (1 + split))
        old, values = values[..., np.repeat(~split, ORDER)], np.empty((*values.shape[:-1], len(fresh)))
        values[..., ~fresh], values[..., fresh] = old, function(panels.nodes[fresh])
    else:
        if (unresolved(panels, values, _NOTICEABLE) & (np.diff(panels.edges) > _NARROWEST)).any():
            warn_unsettled("integral")
    return panels, values


def compress(points: Floats, masses: Floats, width: float) -> tuple[Floats, Floats]:
    """Few points and masses with the same `Σ mass * f(point)`, for any f that is smooth over `width`."""
    cells, cell = np.unique(np.floor(points / width), return_inverse=True)
    if len(points) <= ORDER * len(cells):
        return points, masses
    # In each cell the masses move to the Gauss nodes, in such a way that they keep their Legendre moments.
    place = 2 * (points / width - cells[cell]) - 1
    moments = np.empty((len(cells), ORDER))
    older, newer = np.zeros_like(place), np.asarray(masses, dtype=float)
    for degree in range(ORDER):
        moments[:, degree] = np.bincount(cell, newer, len(cells))
        older, newer = newer, ((2 * degree + 1) * place * newer - degree * older) / (degree + 1)
    return (width * (cells[:, None] + (_NODES + 1) / 2)).ravel(), (moments @ _TO_LEGENDRE).ravel()
