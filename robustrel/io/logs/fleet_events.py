"""The events in a fleet's table, be it a log, a list of work orders or a register."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.io.logs.clock import Clock
from robustrel.io.logs.fleet_columns import HEADINGS, assign, code_choices, suspect
from robustrel.io.logs.histories import ORDER
from robustrel.io.logs.reader import Heading, Log, LogSection, Moment, blank, event_word
from robustrel.system.system import System
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import folded, listing
from robustrel.tables.files.frame import Frame
from robustrel.tables.life import vocabulary as words
from robustrel.tables.life.profile import code_of, is_spared
from robustrel.wording import table_notes

NO_ROW = -1
_NO_PART, _UNKNOWN_PART = -1, -2
_EVENTS = {
    **dict.fromkeys(("failed", "failure", "fail", "f"), "failed"),
    **dict.fromkeys(("replaced", "replacement", "replace", "preventive", "preventative"), "replaced"),
    **dict.fromkeys(("renewed", "renewal", "overhauled", "overhaul"), "renewed"),
    **dict.fromkeys(("seen", "now", "ok", "running", "working", "observed", "inspected"), "seen"),
    **dict.fromkeys(("installed", "commissioned"), "installed"),
    **dict.fromkeys(("retired", "decommissioned", "scrapped"), "retired"),
    "first seen": "first seen",
    "found failed": "found failed",
    "corrective": "corrective",
}


class FleetSection(LogSection):
    """The settings of `read_fleet_log`."""

    asset: Heading = None
    event: Heading = None
    component: Heading = None
    installed: Heading = None
    removed: Heading = None
    entry: Heading = None
    as_of: Moment = None
    corrective: Sequence[str] = ()
    preventive: Sequence[str] = ()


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

    With `beside`, the table is the register that goes with the log whose clock that is.
    """

    def __init__(
        self,
        source: Path | Frame,
        section: FleetSection,
        system: System,
        places: dict[str, int],
        *,
        beside: Clock | None = None,
        lenient: bool = False,
    ) -> None:
        self.log = log = Log(source, section, HEADINGS, system.time_unit, lenient=lenient)
        self._components, self._section = list(system.structure.components), section
        self._events = _EVENTS | dict.fromkeys(map(event_word, section.corrective), "corrective")
        self._events |= dict.fromkeys(map(event_word, section.preventive), "replaced")
        if places:
            log.claim(
                "asset", lambda c: not c.is_empty and len(places.keys() & c.texts) * 2 > min(len(places), len(c.rows))
            )
        if not len(log.table):
            raise InputError(f"there are no rows under the header {listing(log.table.headings)}")
        self.is_register = assign(log, self._components, self._events, as_register=beside is not None)
        self.is_orders = not self.is_register and "event" not in log
        if beside and not self.is_register:
            raise InputError("a register has one row for each unit, with the asset and when it was installed")
        self.clock = Clock(log, "time", "installed", "removed", "entry", beside=beside)
        log.table.refuse(blank(log["asset"]), log["asset"].index, "the asset is missing; name it on every row")
        labels, rows = log["asset"].cells.labels
        self.assets = np.array([places.setdefault(" ".join(label.split()), len(places)) for label in labels])[rows]
        self.problems: dict[int, str] = {}
        for row, error in sorted(self.clock.errors.items()):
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
        self.counts = np.ones(len(rows)) if self.is_orders and "count" not in log else log.counts(self._groups)

    def warn_of_unused(self) -> None:
        """Warn of the columns that could change the result."""
        self.log.warn_of_unused(lambda c: suspect(self.log, c, self._groups, dated=self.clock.dated), self._groups)

    def _add(self, moments: Floats, kinds: Ints | int, parts: Ints | int = _NO_PART, *, is_main: bool = True) -> None:
        """Add an event for each row that has a moment. `is_main` says that it is what the row is there to record."""
        columns = np.broadcast_arrays(
            self.assets, moments, kinds, parts, np.arange(len(moments)) if is_main else NO_ROW
        )
        self._batches.append(EventColumns(*(column[np.isfinite(moments)] for column in columns)))

    def _fault(self, wrong: Bools, role: str, problem: str, hints: Mapping[str, str] | None = None) -> None:
        """Leave out the assets of the `wrong` rows. `{}` in `problem` stands for the cell."""
        rows = np.flatnonzero(wrong)
        column = self.log.columns.get(role)
        for row in rows[np.unique(self.assets[rows], return_index=True)[1]].tolist():
            text = column.cells.labels[0][column.cells.labels[1][row]] if column else ""
            place = self.log.table.place(row, column.index if column else None)
            message = f"{place}: {problem.replace('{}', text[:60])}{(hints or {}).get(text, '')}"
            self.problems.setdefault(int(self.assets[row]), message)

    def _kinds(self, meanings: list[str], places: Ints, matters: Bools) -> Ints:
        """Each row's place in `ORDER`, or -1. If no word is known, the column is asked about."""
        column = self.log["event"]
        labels = column.cells.labels[0]
        kinds = np.array([ORDER.index(meaning) if meaning else -1 for meaning in meanings])[places]
        if matters.any() and (kinds[matters] < 0).all() and not column.is_empty:
            unknown = [labels[place] for place in np.unique(places[matters])[:20]]
            choices = code_choices(column, unknown, name_it=False)
            if "event" not in self.log.named:
                choices.append(Choice("ignore", column.name, "if it plays no part"))
            raise AmbiguityError(f"column '{column.heading}' holds no known event, but {listing(unknown)}", *choices)
        known = "failed, replaced, renewed, seen or first seen, or list it under corrective or preventive"
        self._fault(matters & (kinds < 0), "event", f"unknown event '{{}}'; use {known}")
        return kinds

    def _read_events(self) -> None:
        log, moments = self.log, self.clock.moments["time"]
        # Beside a date of installation, a row with no event stands for an asset that has had none.
        idle = np.isnan(moments) & ("installed" in log)
        for role in {"event", "component"} & log.columns.keys():
            idle &= blank(log[role])
        self._fault(np.isnan(moments) & ~idle, "time", "the time is missing")
        self._fault(
            np.isinf(moments) | ((moments < 0) & (not self.clock.dated)), "time", "the time {} is not zero or more"
        )
        kinds = np.full(len(moments), ORDER.index("corrective"))
        if "event" in log:
            kinds = self._kinds(*log.meanings("event", self._events), ~idle)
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
                self._fault((kinds == ORDER.index(event)) & (parts != _NO_PART), "component", whole)
            self._fault(needs_part & (parts == _NO_PART), "component", "say which component failed or was replaced")
            self._fault(parts == _UNKNOWN_PART, "component", "'{}' is no component of the model", hints)
            kinds = np.where((kinds == ORDER.index("installed")) & (parts >= 0), ORDER.index("replaced"), kinds)
        elif needs_part.any() and len(self._components) > 1:
            log.require("component", lambda c: set(c.texts) & set(self._components))
        self._add(np.where(kinds < 0, np.nan, moments), kinds, parts)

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
            meanings = [self._events.get(event_word(label)) or _fate(label) for label in labels]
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
    fate = words.FATES.get(code_of(label))
    if fate == words.Fate.FAILED:
        return "failed"
    return "retired" if fate == words.Fate.SUSPENDED or is_spared(label, surely=True) else ""
