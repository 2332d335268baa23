"""Decision diagrams over the units whose state a record leaves open."""

import functools
from collections.abc import Sequence

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.structure.bdd.assembly import threshold
from robustrel.structure.bdd.compose import Condition, conjunction
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram

NEVER = -1e300
"""The log of zero, kept finite so that differences of it are no NaN."""

MOST_NODES = 500_000


@functools.lru_cache(maxsize=512)
def possible_histories(
    steps: int, times: tuple[Condition, ...], failed: tuple[range, ...], suspects: tuple[range, ...]
) -> tuple[Diagram, list[int]]:
    """The ways in which a record can have come about, and the steps that are the levels of that diagram.

    A step is a stretch of one unit's life, which it may have outlasted. The system worked at all the `times`, each of
    which gives the steps that each component had to outlast by then. None of the `failed` units outlasted all its
    steps, and just one of the `suspects` did, if there are any. The construction is ours.
    """
    conditions = [*times]
    if failed:
        conditions.append(Condition(threshold(1, len(failed)), failed, False))
    if suspects:
        # At least one, and not two or more.
        conditions.append(Condition(threshold(1, len(suspects)), suspects, True))
        conditions.append(Condition(threshold(2, len(suspects)), suspects, False))
    refusal = "a record leaves too much open; add what was found working, or simplify the structure"
    ways = conjunction(steps, conditions, 8 * MOST_NODES, refusal)
    return ways.without(~np.isin(np.arange(steps), ways.tested)), ways.tested


def exactly_one(count: int) -> Diagram:
    """The ways in which one of that many suspects was the cause."""
    return possible_histories(count, (), (), tuple(range(i, i + 1) for i in range(count)))[0]


def log_sums(diagram: Diagram, low: Sequence[Floats], high: Sequence[Floats]) -> Floats:
    """Per node, the log of the sum over its paths to WORKS, (nodes, *batch), from each level's two log factors."""
    sums = np.empty((len(diagram), *np.shape(low[0])))
    sums[FAILS], sums[WORKS] = NEVER, 0
    for level, span in diagram.upwards():
        left, right = sums[diagram.low[span]] + low[level], sums[diagram.high[span]] + high[level]
        # Several times faster than logaddexp, which has no vector instructions.
        sums[span] = np.maximum(left, right) + np.log1p(np.exp(-np.minimum(np.abs(left - right), 50)))
    return sums
