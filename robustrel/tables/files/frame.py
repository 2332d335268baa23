"""A data frame as a table, without importing the library that made it."""

import numbers
from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core.errors import InputError
from robustrel.tables.cells import JOINT, Column, duration_text
from robustrel.tables.source import SourceTable

_ABSENT = {"None", "NaT", "<NA>"}  # how missing values print


class Frame(Protocol):
    """A pandas or polars data frame, a structured array, or a dictionary of columns."""

    def __getitem__(self, name: str, /) -> ArrayLike: ...


def frame_table(frame: Frame) -> SourceTable:
    """The frame's columns, with rows numbered by position from 0."""
    names = getattr(frame, "columns", None)
    if names is None:
        names = frame if isinstance(frame, dict) else getattr(getattr(frame, "dtype", None), "names", None)
    if not isinstance(names, Iterable):
        raise InputError(f"expected a data frame or a dictionary of columns, not {type(frame).__name__}")
    columns = {str(name): _column(frame[name], str(name)) for name in names}
    sizes = {column.size for column in columns.values()}
    if len(sizes) != 1:
        raise InputError("the frame needs at least one column, and its columns must have the same length")
    return SourceTable("data frame", tuple(columns), list(columns.values()), np.arange(sizes.pop()))


def _column(series: ArrayLike, name: str) -> Column:
    """A frame's column as cells. Finite numbers stay numbers, with an empty text; all else becomes text."""
    array = np.asarray(series, dtype=object if isinstance(series, list | tuple) else None)
    if array.ndim != 1:
        raise InputError(f"'{name}' must head a single flat column")
    if array.dtype.kind == "m":  # timedelta64
        spans = (array / np.timedelta64(1, "s")).tolist()
        return Column(JOINT.join(duration_text(each) if each == each else "" for each in spans), len(spans))
    if array.dtype.kind in "fiu" and not np.isinf(array).any():
        return Column(JOINT * max(len(array) - 1, 0), len(array), array.astype(float))
    is_dates = array.dtype.kind == "M"
    cells = np.datetime_as_string(array, "s").tolist() if is_dates else array.tolist()
    if set(map(type, cells)) <= {str, bool} and not is_dates:
        return Column(JOINT.join(str(cell).strip().replace(JOINT, "") for cell in cells), len(cells))
    values = np.array([cell if _is_number(cell) else np.nan for cell in cells], dtype=float)
    texts = ("" if _is_number(cell) else str(cell).strip().replace(JOINT, "") for cell in cells)
    return Column(JOINT.join("" if text in _ABSENT else text for text in texts), len(cells), values)


def _is_number(cell: object) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool) and abs(cell) != np.inf
