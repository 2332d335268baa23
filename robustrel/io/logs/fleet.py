"""Reads a fleet as it is kept: a log of events, a list of work orders, a register, or a register with either."""

import datetime
import itertools
import math
import os
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.io.logs.fleet_account import account_of
from robustrel.io.logs.fleet_columns import FLEET_ROLES
from robustrel.io.logs.fleet_events import EventColumns, FleetSection, FleetTable
from robustrel.io.logs.histories import ORDER, Career
from robustrel.io.logs.reader import read_with, whole_table
from robustrel.maintenance.fleet.fleet import FleetLog, History
from robustrel.system.system import System
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice, in_file, in_python, remedies_as
from robustrel.tables.columns import no_such_column
from robustrel.tables.dates import today
from robustrel.tables.files.frame import Frame
from robustrel.tables.files.read import as_source
from robustrel.tables.life.ages import records_end
from robustrel.tables.notes import warn, warnings_on_tables
from robustrel.tables.patterns import trend
from robustrel.tables.profile import code_of, column_named
from robustrel.tables.selection import check_columns, filters_of
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes, table_warnings


def read_fleet_log(
    path: str | os.PathLike[str] | Frame,
    system: System,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    register: str | os.PathLike[str] | Frame | None = None,
    since: str | float | datetime.date | None = None,
    as_of: str | float | datetime.date | None = None,
    **options: str | Sequence[str] | Mapping[str, object] | None,
) -> FleetLog:
    """Read a log, work orders or a register of assets built like `system`.

    In a log, an event is `failed`, `found failed` or `replaced` for a component, or `renewed`, `seen`, `first seen`,
    `installed` or `retired` for the whole asset. Without a column of events, each row is a failure that was repaired
    at once. Times are dates, or numbers that count from the asset's first start-up.

    Parameters
    ----------
    path : str, path or data frame
        A CSV, TSV or xlsx table, such as one with the columns asset, time, event and component.
    system : System
        What every asset is built like.
    sheet, encoding, separator, decimal : str, optional
        The workbook's sheet, the text's encoding and separator, and the decimal mark. Each is detected if left out.
    register : str, path or data frame, optional
        A second table, with every asset and when it was installed.
    since, as_of : str, date or float, optional
        The start and end of the records. Without `as_of`, an asset's latest row is its present.
    **options
        The heading of the column `asset`, `time`, `event`, `component`, `installed`, `removed`, `entry`, `count` or
        `unit_column`; columns to `ignore`; the events that are `corrective` or `preventive` work; the `date_order`;
        the rows to `keep` or `skip`, as in `skip={"Status": "Cancelled"}`; those in which planned work is a
        replacement, as in `replaced_if={"Task": "Swap*"}`; the `register_asset` column.

    Returns
    -------
    FleetLog
        The histories of each asset. An asset with a row that cannot be read goes into its `problems`.

    Examples
    --------
    >>> import robustrel as rr
    >>> system = rr.load(rr.examples.folder() / "fleet.toml").system
    >>> read_fleet_log(rr.examples.folder() / "fleet_log.csv", system).assets["van 2"]
    [History(now=3.1, failed={'P3': [2.2]}, replaced={'P3': [2.4]}, first_seen=0.0)]
    """
    for key in options.keys() - FleetSection.model_fields.keys():
        raise InputError(f"unknown option '{key}'{suggestion(key, FleetSection.model_fields)}")
    settings: dict[str, object] = {"encoding": encoding, "separator": separator, "decimal": decimal}
    settings |= {"sheet": sheet, "since": since, "as_of": as_of, **options}
    for key in ("corrective", "preventive", "ignore"):
        settings[key] = [codes] if isinstance(codes := options.get(key) or [], str) else list(map(str, codes))
    # Arguments in Python are checked by the reader itself.
    section = FleetSection.model_construct(None, **settings)
    given = {**settings, "register": os.fspath(register) if isinstance(register, str | os.PathLike) else None}
    sources = [as_source(each) for each in (path, register) if each is not None]
    with warnings_on_tables() as doubts, remedies_as(in_python(given)):
        found = read_with(section, lambda own: _read(sources, own, system))
    return replace(found, _doubts=tuple(doubts))


