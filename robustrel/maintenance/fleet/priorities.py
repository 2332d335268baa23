"""A fleet under the long-run criterion: what waiting costs, what a budget buys, and how many spares are needed."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.interval import Interval
from robustrel.maintenance.advice.qualification import Successor
from robustrel.maintenance.choices import Action
from robustrel.maintenance.costs import unused_costs
from robustrel.maintenance.long_run.assets import Verdicts, verdicts
from robustrel.maintenance.long_run.demand import demand_of, rough_repeats
from robustrel.maintenance.long_run.outlook import caveats, inspection_advice, long_run_cost, plan_of
from robustrel.maintenance.long_run.periods import check_period
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.long_run.waiting import MOST_ENUMERATED
from robustrel.maintenance.terms import action_for, risk_limit
from robustrel.results.statement import Statement
from robustrel.system.evaluation.reliability import reliability_band
from robustrel.system.model.state import State
from robustrel.system.system import changed, forecast_of
from robustrel.wording import fleets as say
from robustrel.wording.advice import Qualification
from robustrel.wording.long_run import do_not_inspect, long_run_cost_of_an_asset

_MOST_EXACT_CHANCES = 100  # assets; in a larger fleet the chances of failing are enclosed by sampling
_ROUNDING = 1 + 1e-12  # so that a budget of 0.3 buys three at 0.1


class _Advice(NamedTuple):
    action: Action
    delay: float
    qualification: Qualification | None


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
    facts: list[Statement]
    inspections: InspectionPlan | None


def period_of(policy: LongRunPolicy) -> float:
    """The time over which waiting is priced."""
    if step := policy.terms.step:
        check_period(policy.design, step, "step")
    return step or policy.stopping.interval or 1.0


def priorities(
    policy: LongRunPolicy,
    assets: Sequence[tuple[str, State]],
    budget: float | None,
    cover: float,
    spread: Callable[..., list[Floats]],
) -> Priorities:
    """Rank the assets by the `policy` of a new system that knows their lives.

    `spread` is `map_batches` with its options.
    """
    system, terms = policy.system, policy.terms
    # The policy keeps this exact value. Asked after `verdicts`, it would come from the polynomial that those fit.
    cost_rate = policy.cost_rate
    period, ranking, working = period_of(policy), [], []
    for asset, state in sorted(assets, key=lambda each: (-len(each[1].down), -each[1].now, each[0])):
        if system.structure.works(state.down):
            working.append((asset, state))
        else:
            down = tuple(sorted(state.down))
            ranking.append(AssetAdvice(asset, state.now, "replace", 0.0, cost_rate, True, down))
    places_left = None
    if budget is not None:
        places = math.floor(budget / terms.costs.preventive * _ROUNDING)
        ranking = [replace(row, picked=i < places, pick_holds=i < places or None) for i, row in enumerate(ranking)]
        places_left = max(places - len(ranking), 0)
    outlook = NextPeriod(period, Interval(0.0, 0.0), (0, 0), 0, cover, budget)
    tied: set[str] = set()
    assumed: list[Statement] = []
    if working:
        found = verdicts(policy, [state for _, state in working], period, spread)
        rows, outlook, tied = _rank_working(policy, working, found, places_left, outlook)
        ranking += rows
        assumed += _waiting_assumptions(policy, found)
    facts = [
        *_ranking_facts(policy, period),
        *_budget_facts(policy, ranking, outlook, tied),
        *_spares_facts(outlook, system.time_unit),
        *_cost_facts(policy),
        *assumed,
        *unused_costs(terms.costs, discounts=True),
        *caveats(policy, policy.stopping.error(policy.extremes), in_brief=True),
    ]
    plan = InspectionPlan(policy.stopping.interval, policy.inspections_pay, policy.uninspected_cost_rate)
    return Priorities(ranking, outlook, facts, plan if terms.inspect_every else None)


def _rank_working(
    policy: LongRunPolicy,
    working: Sequence[tuple[str, State]],
    found: Verdicts,
    places: int | None,
    outlook: NextPeriod,
) -> tuple[list[AssetAdvice], NextPeriod, set[str]]:
    """The working assets by falling cost of waiting, the `outlook` filled in, and the assets tied for the last pick.

    `places` is how many of them the budget can buy, if there is one.
    """
    states, period, cover = [state for _, state in working], outlook.period, outlook.probability
    demand = demand_of(policy.design, found.cases, period)
    chances = _exact_chances(policy, states, period) if len(states) <= _MOST_EXACT_CHANCES else None
    chances = demand.chances if chances is None else chances
    worth = found.waiting[:, int(policy.soonest)]
    advice = list(map(_Adviser(policy), states, found.delays.tolist(), found.can_degrade.tolist()))
    holds = _picks(found, worth, _claims(policy, advice), places or 0)
    picks = np.array(list(holds), dtype=np.intp)
    tied = {working[i][0] for i in found.tied(picks).tolist()}

    rows, waiting, chance_of = [], found.waiting.tolist(), chances.T.tolist()
    for i in np.argsort(-worth, kind="stable").tolist():
        asset, state = working[i]
        rows.append(
            AssetAdvice(
                asset=asset,
                age=state.now,
                action=advice[i].action,
                delay=advice[i].delay,
                cost_rate=policy.cost_rate,
                has_failed=False,
                down=tuple(sorted(state.down)),
                qualification=advice[i].qualification,
                waiting_cost=Interval(*waiting[i]),
                failure_probability=Interval(*chance_of[i]),
                picked=None if places is None else i in holds,
                pick_holds=holds.get(i),
            )
        )

    saved, spares = found.by_prior[picks].sum(axis=0), demand.quantile(1, cover)
    repeats = rough_repeats(policy.design, policy.extremes[1], found.cases, period)
    outlook = replace(
        outlook,
        expected_failures=Interval(*chances.sum(axis=1).tolist()),
        failures=(demand.quantile(0, (1 - cover) / 2), demand.quantile(1, (1 + cover) / 2)),
        spares=spares,
        spares_too_few=demand.falls_far_short(spares, cover, repeats),
        saving=Interval(float(saved.min()), float(saved.max())) if picks.size else None,
    )
    return rows, outlook, tied


def _claims(policy: LongRunPolicy, advice: Sequence[_Advice]) -> list[tuple[Bools, Bools]]:
    """The assets that have a claim on a budget, the stronger claim first, each with the assets that they vie with.

    Those marked "replace" come first, unless replacing is no remedy. Then come those that only wait for an inspection.
    """
    interval = policy.stopping.interval or 0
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

    def __init__(self, policy: LongRunPolicy) -> None:
        self._policy, self._successor = policy, Successor(policy.system, policy.terms, keep_knowledge=False)
        self._may_be_no_remedy = (
            self._successor.misses_cap or action_for(policy.uncapped_delay, policy.terms.step) == "replace"
        )

    def __call__(self, state: State, wait: float, can_degrade: bool) -> _Advice:
        policy, terms, delay, qualification = self._policy, self._policy.terms, wait, None
        if terms.max_risk:
            limit = risk_limit(forecast_of(changed(policy.system, state=state), learning=False), terms)
            delay = policy.capped(wait, limit, state.now)
        action = action_for(delay, terms.step)
        if action == "replace" and self._may_be_no_remedy:
            asset = changed(policy.system, state=state)
            qualification = self._successor.qualification_when_due(asset, delay, wait, terms.step, wears=True)
        if action == "run_to_failure" and can_degrade and policy.failures_matter:
            action = "continue"
        return _Advice(action, delay, qualification)


def _exact_chances(policy: LongRunPolicy, states: Sequence[State], period: float) -> Floats | None:
    """Each asset's own band (2, assets), unless that would count a demand that the long run takes as met."""
    if policy.design.on_demand.any():
        return None
    forecasts = (forecast_of(changed(policy.system, state=state), learning=False) for state in states)
    bands = [reliability_band(each, np.array([each.now + period]), "") for each in forecasts]
    return np.array([[band.failure_lower[0], band.failure_upper[0]] for band in bands]).T


