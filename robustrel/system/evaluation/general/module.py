"""A part of a system as independent events, and their rates for known parameters."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.common_cause.factors import Sharing
from robustrel.laws.life import LifeProcess
from robustrel.laws.parameters import Parameters
from robustrel.laws.repair.events import Event
from robustrel.laws.repair.terms import Repair, coverages_of
from robustrel.numerics.exposure import CERTAIN
from robustrel.structure import Structure
from robustrel.structure.series import most_in_a_cut_set

Points: TypeAlias = Mapping[str, Mapping[str, Floats]]
"""Known parameters. For each pool: `log_rate`, `shape`, and each of its terms that has a range, such as `beta`."""
_MOST_LOG_RATE = 600.0
_SOLE_SHARE = {1: np.array(1.0)}


class Solver(Hashable, Protocol):
    """Works out the first outage of a module exactly, for known parameters."""

    @property
    def module(self) -> "Module":
        """The module."""

    @property
    def most_points(self) -> int:
        """At how many points it can be solved in about a second."""

    def hazards(self, points: Points, times: Floats) -> Floats:
        """The hazards (P, T) at P points and T rising times from now."""


def on_own_points(
    solve: Callable[[Points, Floats], Floats], pools: Sequence[str], points: Points, times: Floats
) -> Floats:
    """What `solve` gives (..., P, T), with P spread out as the points of these pools broadcast, and no others'."""
    shape = np.broadcast_shapes(*(values.shape for pool in pools for values in points[pool].values()))
    flat = {pool: {key: np.broadcast_to(each, shape).ravel() for key, each in points[pool].items()} for pool in pools}
    found = solve(flat, times)
    return found.reshape(*found.shape[:-2], *shape, len(times))


class PoolTerms(NamedTuple):
    """All that is stated of a pool besides what is believed of its parameters."""

    name: str
    size: int
    life: LifeProcess
    wears: bool
    """Whether its hazard changes with age."""
    has_rate: bool
    """If not, a unit is failed from the start or never."""
    factors: Sharing | None
    repair: Repair | None

    @property
    def is_initiating(self) -> bool:
        """Whether its events have no duration."""
        return bool(self.repair and self.repair.initiating)


class Standby(NamedTuple):
    """A block in which the first `need` working units run, and the others wait."""

    units: tuple[str, ...]
    need: int
    start_failure: Interval
    stated_in: tuple[str, str]
    """The pool, and the key among its points, that give the chance of a failed start."""
    always_start: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Module:
    """Units that no cut set, common event or standby block joins to any others. Event i is of the pool `owners[i]`."""

    structure: Structure
    events: tuple[Event, ...]
    owners: tuple[PoolTerms, ...]
    blocks: tuple[Standby, ...] = ()
    effort: float = 1.0
    """If it is simulated, the share of the usual number of paths to take."""

    @cached_property
    def pools(self) -> tuple[str, ...]:
        """The names of its pools."""
        names = [*(owner.name for owner in self.owners), *(block.stated_in[0] for block in self.blocks)]
        return tuple(dict.fromkeys(names))

    @cached_property
    def units(self) -> tuple[str, ...]:
        """Its units, in the order of its diagram."""
        return self.structure.compiled.order

    @cached_property
    def strikes(self) -> Bools:
        """Which units each event takes down: (events, units)."""
        return np.array([[unit in event.units for unit in self.units] for event in self.events], dtype=bool)

    @cached_property
    def own_event(self) -> dict[str, int]:
        """For each unit of a standby block, the event of its own failure, of which it has just one."""
        spares = {unit for block in self.blocks for unit in block.units}
        return {e.units[0]: i for i, e in enumerate(self.events) if e.size == 1 and e.units[0] in spares}

    def most_failures(self, pool: str) -> int:
        """The most units of a pool in one minimal cut set."""
        units = {
            unit for e, owner in zip(self.events, self.owners, strict=True) if owner.name == pool for unit in e.units
        }
        return most_in_a_cut_set(self.structure, frozenset(units))

    def calls_a_spare(self, event: Event, block: Standby) -> bool:
        """Whether a block feels an event unit by unit. One that strikes all its units only lies over its own course."""
        return event.size == 1 or not set(block.units) <= set(event.units)


