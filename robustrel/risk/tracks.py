"""The structures that a network follows, and the components that act in them only as a chain."""

import functools
import random
from collections.abc import Mapping
from dataclasses import dataclass, field

from robustrel.core.errors import TooLargeError
from robustrel.structure import Structure
from robustrel.structure.bdd.compose import Condition, conjunction
from robustrel.structure.bdd.diagram import Diagram

MOST_NODES = 1_000_000
ENTANGLED = (
    "the subsystems share too many components, or have too many inspections, for exact inference; "
    "model a shared group as one component, or record components' states instead of subsystems'"
)

_PRIME = 2**127 - 1


@dataclass(frozen=True, eq=False)
class Track:
    """A structure that is asked about or, with a `step`, was found working or not at that step."""

    structure: Structure
    step: int | None = None
    works: bool = True
    known: Mapping[str, bool | None] = field(default_factory=dict)
    """Whether components work then, where that is settled."""

    def __post_init__(self) -> None:
        if (size := len(self.structure.compiled.diagram)) > MOST_NODES:
            raise TooLargeError(
                f"a subsystem's decision diagram has {size:,} nodes and the limit is {MOST_NODES:,}; "
                "model a part of it as one component"
            )

    @functools.cached_property
    def names(self) -> dict[str, int]:
        """The components on which it still depends, with their levels in the structure's diagram."""
        order, own = self.structure.compiled.order, self.structure.compiled.diagram
        if any(self.known.get(name) is not None for name in order):
            own = self.diagram({name: level for level, name in enumerate(order)})
        return {order[level]: level for level in own.tested}

    def diagram(self, levels: Mapping[str, int]) -> Diagram:
        """What is left of it, with its components at these levels. One that has none works."""

        def test(name: str) -> range | None:
            if (works := self.known.get(name)) is False:
                return None
            return range(0) if works or name not in levels else range(levels[name], levels[name] + 1)

        itself = Condition(self.structure.compiled.diagram, [*map(test, self.structure.compiled.order)])
        return conjunction(max(levels.values(), default=0) + 1, [itself], 4 * MOST_NODES, ENTANGLED)


@functools.lru_cache(maxsize=64)
def chain_marks(structure: Structure) -> dict[str, int]:
    """Equal for components that act only as a chain, in which any one failure has the same effect.

    Such components share the polynomial p ∂R/∂p. Two passes give its value for all of them at one scattered
    point modulo a prime, where different polynomials agree with a chance below 1e-30.
    """
    diagram, scatter = structure.compiled.diagram, random.Random(0)
    point = [scatter.randrange(_PRIME) for _ in range(diagram.depth)]
    nodes, value = list(zip(diagram.level.data, diagram.low.data, diagram.high.data, strict=True)), [0, 1]
    for level, low, high in nodes[2:]:
        value.append((value[low] + point[level] * (value[high] - value[low])) % _PRIME)
    reach, marks = [int(node == diagram.root) for node in range(len(nodes))], [0] * len(point)
    for node, (level, low, high) in reversed(list(enumerate(nodes))[2:]):
        up = reach[node] * point[level] % _PRIME
        reach[high] += up
        reach[low] += reach[node] - up
        marks[level] += up * (value[high] - value[low])
    return {name: mark % _PRIME for name, mark in zip(structure.compiled.order, marks, strict=True)}
