"""The true course of each simulated cycle, and what a policy can know of it.

Units that are repaired, tested or on standby follow the sample paths of the general route. Any other unit has one life.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import TooLargeError
from robustrel.laws.parameters import Parameters
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.unseen import hides_failures, untested_time
from robustrel.structure.series import works_in_each
from robustrel.system.evaluation.general.belief import Belief
from robustrel.system.evaluation.general.module import EventRates, Module
from robustrel.system.evaluation.general.paths import Mechanics, Walk
from robustrel.system.evaluation.general.ties import whole_module
from robustrel.system.model.pools import Pool, pools_of
from robustrel.system.model.state import State
from robustrel.system.system import System

MOST_FAILURES, MOST_FAILURES_IN_A_CYCLE = 5_000_000, 50_000
_ZERO, _MIDDLE = np.array(0.0), np.array(0.5)


class Spell(NamedTuple):
    """One stretch for which an event, or a unit's one life, keeps some units down."""

    units: tuple[str, ...]
    came: float
    found: float
    back: float
    last_test: float | None = None
    """The last test before it came. If None, the history gets the time at which it came; if infinite, was found."""
    is_failure: bool = True
    """False for a repair that was under way at the start, which says nothing of the rate."""


@dataclass(frozen=True)
class Course:
    """One cycle up to its first outage, which is infinite if the horizon comes first."""

    module: Module
    outage: float
    lives: dict[str, float]
    """Of the units that are not repaired, tested or on standby."""
    failures: Floats
    """A row for each failure of the others: its event, and when it came, was found and was put right."""
    start_up: float
    """The time that stands for zero, since a history holds no failure then."""

    @property
    def met_demands(self) -> list[str]:
        """The units that were called on at the start, and did not fail."""
        return [unit for unit, life in self.lives.items() if math.isinf(life)]

    def history(self, end: float, *, examined: bool = False) -> State:
        """What is known at `end`. If the units are `examined` then, nothing stays hidden."""
        spells = [spell for spell in self._spells if spell.came <= end]
        if examined:
            spells = [spell._replace(found=min(spell.found, end)) for spell in spells]
        failed: dict[str, list[float]] = {}
        replaced: dict[str, list[float]] = {}
        between: dict[str, list[tuple[float, float]]] = {}
        back_at: dict[str, float] = {}
        for spell in sorted((each for each in spells if each.found <= end), key=lambda each: each.found):
            # A history holds one failure of a unit at a time. A further mode only keeps the unit down for longer.
            struck = [unit for unit in spell.units if back_at.get(unit, 0.0) < spell.found]
            # A common-cause group needs the time of each failure, to tell one event from two, so the test gives it.
            is_dated = spell.last_test is None and all(back_at.get(unit, 0.0) < spell.came for unit in struck)
            for unit in struck:
                replaced.setdefault(unit, []).append(spell.back)
                if spell.is_failure:
                    failed.setdefault(unit, []).append(spell.came if is_dated else spell.found)
                if spell.last_test is not None and spell.last_test < spell.found:
                    between.setdefault(unit, []).append((spell.last_test, spell.found))
            for unit in spell.units:
                back_at[unit] = replaced[unit][-1] = max(replaced[unit][-1], spell.back)
        if examined:
            # A history shows that a unit still works by its being taken out.
            for unit in (unit for unit in self._hiding if back_at.get(unit, 0.0) < end):
                replaced.setdefault(unit, []).append(end)
        restored = {unit: own for unit, times in replaced.items() if (own := tuple(t for t in times if t <= end))}
        return State(
            end,
            {unit: tuple(times) for unit, times in failed.items()},
            restored,
            {unit: tuple(pairs) for unit, pairs in between.items()},
        )

    def moments(self, end: float) -> list[float]:
        """The times before `end` at which a failure is found or a unit is back in service."""
        return sorted({time for spell in self._spells for time in (spell.found, spell.back) if time < end})

    @property
    def _hiding(self) -> set[str]:
        pairs = zip(self.module.events, self.module.owners, strict=True)
        return {unit for event, owner in pairs if hides_failures(owner.repair) for unit in event.units}

    @cached_property
    def _spells(self) -> list[Spell]:
        spells = [Spell((unit,), life, life, math.inf) for unit, life in self.lives.items()]
        for number, came, found, back in self.failures.tolist():
            event, owner = self.module.events[int(number)], self.module.owners[int(number)]
            if not came:
                spells.append(Spell(event.units, self.start_up, self.start_up, back, is_failure=False))
            elif not hides_failures(owner.repair):
                spells.append(Spell(event.units, came, came, back))
            elif event.found_by == "diagnostics" or owner.factors:
                spells.append(Spell(event.units, came, found, back))
            elif not event.tests:
                # The unit's other modes were at risk all the while, so that time stays in its life.
                spells.append(Spell(event.units, came, found, back, last_test=math.inf))
            else:
                spells.append(Spell(event.units, came, found, back, came - untested_time(event.tests, 0.0, came)))
        return spells


