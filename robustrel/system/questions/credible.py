"""The posterior law of the system's failure probability, which the band only averages over."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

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
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.objective import CurveObjective, Query
from robustrel.system.evaluation.reliability import last_horizon, ranges
from robustrel.system.evaluation.route import Route
from robustrel.system.system import System, assumptions_of, future_times, state_forecast
from robustrel.wording import reliability as say
from robustrel.wording.numbers import time_in

MOST_POOLS = 40
_SEARCH_DRAWS = 2**9
_DRAWS, _SCRAMBLES = 2**13, 8
_CHUNK, _HELD = 2**17, 2**21  # draws that are evaluated at once, and numbers that a search may hold
_SAMPLED_TOLERANCE = 1e-4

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
    uncertainty, levels = Uncertainty(forecast, np.tile(chosen - system.now, 2), ends), 0.5 + level * (0.5 - ends)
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
        _assumed=assumptions_of(system),
    )


@dataclass(frozen=True)
class Uncertainty:
    """The failure probability at `delays` as a function of the parameters, and its law under each prior.

    Each row has its delay and its end of the locations. At end 0 the worst prior is sought, and at end 1 the best.
    A prior is a point in the joined boxes of the pools, and G is the number of priors tried for each row. A pool's
    parameter is fixed by a *score*: at the score z, it lies at its posterior quantile Φ(z).
    """

    forecast: Forecast
    delays: Floats
    ends: Floats
    mean_rule: tuple[Floats, Floats] | None = None
    """If the forecast is a mean over time, a few times and weights that give it well enough to search on."""

    def __post_init__(self) -> None:
        if len(self._uncertain) > MOST_POOLS:
            raise TooLargeError(
                f"credible intervals and confidences take at most {MOST_POOLS} uncertain parameters, and this system "
                f"has {len(self._uncertain)}; give strength = inf to the types that matter least"
            )

    @cached_property
    def _uncertain(self) -> list[int]:
        return [k for k, units in enumerate(self.forecast.working) if not units.law.posterior.is_certain]

    @cached_property
    def _boxes(self) -> list[Box]:
        return [self.forecast.search_box(units, False) for units in self.forecast.working]

    @property
    def is_exact(self) -> bool:
        """Whether failure rises with the one uncertain parameter, so that its quantiles need no sampling."""
        pools = [self.forecast.working[k] for k in self._uncertain]
        return len(pools) < 2 and all(
            units.law.posterior.is_ordered and self.forecast.trend(units) > 0 for units in pools
        )

    def extreme_for_quantiles(self, levels: Floats) -> Floats:
        """Per row, the prior whose quantile of that level is extreme."""
        scores = ndtri(levels)[:, None, None]
        if self.is_exact:
            return self._extreme(lambda rows, points: self._log_odds(rows, points, [scores[rows]])[..., 0])
        # A mean of the order statistics near the level is smooth in the prior, as no single one is.
        ranks = ndtri((np.arange(_SEARCH_DRAWS) + 0.5) / _SEARCH_DRAWS)
        weights = softmax(-(((ranks - scores) / 0.15) ** 2) / 2, axis=-1)
        return self._extreme_of_sample(lambda rows, sample: (np.sort(sample) * weights[rows]).sum(axis=-1))

    def extreme_for_confidence(self, limit: float) -> Floats:
        """Per row, the prior under which the chance of a failure probability within `limit` is extreme."""
        if self.is_exact:
            return self._extreme(lambda rows, points: -self._score_at_limit(rows, points, limit))

        def excess(rows: Ints, sample: Floats) -> Floats:
            low, high = np.sort(sample)[..., None, [_SEARCH_DRAWS // 4, -_SEARCH_DRAWS // 4]].transpose(3, 0, 1, 2)
            return np.asarray(expit((sample - logit(limit)) / (0.05 * (high - low) + 1e-9)).mean(axis=-1))

        return self._extreme_of_sample(excess)

    def quantiles(self, points: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Each row's quantile under its prior, and its standard error."""
        rows = np.arange(len(points))
        if self.is_exact:
            found = self._log_odds(rows, points[:, None], [ndtri(levels)[:, None, None]])[:, 0, 0]
            return _chance(found), np.zeros(len(rows))
        samples = self._sample(rows, points[:, None], _DRAWS, _SCRAMBLES).reshape(len(rows), _SCRAMBLES, -1)
        whole = [np.quantile(sample, level) for sample, level in zip(samples, levels, strict=True)]
        parts = [np.quantile(sample, level, axis=1) for sample, level in zip(samples, levels, strict=True)]
        return _chance(np.array(whole)), _standard_error(_chance(np.array(parts)))

    def confidences(self, points: Floats, limit: float) -> tuple[Floats, Floats]:
        """Each row's chance of a failure probability within `limit` under its prior, and its standard error."""
        rows = np.arange(len(points))
        if self.is_exact:
            scores = self._score_at_limit(rows, points[:, None], limit)[:, 0]
            return np.where(np.abs(scores) < REACH, ndtr(scores), scores > 0), np.zeros(len(rows))
        samples = self._sample(rows, points[:, None], _DRAWS, _SCRAMBLES).reshape(len(rows), _SCRAMBLES, -1)
        shares = (samples <= logit(limit)).mean(axis=-1)
        return shares.mean(axis=1), _standard_error(shares)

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
        route, searched = self.forecast.route, [k for k, box in enumerate(self._boxes) if box.grid]
        if not (route and route.is_linear and searched):
            return self._extreme(lambda rows, points: statistic(rows, self._sample(rows, points, _SEARCH_DRAWS, 1)))

        # The query's axis of times holds the moments, one draw after another.
        moments, weights = self.mean_rule or (self.delays[:, None], np.ones(1))
        delays = np.tile(moments, (1, _SEARCH_DRAWS))

        def score(rows: Ints, works: Floats, fails: Floats) -> Floats:
            if self.mean_rule:
                works, fails = (each.reshape(*each.shape[:2], _SEARCH_DRAWS, -1) @ weights for each in (works, fails))
            odds = np.log(np.maximum(fails, 1e-300) / np.maximum(works, 1e-300))
            return (2 * self.ends[rows, None] - 1) * statistic(rows, odds)

        query = Query(score, delays, self.ends, effort=100_000)
        scores = dict(zip(self._uncertain, sobol_scores(len(self._uncertain), _SEARCH_DRAWS, 1), strict=True))
        held = sum(self._boxes[k].priors_held * route.working[k].outcomes for k in searched) * delays.shape[1]
        found = []
        for rows in np.array_split(np.arange(len(self.ends)), min(len(self.ends), 1 + len(self.ends) * held // _HELD)):
            fixed = [box.at(np.zeros(len(box.grid)), self.ends[rows]) for box in self._boxes]
            objective = _DrawnObjective(scores, route, query, rows, self.forecast.now, self._boxes, searched, fixed)
            found.append(minimise_over([self._boxes[k] for k in searched], objective, len(rows), _SAMPLED_TOLERANCE)[1])
        return np.concatenate(found)

    def _score_at_limit(self, rows: Ints, points: Floats, limit: float) -> Floats:
        """The score (rows, G) at which the failure probability passes `limit`."""
        shape, reach = points.shape[:2], np.full(points.shape[0] * points.shape[1], REACH)

        def within(scores: Floats) -> Bools:
            odds = self._log_odds(rows, points, [scores.reshape(*shape, -1)])
            return np.asarray(odds.reshape(scores.shape) <= logit(limit) + 1e-12)

        low, high = zoomed(within, -reach, reach, 14, 8)
        return (low + high).reshape(shape) / 2

    def _sample(self, rows: Ints, points: Floats, draws: int, scrambles: int) -> Floats:
        """Log odds of failure (rows, G, scrambles * draws), from the same scores under every prior."""
        scores, (size, each, _) = sobol_scores(len(self._uncertain), draws, scrambles), points.shape
        owners, flat = np.repeat(rows, each), points.reshape(size * each, 1, points.shape[2])
        step = max(1, _CHUNK // scores.shape[1])
        parts = [self._log_odds(owners[i : i + step], flat[i : i + step], scores) for i in range(0, len(flat), step)]
        return np.concatenate(parts).reshape(size, each, -1)

    def _log_odds(self, rows: Ints, points: Floats, scores: Sequence[Floats] | Floats) -> Floats:
        """The log odds of failure (rows, G, draws), for scores of each uncertain pool that broadcast to that."""
        parts = zip(self._boxes, coordinates_of(self._boxes, points[:, :, None]), strict=True)
        priors = [box.at(own, self.ends[rows, None, None]) for box, own in parts]
        for k, own in zip(self._uncertain, scores, strict=False):
            priors[k] = with_scores(priors[k], own)
        curves = self.forecast.evaluate(priors, np.array(self.forecast.now), self.delays[rows, None, None])
        works, fails = np.log(np.maximum(curves, 1e-300))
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
        self._scores = scores
        super().__init__(route, query, rows, now, boxes, searched, priors)

    def _law(self, k: int, rows: Ints, priors: Priors) -> Floats:
        now, delays = self._query.clock(rows, self._now)
        drawn = with_scores(priors, self._scores[k]) if k in self._scores else priors
        law, moments = self._route.working[k].law, delays.shape[-1] // _SEARCH_DRAWS
        if moments == 1:
            return law.predictive.survivors(drawn, now, delays[..., :1])
        by_draw = mapped(drawn, lambda values: values[..., None] if values.ndim else values)
        found = law.predictive.survivors(by_draw, now, delays[:, :, None, :moments])
        return np.broadcast_to(found, (*found.shape[:3], _SEARCH_DRAWS, moments)).reshape(*found.shape[:3], -1)


def _chance(log_odds: Floats) -> Floats:
    return np.where(log_odds < -690, 0.0, expit(log_odds))


def _standard_error(parts: Floats) -> Floats:
    return np.asarray(parts.std(axis=1, ddof=1) / np.sqrt(parts.shape[1]))
