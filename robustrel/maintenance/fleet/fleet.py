"""Many assets of one design, ranked by how soon each should be replaced."""

import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import cast

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import InputError, RobustrelWarning
from robustrel.lifedata.lives import LifeData
from robustrel.maintenance.advice.decision import with_qualifications
from robustrel.maintenance.advice.qualification import Successor, remedy_for
from robustrel.maintenance.assumed import cost_assumptions
from robustrel.maintenance.choices import Criterion, Inspections, Rule
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.fleet.fleet_opinion import FleetOpinion, differences, fleet_opinion
from robustrel.maintenance.fleet.priorities import AssetAdvice, InspectionPlan, NextPeriod, priorities
from robustrel.maintenance.fleet.summary import ranking_table, what_is_at_stake, what_to_do
from robustrel.maintenance.long_run.second_opinion import with_differences
from robustrel.maintenance.parallel import Progress, map_batches
from robustrel.maintenance.planners.choice import planner_of
from robustrel.maintenance.terms import Terms, action_for, check_budget, terms_of
from robustrel.results.result import Result, plain, record
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.system import needs
from robustrel.system.evaluation.conflict import ConflictReport, objections
from robustrel.system.model.assumptions import lone_demands, overdue
from robustrel.system.model.pools import Pool, taught
from robustrel.system.model.state import Events, Findings, State
from robustrel.system.system import System, changed, require
from robustrel.wording import fleets as say
from robustrel.wording.assumptions import repair_is_overdue


@dataclass(frozen=True, repr=False)
class History:
    """One system's life from its start-up, in the words of `System.observe`.

    Parameters
    ----------
    now : float
        The time since start-up at which the history ends.
    failed, replaced : mapping of str to float or sequence of float
        For each component, its times of failure and of replacement.
    first_seen : float
        The time since start-up at which the records begin. Only what happened from then on is learnt from.
    found_failed : mapping of str to (float, float)
        For a component that an inspection found failed: when it was last seen working, and when it was found.
    """

    now: float
    failed: Events = field(default_factory=dict)
    replaced: Events = field(default_factory=dict)
    first_seen: float = 0.0
    found_failed: Findings = field(default_factory=dict)

    def __repr__(self) -> str:
        stated = [each.name for each in fields(self) if each.name != "found_failed" or self.found_failed]
        return f"History({', '.join(f'{name}={getattr(self, name)!r}' for name in stated)})"


@dataclass(frozen=True)
class FleetLog(Result):
    """Each asset's histories: one for every time that it was renewed, and last the present one.

    Parameters
    ----------
    assets : mapping of str to sequence of History
        The histories by asset, oldest first.
    problems : mapping of str to str
        For assets whose records could not be read, what is wrong.
    retired : sequence of str
        Assets that have left the fleet. Their lives are learnt from, but they are not ranked.
    """

    assets: Mapping[str, Sequence[History]]
    problems: Mapping[str, str] = field(default_factory=dict)
    retired: Sequence[str] = ()
    _doubts: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    """The warnings that its tables gave."""

    def _table(self) -> Table:
        rows: list[list[Cell]] = []
        last = dict.fromkeys(self.retired, "retired")
        for asset, histories in self.assets.items():
            for cycle, history in enumerate(histories, 1):
                events = [
                    (float(time), event, name)
                    for event, stated in (("failed", history.failed), ("replaced", history.replaced))
                    for name, times in stated.items()
                    for time in np.ravel(times)
                ]
                events += [
                    (float(time), event, name)
                    for name, pairs in history.found_failed.items()
                    for pair in np.reshape(pairs, (-1, 2))
                    for time, event in zip(pair, ("seen", "found failed"), strict=True)
                ]
                if history.first_seen:
                    events.append((history.first_seen, "first seen", ""))
                end = (history.now, last.get(asset, "now") if cycle == len(histories) else "renewed", "")
                rows += [[asset, cycle, *row] for row in (*sorted(events), end)]
        return Table("Fleet log, by age in each cycle", ["asset", "cycle", "age", "event", "component"], rows)

    def _facts(self) -> list[Statement]:
        return _assets_left_out(self.problems)


