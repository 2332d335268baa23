"""The structures that a network follows, and the components that act in them only in series.

A *track* is one structure at one moment: a barrier at the time asked about, or a subsystem at an inspection.
"""

import functools
import random
from collections.abc import Mapping
from dataclasses import dataclass, field

from robustrel.core.errors import TooLargeError
from robustrel.structure import Structure
from robustrel.structure.bdd.compose import Condition, conjunction
from robustrel.structure.bdd.diagram import Diagram

MOST_NODES = 1_000_000
ENTANGLED_ERROR = (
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
        """Its decision diagram with the `known` states filled in, and the other components at these `levels`.

        A component that has no level counts as working.
        """

        def levels_needed(name: str) -> range | None:
            """The levels that must all work for the component to work, or None if it has failed."""
            if (works := self.known.get(name)) is False:
                return None
            return range(0) if works or name not in levels else range(levels[name], levels[name] + 1)

        itself = Condition(self.structure.compiled.diagram, [*map(levels_needed, self.structure.compiled.order)])
        return conjunction(max(levels.values(), default=0) + 1, [itself], 4 * MOST_NODES, ENTANGLED_ERROR)


@functools.lru_cache(maxsize=64)
def series_fingerprints(structure: Structure) -> dict[str, int]:
    """A number for each component, equal for those that act only in series: any one failure has the same effect.

    Such components share the polynomial p ∂R/∂p, where p is the component's reliability and R the structure's. Two
    passes give its value for all of them at one random point modulo a prime, where different polynomials agree with a
    chance below 1e-30.
    """
    diagram, rng = structure.compiled.diagram, random.Random(0)
    point = [rng.randrange(_PRIME) for _ in range(diagram.depth)]
    nodes = list(zip(diagram.level.data, diagram.low.data, diagram.high.data, strict=True))
    # Upwards from the two terminals: R at each node.
    value = [0, 1]
    for level, low, high in nodes[2:]:
        value.append((value[low] + point[level] * (value[high] - value[low])) % _PRIME)
    # Downwards from the root: the chance of reaching each node, and from it that node's term of p ∂R/∂p.
    reach, fingerprints = [int(node == diagram.root) for node in range(len(nodes))], [0] * len(point)
    for node, (level, low, high) in reversed(list(enumerate(nodes))[2:]):
        up = reach[node] * point[level] % _PRIME
        reach[high] += up
        reach[low] += reach[node] - up
        fingerprints[level] += up * (value[high] - value[low])
    return {name: each % _PRIME for name, each in zip(structure.compiled.order, fingerprints, strict=True)}
