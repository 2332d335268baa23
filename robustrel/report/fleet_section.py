"""The section on a fleet: which assets to replace, what that saves, and how many spares are needed."""

from collections.abc import Iterator
from dataclasses import replace

from robustrel import plot
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.fleet.fleet import Fleet
from robustrel.maintenance.fleet.summary import due_now
from robustrel.report.parts import PageSection, chart, shortened
from robustrel.results.result import tables_for_people
from robustrel.results.statement import Statement
from robustrel.wording import fleets as say
from robustrel.wording.advice import prices_of_replacing

_USUAL_ROWS = 25
_MOST_ROWS = 200


def fleet_section(fleet: Fleet, costs: Costs) -> PageSection:
    """The ranking, with the advice."""
    ranking, charts = fleet.ranking, []
    if any(row.age or row.waiting_cost or row.action == "continue" for row in ranking[: plot.style.MOST_ROWS]):
        caption = say.fleet_plot_caption(shows_waiting_cost=any(row.waiting_cost for row in ranking)).text
        rows = len(ranking) + 1
        charts.append(
            chart(lambda ax: plot.style.legend_above(plot.fleet(fleet, ax)).set_title(""), caption, rows=rows)
        )
    (table,) = tables_for_people(fleet)
    table = shortened(replace(table, main_rows=None), max(_USUAL_ROWS, min(len(due_now(ranking)), _MOST_ROWS)))
    said = say.later_sections_are_on_one_asset(ranked=len(ranking)).text
    facts = [*_facts_for_a_page(fleet), prices_of_replacing(preventive=costs.preventive, corrective=costs.corrective)]
    return PageSection("The fleet", said, charts=charts, tables=[table], facts=facts)


def _facts_for_a_page(fleet: Fleet) -> Iterator[Statement]:
    """A page has room for what a terminal leaves to --details, but not for every asset that was left out."""
    facts = fleet.facts
    for fact in facts:
        if fact.topic != "input":
            yield replace(fact, role="reason") if fact.role == "detail" else fact
    yield from [fact for fact in facts if fact.topic == "input"][:_USUAL_ROWS]
    if fleet.problems:
        asset, problem = next(iter(fleet.problems.items()))
        yield say.assets_are_left_out(count=len(fleet.problems), first=asset, error=problem)
