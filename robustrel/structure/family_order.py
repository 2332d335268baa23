"""Finds the variable order in which the diagram route is cheapest."""

from collections.abc import Sequence
from contextlib import suppress

from robustrel.structure import limits
from robustrel.structure.compiler import compile_in_order
from robustrel.structure.engine import OverBudgetError
from robustrel.structure.regroup import gathered
from robustrel.structure.steps import Program, Unit, plan
from robustrel.structure.structure import Structure

_FIRST_BUDGET = 100_000
_GROWTH = 20


def cheapest_program(structure: Structure, families: Sequence[Sequence[Sequence[str]]], limit: int) -> Program | None:
    """The cheapest program among the orders that finish first, or None if all need more than `limit`."""
    unit = {name: Unit(k, g) for k, family in enumerate(families) for g, group in enumerate(family) for name in group}
    groups = [[len(group) for group in family] for family in families]
    own = structure._order
    orders = list(dict.fromkeys([own, *gathered(own, {name: unit[name].family for name in own})]))
    diagrams = {own: structure._diagram}
    # With nothing to choose from, only the limit matters. Lone components need two transitions a node.
    budget = limit if len(orders) == 1 else min(_FIRST_BUDGET + 8 * len(structure._diagram), limit)
    while True:
        programs = []
        for order in orders:
            with suppress(OverBudgetError):
                if order not in diagrams:
                    nodes = min(budget // 4, limits.WORKING_NODES // 16)
                    diagrams[order] = compile_in_order(structure.description, order, nodes)
                allowed = budget + 4 * len(structure._diagram)
                programs.append(plan(diagrams[order], [unit[name] for name in order], groups, allowed))
                if programs[-1].cost > _FIRST_BUDGET and budget == limit:
                    break
        if programs or budget == limit:
            return min(programs, key=lambda program: program.cost, default=None)
        budget = min(budget * _GROWTH, limit)
