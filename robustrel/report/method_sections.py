"""The sections for autopsy records, risk-based timing and shocks."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from robustrel import plot
from robustrel.core.errors import RobustrelWarning
from robustrel.core.table import Table, table_of
from robustrel.io.model import Model
from robustrel.report.parts import Answer, Section, chart


def method_sections(model: Model) -> Iterator[Section]:
    """One section for each of these that the model has."""
    if model._monitoring is not None:
        posterior = model.monitoring.posterior(rng=0)
        band = posterior.reliability()
        said = (
            "The other sections use the priors and life data alone; this one adds the autopsy and monitoring records."
        )
        charts = [
            chart(lambda ax: plot.rates(posterior.rates, ax), "The mean failure rates.", rows=len(posterior.rates) + 2),
            chart(lambda ax: plot.band(band, ax), "A new system, given the records."),
        ]
        answer = Answer("Are the records used?", ["Only in the section “Autopsy and monitoring records” below."])
        yield Section(
            "Autopsy and monitoring records", [said], None, charts, [table_of(posterior), table_of(band)], answer
        )
    if model._risk is not None:
        # The table's notes hold the same cautions.
        with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
            timing = model.risk.decide()
        figure = chart(lambda ax: plot.risk_timing(timing, ax), "The cost rate, if maintenance is done at each time.")
        table, notes = _split(table_of(timing))
        yield Section(
            "Risk-based timing", [], None, [figure], [table], Answer("When should the barriers be maintained?", notes)
        )
    if model._shocks is not None:
        horizon = model.shocks.rolling_horizon()
        with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
            findings = [row.sentence for row in model.shocks.conflict().findings]
        charts = [
            chart(lambda ax: plot.rolling_horizon(horizon, ax), "The best threshold, as the log of shocks grew."),
            chart(
                lambda ax: plot.threshold_cost(model.shocks.cost_rate(), ax, best=horizon.latest),
                "The cost rate of each threshold now.",
            ),
        ]
        table, notes = _split(table_of(horizon))
        yield Section(
            "Shocks and degradation",
            [],
            None,
            charts,
            [table],
            Answer("When should the unit be replaced?", notes + findings),
        )


def _split(table: Table) -> tuple[Table, list[str]]:
    return replace(table, notes=()), list(table.notes)
