"""Compiles a description to one decision diagram."""

from oxidd.bdd import BDDManager

from robustrel.structure.description import Blocks, Description
from robustrel.structure.diagram import Diagram
from robustrel.structure.engine import flatten, workspace


def compile_diagram(description: Description, components: tuple[str, ...]) -> tuple[Diagram, tuple[str, ...]]:
    """The diagram, and the component that each of its levels tests."""
    with workspace(BDDManager, len(components), 2**20) as space:
        true, false = space.manager.true(), space.manager.false()
        value = {name: space.manager.var(i) for i, name in enumerate(components)}
        if isinstance(description, Blocks):
            done = []
            for gate in description.gates:
                row = [true] + [false] * gate.at_least
                for item in reversed(gate.inputs):
                    x = value.get(item, true) if isinstance(item, str) else done[item]
                    row = [true] + [x.ite(a, b) for a, b in zip(row, row[1:], strict=False)]
                done.append(row[-1])
            return flatten(done[-1], true, len(components)), components
        arcs = [(e.start, e.end) for e in description.edges]
        arcs += [(e.end, e.start) for e in description.edges if e.two_way]
        reach, before = {description.target: true}, {}
        while reach != before:
            before = dict(reach)
            for a, b in reversed(arcs):
                reach[a] = reach.get(a, false) | (value.get(a, true) & reach.get(b, false))
        return flatten(reach[description.source], true, len(components)), components
