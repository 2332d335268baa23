"""The history of a running system: what has failed and what was replaced, up to now."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import InputError, suggestion
from robustrel.lifedata.lives import LifeData

Events: TypeAlias = Mapping[str, float | Sequence[float]]
"""For each component, a time or a list of times, counted from start-up."""
Findings: TypeAlias = Mapping[str, Sequence[float] | Sequence[Sequence[float]]]
"""For each component, when it was last seen working and when it was found failed; or a list of such pairs."""


@dataclass(frozen=True)
class _Slot:
    """What has happened in one component's place."""

    failures: tuple[float, ...] = ()
    """Ages at failure, or at which one was found."""
    removals: tuple[float, ...] = ()
    """Ages of units that were replaced while they still worked."""
    installed: float | None = 0.0
    """When the working unit went in, or None if the last one has failed."""
    ended: tuple[tuple[float, float, bool], ...] = ()
    """For each earlier unit: when it went in, when its life ended, and whether it failed."""


_UNTOUCHED = _Slot()


@dataclass(frozen=True)
class State:
    """The time since start-up, and each component's failure and replacement times in rising order."""

    now: float = 0.0
    failed: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    replaced: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    found_failed: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """For those of `failed` that an inspection found: when the unit was last seen working, and that time."""

    @cached_property
    def down(self) -> frozenset[str]:
        """The components that have failed and not been replaced since."""
        return frozenset(name for name, slot in self._slots.items() if slot.installed is None)

    def of(self, components: Sequence[str]) -> "State":
        """The history of these components alone."""
        failed = {name: self.failed[name] for name in components if name in self.failed}
        replaced = {name: self.replaced[name] for name in components if name in self.replaced}
        found_failed = {name: self.found_failed[name] for name in components if name in self.found_failed}
        return State(self.now, failed, replaced, found_failed)

    def installed_at(self, component: str) -> float | None:
        """When the working unit in this place went in, or None if it has failed."""
        return self._slots.get(component, _UNTOUCHED).installed

    def ages(
        self, components: Sequence[str], *, running: bool = False, last_seen: Mapping[str, float] | None = None
    ) -> tuple[list[float], list[float]]:
        """The ages at which these units failed, and at which they were removed or, if `running`, were last seen.

        A working unit is seen at `now`, unless `last_seen` has an earlier time for it.
        """
        slots = [self._slots.get(name, _UNTOUCHED) for name in components]
        censored = [age for slot in slots for age in slot.removals]
        if running:
            ends = [(last_seen or {}).get(name, self.now) for name in components]
            censored += [end - s.installed for end, s in zip(ends, slots, strict=True) if s.installed is not None]
        return [age for slot in slots for age in slot.failures], censored

    def watched(
        self, components: Sequence[str], first_seen: float, last_seen: Mapping[str, float] | None = None
    ) -> list[tuple[float, float, float]]:
        """The (lower, upper, entry) ages of these units' lives, finished or running, in records that start late.

        A unit that was older than 0 at `first_seen` is there only because it survived, so that age is its entry.
        A life ended between `lower` and `upper`, which is infinite for a unit that was not seen to fail.
        """
        bounds = []
        for name in components:
            seen_until = last_seen.get(name, self.now) if last_seen else self.now
            if (slot := self._slots.get(name)) is None:
                if seen_until >= first_seen:
                    bounds.append((seen_until, math.inf, first_seen))
                continue
            running = [] if slot.installed is None else [(slot.installed, seen_until, False)]
            last_working = {end: last for last, end in self.found_failed.get(name, ())}
            for start, end, failed in (*slot.ended, *running):
                if end >= first_seen:
                    lower = max(last_working.get(end, end) - start, 0.0) if failed else end - start
                    entry = min(max(first_seen - start, 0.0), lower)
                    bounds.append((lower, end - start if failed else math.inf, entry))
        return bounds

    def ended(self, components: Sequence[str]) -> list[tuple[float, float, bool]]:
        """For each unit that has left these places: when it went in, when it left, and whether it failed."""
        return [spell for name in components for spell in self._slots.get(name, _UNTOUCHED).ended]

    @cached_property
    def _slots(self) -> dict[str, _Slot]:
        names = {**self.failed, **self.replaced}
        return {name: _replayed(name, self.failed.get(name, ()), self.replaced.get(name, ())) for name in names}


