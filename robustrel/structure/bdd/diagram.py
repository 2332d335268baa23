"""A reduced ordered binary decision diagram, held as flat arrays."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from robustrel.core.arrays import Bools, Ints

Nodes: TypeAlias = NDArray[np.int32]

FAILS, WORKS = 0, 1


@dataclass(frozen=True, eq=False)
class Diagram:
    """Node u tests the variable `level[u]`, and goes to `low[u]` if that has failed and to `high[u]` if not.

    Nodes 0 and 1 are the ends FAILS and WORKS, at level `depth`. The others follow from the deepest level
    up, so children come before parents. A level may have no nodes.
    """

    depth: int
    level: Nodes
    low: Nodes
    high: Nodes
    root: int

    def __len__(self) -> int:
        return len(self.level)

    @cached_property
    def spans(self) -> list[slice]:
        """The nodes of each level."""
        bounds = np.searchsorted(-self.level, -np.arange(-1, self.depth), side="left").tolist()
        return [slice(bounds[i + 1], bounds[i]) for i in range(self.depth)]

    def upwards(self) -> Iterator[tuple[int, slice]]:
        """The levels that have nodes, deepest first, each with its nodes."""
        for level in reversed(range(self.depth)):
            span = self.spans[level]
            if span.start < span.stop:
                yield level, span

    @property
    def tested(self) -> list[int]:
        """The levels that have nodes, from the top."""
        return sorted(level for level, _ in self.upwards())

    def widths(self) -> Ints:
        """How many nodes a path can be waiting at before each level, and after the last."""
        first_waiting = np.full(len(self), self.depth + 1)
        for level, span in self.upwards():
            first_waiting[self.low[span]] = first_waiting[self.high[span]] = level + 1
        first_waiting[self.root] = 0
        size = self.depth + 2
        change = np.bincount(first_waiting, minlength=size) - np.bincount(self.level + 1, minlength=size)
        return np.cumsum(change)[:-1]

    def follow(self, nodes: Nodes, level: int) -> tuple[Nodes, Nodes]:
        """Where nodes at or below `level` stand once its variable has failed, and once it works."""
        here = nodes >= self.spans[level].start
        return np.where(here, self.low[nodes], nodes), np.where(here, self.high[nodes], nodes)

    def works(self, failed: Container[str], order: Sequence[str]) -> bool:
        """Whether the system works with these components failed. Level i tests the component `order[i]`."""
        level, low, high = self.level.data, self.low.data, self.high.data
        node = self.root
        while node > WORKS:
            node = low[node] if order[level[node]] in failed else high[node]
        return node == WORKS

    def works_without(self) -> list[bool]:
        """For each level, whether the system works when that variable alone has failed."""
        level, low, high = self.level.data, self.low.data, self.high.data
        known = {FAILS: False, WORKS: True}

        def works_from(node: int) -> bool:
            """Whether the system works if every variable from this node on does."""
            path = []
            while node not in known:
                path.append(node)
                node = high[node]
            known.update(dict.fromkeys(path, known[node]))
            return known[node]

        # Only the variables on the path where all work are ever tested, so only their failure changes the answer.
        works = [works_from(self.root)] * self.depth
        node = self.root
        while node > WORKS:
            works[level[node]] = works_from(low[node])
            node = high[node]
        return works

    def reduced(self) -> "Diagram":
        """An equivalent diagram without repeated nodes and needless tests."""
        return self.without(np.zeros(self.depth, dtype=bool))

    def without(self, failed: Bools) -> "Diagram":
        """The diagram once the variables of the marked levels have failed; those levels are removed."""
        size = len(self)
        levels = list(self.upwards())
        reached = self._reached(levels, failed)
        new_level = np.cumsum(~failed) - 1
        depth = int(np.count_nonzero(~failed))
        new_number = np.arange(size)
        table = np.empty((3, size), dtype=np.int32)  # the level, low and high of each new node
        table[:, :2] = ends(depth)
        count = 2
        for level, span in levels:
            nodes = span.start + np.flatnonzero(reached[span])
            # A node gives way to its low child, unless its test is still needed. Equal pairs of children share a node.
            new_number[nodes] = low = new_number[self.low[nodes]]
            if not failed[level]:
                high = new_number[self.high[nodes]]
                needed = low != high
                pairs, index = np.unique((low * size + high)[needed], return_inverse=True)
                new_number[nodes[needed]] = count + index
                table[0, count : count + len(pairs)] = new_level[level]
                table[1:, count : count + len(pairs)] = np.divmod(pairs, size)
                count += len(pairs)
        table = table[:, :count].copy()
        return Diagram(depth, table[0], table[1], table[2], int(new_number[self.root]))

    def _reached(self, levels: Sequence[tuple[int, slice]], failed: Bools) -> Bools:
        """The nodes that a path from the root can reach once the marked levels have failed."""
        reached = np.zeros(len(self), dtype=bool)
        reached[self.root] = True
        for level, span in reversed(levels):
            reached[self.low[span][reached[span]]] = True
            if not failed[level]:
                reached[self.high[span][reached[span]]] = True
        return reached


def ends(depth: int) -> Nodes:
    """The level, low and high of FAILS and WORKS, (3, 2), with which every table of nodes begins."""
    return np.array([[depth, depth], [FAILS, WORKS], [FAILS, WORKS]], dtype=np.int32)


def constant(works: bool, depth: int = 0) -> Diagram:
    """The diagram of a system that works, or has failed, whatever its variables do."""
    level, low, high = ends(depth)
    return Diagram(depth, level, low, high, int(works))


def arranged(depth: int, level: Nodes, low: Nodes, high: Nodes, root: int) -> Diagram:
    """A diagram from nodes in any order, apart from the two ends, which come first."""
    order = np.argsort(-level, kind="stable")
    place = np.empty(len(level), dtype=np.int32)
    place[order] = np.arange(len(level))
    return Diagram(depth, level[order], place[low[order]], place[high[order]], int(place[root]))


def padded(diagram: Diagram, depth: int) -> Diagram:
    """The diagram with further levels, which it does not test, at the bottom."""
    level = diagram.level.copy()
    level[:2] = depth
    return Diagram(depth, level, diagram.low, diagram.high, diagram.root)
