"""A log of shocks in a table, one row for each shock."""

import difflib
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, TooLargeError, located
from robustrel.core.keys import Toml, validated
from robustrel.core.units import unit_named
from robustrel.io.logs import reader
from robustrel.io.logs.clock import Clock
from robustrel.io.logs.reader import Heading, Log, LogSection, close_log, counts, open_log, read_with
from robustrel.shocks import Period
from robustrel.tables import fallback
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice, in_key, remedies_as
from robustrel.tables.cells import folded, heading_key, listing
from robustrel.tables.doubts import Suspicion
from robustrel.tables.profile import Profile
from robustrel.tables.roles import ROLES
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes

MOST_PERIODS = 100_000

_ROLES = ("inspection", "time of shock", "size", "fatal", "degradation", "shocked unit")
# What a row records: a measured degradation, nothing but that it was inspected, or a shock.
_MEASUREMENT, _BARE_INSPECTION, _SHOCK = range(3)
# For each of those: by what share of an interval it may miss a planned inspection, and still stand for it.
_OFF_PLAN = 0.25, 0.05, -1
_ON_TIME = 1e-6  # of an interval
_NOTHING = ("-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null")
_YES, _NO = {"1", "yes", "y", "true", "x", "fatal"}, {"", "0", "no", "n", "false", *_NOTHING}


class _LogSection(LogSection):
    file: Annotated[str, Field(description="the name of a CSV, TSV or xlsx file")]
    inspections: Annotated[int | None, Field(description="the number of inspections so far", ge=0)] = None
    inspection: Heading = None
    size: Heading = None
    fatal: Heading = None
    degradation: Heading = None
    unit: Heading = None
    side_by_side: Annotated[bool, Field(description="true or false")] = False


class _Watched(NamedTuple):
    """One period of one unit: the unit's place, the inspection that ends it, and whether the unit had just gone in."""

    owner: int
    number: int
    is_new: bool


def read_log_key(value: str | Toml, locate: Callable[[str], Path], interval: float, time_unit: str) -> list[Period]:
    """The periods in the file that the key `log` names; `locate` turns that name into a path."""
    key = validated(_LogSection, {"file": value} if isinstance(value, str) else value)
    given = key.model_dump(mode="json", exclude_unset=True, exclude={"file"})
    with located(key.file), remedies_as(in_key("log", key.file, given)):
        return read_with(
            key, lambda own: _read_periods(open_log(locate(key.file), own, _ROLES, time_unit), own, interval)
        )


def _read_periods(log: Log, key: _LogSection, interval: float) -> list[Period]:
    """Give each row its unit (`owners`), its inspection (`numbers`) and so its period (`slots`), and gather them."""
    table, columns = log.table, _columns(log)
    places, (fatal, kinds) = _times_in_intervals(log, interval), _findings(log)
    log.claim_named("shocked unit", lambda c: _names_units(c, np.ceil(places).astype(np.intp)))
    names, named_owners = _units(log)
    numbers, on_inspection = _inspections(log, places, named_owners, kinds)
    repeats = counts(log).astype(np.intp)
    _check_inspections(log, numbers, key.inspections)
    sizes = _sizes(log, repeats, fatal)
    owners = named_owners if key.side_by_side else _handed_over(places, numbers, named_owners, kinds)
    watched = _periods(log, numbers, owners, key)
    slot_of = {(each.owner, each.number): slot for slot, each in enumerate(watched)}
    slots = np.array([slot_of[pair] for pair in zip(owners.tolist(), numbers.tolist(), strict=True)], dtype=np.intp)
    arriving = owners != named_owners
    measured = _measurements(table, columns.get("degradation"), slots, on_inspection, arriving, len(watched))
    # Beside other shocks, a row that records nothing is more likely a shock whose size was lost.
    bare = np.isnan(sizes) & (repeats > 0) & ~fatal & (~on_inspection | ("inspection" in columns))
    lost = bare & (kinds != _MEASUREMENT) & np.isin(slots, slots[~np.isnan(sizes)])
    table.refuse(lost, columns["size"], "the size is missing; give one for each shock, or remove the row")
    _note_account(log, len(watched), np.where(fatal | ~np.isnan(sizes), repeats, 0), fatal)
    close_log(log, lambda column: _suspect(log, column, numbers))
    return _gathered(watched, names, slots.repeat(repeats), sizes.repeat(repeats), fatal.repeat(repeats), measured)


