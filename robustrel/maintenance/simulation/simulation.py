"""Compares maintenance policies on simulated lives."""

import copy
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError, TooLargeError, located, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.protocol import law_of, sampled_lives
from robustrel.laws.repair.unseen import hides_failures
from robustrel.maintenance.assumed import what_is_priced
from robustrel.maintenance.choices import Criterion, Rule
from robustrel.maintenance.costs import Costs, required
from robustrel.maintenance.long_run.study import BatchPolicy, batch_policy
from robustrel.maintenance.parallel import Progress, map_batches
from robustrel.maintenance.simulation.courses import Course, TrueSystem
from robustrel.maintenance.simulation.effort import allowance, check_evaluations, evaluation_rate, span_to_follow
from robustrel.maintenance.simulation.outcomes import Outcomes, Simulation
from robustrel.maintenance.simulation.runner import MOST_STEPS, Change, Learning, Runner, horizon_for, is_maintained
from robustrel.maintenance.terms import terms_of
from robustrel.results.statement import Statement
from robustrel.system import needs
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.reliability import sampling_error
from robustrel.system.model.pools import centred
from robustrel.system.model.types import opinion_of
from robustrel.system.system import System, assumptions_of, changed, forecast_of, require
from robustrel.wording import policies as say

MOST_LIVES = 50_000_000
_START_UP = 1e-9  # of a step: when a unit fails on demand, since a history holds no failure at time zero
_AT_ONCE_ERROR = "the policy would replace a new system at once; take a shorter step or a higher max_risk"


class _Strategy(NamedTuple):
    timing: Literal["condition", "age", "corrective"]
    learning: Learning
    rule: Rule | None = None
    """None for the precise policies, which take the centre of each prior set."""
    criterion: Criterion | None = None
    """None for the policies that take the criterion of the call."""


POLICIES = {
    "CBM-cpu": _Strategy("condition", "continuous"),
    "CBM-epu": _Strategy("condition", "end-of-cycle"),
    "CBM-npu": _Strategy("condition", "none"),
    "ABM-epu": _Strategy("age", "end-of-cycle"),
    "ABM-npu": _Strategy("age", "none"),
    "CM": _Strategy("corrective", "none"),
    "CBM-minimax": _Strategy("condition", "continuous", "minimax"),
    "ABM-minimax": _Strategy("age", "end-of-cycle", "minimax"),
    "CBM-minimin": _Strategy("condition", "continuous", "minimin"),
    "CBM-regret": _Strategy("condition", "continuous", "regret"),
    "CBM-long-run": _Strategy("condition", "continuous", "minimax", "long-run"),
}
_ROBUST_DEFAULTS = ("CBM-minimax", "ABM-minimax")


