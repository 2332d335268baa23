"""The form in which a structure is compiled: simplified gates whose numbering ignores how they were listed."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robustrel.structure.description import Blocks

NEVER, ALWAYS = -1, -2  # stand in for a node that is a constant
NOT = -1  # as `at_least`: the node works while its one input does not
_GROUPING_ROUNDS = 4


class Node(NamedTuple):
    """Works while `at_least` of the nodes `inputs` work. A component has no inputs."""

    at_least: int
    inputs: tuple[int, ...]

    def is_like(self, other: "Node") -> bool:
        """Whether both are in series, or both in parallel."""
        in_series = self.at_least == len(self.inputs) and other.at_least == len(other.inputs)
        return bool(self.inputs and other.inputs) and (in_series or self.at_least == other.at_least == 1)


@dataclass(frozen=True)
class Circuit:
    """The first nodes are the components `names`, and every gate comes after its inputs."""

    names: tuple[str, ...]
    nodes: list[Node]

    @staticmethod
    def of(names: Iterable[str]) -> "Circuit":
        """A circuit with no gates yet."""
        ordered = tuple(sorted(names, key=_natural_key))
        return Circuit(ordered, [Node(0, ())] * len(ordered))

    def add(self, at_least: int, inputs: Sequence[int]) -> int:
        """The node for a gate, which is a new one unless the gate is a constant or has a single input."""
        if at_least == NOT:
            return self._opposite(inputs[0])
        at_least -= inputs.count(ALWAYS)
        live = [item for item in inputs if item >= 0]
        if at_least <= 0:
            return ALWAYS
        if at_least > len(live):
            return NEVER
        if at_least in (1, len(live)):
            # In series or in parallel, an input that is repeated counts once.
            live = list(dict.fromkeys(live))
            at_least = min(at_least, len(live))
        if len(live) == 1:
            return live[0]
        self.nodes.append(Node(at_least, tuple(live)))
        return len(self.nodes) - 1

    def _opposite(self, node: int) -> int:
        """The node that works while this one does not."""
        if node < 0:
            return NEVER if node == ALWAYS else ALWAYS
        if self.nodes[node].at_least == NOT:
            return self.nodes[node].inputs[0]
        self.nodes.append(Node(NOT, (node,)))
        return len(self.nodes) - 1

    def under(self, tops: Iterable[int], stop: Collection[int] = ()) -> list[int]:
        """The nodes that `tops` depend on, themselves included, inputs first. Nothing below `stop` counts."""
        reached = {top for top in tops if top >= 0}
        waiting = [node for node in reached if node not in stop]
        while waiting:
            for item in self.nodes[waiting.pop()].inputs:
                if item not in reached:
                    reached.add(item)
                    if item not in stop:
                        waiting.append(item)
        return sorted(reached)


def _natural_key(name: str) -> tuple[list[str], str]:
    """A sort key that puts P2 before P10."""
    parts = re.split(r"(\d+)", name)
    parts[1::2] = [digits.zfill(20) for digits in parts[1::2]]
    return parts, name


def gate_circuit(blocks: Blocks, components: Sequence[str]) -> tuple[Circuit, int]:
    """The circuit and its top. A name that is neither a component nor a junction has failed."""
    circuit = Circuit.of(components)
    node: dict[str | int, int] = dict.fromkeys(blocks.junctions, ALWAYS)
    node.update((name, index) for index, name in enumerate(circuit.names))
    for index, gate in enumerate(blocks.gates):
        node[index] = circuit.add(gate.at_least, [node.get(item, NEVER) for item in gate.inputs])
        if gate.negated:
            node[index] = circuit.add(NOT, [node[index]])
    top = node[len(blocks.gates) - 1]
    if top < len(components):
        return circuit, top
    top = _renumber(circuit, top)
    for _ in range(_GROUPING_ROUNDS):
        size = len(circuit.nodes)
        (top,) = merge_nested(circuit, [top])
        top = _renumber(circuit, _group_companions(circuit, top))
        if len(circuit.nodes) == size:
            break
    return circuit, top


def modules(circuit: Circuit, top: int) -> set[int]:
    """The nodes under which nothing is shared with the rest, components included.

    In a walk from the top, such a node is entered before, and left after, every visit to anything under it
    (Dutuit and Rauzy's test).
    """
    entered, left, last_visit = _visit_times(circuit, top)
    end = left[top]
    independent = set()
    # Inputs come first here, and each node's two times are widened to cover everything under it.
    first_visit: dict[int, int] = {}
    for node in left:
        inputs = circuit.nodes[node].inputs
        first_below = min((first_visit[item] for item in inputs), default=end)
        last_below = max((last_visit[item] for item in inputs), default=0)
        if not inputs or (entered[node] < first_below and last_below < left[node]):
            independent.add(node)
        first_visit[node] = min(first_below, entered[node])
        last_visit[node] = max(last_below, last_visit[node])
    return independent


def _visit_times(circuit: Circuit, top: int) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
    """The steps at which a depth-first walk from `top` enters each node, leaves it, and last comes upon it."""
    entered = {top: 0}
    left = {}
    last_visit = {top: 0}
    stack = [(top, iter(circuit.nodes[top].inputs))]
    step = 0
    while stack:
        step += 1
        item = next(stack[-1][1], None)
        if item is None:
            left[stack.pop()[0]] = step
            continue
        last_visit[item] = step
        if item not in entered:
            entered[item] = step
            stack.append((item, iter(circuit.nodes[item].inputs)))
    return entered, left, last_visit


def _renumber(circuit: Circuit, top: int) -> int:
    """Keep one copy of each gate in use, numbered by height and content alone."""
    old = circuit.nodes.copy()
    components = len(circuit.names)
    height = [0] * len(old)
    by_height = defaultdict(list)
    for node in circuit.under([top]):
        if node >= components:
            height[node] = 1 + max(height[item] for item in old[node].inputs)
            by_height[height[node]].append(node)
    del circuit.nodes[components:]
    new = list(range(len(old)))
    for level in sorted(by_height):
        keys = {g: (tuple(sorted(new[i] for i in old[g].inputs)), old[g].at_least) for g in by_height[level]}
        distinct = sorted(set(keys.values()))
        made = {(inputs, at_least): circuit.add(at_least, inputs) for inputs, at_least in distinct}
        for gate, key in keys.items():
            new[gate] = made[key]
    return new[top]


def merge_nested(circuit: Circuit, tops: Sequence[int]) -> list[int]:
    """Dissolve a series inside a series, or a parallel inside a parallel, if it is used nowhere else."""
    nodes, used = circuit.nodes, circuit.under(tops)
    uses = Counter(item for node in used for item in nodes[node].inputs)
    dissolved = {i for node in used for i in nodes[node].inputs if uses[i] == 1 and nodes[node].is_like(nodes[i])}
    new: dict[int, int] = {}
    for node in used:
        if nodes[node].inputs and node not in dissolved:
            inputs, waiting = [], list(nodes[node].inputs)
            while waiting:
                if (item := waiting.pop()) in dissolved:
                    waiting += nodes[item].inputs
                else:
                    inputs.append(new.get(item, item))
            at_least = nodes[node].at_least
            new[node] = circuit.add(len(inputs) if at_least == len(nodes[node].inputs) else at_least, inputs)
    return [new.get(top, top) for top in tops]


def _group_companions(circuit: Circuit, top: int) -> int:
    """Make one module of modules that always appear together, all in series or all in parallel."""
    nodes, used = circuit.nodes, circuit.under([top])
    parents: dict[int, list[int]] = {node: [] for node in sorted(modules(circuit, top) - {top})}
    for node in used:
        for item in nodes[node].inputs:
            if item in parents:
                parents[item].append(node)
    companions = defaultdict(list)
    for item, gates in parents.items():
        if all(nodes[gates[0]].is_like(nodes[gate]) for gate in gates):
            companions[tuple(gates)].append(item)
    # A group is made when its last member is reached, and stands for each member from then on.
    group_ending_at = {
        members[-1]: (members, nodes[gates[0]].at_least > 1)
        for gates, members in companions.items()
        if len(members) > 1 and (len(gates) > 1 or len(members) < len(nodes[gates[0]].inputs))
    }
    new: dict[int, int] = {}
    for node in used:
        at_least, inputs = nodes[node]
        new[node] = circuit.add(at_least, [new[item] for item in inputs]) if inputs else node
        if node in group_ending_at:
            members, in_series = group_ending_at[node]
            group = circuit.add(len(members) if in_series else 1, [new[item] for item in members])
            new.update(dict.fromkeys(members, group))
    return new[top]
