"""What the policy would have done with a known history."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from robustrel.core.errors import RobustrelError
from robustrel.core.interval import Interval
from robustrel.maintenance.advice.decision import action_of, with_qualifications
from robustrel.maintenance.advice.qualification import remedy_for
from robustrel.maintenance.assumed import cost_assumptions
from robustrel.maintenance.choices import Action, Criterion, Rule
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.second_opinion import SAME_AGE, with_differences
from robustrel.maintenance.parallel import Progress
from robustrel.maintenance.planners.protocol import Planner
from robustrel.maintenance.simulation.effort import allowance, check_evaluations, evaluation_rate, span_without_failures
from robustrel.maintenance.simulation.runner import Change, Learning, Reason, Runner, horizon_for, is_maintained
from robustrel.maintenance.terms import Terms, long_run_terms, terms_of
from robustrel.results.result import Result, plain
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table, table_of_columns
from robustrel.system.model.state import State
from robustrel.system.model.tied import without_closed_form
from robustrel.system.system import System
from robustrel.wording import policies as say
from robustrel.wording.advice import QUALIFICATION_MARKS, Qualification, advice_cell, long_run_ends_cycle_otherwise
from robustrel.wording.numbers import money_rate, time_in

_SHORT_REPLAY = 15  # evaluations
_STEPS_LISTED = 5  # of a longer replay, where the first outage has no closed form


@dataclass(frozen=True)
class Step:
    """One evaluation: what had just happened, the best delay, and the cost rate at that delay."""

    time: float
    event: str
    delay: float
    cost_rate: Interval
    action: Action


@dataclass(frozen=True)
class _SecondReplay:
    """The same history under the long-run criterion, if no criterion was stated. It is replayed only when asked for."""

    system: System
    terms: Terms
    learning: Learning
    horizon: float
    outcome: tuple[float, Reason]
    """That of the replay with which it is compared."""

    @cached_property
    def other_outcome(self) -> tuple[float, Reason] | None:
        """When and why the cycle would end, if the long run has a meaning here and that differs."""
        try:
            runner = Runner(self.system.as_new(), long_run_terms(self.terms), self.learning)
            time, why = runner.follow(changes_of(self.system.state), self.horizon)
        except RobustrelError:
            return None
        return None if why == self.outcome[1] and math.isclose(time, self.outcome[0], rel_tol=SAME_AGE) else (time, why)

    @property
    def differences(self) -> list[Statement]:
        """How the cycle would end instead, if otherwise."""
        if not self.other_outcome:
            return []
        time, reason = self.other_outcome
        return [long_run_ends_cycle_otherwise(reason=reason, time=time, time_unit=self.system.time_unit)]

    def to_dict(self) -> dict[str, object]:
        """What it adds to the JSON."""
        advice = dict(zip(("ends_at", "reason"), self.other_outcome, strict=True)) if self.other_outcome else None
        return {"long_run_advice": advice, "criterion_stated": False}


@dataclass(frozen=True, repr=False)
class Replay(Result):
    """One cycle under the policy.

    Attributes
    ----------
    replaced_at : float or None
        When the cycle ended; None if it had not by the horizon.
    reason : {"preventive", "failure", "horizon"}
        Why it ended.
    steps : tuple
        The evaluations, each with `time`, `event`, `delay`, `cost_rate` and `action`.
    horizon : float
        The time at which the replay would stop.
    history_ends : float
        The time after which nothing else is taken to fail.
    time_unit : str
        A label for tables and plots.
    qualification : str or None
        Set where replacing is not the remedy, as in `Decision`.
    """

    replaced_at: float | None
    reason: Reason
    steps: tuple[Step, ...]
    horizon: float
    history_ends: float
    time_unit: str = ""
    qualification: Qualification | None = None
    _step: float | None = None
    _notes: tuple[Statement, ...] = ()
    _second: _SecondReplay | None = field(default=None, compare=False)
    _assumed: tuple[Statement, ...] = ()

    @property
    def sentence(self) -> str:
        """The outcome in plain words."""
        return paragraph(self._outcome())

    def _outcome(self) -> list[Statement]:
        end, unit = self.horizon if self.replaced_at is None else self.replaced_at, self.time_unit
        history_ends = self.history_ends if end > self.history_ends else None
        if self.reason == "failure":
            return [say.system_fails_before_replacement(time=end, time_unit=unit)]
        if self.reason == "horizon":
            return [say.replay_reaches_horizon(horizon=end, history_ends=history_ends, time_unit=unit)]
        if self.qualification:
            stops = say.policy_stops_without_remedy(time=end, history_ends=history_ends, time_unit=unit)
            return [stops, replace(remedy_for(self.qualification, self._step), role="answer")]
        return [say.policy_replaces_at(time=end, history_ends=history_ends, time_unit=unit)]

    def _answer(self) -> list[Statement]:
        differences = self._second.differences if self._second else []
        return with_differences(self._outcome(), differences, criterion_is_stated=not self._second)

    def _facts(self) -> list[Statement]:
        how = [say.policy_replaces_within_a_step(step=self._step, time_unit=self.time_unit)] if self._step else []
        return [*self._answer(), *how, *self._notes, *self._assumed]

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel replay --json`.
        """
        outcome = {"replaced_at": self.replaced_at, "reason": self.reason, "horizon": self.horizon}
        other = self._second.to_dict() if self._second else {}
        found = {**outcome, "qualification": self.qualification, **other, "text": paragraph(self._answer())}
        return self._with_facts(found | {"steps": plain(self.steps)})

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[s.time, s.event, s.delay, s.cost_rate, s.action] for s in self.steps]
        table = Table("Evaluations", ["time", "event", "delay", "cost_rate", "action"], rows)
        marks = [self.qualification if step is self.steps[-1] else None for step in self.steps]
        return with_qualifications(table, marks)

    def _tables_for_people(self) -> Sequence[Table]:
        """Of a long replay, first the evaluations at which something happened."""
        if len(self.steps) <= _SHORT_REPLAY:
            return [self._table_of_steps("Evaluations", self.steps)] if self.steps else []
        first, *between, last = self.steps
        notable = [first, *(step for step in between if step.event), last]
        return [
            self._table_of_steps("The first and last evaluation, and those at events", notable),
            replace(self._table_of_steps(f"All {len(self.steps):,} evaluations", self.steps), is_detail=True),
        ]

    def _table_of_steps(self, title: str, steps: Sequence[Step]) -> Table:
        costs = [money_rate(step.cost_rate, self.time_unit) for step in steps]
        advice: list[Cell] = [advice_cell(step.action, step.delay) for step in steps]
        if self.qualification:
            advice[-1] = QUALIFICATION_MARKS[self.qualification]
        columns: dict[str, list[Cell]] = {"time": [step.time for step in steps]}
        if any(step.event for step in steps):
            columns["event"] = [step.event for step in steps]
        columns["advice"] = advice
        if any(math.isfinite(cost.amount.low) for cost in costs):
            columns[f"cost per {costs[0].per}"] = [cost.amount for cost in costs]
        return table_of_columns(title + time_in(self.time_unit), columns)


