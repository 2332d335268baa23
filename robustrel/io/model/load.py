"""Loading a model file."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar

from robustrel.core import checks
from robustrel.core.errors import InputError, located
from robustrel.core.keys import Toml, validated, values_read_by
from robustrel.io.foreign import TREE_SUFFIXES, naming_foreign_formats
from robustrel.io.model.document import beside, read_document
from robustrel.io.model.schema import CostsSection, ModelFile, StructureSection, TargetSection
from robustrel.io.model.system import TreeChoices, read_system, stated_tree, system_of
from robustrel.maintenance.choices import CRITERIA
from robustrel.maintenance.costs import Costs, ReplacementCosts
from robustrel.maintenance.parts.replacement import prices
from robustrel.results.statement import Statement
from robustrel.system.questions.target import Target
from robustrel.system.system import System, is_tied_by_records
from robustrel.tables.notes import warnings_on_tables
from robustrel.tables.quantities import read_value
from robustrel.wording import model_file

if TYPE_CHECKING:
    from robustrel.io.model.risk import Barriers
    from robustrel.monitoring import Study
    from robustrel.risk import RiskModel
    from robustrel.shocks import ShockModel
    from robustrel.tables.files.frame import Frame

_Part = TypeVar("_Part")
_File: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Model:
    """What a model file describes. `load` makes one. Asking for a section that the file lacks is an error.

    Attributes
    ----------
    name : str
        The file's `name`, or else its stem.
    path : pathlib.Path
        Where it was read from.
    time_unit : str
        The unit of all its times.
    costs : Costs or None
        The costs of the whole system in `[costs]`.
    replacement_costs : ReplacementCosts or None
        The costs of single components there.
    informed : bool
        Whether `system` has learnt from the records of `[monitoring]`.
    target : Target or None
        What `[target]` asks of the system.
    """

    name: str
    path: Path
    time_unit: str = ""
    costs: Costs | None = None
    replacement_costs: ReplacementCosts | None = None
    informed: bool = field(default=False, repr=False)
    _system: System | None = field(default=None, repr=False)
    _monitoring: Study | None = field(default=None, repr=False)
    _risk: RiskModel | None = field(default=None, repr=False)
    _shocks: ShockModel | None = field(default=None, repr=False)
    target: Target | None = None

    @property
    def sections(self) -> tuple[str, ...]:
        """Which of `structure`, `costs`, `monitoring`, `risk` and `shocks` the model has.

        Examples
        --------
        >>> from robustrel.examples import folder
        >>> load(folder() / "brake.toml").sections
        ('structure', 'costs')
        """
        parts = {
            "structure": self._system,
            "costs": self.costs or self.replacement_costs,
            "monitoring": self._monitoring,
            "risk": self._risk,
            "shocks": self._shocks,
        }
        return tuple(name for name, part in parts.items() if part is not None)

    @property
    def system(self) -> System:
        """The system, with the history in `[state]`."""
        return self._required(self._system, "structure", "brake")

    @property
    def monitoring(self) -> Study:
        """The autopsy and monitoring records of `[monitoring]`."""
        return self._required(self._monitoring, "monitoring", "autopsy")

    @property
    def risk(self) -> RiskModel:
        """The barriers and consequences of `[risk]`."""
        return self._required(self._risk, "risk", "risk")

    @property
    def shocks(self) -> ShockModel:
        """The shocks and degradation of `[shocks]`."""
        return self._required(self._shocks, "shocks", "shocks")

    def _required(self, part: _Part | None, section: str, example: str) -> _Part:
        if part is None:
            raise InputError(f"{self.path}: there is no [{section}] section; `robustrel example {example}` shows one")
        return part


@dataclass(frozen=True, kw_only=True, repr=False)
class _LoadedModel(Model):
    """A model with its file's text as it was read, since the file may change before a report quotes it."""

    text: str
    tree_files: Sequence[Path] = field(default=(), compare=False)
    tree_keys: Toml = field(default_factory=dict, compare=False)
    doubts: Sequence[str] = field(default=(), compare=False, repr=False)
    """The warnings that its tables gave."""

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("_Loaded")


