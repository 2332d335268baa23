"""What every log shares: its settings, its headings, its counts, and the rule for the columns that it does not use."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, TooLargeError, suggestion
from robustrel.core.keys import Section
from robustrel.core.units import unit_in, unit_named
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import folded, heading_key, listing
from robustrel.tables.conversion import heads_units, units_held
from robustrel.tables.files.frame import Frame
from robustrel.tables.files.read import read_table
from robustrel.tables.life import vocabulary as words
from robustrel.tables.life.profile import Profile, column_named, profiles
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes, table_warnings

Headings: TypeAlias = Mapping[str, Sequence[str]]
"""For each role that a column can play, the headings that name it, the best first."""
Heading: TypeAlias = Annotated[str | None, Field(description="a column's heading, in quotes")]
Moment: TypeAlias = str | float | datetime.date | None

ASSET = ("asset", "asset id", "system", "vehicle", "machine", "serial", "id", "system id")
TIME = ("time", "age", "operating time", "hours", "days", "months", "years", "cycles", "km", "miles")
DATE = ("date", "timestamp", "datetime")
EVENT = ("event", "status", "action", "observation")
COMPONENT = ("component", "components", "part", "parts")

MOST_COUNTED = 1_000_000


class Suspicion(NamedTuple):
    """What an unused column could be, and the settings that would use it so."""

    finding: Statement
    choices: Sequence[Choice] = ()


def could_be(column: Profile, role: table_warnings.LogRole, *choices: Choice) -> Suspicion:
    """The suspicion that an unused column has this role."""
    return Suspicion(table_warnings.unused_column_could_be(column=column.heading, role=role), choices)


class FileSection(Section):
    """The keys that say how a log's file is read."""

    sheet: Annotated[str | int | None, Field(description="the name or number of a sheet")] = None
    encoding: Annotated[str | None, Field(description='an encoding, such as "cp1252"')] = None
    separator: Annotated[str | None, Field(description='one character, such as ";"')] = None
    decimal: Annotated[str | None, Field(description='"." or ","')] = None

    def read(self, path: Path | Frame, headings: Headings, *named: str) -> SourceTable:
        """The table in a file, whose header is told by the usual headings and by those that the user `named`."""
        expect = [*named, *(word for synonyms in headings.values() for word in synonyms)]
        return read_table(path, expect=expect, **{key: getattr(self, key) for key in FileSection.model_fields})


class LogSection(FileSection):
    """The keys that every log has besides."""

    time: Heading = None
    count: Heading = None
    unit_column: Heading = None
    ignore: Annotated[str | list[str] | None, Field(description="a heading, or a list of headings")] = None
    since: Annotated[Moment, Field(description="the date on which the records start, such as 2021-03-04")] = None
    date_order: Annotated[str | None, Field(description='"dmy", "mdy" or "ymd"')] = None


