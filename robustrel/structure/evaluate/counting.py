"""The survival signature, counted on the decision diagram.

Assignments are counted by their number of working units of each type: from the root down to some level,
and from the ends up to it. The halves meet in one matrix product, so neither carries the whole table.
The signature is Φ in Walter and Coolen (2017), section 4.2; this way of counting it is ours.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.diagram import Diagram, Nodes

_PLAIN_DEPTH = 1000  # up to here no count can pass the largest float
_MOST_AXES = 32
_BLOCK = 2**15  # counts that are copied at once
_REMEDY = "use fewer types, or ask for reliability bounds, which do not need the table"


def signature_table(diagram: Diagram, axes: Sequence[int], count: int) -> Floats:
    """Both sides of the signature, (2, n_1 + 1, ..., n_K + 1). Level i holds a unit of type `axes[i]`."""
    work = _work_by_level(diagram, axes, count)
    if work.min() > limits.TABLE_WORK:
        raise TooLargeError(
            f"the signature table is too much to count on this structure, whose decision diagram has "
            f"{len(diagram):,} nodes; {_REMEDY}"
        )
    split = int(work.argmin())
    moves, last_nodes = _moves_by_level(diagram)
    scale = _Scale(diagram.depth + 1, active=diagram.depth > _PLAIN_DEPTH)

    # After the last level only the ends are left, and each counts once on its own side.
    below = np.eye(2)[1 - last_nodes].reshape(-1, 2, *[1] * count)
    for level in reversed(range(split, diagram.depth)):
        below = _counts_one_level_up(below, moves[level].children, axes[level] + 2, scale)
    if split == 0:
        table: Floats = below[0]
    else:
        above = np.ones([1] * (count + 1))
        for level in range(split):
            (low, high), width = moves[level]
            above = _add_unit(
                _sum_by_target(above, low, width), _sum_by_target(above, high, width), axes[level] + 1, scale
            )
        table = _join(above, below, scale)
    table /= table[0] + table[1]
    return table


class _Move(NamedTuple):
    """How the nodes at which paths stand before a level lead to those at which they stand after it."""

    children: Nodes  # (2, nodes before): the place among the nodes after, if the unit fails and if it works
    width: int  # the number of nodes after


def _moves_by_level(diagram: Diagram) -> tuple[list[_Move], Nodes]:
    """The move of each level from the root down, and the ends at which paths stand after the last."""
    nodes = np.array([diagram.root], dtype=np.int32)
    moves = []
    for level in range(diagram.depth):
        nodes, index = np.unique(np.concatenate(diagram.follow(nodes, level)), return_inverse=True)
        moves.append(_Move(index.astype(np.int32).reshape(2, -1), len(nodes)))
    return moves, nodes


class _Scale:
    """Counts of j working among n units are stored divided by a power of two near `C(n, j)`.

    That cannot overflow, and rounds exactly as the plain counts would.
    """

    def __init__(self, size: int, *, active: bool) -> None:
        self.active = active
        self._log_factorial = np.zeros(size)
        if active:
            self._log_factorial[1:] = np.cumsum(np.log2(np.arange(1, size)))

    def exponents(self, units: int) -> Ints:
        """The power of two for each count of working units among so many."""
        logs = self._log_factorial[: units + 1]
        exponents: Ints = np.rint(logs[-1] - logs - logs[::-1]).astype(np.intp)
        return exponents


def _add_unit(failed: Floats, working: Floats, axis: int, scale: _Scale) -> Floats:
    """Merge the counts where one more unit has failed with those where it works, one step along `axis`."""
    size = failed.shape[axis]
    shape = (*failed.shape[:axis], size + 1, *failed.shape[axis + 1 :])
    rest = math.prod(shape[axis + 1 :])
    failed, working = failed.reshape(-1, size * rest), working.reshape(-1, size * rest)
    if scale.active:
        old, new = scale.exponents(size - 1), scale.exponents(size)
        failed *= np.ldexp(1.0, old - new[:-1]).repeat(rest)
        working *= np.ldexp(1.0, old - new[1:]).repeat(rest)
    merged = np.empty((len(failed), (size + 1) * rest))
    merged[:, :rest] = failed[:, :rest]
    np.add(failed[:, rest:], working[:, :-rest], out=merged[:, rest:-rest])
    merged[:, -rest:] = working[:, -rest:]
    return merged.reshape(shape)


def _counts_one_level_up(counts: Floats, children: Nodes, axis: int, scale: _Scale) -> Floats:
    """The counts (nodes, 2, ...) below a level's nodes, from those below their `children` (2, nodes).

    They are made a few rows at a time, so that the copies stay in cache.
    """
    rows = max(1, _BLOCK // counts[0].size)
    first = _add_unit(counts[children[0, :rows]], counts[children[1, :rows]], axis, scale)
    if rows >= children.shape[1]:
        return first
    merged = np.empty((children.shape[1], *first.shape[1:]))
    merged[:rows] = first
    for start in range(rows, len(merged), rows):
        low, high = children[:, start : start + rows]
        merged[start : start + rows] = _add_unit(counts[low], counts[high], axis, scale)
    return merged


def _sum_by_target(counts: Floats, targets: Nodes, width: int) -> Floats:
    """Add up the rows that move to the same node."""
    from scipy.sparse import csc_array

    size = len(targets)
    moves = csc_array((np.ones(size), targets, np.arange(size + 1, dtype=np.int32)), shape=(width, size))
    sums: Floats = moves @ counts.reshape(size, -1)
    return sums.reshape(width, *counts.shape[1:])


def _join(above: Floats, below: Floats, scale: _Scale) -> Floats:
    """Convolve the counts above each node, (W, a_1..a_K), with those below it, (W, 2, b_1..b_K)."""
    shape_above, shape_below = above.shape[1:], below.shape[2:]
    pairs = above.reshape(len(above), -1).T @ below.reshape(len(below), -1)
    pairs = pairs.reshape(math.prod(shape_above), 2, -1)
    shape = tuple(a + b - 1 for a, b in zip(shape_above, shape_below, strict=True))

    def cells_and_exponents(part: tuple[int, ...]) -> tuple[Ints, Ints]:
        """For each entry of a table of shape `part`, its flat place in the whole table and its power of two."""
        counts = np.indices(part).reshape(len(part), -1)
        exponents = sum(scale.exponents(size - 1)[row] for size, row in zip(part, counts, strict=True))
        return np.asarray(np.ravel_multi_index(tuple(counts), shape)), np.asarray(exponents)

    cells_above, exponents_above = cells_and_exponents(shape_above)
    cells_below, exponents_below = cells_and_exponents(shape_below)
    _, exponents_whole = cells_and_exponents(shape)
    cell = np.add.outer(cells_above, cells_below)
    if scale.active:
        rescaling = np.add.outer(exponents_above, exponents_below) - np.take(exponents_whole, cell)
        pairs = np.ldexp(pairs, rescaling[:, None])
    sides = [np.bincount(cell.ravel(), pairs[:, side].ravel()) for side in range(2)]
    return np.array(sides, dtype=float).reshape(2, *shape)


def counting_work(diagram: Diagram, axes: Sequence[int], count: int) -> float:
    """Roughly the additions that `signature_table` needs; infinite if it would need too much memory."""
    return float(_work_by_level(diagram, axes, count).min())


def _work_by_level(diagram: Diagram, axes: Sequence[int], count: int) -> Floats:
    """The work if the two halves meet at each level. A table past the limits is refused here."""
    shape = np.bincount(np.array(axes, dtype=int), minlength=count) + 1
    if (cells := math.prod(shape.tolist())) > limits.TABLE_CELLS:
        size = limits.count_text(cells, 12)
        raise TooLargeError(
            f"the signature table would have {size} cells and the limit is {limits.TABLE_CELLS:,}; {_REMEDY}"
        )
    if count > _MOST_AXES:
        raise TooLargeError(f"the signature has {count} types and the limit is {_MOST_AXES}; {_REMEDY}")
    units = np.zeros((diagram.depth + 1, count))
    units[np.arange(1, diagram.depth + 1), np.array(axes, dtype=int)] = 1
    units = units.cumsum(axis=0)
    # For each level: the cells of one node's counts above and below it, and then those of all its nodes.
    above, below = (units + 1).prod(axis=1), 2 * (units[-1] - units + 1).prod(axis=1)
    widths = diagram.widths()
    down, up = widths * above, widths * below
    pairs = above * below
    # In units of one addition: a sparse product has a fixed cost, and a dense one is some 40 times faster.
    work: Floats = (
        np.cumsum(1.5 * down + 5e4) + np.cumsum(up[::-1])[::-1] + pairs * (3 + widths / 40) + 100 * widths.sum()
    )
    memory = np.maximum.reduce([np.maximum.accumulate(down), np.maximum.accumulate(up[::-1])[::-1], pairs])
    work[memory > limits.TABLE_MEMORY] = np.inf
    return work
