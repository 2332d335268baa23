"""`robustrel plan`."""

from typing import Annotated, cast

import typer

from robustrel.cli.options import STATE, Csv, Details, Json, ModelSource, Over, with_options
from robustrel.cli.output import Output
from robustrel.system.questions.plan import plan
from robustrel.system.questions.target import Target


@with_options(*STATE, last=("over",))
def command(
    source: ModelSource,
    type_name: Annotated[
        str | None, typer.Option("--type", metavar="NAME", help="The type to test; by default, the best.")
    ] = None,
    failures: Annotated[int, typer.Option(help="How many failures the test may have.")] = 0,
    length: Annotated[
        str | None,
        typer.Option(metavar="T", help="How long each unit of a type that ages runs; by default, the target's time."),
    ] = None,
    *,
    json: Json = False,
    csv: Csv = False,
    details: Details = False,
    over: Over = None,
) -> None:
    """The least further testing of a type that would show the model's target."""
    output = Output(json, csv, details=details)
    with source.opened() as (system, model):
        span = None if length is None else source.time(length, "--length")
        period = None if over is None else source.time(over, "--over")
        result = plan(system, cast(Target, model.target), type=type_name, failures=failures, length=span, over=period)
    output.with_conflicts_of(system).show(result)
