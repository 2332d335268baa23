"""The posterior law of a measure, such as the failure probability, which its bounds only average over."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr, ndtri, softmax

from robustrel.core import checks
from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import TooLargeError
from robustrel.core.interval import Interval
from robustrel.laws.box import Box, coordinates_of, minimise_over
from robustrel.laws.priors import Priors, mapped
from robustrel.laws.scores import REACH, sobol_scores, with_scores
from robustrel.numerics.objective import PlainObjective
from robustrel.numerics.roots import zoomed
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.gauge import Gauge
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.objective import CurveObjective, Query
from robustrel.system.evaluation.reliability import last_horizon, ranges
from robustrel.system.evaluation.route import Route
from robustrel.system.system import System, future_times, outage_assumptions, state_forecast
from robustrel.wording import reliability as say
from robustrel.wording.numbers import time_in

MOST_POOLS = 40
_SCRAMBLES = 8
_CHUNK, _HELD = 2**17, 2**21  # draws that are evaluated at once, and numbers that a search may hold
_SAMPLED_TOLERANCE = 1e-4
_COARSE_GRID = 3
_BULK = np.linspace(-4.5, 4.5, 19)  # scores, beyond which the posterior has too little mass to move a quantile


class _Draws(NamedTuple):
    """How many draws a search takes, and how many there are in each scramble of a figure that is reported."""

    search: int
    report: int


_AT_AN_INSTANT = _Draws(2**9, 2**13)
_ON_THE_GENERAL_ROUTE = _Draws(2**8, 2**11)
"""There a draw costs several times as much."""
_FEWEST = _Draws(2**7, 2**10)
"""For a mean, each of whose draws is evaluated at several times."""
_WORK = 2**20  # for a scramble of a mean: draws, times the times, times the combinations of the pools' outcomes

_Statistic: TypeAlias = Callable[[Ints, Floats], Floats]
"""From rows and points (rows, G, coordinates) to values (rows, G) that rise as failure gets likelier."""


@dataclass(frozen=True, repr=False, eq=False)
class CredibleInterval(Result):
    """At each time, the span over the prior sets of the equal-tailed posterior intervals of the failure probability.

    Attributes
    ----------
    times : ndarray
        The times since start-up.
    failure_lower, failure_upper : ndarray
        The least lower end and the greatest upper end.
    level : float
        The probability that each prior gives its interval.
    error : float
        The largest relative standard error of an end; 0 if nothing was sampled.
    time_unit : str
        A label for tables and plots.
    """

    times: Floats
    failure_lower: Floats
    failure_upper: Floats
    level: float
    error: float
    time_unit: str = ""
    _horizon: say.Horizon | None = None
    _has_ranges: bool = True
    _assumed: tuple[Statement, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            `times`, and the two ends, the level and the error under keys that start with `credible_`.
        """
        ends = {f"credible_{name}": getattr(self, name).tolist() for name in ("failure_lower", "failure_upper")}
        accuracy = {"credible_level": self.level, "credible_error": self.error}
        return {"times": self.times.tolist(), **ends, **accuracy}

    def _facts(self) -> Iterator[Statement]:
        if self._horizon:
            place = np.abs(self.times - self._horizon.time).argmin()
            ends = Interval(float(self.failure_lower[place]), float(self.failure_upper[place]))
            yield say.true_chance_lies_within(
                horizon=self._horizon, interval=ends, level=self.level, has_ranges=self._has_ranges
            )
        if self.error:
            yield say.credible_interval_is_sampled(relative_error=self.error)
        yield from self._assumed

    def _tables_for_people(self) -> Sequence[Table]:
        rows = list(zip(self.times, ranges(self.failure_lower, self.failure_upper), strict=True))
        return [Table(self._table().title, ["time", f"{100 * self.level:g}% credible interval"], rows)]

    def _table(self) -> Table:
        rows = list(zip(self.times, self.failure_lower, self.failure_upper, strict=True))
        columns = ["time", "credible_failure_lower", "credible_failure_upper"]
        return Table(f"Credible interval of the failure probability{time_in(self.time_unit)}", columns, rows)


