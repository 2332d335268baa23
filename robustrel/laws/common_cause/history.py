"""What the history of a group with common causes says about its rate."""

import functools
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.gamma.evidence import Evidence, evidence_of
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.exposure import log_exposure_gain

Spell: TypeAlias = tuple[float, float, bool]
"""When a unit went in, when its life ended or was last seen, and whether it failed then."""


class GroupLives(LifeData):
    """The lives of a group's units, with what common events need besides. Times count from each system's start-up."""

    spans: Floats
    """Rows (start, end, dead): a stretch of time, and how many places were empty during it."""
    events: Floats
    """Rows (time, size, dead, the sum of the units' log ages): failures at one instant."""
    follows: Floats
    """For each life, the event in which it ended if another of the rows did so before it; else -1."""
    since: tuple[float, int]
    """The start of the stretch that is still open, and its empty places."""

    def __init__(
        self, rows: LifeData, spans: Floats, events: Floats, follows: Floats, since: tuple[float, int]
    ) -> None:
        for column in ("lower", "upper", "count", "entry"):
            object.__setattr__(self, column, getattr(rows, column))
        self.spans, self.events, self.follows, self.since = spans, events, follows, since

    def __add__(self, other: LifeData) -> LifeData:
        return joined([self, other]) if isinstance(other, GroupLives) else super().__add__(other)


def group_lives(
    ended: Sequence[Spell],
    working: Sequence[float],
    size: int,
    now: float | None = None,
    *,
    suspended: Sequence[Spell] = (),
    first_seen: float = 0.0,
) -> GroupLives:
    """One system's history from `first_seen` on, with its last stretch closed at `now`, or else left open.

    The units that still work went in at `working`. Only those among `suspended` are rows; a law counts the others.
    """
    starts, ends, failed = np.reshape([*ended, *suspended], (-1, 3)).T
    entered, left = np.sort([*starts[: len(ended)], *working]), np.sort(ends[: len(ended)])
    changes = np.unique([0.0, *entered, *left])
    dead = size - np.searchsorted(entered, changes, "right") + np.searchsorted(left, changes, "right")
    spans = np.column_stack([np.maximum(changes, first_seen), [*changes[1:], now or 0.0], dead])
    since = (float(changes[-1]), int(dead[-1])) if now is None else (0.0, 0)
    seen, ages = ends >= first_seen, ends - starts
    lost = seen & (failed > 0)
    times, first, event, sizes = np.unique(ends[lost], return_index=True, return_inverse=True, return_counts=True)
    follows = np.full(len(ends), -1.0)
    follows[lost] = np.where(first[event] == np.arange(len(event)), -1, event)
    before = dead[np.searchsorted(changes, times) - 1]
    events = np.column_stack([times, sizes, before, np.bincount(event, np.log(ages[lost]), len(times))])
    upper, entry = np.where(failed, ages, np.inf), np.maximum(first_seen - starts, 0)
    rows = LifeData.from_bounds(ages[seen], upper[seen], entry=entry[seen])
    return GroupLives(rows, spans[spans[:, 1] > spans[:, 0]], events, follows[seen], since)


def joined(parts: Sequence[GroupLives]) -> GroupLives:
    """The finished histories of several systems as one."""
    lower, upper, count, entry, spans, events = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("lower", "upper", "count", "entry", "spans", "events")
    )
    offsets = np.cumsum([0, *(len(part.events) for part in parts[:-1])])
    follows = np.concatenate([p.follows + offset * (p.follows >= 0) for p, offset in zip(parts, offsets, strict=True)])
    return GroupLives(LifeData.from_bounds(lower, upper, count=count, entry=entry), spans, events, follows, (0.0, 0))


def with_rows(history: GroupLives, lives: LifeData) -> GroupLives:
    """A history that keeps its events and spans, but has other lives to give the units' own exposure."""
    rows = LifeData.from_bounds(lives.lower, lives.upper, count=lives.count)
    return GroupLives(rows, history.spans, history.events, np.full(len(lives.lower), -1.0), history.since)