class Log:
    """A log's table, with each column in at most one role. `free` holds those that have none, and are not ignored.

    A role that is also a key of the section takes the column that the key names. With `lenient`, the keys may
    name the columns of another table.
    """

    def __init__(
        self, source: Path | Frame, section: LogSection, headings: Headings, time_unit: str, *, lenient: bool = False
    ) -> None:
        roles = (*headings, "count", "unit_column")
        named = {role: str(name) for role in roles if (name := getattr(section, role, None)) is not None}
        self.table = section.read(source, headings, *named.values())
        self.section, self.time_unit, self._all = section, time_unit, profiles(self.table)
        ignored = [section.ignore] if isinstance(section.ignore, str) else section.ignore or []
        aside = [self._named(str(name), lenient=True) for name in ignored]
        self.unmatched = [name for name, column in zip(ignored, aside, strict=True) if not column]
        self.columns = {role: column for role, name in named.items() if (column := self._named(name, lenient))}
        self.named = set(self.columns)
        self._guessed: list[Profile] = []
        if len(set(self.columns.values())) < len(self.columns):
            raise InputError("one column is named for two purposes; name another")
        self.free = [column for column in self._all if column not in (*aside, *self.columns.values())]
        for role, synonyms in headings.items():
            # Of several meters, such as `hours` and `km`, the one in the model's unit wins.
            for word in sorted(synonyms, key=lambda word: unit_named(word) not in (None, unit_named(time_unit))):
                self._claim_heading(role, heading_key(word))
        self.claim("unit_column", lambda c: heads_units(c.heading) and units_held(c.cells))

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Profile:
        return self.columns[role]

    def give(self, role: str, column: Profile | None) -> None:
        """Put a free column in a role, or none. The one that had the role is free again."""
        if former := self.columns.pop(role, None):
            self.free.append(former)
        if column:
            self.columns[role] = column
            self.free.remove(column)

    def claim(self, role: str, test: Callable[[Profile], object]) -> bool:
        """Fill an empty role if just one free column passes the test, and say whether it is filled."""
        if role not in self and len(found := [column for column in self.free if test(column)]) == 1:
            self.give(role, found[0])
            self._guessed += found
        return role in self

    def require(self, role: str, test: Callable[[Profile], object]) -> None:
        """Refuse a table without this role, offering the columns that pass the test, or else any that is free."""
        if role not in self:
            free = [column for column in self.free if not column.is_empty]
            fitting = list(filter(test, free)) or [c for c in self._guessed if not c.is_empty and test(c)]
            choices = [Choice(role, column.name, f"if it is '{column.heading}'") for column in (fitting or free)[:4]]
            cause = f"there is no column '{role}' among {listing(self.table.headings)}"
            raise AmbiguityError(cause if fitting else f"{cause}; add one", *choices)

    def meanings(self, role: str, events: Mapping[str, str]) -> tuple[list[str], Ints]:
        """The event that each distinct word stands for, empty if it is not known, and each row's place among them."""
        labels, places = self[role].cells.labels
        return [events.get(event_word(label), "") for label in labels], places

    def counts(self, groups: Ints | None = None) -> Floats:
        """How many things each row stands for. The rows of one of the `groups` must agree."""
        self.claim("count", lambda c: self._is_headed_count(c) and (groups is None or is_constant(c, groups)))
        if "count" not in self:
            return np.ones(len(self.table))
        index = self["count"].index
        counts = self.table.numbers(index)
        if groups is not None:
            shared = np.full(len(counts), np.nan)
            np.fmax.at(shared, groups, counts)
            self.table.refuse(
                counts < shared[groups], index, "{} differs from another row of the same name; correct it"
            )
            counts = shared[groups]
        counts = np.nan_to_num(counts, nan=1)
        self.table.refuse((counts < 0) | (counts % 1 != 0), index, "the count {} is no whole number; correct the cell")
        distinct = counts if groups is None else counts[np.unique(groups, return_index=True)[1]]
        if np.minimum(distinct, 1e15).sum() > max(MOST_COUNTED, len(counts)):
            raise TooLargeError(f"column '{self['count'].heading}' counts more than the limit of {MOST_COUNTED:,}")
        self.table.note(table_notes.column_counts_rows(column=self["count"].heading))
        return counts

    def note_columns(self) -> None:
        """Log which column has which role."""
        used = sorted(self.columns.items(), key=lambda item: item[1].index)
        self.table.note(table_notes.columns_read(columns=tuple(column.in_role(role) for role, column in used)))

    def warn_of_unused(self, suspect: Callable[[Profile], Suspicion | None], groups: Ints | None = None) -> None:
        """Warn of each unused column that could change the result; `suspect` adds what this kind of log knows."""
        if self.unmatched:
            self._named(self.unmatched[0], lenient=False)
        harmless = []
        for column in (c for c in self.free if not c.is_empty):
            if found := suspect(column) or self._suspect(column, groups):
                self.table.warn(found.finding, *found.choices, Choice("ignore", column.name, cases.PLAYS_NO_PART))
            else:
                harmless.append(column.heading)
        if harmless:
            self.table.note(table_notes.columns_not_used(columns=tuple(harmless)))

    def _suspect(self, column: Profile, groups: Ints | None) -> Suspicion | None:
        """What an unused column could be in any kind of log: units, a count, or the time."""
        time = self.columns.get("time")
        if "=formula" in column.texts:
            return Suspicion(table_warnings.unused_column_has_formulas(column=column.heading))
        held = units_held(column.cells) - {unit_named(self.time_unit)}
        if time and not time.is_dates and held and len(column.cells.sample[0]) > 1:
            return could_be(column, "units", Choice("unit_column", column.name, cases.ARE_UNITS_OF_TIMES))
        if "count" not in self and (column.could_count or self._is_headed_count(column)) and (column.given != 1).any():
            if groups is None or is_constant(column, groups):
                return could_be(column, "count", Choice("count", column.name, cases.COUNTS_ROWS))
            if column.given.min() < 5 or self._is_headed_count(column):
                return could_be(column, "count of events")
        timed = column.has_numbers and (column.words & words.TIME_WORDS or unit_in(column.heading))
        if not (time and timed) or "time" in self.named or column.is_repair_time or time.is_dates:
            return None
        if unit_in(time.heading) != (unit_named(self.time_unit) or "") and column.given.size == len(column.rows):
            return could_be(column, "time", Choice("time", column.name, cases.IT_IS))
        return None

    def _is_headed_count(self, column: Profile) -> bool:
        plain = column.key in words.COUNT - {"frequency", "freq"} or (column.key == "n" and column.could_count)
        return column.has_numbers and (plain or ("freq" not in column.key and column.counts_rows(self.table.headings)))

    def _claim_heading(self, role: str, key: str) -> None:
        found = [] if role in self else [column for column in self.free if column.key == key]
        if len(found) > 1:
            first, second = (f"{column.index + 1} ('{column.heading}')" for column in found[:2])
            settable = found[:4] if hasattr(self.section, role) else []
            choices = [Choice(role, column.name, f"to take {column.index + 1}") for column in settable]
            raise AmbiguityError(f"columns {first} and {second} have the same heading; rename one", *choices)
        if found:
            self.give(role, found[0])

    def _named(self, name: str, lenient: bool) -> Profile | None:
        index = column_named(self.table, name)
        if index is None and not lenient:
            hint = suggestion(name, self.table.headings) or f" among {listing(self.table.headings)}"
            raise InputError(f"there is no column '{name}'{hint}")
        return None if index is None else self._all[index]


def event_word(text: str) -> str:
    """An event's word as it is looked up."""
    return folded(text.replace("_", " ").replace("-", " "))


def holds_mostly(column: Profile, known: Callable[[str], object]) -> bool:
    """Whether at least half of a column's first cells are known words."""
    return not column.is_empty and 2 * sum(bool(known(text)) for text in column.cells.sample) >= len(
        column.cells.sample
    )


def is_constant(column: Profile, groups: Ints) -> bool:
    """Whether all rows of a group have the same cell, where they have one."""
    seen: dict[int, str] = {}
    pairs = zip(groups[column.rows].tolist(), column.texts, strict=True)
    return all(seen.setdefault(group, text) == text for group, text in pairs if text)


def is_label(column: Profile) -> bool:
    """Whether a column could name things: it has no gaps, and holds neither dates nor measurements."""
    return not column.is_dates and "" not in column.texts and (column.is_whole or not column.is_numbers)


def blank(column: Profile) -> Bools:
    """Which cells are empty."""
    labels, places = column.cells.labels
    return np.array([not label for label in labels], dtype=bool)[places]
