"""The sections about a system: its reliability, types and what to test."""

from __future__ import annotations

import itertools
import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from robustrel import plot
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, PriorDataConflictWarning, TooLargeError
from robustrel.core.interval import Interval
from robustrel.lifedata.lives import LifeData
from robustrel.plot.bands import fails_on_demand_only, with_split
from robustrel.plot.probability import plotting_positions, probability_plot
from robustrel.report.parts import Chart, PageSection, chart, shortened
from robustrel.results.result import table_of, tables_for_people
from robustrel.results.statement import Statement, texts
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.conflict import MOST_WORDED, ConflictReport, contradictions
from robustrel.system.evaluation.reliability import ReliabilityBand, chance_fact, horizon_at, method_of, telling_place
from robustrel.system.evaluation.split import split_facts
from robustrel.system.model.pools import pools_of
from robustrel.system.questions.cut_sets import QUICK_NODES, leading_cut_sets
from robustrel.system.questions.importance import Importance, importance, quantity_of, share_table
from robustrel.system.questions.target import Target
from robustrel.system.system import System, can_split, is_tied_by_records
from robustrel.wording import system_page as say
from robustrel.wording.conflicts import more_conflicts_are_listed_elsewhere
from robustrel.wording.importance import importance_caption, importance_not_worked_out, narrowing_explained
from robustrel.wording.reliability import median_life_left, system_is_already_down

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TYPE_CHARTS = 6
SMALL = 30
"""Up to so many components, a report works out what it was not asked for."""


def reliability_section(system: System, band: ReliabilityBand, times: Floats | None) -> PageSection:
    """The band now, beside the expert's band for a new system."""
    if system.has_failed:
        return PageSection("Reliability", facts=[system_is_already_down()])
    asked, delay = times is not None, band.times.max() - system.now
    facts = [chance_fact(band, system.now, asked=asked), *_median_life(system, band)]
    facts += [fact for fact in band.facts if fact.topic in ("assumed", "caution")]
    tables = list(tables_for_people(band))
    splits = [system.failure_split(band.times)] if method_of(band) != "bound" and can_split(system) else []
    for split in splits:
        share, meaning = split_facts(split, horizon_at(band, telling_place(band, asked=asked), system.now))
        facts.append(share)
        tables.append(replace(table_of(split), notes=[meaning.text]))
    if method_of(band) != "bound":
        caption = say.reliability_caption(times_are_default=bool(delay) and not asked)
    else:
        caption = say.enclosed_reliability_caption()

    def draw(ax: Axes) -> None:
        plot.prior_and_posterior(system, ax, times=times)
        for split in splits:
            with_split(ax, split)
        if ax.get_yscale() == "linear" and 0 < (drop := 1 - ax.dataLim.ymin) < 0.4:
            ax.set_ylim(1 - 1.1 * drop, 1 + 0.03 * drop)

    charts = [chart(draw, caption.text)] if delay or fails_on_demand_only(system) else []
    return PageSection("Reliability", charts=charts, tables=tables, facts=facts)


def _median_life(system: System, band: ReliabilityBand) -> list[Statement]:
    """The median of the life that is left, where the system has one and it is quick to find."""
    if len(system.structure.components) > SMALL or method_of(band) == "bound" or band.is_momentary:
        return []
    low, high = (end - system.now for end in system.quantile(0.5))
    if not 0 < low <= high < math.inf:
        return []
    return [median_life_left(life=Interval(low, high), time_unit=system.time_unit, is_running=bool(system.now))]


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
        rows.append(
            [name, len(each.components), *map(law.description.summary().get, ("shape", "location", "strength"))]
        )
        served = len(failures) + sum(more.failure_count + more.interval_count for _, more in each.experience)
        if each.data or served:
            lives.append([name, data.failure_count + data.interval_count, data.censored_count, served])
    with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
        report = system.conflict()
    unit = f" (times in {system.time_unit})" if system.time_unit else ""
    counts: list[list[Cell]] = [[name, str(each.observed)] for name, each in system.types.items() if each.observed]
    causes: list[list[Cell]] = [[name, str(t.common_cause)] for name, t in system.types.items() if t.common_cause]
    meaning = [say.strength_explained(has_listed_survival=any(law.outline.listed for law in priors.values())).text]
    tables = [
        Table(f"The expert's ranges{unit}", ["type", "units", "shape", "expert's guess", "strength"], rows, meaning),
        Table("Lives seen", ["type", "failures in data", "suspensions in data", "failures in service"], lives),
        Table("Counts observed", ["type", "counts"], counts),
        Table("Common causes", ["type", "factors"], causes),
        *tables_for_people(system.shape_weights()),
    ]
    if len(report):
        tables += tables_for_people(report)
    timed = [name for name, law in priors.items() if not law.outline.on_demand]
    charts = [_type_chart(system, name) for name in timed] if len(timed) <= _MOST_TYPE_CHARTS else []
    charts += itertools.islice(filter(None, (_probability_chart(system, name) for name in timed)), _MOST_TYPE_CHARTS)
    shown = [shortened(table) for table in tables if table.rows]
    return PageSection("Component types", charts=charts, tables=shown, facts=_on_conflicts(report))


