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


class _IntervalAgeing:
    """The law of one interval's ageing, at every pair of an arrival node and one of the size nodes in `part`.

    Its arrays have those pairs on the first axis. Transforms are of masses times `damping`.

    Attributes
    ----------
    spared, struck : (nodes, 1)
        The chance s of no fatal shock, and 1 - s.
    unshocked : (nodes, 1)
        The chance that no shock moves the unit on the lattice.
    tail : (nodes, cells)
        The chance that the shocks add more than so many cells.
    step : (nodes, frequencies)
        s times the transform of X.
    atoms : (nodes, whole ages)
        The mass of U at each whole age, from the units that no shock has moved.
    """

    def __init__(self, nodes: Nodes, part: slice, cuts: int, size: int) -> None:
        self.cuts, self.size = cuts, size
        self.length = 2 * fft.next_fast_len(math.ceil(0.75 * size), real=True)
        self.damping = np.exp(-_DAMPING / self.length * np.arange(size))
        above = _cell_survival(nodes.shape[part], nodes.scale[part] * cuts, size)
        jumps = fft.rfft(-np.diff(above, prepend=above[:, :1]) * self.damping, self.length)
        rate = nodes.ageing_rate[:, None, None]
        # The transform of a compound Poisson sum.
        shocks = np.exp(rate * (jumps - above[:, :1])).reshape(-1, jumps.shape[1])
        self.unshocked = np.exp(-rate * above[:, :1]).reshape(-1, 1)
        self.spared = np.repeat(np.exp(-nodes.fatal_rate), len(above))[:, None]
        self.struck = np.repeat(-np.expm1(-nodes.fatal_rate), len(above))[:, None]
        self.tail = 1 - np.cumsum(self.masses(shocks), axis=1)
        delay = np.exp(-(_DAMPING + 2j * np.pi * np.arange(jumps.shape[1])) * cuts / self.length)
        self.step = self.spared * delay * shocks
        self.atoms: Floats = (self.spared * self.unshocked) ** np.arange(math.ceil(size / cuts), dtype=float)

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
        # U, less its atoms.
        renewal = law.masses(1 / (1 - law.step))
        renewal[:, ::cuts] -= law.atoms
        # A unit in service counts for one inspection, may be struck, or may wear out with no shock at all.
        factors = np.stack([np.ones_like(law.spared), law.struck, law.spared * law.unshocked])
        spread, atoms = (np.cumsum(_summed(factors, each, mix), axis=-1) for each in (renewal, law.atoms))
        sums = np.zeros((*spread.shape[:2], ages.threshold.shape[1]))
        for weight, failure, limit, safe in _limits_by_effect(ages):
            here = _mass_below(spread, atoms, cuts, *limit)
            # With no shock, only the units between the two limits wear out in the next interval.
            here[2] -= _mass_below(spread[2], atoms[2], cuts, *safe)
            # Add those that shocks push past the failure age.
            tail = law.pushed_past(failure)
            moved, unmoved = tail * renewal[:, : tail.shape[1]], tail[:, ::cuts]
            unmoved = unmoved * law.atoms[:, : unmoved.shape[1]]
            worn = [np.cumsum(_summed(law.spared, each, mix), axis=-1) for each in (moved, unmoved)]
            here[2] += _mass_below(worn[0], worn[1], cuts, *limit)
            sums += weight * here
        parts.append(sums.transpose(0, 2, 1).reshape(3, sums.shape[2], len(nodes.fatal_rate) if mix is None else 1, -1))
    joined = np.concatenate(parts, axis=3)
    return joined if weights is None else joined.sum(axis=3, keepdims=True)


def by_inspection(nodes: Nodes, ages: Ages, cuts: int, count: int) -> Floats:
    """The terms k = 0 to `count` - 1 of the sums in `cycle` for one threshold, (3, count, arrival nodes, size nodes).

    Term k of fatal and of worn stands for Haghighi et al. (2021), eqs. 11 and 10, at inspection k + 1.
    """
    parts = []
    for _, law in _batches(nodes, ages, cuts):
        at_cells, at_atoms = _outcomes_by_age(law, ages)
        # Parseval's identity reads each power of the step without transforming it back.
        readers = np.conj(fft.rfft(at_cells / law.damping, law.length)) / law.length
        readers[..., 1:-1] *= 2
        # The transform treats an atom as spread over its cell; this puts that right.
        exact = (at_atoms - at_cells[..., ::cuts]) * law.atoms[:, None]
        terms = np.zeros((len(law.step), 2, count))
        for k in range(min(count, law.atoms.shape[1])):
            terms[..., k] = readers.real.sum(axis=-1) + exact[..., k]
            if terms[:, 0, k].max() < 1e-9:
                break
            readers *= law.step[:, None]
        sums = np.stack([terms[:, 0], terms[:, 0] * law.struck, terms[:, 1]])
        parts.append(sums.transpose(0, 2, 1).reshape(3, count, len(nodes.fatal_rate), -1))
    return np.concatenate(parts, axis=3)


def _outcomes_by_age(law: _IntervalAgeing, ages: Ages) -> tuple[Floats, Floats]:
    """The chances that a unit of a given age stays in service, and that it does and then wears out in one interval.

    They are averaged over the effect, and given as (nodes, 2, cells) and as (nodes, 2, whole ages).
    """
    cuts, cell, whole = law.cuts, np.arange(law.size), np.arange(law.atoms.shape[1])
    at_cells, at_atoms = np.zeros((len(law.step), 2, law.size)), np.zeros((len(law.step), 2, len(whole)))
    for weight, failure, limit, safe in _limits_by_effect(ages):
        tail = law.pushed_past(failure)
        tail = np.pad(tail, ((0, 0), (0, law.size - tail.shape[1])))
        spread = [np.clip(age * cuts - cell + 0.5, 0, 1) for age, _ in (limit, safe)]
        atoms = [np.clip((age - whole) / np.maximum(2 * half, 1e-100) + 0.5, 0, 1) for age, half in (limit, safe)]
        for target, (inside, out_of_reach), push in ((at_cells, spread, tail), (at_atoms, atoms, tail[:, ::cuts])):
            target[:, 0] += weight * inside
            target[:, 1] += weight * law.spared * (inside * push + law.unshocked * (inside - out_of_reach))
    return at_cells, at_atoms


def _batches(nodes: Nodes, ages: Ages, cuts: int) -> Iterator[tuple[slice, _IntervalAgeing]]:
    """The size nodes in parts that fit in memory, each with its law."""
    size = cells(ages, cuts)
    step = max(1, _BATCH // (size * len(nodes.fatal_rate)))
    for first in range(0, len(nodes.shape), step):
        part = slice(first, first + step)
        yield part, _IntervalAgeing(nodes, part, cuts, size)


def _limits_by_effect(ages: Ages) -> Iterator[tuple[float, float, tuple[Floats, Floats], tuple[Floats, Floats]]]:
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


def _mass_below(spread: Floats, atoms: Floats, cuts: int, age: Floats, half: Floats) -> Floats:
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