def credible_interval(system: System, level: float = 0.9, times: ArrayLike | None = None) -> CredibleInterval:
    """How far the system's true failure probability may lie from the band, which holds its posterior means.

    Unlike the band, the interval has width for a single prior. It is exact if one parameter is uncertain. With more,
    it comes from seeded quasi-Monte Carlo sampling, and states its error.

    Parameters
    ----------
    system : System
        The system, with its history.
    level : float
        The probability of the interval.
    times : array_like, optional
        Times since start-up, none before now. By default, a range that suits the system.

    Returns
    -------
    CredibleInterval
        Its ends at each time.

    Examples
    --------
    >>> import robustrel as rr
    >>> flat = rr.ComponentType(["X"], rr.DemandPrior(failure_probability=0.5, strength=1))
    >>> credible_interval(rr.System(rr.Structure.from_blocks("X"), {"X": flat}), 0.9).failure_upper.round(6)
    array([0.95])
    """
    level, forecast = checks.probability(level, "the credible level"), state_forecast(system)
    chosen = suitable_times(forecast) if times is None else future_times(times, system.now)
    ends = np.repeat([1.0, 0.0], len(chosen))
    gauge = Gauge(forecast, np.tile(chosen - system.now, 2)[:, None])
    uncertainty, levels = Uncertainty(gauge, ends), 0.5 + level * (0.5 - ends)
    values, errors = uncertainty.quantiles(uncertainty.extreme_for_quantiles(levels), levels)
    error = float(np.max(errors / np.maximum(values, 1e-300)))
    return CredibleInterval(
        chosen,
        values[ends == 1],
        values[ends == 0],
        level,
        error,
        system.time_unit,
        _horizon=last_horizon(forecast, chosen, system.time_unit),
        _has_ranges=not forecast.is_precise,
        _assumed=outage_assumptions(system, chosen),
    )


