"""`robustrel autopsy`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.core.errors import InputError, located
from robustrel.monitoring import PosteriorBand, Ranking, Study, fatal_sets
from robustrel.monitoring.forecast import MAX_TERMS
from robustrel.plot import bands
from robustrel.plot.monitoring import rates
from robustrel.results.result import Result, table_of, tables_for_people

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@with_options(*STATE)
def command(
    source: ModelSource,
    output: Output,
    reliability: Annotated[bool, typer.Option("--reliability", help="Add the reliability of a new system.")] = False,
    times: Annotated[str | None, typer.Option(help="Add it at these times, such as 1,2,5 or 0:10:0.5.")] = None,
    monitor_next: Annotated[
        str | None, typer.Option("--next", metavar="SYSTEM", help="Rank what to monitor next in a running system.")
    ] = None,
    list_fatal: Annotated[
        bool, typer.Option("--fatal-sets", help="Only list what an autopsy can find; needs no records.")
    ] = False,
    max_terms: Annotated[int, typer.Option(help="Past this many terms, use a grid or a sample.")] = MAX_TERMS,
    draws: Annotated[int | None, typer.Option(help="Sample this many terms then, even if a grid would do.")] = None,
    seed: Annotated[int, typer.Option(help="The seed of that sample.")] = 0,
) -> None:
    """Learn failure rates from autopsies, sensors and inspections."""
    model, csv = source.path, output.csv
    chosen = source.times(times, "--times")
    wants_band = reliability or times is not None
    if list_fatal and (wants_band or monitor_next is not None or output.plot):
        raise InputError("--fatal-sets prints only those sets; ask for the rest in another call")
    if csv and wants_band and monitor_next is not None:
        raise InputError("--csv prints one table; choose one of the reliability and --next")
    loaded = source.load("structure", "monitoring")
    if list_fatal:
        structure = loaded.system.structure
        with located(str(model)):
            sets = fatal_sets(structure)
        output.show(sets)
        return
    study = loaded.monitoring
    with located(str(model)):
        posterior = study.posterior(max_terms=max_terms, draws=draws, rng=seed)
        extras: dict[str, PosteriorBand | Ranking] = {}
        if monitor_next is not None:
            extras["next"] = posterior.monitor_next(monitor_next)
        band = posterior.reliability(chosen) if wants_band else None
        if band:
            extras["reliability"] = band

    def paint(figure: "Figure") -> None:
        ax = figure.add_subplot(1, 2 if band else 1, 1)
        rates(posterior.rates, ax, before=Study(study.system, []).posterior().rates)
        if band:
            ax = bands.band(band, figure.add_subplot(1, 2, 2), label="with the records")
            before = study.system.as_new(keep_knowledge=True).reliability(band.times)
            bands.band(before, ax, label="without them").set_title("A new system", fontsize=11)

    output.draw_figure(paint, (10.5 if band else 6.4, 3.8))
    asked: list[Result] = list(extras.values())
    about_rates = posterior.facts
    if asked:
        # What a flag asks for is the answer, and comes first.
        about_rates = tuple(replace(fact, role="detail") if fact.role == "answer" else fact for fact in about_rates)
    output.show_parts(
        lambda: posterior.to_dict() | {key: extra.to_dict() for key, extra in extras.items()},
        [table for result in [*asked, posterior] for table in tables_for_people(result)],
        [*(fact for result in asked for fact in result.facts), *about_rates],
        csv=table_of(asked[0] if asked else posterior),
    )
