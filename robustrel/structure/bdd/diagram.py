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
        first = np.full(len(self), self.depth + 1)
        for level, span in self.upwards():
            first[self.low[span]] = first[self.high[span]] = level + 1
        first[self.root] = 0
        size = self.depth + 2
        change = np.bincount(first, minlength=size) - np.bincount(self.level + 1, minlength=size)
        return np.cumsum(change)[:-1]

    def follow(self, nodes: Nodes, level: int) -> tuple[Nodes, Nodes]:
        """Where nodes at or below `level` stand once its variable has failed, and once it works."""
        here = nodes >= self.spans[level].start
        return np.where(here, self.low[nodes], nodes), np.where(here, self.high[nodes], nodes)

    def works(self, failed: Container[str], order: Sequence[str]) -> bool:
        """Walk one path; `order` names the levels."""
        level, low, high = self.level.data, self.low.data, self.high.data
        node = self.root
        while node > WORKS:
            node = low[node] if order[level[node]] in failed else high[node]
        return node == WORKS

    def works_without(self) -> list[bool]:
        """For each level, whether the system works when that variable alone has failed."""
        level, low, high = self.level.data, self.low.data, self.high.data
        ends = {FAILS: False, WORKS: True}

        def end(node: int) -> bool:
            path = []
            while node not in ends:
                path.append(node)
                node = high[node]
            ends.update(dict.fromkeys(path, ends[node]))
            return ends[node]

        found, node = [end(self.root)] * self.depth, self.root
        while node > WORKS:
            found[level[node]], node = end(low[node]), high[node]
        return found

    def reduced(self) -> "Diagram":
        """An equivalent diagram without repeated nodes and needless tests."""
        return self.without(np.zeros(self.depth, dtype=bool))

    def without(self, failed: Bools) -> "Diagram":
        """The diagram once the variables of the marked levels have failed; those levels are removed."""
        size = len(self)
        reached = np.zeros(size, dtype=bool)
        reached[self.root] = True
        levels = list(self.upwards())
        for level, span in reversed(levels):
            reached[self.low[span][reached[span]]] = True
            if not failed[level]:
                reached[self.high[span][reached[span]]] = True
        renumbered = np.cumsum(~failed) - 1
        depth = int(np.count_nonzero(~failed))
        new_number = np.arange(size)
        table = np.empty((3, size), dtype=np.int32)
        table[:, :2] = ends(depth)
        count = 2
        for level, span in levels:
            nodes = span.start + np.flatnonzero(reached[span])
            new_number[nodes] = low = new_number[self.low[nodes]]
            if not failed[level]:
                high = new_number[self.high[nodes]]
                tests = low != high
                pairs, index = np.unique((low * size + high)[tests], return_inverse=True)
                new_number[nodes[tests]] = count + index
                table[0, count : count + len(pairs)] = renumbered[level]
                table[1:, count : count + len(pairs)] = np.divmod(pairs, size)
                count += len(pairs)
        table = table[:, :count].copy()
        return Diagram(depth, table[0], table[1], table[2], int(new_number[self.root]))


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
