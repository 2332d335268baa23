"""Gauges of the mean unavailability, or of the mean frequency of outages, over a period.

They differ in how many times they take. A figure that is reported gets a fine rule and a search a rough one. A sample
of the parameters gets the few times that do as well as the fine rule on this system, since it pays for each time with
thousands of draws.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import mapped
from robustrel.laws.scores import sobol_scores, with_scores
from robustrel.system.evaluation.downtime.averages import Stretches, integrals, longest_wait, stretches
from robustrel.system.evaluation.downtime.forecast import DownForecast
from robustrel.system.evaluation.downtime.frequency import NUDGE, SearchedFrequency, frequency_forecast
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.gauge import Gauge

_FINE_ORDER = 6
_MANY_PANELS = 8  # which are then narrow enough for a search to do with two times in each
_FINE_NUDGE = 1e-5  # for samples; its rounding errors would unsettle a search to a tight tolerance
_MOST_PANELS = 2000  # of a fine rule; of more it takes an even sample
_TRIAL_PRIORS = [(0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0), (1.0, 1.0, 1.0)]
"""Fractions of the ranges of strength, factor and location, under which a short rule must match the fine one."""
_TRIAL_DRAWS = 8
_TRIAL_SPREAD = 1.5  # widens the trial scores, so that those few draws reach the tails
_SAMPLE_ERROR, _SEARCH_ERROR = 3e-4, 2e-2  # of a short rule, relative; the first is well below the error of a sample

Rule: TypeAlias = tuple[Floats, Floats]
"""Times, and their weights."""


@dataclass(frozen=True)
class PeriodGauges:
    """For the mean from the start of a forecast up to `over`. With `outages`, it is that of their frequency.

    Every figure is multiplied by `scale`, which changes the unit of a frequency.
    """

    forecast: DownForecast
    over: float
    outages: bool = False
    scale: float = 1.0

    def fine(self) -> Gauge:
        """For figures that are reported."""
        return self._exactly(*self._full_rule)

    def rough(self) -> Gauge:
        """For a search over the priors."""
        panels = self._resolved
        return self.nearly(*self._rule(panels.rule(2 if len(panels.starts) > _MANY_PANELS else 4)), NUDGE)

    def for_one_parameter(self) -> Gauge:
        """For a search over the priors that are each taken at one value of the parameter."""
        return self._exactly(*self._rule(self._resolved.rule()))

    def short_rules(self) -> tuple[Rule, Rule]:
        """For a sample of the parameters, and for a search over the priors on such samples."""
        (times, weights), curves = self._full_rule, self._trial_curves()
        (kept, own), (few, theirs) = (short_rule(curves, weights, error) for error in (_SAMPLE_ERROR, _SEARCH_ERROR))
        return (times[kept], own), (times[few], theirs)

    def nearly(self, times: Floats, weights: Floats, nudge: float = _FINE_NUDGE) -> Gauge:
        """The quickest gauge on this rule. It is exact for the unavailability, and good to `nudge` for a frequency."""
        if not self.outages:
            return self._exactly(times, weights)
        frequency = SearchedFrequency.of(self.forecast, min(longest_wait(self.forecast) or self.over, self.over), nudge)
        return Gauge(frequency.forecast, frequency.delays(times)[None], frequency.weights(weights), False)

    @cached_property
    def _resolved(self) -> Stretches:
        """The panels that resolve the curves under a prior at the short end of the lives."""
        forecast = self.forecast
        return integrals(forecast, forecast.samples([(0, 0.5, 0)]), stretches(forecast, np.array([self.over])))[1]

    @cached_property
    def _full_rule(self) -> Rule:
        return self._rule(self._resolved.rule(_FINE_ORDER, _MOST_PANELS))

    @cached_property
    def _exact_forecast(self) -> Forecast:
        return frequency_forecast(self.forecast) if self.outages else self.forecast

    def _rule(self, integral: tuple[Floats, Floats]) -> Rule:
        """The times and weights of the mean, from those of the integral."""
        times, (weights,) = integral
        return times, self.scale * weights / weights.sum()

    def _exactly(self, times: Floats, weights: Floats) -> Gauge:
        return Gauge(self._exact_forecast, times[None], weights, not self.outages)

    def _trial_curves(self) -> Floats:
        """The curve (trials, times) for known parameters that are drawn under several priors."""
        forecast = self._exact_forecast
        priors = [mapped(own, lambda values: values[:, None, None]) for own in forecast.samples(_TRIAL_PRIORS)]
        uncertain = [k for k, units in enumerate(forecast.working) if not units.law.posterior.is_certain]
        scores = sobol_scores(max(len(uncertain), 1), _TRIAL_DRAWS, 1)
        for k, own in zip(uncertain, scores, strict=False):
            priors[k] = with_scores(priors[k], _TRIAL_SPREAD * own[:, None])
        times = self._full_rule[0]
        curves = forecast.evaluate(priors, np.array(forecast.now), times[None, None])
        return np.reshape(curves[1], (-1, len(times)))


def short_rule(curves: Floats, weights: Floats, error: float) -> tuple[Ints, Floats]:
    """A few of the times, with positive weights that give each of `curves @ weights` to that relative error.

    The curves (trials, times) nearly lie in a space of a few dimensions, which their singular vectors span. A rule that
    is exact on r such vectors needs at most r times (Carathéodory's theorem), and non-negative least squares finds
    one. The constant is among the vectors, so the weights keep their sum. If no short rule will do, all times stay.
    """
    from scipy.optimize import nnls

    total = weights.sum()
    shares = weights / total
    means = curves @ shares
    shapes = curves[means > 1e-290] / means[means > 1e-290, None]
    roots = np.sqrt(shares)
    mixtures, sizes, _ = np.linalg.svd((shapes - 1) * roots, full_matrices=False)
    for rank in range(np.count_nonzero(sizes > 1e-12) + 1):
        vectors = np.vstack([np.ones(len(shares)), (mixtures[:, :rank] / sizes[:rank]).T @ (shapes - 1)])
        # Scaling by the roots prefers times that stand for much of the period.
        found = nnls(vectors * roots, vectors @ shares, maxiter=50 * len(shares))[0] * roots
        if np.abs(shapes @ found - 1).max(initial=abs(found.sum() - 1)) <= error:
            kept = np.flatnonzero(found)
            return kept, total * found[kept]
    return np.arange(len(weights)), weights
