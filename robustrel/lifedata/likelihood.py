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
_MANY_INTERVALS = 50_000
_FROM_ZERO = 12.0  # an interval with log log(right/left) beyond this starts at 0, for every shape


@dataclass(frozen=True)
class Slice:
    """The log likelihood at one shape, which is concave in the log rate ρ.

    It is `constant + failures ρ - exposure exp(ρ) + Σ counts log(1 - exp(-widths exp(ρ)))`. The sum is over the
    failures between inspections, and a width is the exposure from one inspection to the next.
    """

    constant: float
    failures: float
    log_exposure: float
    log_widths: Floats
    counts: Floats

    def at(self, log_rate: float) -> float:
        """The log likelihood."""
        exact = self.constant + self.failures * log_rate - math.exp(min(self.log_exposure + log_rate, 690))
        return exact + float(log_failing(log_rate + self.log_widths) @ self.counts)

    @cached_property
    def best(self) -> float:
        """The log rate of greatest likelihood."""
        high = math.log(self.failures + self.counts.sum()) - self.log_exposure
        if not self.counts.size:
            return high

        def slope(log_rate: float) -> float:
            hazard = np.exp(np.clip(log_rate + self.log_widths, -40, 6))
            return (
                self.failures + float(hazard / np.expm1(hazard) @ self.counts) - math.exp(self.log_exposure + log_rate)
            )

        # H / expm1(H) lies between 1 - H and 1.
        widest = float(self.log_widths.max()) + math.log(self.counts.sum())
        low = high - float(np.logaddexp(0, widest - self.log_exposure))
        return root(slope, low - 1, high + 1, 1e-13)


class Likelihood:
    """The Weibull log likelihood of some lives, as a function of the log shape.

    Times are held as logarithms less `reference`, so no shape or unit overflows them.
    """

    def __init__(self, data: LifeData) -> None:
        used = data.count > 0
        lower, upper, count, entry = (column[used] for column in (data.lower, data.upper, data.count, data.entry))
        exact, exposed, ended = lower == upper, lower > entry, np.isfinite(upper)
        self.all_failures, self.exact_failures = float(count[ended].sum()), float(count[exact].sum())
        self.has_exposure = bool(exposed.any())
        self.reference = math.log(lower[exposed].max()) if self.has_exposure else 0.0
        self._log_failures = float(count[exact] @ (np.log(lower[exact]) - self.reference))
        self._exits, self._counts = np.log(lower[exposed]) - self.reference, count[exposed]
        self._growths = _growth(entry[exposed], lower[exposed]) if entry[exposed].any() else None
        between = ended & ~exact
        pairs, inverse = np.unique(lower[between] + 1j * upper[between], return_inverse=True)
        self._rights = np.log(pairs.imag) - self.reference
        self._log_spans = np.minimum(np.log(_growth(pairs.real, pairs.imag)), _FROM_ZERO)
        self._masses = np.bincount(inverse, count[between]).astype(float)
        if len(pairs) > _MANY_INTERVALS:
            self._rights, self._log_spans, self._masses = _gridded(self._rights, self._log_spans, self._masses)
        self._profiles: dict[float, float] = {}

    def slice(self, log_shape: float) -> Slice:
        """The likelihood at this shape. The scale is `exp(reference - ρ / shape)`."""
        shape = math.exp(log_shape)
        exposure = 0.0
        for start in range(0, len(self._exits), _CHUNK):
            part = slice(start, start + _CHUNK)
            # Clipping spares the processor numbers that would underflow, which are slow.
            gains = np.exp(np.maximum(shape * self._exits[part], -600))
            if self._growths is not None:
                gains *= -np.expm1(-shape * self._growths[part])
            exposure += float(gains @ self._counts[part])
        widths = shape * self._rights + np.log(-np.expm1(-shape * np.exp(self._log_spans)))
        constant = self.exact_failures * (log_shape - self.reference) + (shape - 1) * self._log_failures
        return Slice(constant, self.exact_failures, math.log(exposure), widths, self._masses)

    def profile(self, log_shape: float) -> float:
        """The greatest log likelihood at this shape."""
        if log_shape not in self._profiles:
            cut = self.slice(log_shape)
            self._profiles[log_shape] = cut.at(cut.best)
        return self._profiles[log_shape]

    @cached_property
    def peak(self) -> float:
        """The log shape of greatest likelihood within the scanned range."""
        from scipy.optimize import minimize_scalar

        top = int(np.argmax([self.profile(each) for each in LOG_SHAPES]))
        bounds = LOG_SHAPES[max(top - 1, 0)], LOG_SHAPES[min(top + 1, len(LOG_SHAPES) - 1)]
        found = minimize_scalar(lambda x: -self.profile(x), bounds=bounds, method="bounded", options={"xatol": 1e-9})
        return float(max(found.x, LOG_SHAPES[top], key=self.profile))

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


def _growth(start: Floats, end: Floats) -> Floats:
    """`log(end / start)`, accurate for close ends."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.log1p((end - start) / np.abs(start)))


def _gridded(first: Floats, second: Floats, masses: Floats) -> tuple[Floats, Floats, Floats]:
    """Spread each mass over the 4 by 4 nearest points of a fine grid, which keeps the sum of any cubic."""
    steps = (float(np.clip(first.std() / 20, 1e-6, 0.02)), 0.1)
    cells, shares = [], []
    for values, step in zip((first, second), steps, strict=True):
        cell, x = np.divmod((values - values.min()) / step, 1)
        cells.append(cell.astype(np.intp))
        near, far = (x + 1) * (x - 2) / 2, x * (x - 1) / 6
        shares.append([far * (2 - x), near * (x - 1), -near * x, far * (x + 1)])
    rows, columns = (int(cell.max()) + 4 for cell in cells)
    if rows * columns > 20 * len(masses):
        return first, second, masses
    corner, total = cells[0] * columns + cells[1], np.zeros(rows * columns)
    for i, j in np.ndindex(4, 4):
        total += np.bincount(corner + i * columns + j, masses * shares[0][i] * shares[1][j], len(total))
    (used,) = total.nonzero()
    row, column = np.divmod(used, columns)
    return first.min() + steps[0] * (row - 1), second.min() + steps[1] * (column - 1), total[used]
