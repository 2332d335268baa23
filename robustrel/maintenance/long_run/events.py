"""Common causes as further components, so that every solver can take its elementary events to be independent."""

import itertools
from collections.abc import Mapping, Sequence

from robustrel.core.errors import TooLargeError
from robustrel.laws.common_cause.subsets import subsets_struck
from robustrel.structure import Blocks, Gate, Structure
from robustrel.structure.bdd.compiled import Compiled

_MOST_EVENTS = 256


def common_events(name: str, units: Sequence[str], size: int) -> dict[str, tuple[str, ...]]:
    """A name for each event that fails `size` of a type's units, and its units."""
    subsets = list(itertools.islice(subsets_struck(units, [size]), _MOST_EVENTS + 1))
    if len(subsets) > _MOST_EVENTS:
        raise TooLargeError(
            f"type '{name}': its alpha factors give too many common events for the long-run criterion; give a beta "
            "factor, or choose another criterion"
        )
    return {f"\0{name} {size} {number}": subset for number, subset in enumerate(subsets)}


def with_events(structure: Structure, events: Mapping[str, Sequence[str]]) -> Compiled:
    """The structure in which a unit works while neither it nor any event that takes it has failed."""
    compiled = structure.compiled
    if not events:
        return compiled
    diagram = compiled.diagram
    # The diagram is written out as gates. The first two never and always work, and the next are its variables.
    gates = [Gate(1, ()), Gate(0, ())]
    for name in compiled.order:
        inputs = (name, *(event for event, units in events.items() if name in units))
        gates.append(Gate(len(inputs), inputs))
    # Each node then becomes "(its variable and its high side) or its low side".
    gate_of = [0, 1]
    for level, low, high in zip(
        *(each[2:].tolist() for each in (diagram.level, diagram.low, diagram.high)), strict=True
    ):
        gates += [Gate(2, (2 + level, gate_of[high])), Gate(1, (len(gates), gate_of[low]))]
        gate_of.append(len(gates) - 1)
    return Compiled.of(Blocks((*gates, Gate(1, (gate_of[diagram.root],)))), (*compiled.order, *events))
