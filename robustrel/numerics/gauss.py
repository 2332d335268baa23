"""Gauss rules of discrete laws, by the Lanczos recurrence."""

import math

import numpy as np

from robustrel.core.arrays import Floats


class GaussRule:
    """Gauss nodes of a mixture of discrete laws, with each law's interpolating weights.

    `values` and `weights` are (..., points), and `shares` (...) mixes the laws. For one law this is its
    Gauss rule.
    """

    def __init__(self, values: Floats, weights: Floats, shares: Floats | None = None) -> None:
        mixture = (weights if shares is None else weights * shares[..., None]).ravel()
        self._mixture, self._weights = mixture / mixture.sum(), weights
        self._centre = float(self._mixture @ values.ravel())
        self._x = values.ravel() - self._centre
        self._basis = [np.ones(values.size)]
        self._moments = [weights.sum(axis=-1)]
        self._diagonal, self._beside = [0.0], [0.0]
        self._complete = False

    def size(self, wanted: int) -> int:
        """How many of the `wanted` nodes there are: a mixture of a few values has no more than those."""
        small = len(self._x) < 5000
        while len(self._moments) < wanted and not self._complete:
            new = (self._x - self._diagonal[-1]) * self._basis[-1]
            new -= self._beside[-1] * self._basis[-2:][0]
            if small:
                # The three-term recurrence drifts once the degree nears the number of points.
                basis = np.array(self._basis)
                new -= (basis @ (self._mixture * new)) @ basis
            norm = math.sqrt(self._mixture @ new**2)
            self._complete = norm < 1e-9
            if not self._complete:
                new /= norm
                self._basis = [*(self._basis if small else self._basis[-1:]), new]
                self._beside.append(norm)
                self._diagonal.append(float(self._mixture @ (self._x * new**2)))
                self._moments.append(np.vecdot(self._weights, new.reshape(self._weights.shape)))
        return min(wanted, len(self._moments))

    def at(self, wanted: int) -> tuple[Floats, Floats]:
        """The nodes, and the weights (..., nodes) of each law."""
        from scipy.linalg import eigh_tridiagonal

        size = self.size(wanted)
        places, vectors = eigh_tridiagonal(self._diagonal[:size], self._beside[1:size])
        return places + self._centre, np.stack(self._moments[:size], axis=-1) @ (vectors * vectors[0])
