"""What the policy would have done with a known history."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from robustrel.core.errors import RobustrelError
from robustrel.core.interval import Interval
from robustrel.maintenance.advice.decision import Action, action_of, qualified
from robustrel.maintenance.advice.planning import AnyPlanner
from robustrel.maintenance.advice.qualification import Qualification, reason
from robustrel.maintenance.choices import Criterion, Rule
from robustrel.maintenance.costs import Costs, left_out
from robustrel.maintenance.long_run.second_opinion import AGREES, OTHERWISE, long_run_terms, opening
from robustrel.maintenance.one_cycle.planner import Terms, terms_of
from robustrel.maintenance.parallel import Progress
from robustrel.maintenance.simulation.runner import Change, Learning, Reason, Runner, horizon_for
from robustrel.results.result import Result, plain
from robustrel.results.table import Cell, Table
from robustrel.system.model.state import State
from robustrel.system.system import System
from robustrel.wording.numbers import span_text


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
        return None if why == self.outcome[1] and math.isclose(time, self.outcome[0], rel_tol=AGREES) else (time, why)

    @property
    def opening(self) -> list[str]:
        """What the answer must open with."""
        if not self.other_outcome:
            return []
        when = span_text(self.other_outcome[0], self.system.time_unit, 6)
        instead = {
            "preventive": f"replace the system at {when}",
            "failure": f"keep running, and the system fails at {when}",
            "horizon": f"keep running beyond the horizon of {when}",
        }
        return opening(self.terms, [f"{OTHERWISE}: {instead[self.other_outcome[1]]}."])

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
    _notes: tuple[str, ...] = ()
    _second: _SecondReplay | None = field(default=None, compare=False)

    @property
    def _opening(self) -> list[str]:
        return self._second.opening if self._second else []

    @property
    def sentence(self) -> str:
        """The outcome in plain words."""
        end = self.horizon if self.replaced_at is None else self.replaced_at
        when = span_text(end, self.time_unit, 6)
        if self.reason == "failure":
            return f"The system failed at {when}, before the policy replaced it."
        assumed = f", if nothing else fails after {self.history_ends:g}" if end > self.history_ends else ""
        if self.reason == "horizon":
            return f"The policy has not replaced the system by the horizon of {when}{assumed}; the replay ends there."
        if self.qualification:
            return f"The policy stops at {when}{assumed}. {reason(self.qualification, self._step)}"
        return f"The policy replaces the system at {when}{assumed}."

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel replay --json`.
        """
        outcome = {"replaced_at": self.replaced_at, "reason": self.reason, "horizon": self.horizon}
        other, text = self._second.to_dict() if self._second else {}, " ".join([*self._opening, self.sentence])
        return {**outcome, "qualification": self.qualification, **other, "text": text, "steps": plain(self.steps)}

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[s.time, s.event, s.delay, s.cost_rate, s.action] for s in self.steps]
        columns, notes = (
            ["time", "event", "delay", "cost_rate", "action"],
            [*self._opening, self.sentence, *self._notes],
        )
        table = Table("Evaluations", columns, rows, notes, leading=len(self._opening))
        return qualified(table, [self.qualification if step is self.steps[-1] else None for step in self.steps])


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
        The time since start-up at which to stop; by default, two long lives beyond now.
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
    end = horizon_for(system, step, horizon, lives=2)
    changes = changes_of(system.state)
    words = {
        time: ", ".join(
            [f"{n} {'found ' * (n in (last or ()))}failed" for n in failed] + [f"{n} replaced" for n in replaced]
        )
        for time, failed, replaced, last in changes
    }
    steps = []
    qualification: Qualification | None = None

    def watch(time: float, gap: float, planner: AnyPlanner) -> None:
        nonlocal qualification
        running = runner.system.observe(time)
        qualification = runner.successor(running).qualification(running, planner, gap)
        steps.append(Step(time, words.get(time, ""), planner.delay, planner.cost_rate, action_of(planner, gap)))
        if progress:
            progress(int(time / step), int(end / step))

    time, why = runner.follow(changes, end, watch=watch)
    replaced_at = None if why == "horizon" else time
    notes = tuple(left_out(terms.costs, terms.criterion))
    second = None if terms.criterion_is_stated else _SecondReplay(system, terms, learns, end, (time, why))
    return Replay(replaced_at, why, tuple(steps), end, system.now, system.time_unit, qualification, step, notes, second)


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
