"""The states of a module whose rates are constant, and the moves between them.

A state says of each event whether it is up, failed or under repair. Only the states that can be reached are listed,
like units are counted and not named, and states with the same future are then merged. None of that depends on a rate.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from robustrel.laws.schedule import Schedule
from robustrel.system.evaluation.general.module import Module, Standby

_UP, _FAILED, _IN_REPAIR = range(3)
_MOST_LISTED = 2500
_State: TypeAlias = tuple[int, ...]
View: TypeAlias = Callable[[frozenset[str]], Hashable]
"""From the units that are down to all that must be told of a state; None for an outage, which ends the chain."""


class Move(NamedTuple):
    """What sets the rate of a move: the failure or repair of an event, and the starts of spares that it brings."""

    event: int
    is_repair: bool = False
    starts: tuple[tuple[int, bool], ...] = ()
    """For each spare that is called: its block, and whether it fails to start."""


@dataclass(frozen=True, eq=False)
class States:
    """State 0 is the outage, and state 1 is the present one as far as it is known."""

    views: Sequence[Hashable]
    moves: Sequence[tuple[int, int, Move, int]]
    """From which state to which, by what move, and in how many ways."""
    after_test: dict[Schedule, list[int]]
    """For each schedule, the state to which its test takes each state."""
    depth: int
    """The most moves that it takes to reach a state."""

    def __len__(self) -> int:
        return len(self.views)


def states_of(module: Module, view: View, *, only_counts: bool) -> States | None:
    """The states, or None if there are too many to list. `only_counts` says that the view never tells units apart."""
    rules = _Rules(module, only_counts)
    listed: list[_State] = [(), rules.present]
    numbers, views, depths = {rules.present: 1}, [None, view(rules.down(rules.present))], [0, 0]

    def number(state: _State, depth: int) -> int:
        if (state := rules.sorted(state)) not in numbers:
            seen_as = view(rules.down(state))
            numbers[state] = 0 if seen_as is None else len(listed)
            if seen_as is not None:
                listed.append(state)
                views.append(seen_as)
                depths.append(depth)
        return numbers[state]

    moves: list[list[tuple[Move, int]]] = [[]]
    after_test: dict[Schedule, list[int]] = {schedule: [0] for event in module.events for schedule in event.tests}
    while (place := len(moves)) < len(listed):
        if len(listed) > _MOST_LISTED:
            return None
        state, depth = listed[place], depths[place] + 1
        moves.append([(move, number(after, depth)) for move, after in rules.moves(state)])
        moves[-1] += [(move, 0) for move, after in rules.instants(state) if view(rules.down(after)) is None]
        for schedule, targets in after_test.items():
            targets.append(number(rules.tested(state, schedule), depth))
    return _merged(views, moves, after_test, depths)


def _merged(
    views: Sequence[Hashable],
    moves: Sequence[Sequence[tuple[Move, int]]],
    after_test: dict[Schedule, list[int]],
    depths: Sequence[int],
) -> States:
    """One state for all that look alike and have the same moves into each such set: the chain's coarsest lumping."""

    def numbered(keys: Sequence[Hashable]) -> list[int]:
        numbers: dict[Hashable, int] = {}
        return [numbers.setdefault(key, len(numbers)) for key in keys]

    sets = numbered([(state == 0, view) for state, view in enumerate(views)])
    while True:
        leaving = [Counter((move, sets[to]) for move, to in own if sets[to] != sets[s]) for s, own in enumerate(moves)]
        tested = [tuple(sets[targets[state]] for targets in after_test.values()) for state in range(len(views))]
        finer = numbered(list(zip(sets, (frozenset(each.items()) for each in leaving), tested, strict=True)))
        if finer == sets:
            break
        sets = finer
    firsts = [sets.index(each) for each in range(max(sets) + 1)]
    return States(
        [views[state] for state in firsts],
        [(sets[state], to, move, ways) for state in firsts for (move, to), ways in leaving[state].items()],
        {schedule: [sets[targets[state]] for state in firsts] for schedule, targets in after_test.items()},
        1 + max(depths[state] for state in firsts),
    )


