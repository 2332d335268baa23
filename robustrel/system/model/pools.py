"""Pools: the units that share their parameters. They are views of the types, which alone hold what is known."""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.common_cause.factors import Sharing, factors_of
from robustrel.laws.common_cause.history import GroupLives, Spell, group_lives, joined, with_rows
from robustrel.laws.common_cause.posterior import Coupled
from robustrel.laws.observed import Observed, as_lives
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import Law, law_of
from robustrel.laws.repair.law import is_constant
from robustrel.laws.repair.service import Maintained
from robustrel.laws.repair.terms import Duty, Repair, middle, tests_of
from robustrel.laws.repair.unseen import hides_failures, last_seen_working, untested_time
from robustrel.lifedata.lives import LifeData
from robustrel.system.model.state import State, age_groups, lives
from robustrel.system.model.types import ComponentType, Team, opinion_of

Types: TypeAlias = Mapping[str, ComponentType]

_GROUP = "group"
"""The place under which a type with a common cause keeps the histories that it has learnt."""


@dataclass(frozen=True)
class Pool:
    """A whole type, or the one `place` of a component whose type is independent or has a known law."""

    type: str
    place: str
    components: tuple[str, ...]
    prior: Opinion
    data: tuple[LifeData, ...]
    group: tuple[str, ...] = field(default=(), kw_only=True)
    """The units that common causes can fail together, even if `components` has only some of them."""
    teams: tuple[Team, ...] = field(default=(), kw_only=True)
    repair: Repair | None = field(default=None, kw_only=True)
    """How its type is repaired and tested."""
    has_closed_form: bool = field(default=True, kw_only=True)
    """Whether the fast route can give its part in the first outage."""

    @property
    def name(self) -> str:
        """How results name it."""
        return f"{self.type}[{self.place}]" if self.place else self.type

    @property
    def unit_prior(self) -> Opinion:
        """The opinion on one unit, without any common cause."""
        return cast(Coupled, self.prior).base if self.group else self.prior

    @property
    def factors(self) -> Sharing | None:
        """How its common cause shares out the rate, if it has one."""
        return cast(Coupled, self.prior).factors if self.group else None

    @property
    def has_spares(self) -> bool:
        """Whether any of its units are in a standby block."""
        return any(team.start_failure for team in self.teams)

    def law(self, state: State | None = None) -> Law:
        """The law of a new unit, given the data and every life in the history `state`."""
        return law_of(self.prior, self.data + (self.seen(state, running=True) if state else ()))

    def last_seen(self, state: State) -> dict[str, float]:
        """For each working unit whose failures are hidden, the time up to which it is known to have worked."""
        if not (self.repair and hides_failures(self.repair)):
            return {}
        installed = {unit: state.installed_at(unit) for unit in self.group or self.components}
        return {
            unit: last_seen_working(self.repair, unit, start, state.now)
            for unit, start in installed.items()
            if start is not None
        }

    def was_partly_replaced(self, state: State) -> bool:
        """Whether a common event could have come unseen between the installations of two of its working units."""
        if not (self.group and hides_failures(self.repair)):
            return False
        return len({_installed(self, state, unit) for unit in self.group} - {None}) > 1

    def seen(self, state: State, *, running: bool = False) -> tuple[LifeData, ...]:
        """The history as evidence: the lives that have ended and, if `running`, the others too."""
        if self.has_spares:
            return (self._standby_evidence(state, 0.0),) if state.now else ()
        if not self.group:
            return lives(state, self.components, running=running, last_seen=self.last_seen(state))
        return (self._group_history(state, running, 0.0),) if state.now else ()

    def histories(self, watched: Iterable[tuple[State, float]]) -> LifeData:
        """With a common cause or spares: several systems' histories, each from when it was first seen."""
        if self.has_spares:
            return functools.reduce(operator.add, (self._standby_evidence(state, first) for state, first in watched))
        return joined([self._group_history(state, True, first_seen) for state, first_seen in watched])

    def _standby_evidence(self, state: State, first_seen: float) -> LifeData:
        """The history of a pool with standby blocks, as a total of failures and running time.

        With a constant rate only totals matter. Spares gain no exposure, and a failed start is no new failure.
        """
        self._require_times(state, "spares on standby")

        def history(units: Sequence[str], ended: Sequence[Spell]) -> GroupLives:
            working = [start for unit in units if (start := state.installed_at(unit)) is not None]
            return group_lives(ended, working, len(units), state.now, first_seen=first_seen)

        def running_time(units: Sequence[str], need: int) -> float:
            """The running time of these units together, if `need` of those that work run."""
            if not units:
                return 0.0
            start, end, dead = history(units, state.ended(units)).spans.T
            return float((end - start) @ np.minimum(need, len(units) - dead))

        whole = history(self.components, state.ended(self.components))
        # The times at which an event left no unit of the common-cause group working.
        all_failed_at = {
            time for time, taken, dead, _ in whole.events if self.group and taken + dead == len(self.group)
        }
        standby = [team for team in self.teams if team.start_failure]
        lone_units = tuple(unit for unit in self.components if all(unit not in team.units for team in standby))
        spells = []
        exposure = 0.0
        for units, need, start_failure in (*standby, Team(lone_units, len(lone_units), None)):
            # The first working units run. So a unit's running time is what it adds to that of the units before it.
            edges = np.diff([0, *(unit in self.components for unit in units), 0])
            exposure -= sum(edges[count] * running_time(units[:count], need) for count in np.flatnonzero(edges))
            # Where a spare can fail to start, failures at one instant count once, unless the whole group is down.
            counted_at = set()
            for unit in units:
                for went_in, left, failed in state.ended([unit]):
                    if unit in self.components:
                        spells.append((went_in, left, failed and left not in counted_at))
                    if failed and start_failure and start_failure.high and left not in all_failed_at:
                        counted_at.add(left)
        events = history(self.components, spells)
        totals = as_lives(Observed(events.failure_count, exposure=max(exposure, 1e-300)))
        return with_rows(events, totals) if self.group else totals

    def _require_times(self, state: State, feature: str) -> None:
        """Refuse failures known only to lie between two inspections, which this `feature` cannot take in."""
        if found := [name for name in self.group or self.components if name in state.found_failed]:
            raise InputError(
                f"type '{self.type}' has {feature}, and so needs the time of each failure; give '{found[0]}' under "
                "failed, not found_failed"
            )

    def _group_history(self, state: State, running: bool, first_seen: float) -> GroupLives:
        """The history of a common-cause group, in which failures at one instant may be one event."""
        self._require_times(state, "a common_cause")
        working = {name: start for name in self.group if (start := state.installed_at(name)) is not None}
        counted = set() if running else set(self.components)
        last_seen = self.last_seen(state)
        suspended = [
            (start, last_seen.get(name, state.now), False) for name, start in working.items() if name not in counted
        ]
        # A common event shows in any of its units.
        now = max(last_seen.values(), default=state.now) if running else None
        return group_lives(
            state.ended(self.group),
            [*working.values()],
            len(self.group),
            now,
            suspended=suspended,
            first_seen=first_seen,
        )


