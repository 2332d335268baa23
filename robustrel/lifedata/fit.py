"""The Weibull law that fits life data best, with no prior."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, range_text
from robustrel.lifedata.likelihood import LOG_SHAPES, Likelihood, likelihood_of, shape_coverage
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.roots import root
from robustrel.results.result import Result, table_of
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.wording import fits as say

__all__ = ["WeibullFit", "fit_weibull"]

_MISSES = 1.4  # an interval that misses this many times as often as its level says gets a note
_LARGEST_LOG = 709  # of a float


@dataclass(frozen=True, repr=False, kw_only=True)
class WeibullFit(Result):
    """Unit counts, and the maximum-likelihood shape and scale with profile-likelihood intervals.

    If the data cannot tell the shape, the estimates are None and `reason` says why. An end of an interval
    that the data leave open is 0 or `math.inf`.

    Attributes
    ----------
    failures, censored, interval_censored : int
        Units with an exact failure time, units that still worked, and units that failed between inspections.
    level : float
        The confidence level of the intervals.
    shape, scale : float or None
        The estimates, for the survival `exp(-(t / scale) ** shape)`.
    shape_interval, scale_interval : Interval or None
        The values that a likelihood-ratio test at this level does not reject.
    log_likelihood : float or None
        At the estimates.
    reason : str or None
        Why there is no estimate.
    """

    failures: int
    censored: int
    interval_censored: int
    level: float
    shape: float | None = None
    scale: float | None = None
    shape_interval: Interval | None = None
    scale_interval: Interval | None = None
    log_likelihood: float | None = None
    reason: str | None = None
    _why_no_fit: Statement | None = None

    def to_dict(self) -> dict[str, object]:
        """The fields, with intervals as lists, and about how often such a shape interval holds in a complete sample.

        Returns
        -------
        dict
            A key for each attribute, `shape_coverage` and `facts`.
        """
        return super().to_dict() | {"shape_coverage": _coverage(self)}

    def _facts(self) -> Iterator[Statement]:
        if self.shape is not None and self.scale is not None:
            yield say.best_weibull_fit(shape=self.shape, scale=self.scale, time_unit="")
            yield say.meaning_of_shape_and_scale()
            yield from narrowness(self, None)
        elif self._why_no_fit:
            yield self._why_no_fit

    def _tables_for_people(self) -> list[Table]:
        return [fit_table(self, "")]

    def _table(self) -> Table:
        rows: list[list[Cell]] = [
            ["failures", self.failures, None],
            ["suspensions", self.censored, None],
        ]
        if self.interval_censored:
            rows.append(["interval-censored", self.interval_censored, None])
        if self.shape is not None:
            rows += [["shape", self.shape, self.shape_interval], ["scale", self.scale, self.scale_interval]]
        columns = ["quantity", "value", f"{100 * self.level:g}% interval"]
        return Table("Weibull fit by maximum likelihood", columns, rows)


def fit_table(fit: WeibullFit, time_unit: str) -> Table:
    """The fit as people read it."""
    table = table_of(fit)
    rows = [[name, estimate_cell(value), estimate_cell(interval)] for name, value, interval in table.rows]
    if fit.shape is None:
        return Table("Lives", ["quantity", "value"], [row[:2] for row in rows])
    return replace(table, title=table.title + (f" (scale in {time_unit})" if time_unit else ""), rows=rows)


def estimate_cell(value: Cell) -> Cell:
    """An estimate or an interval with three digits, enough to show on which side of it a round shape lies."""
    if isinstance(value, Interval):
        return range_text(value, least_digits=3)
    return Interval(value, value) if isinstance(value, float) else value


def narrowness(fit: WeibullFit, type_name: str | None) -> list[Statement]:
    """A caution if there are so few failures that the intervals miss much more often than their level says."""
    coverage = _coverage(fit)
    if coverage is None or 1 - coverage <= _MISSES * (1 - fit.level):
        return []
    failures = fit.failures + fit.interval_censored
    return [
        say.intervals_can_run_narrow(
            type=type_name, failures=failures, miss_chance=1 - coverage, intended=1 - fit.level
        )
    ]


def _coverage(fit: WeibullFit) -> float | None:
    return None if fit.shape is None else shape_coverage(fit.failures + fit.interval_censored, fit.level)


def fit_weibull(data: LifeData, *, level: float = 0.95) -> WeibullFit:
    """Fit a two-parameter Weibull law, allowing for suspensions, intervals and late entry.

    Parameters
    ----------
    data : LifeData
        The lives. An estimate needs at least two distinct failures.
    level : float
        The confidence level of the profile-likelihood intervals.

    Returns
    -------
    WeibullFit
        The estimates, or the reason why there are none.

    Examples
    --------
    >>> fit = fit_weibull(LifeData(failures=[3.1, 4.4, 5.2, 6.9, 8.3], censored=[9, 9]))
    >>> print(f"shape {fit.shape:.2f} ({fit.shape_interval})")
    shape 2.52 (1.025 to 4.894)
    """
    if not isinstance(data, LifeData):
        raise InputError("data must be LifeData, such as LifeData(failures=[6, 7], censored=[8])")
    if not 0 < (level := checks.finite(level, "level")) < 1:
        raise InputError(f"level must be a confidence level between 0 and 1, such as 0.95, not {level:g}")
    counts = {"failures": data.failure_count, "censored": data.censored_count, "interval_censored": data.interval_count}
    likelihood = likelihood_of(data)
    if likelihood.all_failures < 2 or not likelihood.has_peak:
        why = why_no_fit(data, None)
        return WeibullFit(**counts, level=level, reason=why.text, _why_no_fit=why)  # type: ignore[arg-type]
    peak = likelihood.peak
    floor = likelihood.profile(peak) - float(chdtri(1, 1 - level)) / 2
    low, high = (_shape_end(likelihood, floor, side) for side in (-1, 1))
    searched = max(low, LOG_SHAPES[0]), min(high, LOG_SHAPES[-1])
    return WeibullFit(
        **counts,
        level=level,
        shape=math.exp(peak),
        scale=_exp(likelihood.reference - likelihood.slice(peak).best / math.exp(peak)),
        shape_interval=Interval(math.exp(low), math.exp(high)),
        scale_interval=Interval(*(_scale_end(likelihood, floor, searched, side) for side in (-1, 1))),
        log_likelihood=likelihood.profile(peak),
        reason=None,
        _why_no_fit=None,
    )


def why_no_fit(data: LifeData, type_name: str | None) -> Statement:
    """Why these lives have no best fit."""
    if (failures := data.failure_count + data.interval_count) < 2:
        return say.shape_is_not_estimated(type=type_name, cause="one failure" if failures else "no failures")
    ended = np.isfinite(data.upper) & (data.count > 0)
    if data.lower[ended].max() <= data.upper[ended].min():
        return say.shape_is_not_estimated(type=type_name, cause="same times")
    return say.no_shape_fits_best(type=type_name, searched=Interval(*np.exp(LOG_SHAPES[[0, -1]]).tolist()))


def _shape_end(likelihood: Likelihood, floor: float, side: int) -> float:
    """The log shape on one side of the peak at which the profile has fallen to `floor`."""
    inner, step = likelihood.peak, 2 / math.sqrt(likelihood.all_failures)
    while True:
        outer = float(np.clip(inner + side * step, LOG_SHAPES[0], LOG_SHAPES[-1]))
        if likelihood.profile(outer) < floor:
            return root(lambda x: likelihood.profile(x) - floor, inner, outer, 1e-9)
        if outer == inner:
            return side * math.inf
        inner, step = outer, 2 * step


def _scale_end(likelihood: Likelihood, floor: float, log_shapes: tuple[float, float], side: int) -> float:
    """The least (`side` -1) or greatest (1) scale in the region where the log likelihood is at least `floor`."""
    from scipy.optimize import minimize_scalar

    def inwards(log_shape: float) -> float:
        """The log scale, less the reference, at the region's edge for this shape; signed so the extreme is least."""
        cut = likelihood.slice(log_shape)
        log_rate, step = cut.best, 1 / math.sqrt(likelihood.all_failures)
        if cut.at(log_rate) > floor:
            while cut.at(log_rate - side * step) > floor:
                step *= 2
            log_rate = root(lambda x: cut.at(x) - floor, log_rate, log_rate - side * step, 1e-12)
        return side * log_rate / math.exp(log_shape)

    # With few failures the region is bent, so that its edge can bulge twice.
    grid = np.linspace(*log_shapes, 13 if likelihood.all_failures < 1000 else 3)
    values = [inwards(each) for each in grid]
    best = int(np.argmin(values))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(inwards, bounds=bounds, method="bounded", options={"xatol": 1e-4 * (grid[1] - grid[0])})
    return _exp(likelihood.reference - side * min(found.fun, values[best]))


def _exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < _LARGEST_LOG else math.inf
