"""Finds the variable order in which the diagram route is cheapest.

The candidates are the structure's own order and those of `regroup.py`. A bad one can take very long even to plan, so
all are tried on a small budget, which grows until one finishes.
"""

from collections.abc import Sequence
from contextlib import suppress

from robustrel.structure import limits
from robustrel.structure.bdd.compiled import Compiled
from robustrel.structure.bdd.compiler import compile_in_order
from robustrel.structure.bdd.engine import OverBudgetError
from robustrel.structure.evaluate.regroup import orders_by_kind
from robustrel.structure.evaluate.steps import Program, Seat, plan

_FIRST_BUDGET = 100_000  # transitions
_GROWTH = 20  # of the budget, each time that no order finishes


def cheapest_program(compiled: Compiled, pools: Sequence[Sequence[Sequence[str]]], limit: int) -> Program | None:
    """The cheapest program among the orders that finish first, or None if all need more than `limit`."""
    seat = {name: Seat(k, g) for k, pool in enumerate(pools) for g, group in enumerate(pool) for name in group}
    groups = [[len(group) for group in pool] for pool in pools]
    compiled_order = compiled.order
    pool_of = {name: seat[name].pool for name in compiled_order}
    other_orders = [] if compiled.is_derived else orders_by_kind(compiled_order, pool_of)
    orders = list(dict.fromkeys([compiled_order, *other_orders]))
    diagrams = {compiled_order: compiled.diagram}
    # With nothing to choose from, only the limit matters. Lone components need two transitions a node.
    budget = limit if len(orders) == 1 else min(_FIRST_BUDGET + 8 * len(compiled.diagram), limit)
    while True:
        programs = []
        for order in orders:
            with suppress(OverBudgetError):
                if order not in diagrams:
                    nodes = min(budget // 4, limits.WORKING_NODES // 16)
                    diagrams[order] = compile_in_order(compiled.description, order, nodes)
                allowed = budget + 4 * len(compiled.diagram)
                programs.append(plan(diagrams[order], [seat[name] for name in order], groups, allowed))
                if programs[-1].cost > _FIRST_BUDGET and budget == limit:
                    break
        if programs or budget == limit:
            return min(programs, key=lambda program: program.cost, default=None)
        budget = min(budget * _GROWTH, limit)
