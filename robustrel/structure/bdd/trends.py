"""Which way the failure of each component can move a structure that has negated gates.

A failure can restore the system only if the top reaches it through an odd number of negations. For those candidates,
the two sides of their nodes in the diagram are compared: first on a few random states, and then exactly.
"""

import operator
from collections.abc import Sequence

import numpy as np

from robustrel.structure import limits
from robustrel.structure.bdd.compose import Condition, conjunction
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram, Nodes
from robustrel.structure.description import Blocks

_MOST_PAIRS = 2_000_000  # of nodes, followed in all; a component that is then undecided counts as able to flip
# The chance that a component has failed, in each of the 64 sampled states.
_SHARES_FAILED = np.repeat([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1], [1, 11, 12, 12, 12, 8, 7, 1])


def components_that_flip(blocks: Blocks, diagram: Diagram, order: Sequence[str], *, helping: bool) -> frozenset[str]:
    """The components whose failure, in some state of the others, restores the system if `helping`, or else stops it."""
    candidates = _under_negations(blocks, odd=helping)
    # A component flips the system if, at one of its nodes, some state makes one child work and the other fail.
    failing_side, working_side = (diagram.high, diagram.low) if helping else (diagram.low, diagram.high)
    works = _works_in_sampled_states(diagram)
    flipping = []
    budget = _MOST_PAIRS
    for level, span in diagram.upwards():
        if order[level] in candidates:
            differs = bool((works[working_side[span]] & ~works[failing_side[span]]).any())
            if not differs:
                differs, budget = _can_differ(diagram, working_side[span], failing_side[span], budget)
            if differs:
                flipping.append(order[level])
    return frozenset(flipping)


def coherent_hull(diagram: Diagram) -> Diagram:
    """The coherent system that has failed once any part of the failed components would have stopped this one."""
    most = limits.WORKING_NODES
    itself = Condition(diagram, [range(i, i + 1) for i in range(diagram.depth)])
    refusal = f"the minimal cut sets need more than {most:,} diagram nodes; ask for those of a subsystem"
    return conjunction(diagram.depth, [itself], most, refusal, low_side=operator.and_)


def _under_negations(blocks: Blocks, *, odd: bool) -> set[str | int]:
    """The inputs that the top reaches through an odd number of negations, or through an even one."""
    top = len(blocks.gates) - 1
    reached: tuple[set[str | int], set[str | int]] = {top}, set()  # through an even number, and an odd one
    for index, gate in reversed(list(enumerate(blocks.gates))):
        for parity in (0, 1):
            if index in reached[parity]:
                reached[parity ^ gate.negated].update(gate.inputs)
    return reached[odd]


def _works_in_sampled_states(diagram: Diagram) -> np.typing.NDArray[np.uint64]:
    """For each node, a bit for each of 64 fixed states, set if it works. These settle most components at once."""
    draws = np.random.default_rng(0).random((diagram.depth, len(_SHARES_FAILED))) < _SHARES_FAILED
    failed = np.packbits(draws, axis=1).view(np.uint64)[:, 0]
    works = np.zeros(len(diagram), dtype=np.uint64)
    works[WORKS] = ~works[FAILS]
    for level, span in diagram.upwards():
        works[span] = works[diagram.low[span]] & failed[level] | works[diagram.high[span]] & ~failed[level]
    return works


def _can_differ(diagram: Diagram, working: Nodes, failing: Nodes, budget: int) -> tuple[bool, int]:
    """Whether some state makes a node of `working` work and its partner in `failing` fail, and the budget left."""
    pairs = np.array([working, failing], dtype=np.int64)
    while True:
        # Drop the pairs that cannot differ in this way.
        pairs = pairs[:, (pairs[0] != pairs[1]) & (pairs[0] != FAILS) & (pairs[1] != WORKS)]
        # In a reduced diagram, every node but the ends can both work and fail.
        if not pairs.size or (pairs <= WORKS).any() or budget < 0:
            return bool(pairs.size), budget
        # Keep each pair once, and take both branches of the highest level at which any of them stands.
        pairs = np.array(np.divmod(np.unique(pairs[0] * len(diagram) + pairs[1]), len(diagram)))
        levels = diagram.level[pairs]
        here = levels == levels.min()
        moving = here.any(axis=0)
        budget -= int(moving.sum())
        branches = [np.where(here, branch[pairs], pairs)[:, moving] for branch in (diagram.low, diagram.high)]
        pairs = np.hstack([pairs[:, ~moving], *branches])
