"""Replace now, or wait?"""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from robustrel.core import checks
from robustrel.core.interval import Interval
from robustrel.core.table import Cell, Table, Tabular
from robustrel.core.wording import span_text
from robustrel.lifetime.known import KnownWeibull
from robustrel.maintenance.cost_band import INFINITE_NOTE
from robustrel.maintenance.costs import Costs, rate_after_failure
from robustrel.maintenance.planner import Planner, Rule, Terms, terms_of
from robustrel.maintenance.pricing import Criterion
from robustrel.system.forecast import Forecast
from robustrel.system.system import System, forecast_of

Action: TypeAlias = Literal["replace", "continue", "run_to_failure"]

_DAYS = {"years": 365.25, "months": 30.4375, "weeks": 7}


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(Tabular):
    """What to do and when. `delay` counts from now, and is infinite for running to failure.

    `cost_rate` holds at that delay. `admissible_delays` spans the best delays of all priors in the sets.
    """

    action: Action
    delay: float
    cost_rate: Interval
    admissible_delays: Interval
    now: float
    step: float | None
    rule: Rule
    criterion: Criterion
    limited_by_risk: bool = False
    has_failed: bool = False
    is_precise: bool = False
    nothing_wears: bool = False
    time_unit: str = ""

    @property
    def unanimous(self) -> bool:
        """Whether every prior in the sets calls for the same action."""
        return all(action_for(delay, self.step) == self.action for delay in self.admissible_delays)

    @property
    def sentences(self) -> list[str]:
        """The advice in plain words: first what to do, then whether the priors agree, then any caveat."""
        if self.has_failed:
            return ["Replace now: the system has already failed."]
        said = [self._advice(), *([] if self.is_precise else [self._agreement()])]
        if self.limited_by_risk:
            said.append("The cap on the risk of failure sets this time; cost alone would wait longer.")
        if (
            self.nothing_wears
            and self.criterion == "one-cycle"
            and math.isfinite(self.delay)
            and not self.limited_by_risk
        ):
            said.append(
                "No component here wears out. The one-cycle criterion can favour replacing even so, where the "
                "long-run cost does not: compare with the renewal criterion."
            )
        if math.isinf(self.cost_rate.high) and self.now + self.delay:
            said += [INFINITE_NOTE, "The best delay still follows from where the rate stops falling."]
        return said

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON."""
        return {
            "action": self.action,
            "delay": self.delay,
            "cost_rate": list(self.cost_rate),
            "admissible_delays": list(self.admissible_delays),
            "unanimous": self.unanimous,
            "now": self.now,
            "rule": self.rule,
            "criterion": self.criterion,
            "limited_by_risk": self.limited_by_risk,
            "system_failed": self.has_failed,
            "text": " ".join(self.sentences),
        }

    def _table(self) -> Table:
        row: list[Cell] = [self.action, self.delay, self.cost_rate, self.admissible_delays]
        title = f"Decision ({self.rule} rule, {self.criterion} criterion)"
        return Table(title, ["action", "delay", "cost_rate", "admissible_delays"], [row], self.sentences)

    def _span(self, time: float) -> str:
        return span_text(time, self.time_unit)

    def _advice(self) -> str:
        if self.action == "run_to_failure":
            return "Run to failure: as things stand, no planned replacement lowers the cost rate."
        if not self.delay:
            return "Replace now: waiting " + ("is too risky." if self.limited_by_risk else "does not pay.")
        wait = self._span(self.delay)
        if (days := self.delay * _DAYS.get(self.time_unit, math.inf)) < 60 and self.delay < 1:
            wait += f" (about {span_text(days, 'days', 2) if days >= 1 else span_text(24 * days, 'hours', 2)})"
        if self.action == "replace":
            return f"Replace now: the best moment is {wait} away, before the next evaluation."
        return f"Keep running, and plan to replace in {wait} unless a component fails first."

    def _agreement(self) -> str:
        low, high = self.admissible_delays
        if self._span(low) == self._span(high):
            return "Every prior in the set agrees."
        last = "running to failure" if math.isinf(high) else self._span(high)
        optima = f"their own best delays run from {self._span(low) if low else 'now'} to {last}"
        if self.unanimous:
            return f"Every prior in the set agrees on what to do now; {optima}."
        return f"The priors disagree: {optima}, and the {self.rule} rule decides."


def decide(
    system: System,
    costs: Costs | None,
    *,
    step: float | None = None,
    rule: Rule = "minimax",
    criterion: Criterion = "one-cycle",
    max_risk: float | None = None,
    resolution: float | None = None,
) -> Decision:
    """When to replace the whole system.

    `minimax` minimises the upper cost rate, `minimin` the lower, and `regret` the worst excess over each
    prior's own optimum. The action is "replace" if the best delay is shorter than `step`, the time to the
    next evaluation. `max_risk` caps the upper probability of failing before the replacement, and
    `resolution` allows only delays that are multiples of it.

    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> decision = decide(model.system, model.costs, step=0.1)
    >>> decision.action, round(decision.delay, 4)
    ('replace', 0.0169)
    """
    terms = terms_of(costs, rule, criterion, max_risk, resolution)
    gap = None if step is None else checks.positive(step, "step")
    return decision_of(forecast_of(system), terms, gap, system.time_unit)


def decision_of(forecast: Forecast, terms: Terms, step: float | None, time_unit: str) -> Decision:
    """The decision for checked terms."""
    has_failed = not forecast.structure.works()
    if has_failed:
        delay, cost, admissible, limited = 0.0, rate_after_failure(terms.costs, forecast.now), Interval(0.0, 0.0), False
    else:
        planner = Planner(forecast, terms)
        delay, cost, admissible = planner.delay, planner.cost_rate, planner.admissible
        limited = math.isfinite(planner.limit) and delay + (terms.resolution or 0) >= planner.limit
        limited = limited and Planner(forecast, replace(terms, max_risk=None)).delay > delay
    return Decision(
        action=action_for(delay, step),
        delay=delay,
        cost_rate=cost,
        admissible_delays=admissible,
        now=forecast.now,
        step=step,
        rule=terms.rule,
        criterion=terms.criterion,
        limited_by_risk=limited,
        has_failed=has_failed,
        is_precise=forecast.is_precise,
        nothing_wears=all(member.population.prior.shape_range.high <= 1 for member in forecast.members)
        and not any(
            isinstance(unit.law, KnownWeibull) and (unit.law.shape > 1 or unit.law.shift) for unit in forecast.known
        ),
        time_unit=time_unit,
    )


def action_for(delay: float, step: float | None) -> Action:
    """Replace if the best moment comes before the next evaluation; a tie, up to rounding, waits."""
    if math.isinf(delay):
        return "run_to_failure"
    return "replace" if not delay or delay < (step or 0) * (1 - 1e-9) else "continue"
