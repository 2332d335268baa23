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
from robustrel.io.model.writer.system import Beside, settled, state_keys, tally, type_keys
from robustrel.io.model.writer.text import toml_text
from robustrel.io.model.writer.tree import tree_keys, tree_types
from robustrel.laws.protocol import Opinion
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
        given: dict[str, object] = {}
        for part in parts:
            if not (key := next((key for kind, key in _KINDS.items() if isinstance(part, kind)), "")):
                kinds = ", ".join(kind.__name__ for kind in _KINDS)
                raise InputError(f"a {type(part).__name__} is no part of a model file; those are {kinds}")
            if given.setdefault(key, part) is not part:
                raise InputError(
                    f"a model file holds one {type(part).__name__}, and there are two; save each by itself"
                )
        if isinstance(model := given.get("model"), Model):
            held = {key: getattr(model, key) for key in ("costs", "replacement_costs", "target")}
            held |= {key: getattr(model, key) for key in ("monitoring", "risk", "shocks") if key in model.sections}
            if "structure" in model.sections and "monitoring" not in held | given:
                held["system"] = model.system
            given, name, inform = held | given, name or model.name, model.informed if inform is None else inform
        found = Contents(name, bool(inform), **given)  # type: ignore[arg-type]  # `_KINDS` has checked them
        if found.monitoring is not None and found.system not in (None, found.monitoring.system):
            raise InputError("a Study has its own system; for another, give Study(system, study.records) in its place")
        if found.monitoring is None and inform:
            raise InputError("inform goes with the records of a Study, and there is none")
        system = found.system if found.monitoring is None else found.monitoring.system
        if not (system or found.risk or found.shocks):
            raise InputError(
                "there is nothing to describe; give a Model, a System, a Study, a RiskModel or a ShockModel"
            )
        return replace(found, system=system and settled(system))

    def text(self, folder: Path, beside: Beside) -> str:
        """The text of a model file in `folder`. Each table that it needs is handed to `beside`, which names it."""
        document: Toml = {"format": FORMAT, "name": self.name, "time_unit": self._time_unit()}
        document |= self._with_barriers(self._system_keys(folder, beside), beside)
        document |= {
            "target": self.target and arguments(self.target),
            "costs": self._costs_keys(),
            "monitoring": self.monitoring is not None and monitoring_keys(self.monitoring, beside, inform=self.inform),
            "risk": self.risk and risk_keys(self.risk),
            "shocks": self.shocks and shocks_keys(self.shocks),
        }
        return toml_text({key: value for key, value in document.items() if value})

    def require_same(self, other: "Contents") -> None:
        """Refuse, and name the place, if the other differs in anything that bears on an answer."""
        if (place := difference(self, other, _meaning)) is not None:
            raise InputError(f"a model file cannot hold {'.'.join(place)} as it is; change that, or leave it out")

    def _time_unit(self) -> str:
        units = {
            part.time_unit for part in (self.system, self.risk, self.risk and self.risk.system, self.shocks) if part
        } - {""}
        if len(units) > 1:
            raise InputError(f"its parts are in {' and '.join(sorted(units))}; a file has one time_unit")
        return next(iter(units), "")

    def _system_keys(self, folder: Path, beside: Beside) -> Toml:
        if (system := self.system) is None:
            return {}
        model, state = self.model, state_keys(system.state)
        if model and tree_of(model)[0] and model.system.structure == system.structure:
            given = (model.monitoring.system if "monitoring" in model.sections else model.system).types
            types = tree_types(model, dict(given), dict(system.types), beside)
            return {"structure": tree_keys(model, folder), "types": types, "state": state}
        structure = structure_keys(system.structure)
        types = {name: type_keys(name, each, beside) for name, each in system.types.items()}
        return {"structure": structure, "types": types, "state": state}

    def _with_barriers(self, keys: Toml, beside: Beside) -> Toml:
        """Add the types and the history that only the risk model has."""
        if self.risk is None or self.risk.system is None:
            return keys
        known, theirs = self.system.types if self.system else {}, self.risk.system
        own = [name for name in _used(self.risk) if name not in known]
        types = settled(changed(theirs, types={name: theirs.types[name] for name in own})).types
        state = theirs.state.of([unit for each in types.values() for unit in each.components])
        if self.system:
            main = self.system.state
            state = State(main.now, *({**getattr(main, key), **getattr(state, key)} for key in _EVENTS))
        tables = {name: type_keys(name, each, beside) for name, each in types.items()}
        return keys | {"types": cast(Toml, keys.get("types", {})) | tables, "state": state_keys(state)}

    def _costs_keys(self) -> Toml:
        whole, single = (arguments(each) if each else {} for each in (self.costs, self.replacement_costs))
        if whole and single and whole["corrective"] != single["corrective"]:
            raise InputError("Costs and ReplacementCosts differ in corrective; a file has one cost of a failure")
        return whole | single


def _used(risk: RiskModel) -> dict[str, ComponentType]:
    """The types from which its barriers take components."""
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
        held = {each.name: getattr(value, each.name) for each in fields(value)} | {"time_unit": "", "system": None}
        if value.system is not None and (types := _used(value)):
            with suppress(InputError):
                types = dict(settled(changed(value.system, types=types)).types)
            units = [unit for each in types.values() for unit in each.components]
            held["system"] = {"types": types, "state": value.system.state.of(units)}
        return held
    if isinstance(value, System | ShockModel):  # the file gives all its parts one unit
        return {each.name: getattr(value, each.name) for each in fields(value) if each.name != "time_unit"}
    return value
