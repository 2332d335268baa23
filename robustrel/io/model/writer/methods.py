"""The keys of `[monitoring]`, `[risk]` and `[shocks]`."""

from dataclasses import MISSING, fields, is_dataclass

from robustrel.core.arguments import arguments, plain
from robustrel.core.errors import InputError, located
from robustrel.core.keys import Toml
from robustrel.io.model.writer.structure import structure_keys
from robustrel.io.model.writer.system import AddTable
from robustrel.monitoring import Study
from robustrel.risk import RiskModel
from robustrel.shocks import DegradationPath, ShockModel, Uniform


def monitoring_keys(study: Study, add_table: AddTable, *, inform: bool) -> Toml:
    """The keys of `[monitoring]`. The records name their own sensors, so the section lists none."""
    keys: Toml = {"records": add_table("records", study.to_csv()), "decimal": "."}
    if study.warning is not None:
        keys["warning"] = structure_keys(study.warning)
    return keys | ({"inform": True} if inform else {})


def risk_keys(risk: RiskModel) -> Toml:
    """The keys of `[risk]`, with each subsystem's structure among that subsystem's keys."""
    subsystems = {}
    for name, subsystem in risk.subsystems.items():
        with located(f"subsystem '{name}'"):
            costs = {"preventive": plain(subsystem.preventive), "corrective": plain(subsystem.corrective)}
            subsystems[name] = structure_keys(subsystem.structure) | costs
    return _field_keys(risk, "subsystems", "system") | {"subsystems": subsystems}


def shocks_keys(shocks: ShockModel) -> Toml:
    """The keys of `[shocks]`, with the costs in a table of their own."""
    keys = _field_keys(shocks)
    costs = {key.removesuffix("_cost"): keys.pop(key) for key in list(keys) if key.endswith("_cost")}
    return keys | {"costs": costs}


def _field_keys(model: RiskModel | ShockModel, *elsewhere: str) -> Toml:
    """The model's fields as keys, less those that are written `elsewhere`, are empty or have their default."""
    values = {
        field: getattr(model, field.name) for field in fields(model) if field.name not in ("time_unit", *elsewhere)
    }
    keys = {
        field.name: _as_toml(value)
        for field, value in values.items()
        if field.default is MISSING or plain(value) != field.default
    }
    return {key: value for key, value in keys.items() if value not in ([], {})}


def _as_toml(value: object) -> object:
    """A field's value as the numbers, lists and tables with which a model file states it."""
    value = plain(value)
    if isinstance(value, dict):
        return {key: _as_toml(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_toml(item) for item in value]
    if isinstance(value, DegradationPath) and value.arguments is not None:
        return {"kind": value.name, **value.arguments}
    if isinstance(value, DegradationPath) or callable(value):
        raise InputError("a model file cannot hold a function; give the path as DegradationPath.table(ages, levels)")
    if isinstance(value, Uniform):
        return {"uniform": [value.low, value.high]}
    return arguments(value) if is_dataclass(value) else value
