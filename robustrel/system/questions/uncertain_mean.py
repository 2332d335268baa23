"""The posterior law of the mean unavailability over a period, which a target with a confidence is about."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.priors import Priors, mapped
from robustrel.system.evaluation.downtime.averages import integrals, stretches
from robustrel.system.evaluation.downtime.forecast import DownForecast
from robustrel.system.evaluation.forecast import IndependentForecast
from robustrel.system.evaluation.route import Editor
from robustrel.system.questions.credible import Uncertainty

_DRAWN_PANELS = 6  # few, since each time is evaluated for hundreds of draws


@dataclass(frozen=True)
class MeanForecast(IndependentForecast):
    """At any delay, the mean unavailability by a `rule` of times and weights: what a confidence is about."""

    rule: tuple[Floats, Floats] = (np.zeros(1), np.ones(1))

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """The mean chances (2, ...) of working and of being down under these priors, whatever the delays."""
        (times, weights), wide = self.rule, [mapped(own, lambda a: a[..., None] if a.ndim else a) for own in priors]
        size = math.prod(np.broadcast_shapes(*(array.shape for own in priors for array in own.values.values())))
        parts = np.array_split(np.arange(len(times)), min(len(times), 1 + size * len(times) // 2**20))
        shape = (1,) * max(delays.ndim, *(array.ndim for own in priors for array in own.values.values()), 0)
        return np.asarray(sum(self.route.curves(wide, now, times[p].reshape(*shape, -1)) @ weights[p] for p in parts))


def uncertain_mean(forecast: DownForecast, over: float, ends: Floats) -> Uncertainty:
    """The posterior law of the mean over a period, with a row for each of these `ends` of the locations."""
    panels = integrals(forecast, forecast.samples([(0, 0.5, 0)]), stretches(forecast, np.array([over])))[1]
    fine, rough = (
        (times, weights / weights.sum()) for times, (weights,) in (panels.rule(6), panels.rule(2, _DRAWN_PANELS))
    )
    mean = MeanForecast(forecast.structure, forecast.working, forecast.state, forecast.pools, fine)
    return Uncertainty(mean, np.zeros(len(ends)), ends, rough)