class EventRecord:
    """The parts of the likelihood of some histories that no factor changes.

    Failures at one instant are one event if an event of one of the `sizes` could have caused just them.
    """

    def __init__(self, histories: Sequence[GroupLives], size: int, sizes: Collection[int]) -> None:
        self.size, self.own = size, list(histories)
        spans, events = (np.concatenate([getattr(each, name) for each in histories]) for name in ("spans", "events"))
        self.common = {
            int(dead): LifeData.from_bounds(own[:, 1], np.inf, entry=own[:, 0])
            for dead in np.unique(spans[:, 2])
            if len(own := spans[spans[:, 2] == dead]) and dead < size
        }
        times, taken, dead, log_ages = events.T
        fits = np.array([(taken <= k) & (k <= taken + dead) for k in sizes])
        is_common = np.logical_and(taken > 1, fits.any(axis=0))
        self._common_events = np.flatnonzero(is_common)
        self.failures = float(np.sum(np.where(is_common, 1, taken)))
        self.log_failure_times = float(np.sum(np.where(is_common, np.log(times), log_ages)))
        # The lone failure of a replaced unit came by its own age, or by the system's if the others were down.
        unclear = (taken == 1) & (dead > 0) & (np.log(times) > log_ages)
        self.unclear = Counter(zip(dead[unclear].astype(int), (np.log(times) - log_ages)[unclear], strict=True))

    @functools.cached_property
    def lives(self) -> tuple[LifeData, ...]:
        """For a law with no rate to share out: one failure for each event, its other units being suspended."""
        rows = joined(self.own)
        upper = np.where(np.isin(rows.follows, self._common_events), np.inf, rows.upper)
        return (LifeData.from_bounds(rows.lower, upper, count=rows.count, entry=rows.entry),) if len(upper) else ()


class SharedEvidence(Evidence):
    """A record under a batch of shares: each event adds its share of `t^shape` for as long as it has a unit to fail.

    `running` has the (count, age) of the working units, and `stretch` the (start, end, dead) of the open stretch. The
    likelihood is ours.
    """

    def __init__(
        self,
        record: EventRecord,
        shares: Mapping[int, Floats],
        running: Sequence[tuple[int, Floats]] = (),
        stretch: tuple[float, Floats, int] | None = None,
    ) -> None:
        self._record, self._shares, self._running, self._stretch = record, shares, running, stretch
        self.failures, self.log_failure_times, self.interval_failures = record.failures, record.log_failure_times, 0.0

    def log_exposure(self, shape: Floats) -> Floats:
        """`log τ`, with the shape of the shares and of `shape` together."""
        record = self._record
        with np.errstate(divide="ignore"):
            own = [evidence_of(lives).log_exposure(shape) for lives in record.own]
            own += [math.log(count) + shape * np.log(age) for count, age in self._running]
            total = np.log(self._shares[1]) + functools.reduce(np.logaddexp, own)
            common = [(dead, evidence_of(spans).log_exposure(shape)) for dead, spans in record.common.items()]
            if self._stretch:
                start, end, dead = self._stretch
                common.append((dead, log_exposure_gain(np.array(start), end - start, shape)))
            for dead, exposure in common:
                live = sum(s * float(math.comb(record.size, k) - math.comb(dead, k)) for k, s in self._common)
                total = np.logaddexp(total, np.log(live) + exposure)
        return np.asarray(total)

    def log_ages(self, shape: Floats) -> Floats:
        """The part of the log likelihood that only the shape moves. An unclear failure may have either cause."""
        total = super().log_ages(shape)
        for (dead, log_ratio), count in self._record.unclear.items():
            common = sum(share * float(math.comb(dead, k - 1)) for k, share in self._common)
            with np.errstate(divide="ignore"):
                either = np.logaddexp(np.log(self._shares[1] + 1e-300), np.log(common) + (shape - 1) * log_ratio)
            total = total + count * either
        return total

    @property
    def _common(self) -> list[tuple[int, Floats]]:
        return [(k, share) for k, share in self._shares.items() if k > 1]
