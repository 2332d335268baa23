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

_KEYS: dict[Kind, str] = {
    "time": "ages censored exposure failed failures first_test horizon interval intervals mean_life mtbf now "
    "repair_time replaced scale step test_interval time times",
    "rate": "discount_rate failure_rate mean_rate rate",
    "share": "diagnostic_coverage initially_failed test_coverage "
    "alpha beta confidence failure_probability fatal_share level lower max_probability "
    "probabilities reliability start_failure tolerance transitions upper weights",
}
"""What a key measures, in whichever section it stands. Any other takes plain numbers only."""
_READER: ContextVar[Reader | None] = ContextVar("reader", default=None)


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
"""Only words whose value can stay as it is. `n` may count units, and a mean down time includes the wait for a test."""
_S = TypeVar("_S", bound=Section)


def validated(section: type[_S], table: object) -> _S:
    """Check one table against its section, and word the first fault for a user."""
    if isinstance(table, dict):
        table = {key: _as_numbers(section, key, value) for key, value in table.items()}
    try:
        return section.model_validate(table)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, so it comes first.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    if not fault["loc"] or not isinstance(table, dict):
        raise InputError(f"expected a table, not {_shortened(table)}")
    key, fields = str(fault["loc"][0]), section.model_fields
    if key not in fields and (meant := section.meant_by(key.lower())):
        raise InputError(f"unknown key '{key}'; did you mean {meant}?")
    if key not in fields:
        hint = unsupported(key) or suggestion(key, fields) or f"; the keys here are {', '.join(fields)}"
        raise InputError(f"unknown key '{key}'{hint}")
    expected = fields[key].description or "another kind of value"
    if key not in table:
        raise InputError(f"{key} is missing; give {expected}")
    raise InputError(f"{key} must be {expected}, not {_shortened(table[key])}")


@contextmanager
def values_read_by(reader: Reader) -> Iterator[None]:
    """Inside, a text may stand wherever a section takes a number."""
    token = _READER.set(reader)
    try:
        yield
    finally:
        _READER.reset(token)


def written(key: str, value: object, kinds: tuple[Kind, ...] | None = None) -> object:
    """The number that a text under this key stands for, or else the value as it is."""
    if not (isinstance(value, str) and (reader := _READER.get())):
        return value
    usual = tuple(kind for kind, keys in _KEYS.items() if key in keys.split())
    number = reader(key, usual if kinds is None else kinds, value)
    return value if number is None else number


def _as_numbers(section: type[Section], key: str, value: object) -> object:
    """The value, with each text read that stands where the key's type has a number and no text."""

    def read(item: object, forms: list[object]) -> object:
        if isinstance(item, str):
            return written(key, item, section.kinds.get(key)) if float in forms and str not in forms else item
        inner = [each for form in forms if get_origin(form) is type(item) for each in _forms(get_args(form)[-1])]
        if inner and isinstance(item, list):
            return [read(each, inner) if isinstance(each, str | list) else each for each in item]
        return {name: read(each, inner) for name, each in item.items()} if inner and isinstance(item, dict) else item

    if key not in section.model_fields or isinstance(value, int | float):
        return value
    return read(value, _forms(section.model_fields[key].annotation))


def _forms(annotation: object) -> list[object]:
    """The types that a union allows."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _forms(parts[0])
    return [form for part in parts for form in _forms(part)] if origin in (Union, UnionType) else [annotation]


def _shortened(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool | datetime.date) else repr(value)
    return text if len(text) <= 70 else text[:67] + "..."
