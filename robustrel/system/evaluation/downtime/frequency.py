"""The frequency of outages as the curve of a forecast, so that searches and samples take it like any other curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.priors import Priors, batch_shape, mapped
from robustrel.system.evaluation.downtime.forecast import DownForecast, nudged
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.route import Editor

NUDGE = 1e-3
"""For how long failures run on in a `nudged` forecast, as a share of the shortest time over which its curve changes."""


@dataclass(frozen=True, kw_only=True)
class _FrequencyForecast(Forecast):
    """Has the frequency of outages in the place of the failure probability, and 1 in that of the reliability."""

    source: DownForecast

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """See `Forecast`. Every prior is evaluated at every delay, so it is quick only if they share the delays."""
        batch, source = batch_shape(priors), self.source
        if self.working is not source.working:
            source = replace(source, working=self.working)
        flat = [mapped(own, lambda values: np.broadcast_to(values, batch).ravel()) for own in priors]
        frequency = source.down_and_falling(flat, delays.ravel(), edit)[1]
        which_prior = np.arange(math.prod(batch)).reshape(batch)
        found = frequency[which_prior, np.arange(delays.size).reshape(delays.shape)]
        return np.array([np.ones(found.shape), found])


def frequency_forecast(forecast: DownForecast) -> Forecast:
    """The forecast whose curve is exactly the frequency of outages."""
    return _FrequencyForecast(forecast.structure, forecast.working, forecast.state, forecast.pools, source=forecast)


@dataclass(frozen=True)
class SearchedFrequency:
    """The frequency of outages in the form that is quickest to search on.

    If the pools are independent, that is the difference that a `nudge` makes to the unavailability, whose curve then
    lists each time twice. Otherwise it is the frequency itself, and `nudge` is None.
    """

    forecast: Forecast
    nudge: float | None

    @staticmethod
    def of(forecast: DownForecast, step: float, share: float = NUDGE) -> "SearchedFrequency":
        """For times that are about `step` apart. The relative error is about the `share` that the nudge is of that."""
        if forecast.route is None:
            return SearchedFrequency(frequency_forecast(forecast), None)
        nudge = share * min(step, forecast.rhythm.onset)
        return SearchedFrequency(nudged(forecast, nudge), nudge)

    def delays(self, times: Floats) -> Floats:
        """What to ask the forecast for, given times on the last axis."""
        return times if self.nudge is None else np.tile(times, 2)

    def at_times(self, works: Floats, fails: Floats) -> Floats:
        """The frequency at those times, from the curves at their `delays`."""
        if self.nudge is None:
            return fails
        # The difference is taken on the side that keeps more digits.
        (up, nudged_up), (down, nudged_down) = np.split(works, 2, axis=-1), np.split(fails, 2, axis=-1)
        return np.where(down < 0.5, nudged_down - down, up - nudged_up) / self.nudge

    def weights(self, of_times: Floats) -> Floats:
        """The weights on the curve at its `delays` that give a weighted sum of the frequency."""
        return of_times if self.nudge is None else np.concatenate([-of_times, of_times]) / self.nudge