def replay(
    system: System,
    costs: Costs | None,
    *,
    step: float,
    learning: bool = True,
    rule: Rule = "minimax",
    criterion: Criterion | None = None,
    max_risk: float | None = None,
    resolution: float | None = None,
    horizon: float | None = None,
    progress: Progress | None = None,
) -> Replay:
    """Run the `Policy` from start-up through the system's history, as it unfolded.

    Past the end of the history nothing else fails, until the policy stops or `horizon` comes.

    Parameters
    ----------
    system : System
        The system, with its history.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
    step : float
        The time between planned evaluations.
    learning : bool
        Whether to update the priors as the history unfolds.
    rule : {"minimax", "minimin", "regret"}
        Minimise the upper cost rate, the lower, or the worst excess over each prior's own optimum.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    max_risk : float, optional
        A cap on the upper probability of failing before the replacement.
    resolution : float, optional
        Allow only delays that are multiples of this.
    horizon : float, optional
        The time since start-up at which to stop; by default, two long lives beyond now. Where the first outage has no
        closed form it may be nearer, and a long replay lists only some planned evaluations; the answer says so.
    progress : callable, optional
        Called with how much is done, and how much there is.

    Returns
    -------
    Replay
        Every evaluation, and how the cycle ended.

    References
    ----------
    Walter and Flapper (2017), "Condition-based maintenance for complex systems based on current component status and
    Bayesian updating of component reliability", section 6.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> replay(model.system.as_new().observe(1, {"M": 0.5, "P3": 0.5}), model.costs, step=0.25).replaced_at
    0.5
    """
    terms = terms_of(costs, rule, criterion, max_risk, resolution, step)
    learns: Learning = "continuous" if learning else "none"
    runner = Runner(system.as_new(), terms, learns)
    changes = changes_of(system.state)
    end, stride, is_shortened = _extent(system, runner, horizon)
    events = {change.time: _event_label(change) for change in changes}
    steps = []
    qualification: Qualification | None = None

    def watch(time: float, gap: float, planner: Planner) -> None:
        nonlocal qualification
        running = runner.system.observe(time)
        qualification = runner.successor(running).qualification(running, planner, gap)
        steps.append(Step(time, events.get(time, ""), planner.delay, planner.cost_rate, action_of(planner, gap)))
        if progress:
            progress(int(time / step), int(end / step))

    time, why = runner.follow(changes, end, watch=watch, stride=stride)
    replaced_at = None if why == "horizon" else time
    last = runner.planner()
    notes = [*last.unused_costs(), *last.assumptions]
    if stride > 1 and time > step:
        notes.append(say.replay_lists_only_some_steps(every=stride))
    if is_shortened and why == "horizon":
        notes.append(say.default_horizon_is_near(horizon=end, time_unit=system.time_unit))
    second = None if terms.criterion_is_stated else _SecondReplay(system, terms, learns, end, (time, why))
    return Replay(
        replaced_at,
        why,
        tuple(steps),
        end,
        system.now,
        system.time_unit,
        qualification,
        step,
        tuple(notes),
        second,
        cost_assumptions(system),
    )


