"""Numbers as they are written in different countries."""

import math
import re
from contextlib import suppress

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.tables.cells import JOINT, Column

_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("−’\u00a0\u202f\u2009", "-'   ")
_OTHER_MARK = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    """What a number looks like with this decimal mark. The other mark, a space or an apostrophe may part thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]} ']\d{{3}})+"
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # Indian lakhs and crores, as in 12,34,567
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {mark: _grammar(mark) for mark in _OTHER_MARK}
_TO_PYTHON = {mark: str.maketrans(mark, ".", f"{other} '") for mark, other in _OTHER_MARK.items()}
_UNUSUAL = {mark: re.compile(rf"[^0-9{mark}eE+\-{JOINT}]") for mark in _OTHER_MARK}
_CELL_WITH_MARK = re.compile(rf"(?<![^{JOINT}])[^{JOINT}.,]*+[.,][^{JOINT}]*")


_DURATION = re.compile(r"(?:(\d+) ?(?:days?|d),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_GLANCE = 50  # the first cells, by which durations are told


def plain(text: str) -> str:
    """The text with full-width signs and typographic spaces as their ASCII forms."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def parse(text: str, mark: str) -> float:
    """The finite number that `text` is with this decimal mark, or else NaN."""
    text = plain(text)
    value = float(text.translate(_TO_PYTHON[mark])) if _GRAMMARS[mark].fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def decimal_mark(column: Column) -> tuple[str | None, str | None]:
    """The mark that a cell proves, as 2,5 or 1,234.5 do; failing that, a cell such as 1,234 that needs one."""
    doubtful = None
    if "." in (joined := plain(column.joined)) or "," in joined:
        for match in _CELL_WITH_MARK.finditer(joined):
            possible = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(match[0])]
            if len(possible) == 1:
                return possible[0], None
            doubtful = doubtful or (match[0] if possible else None)
    return None, doubtful


def parse_column(column: Column, mark: str) -> tuple[Floats, dict[int, str]]:
    """The numbers of a column, NaN where there is none, and the texts that are no number."""
    values, unread = None, {}
    if not _UNUSUAL[mark].search(column.joined):
        texts = Column(column.joined.replace(mark, "."), column.size).written()
        with suppress(ValueError):
            values = np.fromiter(map(float, [text or "nan" for text in texts]), float, column.size)
    if values is None or np.isinf(values).any():
        texts = column.written()
        values = np.fromiter((parse(text, mark) if text else math.nan for text in texts), float, column.size)
        unread = {index: texts[index] for index in np.flatnonzero(np.isnan(values)).tolist() if texts[index]}
    return values if column.values is None else np.where(np.isnan(column.values), values, column.values), unread


def holds_durations(column: Column) -> bool:
    """Whether most cells are spans such as 410:00:00."""
    first = column.sample[:_GLANCE]
    return 2 * sum(bool(_DURATION.fullmatch(text.strip("+<> "))) for text in first) > len(first)


def parse_durations(column: Column, heading: str) -> tuple[Floats, dict[int, str]]:
    """The spans of a column in hours, as `parse_column` gives numbers. 12:30 is 12.5, unless it is headed mm:ss."""
    in_minutes = bool(re.search(r"(?<![:\w])(?:mm?|min):s", heading.casefold()))

    def hours(text: str) -> float:
        if not (match := _DURATION.fullmatch(text)):
            return math.nan
        days, first, second, third = (float((part or "0").replace(",", ".")) for part in match.groups())
        return 24 * days + (first + second / 60 + third / 3600) / (60 if in_minutes and not match[4] else 1)

    labels, places = column.labels
    values = np.array(list(map(hours, labels)))[places]
    texts = {index: labels[places[index]] for index in np.flatnonzero(np.isnan(values)).tolist()}
    return values, {index: text for index, text in texts.items() if text}
