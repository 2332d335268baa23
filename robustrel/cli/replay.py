"""`robustrel replay`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import (
    CriterionOption,
    Csv,
    Failed,
    Horizon,
    Json,
    MaxRisk,
    ModelPath,
    Now,
    Plot,
    Replaced,
    Resolution,
    RuleOption,
    Step,
    open_model,
)
from robustrel.cli.output import Output, progress_bar
from robustrel.core.errors import located
from robustrel.maintenance.replay import replay


def command(
    model: ModelPath,
    step: Step,
    learning: Annotated[bool, typer.Option(help="Update the priors as the history unfolds.")] = True,
    rule: RuleOption = "minimax",
    criterion: CriterionOption = "one-cycle",
    max_risk: MaxRisk = None,
    resolution: Resolution = None,
    horizon: Horizon = None,
    now: Now = None,
    failed: Failed = None,
    replaced: Replaced = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Follow the policy through the failure history, as it unfolded."""
    output = Output(json, csv, plot)
    loaded = open_model(model, now, failed, replaced)
    system = loaded.system
    with located(str(model)), progress_bar("Replaying") as progress:
        result = replay(
            system,
            loaded.costs,
            step=step,
            learning=learning,
            rule=rule,
            criterion=criterion,
            max_risk=max_risk,
            resolution=resolution,
            horizon=horizon,
            progress=progress,
        )
    output.draw(lambda ax: plots.replay(result, ax))
    output.show(result)
