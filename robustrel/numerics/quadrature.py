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
"""From a row of coefficients of powers to those of the derivative."""
_NEIGHBOURS = np.concatenate([[-2 - _NODES[0]], _NODES, [2 - _NODES[-1]]])
"""The nodes, with the nearest one of an equal panel on either side."""
_NOTICEABLE = 1e5  # times the tolerance
_NARROWEST = 1e-9  # a panel that is no wider is not halved
_MOST_PANELS = 400
_FEW_FUNCTIONS = 8  # up to here `lowest` follows every dip
_COINCIDENT = 1e-6  # half the distance between two jumps that count as one
_CLEARANCE = 1e-12  # that a minimum keeps from a jump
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
        panel = np.searchsorted(self.edges[1:-1], points)
        every_point = np.arange(len(points))
        place = np.minimum(np.maximum((points - self.edges[panel]) / self._half[panel], 0), 2) - 1
        basis = np.cos(np.arccos(place)[:, None] * np.arange(ORDER + 1))  # the Chebyshev polynomials
        value = np.zeros((len(points), len(self._half), ORDER))
        value[every_point, panel] = basis[:, :-1] @ _TO_CHEBYSHEV
        integral = (np.arange(len(self._half)) < panel[:, None])[..., None] * _WEIGHTS
        integral[every_point, panel] = basis @ _TO_INTEGRAL * (place > -1)[:, None]
        return value.reshape(len(points), -1), (integral * self._half[:, None]).reshape(len(points), -1)

    def running(self, values: Floats, *, from_end: bool = False) -> Floats:
        """The integral to each node from the first edge, or from the last, which makes it negative for values > 0."""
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
            where, least = self._bottom(flat, np.arange(len(flat)), skipped + allowed.argmin(axis=1), last)
        else:
            function, node = np.nonzero(dips(allowed))
            where, least = self._bottom(flat, function, skipped + node, last)
            # The lowest of each function's dips.
            best = np.lexsort((least, function))[np.searchsorted(function, np.arange(len(flat)))]
            where, least = where[best], least[best]
        return where.reshape(values.shape[:-1]), least.reshape(values.shape[:-1])

    def _bottom(self, values: Floats, function: Ints, node: Ints, last: float) -> tuple[Floats, Floats]:
        """The places and values (dips) of the minima near `node` (dips) of the rows `function` of `values`.

        Each is found by Newton's method on its panel's polynomial, between the node's two neighbours and up to `last`.
        """
        panel, node = np.divmod(node, ORDER)
        on_panel = values.reshape(len(values), -1, ORDER)[function, panel]
        least = on_panel.min(axis=1)
        coefficients = (on_panel - least[:, None]) @ _TO_POWERS.T
        first_derivative = coefficients @ _DIFFERENTIATE
        second_derivative = first_derivative @ _DIFFERENTIATE
        middle, half = self._middle[panel], self._half[panel]
        low = _NEIGHBOURS[node]
        high = np.minimum(np.maximum((last - middle) / half, low), _NEIGHBOURS[node + 2])
        if self.steps:
            # Stay clear of a jump. Between two that all but coincide, the middle is meant.
            before, after = self._is_step[panel], self._is_step[panel + 1]
            reach = np.where(before & after & (half < _COINCIDENT), 0, 1 - _CLEARANCE / half)
            low, high = np.clip([low, high], np.where(before, -reach, -2), np.where(after, reach, 2))
        place = np.minimum(np.maximum(_NODES[node], low), high)
        for _ in range(_NEWTON_STEPS):
            powers = np.vander(place, ORDER, increasing=True)
            slope, curvature = np.vecdot(powers, first_derivative), np.vecdot(powers, second_derivative)
            # With the curvature at least |slope|, a step goes downhill and is at most 1 long.
            step = slope / np.maximum(curvature, np.abs(slope) + 1e-300)
            place = np.minimum(np.maximum(place - step, low), high)
        return middle + half * place, least + np.vecdot(np.vander(place, ORDER, increasing=True), coefficients)

    def unresolved(self, values: Floats, floor: Floats, tolerance: Floats | float) -> Bools:
        """The panels on which some function's polynomial errs by over `tolerance` * (its size + `floor`).

        `floor` has shape (functions, panels). Each panel may have its own tolerance.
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
    is_dip = np.ones(values.shape, dtype=bool)
    is_dip[..., 1:] &= falling
    is_dip[..., :-1] &= ~falling
    return is_dip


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
        is_new = np.repeat(split, ORDER * (1 + split))
        kept = values[..., np.repeat(~split, ORDER)]
        values = np.empty((*values.shape[:-1], len(is_new)))
        values[..., ~is_new] = kept
        values[..., is_new] = function(panels.nodes[is_new])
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
    # Mass times the Legendre polynomial of each degree in turn, by the three-term recurrence.
    previous, current = np.zeros_like(place), np.asarray(masses, dtype=float)
    for degree in range(ORDER):
        moments[:, degree] = np.bincount(cell, current, len(cells))
        previous, current = current, ((2 * degree + 1) * place * current - degree * previous) / (degree + 1)
    return (width * (cells[:, None] + (_NODES + 1) / 2)).ravel(), (moments @ _TO_LEGENDRE).ravel()