@dataclass(frozen=True)
class WorkingUnits:
    """The units of one pool that still work, in groups of equal age, and their law."""

    name: str
    groups: tuple[tuple[str, ...], ...]
    law: Law

    @property
    def components(self) -> list[str]:
        """All their names."""
        return [name for group in self.groups for name in group]

    @property
    def outcomes(self) -> int:
        """How many combinations there are of the numbers of survivors in each group."""
        return math.prod(len(group) + 1 for group in self.groups)


def pools_of(types: Types, *, known: bool = False) -> list[Pool]:
    """The pools of the types that have a prior set and, if asked for, of those with a `known` law."""
    pools = []
    for name, component_type in types.items():
        opinion = opinion_of(component_type)
        has_priors = bool(law_of(opinion).posterior.axes)
        if has_priors or known:
            pools += _pools_of_type(name, component_type, opinion, has_priors=has_priors)
    return pools


def _pools_of_type(name: str, component_type: ComponentType, opinion: Opinion, *, has_priors: bool) -> list[Pool]:
    """One pool for the whole type, or one for each component if nothing ties them together."""
    components = tuple(component_type.components)
    stated = [as_lives(evidence) for evidence in (component_type.data, component_type.observed) if evidence]
    data = tuple(rows for rows in stated if rows.count.any())
    experience = dict(component_type.experience)
    teams, has_closed_form = component_type.service
    repair = component_type.repair
    # The opinion is the type's own prior unless a common cause couples its units.
    group = () if opinion is component_type.prior else components
    pool_per_unit = len(components) > 1 and not (group or teams) and (component_type.independent or not has_priors)
    pools = []
    for place in components if pool_per_unit else [""]:
        keys = [place, _GROUP] if group else [place]
        learnt = tuple(experience[key] for key in keys if key in experience)
        units = (place,) if pool_per_unit else components
        pool = Pool(name, place, units, opinion, data + learnt, group=group, teams=teams)
        pools.append(
            pool if has_closed_form and not repair else replace(pool, repair=repair, has_closed_form=has_closed_form)
        )
    return pools


