"""Compiles a description to one decision diagram, module by module, trying several variable orders.

A *module* is a part that shares no component with the rest, so it can be compiled alone and stand as one variable
above. The size of a diagram depends enormously on the order of its variables, and no rule finds a good one every time.
So a few orders race on growing budgets, and the first to finish wins.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from oxidd.bdd import BDDFunction, BDDManager

from robustrel.core.errors import TooLargeError
from robustrel.structure import limits
from robustrel.structure.bdd.assembly import Subdiagram, assemble, check_size, lone_test, threshold
from robustrel.structure.bdd.diagram import FAILS, WORKS, Diagram, constant, padded
from robustrel.structure.bdd.engine import OverBudgetError, Workspace, flatten, workspace
from robustrel.structure.bdd.gates.circuit import ALWAYS, NEVER, NOT, Circuit, gate_circuit, modules
from robustrel.structure.bdd.gates.order import gate_orders
from robustrel.structure.bdd.mesh.folding import Mesh
from robustrel.structure.bdd.mesh.order import mesh_orders
from robustrel.structure.bdd.mesh.paths import boundary_slots, decide_in_order, eliminate
from robustrel.structure.description import Blocks, Description

_Space: TypeAlias = Workspace[BDDManager]
_Attempt: TypeAlias = Callable[[Sequence[int], int], Diagram]
"""From a variable order and a budget of nodes to the diagram. It raises OverBudgetError if the budget runs out."""


class _Round(NamedTuple):
    """One round of the race between variable orders."""

    budget: int  # the nodes that each order may make
    places: int  # how many orders take part


_ROUNDS = (
    _Round(2**12, 1),
    _Round(2**16, 8),
    _Round(2**18 + 2**17, 4),
    _Round(2**20 + 2**19, 2),
    _Round(limits.WORKING_NODES, 1),
)
_SWEEP_ABOVE = 2**16  # on a larger budget a mesh is swept, if it can be, instead of eliminated
_MOST_ELIMINATED = 2**19  # past this, elimination takes minutes
_BATCH = 32  # the most inputs of a series or parallel gate that are combined one after another


def compile_diagram(description: Description, components: Sequence[str]) -> tuple[Diagram, tuple[str, ...]]:
    """The diagram, and the component that each of its levels tests."""
    parts: dict[int, Subdiagram] = {}
    if isinstance(description, Blocks):
        circuit, top = gate_circuit(description, components)
        _compile_modules(circuit, top, parts)
    else:
        mesh = Mesh(description, components)
        circuit, top = mesh.circuit, _compile_mesh(mesh, parts)
    if top in (NEVER, ALWAYS):
        return constant(top == ALWAYS, len(components)), circuit.names
    if top not in parts:
        # The top is a single component, which gets a module of its own.
        wrapper = len(circuit.nodes)
        parts = {wrapper: Subdiagram(threshold(1, 1), [top])}
        top = wrapper
    diagram, order = assemble(parts, top)
    # Components that play no part get levels at the bottom.
    order += sorted(set(range(len(components))) - set(order))
    return padded(diagram, len(order)), tuple(circuit.names[index] for index in order)


def compile_in_order(description: Description, order: Sequence[str], budget: int) -> Diagram:
    """The diagram for a given order. Components that `order` leaves out have failed."""
    with workspace(BDDManager, len(order), budget) as space:
        if isinstance(description, Blocks):
            circuit, top = gate_circuit(description, order)
            function = _functions_of(space, circuit, order, [top])[top]
        else:
            mesh = Mesh(description, order)
            values = _functions_of(space, mesh.circuit, order, mesh.node.values())
            function = eliminate(space, mesh, mesh_orders(mesh)[0], values)
        return flatten(function, space.manager.true(), len(order))


def _functions_of(space: _Space, circuit: Circuit, order: Sequence[str], tops: Iterable[int]) -> dict[int, BDDFunction]:
    """The function of each node under `tops`, with the components in `order` as the variables."""
    node = {name: index for index, name in enumerate(circuit.names)}
    gates = [gate for gate in circuit.under(tops) if gate >= len(order)]
    return _gate_values(space, circuit, gates, [node[name] for name in order])


def _compile_modules(circuit: Circuit, top: int, parts: dict[int, Subdiagram]) -> None:
    """Add the diagram of every module under `top` to `parts`, inner ones first."""
    if top < len(circuit.names):
        return
    independent = modules(circuit, top)
    for module in sorted(node for node in independent if node >= len(circuit.names)):
        at_least, inputs = circuit.nodes[module]
        if len(independent.intersection(inputs)) == len(inputs):
            # Its inputs are distinct modules, so their order does not matter.
            diagram = lone_test(WORKS, FAILS) if at_least == NOT else threshold(at_least, len(inputs))
            parts[module] = Subdiagram(diagram, inputs)
            continue
        inside = circuit.under(inputs, stop=independent)
        gates = [*(node for node in inside if node not in independent), module]
        orders = gate_orders(circuit, gates, [node for node in inside if node in independent])
        size = sum(len(circuit.nodes[gate].inputs) for gate in gates)
        parts[module] = _race(orders, partial(_attempt_gates, circuit, gates), size)
        if len(parts[module].diagram) > limits.NODES // 100:
            check_size(sum(len(part.diagram) for part in parts.values()))


def _compile_mesh(mesh: Mesh, parts: dict[int, Subdiagram]) -> int:
    """Add the diagrams of a mesh and of its vertices to `parts`, and return the top."""
    for node in mesh.node.values():
        _compile_modules(mesh.circuit, node, parts)
    if len(mesh.node) == 1:
        return next(iter(mesh.node.values()))

    diagram, order = _race(mesh_orders(mesh), partial(_attempt_mesh, mesh), len(mesh.node))
    top = len(mesh.circuit.nodes)
    parts[top] = Subdiagram(diagram, [mesh.node[vertex] for vertex in order])
    return top


def _race(candidates: Iterable[Sequence[int]], attempt: _Attempt, size: int) -> Subdiagram:
    """Try the orders on growing budgets, and keep those that got furthest, until one finishes.

    Budgets below `size`, the length of the description, are hopeless and are passed over.
    """
    unseen = iter(candidates)
    orders: list[Sequence[int]] = []
    for budget, places in [entry for entry in _ROUNDS if entry.budget >= size]:
        while len(orders) < places and (order := next(unseen, None)) is not None:
            if order not in orders:
                orders.append(order)
        unfinished = []
        for order in orders[:places]:
            try:
                return Subdiagram(attempt(order, budget), order)
            except OverBudgetError as error:
                unfinished.append((error.progress, order))
        orders = [order for _, order in sorted(unfinished, key=lambda entry: -entry[0])]
    raise TooLargeError(
        f"the structure is too interconnected: a part with {len(orders[0]):,} components or modules needs "
        f"more than {limits.WORKING_NODES:,} diagram nodes or {limits.OPERATIONS:,} steps; analyse a "
        "subsystem on its own and put one component in its place, or leave out links or shared events "
        "that hardly matter"
    )


def _attempt_mesh(mesh: Mesh, order: Sequence[int], budget: int) -> Diagram:
    """The diagram of a mesh whose vertices are tested in this order."""
    if budget > _SWEEP_ABOVE and (slots := boundary_slots(mesh, order)):
        return decide_in_order(mesh, order, slots, budget)
    with workspace(BDDManager, len(order), min(budget, _MOST_ELIMINATED)) as space:
        values = _gate_values(space, mesh.circuit, [], [mesh.node[vertex] for vertex in order])
        return flatten(eliminate(space, mesh, order, values), space.manager.true(), len(order))


def _attempt_gates(circuit: Circuit, gates: Sequence[int], order: Sequence[int], budget: int) -> Diagram:
    """The diagram of the last of `gates`, with the nodes in `order` as its variables."""
    with workspace(BDDManager, len(order), budget) as space:
        return flatten(_gate_values(space, circuit, gates, order)[gates[-1]], space.manager.true(), len(order))


def _gate_values(space: _Space, circuit: Circuit, gates: Sequence[int], order: Sequence[int]) -> dict[int, BDDFunction]:
    """The function of each gate, where the nodes in `order` are the variables."""
    values = {node: space.manager.var(level) for level, node in enumerate(order)}
    values |= {ALWAYS: space.manager.true(), NEVER: space.manager.false()}
    for gate in gates:
        at_least, inputs = circuit.nodes[gate]
        if at_least == NOT:
            space.spend(1)
            values[gate] = ~values[inputs[0]]
            continue
        # From the deepest input up, each step adds nodes on top instead of copying what is there.
        items = sorted((values[item] for item in inputs), key=lambda item: -(item.node_level() or 0))
        while len(items) > _BATCH and at_least in (1, len(items)):
            batches = [items[start : start + _BATCH] for start in range(0, len(items), _BATCH)]
            items = [_at_least(space, min(at_least, len(batch)), batch) for batch in batches]
            at_least = min(at_least, len(items))
        values[gate] = _at_least(space, at_least, items)
    return values


def _at_least(space: _Space, needed: int, items: Sequence[BDDFunction]) -> BDDFunction:
    """The function "at least `needed` of the items work"."""
    enough = [space.manager.true()] + [space.manager.false()] * needed  # entry k: k of the items so far work
    space.spend(needed * (len(items) - needed + 1))
    for count, item in enumerate(items, start=1):
        # Only the counts that are possible by now, and from which the remaining items can still make `needed`.
        for k in range(min(count, needed), max(0, needed - len(items) + count - 1), -1):
            enough[k] = item.ite(enough[k - 1], enough[k])
    return enough[needed]
