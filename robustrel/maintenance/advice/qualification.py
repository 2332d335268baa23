"""Tells when "replace" is no remedy, because a new system would be no better off."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

from robustrel.maintenance.advice.planning import AnyPlanner, planner_of
from robustrel.maintenance.one_cycle.planner import Terms, comes_before, risk_limit
from robustrel.structure import fatal
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.system import System, forecast_of

Qualification: TypeAlias = Literal["cap_unreachable", "step_too_long", "already_new", "no_wear"]

LABELS: dict[Qualification, str] = {
    "cap_unreachable": "not even a new system meets the cap",
    "step_too_long": "the step is longer than a new system's best age",
    "already_new": "every component is new already",
    "no_wear": "a new system is no more reliable",
}
_REASONS: dict[Qualification, str] = {
    "cap_unreachable": "Not even a new system meets the cap on risk over one step, so replacing does not meet it "
    "either. Evaluate more often, raise the cap, or change the design.",
    "step_too_long": "The step is longer than the best age of even a new system, which would be due again as soon "
    "as it was in. Take a shorter step.",
    "already_new": "Every component is new, so replacing gains nothing yet. The cost rate counts the time since "
    "start-up; after a full renewal, start the clock again at 0.",
    "no_wear": "No component here wears out and none is redundant, so a new system is no more reliable than this one. "
    "Only the criterion, which divides by the time since start-up, favours replacing.",
}


def reason(qualification: Qualification, step: float | None) -> str:
    """What is wrong instead, and its remedy, in plain words."""
    if qualification == "cap_unreachable" and not step:
        return (
            "Not even a new system meets the cap on risk over the shortest delay. Raise the cap, or change the design."
        )
    return _REASONS[qualification]


@dataclass(frozen=True)
class Successor:
    """The new system that would take the place of `system`, to be evaluated a whole step later."""

    system: System
    terms: Terms
    keep_knowledge: bool = True

    @cached_property
    def _new(self) -> System:
        return self.system.as_new(keep_knowledge=self.keep_knowledge)

    @cached_property
    def limit(self) -> float:
        """How long it stays within the cap on risk."""
        return risk_limit(forecast_of(self._new), self.terms)

    @cached_property
    def best_age(self) -> float:
        """Its best delay on cost alone."""
        return planner_of(self._new, replace(self.terms, max_risk=None)).delay

    @property
    def misses_cap(self) -> bool:
        """Whether it would pass the cap on risk before its first evaluation."""
        return comes_before(self.limit, self.terms.step)

    def qualification(self, system: System, planner: AnyPlanner, gap: float | None) -> Qualification | None:
        """Why replacing the working `system` is not the remedy, if its planner calls for that within `gap`."""
        if not comes_before(planner.delay, gap):
            return None
        return self.doubt(system, planner.delay, planner.uncapped_delay, gap, wears=not nothing_wears(planner.forecast))

    def doubt(
        self, system: System, delay: float, uncapped: float, gap: float | None, *, wears: bool
    ) -> Qualification | None:
        """The same for a system that is due after `delay`, or after `uncapped` on cost alone."""
        is_new = all(system.state.installed_at(name) == system.now for name in system.structure.components)
        no_wear = not wears and is_series(system)
        # A worn system that is due on cost alone is worth replacing, whatever the cap.
        if self.misses_cap and (is_new or no_wear or not comes_before(uncapped, gap)):
            return "cap_unreachable"
        if self.terms.criterion == "long-run":
            too_long = self.terms.step and (delay or is_new) and comes_before(self.best_age, self.terms.step)
            return "step_too_long" if too_long else None
        if no_wear and not is_new:
            return "no_wear"
        if self.terms.step and (delay or is_new) and comes_before(self.best_age, self.terms.step):
            return "no_wear" if no_wear else "step_too_long"
        return "already_new" if is_new else None


def nothing_wears(forecast: Forecast) -> bool:
    """Whether every working unit is as good as new: its hazard cannot rise with age, nor has it gone unwatched."""
    unwatched = any(seen < forecast.now for pool in forecast.pools for seen in pool.last_seen(forecast.state).values())
    return not (unwatched or any(units.law.outline.wears for units in forecast.working))


def is_series(system: System) -> bool:
    """Whether the failure of any one component fails the system."""
    return fatal(system.structure).issuperset(system.structure.components)
