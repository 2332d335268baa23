"""Signs that some lives are not those of one law: groups that differ, and gaps between failures that shrink or grow."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from robustrel.core.arrays import Bools, Floats, Ints

_GROUPS_LEVEL = 0.001  # for all of a table's columns together
_LEAST_RATIO = 2.0  # between the hazards of two groups
_FEWEST_FAILURES = 6
_TREND_LEVEL = 0.01  # for all assets together, and again for each of them alone
_FEWEST_GAPS = 4
_LEAST_CHANGE = 0.2  # of the log gap, from the first to the last


class Contrast(NamedTuple):
    """The groups that fail soonest and latest, and the chance of so great a difference among like ones."""

    shortest: int
    longest: int
    p_value: float


def contrast(entry: Floats, end: Floats, failed: Bools, units: Floats, groups: Ints, tests: float) -> Contrast | None:
    """The log-rank test of some groups of lives, if it finds that they clearly differ. It is one of so many `tests`."""
    times, size = np.unique(end[failed]), int(groups.max(initial=0)) + 1
    if units[failed].sum() < _FEWEST_FAILURES:
        return None

    def by_time(places: Ints, weights: Floats) -> Floats:
        cells = groups * (len(times) + 1) + places
        return np.bincount(cells, weights, size * (len(times) + 1)).reshape(size, -1)[:, :-1].astype(float)

    first, beyond = np.searchsorted(times, entry, "right"), np.searchsorted(times, end, "right")
    at_risk = (by_time(first, units) - by_time(beyond, units)).cumsum(axis=1)
    failures = by_time(np.where(failed, beyond - 1, len(times)), units)
    total, lost = np.maximum(at_risk.sum(axis=0), 1), failures.sum(axis=0)
    shares, weights = at_risk / total, lost * np.maximum(total - lost, 0) / np.maximum(total - 1, 1)
    observed, expected = failures.sum(axis=1), shares @ lost
    covariance = np.diag(shares @ weights) - (shares * weights) @ shares.T
    # The test is too eager for a group of which next to nothing is expected.
    judged = np.flatnonzero(np.maximum(expected, observed / 3) >= 1)
    if len(judged) < 2:
        return None
    excess, covariance = (observed - expected)[judged], covariance[np.ix_(judged, judged)]
    if not (freedom := np.linalg.matrix_rank(covariance, 1e-9 * covariance.max(), hermitian=True)):
        return None
    p_value = float(chdtrc(freedom, excess @ np.linalg.pinv(covariance, 1e-9, hermitian=True) @ excess))
    ratios = (observed[judged] + 0.5) / (expected[judged] + 0.5)
    if p_value * tests > _GROUPS_LEVEL or ratios.max() < _LEAST_RATIO * ratios.min():
        return None
    return Contrast(int(judged[ratios.argmax()]), int(judged[ratios.argmin()]), p_value)


class Trend(NamedTuple):
    """Gaps that shrink or grow: those of one series, or of all together if that is None."""

    series: int | None
    shrinks: bool
    p_value: float


def trend(gaps: Floats, series: Ints) -> Trend | None:
    """A trend in the gaps between failures, which come series by series and in their order.

    If each failure left the asset as new, all orders of its gaps would be equally likely. The test holds the
    correlation of the log gap with its place in the series against that, and so assumes no law.
    """
    counts = np.bincount(series)
    starts, enough = counts.cumsum() - counts, counts >= _FEWEST_GAPS
    places = np.arange(len(gaps)) - starts[series] - (counts[series] - 1) / 2
    logs = np.round(np.log(np.maximum(gaps, 1e-300)), 9)
    logs -= (np.bincount(series, logs) / np.maximum(counts, 1))[series]
    scores = np.bincount(series, places * logs)
    variances = np.bincount(series, places**2) * np.bincount(series, logs**2) / np.maximum(counts - 1, 1)
    slopes = scores / np.maximum(np.bincount(series, places**2), 1e-9)
    judged = np.flatnonzero(enough & (variances > 1e-12))
    if not len(judged) or np.abs(slopes * counts)[judged].max() < _LEAST_CHANGE:
        return None
    alone = scores[judged] / np.sqrt(variances[judged])
    worst = int(np.abs(alone).argmax())
    together = float(scores[judged].sum() / math.sqrt(variances[judged].sum()))
    if (p_value := 2 * len(judged) * float(ndtr(-abs(alone[worst])))) < _TREND_LEVEL and (
        len(judged) == 1 or abs(alone[worst]) > abs(together)
    ):
        return Trend(int(judged[worst]), bool(alone[worst] < 0), p_value)
    p_value = 2 * float(ndtr(-abs(together)))
    return Trend(None, together < 0, p_value) if p_value < _TREND_LEVEL else None
