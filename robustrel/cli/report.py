"""`robustrel report`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from robustrel.cli.fleet_options import LISTED_LAST, with_log_options
from robustrel.cli.options import STATE, Details, ModelSource, Times, with_options
from robustrel.cli.output import ARGUMENTS, Output, say
from robustrel.core.errors import InputError
from robustrel.io.foreign import TREE_SUFFIXES
from robustrel.io.logs.fleet import read_fleet_log
from robustrel.io.output import write_atomically
from robustrel.report.opening import Answer
from robustrel.report.page import Choices, FleetChoices, compose, destination
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import on_the_command_line, remedies_as
from robustrel.wording.report import question_and_answer
from robustrel.wording.terminal import files_written

_MAIN_ROWS = 6
_OUR_TITLE = b": reliability report</title>"


def _spare_other_pages(context: typer.Context, output: Path) -> Path:
    """Nobody asked for the default name, so the only file that it may replace is an earlier report."""
    source = context.get_parameter_source("output")
    if source and source.name == "DEFAULT" and output.is_file() and _OUR_TITLE not in output.read_bytes():
        raise InputError(f"{output} exists and is not a report of robustrel's; name the page to write with -o FILE")
    return output


@with_options("step", "rule", "criterion", "inspect_every", "max_risk", "jobs", "scheduler", *STATE, last=LISTED_LAST)
@with_log_options
def command(
    source: ModelSource,
    log: Annotated[
        Path | None,
        typer.Argument(metavar="[LOG]", help="For a fleet: its log, work orders or register.", show_default=False),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.", callback=_spare_other_pages)
    ] = Path("report.html"),
    times: Times = None,
    *,
    budget: Annotated[float | None, typer.Option(help="With a log: pick what to replace for this much.")] = None,
    cover: Annotated[
        float | None, typer.Option(metavar="P", help="With a log: how sure the spares must be; 0.95 by default.")
    ] = None,
    details: Details = False,
    reading: dict[str, Any],
    **terms: Any,
) -> None:
    """Write one page with the answer in plain words, and print the gist of it."""
    target, jobs, scheduler = destination(output), terms.pop("jobs"), terms.pop("scheduler")
    if log and log.suffix.lower() in (*TREE_SUFFIXES, ".toml"):
        source, log = replace(source, more=(log, *source.more)), None
    for_fleets = {"budget": budget, "cover": cover, "jobs": None if jobs == 1 else jobs, "scheduler": scheduler}
    if not log and (given := [name for name, value in (for_fleets | reading).items() if value is not None]):
        hint = "; for the times to show, use --times" if "time" in given else ""
        raise InputError(f"--{given[0].replace('_', '-')} is for a fleet, so give its log after the model{hint}")
    if log and source.changes_state:
        raise InputError("the log holds each asset's history, so it does not go with --now, --failed or --replaced")
    chosen = source.times(times, "--times")
    model, assets = source.load("structure", "risk", "shocks"), None
    if log:
        with remedies_as(on_the_command_line(ARGUMENTS)):
            events = read_fleet_log(log, model.system, **reading)
        files = [each for each in (log, reading["register"]) if each]
        assets = FleetChoices(events, budget, cover, jobs, scheduler, files, reading)
    report = compose(model, Choices(chosen, fleet=assets, **terms))
    write_atomically(target, report.html.encode())
    table = replace(report.main_table, main_rows=_MAIN_ROWS)
    Output(details=details).show_parts(dict, [table], list(_gist(report.answers)))
    say(files_written(files=(str(output),)).text)


def _gist(answers: Sequence[Answer]) -> Iterator[Statement]:
    """The page's opening for a terminal. The first question that has a direct answer leads.

    What only explains an answer becomes a detail, but no advice, warning or assumption does.
    """
    leading = next((each for each in answers if any(fact.role == "answer" for fact in each.facts)), None)
    for each in answers:
        if each.topic == "assumed":
            yield from each.facts
            continue
        is_first = True
        for fact in each.facts:
            if not (fact.role == "answer" or fact.is_alarming or each.topic in ("action", "caution")):
                yield replace(fact, role="detail")
                continue
            said = question_and_answer(question=each.question, answer=fact) if is_first else fact
            yield replace(said, role="answer" if each is leading else "reason")
            is_first = False