class EventRates:
    """A module's events at P points. Its tables are (P, events)."""

    def __init__(self, module: Module, points: Points) -> None:
        self._module = module
        self.size = len(points[module.pools[0]]["log_rate"])
        pairs = list(zip(module.events, module.owners, strict=True))
        shares = self._table([_share(event, owner, points[owner.name]) for event, owner in pairs])
        self.shape = self._table([points[owner.name]["shape"] for owner in module.owners])
        whole = np.minimum(self._table([points[owner.name]["log_rate"] for owner in module.owners]), _MOST_LOG_RATE)
        has_rate = np.array([owner.has_rate for owner in module.owners])
        with np.errstate(divide="ignore"):
            self._log_rate = np.where(has_rate, whole + np.log(shares), -np.inf)
        self._is_ahead = np.array([not event.is_past for event in module.events])
        self._wearing = {
            life: np.array([owner.wears and owner.life == life for owner in module.owners])
            for life in {owner.life for owner in module.owners if owner.wears}
        }

        self.repair_time = self._table([_repair_time(owner, points[owner.name]) for owner in module.owners])
        self.start_failures = [
            np.clip(points[pool].get(key, np.full(self.size, block.start_failure.low)), 0, 1)
            for block in module.blocks
            for pool, key in [block.stated_in]
        ]

        ages, unseen = np.transpose([(event.age, event.unseen) for event in module.events])
        at_start = [owner.repair.initially_failed if owner.repair else 0.0 for owner in module.owners]
        # A probability is shared out as it stands, and not through its hazard.
        chance = shares * np.where(has_rate, at_start, -np.expm1(-np.exp(whole)))
        with np.errstate(divide="ignore"):
            waited = self._gains(
                self._log_rate, self.shape, np.arange(len(pairs)), np.maximum(ages - unseen, 0), unseen
            )
            self.before_now = np.minimum(waited - np.log1p(-np.minimum(chance, 1)), CERTAIN)
        """The hazard of each event's being down now, unknown to anyone."""

    @property
    def constant(self) -> Floats:
        """The rates from now on, for a module in which nothing wears."""
        return np.asarray(np.exp(self._log_rate) * self._is_ahead)

    def hazards(self, point: Ints, event: Ints, ages: Floats, delays: Floats) -> Floats:
        """The hazard that an event of that age gathers over the delay. The arguments broadcast."""
        gains = self._gains(self._log_rate[point, event], self.shape[point, event], event, ages, delays)
        return np.asarray(gains * self._is_ahead[event])

    def delays(self, point: Ints, event: Ints, ages: Floats, hazards: Floats) -> Floats:
        """The inverse of `hazards`: how long an event takes to gather that hazard, which may be for ever."""
        log_rate = self._log_rate[point, event]
        with np.errstate(all="ignore"):
            delays = hazards * np.exp(-log_rate)
            for life, wears in self._wearing.items():
                worn = life.delay_to(Parameters(log_rate, self.shape[point, event]), ages, hazards)
                delays = np.where(wears[event], worn, delays)
        return np.where(self._is_ahead[event] & (delays >= 0), delays, np.inf)

    def _gains(self, log_rate: Floats, shape: Floats, event: Ints, ages: Floats, delays: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = log_rate + np.log(delays)
            for life, wears in self._wearing.items():
                logs = np.where(wears[event], life.log_hazard(Parameters(log_rate, shape), ages, delays), logs)
        return np.exp(np.minimum(logs, _MOST_LOG_RATE))

    def _table(self, columns: Sequence[Floats | float]) -> Floats:
        table = np.empty((self.size, len(columns)))
        for place, column in enumerate(columns):
            table[:, place] = column
        return table


def _share(event: Event, owner: PoolTerms, values: Mapping[str, Floats]) -> Floats:
    """An event's share of its pool's rate."""
    shares = owner.factors.shares(values, owner.size) if owner.factors else _SOLE_SHARE
    if event.found_by == "diagnostics" and "beta_detected" in values:
        shares = {1: 1 - values["beta_detected"], owner.size: values["beta_detected"]}
    # A search steps just outside the ranges.
    mode = coverages_of(owner.repair, values).shares()[event.found_by]
    return np.asarray(np.clip(shares[event.size], 0, 1) * np.clip(mode, 0, 1))


def _repair_time(owner: PoolTerms, values: Mapping[str, Floats]) -> Floats | float:
    stated = owner.repair and owner.repair.repair_time
    return values.get("repair_time", stated.low) if stated else 0.0
