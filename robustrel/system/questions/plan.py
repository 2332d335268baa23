"""The least further testing of one type that would show a target."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from robustrel.core import checks
from robustrel.core.errors import InputError, located, suggestion
from robustrel.laws.observed import whole
from robustrel.laws.protocol import law_of
from robustrel.laws.trials import Effort
from robustrel.numerics.roots import root
from robustrel.results.result import Result, record
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Table
from robustrel.structure import trend
from robustrel.system.model.pools import after_test, pools_of
from robustrel.system.model.types import initiating_events
from robustrel.system.questions.measure import Estimate, WorstCase
from robustrel.system.questions.target import Goal, Target, goal_of
from robustrel.system.system import System, changed, is_tied_by_records, with_tree_repairs
from robustrel.wording import demonstration as say

_ENDLESS = 1e15  # the size that stands for a test without end: in tests, or in typical lives of exposure
_MOST_LOG_LIFE = 670.0  # so that `_ENDLESS` lives are still a number
_EXACT, _SIMULATED = 1e-12, 1e-2  # tolerances on a size
_LEAST_GROWTH = 1e-5  # of a size that has turned out too small, so that the search cannot stall on rounding


@dataclass(frozen=True, repr=False)
class TestPlan(Result):
    """The smallest test of a type after which every prior would meet the target.

    Attributes
    ----------
    type : str
        The type to test. If none was named and no test is needed, the first that can learn.
    target : Target
        What the test is to show.
    measure : {"demands", "units", "exposure"}
        What its size counts: demands, units that each run for `length`, or the running time of all units together.
    size : float or None
        0 if no test is needed, and None if no test of this type can show the target.
    failures : int
        How many failures the test may have.
    length : float or None
        How long each unit runs, if the size counts units.
    shown : float
        The lowest limit that can be claimed in the worst case after the test, or after an endless one. A frequency is
        per time unit, and a PFH per hour.
    error : float
        The relative standard error of `shown`; 0 if nothing was sampled.
    time_unit : str
        A label for tables.
    is_momentary : bool
        Whether the target is on a fault tree's top event at its time only, since the event can end again.
    alternatives : tuple of TestPlan
        If no type was named, the plans for the other types that would do; or for all others, if none would.
    """

    __test__ = False  # for pytest, which would take it for a test

    type: str
    target: Target
    measure: Effort
    size: float | None
    failures: int
    length: float | None
    shown: float
    error: float = 0.0
    time_unit: str = ""
    is_momentary: bool = False
    _: KW_ONLY
    alternatives: tuple["TestPlan", ...] = ()
    _goal: Goal
    _is_of_events: bool = False
    _can_learn: bool = True
    """Whether a test could teach the model anything."""
    _hopeless: tuple[str, ...] = ()
    """The other types, of which no test would do."""
    _gaps: tuple[Statement, ...] = ()
    """On the types for which there is no plan."""
    _has_ranges: bool = True
    _assumed: tuple[Statement, ...] = ()

    @property
    def sentence(self) -> str:
        """The plan in plain words."""
        return paragraph(fact for fact in self.facts if fact.topic == "plan")

    def _facts(self) -> Iterator[Statement]:
        limit, has_ranges = self._goal.limit, self._has_ranges
        if not self._can_learn:
            yield say.nothing_learns_to_show_target(limit=limit, lowest=self.shown)
        elif self.size is None and self.alternatives:
            lowest = tuple(say.LowestLimit(each.type, each.shown) for each in (self, *self.alternatives))
            yield say.no_single_type_can_show_target(lowest=lowest, limit=limit, all_were_tried=not self._gaps)
        elif self.size is None:
            yield say.no_test_can_show_target(
                type=self.type, length=self.length, limit=limit, lowest=self.shown, has_ranges=has_ranges
            )
        elif not self.size:
            # If only some types can afford the failures, it is not said that the system can.
            spare = 0 if self.alternatives or self._hopeless else self.failures
            yield say.no_test_is_needed(limit=limit, failures_to_spare=spare, has_ranges=has_ranges)
        else:
            yield say.least_further_test(type=self.type, test=size_of(self), limit=limit, has_ranges=has_ranges)
        if self.size:
            yield say.limit_after_the_test(claimable=self.shown, limit=limit)
            if others := tuple(say.TestOfType(each.type, size_of(each)) for each in self.alternatives if each.size):
                yield say.other_tests_would_do(tests=others)
            if self._hopeless:
                yield say.no_other_type_would_do(types=self._hopeless)
        yield from self._gaps
        if self.error:
            yield say.plan_is_sampled(relative_error=self.error)
        yield from self._goal.notes
        yield from self._assumed

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel plan --json`. The size is under `exposure` or `tests`.
        """
        others = {"alternatives": [each._figures() for each in self.alternatives]}  # noqa: SLF001
        limit = self._goal.limit
        target = record(self.target) | {"measure": limit.quantity.kind, "limit": limit.value}
        return self._with_facts(self._figures() | others | {"target": target, "text": self.sentence})

    def _figures(self) -> dict[str, object]:
        found = {name: getattr(self, name) for name in ("type", "measure", "failures", "length", "shown", "error")}
        return {self._key: self.size, "possible": self.size is not None} | found

    @property
    def _key(self) -> str:
        return "exposure" if self.measure == "exposure" else "tests"

    def _table(self) -> Table:
        row = (self.type, self.size, self.failures, self.shown)
        return Table("Test plan", ["type", self._key, "failures", "shown"], [row])

    def _tables_for_people(self) -> Sequence[Table]:
        return ()


