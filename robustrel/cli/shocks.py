"""`robustrel shocks`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, cast

import typer

from robustrel.cli.options import Csv, Details, Json, ModelPath, ModelSource, Plot, numbers, times_of
from robustrel.cli.output import Output, progress_bar, say
from robustrel.core.errors import InputError, PriorDataConflictWarning, located
from robustrel.plot import shocks as plots
from robustrel.plot.bands import band
from robustrel.results.band import Band
from robustrel.results.result import Result, table_of, tables_for_people
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.results.table import Table
from robustrel.shocks import Replacements, RollingHorizon, ShockModel, ThresholdBand
from robustrel.shocks.log import last_inspection
from robustrel.shocks.problem import Update
from robustrel.shocks.results import advice
from robustrel.shocks.solver import AccuracyWarning
from robustrel.system.evaluation.conflict import ConflictReport, contradictions
from robustrel.wording.numbers import time_in
from robustrel.wording.shocks import degradation_can_be_given

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALPHA = 0.05


def command(
    model: ModelPath,
    degradation: Annotated[float | None, typer.Option(help="The latest measurement, instead of the log's.")] = None,
    update: Annotated[
        str | None, typer.Option(metavar="exact|paper", help="With 'paper', the fatal share does not learn.")
    ] = None,
    tolerance: Annotated[float | None, typer.Option(help="A threshold that moves by less has settled.")] = None,
    stop: Annotated[bool, typer.Option("--stop", help="Stop updating once the threshold has settled.")] = False,
    last: Annotated[bool, typer.Option("--last", help="Only the latest inspection.")] = False,
    thresholds: Annotated[str | None, typer.Option(help="Add the cost rate at these, such as 7,8 or 5:10:0.5.")] = None,
    times: Annotated[str | None, typer.Option(help="Add a new unit's reliability at these times.")] = None,
    replacements: Annotated[
        bool, typer.Option("--replacements", help="Add the chance of replacement at each inspection.")
    ] = False,
    conflict: Annotated[bool, typer.Option("--conflict", help="Add the table of prior-data conflict.")] = False,
    alpha: Annotated[float, typer.Option(help="A log less likely than this is a conflict.")] = _ALPHA,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    details: Details = False,
) -> None:
    """The degradation at which to replace a unit under shocks, updated at each inspection."""
    output = Output(json, csv, plot, details)
    if csv and (thresholds is not None) + (times is not None) + replacements + conflict > 1:
        raise InputError("--csv holds one table; choose one of --thresholds, --times, --replacements and --conflict")
    shocks = ModelSource(model).load("shocks").shocks
    shocks = replace(
        shocks,
        update=shocks.update if update is None else cast(Update, update),
        tolerance=shocks.tolerance if tolerance is None else tolerance,
    )
    extras: dict[str, Band | Replacements] = {}
    with located(str(model)), progress_bar("Updating") as progress, _accuracy_left_to_the_facts():
        if thresholds is not None:
            extras["cost_curve"] = shocks.cost_rate(numbers(thresholds, "--thresholds"))
        if times is not None:
            extras["reliability"] = shocks.reliability(times_of(times, "--times", shocks.time_unit))
        first = last_inspection(shocks.periods) if last else 0
        horizon = shocks.rolling_horizon(first=first, stop=stop, degradation=degradation, progress=progress)
        if replacements:
            extras["replacements"] = shocks.replacements(horizon.latest.threshold)
        report, learning = _conflict(shocks, degradation, alpha), shocks.learning()
    with located(str(model)):
        output.draw_figure(lambda figure: _draw(figure, shocks, horizon, extras), (10, 3.8))
    tables = [*tables_for_people(horizon)]
    if shocks.log:
        tables += [replace(table, is_detail=True) for table in tables_for_people(learning)]
    facts, asked_for = [*horizon.facts], list[Result](extras.values())
    for name, extra in extras.items():
        tables += _unreplaced_unit(extra, shocks.time_unit) if name == "reliability" else tables_for_people(extra)
        facts += [fact for fact in extra.facts if fact.topic == "caution"]
    if conflict:
        asked_for.append(report)
        tables += tables_for_people(report)
        facts += [replace(fact, role="reason") for fact in report.facts]
    facts += contradictions(report)

    def data() -> dict[str, object]:
        additions = {name: extra.to_dict() for name, extra in extras.items()}
        return horizon.to_dict() | _conflict_keys(report) | {"learning": learning.to_dict()} | additions

    output.show_parts(data, tables, facts, csv=table_of(asked_for[0] if asked_for else horizon))
    _warn_beside_json(output, facts, report)


def decide(source: ModelSource, output: Output, degradation: float | None, terms: Mapping[str, object]) -> None:
    """`robustrel decide` on a shock model. Its `terms` must be those that a threshold has."""
    own = {"rule": "minimax", "criterion": "long-run"}
    if other := [name for name, value in terms.items() if value not in (None, own.get(name))]:
        raise InputError(f"--{other[0].replace('_', '-')} does not apply to a shock model's threshold; leave it out")
    shocks = source.load("shocks").shocks
    with located(str(source.path)):
        with _accuracy_left_to_the_facts():
            best = shocks.best_threshold(degradation=degradation)
        report = _conflict(shocks, degradation, _ALPHA)
        output.draw(lambda ax: plots.threshold_cost(shocks.cost_rate(), ax, best=best))
    failed = best.action == "failed"
    more = {"action": "replace" if failed else best.action, "system_failed": failed, "text": paragraph(advice(best))}
    facts = [*best.facts, *contradictions(report)]
    if best.action is None and not best.unit:
        facts.append(degradation_can_be_given())
    output.show_parts(lambda: best.to_dict() | own | more, tables_for_people(best), facts, csv=table_of(best))
    _warn_beside_json(output, facts, report)


def _accuracy_left_to_the_facts() -> AbstractContextManager[object]:
    return warnings.catch_warnings(action="ignore", category=AccuracyWarning)


def _unreplaced_unit(reliability: Result, time_unit: str) -> list[Table]:
    """The reliability's tables, with a title that sets them apart from those on replacing."""
    title = f"A new unit that is never replaced{time_in(time_unit)}"
    return [replace(table, title=title) for table in tables_for_people(reliability)]


