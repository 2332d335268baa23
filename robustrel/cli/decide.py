"""`robustrel decide`."""

from typing import Annotated, Any

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.core.errors import InputError
from robustrel.maintenance.advice.decision import decide


@with_options("step", "rule", "criterion", "inspect_every", "max_risk", "resolution", *STATE, judged=True)
def command(
    source: ModelSource,
    output: Output,
    *,
    degradation: Annotated[float | None, typer.Option(help="For a shock model: the unit's present wear.")] = None,
    **terms: Any,
) -> None:
    """Replace now, or wait?"""
    sections = source.sections
    if degradation is not None or ("shocks" in sections and not {"structure", "costs"} <= set(sections)):
        from robustrel.cli import shocks

        shocks.decide(source, output, degradation, terms)
        return
    if "risk" in sections and "structure" not in sections:
        raise InputError(f"{source.path}: it describes barriers; `robustrel risk` says when to maintain them")
    with source.opened() as (system, model):
        decision = decide(system, model.costs, **terms)
    output.draw(lambda ax: plots.decision(decision, system, model.costs, ax))
    output.with_conflicts_of(system).show(decision)
