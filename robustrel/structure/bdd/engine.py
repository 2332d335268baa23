"""All use of oxidd: managers of a bounded size, and the way from their diagrams to flat arrays."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from robustrel.structure import limits
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram, arranged, constant, ends

_Manager = TypeVar("_Manager", BDDManager, ZBDDManager)
_Function = TypeVar("_Function", BDDFunction, ZBDDFunction)

_STACK_VARIABLE = "OXIDD_STACK_SIZE"
_EXPORT_ABOVE = 2000  # nodes; a larger diagram is copied out through a file
_ENVIRONMENT_LOCK = threading.Lock()


class OverBudgetError(Exception):
    """An attempt needs more than it was allowed. Callers try another way, or raise TooLargeError."""

    def __init__(self, progress: int = 0) -> None:
        self.progress = progress  # steps done, to compare attempts by


class Workspace(Generic[_Manager]):
    """A manager that may make `budget` nodes, dead ones included, which bounds both time and memory."""

    def __init__(self, kind: type[_Manager], depth: int, budget: int) -> None:
        # With a cache much smaller than the diagram, the time of one operation explodes.
        cache = min(2 * budget, 2**23)  # entries
        stack = 2**22 + 2**10 * depth  # bytes
        # oxidd aborts the process if an allocation fails, so first see that the memory is there.
        np.empty(40 * (budget + cache) + stack + 2**23, dtype=np.uint8)
        # Left alone, oxidd reserves 1 GB of stack for its worker, which fails under a memory cap.
        with _ENVIRONMENT_LOCK:
            set_by_user = _STACK_VARIABLE in os.environ
            os.environ.setdefault(_STACK_VARIABLE, str(stack))
            try:
                self.manager: _Manager = kind(budget + 2 * depth, cache, 1)
            finally:
                if not set_by_user:
                    del os.environ[_STACK_VARIABLE]
        self.manager.add_vars(depth)
        self._operations_left = min(4 * budget, limits.OPERATIONS)
        self.steps = 0

    def spend(self, operations: int) -> None:
        """Account for a step, which is about to make this many calls."""
        self.steps += 1
        self._operations_left -= operations
        # oxidd collects garbage only when it is nearly full.
        if self._operations_left < 0 or self.manager.gc_count():
            raise OverBudgetError(self.steps)


@contextmanager
def workspace(kind: type[_Manager], depth: int, budget: int) -> Iterator[Workspace[_Manager]]:
    """A workspace for `depth` variables; running out of room raises OverBudgetError."""
    space = Workspace(kind, depth, budget)
    try:
        yield space
    except DDMemoryError:
        raise OverBudgetError(space.steps) from None


def flatten(function: _Function, one: _Function, depth: int) -> Diagram:
    """Copy a diagram out of oxidd. `one` is the end that becomes WORKS."""
    if function.node_level() is None:
        return constant(function == one, depth)
    if function.node_count() > _EXPORT_ABOVE:
        with suppress(OSError):  # no folder for temporary files
            return _exported(function, depth)
    # The root is node 2, after the two ends. `nodes` grows while it is read; a row is (level, low, high).
    nodes = [function]
    number: dict[_Function, int] = {function: 2}
    rows: list[tuple[int, ...]] = [(depth, FAILS, FAILS), (depth, WORKS, WORKS)]
    for node in nodes:
        children: tuple[_Function, ...] = node.cofactors() or ()
        for child in children:
            if child not in number:
                if child.node_level() is None:
                    number[child] = int(child == one)
                else:
                    number[child] = len(nodes) + 2
                    nodes.append(child)
        rows.append((node.node_level() or 0, *(number[child] for child in children[::-1])))
    level, low, high = np.array(rows, dtype=np.int32).T
    return arranged(depth, level, low, high, 2)


def _exported(function: _Function, depth: int) -> Diagram:
    """Copy a diagram out through a DDDMP file, which is several times faster than visiting each node from Python.

    The file's rows are: number (from 1), position among the levels in use, high, low.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram.dddmp")
        function.manager.export_dddmp(path, [function], ascii=True)
        with path.open(encoding="ascii") as file:
            header_lines = takewhile(lambda line: line != ".nodes\n", file)
            header = {key: value for key, _, value in (line.strip().partition(" ") for line in header_lines)}
            leaves: list[int] = [WORKS if file.readline().split()[1] in ("T", "B") else FAILS for _ in range(2)]
            rows = np.loadtxt(file, dtype=np.int32, comments=None, ndmin=2, max_rows=int(header[".nnodes"]) - 2)
    file_number, position, file_high, file_low = rows[:, :4].T
    # From the file's numbers to ours. The file has no node 0.
    number = np.array([0, *leaves], dtype=np.int32)
    number = np.append(number, file_number - 1)
    levels = np.sort(np.array(header[".permids"].split(), dtype=np.int32))
    table = [levels[position], number[file_low], number[file_high]]
    level, low, high = np.hstack([ends(depth), table], dtype=np.int32)
    return arranged(depth, level, low, high, int(number[int(header[".rootids"])]))
