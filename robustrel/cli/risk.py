"""`robustrel risk`."""

import re
import warnings
from dataclasses import replace
from typing import Annotated, Literal, TypeAlias

import numpy as np
import typer

from robustrel.cli.options import Csv, Json, ModelPath, ModelSource, Plot, pairs
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError, RobustrelWarning, located
from robustrel.plot.risk import risk_timing
from robustrel.results.result import table_of
from robustrel.results.table import Cell, Table
from robustrel.risk import Inspection, RiskModel, Timing
from robustrel.risk.results import cautions
from robustrel.system.model.assumptions import independence

_Pairs: TypeAlias = list[str] | None


def command(
    model: ModelPath,
    max_risk: Annotated[
        _Pairs,
        typer.Option(
            metavar="LEVEL=P",
            help="Cap a level's probability (P alone: the dearest's), instead of the file's caps; or 'none'.",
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
) -> None:
    """The cheapest safe time to maintain a set of safety barriers."""
    output = Output(json, csv, plot)
    flags = "--show-rates" if show_rates else "--show-priors", "--max-probability" if max_probability else "--max-risk"
    show_rates = show_rates or show_priors
    if rule not in (None, "minimax", "minimin"):
        raise InputError(f"--rule must be minimax or minimin, not '{rule}'")
    if show_rates and (csv or scenarios is not None):
        raise InputError(f"{flags[0]} goes with the table of cost rates or --json, not with --csv or --scenarios")
    if scenarios is not None and not plot and (max_probability or max_risk or rule):
        option = flags[1] if max_probability or max_risk else "--rule"
        raise InputError(f"{option} bears on the best time, which --scenarios does not show; leave one of them out")
    chosen: Literal["minimax", "minimin"] = "minimin" if rule == "minimin" else "minimax"
    source = ModelSource(model, now, None, replaced)
    found = [Inspection(time, working=name) for name, time in pairs(working, "--working", source.time)]
    failures = pairs(failed, "--failed", source.time)
    found += [Inspection(time, failed=name) for name, time in failures]
    risk = source.load("risk").risk
    if failed and not failures and risk.system and risk.system.state.failed:
        say("note: in `risk`, --failed only adds inspections, so the failures in [state] still count")
    if (system := risk.system) and not system.structure.compiled.names <= risk.components.keys():
        system.conflict()
        for each in risk.subsystems.values():
            typed = set(each.structure.components).difference(risk.components)
            kinds = {
                n: replace(t, components=own)
                for n, t in system.types.items()
                if (own := [c for c in t.components if c in typed])[1:]
            }
            output = replace(
                output, assumed=list(dict.fromkeys([*output.assumed, *independence(each.structure, kinds)]))
            )
    dearest = max(risk.losses, key=lambda level: np.max(risk.losses[level]))
    named = [f"{dearest}={text}" if re.fullmatch(r"[-+.\deE]+", text) else text for text in max_risk or ()]
    named += max_probability or ()
    caps = dict(pairs(named, flags[1])) if named else None
    with located(f"{model}: risk"):
        if found or horizon is not None or effort is not None:
            risk = replace(
                risk,
                inspections=[*risk.inspections, *found],
                horizon=risk.horizon if horizon is None else source.time(horizon, "--horizon"),
                effort=risk.effort if effort is None else effort,
            )
        if scenarios is not None:
            listed = risk.scenarios(source.time(scenarios, "--scenarios"))
            output.draw(lambda ax: risk_timing(risk.decide(rule=chosen, max_probability=caps), ax))
            output.show_parts(lambda: listed.to_dict() | {"levels": listed.levels}, [table_of(listed)])
            return
        # The table's notes hold the same cautions.
        with warnings.catch_warnings(action="ignore", category=RobustrelWarning):
            timing = risk.decide(rule=chosen, max_probability=caps)
    output.draw(lambda ax: risk_timing(timing, ax))
    data, tables = (
        timing.to_dict() | {"cost_rate": timing.cost_rate, "down": timing.down, "drivers": timing.drivers},
        [table_of(timing)],
    )
    if show_rates:
        for key, rates in (("lower_rates", timing.lower_rates), ("upper_rates", timing.upper_rates)):
            data[key] = {name: values.tolist() for name, values in rates.items()}
        tables.append(_rates(risk, timing))
    output.show_parts(lambda: data, tables)
    if json:
        urgent = timing.reason == "cap_exceeded" or timing.down
        for note in [
            *[data["text"]] * bool(urgent),
            *cautions(timing, timing.repair, timing.loss, *timing.capped.values()),
        ]:
            say(f"warning: {note}")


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
    return Table(title, columns, rows, [] if rows else ["No failure rate is a range."])
