"""A fleet under the long-run criterion: what waiting costs, what a budget buys, and how many spares are needed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, number_text
from robustrel.core.names import listed
from robustrel.maintenance.advice.decision import Action, action_for
from robustrel.maintenance.advice.qualification import Qualification, Successor
from robustrel.maintenance.costs import left_out
from robustrel.maintenance.long_run.assets import Verdicts, verdicts
from robustrel.maintenance.long_run.demand import demand_of, rough_repeats
from robustrel.maintenance.long_run.outlook import (
    DO_NOT_INSPECT,
    annuity,
    caveats,
    inspection_advice,
    plan_without_inspections,
    range_text,
)
from robustrel.maintenance.long_run.periods import check_period
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.long_run.waiting import MOST_ENUMERATED
from robustrel.maintenance.one_cycle.planner import Terms, risk_limit
from robustrel.system.evaluation.reliability import reliability_band
from robustrel.system.model.state import State
from robustrel.system.system import System, changed, forecast_of
from robustrel.wording.numbers import money_text, per_time, span_text

_FEW_ASSETS = 100
_Advice: TypeAlias = tuple[Action, float, Qualification | None]


@dataclass(frozen=True, slots=True)
class AssetAdvice:
    """The decision for one asset. `age` counts from its last renewal."""

    asset: str
    age: float
    action: Action
    delay: float
    cost_rate: Interval
    has_failed: bool
    down: tuple[str, ...]
    qualification: Qualification | None = None
    """Set where replacing is not the remedy, as in `Decision`."""
    waiting_cost: Interval | None = None
    """In the long run: what waiting one more period is expected to cost; below zero, it pays."""
    failure_probability: Interval | None = None
    """In the long run: bounds on failing in that period."""
    picked: bool | None = None
    """With a budget: whether to spend it on this asset."""
    pick_holds: bool | None = None
    """For a pick: whether every prior would make it."""


@dataclass(frozen=True)
class NextPeriod:
    """The failures of a fleet's working systems in one `period`, if none is replaced first. Each counts only once."""

    period: float
    expected_failures: Interval
    failures: tuple[int, int]
    """A range that holds their number with at least `probability`, under every prior."""
    spares: int
    """How many systems cover them with at least `probability`, under every prior."""
    probability: float
    budget: float | None = None
    saving: Interval | None = None
    """What replacing the working picks now is expected to save, against waiting a period."""
    spares_too_few: bool = False
    """Whether assets are so likely to fail again in the period that `spares` falls far short, if they run on."""


@dataclass(frozen=True)
class InspectionPlan:
    """What became of `inspect_every`; the fields are those of `Decision`."""

    inspect_every: float | None
    inspections_pay: bool | None
    uninspected_cost_rate: Interval | None


class Priorities(NamedTuple):
    """The assets in order, the outlook, and what to say of both."""

    ranking: list[AssetAdvice]
    next_period: NextPeriod
    notes: list[str]
    inspections: InspectionPlan | None


def check_budget(terms: Terms, budget: float | None, cover: float | None) -> None:
    """Refuse a budget, or a probability for the spares, that has no meaning on these terms."""
    if terms.criterion != "long-run" and (budget is not None or cover is not None):
        name = "cover" if budget is None else "budget"
        raise InputError(f"{name} needs the long-run criterion, not {terms.criterion}; choose long-run")
    if budget is not None and checks.finite(budget, "budget") < terms.costs.preventive:
        raise InputError(
            f"the budget {money_text(budget)} is below the cheapest replacement, which costs "
            f"{money_text(terms.costs.preventive)}; raise it, or leave it out to see the ranking alone"
        )
    if cover is not None:
        checks.probability(cover, "cover")


def period_of(planner: LongRunPlanner) -> float:
    """The time over which waiting is priced."""
    if step := planner.terms.step:
        check_period(planner.design, step, "step")
    return step or planner.stopping.interval or 1.0


