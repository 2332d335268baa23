"""The events in a fleet's table, be it a log, a list of work orders or a register."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.io.logs.clock import Clock
from robustrel.io.logs.fleet_columns import FLEET_ROLES, assign
from robustrel.io.logs.fleet_doubts import suspect, suspect_gone, suspect_unreplaced
from robustrel.io.logs.histories import ORDER
from robustrel.io.logs.orders import (
    NOTHING,
    code_choices,
    event_meanings,
    is_about_the_work,
    planned_rows,
    progress_columns,
    void_rows,
)
from robustrel.io.logs.reader import Heading, Log, LogSection, Moment, RowValues, blank, close_log, counts, log_of
from robustrel.system.system import System
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice, spelt
from robustrel.tables.cells import folded, listing
from robustrel.tables.doubts import Suspicion
from robustrel.tables.profile import Profile, code_of, column_named, fate_of, is_spared
from robustrel.tables.selection import RowFilter, filters_in, filters_of
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes, table_warnings
from robustrel.wording.table_notes import Rows, Unwanted

NO_ROW = -1
_NO_PART, _UNKNOWN_PART = -1, -2
_MOST_ASKED = 20  # codes


class FleetSection(LogSection):
    """The settings of `read_fleet_log`."""

    asset: Heading = None
    register_asset: Heading = None
    event: Heading = None
    component: Heading = None
    installed: Heading = None
    removed: Heading = None
    entry: Heading = None
    as_of: Moment = None
    corrective: Sequence[str] = ()
    preventive: Sequence[str] = ()
    replaced_if: RowValues = None

    @property
    def replacement_filters(self) -> list[RowFilter]:
        """Planned work is a replacement only in the rows that these keep."""
        return filters_in(self.replaced_if, "replaced_if", "keep")


class EventColumns(NamedTuple):
    """Events, as arrays of one length."""

    asset: Ints
    """The asset's place among all assets."""
    moment: Floats
    kind: Ints
    """The event's place in `ORDER`."""
    part: Ints
    """The component's place among the system's, or `_NO_PART`."""
    row: Ints
    """The row of its table, from 0, that is accounted for by this event; `NO_ROW` for an installation or the like."""

    def take(self, chosen: Ints | Bools) -> "EventColumns":
        """Some of the events."""
        return EventColumns._make(column[chosen] for column in self)


