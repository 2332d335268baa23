"""`robustrel replace`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import Csv, Failed, Json, ModelPath, Now, Plot, Replaced, names, open_model
from robustrel.cli.output import Output
from robustrel.core.errors import located
from robustrel.maintenance.replacement import what_to_replace


def command(
    model: ModelPath,
    mission: Annotated[float, typer.Option(help="How long the system must then run.")],
    subset: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A further option, such as C2,P*. Repeatable.")
    ] = None,
    now: Now = None,
    failed: Failed = None,
    replaced: Replaced = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """What to replace: nothing, the failed units, chosen ones, or everything."""
    output = Output(json, csv, plot)
    loaded = open_model(model, now, failed, replaced)
    system = loaded.system
    subsets = [names(text, system.structure.components) for text in subset or []]
    with located(str(model)):
        result = what_to_replace(system, loaded.replacement_costs, mission, subsets=subsets)
    output.draw(lambda ax: plots.replacement_options(result, ax))
    output.show(result)
