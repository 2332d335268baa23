"""The options of a decision, which every planner takes."""

import math
from dataclasses import dataclass, replace

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.maintenance.choices import CRITERIA, RULES, Action, Criterion, Inspections, Rule
from robustrel.maintenance.costs import Costs, criterion_is_stated, required
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.life import quantile_delays
from robustrel.wording.numbers import money_text


@dataclass(frozen=True)
class Terms:
    """What a decision is to optimise, checked once."""

    costs: Costs
    rule: Rule
    criterion: Criterion
    max_risk: float | None
    resolution: float | None
    step: float | None
    """The time between planned evaluations."""
    inspect_every: Inspections = None
    criterion_is_stated: bool = True
    """False if neither the call nor the costs chose one."""
    is_sketched: bool = False
    """Whether to plan on `Forecast.sketch`."""


def terms_of(
    costs: Costs | None,
    rule: str,
    criterion: str | None,
    max_risk: float | None,
    resolution: float | None,
    step: float | None,
    inspect_every: Inspections = None,
) -> Terms:
    """Check the options that all decisions share. With no criterion, that of the costs holds."""
    terms = Terms(
        required(costs),
        checks.choice(rule, RULES, "rule"),
        checks.choice(required(costs).criterion if criterion is None else criterion, CRITERIA, "criterion"),
        None if max_risk is None else checks.probability(max_risk, "max_risk"),
        None if resolution is None else checks.positive(resolution, "resolution"),
        None if step is None else checks.positive(step, "step"),
        inspect_every if inspect_every in (None, "best") else checks.positive(inspect_every, "inspect_every"),
        criterion is not None or criterion_is_stated(required(costs)),
    )
    if terms.criterion == "long-run" and terms.rule == "regret":
        raise InputError("the regret rule has no meaning under the long-run criterion; use minimax or minimin")
    if terms.inspect_every:
        if terms.criterion != "long-run":
            raise InputError(f"inspect_every needs the long-run criterion, not {terms.criterion}; choose long-run")
        if terms.costs.inspection is None:
            raise InputError("inspect_every needs the cost of one inspection; give inspection in [costs], even if 0")
        if terms.inspect_every == "best" and not terms.costs.inspection:
            raise InputError("inspections that cost nothing have no best interval; give inspection a cost above 0")
        if terms.resolution or (terms.step and terms.inspect_every != "best"):
            raise InputError("with inspect_every, decisions are made at the inspections; leave out step and resolution")
    return terms


def check_budget(terms: Terms, budget: float | None, cover: float | None) -> None:
    """Refuse a budget, or a probability for the spares, that has no meaning on these terms."""
    if terms.criterion != "long-run" and (budget is not None or cover is not None):
        name = "cover" if budget is None else "budget"
        raise InputError(f"{name} needs the long-run criterion, not {terms.criterion}; choose long-run")
    if budget is not None and checks.finite(budget, "budget") < terms.costs.preventive:
        raise InputError(
            f"the budget {money_text(budget)} is below the cheapest replacement, which costs "
            f"{money_text(terms.costs.preventive)}; raise it, or leave it out to see the ranking alone"
        )
    if cover is not None:
        checks.probability(cover, "cover")


def comes_before(delay: float, step: float | None) -> bool:
    """Whether a delay ends before the next evaluation; a tie, up to rounding, does not."""
    return not delay or delay < (step or 0) * (1 - 1e-9)


def action_for(delay: float, step: float | None) -> Action:
    """Replace if the best moment comes before the next evaluation."""
    if math.isinf(delay):
        return "run_to_failure"
    return "replace" if comes_before(delay, step) else "continue"


def risk_limit(forecast: Forecast, terms: Terms) -> float:
    """The longest delay that the cap on risk allows."""
    if terms.max_risk is None:
        return math.inf
    limit = float(quantile_delays(forecast, terms.max_risk, [0])[0]) * (1 - 1e-9)
    return limit if limit >= (terms.resolution or 0) else 0.0


def long_run_terms(terms: Terms) -> Terms:
    """The nearest terms that have a meaning in the long run."""
    return replace(terms, criterion="long-run", rule="minimin" if terms.rule == "minimin" else "minimax")
