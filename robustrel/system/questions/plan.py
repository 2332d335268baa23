"""The least further testing of one type that would show a target."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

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
from robustrel.system.questions.credible import Uncertainty
from robustrel.system.questions.target import ROUNDING, Target, limit_of, time_of
from robustrel.system.system import System, assumptions_of, changed, state_forecast, with_tree_repairs
from robustrel.wording import demonstration as say

_ENDLESS = 1e15  # the size that stands for a test without end: in tests, or in typical lives of exposure
_MOST_LOG_LIFE = 670.0  # so that `_ENDLESS` lives are still a number


@dataclass(frozen=True, repr=False)
class TestPlan(Result):
    """The smallest test of a type after which every prior would meet the target.

    Attributes
    ----------
    type : str
        The type to test.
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
        The greatest failure probability at the target's confidence after the test, or after an endless one.
    error : float
        The relative standard error of `shown`; 0 if nothing was sampled.
    time_unit : str
        A label for tables.
    is_momentary : bool
        Whether the target is on a fault tree's top event at its time only, since the event can end again.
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
    _has_ranges: bool = True
    _assumed: tuple[Statement, ...] = ()

    @property
    def sentence(self) -> str:
        """The plan in plain words."""
        return paragraph(fact for fact in self.facts if fact.topic == "plan")

    def _facts(self) -> Iterator[Statement]:
        limit, has_ranges = limit_of(self.target, self.time_unit, is_momentary=self.is_momentary), self._has_ranges
        if self.size is None:
            yield say.no_test_can_show_target(
                type=self.type, length=self.length, limit=limit, lowest=self.shown, has_ranges=has_ranges
            )
        elif not self.size:
            yield say.no_test_is_needed(limit=limit, failures_to_spare=self.failures, has_ranges=has_ranges)
        else:
            yield say.least_further_test(type=self.type, test=size_of(self), limit=limit, has_ranges=has_ranges)
        if self.size:
            yield say.limit_after_the_test(claimable=self.shown, limit=limit.failure_probability)
        if self.error:
            yield say.plan_is_sampled(relative_error=self.error)
        yield from self._assumed

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel plan --json`. The size is under `exposure` or `tests`.
        """
        found = {name: getattr(self, name) for name in ("type", "measure", "failures", "length", "shown", "error")}
        size = {self._key: self.size, "possible": self.size is not None}
        return self._with_facts(size | found | {"target": record(self.target), "text": self.sentence})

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
    return say.SizeOfTest(found.measure, found.size or 0, found.length, found.failures, found.time_unit)


def plan(
    system: System, target: Target, *, type: str | None = None, failures: int = 0, length: float | None = None
) -> TestPlan:
    """The least further testing of one type after which every prior would meet the target.

    Parameters
    ----------
    system : System
        The system, with all that is known so far.
    target : Target
        Such as `model.target`.
    type : str, optional
        The type to test, if several can learn.
    failures : int
        How many failures the test may have. The plan holds whenever they come.
    length : float, optional
        For a type that ages, how long each unit runs; by default, until the target's time.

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
    tests = _TestsOfType(system, target, type, failures, length)
    if tests.meets(found := tests.outcome(0)):
        return found
    if not tests.meets(endless := tests.outcome(None)):
        return endless
    return tests.outcome(tests.least_size())


def hopeless_plan(system: System, target: Target, name: str) -> TestPlan | None:
    """What `plan` gives if no test of this type can show the target, found without its search; else None.

    It is None too where `plan` refuses, as for a target that has no time.
    """
    try:
        tests = _TestsOfType(system, target, name, 0, None)
        endless = tests.outcome(None)
        return None if tests.meets(endless) or tests.meets(tests.outcome(0)) else endless
    except InputError:
        return None


class _TestsOfType:
    """The tests of one type that differ only in their size."""

    def __init__(self, system: System, target: Target, name: str | None, failures: int, length: float | None) -> None:
        self._target, self._time = target, time_of(system, target)
        self._system = system = with_tree_repairs(system)
        self._name, self._failures = _tested_type(system, name), whole(failures, "failures")
        self._law = law = law_of(system.types[self._name].prior)
        self._limit, measure = target.failure_probability * ROUNDING, law.test_design.measure
        if length is not None and measure != "units":
            raise InputError(
                f"only the total of the {measure} matters for type '{self._name}', so leave out the length"
            )
        if measure == "units":
            length = law.test_design.length(self._time) if length is None else checks.positive(length, "length")
        if trend(system.structure, system.types[self._name].components) < 1:
            raise InputError(
                f"a failure of type '{self._name}' can end the top event, so a test that it passes shows nothing"
            )
        self._length, self._forecast = length, state_forecast(system)
        self._scale, self._smallest = 1.0, float(self._failures)
        if measure == "exposure":
            log_life = law.outline.log_scale
            self._scale = math.exp(min(log_life, _MOST_LOG_LIFE)) if math.isfinite(log_life) else 1e4
            self._smallest *= 1e-12 * self._scale

    def outcome(self, size: float | None) -> TestPlan:
        """The test of this size. 0 stands for the allowed failures alone, and None for a test without end."""
        shown, error = self._limit_after(_ENDLESS * self._scale if size is None else size or self._smallest)
        stated = self._name, self._target, self._law.test_design.measure, size, self._failures, self._length
        return TestPlan(
            *stated,
            shown,
            error,
            self._system.time_unit,
            self._forecast.is_momentary,
            _has_ranges=not self._forecast.is_precise,
            _assumed=assumptions_of(self._system),
        )

    def meets(self, outcome: TestPlan) -> bool:
        """Whether that test shows the target."""
        return outcome.shown <= self._limit

    def least_size(self) -> float:
        """The size of the smallest test that shows the target, given that an endless one does."""
        counted = self._law.test_design.measure != "exposure"
        return _least_size(
            lambda size: self._limit_after(size)[0] / self._limit, self._smallest, self._scale, counted=counted
        )

    def _limit_after(self, size: float) -> tuple[float, float]:
        """The lowest limit that every prior allows after a test of this size, and its relative standard error."""
        # Where records tie the types together, a test without failures shifts the blame to others, which can be worse.
        counts = range(self._failures + 1) if self._forecast.is_tied_by_records else [self._failures]
        found = []
        for failures in counts:
            with located(f"type '{self._name}'"):
                evidence = self._law.test_design.worst_outcome(size, failures, self._length or 0)
            tested = changed(self._system, types=after_test(self._system.types, self._name, evidence))
            found.append(_worst_limit(tested, self._target, self._time))
        return max(found)


def _tested_type(system: System, name: str | None) -> str:
    learners = list(dict.fromkeys(pool.type for pool in pools_of(system.types) if pool.law().posterior.learns))
    if name is None and len(learners) == 1:
        return learners[0]
    if name in system.types:
        assert name is not None
        return name
    hint = suggestion(name or "", system.types) or f"; those that learn from tests are {', '.join(learners) or 'none'}"
    raise InputError((f"'{name}' is no type" if name else "say which type to test") + hint)


def _worst_limit(system: System, target: Target, time: float) -> tuple[float, float]:
    """The greatest failure probability at the target's confidence, and its relative standard error."""
    if target.confidence is None:
        return float(system.reliability([time]).failure_upper[0]), 0.0
    uncertainty = Uncertainty(state_forecast(system), np.array([time - system.now]), np.zeros(1))
    level = np.array([target.confidence])
    (value,), (error,) = uncertainty.quantiles(uncertainty.extreme_for_quantiles(level), level)
    return float(value), float(error / max(value, 1e-300))


def _least_size(excess: Callable[[float], float], least: float, scale: float, *, counted: bool) -> float:
    """The least size at which `excess` has fallen to one: a whole number, or rounded up to six digits."""

    def size(x: float) -> float:
        return min(least + scale * math.expm1(x), _ENDLESS * scale)

    def log_excess(each: float) -> float:
        return math.log(max(excess(each), 1e-300))

    if not counted:
        found = size(root(lambda x: log_excess(size(x)), 0, math.log1p(_ENDLESS) + 1, 1e-12))
        step = 10.0 ** (math.floor(math.log10(found)) - 5)
        return float(f"{math.ceil(found / step) * step:.6g}")
    low, high = int(least), int(_ENDLESS)
    while high - low > 1:
        # Halve the ratio of the ends while that is large, and then their difference.
        middle = max(math.isqrt((low + 1) * high), low + 1) if high > 4 * (low + 1) else (low + high) // 2
        low, high = (low, middle) if excess(middle) <= 1 else (middle, high)
    return high
