"""Virtual age on a lattice. Time is counted in inspection intervals, each cut into `cuts` cells.

In one interval a unit escapes fatal shocks with chance s and ages by X = 1 + the sum of its ageing shocks.
With the renewal measure `U = Σ_k s^k law(X_1 + ... + X_k)`, threshold age m and failure age z, a cycle has

    inspections = U[0, m)      fatal = (1 - s) U[0, m)      worn = s ∫ over [0, m) of P(X >= z - v) dU(v)

The transform of U is a geometric series, summed exactly. Units that no shock has moved sit at whole ages.
They make the cost jump, so they are kept as atoms, while all other mass is spread over its cell.

These are the sums over all inspections of Haghighi et al. (2021), eqs. 9 to 11, with any number of fatal shocks in an
interval where eq. 11 has exactly one. The renewal form and the lattice are ours.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.special import gammainc, gammaincc

from robustrel.core.arrays import Floats
from robustrel.shocks.problem import Ages
from robustrel.shocks.rules import Nodes

_DAMPING = 21.0  # what wraps round the transform is scaled by e^-21
_TIE = 1 - 1e-10  # a level reached exactly at an inspection counts as reached, whatever the rounding
_BATCH = 200_000


def cells(ages: Ages, cuts: int) -> int:
    """The length of a lattice that reaches past every failure age."""
    return (math.ceil(float(ages.failure.max())) + 1) * cuts + 2


class _Interval:
    """The law of one interval's ageing, at every pair of an arrival node and one of the size nodes in `part`."""

    def __init__(self, nodes: Nodes, part: slice, cuts: int, size: int) -> None:
        self.cuts, self.size = cuts, size
        self.length = 2 * fft.next_fast_len(math.ceil(0.75 * size), real=True)
        self.damping = np.exp(-_DAMPING / self.length * np.arange(size))
        above = _cell_survival(nodes.shape[part], nodes.scale[part] * cuts, size)
        jumps = fft.rfft(-np.diff(above, prepend=above[:, :1]) * self.damping, self.length)
        rate = nodes.ageing_rate[:, None, None]
        shocks = np.exp(rate * (jumps - above[:, :1])).reshape(-1, jumps.shape[1])
        self.still = np.exp(-rate * above[:, :1]).reshape(-1, 1)
        self.spared = np.repeat(np.exp(-nodes.fatal_rate), len(above))[:, None]
        self.struck = np.repeat(-np.expm1(-nodes.fatal_rate), len(above))[:, None]
        self.tail = 1 - np.cumsum(self.masses(shocks), axis=1)
        delay = np.exp(-(_DAMPING + 2j * np.pi * np.arange(jumps.shape[1])) * cuts / self.length)
        self.step = self.spared * delay * shocks
        self.atoms: Floats = (self.spared * self.still) ** np.arange(math.ceil(size / cuts), dtype=float)

    def masses(self, transform: Floats) -> Floats:
        """The masses (nodes, cells) with this damped transform."""
        return np.asarray(fft.irfft(transform, self.length)[:, : self.size] / self.damping)

    def pushed_past(self, failure: float) -> Floats:
        """From each cell up to `failure`, the chance of a shock and of being past it one interval later."""
        place = (failure - 1) * self.cuts - 0.5
        whole, count = math.floor(place), min(self.size, (math.ceil(failure) + 1) * self.cuts + 2)
        tail = self.tail[:, np.maximum(whole + 1 - np.arange(count + 1), 0)]
        return np.asarray(tail[:, 1:] + (place - whole) * (tail[:, :-1] - tail[:, 1:]))


def cycle(nodes: Nodes, ages: Ages, cuts: int, weights: Floats | None = None) -> Floats:
    """A cycle's inspections, fatal and worn as (3, thresholds, arrival nodes, size nodes).

    With `weights` (arrival nodes, size nodes) the nodes are summed first, which leaves both axes of length one.
    """
    parts = []
    for part, law in _batches(nodes, ages, cuts):
        mix = None if weights is None else weights[:, part].reshape(1, -1)
        renewal = law.masses(1 / (1 - law.step))
        renewal[:, ::cuts] -= law.atoms
        factors = np.stack([np.ones_like(law.spared), law.struck, law.spared * law.still])
        spread, atoms = (np.cumsum(_summed(factors, each, mix), axis=-1) for each in (renewal, law.atoms))
        sums = np.zeros((*spread.shape[:2], ages.threshold.shape[1]))
        for weight, failure, limit, safe in _effects(ages):
            here = _below(spread, atoms, cuts, *limit)
            here[2] -= _below(spread[2], atoms[2], cuts, *safe)
            tail = law.pushed_past(failure)
            moved, unmoved = tail * renewal[:, : tail.shape[1]], tail[:, ::cuts]
            unmoved = unmoved * law.atoms[:, : unmoved.shape[1]]
            worn = [np.cumsum(_summed(law.spared, each, mix), axis=-1) for each in (moved, unmoved)]
            here[2] += _below(worn[0], worn[1], cuts, *limit)
            sums += weight * here
        parts.append(sums.transpose(0, 2, 1).reshape(3, sums.shape[2], len(nodes.fatal_rate) if mix is None else 1, -1))
    joined = np.concatenate(parts, axis=3)
    return joined if weights is None else joined.sum(axis=3, keepdims=True)


