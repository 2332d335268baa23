"""The papers' method in plain numpy and scipy, for the brake system."""

import functools
import math

import numpy as np
from scipy.optimize import minimize

from tests.benchmarks.harness import best_time
from tests.support import brake

TIMES = np.linspace(0.075, 15, 200)


def closed_form(signature, shapes, ys, strengths, time):
    """The alternating sum of Walter and Coolen's equation 17, put through the signature."""
    value = signature
    for shape, y, n in zip(shapes, ys, strengths, strict=True):
        units, z = len(value) - 1, time**shape / (n * y)
        law = [
            math.comb(units, k)
            * sum((-1) ** j * math.comb(units - k, j) * (1 + (k + j) * z) ** -(n + 1) for j in range(units - k + 1))
            for k in range(units + 1)
        ]
        value = np.tensordot(law, value, axes=1)
    return value


def scipy_band(system, times):
    """One L-BFGS-B call per time and side."""
    signature, priors = system.signature().works, [kind.prior for kind in system.types.values()]
    shapes, boxes = [p.shape.low for p in priors], [p.strength for p in priors]

    def bound(time, side):
        ys, sign = [p.y[side] for p in priors], 1 - 2 * side
        found = minimize(
            lambda n: sign * closed_form(signature, shapes, ys, n, time),
            np.mean(boxes, axis=1),
            method="L-BFGS-B",
            bounds=boxes,
        )
        return sign * found.fun

    return np.array([[bound(time, side) for time in times] for side in (0, 1)])


@functools.cache
def scipy_band_seconds():
    """The yardstick of all benchmarks that have no peer of their own."""
    system = brake("prior").system
    return best_time(lambda: scipy_band(system, TIMES), 1)


def against_yardstick():
    """The `baseline` and `baseline_seconds` of a measurement."""
    return "the scipy brake band", scipy_band_seconds()