def _ranking_facts(policy: LongRunPolicy, period: float) -> Iterator[Statement]:
    terms = policy.terms
    case: Literal["worst", "best"] = "worst" if policy.soonest else "best"
    yield say.assets_are_ranked_by_waiting_cost(
        period=period,
        time_unit=policy.system.time_unit,
        case="only" if policy.forecast.is_precise else case,
        has_step=bool(terms.step),
        is_inspected=bool(terms.inspect_every),
    )
    if not policy.stopping.sees_failures:
        yield do_not_inspect()


def _cost_facts(policy: LongRunPolicy) -> Iterator[Statement]:
    interval, unit = policy.stopping.interval, policy.system.time_unit
    cost = long_run_cost_of_an_asset(
        plan=plan_of(policy), cost=long_run_cost(policy), inspect_every=interval, time_unit=unit
    )
    # It names the interval, which must be seen if it was asked for.
    yield replace(cost, role="reason") if policy.terms.inspect_every else cost
    yield from inspection_advice(policy)


def _spares_facts(outlook: NextPeriod, time_unit: str) -> Iterator[Statement]:
    yield say.spares_for_the_period(
        spares=outlook.spares,
        probability=outlook.probability,
        expected=outlook.expected_failures,
        period=outlook.period,
        time_unit=time_unit,
    )
    if outlook.spares_too_few:
        yield say.spares_are_far_too_few()
    fewest, most = outlook.failures
    yield say.range_of_failing_assets(fewest=fewest, most=most, probability=outlook.probability)