def by_inspection(nodes: Nodes, ages: Ages, cuts: int, count: int) -> Floats:
    """The terms k = 0 to `count` - 1 of the same three sums for one threshold, as (3, count, .., ..).

    Term k of fatal and of worn stands for Haghighi et al. (2021), eqs. 11 and 10, at inspection k + 1.
    """
    parts = []
    for _, law in _batches(nodes, ages, cuts):
        cell, whole = np.arange(law.size), np.arange(law.atoms.shape[1])
        tests, atom_tests = np.zeros((len(law.step), 2, law.size)), np.zeros((len(law.step), 2, len(whole)))
        for weight, failure, limit, safe in _effects(ages):
            tail = law.pushed_past(failure)
            tail = np.pad(tail, ((0, 0), (0, law.size - tail.shape[1])))
            spread = [np.clip(age * cuts - cell + 0.5, 0, 1) for age, _ in (limit, safe)]
            atoms = [np.clip((age - whole) / np.maximum(2 * half, 1e-100) + 0.5, 0, 1) for age, half in (limit, safe)]
            for target, (inside, out_of_reach), push in ((tests, spread, tail), (atom_tests, atoms, tail[:, ::cuts])):
                target[:, 0] += weight * inside
                target[:, 1] += weight * law.spared * (inside * push + law.still * (inside - out_of_reach))
        # Parseval's identity reads each power of the step without transforming it back.
        readers = np.conj(fft.rfft(tests / law.damping, law.length)) / law.length
        readers[..., 1:-1] *= 2
        exact = (atom_tests - tests[..., ::cuts]) * law.atoms[:, None]
        terms = np.zeros((len(law.step), 2, count))
        for k in range(min(count, len(whole))):
            terms[..., k] = readers.real.sum(axis=-1) + exact[..., k]
            if terms[:, 0, k].max() < 1e-9:
                break
            readers *= law.step[:, None]
        sums = np.stack([terms[:, 0], terms[:, 0] * law.struck, terms[:, 1]])
        parts.append(sums.transpose(0, 2, 1).reshape(3, count, len(nodes.fatal_rate), -1))
    return np.concatenate(parts, axis=3)


def _batches(nodes: Nodes, ages: Ages, cuts: int) -> Iterator[tuple[slice, _Interval]]:
    size = cells(ages, cuts)
    step = max(1, _BATCH // (size * len(nodes.fatal_rate)))
    for first in range(0, len(nodes.shape), step):
        part = slice(first, first + step)
        yield part, _Interval(nodes, part, cuts, size)


def _effects(ages: Ages) -> Iterator[tuple[float, float, tuple[Floats, Floats], tuple[Floats, Floats]]]:
    """Per effect: its weight, its failure age, and the (age, half-width) below which a unit stays in service,
    and below which it also outlasts the next interval unless a shock comes."""
    # A new unit always runs to its first inspection.
    limit = np.maximum(ages.threshold, 0.5) * _TIE
    safe = np.minimum(limit, ages.failure[:, None] * _TIE - 1)
    widths = [np.abs(np.gradient(age, axis=0)) / 2 + 1e-6 if ages.spread else 0 * age for age in (limit, safe)]
    # Capping both alike keeps them equal where the two ages are.
    halves = [np.minimum(width, np.minimum(limit, 0.5)) for width in widths]
    for k, weight in enumerate(ages.weights):
        yield weight, ages.failure[k], (limit[k], halves[0][k]), (safe[k], halves[1][k])


def _below(spread: Floats, atoms: Floats, cuts: int, age: Floats, half: Floats) -> Floats:
    """The mass below each age, from the running sums of the spread mass and of the atoms.

    A continuous effect would converge slowly across the atoms' steps, so they are averaged over ± `half` <= 1/2.
    """
    place = np.maximum(age * cuts - 0.5, 0)
    cell = place.astype(np.intp)
    mass = spread[..., cell] * (cell + 1 - place) + spread[..., cell + 1] * (place - cell)
    nearest = np.maximum(np.rint(age), 0).astype(np.intp)
    share = np.clip((age - nearest) / np.maximum(2 * half, 1e-100) + 0.5, 0, 1)
    return np.asarray(mass + atoms[..., nearest] * share + atoms[..., nearest - 1] * ((1 - share) * (nearest > 0)))


def _summed(factors: Floats, values: Floats, mix: Floats | None) -> Floats:
    """`factors * values`, summed over the nodes if they have weights."""
    return np.asarray(factors * values if mix is None else (np.swapaxes(factors, -1, -2) * mix) @ values)


def _cell_survival(shape: Floats, scale: Floats, size: int) -> Floats:
    """The mean of `P(W > x)` over each cell, (nodes, cells). A lattice law with these tails keeps the mean of W."""
    x = np.arange(size + 1) / scale[:, None]
    a = np.broadcast_to(shape[:, None], x.shape)
    capped, near = a.copy(), x < a + 10 * np.sqrt(a) + 40
    capped[near] = a[near] * gammainc(a[near] + 1, x[near]) + x[near] * gammaincc(a[near], x[near])
    return np.asarray(np.diff(capped) * scale[:, None])
