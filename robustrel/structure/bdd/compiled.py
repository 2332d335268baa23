"""A description with its decision diagram: what a `Structure` wraps, and what the package computes on."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from robustrel.core.cache import SizedCache
from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.compiler import compile_diagram
from robustrel.structure.bdd.diagram import Diagram
from robustrel.structure.bdd.trends import coherent_hull, components_that_flip
from robustrel.structure.description import Blocks, Description


@dataclass(frozen=True)
class Compiled:
    """Level i of `diagram` tests the component `order[i]`. Those in `failed` are gone from both.

    Two are equal if they have the same `failed` and the same `digest`, a hash of what was stated.
    """

    description: Description = field(compare=False)
    diagram: Diagram = field(compare=False)
    order: tuple[str, ...] = field(compare=False)
    digest: bytes
    failed: frozenset[str] = frozenset()
    is_derived: bool = False
    """Whether the diagram is only a part of what `description` states, so that it cannot be compiled again."""

    @staticmethod
    def of(description: Description, components: tuple[str, ...]) -> "Compiled":
        """Compile a description that has been checked."""
        if len(components) > limits.COMPONENTS:
            raise TooLargeError(
                f"the structure has {len(components):,} components and the limit is {limits.COMPONENTS:,}; "
                "model a subsystem as one component"
            )
        with limits.memory_guard():
            diagram, order = compile_diagram(description, components)
        digest = hashlib.sha256(ascii((description, components)).encode()).digest()
        return Compiled(description, diagram, order, digest)

    @staticmethod
    def of_diagram(description: Description, diagram: Diagram, order: Sequence[str]) -> "Compiled":
        """A diagram that was derived from that of a description, and so keeps its `order`."""
        nodes = b"".join(array.tobytes() for array in (diagram.level, diagram.low, diagram.high))
        digest = hashlib.sha256(ascii((order, diagram.root)).encode() + nodes).digest()
        return Compiled(description, diagram, tuple(order), digest, is_derived=True)

    @cached_property
    def names(self) -> frozenset[str]:
        """The components that have not failed."""
        return frozenset(self.order)

    @cached_property
    def helpful(self) -> frozenset[str]:
        """The components whose failure can restore the system. A coherent structure has none."""
        blocks = self.description
        if isinstance(blocks, Blocks) and any(gate.negated for gate in blocks.gates):
            return components_that_flip(blocks, self.diagram, self.order, helping=True)
        return frozenset()

    @cached_property
    def harmful(self) -> frozenset[str]:
        """The components whose failure can stop the system; in a coherent structure all are counted."""
        if self.helpful and isinstance(self.description, Blocks):
            return components_that_flip(self.description, self.diagram, self.order, helping=False)
        return self.names

    @cached_property
    def coherent(self) -> Diagram:
        """The diagram or, if a failure can help, that of the coherent structure with the same minimal cut sets."""
        return coherent_hull(self.diagram) if self.helpful else self.diagram

    @property
    def size(self) -> int:
        """Roughly the bytes that it holds."""
        return 12 * len(self.diagram) + 200 * len(self.order)

    def without(self, gone: frozenset[str]) -> "Compiled":
        """What is left once these components have failed too."""
        failed = self.failed | gone
        key = self.digest, failed
        if (rest := _CONDITIONED.get(key)) is None:
            diagram = self.diagram.without(np.array([name in gone for name in self.order]))
            order = tuple(name for name in self.order if name not in gone)
            rest = Compiled(self.description, diagram, order, self.digest, failed, self.is_derived)
            _CONDITIONED.put(key, rest, rest.size)
        return rest


_CONDITIONED: SizedCache[Compiled] = SizedCache(entries=2048, size=2**26)
