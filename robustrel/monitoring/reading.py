"""Checks a record against a structure, and reduces it to what its likelihood needs.

Every scheme's likelihood has the same form: a product over lives, each of which ended at a known time, within
known limits, or not yet, times at most one factor that ties several units together (an `Ambiguity`).
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from robustrel.core import checks
from robustrel.core.errors import InputError, suggestion
from robustrel.core.names import listed
from robustrel.monitoring import records as words
from robustrel.monitoring.diagrams import possible_histories
from robustrel.monitoring.records import Observation, Record
from robustrel.structure import Structure, fatal
from robustrel.structure.bdd.compose import Condition
from robustrel.structure.bdd.diagram import Diagram


class Life(NamedTuple):
    """A unit that failed at an age in `(lower, upper]`: exactly if they are equal, and not yet if `upper` is inf.

    Up to the age `entry` it has been counted already.
    """

    component: str
    lower: float
    upper: float
    entry: float = 0.0


class Unseen(NamedTuple):
    """A unit that worked at the age `since`, and would have the age `until` at the end of the record."""

    component: str
    since: float
    until: float


class Ambiguity(NamedTuple):
    """What a record leaves open: which unit stopped the system, or which path kept it working."""

    units: list[Unseen]
    """The stretches of life in which a failure may have come, one for each level of the diagram."""
    diagram: Diagram
    """Which stretches can have been outlasted together. Each path to WORKS is one way for the record to come about."""
    causes: tuple[bool, ...]
    """For each level, whether outlasting its stretch means to fail at its very end, and so to stop the system."""
    failed: list[Unseen]
    """The units concerned that are known to have failed in the end."""
    unseen: list[Unseen]
    """The units concerned whose state was never seen again."""
    is_recent: bool
    """Whether nothing is open about the system before its last replacement."""


class Reading(NamedTuple):
    """A record's lives and its ambiguity. If the system still works, `standing` are the units not known to be down."""

    lives: list[Life]
    ambiguity: Ambiguity | None
    standing: list[Unseen]
    record: Record


@dataclass(slots=True, eq=False)
class _Unit:
    """One unit in a component's place. Times count from the system's start-up."""

    component: str
    installed: float
    seen: float
    """The last time at which it is known to have worked."""
    watched: bool = False
    """Whether it has a sensor."""
    down: float = math.inf
    """The first time by which it is known to have failed."""
    exact: bool = False
    """Whether it failed just then."""
    removed: float = math.inf

    def life(self) -> Life:
        return Life(self.component, self.seen - self.installed, self.down - self.installed)

    def unseen(self, end: float) -> Unseen:
        return Unseen(self.component, self.seen - self.installed, end - self.installed)


class _ImpossibleRecordError(Exception):
    """The reason for refusing a record and, if it is known, where the fault was written down."""


def read_all(structure: Structure, records: Sequence[Record], warning: Structure | None = None) -> list[Reading]:
    """Read each record, or refuse the first that cannot happen. `warning` is ψ, whose failure starts a replacement."""
    readings = []
    for number, record in enumerate(records, 1):
        try:
            readings.append(_read(structure, record, warning))
        except _ImpossibleRecordError as fault:
            place = "".join(fault.args[1:]) or record.place
            which = f"system '{record.name}'" if record.name else "" if place else f"record {number}"
            raise InputError(": ".join(filter(None, [place, which, fault.args[0]]))) from None
    return readings


def as_records(records: Record | Iterable[Record]) -> tuple[Record, ...]:
    """One record or several, as a tuple."""
    given = records if isinstance(records, Iterable) else [records]
    return tuple(checks.instance(each, Record, "each record", "Record(1.2, autopsy=['A', 'B'])") for each in given)


