"""Chooses how the probability that a structure works is computed from the laws of its families."""

import math
from collections.abc import Sequence
from typing import Literal, Protocol, TypeAlias

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError
from robustrel.structure import limits
from robustrel.structure.cache import SizedCache
from robustrel.structure.regroup import tabulate
from robustrel.structure.structure import Structure
from robustrel.structure.table import TableEvaluator

Groups: TypeAlias = tuple[tuple[str, ...], ...]
Method: TypeAlias = Literal["table", "diagram"]

_MODERATE_TABLE = 5000  # cells; up to here the table is always preferred
_DENSE_ADVANTAGE = 8  # table cells that cost as much as one sparse multiplication


class Evaluator(Protocol):
    """Family k has the law (L_k, B): the probability of each count of working units in its groups."""

    def evaluate(self, laws: Sequence[Floats]) -> Floats:
        """The probabilities of working and of failure, (2, B), each a sum of positive terms."""

    def marginals(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        """For each wanted family, both probabilities given each of its outcomes, (2, L_k, B)."""


_EVALUATORS: SizedCache[Evaluator] = SizedCache(entries=2048, size=2**27)


def evaluator(structure: Structure, families: tuple[Groups, ...], route: Method | None = None) -> Evaluator:
    """An evaluator for independent families, each made of groups of exchangeable components."""
    key = structure, families, route
    found = _EVALUATORS.get(key)
    if found is None:
        found, size = _choose(structure, families, route)
        # The key keeps the structure alive too.
        _EVALUATORS.put(key, found, size + 12 * len(structure._diagram) + 200 * len(structure.components))
    return found


def _choose(structure: Structure, families: tuple[Groups, ...], route: Method | None) -> tuple[Evaluator, int]:
    """The evaluator, and roughly its size in bytes."""
    if route not in (None, "table", "diagram"):
        raise InputError(f"unknown route {route!r}; use 'table' or 'diagram', or leave it out")
    if sorted(name for family in families for group in family for name in group) != sorted(structure.components):
        raise InputError("the families must hold each component of the structure exactly once")
    if route is not None:
        return _table(structure, families) if route == "table" else _diagram(structure, families)
    cells = math.prod(len(group) + 1 for family in families for group in family)
    if _MODERATE_TABLE < cells <= limits.TABLE_CELLS:
        try:
            return _diagram(structure, families, most_cost=cells // _DENSE_ADVANTAGE)
        except TooLargeError:
            pass
    if cells <= limits.TABLE_CELLS:
        try:
            return _table(structure, families)
        except TooLargeError:
            pass
    return _diagram(structure, families)


def _table(structure: Structure, families: tuple[Groups, ...]) -> tuple[Evaluator, int]:
    groups = [group for family in families for group in family if group]
    axis = {name: index for index, group in enumerate(groups) for name in group}
    table = tabulate(structure.description, structure._diagram, structure._order, axis, len(groups))
    shape = [math.prod(len(group) + 1 for group in family) for family in families]
    return TableEvaluator(table.reshape(2, *shape)), table.nbytes


def _diagram(structure: Structure, families: tuple[Groups, ...], most_cost: int | None = None) -> tuple[Evaluator, int]:
    # These import scipy.sparse, which small systems never need.
    from robustrel.structure.family_order import cheapest_program
    from robustrel.structure.sweep import DiagramEvaluator

    budget = limits.TRANSITIONS if most_cost is None else min(100 * most_cost, limits.TRANSITIONS // 10)
    with limits.memory_guard():
        program = cheapest_program(structure, families, budget)
    if program is None or program.cost > (most_cost or math.inf):
        raise TooLargeError(
            "too many types with several units are interleaved in this structure to evaluate it exactly; "
            "merge types that are alike, or give some types 'independent = true' if their units need not "
            "share one failure rate"
        )
    return DiagramEvaluator(program), 30 * program.cost + 2000 * len(program.steps)
