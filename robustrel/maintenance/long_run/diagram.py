"""Batches of states put through the decision diagram. The first axis runs over the components, in its order.

In array shapes, n counts the components and S the states. A node's `high` branch is taken if its component works, and
its `low` branch if that is down.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram

_PRIME = 2**31 - 1  # so that a product of two residues fits in 64 bits


def chunks(size: int, width: int, budget: int = 2**20) -> Iterator[slice]:
    """Slices of `size` items of `width` values each, of which about `budget` are held at once."""
    step = max(1, budget // max(width, 1))
    return (slice(start, start + step) for start in range(0, size, step))


def criticality(diagram: Diagram, down: Bools) -> tuple[Bools, Bools]:
    """For states (n, S), whether the system works (S), and which components would fail it by failing (n, S).

    Only a component on the state's path can be critical, and it is if its other branch ends in failure.
    """
    works, critical = np.empty(down.shape[1], dtype=bool), np.zeros(down.shape, dtype=bool)
    levels = list(diagram.upwards())
    for part in chunks(len(works), len(diagram), 2**24):
        part_down = down[:, part]
        node_works = np.zeros((len(diagram), part_down.shape[1]), dtype=bool)
        node_works[WORKS] = True
        # Upwards, whether each node works; then downwards, along each state's own path.
        for level, span in levels:
            node_works[span] = node_works[diagram.low[span]] | (node_works[diagram.high[span]] & ~part_down[level])
        works[part] = node_works[diagram.root]
        nodes, states = np.full(part_down.shape[1], diagram.root, dtype=np.int32), np.arange(part_down.shape[1])
        for level, _ in reversed(levels):
            low, high = diagram.follow(nodes, level)
            critical[level, part] = works[part] & ~node_works[low, states]
            nodes = np.where(part_down[level], low, high)
    return works, critical


def chance(diagram: Diagram, failing: Sequence[Floats] | Floats, *, of_working: bool = False) -> Floats:
    """The probability that the system fails, or works, if its components fail independently with `failing` (n, ...)."""
    values = np.zeros((len(diagram), *failing[0].shape))
    values[WORKS if of_working else FAILS] = 1
    for level, span in diagram.upwards():
        high = values[diagram.high[span]]
        values[span] = high + failing[level] * (values[diagram.low[span]] - high)
    return np.asarray(values[diagram.root])


def fingerprints(diagram: Diagram, down: Bools, group_of: Ints) -> Ints:
    """Whole numbers (S, 2) that states (n, S) share only if their chance of failing is one function of the groups'.

    That function is a polynomial, which is taken at two arbitrary points, modulo a prime. Floats would not do: in a
    large system the chance is so near 0 or 1 that different states round to one number. Modular arithmetic is exact,
    and two different polynomials agree at both points with a chance below `(n / prime)²` (Schwartz and Zippel).
    """
    points = np.random.default_rng(0).integers(2, _PRIME, (len(down), 2))[group_of]
    residues = np.empty((down.shape[1], 2), dtype=np.int64)
    for part in chunks(len(residues), 2 * len(diagram)):
        values = np.zeros((len(diagram), *residues[part].shape), dtype=np.int64)
        values[FAILS] = 1
        for level, span in diagram.upwards():
            failing = np.where(down[level, part, None], 1, points[level])
            high = values[diagram.high[span]]
            values[span] = (high + failing * (values[diagram.low[span]] - high)) % _PRIME
        residues[part] = values[diagram.root]
    return residues


def all_states(size: int) -> Bools:
    """Every state (size, 2^size): component i is down in state s if bit i of s is set."""
    return np.asarray(np.arange(2**size) >> np.arange(size)[:, None] & 1, dtype=bool)


def tally(marked: Bools, group_of: Ints) -> Floats:
    """How many components of each group are marked (S, groups), for marks (n, S)."""
    return np.asarray(marked.T.astype(float) @ np.eye(group_of.max() + 1)[group_of])
