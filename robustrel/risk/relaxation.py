"""A proven lower bound on an expectation over a box of rates.

Let every remainder u pick the rate that suits it best, which gives values V(u). For any one choice of rates x,

    f(x) = V(root) + sum over u of reach_x(u) (Q_x(u) - V(u)),

where Q_x(u) is the mean of V over the successors of u. No bracket is negative, so the least reach of each remainder
in place of reach_x(u) leaves a lower bound that is a sum of one term for each variable. Its error falls with the
square of the box's size, and each term shows which part of its range cannot hold a value below zero.

The bound is ours.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.risk.buckets import Bucket, weighted
from robustrel.risk.variables import Chances, ExponentialChances

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the expectation of `leaves` (remainder, row) for places between `low` and `high` (variable).

    The first `coupled` variables meet the evidence. Unless `conditional`, courses against it count as zero.
    """

    buckets: Sequence[Bucket]
    laws: Sequence[Chances]
    coupled: int
    conditional: bool
    leaves: Floats
    low: Floats
    high: Floats


class Relaxation(NamedTuple):
    """For each box, a `bound` and the least chance of the evidence; the others are (variable, box).

    Only between `low` and `high` can the function be negative. `guess` is a promising point, and `blame` is how
    much of the bound's slack each variable causes.
    """

    bound: Floats
    evidence: Floats
    low: Floats
    high: Floats
    guess: Floats
    blame: Floats


class _Terms(NamedTuple):
    """Each variable's term of the bound, as u runs from 0 to 1 over its range. All are (variable, box).

    The term is at least the parabola `left (1 - u) + right u - sag u (1 - u)`.
    """

    left: Floats
    right: Floats
    sag: Floats
    sag_error: Floats
    """How far the true sag may be from its estimate."""
    swing: Floats
    """The share by which the variable's range moves what flows through its bucket."""


_Ends: TypeAlias = Sequence[tuple[Floats, Floats]]
"""For each variable, its chances (class, box) at the two ends of its range."""
_Bends: TypeAlias = Mapping[int, tuple[Floats, Floats]]
"""The result of `bend` for each exponential variable whose range is open."""
_Values: TypeAlias = Mapping[int, tuple[Floats, Floats]]
"""For each variable whose range is open, V after its bucket (class, remainder, box) and before (remainder, box)."""


def relax(problem: Problem, rows: Ints, box: tuple[Floats, Floats], leaves: Floats, offset: Floats) -> Relaxation:
    """Bound the expectation of `leaves` (remainder, box) plus `offset`, over a part `box` of the problem's own."""
    laws, (low, high) = problem.laws, box
    ends = [(law.chances(rows, a), law.chances(rows, b)) for law, a, b in zip(laws, low, high, strict=True)]
    is_open = [bool((a < b).any()) for a, b in zip(low, high, strict=True)]
    bends = {
        i: law.bend(rows, low[i], high[i])
        for i, law in enumerate(laws)
        if is_open[i] and isinstance(law, ExponentialChances)
    }
    root_value, values = _best_values(problem.buckets, leaves, ends, is_open, bends)
    terms, evidence = _terms(problem, len(rows), values, ends, bends)
    least, where = _lowest(terms.left, terms.right, terms.sag)
    gains = np.maximum(least, 0)
    bound = root_value + offset + gains.sum(axis=0)
    # Wherever a variable's own term reaches `room`, the whole bound is at least zero.
    new_low, new_high = _narrowed(laws, box, terms, room=gains - bound)
    # A variable loosens the bound through its own term, and through the reach of all the terms below it.
    own = np.abs(least) + terms.sag_error / 4
    below = np.cumsum(own[::-1], axis=0)[::-1] - own
    return Relaxation(bound, evidence, new_low, new_high, (1 - where) * low + where * high, own + terms.swing * below)


