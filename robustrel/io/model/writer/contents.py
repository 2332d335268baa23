"""All that is to be saved: the files that state it, and whether two such sets of parts are the same."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import cast

from robustrel.core.arguments import arguments, difference
from robustrel.core.errors import InputError
from robustrel.core.keys import Toml
from robustrel.io.model.load import Model, tree_of
from robustrel.io.model.schema import FORMAT
from robustrel.io.model.writer.methods import monitoring_keys, risk_keys, shocks_keys
from robustrel.io.model.writer.structure import structure_keys
from robustrel.io.model.writer.system import AddTable, state_keys, tally, type_keys, with_learnt_lives_as_data
from robustrel.io.model.writer.text import toml_text
from robustrel.io.model.writer.tree import tree_keys, tree_types
from robustrel.laws.opinion import Opinion
from robustrel.laws.section import keys_of
from robustrel.lifedata.lives import LifeData
from robustrel.maintenance.costs import Costs, ReplacementCosts
from robustrel.monitoring import Record, Study
from robustrel.risk import RiskModel
from robustrel.shocks import DegradationPath, ShockModel
from robustrel.structure import Structure
from robustrel.system.model.state import State
from robustrel.system.model.types import ComponentType
from robustrel.system.questions.target import Target
from robustrel.system.system import System, changed

_EVENTS = ("failed", "replaced", "found_failed")
_KINDS: dict[type, str] = {
    Model: "model",
    System: "system",
    Costs: "costs",
    ReplacementCosts: "replacement_costs",
    Target: "target",
    Study: "monitoring",
    RiskModel: "risk",
    ShockModel: "shocks",
}


@dataclass(frozen=True)
class Contents:
    """The sections of one file. `system` has not learnt the records of `monitoring`."""

    name: str = field(compare=False)
    inform: bool = field(compare=False)
    model: Model | None = field(default=None, compare=False)
    system: System | None = None
    costs: Costs | None = None
    replacement_costs: ReplacementCosts | None = None
    target: Target | None = None
    monitoring: Study | None = None
    risk: RiskModel | None = None
    shocks: ShockModel | None = None

    @staticmethod
    def of(parts: Sequence[object], name: str, inform: bool | None) -> "Contents":
        """Sort the parts by their kind, and fill in the rest from a `Model` among them."""
        given = _by_kind(parts)
        if isinstance(model := given.get("model"), Model):
            given = _parts_of(model, has_study="monitoring" in given) | given
            name = name or model.name
            inform = model.informed if inform is None else inform
        contents = Contents(name, bool(inform), **given)  # type: ignore[arg-type]  # `_KINDS` has checked them
        if contents.monitoring is not None and contents.system not in (None, contents.monitoring.system):
            raise InputError("a Study has its own system; for another, give Study(system, study.records) in its place")
        if contents.monitoring is None and inform:
            raise InputError("inform goes with the records of a Study, and there is none")
        system = contents.system if contents.monitoring is None else contents.monitoring.system
        if not (system or contents.risk or contents.shocks):
            raise InputError(
                "there is nothing to describe; give a Model, a System, a Study, a RiskModel or a ShockModel"
            )
        return replace(contents, system=with_learnt_lives_as_data(system) if system else None)

    def text(self, folder: Path, add_table: AddTable) -> str:
        """The text of a model file in `folder`. Each table that it needs is handed to `add_table`, which names it."""
        document: Toml = {"format": FORMAT, "name": self.name, "time_unit": self._time_unit()}
        document |= self._with_barrier_types(self._system_keys(folder, add_table), add_table)
        document |= {
            "target": self.target and arguments(self.target),
            "costs": self._costs_keys(),
            "monitoring": self.monitoring is not None
            and monitoring_keys(self.monitoring, add_table, inform=self.inform),
            "risk": self.risk and risk_keys(self.risk),
            "shocks": self.shocks and shocks_keys(self.shocks),
        }
        return toml_text({key: value for key, value in document.items() if value})

    def require_same(self, other: "Contents") -> None:
        """Refuse, and name the place, if the other differs in anything that bears on an answer."""
        if (place := difference(self, other, _meaning)) is not None:
            raise InputError(f"a model file cannot hold {'.'.join(place)} as it is; change that, or leave it out")

    def _time_unit(self) -> str:
        parts = (self.system, self.risk, self.risk.system if self.risk else None, self.shocks)
        units = {part.time_unit for part in parts if part} - {""}
        if len(units) > 1:
            raise InputError(f"its parts are in {' and '.join(sorted(units))}; a file has one time_unit")
        return next(iter(units), "")

    def _system_keys(self, folder: Path, add_table: AddTable) -> Toml:
        """`[structure]`, `[types]` and `[state]`. A structure loaded from a fault tree stays in the tree's files."""
        if (system := self.system) is None:
            return {}
        model = self.model
        state = state_keys(system.state)
        if model and _has_fault_tree(model) and model.system.structure == system.structure:
            loaded = (model.monitoring.system if "monitoring" in model.sections else model.system).types
            types = tree_types(model, dict(loaded), dict(system.types), add_table)
            return {"structure": tree_keys(model, folder), "types": types, "state": state}
        structure = structure_keys(system.structure)
        types = {name: type_keys(name, each, add_table) for name, each in system.types.items()}
        return {"structure": structure, "types": types, "state": state}

    def _with_barrier_types(self, keys: Toml, add_table: AddTable) -> Toml:
        """Add the types and the history that only the risk model has."""
        if self.risk is None or self.risk.system is None:
            return keys
        written = self.system.types if self.system else {}
        risk_system = self.risk.system
        missing = [name for name in _barrier_types(self.risk) if name not in written]
        barriers = changed(risk_system, types={name: risk_system.types[name] for name in missing})
        types = with_learnt_lives_as_data(barriers).types
        state = risk_system.state.of([unit for each in types.values() for unit in each.components])
        if self.system:
            main = self.system.state
            state = State(main.now, *({**getattr(main, key), **getattr(state, key)} for key in _EVENTS))
        tables = {name: type_keys(name, each, add_table) for name, each in types.items()}
        return keys | {"types": cast(Toml, keys.get("types", {})) | tables, "state": state_keys(state)}

    def _costs_keys(self) -> Toml:
        costs, replacement_costs = (arguments(each) if each else {} for each in (self.costs, self.replacement_costs))
        if costs and replacement_costs and costs["corrective"] != replacement_costs["corrective"]:
            raise InputError("Costs and ReplacementCosts differ in corrective; a file has one cost of a failure")
        return costs | replacement_costs


