"""Quick tests that clear a run of evaluations at which the system should certainly keep running.

A replay or a simulation decides again at every step, and nearly always to wait. One search over the priors, for all
those moments at once, shows where the cost rate is still falling. Only the other moments need an `Optimum`.
"""

import math

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.priors import Priors, as_column
from robustrel.maintenance.one_cycle.pricing import enclosed_rates
from robustrel.maintenance.terms import Terms
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.reliability import attaining_priors

_CELLS = np.array([0, 0.3, 0.6, 0.8, 1, 1.05])
"""The shares of a gap between which the mean hazard is taken."""
_MARGIN = 0.95  # a moment is cleared only with this much to spare, since the search is rough
_LEAST_GAIN = 0.01  # of a later delay, in the log of the rate, for the same reason
_SHARE_OF_CAP = 0.8  # that a later delay may use up under one prior, so that it is likely to hold under all
_REACH, _PER_DOUBLING = 8, 4  # of a grid of delays: how far it goes beyond the times at hand, and how fine it is


def can_wait(forecast: Forecast, terms: Terms, nows: Floats, gaps: Floats, end: float | None) -> Bools:
    """For each of `nows`, whether the cost rate is still falling until just past its gap.

    Under either criterion the rate falls while `(c_c - c_p) T h(T) < c_p`, with h the system's hazard. If
    that holds for every prior at which the rule's optimum can lie, the best delay is beyond the gap. Those priors
    are at this `end` of the locations, or anywhere if it is None.

    The test is ours, from the slope of Walter and Flapper (2017), eq. 15.
    """
    if not _holds_at(forecast, nows):
        return np.zeros(len(nows), dtype=bool)
    if terms.resolution:
        gaps = np.ceil(gaps / terms.resolution - 1e-9) * terms.resolution
    delays = gaps[:, None] * _CELLS
    costs = terms.costs
    leverage = (costs.corrective / costs.preventive - 1) * (nows[:, None] + delays[:, 1:]) / np.diff(delays)

    def log_slack(rows: Ints, works: Floats, fails: Floats) -> Floats:
        """`-log((c_c - c_p) T h / c_p)` in the worst cell: positive while the rate falls."""
        hazard = np.diff(fails) / np.maximum(works[..., 1:], 1e-100)
        return np.asarray(-np.log(np.maximum((leverage[rows, None] * hazard).max(axis=-1), 1e-100)))

    ends = np.full(len(nows), end or 0.0)
    # At start-up an infinite rate can send any rule to the extremes of all optima.
    free = end is None or not nows.all()
    priors = forecast.extremes(Query(log_slack, delays, ends, free, nows, tolerance=5e-3, effort=4000))
    works, fails = forecast.evaluate([as_column(p) for p in priors], nows[:, None], delays)
    clear: Bools = log_slack(np.arange(len(nows)), works[:, None], fails[:, None])[:, 0] > -math.log(_MARGIN)
    if terms.max_risk is not None:
        clear &= _is_within_cap(forecast, terms.max_risk, nows, gaps)
    return clear


def later_is_cheaper(forecast: Forecast, terms: Terms, nows: Floats, gaps: Floats, end: float | None) -> Bools:
    """For each of `nows`, whether some one delay beyond its gap surely costs less than any within it.

    While a unit is under repair, or just before a test, the rate rises for a moment and then falls again, which
    `can_wait` cannot clear. Here the curve on a coarse grid encloses the rate, since it only ever rises.
    """
    if not (_holds_at(forecast, nows) and nows.all()):
        return np.zeros(len(nows), dtype=bool)
    delays = _grid(min(gaps.min(), nows.min()) / _REACH, (nows + gaps).max() * _REACH, terms.resolution)
    is_within = delays[:-1] < gaps[:, None]

    def log_gains(rows: Ints, works: Floats, fails: Floats) -> Floats:
        """The log (rows, G, delays) of the least rate within the gap over the greatest at each delay."""
        least, greatest = enclosed_rates(terms.costs, terms.criterion, nows[rows, None, None], delays, works, fails)
        least_within = np.where(is_within[rows, None], least, np.inf).min(axis=-1, keepdims=True)
        return np.asarray(np.log(least_within / greatest))

    def curves(priors: list[Priors]) -> Floats:
        found = forecast.evaluate([as_column(each) for each in priors], nows[:, None], delays[None])
        return np.broadcast_to(found, (2, len(nows), len(delays)))[:, :, None]

    # One prior picks the delay, and a search then looks for a prior under which that does not pay.
    rows, ends = np.arange(len(nows)), np.full(len(nows), end or 0.0)
    works, fails = curves(forecast.samples([(0, 0, end or 0.0)] * len(nows)))
    gains = log_gains(rows, works, fails)[:, 0]
    if terms.max_risk is not None:
        gains = np.where(fails[:, 0, 1:] < _SHARE_OF_CAP * terms.max_risk, gains, -np.inf)
    chosen = gains.argmax(axis=1)
    clear: Bools = gains[rows, chosen] > _LEAST_GAIN

    def log_gain(rows: Ints, works: Floats, fails: Floats) -> Floats:
        return np.take_along_axis(log_gains(rows, works, fails), chosen[rows, None, None], axis=-1)[..., 0]

    if clear.any() and not forecast.is_precise:
        priors = forecast.extremes(Query(log_gain, delays[None], ends, end is None, nows, tolerance=5e-3, effort=4000))
        clear &= log_gain(rows, *curves(priors))[:, 0] > _LEAST_GAIN
    if clear.any() and terms.max_risk is not None:
        clear &= _is_within_cap(forecast, terms.max_risk, nows, delays[1:][chosen])
    return clear


def _holds_at(forecast: Forecast, nows: Floats) -> bool:
    return forecast.holds_later or bool((nows == forecast.now).all())


def _is_within_cap(forecast: Forecast, max_risk: float, nows: Floats, delays: Floats) -> Bools:
    priors = attaining_priors(forecast, delays, np.zeros(len(nows)), nows)
    risks = forecast.evaluate([as_column(p) for p in priors], nows[:, None], delays[:, None])[1, :, 0]
    return np.asarray(risks < _MARGIN * max_risk)


def _grid(first: float, last: float, resolution: float | None) -> Floats:
    """Zero, and delays that cover this span. They are the same from one moment to the next, so solutions are reused."""
    powers = np.arange(math.floor(_PER_DOUBLING * math.log2(first)), math.ceil(_PER_DOUBLING * math.log2(last)) + 1)
    delays = 2 ** (powers / _PER_DOUBLING)
    return np.union1d([0.0], np.ceil(delays / resolution) * resolution if resolution else delays)
