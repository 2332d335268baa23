"""Dates as people write them, as days since 1970."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import MISSING, Column, folded, unaccented
from robustrel.tables.source import SourceTable
from robustrel.tables.vocabulary import MONTHS
from robustrel.wording import table_warnings

LAST_SERIAL = 2958465
"""A spreadsheet's serial number of 9999-12-31."""

_EPOCH = datetime(1970, 1, 1)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_PART = r"(\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?"  # a number, or a month's name
_DATE = re.compile(
    rf"{_PART}([-/. ])[ ,]*{_PART}(?:\2|[.,]) *(\d{{1,4}})\.?"  # three parts, and the sign between them
    r"(?:[t ,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)? *(z|utc|[+-]\d\d(?::?\d\d)?)?)?"  # a time, and its zone
)
_YEAR = r"(?P<year>(?:18|19|20)\d\d)"
_PERIODS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:[-/ ](?P<month>\d\d?|[^\W\d]+))?",
        rf"(?P<month>\d\d?|[^\W\d]+\.?)[-/ ]{_YEAR}",
        r"(?P<month>[^\W\d]+)(?:-| ?')(?P<year>\d\d)",  # as a spreadsheet shows a month
    )
]
_BEHIND_UTC = re.compile(r":\d\d(?:\.\d+)? ?(?:[ap]m ?)?-(\d\d):?(\d\d)?$", re.IGNORECASE)
_DAYS_IN_YEAR = 365.25
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_SERIAL = re.compile(rf"[1-7]\d{{4}}(\.\d+)?|{LAST_SERIAL}")
_TWO_SMALL_NUMBERS = re.compile(r"\d\d?\D+\d\d?\D")  # either of the first two numbers could be the month
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", re.ASCII)
_NO_DATE = MISSING | {"", "-1"}
_LAST_OF_2099, _YEAR_2999 = 47481, 375_835  # databases write the first, or any day from the second on, for "not yet"
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896  # of the years 1 and 9999, which Python's dates span
_LONGEST_DATE = 60
_STAMP_LENGTH = len("2021-03-04T05:06:07")
_MANY = 5000  # distinct texts, from which it pays to read them in bulk
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def looks_like_date(text: str, *, compact: bool = False) -> bool:
    """Whether the text is a date in some order; `compact` admits 20210304."""
    return (compact or not text.isdigit()) and any(not math.isnan(day(text, order)) for order in _ORDERS)


def is_shaped_like_date(text: str) -> bool:
    """Whether it is a date or a month, or would be but for a word that is no month."""
    if looks_like_date(text) or (not text.isdigit() and period(text)):
        return True
    match = _DATE.fullmatch(folded(text)) if len(text) <= _LONGEST_DATE else None
    return bool(match and len(match[4]) == 4 and match[1].isdigit() and match[3].isalpha())


def period(text: str) -> tuple[float, float] | None:
    """The middle, in days since 1970, and the length of a bare year or a month."""
    plain = folded(text) if len(text) <= _LONGEST_DATE else ""
    if not (match := next(filter(None, (each.fullmatch(plain) for each in _PERIODS)), None)):
        return None
    year = _year(match["year"])
    if not match["month"]:
        return float(round((year + 0.5 - 1970) * _DAYS_IN_YEAR)), _DAYS_IN_YEAR
    try:
        month = _month(match["month"].rstrip("."))
        return (datetime(year, month, 1) - _EPOCH).days + 15.0, _DAYS_IN_YEAR / 12
    except ValueError:
        return None


def period_lengths(cells: Column) -> Floats:
    """For each cell, the days that it spans if it is a bare year or a month, and else 0."""
    labels, places = cells.labels
    return np.array([(period(label) or (0.0, 0.0))[1] for label in labels])[places]


def today() -> float:
    """The last moment, in days since 1970, that has come in some time zone or will today."""
    return float((datetime.now() - _EPOCH).days + 2)


def days_behind_utc(cells: Column) -> float:
    """By how much the cells' own day can end after that of UTC."""
    zones = filter(None, map(_BEHIND_UTC.search, cells.ends(_MANY).written()))
    return max((int(zone[1]) / 24 + int(zone[2] or 0) / 1440 for zone in zones), default=0.0)


