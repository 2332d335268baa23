"""Batches of states put through the decision diagram. The first axis runs over the components, in its order."""

from collections.abc import Iterator, Sequence

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram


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
        own = down[:, part]
        values = np.zeros((len(diagram), own.shape[1]), dtype=bool)
        values[WORKS] = True
        for level, span in levels:
            values[span] = values[diagram.low[span]] | (values[diagram.high[span]] & ~own[level])
        works[part] = values[diagram.root]
        nodes, each = np.full(own.shape[1], diagram.root, dtype=np.int32), np.arange(own.shape[1])
        for level, _ in reversed(levels):
            low, high = diagram.follow(nodes, level)
            critical[level, part] = works[part] & ~values[low, each]
            nodes = np.where(own[level], low, high)
    return works, critical


def chance(diagram: Diagram, failing: Sequence[Floats] | Floats, *, of_working: bool = False) -> Floats:
    """The probability that the system fails, if its components do so independently with these probabilities."""
    values = np.zeros((len(diagram), *failing[0].shape))
    values[WORKS if of_working else FAILS] = 1
    for level, span in diagram.upwards():
        high = values[diagram.high[span]]
        values[span] = high + failing[level] * (values[diagram.low[span]] - high)
    return np.asarray(values[diagram.root])


def fingerprints(diagram: Diagram, down: Bools, group_of: Ints) -> Floats:
    """A number (S) shared only by states with one future: the log odds of failing, at arbitrary chances."""
    odds = np.random.default_rng(0).uniform(0.1, 0.4, len(down))[group_of, None]
    parts = [chance(diagram, np.maximum(odds, down[:, part])) for part in chunks(down.shape[1], len(diagram))]
    fails = np.concatenate(parts)
    return np.asarray((np.log(fails) - np.log(np.maximum(1 - fails, 1e-300))).round(9))


def all_states(size: int) -> Bools:
    """Every state (size, 2^size): component i is down in state s if bit i of s is set."""
    return np.asarray(np.arange(2**size) >> np.arange(size)[:, None] & 1, dtype=bool)


def tally(marked: Bools, group_of: Ints) -> Floats:
    """How many components of each group are marked (S, groups), for marks (n, S)."""
    return np.asarray(marked.T.astype(float) @ np.eye(group_of.max() + 1)[group_of])
