"""Turns a decision diagram into a *program*: one sparse linear step for each pool.

The units of a pool are dependent, so a path through the diagram cannot be priced unit by unit. It must carry how many
of them have worked so far. A pool is *open* from its first variable to its last, and a *state* is a node together with
the working counts of the open pools.

A pool's step ends at its last variable. There its counts are complete and its law can be applied, since exchangeable
units make every assignment with those counts equally likely. The steps are our own factoring of the sum in Walter and
Coolen (2017), eq. 13.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from robustrel.core.arrays import Floats, Ints
from robustrel.structure.bdd.diagram import Diagram
from robustrel.structure.bdd.engine import OverBudgetError

_MOST_TRANSITIONS_IN_A_LEVEL = 3_000_000
_KEY_LIMIT = 2**62  # a source and a key are packed into one int64
_MERGED_STATES = 100_000  # past this, looking for equal states costs more than it saves


class Seat(NamedTuple):
    """The variable of one level: its pool, and its group within that."""

    pool: int
    group: int


@dataclass(frozen=True)
class PoolStep:
    """`V[u] = Σ_l law[l] Σ_v weights[l * size + u - start, v] V[v]`, for the states u in `states`."""

    pool: int
    states: slice
    weights: csr_array


@dataclass(frozen=True)
class Program:
    """The steps from the root down. States are numbered in that order, and end with WORKS and FAILS.

    A pool has no step if no path depends on it. The root is state 0, or one of the ends.
    """

    steps: list[PoolStep]
    size: int
    root: int

    @property
    def cost(self) -> int:
        """Multiplications for one case and one side."""
        return sum(step.weights.nnz + step.weights.shape[0] for step in self.steps)


@dataclass
class _Draft:
    """A step whose targets are still keys: `node + len(diagram) * (open counts, in mixed radix)`."""

    pool: int
    outcomes: int
    start: int  # the number of its first state
    size: int  # how many states it has
    rows: Ints  # for each transition, `outcome * size + state`
    targets: Ints
    weights: Floats


def plan(diagram: Diagram, units: Sequence[Seat], groups: Sequence[Sequence[int]], budget: int) -> Program:
    """The program of a diagram whose level i tests `units[i]`.

    `groups[k]` has the sizes of pool k's groups. Following over `budget` transitions raises `OverBudgetError`.
    """
    planner = _Planner(diagram, units, groups, budget)
    last_level = {unit.pool: level for level, unit in enumerate(units)}
    start = 0
    for level in sorted(last_level.values()):
        planner.add_step(range(start, level + 1))
        start = level + 1
    program = planner.finish()
    some_pool_has_several_units = len(last_level) < len(units)
    return _merged(program) if some_pool_has_several_units and program.size < _MERGED_STATES else program


class _Planner:
    """Follows all paths from the root down, a step at a time. A state is held as a whole number, as in `_Draft`."""

    def __init__(self, diagram: Diagram, units: Sequence[Seat], groups: Sequence[Sequence[int]], budget: int) -> None:
        self._diagram = diagram
        self._units = units
        self._groups = groups
        self._budget = budget
        self._drafts: list[_Draft] = []
        self._states = 0  # how many have a number so far
        self._open: dict[int, list[int]] = {}  # for each open pool, the units seen of each group
        self._root = np.array([diagram.root])
        # Transitions wait, as places in an array of keys, under the level of the node that they lead to.
        self._waiting: dict[int, list[tuple[Ints, Ints]]] = {}
        self._wait(self._root)

    def add_step(self, levels: range) -> None:
        """Draft the step over these levels, the last of which closes a pool."""
        pool = self._units[levels[-1]].pool
        # Paths that pass a pool by can skip its step, unless the step also counts for another pool.
        alone = all(self._units[level].pool == pool for level in levels) and pool not in self._open
        keys = self._collect([level for level in levels if level in self._waiting] if alone else list(self._waiting))
        if not len(keys):
            return
        source, weights = np.arange(len(keys)), np.ones(len(keys))
        size = len(keys)
        for level in levels:
            source, keys, weights = self._advance(source, keys, weights, level)
        stride, outcomes = self._stride(pool), self._outcomes(pool)
        del self._open[pool]
        # The closed pool's counts leave the keys, and become the outcome.
        higher, outcome = np.divmod(keys // stride, outcomes)
        keys = higher * stride + keys % stride
        draft = _Draft(pool, outcomes, self._states, size, outcome * size + source, keys, weights)
        self._budget -= outcomes * size
        if self._budget < 0:
            raise OverBudgetError
        self._drafts.append(draft)
        self._states += size
        self._wait(draft.targets)

    def finish(self) -> Program:
        """Number the two ends, which come last, and turn the drafts into sparse matrices."""
        size = self._states + 2
        for keys, places in self._waiting.get(self._diagram.depth, []):
            keys[places] = size - 1 - keys[places]
        steps = []
        while self._drafts:
            draft = self._drafts.pop()
            entries = draft.rows.astype(np.int32), draft.targets.astype(np.int32)
            weights = csr_array((draft.weights, entries), shape=(draft.outcomes * draft.size, size))
            steps.append(PoolStep(draft.pool, slice(draft.start, draft.start + draft.size), weights))
        return Program(steps[::-1], size, int(self._root[0]))

    def _outcomes(self, pool: int) -> int:
        """How many combinations of working counts the pool's groups have."""
        return math.prod(size + 1 for size in self._groups[pool])

    def _stride(self, pool: int | None) -> int:
        """The place value of a pool's counts in a key; for None, the number of keys."""
        stride = len(self._diagram)
        for other in self._open:
            if other == pool:
                break
            stride *= self._outcomes(other)
        return stride

    def _wait(self, keys: Ints) -> None:
        """File these transitions under the levels that they lead to, until a step gives their targets numbers."""
        levels = self._diagram.level[keys % len(self._diagram)]
        order = np.argsort(levels, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(levels[order])) + 1):
            self._waiting.setdefault(int(levels[places[0]]), []).append((keys, places))

    def _collect(self, levels: Sequence[int]) -> Ints:
        """Number the states that wait at these levels, put the numbers in place, and return their keys."""
        parts = [part for level in levels for part in self._waiting.pop(level)]
        if not parts:
            return np.empty(0, dtype=np.intp)
        distinct, index = np.unique(np.concatenate([keys[places] for keys, places in parts]), return_inverse=True)
        start = 0
        for keys, places in parts:
            keys[places] = self._states + index[start : start + len(places)]
            start += len(places)
        return distinct

    def _advance(self, source: Ints, keys: Ints, weights: Floats, level: int) -> tuple[Ints, Ints, Floats]:
        """Follow both branches of a level, and add up the paths that meet. Returns the three arrays after it.

        Path i began at the step's state `source[i]` and stands at `keys[i]`. Its weight stays divided by
        `C(units seen, units working)`.
        """
        pool, group = self._units[level]
        sizes = self._groups[pool]
        seen = self._open.setdefault(pool, [0] * len(sizes))
        seen[group] += 1
        self._budget -= 2 * len(keys)
        key_count = self._stride(None)
        too_wide = 2 * len(keys) > _MOST_TRANSITIONS_IN_A_LEVEL + len(self._diagram)
        if self._budget < 0 or too_wide or key_count * int(source[-1] + 1) >= _KEY_LIMIT:
            raise OverBudgetError
        stride = self._stride(pool) * math.prod(size + 1 for size in sizes[group + 1 :])
        working = keys // stride % (sizes[group] + 1)
        nodes = keys % len(self._diagram)
        low, high = self._diagram.follow(nodes.astype(np.int32), level)
        base = source * key_count + keys - nodes
        moved = np.concatenate([base + low, base + stride + high])
        shares = np.concatenate([weights * (seen[group] - working), weights * (working + 1)])
        moved, index = np.unique(moved, return_inverse=True)
        return moved // key_count, moved % key_count, np.bincount(index, shares).astype(float) / seen[group]