def doubts_on_tables(model: Model) -> Sequence[str]:
    """The warnings that the model's tables gave when they were read."""
    return model.doubts if isinstance(model, _LoadedModel) else ()


def text_of(model: Model) -> str:
    """The text of the model file; empty for a fault tree."""
    return model.text if isinstance(model, _LoadedModel) else ""


def unused(model: Model, answering: Collection[str]) -> Iterator[Statement]:
    """What the file states that could change an answer from the sections `answering`, and that it leaves out."""
    if "structure" in answering:
        yield from _unused_by_system(model, set(model.sections).difference(answering))
    if "risk" in answering and "risk" in model.sections:
        yield from _unused_by_risk(model)
    if "structure" not in answering:
        yield from _unused_by_method(model, next(iter(answering)))


def _unused_by_system(model: Model, other_sections: Collection[str]) -> Iterator[Statement]:
    if "monitoring" in other_sections and not model.informed:
        yield model_file.records_not_used_by_system()
    if "shocks" in other_sections:
        yield model_file.shocks_not_used()
    if "risk" in other_sections and model.risk.inspections:
        yield model_file.risk_inspections_not_used()


def _unused_by_risk(model: Model) -> Iterator[Statement]:
    """A barrier's component takes its law from `[types]` only if `[risk]` and its fault trees give it none."""
    risk = model.risk
    if not risk.system:
        return
    typed = risk.system.structure.compiled.names
    if overridden := tuple(name for name in risk.components if name in typed):
        yield model_file.risk_overrides_types(components=overridden)
    if any(typed.intersection(each.structure.components).difference(overridden) for each in risk.subsystems.values()):
        has_learnt_records = model.informed and not is_tied_by_records(model.system)
        if "monitoring" in model.sections and not has_learnt_records:
            yield model_file.records_not_used_by_risk()
        if risk.usage != 1:
            yield model_file.usage_not_applied_to_types()
    elif not overridden:
        yield model_file.types_not_used_by_risk()


def _unused_by_method(model: Model, section: str) -> Iterator[Statement]:
    """A separate method, such as that of `[shocks]`, has no use for the system's costs or target."""
    others = {"costs": "costs" in model.sections, "target": model.target}
    if section == "shocks" and "structure" in model.sections:
        others |= {"types": True, "state": model.system.now > 0}
    if stated := tuple(name for name, is_there in others.items() if is_there):
        yield model_file.other_sections_not_used(section=section, others=stated)


def tree_of(model: Model) -> tuple[Sequence[Path], Toml]:
    """All the files of its fault tree, and what the caller chose about it."""
    return (model.tree_files, model.tree_keys) if isinstance(model, _LoadedModel) else ((), {})


def load(
    path: _File | Sequence[_File],
    *,
    tables: Mapping[str, Frame] | None = None,
    top: str | None = None,
    deviates: Literal["means", "priors"] | None = None,
    widen: float | None = None,
    tree_unit: str | None = None,
) -> Model:
    """Read a model file, or an Open-PSA fault tree if the name ends in `.xml` or `.opsa`.

    Parameters
    ----------
    path : str or path-like, or a list of them
        The file, or the `.xml` files of one Open-PSA model. Files that it names are found beside it.
    tables : mapping of str to data frame, optional
        Data frames to read in place of the tables that the file names, by those names.
    top : str, optional
        The gate of a fault tree to analyse. This and the next three take the place of those keys of `[structure]`.
    deviates : {"means", "priors"}, optional
        Whether a tree's random deviates stand at their means, which is the default, or become priors.
    widen : float, optional
        Make each deviate a set of priors, whose mean and strength reach this factor either way.
    tree_unit : str, optional
        The unit of a tree's times and rates that state none; by default hours.

    Returns
    -------
    Model
        What the file describes.

    Examples
    --------
    >>> from robustrel.examples import folder
    >>> load(folder() / "brake.toml").system
    System(10 components, 4 types, now=8, 4 failed)
    """
    files, choices = _files(path), TreeChoices(top, deviates, widen, tree_unit=tree_unit)
    if tables:
        from robustrel.tables.files.read import frames_for

        with frames_for({beside(files[0], name): frame for name, frame in tables.items()}):
            return loaded(files, choices)
    return loaded(files, choices)


