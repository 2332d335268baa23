"""What a column's heading and first cells suggest that it holds."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Container
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.units import unit_in, unit_named
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import MISSING, Column, folded, heading_key, heading_words, is_figure, unaccented
from robustrel.tables.dates import day, is_shaped_like_date, period
from robustrel.tables.numbers import holds_durations, parse_column, parse_durations
from robustrel.tables.source import SourceTable
from robustrel.wording.table_notes import ColumnRole

OPEN = MISSING | {"inf", "+inf", "infinity", "∞", "open"}
"""What stands for the missing end of an interval."""

JUDGED = 5000
"""A longer column is judged by this many of its first and last cells."""

_MOST_CODES = 12  # distinct values of a status
_GLANCE = 50  # the first cells, by which dates and tags are told


def code_of(text: str) -> str:
    """A status in the form in which it is looked up: "1.0" is "1", and "Right-censored" is "rightcensored"."""
    plain = unaccented(folded(text))
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", plain):
        return f"{float(plain.replace(',', '.')) + 0:.15g}"  # adding 0 makes "-0" into "0"
    return re.sub(r"[\W_]+", "", plain) or plain


def fate_of(text: str) -> words.Fate | None:
    """What a cell says of a unit, if it is one of the known status words."""
    return words.FATES.get(code_of(text))


def is_spared(text: str, *, surely: bool = False) -> bool:
    """Whether a cell's words say, or may say, that the unit did not fail."""
    return says(text, words.SPARED) or (not surely and says(text, words.MAYBE_SPARED))


def says(text: str, stems: re.Pattern[str]) -> bool:
    """Whether one of a text's words starts with one of these stems."""
    return bool(stems.search(" ".join(heading_words(text))))


def _parts_of(word: str) -> tuple[str, ...]:
    """A word, or the two known ones that it runs together."""
    cuts = range(2, len(word) - 1) if len(word) > 4 and word not in words.KNOWN_WORDS | words.TIME else ()
    pairs = ((word[:cut], word[cut:]) for cut in cuts)
    return next((pair for pair in pairs if words.KNOWN_WORDS.issuperset(pair) and max(map(len, pair)) > 3), (word,))


