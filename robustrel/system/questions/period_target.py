"""The verdict on a target that goes with the availability over a period."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.repair.terms import tests_of
from robustrel.results.result import record
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.system.questions.measure import MeanOver, renewed
from robustrel.system.questions.proof_tests import longest_stretch
from robustrel.system.questions.target import Goal, Judgement, Target, goal_of, is_on_the_mean, judgement, verdict_facts
from robustrel.system.system import System
from robustrel.wording import downtime, targets
from robustrel.wording.targets import Finding


@dataclass(frozen=True)
class PeriodTarget:
    """A target with the verdict of `judge` and, if it limits a mean, the test intervals that meet it.

    `shown` is the figure, or its quantile at the target's confidence, with a standard `error`. Where nothing can be
    judged, `verdict` and `shown` are None, and `problem` says why.

    Up to `test_intervals`, all stretched alike, the mean meets the target under every prior. They are infinite if it
    is met with no test in the period, and None if it is missed even at the `shortest` that was tried.
    """

    target: Target
    verdict: Finding | None
    shown: Interval | None
    error: float = 0.0
    test_intervals: Mapping[str, float | None] = field(default_factory=dict)
    shortest: float = 0.0
    time_unit: str = ""
    fills_the_period: bool = False
    """Whether the longest of the intervals is the whole period, so that a longer period may allow longer ones."""
    first_test_factor: float | None = None
    """What each stated `first_test` must be multiplied by to go with those intervals; None if none is stated."""
    judgement: Judgement | None = None
    problem: str = ""
    partial_test_intervals: Mapping[str, float] = field(default_factory=dict)
    """The partial tests that go with `test_intervals`, which are stretched as far."""
    _has_ranges: bool = True

    @property
    def is_on_the_mean(self) -> bool:
        """Whether a mean over the period was held against the limit."""
        return self.judgement is not None and self.judgement.measure not in ("failure", "top event")

    @property
    def sentences(self) -> list[str]:
        """The verdict and the intervals in plain words."""
        return texts(self.facts)

    @property
    def facts(self) -> tuple[Statement, ...]:
        """The statements on the target, with its verdict first."""
        if not self.judgement:
            return (targets.target_not_judged(error=self.problem),)
        return (*verdict_facts(self.judgement), *self._facts_on_intervals())

    def _facts_on_intervals(self) -> Iterator[Statement]:
        if not self.test_intervals:
            return
        unit, has_ranges = self.time_unit, self._has_ranges
        spans = {name: interval for name, interval in self.test_intervals.items() if interval}
        if not spans and self.verdict == "met":
            yield downtime.shorter_tests_miss_target(shortest=self.shortest, time_unit=unit)
            return
        if not spans:
            yield downtime.no_test_interval_meets_target(shortest=self.shortest, time_unit=unit, has_ranges=has_ranges)
            return
        if math.isinf(min(spans.values())):
            yield downtime.target_is_met_without_tests()
            return
        longest = tuple(downtime.TypeInterval(name, _floored(interval)) for name, interval in spans.items())
        if len({each.interval for each in longest}) == 1:
            yield downtime.longest_test_interval(interval=longest[0].interval, time_unit=unit, has_ranges=has_ranges)
        else:
            yield downtime.longest_test_intervals(intervals=longest, time_unit=unit, has_ranges=has_ranges)
        if partial := self.partial_test_intervals:
            stretched = tuple(downtime.TypeInterval(name, _floored(interval)) for name, interval in partial.items())
            yield downtime.partial_tests_move_in_proportion(intervals=stretched, time_unit=unit)
        if self.first_test_factor:
            yield downtime.first_tests_move_in_proportion(factor=_floored(self.first_test_factor))
        if self.fills_the_period:
            yield downtime.interval_fills_the_period()

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON, in which an infinite interval and none would both be null."""
        found = record(self.target) | {"verdict": self.verdict, "shown": self.shown and list(self.shown)}
        found |= self.judgement.to_dict() if self.judgement else {"error": self.error}
        if self.test_intervals or not self.is_on_the_mean:
            found |= {
                "longest_test_intervals": dict(self.test_intervals),
                "longest_partial_test_intervals": dict(self.partial_test_intervals),
                "met_without_tests": math.inf in self.test_intervals.values(),
                "longest_fills_the_period": self.fills_the_period,
                "first_test_factor": self.first_test_factor,
            }
        found.pop("facts", None)  # they are among those of the availability
        return found | {"text": paragraph(self.facts)}


def period_target(system: System, target: Target, over: float, means: Mapping[MeanOver, Interval]) -> PeriodTarget:
    """The verdict that every other command gives, or why there is none. `means` has the bounds that are known."""
    try:
        goal = goal_of(system, target, over if is_on_the_mean(system, target) else None)
        measure = next((each for each in means if each == goal.measure), None)
        found = judgement(system, goal, means[measure] if measure else None)
    except InputError as error:
        return PeriodTarget(target, None, None, problem=str(error))
    error_of_figure = found.shown_error if measure else found.error
    judged = PeriodTarget(
        found.target, found.verdict, found.shown, error_of_figure, time_unit=system.time_unit, judgement=found
    )
    return _with_longest_intervals(judged, renewed(system), goal, measure) if measure else judged


def _with_longest_intervals(judged: PeriodTarget, system: System, goal: Goal, measure: MeanOver) -> PeriodTarget:
    """Stretch a new system's tests until the worst prior just meets the limit."""
    repairs = {name: each.repair for name, each in system.types.items() if each.repair}
    stated = {name: each.test_interval for name, each in repairs.items() if each.test_interval}
    if not stated:
        return judged
    stretch = longest_stretch(system, goal, measure, is_sampled=judged.error > 0)
    judged = replace(
        judged,
        test_intervals={
            name: interval * stretch.factor if stretch.meets else None for name, interval in stated.items()
        },
        shortest=min(stated.values()) * stretch.factor,
        fills_the_period=stretch.fills_the_period,
        _has_ranges=not (judged.shown and judged.shown.is_point),
    )
    if not stretch.meets or math.isinf(stretch.factor):
        return judged
    schedules = (tests_of(repairs[name], unit) for name in stated for unit in system.types[name].components)
    is_staggered = any(each and each.first != each.interval for each in schedules)
    partial = {name: each.partial_test_interval for name, each in repairs.items() if each.partial_test_interval}
    return replace(
        judged,
        first_test_factor=stretch.factor if is_staggered else None,
        partial_test_intervals={name: interval * stretch.factor for name, interval in partial.items()},
    )


def _floored(value: float) -> float:
    """Four digits, rounded down so that the interval as printed still meets the target."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 3)
    return float(f"{math.floor(value / unit * (1 + 1e-12)) * unit:.4g}")
