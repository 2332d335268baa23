"""The section on when to maintain safety barriers."""

import warnings

from robustrel import plot
from robustrel.core.errors import RobustrelWarning
from robustrel.io.model.load import Model, unused
from robustrel.report.parts import PageSection, chart
from robustrel.results.result import tables_for_people
from robustrel.system.evaluation.conflict import objections
from robustrel.wording.risk import caption_of_risk_timing


def risk_section(model: Model) -> PageSection:
    """The best time with its costs and, unless the system's own sections judge the same types, their conflicts."""
    system = model.risk.system
    # The facts hold the same cautions.
    with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        timing = model.risk.decide()
        facts = [*timing.facts, *unused(model, ["risk"])]
        if system and ("structure" not in model.sections or system.types != model.system.types):
            facts += objections(system.conflict())
    figure = chart(lambda ax: plot.risk_timing(timing, ax), caption_of_risk_timing().text)
    return PageSection("Risk-based timing", charts=[figure], tables=tables_for_people(timing), facts=facts)
