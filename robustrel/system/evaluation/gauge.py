"""How one figure is read off a forecast: at an instant, or as a weighted sum over times.

Searches and samples meet every measure in this form, and so need not know which measure it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import Priors, batch_shape, mapped
from robustrel.system.evaluation.forecast import Forecast

_VALUES_AT_ONCE = 2**20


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
