"""Reads a network from lines such as "s -> A -- B -> t", from pairs, or from a networkx graph."""

import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Protocol

from robustrel.core.errors import InputError, TooLargeError, located, suggestion
from robustrel.core.names import as_list, as_name, known_names, shown
from robustrel.structure import limits
from robustrel.structure.description import Edge, Network
from robustrel.structure.graph import distances
from robustrel.structure.parse.slips import warn_of_repeats

_ARROW = re.compile(r"(<-{1,3}>|-{1,3}>|<-{1,3}|-{2,3}|[→←↔])")


class Graph(Protocol):
    """The part of a networkx graph that is read."""

    def __iter__(self) -> Iterator[Hashable]: ...
    def edges(self) -> Iterable[tuple[Hashable, Hashable]]: ...
    def is_directed(self) -> bool: ...


def read_edges(edges: object, junctions: Iterable[object]) -> tuple[Network, tuple[str, ...]]:
    """The network, and its components in order of first mention."""
    links: list[Edge] = []
    names: dict[str, None] = {}
    for entry in [edges] if isinstance(edges, str) else as_list(edges, "edges"):
        with located(f"edge {shown(entry)}"):
            if isinstance(entry, str):
                parts = [part.strip() for part in _ARROW.split(entry)]
                chained, arrows = parts[::2], parts[1::2]
                links += _chain(chained, arrows)
                names.update(dict.fromkeys(chained))
            else:
                start, end = _pair(entry)
                links.append(Edge(start, end))
                names.update(dict.fromkeys([start, end]))
    network, components = _checked_network(links, list(names), "s", "t", junctions)
    warn_of_repeats((link.start for link in links if link.start == link.end), components, "edge")
    return network, components


def read_graph(
    graph: Graph, source: Hashable, target: Hashable, junctions: Iterable[object]
) -> tuple[Network, tuple[str, ...]]:
    """The network of a networkx graph, and its components. A node's name is `str(node)`."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, not {shown(graph)}; from_edges takes a list of edges")
    nodes: dict[str, Hashable] = {}
    for node in graph:
        name = as_name(str(node))
        if name in nodes:
            raise InputError(f"the nodes {nodes[name]!r} and {node!r} are both named '{name}'; rename one")
        nodes[name] = node
    names = {node: name for name, node in nodes.items()}
    links = [Edge(names[start], names[end], not graph.is_directed()) for start, end in graph.edges()]
    junction_names = junctions if isinstance(junctions, str) else [str(node) for node in junctions]
    return _checked_network(links, list(nodes), str(source).strip(), str(target).strip(), junction_names)


def _chain(names: list[str], arrows: list[str]) -> Iterator[Edge]:
    """The edges of a line such as "A -> B -- C". An arrow with two heads, or none, goes both ways."""
    if not arrows:
        raise InputError("it has no arrow; join names with '->' (one way) or '--' (both ways)")
    if not all(names):
        raise InputError("an arrow needs a name on each side")
    for left, arrow, right in zip(names, arrows, names[1:], strict=False):
        forwards, backwards = arrow[-1] in ">→", arrow[0] in "<←"
        if backwards and not forwards:
            yield Edge(right, left)
        else:
            yield Edge(left, right, two_way=forwards == backwards)


def _pair(entry: object) -> list[str]:
    """The two names of an edge given as (from, to)."""
    if isinstance(entry, Iterable) and not isinstance(entry, set | frozenset | dict | bytes):
        pair = list(entry)
        if len(pair) == 2:
            return [as_name(name) for name in pair]
    raise InputError("write an edge as text, such as 'A -> B', or as a pair of names (from, to)")


def _checked_network(
    edges: list[Edge], names: list[str], source: str, target: str, junctions: Iterable[object]
) -> tuple[Network, tuple[str, ...]]:
    """The network and its components, unless it is too large, or could never work, or could never fail."""
    if len(edges) > limits.INPUTS:
        raise TooLargeError(
            f"the network has {len(edges):,} edges and the limit is {limits.INPUTS:,}; "
            "join groups of components through a junction instead of pair by pair"
        )
    if source == target:
        raise InputError(f"the source and the target are both '{source}'; choose two different nodes")
    for end, role in ((source, "start"), (target, "end")):
        if end not in names:
            raise InputError(
                f"no path from {source} to {target}: the network must {role} at '{end}', "
                f"and nothing has that name{suggestion(end, names)}"
            )
    perfect = dict.fromkeys([source, target, *known_names(junctions, set(names), "junction")])
    _check_paths(edges, names, source, target, perfect)
    junction_names = tuple(name for name in perfect if name not in (source, target))
    network = Network(tuple(edges), source, target, junction_names)
    return network, tuple(name for name in names if name not in perfect)


def _check_paths(edges: list[Edge], names: list[str], source: str, target: str, perfect: Iterable[str]) -> None:
    """Refuse a network with no path from source to target, or with one through `perfect` nodes alone."""
    onward: dict[str, list[str]] = {name: [] for name in names}
    for edge in edges:
        onward[edge.start].append(edge.end)
        if edge.two_way:
            onward[edge.end].append(edge.start)
    reached = list(distances(onward, source))
    if target not in reached:
        raise InputError(
            f"no path from {source} to {target}: the edges lead no further than '{reached[-1]}'; "
            "check the spelling of the names and the direction of the arrows"
        )
    if target in distances(onward, source, barred=onward.keys() - perfect):
        how = "directly" if target in onward[source] else "through junctions alone"
        raise InputError(
            f"{source} is linked to {target} {how}, so the system could never fail; "
            "put a component on that link or remove it"
        )
