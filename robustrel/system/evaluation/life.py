"""Bounds on how long a system lasts: quantiles, the mean residual life, and a range of times to look at.

A quantile is where a bound of the reliability band crosses a level, and is bracketed in the log of the delay. The mean
life is an integral on a `Timeline`, searched over the priors. Whether it is infinite follows from the structure and the
tails of the laws, since no grid could tell.
"""

import math
from collections.abc import Sequence

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors
from robustrel.numerics.roots import zoomed
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.reliability import attaining_priors
from robustrel.system.evaluation.timeline import Needs, Timeline, timeline
from robustrel.wording.accuracy import warn_unsettled

_LOG_LIMIT = 700.0
_ALTERNATIONS = 50


def quantile_delays(forecast: Forecast, probability: float, ends: Sequence[float] = (0, 1)) -> Floats:
    """The delay at which the upper (end 0) or lower (end 1) failure probability reaches `probability`.

    Each prior reaches it at its own delay. The prior that is extreme at that delay reaches it sooner, or
    later, still; alternating the two steps converges faster than linearly.
    """
    sides = np.array(ends, dtype=float)
    delays = _crossings(forecast, forecast.samples([(0.5, 0.5, end) for end in ends]), probability, len(sides))
    if forecast.is_precise:
        return delays
    for _ in range(_ALTERNATIONS):
        probes = np.clip(delays, math.exp(-_LOG_LIMIT), math.exp(_LOG_LIMIT))
        found = _crossings(forecast, attaining_priors(forecast, probes, sides), probability, len(sides))
        before, delays = delays, np.where(sides == 0, np.minimum(found, delays), np.maximum(found, delays))
        if np.allclose(delays, before, rtol=1e-10, atol=0):
            break
    else:
        warn_unsettled("life quantile")
    return delays


def mean_residual_life(forecast: Forecast) -> Interval:
    """Bounds on `∫ R` from now on, with one prior along the whole integral.

    R is that of Walter and Flapper (2017), eq. 13. The bounds are ours.
    """
    if not forecast.structure.works():
        return Interval(0.0, 0.0)
    always, sometimes = forecast.has_infinite_mean(1), forecast.has_infinite_mean(0)
    if always:
        return Interval(math.inf, math.inf)
    ends = np.array([0.0] if sometimes else [0.0, 1.0])
    line = timeline(forecast, Needs(life=True)).settled(lambda each: _extreme_lives(each, ends))
    lives = line.life(line.curves[0])
    return Interval(float(lives.min()), math.inf if sometimes else float(lives.max()))


def suitable_times(forecast: Forecast) -> Floats:
    """Times from now until the system has most likely failed: about a dozen round ones."""
    now = forecast.now
    if forecast.is_momentary:
        timed = any(math.isfinite(units.law.outline.log_scale) for units in forecast.working)
        return _round_times(forecast, math.exp(forecast.log_scale)) if timed else np.array([now])
    priors = forecast.samples([(0.5, 0.5, 0), (0.5, 0.5, 1)])
    start, end = forecast.curves(priors, np.array([[0, math.exp(_LOG_LIMIT)]]))[1, 0]
    if end - start <= 1e-9 * end:
        return np.array([now])
    # Heavy tails would stretch the range without end, so the median life caps it.
    median, late = (_crossings(forecast, priors, start + share * (end - start), 2, 4) for share in (0.5, 0.95))
    return _round_times(forecast, min(late[1], 4 * late[0], 8 * median[1], 1e300))


def _round_times(forecast: Forecast, horizon: float) -> Floats:
    """About a dozen round times, at steps of 1, 2 or 5 times a power of ten, that cover the delay `horizon`."""
    now = forecast.now
    horizon = max(horizon, 1e-9 * now, 1e-300)
    power = 10.0 ** math.floor(math.log10(horizon / 12))
    step = next(power * m for m in (1, 2, 5, 10) if horizon <= 14 * power * m)
    steps = np.arange(math.floor(now / step + 1e-6) + 1, math.ceil((now + horizon) / step) + 1)
    times = np.array([float(f"{time:.14g}") for time in steps * step])
    laws = [units.law for units in forecast.working]
    listed = [float(f"{start + age:.14g}") for law in laws for age in law.outline.listed for start in law.installed]
    # A life that is stated at listed times is known best at those, and hardly at all after them.
    listed = [time for time in listed if time > now]
    return np.union1d(times[times < max(listed)], listed) if listed else times


def _extreme_lives(line: Timeline, ends: Floats) -> list[Priors]:
    def log_life(rows: Ints, works: Floats, fails: Floats) -> Floats:
        return (1 - 2 * ends[rows, None]) * np.log(np.maximum(line.life(works), 1e-300))

    return line.forecast.extremes(Query(log_life, line.delays[None], ends))


def _crossings(forecast: Forecast, priors: Sequence[Priors], probability: float, size: int, rounds: int = 11) -> Floats:
    """For each of `size` priors, the delay at which failure has that probability: zero or infinite if none."""

    def before(log_delays: Floats) -> Bools:
        works, fails = forecast.curves(priors, np.exp(log_delays))
        return np.asarray(fails < probability if probability < 0.5 else works > 1 - probability)

    low, high = zoomed(before, np.full(size, -_LOG_LIMIT), np.full(size, _LOG_LIMIT), rounds, 32)
    return np.where(high <= -_LOG_LIMIT, 0, np.where(low >= _LOG_LIMIT, math.inf, np.exp(low)))
