"""The diagram of "working vertices join the source to the target", by two methods.

Elimination costs little to start and takes any network. The sweep is many times faster on a large mesh, and
its time is bounded by its budget, but it needs a boundary that fits in one machine word.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from oxidd.bdd import BDDFunction, BDDManager

from robustrel.core.arrays import Ints
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram, arranged, ends
from robustrel.structure.bdd.engine import OverBudgetError, Workspace
from robustrel.structure.bdd.gates.circuit import ALWAYS
from robustrel.structure.bdd.mesh.folding import SOURCE, TARGET, Mesh

_States: TypeAlias = NDArray[np.unsignedinteger]

_MOST_SLOTS = 64  # the bits of a machine word
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
_STATE_BYTES = 32  # a larger state counts for more of the budget


def eliminate(
    space: Workspace[BDDManager], mesh: Mesh, order: Sequence[int], values: Mapping[int, BDDFunction]
) -> BDDFunction:
    """The function "the source reaches the target", found by removing the vertices of `order` from last to first.

    `values` has the function of each circuit node. `paths[u][w]` says when u reaches w through the vertices removed.
    """
    true, false = space.manager.true(), space.manager.false()
    paths = {vertex: dict.fromkeys(sorted(after), true) for vertex, after in mesh.after.items()}
    before = {vertex: set(others) for vertex, others in mesh.before.items()}
    for vertex in reversed(order):
        onward, starts = paths.pop(vertex), before.pop(vertex)
        space.spend(len(starts) * len(onward))
        for start in sorted(starts):
            row = paths[start]
            arrives = row.pop(vertex) & values[mesh.node[vertex]]
            for end, leaves in onward.items():
                if end != start:
                    row[end] = row.get(end, false) | (arrives & leaves)
        for end in onward:
            before[end] |= starts
            before[end] -= {vertex, end}
    return paths[SOURCE].get(TARGET, false)


def boundary_slots(mesh: Mesh, order: Sequence[int]) -> dict[int, int] | None:
    """A slot for each vertex while it is undecided and next to a decided one, or None if too many are.

    Slot 0 is the source's as a row, and the target's as a bit.
    """
    slot = {SOURCE: 0, TARGET: 0}
    free = list(range(_MOST_SLOTS - 1, 0, -1))
    for vertex in order:
        for other in (vertex, *sorted(mesh.neighbours(vertex))):
            if other not in slot:
                if not free:
                    return None
                slot[other] = free.pop()
        free.append(slot[vertex])
    return slot


def decide_in_order(mesh: Mesh, order: Sequence[int], slot: Mapping[int, int], budget: int) -> Diagram:
    """Decide the vertices in order, keeping each distinct state of the boundary once.

    A state has a row for each slot, whose bits are the slots that it reaches through decided vertices that
    work. `states` is (slots, N).
    """
    slots = max(slot.values()) + 1
    states: _States = np.zeros((slots, 1), dtype=np.min_scalar_type(2**slots - 1))
    cost_per_state = max(1.0, states.nbytes / _STATE_BYTES)
    source_links_ahead = set(mesh.after[SOURCE])
    tables = [ends(len(order))]
    count = 2  # nodes so far: the two ends, and then one for each state of each level
    for level, (vertex, boundary, entering) in enumerate(_boundaries(mesh, order)):
        width = states.shape[1]
        count += width
        if (count + width) * cost_per_state > budget:
            raise OverBudgetError(level)
        source_links_ahead -= entering
        here = slot[vertex]
        bit = states.dtype.type(1 << here)
        # Arcs between boundary vertices are the same in every state, so they are added only when needed.
        arcs = np.zeros((slots, 1), dtype=states.dtype)
        for start in boundary:
            arcs[slot[start]] = sum(1 << slot[end] for end in boundary & mesh.after[start])
        for other in entering:
            states[0] |= (other in mesh.after[SOURCE]) << slot[other]
            states[slot[other]] |= other in mesh.before[TARGET]
        with_arcs = states | arcs
        # If the vertex works, whatever reaches it also reaches all that it does. A junction cannot fail.
        working = states | (with_arcs & bit != 0) * with_arcs[here]
        # All states with the vertex failed, and then all with it working.
        outcomes = np.concatenate([working if mesh.node[vertex] == ALWAYS else states, working], axis=1)
        outcomes[here] = 0
        _normalise(outcomes, arcs | bit)
        # The system works once the source reaches the target, and has failed once the source can reach nothing more.
        children = np.where(outcomes[0] & 1, WORKS, FAILS)
        undecided = np.flatnonzero((children == FAILS) & ((outcomes[0] != 0) | bool(source_links_ahead)))
        states, index = _distinct(outcomes.take(undecided, axis=1))
        children[undecided] = count + index
        tables.append(np.vstack([np.full(width, level), children.reshape(2, -1)], dtype=np.int32))
    table = np.hstack(tables)
    del tables
    return arranged(len(order), table[0], table[1], table[2], 2).reduced()


def _boundaries(mesh: Mesh, order: Sequence[int]) -> Iterator[tuple[int, set[int], set[int]]]:
    """Each vertex, the boundary while it is decided (itself included), and those that have just joined."""
    met, boundary = {SOURCE, TARGET}, set()
    for vertex in order:
        entering = ({vertex} | mesh.neighbours(vertex)) - met
        met |= entering
        boundary |= entering
        yield vertex, boundary, entering
        boundary.remove(vertex)


def _normalise(states: _States, dropped: _States) -> None:
    """Clear the bits that cannot matter, so that states with the same future are more often equal."""
    itself = (1 << np.arange(len(states), dtype=np.uint64)).astype(states.dtype)[:, None]
    itself[0] = 0
    states &= ~(dropped | itself)
    rows = states[1:]
    rows &= ~states[0]  # the source gets there anyway
    rows &= ((rows & 1) - 1) | 1  # a row that reaches the target needs nothing else


def _distinct(states: _States) -> tuple[_States, Ints]:
    """The distinct columns, and the index of each column among them. A hash collision only leaves a twin."""
    digest = np.zeros(states.shape[1], dtype=np.uint64)
    for row in states:
        digest += row
        digest *= _HASH_MULTIPLIER
        digest ^= digest >> np.uint64(29)
    order = np.argsort(digest)
    states = states.take(order, axis=1)
    new = np.ones(len(order), dtype=bool)
    new[1:] = (states[:, 1:] != states[:, :-1]).any(axis=0)
    index = np.empty(len(order), dtype=np.intp)
    index[order] = np.cumsum(new) - 1
    return states.compress(new, axis=1), index
