"""Sample paths of a module for known parameters, many at once. Tables are (paths, events)."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.schedule import Schedule
from robustrel.structure.series import works_in_each
from robustrel.system.evaluation.general.module import EventRates, Module


@dataclass
class Paths:
    """Where each path stands at its own `time` from now."""

    point: Ints
    """The number of its parameters."""
    time: Floats
    born: Floats
    """When each event's present life began."""
    is_down: Bools
    back: Floats
    """When each event that is down will have been put right; infinite if never, and for one that is up."""

    def __len__(self) -> int:
        return len(self.point)

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """All these paths together."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


class Mechanics:
    """What a failure does to a path. The random numbers are the caller's, so that it can bias them."""

    def __init__(self, module: Module, rates: EventRates) -> None:
        self.module, self.rates = module, rates
        self.events = np.arange(len(module.events))
        self._strikes = module.strikes.astype(np.float32)
        self.is_permanent = np.array([event.found_by == "nothing" for event in module.events])

    def present(self, point: Ints, has_come_unseen: Bools, repairs: Floats) -> Paths:
        """Paths at time 0. `repairs` (paths, events) are standard exponential."""
        events, size = self.module.events, len(point)
        is_known = np.array([event.is_down for event in events])
        born = np.tile([-event.age for event in events], (size, 1))
        paths = Paths(point, np.zeros(size), born, np.zeros(born.shape, dtype=bool), np.full(born.shape, np.inf))
        rows, event = np.nonzero(has_come_unseen | is_known)
        self.fail(paths, rows, event, repairs[rows, event])
        # A failure that is known waits for no test, if there is a repair to start.
        under_repair = is_known & (self.rates.repair_time[point] > 0)
        paths.back[under_repair] = (self.rates.repair_time[point] * repairs)[under_repair]
        return paths

    def fail(self, paths: Paths, rows: Ints, event: Ints, repairs: Floats) -> None:
        """Let one event of each of these rows come at the path's time. `repairs` are standard exponential."""
        back = self.found_at(event, paths.time[rows]) + self.rates.repair_time[paths.point[rows], event] * repairs
        paths.is_down[rows, event], paths.back[rows, event] = True, back

    def found_at(self, event: Ints, times: Floats) -> Floats:
        """When events that come at these times become known: at once, at the next test that finds them, or never."""
        found = np.where(self.is_permanent[event] | self._is_tested[event], np.inf, times)
        for schedule, finds in self._found_by.items():
            found = np.where(
                finds[event], np.minimum(found, schedule.first + schedule.interval * schedule.done(times)), found
            )
        return found

    def units_down(self, is_down: Bools) -> Bools:
        """The units (paths, units) that these events take down."""
        return np.asarray(is_down.astype(np.float32) @ self._strikes > 0)

    def works(self, is_down: Bools) -> Bools:
        """Whether the module works with these events down."""
        return works_in_each(self.module.structure, self.units_down(is_down))

    def running(self, is_down: Bools) -> Bools:
        """For the events that are a standby unit's own failure, whether that unit runs. For all others, True."""
        running = np.ones(is_down.shape, dtype=bool)
        for block, (own_events, felt) in zip(self.module.blocks, self._blocks, strict=True):
            is_up = is_down.astype(np.float32) @ felt == 0
            running[:, own_events] = is_up & (is_up.cumsum(axis=1) <= block.need)
        return running

    def spare_called(self, is_down: Bools, started: Bools) -> tuple[Ints, Ints]:
        """The rows in which a spare must run that has not `started`, and the own event of the first such spare."""
        called = self.running(is_down) & ~started
        rows = np.flatnonzero(called.any(axis=1))
        return rows, self._in_order_of_call[called[rows][:, self._in_order_of_call].argmax(axis=1)]

    @cached_property
    def lives(self) -> Floats:
        """The age (points, events) at which each event has gathered a hazard of one."""
        return self.rates.delays(np.arange(self.rates.size)[:, None], self.events, np.zeros(1), np.ones(1))

    @cached_property
    def relative_rates(self) -> Floats:
        """About how often each unit fails, as a share of how often the weakest does."""
        rates = 1 / np.clip(np.median(self.lives, axis=0), 1e-200, 1e200) @ self.module.strikes
        return np.asarray(rates / rates.max())

    @cached_property
    def mean_time_down(self) -> Floats:
        """About how long each event stays down, at each point."""
        events = self.module.events
        waits = [event.tests[0].interval / len(event.tests) / 2 if event.tests else 0.0 for event in events]
        return np.where(self.is_permanent, np.inf, self.rates.repair_time + waits)

    @cached_property
    def start_failure(self) -> Floats:
        """For each point and each standby unit's own event, the chance that the unit fails to start."""
        table = np.zeros((self.rates.size, len(self.events)))
        for block, chance in zip(self.module.blocks, self.rates.start_failures, strict=True):
            for unit in set(block.units) - block.always_start:
                table[:, self.module.own_event[unit]] = chance
        return table

    @cached_property
    def _blocks(self) -> list[tuple[list[int], Floats]]:
        """For each block, its units' own events, and which of its units each event stops: (events, units)."""
        module = self.module
        return [
            (
                [module.own_event[unit] for unit in block.units],
                np.array(
                    [
                        [unit in e.units and module.calls_a_spare(e, block) for unit in block.units]
                        for e in module.events
                    ],
                    dtype=float,
                ),
            )
            for block in module.blocks
        ]

    @cached_property
    def _in_order_of_call(self) -> Ints:
        return np.array([event for own_events, _ in self._blocks for event in own_events])

    @cached_property
    def _found_by(self) -> dict[Schedule, Bools]:
        events = self.module.events
        return {each: np.array([each in event.tests for event in events]) for own in events for each in own.tests}

    @cached_property
    def _is_tested(self) -> Bools:
        return np.array([bool(event.tests) for event in self.module.events])


