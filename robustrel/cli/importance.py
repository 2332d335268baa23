"""`robustrel importance`."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, Over, names, with_options
from robustrel.cli.output import Output, progress_bar, say
from robustrel.core.errors import InputError, TooLargeError
from robustrel.results.result import table_of, tables_for_people
from robustrel.system.questions.cut_sets import QUICK_NODES, LeadingCutSets, leading_cut_sets
from robustrel.system.questions.importance import importance
from robustrel.system.questions.target import judged
from robustrel.system.system import System
from robustrel.wording.importance import cut_sets_take_long, time_was_not_given


@with_options(*STATE, last=("over",))
def command(
    source: ModelSource,
    output: Output,
    time: Annotated[str | None, typer.Option(metavar="T", help="The time since start-up at which to judge.")] = None,
    components: Annotated[str | None, typer.Option(help="Only these, such as M,C*.")] = None,
    cut_sets: Annotated[
        int | None, typer.Option(metavar="N", help="How many of the likeliest cut sets to list; 10 by default.")
    ] = None,
    *,
    over: Over = None,
) -> None:
    """Which components matter most, and which type to test next."""
    with source.opened() as (system, model), progress_bar("Ranking") as progress:
        chosen = None if components is None else names(components, system.structure.components)
        moment = None if time is None else source.time(time, "--time")
        period = None if over is None else source.time(over, "--over")
        result = importance(system, moment, components=chosen, progress=progress, target=model.target, over=period)
        if cut_sets and result.over:
            raise InputError("cut sets are ranked at one time, and not over a period; give --time with --cut-sets")
        if cut_sets and output.csv:
            raise InputError("--csv holds the components alone; use --json with --cut-sets")
        sets = None if output.csv or result.over else _leading_cut_sets(system, result.time, cut_sets)
    if target := model.target:
        output = replace(output, verdict=lambda: judged(system, target, period))
    output.draw(lambda ax: plots.importance(result, ax))
    tables, facts = list(tables_for_people(result)), list(result.facts)
    if time is None and result.time and not result.over:
        facts.append(time_was_not_given())
    if components is not None:
        tables[0] = replace(tables[0], main_rows=None)
    if sets:
        tables.insert(1, replace(table_of(sets), is_detail=cut_sets is None))
        for fact in sets.facts:
            # The answer is the ranking of the components. What qualifies a table that was asked for stays with it.
            is_reason = fact.role == "answer" or cut_sets is not None
            facts.append(replace(fact, role="reason") if is_reason else fact)
    output.with_conflicts_of(system).show_parts(
        lambda: result.to_dict() | (sets.to_dict() if sets else {}), tables, facts, csv=table_of(result)
    )


def _leading_cut_sets(system: System, time: float, count: int | None) -> LeadingCutSets | None:
    """As many as were asked for; by default the usual number, if they are quick to find."""
    if count is not None:
        return leading_cut_sets(system, time, count=count) if count else None
    with suppress(TooLargeError):
        if len(system.structure.compiled.diagram) <= QUICK_NODES:
            return leading_cut_sets(system, time)
    say(f"note: {cut_sets_take_long()}")
    return None
