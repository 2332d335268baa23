"""The settings `keep` and `skip`, which pick a table's rows by the values of any column."""

import fnmatch
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core.arrays import Bools
from robustrel.core.errors import InputError, suggestion
from robustrel.tables.cells import folded, number_text
from robustrel.tables.columns import no_such_column
from robustrel.tables.profile import code_of, column_named
from robustrel.tables.source import SourceTable
from robustrel.wording import table_warnings
from robustrel.wording.table_notes import Unwanted

_MOST_COMPARED = 1000  # labels, for a slip of the finger


class RowFilter(NamedTuple):
    """Keeps, or skips, the rows whose cell in a column is one of some values. A `*` in those stands for any text."""

    action: Literal["keep", "skip"]
    column: str
    values: tuple[str, ...]
    key: str = "skip"
    """The setting that it comes from."""


def filters_of(keep: object, skip: object) -> tuple[RowFilter, ...]:
    """Check the two settings. Each maps columns to a value or a list, or lists texts such as "Status=Cancelled"."""
    return (*filters_in(keep, "keep", "keep"), *filters_in(skip, "skip", "skip"))


def filters_in(setting: object, key: str, action: Literal["keep", "skip"]) -> list[RowFilter]:
    """Check one setting of that form, which the user knows as `key`."""
    values: dict[str, list[str]] = {}
    if isinstance(setting, Mapping):
        for column, each in setting.items():
            values[str(column)] = [_cell(value, key) for value in _several(each)]
    else:
        for text in [] if setting is None else _several(setting):
            column, sign, value = str(text).partition("=")
            if not (isinstance(text, str) and sign and column.strip()):
                raise InputError(f"{key} takes a column and a value, such as Status=Cancelled, not {text!r}")
            values.setdefault(column.strip(), []).append(value.strip())
    return [RowFilter(action, column, tuple(dict.fromkeys(own)), key) for column, own in values.items()]


def _several(value: object) -> Iterable[object]:
    return value if isinstance(value, list | tuple | set) else [value]


def _cell(value: object, key: str) -> str:
    if isinstance(value, Mapping | list):
        raise InputError(f"{key} takes texts or numbers for each column, not {value!r}")
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return number_text(float(value)) if is_number else "" if value is None else str(value)  # type: ignore[arg-type]


def check_columns(filters: Sequence[RowFilter], tables: Sequence[SourceTable]) -> None:
    """Refuse a filter whose column is in none of the tables."""
    for _, column, _, key in filters:
        if all(column_named(table, column) is None for table in tables):
            raise InputError(f"{key}: {no_such_column(column, [each for t in tables for each in t.headings])}")


def unwanted_rows(table: SourceTable, filters: Sequence[RowFilter]) -> tuple[Bools, tuple[Unwanted, ...]]:
    """The rows that the filters leave out, and how many each did. One whose column is not in the table does nothing."""
    unwanted, counts = np.zeros(len(table), dtype=bool), []
    for each in filters:
        if (index := column_named(table, each.column)) is not None:
            own = (_matches(table, index, each) == (each.action == "skip")) & ~unwanted
            counts.append(Unwanted(table.headings[index], each.values, each.action == "keep", int(own.sum())))
            unwanted |= own
    return unwanted, tuple(counts)


def selected(table: SourceTable, filters: Sequence[RowFilter]) -> SourceTable:
    """The table without the rows that the filters leave out."""
    unwanted, counts = unwanted_rows(table, filters)
    if not counts:
        return table
    if len(table) and unwanted.all():
        raise InputError(f"keep and skip leave none of the {len(table):,} rows; correct them")
    columns = [column.take(~unwanted) for column in table.columns]
    return replace(table, columns=columns, rows=table.rows[~unwanted], unwanted=counts)


def _matches(table: SourceTable, index: int, row_filter: RowFilter) -> Bools:
    """Which rows have one of the filter's values. Case and spacing do not count, and 1 is 1.0."""
    labels, places = table.columns[index].labels
    plain, found = [folded(label) for label in labels], np.zeros(len(labels), dtype=bool)
    for written in row_filter.values:
        # On the command line, a list is parted by commas.
        for value in [written] if folded(written) in plain else [each.strip() for each in written.split(",")]:
            if "*" in value and folded(value) not in plain:
                pattern = folded(value).replace("[", "[[]").replace("?", "[?]")
                own = [fnmatch.fnmatchcase(label, pattern) for label in plain]
            elif value[-1:].isdigit() and len(labels) <= _MOST_COMPARED and _is_number(value):
                own = [_is_number(label) and code_of(label) == code_of(value) for label in labels]
            else:
                own = list(map(folded(value).__eq__, plain))
            found |= np.array(own, dtype=bool)
            if not any(own):
                _say_it_is_absent(table, table.headings[index], value, labels, row_filter)
    return np.asarray(found[places])


def _is_number(text: str) -> bool:
    return text.lstrip("+-").replace(",", ".").replace(".", "", 1).isdigit()


def _say_it_is_absent(table: SourceTable, heading: str, value: str, labels: Sequence[str], of: RowFilter) -> None:
    """A value may be absent from this month's export, so only a likely slip is worth a warning."""
    meant = suggestion(value, labels[:_MOST_COMPARED]) if value else ""
    if meant or of.action == "keep":
        cells = tuple(labels[: 1 + _MOST_COMPARED])[:13]
        table.warn(table_warnings.value_is_in_no_row(column=heading, value=value, action=of.key, cells=cells))
