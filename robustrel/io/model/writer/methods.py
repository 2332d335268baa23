"""The keys of `[monitoring]`, `[risk]` and `[shocks]`."""

from dataclasses import MISSING, fields, is_dataclass

from robustrel.core.arguments import arguments, plain
from robustrel.core.errors import InputError, located
from robustrel.core.keys import Toml
from robustrel.io.model.writer.structure import structure_keys
from robustrel.io.model.writer.system import Beside
from robustrel.monitoring import Study
from robustrel.risk import RiskModel
from robustrel.shocks import DegradationPath, ShockModel, Uniform


def monitoring_keys(study: Study, beside: Beside, *, inform: bool) -> Toml:
    """The records name their own sensors, so the section lists none."""
    keys: Toml = {"records": beside("records", study.to_csv()), "decimal": "."}
    if study.warning is not None:
        keys["warning"] = structure_keys(study.warning)
    return keys | ({"inform": True} if inform else {})


def risk_keys(risk: RiskModel) -> Toml:
    """Its fields, with each subsystem's structure among that subsystem's keys."""
    subsystems = {}
    for name, each in risk.subsystems.items():
        with located(f"subsystem '{name}'"):
            costs = {"preventive": plain(each.preventive), "corrective": plain(each.corrective)}
            subsystems[name] = structure_keys(each.structure) | costs
    return _fields(risk, "subsystems", "system") | {"subsystems": subsystems}


def shocks_keys(shocks: ShockModel) -> Toml:
    """Its fields, with the costs in a table of their own."""
    keys = _fields(shocks)
    costs = {key.removesuffix("_cost"): keys.pop(key) for key in list(keys) if key.endswith("_cost")}
    return keys | {"costs": costs}


def _fields(model: RiskModel | ShockModel, *elsewhere: str) -> Toml:
    """The model's fields as keys, less those that are written `elsewhere`, are empty or have their default."""
    held = {each: getattr(model, each.name) for each in fields(model) if each.name not in ("time_unit", *elsewhere)}
    keys = {
        each.name: _value(value)
        for each, value in held.items()
        if each.default is MISSING or plain(value) != each.default
    }
    return {key: value for key, value in keys.items() if value not in ([], {})}


def _value(value: object) -> object:
    value = plain(value)
    if isinstance(value, dict):
        return {key: _value(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_value(item) for item in value]
    if isinstance(value, DegradationPath) and value.arguments is not None:
        return {"kind": value.name, **value.arguments}
    if isinstance(value, DegradationPath) or callable(value):
        raise InputError("a model file cannot hold a function; give the path as DegradationPath.table(ages, levels)")
    if isinstance(value, Uniform):
        return {"uniform": [value.low, value.high]}
    return arguments(value) if is_dataclass(value) else value
