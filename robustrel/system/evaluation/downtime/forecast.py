"""The forecast of a system in which units are repaired. Its times count from its present, which may be the start.

Each pool's law gives the chances of how many of its units are up at a time, so the structure turns those into the
availability just as it turns survivors into the reliability. A law also has a *flux*: the rate at which failures, and
not repairs, change those chances. The frequency of outages follows from that.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.outline import TimeScales
from robustrel.laws.priors import Priors, as_column
from robustrel.laws.protocol import time_scales_of
from robustrel.laws.repair.terms import axes_of
from robustrel.laws.schedule import MOST_TESTS
from robustrel.structure import Structure
from robustrel.system import needs
from robustrel.system.evaluation.forecast import IndependentForecast
from robustrel.system.evaluation.route import Editor, Route, flattened
from robustrel.system.model.pools import (
    Pool,
    Types,
    WorkingUnits,
    block_duty,
    lone_duties,
    maintained_units,
    pools_of,
    working_units,
)
from robustrel.system.model.state import State

_MOST_OUTCOMES = 1024


class DownForecast(IndependentForecast):
    """A forecast whose curves are the availability and the unavailability."""

    @cached_property
    def rhythm(self) -> TimeScales:
        """The test schedules and the time scales of all its laws together."""
        tests, settled, onset, after_test, limits, monotone = zip(
            *(time_scales_of(u.law) for u in self.working), strict=True
        )
        schedules = tuple(dict.fromkeys(schedule for own in tests for schedule in own))
        return TimeScales(schedules, max(settled), min(onset), min(after_test), all(limits), all(monotone))

    def tests_until(self, end: float) -> Floats:
        """The times of all tests up to `end`."""
        times = np.concatenate([[], *(schedule.until(end) for schedule in self.rhythm.tests)])
        if len(tests := np.unique(np.minimum(times, end))) > MOST_TESTS:
            raise TooLargeError(f"the period has over {MOST_TESTS:,} times of proof tests; take a shorter one")
        return np.asarray(tests)

    def down_and_falling(self, priors: Sequence[Priors], times: Floats, edit: Editor | None = None) -> Floats:
        """The unavailability, and the frequency of passing from working to failed: (2, priors, times).

        The structure is linear in each pool's law, and a failure never helps, so the frequency is the sum of each
        pool's flux weighted by the unavailability given its outcomes. An `edit`, being linear, applies to both.
        """
        columns, computed = [as_column(own) for own in priors], dict[tuple[object, ...], Floats]()
        shape = (max((len(a) for own in priors for a in own.values.values()), default=1), len(times))
        both = []
        for units, own in zip(self.working, columns, strict=True):
            key = (units.law, *(array.tobytes() for array in own.values.values()))
            if key not in computed:
                flux = units.law.predictive.flux(own, np.array(self.now), times[None])
                computed[key] = np.array([flattened(each, shape) for each in flux])
            found = computed[key]
            both.append(np.array([edit(units.groups, each) for each in found]) if edit else found)
        given = self.route.evaluator.marginals([law for law, _ in both], range(len(both)))
        down = (given[0][1] * both[0][0]).sum(axis=0)
        # A flux sums to zero, so the side that keeps more digits can stand for the other.
        falling = sum(
            (np.where(down < 0.5, g[1], -g[0]) * flux).sum(axis=0) for g, (_, flux) in zip(given, both, strict=True)
        )
        return np.array([down, np.maximum(falling, 0)]).reshape(2, *shape)

    def without_each(self, priors: Sequence[Priors], times: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The unavailability (priors * times) and, for each type, what it would be if its units never failed."""
        shape = (max((len(a) for own in priors for a in own.values.values()), default=1), len(times))
        laws = [
            flattened(self.route.survivors(k, as_column(p), np.array(self.now), times[None]), shape)
            for k, p in enumerate(priors)
        ]
        members: dict[str, list[int]] = {}
        for k, pool in enumerate(self.pools):
            members.setdefault(pool.type, []).append(k)
        evaluator, found = self.route.evaluator, {}
        given = evaluator.marginals(laws, range(len(laws)))
        for name, own in members.items():
            if len(own) == 1:
                found[name] = given[own[0]][1, -1]
            else:
                sound = {k: np.broadcast_to(np.eye(len(laws[k]))[:, -1:], laws[k].shape) for k in own}
                found[name] = evaluator.evaluate([sound.get(k, law) for k, law in enumerate(laws)])[1]
        return evaluator.evaluate(laws)[1], found


