"""The planner that makes the present cycle cheapest: the one-cycle and renewal criteria, under any rule."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from robustrel.core.arrays import Bools, Floats
from robustrel.core.interval import Interval
from robustrel.maintenance.choices import Criterion
from robustrel.maintenance.costs import rate_after_failure, unused_costs
from robustrel.maintenance.one_cycle.optimum import Optimum
from robustrel.maintenance.one_cycle.pricing import Pricing, pricing_of
from robustrel.maintenance.one_cycle.screen import can_wait, later_is_cheaper
from robustrel.maintenance.planners.protocol import Advice, Explanation, Planner, when_to_replace
from robustrel.maintenance.terms import action_for
from robustrel.maintenance.wear import is_series
from robustrel.results.statement import Statement
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.system import System, forecast_of
from robustrel.wording import advice as say
from robustrel.wording.numbers import money_rate


@dataclass(frozen=True, eq=False)
class CyclePlanner(Planner):
    """Picks one delay by a `rule`, from the cost of the cycle since start-up."""

    rule: type[Optimum]

    counts_from_start_up = True

    @cached_property
    def forecast(self) -> Forecast:
        """See `Planner`."""
        forecast = forecast_of(self.system, learning=self.learning)
        return forecast.sketch if self.terms.is_sketched else forecast

    @cached_property
    def _optimum(self) -> Optimum:
        return self.rule(self.forecast, self.terms)

    @property
    def delay(self) -> float:
        """See `Planner`."""
        return self._optimum.delay

    @property
    def uncapped_delay(self) -> float:
        """See `Planner`."""
        return self._optimum.uncapped_delay

    @property
    def limit(self) -> float:
        """See `Planner`."""
        return self._optimum.limit

    @property
    def admissible(self) -> Interval:
        """See `Planner`."""
        return self._optimum.admissible

    @property
    def cost_rate(self) -> Interval:
        """See `Planner`."""
        if self.system.has_failed:
            return rate_after_failure(self.terms.costs, self.system.now)
        return self._optimum.cost_rate

    @property
    def explanation(self) -> Explanation:
        """See `Planner`."""
        return CycleExplanation()

    def can_wait(self, nows: Floats, gaps: Floats) -> Bools:
        """See `Planner`."""
        return can_wait(self.forecast, self.terms, nows, gaps, self.rule.end_that_decides)

    def later_is_cheaper(self, nows: Floats, gaps: Floats) -> Bools:
        """See `Planner`."""
        return later_is_cheaper(self.forecast, self.terms, nows, gaps, self.rule.end_that_decides)

    def fixed_delay_pricing(self) -> Pricing:
        """See `Planner`."""
        return pricing_of(self.forecast, self.terms.costs, self.terms.criterion)

    def unused_costs(self) -> list[Statement]:
        """See `Planner`."""
        return unused_costs(self.terms.costs, discounts=False)


class CycleExplanation(Explanation):
    """The words for advice that is one delay."""

    def is_unanimous(self, advice: Advice) -> bool:
        """See `Explanation`."""
        return all(action_for(delay, advice.step) == advice.action for delay in advice.admissible)

    def what_to_do(self, advice: Advice) -> Statement:
        """See `Explanation`."""
        return when_to_replace(advice)

    def cases_agree(self) -> Statement:
        """See `Explanation`."""
        return say.every_case_gives_this_advice()

    def figures(self, advice: Advice) -> Iterator[Statement]:
        """See `Explanation`."""
        low, high = advice.cost_rate
        is_planned = math.isfinite(advice.delay)
        if math.isfinite(low):
            cost = money_rate(advice.cost_rate, advice.time_unit)
            fact = say.cost_of_this_cycle(cost=cost, ends_in="replacement" if is_planned else "running to failure")
            # Where replacing is no remedy, its cost is not that of any advice.
            yield fact if advice.is_remedy else replace(fact, role="detail")
        if math.isinf(high) and advice.now + advice.delay:
            yield say.cycle_cost_is_infinite(in_every_case=math.isinf(low))
            if is_planned and not advice.is_capped:
                yield say.best_time_exists_anyway()

    def cost_after_failure(self, advice: Advice) -> Statement:
        """See `Explanation`."""
        return say.cost_of_this_cycle(cost=money_rate(advice.cost_rate, advice.time_unit), ends_in="failure")

    def how_the_time_is_chosen(self, advice: Advice, case: say.Case) -> Statement:
        """See `Explanation`."""
        return say.how_the_time_is_chosen(criterion=advice.criterion, case=case)

    def why_replace_without_wear(self, system: System, criterion: Criterion) -> list[Statement]:
        """See `Explanation`."""
        if is_series(system):
            return [say.new_system_is_no_better()]
        return [say.replacing_only_restores_redundancy(is_one_cycle=criterion == "one-cycle", is_new=not system.now)]
