"""Tells when "replace" is no remedy, because a new system would be no better off."""

from dataclasses import dataclass, replace
from functools import cached_property

from robustrel.maintenance.planners.choice import planner_of
from robustrel.maintenance.planners.protocol import Planner
from robustrel.maintenance.terms import Terms, comes_before, risk_limit
from robustrel.maintenance.wear import is_series, nothing_wears
from robustrel.results.statement import Statement
from robustrel.system.system import System, forecast_of
from robustrel.wording import advice as say
from robustrel.wording.advice import Qualification


def remedy_for(qualification: Qualification, step: float | None, wait: say.Wait | None = None) -> Statement:
    """What is wrong if replacing is no remedy, and what to do instead. `wait` is the time to the best moment."""
    if qualification == "cap_unreachable":
        return say.cap_is_out_of_reach(has_step=bool(step))
    if qualification == "step_too_long":
        return say.step_is_too_long(wait=wait)
    return say.system_is_already_new() if qualification == "already_new" else say.keep_what_does_not_wear()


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
    def _planner(self) -> Planner:
        """Its planner on cost alone."""
        return planner_of(self._new, replace(self.terms, max_risk=None))

    @property
    def misses_cap(self) -> bool:
        """Whether it would pass the cap on risk before its first evaluation."""
        return comes_before(self.limit, self.terms.step)

    @property
    def _is_due_within_a_step(self) -> bool:
        return bool(self.terms.step) and comes_before(self._planner.delay, self.terms.step)

    def qualification(self, system: System, planner: Planner, gap: float | None) -> Qualification | None:
        """Why replacing the working `system` is not the remedy, if its planner calls for that within `gap`."""
        if not comes_before(planner.delay, gap):
            return None
        wears = not nothing_wears(planner.forecast)
        return self.qualification_when_due(system, planner.delay, planner.uncapped_delay, gap, wears=wears)

    def qualification_when_due(
        self, system: System, delay: float, uncapped: float, gap: float | None, *, wears: bool
    ) -> Qualification | None:
        """Why replacing is not the remedy for a system that is due after `delay`, or `uncapped` on cost alone."""
        is_new = all(system.state.installed_at(name) == system.now for name in system.structure.components)
        no_wear = not wears and is_series(system)
        # A worn system that is due on cost alone is worth replacing, whatever the cap.
        if self.misses_cap and (is_new or no_wear or not comes_before(uncapped, gap)):
            return "cap_unreachable"
        if not self._planner.counts_from_start_up:
            # Only what lies ahead counts, so a system that is due is worse than a new one, or due within the step.
            return "step_too_long" if (delay or is_new) and self._is_due_within_a_step else None
        if no_wear and not is_new:
            return "no_wear"
        if (delay or is_new) and self._is_due_within_a_step:
            return "no_wear" if no_wear else "step_too_long"
        return "already_new" if is_new else None
