"""Builds a `ShockModel` from `[shocks]`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeAlias, TypeVar

from pydantic import Field

from robustrel.core import checks
from robustrel.core.errors import InputError, located, suggestion
from robustrel.core.keys import Number, Numbers, Section, Text, Toml, validated, written
from robustrel.io.model.document import beside
from robustrel.shocks import BetaPrior, DegradationPath, Discrete, GammaPrior, LogNormal, Period, ShockModel, Uniform
from robustrel.shocks.laws import Effect

_Value: TypeAlias = float | list[float] | Toml
_PlainNumber: TypeAlias = Annotated[float, Field(description="a number")]
_MaybeNumbers: TypeAlias = Annotated[list[float] | None, Field(description="a list of numbers")]
_Belief: TypeAlias = Annotated[_Value, Field(description="a number, [low, high] or { mean = ..., strength = ... }")]
_Prior = TypeVar("_Prior", GammaPrior, BetaPrior)

# For each kind of path: what builds it, the keys that it needs, and those that it may have.
_PATHS: dict[str, tuple[Callable[..., DegradationPath], tuple[str, ...], tuple[str, ...]]] = {
    "linear": (DegradationPath.linear, (), ("initial",)),
    "power": (DegradationPath.power, ("exponent",), ("initial",)),
    "exponential": (DegradationPath.exponential, ("initial",), ()),
    "table": (DegradationPath.table, ("ages", "levels"), ()),
}


class _ShocksSection(Section):
    interval: Annotated[float, Field(description="the time between inspections")]
    failure_level: Annotated[float, Field(description="the degradation at which the unit fails")]
    path: Annotated[str | Toml, Field(description='a name such as "linear", or { kind = "power", ... }')] = "linear"
    effect: Annotated[
        float | Toml, Field(description="a number, or { values = [...], probabilities = [...] } for a random one")
    ] = 1
    rate: _Belief
    fatal_share: _Belief = 0
    size_shape: Annotated[_Value, Field(description="a number, [low, high] or { uniform = [low, high] }")]
    size_scale: _Belief
    ageing: _PlainNumber = 1
    costs: Annotated[Toml, Field(description="a table [shocks.costs] with inspection, preventive and corrective")]
    log: Annotated[
        list[list[float] | Toml] | str | Toml,
        Field(description="a file name, or the shock sizes of each period, such as [[1.5, 3], [], [2.2]]"),
    ] = Field(default_factory=list)
    update: Annotated[str, Field(description='"exact" or "paper"')] = "exact"
    tolerance: Number = None


class _CostsSection(Section):
    inspection: _PlainNumber = 0
    preventive: _PlainNumber
    corrective: _PlainNumber


class _PriorSection(Section):
    mean: Annotated[float | list[float], Field(description="a number or [low, high]")]
    strength: Annotated[
        float | list[float], Field(description="the number of shocks that the opinion is worth, or [low, high]")
    ]


class _UniformSection(Section):
    uniform: Annotated[list[float], Field(description="[low, high]", min_length=2, max_length=2)]


class _DiscreteSection(Section):
    values: Numbers
    probabilities: _MaybeNumbers = None


class _LogNormalSection(Section):
    median: _PlainNumber
    log_sd: _PlainNumber


class _PathSection(Section):
    kind: Annotated[str, Field(description=f"one of {', '.join(_PATHS)}")]
    initial: _PlainNumber = 0
    exponent: _PlainNumber = 1
    ages: Numbers = Field(default_factory=list)
    levels: Numbers = Field(default_factory=list)


class _PeriodSection(Section):
    sizes: Numbers = Field(default_factory=list)
    fatal: Annotated[int | bool, Field(description="the number of fatal shocks")] = 0
    degradation: Number = None
    unit: Text = ""
    new: Annotated[bool, Field(description="true or false")] = False


def read_shocks(table: Toml, model_path: Path, time_unit: str) -> ShockModel:
    """The model that the section describes, with its log."""
    section = validated(_ShocksSection, table)
    with located("costs"):
        costs = validated(_CostsSection, section.costs)
    with located("path"):
        path = _path(section.path)
    with located("effect"):
        effect = _effect(section.effect)
    with located("size_shape"):
        shape = _uniform(section.size_shape) if isinstance(section.size_shape, dict) else section.size_shape
    return ShockModel(
        path=path,
        effect=effect,
        rate=_prior(GammaPrior, section.rate, "rate"),
        fatal_share=_prior(BetaPrior, section.fatal_share, "fatal_share"),
        size_shape=shape,
        size_scale=_prior(GammaPrior, section.size_scale, "size_scale"),
        inspection_cost=costs.inspection,
        preventive_cost=costs.preventive,
        corrective_cost=costs.corrective,
        log=_log(section, model_path, time_unit),
        time_unit=time_unit,
        **section.model_dump(include={"failure_level", "interval", "ageing", "update", "tolerance"}),
    )


def _prior(cls: type[_Prior], value: _Value, key: str) -> _Prior | float | list[float]:
    """A table `{ mean, strength }` as a prior of class `cls`. A number or a range is passed on as it is."""
    if not isinstance(value, dict):
        return value
    with located(key):
        return cls(**validated(_PriorSection, value | _mean_as_numbers(value, key)).model_dump())


def _mean_as_numbers(table: Toml, key: str) -> Toml:
    """A prior's `mean` as numbers. It is read as its `key` is, so that of `rate` may be written "2 /year"."""
    mean = table.get("mean")
    numbers = [written(key, end) for end in mean] if isinstance(mean, list) else written(key, mean)
    return {} if mean is None else {"mean": numbers}


def _uniform(table: Toml) -> Uniform:
    return Uniform(*validated(_UniformSection, table).uniform)


def _effect(value: float | Toml) -> float | Effect:
    if not isinstance(value, dict):
        return value
    if "uniform" in value:
        return _uniform(value)
    if value.keys() & _LogNormalSection.model_fields.keys():
        return LogNormal(**validated(_LogNormalSection, value).model_dump())
    return Discrete(**validated(_DiscreteSection, value).model_dump())


def _path(value: str | Toml) -> DegradationPath:
    section = validated(_PathSection, {"kind": value} if isinstance(value, str) else value)
    kind = section.kind
    given = section.model_fields_set - {"kind"}
    if kind not in _PATHS:
        known = f"; the paths are {', '.join(_PATHS)}, and Python takes any function"
        raise InputError(f"'{kind}' is not a known path{suggestion(kind, _PATHS) or known}")
    build, needed, optional = _PATHS[kind]
    if not given.issuperset(needed):
        raise InputError(f'write {{ kind = "{kind}", {", ".join(f"{key} = ..." for key in needed)} }}')
    if extra := sorted(given.difference(needed, optional)):
        raise InputError(f"{extra[0]} does not apply to the {kind} path; remove it or choose another kind")
    return build(**section.model_dump(include=given))


def _log(section: _ShocksSection, model_path: Path, time_unit: str) -> list[Period]:
    """The periods between inspections, from the file that `log` names or from the list that it holds."""
    if not isinstance(section.log, list):
        from robustrel.io.logs.shocks import read_log_key

        interval = checks.positive(section.interval, "interval")
        with located("log"):
            return read_log_key(section.log, lambda name: beside(model_path, name), interval, time_unit)
    periods = []
    for number, entry in enumerate(section.log, 1):
        with located(f"log, inspection {number}"):
            period = validated(_PeriodSection, entry if isinstance(entry, dict) else {"sizes": entry})
            periods.append(Period(**period.model_dump()))
    return periods
