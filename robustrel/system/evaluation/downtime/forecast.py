"""The forecast of a system in which units are repaired. Its times count from its present, which may be the start.

Each pool's law gives the chances of how many of its units are up at a time, so the structure turns those into the
availability just as it turns survivors into the reliability. A law also has a *flux*: the rate at which failures, and
not repairs, change those chances. The frequency of outages follows from that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.outline import TimeScales
from robustrel.laws.priors import Priors, as_column, batch_shape
from robustrel.laws.protocol import time_scales_of
from robustrel.laws.repair.terms import axes_of
from robustrel.laws.schedule import MOST_TESTS
from robustrel.numerics.groups import connected
from robustrel.structure import Evaluator, Structure, evaluator
from robustrel.system import needs
from robustrel.system.evaluation.forecast import Forecast, IndependentForecast
from robustrel.system.evaluation.route import Editor, Route, flattened
from robustrel.system.model.pools import (
    Pool,
    Types,
    WorkingUnits,
    pools_of,
    units_in_service,
)
from robustrel.system.model.state import State
from robustrel.system.model.types import shares_standby

if TYPE_CHECKING:
    from robustrel.system.evaluation.general.mixed_standby import SharedStandby

_MOST_OUTCOMES = 1024


@dataclass(frozen=True)
class DownForecast(Forecast):
    """A forecast whose curves are the availability and the unavailability.

    The last entries of `working` are the pools that have `shared` standby blocks, in their order.
    """

    shared: Sequence["SharedStandby"] = ()

    @cached_property
    def route(self) -> Route | None:
        """See `Forecast`."""
        return None if self.shared else Route(self.structure, self.working)

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """See `Forecast`."""
        if self.route:
            return self.route.curves(priors, now, delays, edit)
        shape, laws = batch_shape(priors, now, delays), self._laws(priors, delays, with_flux=False)
        laws = [edit(groups, law) if edit else law for groups, (law, *_) in zip(self._groups, laws, strict=True)]
        return self._evaluator.evaluate([flattened(law, shape) for law in laws]).reshape(2, *shape)

    @cached_property
    def _alone(self) -> Sequence[WorkingUnits]:
        """The pools that each have a law of their own."""
        return self.working[: len(self.working) - sum(len(each.beliefs) for each in self.shared)]

    @cached_property
    def _groups(self) -> tuple[tuple[tuple[str, ...], ...], ...]:
        """The groups of each law that meets the structure."""
        return (*(units.groups for units in self._alone), *(each.groups for each in self.shared))

    @cached_property
    def _evaluator(self) -> Evaluator:
        return self.route.evaluator if self.route else evaluator(self.structure, self._groups)

    def _of_shared(self, priors: Sequence[Priors]) -> Iterator[tuple["SharedStandby", Sequence[Priors]]]:
        """Each set of pools with shared standby blocks, with its priors."""
        first = len(self._alone)
        for each in self.shared:
            yield each, priors[first : first + len(each.beliefs)]
            first += len(each.beliefs)

    def _laws(self, priors: Sequence[Priors], delays: Floats, *, with_flux: bool) -> list[Floats]:
        """For each of `_groups`, the law and perhaps the flux: (1 or 2, outcomes, ...)."""
        now, computed, laws = np.array(self.now), dict[tuple[object, ...], Floats](), []
        for units, own in zip(self._alone, priors, strict=False):
            key = (units.law, *(array.tobytes() for array in own.values.values()))
            if key not in computed:
                law = units.law.predictive
                computed[key] = law.flux(own, now, delays) if with_flux else law.survivors(own, now, delays)[None]
            laws.append(computed[key])
        return laws + [each.law_and_flux(own, delays) for each, own in self._of_shared(priors)]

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
        shape = (max((len(a) for own in priors for a in own.values.values()), default=1), len(times))
        both = []
        found = self._laws([as_column(own) for own in priors], times[None], with_flux=True)
        for groups, pair in zip(self._groups, found, strict=True):
            flat = [flattened(each, shape) for each in pair]
            both.append([edit(groups, each) for each in flat] if edit else flat)
        given = self._evaluator.marginals([law for law, _ in both], range(len(both)))
        down = (given[0][1] * both[0][0]).sum(axis=0)
        # A flux sums to zero, so the side that keeps more digits can stand for the other.
        falling = sum(
            (np.where(down < 0.5, g[1], -g[0]) * flux).sum(axis=0) for g, (_, flux) in zip(given, both, strict=True)
        )
        return np.array([down, np.maximum(falling, 0)]).reshape(2, *shape)

    def without_each(self, priors: Sequence[Priors], times: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The unavailability (priors * times) and, for each type, what it would be if its units never failed."""
        shape = (max((len(a) for own in priors for a in own.values.values()), default=1), len(times))
        columns = [as_column(own) for own in priors]
        laws = [flattened(law, shape) for law, *_ in self._laws(columns, times[None], with_flux=False)]
        members: dict[str, list[int]] = {}
        for k, pool in enumerate(self.pools[: len(self._alone)]):
            members.setdefault(pool.type, []).append(k)
        evaluator, found = self._evaluator, {}
        given = evaluator.marginals(laws, range(len(laws)))
        for k, (each, own_priors) in enumerate(self._of_shared(columns), len(self._alone)):
            for number, belief in enumerate(each.beliefs):
                without = flattened(each.law_without(number, own_priors, times[None]), shape)
                found[belief.pool.name] = (given[k][1] * without).sum(axis=0)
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
    sharing = [name for name, each in types.items() if shares_standby(each)]
    pools = pools_of(types, known=True)
    parts = [part for pool in pools if pool.type not in sharing for part in _split_if_independent(pool)]
    serving = [(pool, units) for pool in parts for units in _units_in_service(pool, state, undetected_only)]
    shared = _shared_blocks(structure, [pool for pool in pools if pool.type in sharing], state, undetected_only)
    serving += [(pool, units) for own, each in shared for pool, units in zip(own, each.tie.working, strict=True)]
    # A unit that is down and is never repaired has no law, and leaves the structure.
    lost = state.down.difference(*(units.components for _, units in serving))
    working, pools = [units for _, units in serving], [pool for pool, _ in serving]
    forecast = DownForecast(structure.given(lost), working, state, pools, [each for _, each in shared])
    if forecast.route and not forecast.route.is_linear:
        raise TooLargeError(
            "availability cannot take this many units of types with a range of known rates; merge types"
        )
    return forecast


def _shared_blocks(
    structure: Structure, pools: Sequence[Pool], state: State, undetected_only: bool
) -> list[tuple[list[Pool], "SharedStandby"]]:
    """The sets of these pools that standby blocks tie together, each with its joint law."""
    if not pools:
        return []
    from robustrel.system.evaluation.general.mixed_standby import shared_standby
    from robustrel.system.evaluation.general.ties import tie_of

    pool_of = {unit: number for number, pool in enumerate(pools) for unit in pool.components}
    links = ([pool_of[unit] for unit in team.units] for pool in pools for team in pool.teams)
    sets = [[pools[number] for number in sorted(numbers)] for numbers in connected(links)]
    ties = [tie_of(structure, own, state, learning=True) for own in sets]
    return [(own, shared_standby(tie, undetected_only=undetected_only)) for own, tie in zip(sets, ties, strict=True)]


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
    found = units_in_service(pool, state, undetected_only=undetected_only)
    if (pool.repair or pool.has_spares) and found[0].outcomes > _MOST_OUTCOMES and len(found[0].groups) > 1:
        raise TooLargeError(
            f"type '{pool.type}' has too many standby blocks or different first tests; test more of its units "
            "together, or split it into several types"
        )
    return found