def extended(
    state: State,
    components: Sequence[str],
    now: float | None,
    failed: Events | None,
    replaced: Events | None,
    found_failed: Findings | None = None,
    *,
    instant: Sequence[str] = (),
) -> State:
    """Add events to a history, and refuse one that cannot happen. Events already in it are not added again.

    The failure of an `instant` component has no duration, so it counts as replaced at once.
    """
    failures = _with_events(state.failed, failed, "failed", components)
    found = state.found_failed
    if found_failed:
        found = _with_findings(found, found_failed, components)
        ends = {name: [end for _, end in pairs] for name, pairs in found.items()}
        failures = _with_events(failures, ends, "found_failed", components)
    replacements = _with_events(state.replaced, replaced, "replaced", components)
    if over_at_once := {name: failures[name] for name in instant if name in failures}:
        replacements = _with_events(replacements, over_at_once, "replaced", components)
    for name, times in failures.items():
        if late := set(times).difference(state.failed.get(name, ())).intersection(state.replaced.get(name, ())):
            raise InputError(
                f"component '{name}' was already replaced at {min(late):g}; report a failure before its replacement, "
                "or give the new unit's failure a later time"
            )
    now = state.now if now is None else checks.non_negative(now, "now")
    for verb, events in (("failed", failures), ("was replaced", replacements)):
        for name, times in events.items():
            if times[-1] > now:
                raise InputError(
                    f"component '{name}' {verb} at {times[-1]:.12g}, after now = {now:.12g}; "
                    "move now forward, or correct the time"
                )
    result = State(now, failures, replacements, found)
    result.down  # noqa: B018  (walks every component's history, which checks it)
    return result


def age_groups(state: State, components: Iterable[str]) -> dict[float, tuple[str, ...]]:
    """The working components by the time at which they went in."""
    groups: dict[float, list[str]] = {}
    for name in components:
        if (start := state.installed_at(name)) is not None:
            groups.setdefault(start, []).append(name)
    return {start: tuple(names) for start, names in groups.items()}


def lives(
    state: State, components: Sequence[str], *, running: bool = False, last_seen: Mapping[str, float] | None = None
) -> tuple[LifeData, ...]:
    """The `State.ages` of these units as life data, if there are any."""
    failures, censored = state.ages(components, running=running, last_seen=last_seen)
    if any(name in state.found_failed for name in components):
        lower, upper, _ = np.transpose([life for life in state.watched(components, 0.0) if life[1] < math.inf])
        return (LifeData.from_bounds([*lower, *censored], [*upper, *[math.inf] * len(censored)]),)
    return (LifeData(failures, censored),) if failures or censored else ()


def _with_events(
    old: Mapping[str, tuple[float, ...]], new: Events | None, key: str, components: Sequence[str]
) -> dict[str, tuple[float, ...]]:
    """Check the user's `new` times and merge them into the `old`. Errors name the argument by its `key`."""
    if not isinstance(new, Mapping | None):
        raise InputError(f"{key} must give a time for each component, such as {{'C2': 6}}")
    merged = dict(old)
    for name, value in (new or {}).items():
        if name not in components:
            raise InputError(f"{key} names '{name}', which is no component{suggestion(str(name), components)}")
        listed = value if isinstance(value, list | tuple | np.ndarray) else [value]
        what = f"the time at which '{name}' {key}"
        times = [
            time if type(time) is float and 0 < time < math.inf else checks.positive(time, what) for time in listed
        ]
        if len(set(times)) < len(times):
            raise InputError(f"{key} lists the same time twice for component '{name}'")
        if times:
            merged[name] = tuple(sorted({*merged.get(name, ()), *times}))
    return merged


def _with_findings(
    old: Mapping[str, tuple[tuple[float, float], ...]], new: Findings, components: Sequence[str]
) -> dict[str, tuple[tuple[float, float], ...]]:
    """Check the user's `new` pairs (last seen working, found failed) and merge them into the `old`."""
    form = "[last seen working, found failed], such as C2 = [4, 5]"
    if not isinstance(new, Mapping):
        raise InputError(f"found_failed must give each component two times: {form}")
    merged = dict(old)
    for name, value in new.items():
        if name not in components:
            raise InputError(f"found_failed names '{name}', which is no component{suggestion(str(name), components)}")
        given = np.array(value, dtype=object)
        if given.ndim not in (1, 2) or given.shape[-1] != 2:
            raise InputError(f"found_failed must give '{name}' two times, or a list of such pairs: {form}")
        pairs = set(merged.get(name, ()))
        for pair in given.reshape(-1, 2):
            last, end = (checks.non_negative(time, f"a time of '{name}' in found_failed") for time in pair)
            if last >= end:
                raise InputError(
                    f"found_failed has '{name}' working at {last:g}, not before it was found at {end:g}; write {form}"
                )
            pairs.add((last, end))
        if len({end for _, end in pairs}) < len(pairs):
            raise InputError(f"found_failed lists the same finding twice for component '{name}'")
        merged[name] = tuple(sorted(pairs))
    return merged


def _replayed(name: str, failed: Sequence[float], replaced: Sequence[float]) -> _Slot:
    """Walk through one component's failures and replacements in order, and refuse a unit that fails twice."""
    failures, removals, ended = [], [], []
    installed: float | None = 0.0
    previous = math.nan
    # At equal times the failure comes first: the unit failed and was replaced at once.
    for time, is_replacement in sorted([(t, False) for t in failed] + [(t, True) for t in replaced]):
        if is_replacement:
            if installed is not None:
                removals.append(time - installed)
                ended.append((installed, time, False))
            installed = time
        elif installed is None:
            raise InputError(
                f"component '{name}' fails at {previous:g} and again at {time:g} with no replacement between; "
                "add it to replaced, or remove one failure"
            )
        else:
            failures.append(time - installed)
            ended.append((installed, time, True))
            installed = None
        previous = time
    return _Slot(tuple(failures), tuple(removals), installed, tuple(ended))
