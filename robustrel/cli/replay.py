"""`robustrel replay`."""

from typing import Annotated, Any

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, Step, with_options
from robustrel.cli.output import Output, progress_bar
from robustrel.maintenance.simulation.replay import replay


@with_options("rule", "criterion", "max_risk", "resolution", "horizon", *STATE)
def command(
    source: ModelSource,
    output: Output,
    step: Step,
    learning: Annotated[bool, typer.Option(help="Update the priors as the history unfolds.")] = True,
    **terms: Any,
) -> None:
    """Follow the policy through the failure history, as it unfolded."""
    with source.opened() as (system, model), progress_bar("Replaying") as progress:
        result = replay(
            system, model.costs, step=source.time(step, "--step"), learning=learning, progress=progress, **terms
        )
    output.draw(lambda ax: plots.replay(result, ax))
    output.with_conflicts_of(system).show(result)