def _assets_left_out(problems: Mapping[str, str]) -> list[Statement]:
    return [say.asset_is_left_out(asset=asset, error=problem) for asset, problem in problems.items()]


@dataclass(frozen=True, repr=False)
class Fleet(Result):
    """The advice for every asset of a fleet.

    Attributes
    ----------
    ranking : tuple
        The assets from most to least urgent, each with `asset`, `age`, `action`, `delay`, `cost_rate`, `has_failed`,
        `down` and `qualification`. The long-run criterion fills in `waiting_cost` and `failure_probability` for a
        working asset, and a budget `picked` and `pick_holds`.
    problems : mapping of str to str
        The assets that were left out, and why.
    conflict : ConflictReport
        The fleet's lives, judged against the expert.
    time_unit : str
        A label for tables and plots.
    next_period : NextPeriod or None
        Under the long-run criterion: the `period`, the `expected_failures` in it, the range of `failures` and the
        `spares` that hold with the stated `probability`, and any `budget` with its `saving`. These count each
        asset once; `spares_too_few` is set where that falls far short.
    inspections : InspectionPlan or None
        With `inspect_every`: that interval, `inspections_pay` and `uninspected_cost_rate`, as in `Decision`.
    long_run_advice : FleetOpinion or None
        Under another criterion, where the long run differs among the most urgent assets that were `compared`: those
        that get an `other_action`, and the first two that come in an `other_order`.
    criterion_stated : bool
        Whether the call or the costs chose the criterion.
    """

    ranking: tuple[AssetAdvice, ...]
    problems: Mapping[str, str]
    conflict: ConflictReport
    time_unit: str = ""
    _notes: tuple[Statement, ...] = ()
    next_period: NextPeriod | None = None
    _informed: System | None = field(default=None, compare=False)
    inspections: InspectionPlan | None = None
    long_run_advice: FleetOpinion | None = None
    criterion_stated: bool = True
    _assumed: tuple[Statement, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            `assets`, `problems`, `conflicts`, `text` and `facts`; in the long run, also `long_run_cost_rate` and
            `next_period`, and otherwise `long_run_advice` and `criterion_stated`.
        """
        names = [each.name for each in fields(AssetAdvice)]
        names = names if self.next_period else names[: names.index("waiting_cost")]
        assets = [
            {name: list(value) if isinstance(value := getattr(row, name), tuple) else value for name in names}
            for row in self.ranking
        ]
        if self.next_period:
            more = {"long_run_cost_rate": list(self.ranking[0].cost_rate), "next_period": plain(self.next_period)}
            more |= record(self.inspections) if self.inspections else {}
        else:
            more = {"long_run_advice": plain(self.long_run_advice), "criterion_stated": self.criterion_stated}
        more["text"] = paragraph(self._advice())
        problems = [{"asset": asset, "problem": problem} for asset, problem in self.problems.items()]
        return self._with_facts({"assets": assets, "problems": problems} | self.conflict.to_dict() | more)

    def _advice(self) -> list[Statement]:
        facts = [
            *what_to_do(self.ranking, self.time_unit),
            *self._notes,
            *what_is_at_stake(self.ranking, self.next_period, self.time_unit),
        ]
        other = differences(self.long_run_advice, self.ranking)
        return with_differences(facts, other, criterion_is_stated=self.criterion_stated)

    def _facts(self) -> Iterator[Statement]:
        yield from self._advice()
        yield from objections(self.conflict)
        yield from _assets_left_out(self.problems)
        yield from self._assumed

    def _table(self) -> Table:
        columns = ["rank", "asset", "age", "action", "delay", "cost_rate", "down"]
        has_budget = bool(self.next_period and self.next_period.budget is not None)
        if self.next_period:
            columns += ["waiting_cost", "failure_probability"]
        if has_budget:
            columns.append("pick")
        rows: list[list[Cell]] = []
        for rank, row in enumerate(self.ranking, 1):
            action = "replace (failed)" if row.has_failed else row.action
            rows.append([rank, row.asset, row.age, action, row.delay, row.cost_rate, " ".join(row.down)])
            if self.next_period:
                rows[-1] += [row.waiting_cost, row.failure_probability]
            if has_budget:
                rows[-1].append(("yes" if row.pick_holds else "under some priors") if row.picked else "")
        marks = [row.qualification for row in self.ranking]
        return with_qualifications(Table("Assets by urgency", columns, rows), marks)

    def _tables_for_people(self) -> Sequence[Table]:
        return [ranking_table(self.ranking, self.time_unit, prices_waiting=bool(self.next_period))]


def fleet(
    system: System,
    costs: Costs | None,
    log: FleetLog,
    *,
    step: float | None = None,
    rule: Rule = "minimax",
    criterion: Criterion | None = None,
    max_risk: float | None = None,
    inspect_every: Inspections = None,
    budget: float | None = None,
    cover: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Fleet:
    """`decide` for every asset in `log`, after the units of each type have learnt from the whole fleet.

    Parameters
    ----------
    system : System
        The design and the priors; its own history is not used.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
    log : FleetLog
        An asset whose history cannot be right is reported in `problems`, and its lives are not learnt from.
    step : float, optional
        The time until the next evaluation. The action is "replace" if the best delay is shorter.
    rule : {"minimax", "minimin", "regret"}
        Minimise the upper cost rate, the lower, or the worst excess over each prior's own optimum.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    max_risk : float, optional
        A cap on the upper probability of failing before the replacement.
    inspect_every : float or "best", optional
        For the long-run criterion: failed components are seen, and replacements made, only at multiples of this age.
        "best" finds the interval, or that it is cheaper not to inspect at all.
    budget : float, optional
        For the long-run criterion: what can be spent on replacements now, each at the preventive cost.
    cover : float, optional
        For the long-run criterion: the probability with which the spares must cover the next period; 0.95 by default.
        Each asset counts once, however often it could fail.
    jobs : int
        The number of processes; -1 takes all cores. It does not change the result.
    scheduler : str, optional
        The address of a Dask scheduler on which to run instead.
    progress : callable, optional
        Called with how much is done, and how much there is.

    Returns
    -------
    Fleet
        The assets by urgency.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> log = FleetLog({"van": [History(1)], "bus": [History(3, failed={"M": 2.5})]})
    >>> [row.asset for row in fleet(model.system, model.costs, log).ranking]
    ['bus', 'van']
    """
    terms = terms_of(costs, rule, criterion, max_risk, None, step, inspect_every)
    if budget is not None or cover is not None:
        require(system, needs.BUDGET)
    check_budget(terms, budget, cover)
    new = system.as_new()
    states, problems = _states_of(new, log)
    watched = [(s, h.first_seen) for a, cycles in states.items() for s, h in zip(cycles, log.assets[a], strict=True)]
    informed, retired = _taught(new, watched), set(log.retired)
    present = [(asset, cycles[-1]) for asset, cycles in states.items() if asset not in retired]
    if not present:
        raise InputError("every asset of the log is retired, so there is none to rank; add those still in service")
    spread = functools.partial(map_batches, jobs=jobs, scheduler=scheduler, progress=progress)
    outlook, inspections, opinion = None, None, None
    planner = planner_of(informed, terms)
    if policy := planner.standing_policy:
        advice, outlook, notes, inspections = priorities(policy, present, budget, cover or 0.95, spread)
    else:
        advice = spread(functools.partial(_advise, informed, terms), present, least=50)
        advice.sort(key=lambda row: (not row.has_failed, row.delay, -len(row.down), -row.age, row.asset))
        opinion = fleet_opinion(informed, terms, advice, dict(present))
        notes = planner.unused_costs()
    notes += _remedies(informed, terms, advice)
    assumed = (say.assets_are_alike(), *cost_assumptions(informed))
    if late := [f"{unit} of asset {asset}" for asset, state in present for unit in overdue(new.types, state)]:
        assumed += (repair_is_overdue(components=tuple(late)),)
    if system.now:
        assumed += (say.fleet_ignores_the_state(),)
    return Fleet(
        tuple(advice),
        problems,
        informed.conflict(),
        system.time_unit,
        tuple(notes),
        outlook,
        informed,
        inspections,
        opinion,
        terms.criterion_is_stated,
        assumed,
    )


def _states_of(new: System, log: FleetLog) -> tuple[dict[str, list[State]], dict[str, str]]:
    """Each usable asset's state at the end of each of its histories, and what is wrong with the other assets."""
    states: dict[str, list[State]] = {}
    problems = dict(log.problems)
    for asset, histories in log.assets.items():
        try:
            if not histories:
                raise InputError("it has no history")
            if any(checks.non_negative(each.first_seen, "first_seen") > each.now for each in histories):
                raise InputError("it was first seen after its history ends")
            states[asset] = [
                new.observe(each.now, each.failed, replaced=each.replaced, found_failed=each.found_failed).state
                for each in histories
            ]
        except InputError as error:
            problems[asset] = str(error)
    if not states:
        first = next((f"; asset '{asset}': {problem}" for asset, problem in problems.items()), "")
        raise InputError(f"the log has no asset that can be used{first}")
    return states, problems


def _remedies(system: System, terms: Terms, ranking: Sequence[AssetAdvice]) -> Iterator[Statement]:
    """What to do instead, for each reason why replacing an asset is no remedy."""
    marks = dict.fromkeys(row.qualification for row in ranking if row.qualification)
    for mark in marks:
        yield say.assets_need_another_remedy(qualification=mark, remedy=remedy_for(mark, terms.step))
    if "cap_unreachable" not in marks and Successor(system, terms, keep_knowledge=False).misses_cap:
        yield remedy_for("cap_unreachable", terms.step)


def new_asset(result: Fleet) -> System:
    """A new system that has learnt from every life of the fleet."""
    return cast(System, result._informed)  # noqa: SLF001


def _taught(system: System, watched: Sequence[tuple[State, float]]) -> System:
    """The system with every life of the fleet, finished or running, from the time at which it was first seen."""

    def lives_of(pool: Pool) -> list[LifeData]:
        if pool.group or pool.has_spares:
            return [pool.histories(watched)]
        lives = (state.watched(pool.components, start, pool.last_seen(state)) for state, start in watched)
        found = np.reshape([life for own in lives for life in own], (-1, 3))
        lower, upper, entry = found[np.lexsort(found.T[[2, 0, 1]])].T
        return [LifeData.from_bounds(lower, upper, entry=entry)]

    types = taught(system.types, lives_of)
    for assumed in lone_demands(types, State()):
        warnings.warn(assumed.text, RobustrelWarning, stacklevel=3)
    return changed(system, types=types)


def _advise(system: System, terms: Terms, batch: Sequence[tuple[str, State]]) -> list[AssetAdvice]:
    """The advice for each asset of a batch, from a planner of its own."""
    advice, successor = [], Successor(system, terms, keep_knowledge=False)
    for asset, state in batch:
        running = changed(system, state=state)
        # The asset's own lives are already among the data, so they must not count a second time.
        planner = planner_of(running, terms, learning=False)
        delay, qualification = 0.0, None
        if not (has_failed := running.has_failed):
            delay, qualification = planner.delay, successor.qualification(running, planner, terms.step)
        down, action = tuple(sorted(state.down)), action_for(delay, terms.step)
        advice.append(AssetAdvice(asset, state.now, action, delay, planner.cost_rate, has_failed, down, qualification))
    return advice