def _read(sources: Sequence[tuple[Path | Frame, str]], section: FleetSection, system: System) -> FleetLog:
    """The fleet in a log, and in a register if there are two sources."""
    (source, name), *beside = sources
    places: dict[str, int] = {}
    with in_file(name):
        main = whole_table(source, section, FLEET_ROLES)
    register, of_register = (
        None,
        section.model_copy(update={"sheet": None, "asset": section.register_asset or section.asset}),
    )
    for listed, register_name in beside:
        with in_file(register_name):
            register = whole_table(listed, of_register, FLEET_ROLES)
    with in_file(name):
        _check_names([main, register] if register else [main], section)
        tables = [FleetTable(main, section, system, places, other=register)]
    for _, register_name in beside if register else ():
        with in_file(register_name):
            assert register
            tables.append(FleetTable(register, of_register, system, places, beside=tables[0], other=main))
    with in_file(name):
        if tables[0].clock.dated != tables[-1].clock.dated:
            raise InputError(
                "the register has dates, but the times here are numbers; give dates in both, or no register"
            )
        found = _Assembly(tables, section, system, list(places), _skipped_in(register, tables[-1])).log()
    _warn_of_twins(places)
    return found


def _check_names(tables: Sequence[SourceTable], section: FleetSection) -> None:
    """Each setting must name a column of one of the tables."""
    check_columns([*filters_of(section.keep, section.skip), *section.replacement_filters], tables)
    keys = (
        "asset",
        "register_asset",
        "time",
        "event",
        "component",
        "installed",
        "removed",
        "entry",
        "count",
        "unit_column",
    )
    named = [(key, getattr(section, key)) for key in keys] + [("ignore", each) for each in section.ignored]
    for key, name in named:
        if name is not None and all(column_named(table, str(name)) is None for table in tables):
            raise InputError(f"{key}: {no_such_column(str(name), [each for t in tables for each in t.headings])}")


def _skipped_in(register: SourceTable | None, read: FleetTable) -> set[str]:
    """The assets that `keep` and `skip` have taken out of a register. Their orders go with them."""
    if register is None or not read.log.table.unwanted:
        return set()
    asset = read.log["asset"]
    return {" ".join(label.split()) for label in set(register.texts(asset.index)) - set(asset.cells.labels[0])}


