"""From rows of cells to the columns under a header, setting aside only what is plainly not data."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.units import unit_named
from robustrel.tables.cells import JOINT, Column, heading_key, is_figure, number_text, shortened
from robustrel.tables.files.header import TOP_ROWS, find_header
from robustrel.tables.files.likeness import records_among
from robustrel.tables.source import SourceTable

Row: TypeAlias = Sequence[object]

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 50_000_000

_CHUNK = 500  # rows that die young spare the garbage collector
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale", "average", "mean"}
_TOTAL_HINT = re.compile(f"{JOINT}(?i:tota|grand|sum|gesamt|average|mean)")
_REMARK = re.compile(r"#(?: |#|$)|```")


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
    skipped, top = 0, []
    for row in rows:
        if any(row_texts(row)):
            top = [row, *itertools.islice(rows, TOP_ROWS - 1)]
            break
        skipped += 1
    if not top:
        raise InputError("the file is empty")
    check_extent(len(top), max(map(len, top)))
    texts = [row_texts(row) for row in top]
    header = find_header(texts, expect).row
    start = 0 if header is None else header + 1
    headings = [""] * max(map(len, texts)) if header is None else [" ".join(cell.split()) for cell in texts[header]]
    body = _Body(headings, typed)
    if titles := [row for row in texts[: header or 0] if any(row)]:
        first = shortened(" ".join(filter(None, titles[0])))
        body.notes.append(f"the header is row {skipped + start}; skipped {len(titles)} above it, from '{first}'")
    if header is not None and start < len(top) and _holds_units(texts[start], texts[start + 1 :]):
        units = [cell.strip("()[]") if unit_named(cell) else "" for cell in texts[start]] + [""] * len(headings)
        headings = [f"{text} ({unit})" if unit else text for text, unit in zip(headings, units, strict=False)]
        start += 1
        body.notes.append(f"row {skipped + start} holds units")
    rest, number = itertools.chain(top[start:], rows), skipped + start + 1
    while chunk := list(itertools.islice(rest, _CHUNK)):
        body.add(chunk, number)
        number += len(chunk)
    table = body.table(name, headings)
    if header and (lost := records_among(texts[:header], texts[start:])):
        table.warn(
            f"row {skipped + lost[0] + 1}{f' and {len(lost) - 1} more' * (len(lost) > 1)} above the header in row "
            f"{skipped + header + 1} {'look like data, but were' if lost[1:] else 'looks like data, but was'} left "
            "out; put the header above all the data, and delete what is not data"
        )
    return table


def _holds_units(row: list[str], below: list[list[str]]) -> bool:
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


def _split(cells: Sequence[object]) -> tuple[list[str], Floats]:
    """A workbook's cells as texts and true numbers."""
    if set(map(type, cells)) <= {float, int}:
        return [""] * len(cells), np.array(cells, dtype=float)
    texts = ["" if type(cell) in (float, int) else str(cell).replace(JOINT, "").strip() for cell in cells]
    return texts, np.array([cell if type(cell) in (float, int) else math.nan for cell in cells], dtype=float)


class _Body:
    """Gathers chunks of rows, column by column."""

    def __init__(self, headings: list[str], typed: bool) -> None:
        self.headings, self.typed = headings, typed
        self.notes: list[str] = []
        self._texts: list[list[str]] = [[] for _ in headings]
        self._values: list[list[Floats]] = [[] for _ in headings]
        self._numbers: list[Ints] = []
        self._size = 0
        self._set_aside: dict[str, list[int]] = {}

    def add(self, chunk: Sequence[Row], first: int) -> None:
        numbers, width = np.arange(first, first + len(chunk)), len(self.headings)
        check_extent(self._size + len(chunk), max(map(len, chunk)))
        texts, values = self._columns(chunk)
        if self._needs_sifting(texts, values):
            kept = [self._keeps(row_texts(row), number) for row, number in zip(chunk, numbers.tolist(), strict=True)]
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
        names, columns = [], []
        for place, heading in enumerate(headings):
            values = np.concatenate(self._values[place]) if self._values[place] else None
            values = None if values is None or np.isnan(values).all() else values
            column = Column(JOINT.join(self._texts[place]), self._size, values)
            self._texts[place], self._values[place] = [], []
            if heading or values is not None or column.joined.strip(JOINT):
                names.append(heading or f"column {place + 1}")
                columns.append(column)
        table = SourceTable(name, tuple(names), columns, np.concatenate([np.arange(0), *self._numbers]))
        for kind, numbers in self._set_aside.items():
            listed = ", ".join(map(str, numbers[:5])) + (f" and {len(numbers) - 5} more" if numbers[5:] else "")
            self.notes.append(f"skipped {kind} in row{'s' * (len(numbers) > 1)} {listed}")
        for note in self.notes:
            table.note(note)
        return table

    def _columns(self, chunk: Sequence[Row]) -> tuple[list[list[str]], list[Floats]]:
        columns: list[Sequence[object]] = list(itertools.zip_longest(*chunk, fillvalue=""))
        columns += [[""] * len(chunk)] * (len(self.headings) - len(columns))
        if not self.typed:
            return [list(map(str.strip, column)) for column in columns], []  # type: ignore[arg-type]
        texts, values = zip(*map(_split, columns), strict=True)
        return list(texts), list(values)

    def _needs_sifting(self, texts: list[list[str]], values: list[Floats]) -> bool:
        """A quick test that is true of every chunk in which `_keeps` would object to a row."""
        width = len(self.headings)
        full = any(all(column) for column in texts) or any(not np.isnan(column).any() for column in values)
        repeated = any(self.headings) and all(h in column for h, column in zip(self.headings, texts, strict=False) if h)
        leading = JOINT + JOINT.join(texts[0])
        labelled = any("" in column for column in texts[:width]) and any(
            _TOTAL_HINT.search(JOINT + JOINT.join(column)) for column in texts[:3]
        )
        return (
            not full
            or repeated
            or labelled
            or any(map(any, texts[width:]))
            or bool(_TOTAL_HINT.search(leading))
            or f"{JOINT}#" in leading
            or f"{JOINT}`" in leading
        )

    def _keeps(self, row: list[str], number: int) -> bool:
        cells, width = [cell for cell in row if cell], len(self.headings)
        if not cells:
            return False
        if cells == [heading for heading in self.headings if heading]:
            kind = "the header, repeated"
        elif row[0] and _REMARK.match(row[0]) and not any(map(is_figure, cells[1:])) and not is_figure(row[0][2:]):
            kind = "a comment"
        elif heading_key(cells[0]) in _TOTALS and all(map(is_figure, cells[1:])):
            kind = "totals"
        elif any(row[width:]):
            raise InputError(
                f"row {number} has more cells than the {width} of the header; "
                "put quotes around a number or text that contains the separator, or add the missing heading"
            )
        else:
            return True
        self._set_aside.setdefault(kind, []).append(number)
        return False
