"""A table of text cells that knows where each came from."""

import re
from collections.abc import Sequence

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError
from robustrel.lifetime.reading.cells import Cells


def heading_key(heading: str) -> str:
    """A heading without case, spaces, punctuation and bracketed units."""
    return re.sub(r"[\W_]+", "", re.sub(r"\(.*?\)|\[.*?\]", "", heading).casefold())


class SourceTable:
    """The rows under a header. Errors name the row and column, and leave the file's name to the caller."""

    def __init__(self, headings: Sequence[str], columns: Sequence[Cells], rows: Ints, decimal: str | None) -> None:
        self.headings = tuple(headings)
        self._columns, self._rows, self._decimal = columns, rows, decimal

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *synonyms: str) -> int | None:
        """The column headed by the first synonym that heads one; case, spaces and bracketed units are ignored."""
        keys = [heading_key(heading) for heading in self.headings]
        return next((keys.index(key) for key in map(heading_key, synonyms) if key in keys), None)

    def texts(self, column: int) -> list[str]:
        """The trimmed cells of a column."""
        return list(self._columns[column].tolist())

    def numbers(self, column: int) -> Floats:
        """The numbers of a column, NaN where a cell is empty."""
        values, errors = self.numbers_or_errors(column)
        if errors:
            raise InputError(errors[min(errors)])
        return values

    def numbers_or_errors(self, column: int) -> tuple[Floats, dict[int, str]]:
        """As `numbers`, but an unreadable cell is NaN and its message comes back under its index."""
        values, errors = np.full(len(self), np.nan), {}
        for index, text in enumerate(self.texts(column)):
            plain = text.replace(",", ".") if self._decimal == "," else text
            if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain):
                values[index] = float(plain)
            elif text:
                errors[index] = f"{self.place(index, column)}: '{text}' is not a number"
        return values, errors

    def place(self, index: int, column: int | None = None) -> str:
        """Where a cell is, by the source's own row numbers."""
        row = f"row {self._rows[index]}"
        return row if column is None else f"{row}, column '{self.headings[column]}'"