def maintained_pools(system: System) -> list[Pool]:
    """The pools whose units do not simply run from the start and stay failed."""
    return [pool for pool in pools_of(system.types, known=True) if pool.repair or pool.has_spares]


class TrueSystem:
    """A new system with single priors and no data, whose parameters are taken to be `truth` times what those say."""

    def __init__(self, system: System, truth: float) -> None:
        self._system, pools = system, maintained_pools(system)
        self._module, beliefs = whole_module(system.structure, pools)
        self._maintained = {unit for pool in pools for unit in pool.components}
        points = {each.pool.name: _true_point(each, pool, truth) for each, pool in zip(beliefs, pools, strict=True)}
        self._mechanics = Mechanics(self._module, EventRates(self._module, points))

    @property
    def failure_rate(self) -> float:
        """About how many failures of repaired units come in a unit of time."""
        mechanics = self._mechanics
        return float((1 / (mechanics.lives[0] + mechanics.mean_time_down[0])).sum())

    def courses(self, lives: Floats, horizon: float, start_up: float, rng: np.random.Generator) -> list[Course]:
        """A course for each row of `lives` (cycles, components), which count for the units that have one life."""
        components = self._system.structure.components
        single = {unit: lives[:, i] for i, unit in enumerate(components) if unit not in self._maintained}
        never = np.full(len(lives), np.inf)
        lost_at = np.transpose([single.get(unit, never) for unit in self._module.units])
        outages, owners, failures = self._walk(lost_at, horizon, rng)
        by_cycle = np.split(
            failures[np.argsort(owners, kind="stable")], np.bincount(owners, minlength=len(lives)).cumsum()[:-1]
        )
        return [
            Course(self._module, max(outage, start_up), {u: float(own[i]) for u, own in single.items()}, rows, start_up)
            for i, (outage, rows) in enumerate(zip(outages.tolist(), by_cycle, strict=True))
        ]

    def _walk(self, lost_at: Floats, horizon: float, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
        """Each cycle's first outage, and the cycle and the row of `Course.failures` for each failure."""
        mechanics, size = self._mechanics, len(lost_at)
        first_hazards = rng.standard_exponential((size, len(mechanics.events)))
        walk = Walk(mechanics, np.zeros(size, dtype=np.intp), rng, first_hazards)
        cycles, outages = np.arange(size), np.full(size, np.inf)
        was_down = np.zeros_like(walk.paths.is_down)
        owners, failures, count = [], [], 0
        while len(cycles):
            paths = walk.paths
            rows, event = np.nonzero(paths.is_down & ~was_down)
            came = paths.time[rows]
            owners.append(cycles[rows])
            failures.append(np.transpose([event, came, mechanics.found_at(event, came), paths.back[rows, event]]))
            count += len(rows)
            if count > MOST_FAILURES or len(failures) > 2 * MOST_FAILURES_IN_A_CYCLE:
                raise TooLargeError(
                    f"that takes over {MOST_FAILURES:,} failures of units, or over {MOST_FAILURES_IN_A_CYCLE:,} in one "
                    "cycle; take a nearer horizon, or fewer repetitions or cycles"
                )

            was_down, since = paths.is_down.copy(), paths.time
            walk.step()
            found = self._outage_between(was_down, lost_at[cycles], since, paths.time)
            outages[cycles] = np.where(found <= horizon, found, np.inf)
            goes_on = np.isinf(found) & (paths.time <= horizon)
            walk.keep(goes_on)
            cycles, was_down = cycles[goes_on], was_down[goes_on]
        return outages, np.concatenate(owners), np.concatenate(failures)

    def _outage_between(self, is_down: Bools, lost_at: Floats, start: Floats, end: Floats) -> Floats:
        """The first outage from `start` to before `end`, while these events are down; infinite if there is none."""
        down, structure = self._mechanics.units_down(is_down), self._module.structure
        found, time, rows = np.full(len(start), np.inf), start, np.arange(len(start))
        while len(rows):
            is_lost = lost_at[rows] <= time[:, None]
            works = works_in_each(structure, down[rows] | is_lost)
            found[rows[~works]] = time[~works]
            next_loss = np.where(is_lost, np.inf, lost_at[rows]).min(axis=1)
            goes_on = works & (next_loss < end[rows])
            rows, time = rows[goes_on], next_loss[goes_on]
        return found


def _true_point(belief: Belief, pool: Pool, truth: float) -> dict[str, Floats]:
    """The parameters under which a new unit has the lives that it would be given without repair."""
    priors = belief.box.between(_MIDDLE, _MIDDLE, _MIDDLE)
    weights, nodes = belief.posterior.nodes(priors, _ZERO)
    shape = np.asarray((weights * nodes.shape).sum())
    # The hazard is the rate times a curve, so the age at which it reaches one gives the rate.
    age = law_of(pool.unit_prior).predictive.lives(np.ones(1), truth)
    assert age is not None
    log_rate = -belief.pool.life.log_hazard(Parameters(_ZERO, shape), _ZERO, age)
    return {key: np.ravel(value) for key, value in belief.point(priors, Parameters(log_rate, shape)).items()}
