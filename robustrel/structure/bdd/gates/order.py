"""Candidate variable orders for the gates of one module. No rule wins on all trees, so several are tried.

A diagram stays small if variables that meet in a gate lie near each other. Each order is a depth-first walk from the
top, with one of `_RULES` to choose among a gate's inputs. Some are then improved: `_paired` moves an event beside the
shared switch that it goes with, and `_drawn_together` pulls each gate's inputs together.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.structure.bdd.diagram import Nodes
from robustrel.structure.bdd.gates.circuit import Circuit

_Rule = Callable[[Floats, Floats, Floats], Floats]

# Each scores a gate's inputs from the number of variables under them, how many of those are placed
# already, and how widely they are shared. The lowest score is visited next.
_RULES: tuple[_Rule, ...] = (
    lambda size, placed, shared: size - placed - 1e-6 * size,
    lambda size, placed, shared: 1e-6 * size - placed,
    lambda size, placed, shared: 1e-12 * size - placed / size,
    lambda size, placed, shared: -shared,
)
_FORCE_ROUNDS = 30


def gate_orders(circuit: Circuit, gates: Sequence[int], variables: Sequence[int]) -> Iterator[list[int]]:
    """Orders of `variables`. `gates` lie above them, inputs first, and end with the top."""
    index = {node: place for place, node in enumerate([*variables, *gates])}
    inputs: list[list[int]] = [[] for _ in variables]
    inputs += [[index[item] for item in circuit.nodes[gate].inputs] for gate in gates]
    parents: list[list[int]] = [[] for _ in inputs]
    for node, items in enumerate(inputs):
        for item in items:
            parents[item].append(node)
    above = _ancestors(parents)[: len(variables)]
    size, shared = np.zeros((2, len(inputs)))
    for nodes in above:
        size[nodes] += 1
        shared[nodes] += len(nodes)
    arrays = [np.array(items, dtype=np.intp) for items in inputs]

    @cache
    def walk(rule: int) -> list[int]:
        return list(_walk(arrays.copy(), above, size, shared, _RULES[rule]))

    paired, drawn = partial(_paired, inputs, parents), partial(_drawn_together, inputs)
    # The number of a rule, and what is done to its order afterwards; `list` leaves it as it is.
    recipes: list[tuple[int, Callable[[list[int]], list[int]]]] = [
        (0, list),
        (0, drawn),
        (3, paired),
        (3, drawn),
        (1, list),
        (1, paired),
        (2, list),
        (3, list),
    ]
    for rule, improve in recipes:
        yield [variables[place] for place in improve(walk(rule))]


def _ancestors(parents: list[list[int]]) -> list[Nodes]:
    """For each node, itself and every gate that depends on it. Parents come after their inputs, and the top last."""
    above = [np.array([node], dtype=np.int32) for node in range(len(parents))]
    for node in reversed(range(len(parents) - 1)):
        lineage = np.concatenate([above[node], *(above[parent] for parent in parents[node])])
        above[node] = np.unique(lineage) if len(parents[node]) > 1 else lineage
    return above


def _paired(inputs: list[list[int]], parents: list[list[int]], order: list[int]) -> list[int]:
    """Move up each unshared variable that is the last input which its gate waits for.

    Where many gates each join a shared switch, such as the size of an earthquake, to an event of their own, the
    diagram can then forget one switch before it meets the next.
    """
    placed: dict[int, None] = {}
    waiting = [set(items) for items in inputs]
    for variable in order:
        placed[variable] = None
        for gate in parents[variable]:
            waiting[gate].discard(variable)
            if len(waiting[gate]) == 1 and (last := min(waiting[gate])) < len(order) and len(parents[last]) == 1:
                placed[last] = None
    return list(placed)


def _drawn_together(inputs: list[list[int]], order: list[int]) -> list[int]:
    """Move each node to the mean of the centres of its gates, again and again: Aloul, Markov and Sakallah's FORCE."""
    count = len(order)
    places = np.argsort(order).tolist()
    for items in inputs[count:]:
        places.append(sum(places[item] for item in items) / len(items))
    links = [(gate, node) for gate, items in enumerate(inputs[count:]) for node in (gate + count, *items)]
    gate, node = np.array(links).T
    place = np.array(places, dtype=float)
    gate_size, node_size = np.bincount(gate), np.bincount(node)
    for _ in range(_FORCE_ROUNDS):
        centre = np.bincount(gate, place[node]) / gate_size
        pulled_to = np.bincount(node, centre[gate]) / node_size
        place[np.argsort(pulled_to, kind="stable")] = np.arange(len(place))
    return list(np.argsort(place[:count]).tolist())


def _walk(inputs: list[Ints], above: list[Nodes], size: Floats, shared: Floats, rule: _Rule) -> Iterator[int]:
    """The variables in the order in which a depth-first walk meets them. `placed` counts those met under each node."""
    placed = np.zeros_like(size)
    stack = [len(inputs) - 1]
    while stack:
        node = stack[-1]
        if placed[node] == size[node]:
            stack.pop()
        elif node < len(above):  # a variable
            placed[above[node]] += 1
            yield node
        else:
            # Keep only the inputs that still have unplaced variables under them.
            inputs[node] = items = inputs[node][placed[inputs[node]] < size[inputs[node]]]
            stack.append(int(items[rule(size[items], placed[items], shared[items]).argmin()]))