def _check_inspections(log: Log, numbers: Ints, stated: int | None) -> None:
    """Refuse too many inspections, or a row that lies after the last of those `stated`."""
    count = int(numbers.max(initial=0)) if stated is None else stated
    if count > MOST_PERIODS:
        raise TooLargeError(f"inspections is {count}, over the limit of {MOST_PERIODS}")
    when = log["inspection" if "inspection" in log else "time"].index
    log.table.refuse(numbers > count, when, f"{{}} lies after inspections = {count}; raise that or remove the row")


def _sizes(log: Log, repeats: Ints, fatal: Bools) -> Floats:
    """The size of each row's shock, NaN where it has none."""
    table, column = log.table, log["size"].index
    sizes = np.where(repeats > 0, table.numbers(column, blank=_NOTHING), np.nan)
    table.refuse(sizes < 0, column, "the size {} is negative; a shock only adds age, so give its magnitude")
    table.refuse((sizes == 0) & ~fatal, column, "the size is 0; leave it empty where there was no shock")
    return sizes


def _note_account(log: Log, periods: int, shocks: Ints, fatal: Bools) -> None:
    """Say what became of the rows, given the number of `shocks` in each."""
    with_shocks = int(np.count_nonzero(shocks))
    log.table.note(
        table_notes.rows_gave_shocks(
            rows=log.table.row_counts,
            periods=periods,
            shocks=int(shocks.sum()),
            fatal_shocks=int(shocks[fatal].sum()),
            rows_with_shocks=with_shocks,
            rows_without_shock=len(shocks) - with_shocks,
        )
    )


def _gathered(
    watched: list[_Watched], names: list[str], slots: Ints, sizes: Floats, fatal: Bools, measured: Floats
) -> list[Period]:
    """The periods with their shocks. `slots` has each shock's place in `watched`, and `measured` a level for each."""
    groups: list[list[float]] = [[] for _ in watched]
    ageing = ~fatal & ~np.isnan(sizes)
    for slot, size in zip(slots[ageing].tolist(), sizes[ageing].tolist(), strict=True):
        groups[slot].append(size)
    deaths = np.bincount(slots[fatal], minlength=len(watched)).tolist()
    in_turn = len({each.number for each in watched}) == len(watched)
    return [
        Period(
            group,
            fatal=died,
            degradation=None if np.isnan(level) else float(level),
            unit="" if in_turn else names[each.owner],
            new=each.is_new,
        )
        for each, group, died, level in zip(watched, groups, deaths, measured, strict=True)
    ]


def _units(log: Log) -> tuple[list[str], Ints]:
    """The units' names, and each row's place among them. Case and spacing make no difference."""
    if "unit" not in log:
        return [""], np.zeros(len(log.table), dtype=np.intp)
    log.table.refuse(reader.blank(log["unit"]), log["unit"].index, "the unit is missing; name it on every row")
    names, places = log["unit"].cells.labels
    first: dict[str, int] = {}
    return names, np.array([first.setdefault(folded(name), k) for k, name in enumerate(names)])[places]


def _spans(numbers: Ints, owners: Ints) -> list[tuple[int, int, int]]:
    """Each unit's first and last period, and the unit, in order of time."""
    return sorted((int(numbers[owners == k].min()), int(numbers[owners == k].max()), k) for k in set(owners.tolist()))


def _handed_over(places: Floats, numbers: Ints, owners: Ints, kinds: Ints) -> Ints:
    """The rows' units. If each only meets the next in the period of the swap, that period is the older one's."""
    found = owners.copy()
    for (first, last, old), (start, end, new) in pairwise(_spans(numbers, owners)):
        shared = (owners == new) & (numbers == last)
        follows = (places[shared] + (kinds[shared] != _SHOCK) > places[owners == old].max()).all()
        if start <= last and not (first < last == start < end and follows):
            return owners
        found[shared] = old
    return found


