"""Runs the condition-based policy through a cycle: Walter and Flapper (2017), section 5.2."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import TooLargeError
from robustrel.laws.observed import Observed, as_lives
from robustrel.lifedata.lives import LifeData
from robustrel.maintenance.advice.qualification import Successor
from robustrel.maintenance.planners.choice import planner_of
from robustrel.maintenance.planners.protocol import Planner
from robustrel.maintenance.simulation.effort import SCREENED_AT_ONCE
from robustrel.maintenance.terms import Terms, action_for
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.model.pools import Pool, taught
from robustrel.system.system import System, changed, forecast_of

Learning: TypeAlias = Literal["continuous", "end-of-cycle", "none"]
Reason: TypeAlias = Literal["preventive", "failure", "horizon"]
Watcher: TypeAlias = Callable[[float, float, Planner], None]
"""Sees every evaluation: its time, the gap to the next planned one, and its answers."""

MOST_STEPS = 1_000_000


class Change(NamedTuple):
    """Components that fail, and components that are replaced, at one time."""

    time: float
    failed: Sequence[str] = ()
    replaced: Sequence[str] = ()
    last_working: Mapping[str, float] | None = None
    """For those of `failed` that an inspection found."""


class Runner:
    """A system as last observed, with the terms on which it is evaluated and the way in which it learns."""

    def __init__(self, system: System, terms: Terms, learning: Learning) -> None:
        self.system, self.terms, self.step = system, terms, checks.positive(terms.step, "step")
        self.learning = checks.choice(learning, ("continuous", "end-of-cycle", "none"), "learning")
        self._is_maintained = is_maintained(system)

    def record(
        self,
        time: float,
        failed: Iterable[str] = (),
        replaced: Iterable[str] = (),
        last_working: Mapping[str, float] | None = None,
    ) -> None:
        """Move the clock to `time`, at which these components failed or were replaced."""
        found = {name: (last, time) for name, last in (last_working or {}).items()}
        self.system = self.system.observe(
            time, dict.fromkeys(failed, time), replaced=dict.fromkeys(replaced, time), found_failed=found
        )

    def renew(self, met_demands: Collection[str] = ()) -> None:
        """Start the next cycle. The components that are known to have met a demand are data, as those that failed are.

        A history cannot hold them, and from its failures alone a type would look worse with every cycle.
        """

        def successes(pool: Pool) -> list[LifeData]:
            count = sum(name in met_demands for name in pool.components)
            return [as_lives(Observed(0, demands=count))] if count else []

        self.system = self.system.as_new(keep_knowledge=self.learning != "none")
        if met_demands and self.learning != "none":
            self.system = changed(self.system, types=taught(self.system.types, successes))

    def planner(self, now: float | None = None) -> Planner:
        """The answers at present, or at `now` if nothing happens until then."""
        system = self.system if now is None else self.system.observe(now)
        return planner_of(system, self.terms, learning=self.learning == "continuous")

    def successor(self, system: System) -> Successor:
        """What would take the place of `system`."""
        return Successor(system, self.terms, keep_knowledge=self.learning != "none")

    def gap(self, time: float) -> float:
        """How long it is from `time` to the next planned evaluation."""
        return self._next_index(time) * self.step - time

    def follow(
        self,
        changes: Iterable[Change],
        horizon: float,
        *,
        evaluate: bool = True,
        watch: Watcher | None = None,
        stride: int = 1,
    ) -> tuple[float, Reason]:
        """Let `changes` unfold in order until the policy replaces the system, it fails, or `horizon` comes.

        `watch` sees the evaluations at events, at every `stride`-th step, and wherever a quick test leaves a doubt.
        """
        within_horizon = [change for change in changes if change.time <= horizon]
        for time, failed, replaced, last_working in [*within_horizon, Change(horizon)]:
            if evaluate and time > self.system.now and (due := self.first_due(time, watch, stride)) is not None:
                self.record(due)
                return due, "preventive"
            # A repair at the same instant comes too late to keep the system up.
            self.record(time, failed, last_working=last_working)
            if self.system.has_failed:
                return time, "failure"
            if replaced:
                self.record(time, replaced=replaced)
        return horizon, "horizon"

    def _next_index(self, time: float) -> int:
        """The number of the first planned evaluation after `time`, which may miss a multiple by a rounding error."""
        return math.floor(time / self.step * (1 + 1e-12) + 1e-9) + 1

    def first_due(self, end: float, watch: Watcher | None = None, stride: int = 1) -> float | None:
        """The first evaluation from now until just before `end` that says "replace".

        Unless it is watched, an evaluation is skipped if a cheaper test shows that the system can wait.
        """
        now, present = self.system.now, self.planner()
        indices = range(self._next_index(now) - 1, math.ceil(end / self.step * (1 - 1e-12) - 1e-9))
        for start in range(0, max(len(indices), 1), SCREENED_AT_ONCE):
            # Rounding to 15 digits makes 3 steps of 0.1 come to 0.3.
            batch = indices[start : start + SCREENED_AT_ONCE]
            times = [max(float(f"{index * self.step:.15g}"), now) for index in batch] or [now]
            gaps = [self.gap(time) for time in times]
            watched = [bool(watch) and (time == now or round(time / self.step) % stride == 0) for time in times]
            cleared = [False] * len(times) if all(watched) else self._cleared(present, times, gaps)
            for place, (time, gap) in enumerate(zip(times, gaps, strict=True)):
                if cleared[place] and not watched[place]:
                    continue
                planner = present if time == now else self.planner(time)
                if self._is_maintained and not watched[place] and (time > now or len(times) > 1):
                    # The forecast of this moment knows what the wait has taught, and what the tests have shown.
                    present, rest = planner, slice(place, None if planner.forecast.holds_later else place + 1)
                    cleared[rest] = self._cleared(planner, times[rest], gaps[rest])
                    if cleared[place]:
                        continue
                if watch:
                    watch(time, gap, planner)
                if action_for(planner.delay, gap) == "replace":
                    return time
        return None

    def _cleared(self, planner: Planner, times: Sequence[float], gaps: Sequence[float]) -> list[bool]:
        """At which of these times a quick test shows that the system can wait."""
        nows, spans = np.array(times), np.array(gaps)
        clear = planner.later_is_cheaper(nows, spans) if self._is_maintained else np.zeros(len(nows), dtype=bool)
        if not clear.all():
            clear[~clear] = planner.can_wait(nows[~clear], spans[~clear])
        return list(clear)


def is_maintained(system: System) -> bool:
    """Whether any unit is repaired, tested or on standby."""
    return any(each.repair or each.service.teams for each in system.types.values())


def horizon_for(system: System, step: float, horizon: float | None, lives: float, most: float = math.inf) -> float:
    """Check a horizon. The default lies that many long `lives` of a new system beyond now, but no more than `most`."""
    if horizon is None:
        life = suitable_times(forecast_of(system.as_new()).sketch)[-1]
        horizon = system.now + min(max(lives * float(life), 10 * step), most)
    if checks.positive(horizon, "horizon") / step > MOST_STEPS:
        raise TooLargeError(
            f"a step of {step:g} needs over {MOST_STEPS} evaluations to reach the horizon {horizon:g}; "
            "take a longer step or a nearer horizon"
        )
    return float(horizon)
