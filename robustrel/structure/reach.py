"""Finds the components of a network that no path can use."""

from collections import defaultdict
from collections.abc import Mapping

from robustrel.structure.description import Network
from robustrel.structure.graph import distances
from robustrel.structure.structure import Structure


def off_path(structure: Structure) -> tuple[str, ...]:
    """The components that lie on no path from source to target, in the network as it was stated.

    None is named wrongly, and the time is linear. The list is complete if the links are all two-way, or are
    one-way without loops; otherwise a complete list is an NP-hard problem.
    """
    network = structure.description
    if not isinstance(network, Network):
        return ()
    source, target = network.source, network.target
    arcs = [(edge.start, edge.end) for edge in network.edges]
    arcs += [(edge.end, edge.start) for edge in network.edges if edge.two_way]
    arcs = [(start, end) for start, end in arcs if start != target and end != source]
    from_source = distances(_onward(arcs), source)
    to_target = distances(_onward([(end, start) for start, end in arcs]), target)
    between = from_source.keys() & to_target
    usable = _without_dead_ends([arc for arc in arcs if between.issuperset(arc)], source, target)
    return tuple(name for name in structure.components if name not in usable)


def _onward(arcs: list[tuple[str, str]]) -> defaultdict[str, list[str]]:
    """For each node, the nodes that its arcs lead to."""
    onward = defaultdict(list)
    for start, end in arcs:
        onward[start].append(end)
    return onward


def _depth_first_parents(onward: Mapping[str, list[str]], root: str) -> dict[str, str]:
    """Each node that `root` reaches, in depth-first order, with its parent. Later links are tried first."""
    parent: dict[str, str] = {}
    waiting = [(root, root)]
    while waiting:
        node, previous = waiting.pop()
        if node not in parent:
            parent[node] = previous
            waiting += [(other, node) for other in onward[node] if other not in parent]
    return parent


def _without_dead_ends(arcs: list[tuple[str, str]], source: str, target: str) -> set[str]:
    """The nodes that would share a cycle with a link from source to target, by Hopcroft and Tarjan's low points."""
    # The added link comes last, so the search takes it first.
    neighbours = _onward([*arcs, *(arc[::-1] for arc in arcs), (source, target)])
    parent = _depth_first_parents(neighbours, source)
    rank = {node: index for index, node in enumerate(parent)}
    # A node's low point is the least rank that it, or anything under it in the search tree, has a link to.
    low = {node: min((rank[other] for other in neighbours[node]), default=0) for node in parent}
    for node in reversed(parent):
        low[parent[node]] = min(low[parent[node]], low[node])
    kept = {source, target}
    for node, above in parent.items():
        if above in kept and low[node] < rank[above]:
            kept.add(node)
    return kept
