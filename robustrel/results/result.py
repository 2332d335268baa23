"""The base class of results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from robustrel.results.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_Row = TypeVar("_Row")


class Result:
    """Base of results: they print as a table, show as one in a notebook, and convert to data.

    A subclass supplies `_table`, and is declared with `@dataclass(frozen=True, repr=False)`, which keeps this `repr`.
    """

    def _table(self) -> Table:
        raise NotImplementedError

    def to_dict(self) -> dict[str, object]:
        """The result as plain values, ready for JSON.

        Returns
        -------
        dict
            The attributes by name. Arrays and ranges become lists.
        """
        return record(self)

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
        return self._table().to_frame()

    def to_csv(self) -> str:
        """The result's table as CSV.

        Returns
        -------
        str
            The columns of `to_frame`. Text that a spreadsheet would run as a formula gets an apostrophe in front.
        """
        return self._table().to_csv()

    def __repr__(self) -> str:
        return self._table().to_text()

    def _repr_html_(self) -> str | None:
        return self._table().to_html()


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
    """The table of a result."""
    return result._table()  # noqa: SLF001


def plain(value: object) -> object:
    """A value for JSON: arrays and tuples become lists, and a dataclass a dictionary of its public fields."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return record(value) if is_dataclass(value) else value


def record(value: object) -> dict[str, object]:
    """The public fields of a dataclass, as plain values."""
    assert is_dataclass(value)
    return {each.name: plain(getattr(value, each.name)) for each in fields(value) if not each.name.startswith("_")}
