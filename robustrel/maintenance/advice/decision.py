"""Replace now, or wait?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from robustrel.core.interval import Interval
from robustrel.maintenance.advice.cost_band import CostBand, infinite_note
from robustrel.maintenance.advice.planning import AnyPlanner, planner_of
from robustrel.maintenance.advice.qualification import Qualification, Successor, is_series, nothing_wears, reason
from robustrel.maintenance.choices import Criterion, Inspections, Rule
from robustrel.maintenance.costs import Costs, left_out, rate_after_failure
from robustrel.maintenance.long_run.outlook import DO_NOT_INSPECT, Outlook, Savings
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.long_run.second_opinion import SecondOpinion
from robustrel.maintenance.long_run.triggers import Omission, Trigger
from robustrel.maintenance.one_cycle.planner import comes_before, terms_of
from robustrel.results.result import Result, plain
from robustrel.results.table import Cell, Table
from robustrel.system.system import System, forecast_of
from robustrel.wording.numbers import span_text

Action: TypeAlias = Literal["replace", "continue", "run_to_failure"]

_DAYS = {"years": 365.25, "months": 30.4375, "weeks": 7}
_LONG_RUN_KEYS = (
    *("long_run_cost_rate", "inspect_every", "overdue", "inspections_pay", "uninspected_cost_rate"),
    *("triggers", "triggers_omit", "savings"),
)
_MINIMISED = {"minimax": "the worst-case cost rate", "minimin": "the best-case cost rate", "regret": "the worst regret"}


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
    _caveats: tuple[str, ...] = ()
    _resolution: float | None = None
    inspect_every: float | None = None
    _outlook: Outlook | None = field(default=None, compare=False)
    _second: SecondOpinion | None = field(default=None, compare=False)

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
        return bool(self._outlook and self._outlook.is_overdue)

    @property
    def inspections_pay(self) -> bool | None:
        """With `inspect_every`, whether inspecting is cheaper than the best fixed age and than running to failure."""
        return self._outlook.inspections_pay if self._outlook else None

    @property
    def uninspected_cost_rate(self) -> Interval | None:
        """With `inspect_every`, the long-run cost rate of the best plan that has no inspections."""
        return self._outlook.uninspected_cost_rate if self._outlook else None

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
        if self.has_failed:
            return ["Replace now: the system has already failed.", *self._caveats]
        said = [*self._opening, self._advice()]
        if is_uninspected(self):
            said.append(DO_NOT_INSPECT)
        if self._outlook and self.action == "continue":
            said += self._outlook.changes
        said += [] if self.is_precise else self._agreement()
        if is_capped(self) and not self.qualification:
            said.append("The cap on the risk of failure sets this time; cost alone would wait longer.")
        said += self._caveats
        if math.isinf(self.cost_rate.high) and self.now + self.delay:
            said.append(infinite_note(always=math.isinf(self.cost_rate.low)))
            if math.isfinite(self.delay) and not is_capped(self):
                said.append("The best delay still follows from where the rate stops falling.")
        if self._outlook:
            said += self._outlook.figures
        if self._second and not self._opening:
            said += self._second.sentences
        return said

    @property
    def _opening(self) -> list[str]:
        return self._second.opening if self._second else []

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
        return (
            {name: plain(getattr(self, name)) for name in (*names, "limited_by_risk", *more)}
            | other
            | {
                "system_failed": self.has_failed,
                "qualification": self.qualification,
                "text": " ".join(self.sentences),
            }
        )

    def _table(self) -> Table:
        row: list[Cell] = [self.action, self.delay, self.cost_rate, self.admissible_delays]
        title = f"Decision ({self.rule} rule, {self.criterion} criterion)"
        columns = ["action", "delay", "cost_rate", "admissible_delays"]
        table = Table(title, columns, [row], self.sentences, leading=len(self._opening))
        return qualified(table, [self.qualification])

    def _span(self, time: float) -> str:
        return span_text(time, self.time_unit)

    def _wait(self) -> str:
        wait = self._span(self.delay)
        if (days := self.delay * _DAYS.get(self.time_unit, math.inf)) < 60 and self.delay < 1:
            wait += f" (about {span_text(days, 'days', 2) if days >= 1 else span_text(24 * days, 'hours', 2)})"
        return wait

    def _advice(self) -> str:
        # What holds under the rule need not hold under every prior.
        alike = self.is_precise or self.admissible_delays.is_point
        minimised = "the cost rate" if alike else _MINIMISED[self.rule]
        if self.qualification == "step_too_long":
            return f"The best moment to replace is {self._wait()} away. {reason(self.qualification, self.step)}"
        if self.qualification:
            return reason(self.qualification, self.step)
        if self.criterion == "long-run" and not self.limited_by_risk:
            return self._long_run_advice()
        if self.action == "run_to_failure":
            return f"Run to failure: as things stand, no planned replacement lowers {minimised}."
        if self.action == "continue":
            return (
                f"Keep running, and plan to replace in {self._wait()} unless a component fails first; "
                "a later evaluation can move that time."
            )
        if self.delay:
            return f"Replace now: the best moment is {self._wait()} away, before the next evaluation."
        if self.limited_by_risk:
            return "Replace now: waiting is too risky."
        if is_capped(self) or self._resolution:
            allows = "the cap on risk" if is_capped(self) else "the resolution"
            return f"Replace now: no wait that {allows} allows lowers {minimised}."
        return "Replace now: waiting does not " + ("pay." if alike else f"lower {minimised}.")

    def _long_run_advice(self) -> str:
        every = f"inspect every {self._span(self.inspect_every)}" if self.inspect_every else ""
        unseen = is_uninspected(self)
        if self.action == "run_to_failure":
            if unseen:
                return "Run to failure: as things stand, no planned replacement pays."
            stop = ", and stop inspecting" if every else ""
            return f"Run to failure{stop}: as things stand, neither age nor further failures make a replacement pay."
        if math.isinf(self.delay):
            return (
                f"Keep running{every and f', and {every}'}: only further failures can call for a replacement, not age."
            )
        if self.action == "continue":
            age = f", at the age of {self._span(self.now + self.delay)}," * bool(self.now)
            condition = "if the system still works" if unseen else "if nothing else fails"
            return f"Keep running{every and f', {every}'}, and replace in {self._wait()}{age} {condition}."
        if self.delay:
            return f"Replace now: waiting stops paying in {self._wait()}, before the next evaluation."
        if is_capped(self) or self._resolution:
            return (
                f"Replace now: no wait that {'the cap on risk' if is_capped(self) else 'the resolution'} allows pays."
            )
        priors = "" if self.unanimous else "under some priors "
        return f"Replace now: {priors}waiting costs more than the time gained is worth."

    def _agreement(self) -> list[str]:
        low, high = self.admissible_delays
        if self._span(low) == self._span(high) and self.unanimous:
            # The cap follows the worst prior, so delays that it makes equal show no agreement.
            agreed = "Every prior in the set agrees" + " on what to do now" * (self.criterion == "long-run")
            return [] if is_capped(self) or self.qualification else [f"{agreed}."]
        digits = next((d for d in range(3, 12) if f"{low:.{d}g}" != f"{high:.{d}g}"), 12)
        first = span_text(low, self.time_unit, digits) if low else "now"
        never = "never" if self.criterion == "long-run" else "running to failure"
        last = never if math.isinf(high) else span_text(high, self.time_unit, digits)
        optima = f"own best delays{' within the cap' * is_capped(self)} run from {first} to {last}"
        if self.qualification:
            return [f"The priors' {optima}."]
        if self.unanimous:
            return [f"Every prior in the set agrees on what to do now; their {optima}."]
        return [f"The priors disagree: their {optima}, and the {self.rule} rule decides."]


class _CappedDecision(Decision):
    """A decision whose best delay on cost alone lies beyond the cap on risk."""


def is_capped(decision: Decision) -> bool:
    """Whether cost alone would wait longer. The best delay within the cap need not be at the cap."""
    return decision.limited_by_risk or isinstance(decision, _CappedDecision)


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
    qualification, caveats = None, []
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
            own, new = (span_text(limit, system.time_unit) for limit in (planner.limit, successor.limit))
            other = f", and a new one in {new}" if system.now else ""
            caveats.append(f"This system reaches the cap {f'in {own}' if planner.limit else 'at once'}{other}.")
        if nothing_wears(forecast) and math.isfinite(delay) and not (limited or cap_binds or qualification or long_run):
            caveats.append(
                reason("no_wear", step) if is_series(system) else _redundancy_note(system.now, terms.criterion)
            )
    if comes_before(delay, step) and qualification != "cap_unreachable" and successor.misses_cap:
        caveats.append(reason("cap_unreachable", terms.step))
    action = "replace" if has_failed or not planner else action_of(planner, step)
    second = None if has_failed or long_run else SecondOpinion(system, terms, learning, step, delay)
    return (_CappedDecision if cap_binds else Decision)(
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
        _caveats=(*caveats, *left_out(terms.costs, terms.criterion)),
        _resolution=terms.resolution,
        inspect_every=long_run.stopping.interval if long_run else None,
        _outlook=Outlook(long_run) if long_run and not has_failed else None,
        _second=second,
    )


def action_for(delay: float, step: float | None) -> Action:
    """Replace if the best moment comes before the next evaluation."""
    if math.isinf(delay):
        return "run_to_failure"
    return "replace" if comes_before(delay, step) else "continue"


def action_of(planner: AnyPlanner, step: float | None) -> Action:
    """The same, but in the long run a system that no age condemns is still watched if further failures could."""
    if isinstance(planner, LongRunPlanner) and math.isinf(planner.delay) and planner.failures_matter:
        return "continue"
    return action_for(planner.delay, step)


def qualified(table: Table, qualifications: Sequence[Qualification | None]) -> Table:
    """The table with a last column for its rows' qualifications, if there are any."""
    if not any(qualifications):
        return table
    rows = [[*row, each or ""] for row, each in zip(table.rows, qualifications, strict=True)]
    return replace(table, columns=[*table.columns, "qualification"], rows=rows)


def _redundancy_note(now: float, criterion: Criterion) -> str:
    note = "No working component wears out, so a replacement can only restore lost redundancy."
    if now:
        return f"{note} Both criteria count from start-up, and so can favour it where the long-run cost does not."
    if criterion == "one-cycle":
        return f"{note} The one-cycle criterion can favour it where the long-run cost does not: compare with renewal."
    return note