def _on_conflicts(report: ConflictReport) -> list[Statement]:
    """Whether anything contradicts the expert, with the least likely findings; nothing if no lives were seen."""
    if not len(report):
        return []
    facts = [fact for fact in report.facts if fact.topic != "assumed" and fact.role != "detail"]
    if (more := len(contradictions(report)) - MOST_WORDED) > 0:
        facts.append(more_conflicts_are_listed_elsewhere(count=more))
    return facts


def testing_section(
    system: System, band: ReliabilityBand, target: Target | None, *, has_tree: bool, over: float | None
) -> PageSection | None:
    """The components that matter, and the type whose test would narrow the range most, `over` a period or not."""
    if not over and (system.has_failed or method_of(band) == "bound"):
        return None
    if over:
        time = None
    elif band.imprecision.any():
        time = band.times[band.imprecision.argmax()]
    else:
        time = band.times.max() if has_tree else band.times[0]
    try:
        # Bounds on importance take minutes in a large system with prior sets, but the shares stay quick.
        quick = len(system.structure.components) <= SMALL or not pools_of(system.types)
        found = importance(system, time, components=None if quick else [], target=target, over=over)
    except InputError as error:
        return PageSection("What to test next", facts=[importance_not_worked_out(error=str(error))])
    differ = len({str(each) for each in found.criticality.values()}) > 1
    charts, facts = [], []
    if differ and (over or band.failure_upper.any()):
        caption = importance_caption(quantity=quantity_of(found)).text
        charts.append(chart(lambda ax: plot.importance(found, ax), caption, rows=len(found.criticality) + 1))
        if has_tree or over:
            facts += [fact for fact in found.facts if fact.topic == "importance"]
    tables = _fault_tree_tables(system, found) if has_tree else []
    if len(found.imprecision_share) < 2:
        return PageSection("Which components matter", charts=charts, tables=tables, facts=facts)
    facts += [fact for fact in found.facts if fact.topic == "changes"]
    tables.append(
        replace(
            share_table(found), notes=[narrowing_explained(width=found.imprecision, quantity=quantity_of(found)).text]
        )
    )
    return PageSection("What to test next", charts=charts, tables=tables, facts=facts)


def _fault_tree_tables(system: System, found: Importance) -> list[Table]:
    """The importance measures and the leading cut sets, as readers of a fault tree expect them."""
    tables = []
    if found.criticality:
        guides = [fact for fact in found.facts if fact.topic == "guide" and fact.kind != "narrowing_explained"]
        tables.append(replace(tables_for_people(found)[0], notes=texts(guides)))
    with suppress(TooLargeError):
        if not found.over and len(system.structure.compiled.diagram) <= QUICK_NODES:
            sets = leading_cut_sets(system, found.time)
            tables.append(replace(table_of(sets), notes=sets.notes))
    return tables


def _type_chart(system: System, name: str) -> Chart:
    unit = system.new_unit(name)
    return chart(
        lambda ax: plot.prior_and_posterior(unit, ax).set_xlabel(plot.style.with_unit("age", system.time_unit)),
        say.new_unit_caption(type=name).text,
    )


def _probability_chart(system: System, name: str) -> Chart | None:
    """The type's lives on Weibull paper, if they show three ages of failure or more."""
    data = _lives(system, name)
    if data.failure_count + data.interval_count < 3 or (points := plotting_positions(data)).shape[1] < 3:
        return None
    first_watched = float(data.entry[data.count > 0].min())
    caption = say.weibull_paper_caption(type=name, first_watched=first_watched, time_unit=system.time_unit).text
    return chart(lambda ax: probability_plot(system.new_unit(name), points, ax), caption)


def _lives(system: System, name: str) -> LifeData:
    """The type's life data, with the lives in service where those are plain ones and none is left open."""
    each, (pool, *_) = system.types[name], pools_of({name: system.types[name]})
    found = [each.data or LifeData()]
    if not (pool.group or pool.has_spares or pool.place or is_tied_by_records(system)):
        found += [*(data for _, data in each.experience), *pool.seen(system.state, running=True)]
    return sum(found[1:], found[0])