def working_units(pools: Iterable[Pool], state: State, learning: bool) -> list[WorkingUnits]:
    """What works of each pool. Without `learning`, the history sets ages and failed components but is not data."""
    working = []
    for pool in pools:
        if pool.teams or (state.now and hides_failures(pool.repair)):
            working += _units_until_outage(pool, state, learning)
        elif groups := age_groups(state, pool.components):
            data = pool.data + (pool.seen(state) if learning and state.now else ())
            law = law_of(pool.prior, data, tuple(groups), tuple(map(len, groups.values())), learning)
            units = WorkingUnits(pool.name, tuple(groups.values()), law)
            working.append(_by_kind(units) if any(map(pool.prior.kind, pool.components)) else units)
    return working


def maintained_units(
    pool: Pool,
    state: State,
    duties: Mapping[tuple[str, ...], Duty],
    *,
    until_outage: bool,
    learning: bool = True,
    undetected_only: bool = False,
) -> WorkingUnits:
    """The law of these groups of a pool's units, each with its duty, from the present on."""
    repair = pool.repair
    if until_outage and not (pool.has_closed_form or hides_failures(repair)):
        repair = None
    schedules = dict.fromkeys(tests_of(repair, unit) for unit in pool.group or pool.components)
    prior = Maintained(
        pool.prior,
        len(pool.group or pool.components),
        repair=repair,
        duties=tuple(duties.values()),
        until_outage=until_outage,
        now=state.now if _depends_on_its_past(pool) else 0.0,
        schedules=tuple(schedule for schedule in schedules if schedule),
        undetected_only=undetected_only,
    )
    # The whole history is closed as data, so the groups count as installed now, and their duties hold their ages.
    data = pool.data + (pool.seen(state, running=True) if learning and state.now else ())
    law = law_of(prior, data, (state.now,) * len(duties), tuple(map(len, duties)), learning and until_outage)
    return WorkingUnits(pool.name, tuple(duties), replace(law, kinds=tuple(range(len(duties)))))


def units_in_service(
    pool: Pool, state: State, *, learning: bool = True, undetected_only: bool = False
) -> list[WorkingUnits]:
    """A pool's units with the law of their being up or down at each time, whether or not there has been an outage."""
    if not (pool.repair or pool.has_spares):
        return working_units([pool], state, learning and bool(state.now))
    duties = duties_in_service(pool, state)
    return [
        maintained_units(pool, state, duties, until_outage=False, learning=learning, undetected_only=undetected_only)
    ]


def duties_in_service(pool: Pool, state: State) -> dict[tuple[str, ...], Duty]:
    """A group for each standby block, and for the other units that have one schedule of tests and one past.

    Of a block that it shares with other types, a pool has its own units. The first of the types has the failed starts.
    """
    duties = {}
    for units, need, start_failure in pool.teams:
        if start_failure:
            own = tuple(unit for unit in units if unit in pool.components)
            failed_starts = start_failure if units[0] in own else Interval(0.0, 0.0)
            duties[own] = block_duty(pool, state, Team(own, min(need, len(own)), failed_starts))
    spares = {unit for units in duties for unit in units}
    return duties | lone_duties(pool, state, (unit for unit in pool.components if unit not in spares))


def lost_for_good(pools: Iterable[Pool], state: State) -> list[str]:
    """The units that are down and are never repaired."""
    return [unit for pool in pools if not pool.repair for unit in pool.components if unit in state.down]


