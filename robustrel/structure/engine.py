"""All use of oxidd: managers of a bounded size, and the way from their diagrams to flat arrays."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from robustrel.structure import limits
from robustrel.structure.diagram import FAILS, WORKS, Diagram, arranged, constant

_Manager = TypeVar("_Manager", BDDManager, ZBDDManager)
_Function = TypeVar("_Function", BDDFunction, ZBDDFunction)

_STACK_VARIABLE = "OXIDD_STACK_SIZE"
_ENVIRONMENT = threading.Lock()


class OverBudgetError(Exception):
    """An attempt needs more than it was allowed. Callers try another way, or raise TooLargeError."""


class Workspace(Generic[_Manager]):
    """A manager that may make `budget` nodes, dead ones included, which bounds both time and memory."""

    def __init__(self, kind: type[_Manager], depth: int, budget: int) -> None:
        # Left alone, oxidd reserves 1 GB of stack for its worker, which fails under a memory cap.
        with _ENVIRONMENT:
            chosen = _STACK_VARIABLE in os.environ
            os.environ.setdefault(_STACK_VARIABLE, str(2**22 + 2**10 * depth))
            try:
                self.manager: _Manager = kind(budget + 2 * depth, max(budget // 8, 2**10), 1)
            finally:
                if not chosen:
                    del os.environ[_STACK_VARIABLE]
        self.manager.add_vars(depth)
        self._operations = min(4 * budget, limits.OPERATIONS)
        self.steps = 0

    def spend(self, operations: int) -> None:
        """Account for a step, which is about to make this many calls."""
        self.steps += 1
        self._operations -= operations
        # oxidd collects garbage only when it is nearly full.
        if self._operations < 0 or self.manager.gc_count():
            raise OverBudgetError


@contextmanager
def workspace(kind: type[_Manager], depth: int, budget: int) -> Iterator[Workspace[_Manager]]:
    """A workspace for `depth` variables; running out of room raises OverBudgetError."""
    try:
        yield Workspace(kind, depth, budget)
    except DDMemoryError:
        raise OverBudgetError from None


def flatten(function: _Function, one: _Function, depth: int) -> Diagram:
    """Copy a diagram out of oxidd. `one` is the end that becomes WORKS."""
    if function.node_level() is None:
        return constant(function == one, depth)
    found = [function]
    number = {function: 2}
    rows = [(depth, FAILS, FAILS), (depth, WORKS, WORKS)]
    for node in found:
        children = node.cofactors() or ()
        for child in children:
            if child not in number:
                if child.node_level() is None:
                    number[child] = int(child == one)
                else:
                    number[child] = len(found) + 2
                    found.append(child)
        rows.append((node.node_level() or 0, *(number[child] for child in children[::-1])))
    level, low, high = np.array(rows, dtype=np.int32).T
    return arranged(depth, level, low, high, 2)
