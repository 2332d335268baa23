"""`robustrel simulate`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import (
    CriterionOption,
    Csv,
    Horizon,
    Jobs,
    Json,
    MaxRisk,
    ModelPath,
    Plot,
    Resolution,
    Scheduler,
    Step,
    names,
    open_model,
)
from robustrel.cli.output import Output, progress_bar
from robustrel.core.errors import located
from robustrel.maintenance.simulation import POLICIES, simulate


def command(
    model: ModelPath,
    step: Step,
    policies: Annotated[str | None, typer.Option(help=f"Some of {', '.join(POLICIES)}.")] = None,
    repetitions: Annotated[int, typer.Option(help="How often to repeat the run of cycles.")] = 20,
    cycles: Annotated[int, typer.Option(help="New systems in a row, over which a policy can learn.")] = 5,
    truth: Annotated[float, typer.Option(help="The true λ over the central guess; below 1, parts fail earlier.")] = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the random lives.")] = 0,
    criterion: CriterionOption = "one-cycle",
    max_risk: MaxRisk = None,
    resolution: Resolution = None,
    horizon: Horizon = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Compare maintenance policies on the same simulated lives."""
    output = Output(json, csv, plot)
    loaded = open_model(model)
    system = loaded.system
    with located(str(model)), progress_bar("Simulating") as progress:
        result = simulate(
            system,
            loaded.costs,
            step=step,
            policies=None if policies is None else names(policies, ()),
            repetitions=repetitions,
            cycles=cycles,
            truth=truth,
            criterion=criterion,
            max_risk=max_risk,
            resolution=resolution,
            horizon=horizon,
            rng=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    output.draw(lambda ax: plots.simulation(result, ax))
    output.show(result)
