"""Reads records of partly monitored systems: one row per event, with its system, time and components."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.io.logs.clock import Clock
from robustrel.io.logs.reader import Heading, Log, LogSection, close_log, counts, is_constant, open_log
from robustrel.monitoring import records as words
from robustrel.monitoring.records import Observation, Record, from_events
from robustrel.system.system import System
from robustrel.tables import fallback
from robustrel.tables.ambiguity import Choice
from robustrel.tables.cells import MISSING, folded, shortened
from robustrel.tables.doubts import Suspicion
from robustrel.tables.profile import Profile, code_of
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes

_ROLES = ("system", "time of event", "observation", "components", "installation")

_OVERHAUL = "overhaul"
_ENDS = (words.SYSTEM_FAILED, words.SYSTEM_WORKING)
_EVENTS = {word: word for word in (*words.EVENTS, _OVERHAUL, *_ENDS)} | {
    "autopsy": words.SYSTEM_FAILED,
    "system failure": words.SYSTEM_FAILED,
    "censored": words.SYSTEM_WORKING,
    "system running": words.SYSTEM_WORKING,
    "failure": words.FAILED,
    "replacement": words.REPLACED,
}
_EVENT_OF_CODE = {code_of(word): event for word, event in _EVENTS.items()}
_SEPARATOR = re.compile(r"\s*[,;|+/\n，、；]\s*|\s+")


class _Row(NamedTuple):
    time: float
    event: str
    components: list[str]
    place: str


class RecordsSection(LogSection):
    """The keys that say how the table of records is read."""

    system: Heading = None
    event: Heading = None
    components: Heading = None
    installed: Heading = None


def read_records(
    path: Path, section: RecordsSection, system: System, monitored: Sequence[str], conditional: Collection[str]
) -> list[Record]:
    """One record per system, in order of first mention.

    Every system has sensors on `monitored` from the start, and on a `conditional` unit once it is found working.
    """
    log = open_log(path, section, _ROLES, system.time_unit)
    _assign(log, system.structure.components)
    table, columns = log.table, {role: column.index for role, column in log.taken.items()}
    names, written, cells = (table.texts(columns[name]) for name in ("system", "event", "components"))
    groups = np.unique([folded(name) for name in names], return_inverse=True)[1]
    times = _ages(log, groups).tolist()
    copies = dict(zip(names, counts(log, groups).astype(int).tolist(), strict=True))
    known = system.structure.components
    rows: dict[str, list[_Row]] = {}
    lists: dict[str, list[str]] = {}
    labels, places = log["event"].cells.labels
    meanings = [_EVENT_OF_CODE.get(code_of(label), "") for label in labels]
    events = [meanings[place] for place in places.tolist()]
    for i, (name, time, event, cell) in enumerate(zip(names, times, events, cells, strict=True)):
        if cell not in lists:
            lists[cell] = _components(cell, known, table.place(i, columns["components"]))
        row = _Row(time, event, lists[cell], table.place(i))
        if fault := _fault(name, written[i], row):
            raise InputError(f"{table.place(i, columns[fault[0]])}: {fault[1]}")
        rows.setdefault(name, []).append(row)
    if not rows:
        raise InputError("there are no records under the headings; add a row for each system's failure or last check")
    records = [
        _record(name if copies[name] == 1 else f"{name} #{copy + 1}", own, known, monitored, conditional)
        for name, own in _by_system(rows).items()
        for copy in range(copies[name])
    ]
    failed, working = events.count(words.SYSTEM_FAILED), events.count(words.SYSTEM_WORKING)
    table.note(
        table_notes.rows_gave_records(
            rows=table.row_counts,
            systems=len(records),
            system_failed=failed,
            system_working=working,
            other_events=len(events) - failed - working,
        )
    )
    close_log(log, lambda column: _suspect(log, column, groups), groups)
    return records


def _assign(log: Log, known: Collection[str]) -> None:
    def holds_components(column: Profile) -> bool:
        firsts = [_SEPARATOR.split(text)[0] for text in column.cells.sample]
        return not (column.is_numbers or column.is_empty) and 2 * sum(each in known for each in firsts) >= len(firsts)

    log.claim_named("observation", lambda column: column.holds_mostly(_EVENT_OF_CODE))
    fallback.by_elimination(log, "event", lambda column: column.holds_mostly(_EVENT_OF_CODE))
    log.claim_named("components")
    fallback.by_elimination(log, "components", holds_components)
    if "time" not in log or log["time"].is_dated:
        log.claim_named("installation")
        log.claim_named("time of event")
        fallback.by_elimination(log, "time", lambda column: column.is_dated)
    log.require("time", lambda c: c.is_dates and not c.names_something_else, lambda c: c.is_dates or c.has_numbers)
    for role in ("event", "components"):
        log.require(role, lambda c: not (c.is_numbers or c.is_dates))
    log.claim_named("system")
    log.require("system", lambda column: column.is_label)


def _ages(log: Log, groups: Ints) -> Floats:
    """Each row's time since its system's start-up."""
    clock = Clock(log, "time", "installed")
    if clock.errors:
        raise InputError(clock.errors[min(clock.errors)])
    clock.warn_of_future(None)
    if "installed" not in log:
        if log.settings.since is not None and not clock.dated:
            raise InputError("since goes with dates, but the times are numbers; leave it out")
        start = clock.start("each system started up; that may also stand in a column 'installed'")
        return (clock.moments["time"] - start) * clock.scale
    installed, starts = clock.moments["installed"], np.full(len(groups), np.nan)
    np.fmin.at(starts, groups, installed)
    column = log["installed"].index
    log.table.refuse(np.isnan(starts[groups]), column, "the system has no start-up; fill it in")
    log.table.refuse(
        installed > starts[groups], column, "{} differs from another row; give a rebuilt system a new name"
    )
    if (since := clock.moment(log.settings.since, "since")) is not None:
        problem = "{} is before since, and records that start late cannot be used; leave out since if they are complete"
        log.table.refuse(installed < since, column, problem)
    ages: Floats = (clock.moments["time"] - starts[groups]) * clock.scale
    return ages


def _suspect(log: Log, column: Profile, groups: Ints) -> Suspicion | None:
    if (
        column.is_dates
        and not column.names_something_else
        and "installed" not in log
        and log["time"].is_dated
        and is_constant(column, groups)
    ):
        return Suspicion("start-up", [Choice("installed", column.name, cases.IT_DOES)])
    return None


def _by_system(rows: Mapping[str, list[_Row]]) -> dict[str, list[_Row]]:
    """Join names that differ only in case or spacing, unless each has a last row and so may be a system of its own."""
    spellings: dict[str, list[str]] = {}
    for name in rows:
        spellings.setdefault(folded(name), []).append(name)
    systems = {}
    for names in spellings.values():
        ended = [name for name in names if any(row.event in _ENDS for row in rows[name])]
        if len(ended) > 1:
            raise InputError(
                f"{rows[ended[1]][0].place}: '{ended[1]}' and '{ended[0]}' may be one system or two; "
                "spell them alike, or give them clearly different names"
            )
        systems[(ended or names)[0]] = [row for name in names for row in rows[name]]
    return systems


def _components(cell: str, known: Sequence[str], place: str) -> list[str]:
    """The names in a cell. The longest known name wins, so that a name may hold spaces or commas."""
    if cell in known:
        return [cell]
    # A spreadsheet, or `to_csv`, guards a leading sign with an apostrophe.
    text = re.sub(r"^'(?=[=+@-])", "", cell)
    if text[:1] + text[-1:] in ("{}", "[]") and not any(name[0] in "{[" for name in known):
        text = text[1:-1].strip()
    found: list[str] = []
    while text and (found or text.casefold() not in MISSING):
        matches = [n for n in known if text.startswith(n) and (text == n or _SEPARATOR.match(text, len(n)))]
        if not matches:
            word = shortened(_SEPARATOR.split(text, maxsplit=1)[0] or text)
            raise InputError(f"{place}: '{word}' is no component of the structure{suggestion(word, known)}")
        name = max(matches, key=len)
        if name in found:
            raise InputError(f"{place}: '{name}' is listed twice; was another component meant?")
        found.append(name)
        gap = _SEPARATOR.match(text, len(name))
        text = text[gap.end() :] if gap else ""
    return found


def _fault(name: str, word: str, row: _Row) -> tuple[str, str] | None:
    """The column that is wrong, and how."""
    if not name:
        return "system", "the system is missing; name it on every row"
    if not row.time >= 0:
        problem = "is missing" if math.isnan(row.time) else f"{row.time:g} is negative"
        return "time", f"the time {problem}; give the time since the system's start-up"
    if not row.event:
        hint = suggestion(word, _EVENTS) or f"; use one of {', '.join(dict.fromkeys(_EVENTS.values()))}"
        return "event", (f"unknown event '{shortened(word)}'" if word else "the event is missing") + hint
    if row.event == words.SYSTEM_WORKING and row.components:
        return "components", "'system working' takes no components; give them a 'found failed' or 'found working' row"
    if row.event in words.EVENTS and not row.components:
        hint = "; for the system's own failure write 'system failed'" if row.event == words.FAILED else ""
        return "components", f"the event '{row.event}' needs a component{hint}"
    return None


def _record(
    name: str, rows: Sequence[_Row], known: Sequence[str], monitored: Sequence[str], conditional: Collection[str]
) -> Record:
    ends = sorted((row for row in rows if row.event in _ENDS), key=lambda r: (r.time, r.event == words.SYSTEM_FAILED))
    if not ends:
        raise InputError(
            f"{rows[-1].place}: system '{name}' has no last row; add 'system failed' with the failed components, "
            "or 'system working' with the time at which it was last known to work"
        )
    *earlier, last = ends
    for row in earlier:
        # That the system also worked earlier adds nothing.
        if row.event == words.SYSTEM_FAILED or row.time == last.time:
            raise InputError(
                f"{last.place}: system '{name}' has already ended, in {row.place}; "
                "give each system one last row, and a rebuilt system a new name"
            )
    events = [Observation(0.0, words.MONITORED, unit) for unit in monitored]
    for row in rows:
        events += _events(row, known, conditional)
    autopsy = tuple(last.components) if last.event == words.SYSTEM_FAILED else None
    return from_events(last.time, autopsy, _with_inspections(events), name, last.place)


def _events(row: _Row, known: Sequence[str], conditional: Collection[str]) -> Iterator[Observation]:
    """What a row says of each unit. An overhaul finds every unit working that it does not list."""
    if row.event == _OVERHAUL:
        for unit in known:
            yield Observation(row.time, _OVERHAUL if unit in row.components else words.FOUND_WORKING, unit, row.place)
    elif row.event in words.EVENTS:
        for unit in row.components:
            gets_sensor = row.event == words.FOUND_WORKING and unit in conditional
            yield Observation(row.time, words.MONITORED if gets_sensor else row.event, unit, row.place)


def _with_inspections(events: Sequence[Observation]) -> Iterator[Observation]:
    """Spell out what happened to the units that an overhaul lists, and to sensors that were removed at once."""
    removed = {(event.time, event.component) for event in events if event.kind == words.UNMONITORED}
    fleeting = removed & {(event.time, event.component) for event in events if event.kind == words.MONITORED}
    fleeting -= {(event.time, event.component) for event in events if event.kind in (words.REPLACED, _OVERHAUL)}
    for event in events:
        if event.kind == _OVERHAUL:
            yield from (event._replace(kind=kind) for kind in (words.FOUND_FAILED, words.REPLACED))
        elif event.kind == words.MONITORED and (event.time, event.component) in fleeting:
            yield event._replace(kind=words.FOUND_WORKING)
        elif event.kind != words.UNMONITORED or (event.time, event.component) not in fleeting:
            yield event
