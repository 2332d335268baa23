"""The sections about a system: its structure, reliability, types, decision and what to test."""

import math
import warnings
from dataclasses import replace

import numpy as np

from robustrel import plot
from robustrel.core.arrays import Floats
from robustrel.core.errors import PriorDataConflictWarning, TooLargeError
from robustrel.core.table import Cell, Table, span_text, table_of
from robustrel.lifetime.data import LifeData
from robustrel.lifetime.prior import PriorSet
from robustrel.lifetime.shape_check import rejection
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.decision import Decision
from robustrel.report.block_layout import draw_blocks
from robustrel.report.network_layout import draw_network
from robustrel.report.parts import Answer, Chart, Diagram, Section, chart
from robustrel.structure import Network
from robustrel.system.importance import importance, share_table
from robustrel.system.reliability import ReliabilityBand
from robustrel.system.state import ages
from robustrel.system.system import System

WHAT_TO_DO = "What should be done?"

_MOST_TYPE_CHARTS = 6
_MOST_ROWS = 40
_SMALL = 30


def structure_section(system: System) -> Section:
    """The block diagram, or a summary where it would be unreadable."""
    description, down = system.structure.description, system.state.down
    drawing = draw_network(description) if isinstance(description, Network) else draw_blocks(description)
    components = system.structure.components
    said = [f"The system has {_counted(len(components), 'component')} of {_counted(len(system.types), 'type')}."]
    if system.now:
        said.append(
            f"It has run for {_span(system.now, system)}, and "
            + (f"these have failed: {_listed(sorted(down))}." if down else "every component works.")
        )
    if not system.has_failed and (
        lone := [c for c in components if c not in down and not system.structure.works({*down, c})]
    ):
        said.append(f"One failure of {'any of ' * (len(lone) > 1)}{_listed(lone)} would stop it.")
    if drawing and drawing.is_readable:
        said.append("It works while working components join the left end to the right.")
        return Section("The system", [" ".join(said)], Diagram(drawing, down))
    said.append("It is too large for a readable diagram.")
    return Section("The system", [" ".join(said)])


def reliability_section(system: System, band: ReliabilityBand, times: Floats | None) -> Section:
    """The band now, beside the expert's band for a new system."""
    if system.has_failed:
        return Section("Reliability", answer=Answer("How reliable is it?", ["The system has already failed."], True))
    place = int(np.argmin(np.abs((band.lower + band.upper) / 2 - 0.8))) if times is None else int(band.times.argmax())
    delay, high = band.times[place] - system.now, band.failure_upper[place]
    span = _span(delay, system).removeprefix("1 ")
    when = f"within the {'next' if system.now else 'first'} {span}" if delay else "when it is needed"
    low_chance, high_chance = _chance(band.failure_lower[place]), _chance(high)
    chance = low_chance if low_chance == high_chance else f"between {low_chance} and {high_chance}"
    said = [f"The chance that it fails {when} is {chance}."]
    if (
        len(system.structure.components) <= _SMALL
        and system.now < (median := system.quantile(0.5)).low <= median.high < math.inf
    ):
        ends = dict.fromkeys(span_text(end - system.now, "", 2) for end in median)
        lasts = f"{'another ' * bool(system.now)}{' to '.join(ends)} {system.time_unit or 'time units'}"
        said.append(f"It is as likely as not to last {lasts}.")
    caption = "Each band holds the reliability under every prior in the sets; its width is what is not known."
    charts = [chart(lambda ax: plot.prior_and_posterior(system, ax, times=times), caption)] if delay else []
    return Section("Reliability", charts=charts, tables=[table_of(band)], answer=Answer("How reliable is it?", said))


