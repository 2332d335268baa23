"""`robustrel importance`."""

from contextlib import suppress
from typing import Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, names, with_options
from robustrel.cli.output import Output, progress_bar, say
from robustrel.core.errors import InputError, TooLargeError
from robustrel.results.result import table_of
from robustrel.system.questions.cut_sets import QUICK_NODES, LeadingCutSets, leading_cut_sets
from robustrel.system.questions.importance import importance, share_table
from robustrel.system.system import System


@with_options(*STATE, judged=True)
def command(
    source: ModelSource,
    output: Output,
    time: Annotated[str | None, typer.Option(metavar="T", help="The time since start-up at which to judge.")] = None,
    components: Annotated[str | None, typer.Option(help="Only these, such as M,C*.")] = None,
    cut_sets: Annotated[
        int | None, typer.Option(metavar="N", help="How many of the likeliest cut sets to list; 10 by default.")
    ] = None,
) -> None:
    """Which components matter most, and which type to test next."""
    with source.opened() as (system, model), progress_bar("Ranking") as progress:
        chosen = None if components is None else names(components, system.structure.components)
        moment = None if time is None else source.time(time, "--time")
        result = importance(system, moment, components=chosen, progress=progress, target=model.target)
        if cut_sets and output.csv:
            raise InputError("--csv holds the components alone; use --json with --cut-sets")
        sets = [] if output.csv else _leading(system, result.time, cut_sets)
    output.draw(lambda ax: plots.importance(result, ax))
    tables = [table_of(result), *map(table_of, sets), *([share_table(result)] if result.imprecision_share else [])]
    output.show_parts(lambda: result.to_dict() | (sets[0].to_dict() if sets else {}), tables)


def _leading(system: System, time: float, count: int | None) -> list[LeadingCutSets]:
    if count is not None:
        return [leading_cut_sets(system, time, count=count)] if count else []
    with suppress(TooLargeError):
        if len(system.structure.compiled.diagram) <= QUICK_NODES:
            return [leading_cut_sets(system, time)]
    say("note: the cut sets of so large a structure take long to find; --cut-sets 10 asks for them")
    return []
