"""`robustrel risk`."""

import re
import warnings
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Annotated, Literal, TypeAlias

import numpy as np
import typer

from robustrel.cli.options import Csv, Details, Json, ModelPath, ModelSource, Plot, pairs
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError, located
from robustrel.plot.risk import risk_timing
from robustrel.results.result import table_of, tables_for_people
from robustrel.results.statement import texts
from robustrel.results.table import Cell, Table
from robustrel.risk import Inspection, RiskModel, Scenarios, Timing
from robustrel.risk.model import costliest_level
from robustrel.risk.results import WideBoundsWarning
from robustrel.wording.risk import failures_of_the_state_still_count, no_failure_rate_is_a_range

_Pairs: TypeAlias = list[str] | None


def command(
    model: ModelPath,
    max_risk: Annotated[
        _Pairs,
        typer.Option(
            metavar="LEVEL=P",
            help="Cap a level's probability (P alone: the costliest's), instead of the file's caps; or 'none'.",
        ),
    ] = None,
    max_probability: Annotated[_Pairs, typer.Option(hidden=True)] = None,
    rule: Annotated[
        str | None, typer.Option(help="minimax (the default) or minimin: least upper or least lower cost rate.")
    ] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="T", help="The last time to consider, instead of the file's.")
    ] = None,
    working: Annotated[
        _Pairs, typer.Option(metavar="NAME=TIME", help="Add that a subsystem or component was found working.")
    ] = None,
    failed: Annotated[_Pairs, typer.Option(metavar="NAME=TIME", help="Add that one was found failed.")] = None,
    scenarios: Annotated[
        str | None, typer.Option(metavar="TIME", help="List the barrier states at this time instead.")
    ] = None,
    show_priors: Annotated[
        bool, typer.Option("--show-priors", help="Add the rates and priors that attain the bounds.")
    ] = False,
    show_rates: Annotated[bool, typer.Option("--show-rates", hidden=True)] = False,
    now: Annotated[
        str | None, typer.Option(metavar="T", help="The time since start-up, instead of that of the file's state.")
    ] = None,
    replaced: Annotated[_Pairs, typer.Option(metavar="NAME=TIME", help="Replacements, instead of the file's.")] = None,
    effort: Annotated[float | None, typer.Option(help="Search this many times longer for sharp bounds.")] = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    details: Details = False,
) -> None:
    """The cheapest safe time to maintain a set of safety barriers."""
    output = Output(json, csv, plot, details)
    # An error names the flag as it was typed.
    rates_flag = "--show-rates" if show_rates else "--show-priors"
    cap_flag = "--max-probability" if max_probability else "--max-risk"
    show_rates = show_rates or show_priors
    if rule not in (None, "minimax", "minimin"):
        raise InputError(f"--rule must be minimax or minimin, not '{rule}'")
    if show_rates and (csv or scenarios is not None):
        raise InputError(f"{rates_flag} goes with the table of cost rates or --json, not with --csv or --scenarios")
    if scenarios is not None and not plot and (max_probability or max_risk or rule):
        option = cap_flag if max_probability or max_risk else "--rule"
        raise InputError(f"{option} bears on the best time, which --scenarios does not show; leave one of them out")
    chosen: Literal["minimax", "minimin"] = "minimin" if rule == "minimin" else "minimax"
    source = ModelSource(model, now, None, replaced)
    found = [Inspection(time, working=name) for name, time in pairs(working, "--working", source.time)]
    failures = pairs(failed, "--failed", source.time)
    found += [Inspection(time, failed=name) for name, time in failures]
    risk = source.load("risk").risk
    if failed and not failures and risk.system and risk.system.state.failed:
        say(f"note: {failures_of_the_state_still_count()}")
    if (system := risk.system) and not system.structure.compiled.names <= risk.components.keys():
        system.conflict()  # warns of a strong conflict in the types
    named = [
        f"{costliest_level(risk)}={text}" if re.fullmatch(r"[-+.\deE]+", text) else text for text in max_risk or ()
    ]
    named += max_probability or ()
    caps = dict(pairs(named, cap_flag)) if named else None
    with located(f"{model}: risk"):
        if found or horizon is not None or effort is not None:
            risk = replace(
                risk,
                inspections=[*risk.inspections, *found],
                horizon=risk.horizon if horizon is None else source.time(horizon, "--horizon"),
                effort=risk.effort if effort is None else effort,
            )
        if scenarios is not None:
            time = source.time(scenarios, "--scenarios")
            with _cautions_left_to_the_facts():
                listed = risk.scenarios(time)
            output.draw(lambda ax: risk_timing(risk.decide(rule=chosen, max_probability=caps), ax))
            _show_scenarios(output, listed)
            return
        with _cautions_left_to_the_facts():
            timing = risk.decide(rule=chosen, max_probability=caps)
    output.draw(lambda ax: risk_timing(timing, ax))
    _show_timing(output, timing, _rates(risk, timing) if show_rates else None)


def _cautions_left_to_the_facts() -> AbstractContextManager[object]:
    return warnings.catch_warnings(action="ignore", category=WideBoundsWarning)


def _show_scenarios(output: Output, listed: Scenarios) -> None:
    data = listed.to_dict() | {"levels": listed.levels}
    output.show_parts(lambda: data, tables_for_people(listed), listed.facts, csv=table_of(listed))
    if output.json:
        for caution in texts(listed.facts, "caution"):
            say(f"warning: {caution}")


def _show_timing(output: Output, timing: Timing, rates: Table | None) -> None:
    data = timing.to_dict() | {"cost_rate": timing.cost_rate, "down": timing.down, "drivers": timing.drivers}
    tables, facts = [*tables_for_people(timing)], [*timing.facts]
    if rates is not None:
        for key, by_component in (("lower_rates", timing.lower_rates), ("upper_rates", timing.upper_rates)):
            data[key] = {name: values.tolist() for name, values in by_component.items()}
        tables.append(rates)
        if not rates.rows:
            facts.append(no_failure_rate_is_a_range())
    output.show_parts(lambda: data, tables, facts, csv=table_of(timing))
    if output.json:
        for fact in facts:
            if fact.is_alarming or fact.topic == "caution":
                say(f"warning: {fact}")


def _rates(risk: RiskModel, timing: Timing) -> Table:
    """One row for each stretch of time over which a component's two rates stay the same."""
    rows: list[list[Cell]] = []
    for name in timing.lower_rates:
        if name not in risk.components or np.ptp(risk.components[name].failure_rate or 0):
            for time, low, high in zip(timing.times, timing.lower_rates[name], timing.upper_rates[name], strict=True):
                if rows and (rows[-1][0], *rows[-1][3:]) == (name, low, high):
                    rows[-1][2] = time
                else:
                    rows.append([name, time, time, low, high])
    columns = ["component", "from", "to", "for_lower", "for_upper"]
    title = f"Failure rates that {'attain' if timing.is_sharp else 'came closest to'} the bounds"
    return Table(title, columns, rows)
