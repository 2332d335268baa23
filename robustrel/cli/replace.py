"""`robustrel replace`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, names, with_options
from robustrel.cli.output import Output
from robustrel.maintenance.parts.replacement import what_to_replace


@with_options(*STATE, judged=True)
def command(
    source: ModelSource,
    output: Output,
    mission: Annotated[str, typer.Option(metavar="T", help="How long the system must then run.")],
    subset: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A further option, such as C2,P*. Repeatable.")
    ] = None,
) -> None:
    """What to replace: nothing, the failed units, chosen ones, or everything."""
    with source.opened() as (system, model):
        subsets = [names(text, system.structure.components) for text in subset or []]
        result = what_to_replace(system, model.replacement_costs, source.time(mission, "--mission"), subsets=subsets)
    output.draw(lambda ax: plots.replacement_options(result, ax))
    output.with_conflicts_of(system).show(result)