class _NudgedRoute(Route):
    """Gives each law at the first half of the delays, and then again with a `nudge` of its flux added."""

    def __init__(self, structure: Structure, working: Sequence[WorkingUnits], nudge: float) -> None:
        super().__init__(structure, working)
        self._nudge = nudge

    def survivors(self, k: int, priors: Priors, now: Floats, delays: Floats) -> Floats:
        law, flux = self.working[k].law.predictive.flux(priors, now, delays[..., : delays.shape[-1] // 2])
        return np.concatenate([law, law + self._nudge * flux], axis=-1)


@dataclass(frozen=True, kw_only=True)
class _NudgedForecast(IndependentForecast):
    nudge: float

    @cached_property
    def route(self) -> Route:
        return _NudgedRoute(self.structure, self.working, self.nudge)


def nudged(forecast: DownForecast, nudge: float) -> IndependentForecast:
    """A forecast for delays that list the same times twice. The second time, failures have run on for `nudge`.

    The difference between the two halves of its curve is proportional to the frequency of outages, well enough to
    search on. Unlike that frequency, the curve is still linear in each pool's law, which keeps the search fast.
    """
    return _NudgedForecast(forecast.structure, forecast.working, forecast.state, forecast.pools, nudge=nudge)


def down_forecast(
    structure: Structure, types: Types, state: State | None = None, *, undetected_only: bool = False
) -> DownForecast:
    """From the start or, given the history `state`, from its present.

    With `undetected_only`, its frequency counts only the outages whose last failure no diagnostics see: the PFH.
    """
    state = state or State()
    needs.check(needs.AVAILABILITY, needs.Subject(structure, types, state))
    parts = [part for pool in pools_of(types, known=True) for part in _split_if_independent(pool)]
    serving = [(pool, units) for pool in parts for units in _units_in_service(pool, state, undetected_only)]
    # A unit that is down and is never repaired has no law, and leaves the structure.
    lost = state.down.difference(*(units.components for _, units in serving))
    working, pools = [units for _, units in serving], [pool for pool, _ in serving]
    forecast = DownForecast(structure.given(lost) if lost else structure, working, state, pools)
    if not forecast.route.is_linear:
        raise TooLargeError(
            "availability cannot take this many units of types with a range of known rates; merge types"
        )
    return forecast


def _split_if_independent(pool: Pool) -> Iterator[Pool]:
    """The pool or, if its law is known and its units are independent, a pool for each, which is cheaper to evaluate."""
    law = pool.law()
    if (
        pool.group
        or pool.has_spares
        or not (law.posterior.is_precise and law.posterior.is_certain)
        or axes_of(pool.repair, ())
    ):
        yield pool
    else:
        yield from (replace(pool, components=(unit,), teams=()) for unit in pool.components)


def _units_in_service(pool: Pool, state: State, undetected_only: bool) -> list[WorkingUnits]:
    """A group for each standby block, and for the other units that have one schedule of tests and one past."""
    if not (pool.repair or pool.has_spares):
        return working_units([pool], state, learning=bool(state.now))
    duties = {team.units: block_duty(pool, state, team) for team in pool.teams if team.start_failure}
    spares = {unit for units in duties for unit in units}
    duties |= lone_duties(pool, state, (unit for unit in pool.components if unit not in spares))
    if math.prod(len(units) + 1 for units in duties) > _MOST_OUTCOMES and len(duties) > 1:
        raise TooLargeError(
            f"type '{pool.type}' has too many standby blocks or different first tests; test more of its units "
            "together, or split it into several types"
        )
    return [maintained_units(pool, state, duties, until_outage=False, undetected_only=undetected_only)]
