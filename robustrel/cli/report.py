"""`robustrel report`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from robustrel.cli.options import (
    CriterionOption,
    Failed,
    MaxRisk,
    ModelPath,
    NextStep,
    Now,
    Replaced,
    RuleOption,
    numbers,
    open_model,
)
from robustrel.cli.output import Output, say
from robustrel.io.output import write_atomically
from robustrel.report.page import Choices, compose, destination


def command(
    model: ModelPath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    times: Annotated[str | None, typer.Option(help="Times since start-up, such as 9,10,12 or 8:20:0.5.")] = None,
    step: NextStep = None,
    rule: RuleOption = "minimax",
    criterion: CriterionOption = "one-cycle",
    max_risk: MaxRisk = None,
    now: Now = None,
    failed: Failed = None,
    replaced: Replaced = None,
) -> None:
    """Write one page with the answer in plain words, and print its main table."""
    chosen = None if times is None else numbers(times, "--times")
    target = destination(output)
    report = compose(open_model(model, now, failed, replaced), Choices(chosen, step, rule, criterion, max_risk))
    write_atomically(target, report.html.encode())
    notes = ["", *(f"{answer.question} {' '.join(answer.sentences)}" for answer in report.answers)]
    Output().show_parts(dict, [replace(report.main_table, notes=notes)])
    say(f"Wrote {output}")
