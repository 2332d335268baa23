"""How far the proof tests may be stretched before a mean over the period misses its target."""

import functools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.errors import TooLargeError
from robustrel.laws.repair.terms import stretched
from robustrel.laws.schedule import Schedule
from robustrel.numerics.roots import root
from robustrel.system.evaluation.downtime.averages import longest_wait
from robustrel.system.questions.measure import MeanOver
from robustrel.system.questions.target import Goal
from robustrel.system.system import System, changed

_MOST_TESTS = 2000  # in the period, at the shortest interval that is tried
_LEAST_STEP = 0.01  # in the log of the factor
_PEAKS = 4  # of each schedule, below a factor that meets the target
_LEVELLED = 1.05  # a frequency that rises by less than this factor on halving the intervals has levelled off
_LONGEST_STEP_OF_A_FREQUENCY = 1.0  # in the log of the factor; a longer one could pass over its peak

_MeanByFactor: TypeAlias = Callable[[float], float]
"""From a factor on all test times to the mean, or its quantile, under one prior."""


class Stretch(NamedTuple):
    """The factor on all test times up to which a target is met, or else the least that was tried."""

    factor: float
    meets: bool = True
    fills_the_period: bool = False


def longest_stretch(system: System, goal: Goal, measure: MeanOver, *, is_sampled: bool) -> Stretch:
    """The factor up to which a new system with proof tests meets a goal on this measure under every prior."""

    @functools.cache
    def system_at(factor: float) -> System:
        types = {name: replace(t, repair=t.repair and stretched(t.repair, factor)) for name, t in system.types.items()}
        return changed(system, types=types)

    @functools.cache
    def worst_at(factor: float) -> _MeanByFactor:
        """What is shown at any factor, under the prior that is worst at this one."""
        shown = measure.worst_case(system_at(factor), goal.target.confidence)
        return functools.cache(lambda other: shown(system_at(other)).value)

    forecast, over, limit = measure.forecast(system), measure.over, goal.limit.value
    tests = forecast.rhythm.tests
    least = min(1.0, over * sum(1 / each.interval for each in tests) / _MOST_TESTS)
    most = filling = over / longest_wait(forecast)
    longest_step = _LONGEST_STEP_OF_A_FREQUENCY if measure.counts_outages else math.inf
    while True:
        factor, meets = _factor_at_limit(
            worst_at, limit, (least, most), measure.sampled_tolerance if is_sampled else 1e-6, longest_step
        )
        if not meets:
            return Stretch(factor, meets=False)
        missed = [peak for peak in _peaks_below(factor, tests, over) if worst_at(factor)(peak) > limit]
        if measure.counts_outages:
            missed += _missed_with_more_tests(worst_at(factor), factor, least, limit)
        if not missed:
            break
        most = min(missed)
    if factor < filling:
        return Stretch(factor)
    untested = over / min(each.first for each in tests)
    return Stretch(math.inf) if worst_at(untested)(untested) <= limit else Stretch(factor, fills_the_period=True)


def _missed_with_more_tests(frequency: _MeanByFactor, factor: float, least: float, limit: float) -> list[float]:
    """A lesser factor at which a frequency passes the limit, if there is one.

    What is down cannot fail, so a frequency has a peak beyond which it falls with the factor. The factor is halved for
    as long as that raises the frequency, which is until it has come back over the peak.
    """
    last = frequency(factor)
    with suppress(TooLargeError):  # too many tests
        while (factor := factor / 2) >= least:
            if (now := frequency(factor)) > limit:
                return [factor]
            # Once it has levelled off it is linear in the factor, so all further halvings add only as much as the last.
            if now <= last or (now < _LEVELLED * last and now + 2 * (now - last) <= limit):
                break
            last = now
    return []


def _peaks_below(factor: float, tests: tuple[Schedule, ...], over: float) -> list[float]:
    """The next few lesser factors at which the mean may have a local maximum.

    The mean rises with the factor if all tests fall together, one interval from the start. Otherwise it can fall
    again, once a test has just slipped out of the period: the period then loses the worst stretch before that test.
    So its peaks lie where a test falls on the period's end. They get lower as the tests get denser.
    """
    if len(tests) == 1 and tests[0].first == tests[0].interval:
        return []
    beyond = [each.first + each.interval * (each.done(np.array(over / factor)) + np.arange(_PEAKS)) for each in tests]
    return [float(over / time) for time in np.unique(beyond)]


def _factor_at_limit(
    worst_at: Callable[[float], _MeanByFactor],
    limit: float,
    span: tuple[float, float],
    tolerance: float,
    longest_step: float,
) -> tuple[float, bool]:
    """A factor in the `span` up to which the mean keeps to the limit, and True; or the least tried, and False.

    Each prior allows its own factor. The prior that is worst there allows less still, until none does.
    """
    least, most = span
    log_least, log_most = math.log(least), math.log(most)
    high, best = min(0.0, log_most), math.inf
    while True:
        shown = worst_at(most if high == log_most else math.exp(high))

        @functools.cache
        def excess(log_factor: float, shown: _MeanByFactor = shown) -> float:
            return math.log(max(shown(math.exp(log_factor)), 1e-300) / limit)

        if excess(high) <= 0 and high >= min(best, log_most):
            return math.exp(high) if high < log_most else most, True
        # The mean is about proportional to the factor, so step by the excess until the limit is bracketed.
        low, least_step = high, 0.2
        while excess(high) <= 0 and high < log_most:
            low, high = high, min(high + min(max(-1.5 * excess(high), 0.2), longest_step), log_most)
        while excess(low) > 0:
            lower = _with_few_enough_tests(excess, low, max(low - max(1.5 * excess(low), least_step), log_least))
            least_step *= 2  # a mean that hardly depends on the tests would take many steps
            if lower >= low:
                return math.exp(low), False
            low, high = lower, low
        best = high = log_most if excess(high) <= 0 else root(excess, low, high, tolerance / 2) - tolerance


def _with_few_enough_tests(excess: Callable[[float], float], known: float, wanted: float) -> float:
    """The log factor `wanted` or, if that makes too many tests, the nearest to it that does not; at worst `known`."""
    while known - wanted > _LEAST_STEP:
        try:
            excess(wanted)
        except TooLargeError:
            wanted = (known + wanted) / 2
        else:
            return wanted
    return known