class _Assembly:
    """Puts the events of all tables in order, and follows each asset through the span of the records."""

    def __init__(
        self, tables: Sequence[FleetTable], section: FleetSection, system: System, names: list[str], skipped: set[str]
    ) -> None:
        self._skipped = skipped
        self._tables, self._main, self._names, self._clock = tables, tables[0], names, tables[0].clock
        # The blanks stand at the negative places, which mark an event without a known component.
        self._components = [*system.structure.components, "", ""]
        self._problems = tables[-1].problems | tables[0].problems
        self._events = EventColumns(*map(np.concatenate, zip(*(table.events for table in tables), strict=True)))
        self._since, self._as_of = (
            self._clock.moment(section.since, "since"),
            self._clock.moment(section.as_of, "as_of"),
        )
        if self._since is not None and self._as_of is not None and self._as_of <= self._since:
            raise InputError("as_of must be after since; they are the end and the start of the records")

    def log(self) -> FleetLog:
        """The histories of every asset that can be followed, and what is wrong with each of the others."""
        for table in self._tables:
            table.clock.warn_of_future(self._as_of)
        self._check_span()
        starts = self._starts()
        self._problems = {
            place: text for place, text in self._problems.items() if self._names[place] not in self._skipped
        }
        kept = self._within_span(starts)
        events = self._events.take(kept)
        seen = np.fmax(self._earliest("first seen"), -math.inf if self._since is None else self._since)
        end = -math.inf if self._as_of is None else self._as_of
        counts = np.ones(len(self._names), dtype=int)
        for table in (each for each in self._tables if "count" in each.log):
            counts[table.assets] = table.counts
        edges = np.searchsorted(events.asset, np.arange(len(self._names) + 1)).tolist()
        assets: dict[str, list[History]] = {}
        retired: list[str] = []
        is_used = np.zeros(len(self._names), dtype=bool)
        for place, (first, last) in enumerate(itertools.pairwise(edges)):
            if place in self._problems or self._names[place] in self._skipped:
                continue
            if self._as_of is not None and first == last and starts[place] > end:
                continue
            moments, kinds, parts = (
                column[first:last].tolist() for column in (events.moment, events.kind, events.part)
            )
            career = Career(float(starts[place]), self._clock.scale, float(seen[place]))
            try:
                rows = zip(
                    moments, map(ORDER.__getitem__, kinds), map(self._components.__getitem__, parts), strict=True
                )
                career.follow(rows, end)
            except InputError as error:
                self._problems[place] = str(error)
                continue
            if not career.histories:
                self._main.log.table.note(table_notes.early_assets_left_out())
                continue
            name, count, is_used[place] = self._names[place], counts[place], True
            copies = [name] if count == 1 else [f"{name} #{number}" for number in range(1, count + 1)]
            assets |= dict.fromkeys(copies, career.histories)
            if career.retired:
                retired += copies
        self._note_accounts(kept, is_used)
        self._warn_of_meaning(events)
        self._warn_of_trend(events)
        return FleetLog(
            assets, {self._names[place]: self._problems[place] for place in sorted(self._problems)}, retired
        )

    def _note_accounts(self, kept: Ints, is_used: Bools) -> None:
        """Say what became of each table's rows, given the places of the events that were `kept`."""
        is_faulty = np.zeros(len(self._names), dtype=bool)
        is_faulty[list(self._problems)] = True
        first = 0
        for table in self._tables:
            end = first + len(table.events.row)
            own = self._events.take(kept[(kept >= first) & (kept < end)])
            table.log.table.note(account_of(table, own, is_used, is_faulty))
            table.close()
            first = end

    def _earliest(self, event: str) -> Floats:
        """For each asset, the first moment of an event, or NaN."""
        found, mine = np.full(len(self._names), np.nan), self._events.kind == ORDER.index(event)
        np.fmin.at(found, self._events.asset[mine], self._events.moment[mine])
        return found

    def _check_span(self) -> None:
        """Work orders and registers say nothing of the time in which nothing happened."""
        main, moments, clock = self._main, self._events.moment, self._clock
        if self._as_of is not None or not moments.size or not (main.is_orders or self._tables[-1].is_register):
            return
        past = moments[moments < today()] if clock.dated else moments
        end = records_end(clock.setting((past if past.size else moments).max()))
        cause = "the assets that are still in service have run until the records end, but when is that?"
        if main.is_orders:
            each_row = (
                "work orders say nothing of the time without one"
                if "event" in main.log
                else ("there is no column 'event', so each row is a failure, repaired at once")
            )
            cause = f"{each_row}; but when do the records end?"
            if clock.dated and self._since is None and np.isnan(self._earliest("installed")).all():
                case = "if they run from the day before the first row to the last (if not, give the days)"
                end = Choice("since", clock.setting(moments.min() - 1), case, end.settings)
        raise AmbiguityError(cause, end)

    def _starts(self) -> Floats:
        """When each asset was new."""
        starts, table = self._earliest("installed"), self._main.log.table
        unknown = np.isnan(starts)
        if len(self._tables) > 1 or "installed" in self._main.log:
            where = "it is not in the register" if self._tables[1:] else "it has no date of installation"
            self._problems = dict.fromkeys(np.flatnonzero(unknown).tolist(), f"{where}; add it") | self._problems
        elif unknown.any():
            start = self._clock.start("each asset was new; that may also stand in a column 'installed' or a register")
            if self._clock.dated:
                count = int(np.count_nonzero(unknown))
                table.warn(table_warnings.assets_read_as_new(count=count, from_work_orders=self._main.is_orders))
            return np.where(unknown, start, starts)
        first = float(np.nanmin(starts, initial=math.inf))
        stated = self._since is not None or "entry" in self._tables[-1].log
        if not stated and math.isfinite(first) and (self._main.is_register or self._main.is_orders):
            failures = np.fmin(self._earliest("failed"), self._earliest("corrective"))
            offers = {cases.THEY_ARE: first, cases.START_WITH_FIRST_FAILURE: np.fmin.reduce(failures)}
            table.warn(
                table_warnings.records_read_as_complete(),
                *(Choice("since", self._clock.setting(at), case) for case, at in offers.items() if math.isfinite(at)),
            )
        return starts

    def _within_span(self, starts: Floats) -> Ints:
        """The places of the events in their order, each once, without those that the records do not cover."""
        events, table = self._events, self._main.log.table
        order = np.lexsort((events.part, events.kind, events.moment, events.asset))
        events = events.take(order)
        is_new = np.ones(len(order), dtype=bool)
        is_new[1:] = np.any(
            [np.diff(column) != 0 for column in (events.asset, events.moment, events.kind, events.part)], axis=0
        )
        repaired, start = events.kind == ORDER.index("corrective"), starts[events.asset]
        installed = ~np.isnan(self._earliest("installed"))[events.asset]
        early = (events.moment < start) & (events.kind != ORDER.index("first seen"))
        for asset in np.unique(events.asset[early & installed]).tolist():
            self._problems.setdefault(asset, "it has an event before it was installed; correct the date")
        late = np.zeros(len(order), dtype=bool)
        if self._as_of is not None:
            late = events.moment >= max(each.clock.end_of_day(self._as_of) for each in self._tables)
        left_out: dict[table_warnings.DropReason, Bools] = {
            "early": early & ~installed,
            "late": late,
            "repeated": repaired & ~is_new,
            "at installation": repaired & (events.moment == start),
        }
        for reason, rows in left_out.items():
            if rows.any():
                count, first = int(np.count_nonzero(rows)), self._names[events.asset[rows.argmax()]]
                table.warn(table_warnings.fleet_events_left_out(reason=reason, count=count, asset=first))
        keep = is_new & ~early & ~np.any(list(left_out.values()), axis=0) & (events.moment >= start)
        kept: Ints = order[keep]
        return kept

    def _warn_of_meaning(self, events: EventColumns) -> None:
        """Logs that are complete as they stand, but are more often kept with another meaning."""
        log = self._main.log
        if "event" not in log or self._main.is_register:
            return
        rows = np.bincount(events.kind, minlength=len(ORDER))
        failures = rows[ORDER.index("failed")] + rows[ORDER.index("corrective")] + rows[ORDER.index("found failed")]
        has_orders = "progress" in log or self._main.is_orders
        only_fails = rows[ORDER.index("failed")] == len(events.kind) - rows[ORDER.index("installed")]
        if self._as_of is not None and rows[ORDER.index("failed")] and (only_fails or has_orders):
            codes = [label for label in log["event"].cells.labels[0] if words.EVENTS.get(code_of(label)) == "failed"]
            repaired = Choice("corrective", codes, cases.REPAIRED_AT_ONCE)
            log.table.warn(
                table_warnings.failures_read_as_still_down(), repaired, is_likely=has_orders or bool(self._problems)
            )
        if (
            self._as_of is None
            and rows[ORDER.index("corrective")]
            and not rows[ORDER.index("seen")]
            and self._clock.dated
        ):
            end = records_end(self._clock.setting(min(float(events.moment.max()), today() - 2)))
            log.table.warn(table_warnings.orders_have_no_end(), end, is_likely=True)
        is_sighting = (events.kind == ORDER.index("seen")) | (events.kind == ORDER.index("installed"))
        only_seen = len(self._names) - len(self._problems) - len(np.unique(events.asset[~is_sighting]))
        stated = self._since is not None or rows[ORDER.index("first seen")]
        if (
            not stated
            and events.moment.any()
            and only_seen >= max(2, 4 * failures)
            and only_seen > len(self._names) / 2
        ):
            since = self._clock.setting(float(events.moment.min()) if self._clock.dated else 0.0)
            log.table.warn(
                table_warnings.assets_may_be_survivors(count=only_seen), Choice("since", since, cases.WATCHED_FROM_NEW)
            )

    def _warn_of_trend(self, events: EventColumns) -> None:
        """Each repair is taken to make the unit as new. If it does, the gaps between its failures have no trend."""
        failures = events.take(np.isin(events.kind, [ORDER.index("failed"), ORDER.index("corrective")]))
        failures = failures.take(np.argsort(failures.asset * len(self._components) + failures.part, kind="stable"))
        follows = (np.diff(failures.asset) == 0) & (np.diff(failures.part) == 0)
        series = (~follows).cumsum()[follows]
        if follows.any() and (found := trend(np.diff(failures.moment)[follows], series)):
            asset = (
                None if found.series is None else self._names[failures.asset[1:][follows][series == found.series][0]]
            )
            self._main.log.table.warn(
                table_warnings.gaps_have_a_trend(asset=asset, shrink=found.shrinks, p_value=found.p_value)
            )


def _warn_of_twins(assets: Iterable[str]) -> None:
    """One asset under two spellings would have its lives counted twice."""
    first: dict[str, str] = {}
    for asset in assets:
        twin = first.setdefault(unicodedata.normalize("NFKC", asset).casefold().replace(" ", ""), asset)
        if twin != asset:
            warn(table_warnings.assets_may_be_one(first=twin, second=asset))
