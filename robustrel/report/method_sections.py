"""The sections for autopsy records, risk-based timing and shocks."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

from robustrel import plot
from robustrel.core.errors import RobustrelWarning
from robustrel.core.interval import Interval
from robustrel.io.model.load import Model, unused
from robustrel.maintenance.long_run.outlook import range_text
from robustrel.report.assumed import INDEPENDENT
from robustrel.report.opening import ASSUMED, RECORDS, SAVING
from robustrel.report.parts import Answer, PageSection, chart
from robustrel.report.system_sections import chance_sentence
from robustrel.results.result import table_of
from robustrel.results.table import Table
from robustrel.wording.numbers import per_time


def method_sections(model: Model) -> Iterator[PageSection]:
    """One section for each of these that the model has."""
    for name, build in (("monitoring", _monitoring), ("risk", _risk), ("shocks", _shocks)):
        if name in model.sections:
            yield _with_cautions(build, model)


def _with_cautions(build: Callable[[Model], PageSection], model: Model) -> PageSection:
    """A page's reader never sees the terminal, so warnings about accuracy go into the section as well."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        section = build(model)
    distinct = {str(each.message): each.category for each in caught}
    for text, category in distinct.items():
        warnings.warn(text, category, stacklevel=2)
    cautions = [f"Caution: {text}." for text, category in distinct.items() if issubclass(category, RobustrelWarning)]
    return replace(section, paragraphs=[*section.paragraphs, *cautions])


def _monitoring(model: Model) -> PageSection:
    posterior = model.monitoring.posterior(rng=0)
    band = posterior.reliability()
    said = f"{'The sections on the system also use' if model.informed else 'Only this section uses'} these records."
    wears = any(posterior.rates[name].shape != 1 for name in posterior.rates)
    quantity = "characteristic life at the mean rate" if wears else "mean failure rate"
    charts = [
        chart(
            lambda ax: plot.rates(posterior.rates, ax),
            f"The {quantity} of each component, given the records.",
            rows=len(posterior.rates) + 2,
        ),
        chart(lambda ax: plot.band(band, ax), "A new system, given the records."),
    ]
    chance = chance_sentence(band, 0, asked=False)
    said_first = f"By the autopsy and monitoring records, for a new system, t{chance[1:]}"
    others = "on the system use them too" if model.informed else "leave those records out; inform = true would use them"
    answer = Answer(RECORDS, [said_first, f"The other answers {others}."])
    return PageSection(
        "Autopsy and monitoring records", [said], None, charts, [table_of(posterior), table_of(band)], answer
    )


def _risk(model: Model) -> PageSection:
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


def _shocks(model: Model) -> PageSection:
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
