"""The section on when to replace, and what that saves."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from robustrel import plot
from robustrel.core.interval import Interval
from robustrel.maintenance.advice.decision import Decision, has_rule_for_failures, is_capped, is_uninspected
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.one_cycle.pricing import pricing_of
from robustrel.maintenance.one_cycle.rate_bounds import bound
from robustrel.report.parts import PageSection, chart
from robustrel.results.statement import Statement
from robustrel.system import needs
from robustrel.system.system import System, forecast_of, subject_of
from robustrel.wording import advice as say
from robustrel.wording.long_run import wall_chart_caption
from robustrel.wording.numbers import money_rate

_TITLE = "Cost and decision"
_LEAST_SHARE = 1e-3  # a smaller change in the cost is not worth a sentence


def decision_section(system: System, costs: Costs, decision: Decision) -> PageSection:
    """The decision, with a chart of its rule or of the cost by delay."""
    if decision.has_failed:
        return PageSection("Decision", facts=decision.facts)
    if has_rule_for_failures(decision):
        caption = wall_chart_caption(sees_failures=not is_uninspected(decision)).text
        wall = chart(lambda ax: plot.decision(decision, system, costs, ax), caption, rows=len(decision.triggers) + 3)
        return PageSection(_TITLE, charts=[wall], facts=decision.facts)
    charts = []
    if math.isfinite(decision.cost_rate.low):
        caption = say.cost_plot_caption(best=_kind_of_best_delay(decision)).text
        charts.append(chart(lambda ax: plot.decision(decision, system, costs, ax), caption))
    facts = [*decision.facts, *_against_running_to_failure(system, costs, decision)]
    return PageSection(_TITLE, charts=charts, facts=facts)


def _kind_of_best_delay(decision: Decision) -> Literal["capped", "never", "now", "without wear", "with wear"]:
    if is_capped(decision):
        return "capped"
    if math.isinf(decision.delay):
        return "never"
    if not decision.delay:
        return "now"
    return "without wear" if decision.nothing_wears else "with wear"


def _against_running_to_failure(system: System, costs: Costs, decision: Decision) -> Iterator[Statement]:
    """What a planned replacement saves, under a criterion that has no figure of its own for that."""
    if decision.qualification or math.isinf(decision.cost_rate.high) or math.isinf(decision.delay):
        return
    pricing = pricing_of(forecast_of(system), costs, decision.criterion)
    never = Interval(*sorted(float(bound(pricing, np.array([math.inf]), upper=side)[0][0]) for side in (False, True)))
    yield say.cost_of_running_this_cycle_to_failure(cost=money_rate(never, system.time_unit))
    gain = never.high - decision.cost_rate.high
    if _LEAST_SHARE * never.high < abs(gain) < math.inf:
        yield say.plan_changes_cycle_cost(
            saving=money_rate(Interval(gain, gain), system.time_unit),
            share=abs(gain) / never.high,
            in_worst_case=not decision.is_precise,
            holds_later=pricing.is_a_renewal_rate and not system.now,
            has_long_run=not needs.refusal(needs.LONG_RUN, subject_of(system)),
        )
