"""Finding the header among the first rows of a table."""

import itertools
import re
import statistics
from collections.abc import Collection, Sequence
from typing import NamedTuple

from robustrel.tables.cells import MISSING, heading_key, is_figure
from robustrel.tables.files.likeness import is_among_records, kind

TOP_ROWS = 200
"""The header is looked for in this many rows."""

_CONVINCING_WORDS = 2  # so many expected headings make a header of a row amid data; a row with values needs one more


class Header(NamedTuple):
    """The header's index among the rows, or None if data come first, and how many expected words it has."""

    row: int | None
    score: int
    has_figures: bool


class _Rank(NamedTuple):
    """How well a row would serve as the header. Ranks are compared field by field, and the greatest wins."""

    is_wide_enough: bool
    expected_words: int
    is_unlike_data: bool
    width_if_expected: int
    stands_on_data: bool
    width: int
    earliness: int


def find_header(rows: Sequence[Sequence[str]], expect: Collection[str]) -> Header:
    """The row of words that has most of the expected headings, and neither stands amid data nor looks like them."""
    top = _TopRows(rows)
    if (triangle := top.triangle_header()) is not None:
        return Header(triangle, _CONVINCING_WORDS, True)
    expected = {heading_key(word) for word in expect}
    candidates = [(rank, place) for place in range(len(top.rows)) if (rank := top.rank(place, expected))]
    for rank, place in sorted(candidates, reverse=True):
        if not is_among_records(top.rows, place):
            return Header(top.indices[place], rank.expected_words, bool(top.values_below(place)))
    return Header(None, 0, any(top.values))


class _TopRows:
    """The first rows of a table, less the blank ones. A `place` counts these, and `indices` has each one's own."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        self._all = rows
        self.indices = [index for index, row in enumerate(rows) if any(row)]
        self.rows = [rows[index] for index in self.indices]
        self._widths = [sum(map(bool, row)) for row in self.rows]
        self._figures = [frozenset(i for i, cell in enumerate(row) if is_figure(cell)) for row in self.rows]
        self.values = [
            figures | {i for i, cell in enumerate(row) if cell and i not in figures and kind(cell) == "date"}
            for row, figures in zip(self.rows, self._figures, strict=True)
        ]
        """For each row, the columns in which it has a figure, or a date with a month's name."""

    def triangle_header(self) -> int | None:
        """The index of a warranty triangle's header, which alone may be made of numbers. No data come before it."""
        for place, (row, following) in enumerate(itertools.pairwise(self.rows)):
            if self._figures[place] and _heads_periods(row, following):
                return self.indices[place]
            if len(self._figures[place]) > 1:
                break
        return None

    def values_below(self, place: int) -> frozenset[int]:
        """The columns with values in the next row that has any."""
        return next((each for each in self.values[place + 1 :] if each), frozenset())

    def rank(self, place: int, expected: set[str]) -> _Rank | None:
        """None if the row looks like data or stands amid them, with too few `expected` headings to outweigh that."""
        row, width, index = self.rows[place], self._widths[place], self.indices[place]
        words = len({heading_key(cell) for cell in row if cell} & expected)
        if self._holds_values(place):
            if words <= _CONVINCING_WORDS:
                return None
        elif words < _CONVINCING_WORDS and self._is_amid_data(place):
            return None
        is_wide = width >= len(self.values_below(place)) and 2 * width >= statistics.median_low(self._widths[place:])
        return _Rank(
            is_wide_enough=is_wide,
            expected_words=words,
            is_unlike_data=not _is_record(row, self._all[index + 1 :]),
            width_if_expected=width if words else 0,
            stands_on_data=is_wide and any(self.values[place + 1 : place + 2]),
            width=width,
            earliness=-index,
        )

    def _holds_values(self, place: int) -> bool:
        """Dates with a month's name are data too, except where they head columns of numbers."""
        heads_numbers = any(self.values[place] & each for each in self._figures[place + 1 : place + 2])
        return bool(self._figures[place] or (self.values[place] and not heads_numbers))

    def _is_amid_data(self, place: int) -> bool:
        """Whether there are figures above the row, and below it either none or just the same columns of them."""
        above, below = [each for each in range(place) if self._figures[each]], self.values_below(place)
        alike = (self.values[each] == below and 2 * self._widths[each] > self._widths[place] for each in above)
        return bool(above) and (not below or any(alike))


def _heads_periods(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a word over a number is followed by dates or by 1, 2, 3, as in the header of a warranty triangle."""
    first = next(place for place, cell in enumerate(row) if is_figure(cell))
    periods = [cell for cell in row[first:] if is_figure(cell)]
    counted = periods == [str(number) for number in range(1, len(periods) + 1)]
    dated = all(re.match(r"\d+[-/]\d|\d+\.\d+\.\d|[34]\d{4}$", cell) for cell in periods)
    if len(periods) < 3 or not (counted or dated) or not 0 < first < len(below):
        return False
    return row[first - 1].casefold() not in MISSING | {""} and is_figure(below[first - 1])


def _is_record(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row of words is data with no readable number: it marks a gap, or shares a word with later rows."""
    shared = (
        cell and cell == other for later in below[:20] if later != row for cell, other in zip(row, later, strict=False)
    )
    return any(cell.casefold() in MISSING for cell in row) or any(shared)