def block_duty(pool: Pool, state: State, team: Team) -> Duty:
    """How a block of a pool's units serves."""
    installed = tuple(_installed(pool, state, unit) for unit in team.units)
    return Duty(len(team.units), team.need, team.start_failure, tests_of(pool.repair, team.units[0]), installed)


def lone_duties(pool: Pool, state: State, units: Iterable[str]) -> dict[tuple[str, ...], Duty]:
    """These units, which are in no block, in groups that are tested together and have the same past."""
    alike: dict[Duty, list[str]] = {}
    for unit in units:
        duty = Duty(tests=tests_of(pool.repair, unit), installed=(_installed(pool, state, unit),))
        alike.setdefault(duty, []).append(unit)
    return {tuple(names): duty for duty, names in alike.items()}


def _depends_on_its_past(pool: Pool) -> bool:
    """Whether the future of a working unit depends on its past: on its age, or on when it was last tested."""
    return hides_failures(pool.repair) or not is_constant(pool.unit_prior)


def _installed(pool: Pool, state: State, unit: str) -> float | None:
    """When a unit went in, or None if it is down. Where that makes no difference it is 0, so that units stay alike."""
    installed, repair = state.installed_at(unit), pool.repair
    if installed is None:
        return None
    if not installed or not _depends_on_its_past(pool):
        return 0.0
    tests = tests_of(repair, unit)
    if repair and tests and repair.test_coverage.low == 1 and is_constant(pool.unit_prior):
        was_tested = untested_time([tests], 0.0, state.now) <= state.now - installed
        return 0.0 if was_tested else installed
    return installed


def _units_until_outage(pool: Pool, state: State, learning: bool) -> list[WorkingUnits]:
    """The working units of a pool with blocks or hidden failures: a group for each block, and groups for the rest."""
    in_blocks = {unit for team in pool.teams for unit in team.units}
    if not in_blocks.issubset(pool.components):
        raise InputError(f"type '{pool.type}' is in a standby or repaired block, of which no part can be taken alone")
    duties = {
        working: block_duty(pool, state, team)
        for team in pool.teams
        if (working := tuple(unit for unit in team.units if unit not in state.down))
    }
    duties |= lone_duties(pool, state, (u for u in pool.components if u not in in_blocks and u not in state.down))
    return [maintained_units(pool, state, duties, until_outage=True, learning=learning)] if duties else []


def _by_kind(units: WorkingUnits) -> WorkingUnits:
    """These units, with the groups of one age split where their units are not alike."""
    groups: dict[tuple[float, int], list[str]] = {}
    for start, names in zip(units.law.installed, units.groups, strict=True):
        for name in names:
            groups.setdefault((start, units.law.prior.kind(name)), []).append(name)
    installed, kinds = zip(*groups, strict=True)
    law = replace(units.law, installed=installed, counts=tuple(map(len, groups.values())), kinds=kinds)
    return WorkingUnits(units.name, tuple(map(tuple, groups.values())), law)


def taught(types: Types, lives_of: Callable[[Pool], Iterable[LifeData]]) -> Types:
    """The types after each pool has learnt more lives. Their own `data`, which may be huge, are never copied."""
    learnt: dict[str, dict[str, LifeData]] = {}
    for pool in pools_of(types):
        for more in lives_of(pool):
            experience = learnt.setdefault(pool.type, dict(types[pool.type].experience))
            place = _GROUP if isinstance(more, GroupLives) else pool.place
            experience[place] = experience[place] + more if place in experience else more
    return {
        **types,
        **{name: replace(types[name], experience=tuple(experience.items())) for name, experience in learnt.items()},
    }


def after_test(types: Types, name: str, evidence: LifeData) -> Types:
    """The types after the type `name` has learnt the `evidence` of a further test."""
    return taught(types, lambda pool: [evidence] if pool.type == name else [])


def centred(types: Types, names: Iterable[str]) -> Types:
    """The types, with the prior sets of those named shrunk to their centres."""

    def centre(each: ComponentType) -> ComponentType:
        cause = each.common_cause and factors_of(each.common_cause).centre()
        return replace(
            each,
            prior=law_of(each.prior).posterior.centre(),
            common_cause=cause,
            repair=each.repair and middle(each.repair),
        )

    return {**types, **{name: centre(types[name]) for name in names}}
