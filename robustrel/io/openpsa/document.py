"""An Open-PSA model as a set of definitions, with the format's rules for names."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError, TooLargeError, suggestion

GROUP = "CCF-group"
_EVENT = "event"
_CONTAINER_DEPTH = 50
_MOST_DIGITS = 18

_KINDS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event", "parameter")}
_REFERENCES = frozenset(("event", *_KINDS.values()))
_NOTES = ("label", "attributes")
_CONTAINERS = ("define-fault-tree", "define-component")

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate, event, parameter or group. `name` is unique: a private one carries the path of its containers."""

    kind: str
    name: str
    scope: tuple[str, ...]
    element: Element

    def __str__(self) -> str:
        return f"{self.kind.replace('-', ' ')} '{self.name}'"


class Document:
    """The definitions of a model, in the order of its files. An error in one is raised only once it is used."""

    def __init__(self, roots: Sequence[Element]) -> None:
        self.definitions: dict[Element, Definition] = {}
        self.others: list[Element] = []
        """Whatever else the containers hold, such as event trees."""
        self.members: dict[Definition, list[Definition]] = {}
        """The events of each common-cause group."""
        self._by_path: dict[tuple[str, str], Definition] = {}
        """By name space and full path."""
        self._public: dict[tuple[str, str], Definition] = {}
        """By name space and `Definition.name`."""
        self._errors: dict[Definition, str] = {}
        self._group_elements: list[tuple[Element, tuple[str, ...], bool]] = []
        """Each group's element, its scope, and whether it is private. Groups are defined after all else."""
        self._grouped: set[Definition] = set()
        self._container_counts: Counter[tuple[str, ...]] = Counter()
        for root in roots:
            self._collect(root, (), private=False)
        self._group_names = Counter(_name(element) for element, _, _ in self._group_elements)
        for element, scope, private in self._group_elements:
            group = self._define(element, GROUP, scope, private=private)
            self._define_members(group, private=private)

    @cached_property
    def gates(self) -> dict[str, Definition]:
        """The gates by name."""
        return {each.name: each for each in self.definitions.values() if each.kind == "gate"}

    @cached_property
    def data_names(self) -> frozenset[str]:
        """The names of the basic events, parameters and groups."""
        data = [each for each in self.definitions.values() if each.kind in ("basic-event", "parameter")]
        return frozenset(each.name for each in (*data, *self.members))

    @cached_property
    def tops(self) -> list[Definition]:
        """The gates that no other uses."""
        used = {
            self._find(element.get("name", "").strip(), gate.scope, _EVENT)
            for gate in self.gates.values()
            for element in gate.element.iter()
            if element.tag in _REFERENCES
        }
        return [gate for gate in self.gates.values() if gate not in used]

    @cached_property
    def group_of(self) -> dict[Definition, Definition]:
        """The common-cause group of each event that has one."""
        return {member: group for group, members in self.members.items() for member in members}

    def part(self, group: Definition, element: Element) -> Definition:
        """A group's distribution or one of its factors, as a definition that can be folded."""
        if (count := len(arguments(element))) != 1:
            raise InputError(f"{group}: <{element.tag}> must hold one value, and it holds {count}")
        return self.definitions.setdefault(element, Definition(GROUP, group.name, group.scope, element))

    def check(self, definition: Definition) -> None:
        """Refuse a definition in which an error was found, now that it is used."""
        if definition in self._errors:
            raise InputError(self._errors[definition])
        # Containers of one name are read as one. That is harmless until a private name of one hides a public one
        # from the other.
        bare_name = definition.element.get("name", "").strip()
        hides_another = definition.name != bare_name and (_name_space(definition.kind), bare_name) in self._public
        if hides_another and self._container_counts[definition.scope] > 1:
            raise InputError(
                f"{definition} is private and hides a public one, and its container '{'.'.join(definition.scope)}' is "
                "defined twice; rename one container, or merge the two"
            )

    def resolve(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        """What a reference made inside the containers `scope` points to."""
        name = _name(reference)
        kind = reference.get("type", "event").strip() if reference.tag == "event" else reference.tag
        space = _name_space(kind)
        if (found := self._find(name, scope, space)) is None:
            known = [d.name for d in self.definitions.values() if _name_space(d.kind) == space]
            wanted = "basic-event" if kind == "event" else kind
            hint = suggestion(name, known) or f"; add a <define-{wanted}>, or name the file that holds it too"
            raise InputError(f"the {kind.replace('-', ' ')} '{name}' is undefined{hint}")
        self.check(found)
        if kind not in ("event", found.kind):
            raise InputError(f"{found} is used as a {kind.replace('-', ' ')}; refer to it as <{found.kind}>")
        return found

    def fold(
        self,
        start: Definition,
        values: dict[Element, _Value],
        combine: Callable[[Element, list[_Value]], _Value],
        *,
        check: Callable[[Element], None],
        leaves: tuple[str, ...] = (),
    ) -> _Value:
        """Work out a definition from the bottom up, following references, without recursion.

        `combine` gives an element's value from the values of its arguments.
        `check` sees each element on the way down. Nothing inside a definition of a kind in `leaves` is
        visited. `values` holds what is already known, and gains the rest.
        """
        # An element is stacked twice: with None on the way down, and then with its parts, to be combined.
        stack: list[tuple[Element, Definition, list[Element] | None]] = [(start.element, start, None)]
        in_progress: dict[Definition, None] = {}  # an ordered set, from `start` down to the present definition
        owner = start
        self.check(start)
        try:
            while stack:
                element, owner, parts = stack.pop()
                if parts is not None:
                    values[element] = combine(element, [values[part] for part in parts])
                    if element is owner.element:
                        del in_progress[owner]
                elif element not in values:
                    if element in self.definitions:
                        owner = self.definitions[element]
                        _enter(owner, in_progress)
                    parts = []
                    for part in [] if owner.kind in leaves else arguments(element):
                        check(part)
                        is_reference = part.tag in _REFERENCES
                        parts.append(self.resolve(part, owner.scope).element if is_reference else part)
                    stack.append((element, owner, parts))
                    stack += [(part, owner, None) for part in reversed(parts) if part not in values]
        except InputError as error:
            raise type(error)(f"{owner}: {error}") from None
        return values[start.element]

    def _find(self, name: str, scope: tuple[str, ...], space: str) -> Definition | None:
        """Look a name up inside the containers `scope`, then among the public names, and then as a full path."""
        return (
            self._by_path.get((space, ".".join((*scope, name))))
            or self._public.get((space, name))
            or self._by_path.get((space, name))
        )

    def _collect(self, container: Element, scope: tuple[str, ...], *, private: bool) -> None:
        """Register all that a container holds, at any depth. `private` is the role that its contents inherit."""
        if len(scope) > _CONTAINER_DEPTH:
            raise TooLargeError(f"components are nested more than {_CONTAINER_DEPTH} deep; flatten them")
        for element in _flattened(container):
            if element.tag in _KINDS:
                self._define(element, _KINDS[element.tag], scope, private=_is_private(element, private))
            elif element.tag in _CONTAINERS:
                inner = (*scope, _name(element))
                self._container_counts[inner] += 1
                self._collect(element, inner, private=_is_private(element, private))
            elif element.tag == f"define-{GROUP}":
                self._group_elements.append((element, scope, _is_private(element, private)))
            else:
                self.others.append(element)

    def _define(self, element: Element, kind: str, scope: tuple[str, ...], *, private: bool) -> Definition:
        """Register a definition under its path and its name, and record any error for the time when it is used."""
        name = _name(element)
        space, path = _name_space(kind), ".".join((*scope, name))
        # Nothing refers to a group, so a private one needs its path only beside another of its name.
        needs_path = private and (kind != GROUP or self._group_names[name] > 1)
        definition = Definition(kind, path if needs_path else name, scope, element)
        count = len(arguments(element))
        if namesakes := {self._by_path.get((space, path)), self._public.get((space, definition.name))} - {None}:
            for duplicate in filter(None, (*namesakes, definition)):
                self._errors[duplicate] = f"{definition} is defined twice; remove or rename one definition"
        elif kind != GROUP and (count > 1 or (count == 0 and kind in ("gate", "parameter"))):
            what = "formula" if kind == "gate" else "value"
            self._errors[definition] = f"{definition} must hold one {what}, and it holds {count}"
        self.definitions[element] = self._by_path[space, path] = self._public[space, definition.name] = definition
        return definition

    def _define_members(self, group: Definition, *, private: bool) -> None:
        """A group defines its members, unless they are declared elsewhere.

        Those of a private group are its container's own, whatever has the same name outside, unless a path names them.
        """
        self.members[group] = members = []
        listed = [member for listing in group.element.findall("members") for member in arguments(listing)]
        if not listed:
            raise InputError(f"{group} lists no <members>; list its events, or remove it")
        for reference in listed:
            name = _name(reference)
            member = self._find(name, group.scope, _EVENT)
            if member is None or (private and member.scope != group.scope and name == _name(member.element)):
                member = self._define(reference, "basic-event", group.scope, private=private)
            elif member.kind != "basic-event" or arguments(member.element):
                self._errors[member] = f"{member} has a definition of its own and is in {group}; remove one of them"
            if member in self._grouped:
                self._errors[member] = f"{member} is listed twice in common-cause groups; list it once"
            self._grouped.add(member)
            members.append(member)


def arguments(element: Element) -> list[Element]:
    """The children of an element, without its label and attributes."""
    return [child for child in element if child.tag not in _NOTES]


def truth(element: Element) -> bool:
    """The value of a Boolean constant."""
    text = element.get("value", "").strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"<{element.tag}> has the value '{text}'; use 'true' or 'false'")
    return text in ("true", "1")


