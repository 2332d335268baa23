"""Builds a `System` from `[structure]`, `[types]` and `[state]`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, cast

from robustrel.core.errors import InputError, located
from robustrel.core.keys import Toml, validated
from robustrel.io.model.document import beside
from robustrel.io.model.schema import ModelFile, StateSection, StructureSection
from robustrel.io.model.tree_types import parameters_in, tree_types, widening
from robustrel.io.openpsa.deviates import Wanted
from robustrel.io.openpsa.units import TreeLaws
from robustrel.laws.common_cause.section import read_common_cause
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.terms import Repair
from robustrel.laws.section import type_section
from robustrel.lifedata.lives import LifeData
from robustrel.structure import Block, Structure, off_path
from robustrel.system.model.types import ComponentType
from robustrel.system.system import System
from robustrel.tables.notes import warn
from robustrel.wording import tree_files
from robustrel.wording.model_file import components_off_every_path
from robustrel.wording.table_notes import about

if TYPE_CHECKING:
    from robustrel.io.openpsa.tree import TreeFiles
    from robustrel.tables.life.account import Account

_FORMS = ("edges", "blocks", "path_sets", "cut_sets", "fault_tree")


@dataclass(frozen=True)
class StatedStructure:
    """A structure, with the laws that its fault tree gives its events, and how far to `widen` their deviates."""

    structure: Structure
    laws: TreeLaws = field(default_factory=TreeLaws)
    widen: float | None = None


@dataclass(frozen=True)
class TreeChoices:
    """What a caller puts in the place of the keys of `[structure]`.

    `opened` keeps the files once they are read. With `every_top`, the caller goes through all their top gates.
    """

    top: str | None = None
    deviates: str | None = None
    widen: float | None = None
    every_top: bool = False
    opened: "list[TreeFiles]" = field(default_factory=list)
    tree_unit: str | None = None

    @property
    def keys(self) -> Toml:
        """The keys of `[structure]` that the caller set, with their values."""
        given = {"top": self.top, "deviates": self.deviates, "widen": self.widen, "tree_unit": self.tree_unit}
        return {key: value for key, value in given.items() if value is not None}


def read_system(document: ModelFile, path: Path, choices: TreeChoices) -> System:
    """The system that the file describes, with its history."""
    parameters = parameters_in(document.types)
    with located("structure"):
        stated = read_structure(document.structure, path, choices, parameters)
    system = system_of(stated, document.types, path, document.time_unit)
    with located("state"):
        state = validated(StateSection, document.state or {})
        if state.now is None and (state.failed or state.replaced or state.found_failed):
            raise InputError("now is missing; give the time since start-up up to which the system has been observed")
        return system.observe(state.now, state.failed, replaced=state.replaced, found_failed=state.found_failed)


def read_structure(
    table: object, path: Path, choices: TreeChoices | None = None, parameters: Collection[str] = ()
) -> StatedStructure:
    """A structure in any of its forms, and the laws that a fault tree gives its events."""
    section = validated(StructureSection, table)
    forms = [form for form in _FORMS if getattr(section, form) is not None]
    if len(forms) != 1:
        raise InputError(f"give exactly one of {', '.join(_FORMS)}; found {' and '.join(forms) or 'none'}")
    junctions, choices = section.junctions, choices or TreeChoices()
    if section.fault_tree is not None:
        if junctions:
            raise InputError("junctions do not apply to a fault tree; use a house event for what never fails")
        names = [section.fault_tree] if isinstance(section.fault_tree, str) else section.fault_tree
        if not names:
            raise InputError("fault_tree is empty; list at least one file")
        paths = [beside(path, name) for name in names]
        return stated_tree(paths, ", ".join(names), section, choices, parameters, path.parent)[0]
    if section.tree_unit is not None or choices.tree_unit is not None:
        raise InputError("tree_unit applies only with fault_tree; the model's own unit is time_unit, at the top")
    if section.top is not None or choices.top is not None or choices.every_top:
        raise InputError("top names a gate, so it applies only with fault_tree")
    if section.deviates or section.widen is not None or choices.keys or parameters:
        raise InputError("deviates, widen and a type's parameter apply only with fault_tree")
    if section.edges is not None:
        network = Structure.from_edges(section.edges, junctions=junctions)
        if unused := off_path(network):
            warn(about(str(path), components_off_every_path(components=tuple(unused))))
        return StatedStructure(network)
    if section.path_sets is not None:
        return StatedStructure(Structure.from_path_sets(section.path_sets, junctions=junctions))
    if section.cut_sets is not None:
        return StatedStructure(Structure.from_cut_sets(section.cut_sets, junctions=junctions))
    return StatedStructure(Structure.from_blocks(cast(Block, section.blocks), junctions=junctions))


def stated_tree(
    paths: Sequence[Path],
    source: str,
    section: StructureSection,
    choices: TreeChoices,
    parameters: Collection[str] = (),
    folder: Path | None = None,
) -> tuple[StatedStructure, str]:
    """The fault tree in these files, and its name."""
    from robustrel.io.openpsa.tree import TreeFiles

    # A caller who asks for the means also overrules the file's `widen`.
    overruled = {"widen": None} if choices.deviates == "means" else {}
    section = validated(StructureSection, section.model_dump(exclude_none=True) | overruled | choices.keys)
    if section.tree_unit is not None and not section.tree_unit.strip():
        raise InputError('tree_unit is blank; give a unit such as "years", or remove it')
    widening(section.widen)
    if section.deviates == "means" and section.widen is not None:
        raise InputError('widen makes a set around each deviate, so it does not go with deviates = "means"')
    if not choices.opened:
        choices.opened.append(TreeFiles.read(paths, source, folder))
    files = choices.opened[0]
    wanted = Wanted(frozenset(parameters), every=section.deviates == "priors" or section.widen is not None)
    tree = files.tree(section.top, (section.tree_unit or "").strip(), wanted, one_of_all=choices.every_top)
    if wanted.every and not tree.laws.deviates and not choices.every_top:
        warn(about(source, tree_files.no_deviate_is_kept(top=tree.top)))
    return StatedStructure(tree.structure, tree.laws, section.widen), tree.name


def system_of(stated: StatedStructure, tables: Mapping[str, Toml], path: Path, time_unit: str) -> System:
    """The system, with the types in `tables` and those that a fault tree gives the other events."""
    accounts: list[Account] = []

    def read(name: str, table: Toml, unit: str) -> ComponentType:
        with located(f"types.{name}"):
            return _read_type(name, {**tables, name: table}, path, unit, accounts)

    types, time_unit = tree_types(stated.laws, stated.structure.components, tables, read, time_unit, stated.widen)
    if accounts:
        from robustrel.tables.life.account import merged

        for account in merged(accounts):
            account.log()
    return System(stated.structure, types, time_unit=time_unit)


def _read_type(
    name: str, tables: Mapping[str, Toml], path: Path, time_unit: str, accounts: "list[Account]"
) -> ComponentType:
    """The type that `[types.NAME]` states. If it reads a table of lives, `accounts` gains what became of its rows."""
    section = type_section(tables[name])
    prior = section.opinion()
    data = None
    if section.failures or section.censored or section.intervals:
        with located("life data"):
            data = LifeData(section.failures, section.censored, section.intervals)
    if section.data is not None:
        from robustrel.io.model.data_key import read_data_key

        sharing = [other for other, own in tables.items() if _data_file(own) == _data_file(tables[name])]
        with located("data"):
            read, account = read_data_key(section.data, path, type_name=name, all_types=sharing, time_unit=time_unit)
        accounts.append(account)
        data = read if data is None else read + data
    observed = None
    if section.observed is not None:
        from robustrel.io.model.observed_key import read_observed_key

        with located("observed"):
            observed = read_observed_key(section.observed, path, law_of(prior), type_name=name, time_unit=time_unit)
    components = [section.components] if isinstance(section.components, str) else section.components
    terms = {each.name: value for each in fields(Repair) if (value := getattr(section, each.name)) is not None}
    repair = None if terms == {"initiating": False} else Repair(**terms)
    names, cause = [str(each) for each in components], read_common_cause(section.common_cause)
    return ComponentType(names, prior, data, section.independent, observed=observed, common_cause=cause, repair=repair)


def _data_file(table: Toml) -> object:
    """The name of the table of lives that a type's section gives, if any."""
    data = table.get("data") if isinstance(table, dict) else None
    return data.get("file") if isinstance(data, dict) else data
