"""`robustrel availability`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.results.result import tables_for_people
from robustrel.system.questions.availability import availability, curve_table, curve_table_for_people


@with_options(*STATE)
def command(
    source: ModelSource,
    output: Output,
    over: Annotated[str, typer.Option(metavar="T", help="The period, such as 8760 or '20 years'.", show_default=False)],
    times: Annotated[str | None, typer.Option(help="Add the unavailability at these times.")] = None,
) -> None:
    """How much of the time a repaired or proof-tested system is down, and how often."""
    with source.opened() as (system, model):
        period, chosen = source.time(over, "--over"), source.times(times, "--times")
        result = availability(system, period, times=chosen, target=model.target)
        output.draw(lambda ax: plots.availability(result if times is None else availability(system, period), ax))
    tables = list(tables_for_people(result))
    if times is not None:
        tables.append(curve_table_for_people(result))
    output.with_conflicts_of(system).show_parts(result.to_dict, tables, result.facts, csv=curve_table(result))
