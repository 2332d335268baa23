"""The policy to pin on a wall: which further failures would call for a replacement, when, and what that saves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from robustrel.core.interval import Interval
from robustrel.maintenance.long_run.policy import SAME_COST, LongRunPolicy
from robustrel.maintenance.long_run.threshold import best_fixed_ages, fixed_ages
from robustrel.maintenance.long_run.triggers import Trigger, Triggers, triggers_of
from robustrel.results.statement import Statement
from robustrel.wording import long_run as say
from robustrel.wording.numbers import MoneyRate, money_rate

_MOST_CONDITIONS_SAID = 8
_UNLIKELY = 0.01


@dataclass(frozen=True)
class Savings:
    """What the best rule saves per unit of time, under the priors with the least and with the greatest cost rate."""

    run_to_failure: tuple[float, float]
    fixed_age: tuple[float, float]
    best_age: tuple[float, float]
    """The best fixed ages; infinite where none beats running to failure."""


class Outlook:
    """What goes with a long-run decision. Each part is worked out when it is first asked for."""

    def __init__(self, policy: LongRunPolicy) -> None:
        self.policy, self._unit = policy, policy.system.time_unit

    @cached_property
    def triggers(self) -> Triggers:
        """The further failures that would shorten the wait."""
        return triggers_of(self.policy)

    @cached_property
    def savings(self) -> Savings:
        """What the best rule saves against policies that need no watching and no inspections."""
        policy = self.policy
        times, rates = fixed_ages(policy.design, policy.terms.costs, policy.extremes)
        best, never, fixed = policy.stopping.least(policy.extremes), rates[:, -1], rates.min(axis=1)
        ages = best_fixed_ages(times, rates)[0]
        # A difference within the error of the two methods is none.
        noise = (SAME_COST + 2 * self.error) * best
        saved = [np.where(np.abs(other - best) < noise, 0, other - best).tolist() for other in (never, fixed)]
        return Savings(*((low, high) for low, high in (*saved, ages.tolist())))

    @cached_property
    def error(self) -> float:
        """The relative standard error of the cost rate, if the states were sampled."""
        return self.policy.stopping.error(self.policy.extremes)

    def rule(self) -> Iterator[Statement]:
        """What would call for a replacement before the planned one, and when to decide again."""
        (triggers, omit), policy = self.triggers, self.policy
        if policy.is_overdue:
            yield say.overdue_between_inspections()
        if triggers:
            conditions = tuple(map(self._condition, triggers))
            said, rest = conditions[:_MOST_CONDITIONS_SAID], conditions[_MOST_CONDITIONS_SAID:]
            is_earlier = math.isfinite(policy.delay)
            yield say.replace_on_failures(conditions=said, more=len(rest), is_earlier=is_earlier, time_unit=self._unit)
        if omit:
            yield say.rule_is_incomplete(omits=omit)
        elif math.isinf(policy.delay) and not triggers:
            yield say.failures_change_the_estimates()
        if triggers and (cut := (*(each for each in said if len(each.failures) > say.MOST_SETS_NAMED), *rest)):
            yield say.rest_of_the_rule(conditions=cut, time_unit=self._unit)
        if math.isfinite(policy.delay) and policy.stopping.sees_failures and self._chance_of_no_failure < _UNLIKELY:
            yield say.something_likely_fails_first()

    def _condition(self, trigger: Trigger) -> say.RuleLine:
        """A trigger without its first age, if it already holds at the first moment at which one can replace."""
        now, interval = self.policy.system.now, self.policy.stopping.interval
        at_once = trigger.age <= now or trigger.age < now + (interval or 0) * (1 - 1e-9) or trigger.age == interval
        return say.RuleLine(trigger.failures, None if at_once else trigger.age, _finite(trigger.until))

    @property
    def _chance_of_no_failure(self) -> float:
        """That no component fails during the wait, at the estimated rates of the cheapest case."""
        policy, case = self.policy, self.policy.case
        cumulative = policy.design.of_units(policy.extremes[:1], case.ages, np.array([0, policy.delay]))[0]
        return math.exp(-np.diff(cumulative)[~case.down].sum())

    def figures(self) -> Iterator[Statement]:
        """What the rule costs and saves, and what those figures rest on."""
        policy = self.policy
        if not _only_inspections_are_extra(policy):
            yield say.cost_of_the_best_rule(cost=long_run_cost(policy))
            yield from self._comparisons()
        yield from inspection_advice(policy)
        if policy.terms.max_risk:
            yield say.figures_leave_out_the_cap()
        yield from caveats(policy, self.error)

    def _comparisons(self) -> Iterator[Statement]:
        savings = self.savings
        saving, share = self._as_money_and_share(savings.run_to_failure)
        # A rule that runs to failure is not compared with itself.
        if any(share) or math.isfinite(self.policy.delay) or self.policy.failures_matter:
            yield say.saving_against_running_to_failure(saving=saving, share=share)
        ages = say.BestAges(_finite(savings.best_age[0]), _finite(savings.best_age[1]), self._unit)
        if all(map(math.isinf, savings.best_age)):
            yield say.no_fixed_age_pays()
        elif self.policy.stopping.sees_failures:
            saving, share = self._as_money_and_share(savings.fixed_age)
            yield say.saving_against_a_fixed_age(saving=saving, share=share, ages=ages)
        else:
            yield say.rule_is_a_fixed_age(ages=ages)

    def _as_money_and_share(self, savings: tuple[float, float]) -> tuple[MoneyRate, Interval]:
        """A saving in the cheapest and the costliest case, also as a share of what the other policy costs there."""
        others = np.add(self.policy.cost_rate, savings)
        shares = np.divide(savings, others, out=np.zeros(2), where=others > 0)
        return money_rate(Interval(*sorted(savings)), self._unit), Interval(*sorted(shares.tolist()))


def _finite(age: float) -> float | None:
    return age if math.isfinite(age) else None


def long_run_cost(policy: LongRunPolicy) -> say.LongRunCost:
    """What the best rule costs, for a statement."""
    return say.LongRunCost(money_rate(policy.cost_rate, policy.system.time_unit), policy.terms.costs.discount_rate)


def inspection_advice(policy: LongRunPolicy) -> list[Statement]:
    """What to say of inspections at a given interval that cost more than they save."""
    interval, without = policy.stopping.interval, policy.uninspected_cost_rate
    if policy.inspections_pay or not (interval and without):
        return []
    unit, rate = policy.system.time_unit, policy.cost_rate
    if _only_inspections_are_extra(policy):
        extra = Interval(*sorted([rate.low - without.low, rate.high - without.high]))
        return [
            say.inspections_only_add_cost(
                without=say.LongRunCost(money_rate(without, unit), policy.terms.costs.discount_rate),
                inspected=money_rate(rate, unit),
                extra=money_rate(extra, unit),
                inspect_every=interval,
                time_unit=unit,
            )
        ]
    case: Literal["only", "worst", "best"] = "only" if rate.is_point else "worst" if policy.soonest else "best"
    return [
        say.inspections_do_not_pay(without=money_rate(without, unit), case=case, inspect_every=interval, time_unit=unit)
    ]


def _only_inspections_are_extra(policy: LongRunPolicy) -> bool:
    """Whether the system runs to failure, with inspections or without, and they add to the cost."""
    without = policy.uninspected_cost_rate
    if not (policy.stopping.interval and without) or math.isfinite(policy.delay) or policy.failures_matter:
        return False
    dearer = all(own > (1 + SAME_COST) * other for own, other in zip(policy.cost_rate, without, strict=True))
    return dearer and _plan_without_inspections(policy) == "run to failure"


def plan_of(policy: LongRunPolicy) -> say.Plan:
    """The kind of rule whose cost the policy gives."""
    return "on condition" if policy.stopping.sees_failures else _plan_without_inspections(policy)


def _plan_without_inspections(policy: LongRunPolicy) -> say.Plan:
    ages = best_fixed_ages(*fixed_ages(policy.design, policy.terms.costs, policy.extremes))[0]
    if np.isinf(ages).all():
        return "run to failure"
    return "fixed age or run to failure" if np.isinf(ages).any() else "fixed age"


def caveats(policy: LongRunPolicy, error: float, *, in_brief: bool = False) -> Iterator[Statement]:
    """What long-run figures rest on. `error` is the cost rate's relative standard error, if it was sampled.

    `in_brief` makes a detail of what the ends of that rate mean, for answers that also have a table to show.
    """
    design, stopping = policy.design, policy.stopping
    if any(kind.law.posterior.learns for kind in design.kinds):
        yield say.estimated_rates_are_taken_as_true()
    if not policy.cost_rate.is_point:
        yield replace(say.each_end_has_its_own_rule(), role="detail" if in_brief else "reason")
    if error:
        yield say.long_run_cost_is_sampled(relative_standard_error=error)
    if design.hazards_fall and stopping.sees_failures and not stopping.is_small:
        yield say.rule_may_not_be_the_best()
    if design.on_demand.any():
        yield say.demand_failures_are_seen()
    if policy.terms.costs.inspection and not policy.terms.inspect_every:
        yield say.watching_is_free()
