"""The sections about a system: its reliability, types and what to test."""

from __future__ import annotations

import itertools
import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from robustrel import plot
from robustrel.core.arrays import Floats
from robustrel.core.errors import PriorDataConflictWarning, TooLargeError
from robustrel.lifedata.lives import LifeData
from robustrel.plot.bands import fails_on_demand_only, with_split
from robustrel.plot.probability import plotting_positions, probability_plot
from robustrel.report.opening import CHANGES, CONFLICT, RELIABILITY
from robustrel.report.parts import Answer, Chart, PageSection, chart, shortened
from robustrel.results.result import table_of
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.forecast import IndependentForecast
from robustrel.system.evaluation.reliability import ReliabilityBand
from robustrel.system.model.pools import pools_of
from robustrel.system.questions.cut_sets import QUICK_NODES, leading_cut_sets
from robustrel.system.questions.importance import Importance, importance, share_table
from robustrel.system.questions.target import Target
from robustrel.system.system import System, can_split
from robustrel.wording.numbers import chance_text, span_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TYPE_CHARTS = 6
_MOST_CONFLICTS = 5
SMALL = 30


def reliability_section(system: System, band: ReliabilityBand, times: Floats | None) -> PageSection:
    """The band now, beside the expert's band for a new system."""
    if system.has_failed:
        return PageSection("Reliability", answer=Answer(RELIABILITY, ["The system has already failed."], True))
    said, delay = [chance_sentence(band, system.now, asked=times is not None)], band.times.max() - system.now
    if (
        len(system.structure.components) <= SMALL
        and band.is_exact
        and not band.is_momentary
        and system.now < (median := system.quantile(0.5)).low <= median.high < math.inf
    ):
        ends = dict.fromkeys(span_text(end - system.now, "", 2) for end in median)
        lasts = f"{'another ' * bool(system.now)}{' to '.join(ends)} {system.time_unit or 'time units'}"
        said.append(f"It is as likely as not to last {lasts}.")
    caption = (
        "Each band spans the reliability under every prior in the sets. Its width shows only how far those priors "
        "disagree: each averages over its own doubt about the parts, so even a thin band can move with new data."
    )
    if delay and times is None:
        caption += " The option --times chooses other times."
    drawn = delay or fails_on_demand_only(system)
    coupled = band.is_exact and can_split(system)
    splits = [system.failure_split(band.times)] if coupled else []
    if not band.is_exact:
        caption = (
            "With this repair the chance of no outage is only enclosed, so a band is wider than the priors make it."
        )

    def draw(ax: Axes) -> None:
        plot.prior_and_posterior(system, ax, times=times)
        for split in splits:
            with_split(ax, split)
        if ax.get_yscale() == "linear" and 0 < (drop := 1 - ax.dataLim.ymin) < 0.4:
            ax.set_ylim(1 - 1.1 * drop, 1 + 0.03 * drop)

    charts, tables = [chart(draw, caption)] if drawn else [], [*map(table_of, (replace(band, assumptions=()), *splits))]
    answer = Answer(RELIABILITY, [*said, *band.assumptions])
    return PageSection("Reliability", charts=charts, tables=tables, answer=answer)


def chance_sentence(band: ReliabilityBand, now: float, *, asked: bool) -> str:
    """The failure probability at the last time that was asked for, or else at one where it is about a fifth."""
    place = telling_place(band, asked=asked)
    span = span_text(band.times[place] - now, band.time_unit or "time units", 6).removeprefix("1 ")
    when = f"within the {'next' if now else 'first'} {span}" if band.times[place] > now else "on demand now"
    event = f"that it fails {when}"
    if band.is_momentary:
        event = f"of the top event at {span_text(band.times[place], band.time_unit or 'time units', 6)}"
    return f"The chance {event} is {chances_text(band, place)}."


def telling_place(band: ReliabilityBand, *, asked: bool) -> int:
    """Which of the band's times that is."""
    return int(band.times.argmax() if asked else np.argmin(np.abs((band.lower + band.upper) / 2 - 0.8)))


def chances_text(band: ReliabilityBand, place: int) -> str:
    """The failure probability at one of its times."""
    ends = dict.fromkeys(chance_text(side[place]) for side in (band.failure_lower, band.failure_upper))
    return "between " * (len(ends) > 1) + " and ".join(ends)