def _best_values(
    buckets: Sequence[Bucket], leaves: Floats, ends: _Ends, is_open: Sequence[bool], bends: _Bends
) -> tuple[Floats, _Values]:
    """The pass upwards, in which each remainder picks its own rate: V(root) for each box, and V on the way."""
    values, kept = leaves, {}
    for i in reversed(range(len(buckets))):
        successors = buckets[i].successors(values)
        values = weighted(successors, ends[i][0])
        if is_open[i]:
            right = weighted(successors, ends[i][1])
            if i in bends:
                # Over a wide range the parabola is useless, and the least chances do better.
                crude = weighted(np.maximum(successors, 0), np.minimum(*ends[i])) + successors.min(axis=0, initial=0)
                values = np.maximum(_lowest(values, right, _sag(successors, bends[i]))[0], crude)
            else:
                values = np.minimum(values, right)
            kept[i] = successors, values
    return values[0], kept


def _terms(problem: Problem, boxes: int, values: _Values, ends: _Ends, bends: _Bends) -> tuple[_Terms, Floats]:
    """The pass downwards, with the least reach: each variable's term, and the least chance of the evidence."""
    left, right, sag, sag_error, swing = np.zeros((5, len(ends), boxes))
    reach, evidence = np.ones((1, boxes)), np.ones(boxes)
    for i, bucket in enumerate(problem.buckets):
        if i in values:
            after, before = values[i]
            pooled = np.einsum("cup,up->cp", after, reach)[:, None]
            base = np.einsum("up,up->p", before, reach)
            left[i], right[i] = (weighted(pooled, end)[0] - base for end in ends[i])
            sizes = np.abs(pooled)
            moved = weighted(sizes, np.abs(ends[i][1] - ends[i][0]))[0]
            swing[i] = moved / (weighted(sizes, np.maximum(*ends[i]))[0] + _TINY)
            if i in bends:
                sag[i], sag_error[i] = _sag(pooled, bends[i])[0], weighted(sizes, bends[i][1])[0]
        # Each class's chance has a single peak, so it is least at an end.
        reach = bucket.forward(reach, np.minimum(*ends[i]))
        if i + 1 == problem.coupled:
            evidence = reach.sum(axis=0)
    return _Terms(left, right, sag, sag_error, swing), evidence


def _narrowed(
    laws: Sequence[Chances], box: tuple[Floats, Floats], terms: _Terms, room: Floats
) -> tuple[Floats, Floats]:
    """The box, less the parts at each end of a range on which the variable's term is at least `room`."""
    (low, high), (left, right, sag, *_) = box, terms
    cut_low, cut_high = _excluded(left, right, sag, room), _excluded(right, left, sag, room)
    # Only the two ends of a linear variable count, so ruling out one of them leaves just the other.
    is_linear = np.array([not isinstance(law, ExponentialChances) for law in laws])[:, None]
    cut_low = np.where(is_linear, (left >= room) & (left > right), cut_low)
    cut_high = np.where(is_linear, (right >= room) & (right >= left), cut_high)
    width = high - low
    new_low = np.minimum(low + cut_low * width, high)
    return new_low, np.maximum(high - cut_high * width, new_low)


def _sag(successors: Floats, bend: tuple[Floats, Floats]) -> Floats:
    """A k ≥ 0 for which the mean of the successors stays above chord - k u (1 - u)."""
    return np.maximum(weighted(successors, bend[0]) + weighted(np.abs(successors), bend[1]), 0)


def _lowest(left: Floats, right: Floats, sag: Floats) -> tuple[Floats, Floats]:
    """The least value of left (1 - u) + right u - sag u (1 - u) on [0, 1], and its u."""
    inside = np.abs(right - left) < sag
    where = np.where(inside, 0.5 - (right - left) / np.where(inside, 2 * sag, np.inf), right < left)
    return left * (1 - where) + right * where - sag * where * (1 - where), where


def _excluded(near: Floats, far: Floats, sag: Floats, room: Floats) -> Floats:
    """The share of the range, from the `near` end, on which the parabola of `_lowest` stays above `room`."""
    excess, fall = np.maximum(near - room, 0), near - far + sag
    # In units of the fall, so that tiny probabilities do not vanish when squared.
    scale = np.where(fall > excess, fall, np.inf)
    excess, sag = excess / scale, sag / scale
    return np.asarray(np.minimum(2 * excess / (1 + np.sqrt(np.maximum(1 - 4 * sag * excess, 0))), 1))