@dataclass(frozen=True)
class Uncertainty:
    """The figure of a `gauge` as a function of the parameters, and its law under each prior.

    Each row has its end of the locations. At end 0 the worst prior is sought, and at end 1 the best.
    A prior is a point in the joined boxes of the pools, and G is the number of priors tried for each row. A pool's
    parameter is fixed by a *score*: at the score z, it lies at its posterior quantile Φ(z).
    Figures are held as *log odds*, which for a frequency are its logarithm.
    """

    gauge: Gauge
    ends: Floats
    rough: Gauge | None = None
    """A cheaper gauge of the same figure, to search on."""
    _samples: dict[tuple[int, bytes], Floats] = field(default_factory=dict, init=False, compare=False)

    def __post_init__(self) -> None:
        if len(self._uncertain) > MOST_POOLS:
            raise TooLargeError(
                f"credible intervals and confidences take at most {MOST_POOLS} uncertain parameters, and this system "
                f"has {len(self._uncertain)}; give strength = inf to the types that matter least"
            )

    @property
    def forecast(self) -> Forecast:
        """That of the gauge."""
        return self.gauge.forecast

    @property
    def _searched(self) -> Gauge:
        return self.rough or self.gauge

    @property
    def _draws(self) -> _Draws:
        if self.gauge.weights is None:
            return _AT_AN_INSTANT if self.forecast.route else _ON_THE_GENERAL_ROUTE
        affordable = _WORK // (len(self.gauge.weights) * math.prod(units.outcomes for units in self.forecast.working))
        # Sobol points are balanced in powers of two.
        draws = 1 << (max(affordable, _FEWEST.report).bit_length() - 1)
        return _Draws(_FEWEST.search, min(draws, _AT_AN_INSTANT.report))

    @cached_property
    def _uncertain(self) -> list[int]:
        return [k for k, units in enumerate(self.forecast.working) if not units.law.posterior.is_certain]

    @cached_property
    def _boxes(self) -> list[Box]:
        boxes = [self.forecast.search_box(units, not self.gauge.is_probability) for units in self.forecast.working]
        if (self.rough or not self.forecast.route) and not self.is_exact:
            # Each point of the grid costs a dear sample. The polish still finds an optimum between them.
            for box in boxes:
                box.grid = box.grid if box.budget else tuple(min(size, _COARSE_GRID) for size in box.grid)
        return boxes

    @cached_property
    def is_exact(self) -> bool:
        """Whether the figure rises with the one uncertain parameter, so that its quantiles need no sampling."""
        pools = [self.forecast.working[k] for k in self._uncertain]
        if len(pools) > 1 or not all(
            units.law.posterior.is_ordered and self.forecast.trend(units) > 0 for units in pools
        ):
            return False
        return self.gauge.is_probability or not pools or self._rises_at_the_corners()

    def _rises_at_the_corners(self) -> bool:
        """Whether a frequency rises with the score under the priors at the corners of the ranges."""
        corners = self.forecast.samples(list(itertools.product((0.0, 1.0), repeat=3)))  # type: ignore[arg-type]
        priors = [mapped(own, lambda values: values[None, :, None]) for own in corners]
        (k,) = self._uncertain
        priors[k] = with_scores(priors[k], _BULK)
        figures = self._searched.under(priors, np.zeros(1, dtype=np.intp))[1]
        return bool((np.diff(figures) >= -1e-9 * figures[..., 1:]).all())

    def extreme_for_quantiles(self, levels: Floats) -> Floats:
        """Per row, the prior whose quantile of that level is extreme."""
        scores = ndtri(levels)[:, None, None]
        if self.is_exact:
            return self._extreme(
                lambda rows, points: self._log_odds(self._searched, rows, points, [scores[rows]])[..., 0]
            )
        # A mean of the order statistics near the level is smooth in the prior, as no single one is.
        ranks = ndtri((np.arange(self._draws.search) + 0.5) / self._draws.search)
        weights = softmax(-(((ranks - scores) / 0.15) ** 2) / 2, axis=-1)
        found = self._extreme_of_sample(lambda rows, sample: (np.sort(sample) * weights[rows]).sum(axis=-1))
        return self._or_nearest_corner(found, lambda points: self.quantiles(points, levels)[0])

    def extreme_for_confidence(self, limit: float) -> Floats:
        """Per row, the prior under which the chance of a figure within `limit` is extreme."""
        if self.is_exact:
            return self._extreme(lambda rows, points: -self._score_at_limit(self._searched, rows, points, limit))

        def excess(rows: Ints, sample: Floats) -> Floats:
            quarter = sample.shape[-1] // 4
            low, high = np.sort(sample)[..., None, [quarter, -quarter]].transpose(3, 0, 1, 2)
            return np.asarray(expit((sample - self._as_log_odds(limit)) / (0.05 * (high - low) + 1e-9)).mean(axis=-1))

        return self._or_nearest_corner(self._extreme_of_sample(excess), lambda at: -self.confidences(at, limit)[0])

    def _or_nearest_corner(self, points: Floats, figures: Callable[[Floats], Floats]) -> Floats:
        """Per row, the prior or the corner nearest to it, whichever the full sample shows to be more extreme.

        A search has few draws, whose noise can stop it just short of a corner. `figures` rise as failure gets likelier.
        """
        is_free = np.concatenate([np.full(len(box.grid), not box.budget) for box in self._boxes])
        corners = np.where(is_free, np.round(points), points)
        if (corners == points).all():
            return points
        is_better = (1 - 2 * self.ends) * (figures(corners) - figures(points)) > 0
        return np.where(is_better[:, None], corners, points)

    def quantiles(self, points: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Each row's quantile under its prior, and its standard error."""
        rows = np.arange(len(points))
        if self.is_exact:
            found = self._log_odds(self.gauge, rows, points[:, None], [ndtri(levels)[:, None, None]])[:, 0, 0]
            return self._as_figures(found), np.zeros(len(rows))
        samples = self._full_samples(points)
        whole = [np.quantile(sample, level) for sample, level in zip(samples, levels, strict=True)]
        parts = [np.quantile(sample, level, axis=1) for sample, level in zip(samples, levels, strict=True)]
        return self._as_figures(np.array(whole)), _standard_error(self._as_figures(np.array(parts)))

    def confidences(self, points: Floats, limit: float) -> tuple[Floats, Floats]:
        """Each row's chance of a figure within `limit` under its prior, and its standard error."""
        rows = np.arange(len(points))
        if self.is_exact:
            scores = self._score_at_limit(self.gauge, rows, points[:, None], limit)[:, 0]
            return np.where(np.abs(scores) < REACH, ndtr(scores), scores > 0), np.zeros(len(rows))
        shares = (self._full_samples(points) <= self._as_log_odds(limit)).mean(axis=-1)
        return shares.mean(axis=1), _standard_error(shares)

    def _as_log_odds(self, figure: float) -> float:
        return float(logit(figure) if self.gauge.is_probability else np.log(figure))

    def _as_figures(self, log_odds: Floats) -> Floats:
        return np.where(log_odds < -690, 0.0, expit(log_odds) if self.gauge.is_probability else np.exp(log_odds))

    def _full_samples(self, points: Floats) -> Floats:
        """Each row's log odds (rows, scrambles, draws). They are kept, since two searches often end at one prior."""
        keys = [(row, point.tobytes()) for row, point in enumerate(points)]
        for row, key in enumerate(keys):
            if key not in self._samples:
                self._samples[key] = self._full_sample(row, points[row]).reshape(_SCRAMBLES, -1)
        return np.array([self._samples[key] for key in keys])

    def _full_sample(self, row: int, point: Floats) -> Floats:
        scores = sobol_scores(len(self._uncertain), self._draws.report, _SCRAMBLES)
        parts = zip(self._boxes, coordinates_of(self._boxes, point), strict=True)
        priors = [box.at(own, np.array(self.ends[row])) for box, own in parts]
        found = self.gauge.on_draws(priors, dict(zip(self._uncertain, scores, strict=True)))
        if found is None:
            return self._sample(self.gauge, np.array([row]), point[None, None], self._draws.report, _SCRAMBLES)
        works, fails = np.log(np.maximum(found, 1e-300))
        return np.asarray(fails - works)

    def _extreme(self, statistic: _Statistic) -> Floats:
        """Per row, the prior (rows, coordinates) at which the statistic is greatest (end 0) or least (end 1)."""
        boxes, signs = [box for box in self._boxes if box.grid], 2 * self.ends[:, None] - 1
        grids = [box.grid for box in boxes]
        if not grids:
            return np.empty((len(signs), 0))
        objective = PlainObjective(lambda rows, points: signs[rows] * statistic(rows, points), grids, 100)
        return minimise_over(boxes, objective, len(signs), 1e-9 if self.is_exact else _SAMPLED_TOLERANCE)[1]

    def _extreme_of_sample(self, statistic: _Statistic) -> Floats:
        """Per row, the prior at which a statistic of the sampled log odds (rows, G, draws) is extreme."""
        gauge, draws = self._searched, self._draws.search
        route, searched = gauge.forecast.route, [k for k, box in enumerate(self._boxes) if box.grid]
        if not (route and route.is_linear and searched):
            return self._extreme(lambda rows, points: statistic(rows, self._sample(gauge, rows, points, draws, 1)))

        # The query's axis of times holds the gauge's delays, one draw after another.
        delays = np.tile(gauge.delays, (1, draws))

        def score(rows: Ints, works: Floats, fails: Floats) -> Floats:
            works, fails = gauge.read(*(each.reshape(*each.shape[:2], draws, -1) for each in (works, fails)))
            odds = np.log(np.maximum(fails, 1e-300) / np.maximum(works, 1e-300))
            return (2 * self.ends[rows, None] - 1) * statistic(rows, odds)

        query = Query(score, delays, self.ends, not gauge.is_probability, effort=100_000)
        scores = dict(zip(self._uncertain, sobol_scores(len(self._uncertain), draws, 1), strict=True))
        held = sum(self._boxes[k].priors_held * route.working[k].outcomes for k in searched) * delays.shape[1]
        found = []
        for rows in np.array_split(np.arange(len(self.ends)), min(len(self.ends), 1 + len(self.ends) * held // _HELD)):
            fixed = [box.at(np.zeros(len(box.grid)), self.ends[rows]) for box in self._boxes]
            objective = _DrawnObjective(scores, route, query, rows, self.forecast.now, self._boxes, searched, fixed)
            found.append(minimise_over([self._boxes[k] for k in searched], objective, len(rows), _SAMPLED_TOLERANCE)[1])
        return np.concatenate(found)

    def _score_at_limit(self, gauge: Gauge, rows: Ints, points: Floats, limit: float) -> Floats:
        """The score (rows, G) at which the figure passes `limit`."""
        shape, reach = points.shape[:2], np.full(points.shape[0] * points.shape[1], REACH)

        def within(scores: Floats) -> Bools:
            odds = self._log_odds(gauge, rows, points, [scores.reshape(*shape, -1)])
            return np.asarray(odds.reshape(scores.shape) <= self._as_log_odds(limit) + 1e-12)

        low, high = zoomed(within, -reach, reach, 14, 8)
        return (low + high).reshape(shape) / 2

    def _sample(self, gauge: Gauge, rows: Ints, points: Floats, draws: int, scrambles: int) -> Floats:
        """Log odds (rows, G, scrambles * draws), from the same scores under every prior."""
        scores, (size, each, _) = sobol_scores(len(self._uncertain), draws, scrambles), points.shape
        owners, flat = np.repeat(rows, each), points.reshape(size * each, 1, points.shape[2])
        step = max(1, _CHUNK // scores.shape[1])
        chunks = (slice(start, start + step) for start in range(0, len(flat), step))
        parts = [self._log_odds(gauge, owners[chunk], flat[chunk], scores) for chunk in chunks]
        return np.concatenate(parts).reshape(size, each, -1)

    def _log_odds(self, gauge: Gauge, rows: Ints, points: Floats, scores: Sequence[Floats] | Floats) -> Floats:
        """The log odds (rows, G, draws), for scores of each uncertain pool that broadcast to that."""
        parts = zip(self._boxes, coordinates_of(self._boxes, points[:, :, None]), strict=True)
        priors = [box.at(own, self.ends[rows, None, None]) for box, own in parts]
        for k, own in zip(self._uncertain, scores, strict=False):
            priors[k] = with_scores(priors[k], own)
        works, fails = np.log(np.maximum(gauge.under(priors, rows), 1e-300))
        return np.broadcast_to(fails - works, (*points.shape[:2], scores[0].shape[-1]))


class _DrawnObjective(CurveObjective):
    """The search's objective for a sample of the parameters, whose draws lie along the axis of times.

    Given the draws, the curve is still linear in each pool's law, so the usual fast search applies.
    """

    def __init__(
        self,
        scores: Mapping[int, Floats],
        route: Route,
        query: Query,
        rows: Ints,
        now: float,
        boxes: Sequence[Box],
        searched: Sequence[int],
        priors: Sequence[Priors],
    ) -> None:
        self._scores, self._draws = scores, len(next(iter(scores.values())))
        super().__init__(route, query, rows, now, boxes, searched, priors)

    def _law(self, k: int, rows: Ints, priors: Priors) -> Floats:
        now, delays = self._query.clock(rows, self._now)
        drawn = with_scores(priors, self._scores[k]) if k in self._scores else priors
        moments = delays.shape[-1] // self._draws
        if moments == 1:
            return self._route.survivors(k, drawn, now, delays[..., :1])
        by_draw = mapped(drawn, lambda values: values[..., None] if values.ndim else values)
        found = self._route.survivors(k, by_draw, now, delays[:, :, None, :moments])
        return np.broadcast_to(found, (*found.shape[:3], self._draws, moments)).reshape(*found.shape[:3], -1)


def _standard_error(parts: Floats) -> Floats:
    return np.asarray(parts.std(axis=1, ddof=1) / np.sqrt(parts.shape[1]))