def priorities(
    system: System,
    terms: Terms,
    assets: Sequence[tuple[str, State]],
    budget: float | None,
    cover: float,
    spread: Callable[..., list[Floats]],
) -> Priorities:
    """Rank the assets. `system` is new and knows their lives; `spread` is `map_batches` with its options."""
    planner = LongRunPlanner(system, terms)
    rate, period = planner.cost_rate, period_of(planner)
    ranking, working = [], []
    for asset, state in sorted(assets, key=lambda each: (-len(each[1].down), -each[1].now, each[0])):
        if system.structure.works(state.down):
            working.append((asset, state))
        else:
            ranking.append(AssetAdvice(asset, state.now, "replace", 0.0, rate, True, tuple(sorted(state.down))))
    failed, states = len(ranking), [state for _, state in working]
    places = 0 if budget is None else math.floor(budget / terms.costs.preventive * (1 + 1e-12))
    ranking = [
        replace(row, picked=i < places, pick_holds=i < places or None) if places else row
        for i, row in enumerate(ranking)
    ]
    outlook = NextPeriod(period, Interval(0.0, 0.0), (0, 0), 0, cover, budget)
    tied: set[str] = set()
    assumed: list[str] = []
    if working:
        found = verdicts(planner, states, period, spread)
        demand = demand_of(planner.design, found.cases, period)
        chances = _chances(planner, states, period) if len(states) <= _FEW_ASSETS else None
        chances = demand.chances if chances is None else chances
        worth = found.waiting[:, int(terms.rule == "minimax")]
        advise = _Adviser(planner)
        advice = list(map(advise, states, found.delays.tolist(), found.can_degrade.tolist()))
        holds = _picks(found, worth, _claims(planner, advice), max(places - failed, 0))
        picks = np.array(list(holds), dtype=np.intp)
        tied, assumed = {working[i][0] for i in found.tied(picks).tolist()}, _assumed(planner, found)
        columns = advice, found.waiting.tolist(), chances.T.tolist()
        for i in np.argsort(-worth, kind="stable").tolist():
            (asset, state), ((action, delay, doubt), waiting, chance) = working[i], (column[i] for column in columns)
            head = asset, state.now, action, delay, rate, False, tuple(sorted(state.down)), doubt
            ranking.append(
                AssetAdvice(*head, Interval(*waiting), Interval(*chance), i in holds if places else None, holds.get(i))
            )
        saved, spares = found.by_prior[picks].sum(axis=0), demand.quantile(1, cover)
        repeats = rough_repeats(planner.design, planner.extremes[1], found.cases, period)
        outlook = replace(
            outlook,
            expected_failures=Interval(*chances.sum(axis=1).tolist()),
            failures=(demand.quantile(0, (1 - cover) / 2), demand.quantile(1, (1 + cover) / 2)),
            spares=spares,
            spares_too_few=demand.falls_far_short(spares, cover, repeats),
            saving=Interval(float(saved.min()), float(saved.max())) if picks.size else None,
        )
    notes = _ranking_notes(planner, period) + _spares_notes(outlook) + _budget_notes(planner, ranking, outlook, tied)
    notes += (
        assumed + left_out(terms.costs, terms.criterion) + caveats(planner, planner.stopping.error(planner.extremes))
    )
    plan = InspectionPlan(planner.stopping.interval, planner.inspections_pay, planner.uninspected_cost_rate)
    return Priorities(ranking, outlook, notes, plan if terms.inspect_every else None)


def _claims(planner: LongRunPlanner, advice: Sequence[_Advice]) -> list[tuple[Bools, Bools]]:
    """The assets that have a claim on a budget, the stronger claim first, each with the assets that they vie with.

    Those marked "replace" come first, unless replacing is no remedy. Then come those that only wait for an inspection.
    """
    interval = planner.stopping.interval or 0
    helped = np.array([qualification is None for _, _, qualification in advice])
    due = np.array([action == "replace" for action, _, _ in advice])
    soon = np.array([0 < delay < interval for _, delay, _ in advice])
    return [(due & helped, helped & ~soon), (soon & helped, helped & ~due)]


def _picks(found: Verdicts, worth: Floats, claims: Sequence[tuple[Bools, Bools]], places: int) -> dict[int, bool]:
    """The assets to spend on, in order, and whether every prior would pick each."""
    order, holds = np.argsort(-worth, kind="stable"), dict[int, bool]()
    for claimants, rivals in claims:
        left = places - len(holds)
        picks: Ints = order[(claimants & (worth > 0))[order]][:left]
        if picks.size:
            holds.update(zip(picks.tolist(), found.hold(picks, left, rivals).tolist(), strict=True))
    return holds


class _Adviser:
    """Turns an asset's wait on cost alone into advice."""

    def __init__(self, planner: LongRunPlanner) -> None:
        self._planner, self._successor = planner, Successor(planner.system, planner.terms, keep_knowledge=False)
        self._doubtful = (
            self._successor.misses_cap or action_for(planner.uncapped_delay, planner.terms.step) == "replace"
        )

    def __call__(self, state: State, wait: float, degrades: bool) -> _Advice:
        planner, terms, delay, doubt = self._planner, self._planner.terms, wait, None
        if terms.max_risk:
            limit = risk_limit(forecast_of(changed(planner.system, state=state), learning=False), terms)
            delay = planner.capped(wait, limit, state.now)
        action = action_for(delay, terms.step)
        if action == "replace" and self._doubtful:
            doubt = self._successor.doubt(changed(planner.system, state=state), delay, wait, terms.step, wears=True)
        watched = action == "run_to_failure" and degrades and planner.failures_matter
        return "continue" if watched else action, delay, doubt


