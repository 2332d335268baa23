"""The keys of `[structure]`, from the way in which a structure was stated."""

import re

from robustrel.core.arguments import plain
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.keys import Toml
from robustrel.structure import Structure
from robustrel.structure.description import Blocks, Edge, Network

_MOST_NAMES = 200_000
_DEEPEST = 100
_AS_A_TREE = "if it comes from a fault tree, list the loaded model first, as in save([model, system], path)"


def structure_keys(structure: Structure) -> Toml:
    """The structure's `edges` or its `blocks`, and any `junctions`."""
    stated = structure.description
    if structure.compiled.failed:
        raise InputError("the structure comes from `given`; save the whole one, with the failures in `observe`")
    keys: Toml = {"edges": _edges(stated)} if isinstance(stated, Network) else {"blocks": _blocks(stated)}
    return keys | ({"junctions": list(stated.junctions)} if stated.junctions else {})


def _edges(network: Network) -> list[object]:
    ends = {network.source: "s", network.target: "t"}
    inner_nodes = {name for edge in network.edges for name in (edge.start, edge.end)} - ends.keys()
    if inner_nodes & {"s", "t"}:
        raise InputError("a model file calls the ends of a network s and t, so rename the node that has such a name")

    def entries(edge: Edge) -> list[object]:
        pair = [ends.get(name, name) for name in (edge.start, edge.end)]
        if re.search(r"[<>→←↔]|--", "".join(pair)):  # in a chain it would be read as an arrow
            return [pair, pair[::-1]] if edge.two_way else [pair]
        return [(" -- " if edge.two_way else " -> ").join(pair)]

    return [entry for edge in network.edges for entry in entries(edge)]


def _blocks(stated: Blocks) -> object:
    """The top gate as nested blocks.

    A gate that several others use is written out at each, so the size and depth of the result are checked on the way.
    """
    blocks: list[object] = []
    sizes: list[int] = []
    depths: list[int] = []
    for gate in stated.gates:
        if gate.negated or not 1 <= gate.at_least <= len(gate.inputs):
            raise InputError(f"blocks cannot state a negation or a constant gate; {_AS_A_TREE}")
        # An input is a component's name, or the place of an earlier gate.
        inner = [each for each in gate.inputs if isinstance(each, int)]
        sizes.append(len(gate.inputs) + sum(sizes[each] for each in inner))
        depths.append(1 + max((depths[each] for each in inner), default=0))
        if sizes[-1] > _MOST_NAMES or depths[-1] > _DEEPEST:
            raise TooLargeError(f"the structure is too large or too deep to write out as blocks; {_AS_A_TREE}")
        items = [blocks[each] if isinstance(each, int) else each for each in gate.inputs]
        if gate.start_failure is not None:
            blocks.append({"standby": items, "need": gate.at_least, "start_failure": plain(gate.start_failure)})
        elif gate.at_least in (len(items), 1):
            blocks.append({"series" if gate.at_least == len(items) else "parallel": items})
        else:
            blocks.append({"at_least": gate.at_least, "of": items})
    return blocks[-1]