def top_gates(path: _File | Sequence[_File]) -> list[str]:
    """The gates of a fault tree that no other gate uses. Each can be the `top` of `load`.

    Parameters
    ----------
    path : str or path-like, or a list of them
        A model file with a `fault_tree`, or the `.xml` files of one Open-PSA model.

    Returns
    -------
    list of str
        Their names, in the order of the files.

    Examples
    --------
    >>> from robustrel.examples import folder
    >>> top_gates(folder() / "plant.toml")
    ['NoCooling', 'NoPower']
    """
    return _tops(_files(path), TreeChoices(every_top=True))


def each_top(files: Sequence[Path], choices: TreeChoices) -> Iterator[tuple[str, Model | InputError]]:
    """The model for each top gate, or else why there is none. The tree's files are read once."""
    choices = replace(choices, every_top=True, opened=[])
    for top in _tops(files, choices):
        try:
            yield top, loaded(files, replace(choices, top=top))
        except InputError as error:
            yield top, error


def _tops(files: Sequence[Path], choices: TreeChoices) -> list[str]:
    # No gate has a blank name, so this stops once the files are open.
    try:
        loaded(files, replace(choices, top=""))
    except InputError:
        if not choices.opened:
            raise
    if not (tops := [gate.name for gate in choices.opened[0].document.tops]):
        raise InputError(f"{files[0]}: every gate is used by another, so they form a cycle; break that cycle")
    return tops


