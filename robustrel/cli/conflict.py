"""`robustrel conflict`."""

from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.core.errors import InputError
from robustrel.system.evaluation.conflict import joined_reports
from robustrel.system.system import changed


@with_options(*STATE, judged=True)
def command(
    source: ModelSource,
    output: Output,
    alpha: Annotated[float, typer.Option(help="Lives less likely than this are a conflict.")] = 0.05,
) -> None:
    """Say which component types, or shocks, contradict the expert."""
    sections = source.sections
    model = source.load("shocks") if sections == ("shocks",) else source.load("structure", "shocks")
    reports = (
        [model.system.conflict(alpha=alpha)] if "structure" in sections or not {"risk", "shocks"} & {*sections} else []
    )
    if "risk" in sections and (system := model.risk.system):
        judged = model.system.types if reports else {}
        if own := {name: each for name, each in system.types.items() if name not in judged}:
            reports.append(changed(source.restated(system), types=own).conflict(alpha=alpha))
    if "shocks" in sections:
        reports.append(model.shocks.conflict(alpha=alpha))
    if not reports:
        raise InputError(f"{source.path}: [risk] has no prior to judge; describe its components under [types]")
    report = joined_reports(reports)
    output.draw(lambda ax: plots.conflict(report, ax))
    output.show(report)
