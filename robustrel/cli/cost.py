"""`robustrel cost`."""

from typing import Annotated, Any

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.maintenance.advice.cost_band import cost_rate


@with_options("criterion", "inspect_every", *STATE, judged=True)
def command(
    source: ModelSource,
    output: Output,
    delays: Annotated[str | None, typer.Option(help="Delays from now, such as 0.5,1 or 0.1:4:0.1.")] = None,
    **terms: Any,
) -> None:
    """Lower and upper cost rate, for each delay until a planned replacement."""
    with source.opened() as (system, model):
        band = cost_rate(system, model.costs, source.times(delays, "--delays"), **terms)
    output.draw(lambda ax: plots.band(band, ax))
    output.with_conflicts_of(system).show(band)
