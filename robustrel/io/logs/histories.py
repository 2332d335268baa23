"""From the events of one asset to its histories."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from robustrel.core.errors import InputError
from robustrel.maintenance.fleet.fleet import History

ORDER = ("first seen", "failed", "found failed", "corrective", "replaced", "seen", "retired", "renewed", "installed")
"""The events, in the order that they take at equal times: a renewal comes last, since it answers the failures."""

_WHOLE_ASSET = ""  # in place of a component's name


@dataclass
class Career:
    """One asset, whose events are gathered into `histories`: one for each time that it started as new.

    A moment is a date or a clock reading. `start` is the moment at which the asset was last new, and `first_seen` that
    at which its records begin. A difference of moments, times `scale`, is an age.
    """

    start: float
    scale: float
    first_seen: float
    histories: list[History] = field(default_factory=list)
    retired: bool = False
    _failed: dict[str, list[float]] = field(default_factory=dict)
    _replaced: dict[str, list[float]] = field(default_factory=dict)
    _found_failed: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    _inspections: dict[str, list[float]] = field(default_factory=dict)
    """The moments at which each component was inspected and, under `_WHOLE_ASSET`, all of them."""

    def follow(self, events: Iterable[tuple[float, str, str]], end: float) -> None:
        """Take in (moment, event, component) in order of time, up to the `end` of the records or the last of them."""
        moment = self.start
        for moment, event, component in events:
            age = (moment - self.start) * self.scale
            if event == "renewed" or (event == "installed" and (age > 0 or self.retired)):
                self._close_history(moment)
                self.start, self.retired = moment, False
            elif self.retired and event not in ("seen", "retired"):
                raise InputError(f"it has the event '{event}' after it was retired; add an event 'installed' between")
            elif event == "retired":
                self._close_history(moment)
                self.retired = True
            elif event in ("failed", "corrective"):
                self._failed.setdefault(component, []).append(age)
            elif event == "found failed":
                self._found_failed.setdefault(component, []).append(
                    (self._age_at_last_inspection(component, moment), age)
                )
            if event in ("seen", "found failed"):
                self._inspections.setdefault(component if event == "seen" else _WHOLE_ASSET, []).append(moment)
            # A unit that goes in at the start is just new.
            if event in ("replaced", "corrective") and age > 0:
                times = self._replaced.setdefault(component, [])
                if not times or times[-1] != age:
                    times.append(age)
        self._close_history(max(moment, end))

    def _age_at_last_inspection(self, component: str, moment: float) -> float:
        """The age at the last inspection before `moment`, or else at which the records or the asset began."""
        inspections = [self.first_seen, *self._inspections.get(component, ()), *self._inspections.get(_WHOLE_ASSET, ())]
        latest = max([self.start, *(seen for seen in inspections if seen < moment)])
        return (latest - self.start) * self.scale

    def _close_history(self, moment: float) -> None:
        """End the present history at `moment`, and keep it if the records saw any of it."""
        if not self.retired and moment >= self.first_seen:
            entry_age = max(self.first_seen - self.start, 0.0) * self.scale
            history = History(
                now=(moment - self.start) * self.scale,
                failed=self._failed,
                replaced=self._replaced,
                first_seen=entry_age,
                found_failed=self._found_failed,
            )
            self.histories.append(history)
        self._failed, self._replaced, self._found_failed, self._inspections = {}, {}, {}, {}
