"""`robustrel bounds`."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, Times, numbers, with_options
from robustrel.cli.output import Output, say
from robustrel.cli.tops import show_tops
from robustrel.core.errors import InputError
from robustrel.results.result import table_of, tables_for_people
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.reliability import ReliabilityBand, horizon_at, method_of, telling_place
from robustrel.system.evaluation.split import split_facts
from robustrel.system.questions.credible import credible_interval
from robustrel.system.questions.target import is_on_the_mean, judged, times_up_to
from robustrel.system.system import System, can_split
from robustrel.wording import reliability as words
from robustrel.wording.targets import target_is_for_the_whole_system

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAIN_ROWS = 10


@with_options(*STATE)
def command(
    source: ModelSource,
    output: Output,
    times: Times = None,
    component: Annotated[str | None, typer.Option(metavar="NAME", help="One component, not the system.")] = None,
    type_name: Annotated[str | None, typer.Option("--type", metavar="NAME", help="A new unit of one type.")] = None,
    prior: Annotated[bool, typer.Option("--prior", help="The expert's view alone: no data, no history.")] = False,
    mean_life: Annotated[bool, typer.Option("--mean-life", help="Add the mean residual life.")] = False,
    quantiles: Annotated[
        str | None, typer.Option(help="Add the times to these failure probabilities: 0.1 is B10.")
    ] = None,
    show_priors: Annotated[bool, typer.Option("--show-priors", help="Add the priors that attain the bounds.")] = False,
    outer: Annotated[bool, typer.Option("--outer", help="Add bounds that provably enclose the band.")] = False,
    tolerance: Annotated[float | None, typer.Option(help="With --outer: the gap to aim for, 1e-4 by default.")] = None,
    seconds: Annotated[float | None, typer.Option(help="With --outer: the time to spend, 10 by default.")] = None,
    credible: Annotated[
        float | None, typer.Option(metavar="P", help="Add a credible interval of the failure probability, such as 0.9.")
    ] = None,
    all_tops: Annotated[bool, typer.Option("--all-tops", help="Every top gate of a fault tree, in one table.")] = False,
) -> None:
    """Lower and upper reliability over time."""
    if component and type_name:
        raise InputError("choose one of --component and --type")
    effort = {name: value for name, value in {"tolerance": tolerance, "seconds": seconds}.items() if value is not None}
    if effort and not outer:
        raise InputError("--tolerance and --seconds go with --outer")
    if prior and source.changes_state:
        raise InputError("--prior is for a new system, so it does not go with --now, --failed or --replaced")
    if output.csv and (mean_life or quantiles is not None or show_priors):
        raise InputError("--csv holds the band alone; use --json with --mean-life, --quantiles or --show-priors")
    if all_tops:
        others = [component, type_name, mean_life, quantiles, show_priors, outer, credible, output.plot]
        if source.changes_state or source.tree.top or any(others):
            raise InputError("--all-tops gives the bands alone; choose a gate with --top for the other options")
        show_tops(source, output, times, prior=prior)
        return
    with source.opened() as (whole, model):
        whole = whole.without_data() if prior else whole
        system = whole.component(component) if component else whole.new_unit(type_name) if type_name else whole
        target = model.target if system is whole else None
        chosen = times_up_to(system, target) if times is None else source.times(times, "--times")
        band = system.outer_bounds(chosen, **effort) if outer else system.reliability(chosen)
        interval = None if credible is None else credible_interval(system, credible, band.times)
        extras, lives, facts_on_lives = _lives(
            system, mean_life, [] if quantiles is None else list(numbers(quantiles, "--quantiles"))
        )
        coupled = method_of(band) != "bound" and can_split(system) and not (output.csv or band.has_failed)
        splits = [system.failure_split(band.times)] if coupled else []
    facts = [*band.facts, *facts_on_lives]
    if component and band.has_failed:
        facts[0] = words.component_is_already_down(component=component)
    horizon = horizon_at(band, telling_place(band, asked=chosen is not None), system.now)
    for_people, for_programs = tables_for_people(band)[0], table_of(band)
    if interval:
        interval = replace(interval, _horizon=horizon)
        extras |= interval.to_dict()
        facts += [] if band.has_failed else interval.facts
        for_people = _side_by_side(for_people, tables_for_people(interval)[0])
        for_programs = _side_by_side(for_programs, table_of(interval))
    if target:
        output = replace(output, verdict=lambda: judged(whole, target))
    elif model.target:
        say(f"note: {target_is_for_the_whole_system()}")
    if times is None:
        # Nobody asked for these rows, and those of a failed system are all alike.
        for_people = replace(for_people, main_rows=_MAIN_ROWS if chosen is None else None, is_detail=band.has_failed)
    tables = [for_people, lives]
    if show_priors:
        tables.append(_priors(band))
    if band.error or any(each.repair for each in system.types.values()):
        extras |= {"no_outage": method_of(band), "no_outage_error": band.error}
    for split in splits:
        extras |= {key: value for key, value in split.to_dict().items() if key.endswith(("_lower", "_upper"))}
        share, meaning = split_facts(split, horizon)
        facts += [replace(share, role="reason"), meaning]
        tables.append(replace(table_of(split), is_detail=True))
    if (shapes := system.shape_weights()).rows:
        extras |= shapes.to_dict()
        facts += shapes.facts
        tables += [replace(table, is_detail=True) for table in tables_for_people(shapes)]

    def draw(ax: "Axes") -> None:
        from robustrel.plot.bands import annotated, with_split

        drawn = plots.band(band, ax) if outer else plots.prior_and_posterior(system, ax, times=chosen)
        for split in splits:
            with_split(drawn, split)
        annotated(drawn, interval, None if target and is_on_the_mean(system, target) else target)

    output.draw(draw)
    output.with_conflicts_of(whole).show_parts(
        lambda: band.to_dict() | {"system_failed": band.has_failed} | extras, tables, facts, csv=for_programs
    )
    if output.json and band.has_failed:
        say(facts[0].text)


def _side_by_side(left: Table, right: Table) -> Table:
    """Join two tables that both start with the same column of times."""
    rows = [(*row, *more[1:]) for row, more in zip(left.rows, right.rows, strict=True)]
    return replace(left, columns=[*left.columns, *right.columns[1:]], rows=rows)


def _lives(
    system: System, mean_life: bool, probabilities: list[float]
) -> tuple[dict[str, object], Table, list[Statement]]:
    """The mean life and the quantiles that were asked for: their JSON keys, their table and what qualifies them."""
    extras: dict[str, object] = {}
    rows: list[list[Cell]] = []
    facts = []
    if mean_life:
        extras["mean_residual_life"] = mean = system.mean_residual_life()
        rows.append(["mean residual life", mean])
        if math.isinf(mean.high):
            facts.append(words.mean_life_has_no_bound())
    if probabilities:
        found = [(p, system.quantile(p)) for p in probabilities]
        extras["quantiles"] = [{"probability": p, "lower": low, "upper": high} for p, (low, high) in found]
        rows += [[f"B{100 * p:g} (since start-up)", ends] for p, ends in found]
    title = "Life" + (f" (in {system.time_unit})" if system.time_unit else "")
    return extras, Table(title, ["quantity", "value"], rows), facts


def _priors(band: ReliabilityBand) -> Table:
    rows: list[list[Cell]] = []
    usual = ("strength", "trials", "shape")
    more = {key: None for own in band.lower_priors.values() for key in own.values if key not in (*usual, own.measure)}
    for i, time in enumerate(band.times):
        for side, priors in (("lower", band.lower_priors), ("upper", band.upper_priors)):
            for name, each in priors.items():
                own = {key: values[i] for key, values in each.values.items()}
                values = map(own.get, (each.measure, "shape", *more))
                rows.append([time, side, name, own.get("strength", own.get("trials")), each.measure, *values])
    columns = ["time", "bound", "type", "strength", "measure", "value", "shape", *more]
    return Table("Priors that attain the bounds", columns, rows)