def _periods(log: Log, numbers: Ints, owners: Ints, key: _LogSection) -> list[_Watched]:
    """Every period that was watched, in order of time."""
    spans, count = _spans(numbers, owners) or [(1, 0, 0)], key.inspections
    in_turn = not key.side_by_side and all(one[1] < other[0] for one, other in pairwise(spans))
    starts = [1, *(last + 1 if in_turn else 1 for _, last, _ in spans[:-1])]
    ends = [last if count is None or (in_turn and k != spans[-1][2]) else count for _, last, k in spans]
    total = sum(ends) - sum(starts) + len(spans)
    if total > MOST_PERIODS:
        raise TooLargeError(f"the units have {total:,} inspections together, over the limit of {MOST_PERIODS:,}")
    if len(spans) > 1:
        served = table_notes.shocked_units_served_in_turn if in_turn else table_notes.shocked_units_served_together
        log.table.note(served(column=log["unit"].heading, units=len(spans), periods=total))
    periods = [
        _Watched(owner, number, is_new=number == start > 1)
        for (*_, owner), start, end in zip(spans, starts, ends, strict=True)
        for number in range(start, end + 1)
    ]
    return sorted(periods, key=lambda period: period.number)


def _findings(log: Log) -> tuple[Bools, Ints]:
    """Which rows are fatal shocks, and whether each is a `_MEASUREMENT`, a `_BARE_INSPECTION` or a `_SHOCK`."""
    table, nothing = log.table, np.full(len(log.table), np.nan)
    fatal = _fatal(table, log["fatal"].index if "fatal" in log else None)
    size, level = (
        table.numbers(log[r].index, blank=_NOTHING) if r in log else nothing for r in ("size", "degradation")
    )
    return fatal, np.where(np.isnan(level), np.where(fatal | ~np.isnan(size), _SHOCK, _BARE_INSPECTION), _MEASUREMENT)


def _columns(log: Log) -> dict[str, int]:
    """The column of each role that the table has."""
    if "time" in log.named and "inspection" not in log.named:
        log.release("inspection")
    if "inspection" in log and log["inspection"].is_dated and "time" not in log:
        log.give("time", log["inspection"])
    if "inspection" not in log and not (
        log.claim_named("time of shock") or fallback.by_elimination(log, "time", lambda c: c.is_dated)
    ):
        fitting = [
            (role, c)
            for c in log.free
            if c.has_numbers or c.is_dates
            for role in (("inspection", "time") if c.is_whole else ("time",))
        ]
        offered = fitting or [("time", column) for column in log.free if not column.is_empty]
        raise AmbiguityError(
            f"there is no column 'inspection or time' among {listing(log.table.headings)}"
            + ("" if fitting else "; add one"),
            *(Choice(role, column.name, f"if '{column.heading}' is the {role}") for role, column in offered[:6]),
        )
    log.require("size", lambda c: c.has_numbers)
    return {role: column.index for role, column in log.taken.items()}


def _suspect(log: Log, column: Profile, numbers: Ints) -> Suspicion | None:
    """What an unused column could be in a log of shocks."""
    # A misspelt optional column would otherwise drop fatal shocks without a word.
    missing = {"fatal", "degradation"} - log.taken.keys()
    # A needless question costs less than that, so the likeness may be looser than that of a slip.
    for role in difflib.get_close_matches(heading_key(column.heading), sorted(missing), n=1):
        return Suspicion(
            "fatal" if role == "fatal" else "degradation", [Choice(role, column.name, cases.SO)], is_likely=True
        )
    marks = {folded(text) for text in column.texts}
    if "fatal" in missing and marks <= _YES | _NO and marks & _YES and marks & _NO:
        return Suspicion("fatal", [Choice("fatal", column.name, cases.IT_DOES)])
    if "unit" not in log and _names_units(column, numbers):
        return Suspicion("shocked unit", [Choice("unit", column.name, cases.IT_DOES)])
    return None


def _is_headed_unit(column: Profile) -> bool:
    return bool(ROLES["shocked unit"].is_named(column))


