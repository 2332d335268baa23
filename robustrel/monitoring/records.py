"""What was seen of one system."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.core.names import as_name, as_names

Times: TypeAlias = Mapping[str, float | Sequence[float]]

FAILED, FOUND_FAILED, FOUND_WORKING = "failed", "found failed", "found working"
UNMONITORED, REPLACED, MONITORED = "unmonitored", "replaced", "monitored"
SYSTEM_FAILED, SYSTEM_WORKING = "system failed", "system working"

EVENTS = (FAILED, FOUND_FAILED, FOUND_WORKING, UNMONITORED, REPLACED, MONITORED)
"""What can happen to a component, in the order that holds within one instant."""


class Observation(NamedTuple):
    """One thing seen of one component. `place` says where it was written down."""

    time: float
    kind: str
    component: str
    place: str = ""


@dataclass(frozen=True, init=False, repr=False)
class Record:
    """One system from start-up until it either failed or was last known to work.

    Each mapping gives a time, or a list of times, per component.

    Parameters
    ----------
    end : float
        The time at which the record ends.
    autopsy : iterable of str, optional
        Every component found failed once the system had failed. None means that it still worked.
    monitored : iterable of str, optional
        The components that have a sensor from the start.
    failed : mapping, optional
        Exact times of failure.
    found_failed, found_working : mapping, optional
        Inspections.
    monitored_from, monitored_until : mapping, optional
        When a sensor was put on a working unit, and when it was taken off.
    replaced : mapping, optional
        When a new unit was put in.
    name : str, optional
        The system's name.

    Examples
    --------
    >>> Record(1.5, autopsy=["1", "3", "5"], monitored=["1", "2"], failed={"1": 0.4})
    Record(failed at 1.5 with 1, 3, 5; 3 events)
    """

    end: float
    autopsy: tuple[str, ...] | None
    events: tuple[Observation, ...]
    name: str
    place: str = field(compare=False)
    """Where its end was written down, if it comes from a table."""

    def __init__(
        self,
        end: float,
        *,
        autopsy: Iterable[str | int] | None = None,
        monitored: Iterable[str | int] = (),
        failed: Times | None = None,
        found_failed: Times | None = None,
        found_working: Times | None = None,
        monitored_from: Times | None = None,
        monitored_until: Times | None = None,
        replaced: Times | None = None,
        name: str = "",
    ) -> None:
        events = [Observation(0.0, MONITORED, unit) for unit in names(monitored, "monitored")]
        for keyword, kind, given in (
            ("failed", FAILED, failed),
            ("found_failed", FOUND_FAILED, found_failed),
            ("found_working", FOUND_WORKING, found_working),
            ("monitored_from", MONITORED, monitored_from),
            ("monitored_until", UNMONITORED, monitored_until),
            ("replaced", REPLACED, replaced),
        ):
            if not isinstance(given, Mapping | None):
                raise InputError(f"{keyword} must give a time for each component, such as {{'C2': 6}}")
            for unit, value in (given or {}).items():
                for time in value if isinstance(value, list | tuple | np.ndarray) else [value]:
                    events.append(Observation(checks.non_negative(time, f"{keyword} of '{unit}'"), kind, as_name(unit)))
        at_autopsy = None if autopsy is None else names(autopsy, "autopsy")
        self._fill(checks.non_negative(end, "end"), at_autopsy, events, str(name), place="")

    def _fill(
        self, end: float, autopsy: tuple[str, ...] | None, events: Iterable[Observation], name: str, place: str
    ) -> None:
        """Set the fields of a record that is being built, by `__init__` or by `from_events`."""
        ordered = tuple(sorted(events, key=lambda event: (event.time, EVENTS.index(event.kind))))
        for key, value in {"end": end, "autopsy": autopsy, "events": ordered, "name": name, "place": place}.items():
            object.__setattr__(self, key, value)

    def to_dict(self) -> dict[str, object]:
        """The record as plain values.

        Returns
        -------
        dict
            Its `name`, `end`, `autopsy` and `events`.
        """
        events = [{"time": e.time, "event": e.kind, "component": e.component} for e in self.events]
        autopsy = None if self.autopsy is None else list(self.autopsy)
        return {"name": self.name, "end": self.end, "autopsy": autopsy, "events": events}

    def __repr__(self) -> str:
        fate = f"working at {self.end:g}"
        if self.autopsy is not None:
            fate = f"failed at {self.end:g} with {', '.join(self.autopsy)}"
        label = f"{self.name}: " if self.name else ""
        return f"Record({label}{fate}; {len(self.events)} events)"


def from_events(
    end: float, autopsy: tuple[str, ...] | None, events: Iterable[Observation], name: str = "", place: str = ""
) -> Record:
    """A record of events whose numbers have been checked. `place` says where its end was written down."""
    record = object.__new__(Record)
    record._fill(end, autopsy, events, name, place)
    return record


def names(values: Iterable[str | int], what: str) -> tuple[str, ...]:
    """Distinct names, in the order given. A single name needs no list."""
    return tuple(dict.fromkeys(as_names(values, what)))