def size_of(found: TestPlan) -> say.SizeOfTest:
    """The size of a possible test, as statements hold it."""
    is_of_events = found._is_of_events  # noqa: SLF001
    return say.SizeOfTest(found.measure, found.size or 0, found.length, found.failures, found.time_unit, is_of_events)


def plan(
    system: System,
    target: Target,
    *,
    type: str | None = None,
    failures: int = 0,
    length: float | None = None,
    over: float | None = None,
) -> TestPlan:
    """The least further testing of one type after which every prior would meet the target.

    Parameters
    ----------
    system : System
        The system, with all that is known so far.
    target : Target
        Such as `model.target`.
    type : str, optional
        The type to test. By default each that can learn is tried, and the test with the least running time is taken.
    failures : int
        How many failures the test may have. The plan holds whenever they come.
    length : float, optional
        For a type that ages, how long each unit runs; by default, until the target's time or for its period.
    over : float, optional
        For a target on a mean, the period, in the place of the target's own.

    Returns
    -------
    TestPlan
        The size of the test, or that none will do.

    Examples
    --------
    >>> import robustrel as rr
    >>> flat = rr.ComponentType(["X"], rr.DemandPrior(failure_probability=0.5, strength=1))
    >>> plan(rr.System(rr.Structure.from_blocks("X"), {"X": flat}), Target(0.01, confidence=0.9)).size
    229
    """
    goal, failures = goal_of(system, target, over), whole(failures, "failures")
    system = with_tree_repairs(system)
    learners = learning_types(system)
    if type is not None and type not in system.types:
        hint = suggestion(type, system.types) or f"; those that learn from tests are {', '.join(learners) or 'none'}"
        raise InputError(f"'{type}' is no type{hint}")
    if type is not None or len(learners) == 1:
        tests = _TestsOfType(system, goal, learners[0] if type is None else type, failures, length)
        return tests.least() or tests.outcome(None)
    return _best_plan(system, goal, learners, failures, length)


def learning_types(system: System) -> list[str]:
    """The types that a test can teach something."""
    return list(dict.fromkeys(pool.type for pool in pools_of(system.types) if pool.law().posterior.learns))


