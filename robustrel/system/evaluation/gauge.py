"""How one figure is read off a forecast: at an instant, or as a weighted sum over times.

Searches and samples meet every measure in this form, and so need not know which measure it is.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors, batch_shape, mapped
from robustrel.laws.scores import with_scores
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.route import Editor, flattened

_VALUES_AT_ONCE = 2**20
_TABLE_STEPS = 384  # over the scores; the interpolation then errs by about 1e-4, which is far less than a sample does


@dataclass(frozen=True)
class Gauge:
    """A figure that is linear in a forecast's curve: `Σ_t weights[t] F(delays[t])`.

    With `weights`, `delays` is (1, T). Without them it is (rows, 1), and each row's figure is F at its one delay.
    """

    forecast: Forecast
    delays: Floats
    weights: Floats | None = None
    is_probability: bool = True
    """If not, it is a frequency. That has no complement, and need not rise with a rate: what is down cannot fail."""

    def read(self, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """From curves (..., T), the figure's complement and the figure (...). A frequency gets the complement 1."""
        if self.weights is None:
            return works[..., 0], fails[..., 0]
        figure = fails @ self.weights
        return (works @ self.weights if self.is_probability else np.ones(figure.shape)), figure

    def on_draws(self, priors: Sequence[Priors], scores: Mapping[int, Floats]) -> Floats | None:
        """The complement and the figure (2, draws) of a weighted sum, under one prior with these pools' `scores`.

        Each pool's law depends on its own score alone, so it is interpolated in a table, which costs far less than a
        law for each draw. None if the pools are not independent.
        """
        route, now = self.forecast.route, np.array(self.forecast.now)
        if self.weights is None or not (route and route.is_linear and scores):
            return None
        laws, shape = [], (len(next(iter(scores.values()))), len(self.weights))
        for k, own in enumerate(priors):
            if k not in scores:
                laws.append(flattened(route.survivors(k, own, now, self.delays), shape))
                continue
            grid = np.linspace(scores[k].min(), scores[k].max(), _TABLE_STEPS + 1)
            table = route.survivors(k, with_scores(own, grid[:, None]), now, self.delays)
            place = np.interp(scores[k], grid, np.arange(len(grid)))
            left = np.minimum(place.astype(np.intp), _TABLE_STEPS - 1)
            law = table.take(left, axis=1) + np.diff(table, axis=1).take(left, axis=1) * (place - left)[:, None]
            laws.append(flattened(law, shape))
        return np.array(self.read(*route.evaluator.evaluate(laws).reshape(2, *shape)))

    def under(self, priors: Sequence[Priors], rows: Ints) -> Floats:
        """The complement and the figure (2, rows, G, draws), under priors that broadcast to (rows, G, draws)."""
        now = np.array(self.forecast.now)
        if self.weights is None:
            return self.forecast.evaluate(priors, now, self.delays[rows, None])
        with_times = [mapped(own, lambda values: values[..., None] if values.ndim else values) for own in priors]
        pieces = min(len(self.weights), 1 + math.prod(batch_shape(priors)) * len(self.weights) // _VALUES_AT_ONCE)
        works, fails = sum(
            self.forecast.evaluate(with_times, now, self.delays[None, None, :, part]) @ self.weights[part]
            for part in np.array_split(np.arange(len(self.weights)), pieces)
        ) + np.zeros((2, 1, 1, 1))
        return np.array([works if self.is_probability else np.ones(fails.shape), fails])


def range_of(gauge: Gauge, rough: Gauge, edit: Editor | None = None) -> Interval:
    """The range of a gauge's figure over the prior sets, which are searched on a `rough` gauge of the same."""
    signs = np.array([[-1.0], [1.0]])

    def score(rows: Ints, works: Floats, fails: Floats) -> Floats:
        return np.asarray(signs[rows] * np.log(np.maximum(rough.read(works, fails)[1], 1e-300)))

    editors = None if edit is None else lambda _: edit
    query = Query(score, rough.delays, np.array([0.0, 1.0]), free=True, edit=editors, tolerance=1e-6, effort=20_000)
    found = gauge.read(*gauge.forecast.curves(rough.forecast.extremes(query), gauge.delays, edit))[1]
    return Interval(float(found.min()), float(found.max()))