def _chances(planner: LongRunPlanner, states: Sequence[State], period: float) -> Floats | None:
    """Each asset's own band (2, assets), unless that would count a demand that the long run takes as met."""
    if planner.design.on_demand.any():
        return None
    forecasts = (forecast_of(changed(planner.system, state=state), learning=False) for state in states)
    bands = [reliability_band(each, np.array([each.now + period]), "") for each in forecasts]
    return np.array([[band.failure_lower[0], band.failure_upper[0]] for band in bands]).T


def _ranking_notes(planner: LongRunPlanner, period: float) -> list[str]:
    terms, unit, interval = planner.terms, planner.system.time_unit, planner.stopping.interval
    span = span_text(period, unit or "time units")
    case = "" if planner.forecast.is_precise else f", at {'worst' if terms.rule == 'minimax' else 'best'}"
    ranked = f"Assets are ranked by what waiting {span} more is expected to cost{case}; below zero, waiting pays."
    if not terms.step:
        ranked += " One that falls due sooner waits only until then."
    if not (terms.step or terms.inspect_every):
        ranked += " Give a step for another period."
    cost = f"In the long run an asset costs {money_text(*planner.cost_rate, digits=3)} {per_time(unit)}"
    if not planner.stopping.sees_failures:
        return [ranked, DO_NOT_INSPECT, f"{cost}, by {plan_without_inspections(planner).lower()}{annuity(planner)}."]
    if interval:
        cost += f", inspected every {span}"
    return [ranked, f"{cost}{annuity(planner)}.", *inspection_advice(planner)]


def _spares_notes(outlook: NextPeriod) -> list[str]:
    sure, (low, high) = f"{number_text(100 * outlook.probability)}%", outlook.failures
    spares = "1 spare covers" if outlook.spares == 1 else f"{outlook.spares} spares cover"
    said = (
        "If none is replaced first, the expected number of assets that fail in that time is "
        f"{range_text(outlook.expected_failures)}. With a probability of at least {sure}, {spares} them, counting each "
        f"asset only once. The central {sure} range of their number is {low if low == high else f'{low} to {high}'}."
    )
    if outlook.spares_too_few:
        said += (
            " That is far too few spares if failed assets are refitted and run on, since in so long a period some are "
            "likely to fail again. Rely on this count only for a shorter period."
        )
    return [said]


def _budget_notes(
    planner: LongRunPlanner, ranking: Sequence[AssetAdvice], outlook: NextPeriod, tied: set[str]
) -> list[str]:
    if outlook.budget is None:
        return []
    each, said = planner.terms.costs.preventive, []
    if picks := [row for row in ranking if row.picked]:
        spent = f"The budget of {money_text(outlook.budget)} replaces {len(picks)} for {money_text(len(picks) * each)}"
        said.append(f"{spent}, failed assets first and at the preventive cost." if picks[0].has_failed else f"{spent}.")
        if early := sum(row.action != "replace" for row in picks):
            said.append(f"The budget reaches {early} marked continue, which would be replaced at the next inspection.")
        if tied:
            names, taken = [row.asset for row in ranking if row.asset in tied], sum(r.asset in tied for r in picks)
            said.append(f"The budget ends in a tie between {listed(names)}: any {taken} of these {len(tied)} would do.")
        if not planner.forecast.is_precise:
            firm = [row.asset for row in picks if row.pick_holds]
            even = len(tied.intersection(firm))
            but = f", {even} of them only as well as the tied assets left out" if even else ""
            said.append(f"Of those picks, {len(firm)} {'holds' if len(firm) == 1 else 'hold'} under every prior{but}.")
    if outlook.saving:
        later = "at their next inspection" if planner.stopping.interval else "a period later"
        loss = ", where less than zero is a loss" if outlook.saving.low < 0 else ""
        saving = money_text(*outlook.saving, digits=3)
        said.append(f"Replacing the working picks now, not {later}, should save {saving}{loss}.")
        if planner.stopping.interval and planner.terms.costs.inspection:
            said.append("That counts the inspections that they would then no longer need.")
    if (len(picks) + 1) * each <= outlook.budget * (1 + 1e-12):
        other = "other asset" if picks else "asset"
        said.append(f"For no {other} does replacing now cost less than waiting, so money is left.")
    if missed := sum(row.action == "replace" and not row.picked for row in ranking):
        said.append(f"Marked replace but not picked: {missed}. Picks go by the cost of waiting a whole period alone.")
    return said


def _assumed(planner: LongRunPlanner, found: Verdicts) -> list[str]:
    """What the waiting costs rest on."""
    stopping, spare, said = planner.stopping, found.cases.spare.sum(axis=0).max(), []
    is_watched = stopping.sees_failures and not stopping.interval
    if is_watched and spare:
        said.append("If a component fails during the wait, that is seen at once and the asset is replaced if it pays.")
    if stopping.is_solved_backwards:
        said.append("A loss in the wait can be won back later here, so the cost of waiting counts all that follows it.")
    elif is_watched and spare > MOST_ENUMERATED:
        said.append("The costs of waiting come from a sample of the states, and are good to about two digits.")
    return said