def simulate(
    system: System,
    costs: Costs | None,
    *,
    step: float,
    policies: Sequence[str] | None = None,
    repetitions: int = 20,
    cycles: int = 5,
    truth: float = 1.0,
    criterion: Criterion | None = None,
    max_risk: float | None = None,
    resolution: float | None = None,
    horizon: float | None = None,
    rng: np.random.Generator | int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run each policy through `cycles` new systems in a row, `repetitions` times, on common random numbers.

    With repair, proof tests or standby, a cycle ends at the first outage, and the repairs of units are not priced.

    Parameters
    ----------
    system : System
        The design, the priors and the life data; its history is not used.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
    step : float
        The time between planned evaluations.
    policies : sequence of str, optional
        Names such as "CBM-cpu". By default the paper's six and, if the model has ranges, the two minimax ones.
    repetitions : int
        How often to repeat the run of cycles.
    cycles : int
        New systems in a row, over which a policy can learn.
    truth : float
        Each type's true λ over the guess at the centre of its prior set.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        What the policies other than "CBM-long-run" minimise: one-cycle unless this is renewal, whatever the costs say.
        Long-run adds "CBM-long-run" to the default policies.
    max_risk : float, optional
        A cap on the upper probability of failing before the replacement.
    resolution : float, optional
        Allow only delays that are multiples of this.
    horizon : float, optional
        The age at which a cycle ends if nothing else ends it; by default, twenty long lives. With repair it is
        nearer if a cycle would hold too many failures of units or evaluations, and the answer then says so.
    rng : numpy.random.Generator or int, optional
        The source of the lives, or its seed.
    jobs : int
        The number of processes; -1 takes all cores. It does not change the result.
    scheduler : str, optional
        The address of a Dask scheduler on which to run instead.
    progress : callable, optional
        Called with how much is done, and how much there is.

    Returns
    -------
    Simulation
        The outcomes of each policy.

    References
    ----------
    Walter and Flapper (2017), "Condition-based maintenance for complex systems based on current component status and
    Bayesian updating of component reliability", section 7.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> simulate(model.system, model.costs, step=0.1, policies=["CM"], repetitions=2, rng=1).outcomes["CM"].failures
    array([5., 5.])
    """
    require(system, needs.SIMULATION)
    new = system.as_new()
    centre = _centre_of(new)
    # A criterion that has policies of its own adds them to the defaults, and leaves the others as the paper has them.
    own_policies = [name for name, strategy in POLICIES.items() if criterion and strategy.criterion == criterion]
    of_the_others = "one-cycle" if own_policies or criterion is None else criterion
    if policies is None:
        policies = [*_default_policies(has_ranges=not forecast_of(new).is_precise), *own_policies]
    entrants = {}
    for name in [policies] if isinstance(policies, str) else policies:
        if name not in POLICIES:
            raise InputError(
                f"unknown policy '{name}'" + (suggestion(name, POLICIES) or f"; try {', '.join(POLICIES)}")
            )
        strategy = POLICIES[name]
        terms = terms_of(
            costs, strategy.rule or "minimax", strategy.criterion or of_the_others, max_risk, resolution, step
        )
        # The error of a sketch is small beside the scatter of the cycles.
        terms = replace(terms, is_sketched=True)
        entrants[name] = strategy, Runner(new if strategy.rule else centre, terms, strategy.learning)
    if not entrants:
        raise InputError(f"policies is empty; choose from {', '.join(POLICIES)}")
    size = (checks.count(repetitions, "repetitions"), checks.count(cycles, "cycles"))
    rng = np.random.default_rng(rng)
    lives = _true_lives(centre, checks.positive(truth, "truth"), size, rng)
    lives[lives == 0] = _START_UP * step
    runs: Sequence[Floats | Sequence[Course]]
    if is_maintained(new):
        true_system = TrueSystem(centre.without_data(), truth)
        end, runs, notes = _true_courses(new, true_system, list(entrants.values()), lives, horizon, rng)
    else:
        end, runs, notes = horizon_for(new, step, horizon, lives=20), list(lives), ()
    spread = functools.partial(map_batches, jobs=jobs, scheduler=scheduler, progress=progress)
    outcomes = {}
    for name, (strategy, runner) in entrants.items():
        if policy := _policy_for_all_lives(strategy, runner, end, lives):
            together = spread(functools.partial(_repetitions_at_once, policy), list(lives), least=250)
            outcomes[name] = Outcomes(*np.transpose(together))
    if rest := {name: entrant for name, entrant in entrants.items() if name not in outcomes}:
        results = np.array(spread(functools.partial(_repetitions, list(rest.values()), end), runs, least=2))
        outcomes |= {name: Outcomes(*results[:, i].T) for i, name in enumerate(rest)}
    assumed = (*notes, *assumptions_of(new))
    if required(costs).discount_rate:
        assumed += (say.simulated_costs_are_not_discounted(),)
    if on_demand := _types_without_time(new):
        assumed += (say.demands_fail_at_the_start(types=on_demand),)
    if system.now:
        assumed += (say.simulation_ignores_the_state(),)
    ordered = {name: outcomes[name] for name in entrants}
    return Simulation(ordered, repetitions, cycles, truth, end, system.time_unit, assumed)


def _centre_of(system: System) -> System:
    """The system with the middle of each range, that of a spare's chance of not starting included."""
    types = dict(centred(system.types, system.types))
    for name, each in types.items():
        teams = list(each.service.teams)
        for place, team in enumerate(teams):
            if team.start_failure:
                middle = sum(team.start_failure) / 2
                teams[place] = team._replace(start_failure=Interval(middle, middle))
        types[name] = replace(each, service=each.service._replace(teams=tuple(teams)))
    return changed(system, types=types)


def _true_courses(
    system: System,
    true_system: TrueSystem,
    entrants: Sequence[tuple[_Strategy, Runner]],
    lives: Floats,
    horizon: float | None,
    rng: np.random.Generator,
) -> tuple[float, list[list[Course]], tuple[Statement, ...]]:
    """For a system with repair, tests or standby: the horizon, each repetition's courses, and what is assumed."""
    forecast, step, failure_rate = forecast_of(system).sketch, entrants[0][1].step, true_system.failure_rate
    watching = [runner for strategy, runner in entrants if strategy.timing == "condition"]
    most = min(span_to_follow(forecast, step, failure_rate, evaluates=bool(watching)), MOST_STEPS * step)
    end = horizon_for(system, step, horizon, lives=20, most=most)
    repetitions, cycles, _ = lives.shape
    courses = true_system.courses(lives.reshape(repetitions * cycles, -1), end, _START_UP * step, rng)

    # A policy on condition seldom runs on for long beyond the age that it plans at start-up.
    lengths, count = np.minimum([course.outage for course in courses], end), 0.0
    rate = evaluation_rate(forecast, step, failure_rate)
    if len(watching) * rate * lengths.sum() > allowance(forecast).most:
        count = sum(rate * np.minimum(lengths, 2 * runner.planner().delay).sum() for runner in watching)
    check_evaluations(forecast, count, "take fewer repetitions, cycles or policies, a longer step or a nearer horizon")

    notes = list(what_is_priced(system))
    if any(hides_failures(each.repair) for each in system.types.values()):
        notes.append(say.policies_see_hidden_failures_late())
    if forecast.is_sampled and any(strategy.timing != "corrective" for strategy, _ in entrants):
        error = sampling_error(forecast, suitable_times(forecast))
        notes.append(say.policies_plan_on_simulation(relative_error=error))
    if horizon is None and end == most and (lengths == end).any():
        notes.append(say.default_horizon_is_near(horizon=end, time_unit=system.time_unit))
    return end, [courses[start : start + cycles] for start in range(0, len(courses), cycles)], tuple(notes)


def _default_policies(*, has_ranges: bool) -> list[str]:
    precise = [name for name, strategy in POLICIES.items() if not strategy.rule]
    return [*precise, *_ROBUST_DEFAULTS] if has_ranges else precise


def _policy_for_all_lives(strategy: _Strategy, runner: Runner, horizon: float, lives: Floats) -> BatchPolicy | None:
    """The strategy in a form that runs all repetitions as arrays, if its planner has one."""
    if strategy.timing != "condition" or strategy.learning != "continuous":
        return None
    policy = runner.planner().standing_policy
    return batch_policy(policy, horizon, lives) if policy else None


def _true_lives(system: System, truth: float, size: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Lives (repetitions, cycles, components), for a system of single priors. One on demand is zero or infinite."""
    components = system.structure.components
    if size[0] * size[1] * len(components) > MOST_LIVES:
        raise TooLargeError(f"that is over {MOST_LIVES} component lives; take fewer repetitions or cycles")
    lives, place = rng.standard_exponential((*size, len(components))), {name: i for i, name in enumerate(components)}
    on_demand = _types_without_time(system)
    for name, each in system.types.items():
        own = [place[component] for component in each.components]
        with located(f"type '{name}'"):
            law = law_of(opinion_of(each))
            drawn = sampled_lives(law, lives[..., own], truth, rng)
        lives[..., own] = drawn if name in on_demand else np.maximum(drawn, 1e-300)
    return lives


def _types_without_time(system: System) -> tuple[str, ...]:
    """The types that fail on demand or with a constant probability."""
    return tuple(name for name, each in system.types.items() if math.isinf(law_of(each.prior).outline.log_scale))


def _repetitions_at_once(policy: BatchPolicy, batch: Sequence[Floats]) -> list[Floats]:
    """The fields of `Outcomes` for each repetition's lives, under a policy that runs them all as arrays."""
    ends, failed = policy.run(np.array(batch))
    return list(_measures(policy.stopping.costs, policy.horizon, ends, failed).T)


def _measures(costs: Costs, horizon: float, ends: Floats, failed: Bools) -> Floats:
    """The fields of `Outcomes`, for cycles (..., cycles) with these ends."""
    if not ends.all():
        raise InputError(_AT_ONCE_ERROR)
    cost = np.where(failed, costs.corrective, costs.preventive).sum(axis=-1)
    cut_short = (~failed & (ends == horizon)).sum(axis=-1)
    return np.array([failed.sum(axis=-1), ends.mean(axis=-1), cost / ends.sum(axis=-1), cut_short])


def _repetitions(
    entrants: Sequence[tuple[_Strategy, Runner]], horizon: float, batch: Sequence[Floats | Sequence[Course]]
) -> list[Floats]:
    @functools.cache
    def first_age(place: int) -> float:
        """All repetitions start with the same knowledge."""
        strategy, runner = entrants[place]
        return min(runner.planner().delay, horizon) if strategy.timing == "age" else horizon

    return [
        np.array([_repetition(s, copy.copy(r), first_age(i), horizon, cycles) for i, (s, r) in enumerate(entrants)])
        for cycles in batch
    ]


def _repetition(
    strategy: _Strategy, runner: Runner, first_age: float, horizon: float, cycles: Floats | Sequence[Course]
) -> Floats:
    """The fields of `Outcomes` for one run through the cycles, each of which is a row of lives or a course."""
    ends, failed, end = [], [], first_age
    for number, cycle in enumerate(cycles):
        if strategy.timing == "age" and number and strategy.learning != "none":
            end = min(runner.planner().delay, horizon)
        if isinstance(cycle, Course):
            time, has_failed = _follow_course(runner, cycle, end, evaluate=strategy.timing == "condition")
        else:
            time, has_failed = _follow_lives(runner, cycle, end, evaluate=strategy.timing == "condition")
        ends.append(time)
        failed.append(has_failed)
    if max(ends) <= _START_UP * runner.step:
        raise InputError(
            "in one repetition every cycle ended at its start, with a failure on demand, which leaves no running time "
            "to spread the cost over; take more cycles"
        )
    return _measures(runner.terms.costs, horizon, np.array(ends), np.array(failed))


def _follow_lives(runner: Runner, lives: Floats, end: float, *, evaluate: bool) -> tuple[float, bool]:
    """Run one cycle in which nothing is repaired, and renew the system. Tells its length, and whether it failed."""
    components = runner.system.structure.components
    together = itertools.groupby(np.argsort(lives), lives.__getitem__)
    changes = [Change(float(life), [components[i] for i in units]) for life, units in together]
    time, reason = runner.follow(changes, end, evaluate=evaluate)
    if not time:
        raise InputError(_AT_ONCE_ERROR)
    runner.renew(met_demands=[name for name, life in zip(components, lives, strict=True) if math.isinf(life)])
    return time, reason == "failure"


def _follow_course(runner: Runner, course: Course, end: float, *, evaluate: bool) -> tuple[float, bool]:
    """Run one cycle up to its first outage, and renew the system. Tells its length, and whether it failed."""
    time = min(end, course.outage)
    for start, stop in itertools.pairwise([0.0, *course.moments(time), time]) if evaluate else ():
        runner.system = changed(runner.system, state=course.history(start))
        if (due := runner.first_due(stop)) is not None:
            time = due
            break
    if not time:
        raise InputError(_AT_ONCE_ERROR)
    if runner.learning != "none":
        # Failures that stay hidden to the end must count, and so must the running time of those that did not fail.
        runner.system = changed(runner.system, state=course.history(time, examined=True))
    runner.renew(met_demands=course.met_demands)
    return time, time == course.outage
