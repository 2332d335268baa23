"""A pool's units as independent *events*: each takes some units down, and is put right on its own.

This is what happens for known parameters, with nothing summed or averaged. Markov chains and sample paths are both
made from it.
"""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from robustrel.laws.common_cause.subsets import subsets_struck
from robustrel.laws.repair.modes import FoundBy, tests_that_find
from robustrel.laws.repair.terms import Repair, tests_of
from robustrel.laws.repair.unseen import untested_time
from robustrel.laws.schedule import Schedule


class Event(NamedTuple):
    """One mode of a unit's own failure, or of a common event."""

    units: tuple[str, ...]
    """The units that it takes down."""
    size: int
    """How many units of the whole type it strikes, which sets its share of the rate."""
    found_by: FoundBy
    tests: tuple[Schedule, ...] = ()
    """The tests that find it, in time from now."""
    age: float = 0.0
    unseen: float = 0.0
    """For how long before now it may have come without anyone knowing."""
    is_down: bool = False
    """Whether it is known to have come, and has not been put right yet."""
    is_past: bool = False
    """Whether it can only have come before now."""


def modes_of(repair: Repair | None) -> list[FoundBy]:
    """The modes that have a share of the rate under some prior. Without repair, a failure stays."""
    if not repair:
        return ["nothing"]
    has_hidden_failures, is_tested = repair.diagnostic_coverage.low < 1, bool(repair.test_interval)
    possible: dict[FoundBy, bool] = {
        # A unit that is listed as failed waits in the first of these that it has, even if that has no share.
        "proof test": is_tested,
        "diagnostics": repair.diagnostic_coverage.high > 0 or not is_tested,
        "partial test": has_hidden_failures and repair.partial_test_coverage.high > 0,
        "nothing": has_hidden_failures and (not is_tested or repair.test_coverage.low < 1),
    }
    return [found_by for found_by, is_possible in possible.items() if is_possible]


def events_of(
    installed: Mapping[str, float | None], sizes: Collection[int], repair: Repair | None, now: float
) -> Iterator[Event]:
    """All events of a pool whose units were `installed` at these times, or are down if that is None.

    `sizes` are the numbers of units that one event can strike. A common event ages with the system.
    """
    modes, partial_interval = modes_of(repair), repair.partial_test_interval if repair else None
    for units, found_by in itertools.product(subsets_struck(list(installed), {1, *sizes}), modes):
        proof_tests = [schedule for unit in units if (schedule := tests_of(repair, unit))]
        tests = tuple(sorted(tests_that_find(found_by, proof_tests, partial_interval)))
        went_in = {unit: now if (time := installed[unit]) is None else time for unit in units}
        is_hidden = repair is not None and found_by != "diagnostics"
        unseen = {unit: untested_time(tests, time, now) if is_hidden else 0.0 for unit, time in went_in.items()}
        ahead, age = tuple(schedule.after(now) for schedule in tests), now if units[1:] else now - went_in[units[0]]
        is_down = len(units) == 1 and installed[units[0]] is None and found_by == modes[0]
        spans = sorted(set(unseen.values()))
        yield Event(units, len(units), found_by, ahead, age, spans[0], is_down)
        # An unseen common event has failed only the units that were in by then.
        for shorter, longer in itertools.pairwise(spans):
            older = tuple(unit for unit in units if unseen[unit] >= longer)
            yield Event(older, len(units), found_by, ahead, age - shorter, longer - shorter, is_past=True)
