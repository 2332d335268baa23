"""All root finding: Brent's method for one root, and the narrowing of brackets for a batch.

scipy's `elementwise.find_root` is not used for batches: its bookkeeping costs some milliseconds a call, more than
the whole of these searches, and on a flat stretch it finds any root where the first is wanted.
"""

from collections.abc import Callable

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.wording.accuracy import warn_unsettled

_ROUNDS, _QUICK_ROUNDS = 80, 8


def root(function: Callable[[float], float], one: float, other: float, tolerance: float) -> float:
    """Where `function` is zero, between two points at which its signs differ."""
    from scipy.optimize import brentq

    return float(brentq(function, one, other, xtol=tolerance))


def bisected(before: Callable[[Floats], Bools], low: Floats, high: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Brackets, halved `rounds` times, of the points at which `before` stops holding."""
    for _ in range(rounds):
        middle = (low + high) / 2
        early = before(middle)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return low, high


def zoomed(
    before: Callable[[Floats], Bools], low: Floats, high: Floats, rounds: int, parts: int
) -> tuple[Floats, Floats]:
    """Brackets of the points at which `before` stops holding, each cut into `parts` in each of the `rounds`.

    That takes fewer calls than bisection: a costly `before` is given (brackets, parts + 1) points at once. A bracket in
    which it never or always holds closes on its low or high end.
    """
    shares, each = np.linspace(0, 1, parts + 1), np.arange(len(low))
    for _ in range(rounds):
        points = low[:, None] + (high - low)[:, None] * shares
        early = before(points).cumprod(axis=1).sum(axis=1)
        low, high = points[each, np.maximum(early - 1, 0)], points[each, np.minimum(early, parts)]
    return low, high


def crossing(function: Callable[[Ints, Floats], Floats], ends: Floats, values: Floats, tolerance: float) -> Floats:
    """Where each `function(rows, points)` rises through zero, between `ends` (2, B) at which it has these `values`.

    False position with the weights of Anderson and Björck (1973), for a function too costly to bisect. It stops at a
    value, or a relative width, within `tolerance`.
    """
    (kept, last), (at_kept, at_last) = ends.copy(), values.copy()
    rows = np.arange(len(last))
    for turn in range(_ROUNDS):
        # If false position is slow, as at a jump, two rounds in three bisect.
        interpolates = turn < _QUICK_ROUNDS or turn % 3 == 0
        share = at_last[rows] / (at_last[rows] - at_kept[rows]) if interpolates else 0.5
        point = last[rows] + share * (kept[rows] - last[rows])
        value = function(rows, point)
        crossed = (value >= 0) != (at_last[rows] >= 0)
        # An end that is kept again has its value scaled down, so that the next point falls nearer to it.
        weight = 1 - value / np.where(at_last[rows] == 0, 1, at_last[rows])
        at_kept[rows] = np.where(crossed, at_last[rows], at_kept[rows] * np.where(weight > 0.01, weight, 0.5))
        kept[rows] = np.where(crossed, last[rows], kept[rows])
        last[rows], at_last[rows] = point, value
        rows = rows[(np.abs(value) > tolerance) & (np.abs(point - kept[rows]) > tolerance * np.abs(point))]
        if not rows.size:
            break
    else:
        warn_unsettled("root")
    return np.asarray(last)
