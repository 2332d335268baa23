"""The verdict on a target that goes with the availability over a period."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, number_text
from robustrel.results.result import record
from robustrel.system.evaluation.downtime.forecast import down_forecast
from robustrel.system.questions.proof_tests import longest_stretch, period_needed
from robustrel.system.questions.target import ROUNDING, Judgement, Target, judge, verdict_of
from robustrel.system.questions.uncertain_mean import uncertain_mean
from robustrel.system.system import System
from robustrel.wording.numbers import beside, span_text
from robustrel.wording.targets import Finding, target_not_judged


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

    @property
    def is_on_the_mean(self) -> bool:
        """Whether the mean unavailability was held against the limit."""
        return self.verdict is not None and self.judgement is None

    @property
    def sentences(self) -> list[str]:
        """The verdict and the intervals in plain words."""
        if self.judgement:
            return [self.judgement.sentence]
        if self.shown is None:
            return [target_not_judged(error=self.problem).text]
        limit, confidence = self.target.failure_probability, self.target.confidence
        outcome = {"met": "met under every prior", "not met": "met under no prior"}.get(str(self.verdict))
        sure = f" with {100 * confidence:g}% confidence" if confidence else ""
        shown = f"{'the limit shown at that confidence' if confidence else 'the mean'} is {beside(self.shown, limit)}"
        if self.error:
            shown += f", sampled with a standard error of {self.error:.1g}"
        if any(abs(end - limit) < 3 * self.error for end in self.shown):
            shown += ", which could change the verdict"
        verdict = (
            f"The target, a mean unavailability of at most {number_text(limit)}{sure}, is "
            f"{outcome or 'undecided, being met under some priors only'}: {shown}."
        )
        return [verdict, *self._sentences_on_intervals]

    @property
    def _sentences_on_intervals(self) -> list[str]:
        spans = {name: interval for name, interval in self.test_intervals.items() if interval}
        if not self.test_intervals:
            return []
        if not spans:
            return [f"No test interval meets it under every prior, down to {span_text(self.shortest, self.time_unit)}."]
        if math.isinf(min(spans.values())):
            return ["It is met even with no test within the period; take a longer one to find the longest interval."]
        texts = {name: span_text(_floored(interval), self.time_unit, 4) for name, interval in spans.items()}
        holds = "up to which it is met over this period, under every prior,"
        if len(set(texts.values())) == 1:
            said = [f"The longest test interval {holds} is {texts.popitem()[1]}."]
        else:
            each = ", ".join(f"{text} for {name}" for name, text in texts.items())
            said = [f"Stretched alike, the longest test intervals {holds} are {each}."]
        if self.first_test_factor:
            said.append(f"Each first_test moves in proportion: multiply it by {_floored(self.first_test_factor):.4g}.")
        if self.fills_the_period:
            said.append("That is as long as this period can show; a longer period may allow more.")
        return said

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
        return found | {"text": " ".join(self.sentences)}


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
        target, verdict, mean, error, longest, shortest, system.time_unit, stretch.fills_the_period, moved
    )


def _floored(value: float) -> float:
    """Four digits, rounded down so that the interval as printed still meets the target."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 3)
    return math.floor(value / unit * (1 + 1e-12)) * unit