def _files(path: _File | Sequence[_File]) -> list[Path]:
    if not (files := [Path(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]):
        raise InputError("the list of files is empty")
    return files


def loaded(files: Sequence[Path], choices: TreeChoices) -> Model:
    """The model in one TOML file, or in the files of one fault tree."""
    file = files[0]
    if all(each.suffix.lower() in TREE_SUFFIXES for each in files):
        return _fault_tree_model(files, choices)
    if len(files) > 1:
        odd = next(each for each in files if each.suffix.lower() not in TREE_SUFFIXES)
        with located(str(odd)), naming_foreign_formats(odd, b""):
            raise InputError(
                f"give one model file, or several .xml files of one Open-PSA model, not {' and '.join(map(str, files))}"
            )
    with located(str(file)):
        document, text = read_document(file)
    with located(str(file)), values_read_by(partial(read_value, document.time_unit)), warnings_on_tables() as doubts:
        system, barriers = None, None
        if document.risk is not None:
            from robustrel.io.model.risk import read_barriers

            barriers, document = read_barriers(document, file, choices)
        if document.structure is not None:
            system = read_system(document, file, choices)
        elif choices.tree_unit is not None:
            raise InputError("tree_unit applies only to a [structure] with a fault_tree")
        elif choices.keys or choices.every_top:
            raise InputError("top, deviates and widen apply only to a [structure] with a fault_tree")
        elif stray := _about_a_system(document):
            raise InputError(
                f"there is no [structure] section for [{stray[0]}] to describe; add one, as `robustrel example` shows"
                + (f", or remove [{stray[0]}]" if document.risk or document.shocks else "")
            )
        with located("costs"):
            costs, parts = _read_costs(document.costs)
            if parts and system:
                prices(parts, system)
        name, unit = document.name or file.stem, document.time_unit if system is None else system.time_unit
        model = _LoadedModel(
            name=name,
            path=file,
            time_unit=unit,
            costs=costs,
            replacement_costs=parts,
            _system=system,
            text=text,
            doubts=doubts,
        )
        with located("target"):
            model = replace(model, target=_read_target(document.target))
        return _with_methods(_with_tree(model, choices), document, barriers)


def _about_a_system(document: ModelFile) -> list[str]:
    """Those of the file's sections that make sense only beside a `[structure]`."""
    stated = {
        "types": document.types or None,
        "state": document.state,
        "monitoring": document.monitoring,
        "target": document.target or None,
    }
    return [name for name, section in stated.items() if section is not None]


def _with_methods(model: Model, document: ModelFile, barriers: Barriers | None) -> Model:
    """Add the sections of the separate methods, whose code loads only for a file that uses them."""
    if document.monitoring is not None:
        from robustrel.io.model.monitoring import read_monitoring

        with located("monitoring"):
            study, system = read_monitoring(document.monitoring, model.path, model.system)
            model = replace(model, _monitoring=study, _system=system, informed=system is not study.system)
    if barriers is not None:
        from robustrel.io.model.risk import read_risk

        main = model.system if "structure" in model.sections else None
        if main and is_tied_by_records(main):
            # Barriers need types that are independent, so they get the system as it was before the records.
            main = model.monitoring.system
        with located("risk"):
            model = replace(model, _risk=read_risk(barriers, main, model.time_unit))
    if document.shocks is not None:
        from robustrel.io.model.shocks import read_shocks

        with located("shocks"):
            model = replace(model, _shocks=read_shocks(document.shocks, model.path, model.time_unit))
    return model


def _fault_tree_model(files: Sequence[Path], choices: TreeChoices) -> Model:
    source = ", ".join(map(str, files))
    stated, name = stated_tree(files, source, StructureSection(), choices)
    unit = stated.laws.time_unit
    with located(source):
        system = system_of(stated, {}, files[0], unit)
    return _with_tree(_LoadedModel(name=name, path=files[0], time_unit=unit, _system=system, text=""), choices)


def _with_tree(model: _LoadedModel, choices: TreeChoices) -> _LoadedModel:
    return replace(model, tree_files=[path for each in choices.opened for path in each.paths], tree_keys=choices.keys)


def _read_target(table: Toml | None) -> Target | None:
    if table is None:
        return None
    section = validated(TargetSection, table)
    limits = ("failure_probability", "reliability", "unavailability", "frequency", "sil")
    if len(stated := [key for key in limits if getattr(section, key) is not None]) != 1:
        raise InputError(f"give exactly one of {', '.join(limits)}; found {' and '.join(stated) or 'none'}")
    keys = section.model_dump(exclude={"reliability"})
    if section.reliability is not None:
        if section.over is not None:
            raise InputError("reliability is the chance of lasting until a time, so it takes time in the place of over")
        # In decimals, so that a reliability of 0.99 gives just 0.01.
        keys["failure_probability"] = float(1 - Decimal(repr(checks.probability(section.reliability, "reliability"))))
    return Target(**keys)


def _read_costs(table: Toml | None) -> tuple[Costs | None, ReplacementCosts | None]:
    """The costs of replacing the whole system, and those of single components. `[costs]` may state either or both."""
    if not table:
        return None, None
    section = validated(CostsSection, table)
    if section.corrective is None:
        raise InputError("corrective is missing; give the cost of a system failure")
    if section.per_component is None and section.setup is not None:
        raise InputError("setup goes with per_component, which is missing")
    if section.per_component is None and section.preventive is None:
        raise InputError("preventive is missing; give the cost of replacing the system in time")
    whole = None
    if section.preventive is not None:
        whole = Costs(
            section.preventive,
            section.corrective,
            inspection=section.inspection,
            discount_rate=section.discount_rate or 0,
            _parts_are_priced=section.per_component is not None,
        )
        if "criterion" in section.model_fields_set:
            whole = replace(whole, criterion=checks.choice(section.criterion, CRITERIA, "criterion"))
    elif stated := sorted(section.model_fields_set & {"criterion", "inspection", "discount_rate"}):
        raise InputError(f"{stated[0]} goes with preventive, the cost of replacing the whole system, which is missing")
    if section.per_component is None:
        return whole, None
    return whole, ReplacementCosts(
        per_component=section.per_component, corrective=section.corrective, setup=section.setup or 0
    )
