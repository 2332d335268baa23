"""From rows of cells to the columns under a header, setting aside only what is plainly not data."""

import datetime
import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.units import unit_named
from robustrel.tables.cells import JOINT, Column, duration_text, heading_key, is_figure, number_text, shortened
from robustrel.tables.files.header import TOP_ROWS, find_header
from robustrel.tables.files.likeness import records_among
from robustrel.tables.source import SourceTable
from robustrel.wording import table_notes, table_warnings
from robustrel.wording.table_notes import NotData

Row: TypeAlias = Sequence[object]

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 50_000_000

_CHUNK = 500  # rows that die young spare the garbage collector
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale", "average", "mean"}
_TOTAL_HINT = re.compile(f"{JOINT}(?i:tota|grand|sum|gesamt|average|mean)")
_COMMENT = re.compile(r"#(?: |#|$)|```")


def check_extent(rows: int, columns: int, most_cells: int = MOST_CELLS) -> None:
    """Refuse a table past the limits."""
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > most_cells:
        raise TooLargeError(
            f"the table spans {rows:,} rows and {columns:,} columns, past the limit of {MOST_ROWS:,} rows, "
            f"{MOST_COLUMNS:,} columns or {most_cells:,} cells; delete stray cells, or group equal rows with a count"
        )


def row_texts(row: Row) -> list[str]:
    """The trimmed cells of a row."""
    return [
        cell.strip() if type(cell) is str else number_text(cell) if type(cell) is float else str(cell) for cell in row
    ]


def assemble(name: str, rows: Iterator[Row], expect: Collection[str], *, typed: bool) -> SourceTable:
    """The table in `rows`, which count from 1. Only `typed` rows hold true numbers."""
    blank_rows, top = _top_rows(rows)
    check_extent(len(top), max(map(len, top)))
    texts = [row_texts(row) for row in top]
    header = find_header(texts, expect).row
    start = 0 if header is None else header + 1  # where the data begin in `top`
    headings = [""] * max(map(len, texts)) if header is None else [" ".join(cell.split()) for cell in texts[header]]
    body, notes = _Body(headings, typed), []
    titles = [row for row in texts[: header or 0] if any(row)]
    skipped = len(titles)
    if titles:
        first = shortened(" ".join(filter(None, titles[0])))
        notes.append(table_notes.titles_skipped(header_row=blank_rows + start, rows=len(titles), first=first))
    if header is not None and start < len(top) and _holds_units(texts[start], texts[start + 1 :]):
        headings = _with_units(headings, texts[start])
        start, skipped = start + 1, skipped + 1
        notes.append(table_notes.row_holds_units(row=blank_rows + start))
    rest, number = itertools.chain(top[start:], rows), blank_rows + start + 1
    while chunk := list(itertools.islice(rest, _CHUNK)):
        body.add(chunk, number)
        number += len(chunk)
    table = body.table(name, headings)
    table.skipped = skipped + sum(map(len, body.set_aside.values()))
    notes += [table_notes.rows_set_aside(holding=kind, rows=tuple(each)) for kind, each in body.set_aside.items()]
    for note in notes:
        table.note(note)
    if header and (lost := records_among(texts[:header], texts[start:])):
        first_row, header_row = blank_rows + lost[0] + 1, blank_rows + header + 1
        table.warn(table_warnings.data_above_header(first_row=first_row, rows=len(lost), header_row=header_row))
    return table


def _top_rows(rows: Iterator[Row]) -> tuple[int, list[Row]]:
    """Take from `rows` those among which the header is sought, and count the blank ones before them."""
    for blank_rows, row in enumerate(rows):
        if any(row_texts(row)):
            return blank_rows, [row, *itertools.islice(rows, TOP_ROWS - 1)]
    raise InputError("the file is empty")


def _with_units(headings: list[str], row: list[str]) -> list[str]:
    """The headings, each with the unit from the row below it in brackets."""
    units = [cell.strip("()[]") if unit_named(cell) else "" for cell in row] + [""] * len(headings)
    return [f"{text} ({unit})" if unit else text for text, unit in zip(headings, units, strict=False)]


def _holds_units(row: list[str], below: list[list[str]]) -> bool:
    """Whether the row under a header gives the columns' units, such as "h" or "[mm]", and is not data."""
    # Under a column of units, such a row is data whose time is missing.
    if below and any(unit_named(a) and unit_named(b) and len(b) > 1 for a, b in zip(row, below[0], strict=False)):
        return False
    cells = [cell for cell in row if cell]
    # A lone letter may as well be a status or a name.
    clear = [cell for cell in cells if cell == "-" or (cell[0] in "([" and not is_figure(cell.strip("()[]")))]
    units = [cell for cell in cells if unit_named(cell) and not is_figure(cell)]
    if any(len(cell) > 1 or cell == "h" for cell in units):
        return not any(re.search(r"\d", cell) for cell in cells)
    return bool(cells) and len(clear) == len(cells)


