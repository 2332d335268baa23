"""Replace now, or wait?"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, TypeAlias

from robustrel.core.interval import Interval
from robustrel.maintenance.advice.cost_band import CostBand
from robustrel.maintenance.advice.planning import AnyPlanner, planner_of
from robustrel.maintenance.advice.qualification import Successor, is_series, nothing_wears, remedy_for
from robustrel.maintenance.choices import Criterion, Inspections, Rule
from robustrel.maintenance.costs import Costs, rate_after_failure, unused_costs
from robustrel.maintenance.long_run.outlook import Outlook, Savings
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.long_run.second_opinion import SecondOpinion, with_differences
from robustrel.maintenance.long_run.triggers import Trigger
from robustrel.maintenance.one_cycle.planner import comes_before, terms_of
from robustrel.results.result import Result, plain
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.results.table import Cell, Table
from robustrel.system.system import System, assumptions_of, forecast_of
from robustrel.wording import advice as say
from robustrel.wording import long_run as say_long_run
from robustrel.wording.advice import Qualification
from robustrel.wording.long_run import Omission
from robustrel.wording.numbers import money_rate

Action: TypeAlias = Literal["replace", "continue", "run_to_failure"]

_LONG_RUN_KEYS = (
    *("long_run_cost_rate", "inspect_every", "overdue", "inspections_pay", "uninspected_cost_rate"),
    *("triggers", "triggers_omit", "savings"),
)
_CASE_OF_RULE: dict[Rule, Literal["worst", "best", "regret"]] = {
    "minimax": "worst",
    "minimin": "best",
    "regret": "regret",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(Result):
    """What to do, and when.

    Attributes
    ----------
    action : {"replace", "continue", "run_to_failure"}
        What to do now.
    delay : float
        The best delay τ*, counted from now; infinite for running to failure. In the long run it is the wait if
        nothing else fails, and is also infinite if only a further failure can call for a replacement.
    cost_rate : Interval
        The bounds on the cost rate at that delay; in the long run, `long_run_cost_rate`.
    admissible_delays : Interval
        The span of the best delays of all priors in the sets.
    now : float
        The time since start-up.
    step : float or None
        The time until the next evaluation.
    rule, criterion : str
        As given to `decide`.
    limited_by_risk : bool
        Whether the delay lies at the cap on risk, where cost alone would wait longer.
    has_failed : bool
        Whether the system has already failed.
    is_precise : bool
        Whether there is a single prior.
    nothing_wears : bool
        Whether no working unit's hazard can rise with its age.
    time_unit : str
        A label for tables and plots.
    qualification : {"cap_unreachable", "step_too_long", "already_new", "no_wear"} or None
        Set where the action is "replace" but replacing is not the remedy; `sentences` says what is.
    inspect_every : float or None
        The interval between inspections, as given or as found best; None if it is best not to inspect.
    """

    action: Action
    delay: float
    cost_rate: Interval
    admissible_delays: Interval
    now: float
    step: float | None
    rule: Rule
    criterion: Criterion
    limited_by_risk: bool = False
    has_failed: bool = False
    is_precise: bool = False
    nothing_wears: bool = False
    time_unit: str = ""
    qualification: Qualification | None = None
    _caveats: tuple[Statement, ...] = ()
    _resolution: float | None = None
    inspect_every: float | None = None
    _outlook: Outlook | None = field(default=None, compare=False)
    _second: SecondOpinion | None = field(default=None, compare=False)
    _has_cap: bool = False
    _cap_binds: bool = False
    """Whether the best delay on cost alone lies beyond the cap on risk."""
    _costs: Costs | None = field(default=None, compare=False)
    _assumed: Callable[[], tuple[Statement, ...]] = field(default=tuple, compare=False)
    """A function, since a policy makes many decisions whose words nobody reads."""

    @property
    def long_run_cost_rate(self) -> Interval | None:
        """Under the long-run criterion, the range over the priors of the least cost per unit of time."""
        return self.cost_rate if self.criterion == "long-run" else None

    @property
    def triggers(self) -> tuple[Trigger, ...]:
        """Under the long-run criterion, sets of further `failures`, and from what `age` and `until` when to replace."""
        return self._outlook.triggers.listed if self._outlook else ()

    @property
    def triggers_omit(self) -> Omission | None:
        """What `triggers` leaves out, such as "triples"; None if it and `delay` are the whole rule."""
        return self._outlook.triggers.omit if self._outlook else None

    @property
    def overdue(self) -> bool:
        """With `inspect_every`, whether the system waits only because no inspection falls now."""
        return bool(self._outlook and self._outlook.planner.is_overdue)

    @property
    def inspections_pay(self) -> bool | None:
        """With `inspect_every`, whether inspecting is cheaper than the best fixed age and than running to failure."""
        return self._outlook.planner.inspections_pay if self._outlook else None

    @property
    def uninspected_cost_rate(self) -> Interval | None:
        """With `inspect_every`, the long-run cost rate of the best plan that has no inspections."""
        return self._outlook.planner.uninspected_cost_rate if self._outlook else None

    @property
    def savings(self) -> Savings | None:
        """Under the long-run criterion, the savings against `run_to_failure` and the `fixed_age` that is `best_age`.

        Each is a pair: at the low and at the high end of the cost rate.
        """
        return self._outlook.savings if self._outlook else None

    @property
    def unanimous(self) -> bool:
        """Whether every prior in the sets calls for the same action."""
        if self.criterion == "long-run":
            return len({comes_before(delay, self.step) for delay in self.admissible_delays}) == 1
        return all(action_for(delay, self.step) == self.action for delay in self.admissible_delays)

    @property
    def sentences(self) -> list[str]:
        """The advice in plain words: first what to do, then whether the priors agree, then any caveat."""
        return texts(self._advice())

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel decide --json`.
        """
        names = ("action", "delay", "cost_rate", "admissible_delays", "unanimous", "now", "rule", "criterion")
        more = _LONG_RUN_KEYS if self.criterion == "long-run" else ()
        other = self._second.to_dict() if self._second else {}
        found = {name: plain(getattr(self, name)) for name in (*names, "limited_by_risk", *more)} | other
        found |= {"system_failed": self.has_failed, "qualification": self.qualification}
        return self._with_facts(found | {"text": paragraph(self._advice())})

    def _table(self) -> Table:
        row: list[Cell] = [self.action, self.delay, self.cost_rate, self.admissible_delays]
        title = f"Decision ({self.rule} rule, {self.criterion} criterion)"
        table = Table(title, ["action", "delay", "cost_rate", "admissible_delays"], [row])
        return with_qualifications(table, [self.qualification])

    def _tables_for_people(self) -> Sequence[Table]:
        return []

    def _facts(self) -> Iterator[Statement]:
        yield from self._advice()
        yield from self._background()
        yield from self._assumed()

    def _advice(self) -> list[Statement]:
        """What to do, what would change that, and what it costs."""
        if self.has_failed:
            return [say.replace_failed_system(), *self._caveats]
        facts = [self._what_to_do()]
        if is_uninspected(self):
            facts.append(say_long_run.do_not_inspect())
        if self._outlook and self.action == "continue":
            facts += self._outlook.rule()
        if not self.is_precise:
            facts += self._agreement()
        if is_capped(self) and not self.qualification:
            facts.append(say.cap_sets_the_time())
        facts += self._caveats
        facts += self._outlook.figures() if self._outlook else self._cost_of_this_cycle()
        if not self._second:
            return facts
        is_stated = self._second.terms.criterion_is_stated
        return with_differences(facts, self._second.differences, criterion_is_stated=is_stated)

    def _what_to_do(self) -> Statement:
        wait = say.wait_of(self.delay, self.time_unit)
        if self.qualification:
            return replace(remedy_for(self.qualification, self.step, wait), role="answer")
        if self.criterion == "long-run" and not self.limited_by_risk:
            return self._what_to_do_in_the_long_run(wait)
        # What holds under the rule need not hold under every prior.
        case: say.Case = "only" if self.is_precise or self.admissible_delays.is_point else _CASE_OF_RULE[self.rule]
        if self.action == "run_to_failure":
            return say.no_replacement_lowers_cost(case=case)
        if self.action == "continue":
            return say.plan_to_replace(wait=wait)
        if self.delay:
            return say.best_moment_is_too_near(wait=wait)
        if self.limited_by_risk:
            return say.waiting_is_too_risky()
        if limit := self._limit_on_waiting:
            return say.no_allowed_wait_pays(limit=limit, case=case)
        return say.waiting_does_not_pay(case=case)

    def _what_to_do_in_the_long_run(self, wait: say.Wait) -> Statement:
        interval, sees_failures = self.inspect_every, not is_uninspected(self)
        if self.action == "run_to_failure":
            if sees_failures:
                return say_long_run.nothing_makes_replacing_pay(stop_inspecting=bool(interval))
            return say_long_run.no_planned_replacement_pays()
        if math.isinf(self.delay):
            return say_long_run.age_never_calls_for_replacing(inspect_every=interval, time_unit=self.time_unit)
        if self.action == "continue":
            age = self.now + self.delay if self.now else None
            return say_long_run.replace_at_age(wait=wait, age=age, inspect_every=interval, sees_failures=sees_failures)
        if self.delay:
            return say_long_run.waiting_stops_paying_soon(wait=wait)
        if limit := self._limit_on_waiting:
            return say_long_run.no_allowed_wait_pays_in_the_long_run(limit=limit)
        # A cap can cut short the wait of a case in which waiting would pay.
        never_pays = self.is_precise or not (self.admissible_delays.high or self._has_cap)
        return say_long_run.waiting_costs_more_than_it_gains(in_every_case=never_pays)

    @property
    def _limit_on_waiting(self) -> Literal["cap on risk", "resolution"] | None:
        if is_capped(self):
            return "cap on risk"
        return "resolution" if self._resolution else None

    def _agreement(self) -> list[Statement]:
        """Whether the priors of the sets call for the same action, and at the same time."""
        low, high = self.admissible_delays
        if f"{low:.3g}" == f"{high:.3g}" and self.unanimous:
            # The cap follows the worst prior, so delays that it makes equal show no agreement.
            if is_capped(self) or self.qualification:
                return []
            if self.criterion == "long-run":
                return [say.every_case_agrees_for_now(best=None)]
            return [say.every_case_gives_this_advice()]
        best = say.BestWaits(self.admissible_delays, self.time_unit, self._has_cap)
        if self.qualification:
            return [say.best_time_to_replace_varies(best=best)]
        if self.unanimous:
            return [say.every_case_agrees_for_now(best=best)]
        return [say.cases_disagree_on_replacing(best=best, case=_CASE_OF_RULE[self.rule])]

    def _cost_of_this_cycle(self) -> Iterator[Statement]:
        low, high = self.cost_rate
        if math.isfinite(low):
            cost = money_rate(self.cost_rate, self.time_unit)
            is_planned = math.isfinite(self.delay)
            fact = say.cost_of_this_cycle(cost=cost, ends_in="replacement" if is_planned else "running to failure")
            # Where replacing is no remedy, its cost is not that of any advice.
            yield replace(fact, role="detail") if self.qualification else fact
        if math.isinf(high) and self.now + self.delay:
            yield say.cycle_cost_is_infinite(in_every_case=math.isinf(low))
            if math.isfinite(self.delay) and not is_capped(self):
                yield say.best_time_exists_anyway()

    def _background(self) -> Iterator[Statement]:
        """Details that are no part of the advice: how the time was chosen, and at what prices."""
        cost = money_rate(self.cost_rate, self.time_unit)
        compared = {"minimax": self.cost_rate.high, "minimin": self.cost_rate.low}.get(self.rule, 0)
        if self.has_failed and self.criterion == "long-run":
            discount_rate = self._costs.discount_rate if self._costs else 0
            fact = say_long_run.cost_of_the_best_rule(cost=say_long_run.LongRunCost(cost, discount_rate))
            yield replace(fact, role="detail")
        elif self.has_failed:
            yield replace(say.cost_of_this_cycle(cost=cost, ends_in="failure"), role="detail")
        elif math.isfinite(compared):  # infinite rates have no cheapest
            case: say.Case = "only" if self.is_precise else _CASE_OF_RULE[self.rule]
            yield say.how_the_time_is_chosen(criterion=self.criterion, case=case)
        if self._costs:
            yield say.prices_of_replacing(preventive=self._costs.preventive, corrective=self._costs.corrective)


