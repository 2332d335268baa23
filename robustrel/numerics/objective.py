"""What the box search needs to know about the functions it minimises.

A system's reliability depends on each type's prior only through that type's law. So the search need not evaluate each
point afresh: it tabulates each block of coordinates once, and combines the tables. `Objective` is that protocol,
`PlainObjective` fits any function to it, and `SumObjective` adds several up.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from robustrel.core.arrays import Floats, Ints


class Objective(Protocol):
    """A batch of functions ("rows") on the unit box, whose coordinates fall into blocks.

    A block enters only through features that can be tabulated without knowing the other blocks, such as
    the law of one component type. Features have shape (feature, row, point, time).
    """

    @property
    def grids(self) -> Sequence[tuple[int, ...]]:
        """For each block, the number of grid points along each of its coordinates."""

    @property
    def product_limit(self) -> int:
        """How many grid combinations per row `product` can afford."""

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        """The features of a block at `points`, (rows or 1, G, coordinates), which may lie just outside the box."""

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """Per block, the values (rows, G) at its options while the other blocks stay at `current` (G = 1)."""

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        """The values (rows, G_1 * ... * G_K) at every combination of options."""


@dataclass(frozen=True)
class PlainObjective:
    """Any smooth function as an `Objective`: its features are the coordinates themselves.

    `function(rows, points)` takes points (rows, G, all coordinates) and returns values (rows, G).
    """

    function: Callable[[Ints, Floats], Floats]
    grids: Sequence[tuple[int, ...]]
    product_limit: int = 1000

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        """The coordinates of the points, as features (coordinates, rows, G, 1)."""
        return np.broadcast_to(points, (len(rows), *points.shape[1:])).transpose(2, 0, 1)[..., None]

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """Per block, the values (rows, G) at its options while the others stay at `current`."""
        return [self._values_at(rows, [*current[:k], option, *current[k + 1 :]]) for k, option in enumerate(options)]

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        """The values (rows, G_1 * ... * G_K) at every combination of options."""
        sizes = [option.shape[2] for option in options]
        picks = np.unravel_index(np.arange(math.prod(sizes)), sizes)
        return self._values_at(rows, [option[:, :, pick] for option, pick in zip(options, picks, strict=True)])

    def _values_at(self, rows: Ints, blocks: Sequence[Floats]) -> Floats:
        """The values (rows, G) at the blocks' features. A block with one point keeps it for all G."""
        size = max(block.shape[2] for block in blocks)
        points = np.concatenate([np.broadcast_to(b[..., 0], (len(b), len(rows), size)) for b in blocks])
        return self.function(rows, points.transpose(1, 2, 0))


class SumObjective:
    """The sum of objectives that each depend on some of the same named blocks, listed in one `order`."""

    def __init__(self, terms: Sequence[tuple[Objective, Sequence[str]]], order: Sequence[str]) -> None:
        grids = {name: grid for term, names in terms for name, grid in zip(names, term.grids, strict=True)}
        blocks = [name for name in order if name in grids]
        self._terms = [(term, [blocks.index(name) for name in names]) for term, names in terms]
        self._spans: dict[tuple[int, int], slice] = {}  # where a (term, block) lies among the block's features
        self.grids = [grids[name] for name in blocks]
        self.product_limit = min(term.product_limit for term, _ in terms)

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        """The terms' features, one after the other."""
        parts: list[Floats] = []
        for i, (term, blocks) in enumerate(self._terms):
            if block in blocks:
                first = sum(map(len, parts))
                parts.append(term.tabulate(blocks.index(block), rows, points))
                self._spans[i, block] = slice(first, first + len(parts[-1]))
        return np.concatenate(parts)

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """Per block, the sum (rows, G) of the terms at its options while the others stay at `current`."""
        totals = [np.zeros((len(rows), option.shape[2])) for option in options]
        for i, (term, blocks) in enumerate(self._terms):
            present = self._features_of_term(i, current)
            scans = dict(zip(blocks, term.scan(rows, present, self._features_of_term(i, options)), strict=True))
            # Along a block that it does not depend on, the term keeps its present value.
            unchanged = term.scan(rows, present, present)[0] if len(blocks) < len(totals) else np.zeros(1)
            totals = [total + scans.get(block, unchanged) for block, total in enumerate(totals)]
        return totals

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        """The sum (rows, G_1 * ... * G_K) of the terms at every combination of options."""
        total = np.zeros((len(rows), *(option.shape[2] for option in options)))
        for i, (term, blocks) in enumerate(self._terms):
            sizes = [size if block in blocks else 1 for block, size in enumerate(total.shape[1:])]
            total += term.product(rows, self._features_of_term(i, options)).reshape(len(rows), *sizes)
        return total.reshape(len(rows), -1)

    def _features_of_term(self, term: int, features: Sequence[Floats]) -> list[Floats]:
        """A term's part of the features of each of its blocks."""
        return [features[block][self._spans[term, block]] for block in self._terms[term][1]]