def _names_units(column: Profile, numbers: Ints) -> bool:
    """Units are inspected side by side, or one after the other; a count has no such pattern."""
    marks, pairs = set(map(folded, column.texts)), set(zip(column.texts, numbers[column.rows].tolist(), strict=True))
    restarts = bool((np.diff(numbers) < 0).any()) and column.noun not in words.FREE_TEXT
    shared = len({number for _, number in pairs}) < len(pairs)
    tagged = _is_headed_unit(column) or (not column.is_numbers and column.is_names) or restarts
    # A column with another value on each row may merely number the shocks.
    counts_rows = column.is_row_numbers and (column.key == "id" or not _is_headed_unit(column))
    distinct = len(marks) == len(column.texts) and (counts_rows or not shared)
    return (
        column.is_label
        and "" not in column.texts
        and len(marks) > 1
        and tagged
        and not distinct
        and not column.is_measure
    )


def _times_in_intervals(log: Log, interval: float) -> Floats:
    """Each row's time, in intervals."""
    table, column = log.table, log["inspection" if "inspection" in log else "time"].index
    clock = None if "inspection" in log else Clock(log, "time")
    if log.settings.since is not None and not (clock and clock.dated):
        raise InputError("since goes with dates, but the log is read by its numbers; leave it out")
    if clock and clock.errors:
        raise InputError(clock.errors[min(clock.errors)])
    values = (clock.moments["time"] - clock.start("the log began")) * clock.scale if clock else table.numbers(column)
    table.refuse(np.isnan(values), column, "the cell is empty; fill it in on every row")
    if clock:
        table.refuse(values < 0, column, "the time {} is negative; count from the start of the log")
        values = values / interval
        if clock.dated:
            # Months differ in length, so a date may miss its inspection by a day or two.
            slack = min(2.5 * clock.scale / interval, 0.05) if unit_named(log.time_unit) in ("months", "years") else 0
            values = np.where(np.abs(values - np.round(values)) <= slack, np.round(values), values)
    else:
        table.refuse((values < 1) | (values % 1 != 0), column, "{} is not an inspection; number them 1, 2, 3 and so on")
    table.refuse(values > MOST_PERIODS, column, f"{{}} is past the limit of {MOST_PERIODS} inspections; check the unit")
    return np.asarray(values)


def _inspections(log: Log, places: Floats, owners: Ints, kinds: Ints) -> tuple[Ints, Bools]:
    """The inspection that ends each row's period, and whether the row can stand for that inspection itself.

    One that is a little off the plan stands for the planned one, and its own time ends the period.
    """
    planned, numbers = np.maximum(np.rint(places), 1), np.maximum(np.ceil(places - 1e-9), 1)
    gaps = np.abs(places - planned)
    inspects = gaps <= np.array(_OFF_PLAN)[kinds]
    for row in (moved := np.flatnonzero(inspects & (gaps >= _ON_TIME))):
        near = (owners == owners[row]) & (planned == planned[row])
        numbers[near] = planned[row] + (places[near] > places[near & inspects].max())
    if moved.size:
        largest = float(gaps[moved].max())
        log.table.note(table_notes.inspections_moved_to_plan(count=moved.size, largest_share_of_interval=largest))
    return numbers.astype(np.intp), inspects | (np.abs(places - numbers) < _ON_TIME)


def _fatal(table: SourceTable, column: int | None) -> Bools:
    if column is None:
        return np.zeros(len(table), dtype=bool)
    answers = [folded(text).removesuffix(".0").removesuffix(",0") for text in table.texts(column)]
    known = _YES | _NO
    unknown = np.array([word not in known for word in answers], dtype=bool)
    table.refuse(unknown, column, "'{}' is neither yes nor no; write 1 on the row of each fatal shock")
    return np.array([word in _YES for word in answers], dtype=bool)


def _measurements(
    table: SourceTable, column: int | None, slots: Ints, on_inspection: Bools, arriving: Bools, count: int
) -> Floats:
    """The degradation at each inspection, NaN where none was measured. That of an `arriving` unit is its start."""
    measured = np.full(count, np.nan)
    if column is not None:
        levels = table.numbers(column, blank=_NOTHING)
        given = ~np.isnan(levels) & ~arriving
        table.refuse(
            given & ~on_inspection,
            column,
            "{} is not at an inspection, nor within a quarter of an interval of one; correct the time or the interval",
        )
        measured[slots[given]] = levels[given]
        clash = given & (levels != measured[slots])
        table.refuse(clash, column, "{} differs from another measurement at the same inspection; keep one")
    return measured
