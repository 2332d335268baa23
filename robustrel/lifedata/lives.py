"""Observed lives."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError, located
from robustrel.results.table import Table
from robustrel.tables.ambiguity import in_python, remedies_as
from robustrel.wording.fits import lives_text

if TYPE_CHECKING:
    import pandas

    from robustrel.tables.files.frame import Frame
    from robustrel.tables.life.reading import Selection

_COLUMNS = ("lower", "upper", "count", "entry")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LifeData:
    """Lives of one component type: exact failures, suspensions and failures between inspections.

    Row i stands for `count[i]` units, first seen at age `entry[i]`, whose life ended in
    `(lower[i], upper[i]]`. Equal ends mean an exact failure, and an infinite upper end a suspension.

    Parameters
    ----------
    failures : array_like
        Ages at failure.
    censored : array_like
        Ages at which units were last seen working.
    intervals : array_like, shape (n, 2)
        For each unit that failed between two inspections, their ages. The first may be 0.

    Attributes
    ----------
    lower, upper, count, entry : ndarray
        The rows, read-only. Adding two `LifeData` joins their rows.
    source : str
        For data from a file or a data frame: how many lives were read, and from which columns.

    Examples
    --------
    >>> LifeData(failures=[6, 7], censored=[8, 8], intervals=[(0, 2)])
    LifeData(2 failures, 2 censored, 1 interval-censored)
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    source: str = ""
    _are_unlike: bool = False

    def __init__(self, failures: ArrayLike = (), censored: ArrayLike = (), intervals: ArrayLike = ()) -> None:
        exact = _column(failures, "failures")
        alive = _column(censored, "censored")
        ends = _numbers(intervals, "intervals")
        if ends.size and (ends.ndim != 2 or ends.shape[1] != 2):
            raise InputError("intervals must be a list of [left, right] pairs")
        left, right = ends.reshape(-1, 2).T
        lower = np.concatenate([exact, alive, left])
        upper = np.concatenate([exact, np.full(len(alive), np.inf), right])
        _with_checked_columns(self, lower, upper, np.ones(len(lower)), np.zeros(len(lower)))

    @classmethod
    def from_bounds(
        cls, lower: ArrayLike, upper: ArrayLike, *, count: ArrayLike = 1, entry: ArrayLike = 0
    ) -> "LifeData":
        """Build from the four columns themselves.

        Parameters
        ----------
        lower, upper : array_like
            Each life ended in `(lower, upper]`: equal ends for an exact failure, an infinite `upper` for a suspension.
        count : array_like
            How many units each row stands for.
        entry : array_like
            The age at which they were first seen.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> LifeData.from_bounds([5, 8], [5, np.inf], count=[1, 30])
        LifeData(1 failures, 30 censored, 0 interval-censored)
        """
        columns = [_column(values, name) for values, name in zip((lower, upper, count, entry), _COLUMNS, strict=True)]
        try:
            columns = [np.broadcast_to(column, columns[0].shape).copy() for column in columns]
        except ValueError:
            raise InputError("lower, upper, count and entry must have the same length") from None
        return _with_checked_columns(cls.__new__(cls), *columns)

    @classmethod
    def from_frame(cls, frame: "Frame", *, time_unit: str | None = None, **options: object) -> "LifeData":
        """Build from a data frame or a dictionary of columns, with the layouts and options of `read_life_data`.

        Parameters
        ----------
        frame : data frame, structured array or dict
            The table, from pandas or polars for instance. Errors count its rows by position, from 0.
        time_unit : str, optional
            The unit of the result. Dates become ages in it, or else in days.
        **options
            As for `read_life_data`, but for `sheet`, `encoding` and `separator`.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> LifeData.from_frame({"hours": [410, 520, 900], "event": [1, 1, 0], "count": [1, 2, 30]})
        LifeData(3 failures, 30 censored, 0 interval-censored)
        """
        return _read(frame, options, time_unit)

    @classmethod
    def from_censored_data(cls, data: object) -> "LifeData":
        """Build from a `scipy.stats.CensoredData`.

        Parameters
        ----------
        data : scipy.stats.CensoredData
            A left-censored value becomes an interval from 0.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> from scipy.stats import CensoredData
        >>> LifeData.from_censored_data(CensoredData(uncensored=[6, 7], left=[2], right=[8]))
        LifeData(2 failures, 1 censored, 1 interval-censored)
        """
        try:
            # The class has no public way to its values.
            exact, left, right, between = (getattr(data, f"_{n}") for n in ("uncensored", "left", "right", "interval"))
        except AttributeError:
            raise InputError(f"expected a scipy.stats.CensoredData, not {type(data).__name__}") from None
        from_zero = np.column_stack([np.zeros(len(left)), left])
        return cls(failures=exact, censored=right, intervals=np.concatenate([from_zero, between]))

    @property
    def failure_count(self) -> int:
        """The number of units with an exact failure time."""
        return int(self.count[self.lower == self.upper].sum())

    @property
    def censored_count(self) -> int:
        """The number of units that were still working when last seen."""
        return int(self.count[np.isinf(self.upper)].sum())

    @property
    def interval_count(self) -> int:
        """The number of units that failed between two inspections, or before the first."""
        return int(self.count.sum()) - self.failure_count - self.censored_count

    def to_dict(self) -> dict[str, object]:
        """The four columns as lists, which `from_frame` reads back.

        Returns
        -------
        dict
            With the keys `lower`, `upper`, `count` and `entry`.
        """
        return {name: getattr(self, name).tolist() for name in _COLUMNS}

    def to_frame(self) -> "pandas.DataFrame":
        """The four columns as a data frame, which `from_frame` reads back. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            With the columns `lower`, `upper`, `count` and `entry`.

        Examples
        --------
        >>> LifeData(failures=[6], censored=[8]).to_frame()
           lower  upper  count  entry
        0    6.0    6.0    1.0    0.0
        1    8.0    inf    1.0    0.0
        """
        rows = np.column_stack([getattr(self, name) for name in _COLUMNS]).tolist()
        return Table("Life data", _COLUMNS, rows, [self.source] if self.source else []).to_frame()

    def __add__(self, other: "LifeData") -> "LifeData":
        columns = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in _COLUMNS)
        both = _with_checked_columns(LifeData.__new__(LifeData), *columns)
        object.__setattr__(both, "_are_unlike", are_unlike(self) or are_unlike(other))
        return both

    def __repr__(self) -> str:
        counts = f"{self.failure_count} failures, {self.censored_count} censored"
        return f"LifeData({counts}, {self.interval_count} interval-censored)"


