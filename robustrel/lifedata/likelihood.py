"""The Weibull log likelihood of life data, profiled over the scale."""

import math
import weakref
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtr, chdtri

from robustrel.core.arrays import Floats
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.exposure import log_failing
from robustrel.numerics.roots import root

LOG_SHAPES = np.linspace(math.log(0.01), math.log(1000), 12)
"""A first scan of all the shapes that a prior set may have."""

_CHUNK = 8192  # stays in the cache
_MANY_INTERVALS = 50_000  # more distinct intervals than this are moved onto a grid
_LARGEST_EXPONENT = 690  # exp of this is still finite
_FROM_ZERO = 12.0  # an interval with log log(right/left) beyond this starts at 0, for every shape


@dataclass(frozen=True)
class Slice:
    """The log likelihood at one shape, which is concave in the log rate ρ.

    It is `constant + failures ρ - exposure exp(ρ) + Σ counts log(1 - exp(-widths exp(ρ)))`. The sum is over the
    failures between inspections, and a width is the exposure from one inspection to the next. `log_widths` and `counts`
    have shape (intervals,).
    """

    constant: float
    failures: float
    log_exposure: float
    log_widths: Floats
    counts: Floats

    def at(self, log_rate: float) -> float:
        """The log likelihood at the log rate ρ."""
        exposure_term = math.exp(min(self.log_exposure + log_rate, _LARGEST_EXPONENT))
        exact = self.constant + self.failures * log_rate - exposure_term
        return exact + float(log_failing(log_rate + self.log_widths) @ self.counts)

    @cached_property
    def best(self) -> float:
        """The log rate of greatest likelihood.

        It is the root of the slope `failures + Σ counts H / expm1(H) - exposure exp(ρ)`, where `H = widths exp(ρ)`.
        """
        high = math.log(self.failures + self.counts.sum()) - self.log_exposure
        if not self.counts.size:
            return high

        def slope(log_rate: float) -> float:
            hazard = np.exp(np.clip(log_rate + self.log_widths, -40, 6))
            return (
                self.failures + float(hazard / np.expm1(hazard) @ self.counts) - math.exp(self.log_exposure + log_rate)
            )

        # H / expm1(H) lies between 1 - H and 1, which puts the root between `low` and `high`.
        log_width_bound = float(self.log_widths.max()) + math.log(self.counts.sum())
        low = high - float(np.logaddexp(0, log_width_bound - self.log_exposure))
        return root(slope, low - 1, high + 1, 1e-13)


class Likelihood:
    """The Weibull log likelihood of some lives, as a function of the log shape.

    Times are held as logarithms less `reference`, so no shape or unit overflows them.
    """

    def __init__(self, data: LifeData) -> None:
        used = data.count > 0
        lower, upper, count, entry = (column[used] for column in (data.lower, data.upper, data.count, data.entry))
        exact = lower == upper
        exposed = lower > entry  # seen working for some time
        failed = np.isfinite(upper)
        self.all_failures = float(count[failed].sum())
        self.exact_failures = float(count[exact].sum())
        self.has_exposure = bool(exposed.any())
        self.reference = math.log(lower[exposed].max()) if self.has_exposure else 0.0
        self._sum_log_failure_times = float(count[exact] @ (np.log(lower[exact]) - self.reference))

        # Each row that was seen working, from its entry to its exit at `lower`.
        self._log_exits = np.log(lower[exposed]) - self.reference
        self._exit_counts = count[exposed]
        self._log_exit_over_entry = _log_ratio(entry[exposed], lower[exposed]) if entry[exposed].any() else None

        # Each distinct interval that holds failures. As complex numbers, the pairs of ends can be sorted as one array.
        between = failed & ~exact
        pairs, inverse = np.unique(lower[between] + 1j * upper[between], return_inverse=True)
        self._log_rights = np.log(pairs.imag) - self.reference
        self._log_spans = np.minimum(np.log(_log_ratio(pairs.real, pairs.imag)), _FROM_ZERO)
        self._interval_counts = np.bincount(inverse, count[between]).astype(float)
        if len(pairs) > _MANY_INTERVALS:
            self._log_rights, self._log_spans, self._interval_counts = _gridded(
                self._log_rights, self._log_spans, self._interval_counts
            )
        self._profiles: dict[float, float] = {}

    def slice(self, log_shape: float) -> Slice:
        """The likelihood at this shape. The scale is `exp(reference - ρ / shape)`.

        With times in units of `exp(reference)`, a row's exposure is `exit^shape - entry^shape` and an interval's width
        is `right^shape - left^shape`. Each is taken as `b^shape (1 - exp(-shape log(b / a)))`, which does not cancel.
        """
        shape = math.exp(log_shape)
        exposure = 0.0
        for start in range(0, len(self._log_exits), _CHUNK):
            part = slice(start, start + _CHUNK)
            # Clipping spares the processor numbers that would underflow, which are slow.
            exposures = np.exp(np.maximum(shape * self._log_exits[part], -600))
            if self._log_exit_over_entry is not None:
                exposures *= -np.expm1(-shape * self._log_exit_over_entry[part])
            exposure += float(exposures @ self._exit_counts[part])
        log_widths = shape * self._log_rights + np.log(-np.expm1(-shape * np.exp(self._log_spans)))
        constant = self.exact_failures * (log_shape - self.reference) + (shape - 1) * self._sum_log_failure_times
        return Slice(constant, self.exact_failures, math.log(exposure), log_widths, self._interval_counts)

    def profile(self, log_shape: float) -> float:
        """The greatest log likelihood at this shape."""
        if log_shape not in self._profiles:
            at_shape = self.slice(log_shape)
            self._profiles[log_shape] = at_shape.at(at_shape.best)
        return self._profiles[log_shape]

    @cached_property
    def peak(self) -> float:
        """The log shape of greatest likelihood within the scanned range."""
        from scipy.optimize import minimize_scalar

        top = int(np.argmax([self.profile(log_shape) for log_shape in LOG_SHAPES]))
        bounds = LOG_SHAPES[max(top - 1, 0)], LOG_SHAPES[min(top + 1, len(LOG_SHAPES) - 1)]
        refined = minimize_scalar(lambda x: -self.profile(x), bounds=bounds, method="bounded", options={"xatol": 1e-9})
        return float(max(refined.x, LOG_SHAPES[top], key=self.profile))

    @property
    def has_peak(self) -> bool:
        """Whether the likelihood falls on both sides, as it does not when all failures coincide."""
        if not (self.all_failures and self.has_exposure):
            return False
        best = self.profile(self.peak)
        return best - max(self.profile(LOG_SHAPES[0]), self.profile(LOG_SHAPES[-1])) > 1e-7 * (1 + self.all_failures)


