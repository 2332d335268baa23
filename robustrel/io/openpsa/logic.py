"""Turns Open-PSA formulas, which say when a failure occurs, into gates, which say when a subsystem works."""

from dataclasses import replace
from functools import reduce
from typing import TypeAlias
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError
from robustrel.io.openpsa.document import Definition, Document, arguments, truth, whole_number
from robustrel.structure import Gate, repeats

_Input: TypeAlias = str | int
"""A basic event's name, or a gate's place in the list of gates."""

_LEAVES = ("event", "gate", "basic-event", "house-event", "constant")
_INPUT_COUNTS = {
    **dict.fromkeys(_LEAVES, 0),
    **dict.fromkeys(("and", "or", "atleast", "cardinality", "nand", "nor", "xor", "iff"), None),
    "not": 1,
    "imply": 2,
}
"""How many inputs each formula takes; None stands for one or more."""


def check_formula(element: Element) -> None:
    """Refuse an element that is no formula, or has the wrong number of inputs."""
    tag = element.tag
    count = len(arguments(element)) if len(element) else 0
    if tag not in _INPUT_COUNTS:
        raise InputError(f"<{tag}> is not supported in a formula; use gates such as <and>, <or>, <atleast> and <not>")
    wanted = _INPUT_COUNTS[tag]
    fits = count >= 1 if wanted is None else count == wanted
    if not fits:
        raise InputError(f"<{tag}> takes {'one or more' if wanted is None else wanted} inputs, not {count}")


class GateReader:
    """The `gates` under a top gate, which comes last, and its basic `events`."""

    def __init__(self, document: Document, top: Definition) -> None:
        self._document = document
        self.gates: list[Gate] = []
        self.events: list[Definition] = []
        self.used: set[Definition] = set()
        self.repeated: list[str] = []
        self._constant_gates: dict[_Input, bool] = {}  # whether it occurs, for each gate without basic events
        document.fold(top, {}, self._combine, check=check_formula, leaves=("basic-event",))

    def _combine(self, element: Element, inputs: list[_Input]) -> _Input:
        """Add the gates for one element, and return what stands for it: a gate's place, or an event's name."""
        if definition := self._document.definitions.get(element):
            return self._definition(definition, inputs)
        tag, size = element.tag, len(inputs)
        if tag == "constant":
            # Of no inputs, none have always occurred, and one never has.
            return self._add_gate(0 if truth(element) else 1, [])
        if tag in ("and", "or", "nand", "nor", "not"):
            self.repeated += repeats(inputs)
            inputs = list(dict.fromkeys(inputs))
            needed = len(inputs) if tag in ("and", "nand") else 1
            return self._add_gate(needed, inputs, negated=tag in ("nand", "nor", "not"))
        if tag == "imply":
            premise, conclusion = inputs
            return self._add_gate(1, [self._add_gate(1, [premise], negated=True), conclusion])
        if tag in ("xor", "iff"):
            # xor: an odd number of the inputs occur. iff: an even number of them do not.
            odd = reduce(self._exactly_one, inputs)
            return self._add_gate(1, [odd], negated=tag == "iff" and size % 2 == 0)
        return self._counting_gate(element, inputs)

    def _counting_gate(self, element: Element, inputs: list[_Input]) -> int:
        """The gate of an `<atleast>`, where `min` or more inputs occur, or of a `<cardinality>`, with a `max` too."""
        tag, size = element.tag, len(inputs)
        if (needed := whole_number(element, "min")) > size:
            raise InputError(f"<{tag}> asks for {needed} of only {size} inputs; lower 'min' or add inputs")
        if len(set(inputs)) < size:
            raise InputError(f"<{tag}> lists an input twice, so it is unclear how it counts; list each once")
        if tag == "atleast" or (most := whole_number(element, "max")) >= size:
            return self._add_gate(needed, inputs)
        if most < needed:
            raise InputError(f"<{tag}> has a 'max' below its 'min'; swap them")
        return self._add_gate(2, [self._add_gate(needed, inputs), self._add_gate(most + 1, inputs, negated=True)])

    def _exactly_one(self, first: _Input, second: _Input) -> int:
        return self._add_gate(2, [self._add_gate(1, [first, second]), self._add_gate(2, [first, second], negated=True)])

    def _add_gate(self, needed: int, inputs: list[_Input], *, negated: bool = False) -> int:
        """Add a gate that occurs once `needed` of its inputs have, or if `negated` until then; return its place."""
        # It has not occurred, and so works, while all but `needed - 1` of its inputs work.
        gate = Gate(len(inputs) - needed + 1, tuple(inputs), negated=negated)
        if all(item in self._constant_gates for item in inputs):
            occurs = (sum(self._constant_gates[item] for item in inputs) >= needed) != negated
            self._constant_gates[len(self.gates)] = occurs
            if negated:
                gate = Gate(int(occurs), ())
        self.gates.append(gate)
        return len(self.gates) - 1

    def _definition(self, definition: Definition, inputs: list[_Input]) -> _Input:
        """A basic event is its name. Any other definition names the gate of its formula, which was added last."""
        self.used.add(definition)
        if definition.kind == "basic-event":
            self.events.append(definition)
            return definition.name
        body = arguments(definition.element)
        if definition.kind == "house-event" and body and body[0].tag != "constant":
            raise InputError(f'<{body[0].tag}> is not a house event\'s value; use <constant value="true"/>')
        if not body or (body[0].tag in _LEAVES and body[0].tag != "constant"):
            self._add_gate(1, inputs)  # a bare reference, or an empty house event, has made no gate of its own
        self.gates[-1] = replace(self.gates[-1], name=definition.name)
        return len(self.gates) - 1
