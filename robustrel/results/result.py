"""The base class of results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from robustrel.results.layout import layout_of
from robustrel.results.statement import Statement, texts, without_repeats
from robustrel.results.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_Row = TypeVar("_Row")


class Result:
    """Base of results: they hold statements and a table, print as both, and convert to data.

    A subclass supplies `_table` and `_facts`, and is declared with `@dataclass(frozen=True, repr=False)`, which keeps
    this `repr`.
    """

    def _table(self) -> Table:
        """The table for programs, whose columns are released: that of the CSV and the data frame."""
        raise NotImplementedError

    def _tables_for_people(self) -> Sequence[Table]:
        """The tables to print, where those differ from the one for programs."""
        return [self._table()]

    def _facts(self) -> Iterable[Statement]:
        """What the result says, with its answer first."""
        return ()

    @property
    def facts(self) -> tuple[Statement, ...]:
        """What the result says and assumes. Each statement has a `kind`, a `topic`, its `values` and its `text`."""
        return without_repeats(self._facts())

    def _with_facts(self, found: Mapping[str, object]) -> dict[str, object]:
        """The keys of `to_dict`, with the statements added."""
        return {**found, "facts": [fact.to_dict() for fact in self.facts]}

    def to_dict(self) -> dict[str, object]:
        """The result as plain values, ready for JSON.

        Returns
        -------
        dict
            The attributes by name. Arrays and ranges become lists. `facts` has the statements.
        """
        return self._with_facts(record(self))

    def to_frame(self) -> DataFrame:
        """The result's table as a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            Numbers at full precision, with NaN where there is none, and text as it was given. A range takes two
            columns, `<name>_low` and `<name>_high`. `attrs` holds the `title`, and the `notes` that qualify the table.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> from robustrel import LifeData, survival_curve
        >>> survival_curve(LifeData(failures=[1, 3], censored=[2, 4])).to_frame()["survival"].tolist()
        [0.75, 0.375]
        """
        table = self._table()
        return replace(table, notes=list(dict.fromkeys([*texts(self.facts), *table.notes]))).to_frame()

    def to_csv(self) -> str:
        """The result's table as CSV.

        Returns
        -------
        str
            The columns of `to_frame`. Text that a spreadsheet would run as a formula gets an apostrophe in front.
        """
        return self._table().to_csv()

    def __repr__(self) -> str:
        return layout_of(self.facts, self._tables_for_people(), details=True).to_text()

    def _repr_html_(self) -> str | None:
        return layout_of(self.facts, self._tables_for_people(), details=True).to_html()


class Listing(Result, Generic[_Row]):
    """A result that is also a sequence of the rows in its first field."""

    def __iter__(self) -> Iterator[_Row]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: int) -> _Row:
        return self._rows[index]

    @property
    def _rows(self) -> Sequence[_Row]:
        assert is_dataclass(self)
        rows: Sequence[_Row] = getattr(self, fields(self)[0].name)
        return rows


def table_of(result: Result) -> Table:
    """The table of a result, as programs get it."""
    return result._table()  # noqa: SLF001


def tables_for_people(result: Result) -> Sequence[Table]:
    """The tables of a result, as they are printed."""
    return result._tables_for_people()  # noqa: SLF001


def plain(value: object) -> object:
    """A value for JSON: arrays and tuples become lists, and a dataclass a dictionary of its public fields."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Statement):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return record(value) if is_dataclass(value) else value


def record(value: object) -> dict[str, object]:
    """The public fields of a dataclass, as plain values."""
    assert is_dataclass(value)
    return {each.name: plain(getattr(value, each.name)) for each in fields(value) if not each.name.startswith("_")}
