"""What the long run advises for a fleet that was ranked under another criterion."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import RobustrelError
from robustrel.maintenance.fleet.priorities import AssetAdvice, period_of
from robustrel.maintenance.long_run.assets import is_quick, verdicts
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.terms import Terms, comes_before, long_run_terms, risk_limit
from robustrel.results.statement import Statement
from robustrel.system.model.state import State
from robustrel.system.system import System, changed, forecast_of
from robustrel.wording import fleets as say

_MOST_COMPARED = 200
_MOST_SLOWLY_RANKED = 10
_TIE = 1e-6  # of the preventive cost


@dataclass(frozen=True)
class FleetOpinion:
    """How the long run differs, among the working assets that are most urgent."""

    compared: int
    """How many of them were compared."""
    other_action: tuple[str, ...]
    """Those for which it answers otherwise whether to replace now."""
    other_order: tuple[str, str] | None
    """At the first rank that it fills otherwise: its own asset, and the one that it puts later."""


def fleet_opinion(
    system: System, terms: Terms, ranking: Sequence[AssetAdvice], states: Mapping[str, State]
) -> FleetOpinion | None:
    """The differences, if the long run has a meaning here and there are any."""
    rows = [row for row in ranking if not row.has_failed][:_MOST_COMPARED]
    if not rows:
        return None
    histories = [states[row.asset] for row in rows]
    try:
        policy = LongRunPolicy(system, long_run_terms(terms))
        due = zip(rows, _are_due(policy, histories), strict=True)
        other = tuple(row.asset for row, is_due in due if is_due != comes_before(row.delay, terms.step))
        swap = _first_swap(policy, histories)
    except RobustrelError:
        return None
    order = (rows[swap[0]].asset, rows[swap[1]].asset) if swap else None
    return FleetOpinion(len(rows), other, order) if other or order else None


def differences(opinion: FleetOpinion | None, ranking: Sequence[AssetAdvice]) -> list[Statement]:
    """How the long run's order and actions differ from those of the ranking."""
    if not opinion:
        return []
    facts, is_partial = [], opinion.compared < sum(not row.has_failed for row in ranking)
    if opinion.other_order:
        earlier, later = opinion.other_order
        comes_first = later == ranking[0].asset and not is_partial
        facts.append(say.long_run_ranks_otherwise(earlier=earlier, later=later, comes_first=comes_first))
    if opinion.other_action:
        assets, among = say.assets_of(opinion.other_action, say.FEW_ASSETS), opinion.compared if is_partial else None
        facts.append(say.long_run_replaces_other_assets(assets=assets, among_most_urgent=among))
    return facts


def _are_due(policy: LongRunPolicy, states: Sequence[State]) -> list[bool]:
    """Whether the rule, or the cap on risk, calls for a replacement before the next evaluation."""
    terms, cases = policy.terms, policy.design.cases(states)
    urgencies = [
        policy.firing.deciding(cases, np.full(len(cases), gap), policy.soonest)[0] for gap in {0, terms.step or 0}
    ]

    def passes_the_cap(state: State) -> bool:
        forecast = forecast_of(changed(policy.system, state=state), learning=False)
        return comes_before(risk_limit(forecast, terms), terms.step)

    fires = (np.max(urgencies, axis=0) >= 0).tolist()
    return [due or bool(terms.max_risk and passes_the_cap(state)) for due, state in zip(fires, states, strict=True)]


def _first_swap(policy: LongRunPolicy, states: Sequence[State]) -> tuple[int, int] | None:
    """Where the long run first departs from the order of `states`: the asset that it puts there, and that place.

    It ranks by the cost of waiting, so this is the first asset that costs less to leave in service than a later one.
    """
    if not is_quick(policy):
        if policy.terms.criterion_is_stated:
            return None
        states = states[:_MOST_SLOWLY_RANKED]
    if len(states) < 2:
        return None
    costs = verdicts(policy, states, period_of(policy), _in_one_batch).waiting[:, int(policy.soonest)]
    dearest_after = np.maximum.accumulate(costs[::-1])[::-1]
    if not (places := np.flatnonzero(dearest_after > costs + _TIE * policy.terms.costs.preventive)).size:
        return None
    place = int(places[0])
    return place + int(costs[place:].argmax()), place


def _in_one_batch(
    function: Callable[[Sequence[Floats]], list[Floats]], items: list[Floats], least: int
) -> list[Floats]:
    """Stands in for `map_batches`, since few assets are compared."""
    return function(items)
