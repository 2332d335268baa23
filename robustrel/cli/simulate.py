"""`robustrel simulate`."""

from typing import Annotated, Any

import typer

from robustrel import plot as plots
from robustrel.cli.options import ModelSource, Step, names, with_options
from robustrel.cli.output import Output, progress_bar
from robustrel.maintenance.simulation.simulation import POLICIES, simulate


@with_options("criterion", "max_risk", "resolution", "horizon", "jobs", "scheduler")
def command(
    source: ModelSource,
    output: Output,
    step: Step,
    policies: Annotated[str | None, typer.Option(help=f"Some of {', '.join(POLICIES)}.")] = None,
    repetitions: Annotated[int, typer.Option(help="How often to repeat the run of cycles.")] = 20,
    cycles: Annotated[int, typer.Option(help="New systems in a row, over which a policy can learn.")] = 5,
    truth: Annotated[float, typer.Option(help="The true λ over the central guess; below 1, parts fail earlier.")] = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the random lives.")] = 0,
    **terms: Any,
) -> None:
    """Compare maintenance policies on the same simulated lives."""
    terms |= {"repetitions": repetitions, "cycles": cycles, "truth": truth, "rng": seed}
    chosen = None if policies is None else names(policies, ())
    with source.opened() as (system, model), progress_bar("Simulating") as progress:
        result = simulate(
            system, model.costs, step=source.time(step, "--step"), policies=chosen, progress=progress, **terms
        )
    output.draw(lambda ax: plots.simulation(result, ax))
    output.show(result)