def _conflict(model: ShockModel, degradation: float | None, alpha: float) -> ConflictReport:
    """The report, with a measurement from the command line in the place of the log's last."""
    if degradation is not None and model.periods and not (last := model.periods[-1]).unit:
        model = replace(model, log=[*model.periods[:-1], replace(last, degradation=degradation)])
    with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
        return model.conflict(alpha=alpha)


def _conflict_keys(report: ConflictReport) -> dict[str, object]:
    """For the JSON, in which the row on the wear has a key of its own."""
    rows = report.to_dict()["conflicts"]
    assert isinstance(rows, list)
    wear = rows.pop() if rows and rows[-1]["type"] == "wear" else None
    return {"conflicts": rows, "wear_conflict": wear}


def _warn_beside_json(output: Output, facts: Sequence[Statement], report: ConflictReport) -> None:
    """Nobody may read the facts in the JSON, so cautions and conflicts go to standard error as well."""
    if not output.json:
        return
    for caution in dict.fromkeys(texts(facts, "caution")):
        say(f"warning: {caution}")
    for row in report:
        if row.contradicts:
            say(f"{'warning' if row.level == 'strong' else 'note'}: {row.sentence}")


def _draw(figure: Figure, model: ShockModel, horizon: RollingHorizon, extras: dict[str, Band | Replacements]) -> None:
    """The thresholds, beside the first addition that was asked for or else the cost curve."""
    plots.rolling_horizon(horizon, figure.add_subplot(1, 2, 1))
    best, ax = horizon[-1], figure.add_subplot(1, 2, 2)
    extra = next(iter(extras.values()), None) or model.as_of(best.inspection).cost_rate()
    if isinstance(extra, ThresholdBand):
        plots.threshold_cost(extra, ax, best=best if not extras or best == horizon.latest else None)
    elif isinstance(extra, Replacements):
        plots.replacements(extra, ax)
    else:
        band(extra, ax).set_title("A new unit that is never replaced", fontsize=11)
