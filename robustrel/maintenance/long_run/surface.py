"""A polynomial that stands in for the least cost rate, which is smooth in the log rates.

A fleet or a simulation asks for that rate at thousands of nearby points. So it is solved at a few random ones, and its
log is fitted by least squares, with rising degrees until the leave-one-out error is small enough.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.diagram import chunks

_MOST_TERMS = 800


@dataclass(frozen=True)
class Surface:
    """The log of a positive function on a box, as a sum of products of Chebyshev polynomials."""

    low: Floats
    high: Floats
    degrees: Ints
    """Each term's degree along each axis (terms, dimensions)."""
    coefficients: Floats
    error: float = math.inf
    """The relative root mean square error."""

    def covers(self, points: Floats) -> Bools:
        """Which points (B, dimensions) lie in the box."""
        return np.asarray(((points >= self.low - 1e-9) & (points <= self.high + 1e-9)).all(axis=1))

    def __call__(self, points: Floats) -> Floats:
        """The function at points in the box."""
        found = np.empty(len(points))
        for part in chunks(len(points), len(self.degrees), 2**16):
            found[part] = np.exp(self.coefficients @ self.basis(points[part]))
        return found

    def basis(self, points: Floats) -> Floats:
        """The value of each term (terms, B) at `points` (B, dimensions)."""
        terms = np.ones((len(self.degrees), len(points)))
        for axis in np.flatnonzero(self.degrees.any(axis=0)):
            place = 2 * (points[:, axis] - self.low[axis]) / (self.high[axis] - self.low[axis]) - 1
            terms *= np.polynomial.chebyshev.chebvander(place, self.degrees.max()).T[self.degrees[:, axis]]
        return terms


def fitted(function: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float) -> Surface | None:
    """The surface of the least degree whose error is within `tolerance`, if there is one."""
    axes, rng = np.flatnonzero(high - low > 1e-9), np.random.default_rng(0)
    points, values = np.empty((0, len(low))), np.empty(0)
    for degree in (2, 3, 4, 6, 8, 11, 16, 24):
        if (terms := math.comb(len(axes) + degree, degree)) > _MOST_TERMS:
            break
        # Three points for each term, denser near the faces as Chebyshev nodes are.
        angles = np.pi * rng.random((max(3 * terms - len(points), 30), len(low)))
        fresh = low + (high - low) * (1 + np.cos(angles)) / 2
        points, values = np.vstack([points, fresh]), np.append(values, np.log(function(fresh)))
        # A term is a choice of `degree` axes. A dummy axis fills up the terms of a lower degree.
        products = itertools.combinations_with_replacement([*axes, len(low)], degree)
        degrees = np.array([np.bincount(each, minlength=len(low) + 1)[:-1] for each in products])
        basis = Surface(low, high, degrees, np.empty(0)).basis(points)
        solver = np.linalg.solve(basis @ basis.T, basis)
        coefficients = np.asarray(solver @ values, dtype=float)
        # Each point's error under the fit that leaves it out.
        errors = (coefficients @ basis - values) / (1 - (solver * basis).sum(axis=0))
        if (error := math.sqrt(np.mean(errors**2))) < tolerance:
            return Surface(low, high, degrees, coefficients, error)
    return None