def whole_number(element: Element, key: str) -> int:
    """The attribute `key` as a whole number, such as the `min` of an `<atleast>`."""
    text = element.get(key, "").strip().removeprefix("+")
    if not text.isdecimal() or len(text) > _MOST_DIGITS:
        raise InputError(f"<{element.tag}> needs a whole number as '{key}', not '{text}'")
    return int(text)


def _flattened(container: Element) -> Iterator[Element]:
    """What a container holds. `<model-data>` is no scope, and an include can put it anywhere."""
    waiting = arguments(container)[::-1]
    while waiting:
        if (element := waiting.pop()).tag == "model-data":
            waiting += arguments(element)[::-1]
        else:
            yield element


def _name_space(kind: str) -> str:
    """Parameters and groups have names of their own; the three kinds of event share theirs."""
    return kind if kind in ("parameter", GROUP) else _EVENT


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.get("role", "private" if inherited else "public").strip()
    if role not in ("private", "public"):
        raise InputError(f"'{_name(element)}' has the role '{role}'; use 'public' or 'private'")
    return role == "private"


def _enter(definition: Definition, in_progress: dict[Definition, None]) -> None:
    """Add a definition to those being worked out. If it is there already, they form a cycle."""
    if definition in in_progress:
        chain = list(in_progress)
        names = [step.name for step in chain[chain.index(definition) :]]
        if len(names) > 8:
            names = [*names[:4], "...", *names[-4:]]
        raise InputError(f"it is part of the cycle {' -> '.join([*names, names[0]])}; break that cycle")
    in_progress[definition] = None


def _name(element: Element) -> str:
    if name := element.get("name", "").strip():
        return name
    raise InputError(f'a <{element.tag}> has no name; give it the attribute name="..."')
