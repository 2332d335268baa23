"""Rows from delimited text."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from robustrel.core.errors import InputError, TooLargeError
from robustrel.tables.cells import is_figure
from robustrel.tables.files.body import check_extent, row_texts
from robustrel.tables.files.header import TOP_ROWS, find_header

_SEPARATORS = "\t;,|"
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_BLOCK = 2**18
_LONGEST_LINE = 2**20
_END = "\0"  # a last line, by which a quotation mark that is never closed shows
_NO_SEPARATOR = "\x1f"  # no text has it, so with this the reader leaves each line whole


def delimited(text: str, separator: str | None, expect: Collection[str]) -> tuple[Iterator[list[str]], str | None]:
    """The rows of the text and its separator, which is None for a single column."""
    if text.lstrip()[:1] in ("<", "{") and re.match(r"\s*(<[?!a-zA-Z]|\{\s*\")", text):
        raise InputError("this is HTML, XML or JSON, not a table; save it as CSV or xlsx")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text, separator = text[declared.end() - 1 :], separator or declared[1]
    check_extent(text.count("\n") - 1, 1)
    if separator is None:
        separator = _guess(text, expect)
    elif len(separator := _NAMES.get(separator.lower(), separator)) != 1 or separator in '"\n\r':
        raise InputError(f"separator must be one character, such as ',' or ';', or 'tab', not {separator!r}")
    return _rows(text, separator or _NO_SEPARATOR), separator


class _Fit(NamedTuple):
    """How well a separator suits a text. Fits are compared field by field, and the greatest wins."""

    expected_words: int
    splits_header_and_data: bool
    share_of_equal_rows: float
    splits_at_all: bool


def _guess(text: str, expect: Collection[str]) -> str | None:
    """The separator that splits the header, and the rows below it into as many cells. The earlier wins a tie."""
    start = len(text) - len(text.lstrip("\n"))
    sample = text[start : start + _BLOCK]
    candidates = [None, *(each for each in _SEPARATORS + " " if each in sample)]
    fits = {separator: fit for separator in candidates if (fit := _fit(sample, separator, expect))}
    return max(fits, key=fits.__getitem__, default=None)


def _fit(sample: str, separator: str | None, expect: Collection[str]) -> _Fit | None:
    """How the first rows look when split by a separator, or by none; None if that rules it out."""
    try:
        rows = [row_texts(row) for row in itertools.islice(_reader(sample, separator or _NO_SEPARATOR), TOP_ROWS)]
    except csv.Error:
        return None
    header = find_header(rows, expect)
    body = [row for row in rows[0 if header.row is None else header.row + 1 :] if any(row)]
    first = rows[header.row] if header.row is not None else body[0] if body else []
    equal = sum(len(row) == len(first) for row in body) / len(body) if body else 1.0
    if separator and len(first) < 2:
        return None
    # Spaces also stand between words and thousands, so they need stronger evidence.
    if separator == " " and (equal < 0.9 or not header.has_figures or _grouped_by_spaces(body)):
        return None
    splits_both = separator not in (None, " ") and header.row is not None and equal > 0
    return _Fit(header.score, splits_both, round(equal, 1), separator is not None)


def _grouped_by_spaces(rows: list[list[str]]) -> bool:
    """Whether each row is one number such as 12 500."""
    return all(re.fullmatch(r"\d{1,3}( \d{3})+([.,]\d+)?", " ".join(row)) for row in rows)


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    return itertools.chain.from_iterable(_blocks(text))


def _blocks(text: str) -> Iterator[io.StringIO]:
    # One StringIO for the whole text would hold four bytes for each character.
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _BLOCK + _LONGEST_LINE:
            raise TooLargeError(f"a line is longer than the limit of {_LONGEST_LINE // 2**20} MB; is this a table?")
        yield io.StringIO(text[start:end])
        start = end


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    # Without quotes, the only fault is a cell too long for csv, and so a line that is.
    is_plain = '"' not in text and not _has_long_line(text)
    return _reader(text, separator) if is_plain else _checked_rows(text, separator)


def _has_long_line(text: str) -> bool:
    """True of every text with a line over csv's limit on a cell, and of none whose lines are below half of that."""
    step = csv.field_size_limit() // 2
    return any(text.find("\n", start, start + step) < 0 for start in range(0, len(text) - step, step))


def _checked_rows(text: str, separator: str) -> Iterator[list[str]]:
    number = 0
    try:
        # A quote that is never closed swallows the rows after it, and this marker with them.
        reader = csv.reader(itertools.chain(_lines(text), [_END]), delimiter=separator, skipinitialspace=True)
        line = 0
        for number, row in enumerate(reader, 1):
            if reader.line_num > line + 1 and any(_swallows_rows(cell, separator, len(row)) for cell in row):
                raise InputError(f'row {number} has a quotation mark (") that is not closed; close or remove it')
            line = reader.line_num
            if row != [_END]:
                yield row
    except csv.Error:
        raise InputError(
            f'row {number + 1} has a cell of over {csv.field_size_limit():,} characters; is a quotation mark (") open?'
        ) from None


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted cell of several lines runs to the end of the file, or holds what look like whole rows."""
    lines = [row_texts(line.split(separator)) for line in cell.split("\n")[1:]]
    return _END in cell or (width > 1 and any(len(line) == width and any(map(is_figure, line)) for line in lines))
