"""How far the proof tests may be stretched before the mean unavailability misses its target."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.errors import TooLargeError
from robustrel.laws.priors import Priors
from robustrel.laws.repair.terms import stretched
from robustrel.laws.schedule import Schedule
from robustrel.numerics.roots import root
from robustrel.system.evaluation.downtime.averages import extreme_integrals, integrals, stretches
from robustrel.system.evaluation.downtime.forecast import DownForecast, down_forecast
from robustrel.system.questions.target import ROUNDING, Target
from robustrel.system.questions.uncertain_mean import uncertain_mean
from robustrel.system.system import System

_MOST_TESTS = 2000  # in the period, at the shortest interval that is tried
_LEAST_STEP = 0.01  # in the log of the factor
_PEAKS = 4  # of each schedule, below a factor that meets the target

_MeanByFactor: TypeAlias = Callable[[float], float]
"""From a factor on all test times to the mean, or its quantile, under one prior."""


class Stretch(NamedTuple):
    """The factor on all test times up to which a target is met, or else the least that was tried."""

    factor: float
    meets: bool = True
    fills_the_period: bool = False


def period_needed(forecast: DownForecast, over: float) -> float | None:
    """If the period ends before every unit has had a whole test interval, the least one that does not.

    Hidden failures pile up until a test, so a mean over less than that says nothing of the mean in service.
    """
    needed = _longest_wait(forecast)
    return needed if over * ROUNDING < needed else None


def longest_stretch(system: System, over: float, target: Target, *, is_sampled: bool) -> Stretch:
    """The factor up to which a new system with proof tests meets the target under every prior."""

    @functools.cache
    def forecast_at(factor: float) -> DownForecast:
        types = {name: replace(t, repair=t.repair and stretched(t.repair, factor)) for name, t in system.types.items()}
        return down_forecast(system.structure, types)

    @functools.cache
    def worst_at(factor: float) -> _MeanByFactor:
        """What is shown at any factor, under the prior that is worst at this one."""
        if target.confidence is None:
            priors = extreme_integrals(forecast_at(factor), np.array([over]), [(False, [0])])[1]
            return lambda f: _mean_under(forecast_at(f), priors, over)
        level, worst_end = np.array([target.confidence]), np.zeros(1)
        point = uncertain_mean(forecast_at(factor), over, worst_end).extreme_for_quantiles(level)
        return lambda f: float(uncertain_mean(forecast_at(f), over, worst_end).quantiles(point, level)[0][0])

    tests, limit = forecast_at(1.0).rhythm.tests, target.failure_probability
    least = min(1.0, over / min(each.interval for each in tests) / _MOST_TESTS)
    most = filling = over / _longest_wait(forecast_at(1.0))
    while True:
        factor, meets = _factor_at_limit(worst_at, limit, least, most, 2e-3 if is_sampled else 1e-6)
        if not meets:
            return Stretch(factor, meets=False)
        missed = [peak for peak in _peaks_below(factor, tests, over) if worst_at(factor)(peak) > limit]
        if not missed:
            break
        most = min(missed)
    if factor < filling:
        return Stretch(factor)
    untested = over / min(each.first for each in tests)
    return Stretch(math.inf) if worst_at(untested)(untested) <= limit else Stretch(factor, fills_the_period=True)


def _mean_under(forecast: DownForecast, priors: Sequence[Priors], over: float) -> float:
    """The mean unavailability over the period under one prior."""
    return float(integrals(forecast, priors, stretches(forecast, np.array([over])))[0][0, 0, 0]) / over


def _longest_wait(forecast: DownForecast) -> float:
    """The longest time that any unit goes without a test."""
    return max((max(each.first, each.interval) for each in forecast.rhythm.tests), default=0.0)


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
    worst_at: Callable[[float], _MeanByFactor], limit: float, least: float, most: float, tolerance: float
) -> tuple[float, bool]:
    """A factor at which the mean is about to pass the limit, or `most`, and True; or the least tried, and False.

    Each prior allows its own factor. The prior that is worst there allows less still, until none does.
    """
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
        low = high
        while excess(high) <= 0 and high < log_most:
            low, high = high, min(high + max(-1.5 * excess(high), 0.2), log_most)
        while excess(low) > 0:
            lower = _with_few_enough_tests(excess, low, max(low - max(1.5 * excess(low), 0.2), log_least))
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