def day(text: str, order: str) -> float:
    """Days since 1970, or NaN. `order` counts only where the text itself does not settle it."""
    if len(text) > _LONGEST_DATE:
        return math.nan
    if text[4:5] == "-" == text[7:8]:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            return (moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or timedelta())) / timedelta(1)
    match = _DATE.fullmatch(_COMPACT.sub(r"\1-\2-\3", text) if len(text) == 8 else folded(text))
    if not match:
        return math.nan
    first, _, second, third, hour, minute, seconds, half, zone = match.groups()
    if not first.isdigit():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif not second.isdigit() and order != "ymd":
        order = "dmy"
    parts = dict(zip(order, (first, second, third), strict=True))
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        return math.nan
    try:
        year, month = _year(parts["y"]), _month(parts["m"])
        moment = datetime(year, month, int(parts["d"]), _hour(hour, half), int(minute or 0))
    except ValueError:
        return math.nan
    return (moment - _EPOCH + timedelta(minutes=-_minutes_ahead(zone), seconds=float(seconds or 0))) / timedelta(1)


def read_dates(table: SourceTable, columns: Sequence[int], order: str) -> tuple[list[Floats], str]:
    """The days of each column, and the order of day and month that all cells allow.

    An empty cell is NaN, and so is what databases write for "not yet": -1, or a day such as 9999-12-31. A bare
    year or a month stands for its middle.
    """
    labelled = [table.columns[column].labels for column in columns]
    orders = _possible_orders([text for labels, _ in labelled for text in labels], order)
    # Each column's distinct texts are read in each order, and the order with the fewest unreadable ones wins.
    readings = {each: [_days(labels, each, table.serial_1970) for labels, _ in labelled] for each in orders}
    faults = {each: sum(int(np.isnan(days).sum()) for days in found) for each, found in readings.items()}
    best, *rivals = [each for each in readings if faults[each] == min(faults.values())]
    for column, (_, codes), days in zip(columns, labelled, readings[best], strict=True):
        how = f" with the {_ORDERS[best]}" if order or len(readings) > 1 else ""
        table.refuse(np.isnan(days)[codes], column, f"'{{}}' is not a date{how}; write it like 2021-03-04")
    for place, column in enumerate(columns):
        _check_orders_agree(table, column, {each: readings[each][place] for each in (best, *rivals)})
    dated = [
        _in_the_past(table, column, np.where((days >= _YEAR_2999) | (np.floor(days) == _LAST_OF_2099), np.nan, days))
        for column, days in zip(columns, readings[best], strict=True)
    ]
    return [days[codes] for days, (_, codes) in zip(dated, labelled, strict=True)], best if len(orders) > 1 else order


def _in_the_past(table: SourceTable, column: int, days: Floats) -> Floats:
    """The days of a column's distinct texts, with each two-digit year that has not come yet put a century back."""
    labels = table.columns[column].labels[0]
    early = [place for place in np.flatnonzero(days > today()).tolist() if not re.search(r"\d{4}", labels[place][:12])]
    for place in early:
        moment = _EPOCH + timedelta(days[place])
        days[place] -= (datetime(moment.year, moment.month, 1) - datetime(moment.year - 100, moment.month, 1)).days
    if early:
        table.warn(
            table_warnings.two_digit_years_put_in_the_past(
                column=table.headings[column], cell=labels[early[0]], read_as=shown(days[early[0]])
            )
        )
    return days


def warn_of_future(table: SourceTable, column: int, is_future: Bools, *, not_yet: bool) -> None:
    """Name the first of some dates that lie ahead. They were read as they stand, or else as `not_yet` having come."""
    if is_future.any():
        row = int(is_future.argmax())
        table.warn(
            table_warnings.dates_lie_in_the_future(
                place=table.place(row, column),
                cell=table.columns[column].text(row),
                count=int(is_future.sum()),
                read_as_not_yet=not_yet,
            )
        )


def _check_orders_agree(table: SourceTable, column: int, days_by_order: Mapping[str, Floats]) -> None:
    """Refuse a column in which orders that fit equally well give different days for one of its distinct texts."""
    labels, codes = table.columns[column].labels
    first, *others = days_by_order.values()
    for other in others:
        if (differs := first != other).any():
            row = int(differs[codes].argmax())
            label = codes[row]
            raise AmbiguityError(
                f"{table.place(row, column)}: the date '{labels[label]}' is ambiguous, and no other date "
                "shows whether the day or the month comes first",
                *(Choice("date_order", each, f"if it is {shown(days[label])}") for each, days in days_by_order.items()),
            )