class Walk:
    """Paths that take their natural course, one failure or restoration each at a step."""

    def __init__(self, mechanics: Mechanics, point: Ints, rng: np.random.Generator, first_hazards: Floats) -> None:
        """`first_hazards` (paths, events) are those at which the present lives end: standard exponential, or biased."""
        self._mechanics, self._rates, self._rng = mechanics, mechanics.rates, rng
        shape = len(point), len(mechanics.events)
        has_come = rng.standard_exponential(shape) < self._rates.before_now[point]
        self.paths = mechanics.present(point, has_come, rng.standard_exponential(shape))
        lives = self._rates.delays(point[:, None], mechanics.events, -self.paths.born, first_hazards)
        self._due = np.where(self.paths.is_down, self.paths.back, lives)

    def step(self) -> Bools:
        """Move each path to its next change, or to an infinite time if it has none. Tells which were restorations."""
        mechanics, paths, rows = self._mechanics, self.paths, np.arange(len(self.paths))
        event = self._due.argmin(axis=1)
        paths.time = self._due[rows, event]
        moves = np.isfinite(paths.time)
        is_restored = moves & paths.is_down[rows, event]
        is_failure = moves & ~is_restored
        if mechanics.module.blocks:
            started = mechanics.running(paths.is_down)
            # A spare's rate is constant, so a failure that falls while it waits can simply be passed over.
            is_failure &= started[rows, event]

        renewed = np.flatnonzero(moves & ~is_failure)
        place = renewed, event[renewed]
        paths.is_down[place], paths.back[place], paths.born[place] = False, np.inf, paths.time[renewed]
        hazards = self._rng.standard_exponential(len(renewed))
        self._due[place] = paths.time[renewed] + self._rates.delays(
            paths.point[renewed], place[1], 0 * hazards, hazards
        )

        self._fail(np.flatnonzero(is_failure), event[is_failure])
        if mechanics.module.blocks:
            started[~is_failure] = True
            self._start_spares(started)
        return np.asarray(is_restored)

    def keep(self, rows: Bools) -> None:
        """Go on with these paths only."""
        if not rows.all():
            self.paths, self._due = self.paths[rows], self._due[rows]

    def _fail(self, rows: Ints, event: Ints) -> None:
        self._mechanics.fail(self.paths, rows, event, self._rng.standard_exponential(len(rows)))
        self._due[rows, event] = self.paths.back[rows, event]

    def _start_spares(self, started: Bools) -> None:
        while len((called := self._mechanics.spare_called(self.paths.is_down, started))[0]):
            rows, event = called
            fails = self._rng.random(len(rows)) < self._mechanics.start_failure[self.paths.point[rows], event]
            started[rows, event] = True
            self._fail(rows[fails], event[fails])
