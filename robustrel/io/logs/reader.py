"""What every log shares: its settings, how it is opened, its counts, and what its unused columns could be."""

import datetime
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from pydantic import Field

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import TooLargeError
from robustrel.core.keys import Section
from robustrel.core.units import unit_in, unit_named
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice
from robustrel.tables.asking import read_asking_once
from robustrel.tables.columns import Columns
from robustrel.tables.conversion import units_held
from robustrel.tables.doubts import Suspicion, warn_of_doubts
from robustrel.tables.files.frame import Frame
from robustrel.tables.files.read import read_table
from robustrel.tables.profile import Profile
from robustrel.tables.roles import ROLES
from robustrel.tables.selection import RowFilter, check_columns, filters_of, selected
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes

Heading: TypeAlias = Annotated[str | None, Field(description="a column's heading, in quotes")]
Moment: TypeAlias = str | float | datetime.date | None
RowValues: TypeAlias = Annotated[
    dict[str, Any] | None, Field(description='columns with values, as in { Status = "Cancelled" }')
]

MOST_COUNTED = 1_000_000


class FileSection(Section):
    """The keys that say how a log's file is read."""

    sheet: Annotated[str | int | None, Field(description="the name or number of a sheet")] = None
    encoding: Annotated[str | None, Field(description='an encoding, such as "cp1252"')] = None
    separator: Annotated[str | None, Field(description='one character, such as ";"')] = None
    decimal: Annotated[str | None, Field(description='"." or ","')] = None


class LogSection(FileSection):
    """The keys that every log has besides."""

    time: Heading = None
    count: Heading = None
    unit_column: Heading = None
    ignore: Annotated[str | list[str] | None, Field(description="a heading, or a list of headings")] = None
    since: Annotated[Moment, Field(description="the date on which the records start, such as 2021-03-04")] = None
    date_order: Annotated[str | None, Field(description='"dmy", "mdy" or "ymd"')] = None
    keep: RowValues = None
    skip: RowValues = None

    @property
    def ignored(self) -> list[str]:
        """The columns that play no part."""
        return [self.ignore] if isinstance(self.ignore, str) else list(map(str, self.ignore or []))


Log: TypeAlias = Columns[LogSection]
_Section = TypeVar("_Section", bound=LogSection)
_Read = TypeVar("_Read")


def read_with(section: _Section, read: Callable[[_Section], _Read]) -> _Read:
    """What `read` gives with these settings. All that it has to ask is asked at once."""
    given = {key: getattr(section, key) for key in section.model_fields_set}
    return read_asking_once(lambda options: read(section.model_copy(update=options)), given)


def whole_table(source: Path | Frame, section: LogSection, roles: Sequence[str]) -> SourceTable:
    """The table in a file, whose header is told by the headings of these `ROLES` and by those that the user named."""
    expect = [*_named(section, roles).values(), *(heading for role in roles for heading in ROLES[role].headings)]
    return read_table(source, expect=expect, **{key: getattr(section, key) for key in FileSection.model_fields})


def open_log(source: Path | Frame, section: LogSection, roles: Sequence[str], time_unit: str) -> Log:
    """The wanted rows of a log, with each of these `ROLES` filled if the user or a whole heading names its column."""
    table, filters = whole_table(source, section, roles), filters_of(section.keep, section.skip)
    check_columns(filters, [table])
    log = log_of(table, section, roles, time_unit, filters)
    for role in roles:
        log.claim_heading(role)
    log.claim_named("unit of measure")
    return log


def log_of(
    table: SourceTable,
    section: LogSection,
    roles: Sequence[str],
    time_unit: str,
    filters: Sequence[RowFilter],
    *,
    lenient: bool = False,
) -> Log:
    """The rows that the filters leave, with only the columns that the user has named in their roles."""
    named = _named(section, roles)
    return Columns(selected(table, filters), section, named, section.ignored, time_unit=time_unit, lenient=lenient)


