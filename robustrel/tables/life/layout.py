"""What the user says about a life table."""

import datetime
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from robustrel.core.errors import InputError, suggestion
from robustrel.tables.cells import number_text

if TYPE_CHECKING:
    from robustrel.tables.columns import Columns

Role: TypeAlias = Literal[
    "time",
    "status",
    "count",
    "entry",
    "type_column",
    "lower",
    "upper",
    "failures",
    "suspensions",
    "installed",
    "removed",
    "at_risk",
    "survivors",
    "cumulative",
    "shipped",
    "asset",
    "unit_column",
    "mode_column",
]

FILE_KEYS = ("sheet", "encoding", "separator", "decimal")
_ROLES: tuple[Role, ...] = get_args(Role)
_LISTS = ("failed", "censored", "type", "ignore", "left")
_TEXTS = ("unit", "as_of", "date_order")


@dataclass(frozen=True)
class Layout:
    """Settings that take the place of recognition. docs/life-data.md describes each."""

    columns: Mapping[Role, str] = field(default_factory=dict)
    failed: tuple[str, ...] = ()
    censored: tuple[str, ...] = ()
    type: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    unit: str = ""
    as_of: str = ""
    date_order: str = ""
    file: Mapping[str, str] = field(default_factory=dict)
    """Those of `FILE_KEYS` that were given."""
    left: tuple[str, ...] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    """Every setting as the user gave it, before it was turned into text."""

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Layout":
        """Check the keys of `data = { ... }`, or keyword arguments; None stands for a key left out."""
        known = (*_ROLES, *_LISTS, *_TEXTS, *FILE_KEYS, "keep", "skip")
        for key in options:
            if key not in known:
                raise InputError(f"unknown key '{key}'" + (suggestion(key, known) or f"; try {', '.join(known)}"))
        given = {key: value for key, value in options.items() if value is not None}
        failed, censored, types, ignore, left = (_texts(given.get(key, ()), key) for key in _LISTS)
        unit, as_of, order = (_text(given.get(key, ""), key) for key in _TEXTS)
        if order.lower() not in ("", "dmy", "mdy", "ymd"):
            raise InputError(f"date_order must be 'dmy', 'mdy' or 'ymd', not '{order}'")
        columns = {role: _text(given[role], role) for role in _ROLES if role in given}
        file = {key: _text(given[key], key) for key in FILE_KEYS if key in given}
        return cls(
            columns=columns,
            failed=failed,
            censored=censored,
            type=types,
            ignore=ignore,
            unit=unit,
            as_of=as_of,
            date_order=order.lower(),
            file=file,
            left=left,
            options=given,
        )


LifeRoles: TypeAlias = "Columns[Layout]"
"""The columns of a life table."""


def _text(value: object, key: str) -> str:
    if isinstance(value, str | bool | datetime.date):
        return str(value)
    if isinstance(value, numbers.Real):
        return number_text(float(value))
    raise InputError(f"{key} must be text or a number, not {value!r}")


def _texts(value: object, key: str) -> tuple[str, ...]:
    return tuple(_text(each, key) for each in (value if isinstance(value, list | tuple | set) else [value]))