def _texts_and_numbers(cells: Sequence[object]) -> tuple[list[str], Floats]:
    """A workbook's cells as texts and true numbers."""
    if set(map(type, cells)) <= {float, int}:
        return [""] * len(cells), np.array(cells, dtype=float)
    texts = ["" if type(cell) in (float, int) else _text_of(cell) for cell in cells]
    return texts, np.array([cell if type(cell) in (float, int) else math.nan for cell in cells], dtype=float)


def _text_of(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return duration_text(cell.total_seconds())
    return str(cell).replace(JOINT, "").strip()


class _Body:
    """Gathers chunks of rows, column by column."""

    def __init__(self, headings: list[str], typed: bool) -> None:
        self.headings, self.typed = headings, typed
        self._texts: list[list[str]] = [[] for _ in headings]
        self._values: list[list[Floats]] = [[] for _ in headings]
        self._numbers: list[Ints] = []
        self._size = 0
        self.set_aside: dict[NotData, list[int]] = {}
        """The numbers of the rows that are not data, by what they hold."""

    def add(self, chunk: Sequence[Row], first: int) -> None:
        """Take in the rows of a chunk that are data. `first` is the file's number of its first row."""
        numbers, width = np.arange(first, first + len(chunk)), len(self.headings)
        check_extent(self._size + len(chunk), max(map(len, chunk)))
        texts, values = self._columns(chunk)
        if self._needs_sifting(texts, values):
            kept = [self._is_data(row_texts(row), number) for row, number in zip(chunk, numbers.tolist(), strict=True)]
            chunk, numbers = list(itertools.compress(chunk, kept)), numbers[kept]
            texts, values = self._columns(chunk)
        if chunk:
            self._size += len(chunk)
            check_extent(self._size, width)
            self._numbers.append(numbers)
            for column in range(width):
                self._texts[column].append(JOINT.join(texts[column]))
                self._values[column] += values[column : column + 1]

    def table(self, name: str, headings: list[str]) -> SourceTable:
        """Join the chunks, freeing each column's as it goes. A column with no heading and no cells is dropped."""
        names, columns = [], []
        for place, heading in enumerate(headings):
            values = np.concatenate(self._values[place]) if self._values[place] else None
            values = None if values is None or np.isnan(values).all() else values
            column = Column(JOINT.join(self._texts[place]), self._size, values)
            self._texts[place], self._values[place] = [], []
            if heading or values is not None or column.joined.strip(JOINT):
                names.append(heading or f"column {place + 1}")
                columns.append(column)
        return SourceTable(name, tuple(names), columns, np.concatenate([np.arange(0), *self._numbers]))

    def _columns(self, chunk: Sequence[Row]) -> tuple[list[list[str]], list[Floats]]:
        """Transpose a chunk: the texts of each column and, if the rows are typed, its true numbers."""
        columns: list[Sequence[object]] = list(itertools.zip_longest(*chunk, fillvalue=""))
        columns += [[""] * len(chunk)] * (len(self.headings) - len(columns))
        if not self.typed:
            return [list(map(str.strip, column)) for column in columns], []  # type: ignore[arg-type]
        texts, values = zip(*map(_texts_and_numbers, columns), strict=True)
        return list(texts), list(values)

    def _needs_sifting(self, texts: list[list[str]], values: list[Floats]) -> bool:
        """A quick test that is true of every chunk in which `_is_data` would object to a row."""
        width = len(self.headings)
        has_no_blank_row = any(all(column) for column in texts) or any(not np.isnan(column).any() for column in values)
        may_repeat_header = any(self.headings) and all(
            h in column for h, column in zip(self.headings, texts, strict=False) if h
        )
        leading = JOINT + JOINT.join(texts[0])
        may_hold_totals = any("" in column for column in texts[:width]) and any(
            _TOTAL_HINT.search(JOINT + JOINT.join(column)) for column in texts[:3]
        )
        return (
            not has_no_blank_row
            or may_repeat_header
            or may_hold_totals
            or any(map(any, texts[width:]))
            or bool(_TOTAL_HINT.search(leading))
            or f"{JOINT}#" in leading
            or f"{JOINT}`" in leading
        )

    def _is_data(self, row: list[str], number: int) -> bool:
        """Whether a row is data. One that is neither that nor blank is recorded in `set_aside`."""
        cells, width = [cell for cell in row if cell], len(self.headings)
        if not cells:
            return False
        kind: NotData
        if cells == [heading for heading in self.headings if heading]:
            kind = "header"
        elif row[0] and _COMMENT.match(row[0]) and not any(map(is_figure, cells[1:])) and not is_figure(row[0][2:]):
            kind = "comment"
        elif heading_key(cells[0]) in _TOTALS and all(map(is_figure, cells[1:])):
            kind = "totals"
        elif any(row[width:]):
            raise InputError(
                f"row {number} has more cells than the {width} of the header; "
                "put quotes around a number or text that contains the separator, or add the missing heading"
            )
        else:
            return True
        self.set_aside.setdefault(kind, []).append(number)
        return False
