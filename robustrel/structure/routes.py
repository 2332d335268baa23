"""Chooses how the probability that a structure works is computed from the laws of its families."""

import math
from collections.abc import Sequence
from typing import Literal, Protocol, TypeAlias

from robustrel.core.arrays import Floats
from robustrel.structure.cache import SizedCache
from robustrel.structure.signature import signature_table
from robustrel.structure.structure import Structure
from robustrel.structure.table import TableEvaluator

Family: TypeAlias = tuple[tuple[str, ...], ...]
Route: TypeAlias = Literal["table", "diagram"]


class Evaluator(Protocol):
    """Family k has the law (L_k, B): the probability of each count of working units in its groups."""

    def evaluate(self, laws: Sequence[Floats]) -> Floats:
        """The probabilities of working and of failure, (2, B), each a sum of positive terms."""

    def marginals(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        """For each wanted family, both probabilities given each of its outcomes, (2, L_k, B)."""


_EVALUATORS: SizedCache[Evaluator] = SizedCache(entries=2048, size=2**27)


def evaluator(structure: Structure, families: tuple[Family, ...], route: Route | None = None) -> Evaluator:
    """An evaluator for independent families, each made of groups of exchangeable components."""
    key = structure, families, route
    found = _EVALUATORS.get(key)
    if found is None:
        found = _table(structure, families)
        _EVALUATORS.put(key, found, found.table.nbytes)
    return found


def _table(structure: Structure, families: tuple[Family, ...]) -> TableEvaluator:
    groups = [group for family in families for group in family if group]
    axis = {name: index for index, group in enumerate(groups) for name in group}
    table = signature_table(structure._diagram, [axis[name] for name in structure._order], len(groups))
    return TableEvaluator(table.reshape(2, *(math.prod(len(g) + 1 for g in family) for family in families)))
