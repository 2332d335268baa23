"""Builds a `RiskModel` from `[risk]`."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple, TypeAlias

from pydantic import Field

from robustrel.core.errors import InputError, located, suggestion
from robustrel.core.keys import NumberOrRange, Section, Toml, validated
from robustrel.io.model.schema import ModelFile, StructureSection
from robustrel.io.model.system import StatedStructure, TreeChoices, read_structure, read_system
from robustrel.io.openpsa.units import TreeLaw, TreeLaws
from robustrel.laws.protocol import ConstantRate, law_of
from robustrel.risk import Branch, Component, Inspection, RiskModel, Subsystem
from robustrel.structure import Structure
from robustrel.system.model.state import State
from robustrel.system.model.types import matching
from robustrel.system.system import System, assembled, changed
from robustrel.tables.notes import note
from robustrel.wording import tree_files
from robustrel.wording.table_notes import about

_Number: TypeAlias = Annotated[float, Field(description="a number")]
_Cost: TypeAlias = Annotated[float | list[float], Field(description="a cost: a number or [low, high]")]
_Names: TypeAlias = Annotated[list[str | int] | str | None, Field(description='a list of names, such as ["A", "B"]')]

_EVENTS = ("failed", "replaced", "found_failed")


class _Risk(Section):
    horizon: Annotated[float, Field(description="the last time to consider, a number")]
    step: _Number = 1
    usage: _Number = 1
    effort: _Number = 1
    components: Annotated[
        dict[str, Toml], Field(description="a table for each component, such as pump = { failure_rate = 0.01 }")
    ] = Field(default_factory=dict)
    subsystems: Annotated[dict[str, Toml], Field(description="a table for each, such as [risk.subsystems.brake]")]
    losses: Annotated[
        dict[str, float | list[float]],
        Field(description="a number or [low, high] for each consequence level, such as { safe = 0, fire = 1e6 }"),
    ]
    event_tree: Annotated[list[Toml], Field(description='a list of branches, such as { failed = [], level = "safe" }')]
    inspections: Annotated[list[Toml], Field(description="a list of tables, each headed [[risk.inspections]]")] = Field(
        default_factory=list
    )
    max_probability: Annotated[dict[str, float], Field(description="a cap by level, such as { fire = 1e-4 }")] = Field(
        default_factory=dict
    )


class _Component(Section):
    kinds: ClassVar = {"initial": ("share",)}

    failure_rate: NumberOrRange = None
    transitions: Annotated[list[list[float]] | None, Field(description="a list of rows of probabilities")] = None
    states: _Names = None
    failed: _Names = None
    initial: Annotated[str | list[float] | None, Field(description="a state in quotes, or a chance for each")] = None


class _Subsystem(StructureSection):
    preventive: _Cost
    corrective: _Cost


class _Branch(Section):
    level: Annotated[
        str | int | dict[str, float], Field(description="a level, or chances such as { a = 0.9, b = 0.1 }")
    ]
    failed: _Names = None
    working: _Names = None
    failures: Annotated[int | list[int] | None, Field(description="a whole number or [fewest, most]")] = None


class _Inspection(Section):
    time: _Number
    working: _Names = None
    failed: _Names = None
    states: Annotated[
        dict[str, str | int | list[str | int]], Field(description='a state by component, such as { seal = "worn" }')
    ] = Field(default_factory=dict)


class Barriers(NamedTuple):
    """`[risk]` with its structures read, and a system of the `[types]` that only those structures use."""

    section: _Risk
    subsystems: dict[str, Subsystem]
    structures: list[StatedStructure]
    system: System | None


def read_barriers(document: ModelFile, path: Path, choices: TreeChoices) -> tuple[Barriers, ModelFile]:
    """The barriers, and the document without the types and the state that are theirs alone."""
    with located("risk"):
        section = validated(_Risk, document.risk)
        _check_usage(section)
        subsystems, structures = _read_subsystems(section, path)
    used = [name for stated in structures for name in stated.structure.components]
    own_types = _types_of_barriers(document, used, path, choices)
    own_components = dict.fromkeys(name for table in own_types.values() for name in _listed_by(table, used))
    if not own_components:
        return Barriers(section, subsystems, structures, None), document
    own_state, main_state = document.state or {}, None
    if document.structure is not None:
        own_state, main_state = _split_state(own_state, own_components)
    # The structure only holds the types together: each barrier has its own.
    own = {"structure": {"blocks": {"series": list(own_components)}}, "types": own_types, "state": own_state}
    system = read_system(document.model_copy(update=own), path, TreeChoices())
    main_types = {name: table for name, table in document.types.items() if name not in own_types}
    rest = document.model_copy(update={"types": main_types, "state": main_state})
    return Barriers(section, subsystems, structures, system), rest


def _read_subsystems(section: _Risk, path: Path) -> tuple[dict[str, Subsystem], list[StatedStructure]]:
    """Each subsystem by name, and its structure with the laws that a fault tree gives its events."""
    subsystems, structures = {}, []
    for name, entry in section.subsystems.items():
        with located(f"subsystems.{name}"):
            costs = validated(_Subsystem, entry)
            form = {key: value for key, value in entry.items() if key in StructureSection.model_fields}
            structures.append(stated := read_structure(form, path))
            if stated.laws.groups or stated.laws.deviates:
                named = ", ".join([*stated.laws.groups, *stated.laws.deviates])
                raise InputError(
                    f"[risk] takes its events as independent, so it cannot take the common causes or priors of "
                    f"{named}; write each common cause as a basic event, and leave deviates at their means"
                )
            subsystems[name] = Subsystem(stated.structure, preventive=costs.preventive, corrective=costs.corrective)
    return subsystems, structures


def _types_of_barriers(document: ModelFile, used: Sequence[str], path: Path, choices: TreeChoices) -> dict[str, Toml]:
    """The types that list a component `used` by a barrier and none of `[structure]`; without that section, all."""
    if document.structure is None:
        return document.types
    if not (candidates := {name: table for name, table in document.types.items() if _listed_by(table, used)}):
        return {}
    with located("structure"):
        main = read_structure(document.structure, path, choices).structure.components
    return {name: table for name, table in candidates.items() if not _listed_by(table, main)}


def _listed_by(table: Toml, components: Sequence[str]) -> list[str]:
    """Those of the components that a type's table names, or matches with a pattern."""
    patterns = listed if isinstance(listed := table.get("components"), list) else [listed]
    return [name for pattern in patterns for name in matching(str(pattern), components, set(components))]


