"""`robustrel conflict`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import Csv, Failed, Json, ModelPath, Now, Plot, Replaced, open_model
from robustrel.cli.output import Output


def command(
    model: ModelPath,
    alpha: Annotated[float, typer.Option(help="Lives less likely than this are a conflict.")] = 0.05,
    now: Now = None,
    failed: Failed = None,
    replaced: Replaced = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Say which component types contradict the expert."""
    output = Output(json, csv, plot)
    report = open_model(model, now, failed, replaced).system.conflict(alpha=alpha)
    output.draw(lambda ax: plots.conflict(report, ax))
    output.show(report)