def _named(section: LogSection, roles: Sequence[str]) -> dict[str, str]:
    keys = (*(ROLES[role].setting for role in roles), "count", "unit_column")
    return {key: str(name) for key in keys if (name := getattr(section, key, None)) is not None}


def counts(log: Log, groups: Ints | None = None) -> Floats:
    """How many things each row stands for. The rows of one of the `groups` must agree."""
    headed = [c for c in log.free if _is_headed_count(log, c) and (groups is None or is_constant(c, groups))]
    if not log.claim("count", lambda column: [column] == headed):
        return np.ones(len(log.table))
    table, column = log.table, log["count"]
    found = table.numbers(column.index)
    if groups is not None:
        shared = np.full(len(found), np.nan)
        np.fmax.at(shared, groups, found)
        table.refuse(found < shared[groups], column.index, "{} differs from another row of the same name; correct it")
        found = shared[groups]
    found = np.nan_to_num(found, nan=1)
    table.refuse((found < 0) | (found % 1 != 0), column.index, "the count {} is no whole number; correct the cell")
    distinct = found if groups is None else found[np.unique(groups, return_index=True)[1]]
    if np.minimum(distinct, 1e15).sum() > max(MOST_COUNTED, len(found)):
        raise TooLargeError(f"column '{column.heading}' counts more than the limit of {MOST_COUNTED:,}")
    table.note(table_notes.column_counts_rows(column=column.heading))
    return found


def close_log(log: Log, suspect: Callable[[Profile], Suspicion | None], groups: Ints | None = None) -> None:
    """Tell which column had which role, and warn of the doubtful ones. `suspect` adds what this kind of log knows."""
    for fact in log.account():
        log.table.note(fact)
    warn_of_doubts(log, lambda column: suspect(column) or _suspect(log, column, groups))


def _suspect(log: Log, column: Profile, groups: Ints | None) -> Suspicion | None:
    """What an unused column could be in any kind of log: units, a count, or the time."""
    time = log.taken.get("time")
    held = units_held(column.cells) - {unit_named(log.time_unit)}
    if time and not time.is_dates and held and len(column.cells.sample[0]) > 1:
        return Suspicion("units", [Choice("unit_column", column.name, cases.ARE_UNITS_OF_TIMES)], is_likely=True)
    if column.names_something_else:
        return None
    is_headed = _is_headed_count(log, column)
    if "count" not in log and (column.could_count or is_headed) and (column.given != 1).any():
        if groups is None or is_constant(column, groups):
            return Suspicion("count", [Choice("count", column.name, cases.COUNTS_ROWS)])
        if is_headed:
            return Suspicion("count of events")
    timed = column.has_numbers and (column.words & words.TIME_WORDS or unit_in(column.heading))
    if not (time and timed) or "time" in log.named or column.is_repair_time or time.is_dated:
        return None
    if unit_in(time.heading) != (unit_named(log.time_unit) or "") and column.given.size == len(column.rows):
        return Suspicion("time", [Choice("time", column.name, cases.IT_IS)])
    return None


def _is_headed_count(log: Log, column: Profile) -> bool:
    """In a log, a frequency is how often work is due."""
    is_plain = column.key in words.COUNT or (column.key == "n" and column.could_count)
    is_counted = is_plain or column.counts_rows(log.table.headings)
    return column.has_numbers and is_counted and not column.words & words.HOW_OFTEN


def is_constant(column: Profile, groups: Ints) -> bool:
    """Whether all rows of a group have the same cell, where they have one."""
    seen: dict[int, str] = {}
    pairs = zip(groups[column.rows].tolist(), column.texts, strict=True)
    return all(seen.setdefault(group, text) == text for group, text in pairs if text)


def blank(column: Profile) -> Bools:
    """Which cells are empty."""
    labels, places = column.cells.labels
    return np.array([not label for label in labels], dtype=bool)[places]
