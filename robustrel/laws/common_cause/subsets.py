"""The one expansion of a group's common causes into elementary events."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import TypeVar

_Unit = TypeVar("_Unit")


def subsets_struck(units: Sequence[_Unit], sizes: Collection[int]) -> Iterator[tuple[_Unit, ...]]:
    """The units that each elementary event strikes: every subset that has one of these sizes, the smallest first."""
    for size in sorted(sizes):
        yield from itertools.combinations(units, size)
