"""`robustrel decide`."""

from robustrel import plot as plots
from robustrel.cli.options import (
    CriterionOption,
    Csv,
    Failed,
    Json,
    MaxRisk,
    ModelPath,
    NextStep,
    Now,
    Plot,
    Replaced,
    Resolution,
    RuleOption,
    open_model,
)
from robustrel.cli.output import Output
from robustrel.core.errors import located
from robustrel.maintenance.decision import decide


def command(
    model: ModelPath,
    step: NextStep = None,
    rule: RuleOption = "minimax",
    criterion: CriterionOption = "one-cycle",
    max_risk: MaxRisk = None,
    resolution: Resolution = None,
    now: Now = None,
    failed: Failed = None,
    replaced: Replaced = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Replace now, or wait?"""
    output = Output(json, csv, plot)
    loaded = open_model(model, now, failed, replaced)
    system = loaded.system
    with located(str(model)):
        decision = decide(
            system, loaded.costs, step=step, rule=rule, criterion=criterion, max_risk=max_risk, resolution=resolution
        )
    output.draw(lambda ax: plots.decision(decision, system, loaded.costs, ax))
    output.show(decision)