def types_section(system: System) -> Section | None:
    """Each type's prior set and lives, and where they conflict."""
    priors = {name: kind.prior for name, kind in system.types.items() if isinstance(kind.prior, PriorSet)}
    if not priors:
        return None
    rows: list[list[Cell]] = []
    lives: list[list[Cell]] = []
    doubts = []
    for name, prior in priors.items():
        kind = system.types[name]
        data, (failures, _) = kind.data or LifeData(), ages(system.state, kind.components)
        location = f"{prior.measure.replace('_', ' ')} {prior.location}"
        strength = "known" if math.isinf(prior.strength.low) else str(prior.strength)
        rows.append([name, len(kind.components), str(prior.shape), location, strength])
        if kind.data or failures:
            lives.append([name, data.failure_count + data.interval_count, data.censored_count, len(failures)])
        if problem := rejection(prior.shape, data):
            doubts.append(f"Type {name}: its {problem}.")
    with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
        report = system.conflict()
    unit = f" (times in {system.time_unit})" if system.time_unit else ""
    conflicts: list[list[Cell]] = [
        [r.type, "data" if r.source == "data" else "in service", r.direction, r.level, r.tail_probability]
        for r in report.findings
    ]
    meaning = ["Strength is the number of observed failures that the expert's opinion is worth."]
    tables = [
        Table(f"Prior sets{unit}", ["type", "units", "shape", "expert's guess", "strength"], rows, meaning),
        Table("Lives seen", ["type", "failures in data", "suspensions in data", "failures in service"], lives),
        table_of(system.shape_weights()),
        Table("Conflicts with the expert", ["type", "lives", "failures come", "level", "chance"], conflicts),
    ]
    findings = sorted(report.findings, key=lambda row: row.tail_probability or ())
    said = (
        [row.sentence for row in findings[:4]]
        + [f"There are {len(findings) - 4} more below."] * (len(findings) > 4)
        + doubts
    )
    alarming = bool(doubts) or any(row.level in ("moderate", "strong") for row in findings)
    answer = Answer(
        "Does anything contradict the expert?", said or ["No: the lives seen agree with the priors."], alarming
    )
    charts = [_type_chart(system, name) for name in priors] if len(priors) <= _MOST_TYPE_CHARTS else []
    shown = [_shortened(table) for table in tables if table.rows]
    return Section("Component types", charts=charts, tables=shown, answer=answer if len(report) else None)


def decision_section(system: System, costs: Costs, decision: Decision) -> Section:
    """The cost band, with the decision."""
    answer = Answer(WHAT_TO_DO, decision.sentences, decision.action == "replace")
    if decision.has_failed:
        return Section("Decision", answer=answer)
    said = f"Replacing the system costs {costs.preventive:g} if planned, and {costs.corrective:g} after a failure."
    caption = "Replacing early wastes life, and replacing late risks a failure; the best delay balances the two."
    charts = [chart(lambda ax: plot.decision(decision, system, costs, ax), caption)] * math.isfinite(
        decision.cost_rate.low
    )
    return Section("Cost and decision", [said], None, charts, [replace(table_of(decision), notes=())], answer)


def testing_section(system: System, band: ReliabilityBand) -> Section | None:
    """The components that matter, and the type whose test would narrow the band most."""
    if system.has_failed:
        return None
    time = band.times[band.imprecision.argmax() if band.imprecision.any() else 0]
    try:
        found = importance(system, time, components=None if len(system.structure.components) <= _SMALL else [])
    except TooLargeError as error:
        return Section("What to test next", [f"This could not be worked out: {error}."])
    caption = (
        "Criticality is the chance that a component is to blame if the system fails. "
        "Birnbaum importance is the chance that the system hangs on it."
    )
    rows = len(found.birnbaum)
    charts = [chart(lambda ax: plot.importance(found, ax), caption, rows=rows + 1)] if rows > 1 and time else []
    if not found.imprecision_share:
        return Section("Which components matter", charts=charts) if charts else None
    said = "A type's share is how much narrower the band would be if its prior were precise."
    answer = Answer("What is worth testing?", [found.sentence])
    return Section("What to test next", [], None, charts, [replace(share_table(found), notes=[said])], answer)


def _type_chart(system: System, name: str) -> Chart:
    unit = system.new_unit(name)
    return chart(
        lambda ax: plot.prior_and_posterior(unit, ax).set_xlabel(plot.style.with_unit("age", system.time_unit)),
        f"A new unit of type {name}.",
    )


def _shortened(table: Table) -> Table:
    more = len(table.rows) - _MOST_ROWS
    return (
        table if more <= 0 else replace(table, rows=table.rows[:_MOST_ROWS], notes=[f"And {more} more.", *table.notes])
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if names[12:] else "")


def _span(time: float, system: System) -> str:
    return span_text(time, system.time_unit or "time units")


def _chance(probability: float) -> str:
    if 0.995 <= probability < 1:
        return "over 99%"
    if probability >= 1e-3 or not probability:
        return f"{100 * probability:.2g}%".replace("1e+02", "100")
    return f"1 in {float(f'{1 / probability:.2g}'):,.0f}" if probability > 1e-12 else f"{probability:.1e}"
