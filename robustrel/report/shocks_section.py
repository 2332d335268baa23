"""The section on a unit that wears and takes shocks."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from robustrel import plot
from robustrel.core.errors import RobustrelWarning
from robustrel.core.interval import Interval
from robustrel.io.model.load import Model
from robustrel.report.parts import PageSection, chart
from robustrel.results.result import tables_for_people
from robustrel.results.statement import Statement
from robustrel.system.evaluation.conflict import contradictions
from robustrel.wording import shocks as say
from robustrel.wording.numbers import money_rate

if TYPE_CHECKING:
    from robustrel.shocks import ThresholdBand, ThresholdChoice


def shocks_section(model: Model) -> PageSection:
    """The threshold at each inspection, what it saves, and what the log has taught or contradicts."""
    from robustrel.shocks.solver import AccuracyWarning

    shocks = model.shocks
    # The facts hold the same cautions.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        horizon, curve = shocks.rolling_horizon(), shocks.cost_rate()
    with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        conflicts = contradictions(shocks.conflict())
    charts = [
        chart(lambda ax: plot.rolling_horizon(horizon, ax), say.caption_of_thresholds().text),
        chart(lambda ax: plot.threshold_cost(curve, ax, best=horizon.latest), say.caption_of_threshold_costs().text),
    ]
    tables = [*tables_for_people(horizon)]
    if shocks.log:
        tables += tables_for_people(shocks.learning())
    cautions = [fact for fact in curve.facts if fact.topic == "caution"]
    facts = [*horizon.facts, _running_to_failure(curve, horizon.latest), *conflicts, *cautions]
    return PageSection("Shocks and degradation", charts=charts, tables=tables, facts=facts)


def _running_to_failure(curve: ThresholdBand, best: ThresholdChoice) -> Statement:
    """The curve ends at the failure level, and with that threshold no unit is replaced before it fails."""
    cost = Interval(float(curve.lower[-1]), float(curve.upper[-1]))
    return say.cost_without_a_threshold(
        cost=money_rate(cost, curve.time_unit), saving=1 - best.cost_rate.high / cost.high, is_range=not cost.is_point
    )
