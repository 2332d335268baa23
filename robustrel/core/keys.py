"""Checks the keys of a table in a model file, and words their faults."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import UnionType
from typing import Annotated, ClassVar, Literal, TypeAlias, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from robustrel.core.errors import InputError, suggestion
from robustrel.core.unsupported import unsupported

Toml: TypeAlias = dict[str, object]
Subtable: TypeAlias = Annotated[Toml | None, Field(description="a table")]
Text: TypeAlias = Annotated[str, Field(description="text in quotes")]
Number: TypeAlias = Annotated[float | None, Field(description="a number")]
Numbers: TypeAlias = Annotated[list[float], Field(description="a list of numbers")]
NumberOrRange: TypeAlias = Annotated[float | list[float] | None, Field(description="a number or [low, high]")]
Names: TypeAlias = Annotated[list[str | int], Field(description='a list of names, such as ["C1", "C2"]')]
Sets: TypeAlias = Annotated[list[list[str | int]] | None, Field(description="a list of lists of names")]
Times: TypeAlias = Annotated[
    dict[str, float | list[float]],
    Field(description="a time or a list of times for each component, such as { C2 = 6 }"),
]
Kind: TypeAlias = Literal["time", "rate", "share"]
Reader: TypeAlias = Callable[[str, tuple[Kind, ...], str], float | None]
"""From a key, the kinds of value that it takes and a text such as "18 months", to a number; None if it is none."""

_KEYS_BY_KIND: dict[Kind, str] = {
    "time": "ages censored exposure failed failures first_test horizon interval intervals mean_life mtbf now "
    "partial_test_interval repair_time replaced scale step test_interval time times",
    "rate": "discount_rate failure_rate mean_rate rate",
    "share": "diagnostic_coverage initially_failed partial_test_coverage test_coverage beta_detected "
    "alpha beta confidence failure_probability fatal_share level lower max_probability "
    "probabilities reliability start_failure tolerance transitions upper weights",
}
"""What a key measures, in whichever section it stands. Any other takes plain numbers only."""
_READER: ContextVar[Reader | None] = ContextVar("reader", default=None)
_LONGEST_QUOTE = 70  # characters


class Section(BaseModel):
    """A table of a model file. Give each field a `description`, which errors quote as what was expected."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)
    kinds: ClassVar[Mapping[str, tuple[Kind, ...]]] = {}
    """The keys that measure something else here than elsewhere."""

    @classmethod
    def meant_by(cls, key: str) -> str | None:
        """What an unknown key, in lower case, stands for if it is another tool's word for one of these."""
        return f"'{word}'" if (word := _OTHER_WORDS.get(key)) in cls.model_fields else None


_OTHER_WORDS = {
    **dict.fromkeys(("mttf", "mean"), "mean_life"),
    **dict.fromkeys(("eta", "characteristic_life", "weibull_scale"), "scale"),
    **dict.fromkeys(("rate", "lambda"), "failure_rate"),
    **dict.fromkeys(("n0", "pseudocount", "prior_strength"), "strength"),
    **dict.fromkeys(("mttr", "mrt", "mean_repair_time", "time_to_repair", "mean_time_to_repair"), "repair_time"),
    **dict.fromkeys(("ptc", "proof_test_coverage"), "test_coverage"),
    **dict.fromkeys(("proof_test_interval", "test_period"), "test_interval"),
    **dict.fromkeys(("suspensions", "right_censored"), "censored"),
    **dict.fromkeys(("pst", "pst_interval", "partial_stroke_interval", "partial_interval"), "partial_test_interval"),
    **dict.fromkeys(("pst_coverage", "partial_stroke_coverage", "partial_coverage"), "partial_test_coverage"),
    **dict.fromkeys(("beta_d", "betad", "beta_dd"), "beta_detected"),
    "weibull_shape": "shape",
    "dc": "diagnostic_coverage",
    "ccf": "common_cause",
    "failure_times": "failures",
    "preventive_cost": "preventive",
    "corrective_cost": "corrective",
    "inspection_cost": "inspection",
    "setup_cost": "setup",
    "mission_time": "time",
}
"""Other tools' words for our keys, where the value can stay as it is.

That rules out `n`, which may count units, and a mean down time, which includes the wait for a test.
"""
_Section = TypeVar("_Section", bound=Section)


def validated(section: type[_Section], table: object) -> _Section:
    """Check one table against its section, and word the first fault for a user."""
    if isinstance(table, dict):
        table = {key: _as_numbers(section, key, value) for key, value in table.items()}
    try:
        return section.model_validate(table)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, so it comes first.
        fault = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    if not fault["loc"] or not isinstance(table, dict):
        raise InputError(f"expected a table, not {_shortened(table)}")
    key = str(fault["loc"][0])
    fields = section.model_fields
    if key not in fields:
        if meant := section.meant_by(key.lower()):
            raise InputError(f"unknown key '{key}'; did you mean {meant}?")
        hint = unsupported(key) or suggestion(key, fields) or f"; the keys here are {', '.join(fields)}"
        raise InputError(f"unknown key '{key}'{hint}")
    expected = fields[key].description or "another kind of value"
    if key not in table:
        raise InputError(f"{key} is missing; give {expected}")
    raise InputError(f"{key} must be {expected}, not {_shortened(table[key])}")


@contextmanager
def values_read_by(reader: Reader) -> Iterator[None]:
    """Within this context, `reader` turns a text into a number wherever a section takes one."""
    token = _READER.set(reader)
    try:
        yield
    finally:
        _READER.reset(token)


def written(key: str, value: object, kinds: tuple[Kind, ...] | None = None) -> object:
    """The number that a text under this key stands for, or else the value as it is."""
    if not (isinstance(value, str) and (reader := _READER.get())):
        return value
    usual = tuple(kind for kind, keys in _KEYS_BY_KIND.items() if key in keys.split())
    number = reader(key, usual if kinds is None else kinds, value)
    return value if number is None else number


def _as_numbers(section: type[Section], key: str, value: object) -> object:
    """The value, with texts such as "18 months" turned into numbers wherever the key takes a number and no text."""

    def read(item: object, allowed: list[object]) -> object:
        if isinstance(item, str):
            takes_only_numbers = float in allowed and str not in allowed
            return written(key, item, section.kinds.get(key)) if takes_only_numbers else item
        # What the entries may be, if `item` is a list or a table and the key allows one here.
        containers = [form for form in allowed if get_origin(form) is type(item)]
        inside = [entry_type for form in containers for entry_type in _allowed_types(get_args(form)[-1])]
        if inside and isinstance(item, list):
            return [read(entry, inside) if isinstance(entry, str | list) else entry for entry in item]
        if inside and isinstance(item, dict):
            return {name: read(entry, inside) for name, entry in item.items()}
        return item

    if key not in section.model_fields or isinstance(value, int | float):
        return value
    return read(value, _allowed_types(section.model_fields[key].annotation))


def _allowed_types(annotation: object) -> list[object]:
    """The types that a union allows."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _allowed_types(parts[0])
    if origin in (Union, UnionType):
        return [form for part in parts for form in _allowed_types(part)]
    return [annotation]


def _shortened(value: object) -> str:
    """A value as an error quotes it: booleans and dates without Python's spelling, and cut short if it is long."""
    text = str(value).lower() if isinstance(value, bool | datetime.date) else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - len("...")] + "..."