def _read(structure: Structure, record: Record, warning: Structure | None) -> Reading:
    """Replay the record's events on its units, and then sort what is known from what is open."""
    end = record.end
    current = {name: _Unit(name, 0.0, 0.0) for name in structure.components}
    retired: list[_Unit] = []
    for event in record.events:
        unit = current.get(event.component)
        if unit is None:
            raise _ImpossibleRecordError(_unknown_name_problem(event.component, structure), event.place)
        if problem := _problem(unit, event, record):
            raise _ImpossibleRecordError(f"'{unit.component}' {problem}", event.place)
        if event.kind == words.REPLACED:
            unit.removed = event.time
            retired.append(unit)
            current[unit.component] = _Unit(unit.component, event.time, event.time, unit.watched)
        _apply(unit, event)
    units = list(current.values())
    for unit in units:
        if unit.watched and unit.down > end:
            unit.seen = end
    suspects = [] if record.autopsy is None else _after_autopsy(structure, units, end, record.autopsy)
    places = {event.time: event.place for event in reversed(record.events) if event.kind == words.REPLACED}
    if warning:
        _check_warning(warning, places, end, retired + units)
    standing = [unit for unit in units if unit.down > end and record.autopsy is None]
    ambiguity = _ambiguity(structure, retired + units, places, record, suspects)
    lives = [unit.life() for unit in retired + units if unit.seen > unit.installed or unit.down <= end]
    return Reading(lives, ambiguity, [unit.unseen(end) for unit in standing], record)


def _problem(unit: _Unit, event: Observation, record: Record) -> str:
    """Why the event cannot happen to this unit, if it cannot."""
    time, what = event.time, event.kind
    at = f"at {time:.12g}"
    at_autopsy = record.autopsy is not None and time == record.end
    if time > record.end:
        return f"has the event '{what}' {at}, after the record ends at {record.end:.12g}; times count from start-up"
    if what == words.REPLACED:
        if at_autopsy:
            return f"is replaced {at}, when the system fails; end the record with the failure"
        if time == unit.installed:
            return f"is replaced {at}, when it is new; remove the repeated replacement"
        if unit.down > time and unit.seen < time and not unit.watched:
            return f"is replaced {at} in an unknown state; add whether it was found failed or found working then"
    elif unit.down <= time:
        if what in (words.FAILED, words.FOUND_WORKING, words.MONITORED):
            return (
                f"has the event '{what}' {at}, but had failed by {unit.down:.12g}; add its replacement, or correct one"
            )
    elif what in (words.FAILED, words.FOUND_FAILED) and time == unit.installed:
        return f"cannot have failed {at}, when it is new; give the time since start-up"
    elif what == words.FAILED and not (unit.watched or at_autopsy):
        return f"has an exact failure time, {time:.12g}, but no sensor; list it as monitored, or as found failed"
    elif what == words.FOUND_FAILED and unit.watched:
        return f"is found failed {at}, but its sensor gave no failure; give the time at which it failed"
    elif what == words.UNMONITORED and not unit.watched:
        return f"loses its sensor {at}, but has none; list it as monitored before"
    return ""


def _apply(unit: _Unit, event: Observation) -> None:
    """Update what is known of the unit. Once it is down, only its sensor can still change."""
    if event.kind in (words.MONITORED, words.UNMONITORED):
        unit.watched = event.kind == words.MONITORED
    if unit.down <= event.time:
        return
    if event.kind in (words.FAILED, words.FOUND_FAILED):
        unit.down, unit.exact = event.time, event.kind == words.FAILED
    if event.kind != words.FOUND_FAILED:
        unit.seen = event.time