def _merged(program: Program) -> Program:
    """Keep one of each set of states with the same future, as symmetric parts of a structure have."""
    # Until the count is known, the new states are numbered from the end, and so is each draft's `start`.
    number = np.zeros(program.size, dtype=np.int32)
    number[-2] = 1
    count = 2
    kept = []
    for step in reversed(program.steps):
        size = step.states.stop - step.states.start
        entries = step.weights.tocoo()
        outcome, state = np.divmod(entries.row.astype(np.intp), size)
        outcomes = entries.shape[0] // size
        columns = outcome * count + number[entries.col]
        by_state = csr_array((entries.data, (state, columns)), shape=(size, outcomes * count))
        # Two states are the same if, for each outcome, they lead to the same merged states with the same weights.
        classes: dict[bytes, int] = {}
        class_of = np.array([classes.setdefault(row, len(classes)) for row in _row_fingerprints(by_state)])
        representatives = by_state[np.unique(class_of, return_index=True)[1]].tocoo()
        outcome, targets = np.divmod(representatives.col.astype(np.intp), count)
        count += len(classes)
        number[step.states] = count - 1 - class_of
        rows = outcome * len(classes) + representatives.row
        kept.append(_Draft(step.pool, outcomes, count, len(classes), rows, targets, representatives.data))
    steps = [
        PoolStep(
            draft.pool,
            slice(count - draft.start, count - draft.start + draft.size),
            csr_array(
                (draft.weights, (draft.rows, count - 1 - draft.targets)),
                shape=(draft.outcomes * draft.size, count),
            ),
        )
        for draft in reversed(kept)
    ]
    return Program(steps, count, count - 1 - int(number[program.root]))


def _row_fingerprints(matrix: csr_array) -> Iterator[bytes]:
    """A key for each row. Keys are equal if the weights agree to 46 bits, which only rounding can separate."""
    rounded = (matrix.data.view(np.int64) + 32) >> 6  # rounds off the last 6 of the mantissa's 52 bits
    data = np.column_stack([matrix.indices, rounded]).tobytes()
    bounds = (16 * matrix.indptr.astype(np.intp)).tolist()  # an entry is two int64, so 16 bytes
    return (data[start:stop] for start, stop in pairwise(bounds))