def _budget_facts(
    policy: LongRunPolicy, ranking: Sequence[AssetAdvice], outlook: NextPeriod, tied: set[str]
) -> Iterator[Statement]:
    if outlook.budget is None:
        return
    costs, picks = policy.terms.costs, [row for row in ranking if row.picked]
    if picks:
        spent = len(picks) * costs.preventive
        yield say.budget_is_spent(budget=outlook.budget, spent=spent, on_failed_assets=picks[0].has_failed)
        if early := sum(row.action != "replace" for row in picks):
            yield say.budget_reaches_assets_not_yet_due(count=early)
        if tied:
            names = say.assets_of([row.asset for row in ranking if row.asset in tied], say.FEW_ASSETS)
            yield say.budget_ends_in_a_tie(tied=names, picked=sum(row.asset in tied for row in picks))
        if not policy.forecast.is_precise:
            firm = [row.asset for row in picks if row.pick_holds]
            yield say.picks_that_hold(picks=len(picks), holding=len(firm), tied=len(tied.intersection(firm)))
    if outlook.saving and policy.stopping.interval:
        yield say.inspected_picks_should_save(saving=outlook.saving, counts_inspections=bool(costs.inspection))
    elif outlook.saving:
        yield say.picks_should_save(saving=outlook.saving, period=outlook.period, time_unit=policy.system.time_unit)
    if (len(picks) + 1) * costs.preventive <= outlook.budget * _ROUNDING:
        yield say.money_is_left(has_picks=bool(picks))
    if missed := [row.asset for row in ranking if row.action == "replace" and not row.picked]:
        yield say.due_assets_are_not_picked(due=say.assets_of(missed, say.FEW_ASSETS))


def _waiting_assumptions(policy: LongRunPolicy, found: Verdicts) -> Iterator[Statement]:
    stopping, spare_units = policy.stopping, found.cases.spare.sum(axis=0).max()
    is_watched = stopping.sees_failures and not stopping.interval
    if is_watched and spare_units:
        yield say.failures_in_the_wait_are_seen()
    if stopping.is_solved_backwards:
        yield say.waiting_cost_counts_what_follows()
    elif is_watched and spare_units > MOST_ENUMERATED:
        yield say.waiting_costs_are_sampled()
