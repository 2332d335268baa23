"""A coherent structure as *modules* in series: sets of components that no minimal cut set joins to any other.

They come from the decision diagram, so they are the same however the structure was written.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache

import numpy as np

from robustrel.core.arrays import Bools
from robustrel.core.errors import TooLargeError
from robustrel.numerics.groups import connected
from robustrel.structure.bdd.compiled import Compiled
from robustrel.structure.bdd.cutsets import least_cut_weight, minimal_sets
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram
from robustrel.structure.structure import Structure, fatal

_MOST_NODES = 20_000  # of a diagram whose minimal cut sets are worth finding


@lru_cache(maxsize=64)
def series_modules(structure: Structure) -> tuple[tuple[str, ...], ...]:
    """The modules, each in the order of the components. One that can never matter is in none.

    In a very large diagram, only the components that fail the system alone are set apart.
    """
    compiled, alone = structure.compiled, fatal(structure)
    diagram = compiled.diagram
    links = [[level for level in diagram.tested if compiled.order[level] not in alone]]
    if len(diagram) <= _MOST_NODES:
        with suppress(TooLargeError):
            links = _levels_that_share_a_set(minimal_sets(diagram, cuts=True))
    place = {name: number for number, name in enumerate(structure.components)}
    groups = connected([*links, *([level] for level in diagram.tested)])
    modules = [sorted((compiled.order[level] for level in group), key=place.__getitem__) for group in groups]
    return tuple(map(tuple, sorted(modules, key=lambda names: place[names[0]])))


def _levels_that_share_a_set(sets: Diagram) -> list[list[int]]:
    """Pairs that join the same levels as the sets do. A node's level shares a set with every level below its `high`."""
    level, low, high = sets.level.data, sets.low.data, sets.high.data
    pairs, is_below_a_high_branch = [], np.zeros(len(sets), dtype=bool)
    for node in range(len(sets) - 1, WORKS, -1):
        for child in (high[node], low[node]) if is_below_a_high_branch[node] else (high[node],):
            if child > WORKS:
                pairs.append([level[node], level[child]])
                is_below_a_high_branch[child] = True
    return pairs


def part_of(structure: Structure, names: Collection[str]) -> Structure:
    """The structure of these components while all the others work. For modules, that is their own structure."""
    compiled, kept = structure.compiled, set(names)
    if kept >= compiled.names:
        return structure
    diagram = compiled.diagram
    # With the branches swapped, taking out failed components takes out working ones.
    swapped = Diagram(diagram.depth, diagram.level, diagram.high, diagram.low, diagram.root)
    rest = swapped.without(np.array([name not in kept for name in compiled.order]))
    part = Diagram(rest.depth, rest.level, rest.high, rest.low, rest.root)
    return Structure(
        tuple(name for name in structure.components if name in kept),
        structure.description,
        _compiled=Compiled.of_diagram(structure.description, part, [name for name in compiled.order if name in kept]),
    )


def needed_of(structure: Structure) -> int | None:
    """If the structure works just while some number of its components do, whichever they are, that number."""
    diagram = structure.compiled.diagram
    fatal_count = least_cut_weight(diagram, np.ones(diagram.depth))
    if not 0 < fatal_count <= diagram.depth:
        return None
    # In such a structure, where a path stands depends only on how many failures it has met.
    nodes = np.array([diagram.root], dtype=np.int32)
    for level in range(diagram.depth):
        if_failed, if_working = diagram.follow(nodes, level)
        if (if_failed[:-1] != if_working[1:]).any():
            return None
        nodes = np.append(if_working, if_failed[-1])
    return diagram.depth - int(fatal_count) + 1


@lru_cache(maxsize=256)
def most_in_a_cut_set(structure: Structure, names: frozenset[str]) -> int:
    """The greatest number of these components that one minimal cut set holds."""
    sets = minimal_sets(structure.compiled.diagram, cuts=True)
    most = np.zeros(len(sets))
    most[FAILS] = -np.inf
    for level, span in sets.upwards():
        most[span] = np.maximum(
            most[sets.low[span]], most[sets.high[span]] + (structure.compiled.order[level] in names)
        )
    return int(max(most[sets.root], 0))


def works_in_each(structure: Structure, down: Bools) -> Bools:
    """Whether it works in each row of `down` (states, components), whose columns follow `structure.compiled.order`."""
    diagram = structure.compiled.diagram
    nodes = np.full(len(down), diagram.root, dtype=np.int32)
    for level in diagram.tested:
        if_failed, if_working = diagram.follow(nodes, level)
        nodes = np.where(down[:, level], if_failed, if_working)
    return np.asarray(nodes == WORKS)
