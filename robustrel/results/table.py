"""The one tabular form in which results reach terminals, notebooks, spreadsheets and pages."""

import html
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from robustrel.core.interval import Interval, number_text, range_text

if TYPE_CHECKING:
    from pandas import DataFrame

Cell: TypeAlias = str | float | Interval | None

_ROWS_IN_REPR = 60
# The csv module leaves a lone CR bare, and what follows any line break would start a row, perhaps as a formula.
_NEEDS_QUOTES = re.compile('[,"\n\r\v\f\x1c-\x1e\x85\u2028\u2029]')


@dataclass(frozen=True)
class Table:
    """Rows of cells under column names, with a title and sentences to print below."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    is_detail: bool = field(default=False, kw_only=True)
    """Whether it is printed only on request."""
    main_rows: int | None = field(default=None, kw_only=True)
    """If set, the rows after so many are printed only on request."""

    @property
    def rows_left_out(self) -> int:
        """How many rows are printed only on request."""
        return 0 if self.main_rows is None else max(len(self.rows) - self.main_rows, 0)

    @property
    def headings(self) -> list[str]:
        """The column names as people read them."""
        return [column.replace("_", " ") for column in self.columns]

    @property
    def texts(self) -> list[list[str]]:
        """Every cell as people read it."""
        return [[cell_text(cell) for cell in row] for row in self.rows]

    @property
    def short_texts(self) -> list[list[str]]:
        """The same with four digits, for a page."""
        return [[cell_text(cell, 4) for cell in row] for row in self.rows]

    @property
    def is_text(self) -> list[bool]:
        """For each column, whether it holds words and so is aligned left."""
        return [any(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))]

    def lines(self) -> list[str]:
        """The headings and rows as aligned plain text."""
        lines = [self.headings, *self.texts] if self.rows else []
        widths = [max(map(text_width, column)) for column in zip(*lines, strict=True)]
        left = self.is_text
        return [
            "  ".join(
                text + " " * (width - text_width(text)) if flush else " " * (width - text_width(text)) + text
                for text, width, flush in zip(line, widths, left, strict=True)
            ).rstrip()
            for line in lines
        ]

    def to_text(self) -> str:
        """Plain text, with the middle of a long table left out."""
        lines = self.lines()
        if len(lines) > _ROWS_IN_REPR + 1:
            lines = [*lines[:11], "...", *lines[-10:]]
        return "\n".join([self.title, *lines, *self.notes])

    def to_html(self) -> str:
        """An HTML table in which every text is escaped."""
        head = "".join(f"<th>{html.escape(text)}</th>" for text in self.headings)
        body = "".join(
            "<tr>" + "".join(f"<td>{html.escape(text)}</td>" for text in row) + "</tr>" for row in self.texts
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        caption = f"<caption>{html.escape(self.title)}</caption>"
        return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}"

    def to_csv(self) -> str:
        """CSV at full precision, in which no text can run as a formula."""
        flat = self._flat()
        return "".join(map(_csv_line, (flat.columns, *flat.rows)))

    def to_frame(self) -> "DataFrame":
        """A data frame with the columns of the CSV, and with the title and notes in `attrs`."""
        try:
            from pandas import DataFrame
        except ImportError as error:
            raise ImportError("to_frame needs pandas; run `pip install pandas`, or use to_dict or to_csv") from error
        flat = self._flat()
        rows = [[math.nan if cell is None else cell for cell in row] for row in flat.rows]
        frame = DataFrame(rows, columns=list(flat.columns))
        frame.attrs = {"title": self.title, "notes": list(self.notes)}
        return frame

    def to_dict(self) -> dict[str, object]:
        """Each column as a list."""
        return {name: [row[i] for row in self.rows] for i, name in enumerate(self.columns)}

    def _flat(self) -> "Table":
        """The same with two columns for each range."""
        ranges = [any(isinstance(row[i], Interval) for row in self.rows) for i in range(len(self.columns))]
        columns: list[str] = []
        for name, is_range in zip(self.columns, ranges, strict=True):
            columns += [f"{name}_low", f"{name}_high"] if is_range else [name]
        rows: list[list[Cell]] = [[] for _ in self.rows]
        for cells, row in zip(rows, self.rows, strict=True):
            for cell, is_range in zip(row, ranges, strict=True):
                cells += cell if isinstance(cell, Interval) else [cell] * (1 + is_range)
        return Table(self.title, columns, rows)


def table_of_columns(title: str, columns: Mapping[str, Sequence[Cell]], *, main_rows: int | None = None) -> Table:
    """A table from each column's name and its cells."""
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), main_rows=main_rows)


def cell_text(cell: Cell, digits: int = 6) -> str:
    """A cell as people read it."""
    if cell is None:
        return "-"
    if isinstance(cell, Interval):
        return range_text(cell)
    return str(cell) if isinstance(cell, str | int) else number_text(cell, digits)


def _csv_line(row: Sequence[Cell]) -> str:
    fields = [_csv_field(cell) for cell in row]
    # Readers skip a blank line, so a row of one empty cell is quoted.
    return '""\n' if fields == [""] else ",".join(fields) + "\n"


def _csv_field(cell: Cell) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return str(float(cell) if isinstance(cell, float) else cell)
    if cell.startswith(("\t", "\r")) or cell.lstrip().startswith(tuple("=+-@")):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def text_width(text: str) -> int:
    """The number of monospace columns that `text` takes."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)
