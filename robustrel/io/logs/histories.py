"""From the events of one asset to its histories."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from robustrel.core.errors import InputError
from robustrel.maintenance.fleet.fleet import History

ORDER = ("first seen", "failed", "found failed", "corrective", "replaced", "seen", "retired", "renewed", "installed")
"""The events, in the order that they take at equal times: a renewal comes last, since it answers the failures."""


@dataclass
class Career:
    """One asset, from the moment `start` at which it was new. A difference of moments, times `scale`, is an age."""

    start: float
    scale: float
    first_seen: float
    histories: list[History] = field(default_factory=list)
    retired: bool = False
    _failed: dict[str, list[float]] = field(default_factory=dict)
    _replaced: dict[str, list[float]] = field(default_factory=dict)
    _found: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    _looks: dict[str, list[float]] = field(default_factory=dict)
    """The moments at which each component was inspected and, under "", the whole asset."""

    def follow(self, events: Iterable[tuple[float, str, str]], end: float) -> None:
        """Take in (moment, event, component) in order of time, up to the `end` of the records or the last of them."""
        moment = self.start
        for moment, event, component in events:
            age = (moment - self.start) * self.scale
            if event == "renewed" or (event == "installed" and (age > 0 or self.retired)):
                self._close(moment)
                self.start, self.retired = moment, False
            elif self.retired and event not in ("seen", "retired"):
                raise InputError(f"it has the event '{event}' after it was retired; add an event 'installed' between")
            elif event == "retired":
                self._close(moment)
                self.retired = True
            elif event in ("failed", "corrective"):
                self._failed.setdefault(component, []).append(age)
            elif event == "found failed":
                self._found.setdefault(component, []).append((self._last_look(component, moment), age))
            if event in ("seen", "found failed"):
                self._looks.setdefault(component if event == "seen" else "", []).append(moment)
            # A unit that goes in at the start is just new.
            if event in ("replaced", "corrective") and age > 0:
                times = self._replaced.setdefault(component, [])
                if not times or times[-1] != age:
                    times.append(age)
        self._close(max(moment, end))

    def _last_look(self, component: str, moment: float) -> float:
        """The age at the last inspection before `moment`, or else at which the records or the asset began."""
        looks = [self.first_seen, *self._looks.get(component, ()), *self._looks.get("", ())]
        return (max([self.start, *(look for look in looks if look < moment)]) - self.start) * self.scale

    def _close(self, moment: float) -> None:
        """End the present history at `moment`, and keep it if the records saw any of it."""
        if not self.retired and moment >= self.first_seen:
            late = max(self.first_seen - self.start, 0.0) * self.scale
            self.histories.append(
                History((moment - self.start) * self.scale, self._failed, self._replaced, late, self._found)
            )
        self._failed, self._replaced, self._found, self._looks = {}, {}, {}, {}