def read_life_data(
    path: "str | os.PathLike[str] | Frame", *, time_unit: str | None = None, **options: object
) -> LifeData:
    """Read life data from a CSV, TSV or xlsx file, recognising its layout.

    Parameters
    ----------
    path : str, path or data frame
        The table. A file's kind is told by its content.
    time_unit : str, optional
        The unit of the result. Dates become ages in it, or else in days. Numbers are converted only
        if the option `unit` says what they are in.
    **options
        The keys of `data = { ... }` in a model file, such as `time="hours"`, `failed=1` or `type="pump"`.

    Returns
    -------
    LifeData
        Its `source` says what was read.

    Raises
    ------
    InputError
        If a cell cannot be right, or the table can be read in two ways; the message names the option that decides.

    Examples
    --------
    >>> from robustrel.examples import folder
    >>> read_life_data(folder() / "pump_records.csv", type="seal", as_of="2025-06-30", time_unit="years")
    LifeData(21 failures, 7 censored, 0 interval-censored)
    """
    from robustrel.tables.files.read import as_source
    from robustrel.tables.life.layout import Layout

    Layout.of(options)  # an unknown option is no fault of the file
    source, name = as_source(path)
    with located(name):
        return _read(source, options, time_unit)


def _read(source: "Path | Frame", options: Mapping[str, object], time_unit: str | None) -> LifeData:
    from robustrel.tables.life.reading import read_lives

    with remedies_as(in_python({"time_unit": time_unit, **options})):
        return life_data(read_lives(source, options, time_unit, lambda found: found.of_types(found.layout.type)))


def are_unlike(data: LifeData) -> bool:
    """Whether their table showed that these are not the lives of one law."""
    return data._are_unlike  # noqa: SLF001


def life_data(selection: "Selection", *, logged: bool = True) -> LifeData:
    """The lives that were read from a table, with the account of that as their `source`."""
    lives, name, account, unlike = selection
    data = LifeData.from_bounds(lives.lower, lives.upper, count=lives.units, entry=lives.entry)
    counts = lives_text(data.failure_count, data.censored_count, data.interval_count)
    object.__setattr__(data, "source", f"{name}: read {counts} {account}")
    object.__setattr__(data, "_are_unlike", unlike)
    if logged:
        account.log()
    return data


def _with_checked_columns(data: LifeData, lower: Floats, upper: Floats, count: Floats, entry: Floats) -> LifeData:
    """Check the columns, and set them, read-only, on the frozen `data` that is being built."""

    def refuse(wrong: Bools, values: Floats, problem: str) -> None:
        if wrong.any():
            raise InputError(problem.format(f"{values[wrong][0]:g}"))

    refuse(~np.isfinite(lower), lower, "a time must be finite, not {}")
    refuse(np.isnan(upper), upper, "a time must be a number, not {}")
    refuse(lower < 0, lower, "a time must not be negative, but is {}")
    refuse(upper < lower, upper, "an interval ends at {}, before it starts")
    refuse(upper == 0, upper, "a failure at {} has no Weibull likelihood; give it as an interval from 0")
    whole = np.isfinite(count) & (count >= 0) & (count == np.floor(count))
    refuse(~whole, count, "a count must be a whole number, not {}")
    refuse(~(entry >= 0), entry, "an entry age must be zero or more, not {}")
    refuse(entry > lower, entry, "the entry age {} is after the unit's exit")
    for name, column in zip(_COLUMNS, (lower, upper, count, entry), strict=True):
        column.flags.writeable = False
        object.__setattr__(data, name, column)
    return data


def _numbers(values: ArrayLike, name: str) -> Floats:
    """The argument `name` as an array of floats. What needs another constructor is refused with its name."""
    if hasattr(values, "num_censored"):
        raise InputError("build from a CensoredData with LifeData.from_censored_data(...)")
    if hasattr(values, "columns") and name != "intervals":
        raise InputError("build from a data frame with LifeData.from_frame(...)")
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError(f"{name} must be numbers, not dates or time spans; divide by a unit of time")
    try:
        return np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers") from None


def _column(values: ArrayLike, name: str) -> Floats:
    column = _numbers(values, name)
    if column.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers")
    return column