def single_date(text: str, order: str, key: str) -> float:
    """The day of a date that was given as a setting."""
    found = {value for each in ([order] if order else ["dmy", "mdy"]) if not math.isnan(value := day(text, each))}
    if len(found) != 1:
        raise InputError(f"{key} must be a date like 2021-03-04, not '{text}'")
    return found.pop()


def shown(days: float) -> str:
    """A day for people, such as 4 Mar 2021."""
    year, month, number = map(int, iso_date(days).split("-"))
    return f"{number} {_MONTHS[month - 1].title()} {year}"


def iso_date(days: float) -> str:
    """A day as a setting takes it, such as 2021-03-04."""
    return (_EPOCH + timedelta(min(max(days, _FIRST_DAY), _LAST_DAY))).date().isoformat()


def _possible_orders(texts: list[str], order: str) -> list[str]:
    """The orders in which to try these dates: the one given, or else all that their form allows."""
    open_to_doubt = list(filter(_TWO_SMALL_NUMBERS.match, texts))
    if order or not open_to_doubt:
        return [order or "dmy"]
    # Year-first dates with two-digit years are written with hyphens; nobody puts the month first between points.
    if all(re.match(r"\d\d-\d\d-\d\d(?!\d)", text) for text in open_to_doubt):
        return ["dmy", "mdy", "ymd"]
    return ["dmy"] if all(re.match(r"\d\d?\.", text) for text in open_to_doubt) else ["dmy", "mdy"]


def _days(texts: list[str], order: str, serial_1970: int) -> Floats:
    """The day of each text: infinite where there is none, and NaN where it cannot be read."""

    def in_one_piece(text: str) -> float:
        if text.casefold() in _NO_DATE:
            return math.inf
        # A spreadsheet shows a date as its serial number once the cell has lost its format.
        found = float(text) - serial_1970 if _SERIAL.fullmatch(text) else day(text, order)
        return (period(text) or (found,))[0] if math.isnan(found) else found

    date = functools.cache(lambda text: day(text.rstrip("Tt ,"), order))
    clock = functools.cache(lambda text: day(f"1970-01-01 {text.strip()}", order))

    def in_parts(text: str) -> float:
        """Read the date and the time of day apart: a million time stamps have few of either, so both are cached."""
        hour = text.find(":") - 2
        found: float = date(text[:hour]) + clock(text[hour:]) if hour > 0 else math.nan
        return in_one_piece(text) if math.isnan(found) else found

    days = _stamps(texts, clock) if len(texts) > _MANY else np.full(len(texts), np.nan)
    rest = np.flatnonzero(np.isnan(days)).tolist()
    days[rest] = [(in_parts if len(texts) > _MANY else in_one_piece)(texts[index]) for index in rest]
    return days


def _stamps(texts: list[str], clock: Callable[[str], float]) -> Floats:
    """The days of those texts that are ISO time stamps, all at once; NaN for the others."""
    is_stamp = np.fromiter(map(bool, map(_STAMP.match, texts)), bool, len(texts))
    stamps, days = list(itertools.compress(texts, is_stamp.tolist())), np.full(len(texts), np.nan)
    with suppress(ValueError):
        seconds = np.array([text[:_STAMP_LENGTH] for text in stamps], dtype="datetime64[s]").astype(float)
        days[is_stamp] = seconds / 86400 + [clock("00:00:00" + text[_STAMP_LENGTH:]) for text in stamps]
    return days


def _month(text: str) -> int:
    """Its number, or 0 for a word that is no month's name or the start of one."""
    return int(text) if text.isdigit() else MONTHS.get(unaccented(text), 0)


def _year(text: str) -> int:
    """Two digits follow the POSIX rule: 69 to 99 are in the 1900s, and the rest in the 2000s."""
    year = int(text)
    return year if len(text) == 4 else year + (1900 if year >= 69 else 2000)


def _hour(text: str | None, half: str | None) -> int:
    """The hour from 0 to 23. `half` is "am" or "pm", if either was written."""
    hour = int(text or 0)
    return hour % 12 + (12 if half == "pm" else 0) if half else hour


def _minutes_ahead(zone: str | None) -> int:
    """How far a zone such as +01:00 is ahead of UTC."""
    if not zone or zone[0] not in "+-":
        return 0
    minutes = int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0)
    return minutes if zone[0] == "+" else -minutes