def _check_warning(warning: Structure, places: Mapping[float, str], end: float, units: list[_Unit]) -> None:
    """Refuse unless the lives alone show that ψ lasted until each replacement, and no longer."""
    for time, fitted in _units_in_place(
        [u for u in units if u.component in warning.compiled.names], {*places, end} - {0.0}
    ):
        if not warning.works(down := [unit.component for unit in fitted if unit.down < time]):
            fault = f"the warning structure was down before {time:.12g}, with {_as_set(down)} failed; "
            fault += "add the replacement that it called for"
        elif not warning.works(unit.component for unit in fitted if unit.seen < time):
            fault = f"nothing shows which path kept the warning structure working until {time:.12g}; "
            fault += "add the components that were monitored or found working then"
        elif time in places and warning.works(unit.component for unit in fitted if unit.down <= time):
            fault = f"there is a replacement at {time:.12g}, but the known failures leave the warning structure "
            fault += "working; add the failures that set it off"
        else:
            continue
        raise _ImpossibleRecordError(fault, places.get(time, ""))


def _units_in_place(units: Iterable[_Unit], times: Iterable[float]) -> Iterator[tuple[float, list[_Unit]]]:
    """The units that were in place just before each time."""
    waiting, fitted = sorted(units, key=lambda unit: unit.installed)[::-1], {}
    for time in sorted(times):
        while waiting and waiting[-1].installed < time:
            unit = waiting.pop()
            fitted[unit.component] = unit
        yield time, list(fitted.values())


def _open_times(structure: Structure, units: list[_Unit], places: Mapping[float, str], record: Record) -> list[float]:
    """The times at which the system worked by no known path. A unit that it needed then counts as seen working.

    Between replacements units only fail, so the system worked throughout if it did just before each and at the end.
    `places` has the times of the replacements, and where each was written down.
    """
    unsure, times = [], set(places)
    if record.autopsy is None:
        times.add(record.end)
    for time, fitted in _units_in_place(units, times):
        is_last = time == record.end
        down = [u.component for u in fitted if u.down <= time and (u.seen < time or (is_last and u.removed > time))]
        unseen = {unit.component: unit for unit in fitted if unit.seen < time < unit.down}
        if not structure.works(down):
            fault = f"is said to work at {time:.12g}, but with {_as_set(down)} failed no path is left; record it as "
            fault += "failed, or correct the failures"
            if time in places:
                fault = f"was down before {time:.12g}, with {_as_set(down)} failed; end the record at that failure"
            raise _ImpossibleRecordError(f"the system {fault}", places.get(time, ""))
        if not structure.works([*down, *unseen]):
            for name in unseen.keys() & fatal(structure.given(down)):
                unseen[name].seen = time
            unsure.append((time, down, unseen))
    return [t for t, down, unseen in unsure if not structure.works(down + [n for n in unseen if unseen[n].seen < t])]


def _ambiguity(
    structure: Structure, units: list[_Unit], places: Mapping[float, str], record: Record, suspects: list[_Unit]
) -> Ambiguity | None:
    """What the record leaves open. The lives of the units that it takes over end where they were last seen.

    Each unit's unseen life is cut into stretches at the times when the system worked by an unknown path. The unit
    worked at such a time if it outlasted all its stretches until then.
    """
    end, times = record.end, _open_times(structure, units, places, record)
    if not (times or suspects):
        return None
    level_of = {name: i for i, name in enumerate(structure.compiled.order)}
    stretches, failed, unseen = list[Unseen](), list[Unseen](), list[Unseen]()
    # For each time and component, the stretches that its unit had to outlast to work then; None if it was down.
    needed = [list[range | None]([None] * len(level_of)) for _ in times]
    # All the stretches of each unit that has failed: before the end, or perhaps as its cause.
    of_failed, of_suspects = list[range](), list[range]()
    for unit in sorted(units if times else suspects, key=lambda unit: level_of[unit.component]):
        first, cuts = len(stretches), [unit.seen]
        for i in range(bisect_right(times, unit.installed), bisect_right(times, unit.removed)):
            if unit.seen < times[i] < unit.down:
                cuts.append(times[i])
            # A unit whose sensor reports its failure at a replacement still worked just before that.
            if times[i] < unit.down or (times[i] == unit.seen and not times[i] == end < unit.removed):
                needed[i][level_of[unit.component]] = range(first, first + len(cuts) - 1)
        is_cut = len(cuts) > 1
        if unit in suspects or (is_cut and unit.down <= end):
            (of_suspects if unit in suspects else of_failed).append(range(first, first + len(cuts)))
            cuts, unit.down = [*cuts, min(unit.down, end)], math.inf
            failed.append(unit.unseen(cuts[-1]))
        elif is_cut:
            unseen.append(unit.unseen(cuts[-1]))
        stretches += [Unseen(unit.component, a - unit.installed, b - unit.installed) for a, b in pairwise(cuts)]
    worked = tuple(Condition(structure.compiled.diagram, tuple(own)) for own in needed)
    diagram, used = possible_histories(len(stretches), worked, tuple(of_failed), tuple(of_suspects))
    causes, is_recent = {each[-1] for each in of_suspects}, times == [end] and end not in places
    return Ambiguity([stretches[i] for i in used], diagram, tuple(i in causes for i in used), failed, unseen, is_recent)


