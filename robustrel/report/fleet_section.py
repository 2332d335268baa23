"""The section on a fleet: which assets to replace, what that saves, and how many spares are needed."""

from collections.abc import Sequence
from dataclasses import replace

from robustrel import plot
from robustrel.core.interval import Interval
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.fleet.fleet import Fleet
from robustrel.maintenance.fleet.priorities import AssetAdvice
from robustrel.report.decision_section import prices_text
from robustrel.report.opening import ACTION, ASSUMED, CHANGES, DOUBT, SAVING, SPARES
from robustrel.report.parts import Answer, PageSection, chart, shortened
from robustrel.results.result import table_of
from robustrel.results.table import Table
from robustrel.wording.numbers import chance_text, money_text, span_text

_MOST_NAMED = 30
_MOST_AT_RISK = 3
_MOST_ROWS = 25
# Where the fleet's own notes go, by how they start. Any other is a caveat on the advice.
_PLACES = {
    None: ("Assets are ranked", "Asset '"),
    ACTION: (
        *("The budget ", "For no ", "Marked replace", "Assets marked", "Not even"),
        *("On replacing now", "The long run ranks", "Do not inspect", "This advice and its cost"),
    ),
    SAVING: ("Replacing the working picks", "In the long run", "Inspecting every"),
    SPARES: ("If none is replaced",),
    CHANGES: ("Of those picks",),
}


def fleet_section(fleet: Fleet, costs: Costs) -> PageSection:
    """The ranking, with the advice."""
    ranking, whole = fleet.ranking, table_of(fleet)
    first, notes = whole.notes[: whole.leading], whole.notes[whole.leading :]
    notes = [each for each in notes if each not in fleet.conflict.sentences]
    has_budget = bool(fleet.next_period and fleet.next_period.budget is not None)
    due = [row for row in ranking if (row.picked if has_budget else row.action == "replace" and not row.qualification)]
    at_risk = _at_risk(fleet)
    more = [at_risk, Answer(SAVING, [] if has_budget else _saving(fleet, due))]
    for note in sorted(notes, key=lambda note: note.startswith(("In the long run", "Inspecting every"))):
        if place := next((place for place, starts in _PLACES.items() if note.startswith(starts)), ASSUMED):
            more += [Answer(place, [note])] * (place != SPARES or bool(at_risk.sentences))
    more.append(
        Answer(ASSUMED, ["All assets are of one design and see like service, so each teaches about the others."])
    )
    more.append(Answer(ACTION, _next_due(fleet)))
    more.append(Answer(ASSUMED, [prices_text(costs)]))
    if fleet.problems:
        asset, problem = next(iter(fleet.problems.items()))
        left = f"Assets left out, since their records cannot be right: {len(fleet.problems):,}."
        more.append(Answer(DOUBT, [f"{left} The first is '{asset}': {problem}"], True))
    caption = "The most urgent assets, in order." + " Where waiting costs less than nothing, it pays." * bool(
        at_risk.sentences
    )
    drawn = any(row.age or row.waiting_cost or row.action == "continue" for row in ranking[: plot.style.MOST_ROWS])
    charts = (
        [chart(lambda ax: plot.style.legend_above(plot.fleet(fleet, ax)).set_title(""), caption, rows=len(ranking) + 1)]
        if drawn
        else []
    )
    table = shortened(
        replace(_ranking(fleet), notes=notes[:_MOST_ROWS], leading=0), max(_MOST_ROWS, min(len(due), 200))
    )
    said = (
        f"Assets ranked: {len(ranking):,}; `robustrel fleet --csv` lists them all. "
        "The later sections are about one new asset, with all that the fleet has taught."
    )
    return PageSection(
        "The fleet",
        [said],
        None,
        charts,
        [table],
        Answer(ACTION, [*first, *_advice(fleet, due)], bool(due or first)),
        more=more,
    )


def _advice(fleet: Fleet, due: Sequence[AssetAdvice]) -> list[str]:
    total = f"{len(fleet.ranking):,} asset{'s' * (len(fleet.ranking) > 1)}"
    said = [f"Replace {len(due):,} of the {total} now: {_names(due)}." if due else f"Replace none of the {total} now."]
    if early := sum(row.action == "replace" and row.delay > 0 for row in due):
        said.append(f"For {early:,} of them the best moment is still to come, but before the next evaluation.")
    if failed := [row for row in fleet.ranking if row.has_failed]:
        said.append(f"Already failed: {_names(failed)}.")
    return said


def _next_due(fleet: Fleet) -> list[str]:
    waiting = [row for row in fleet.ranking if row.action == "continue" and not row.picked and row.delay < float("inf")]
    if waiting:
        first = min(waiting, key=lambda row: row.delay)
        when = span_text(first.delay, fleet.time_unit or "time units")
        return [f"Of those not yet due, the first is {first.asset}, in {when} if nothing else fails."]
    return []


def _saving(fleet: Fleet, due: Sequence[AssetAdvice]) -> list[str]:
    if not fleet.next_period:
        return [
            "That is not worked out here; --criterion long-run prices the wait of each asset, and counts the spares."
        ]
    if not (costs := [row.waiting_cost for row in due if row.waiting_cost]):
        return []
    total = Interval(sum(each.low for each in costs), sum(each.high for each in costs))
    span = span_text(fleet.next_period.period, fleet.time_unit or "time units")
    loss = ", where less than zero is a loss" * (total.low < 0)
    saving = money_text(*total, digits=3)
    return [f"Replacing the working ones among them now, and not {span} later, should save {saving}{loss}."]


def _at_risk(fleet: Fleet) -> Answer:
    chances = [(row.failure_probability, row.asset) for row in fleet.ranking if row.failure_probability]
    if not (fleet.next_period and chances):
        return Answer(SPARES, [])
    worst = sorted(chances, key=lambda each: -each[0].high)[:_MOST_AT_RISK]
    named = ", ".join(f"{asset} ({' to '.join(dict.fromkeys(map(chance_text, ends)))})" for ends, asset in worst)
    span = span_text(fleet.next_period.period, fleet.time_unit or "time units").removeprefix("1 ")
    return Answer(SPARES, [f"Likeliest to fail within the next {span}: {named}."])


def _ranking(fleet: Fleet) -> Table:
    """The table without columns that are empty, or that the long run makes the same for all."""
    table = table_of(fleet)
    kept = [
        i
        for i, name in enumerate(table.columns)
        if any(row[i] != "" for row in table.rows) and not (name == "cost_rate" and fleet.next_period)
    ]
    return replace(table, columns=[table.columns[i] for i in kept], rows=[[row[i] for i in kept] for row in table.rows])


def _names(rows: Sequence[AssetAdvice]) -> str:
    rest = len(rows) - _MOST_NAMED
    return ", ".join(row.asset for row in rows[:_MOST_NAMED]) + f" and {rest:,} more" * (rest > 0)
