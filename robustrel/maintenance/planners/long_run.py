"""The planner that makes all future cycles cheapest."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.interval import Interval
from robustrel.maintenance.costs import unused_costs
from robustrel.maintenance.long_run.outlook import Outlook, caveats, inspection_advice, long_run_cost, plan_of
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.one_cycle.pricing import Pricing, pricing_of
from robustrel.maintenance.planners.protocol import Advice, Explanation, Planner, when_to_replace
from robustrel.maintenance.terms import comes_before
from robustrel.results.statement import Statement
from robustrel.system.evaluation.forecast import Forecast
from robustrel.wording import long_run as say
from robustrel.wording.advice import Case, every_case_agrees_for_now


class LongRunPlanner(Planner):
    """Applies the long-run policy to the state that the system is in."""

    counts_from_start_up = False
    assumptions = (say.estimated_rates_are_taken_as_true(),)

    @cached_property
    def standing_policy(self) -> LongRunPolicy:
        """See `Planner`."""
        return LongRunPolicy(self.system, self.terms, learning=self.learning)

    @property
    def forecast(self) -> Forecast:
        """See `Planner`."""
        return self.standing_policy.forecast

    @property
    def delay(self) -> float:
        """See `Planner`."""
        return self.standing_policy.delay

    @property
    def uncapped_delay(self) -> float:
        """See `Planner`."""
        return self.standing_policy.uncapped_delay

    @property
    def limit(self) -> float:
        """See `Planner`."""
        return self.standing_policy.limit

    @property
    def admissible(self) -> Interval:
        """See `Planner`."""
        return self.standing_policy.admissible

    @property
    def cost_rate(self) -> Interval:
        """See `Planner`."""
        return self.standing_policy.cost_rate

    @property
    def failures_can_make_it_due(self) -> bool:
        """See `Planner`."""
        return self.standing_policy.failures_matter

    @property
    def explanation(self) -> Explanation:
        """See `Planner`."""
        return _LongRunExplanation(self.standing_policy)

    def can_wait(self, nows: Floats, gaps: Floats) -> Bools:
        """The advice on cost does not drift, so one answer clears every gap that ends before it. A cap's does."""
        if self.terms.max_risk:
            return np.zeros(len(nows), dtype=bool)
        return nows + gaps < self.system.now + self.delay

    def fixed_delay_pricing(self) -> Pricing:
        """A fixed age that is kept to for ever costs its renewal rate."""
        return pricing_of(self.forecast, self.terms.costs, "renewal")

    def unused_costs(self) -> list[Statement]:
        """See `Planner`."""
        return unused_costs(self.terms.costs, discounts=True)


class _LongRunExplanation(Explanation):
    further_keys = (
        *("long_run_cost_rate", "inspect_every", "overdue", "inspections_pay", "uninspected_cost_rate"),
        *("triggers", "triggers_omit", "savings"),
    )

    def __init__(self, policy: LongRunPolicy) -> None:
        self._policy = policy

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self._policy)

    @property
    def long_run_cost_rate(self) -> Interval:
        return self._policy.cost_rate

    @property
    def inspect_every(self) -> float | None:
        return self._policy.stopping.interval

    def is_unanimous(self, advice: Advice) -> bool:
        return len({comes_before(delay, advice.step) for delay in advice.admissible}) == 1

    def what_to_do(self, advice: Advice) -> Statement:
        if advice.lies_at_cap:
            return when_to_replace(advice)
        wait, interval, sees_failures = advice.wait, self.inspect_every, self._policy.stopping.sees_failures
        if advice.action == "run_to_failure":
            if sees_failures:
                return say.nothing_makes_replacing_pay(stop_inspecting=bool(interval))
            return say.no_planned_replacement_pays()
        if math.isinf(advice.delay):
            return say.age_never_calls_for_replacing(inspect_every=interval, time_unit=advice.time_unit)
        if advice.action == "continue":
            age = advice.now + advice.delay if advice.now else None
            return say.replace_at_age(wait=wait, age=age, inspect_every=interval, sees_failures=sees_failures)
        if advice.delay:
            return say.waiting_stops_paying_soon(wait=wait)
        if limit := advice.limit_on_waiting:
            return say.no_allowed_wait_pays_in_the_long_run(limit=limit)
        # A cap can cut short the wait of a case in which waiting would pay.
        never_pays = advice.is_precise or not (advice.admissible.high or advice.has_cap)
        return say.waiting_costs_more_than_it_gains(in_every_case=never_pays)

    def cases_agree(self) -> Statement:
        return every_case_agrees_for_now(best=None)

    def figures(self, advice: Advice) -> Iterable[Statement]:
        return self.outlook.figures()

    def cost_after_failure(self, advice: Advice) -> Statement:
        return say.cost_of_the_best_rule(cost=long_run_cost(self._policy))

    def how_the_time_is_chosen(self, advice: Advice, case: Case) -> Statement:
        return say.how_the_long_run_chooses(case=case)

    def beside_fixed_delays(self) -> Iterator[Statement]:
        policy, cost = self._policy, long_run_cost(self._policy)
        yield say.long_run_cost_of_plan(
            plan=plan_of(policy), cost=cost, inspect_every=self.inspect_every, time_unit=policy.system.time_unit
        )
        if policy.system.now and not policy.system.has_failed:
            yield say.rows_are_not_comparable()
        yield say.rows_are_fixed_delays(leave_out_discount=bool(cost.discount_rate))
        if not policy.stopping.sees_failures:
            yield say.do_not_inspect()
        yield from inspection_advice(policy)
        yield from caveats(policy, policy.stopping.error(policy.extremes), in_brief=True)
