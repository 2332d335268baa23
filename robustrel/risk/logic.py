"""What is left of a structure once some components are known, in any order."""

from collections.abc import Iterable

from robustrel.core.errors import TooLargeError
from robustrel.structure import Structure

MOST_STEPS = 3_000_000
_MOST_TO_COMPARE = 200_000  # nodes times components


class Logic:
    """A structure's decision diagram that grows as it is conditioned. Equal remainders are the same node.

    Node 0 has failed and node 1 works.
    """

    def __init__(self, structure: Structure) -> None:
        diagram = structure._diagram
        self.root = diagram.root
        self.level_of = {name: level for level, name in enumerate(structure._order)}
        self._nodes: list[tuple[int, int, int]] = list(
            zip(diagram.level.tolist(), diagram.low.tolist(), diagram.high.tolist(), strict=True)
        )
        self._size = len(self._nodes)
        self._index = {node: index for index, node in enumerate(self._nodes)}
        self._known: dict[tuple[int, bool], dict[int, int]] = {}
        self._steps = 0

    def given(self, node: int, names: Iterable[str], works: bool) -> int:
        """The remainder of `node` once these components all work, or have all failed."""
        for level in sorted(self.level_of[name] for name in names):
            node = self._restricted(node, level, works)
        return node

    def series_mark(self, name: str) -> int | str:
        """Equal for components that act only as a chain, in which any one failure has the same effect."""
        if self._size * len(self.level_of) > _MOST_TO_COMPARE:
            return name
        return self.given(self.root, [name], False)

    def _restricted(self, root: int, level: int, works: bool) -> int:
        done = self._known.setdefault((level, works), {})
        stack = [root]
        while stack:
            node = stack.pop()
            if node in done:
                continue
            here, low, high = self._nodes[node]
            if here >= level:
                done[node] = node if here > level else high if works else low
            elif low in done and high in done:
                done[node] = self._node(here, done[low], done[high])
            else:
                stack += [node, low, high]
        return done[root]

    def _node(self, level: int, low: int, high: int) -> int:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise too_entangled()
        if low == high:
            return low
        index = self._index.setdefault((level, low, high), len(self._nodes))
        if index == len(self._nodes):
            self._nodes.append((level, low, high))
        return index


def too_entangled() -> TooLargeError:
    """The error for a network past the limits of exact inference."""
    return TooLargeError(
        "the subsystems share too many components, or have too many inspections, for exact inference; "
        "model a shared group as one component, or record components' states instead of subsystems'"
    )
