"""A network with its series and parallel parts folded into gates; what remains needs a path search."""

from collections.abc import Sequence

from robustrel.structure.bdd.gates.circuit import ALWAYS, Circuit, merge_nested
from robustrel.structure.description import Network
from robustrel.structure.graph import distances

SOURCE, TARGET = -1, -2


class Mesh:
    """Vertex v conducts while the circuit's node `node[v]` works.

    Arcs lead to v from the vertices `before[v]`, and from v to those in `after[v]`.
    A name in the network that is neither a component, a junction nor an end has failed.
    """

    def __init__(self, network: Network, components: Sequence[str]) -> None:
        self.circuit = Circuit.of(components)
        names = (*self.circuit.names, *Circuit.of(network.junctions).names)
        vertex = {name: index for index, name in enumerate(names)}
        self.node = {index: index if index < len(components) else ALWAYS for index in vertex.values()}
        vertex |= {network.source: SOURCE, network.target: TARGET}
        self.before: dict[int, set[int]] = {index: set() for index in vertex.values()}
        self.after: dict[int, set[int]] = {index: set() for index in vertex.values()}
        for edge in network.edges:
            if edge.start in vertex and edge.end in vertex:
                self._link(vertex[edge.start], vertex[edge.end])
                if edge.two_way:
                    self._link(vertex[edge.end], vertex[edge.start])
        between_ends = distances(self.after, SOURCE).keys() & distances(self.before, TARGET)
        for useless in self.node.keys() - between_ends:
            self._remove(useless)
        self._fold()
        self.node = dict(zip(self.node, merge_nested(self.circuit, list(self.node.values())), strict=True))

    def neighbours(self, vertex: int) -> set[int]:
        """The vertices with an arc to or from this one."""
        return self.before[vertex] | self.after[vertex]

    def _arcs(self, vertex: int) -> tuple[frozenset[int], frozenset[int]]:
        return frozenset(self.before[vertex]), frozenset(self.after[vertex])

    def _link(self, start: int, end: int) -> None:
        """Add an arc, unless no path could use it: a loop, one out of the target, or one into the source."""
        if start not in (end, TARGET) and end != SOURCE:
            self.after[start].add(end)
            self.before[end].add(start)

    def _remove(self, vertex: int) -> set[int]:
        """Take a vertex out, and return those that lose a neighbour."""
        touched = self.neighbours(vertex)
        for other in self.before.pop(vertex):
            self.after[other].remove(vertex)
        for other in self.after.pop(vertex):
            self.before[other].remove(vertex)
        del self.node[vertex]
        return touched

    def _fold(self) -> None:
        """Until nothing changes: drop dead ends, join vertices with the same arcs in parallel, and chains in series."""
        changed = set(self.node)
        by_arcs: dict[tuple[frozenset[int], frozenset[int]], int] = {}
        while changed:
            waiting, changed = sorted(changed), set()
            for vertex in waiting:
                if vertex not in self.node:
                    continue
                if not (self.before[vertex] and self.after[vertex]) or len(self.neighbours(vertex)) == 1:
                    changed |= self._remove(vertex)
                    continue
                arcs = self._arcs(vertex)
                twin = by_arcs.get(arcs, vertex)
                if twin != vertex and twin in self.node and self._arcs(twin) == arcs:
                    self.node[twin] = self.circuit.add(1, [self.node[twin], self.node[vertex]])
                    changed |= self._remove(vertex)
                else:
                    by_arcs[arcs] = vertex
                    changed |= self._fold_series(vertex)

    def _fold_series(self, vertex: int) -> set[int]:
        """Absorb a neighbour if no path can use one of the two without the other. Returns the vertices affected."""
        before, after = self.before, self.after
        near = self.neighbours(vertex)
        if len(near) != 2 and len(after[vertex]) != 1:
            return set()
        for other in sorted(near if len(near) == 2 else after[vertex]):
            if other not in self.node or len(before[other]) > 2:
                continue
            pair = {vertex, other}
            if after[vertex] == {other} and before[other] == {vertex}:
                entries, exits = before[vertex] - pair, after[other] - pair
            elif len(near) == 2 == len(far := self.neighbours(other)):
                # A chain left - vertex - other - right, which may be passable in either direction or both.
                (left,), (right,) = near - pair, far - pair
                entries, exits = set(), set()
                for entry, first, second, way_out in ((left, vertex, other, right), (right, other, vertex, left)):
                    if first in after[entry] and second in after[first] and way_out in after[second]:
                        entries.add(entry)
                        exits.add(way_out)
            else:
                continue
            both = self.circuit.add(2, [self.node[vertex], self.node[other]])
            touched = self._remove(other) | self._remove(vertex)
            self.node[vertex] = both
            before[vertex], after[vertex] = set(), set()
            for start in entries:
                self._link(start, vertex)
            for end in exits:
                self._link(vertex, end)
            return touched
        return set()