def _split_state(state: Toml, components: Collection[str]) -> tuple[Toml, Toml]:
    """`[state]` with the events of these components only, and with those of all the others."""
    theirs, others = dict(state), dict(state)
    for key in _EVENTS:
        if isinstance(events := state.get(key), dict):
            theirs[key] = {name: times for name, times in events.items() if name in components}
            others[key] = {name: times for name, times in events.items() if name not in components}
    return theirs, others


def read_risk(barriers: Barriers, main: System | None, time_unit: str) -> RiskModel:
    """The risk model, which takes the components that it does not describe from its own types and the `main` ones."""
    section, subsystems, structures, own = barriers
    system = _joined(main, own) if main and own else main or own
    branches, inspections = [], []
    for number, entry in enumerate(section.event_tree, 1):
        with located(f"branch {number} of event_tree"):
            branches.append(Branch(**validated(_Branch, entry).model_dump()))
    for number, entry in enumerate(section.inspections, 1):
        with located(f"inspection {number}"):
            inspections.append(Inspection(**validated(_Inspection, entry).model_dump(exclude_none=True)))
    components = _read_components(section, structures, time_unit, own) if subsystems else {}
    plain = section.model_dump(exclude={"components", "subsystems", "event_tree", "inspections"})
    plain |= {"time_unit": time_unit, "system": system}
    return RiskModel(components, subsystems, event_tree=branches, inspections=inspections, **plain)


