"""`robustrel availability`."""

from typing import TYPE_CHECKING, Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, Over, names, with_options
from robustrel.cli.output import Output
from robustrel.results.result import tables_for_people
from robustrel.system.questions.availability import availability
from robustrel.system.questions.availability_result import curve_table, curve_table_for_people

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@with_options(*STATE, last=("credible", "down"))
def command(
    source: ModelSource,
    output: Output,
    over: Over = None,
    times: Annotated[str | None, typer.Option(help="Add the unavailability at these times.")] = None,
    *,
    credible: Annotated[
        float | None, typer.Option(metavar="P", help="Add a credible interval of the mean, such as 0.9.")
    ] = None,
    down: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Add the mean while these are down or bypassed, such as V1.")
    ] = None,
) -> None:
    """How much of the time a repaired or proof-tested system is down, and how often."""
    with source.opened() as (system, model):
        period, chosen = None if over is None else source.time(over, "--over"), source.times(times, "--times")
        bypassed = None if down is None else names(down, system.structure.components)
        result = availability(system, period, times=chosen, target=model.target, credible=credible, down=bypassed)

        def draw(ax: "Axes") -> None:
            # The plot shows the whole course, whichever times were asked for.
            whole = result if times is None else availability(system, period, target=model.target, credible=credible)
            plots.availability(whole, ax)

        output.draw(draw)
    tables = list(tables_for_people(result))
    if times is not None:
        tables.append(curve_table_for_people(result))
    output.with_conflicts_of(system).show_parts(result.to_dict, tables, result.facts, csv=curve_table(result))
