"""Pools that are modules: the rest of the structure feels only which of two states their units are in together."""

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.structure.bdd.compiled import Compiled
from robustrel.structure.bdd.diagram import Nodes
from robustrel.structure.evaluate.routes import Groups

_MOST_STATES = 64


def module_signature(compiled: Compiled, groups: Groups) -> Floats | None:
    """The chances (2, outcomes) that a module works and that it has failed, given the survivors of each group.

    It works in the state that it has when all its units do. The result is None if the units are no module, and also
    if they are not neighbours in the diagram, or too intricate, so that it would be dear to tell.
    """
    group_of = {name: g for g, group in enumerate(groups) for name in group}
    if len(group_of) == 1:
        return np.eye(2)[::-1]
    levels = [level for level, name in enumerate(compiled.order) if name in group_of]
    if levels[-1] - levels[0] >= len(levels):
        return None
    diagram = compiled.diagram
    above = slice(diagram.spans[levels[0]].stop, None)
    # The nodes at which paths enter these levels.
    entries = np.unique(np.concatenate([diagram.low[above], diagram.high[above], [diagram.root]])).astype(np.int32)
    entries = entries[np.isin(diagram.level[entries], levels)]
    # A state is where every path into these levels has got to. With it goes the number of ways to reach it, by outcome.
    no_units_yet = np.zeros([len(group) + 1 for group in groups])
    no_units_yet.flat[0] = 1
    states: dict[bytes, tuple[Nodes, Floats]] = {b"": (entries, no_units_yet)}
    for level in levels:
        following: dict[bytes, tuple[Nodes, Floats]] = {}
        for nodes, ways in states.values():
            one_more = np.roll(ways, 1, axis=group_of[compiled.order[level]])
            for after, added in zip(diagram.follow(nodes, level), (ways, one_more), strict=True):
                _, so_far = following.get(after.tobytes(), (after, np.zeros(())))
                following[after.tobytes()] = after, so_far + added
        states = following
        if len(states) > _MOST_STATES:
            return None
    if len(states) != 2:
        return None
    # The last outcome is that all units work, so the state that it reaches comes first.
    counts = np.array(sorted((ways.ravel() for _, ways in states.values()), key=lambda ways: -ways[-1]))
    return np.asarray(counts / counts.sum(axis=0))