def types_section(system: System) -> PageSection | None:
    """Each type's prior set and lives, and where they conflict."""
    priors = {pool.type: pool.law() for pool in pools_of(system.types)}
    if not priors:
        return None
    rows: list[list[Cell]] = []
    lives: list[list[Cell]] = []
    for name, law in priors.items():
        each = system.types[name]
        data, (failures, _) = each.data or LifeData(), system.state.ages(each.components)
        rows.append([name, len(each.components), *map(law.summary().get, ("shape", "location", "strength"))])
        served = len(failures) + sum(more.failure_count + more.interval_count for _, more in each.experience)
        if each.data or served:
            lives.append([name, data.failure_count + data.interval_count, data.censored_count, served])
    with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
        report = system.conflict()
    unit = f" (times in {system.time_unit})" if system.time_unit else ""
    conflicts: list[list[Cell]] = [
        [r.type, "data" if r.source == "data" else "in service", r.direction, r.level, r.tail_probability]
        for r in report
        if r.contradicts
    ]
    counts: list[list[Cell]] = [[name, str(each.observed)] for name, each in system.types.items() if each.observed]
    causes: list[list[Cell]] = [[name, str(t.common_cause)] for name, t in system.types.items() if t.common_cause]
    meaning = ["Strength is the number of observed failures that the expert's opinion is worth."]
    if any(law.outline.listed for law in priors.values()):
        meaning.append("For a survival at listed times, it is a number of tested units.")
    tables = [
        Table(f"Prior sets{unit}", ["type", "units", "shape", "expert's guess", "strength"], rows, meaning),
        Table("Lives seen", ["type", "failures in data", "suspensions in data", "failures in service"], lives),
        Table("Counts observed", ["type", "counts"], counts),
        Table("Common causes", ["type", "factors"], causes),
        table_of(system.shape_weights()),
        Table("Conflicts", ["type", "lives", "failures come", "level", "chance"], conflicts),
    ]
    said = report.sentences
    if len(said) > _MOST_CONFLICTS:
        said[_MOST_CONFLICTS:] = [f"There are {len(said) - _MOST_CONFLICTS} more; `robustrel conflict` lists them."]
    quiet = ["No: the lives seen are consistent with the expert's view."]
    answer = Answer(CONFLICT, [*(said or quiet), *report.left_out], bool(said))
    timed = [name for name, law in priors.items() if not law.on_demand]
    charts = [_type_chart(system, name) for name in timed] if len(timed) <= _MOST_TYPE_CHARTS else []
    charts += itertools.islice(filter(None, (_probability_chart(system, name) for name in timed)), _MOST_TYPE_CHARTS)
    shown = [shortened(table) for table in tables if table.rows]
    return PageSection("Component types", charts=charts, tables=shown, answer=answer if len(report) else None)


def testing_section(
    system: System, band: ReliabilityBand, target: Target | None, *, has_tree: bool
) -> PageSection | None:
    """The components that matter, and the type whose test would narrow the band most."""
    if system.has_failed or not band.is_exact:
        return None
    time = band.times[band.imprecision.argmax() if band.imprecision.any() else band.times.argmax() * has_tree]
    try:
        # Bounds on importance take minutes in a large system with prior sets, but the shares stay quick.
        quick = len(system.structure.components) <= SMALL or not pools_of(system.types)
        found = importance(system, time, components=None if quick else [], target=target)
    except TooLargeError as error:
        return PageSection("What to test next", [f"This could not be worked out: {error}."])
    caption = (
        "Criticality is the chance, if the system fails, that repairing this component alone would restore it. "
        "Birnbaum importance is the chance that the system hangs on it."
    )
    rows, differ = len(found.birnbaum), len({str(each) for each in found.criticality.values()}) > 1
    charts = (
        [chart(lambda ax: plot.importance(found, ax), caption, rows=rows + 1)]
        if differ and band.failure_upper.any()
        else []
    )
    tables = _drivers(system, found) if has_tree else []
    more = [Answer(RELIABILITY, _most_critical(found))] if has_tree and charts else []
    if len(found.imprecision_share) < 2:
        return PageSection("Which components matter", charts=charts, tables=tables, more=more)
    answer = Answer(CHANGES, [found.sentence])
    return PageSection("What to test next", [], None, charts, [*tables, share_table(found)], answer, more=more)


def _most_critical(found: Importance) -> list[str]:
    """The events that drive a fault tree's top event."""
    first = sorted(
        (each for each in found.criticality.items() if each[1].high > 0 <= each[1].low), key=lambda each: -each[1].high
    )[:3]
    named = ", ".join(f"{name} ({' to '.join(dict.fromkeys(map(chance_text, ends)))})" for name, ends in first)
    when = span_text(found.time, found.time_unit or "time units", 6)
    meaning = "in brackets is the chance, if the top event holds, that undoing this event alone would end it"
    return [f"At {when} it is driven most by {named}; {meaning}."] * bool(first)


def _drivers(system: System, found: Importance) -> list[Table]:
    """The importance measures and the leading cut sets, as readers of a fault tree expect them."""
    table = table_of(found)
    # The chart has Birnbaum's measure and the criticality, and with them the table would be wider than the page.
    columns, rows = [table.columns[0], *table.columns[3:]], [[row[0], *row[3:]] for row in table.rows]
    tables = [Table(table.title, columns, rows, table.notes[:-1])] if rows else []
    with suppress(TooLargeError):
        if len(system.structure.compiled.diagram) <= QUICK_NODES:
            tables.append(table_of(leading_cut_sets(system, found.time)))
    return tables


def _type_chart(system: System, name: str) -> Chart:
    unit = system.new_unit(name)
    return chart(
        lambda ax: plot.prior_and_posterior(unit, ax).set_xlabel(plot.style.with_unit("age", system.time_unit)),
        f"A new unit of type {name}.",
    )


def _probability_chart(system: System, name: str) -> Chart | None:
    """The type's lives on Weibull paper, if they show three ages of failure or more."""
    data = _lives(system, name)
    if data.failure_count + data.interval_count < 3 or (points := plotting_positions(data)).shape[1] < 3:
        return None
    caption = (
        f"Weibull probability plot of type {name}. Points that bend away from the band, or cross it, speak against "
        "the model. Single points scatter beyond it, the more so if they are few."
    )
    if entry := float(data.entry[data.count > 0].min()):
        caption += (
            f" No unit was watched before the age of {span_text(entry, system.time_unit)}, so they may lie too low."
        )
    return chart(lambda ax: probability_plot(system.new_unit(name), points, ax), caption)


def _lives(system: System, name: str) -> LifeData:
    """The type's life data, with the lives in service where those are plain ones and none is left open."""
    each, (pool, *_) = system.types[name], pools_of({name: system.types[name]})
    found = [each.data or LifeData()]
    if not (pool.group or pool.has_spares or pool.place) and system.forecaster is IndependentForecast:
        found += [*(data for _, data in each.experience), *pool.seen(system.state, running=True)]
    return sum(found[1:], found[0])