def is_capped(decision: Decision) -> bool:
    """Whether cost alone would wait longer. The best delay within the cap need not be at the cap."""
    return decision.limited_by_risk or decision._cap_binds  # noqa: SLF001


def is_uninspected(answer: Decision | CostBand) -> bool:
    """Whether the best interval between inspections was asked for, and it is best not to inspect at all."""
    return answer.inspections_pay is False and not answer.inspect_every


def decide(
    system: System,
    costs: Costs | None,
    *,
    step: float | None = None,
    rule: Rule = "minimax",
    criterion: Criterion | None = None,
    max_risk: float | None = None,
    resolution: float | None = None,
    inspect_every: Inspections = None,
) -> Decision:
    """When to replace the whole system.

    Parameters
    ----------
    system : System
        The system, with its history.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
    step : float, optional
        The time until the next evaluation. The action is "replace" if the best delay is shorter.
    rule : {"minimax", "minimin", "regret"}
        Minimise the upper cost rate, the lower, or the worst excess over each prior's own optimum.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    max_risk : float, optional
        A cap on the upper probability of failing before the replacement.
    resolution : float, optional
        Allow only delays that are multiples of this.
    inspect_every : float or "best", optional
        For the long-run criterion: failed components are seen, and replacements made, only at multiples of this age.
        "best" finds the interval, or that it is cheaper not to inspect at all.

    Returns
    -------
    Decision
        The action, the best delay and its cost rate.

    References
    ----------
    Walter and Flapper (2017), "Condition-based maintenance for complex systems based on current component status and
    Bayesian updating of component reliability", sections 5.2 and 5.3, for a single prior. The rules over a prior set
    are ours.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> decision = decide(model.system, model.costs, step=0.1)
    >>> decision.action, round(decision.delay, 4)
    ('replace', 0.0169)
    >>> decide(model.system.as_new().observe(1), model.costs, criterion="long-run").action
    'continue'
    """
    terms = terms_of(costs, rule, criterion, max_risk, resolution, step, inspect_every)
    return decision_of(system, Successor(system, terms), terms.step)


