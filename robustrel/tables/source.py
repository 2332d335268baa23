"""A table of cells that knows where each came from."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import Column, heading_key, is_figure, shortened
from robustrel.tables.notes import note, warn
from robustrel.tables.numbers import decimal_mark, holds_durations, parse, parse_column, parse_durations
from robustrel.wording import table_notes
from robustrel.wording.table_notes import Rows, Unwanted, about
from robustrel.wording.table_warnings import RECALCULATE

_MARKS = {".": "point", ",": "comma"}


@dataclass(eq=False, repr=False)
class SourceTable:
    """The rows under a header. Errors name the row and column, and leave the file's name to the caller."""

    name: str
    headings: tuple[str, ...]
    columns: Sequence[Column]
    rows: Ints
    """The source's own number of each row."""
    decimal: str | None = None
    separator: str | None = None
    notes: list[Statement] = field(default_factory=list)
    serial_1970: int = 25569
    """A spreadsheet's serial number of 1 January 1970."""
    skipped: int = 0
    """How many rows were set aside as titles, units, comments, totals or repeated headers."""
    unwanted: tuple[Unwanted, ...] = ()
    """The rows that `keep` and `skip` have left out."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def row_counts(self) -> Rows:
        """The numbers with which an account of the rows starts."""
        left_out = self.skipped + sum(each.rows for each in self.unwanted)
        return Rows(len(self) + left_out, left_out, self.unwanted)

    def find(self, *synonyms: str) -> int | None:
        """The column headed by the first synonym that heads one; case, spaces and bracketed units are ignored."""
        keys = [heading_key(heading) for heading in self.headings]
        for synonym in synonyms:
            found = [i for i, key in enumerate(keys) if key and key == heading_key(synonym)]
            if len(found) > 1 and "(" in synonym:
                found = [i for i in found if self.headings[i].casefold() == synonym.casefold()] or found
            if len(found) > 1:
                first, second = (f"{i + 1} ('{self.headings[i]}')" for i in found[:2])
                raise InputError(f"columns {first} and {second} have the same heading; rename one")
            if found:
                return found[0]
        return None

    def texts(self, column: int) -> list[str]:
        """The trimmed cells of a column."""
        return self.columns[column].texts()

    def numbers(self, column: int, *, blank: Collection[str] = (), cells: Column | None = None) -> Floats:
        """The numbers of a column, NaN where a cell is empty or holds one of the lower-case words in `blank`.

        `cells` stands in for the column's own, once the caller has taken marks off them.
        """
        values, unread, mark = self._parsed(column, cells or self.columns[column])
        for index, text in unread.items():
            if text.casefold() not in blank:
                raise InputError(self._number_error(index, column, text, mark))
        return values

    def numbers_or_errors(self, column: int) -> tuple[Floats, dict[int, str]]:
        """The numbers of a column, NaN where a cell is unreadable, and the error for each such cell by its index."""
        values, unread, mark = self._parsed(column, self.columns[column])
        return values, {index: self._number_error(index, column, text, mark) for index, text in unread.items()}

    def place(self, index: int, column: int | None = None) -> str:
        """Where a cell is, by the source's own row numbers."""
        row = f"row {self.rows[index]}"
        return row if column is None else f"{row}, column '{self.headings[column]}'"

    def refuse(self, wrong: Bools, column: int, problem: str, *choices: Choice) -> None:
        """Refuse the first of the `wrong` rows, if there is one. `{}` in `problem` stands for its cell."""
        if wrong.any():
            first, others = int(wrong.argmax()), int(np.count_nonzero(wrong)) - 1
            more = f" ({others} more {'rows have' if others > 1 else 'row has'} this fault)" if others else ""
            cause = f"{self.place(first, column)}: {problem.replace('{}', self.columns[column].text(first))}{more}"
            raise AmbiguityError(cause, *choices) if choices else InputError(cause)

    def note(self, fact: Statement) -> None:
        """Tell the user, once, something about how the table was read."""
        if fact not in self.notes:
            self.notes.append(fact)
            note(about(self.name, fact))

    def warn(self, fact: Statement, *choices: Choice, is_likely: bool = False) -> None:
        """Warn of something in the table that may have been misread, with the settings that would settle it."""
        warn(about(self.name, fact), *choices, is_likely=is_likely)

    def _parsed(self, column: int, cells: Column) -> tuple[Floats, dict[int, str], str]:
        """The numbers, the texts that are none, and the decimal mark. Durations are in hours, and have no mark."""
        if holds_durations(cells):
            return *parse_durations(cells, self.headings[column]), ""
        mark = self._mark(column, cells)
        return *parse_column(cells, mark), mark

    def _mark(self, column: int, cells: Column) -> str:
        """The decimal mark: as given, as the column proves, as its neighbours prove, or as the separator implies."""
        if self.decimal:
            return self.decimal
        proven, doubtful = decimal_mark(cells)
        if doubtful is None:
            return proven or "."
        numeric = [other for other in self.columns if all(map(is_figure, other.sample))]
        nearby = {mark for other in numeric if (mark := decimal_mark(other)[0])}
        # Spreadsheets separate with semicolons just where the comma is the decimal mark.
        implied = {",": {"."}, ";": {","}}.get(self.separator or "", set())
        used = "." if "." in doubtful else ","
        if used == "." and not nearby and self.separator != ",":
            # Programs write every number with the same three decimals, and with any separator.
            uniform = self.separator != ";" and all("." in text for text in cells.sample)
            implied = {"."} if uniform else set()
        marks = nearby if nearby == {used} else nearby | implied
        if len(marks) != 1:
            index = next((i for i, text in enumerate(cells.written()) if text == doubtful), 0)
            raise AmbiguityError(
                f"{self.place(index, column)}: the {_MARKS[used]} in '{doubtful}' may mark decimals or thousands",
                *(Choice("decimal", mark, f"if it is {parse(doubtful, mark):g}") for mark in _MARKS),
            )
        (mark,) = marks
        if not nearby and (used, self.separator) != (".", ","):
            value = parse(doubtful, mark)
            self.note(
                table_notes.decimal_mark_guessed(cell=doubtful, value=value, other_mark="," if mark == "." else ".")
            )
        return mark

    def _number_error(self, index: int, column: int, text: str, mark: str) -> str:
        if not mark:
            return (
                f"{self.place(index, column)}: '{shortened(text)}' is not a duration like the others, such as 410:00:00"
            )
        remedy = "correct the cell"
        if not all(math.isnan(parse(text, each)) for each in _MARKS):
            remedy = f"the decimal mark of this column is a {_MARKS[mark]}"
        elif text.startswith("="):
            remedy = RECALCULATE
        elif re.fullmatch(r"[\d.,]+\s*[^\W\d]+", text):
            remedy = "keep units out of the cells"
        return f"{self.place(index, column)}: '{shortened(text)}' is not a number; {remedy}"
