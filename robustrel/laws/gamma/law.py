"""The closed forms for a Weibull life under a gamma posterior of its rate."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.gamma.survivors import survivor_law
from robustrel.laws.opinion import Knowledge
from robustrel.laws.predictive import HazardRule, IndependentPredictive
from robustrel.laws.priors import Priors, batch_shape
from robustrel.numerics.exposure import log_exposure_gain


class GammaPredictive(IndependentPredictive):
    """Lives with `P(T > t | r) = exp(-r t^β)`, averaged over r with the relative accuracy of every outcome kept."""

    def __init__(self, knowledge: Knowledge, posterior: GammaPosterior, *, is_proportional: bool = True) -> None:
        super().__init__(knowledge.counts, is_proportional=is_proportional)
        self._posterior, self._installed = posterior, knowledge.installed
        self._prior, self._data = knowledge.prior, knowledge.data

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        laws = [
            (weight, survivor_law(rate, self._log_gains(shape, now, delays), self._counts))
            for weight, shape, rate in self._posterior.rates(priors, now)
        ]
        return laws[0][1] if len(laws) == 1 else np.asarray(sum(weight * law for weight, law in laws))

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        batch, weights, hazards = batch_shape([priors], now, delays), [], []
        for weight, shape, rate in self._posterior.rates(priors, now):
            gains = np.stack([np.broadcast_to(gain, batch).ravel() for gain in self._log_gains(shape, now, delays)])
            exposure = np.logaddexp.reduce(gains + np.log(self._counts)[:, None], axis=0)
            log_rates, masses = rate.flat(batch).nodes(sum(self._counts), exposure)
            weights.append(masses.T.reshape(-1, *batch) * weight)
            hazards.append((gains[:, None] + log_rates.T).reshape(len(gains), -1, *batch))
        return np.concatenate(weights), list(np.concatenate(hazards, axis=1))

    def plug_in(self, priors: Priors) -> Callable[[Floats], Floats]:
        terms = []
        for weight, shape, rate in self._posterior.rates(priors, np.array(0.0)):
            log_mean = -rate.log_b if rate.a is None else np.log(rate.a) - rate.log_b
            if rate.inspections and rate.a is not None:
                log_rates, masses = rate.flat(log_mean.shape).nodes(1)
                ratios = np.exp(log_rates - log_mean.reshape(-1, 1))
                log_mean = log_mean + np.log((masses * ratios).sum(axis=1)).reshape(log_mean.shape)
            terms.append((weight, shape, log_mean))
        return partial(_power_hazards, terms)

    @abstractmethod
    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """The lives for the posterior mean of whichever of r and 1/r the prior states."""

    def _log_gains(self, shape: Floats, now: Floats, delays: Floats) -> list[Floats]:
        """The log of the exposure that a unit of each group gains over `delays`.

        That is `t^β - t_now^β` in Walter and Coolen (2017), eq. 15, with times as ages.
        """
        return [log_exposure_gain(now - start, delays, shape) for start in self._installed]


def _power_hazards(terms: Sequence[tuple[Floats, Floats, Floats]], ages: Floats) -> Floats:
    """`Σ w r t^β` and its slope, for terms (w, β, log r)."""
    ages = np.maximum(ages, 1e-150)
    parts = [weight * np.exp(np.minimum(log_mean + shape * np.log(ages), 230)) for weight, shape, log_mean in terms]
    slopes = [part * shape for part, (_, shape, _) in zip(parts, terms, strict=True)]
    return np.stack([reduce(np.add, parts), reduce(np.add, slopes) / ages])