def _has_fault_tree(model: Model) -> bool:
    files, _ = tree_of(model)
    return bool(files)


def _by_kind(parts: Sequence[object]) -> dict[str, object]:
    """Each part under the name of its field in `Contents`."""
    given: dict[str, object] = {}
    for part in parts:
        key = next((key for kind, key in _KINDS.items() if isinstance(part, kind)), None)
        if key is None:
            kinds = ", ".join(kind.__name__ for kind in _KINDS)
            raise InputError(f"a {type(part).__name__} is no part of a model file; those are {kinds}")
        if given.setdefault(key, part) is not part:
            raise InputError(f"a model file holds one {type(part).__name__}, and there are two; save each by itself")
    return given


def _parts_of(model: Model, *, has_study: bool) -> dict[str, object]:
    """The parts that a loaded model holds. Its system is left out if a `Study`, its own or another, brings one."""
    parts = {key: getattr(model, key) for key in ("costs", "replacement_costs", "target")}
    parts |= {key: getattr(model, key) for key in ("monitoring", "risk", "shocks") if key in model.sections}
    if "structure" in model.sections and "monitoring" not in parts and not has_study:
        parts["system"] = model.system
    return parts


def _barrier_types(risk: RiskModel) -> dict[str, ComponentType]:
    """The types of the risk model's system from which its barriers take components."""
    names = {name for each in risk.subsystems.values() for name in each.structure.components} - set(risk.components)
    types = risk.system.types if risk.system else {}
    return {name: each for name, each in types.items() if names.intersection(each.components)}


def _meaning(value: object) -> object:
    """What counts of a value, without its labels and the order in which it was listed."""
    if isinstance(value, LifeData):
        return tally(value)
    if isinstance(value, Opinion):
        return keys_of(value) or value
    if isinstance(value, Structure):
        keys: object = value.description
        with suppress(InputError):
            keys = structure_keys(value)
        return {"components": sorted(value.components), "description": keys}
    if isinstance(value, Study):
        return {"records": value.records, "warning": value.warning}
    if isinstance(value, Record):
        events = sorted({(each.time, each.kind, each.component) for each in value.events})
        return {"end": value.end, "autopsy": value.autopsy and sorted(value.autopsy), "events": events}
    if isinstance(value, DegradationPath):
        return value.name, value.arguments
    if isinstance(value, RiskModel):
        return _risk_meaning(value)
    if isinstance(value, System | ShockModel):  # the file gives all its parts one unit
        return {each.name: getattr(value, each.name) for each in fields(value) if each.name != "time_unit"}
    return value


def _risk_meaning(risk: RiskModel) -> dict[str, object]:
    """A risk model's fields without its unit, and of its system only the types and history that its barriers use."""
    meaning = {each.name: getattr(risk, each.name) for each in fields(risk)} | {"time_unit": "", "system": None}
    if risk.system is not None and (types := _barrier_types(risk)):
        with suppress(InputError):
            types = dict(with_learnt_lives_as_data(changed(risk.system, types=types)).types)
        units = [unit for each in types.values() for unit in each.components]
        meaning["system"] = {"types": types, "state": risk.system.state.of(units)}
    return meaning
