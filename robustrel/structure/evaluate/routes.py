"""Chooses how the probability that a structure works is computed from the laws of its pools.

A small signature table is always taken. For a larger one, the diagram route gets the chance to be cheaper, and past the
table's limit it is the only way. Evaluators are cached, since a search asks for the same one again and again.
"""

import math
from contextlib import suppress
from typing import Literal, TypeAlias

from robustrel.core.cache import SizedCache
from robustrel.core.errors import InputError, TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.compiled import Compiled
from robustrel.structure.evaluate.contraction import TableEvaluator
from robustrel.structure.evaluate.lone import LoneEvaluator
from robustrel.structure.evaluate.protocol import Evaluator
from robustrel.structure.evaluate.regroup import tabulate

Groups: TypeAlias = tuple[tuple[str, ...], ...]
Method: TypeAlias = Literal["table", "diagram"]

_MODERATE_TABLE = 5000  # cells; up to here the table is always preferred
_DENSE_ADVANTAGE = 8  # table cells that cost as much as one sparse multiplication


_EVALUATORS: SizedCache[Evaluator] = SizedCache(entries=2048, size=2**27)


def cached_evaluator(compiled: Compiled, pools: tuple[Groups, ...], route: Method | None) -> Evaluator:
    """The evaluator by `route`, or by the cheaper route if that is None."""
    key = compiled, pools, route
    evaluator = _EVALUATORS.get(key)
    if evaluator is None:
        evaluator, size = _choose(compiled, pools, route)
        # The key keeps the structure alive too.
        _EVALUATORS.put(key, evaluator, size + compiled.size)
    return evaluator


def _choose(compiled: Compiled, pools: tuple[Groups, ...], route: Method | None) -> tuple[Evaluator, int]:
    """The evaluator, and roughly its size in bytes."""
    if route not in (None, "table", "diagram"):
        raise InputError(f"unknown route {route!r}; use 'table' or 'diagram', or leave it out")
    if sorted(name for pool in pools for group in pool for name in group) != sorted(compiled.order):
        raise InputError("the pools must hold each component of the structure exactly once")
    if route is not None:
        return _table_route(compiled, pools) if route == "table" else _diagram_route(compiled, pools)
    cells = math.prod(len(group) + 1 for pool in pools for group in pool)
    lone = all(len(pool) == 1 and len(pool[0]) == 1 for pool in pools)
    if _MODERATE_TABLE < cells <= limits.TABLE_CELLS:
        if lone and 4 * len(compiled.diagram) <= cells // _DENSE_ADVANTAGE:
            return _lone_route(compiled, pools)
        with suppress(TooLargeError):
            return _diagram_route(compiled, pools, most_cost=cells // _DENSE_ADVANTAGE)
    if cells <= limits.TABLE_CELLS:
        with suppress(TooLargeError):
            return _table_route(compiled, pools)
    return _lone_route(compiled, pools) if lone else _diagram_route(compiled, pools)


def _table_route(compiled: Compiled, pools: tuple[Groups, ...]) -> tuple[Evaluator, int]:
    """The evaluator on the signature table, and its bytes."""
    groups = [group for pool in pools for group in pool if group]
    axis = {name: index for index, group in enumerate(groups) for name in group}
    table = tabulate(compiled, axis, len(groups))
    shape = [math.prod(len(group) + 1 for group in pool) for pool in pools]
    return TableEvaluator(table.reshape(2, *shape)), table.nbytes


def _lone_route(compiled: Compiled, pools: tuple[Groups, ...]) -> tuple[Evaluator, int]:
    """The evaluator for pools of one unit each, and roughly its bytes."""
    pool_of = {name: k for k, ((name,),) in enumerate(pools)}
    lone = LoneEvaluator(
        compiled.diagram, [pool_of[name] for name in compiled.order], lambda: _diagram_route(compiled, pools)[0]
    )
    return lone, 120 * len(compiled.diagram) + 2000 * len(pools)


def _diagram_route(
    compiled: Compiled, pools: tuple[Groups, ...], most_cost: int | None = None
) -> tuple[Evaluator, int]:
    """The evaluator on a program of at most `most_cost` multiplications, and roughly its bytes."""
    # These import scipy.sparse, which small systems never need.
    from robustrel.structure.evaluate.cheapest import cheapest_program
    from robustrel.structure.evaluate.sweep import DiagramEvaluator

    budget = limits.TRANSITIONS if most_cost is None else min(100 * most_cost, limits.TRANSITIONS // 10)
    with limits.memory_guard():
        program = cheapest_program(compiled, pools, budget)
    if program is None or program.cost > (most_cost or math.inf):
        raise TooLargeError(
            "too many types with several units are interleaved in this structure to evaluate it exactly; "
            "merge types that are alike, or give some types 'independent = true' if their units need not "
            "share one failure rate"
        )
    return DiagramEvaluator(program), 30 * program.cost + 2000 * len(program.steps)
