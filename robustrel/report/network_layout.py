"""Lays out a network in columns from its source to its target."""

import graphlib
import itertools
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from robustrel.report.drawing import BOX_HEIGHT, GAP, MOST_BOXES, ROW, Drawing, Point, Shape, Wire, box_width
from robustrel.structure import Network

_Node: TypeAlias = str | tuple[int, int]
"""A name, or the place where an edge (first number) passes through a column (second)."""

_SWEEPS = 8
_COLUMN_GAP = 2.4 * GAP
_DOT_HALF_WIDTH = 4


def draw_network(network: Network) -> Drawing | None:
    """The diagram; None if there are too many nodes or edges to read."""
    edges = [edge for edge in dict.fromkeys(network.edges) if edge.start != edge.end]
    names = list(dict.fromkeys(name for edge in edges for name in (edge.start, edge.end)))
    if len(names) > MOST_BOXES + 2 or len(edges) > 2 * MOST_BOXES:
        return None
    column: dict[_Node, int] = dict(_column_numbers(network, names).items())
    routes: list[list[_Node]] = []
    for number, edge in enumerate(edges):
        first, last = column[edge.start], column[edge.end]
        crossed = range(first, last, 1 if last > first else -1)[1:]
        waypoints = {(number, between): between for between in crossed}
        column.update(waypoints.items())
        routes.append([edge.start, *waypoints, edge.end])

    dots = {network.source, network.target, *network.junctions}
    drawing, centre, half_width = _place_nodes(_ordered(column, routes), dots)
    for edge, route in zip(edges, routes, strict=True):
        drawing.wires.append(Wire(_path(route, centre, half_width), arrow=not edge.two_way))
    return drawing


def _place_nodes(
    columns: Sequence[Sequence[_Node]], dots: set[str]
) -> tuple[Drawing, dict[_Node, Point], dict[_Node, float]]:
    """A drawing of the nodes with no wires yet, and each node's centre and half its width."""
    drawing = Drawing(0, ROW * max(map(len, columns)) + 12)
    centre: dict[_Node, Point] = {}
    half_width: dict[_Node, float] = {}
    for nodes in columns:
        width = max(box_width(node) if isinstance(node, str) else 0 for node in nodes)
        for row, node in enumerate(nodes):
            centre[node] = (drawing.width + width / 2, drawing.height / 2 + ROW * (row - (len(nodes) - 1) / 2))
            if isinstance(node, str):
                half_width[node] = _DOT_HALF_WIDTH if node in dots else box_width(node) / 2
                drawing.shapes.append(Shape("dot" if node in dots else "box", node, *centre[node]))
            else:
                half_width[node] = width / 2
        drawing.width += width + _COLUMN_GAP
    drawing.width -= _COLUMN_GAP
    return drawing, centre, half_width


def _path(route: Sequence[_Node], centre: Mapping[_Node, Point], half_width: Mapping[_Node, float]) -> str:
    """The SVG path of an edge: a curve from each column to the next, and straight across those that it passes."""
    start, end = route[0], route[-1]
    x, y = centre[start]
    end_x, end_y = centre[end]
    if x == end_x:
        return _within_column(x, y, end_y, half_width[start], half_width[end])
    direction = 1 if end_x > x else -1
    x += direction * half_width[start]
    path = f"M{x:.1f} {y:.1f}"
    for node in route[1:]:
        node_x, node_y = centre[node]
        entry = node_x - direction * half_width[node]
        bend = (x + entry) / 2
        path += f"C{bend:.1f} {y:.1f} {bend:.1f} {node_y:.1f} {entry - direction * 6:.1f} {node_y:.1f}"
        x = entry if node is end else entry + 2 * direction * half_width[node]
        y = node_y
        path += f"H{x:.1f}"
    return path


def _within_column(x: float, start: float, end: float, start_half: float, end_half: float) -> str:
    """The SVG path between two heights in one column: straight to a neighbour, or else round the boxes between."""
    if abs(end - start) < 1.5 * ROW:
        inset = [min(half, BOX_HEIGHT / 2) * (1 if end > start else -1) for half in (start_half, end_half)]
        return f"M{x:.1f} {start + inset[0]:.1f}V{end - inset[1]:.1f}"
    bulge = x + max(start_half, end_half) + 1.5 * GAP
    return (
        f"M{x + start_half:.1f} {start:.1f}C{bulge:.1f} {start:.1f} {bulge:.1f} {end:.1f} {x + end_half:.1f} {end:.1f}"
    )


def _column_numbers(network: Network, names: Sequence[str]) -> dict[str, int]:
    """Each node's column: its number of edges from the source, with the target alone in the last.

    That is by the longest way if all edges run one way without a loop, and otherwise by the shortest.
    """
    predecessors: dict[str, set[str]] = {name: set() for name in names}
    for edge in network.edges:
        predecessors[edge.end].add(edge.start)
        if edge.two_way:
            predecessors[edge.start].add(edge.end)
    depth = {network.source: 0}
    try:
        for name in graphlib.TopologicalSorter(predecessors).static_order():
            depth.setdefault(name, 1 + max((depth[other] for other in predecessors[name]), default=0))
    except graphlib.CycleError:
        for level in range(len(names)):
            front = {name for name, reached_at in depth.items() if reached_at == level and name != network.target}
            depth |= {name: level + 1 for name in names if name not in depth and predecessors[name] & front}
    depth = {name: depth.get(name, 1) for name in names if name != network.target}
    return depth | {network.target: max(depth.values()) + 1}


def _ordered(column: Mapping[_Node, int], routes: Sequence[Sequence[_Node]]) -> list[list[_Node]]:
    """Sort each column by where its neighbours lie, back and forth, and keep the order with the fewest crossings."""
    columns = [[node for node in column if column[node] == number] for number in sorted(set(column.values()))]
    links = [(a, b) for route in routes for a, b in itertools.pairwise(route) if column[a] != column[b]]
    rightwards = [(a, b) if column[a] < column[b] else (b, a) for a, b in links]
    leftwards = [(b, a) for a, b in rightwards]
    orders, crossings = [], []
    for sweep in range(_SWEEPS):
        is_backwards = sweep % 2 == 1
        followed = leftwards if is_backwards else rightwards
        row = {node: place - len(nodes) / 2 for nodes in columns for place, node in enumerate(nodes)}
        for nodes in reversed(columns) if is_backwards else columns:
            neighbour_rows = {node: [row[start] for start, end in followed if end == node] for node in nodes}
            mean_row = {node: sum(rows) / len(rows) if rows else row[node] for node, rows in neighbour_rows.items()}
            nodes.sort(key=mean_row.__getitem__)
            row |= {node: place - len(nodes) / 2 for place, node in enumerate(nodes)}
        orders.append([list(nodes) for nodes in columns])
        crossings.append(_crossings(rightwards, column, row))
    return orders[crossings.index(min(crossings))]


def _crossings(links: Sequence[tuple[_Node, _Node]], column: Mapping[_Node, int], row: Mapping[_Node, float]) -> int:
    """How many pairs of links leave one column in one order, and reach the next in the other."""
    return sum(
        column[a] == column[c] and (row[a] - row[c]) * (row[b] - row[d]) < 0
        for (a, b), (c, d) in itertools.combinations(links, 2)
    )