class FleetTable:
    """The events of one table. `places` numbers the assets, and `problems` says what is wrong with some of them.

    With `beside`, the table is the register that goes with that log. `other` is the table that is read with it, if any.
    """

    def __init__(
        self,
        table: SourceTable,
        section: FleetSection,
        system: System,
        places: dict[str, int],
        *,
        beside: "FleetTable | None" = None,
        other: SourceTable | None = None,
    ) -> None:
        if not len(table):
            raise InputError(f"there are no rows under the header {listing(table.headings)}")
        self._components, self._section = list(system.structure.components), section
        self._events = event_meanings(section.corrective, section.preventive)
        self._is_beside_a_log = beside is not None
        self.log: Log
        self._open(table, system.time_unit, beside, other)
        log = self.log
        if beside and not self.is_register:
            raise InputError("a register has one row for each unit, with the asset and when it was installed")
        self.clock: Clock = Clock(log, "time", "installed", "removed", "entry", beside=beside.clock if beside else None)
        labels, rows = log["asset"].cells.labels
        self.assets = np.array([places.setdefault(" ".join(label.split()), len(places)) for label in labels])[rows]
        self.problems: dict[int, str] = {}
        for row, error in sorted(self.clock.errors.items()):
            if not self.log.is_void[row]:
                self.problems.setdefault(int(self.assets[row]), error)
        self._batches: list[EventColumns] = []
        for role, event in (("installed", "installed"), ("entry", "first seen"), ("removed", "retired")):
            if role in log:
                self._add(self.clock.moments[role], ORDER.index(event), is_main=self.is_register and role == "removed")
        if self.is_register:
            self._read_register(removal_fails=beside is None)
        else:
            self._read_events()
        self.events = EventColumns(*map(np.concatenate, zip(*self._batches, strict=True)))
        self._groups = np.unique(self.assets, return_inverse=True)[1]
        self.counts = np.ones(len(rows)) if self.is_orders and "count" not in log else counts(log, self._groups)

    @property
    def row_counts(self) -> Rows:
        """Those of the table, with the void rows among the unwanted ones."""
        total, skipped, unwanted = self.log.table.row_counts
        return Rows(total, skipped + int(self.log.is_void.sum()), (*unwanted, *self._void_counts))

    def close(self) -> None:
        """Tell which column had which role, and warn of those that could change the result."""
        log, replaced = self.log, planned_rows(self.log, self._events) & ~self.log.is_void & (not self.is_register)
        filters = [*self._section.replacement_filters, *filters_of(self._section.keep, None)]
        settled = {column_named(log.table, each.column) for each in filters}
        has_no_ends = self.is_register and not {"time", "removed"} & log.taken.keys()

        def suspicion(column: Profile) -> Suspicion | None:
            if column.index in settled or (self._is_beside_a_log and column.names_something_else):
                return None
            own = suspect_gone(log, column) if has_no_ends else suspect_unreplaced(column, replaced)
            return own or suspect(log, column, self._groups, ~self.log.is_void, dated=self.clock.dated)

        close_log(log, suspicion, self._groups)
        for column in (each for each in progress_columns(log) if each.index not in settled):
            if found := suspect_unreplaced(column, replaced):
                labels = column.labels_in(replaced)
                unknown = tuple(sorted(label for label in labels if code_of(label) not in words.PROGRESS))
                doubt = table_warnings.progress_is_not_known(column=column.heading, cells=unknown)
                log.table.warn(doubt, *found.choices, is_likely=True)

    def _open(self, table: SourceTable, time_unit: str, beside: "FleetTable | None", other: SourceTable | None) -> None:
        """Choose the rows and the roles. A *void* row, such as a cancelled order, shows only that an asset exists."""
        section, filters = self._section, filters_of(self._section.keep, self._section.skip)

        def assigned(filters: Sequence[RowFilter]) -> bool:
            self.log = log_of(table, section, FLEET_ROLES, time_unit, filters, lenient=other is not None)
            return assign(self.log, self._components, self._events, beside=beside.log if beside else None, other=other)

        on_work = [each for each in filters if is_about_the_work(table, each, section.event)]
        on_assets = [each for each in filters if each not in on_work]
        self.is_register = assigned(on_assets)
        self._void_counts: Collection[Unwanted] = ()
        if self.is_register and on_work:
            self.is_register = assigned(filters)
        elif not self.is_register:
            self._mark_void_rows(on_work)
        asset = self.log["asset"]
        if (nameless := blank(asset)).any():
            skip = Choice("skip", {asset.name: [""]}, cases.ARE_ON_NO_ASSET)
            self.log.table.refuse(nameless & ~self.log.is_void, asset.index, "the asset is missing", skip)
            assigned([*on_assets, RowFilter("skip", asset.name, ("",))])
            self._mark_void_rows(on_work)
        codes = set(map(code_of, self.log["event"].cells.labels[0])) if "event" in self.log else set()
        has_work_words = any(
            code in words.WORK for code in codes - set(map(code_of, (*section.corrective, *section.preventive)))
        )
        is_log = any(self._events.get(code) == "seen" for code in codes)
        self.is_orders = not self.is_register and ("event" not in self.log or (has_work_words and not is_log))

    def _mark_void_rows(self, on_work: Sequence[RowFilter]) -> None:
        self.log.is_void, self._void_counts = void_rows(
            self.log, self._events, on_work, self._section.replacement_filters, len(self._components)
        )

    def _add(self, moments: Floats, kinds: Ints | int, parts: Ints | int = _NO_PART, *, is_main: bool = True) -> None:
        """Add an event for each row that has a moment. `is_main` says that it is what the row is there to record."""
        columns = np.broadcast_arrays(
            self.assets, moments, kinds, parts, np.arange(len(moments)) if is_main else NO_ROW
        )
        self._batches.append(EventColumns(*(column[np.isfinite(moments)] for column in columns)))

    def _fault(self, wrong: Bools, role: str, problem: str, hints: Mapping[str, str] | None = None) -> None:
        """Leave out the assets of the `wrong` rows. `{}` in `problem` stands for the cell."""
        rows = np.flatnonzero(wrong)
        column = self.log.taken.get(role)
        for row in rows[np.unique(self.assets[rows], return_index=True)[1]].tolist():
            text = column.cells.labels[0][column.cells.labels[1][row]] if column else ""
            place = self.log.table.place(row, column.index if column else None)
            message = f"{place}: {problem.replace('{}', text[:60])}{(hints or {}).get(text, '')}"
            self.problems.setdefault(int(self.assets[row]), message)

    def _kinds(self, meanings: list[str], places: Ints, matters: Bools) -> Ints:
        """Each row's place in `ORDER`, or -1. An unknown word is asked about, but in a log costs only its asset."""
        column = self.log["event"]
        labels = column.cells.labels[0]
        kinds = np.array([ORDER.index(meaning) if meaning in ORDER else -1 for meaning in meanings])[places]
        is_unknown = matters & (kinds < 0)
        is_orders = self.is_orders or (not self.is_register and "corrective" in meanings and "seen" not in meanings)
        none_is_known = (is_unknown == matters).all()
        unknown = [] if column.is_empty else [labels[place] for place in np.unique(places[is_unknown])[:_MOST_ASKED]]
        if unknown and (none_is_known or is_orders):
            choices = code_choices(column, unknown, name_it=False, in_register=self.is_register)
            if "event" not in self.log.named and none_is_known:
                choices.append(Choice("ignore", column.name, cases.PLAYS_NO_PART))
            held = "no known event, but" if none_is_known else "events that are not known:"
            raise AmbiguityError(f"column '{column.heading}' holds {held} {listing(unknown)}", *choices)
        if unknown and self.is_register:
            doubt = table_warnings.fates_are_not_known(column=column.heading, cells=tuple(unknown))
            self.log.table.warn(doubt, *code_choices(column, unknown, name_it=False, in_register=True), is_likely=True)
        known = "failed, replaced, renewed, seen or first seen, or list it under corrective, preventive or skip"
        self._fault(is_unknown, "event", f"unknown event '{{}}'; use {known}")
        return kinds

    def _read_events(self) -> None:
        log, moments = self.log, self.clock.moments["time"]
        # Beside a date of installation, a row with no event stands for an asset that has had none.
        idle = np.isnan(moments) & ("installed" in log)
        for role in {"event", "component"} & log.taken.keys():
            idle &= blank(log[role])
        idle |= self.log.is_void
        moments = np.where(idle, np.nan, moments)
        self._fault(np.isnan(moments) & ~idle, "time", "the time is missing")
        self._fault(
            np.isinf(moments) | ((moments < 0) & (not self.clock.dated)), "time", "the time {} is not zero or more"
        )
        kinds = np.full(len(moments), ORDER.index("corrective"))
        if "event" in log:
            labels, places = log["event"].cells.labels
            kinds = self._kinds([self._events.get(code_of(label), "") for label in labels], places, ~idle)
            self._note_planned_work(np.unique(places[~idle]).tolist())
        needs_part = (
            np.isin(kinds, [ORDER.index(event) for event in ("failed", "found failed", "replaced", "corrective")])
            & ~idle
        )
        parts = np.where(needs_part, 0, _NO_PART)
        if "component" in log:
            labels, places = log["component"].cells.labels
            known = {name: place for place, name in enumerate(self._components)} | {"": _NO_PART}
            spellings = Counter(map(folded, self._components))
            alike = {folded(name): place for name, place in known.items() if spellings[folded(name)] == 1}
            known |= {label: alike[folded(label)] for label in labels if label not in known and folded(label) in alike}
            parts = np.array([known.get(label, _UNKNOWN_PART) for label in labels])[places]
            hints = {label: suggestion(label, self._components) for label in labels[:1000] if label not in known}
            for event in ("renewed", "retired"):
                whole = f"{event} is for the whole asset; use replaced for one component"
                self._fault((kinds == ORDER.index(event)) & (parts != _NO_PART) & ~idle, "component", whole)
            self._fault(needs_part & (parts == _NO_PART), "component", "say which component failed or was replaced")
            self._fault((parts == _UNKNOWN_PART) & ~idle, "component", "'{}' is no component of the model", hints)
            kinds = np.where((kinds == ORDER.index("installed")) & (parts >= 0), ORDER.index("replaced"), kinds)
        elif needs_part.any() and len(self._components) > 1:
            log.require("component", lambda c: set(c.texts) & set(self._components))
        self._add(np.where(kinds < 0, np.nan, moments), kinds, parts)

    def _note_planned_work(self, present: Sequence[int]) -> None:
        """Much planned work replaces nothing, so the user must see that it was taken to."""
        column, stated = self.log["event"], set(map(code_of, self._section.preventive))
        labels = [column.cells.labels[0][place] for place in present]
        planned = [
            each for each in labels if self._events.get(code_of(each)) == "replaced" and is_spared(each, surely=True)
        ]
        planned = [each for each in planned if code_of(each) not in stated]
        has_repairs = any(self._events.get(code_of(each)) == "corrective" for each in labels)
        if planned and (self.is_orders or has_repairs) and not self._section.replaced_if:
            skip = spelt(Choice("skip", {column.name: planned}))
            self.log.table.note(
                table_notes.planned_work_read_as_replacement(column=column.heading, codes=tuple(planned), skip=skip)
            )

    def _read_register(self, *, removal_fails: bool) -> None:
        """A unit's life ends with its failure or removal, and it then leaves the fleet."""
        log, moments = self.log, self.clock.moments
        never = np.full(len(self.assets), np.nan)
        failure, removal = moments.get("time", never), moments.get("removed", never)
        end = np.where(np.isnan(failure), removal, failure)
        self._fault(np.isnan(moments["installed"]), "installed", "the cell is empty; fill it in")
        self._fault(end < moments["installed"], "time" if "time" in log else "removed", "{} is before it was installed")
        failed = ~np.isnan(failure if "time" in log or not removal_fails else removal)
        if "event" in log:
            labels, places = log["event"].cells.labels
            meanings = [self._events.get(code_of(label), "").removeprefix(NOTHING) or _fate(label) for label in labels]
            kinds = self._kinds(meanings, places, ~np.isnan(end))
            failed = np.isin(kinds, [ORDER.index("failed"), ORDER.index("corrective")])
            unseen = "a register does not say when the unit last worked; keep 'found failed' in a log of inspections"
            self._fault(kinds == ORDER.index("found failed"), "event", unseen)
            self._fault(failed & np.isnan(end), "event", "the unit failed, but has no date of failure; fill it in")
        elif "time" not in log and failed.any():
            log.table.note(table_notes.every_life_read_as_failure(ends_with="removal"))
        if len(self._components) > 1:
            self._fault(failed, "component", "say which component failed, in a column 'component'")
        self._add(np.where(failed, end, math.nan), ORDER.index("failed"), 0)
        self._add(np.where(np.isnan(removal), end, math.nan), ORDER.index("retired"))


def _fate(label: str) -> str:
    """What a register's status says of a unit that is gone."""
    fate = fate_of(label)
    if fate == words.Fate.FAILED:
        return "failed"
    return "retired" if fate == words.Fate.SUSPENDED or is_spared(label, surely=True) else ""