class _Rules:
    """What can follow each state. A state has a place for each event that is put right, and for each lost unit."""

    def __init__(self, module: Module, only_counts: bool) -> None:
        self._module = module
        events = module.events
        # A failure that nothing finds leaves only the loss of its units to remember.
        keys = [list[int | str](e.units) if e.found_by == "nothing" else [i] for i, e in enumerate(events)]
        place = {key: number for number, key in enumerate(dict.fromkeys(itertools.chain(*keys)))}
        self._places = [[place[key] for key in own] for own in keys]
        self._units_at = [(key,) if isinstance(key, str) else events[key].units for key in place]
        self._is_felt_by = [
            [isinstance(key, str) or module.calls_a_spare(events[key], block) for key in place]
            for block in module.blocks
        ]
        kinds = [(owner, e._replace(units=(), is_down=False)) for e, owner in zip(events, module.owners, strict=True)]
        self._first_alike = [kinds.index(kind) for kind in kinds]
        self._has_repair_time = [bool(owner.repair and owner.repair.repair_time) for owner in module.owners]
        self._like_units = self._places_of_like_units(only_counts)

        present = [_UP] * len(place)
        for event in (i for i, each in enumerate(events) if each.is_down):
            present[self._places[event][0]] = _IN_REPAIR if self._has_repair_time[event] else _FAILED
        self.present = self.sorted(tuple(present))

    def down(self, state: _State) -> frozenset[str]:
        """The units that are down."""
        return frozenset(unit for status, units in zip(state, self._units_at, strict=True) if status for unit in units)

    def sorted(self, state: _State) -> _State:
        """The one state that stands for all in which like units have changed places."""
        statuses = list(state)
        for units in self._like_units:
            for places, own in zip(units, sorted([state[p] for p in places] for places in units), strict=True):
                for place, status in zip(places, own, strict=True):
                    statuses[place] = status
        return tuple(statuses)

    def moves(self, state: _State) -> Iterator[tuple[Move, _State]]:
        """The failures and repairs, each with the state after it."""
        module = self._module
        running = [self._running(state, number, block) for number, block in enumerate(module.blocks)]
        waiting = {u for block, own in zip(module.blocks, running, strict=True) for u in block.units if u not in own}
        for number, (event, places) in enumerate(zip(module.events, self._places, strict=True)):
            alike = self._first_alike[number]
            if state[places[0]] == _IN_REPAIR:
                yield Move(alike, is_repair=True), _with(state, places, _UP)
            elif module.owners[number].is_initiating or (event.size == 1 and event.units[0] in waiting):
                continue
            elif any(state[place] == _UP for place in places):
                for starts, after in self._starts(self._failed(state, number), running):
                    yield Move(alike, starts=starts), after

    def instants(self, state: _State) -> Iterator[tuple[Move, _State]]:
        """The initiating events, each with the state during it."""
        for number, owner in enumerate(self._module.owners):
            if owner.is_initiating:
                yield Move(self._first_alike[number]), self._failed(state, number)

    def tested(self, state: _State, schedule: Schedule) -> _State:
        """The state after a test, which starts the repair of what it finds, or puts it right at once."""
        for number, (event, places) in enumerate(zip(self._module.events, self._places, strict=True)):
            if schedule in event.tests and state[places[0]] == _FAILED:
                state = _with(state, places, _IN_REPAIR if self._has_repair_time[number] else _UP)
        return state

    def _failed(self, state: _State, event: int) -> _State:
        is_seen = self._module.events[event].found_by == "diagnostics"
        return _with(state, self._places[event], _IN_REPAIR if is_seen else _FAILED)

    def _running(self, state: _State, number: int, block: Standby) -> list[str]:
        felt = zip(state, self._units_at, self._is_felt_by[number], strict=True)
        down = {unit for status, units, is_felt in felt if status and is_felt for unit in units}
        return [unit for unit in block.units if unit not in down][: block.need]

    def _starts(
        self, state: _State, started: Sequence[Sequence[str]]
    ) -> Iterator[tuple[tuple[tuple[int, bool], ...], _State]]:
        """The ways in which the spares that are now called can start or fail, each with the state after it."""
        for number, block in enumerate(self._module.blocks):
            running = self._running(state, number, block)
            called = [unit for unit in running if unit not in started[number] and unit not in block.always_start]
            if called and block.start_failure.high:
                one_more = [[*own, called[0]] if b == number else own for b, own in enumerate(started)]
                for starts, after in self._starts(state, one_more):
                    yield ((number, False), *starts), after
                for starts, after in self._starts(self._failed(state, self._module.own_event[called[0]]), started):
                    yield ((number, True), *starts), after
                return
        yield (), state

    def _places_of_like_units(self, only_counts: bool) -> list[list[list[int]]]:
        """For each set of units that can change places unnoticed, the places of each unit's own events."""
        module = self._module
        in_blocks = {unit for block in module.blocks for unit in block.units}
        peers = [(block.units, True) for block in module.blocks]
        if only_counts:
            peers.append((tuple(unit for unit in module.units if unit not in in_blocks), False))
        found = []
        for units, order_matters in peers:
            alike: dict[Hashable, list[list[int]]] = {}
            for unit in units:
                events = [i for i, event in enumerate(module.events) if unit in event.units]
                own = [i for i in events if module.events[i].size == 1]
                key = tuple(self._first_alike[i] for i in own), tuple(i for i in events if i not in own)
                alike.setdefault(key, []).append([self._places[i][0] for i in own])
            if len(alike) == 1 or not order_matters:
                found += [each for each in alike.values() if len(each) > 1]
        return found


def _with(state: _State, places: Sequence[int], status: int) -> _State:
    changed = list(state)
    for place in places:
        changed[place] = status
    return tuple(changed)
