"""`robustrel fleet`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from robustrel import plot as plots
from robustrel.cli.fleet_options import with_log_options
from robustrel.cli.options import ModelSource, with_options
from robustrel.cli.output import ARGUMENTS, Output, progress_bar
from robustrel.core.errors import InputError, located
from robustrel.io.logs.fleet import read_fleet_log
from robustrel.maintenance.fleet.fleet import fleet
from robustrel.tables.ambiguity import on_the_command_line, remedies_as


@with_options("step", "rule", "criterion", "inspect_every", "max_risk", "jobs", "scheduler")
@with_log_options
def command(
    source: ModelSource,
    output: Output,
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log of events, work orders or a register.")],
    *,
    budget: Annotated[float | None, typer.Option(help="In the long run, pick what to replace for this much.")] = None,
    cover: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="In the long run, how sure the spares must be, counting each asset once; 0.95 by default."
        ),
    ] = None,
    reading: dict[str, Any],
    **terms: Any,
) -> None:
    """Rank many assets by how soon each should be replaced."""
    model = source.load()
    with remedies_as(on_the_command_line(ARGUMENTS)):
        events = read_fleet_log(log, model.system, **reading)
    with located(f"{source.path} with {log}"), progress_bar("Deciding") as progress:
        result = fleet(model.system, model.costs, events, budget=budget, cover=cover, progress=progress, **terms)
    output.draw(lambda ax: plots.fleet(result, ax))
    output.show(result)
    if result.problems:
        asset, problem = next(iter(result.problems.items()))
        raise InputError(
            f"{log}: assets left out of the ranking: {len(result.problems)}; the first is {asset!r}: {problem}"
        )
