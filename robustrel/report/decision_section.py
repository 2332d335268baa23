"""The section on when to replace, and what that saves."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from robustrel import plot
from robustrel.core.interval import Interval, number_text
from robustrel.maintenance.advice.decision import Decision, is_capped, is_uninspected
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.outlook import range_text
from robustrel.maintenance.one_cycle.pricing import pricing_of
from robustrel.maintenance.one_cycle.rate_bounds import bound
from robustrel.report.opening import ACTION, ASSUMED, SAVING
from robustrel.report.parts import Answer, PageSection, chart
from robustrel.results.result import table_of
from robustrel.system.system import System, forecast_of
from robustrel.wording.numbers import per_time

if TYPE_CHECKING:
    pass


_RULES = {
    "minimax": "The minimax rule takes the delay whose worst case is cheapest.",
    "minimin": "The minimin rule takes the delay whose best case is cheapest.",
    "regret": "The regret rule takes the delay that loses least against knowing the right prior.",
}


def decision_section(system: System, costs: Costs, decision: Decision) -> PageSection:
    """The cost band, with the decision."""
    answer = Answer(ACTION, decision.sentences, decision.action == "replace")
    if decision.has_failed:
        return PageSection("Decision", answer=answer)
    prices = prices_text(costs)
    tables = [replace(table_of(decision), notes=(), leading=0)]
    more = [Answer(ASSUMED, [prices])]
    if decision.criterion == "long-run":
        who = "" if decision.is_precise else f" under {'any' if decision.rule == 'minimax' else 'every'} prior"
        said = f"{prices} The rule replaces once, looking only ahead, waiting no longer pays{who}."
        caption = "The policy: find the row of what has failed, and read off the age from which to replace."
        if is_uninspected(decision):
            caption = "The policy: with no inspections, only the age calls for a replacement."
        wall = chart(lambda ax: plot.decision(decision, system, costs, ax), caption, rows=len(decision.triggers) + 3)
        return PageSection("Cost and decision", [said], None, [wall], tables, answer, more=more)
    # Infinite rates have no cheapest; the decision's own sentences say what is done then.
    compared = {"minimax": decision.cost_rate.high, "minimin": decision.cost_rate.low}.get(decision.rule, 0)
    by_rule = not decision.is_precise and math.isfinite(compared)
    said = f"{prices} {_RULES[decision.rule] if by_rule else ''}"
    if is_capped(decision):
        caption = "The cap on the risk of failure, not the lowest cost rate, sets the delay."
    elif math.isinf(decision.delay):
        caption = "No delay is marked, because none does better than running to failure."
    elif not decision.delay:
        caption = "The best delay is zero: no later replacement does better."
    elif decision.nothing_wears:
        caption = "Replacing early spreads the price over less time, and replacing late risks a failure."
    else:
        caption = "Replacing early wastes life, and replacing late risks a failure; the best delay balances the two."
    if not (decision.is_precise or is_capped(decision)):
        caption += f" Delays are compared by the {decision.rule} rule."
    charts = [chart(lambda ax: plot.decision(decision, system, costs, ax), caption)] * math.isfinite(
        decision.cost_rate.low
    )
    more.append(Answer(SAVING, _saving(system, costs, decision)))
    return PageSection("Cost and decision", [said], None, charts, tables, answer, more=more)


def prices_text(costs: Costs) -> str:
    """What a replacement costs."""
    return (
        f"Replacing the system costs {number_text(costs.preventive)} if planned, and {number_text(costs.corrective)} "
        "after a failure."
    )


def _saving(system: System, costs: Costs, decision: Decision) -> list[str]:
    """The cost against that of running to failure, for a criterion that has no figure of its own for that."""
    if decision.qualification or math.isinf(decision.cost_rate.high):
        return []
    cost = f"{range_text(decision.cost_rate)} {per_time(system.time_unit)}"
    basis = "Spread over this system's life from start-up"
    if math.isinf(decision.delay):
        return [f"Nothing, since no replacement is planned. {basis}, running to failure costs {cost}."]
    pricing = pricing_of(forecast_of(system), costs, decision.criterion)
    never = Interval(*sorted(float(bound(pricing, np.array([math.inf]), upper=side)[0][0]) for side in (False, True)))
    gain, case = never.high - decision.cost_rate.high, "" if decision.is_precise else "worst-case "
    said = f"{basis}, this plan costs {cost}, against {range_text(never)} for running to failure."
    change = f"That {'lowers' if gain > 0 else 'raises'} the {case}cost "
    change += f"by {number_text(abs(gain), 2)} {per_time(system.time_unit)}."
    if not 1e-3 * never.high < abs(gain) < math.inf:
        return [said]
    is_long_run = decision.criterion == "renewal" and not system.now
    return [
        said,
        change
        + " That need not hold for the systems that follow; --criterion long-run counts them too." * (not is_long_run),
    ]
