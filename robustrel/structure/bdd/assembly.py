"""Diagrams that need no search: a k-of-n gate, and the joining of independent modules into one diagram."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram, Nodes, arranged, ends

_CACHED_BELOW = 30  # inputs of a k-of-n gate


class Subdiagram(NamedTuple):
    """A diagram whose level i tests `variables[i]`: a component, or another module."""

    diagram: Diagram
    variables: Sequence[int]


def threshold(at_least: int, count: int) -> Diagram:
    """The diagram of "at least k of n work"."""
    check_size(at_least * (count - at_least + 1))
    return _cached_threshold(at_least, count) if count < _CACHED_BELOW else _threshold(at_least, count)


def _threshold(at_least: int, count: int) -> Diagram:
    """The k-of-n diagram as a grid: node `ids[w, f]` is reached once w inputs have worked and f have failed."""
    shape = at_least, count - at_least + 1
    ids = np.full((shape[0] + 1, shape[1] + 1), FAILS, dtype=np.int32)
    ids[-1] = WORKS
    ids[:-1, :-1] = np.arange(2, shape[0] * shape[1] + 2).reshape(shape)
    level = np.indices(shape, dtype=np.int32).sum(axis=0)
    low, high = ids[:-1, 1:], ids[1:, :-1]
    table = np.hstack([ends(count), [level.ravel(), low.ravel(), high.ravel()]], dtype=np.int32)
    return arranged(count, table[0], table[1], table[2], 2)


_cached_threshold = lru_cache(maxsize=None)(_threshold)


def lone_test(failed: int, working: int) -> Diagram:
    """The diagram of one variable that leads to these two ends."""
    level, low, high = np.hstack([ends(1), [[0], [failed], [working]]], dtype=np.int32)
    return Diagram(1, level, low, high, 2)


def assemble(modules: Mapping[int, Subdiagram], top: int) -> tuple[Diagram, list[int]]:
    """One diagram over the components, and their order. `modules` lists inner modules before outer ones.

    Each node that tests a module is replaced by a copy of that module's diagram.
    """
    # Negation can make a module constant. It then stands as a needless test, which is taken out at the end.
    constants = {
        key: Subdiagram(lone_test(diagram.root, diagram.root), variables[:1])
        for key, (diagram, variables) in modules.items()
        if diagram.root <= WORKS
    }
    modules = {**modules, **constants}
    size: dict[int, int] = {}  # the nodes of each module, once those inside it are written out
    for key, (diagram, variables) in modules.items():
        size[key] = sum(
            (nodes.stop - nodes.start) * size.get(variables[level], 1) for level, nodes in diagram.upwards()
        )
    check_size(size[top])
    table = np.empty((3, size[top] + 2), dtype=np.int32)
    order: list[int] = []
    used = 3  # node numbers: so far the two ends and the root
    # An entry is a variable and (3, copies): each copy's node number, and where its failure and success lead.
    stack: list[tuple[int, Nodes]] = [(top, np.array([[2], [FAILS], [WORKS]], dtype=np.int32))]
    while stack:
        variable, copies = stack.pop()
        if variable not in modules:
            table[0, copies[0]] = len(order)
            table[1:, copies[0]] = copies[1:]
            order.append(variable)
            continue
        diagram, variables = modules[variable]
        # A copy's root and ends have their numbers already. Its other nodes need new ones.
        inner_nodes = len(diagram) - 3
        added = inner_nodes * copies.shape[1]
        inner = np.arange(used, used + added, dtype=np.int32).reshape(inner_nodes, copies.shape[1])
        ids = np.concatenate([copies[1:], inner, copies[:1]])  # the root is the last node
        used += added
        for level, span in diagram.upwards():
            rows = np.array([ids[span], ids[diagram.low[span]], ids[diagram.high[span]]])
            stack.append((variables[level], rows.reshape(3, -1)))
    table[:, :2] = ends(len(order))
    whole = arranged(len(order), table[0], table[1], table[2], 2)
    return whole.reduced() if constants else whole, order


def check_size(nodes: int) -> None:
    """Refuse a diagram of this many nodes if it is past the limit."""
    if nodes > limits.NODES:
        raise TooLargeError(
            f"the structure's decision diagram would have {nodes:,} nodes and the limit is {limits.NODES:,}; "
            "analyse a subsystem on its own and put one component in its place"
        )
