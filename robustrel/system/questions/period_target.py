"""The verdict on a target that goes with the availability over a period."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.results.result import record
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.system.evaluation.downtime.forecast import down_forecast
from robustrel.system.questions.proof_tests import longest_stretch, period_needed
from robustrel.system.questions.target import CLOSE, ROUNDING, Judgement, Target, judge, verdict_facts, verdict_of
from robustrel.system.questions.uncertain_mean import uncertain_mean
from robustrel.system.system import System
from robustrel.wording import downtime, targets
from robustrel.wording.targets import Finding


@dataclass(frozen=True)
class PeriodTarget:
    """A target on the mean unavailability with its verdict; or any other target, with the verdict of `judge`.

    `shown` is the mean, or its quantile at the target's confidence, which has a standard `error`. Where nothing can be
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
    """The verdict on a target that is not on the mean."""
    problem: str = ""
    _has_ranges: bool = True

    @property
    def is_on_the_mean(self) -> bool:
        """Whether the mean unavailability was held against the limit."""
        return self.verdict is not None and self.judgement is None

    @property
    def sentences(self) -> list[str]:
        """The verdict and the intervals in plain words."""
        return texts(self.facts)

    @property
    def facts(self) -> tuple[Statement, ...]:
        """The statements on the target, with its verdict first."""
        if self.judgement:
            return verdict_facts(self.judgement)
        if self.shown is None or self.verdict is None:
            return (targets.target_not_judged(error=self.problem),)
        return (*self._facts_on_the_mean(self.verdict, self.shown), *self._facts_on_intervals())

    def _facts_on_the_mean(self, verdict: Finding, shown: Interval) -> Iterator[Statement]:
        limit, confidence = self.target.failure_probability, self.target.confidence
        if confidence is None:
            yield targets.mean_target_verdict(verdict=verdict, mean=shown, limit=limit)
        else:
            yield targets.mean_target_verdict_with_confidence(
                verdict=verdict, claimable=shown, limit=limit, confidence=confidence
            )
        if any(abs(end - limit) < CLOSE * self.error for end in shown):
            yield targets.verdict_is_too_close(standard_error=self.error)
        elif self.error:
            yield targets.mean_is_sampled(standard_error=self.error)

    def _facts_on_intervals(self) -> Iterator[Statement]:
        if not self.test_intervals:
            return
        unit, has_ranges = self.time_unit, self._has_ranges
        spans = {name: interval for name, interval in self.test_intervals.items() if interval}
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
                "met_without_tests": math.inf in self.test_intervals.values(),
                "longest_fills_the_period": self.fills_the_period,
                "first_test_factor": self.first_test_factor,
            }
        found.pop("facts", None)  # they are among those of the availability
        return found | {"text": paragraph(self.facts)}


def target_at_a_time(system: System, target: Target) -> PeriodTarget:
    """The verdict that every other command gives, or why there is none."""
    try:
        found = judge(system, target)
    except InputError as error:
        return PeriodTarget(target, None, None, problem=str(error))
    return PeriodTarget(target, found.verdict, found.shown, found.error, time_unit=system.time_unit, judgement=found)


def target_on_the_mean(system: System, over: float, target: Target, mean: Interval) -> PeriodTarget:
    """Judge a new system's `mean` over the period, and stretch its tests until the worst prior just meets the limit."""
    forecast, error = down_forecast(system.structure, system.types), 0.0
    if period_needed(forecast, over):
        return PeriodTarget(target, None, None, problem="the period is shorter than a test interval")
    if target.confidence is not None:
        both_ends, levels = uncertain_mean(forecast, over, np.array([0.0, 1.0])), np.full(2, target.confidence)
        values, errors = both_ends.quantiles(both_ends.extreme_for_quantiles(levels), levels)
        mean, error = Interval(float(values.min()), float(values.max())), float(errors.max())
    verdict = verdict_of([end <= target.failure_probability * ROUNDING for end in mean])
    stated = {name: t.repair.test_interval for name, t in system.types.items() if t.repair and t.repair.test_interval}
    if not stated:
        return PeriodTarget(target, verdict, mean, error, time_unit=system.time_unit)
    stretch = longest_stretch(system, over, target, is_sampled=error > 0)
    longest = {name: interval * stretch.factor if stretch.meets else None for name, interval in stated.items()}
    shortest = min(stated.values()) * stretch.factor
    is_staggered = any(each.first != each.interval for each in forecast.rhythm.tests)
    moved = stretch.factor if is_staggered and stretch.meets and math.isfinite(stretch.factor) else None
    return PeriodTarget(
        target,
        verdict,
        mean,
        error,
        longest,
        shortest,
        system.time_unit,
        stretch.fills_the_period,
        moved,
        _has_ranges=not mean.is_point,
    )


def _floored(value: float) -> float:
    """Four digits, rounded down so that the interval as printed still meets the target."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 3)
    return float(f"{math.floor(value / unit * (1 + 1e-12)) * unit:.4g}")
