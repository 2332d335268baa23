"""A quick test that clears a run of evaluations at which the system should certainly keep running.

A replay or a simulation decides again at every step, and nearly always to wait. One search over the priors, for all
those moments at once, shows where the cost rate is still falling. Only the other moments need an `Optimum`.
"""

import math

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.priors import as_column
from robustrel.maintenance.terms import Terms
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.reliability import attaining_priors

_CELLS = np.array([0, 0.3, 0.6, 0.8, 1, 1.05])
"""The shares of a gap between which the mean hazard is taken."""
_MARGIN = 0.95  # a moment is cleared only with this much to spare, since the search is rough


def can_wait(forecast: Forecast, terms: Terms, nows: Floats, gaps: Floats, end: float | None) -> Bools:
    """For each of `nows`, whether the cost rate is still falling until just past its gap.

    Under either criterion the rate falls while `(c_c - c_p) T h(T) < c_p`, with h the system's hazard. If
    that holds for every prior at which the rule's optimum can lie, the best delay is beyond the gap. Those priors
    are at this `end` of the locations, or anywhere if it is None.

    The test is ours, from the slope of Walter and Flapper (2017), eq. 15.
    """
    if not forecast.holds_later:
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
        priors = attaining_priors(forecast, gaps, np.zeros(len(nows)), nows)
        risks = forecast.evaluate([as_column(p) for p in priors], nows[:, None], gaps[:, None])[1, :, 0]
        clear &= risks < _MARGIN * terms.max_risk
    return clear
