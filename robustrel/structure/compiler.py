"""Compiles a description to one decision diagram, module by module, trying several variable orders."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from oxidd.bdd import BDDFunction, BDDManager

from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.assembly import Module, assemble, threshold
from robustrel.structure.circuit import ALWAYS, NEVER, Circuit, gate_circuit, modules
from robustrel.structure.description import Blocks, Description
from robustrel.structure.diagram import Diagram, constant, padded
from robustrel.structure.engine import OverBudgetError, Workspace, flatten, workspace
from robustrel.structure.gate_order import gate_orders
from robustrel.structure.mesh import SOURCE, TARGET, Mesh
from robustrel.structure.mesh_order import mesh_orders

_Space: TypeAlias = Workspace[BDDManager]
_Build: TypeAlias = Callable[[_Space, Sequence[int]], BDDFunction]

# The nodes that each order may make, and how many orders stay in the race for that round.
_ROUNDS = ((2**12, 1), (2**16, 4), (2**18 + 2**17, 4), (2**20 + 2**19, 2), (limits.WORKING_NODES, 1))
_SMALL_ENOUGH = 20_000  # nodes, below which no better order is sought


def compile_diagram(description: Description, components: Sequence[str]) -> tuple[Diagram, tuple[str, ...]]:
    """The diagram, and the component that each of its levels tests."""
    parts: dict[int, Module] = {}
    if isinstance(description, Blocks):
        circuit, top = gate_circuit(description, components)
        _compile_modules(circuit, top, parts)
    else:
        mesh = Mesh(description, components)
        circuit, top = mesh.circuit, _compile_mesh(mesh, parts)
    if top in (NEVER, ALWAYS):
        return constant(top == ALWAYS, len(components)), circuit.names
    if top not in parts:
        parts, top = {len(circuit.nodes): Module(threshold(1, 1), [top])}, len(circuit.nodes)
    diagram, order = assemble(parts, top)
    order += sorted(set(range(len(components))) - set(order))
    return padded(diagram, len(order)), tuple(circuit.names[index] for index in order)


def compile_in_order(description: Description, order: Sequence[str], budget: int) -> Diagram:
    """The diagram for a given order. Components that `order` leaves out have failed."""
    with workspace(BDDManager, len(order), budget) as space:
        if isinstance(description, Blocks):
            circuit, top = gate_circuit(description, order)
            function = _components_up(space, circuit, order, [top])[top]
        else:
            mesh = Mesh(description, order)
            values = _components_up(space, mesh.circuit, order, mesh.node.values())
            function = _connected(space, mesh, mesh_orders(mesh)[0], values)
        return flatten(function, space.manager.true(), len(order))


def _components_up(
    space: _Space, circuit: Circuit, order: Sequence[str], tops: Iterable[int]
) -> dict[int, BDDFunction]:
    node = {name: index for index, name in enumerate(circuit.names)}
    gates = [gate for gate in circuit.under(tops) if gate >= len(order)]
    return _gate_values(space, circuit, gates, [node[name] for name in order])


def _compile_modules(circuit: Circuit, top: int, parts: dict[int, Module]) -> None:
    """Add the diagram of every module under `top` to `parts`, inner ones first."""
    if top < len(circuit.names):
        return
    independent = modules(circuit, top)
    for module in sorted(node for node in independent if node >= len(circuit.names)):
        at_least, inputs = circuit.nodes[module]
        if len(independent.intersection(inputs)) == len(inputs):
            parts[module] = Module(threshold(at_least, len(inputs)), inputs)
            continue
        inside = circuit.under(inputs, stop=independent)
        gates = [*(node for node in inside if node not in independent), module]
        orders = gate_orders(circuit, gates, [node for node in inside if node in independent])
        parts[module] = _race(orders, partial(_top_value, circuit, gates))


def _compile_mesh(mesh: Mesh, parts: dict[int, Module]) -> int:
    """Add the diagrams of a mesh and of its vertices to `parts`, and return the top."""
    for node in mesh.node.values():
        _compile_modules(mesh.circuit, node, parts)
    if len(mesh.node) == 1:
        return next(iter(mesh.node.values()))

    def build(space: _Space, order: Sequence[int]) -> BDDFunction:
        return _connected(space, mesh, order, _gate_values(space, mesh.circuit, [], nodes(order)))

    def nodes(order: Sequence[int]) -> list[int]:
        return [mesh.node[vertex] for vertex in order]

    diagram, order = _race(mesh_orders(mesh), build)
    top = len(mesh.circuit.nodes)
    parts[top] = Module(diagram, nodes(order))
    return top


def _race(candidates: Iterable[Sequence[int]], build: _Build) -> Module:
    """Try the orders on growing budgets, and keep those that got furthest, until one finishes."""
    unseen = iter(candidates)
    orders: list[Sequence[int]] = []
    for budget, places in _ROUNDS:
        while len(orders) < places and (order := next(unseen, None)) is not None:
            orders += [order] * (order not in orders)
        del orders[places:]
        best: Module | None = None
        progress = []
        for order in orders:
            try:
                with workspace(BDDManager, len(order), budget) as space:
                    function = build(space, order)
                    if best is None or function.node_count() < len(best.diagram):
                        best = Module(flatten(function, space.manager.true(), len(order)), order)
                    del function
            except OverBudgetError:
                progress.append(space.steps)
            del space
            if best and (len(best.diagram) < _SMALL_ENOUGH or budget > 2**19):
                break
        if best:
            return best
        orders = [order for _, order in sorted(zip(progress, orders, strict=True), key=lambda p: -p[0])]
    raise TooLargeError(
        f"the structure is too interconnected: a part with {len(orders[0]):,} components or modules needs "
        f"more than {limits.WORKING_NODES:,} diagram nodes or {limits.OPERATIONS:,} steps; analyse a "
        "subsystem on its own and put one component in its place, or leave out links or shared events "
        "that hardly matter"
    )


def _top_value(circuit: Circuit, gates: Sequence[int], space: _Space, order: Sequence[int]) -> BDDFunction:
    return _gate_values(space, circuit, gates, order)[gates[-1]]


def _gate_values(space: _Space, circuit: Circuit, gates: Sequence[int], order: Sequence[int]) -> dict[int, BDDFunction]:
    """The function of each gate, where the nodes in `order` are the variables."""
    true, false = space.manager.true(), space.manager.false()
    values = {node: space.manager.var(level) for level, node in enumerate(order)}
    values |= {ALWAYS: true, NEVER: false}
    for gate in gates:
        at_least, inputs = circuit.nodes[gate]
        # From the deepest input up, each step adds nodes on top instead of copying what is there.
        items = sorted((values[item] for item in inputs), key=lambda item: -(item.node_level() or 0))
        enough = [true] + [false] * at_least  # entry k: at least k of the items so far work
        for count, item in enumerate(items, start=1):
            counts = range(min(count, at_least), max(0, at_least - len(items) + count - 1), -1)
            space.spend(len(counts))
            for k in counts:
                enough[k] = item.ite(enough[k - 1], enough[k])
        values[gate] = enough[at_least]
    return values


def _connected(space: _Space, mesh: Mesh, order: Sequence[int], values: Mapping[int, BDDFunction]) -> BDDFunction:
    """Eliminate the vertices from last to first. `paths[u][w]` says when u reaches w through those gone."""
    true, false = space.manager.true(), space.manager.false()
    paths = {vertex: dict.fromkeys(sorted(after), true) for vertex, after in mesh.after.items()}
    before = {vertex: set(others) for vertex, others in mesh.before.items()}
    for vertex in reversed(order):
        onward, starts = paths.pop(vertex), before.pop(vertex)
        space.spend(len(starts) * len(onward))
        for start in sorted(starts):
            row = paths[start]
            arrives = row.pop(vertex) & values[mesh.node[vertex]]
            for end, leaves in onward.items():
                if end != start:
                    row[end] = row.get(end, false) | (arrives & leaves)
        for end in onward:
            before[end] |= starts
            before[end] -= {vertex, end}
    return paths[SOURCE].get(TARGET, false)