def _joined(one: System, other: System) -> System:
    """One system with the types and the histories of both. Its structure is a mere list of their components."""
    structure = Structure.from_blocks({"series": [*one.structure.components, *other.structure.components]})
    events = ({**getattr(one.state, key), **getattr(other.state, key)} for key in _EVENTS)
    return changed(assembled(structure, {**one.types, **other.types}, one.time_unit), state=State(one.now, *events))


def _read_components(
    section: _Risk, structures: Sequence[StatedStructure], time_unit: str, typed: System | None
) -> dict[str, Component]:
    """The components under `components`, and then those that a fault tree gives a law and `typed` lacks."""
    components: dict[str, Component] = {}
    sources: dict[str, str] = {}
    tables = section.components
    used = list(dict.fromkeys(name for stated in structures for name in stated.structure.components))
    known = set(used)
    for pattern, table in tables.items():
        with located(f"components.{pattern}"):
            component = Component(**validated(_Component, table).model_dump())
            if not (matched := matching(pattern, used, known)):
                raise InputError("no subsystem has such a component" + (suggestion(pattern, used) or "; remove it"))
            # A component's own entry takes precedence over a pattern.
            for name in (name for name in matched if name == pattern or name not in tables):
                if sources.setdefault(name, pattern) != pattern:
                    raise InputError(f"'{name}' also matches '{sources[name]}'; give it an entry of its own")
                components[name] = component
    laws = _tree_laws(
        structures, known.difference(components, typed.structure.components if typed else ()), time_unit, section.usage
    )
    return components | {name: _from_fault_tree(name, laws[name]) for name in used if name in laws}


def _tree_laws(
    structures: Sequence[StatedStructure], wanted: set[str], time_unit: str, usage: float
) -> dict[str, list[TreeLaw]]:
    """What the trees say of each wanted event. A `usage` already leads from the rates' unit to the model's."""
    trees = [stated.laws for stated in structures]
    timed = [tree for tree in trees if tree.units(wanted)]
    unit = time_unit if time_unit and usage == 1 else _common_unit(timed, wanted, usage)
    if unit and usage != 1:
        for tree in timed:
            note(about(tree.source, tree_files.tree_converted_by_usage(usage=usage, unit=unit)))
    laws: dict[str, list[TreeLaw]] = {}
    for tree in trees:
        for event, law in tree.laws_for(sorted(wanted), unit, by_usage=usage != 1)[0].items():
            laws.setdefault(event, []).append(law)
    return laws


def _check_usage(section: _Risk) -> None:
    """A rate with a unit is converted to `time_unit`, so `usage` would scale it twice."""
    if section.usage == 1:
        return
    for name, table in section.components.items():
        rate = table.get("failure_rate")
        if any(isinstance(end, str) for end in (rate if isinstance(rate, list) else [rate])):
            raise InputError(
                f"components.{name}: with usage, failure_rate counts in the unit of use and not in time_unit; "
                "give it as a plain number, or remove usage"
            )


def _common_unit(trees: Sequence[TreeLaws], wanted: set[str], usage: float) -> str:
    """The trees' own unit, if they name one. A `usage` counts in that of the rates, if they all share one."""
    units = {tree.time_unit for tree in trees} - {""}
    rates = {unit for tree in trees for unit in tree.units(wanted)}
    if units and usage != 1 and len(rates) == 1:
        return rates.pop()
    if len(units) > 1:
        raise InputError(
            f"the fault trees are in {' and '.join(sorted(units))}; "
            "give them one unit, or give the model a time_unit and no usage"
        )
    return next(iter(units), "")


def _from_fault_tree(name: str, stated: list[TreeLaw]) -> Component:
    """The component for an event's law, on which all the trees that have the event must agree."""
    law = stated[0]
    if len(set(stated)) > 1:
        raise InputError(f"the fault trees give '{name}' different laws; give the right one under components")
    if (constant := law_of(law).stated_as(ConstantRate)) is None:
        raise InputError(
            f"'{name}' has no constant failure rate in its fault tree; give it transitions under components"
        )
    failed, rate = constant
    if rate:
        return Component(failure_rate=rate)
    return Component(transitions=[[1, 0], [0, 1]], states=["working", "failed"], initial=[1 - failed, failed])