def _extent(system: System, runner: Runner, horizon: float | None) -> tuple[float, int, bool]:
    """The horizon, one in how many steps is worked out in full, and whether the default horizon was cut."""
    step = runner.step
    if not is_maintained(system):
        return horizon_for(system, step, horizon, lives=2), 1, False
    first = runner.planner()
    if without_closed_form(system.types, system.state):
        most, rate = span_without_failures(first.forecast, step), evaluation_rate(first.forecast, step)
        end = horizon_for(system, step, horizon, lives=2, most=most)
        steps = math.ceil(end / step)
        stride = 1 if steps <= _SHORT_REPLAY else math.ceil(steps / _STEPS_LISTED)
    else:
        most, rate, end, stride = math.inf, 1 / step, horizon_for(system, step, horizon, lives=2), 1
    if rate * end > allowance(first.forecast).most:
        # The policy seldom runs on for long beyond the age that it plans at start-up.
        likely_end = min(end, system.now + 2 * first.delay)
        check_evaluations(first.forecast, rate * likely_end, "take a longer step or a nearer horizon")
    return end, stride, horizon is None and end == system.now + most


def _event_label(change: Change) -> str:
    found = change.last_working or ()
    failures = [f"{name} found failed" if name in found else f"{name} failed" for name in change.failed]
    return ", ".join([*failures, *(f"{name} replaced" for name in change.replaced)])


def changes_of(state: State) -> list[Change]:
    """A history in order of time."""
    found: dict[float, tuple[list[str], list[str]]] = {}
    for side, events in enumerate((state.failed, state.replaced)):
        for name, times in events.items():
            for time in times:
                found.setdefault(time, ([], []))[side].append(name)
    between = [(name, *pair) for name, pairs in state.found_failed.items() for pair in pairs]
    return [
        Change(time, *found[time], {name: last for name, last, end in between if end == time}) for time in sorted(found)
    ]
