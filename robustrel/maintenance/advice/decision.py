"""Replace now, or wait?"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from robustrel.core.interval import Interval
from robustrel.maintenance.advice.cost_band import CostBand
from robustrel.maintenance.advice.qualification import Successor, remedy_for
from robustrel.maintenance.assumed import cost_assumptions
from robustrel.maintenance.choices import Action, Criterion, Inspections, Rule
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.outlook import Outlook, Savings
from robustrel.maintenance.long_run.second_opinion import SecondOpinion, with_differences
from robustrel.maintenance.long_run.triggers import Trigger
from robustrel.maintenance.planners.choice import planner_of
from robustrel.maintenance.planners.cycle import CycleExplanation
from robustrel.maintenance.planners.protocol import Advice, Explanation, Planner
from robustrel.maintenance.terms import action_for, comes_before, terms_of
from robustrel.maintenance.wear import nothing_wears
from robustrel.results.result import Result, plain
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.results.table import Cell, Table
from robustrel.system.system import System
from robustrel.wording import advice as say
from robustrel.wording import long_run as say_long_run
from robustrel.wording.advice import Qualification
from robustrel.wording.long_run import Omission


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
    _explanation: Explanation = field(default_factory=CycleExplanation, compare=False)
    _second: SecondOpinion | None = field(default=None, compare=False)
    _has_cap: bool = False
    _cap_binds: bool = False
    """Whether the best delay on cost alone lies beyond the cap on risk."""
    _costs: Costs | None = field(default=None, compare=False)
    _assumed: Callable[[], tuple[Statement, ...]] = field(default=tuple, compare=False)
    """A function, since a policy makes many decisions whose words nobody reads."""

    @property
    def _outlook(self) -> Outlook | None:
        return None if self.has_failed else self._explanation.outlook

    @property
    def _gist(self) -> Advice:
        """The values that the planner's explanation puts into words."""
        return Advice(
            action=self.action,
            delay=self.delay,
            cost_rate=self.cost_rate,
            admissible=self.admissible_delays,
            now=self.now,
            step=self.step,
            rule=self.rule,
            criterion=self.criterion,
            time_unit=self.time_unit,
            is_precise=self.is_precise,
            is_remedy=not self.qualification,
            has_cap=self._has_cap,
            is_capped=is_capped(self),
            lies_at_cap=self.limited_by_risk,
            has_resolution=bool(self._resolution),
        )

    @property
    def long_run_cost_rate(self) -> Interval | None:
        """Under the long-run criterion, the range over the priors of the least cost per unit of time."""
        return self._explanation.long_run_cost_rate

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
        return bool(self._outlook and self._outlook.policy.is_overdue)

    @property
    def inspections_pay(self) -> bool | None:
        """With `inspect_every`, whether inspecting is cheaper than the best fixed age and than running to failure."""
        return self._outlook.policy.inspections_pay if self._outlook else None

    @property
    def uninspected_cost_rate(self) -> Interval | None:
        """With `inspect_every`, the long-run cost rate of the best plan that has no inspections."""
        return self._outlook.policy.uninspected_cost_rate if self._outlook else None

    @property
    def savings(self) -> Savings | None:
        """Under the long-run criterion, the savings against `run_to_failure` and the `fixed_age` that is `best_age`.

        Each is a pair: at the low and at the high end of the cost rate.
        """
        return self._outlook.savings if self._outlook else None

    @property
    def unanimous(self) -> bool:
        """Whether every prior in the sets calls for the same action."""
        return self._explanation.is_unanimous(self._gist)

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
        more = self._explanation.further_keys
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
        facts += self._explanation.figures(self._gist)
        if not self._second:
            return facts
        is_stated = self._second.terms.criterion_is_stated
        return with_differences(facts, self._second.differences, criterion_is_stated=is_stated)

    def _what_to_do(self) -> Statement:
        if self.qualification:
            wait = say.wait_of(self.delay, self.time_unit)
            return replace(remedy_for(self.qualification, self.step, wait), role="answer")
        return self._explanation.what_to_do(self._gist)

    def _agreement(self) -> list[Statement]:
        """Whether the priors of the sets call for the same action, and at the same time."""
        low, high = self.admissible_delays
        if f"{low:.3g}" == f"{high:.3g}" and self.unanimous:
            # The cap follows the worst prior, so delays that it makes equal show no agreement.
            if is_capped(self) or self.qualification:
                return []
            return [self._explanation.cases_agree()]
        best = say.BestWaits(self.admissible_delays, self.time_unit, self._has_cap)
        if self.qualification:
            return [say.best_time_to_replace_varies(best=best)]
        if self.unanimous:
            return [say.every_case_agrees_for_now(best=best)]
        return [say.cases_disagree_on_replacing(best=best, case=self._gist.deciding_case)]

    def _background(self) -> Iterator[Statement]:
        """Details that are no part of the advice: how the time was chosen, and at what prices."""
        if self.has_failed:
            yield replace(self._explanation.cost_after_failure(self._gist), role="detail")
        else:
            yield from self._explanation.how_it_chooses(self._gist)
        if self._costs:
            yield say.prices_of_replacing(preventive=self._costs.preventive, corrective=self._costs.corrective)


def is_capped(decision: Decision) -> bool:
    """Whether cost alone would wait longer. The best delay within the cap need not be at the cap."""
    return decision.limited_by_risk or decision._cap_binds  # noqa: SLF001


def has_rule_for_failures(decision: Decision) -> bool:
    """Whether the advice also says when to replace after further failures, and is not a delay alone."""
    return decision._explanation.outlook is not None  # noqa: SLF001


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
    terms = successor.terms
    planner = planner_of(system, terms, learning=learning)
    forecast, explanation = planner.forecast, planner.explanation
    has_failed, limited, cap_binds = not forecast.structure.works(), False, False
    qualification, caveats = None, list[Statement]()
    if has_failed:
        delay, cost, admissible = 0.0, planner.cost_rate, Interval(0.0, 0.0)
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
        if nothing_wears(forecast) and math.isfinite(delay) and not (limited or cap_binds or qualification):
            caveats += explanation.why_replace_without_wear(system, terms.criterion)
    if comes_before(delay, step) and qualification != "cap_unreachable" and successor.misses_cap:
        caveats.append(remedy_for("cap_unreachable", terms.step))
    action = "replace" if has_failed else action_of(planner, step)
    # What suits this cycle need not suit those that follow.
    is_compared = planner.counts_from_start_up and not has_failed
    second = SecondOpinion(system, terms, learning, step, delay) if is_compared else None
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
        _caveats=(*caveats, *planner.unused_costs()),
        _resolution=terms.resolution,
        inspect_every=explanation.inspect_every,
        _explanation=explanation,
        _second=second,
        _has_cap=terms.max_risk is not None,
        _cap_binds=cap_binds,
        _costs=terms.costs,
        _assumed=partial(cost_assumptions, system),
    )


def action_of(planner: Planner, step: float | None) -> Action:
    """The action for a planner's delay. A system that no age condemns is still watched if further failures could."""
    if math.isinf(planner.delay) and planner.failures_can_make_it_due:
        return "continue"
    return action_for(planner.delay, step)


def with_qualifications(table: Table, qualifications: Sequence[Qualification | None]) -> Table:
    """The table with a last column for its rows' qualifications, if there are any."""
    if not any(qualifications):
        return table
    rows = [[*row, each or ""] for row, each in zip(table.rows, qualifications, strict=True)]
    return replace(table, columns=[*table.columns, "qualification"], rows=rows)
