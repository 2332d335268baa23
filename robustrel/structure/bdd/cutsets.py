"""Minimal cut sets and path sets, held as a zero-suppressed diagram so that they can be counted unlisted."""

from collections.abc import Iterator, Sequence

import numpy as np
from oxidd.zbdd import ZBDDManager

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram
from robustrel.structure.bdd.engine import OverBudgetError, flatten, workspace


def minimal_sets(diagram: Diagram, *, cuts: bool) -> Diagram:
    """A diagram whose paths to WORKS are the minimal sets: each holds the levels left by a `high` branch.

    In a coherent system the minimal sets that hold x are those of "x is in", less those of "x is out".
    """
    inside, outside = (diagram.low, diagram.high) if cuts else (diagram.high, diagram.low)
    for budget in (min(2**12 + 16 * len(diagram), limits.WORKING_NODES), 2 * limits.WORKING_NODES):
        try:
            with limits.memory_guard(), workspace(ZBDDManager, diagram.depth, budget) as space:
                no_sets, empty_set = space.manager.empty(), space.manager.base()
                # The minimal sets of each node, from FAILS and WORKS on.
                sets = [empty_set, no_sets] if cuts else [no_sets, empty_set]
                for level, span in diagram.upwards():
                    space.spend(1)
                    make_node = space.manager.singleton(level).make_node
                    pairs = zip(inside[span].tolist(), outside[span].tolist(), strict=True)
                    sets += [make_node(sets[i] - sets[o], sets[o]) for i, o in pairs]
                return flatten(sets[diagram.root], empty_set, diagram.depth)
        except OverBudgetError:
            continue
    raise TooLargeError(
        f"the minimal {'cut' if cuts else 'path'} sets need more than {2 * limits.WORKING_NODES:,} diagram "
        "nodes; ask for those of a subsystem"
    )


def count_sets(sets: Diagram) -> int:
    """The exact number of sets."""
    counts = np.zeros(len(sets), dtype=object)
    counts[WORKS] = 1
    for _, span in sets.upwards():
        counts[span] = counts[sets.low[span]] + counts[sets.high[span]]
    return int(counts[sets.root])


def list_sets(sets: Diagram) -> Iterator[list[int]]:
    """Each set, as its levels, by a depth-first walk that takes the `high` branches first."""
    level, low, high = sets.level.data, sets.low.data, sets.high.data
    members: list[int] = []
    stack = [(sets.root, 0)] if sets.root != FAILS else []
    while stack:
        node, size = stack.pop()
        del members[size:]
        while node != WORKS:
            if low[node] != FAILS:
                stack.append((low[node], len(members)))
            members.append(level[node])
            node = high[node]
        yield members.copy()


def least_cut_weight(diagram: Diagram, weights: Floats) -> float:
    """The shortest path to FAILS, where the failure of level i costs `weights[i]`."""
    distance = np.zeros(len(diagram))
    distance[WORKS] = np.inf
    for level, span in diagram.upwards():
        distance[span] = np.minimum(distance[diagram.low[span]] + weights[level], distance[diagram.high[span]])
    return float(distance[diagram.root])


def groups_twice_in_a_set(sets: Diagram, masks: Sequence[int]) -> int:
    """The groups of which some set holds two or more components, as a bit mask. `masks[i]` is level i's group."""
    # For each node, the groups that one of its sets holds at least once, and at least twice.
    once, twice = np.zeros((2, len(sets)), dtype=object)
    for level, span in sets.upwards():
        low, high = sets.low[span], sets.high[span]
        once[span] = once[low] | once[high] | masks[level]
        twice[span] = twice[low] | twice[high] | (once[high] & masks[level])
    return int(twice[sets.root])