def decision_of(system: System, successor: Successor, step: float | None, *, learning: bool = True) -> Decision:
    """The decision on the successor's terms, with `step` left until the next evaluation."""
    terms, forecast = successor.terms, forecast_of(system, learning=learning)
    has_failed, limited, cap_binds = not forecast.structure.works(), False, False
    qualification, caveats = None, list[Statement]()
    planner = None if has_failed and terms.criterion != "long-run" else planner_of(system, terms, learning=learning)
    long_run = planner if isinstance(planner, LongRunPlanner) else None
    if has_failed or not planner:
        delay, admissible = 0.0, Interval(0.0, 0.0)
        cost = planner.cost_rate if planner else rate_after_failure(terms.costs, forecast.now)
    else:
        delay, cost, admissible = planner.delay, planner.cost_rate, planner.admissible
        limited = delay + (terms.resolution or 0) >= planner.limit and planner.uncapped_delay > delay
        cap_binds = planner.uncapped_delay > planner.limit
        qualification = successor.qualification(system, planner, step)
        if qualification == "cap_unreachable" and successor.limit:
            new = successor.limit if system.now else None
            caveats.append(
                say.when_the_cap_is_reached(this_system=planner.limit, new_system=new, time_unit=system.time_unit)
            )
        if nothing_wears(forecast) and math.isfinite(delay) and not (limited or cap_binds or qualification or long_run):
            caveats.append(_why_replace_without_wear(system, terms.criterion))
    if comes_before(delay, step) and qualification != "cap_unreachable" and successor.misses_cap:
        caveats.append(remedy_for("cap_unreachable", terms.step))
    action = "replace" if has_failed or not planner else action_of(planner, step)
    second = None if has_failed or long_run else SecondOpinion(system, terms, learning, step, delay)
    return Decision(
        action=action,
        delay=delay,
        cost_rate=cost,
        admissible_delays=admissible,
        now=forecast.now,
        step=step,
        rule=terms.rule,
        criterion=terms.criterion,
        limited_by_risk=limited,
        has_failed=has_failed,
        is_precise=forecast.is_precise,
        nothing_wears=nothing_wears(forecast),
        time_unit=system.time_unit,
        qualification=qualification,
        _caveats=(*caveats, *unused_costs(terms.costs, terms.criterion)),
        _resolution=terms.resolution,
        inspect_every=long_run.stopping.interval if long_run else None,
        _outlook=Outlook(long_run) if long_run and not has_failed else None,
        _second=second,
        _has_cap=terms.max_risk is not None,
        _cap_binds=cap_binds,
        _costs=terms.costs,
        _assumed=partial(assumptions_of, system),
    )


def action_for(delay: float, step: float | None) -> Action:
    """Replace if the best moment comes before the next evaluation."""
    if math.isinf(delay):
        return "run_to_failure"
    return "replace" if comes_before(delay, step) else "continue"


def action_of(planner: AnyPlanner, step: float | None) -> Action:
    """The action for a planner's delay. A system that no age condemns is still watched if further failures could."""
    if isinstance(planner, LongRunPlanner) and math.isinf(planner.delay) and planner.failures_matter:
        return "continue"
    return action_for(planner.delay, step)


def with_qualifications(table: Table, qualifications: Sequence[Qualification | None]) -> Table:
    """The table with a last column for its rows' qualifications, if there are any."""
    if not any(qualifications):
        return table
    rows = [[*row, each or ""] for row, each in zip(table.rows, qualifications, strict=True)]
    return replace(table, columns=[*table.columns, "qualification"], rows=rows)


def _why_replace_without_wear(system: System, criterion: Criterion) -> Statement:
    """Why a criterion that counts from start-up plans to replace a system in which nothing wears."""
    if is_series(system):
        return say.new_system_is_no_better()
    return say.replacing_only_restores_redundancy(is_one_cycle=criterion == "one-cycle", is_new=not system.now)
