"""Chooses the variable order for the diagram route.

The structure's own order keeps the diagram small, but a type whose units lie far apart in it holds a count
axis open all the way. Bringing the units together closes the axis and may widen the diagram. Both are tried.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from statistics import fmean

from robustrel.structure import limits
from robustrel.structure.compiler import compile_in_order
from robustrel.structure.engine import OverBudgetError
from robustrel.structure.steps import Program, Unit, plan
from robustrel.structure.structure import Structure

_FIRST_BUDGET = 100_000
_GROWTH = 20
_ANCHORS: tuple[Callable[[list[int]], float], ...] = (min, fmean, max)


def cheapest_program(structure: Structure, families: Sequence[Sequence[Sequence[str]]], limit: int) -> Program | None:
    """The cheapest program among the orders that finish first, or None if all need more than `limit`."""
    unit = {name: Unit(k, g) for k, family in enumerate(families) for g, group in enumerate(family) for name in group}
    groups = [[len(group) for group in family] for family in families]
    own = structure._order
    orders = list(dict.fromkeys([own, *_gathered(own, [unit[name].family for name in own])]))
    diagrams = {own: structure._diagram}
    # With nothing to choose from, only the limit matters. Lone components need two transitions a node.
    budget = limit if len(orders) == 1 else min(_FIRST_BUDGET + 8 * len(structure._diagram), limit)
    while True:
        programs = []
        for order in orders:
            with suppress(OverBudgetError):
                if order not in diagrams:
                    nodes = min(budget // 4, limits.WORKING_NODES // 8)
                    diagrams[order] = compile_in_order(structure.description, order, nodes)
                allowed = budget + 4 * len(structure._diagram)
                programs.append(plan(diagrams[order], [unit[name] for name in order], groups, allowed))
                if programs[-1].cost > _FIRST_BUDGET and budget == limit:
                    break
        if programs or budget == limit:
            return min(programs, key=lambda program: program.cost, default=None)
        budget = min(budget * _GROWTH, limit)


def _gathered(order: Sequence[str], family: Sequence[int]) -> Iterator[tuple[str, ...]]:
    """Orders with each family in one piece: at its first unit, its middle, or its last."""
    levels: dict[int, list[int]] = {}
    for level, k in enumerate(family):
        levels.setdefault(k, []).append(level)
    for anchor in _ANCHORS:
        yield tuple(order[level] for members in sorted(levels.values(), key=anchor) for level in members)
