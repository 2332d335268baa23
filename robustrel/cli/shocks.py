"""`robustrel shocks`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, cast

import typer

from robustrel.cli.options import Csv, Json, ModelPath, ModelSource, Plot, numbers, times_of
from robustrel.cli.output import Output, progress_bar, say
from robustrel.core.errors import InputError, PriorDataConflictWarning, located
from robustrel.plot import shocks as plots
from robustrel.plot.bands import band
from robustrel.results.band import Band
from robustrel.results.result import table_of
from robustrel.shocks import Replacements, RollingHorizon, ShockModel, ThresholdBand
from robustrel.shocks.log import last_inspection
from robustrel.shocks.problem import Update
from robustrel.system.evaluation.conflict import ConflictReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    alpha: Annotated[float, typer.Option(help="A log less likely than this is a conflict.")] = 0.05,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """The degradation at which to replace a unit under shocks, updated at each inspection."""
    output = Output(json, csv, plot)
    if csv and (thresholds is not None) + (times is not None) + replacements + conflict > 1:
        raise InputError("--csv holds one table; choose one of --thresholds, --times, --replacements and --conflict")
    shocks = ModelSource(model).load("shocks").shocks
    shocks = replace(
        shocks,
        update=shocks.update if update is None else cast(Update, update),
        tolerance=shocks.tolerance if tolerance is None else tolerance,
    )
    extras: dict[str, Band | Replacements] = {}
    with located(str(model)), progress_bar("Updating") as progress:
        if thresholds is not None:
            extras["cost_curve"] = shocks.cost_rate(numbers(thresholds, "--thresholds"))
        if times is not None:
            extras["reliability"] = shocks.reliability(times_of(times, "--times", shocks.time_unit))
        first = last_inspection(shocks.periods) if last else 0
        horizon = shocks.rolling_horizon(first=first, stop=stop, degradation=degradation, progress=progress)
        if replacements:
            extras["replacements"] = shocks.replacements(horizon.latest.threshold)
        report, learning = _conflict(shocks, degradation, alpha), shocks.learning()
        output.draw_figure(lambda figure: _draw(figure, shocks, horizon, extras), (10, 3.8))
    tables = {name: table_of(extra) for name, extra in extras.items()}
    if times is not None:
        title = f"A new unit that is never replaced: {tables['reliability'].title.replace('R', 'r', 1)}"
        tables["reliability"] = replace(tables["reliability"], title=title)
    added = [*tables.values(), *([table_of(report)] if conflict else [])]
    rows = report.to_dict()["conflicts"]
    assert isinstance(rows, list)
    wear = rows.pop() if rows and rows[-1]["type"] == "wear" else None
    more = {"conflicts": rows, "wear_conflict": wear, "learning": learning.to_dict()}
    output.show_parts(
        lambda: horizon.to_dict() | more | {name: extra.to_dict() for name, extra in extras.items()},
        added if csv and added else [table_of(horizon), *[table_of(learning)] * bool(shocks.log), *added],
    )
    if json or not conflict:
        _warn(report)


def decide(source: ModelSource, output: Output, degradation: float | None, terms: Mapping[str, object]) -> None:
    """`robustrel decide` on a shock model. Its `terms` must be those that a threshold has."""
    own = {"rule": "minimax", "criterion": "long-run"}
    if other := [name for name, value in terms.items() if value not in (None, own.get(name))]:
        raise InputError(f"--{other[0].replace('_', '-')} does not apply to a shock model's threshold; leave it out")
    shocks = source.load("shocks").shocks
    with located(str(source.path)):
        best, report = shocks.best_threshold(degradation=degradation), _conflict(shocks, degradation, 0.05)
        output.draw(lambda ax: plots.threshold_cost(shocks.cost_rate(), ax, best=best))
    failed, table = best.action == "failed", table_of(best)
    more = {"action": "replace" if failed else best.action, "system_failed": failed, "text": " ".join(table.notes)}
    hint = ["Give the present wear with --degradation."] * (best.action is None and not best.unit)
    output.show_parts(lambda: best.to_dict() | own | more, [replace(table, notes=[*table.notes, *hint])])
    _warn(report)


def _conflict(model: ShockModel, degradation: float | None, alpha: float) -> ConflictReport:
    """The report, with a measurement from the command line in the place of the log's last."""
    if degradation is not None and model.periods and not (last := model.periods[-1]).unit:
        model = replace(model, log=[*model.periods[:-1], replace(last, degradation=degradation)])
    with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
        return model.conflict(alpha=alpha)


def _warn(report: ConflictReport) -> None:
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
