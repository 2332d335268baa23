"""Rows from a workbook."""

import io
import itertools
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from robustrel.core.errors import InputError, located, suggestion
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.files.body import MOST_COLUMNS, MOST_ROWS, Row, check_extent, row_texts
from robustrel.tables.files.header import TOP_ROWS, find_header
from robustrel.tables.files.xlsx import Survey, compacted, survey
from robustrel.wording import table_notes

MOST_CELLS = 16_000_000
_ALWAYS_LOADED = 1_000_000  # cells; a larger rectangle must not be mostly empty
_MOST_CELLS_PER_VALUE = 20


class _Sheet(NamedTuple):
    """A loaded sheet, with the true places of its rows and columns if the empty ones were taken out."""

    page: CalamineSheet
    survey: Survey
    rows: Sequence[int] = range(MOST_ROWS)
    columns: Sequence[int] = range(MOST_COLUMNS)


def sheet_rows(
    content: bytes, sheet: str | int | None, expect: Collection[str]
) -> tuple[Iterator[Row], Statement | None, bool]:
    """The rows of one sheet, a note on which it is if there was a choice, and whether dates count from 1904."""
    with _damage_refused():
        surveys = survey(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]

        def load(name: str) -> _Sheet:
            # The loader lays out the whole rectangle, and a failure to allocate it would end the process.
            found = surveys[name]
            most = min(max(_ALWAYS_LOADED, _MOST_CELLS_PER_VALUE * found.cells), MOST_CELLS)
            with located(f"sheet '{name}'"):
                check_extent(found.rows, found.columns, MOST_CELLS)
                if found.rows * found.columns <= most:
                    return _Sheet(book.get_sheet_by_name(name), found)
                smaller, rows, columns = compacted(content, found)
                check_extent(len(rows), len(columns), most)
            page = CalamineWorkbook.from_filelike(io.BytesIO(smaller)).get_sheet_by_name(name)
            return _Sheet(page, found, rows, columns)

        note = None
        if sheet is not None:
            chosen = load(_sheet_name(sheet, [each.name for each in sheets]))
        else:
            chosen = _likeliest_sheet(
                (load(each.name) for each in sheets if each.visible == SheetVisibleEnum.Visible), expect
            )
            if len(sheets) > 1:
                note = table_notes.sheet_chosen(sheet=chosen.page.name, sheets=len(sheets))
    return _rows(chosen), note, chosen.survey.from_1904


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    wanted = str(sheet).strip().casefold()
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if found := (by_number | {name.strip().casefold(): name for name in names}).get(wanted):
        return found
    raise InputError(f"there is no sheet '{sheet}'" + (suggestion(wanted, names) or f"; there are {', '.join(names)}"))


def _likeliest_sheet(sheets: Iterator[_Sheet], expect: Collection[str]) -> _Sheet:
    """The one sheet that has figures under an expected heading, or comes nearest. Only the best is kept in memory."""
    best, ranks = None, dict[str, tuple[bool, int]]()
    for sheet in (each for each in sheets if each.page.start is not None):
        filled = filter(any, (row_texts(row) for _, row in _loaded_rows(sheet)))
        header = find_header(list(itertools.islice(filled, TOP_ROWS)), expect)
        rank = (header.has_figures, min(header.score, 1))
        best = sheet if all(rank > other for other in ranks.values()) else best
        ranks[sheet.page.name] = rank
    if best is None:
        raise InputError("the workbook is empty")
    if len(rivals := [name for name, rank in ranks.items() if rank == max(ranks.values())]) > 1:
        names = ", ".join(f"'{name}'" for name in rivals)
        choices = (Choice("sheet", name, f"if it is '{name}'") for name in rivals[:8])
        raise AmbiguityError(f"the sheets {names} could each hold the table", *choices)
    return best


def _rows(sheet: _Sheet) -> Iterator[Row]:
    """Rows from the first of the sheet, each from the first column that is in use."""
    reached = 0
    for number, row in _loaded_rows(sheet):
        if number > reached:
            yield from itertools.repeat([""], number - reached)
        yield row
        reached = number + 1


def _loaded_rows(sheet: _Sheet) -> Iterator[tuple[int, Row]]:
    """The loaded rows and their places, with faults marked and merged cells repeated in each of their rows."""
    page, found = sheet.page, sheet.survey
    if page.start is None:
        return
    spots = [(row, bisect_left(sheet.columns, column), text) for (row, column), text in found.faults.items()]
    # Each row is padded so that it reaches every faulty cell, and columns then count from `left`.
    left = min([page.start[1], *(column for _, column, _ in spots)])
    width = max([page.start[1] + page.width - 1, *(column for _, column, _ in spots)]) + 1 - left
    before, after = [""] * (page.start[1] - left), [""] * (width - page.width - page.start[1] + left)
    faults: dict[int, dict[int, str]] = {}
    for row, column, text in spots:
        faults.setdefault(row, {})[column - left] = text
    merges = _tall_cells(sheet, left, width)
    # The loader's rectangle ends at the last value, and a formula without one may lie beyond it.
    missing = bisect_left(sheet.rows, max(faults, default=0)) + 1 - page.start[0] - page.height
    held: dict[int, tuple[object, int]] = {}  # by column: the value of the latest merged cell, and its last row
    with _damage_refused():
        rows: Iterator[Row] = itertools.chain(page.iter_rows(), [[""] * page.width] * missing)
        if not (faults or merges):
            yield from zip(sheet.rows, rows, strict=False)
        for number, loaded in zip(sheet.rows, rows, strict=False):
            cells = [faults.get(number, {}).get(column, cell) for column, cell in enumerate([*before, *loaded, *after])]
            # A row with nothing of its own is only the lower half of a tall one.
            if any(cell != "" for cell in cells):
                for place, (value, end) in held.items():
                    cells[place] = value if number <= end and cells[place] == "" else cells[place]
            held |= {place: (cells[place], end) for place, end in merges.get(number, ())}
            yield number, cells


def _tall_cells(sheet: _Sheet, left: int, width: int) -> dict[int, list[tuple[int, int]]]:
    """The merged cells that span several rows, by their first: each one's column from `left`, and its last row."""
    merges: dict[int, list[tuple[int, int]]] = {}
    for top, end, column in sheet.survey.merges:
        if end > top and column in sheet.columns and 0 <= (place := sheet.columns.index(column) - left) < width:
            merges.setdefault(top, []).append((place, end))
    return merges


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # a panic of the compiled loader is no Exception
        raise InputError("the workbook is damaged; open it in a spreadsheet program and save it again") from None
