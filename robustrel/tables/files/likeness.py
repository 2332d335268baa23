"""Whether a row is one of a table's records, judged by the kinds of its cells and not by their words."""

import functools
import re
from collections.abc import Sequence
from typing import Literal

from robustrel.tables.cells import MISSING, is_figure
from robustrel.tables.dates import looks_like_date

_NEAR = 20


@functools.lru_cache(4096)
def kind(cell: str) -> Literal["", "word", "name", "number", "date"]:
    """What a cell holds: nothing, words alone, a name with a digit in it, a number or a date."""
    if not re.search(r"\d", cell):
        return "word" if cell and cell.casefold() not in MISSING else ""
    return "date" if looks_like_date(cell) else "number" if is_figure(cell) else "name"


def is_among_records(rows: Sequence[Sequence[str]], place: int) -> bool:
    """Whether one of some rows, none of them blank, is too like its neighbours to be their header."""
    row, above, below = rows[place], rows[:place], rows[place + 1 : place + 1 + _NEAR]
    near = [*above[-_NEAR:], *below]
    if _has_values(row):
        return any(_has_same_kinds(row, other) for other in near)
    # A row of words under nothing but short titles, or under data, is a header.
    if not any(2 * _width(other) > _width(row) and not _has_values(other) for other in above):
        return False
    if any(map(_has_values, near)):
        # It has gaps just where the records have their numbers and dates.
        return any(_has_values(other) and _has_same_kinds(row, other) for other in below or near)
    # The table has words alone, so a record shows by a name such as P-101, or by a cell that recurs.
    like = [other for other in near if other != row and _has_same_kinds(row, other)]
    named = bool(like) and "name" in map(kind, row)
    return named or any(
        _share_a_cell(each, other) for each in (row, above[-1]) for other in like if _has_same_kinds(row, each)
    )


def records_among(titles: Sequence[Sequence[str]], body: Sequence[Sequence[str]]) -> list[int]:
    """The places of the rows above a header that look like those under it."""

    def is_like(row: Sequence[str], other: Sequence[str]) -> bool:
        # A label and its value make a title, unless the table is no wider.
        wide = _width(row) >= min(3, _width(other))
        return wide and _has_same_kinds(row, other) and (_has_values(row) or _share_a_cell(row, other))

    return [place for place, row in enumerate(titles) if any(is_like(row, other) for other in body[:_NEAR])]


def _width(row: Sequence[str]) -> int:
    return sum(bool(kind(cell)) for cell in row if cell)


def _has_values(row: Sequence[str]) -> bool:
    return any(kind(cell) in ("number", "date") for cell in row)


def _has_same_kinds(row: Sequence[str], other: Sequence[str]) -> bool:
    """Whether a row has the other's kinds of cell, with gaps for at most half of them."""
    same = all(kind(cell) in ("", kind(other[i]) if i < len(other) else "") for i, cell in enumerate(row))
    return same and 2 * _width(row) >= _width(other) > 0


def _share_a_cell(row: Sequence[str], other: Sequence[str]) -> bool:
    return row != other and any(a == b and kind(a) for a, b in zip(row, other, strict=False))