def _best_plan(system: System, goal: Goal, learners: Sequence[str], failures: int, length: float | None) -> TestPlan:
    """The shortest of the plans for these types; or that none is needed, or that none will do."""
    ageing = [name for name in learners if law_of(system.types[name].prior).test_design.measure == "units"]
    if length is not None and not ageing:
        raise InputError("no type that learns from tests ages, so leave out the length")
    # Before any test, the worst prior is the same whichever type is then tested.
    untested = functools.cache(lambda: goal.measure.worst_case(system, goal.target.confidence))
    if not learners:
        known = _TestsOfType(system, goal, next(iter(system.types)), 0, None, untested)
        found = known.outcome(0)
        return found if known.meets(found) else replace(found, size=None, _can_learn=False)
    plans, hopeless, refusals = [], dict[str, _TestsOfType](), dict[str, InputError]()
    for name in learners:
        try:
            tests = _TestsOfType(system, goal, name, failures, length if name in ageing else None, untested)
            least = tests.least()
        except InputError as error:
            refusals[name] = error
            continue
        if least is None:
            hopeless[name] = tests
        elif least.size == 0 and not failures:
            return least
        else:
            plans.append(least)
    if not (plans or hopeless):
        raise next(iter(refusals.values()))
    gaps = tuple(say.no_plan_for_type(type=name, error=str(error)) for name, error in refusals.items())
    if plans and not hopeless and all(each.size == 0 for each in plans):
        return replace(max(plans, key=lambda each: each.shown), _gaps=gaps)
    best, *others = sorted(plans or [each.outcome(None) for each in hopeless.values()], key=_effort)
    return replace(best, alternatives=tuple(others), _gaps=gaps, _hopeless=tuple(hopeless) if plans else ())


def _effort(found: TestPlan) -> tuple[int, float]:
    """Orders plans: no test, the fewest demands, the least running time, and the hopeless."""
    if found.size is None:
        return 3, found.shown
    if not found.size:
        return 0, found.shown
    return (1, found.size) if found.measure == "demands" else (2, found.size * (found.length or 1))


def hopeless_plan(system: System, target: Target, name: str, over: float | None = None) -> TestPlan | None:
    """What `plan` gives if no test of this type can show the target, found without its search; else None.

    It is None too where `plan` refuses, as for a target that has no time.
    """
    try:
        tests = _TestsOfType(with_tree_repairs(system), goal_of(system, target, over), name, 0, None)
        endless = tests.outcome(None)
        return None if tests.meets(endless) or tests.meets(tests.outcome(0)) else endless
    except InputError:
        return None


