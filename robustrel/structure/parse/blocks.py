"""Reads gates from nested blocks, path sets or cut sets."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TypeAlias

from robustrel.core.errors import InputError, TooLargeError, located, suggestion
from robustrel.core.interval import Interval
from robustrel.core.names import as_list, as_name, known_names, shown
from robustrel.core.unsupported import unsupported
from robustrel.structure import limits
from robustrel.structure.description import Blocks, Gate
from robustrel.structure.parse import standby
from robustrel.structure.parse.shorthand import Shorthand
from robustrel.structure.parse.slips import repeats, warn_of_repeats
from robustrel.wording.structures import Place

Block: TypeAlias = str | int | Mapping[str, object]

_END = object()
_STEPS_AT_EACH_END = 3
_KEYS = ("series", "parallel", "at_least", "of")
_FORMS = "a block is a name, {series = [...]}, {parallel = [...]} or {at_least = 2, of = [...]}"


@dataclass
class _OpenBlock:
    identity: int
    key: str
    at_least: int
    unread: Iterator[object]
    inputs: list[str | int] = field(default_factory=list)
    start_failure: Interval | None = None


def read_blocks(blocks: object, junctions: Iterable[object]) -> tuple[Blocks, tuple[str, ...]]:
    """The gates, and their components in order of first mention."""
    stack = [_OpenBlock(0, "", 1, iter([blocks]))]
    try:
        gates, names = _walk(stack)
    except InputError as error:
        place = _place_text(stack[1:])
        raise type(error)(f"{place}: {error}" if place else str(error)) from None
    description, components = _checked_description(gates, names, junctions)
    warn_of_repeats((name for gate in gates for name in repeats(gate.inputs)), components, "block")
    return description, components


def _walk(stack: list[_OpenBlock]) -> tuple[list[Gate], list[str]]:
    """Read the blocks depth first, and give their gates, the innermost first, and the names in them.

    The `stack` starts with a wrapper around the outermost block. After an error it holds the blocks that were open.
    """
    gates: list[Gate] = []
    names: dict[str, None] = {}
    # A block object that is used twice is read once. It is kept, so that its id is not given to another.
    opened: dict[int, object] = {}
    gate_of: dict[int, int] = {}
    shorthand = Shorthand()
    while stack:
        block = stack[-1]
        item = next(block.unread, _END)
        if item is _END:
            stack.pop()
            # The wrapper needs a gate only if the whole structure is one name.
            if stack or not gates:
                gate_of[block.identity] = len(gates)
                gates.append(_gate(block))
            if stack:
                stack[-1].inputs.append(len(gates) - 1)
        elif not isinstance(item, Mapping):
            block.inputs.append(name := _leaf(item))
            names[name] = None
        elif id(item) in gate_of:
            block.inputs.append(gate_of[id(item)])
        elif id(item) in opened:
            raise InputError("this block contains itself; blocks must nest without a cycle")
        elif len(stack) > limits.NESTING:
            raise TooLargeError(
                f"blocks are nested more than {limits.NESTING:,} deep; "
                "list the members of one series or parallel block side by side"
            )
        else:
            opened[id(item)] = item
            stack.append(_open(shorthand.spelt_out(item), id(item)))
    return gates, list(names)


def _place_text(open_blocks: Sequence[_OpenBlock]) -> str:
    """The way to the item that is being read, such as "series item 2, parallel item 1". A long one loses its middle."""
    steps = [f"{block.key} item {len(block.inputs) + 1}" for block in open_blocks]
    if len(steps) > 2 * _STEPS_AT_EACH_END:
        steps[_STEPS_AT_EACH_END:-_STEPS_AT_EACH_END] = ["..."]
    return ", ".join(steps)


def read_sets(sets: object, junctions: Iterable[object], *, cuts: bool) -> tuple[Blocks, tuple[str, ...]]:
    """Path sets are series blocks in parallel, and cut sets parallel blocks in series."""
    kind: Place = "cut set" if cuts else "path set"
    gates: list[Gate] = []
    names: dict[str, None] = {}
    repeated: list[str] = []
    for number, entry in enumerate(as_list(sets, f"the {kind}s"), start=1):
        items = as_list(entry, f"{kind} {number}")
        with located(f"{kind} {number}"):
            stated = [as_name(item) for item in items]
        members = dict.fromkeys(stated)
        repeated += repeats(stated)
        if not members:
            raise InputError(f"{kind} {number} is empty; name its components or remove it")
        names.update(members)
        gates.append(Gate(1 if cuts else len(members), tuple(members)))
    if not gates:
        raise InputError(f"there are no {kind}s; give at least one")
    gates.append(Gate(len(gates) if cuts else 1, tuple(range(len(gates)))))
    description, components = _checked_description(gates, list(names), junctions)
    warn_of_repeats(repeated, components, kind)
    return description, components


def _leaf(item: object) -> str:
    if isinstance(item, Iterable) and not isinstance(item, str):
        raise InputError(f"the list {shown(item)} does not say how its members combine; {_FORMS}")
    return as_name(item)


def _open(block: Mapping[object, object], identity: int) -> _OpenBlock:
    if any(key in standby.KEYS for key in block):
        units, need, start_failure = standby.read_standby(block)
        return _OpenBlock(identity, "standby", need, iter(units), start_failure=start_failure)
    for key in block:
        if key not in _KEYS:
            hint = unsupported(str(key)) or suggestion(str(key), (*_KEYS, "vote", "count", "standby")) or f"; {_FORMS}"
            raise InputError(f"unknown key {shown(key)}{hint}")
    keys = [key for key in _KEYS if key in block]
    if keys not in (["series"], ["parallel"], ["at_least", "of"]):
        found = " and ".join(f"'{key}'" for key in keys) or "no key"
        raise InputError(f"this block has {found}{' alone' if len(keys) == 1 else ''}; {_FORMS}")
    key = keys[-1]
    items = as_list(block[key], f"'{key}'")
    if not items:
        raise InputError(f"'{key}' is empty; list at least one component or block")
    needed = block["at_least"] if key == "of" else len(items) if key == "series" else 1
    if isinstance(needed, bool) or not isinstance(needed, Real) or needed not in range(1, len(items) + 1):
        raise InputError(
            f"'at_least' is {shown(needed)}; it must be a whole number from 1 to {len(items)}, "
            "the number of items in 'of'"
        )
    return _OpenBlock(identity, key, int(float(needed)), iter(items))


def _gate(block: _OpenBlock) -> Gate:
    if block.key == "of":
        for name, count in Counter(block.inputs).items():
            if count > 1 and isinstance(name, str):
                raise InputError(
                    f"'of' lists '{name}' {count} times, and a repeated name is one component; "
                    "give each unit its own name"
                )
    return Gate(block.at_least, tuple(block.inputs), start_failure=block.start_failure)


def _checked_description(
    gates: Sequence[Gate], names: Sequence[str], junctions: Iterable[object]
) -> tuple[Blocks, tuple[str, ...]]:
    """The structure and its components, unless it is too large or could never fail."""
    if (size := sum(len(gate.inputs) for gate in gates)) > limits.INPUTS:
        raise TooLargeError(
            f"the structure lists {size:,} items and the limit is {limits.INPUTS:,}; "
            "state it as edges, or with 'at_least' blocks"
        )
    perfect = dict.fromkeys(known_names(junctions, set(names), "junction"))
    standby.check_standby(gates, perfect)
    never_fails: list[bool] = []
    for gate in gates:
        count = sum(item in perfect if isinstance(item, str) else never_fails[item] for item in gate.inputs)
        never_fails.append(count >= gate.at_least)
    if never_fails[-1]:
        raise InputError(
            "the junctions alone keep the system working, so it could never fail; "
            "take a name out of 'junctions' and give it a type"
        )
    return Blocks(tuple(gates), tuple(perfect)), tuple(name for name in names if name not in perfect)
