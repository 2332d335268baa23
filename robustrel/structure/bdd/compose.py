"""Diagrams made from other diagrams, with new tests in the place of their variables."""

import functools
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from oxidd.bdd import BDDFunction, BDDManager

from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.diagram import Diagram
from robustrel.structure.bdd.engine import OverBudgetError, flatten, workspace


class Condition(NamedTuple):
    """The demand that a diagram `works`, or not, once its variables are replaced by new ones.

    Its variable i works if all the new variables `tests[i]` do. An empty range always works, and None has failed.
    """

    diagram: Diagram
    tests: Sequence[range | None]
    works: bool = True


def conjunction(
    depth: int,
    conditions: Sequence[Condition],
    most: int,
    refusal: str,
    low_side: Callable[[BDDFunction, BDDFunction], BDDFunction] = lambda low, high: low,
) -> Diagram:
    """The diagram of `depth` new variables that works if all conditions hold, unless that takes over `most` nodes.

    Past that, `refusal` is the message of the TooLargeError. `low_side(low, high)` makes, from a node's two children,
    what follows if its test fails.
    """
    first_budget = min(2**12 + 32 * sum(len(condition.diagram) for condition in conditions), most)
    for budget in sorted({first_budget, most}):
        with suppress(OverBudgetError), limits.memory_guard(), workspace(BDDManager, depth, budget) as space:
            whole = always = space.manager.true()
            for diagram, tests, works in conditions:
                nodes = [~always, always]  # the new function of each old node, from FAILS and WORKS on
                for level, span in diagram.upwards():
                    space.spend(1)
                    variables = tests[level]
                    parts = [~always] if variables is None else map(space.manager.var, reversed(variables))
                    if_test_works = functools.reduce(operator.and_, parts, always).ite
                    pairs = zip(diagram.low[span].tolist(), diagram.high[span].tolist(), strict=True)
                    nodes += [if_test_works(nodes[high], low_side(nodes[low], nodes[high])) for low, high in pairs]
                whole &= nodes[diagram.root] if works else ~nodes[diagram.root]
            return flatten(whole, always, depth)
    raise TooLargeError(refusal)