_KNOWN: weakref.WeakKeyDictionary[LifeData, Likelihood] = weakref.WeakKeyDictionary()


def likelihood_of(data: LifeData) -> Likelihood:
    """The likelihood, which is kept for as long as the data are."""
    if data not in _KNOWN:
        _KNOWN[data] = Likelihood(data)
    return _KNOWN[data]


def shape_coverage(failures: int, level: float) -> float:
    """About how often an uncorrected profile-likelihood interval at this `level` holds the true shape.

    That is for a complete sample; suspending all survivors at one age brings it closer to `level`.
    """
    return float(chdtr(1, chdtri(1, 1 - level) / bartlett(failures)))


def bartlett(failures: float) -> float:
    """The factor by which, with few failures, the likelihood ratio runs larger than its chi-squared limit.

    This approximation to Bartlett's correction is ours.
    """
    return 1 + 1.7 / (failures - 1)


def _log_ratio(start: Floats, end: Floats) -> Floats:
    """`log(end / start)`, accurate for close ends."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.log1p((end - start) / np.abs(start)))


def _gridded(first: Floats, second: Floats, masses: Floats) -> tuple[Floats, Floats, Floats]:
    """Spread each mass over the 4 by 4 nearest points of a fine grid, which keeps the sum of any cubic.

    Mass i lies at `(first[i], second[i])`, and all three have shape (points,). The result is the same three arrays
    for the grid points that got any mass, or the input itself if the grid would be far larger than it.
    """
    steps = (float(np.clip(first.std() / 20, 1e-6, 0.02)), 0.1)
    cells, shares = [], []
    for values, step in zip((first, second), steps, strict=True):
        cell, x = np.divmod((values - values.min()) / step, 1)
        cells.append(cell.astype(np.intp))
        # Lagrange's cubic weights for the nodes -1, 0, 1 and 2, at x between 0 and 1.
        near = (x + 1) * (x - 2) / 2
        far = x * (x - 1) / 6
        shares.append([far * (2 - x), near * (x - 1), -near * x, far * (x + 1)])
    rows, columns = (int(cell.max()) + 4 for cell in cells)
    if rows * columns > 20 * len(masses):
        return first, second, masses
    corner = cells[0] * columns + cells[1]  # the flat index of the first of each mass's 16 points
    total = np.zeros(rows * columns)
    for i, j in np.ndindex(4, 4):
        total += np.bincount(corner + i * columns + j, masses * shares[0][i] * shares[1][j], len(total))
    (used,) = total.nonzero()
    row, column = np.divmod(used, columns)
    return first.min() + steps[0] * (row - 1), second.min() + steps[1] * (column - 1), total[used]