@dataclass(frozen=True, eq=False)
class Profile:
    """One column of a table."""

    index: int
    heading: str
    cells: Column
    name: str
    """What names it in a setting: its heading, or its number if another has the same."""
    marks: str = ".,"
    """The decimal marks that it may have, the likelier first."""

    @cached_property
    def key(self) -> str:
        """The heading as it is looked up."""
        return heading_key(self.heading)

    @cached_property
    def words(self) -> frozenset[str]:
        """The words of the heading."""
        return frozenset(self._words_in_order)

    @cached_property
    def _words_in_order(self) -> list[str]:
        return [part for word in heading_words(self.heading) for part in _parts_of(word)]

    @cached_property
    def stem(self) -> str:
        """The heading without words such as "time" and "date": "lower" for "Lower inspection time"."""
        kept = [word for word in self._words_in_order if word not in words.FILLERS]
        ends_in_unit = len(kept) > 1 and unit_named(kept[-1])
        return "".join(kept[:-1] if ends_in_unit else kept)

    @cached_property
    def is_empty(self) -> bool:
        """Whether no cell has anything in it."""
        return not self.cells.sample

    @cached_property
    def is_dates(self) -> bool:
        """Whether most cells are dates or months."""
        return 2 * sum(map(is_shaped_like_date, self._filled[:_GLANCE])) > len(self._filled[:_GLANCE])

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates, be they in digits alone under a heading that says so."""
        if self.is_dates or self.is_empty or not self.words & (words.DATE_WORDS - words.TIME_WORDS - {"month", "year"}):
            return self.is_dates
        is_compact = all(len(text) == 8 and not np.isnan(day(text, "ymd")) for text in self.cells.sample[:_GLANCE])
        return is_compact or self.is_serial_dates

    @cached_property
    def typical_moment(self) -> float | None:
        """The middle of its first dates, in days since 1970, or else of its numbers. It puts columns in order."""
        values = self.given
        if self.is_dates or self.is_years:
            texts = self.cells.sample[:_GLANCE]
            values = np.array([(period(text) or (np.fmin(day(text, "dmy"), day(text, "mdy")),))[0] for text in texts])
        return float(np.median(known)) if (known := values[~np.isnan(values)]).size else None

    @property
    def is_serial_dates(self) -> bool:
        """Whether the numbers could be a spreadsheet's serial dates, from 1927 to 2119."""
        return bool(self.given.size and self.given.min() > 10_000 and self.given.max() < 80_000)

    @cached_property
    def is_durations(self) -> bool:
        """Whether most cells are spans such as 410:00:00."""
        return holds_durations(self.cells)

    @cached_property
    def is_label(self) -> bool:
        """Whether it could name things: it holds neither dates nor measurements, and few gaps."""
        has_few_gaps = 2 * self.texts.count("") < len(self.texts)
        return not self.is_dates and has_few_gaps and (self.is_whole or not self.has_numbers or not self.given.size)

    @cached_property
    def names_something_else(self) -> bool:
        """Whether the heading names what no role holds, such as a cost, a warranty or the next inspection."""
        is_moment = self.is_dated or self.is_years or self.is_empty
        of_failure = self.words & (words.FAILURE_WORDS | words.FAULT_WORDS)
        other_date = is_moment and self.words & (words.OTHER_DATES | words.ORIGIN_WORDS) and not of_failure
        return bool(self.words & words.OTHER_QUANTITIES or other_date or (self.has_numbers and self.is_measure))

    def labels_in(self, chosen: Bools) -> list[str]:
        """The distinct texts of the judged `rows` that are among the table's `chosen` ones, in their order."""
        return list(dict.fromkeys(itertools.compress(self.texts, chosen[self.rows])))

    def holds_mostly(self, codes: Container[str]) -> bool:
        """Whether at least half of its first cells are among these `code_of` some words."""
        known = sum(count for text, count in Counter(self.cells.sample).items() if code_of(text) in codes)
        return not self.is_empty and 2 * known >= len(self.cells.sample)

    @cached_property
    def is_numbers(self) -> bool:
        """Whether at least half of the filled cells are numbers. An empty column passes; see `has_numbers`."""
        return (2 * sum(map(is_figure, self._filled)) >= len(self._filled) or self.is_durations) and not self.is_dates

    @property
    def has_numbers(self) -> bool:
        """Whether it is a column of numbers with some in it."""
        return self.is_numbers and not self.is_empty

    @cached_property
    def codes(self) -> frozenset[str] | None:
        """The distinct values, with "" for an empty cell, if they are as few as a status has."""
        if len(set(self.cells.sample)) > 4 * _MOST_CODES or len(self.cells.labels[0]) > 1000:
            return None
        distinct_texts, _ = self.cells.labels
        codes = frozenset(map(code_of, distinct_texts))
        return codes if len(codes) <= _MOST_CODES else None

    @cached_property
    def is_flags(self) -> bool:
        """Whether the values are 0 and 1, or true and false."""
        values = (self.codes or frozenset()) - {""}
        return bool(values) and values <= {"0", "1", *words.TRUTHS}

    @cached_property
    def fates(self) -> frozenset[str]:
        """The status words among the values."""
        texts = self.cells.sample if self.codes is None else self.codes
        return frozenset(map(code_of, texts)) & words.FATES.keys()

    @cached_property
    def rows(self) -> Ints:
        """The rows by which the column is judged."""
        size, half = self.cells.size, JUDGED // 2
        return np.arange(size) if size <= JUDGED else np.concatenate([np.arange(half), np.arange(size - half, size)])

    @cached_property
    def texts(self) -> list[str]:
        """The cells in the judged `rows`, as text."""
        return self._judged.texts()

    @cached_property
    def values(self) -> Floats:
        """The numbers in the judged `rows`, NaN where there is none."""
        if not self.has_numbers:
            return np.full(len(self.rows), np.nan)
        if self.is_durations:
            return parse_durations(self._judged, self.heading)[0]
        # The decimal mark that leaves the fewest cells unread is taken.
        readings = (parse_column(self._judged, mark) for mark in self.marks)
        values, _ = min(readings, key=lambda reading: len(reading[1]))
        return np.where(np.abs(values) < 1e100, values, np.nan)

    @cached_property
    def given(self) -> Floats:
        """The `values` without the NaNs."""
        return self.values[~np.isnan(self.values)]

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers from 0 up, as a count does."""
        return bool(self.given.size and ((self.given >= 0) & (self.given % 1 == 0)).all())

    @property
    def is_row_numbers(self) -> bool:
        """Whether each number is one more than the last."""
        return self.is_whole and self.given.size > 1 and bool((np.diff(self.given[: JUDGED // 2]) == 1).all())

    @property
    def is_years(self) -> bool:
        """Whether the numbers could all be calendar years."""
        return self.is_whole and bool(self.given.min() >= 1850 and self.given.max() <= 2100)

    @cached_property
    def is_serials(self) -> bool:
        """Whether it looks like serial numbers: consecutive, or else large, distinct and close together."""
        given = self.given
        if self.is_row_numbers:
            return (self.index == 0 and self.noun != "size") or given.size > 5 or bool(given[0] > 9)
        distinct = self.is_whole and len(np.unique(given)) == given.size > 2
        if not distinct or given.min() < 100:
            return False
        widest_spread = max(3 * given.size, given.min() / (20 if given.min() < 1e5 else 5))
        return bool(np.ptp(given) < widest_spread)

    @cached_property
    def is_levels(self) -> bool:
        """Whether a few values are each shared by many units, as a test's temperatures are.

        Small whole numbers are not levels, since they may be counts.
        """
        given = self.given
        if given.size < 2:
            return False
        levels = len(np.unique(given))
        runs = np.count_nonzero(np.diff(given)) + 1  # stretches of rows with one value
        much_repeated = 5 * levels <= given.size
        if self.is_whole:
            # Many zeros are the ages of units that were watched from new.
            small = (given > 0) & (given < (5 if much_repeated else 10))
            if small.any() or np.mean(given == 0) > (0.2 if much_repeated else 0):
                return False
        elif given.min() <= 0:
            return False
        return much_repeated or bool(runs == levels and 2 * levels <= given.size)

    @cached_property
    def is_names(self) -> bool:
        """Whether the cells are tags, such as P-101 or B, and not words."""
        return not self.is_dates and all(
            len(text) < 2 or re.search(r"\d", text) for text in self.cells.sample[:_GLANCE]
        )

    @cached_property
    def is_free_text(self) -> bool:
        """Whether people describe things in it, and do not pick from a list."""
        return self.codes is None or self.noun in words.FREE_TEXT

    @cached_property
    def noun(self) -> str:
        """What the heading is about, which is its last word: "size" for "Batch size", and "id" for "pumpID"."""
        return "id" if re.search(r"[a-z]I[Dd]$", self.heading) else "".join(self._words_in_order[-1:])

    @cached_property
    def is_measure(self) -> bool:
        """Whether the heading names a quantity, or a unit such as (mm), that is no time and no count."""
        unit = re.search(
            r"[(\[]\s*(?:deg ?\w|[kmµM]?(?:m|g|V|A|W|N|Pa|Hz)|bar|psi|rpm|[CFK])\s*[)\]]|[°%$€£]", self.heading
        )
        return bool(unit or self.words & words.MEASURES) and not (
            unit_in(self.heading) or self.words & words.TIME_WORDS
        )

    @property
    def is_repair_time(self) -> bool:
        """Whether the heading names a time spent out of service."""
        return says(self.heading, words.REPAIR) and not self.words & words.BETWEEN

    @cached_property
    def could_count(self) -> bool:
        """Whether the cells could say how many units, or events, each row stands for, and that not always one."""
        if not self.is_whole or self.is_flags or self.is_serials or self.is_levels or self.is_years or self.is_measure:
            return False
        if self.key in words.NUMBER_OF:
            return len(np.unique(self.given)) < self.given.size or self.index > 0
        if self.names_something_else:
            return False
        return not (self.noun in words.HARMLESS_WORDS or self.words & words.TIME_WORDS or unit_in(self.heading))

    def counts_rows(self, headings: Collection[str]) -> bool:
        """Whether whole numbers are headed as the number of units, or of what another column names."""
        first, *rest = [_singular(word) for word in heading_words(self.heading.replace("#", " n "))] or [""]
        if first in words.COUNT_WORDS and not rest:
            return self.is_whole and not self.is_measure
        in_other_headings = {
            _singular(word) for other in headings if other != self.heading for word in heading_words(other)
        }
        things = set(rest) - {"of", "in", "at"}
        things_are_known = (
            things <= words.THINGS | (in_other_headings - words.TIME_WORDS) and not self.words & words.FATE_WORDS
        )
        return (
            first in words.NUMBER_OF and bool(things) and things_are_known and self.could_count and self.given.min() > 0
        )

    def is_called(self, keys: Collection[str]) -> bool:
        """Whether the heading, whole or as its `stem`, is one of these."""
        return self.key in keys or self.stem in keys

    def in_role(self, role: str) -> ColumnRole:
        """The column as a note names it."""
        return ColumnRole(self.heading, role, heading_says_so=role.startswith(self.key) and len(self.key) > 3)

    def doubt(self, suspicion: str, **cases: str) -> AmbiguityError:
        """The refusal to guess what the column is, with the case in which each setting should name it."""
        choices = (Choice(key, self.name, case) for key, case in cases.items())
        return AmbiguityError(f"column '{self.heading}' {suspicion}", *choices)

    @cached_property
    def _judged(self) -> Column:
        return self.cells.ends(JUDGED // 2)

    @cached_property
    def _filled(self) -> list[str]:
        return [text for text in self.cells.sample if text.casefold() not in OPEN]


def profiles(table: SourceTable) -> list[Profile]:
    """Every column of a table."""
    marks = table.decimal or (",." if table.separator == ";" else ".,")
    uses = Counter(heading.casefold() for heading in table.headings)
    return [
        Profile(index, heading, cells, heading if uses[heading.casefold()] == 1 else str(index + 1), marks)
        for index, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True))
    ]


def column_named(table: SourceTable, name: str) -> int | None:
    """The column with this heading, or else with this number from 1."""
    exact = [index for index, heading in enumerate(table.headings) if heading.casefold() == name.strip().casefold()]
    index = exact[0] if len(exact) == 1 else table.find(name)
    if index is None and name.isdecimal() and 1 <= int(name[:9]) <= len(table.headings):
        return int(name[:9]) - 1
    return index


def _singular(word: str) -> str:
    return word if word in words.THINGS else re.sub("ies$", "y", word).removesuffix("s")
