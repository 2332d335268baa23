"""Bounds on the unavailability, or on the frequency of outages, at given times.

Each time gets its own search over the priors. Under periodic tests the curve is a saw that repeats itself, so times at
the same phase of every test are searched once.
"""

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import pick
from robustrel.numerics.distinct import distinct
from robustrel.system.evaluation.downtime.forecast import DownForecast
from robustrel.system.evaluation.downtime.frequency import SearchedFrequency
from robustrel.system.evaluation.objective import Query

JUST_BEFORE = 1 - 1e-9
_MOST_TEETH = 40
_ROWS_AT_ONCE = 64  # each prior is evaluated at the times of all these


def down_band(forecast: DownForecast, times: Floats) -> Floats:
    """The least and greatest unavailability (2, times)."""
    kept, place = distinct(forecast.rhythm.phases(times).T)
    delays, ends = np.tile(times[kept], 2)[:, None], np.repeat([1.0, 0.0], len(kept))

    def log_down(rows: Ints, works: Floats, fails: Floats) -> Floats:
        return np.asarray((2 * ends[rows, None] - 1) * np.log(np.maximum(fails[..., 0], 1e-300)))

    query = Query(log_down, delays, ends, not forecast.rhythm.is_monotone, tolerance=1e-8, effort=2000)
    fails = forecast.curves(forecast.extremes(query), delays)[1]
    return np.sort(np.clip(fails.reshape(2, -1), 0, 1), axis=0)[:, place]


def frequency_band(forecast: DownForecast, times: Floats) -> Floats:
    """The least and greatest frequency of outages (2, times)."""
    kept, place = distinct(forecast.rhythm.phases(times).T)
    moments, signs = np.tile(times[kept], 2), np.repeat([1.0, -1.0], len(kept))
    frequency = SearchedFrequency.of(forecast, float(times.max()) or 1.0)

    def log_frequency(rows: Ints, works: Floats, fails: Floats) -> Floats:
        return np.asarray(signs[rows, None] * np.log(np.maximum(frequency.at_times(works, fails)[..., 0], 1e-300)))

    delays = frequency.delays(moments[:, None])
    query = Query(log_frequency, delays, (signs + 1) / 2, free=True, tolerance=1e-6, effort=2000)
    priors, found = frequency.forecast.extremes(query), []
    for rows in np.array_split(np.arange(len(moments)), 1 + len(moments) // _ROWS_AT_ONCE):
        own = [pick(each, rows) for each in priors]
        at_every_time = forecast.down_and_falling(own, moments[rows])[1]
        found.append(np.broadcast_to(at_every_time, (len(rows), len(rows))).diagonal())
    return np.sort(np.concatenate(found).reshape(2, -1), axis=0)[:, place]


def telling_times(forecast: DownForecast, over: float) -> Floats:
    """Times that show the rise at the start, and each tooth of the saw; of very many tests, only the first."""
    rhythm = forecast.rhythm
    tests = forecast.tests_until(over)
    end = tests[_MOST_TEETH - 1] if len(tests) > _MOST_TEETH else over
    edges = np.unique([0, *tests[:_MOST_TEETH], end])
    even = np.linspace(edges[:-1], edges[1:], max(3, 40 // (len(edges) - 1)), endpoint=False).ravel()
    steps, first = np.array([0.5, 1, 2, 4, 8]), edges[1] / 40
    early = [step for step in rhythm.onset * steps if step < first and np.isfinite(rhythm.settled)]
    repaired = (tests[:_MOST_TEETH, None] + 4 * rhythm.after_test).ravel()
    times = np.concatenate([even, early, repaired, tests[:_MOST_TEETH] * JUST_BEFORE, [end]])
    return np.unique(times[times <= end])
