"""Gauss rules of discrete laws: a few nodes and weights that stand in for very many.

A rule of k nodes gives the exact mean of every polynomial below degree 2k. The Lanczos recurrence builds the law's
orthonormal polynomials, one degree at a time. The nodes are the eigenvalues of the tridiagonal matrix of its
coefficients (Golub and Welsch).
"""

import math

import numpy as np

from robustrel.core.arrays import Floats

_FEW_POINTS = 5000


class GaussRule:
    """Gauss nodes of a mixture of discrete laws, with each law's interpolating weights.

    `values` and `weights` are (..., points), and `shares` (...) mixes the laws. For one law this is its
    Gauss rule.
    """

    def __init__(self, values: Floats, weights: Floats, shares: Floats | None = None) -> None:
        mixture = (weights if shares is None else weights * shares[..., None]).ravel()
        self._mixture, self._weights = mixture / mixture.sum(), weights
        self._centre = float(self._mixture @ values.ravel())
        self._centred = values.ravel() - self._centre
        self._basis = [np.ones(values.size)]
        """The orthonormal polynomials at the points; of very many points, only the last two."""
        self._moments = [weights.sum(axis=-1)]
        """The mean of each polynomial under each law."""
        self._diagonal, self._off_diagonal = [0.0], [0.0]
        self._complete = False

    def size(self, wanted: int) -> int:
        """How many of the `wanted` nodes there are: a mixture of a few values has no more than those."""
        keeps_basis = len(self._centred) < _FEW_POINTS
        while len(self._moments) < wanted and not self._complete:
            new = (self._centred - self._diagonal[-1]) * self._basis[-1]
            new -= self._off_diagonal[-1] * self._basis[-2:][0]
            if keeps_basis:
                # The three-term recurrence drifts once the degree nears the number of points.
                basis = np.array(self._basis)
                new -= (basis @ (self._mixture * new)) @ basis
            norm = math.sqrt(self._mixture @ new**2)
            self._complete = norm < 1e-9
            if not self._complete:
                new /= norm
                self._basis = [*(self._basis if keeps_basis else self._basis[-1:]), new]
                self._off_diagonal.append(norm)
                self._diagonal.append(float(self._mixture @ (self._centred * new**2)))
                self._moments.append(np.vecdot(self._weights, new.reshape(self._weights.shape)))
        return min(wanted, len(self._moments))

    def at(self, wanted: int) -> tuple[Floats, Floats]:
        """The nodes, and the weights (..., nodes) of each law."""
        from scipy.linalg import eigh_tridiagonal

        size = self.size(wanted)
        places, vectors = eigh_tridiagonal(self._diagonal[:size], self._off_diagonal[1:size])
        return places + self._centre, np.stack(self._moments[:size], axis=-1) @ (vectors * vectors[0])