class _TestsOfType:
    """The tests of one type that differ only in their size."""

    def __init__(
        self,
        system: System,
        goal: Goal,
        name: str,
        failures: int,
        length: float | None,
        untested: Callable[[], WorstCase] | None = None,
    ) -> None:
        self._untested = untested
        self._system, self._goal, self._name, self._failures = system, goal, name, failures
        self._law = law = law_of(system.types[name].prior)
        measure = law.test_design.measure
        if length is not None and measure != "units":
            raise InputError(
                f"only the total of the {measure} matters for type '{self._name}', so leave out the length"
            )
        if measure == "units":
            length = law.test_design.length(goal.measure.end) if length is None else checks.positive(length, "length")
        if trend(system.structure, system.types[self._name].components) < 1:
            raise InputError(
                f"a failure of type '{self._name}' can end the top event, so a test that it passes shows nothing"
            )
        forecast = goal.measure.forecast(system)
        self._length, self._has_ranges, self._is_simulated = length, not forecast.is_precise, forecast.is_sampled
        self._worst_case = functools.cache(self._under_the_worst_prior)
        self._scale, self._smallest = 1.0, float(self._failures)
        if measure == "exposure":
            log_life = law.outline.log_scale
            self._scale = math.exp(min(log_life, _MOST_LOG_LIFE)) if math.isfinite(log_life) else 1e4
            self._smallest *= 1e-12 * self._scale

    def least(self) -> TestPlan | None:
        """The least test that shows the target, or None if not even an endless one does.

        Each prior needs its own size. The prior that is worst after that test needs more still, until none does.
        """
        size, endless = self._smallest, _ENDLESS * self._scale
        found = self.outcome(0)
        while not self.meets(found):
            shown = self._worst_case(size)
            if size >= endless or shown(endless).value > self._goal.most:
                return None
            size = self._size_under(shown, size)
            found = self.outcome(size)
        return found

    def outcome(self, size: float | None) -> TestPlan:
        """The test of this size. 0 stands for the allowed failures alone, and None for a test without end."""
        actual = _ENDLESS * self._scale if size is None else size or self._smallest
        system, goal = self._system, self._goal
        return TestPlan(
            self._name,
            goal.target,
            self._law.test_design.measure,
            size,
            self._failures,
            self._length,
            *self._worst_case(actual)(actual),
            system.time_unit,
            goal.limit.quantity.kind == "top event",
            _goal=goal,
            _is_of_events=bool(initiating_events({self._name: system.types[self._name]})),
            _has_ranges=self._has_ranges,
            _assumed=goal.measure.assumptions(system),
        )

    def meets(self, outcome: TestPlan) -> bool:
        """Whether that test shows the target."""
        return outcome.shown <= self._goal.most

    def _under_the_worst_prior(self, size: float) -> Callable[[float], Estimate]:
        """What can be claimed after a test of any size, under the prior that is worst after one of this size."""
        # Where records tie the types together, a test without failures shifts the blame to others, which can be worse.
        are_tied = is_tied_by_records(self._system)
        counts = range(self._failures + 1) if are_tied else [self._failures]
        after, goal = functools.cache(self._after), self._goal
        if self._untested and not size:
            cases = {0: self._untested()}
        else:
            cases = {n: goal.measure.worst_case(after(size, n), goal.target.confidence) for n in counts}
        return functools.cache(lambda other: max(case(after(other, n)) for n, case in cases.items()))

    def _after(self, size: float, failures: int) -> System:
        if not size:
            return self._system
        with located(f"type '{self._name}'"):
            evidence = self._law.test_design.worst_outcome(size, failures, self._length or 0)
        return changed(self._system, types=after_test(self._system.types, self._name, evidence))

    def _size_under(self, shown: Callable[[float], Estimate], too_small: float) -> float:
        """The least size at which `shown` meets the target: a whole number, or rounded up to six digits."""

        def log_excess(size: float) -> float:
            return math.log(max(shown(size).value / self._goal.most, 1e-300))

        if self._law.test_design.measure != "exposure":
            return _least_count(log_excess, int(too_small))
        tolerance = self._goal.measure.sampled_tolerance if shown(too_small).error else _EXACT
        if self._is_simulated:
            tolerance = _SIMULATED
        found = max(_least_exposure(log_excess, too_small, self._scale, tolerance), too_small * (1 + _LEAST_GROWTH))
        step = 10.0 ** (math.floor(math.log10(found)) - 5)
        return float(f"{math.ceil(found / step) * step:.6g}")


def _least_exposure(log_excess: Callable[[float], float], too_small: float, life: float, tolerance: float) -> float:
    """The exposure at which `log_excess` has fallen to zero. It is searched as `log(1 + further exposure / life)`."""

    def excess_at(x: float) -> float:
        return log_excess(too_small + life * math.expm1(x))

    low, high, endless = 0.0, 1.0, math.log1p(_ENDLESS)
    while excess_at(high) > 0:
        if high == endless:
            return _ENDLESS * life
        low, high = high, min(2 * high, endless)
    # The tolerance is added, so that the result lies on the side that meets the target.
    return too_small + life * math.expm1(root(excess_at, low, high, tolerance / 2) + tolerance / 2)


def _least_count(log_excess: Callable[[float], float], too_few: int) -> int:
    """The least whole number at which `log_excess` has fallen to zero."""
    low, high = too_few, int(_ENDLESS)
    while high - low > 1:
        # Halve the ratio of the ends while that is large, and then their difference.
        middle = max(math.isqrt((low + 1) * high), low + 1) if high > 4 * (low + 1) else (low + high) // 2
        low, high = (low, middle) if log_excess(middle) <= 0 else (middle, high)
    return high
