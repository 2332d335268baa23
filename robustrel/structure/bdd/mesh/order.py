"""Candidate vertex orders for a mesh.

A diagram's width grows exponentially with the frontier: the placed vertices that have unplaced neighbours. So each
order grows greedily from one end of the network, by one of a few rules that keep the frontier small, and the orders are
ranked by the frontiers that they pass through.
"""

import heapq
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.structure.bdd.mesh.folding import SOURCE, TARGET, Mesh
from robustrel.structure.graph import distances

_Neighbours: TypeAlias = dict[int, list[int]]


class _Prospect(NamedTuple):
    """What is known of an unplaced vertex next to the frontier."""

    distance: int  # from the starting end
    growth: int  # of the frontier, if it is placed next
    placed: int  # how many of its neighbours are placed
    unplaced: int  # and how many are not
    first_seen: int  # the length of the order when it was first ranked
    last_seen: int  # and when it was last ranked


_Rule: TypeAlias = Callable[[_Prospect], tuple[int, ...]]

_EFFORT = 400_000  # links visited from each end, over all rules

# Layer by layer suits grids, least growth suits irregular networks, and depth first suits parallel strands.
_RULES: tuple[_Rule, ...] = (
    lambda p: (p.distance, p.growth, -p.placed, p.first_seen, p.unplaced),
    lambda p: (p.growth, -p.placed, p.first_seen, p.unplaced),
    lambda p: (p.growth, p.unplaced - p.placed, -p.last_seen),
    lambda p: (p.growth, -p.last_seen, p.unplaced),
)


def mesh_orders(mesh: Mesh) -> list[list[int]]:
    """Orders of the vertices, the most promising first."""
    if len(mesh.node) < 3:
        return [sorted(mesh.node)]
    neighbours = {vertex: sorted(mesh.neighbours(vertex)) for vertex in mesh.after}
    links = sum(len(others) for others in neighbours.values())
    scores: dict[tuple[int, ...], float] = {}
    for start, end in ((SOURCE, TARGET), (TARGET, SOURCE)):
        distance = distances(neighbours, start, {end})
        for rule in _RULES[: max(1, _EFFORT // links)]:
            order = _grow_order(neighbours, distance, start, rule)
            scores[tuple(order)] = _log_size(neighbours, [start, *order, end])
    return [list(order) for order in sorted(scores, key=scores.__getitem__)]


def _grow_order(neighbours: _Neighbours, distance: dict[int, int], start: int, rule: _Rule) -> list[int]:
    """Grow an order from `start`, always taking the vertex that `rule` ranks first."""
    unplaced = {vertex: set(others) for vertex, others in neighbours.items()}
    releases: Counter[int] = Counter()  # the frontier vertices that wait for this one alone
    first_seen: dict[int, int] = {}
    rank: dict[int, tuple[int, ...]] = {start: ()}
    heap = [(rank[start], start)]
    order: dict[int, None] = {}
    while heap:
        key, vertex = heapq.heappop(heap)
        if vertex in order or key != rank[vertex]:
            continue  # a newer entry has replaced this one
        order[vertex] = None
        affected = set(unplaced[vertex])
        for other in (vertex, *neighbours[vertex]):
            unplaced[other].discard(vertex)
            if other in order and len(unplaced[other]) == 1:
                releases.update(unplaced[other])
                affected |= unplaced[other]
        for other in affected:
            if other in distance:
                left = len(unplaced[other])
                growth = (left > 0) - releases[other]
                placed = len(neighbours[other]) - left
                seen = first_seen.setdefault(other, len(order))
                rank[other] = rule(_Prospect(distance[other], growth, placed, left, seen, len(order)))
                heapq.heappush(heap, (rank[other], other))
    return list(order)[1:]  # without `start`


def _log_size(neighbours: _Neighbours, order: list[int]) -> float:
    """The logarithm of a rough node count. At each cut, the smaller of the two frontiers bounds the width."""
    place = {vertex: index for index, vertex in enumerate(order)}
    reach = [[place[other] for other in (vertex, *neighbours[vertex]) if other in place] for vertex in order]
    passed = np.arange(1, len(order) + 1)
    # At each cut: the vertices above it with a neighbour below, and those below it with a neighbour above.
    above = passed - np.bincount([max(places) for places in reach], minlength=len(order)).cumsum()
    below = np.bincount([min(places) for places in reach], minlength=len(order)).cumsum() - passed
    return float(np.logaddexp.reduce(np.minimum(above, below).astype(float)))
