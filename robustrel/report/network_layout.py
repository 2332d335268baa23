"""Lays out a network in columns from its source to its target."""

import graphlib
import itertools
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from robustrel.report.drawing import BOX_HEIGHT, GAP, MOST_BOXES, ROW, Drawing, Shape, Wire, box_width
from robustrel.structure import Network

_Node: TypeAlias = str | tuple[int, int]
"""A name, or the place where an edge (first number) passes through a column (second)."""

_SWEEPS = 8
_SPACE = 2.4 * GAP


def draw_network(network: Network) -> Drawing | None:
    """The diagram; None if there are too many nodes or edges to read."""
    edges = [edge for edge in dict.fromkeys(network.edges) if edge.start != edge.end]
    names = list(dict.fromkeys(name for edge in edges for name in (edge.start, edge.end)))
    if len(names) > MOST_BOXES + 2 or len(edges) > 2 * MOST_BOXES:
        return None
    column: dict[_Node, int] = dict(_columns(network, names).items())
    routes: list[list[_Node]] = []
    for number, edge in enumerate(edges):
        first, last = column[edge.start], column[edge.end]
        passes = [(number, each) for each in range(first, last, 1 if last > first else -1)[1:]]
        column.update({node: node[1] for node in passes})
        routes.append([edge.start, *passes, edge.end])
    columns = _ordered(column, routes)

    plain = {network.source, network.target, *network.junctions}
    drawing = Drawing(0, ROW * max(map(len, columns)) + 12)
    centre: dict[_Node, tuple[float, float]] = {}
    half: dict[_Node, float] = {}
    for nodes in columns:
        width = max(box_width(node) if isinstance(node, str) else 0 for node in nodes)
        for row, node in enumerate(nodes):
            centre[node] = (drawing.width + width / 2, drawing.height / 2 + ROW * (row - (len(nodes) - 1) / 2))
            half[node] = width / 2 if not isinstance(node, str) else 4 if node in plain else box_width(node) / 2
            if isinstance(node, str):
                drawing.shapes.append(Shape("dot" if node in plain else "box", node, *centre[node]))
        drawing.width += width + _SPACE
    drawing.width -= _SPACE

    for edge, route in zip(edges, routes, strict=True):
        (x, y), (end_x, end_y) = centre[route[0]], centre[route[-1]]
        if x == end_x:
            path = _within_column(x, y, end_y, half[route[0]], half[route[-1]])
        else:
            way = 1 if end_x > x else -1
            x += way * half[route[0]]
            path = f"M{x:.1f} {y:.1f}"
            for node in route[1:]:
                entry, level = centre[node][0] - way * half[node], centre[node][1]
                bend = (x + entry) / 2
                path += f"C{bend:.1f} {y:.1f} {bend:.1f} {level:.1f} {entry - way * 6:.1f} {level:.1f}"
                x, y = entry + (0 if node is route[-1] else 2 * way * half[node]), level
                path += f"H{x:.1f}"
        drawing.wires.append(Wire(path, not edge.two_way))
    return drawing


def _within_column(x: float, start: float, end: float, start_half: float, end_half: float) -> str:
    """Straight to a neighbour, and otherwise round the boxes between."""
    if abs(end - start) < 1.5 * ROW:
        inset = [min(half, BOX_HEIGHT / 2) * (1 if end > start else -1) for half in (start_half, end_half)]
        return f"M{x:.1f} {start + inset[0]:.1f}V{end - inset[1]:.1f}"
    bulge = x + max(start_half, end_half) + 1.5 * GAP
    return (
        f"M{x + start_half:.1f} {start:.1f}C{bulge:.1f} {start:.1f} {bulge:.1f} {end:.1f} {x + end_half:.1f} {end:.1f}"
    )


def _columns(network: Network, names: Sequence[str]) -> dict[str, int]:
    """The longest way from the source if all edges run one way without a loop, and otherwise the shortest."""
    before: dict[str, set[str]] = {name: set() for name in names}
    for edge in network.edges:
        before[edge.end].add(edge.start)
        if edge.two_way:
            before[edge.start].add(edge.end)
    depth = {network.source: 0}
    try:
        for name in graphlib.TopologicalSorter(before).static_order():
            depth.setdefault(name, 1 + max((depth[other] for other in before[name]), default=0))
    except graphlib.CycleError:
        for level in range(len(names)):
            front = {name for name, own in depth.items() if own == level and name != network.target}
            depth |= {name: level + 1 for name in names if name not in depth and before[name] & front}
    depth = {name: depth.get(name, 1) for name in names if name != network.target}
    return depth | {network.target: max(depth.values()) + 1}


def _ordered(column: Mapping[_Node, int], routes: Sequence[Sequence[_Node]]) -> list[list[_Node]]:
    """Sort each column by where its neighbours lie, back and forth, and keep the order with the fewest crossings."""
    columns = [[node for node in column if column[node] == each] for each in sorted(set(column.values()))]
    links = [pair for route in routes for pair in itertools.pairwise(route) if column[pair[0]] != column[pair[1]]]
    links = [(a, b) if column[a] < column[b] else (b, a) for a, b in links]
    tried = []
    for sweep in range(_SWEEPS):
        row = {node: place - len(nodes) / 2 for nodes in columns for place, node in enumerate(nodes)}
        for nodes in columns[:: -1 if sweep % 2 else 1]:
            near = {node: [row[link[sweep % 2]] for link in links if link[1 - sweep % 2] == node] for node in nodes}
            pull = {node: sum(rows) / len(rows) if rows else row[node] for node, rows in near.items()}
            nodes.sort(key=pull.__getitem__)
            row |= {node: place - len(nodes) / 2 for place, node in enumerate(nodes)}
        crossings = sum(
            column[a] == column[c] and (row[a] - row[c]) * (row[b] - row[d]) < 0
            for (a, b), (c, d) in itertools.combinations(links, 2)
        )
        tried.append((crossings, [list(nodes) for nodes in columns]))
    return min(tried, key=lambda each: each[0])[1]