def _after_autopsy(structure: Structure, units: list[_Unit], end: float, autopsy: tuple[str, ...]) -> list[_Unit]:
    """Settle what the autopsy shows, and return the suspects for the cause, if there are several."""
    if not autopsy:
        if any(unit.seen < end < unit.down for unit in units):
            raise _ImpossibleRecordError(
                "the system failed, but no autopsy is given; list every component found failed"
            )
        autopsy = tuple(unit.component for unit in units if unit.down <= end)
    for name in autopsy:
        if name not in structure.compiled.names:
            raise _ImpossibleRecordError(_unknown_name_problem(name, structure))
    dead = set(autopsy)
    if structure.works(dead):
        raise _ImpossibleRecordError(
            f"the failed set {_as_set(autopsy)} is not fatal: the system still has a path; list every failed component"
        )
    for unit in units:
        name = unit.component
        if name not in dead and unit.down <= end:
            raise _ImpossibleRecordError(
                f"'{name}' had failed by {unit.down:.12g}, but the autopsy does not list it; add it"
            )
        if name in dead and unit.down > end and unit.seen == end:
            fault = "its sensor gave no failure; give the time at which it failed"
            raise _ImpossibleRecordError(
                f"the autopsy lists '{name}', but {fault if unit.watched else 'it was working then'}"
            )
    causes = [unit.component for unit in units if unit.exact and unit.down == end]
    suspects = [] if causes else [u for u in units if u.component in dead and u.down >= end]
    suspects = [unit for unit in suspects if structure.works(dead - {unit.component})]
    if not (suspects or (causes and structure.works(dead.difference(causes)))):
        raise _ImpossibleRecordError(_no_cause_problem(structure, autopsy, causes, end))
    for unit in units:
        if unit.component not in dead:
            unit.seen = end
        else:
            unit.down = min(unit.down, end)
    if len(suspects) == 1:
        suspects.pop().seen = end
    for unit in suspects:
        unit.down = math.inf
    return suspects


def _no_cause_problem(structure: Structure, autopsy: tuple[str, ...], causes: list[str], end: float) -> str:
    critical = [name for name in autopsy if structure.works(set(autopsy) - {name})]
    if not critical:
        return (
            f"the failed set {_as_set(autopsy)} is not fatal: whichever failed last, the system was down before it; "
            "list only what had failed when the system did"
        )
    fault = f"that of {_as_set(causes)} cannot" if causes else "each is recorded as failed earlier"
    return (
        f"only the failure of one of {_as_set(critical)} can have stopped the system at {end:.12g}, and {fault}; "
        "correct the times or the failed set"
    )


def _unknown_name_problem(name: str, structure: Structure) -> str:
    return f"'{name}' is no component of the structure{suggestion(name, structure.components)}"


def _as_set(names: Sequence[str]) -> str:
    return "{" + listed(names) + "}"
