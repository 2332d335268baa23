"""The sections on risk-based timing and on shocks."""

import warnings
from dataclasses import replace

from robustrel import plot
from robustrel.core.errors import RobustrelWarning
from robustrel.core.interval import Interval
from robustrel.io.model.load import Model, unused
from robustrel.maintenance.long_run.outlook import range_text
from robustrel.report.assumed import INDEPENDENT
from robustrel.report.opening import ASSUMED, SAVING
from robustrel.report.parts import Answer, PageSection, chart
from robustrel.results.result import table_of
from robustrel.results.table import Table
from robustrel.wording.numbers import per_time


def risk_section(model: Model) -> PageSection:
    # The table's notes hold the same cautions.
    with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        timing = model.risk.decide()
    figure = chart(lambda ax: plot.risk_timing(timing, ax), "The cost rate, if maintenance is done at each time.")
    table, notes = _split(table_of(timing))
    notes.sort(key=lambda note: note.startswith("The risk is driven"))
    if (system := model.risk.system) and ("structure" not in model.sections or system.types != model.system.types):
        with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
            notes += system.conflict().sentences
    left_out = [f"Note: {note}." for note in unused(model, ["risk"])]
    assumed = ["Parts change state only as the model says, and an inspection repairs nothing.", INDEPENDENT]
    answer, more = Answer("When should the barriers be maintained?", notes), [Answer(ASSUMED, assumed)]
    return PageSection("Risk-based timing", left_out, None, [figure], [table], answer, more=more)


def shocks_section(model: Model) -> PageSection:
    horizon, curve = model.shocks.rolling_horizon(), model.shocks.cost_rate()
    with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        findings = [row.sentence for row in model.shocks.conflict().findings if row.contradicts]
    charts = [
        chart(lambda ax: plot.rolling_horizon(horizon, ax), "The best threshold, as the log of shocks grew."),
        chart(
            lambda ax: plot.threshold_cost(curve, ax, best=horizon.latest),
            "The cost rate of each threshold now.",
        ),
    ]
    table, notes = _split(table_of(horizon))
    tables = [replace(table, notes=notes[1:]), *[table_of(model.shocks.learning())] * bool(model.shocks.log)]
    answer = Answer("When should the unit be replaced?", notes[:1] + findings)
    # The curve ends at the failure level, at which nothing is replaced in time.
    never = Interval(float(curve.lower[-1]), float(curve.upper[-1]))
    saving = (
        f"In the long run, replacing at that threshold costs {range_text(horizon.latest.cost_rate)} "
        f"{per_time(model.time_unit)}, against {range_text(never)} for running to failure with the same inspections."
    )
    assumed = [
        "Shocks come at random, independently of each other and of the wear.",
        "A failure shows only at an inspection. Nothing is repaired: the unit is replaced by a new one.",
    ]
    more = [Answer(SAVING, [saving]), Answer(ASSUMED, assumed)]
    return PageSection("Shocks and degradation", [], None, charts, tables, answer, more=more)


def _split(table: Table) -> tuple[Table, list[str]]:
    return replace(table, notes=()), list(table.notes)
