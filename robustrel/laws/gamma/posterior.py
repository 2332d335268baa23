"""The posterior of a rate r with a gamma prior, for lives with `P(T > t | r) = exp(-r t^β)`."""

from functools import partial

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from robustrel.core.arrays import Floats
from robustrel.laws.cover import covering
from robustrel.laws.gamma.cover import cell_gaps
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.gamma.update import GammaUpdate, GivenShape
from robustrel.laws.opinion import Knowledge
from robustrel.laws.parameters import Parameters, parameters_of
from robustrel.laws.posterior import Posterior, point_mass
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.scores import REACH, scores_of, with_scores

_NODES_FOR_FAILURES = 4  # `nodes` keep their relative accuracy for outcomes with up to this many failures


class GammaPosterior(Posterior):
    """For each possible shape, a weight and a gamma law of r, times a factor for any inspections."""

    def __init__(self, knowledge: Knowledge, update: GammaUpdate) -> None:
        super().__init__(knowledge)
        self._update = update

    def rates(self, priors: Priors, now: Floats) -> list[GivenShape]:
        """The posterior of r for each shape; a known r for priors that carry parameters or scores.

        Of several shapes, each takes a stretch of the scores' levels that is as long as its weight.
        """
        if parameters := parameters_of(priors):
            return known_rates(parameters)
        parts = self._update.posteriors(priors, now)
        if (scores := scores_of(priors)) is None:
            return parts
        if len(parts) == 1:
            return [parts[0]._replace(rate=parts[0].rate.fixed(scores))]
        fixed, left = [], np.minimum(ndtr(scores), 1 - 1e-12)
        for weight, shape, rate in parts:
            own = np.clip(ndtri(np.clip(left / np.maximum(weight, 1e-300), 0, 1)), -REACH, REACH)
            fixed.append(GivenShape(((left >= 0) & (left < weight)).astype(float), shape, rate.fixed(own)))
            left = left - weight
        return fixed

    def draws(self, priors: Priors, now: Floats, scores: Floats) -> Parameters:
        parts = self.rates(with_scores(priors, scores), now)
        # At each score, one shape has the weight 1 and the others 0.
        log_rate = sum(weight * -rate.log_b for weight, _, rate in parts)
        return Parameters(np.asarray(log_rate), np.asarray(sum(weight * shape for weight, shape, _ in parts)))

    def nodes(self, priors: Priors, now: Floats) -> tuple[Floats, Parameters]:
        batch, columns = batch_shape([priors], now), []
        for weight, shape, rate in self.rates(priors, now):
            log_rates, masses = (each.T.reshape(-1, *batch) for each in rate.flat(batch).nodes(_NODES_FOR_FAILURES))
            columns.append(np.broadcast_arrays(masses * weight, log_rates, shape))
        weights, log_rates, shapes = np.concatenate(columns, axis=1)
        return weights, Parameters(log_rates, shapes)

    def log_density(self, priors: Priors, now: Floats, log_rates: Floats) -> Floats:
        batch = np.broadcast_shapes(batch_shape([priors], now), log_rates.shape[:-1])
        asked = np.broadcast_to(log_rates, (*batch, log_rates.shape[-1])).reshape(-1, log_rates.shape[-1])
        parts, terms = self._update.posteriors(priors, now), []
        for weight, _, rate in parts:
            flat = rate.flat(batch)
            term = point_mass(-flat.log_b[:, None], asked) if flat.a is None else flat.log_density(asked)
            if len(parts) > 1:
                # The shapes are added up, so the density under each needs its constant.
                log_weight = np.log(np.maximum(np.broadcast_to(weight, batch).ravel(), 1e-300))
                term = term + (log_weight - (0 if flat.a is None else flat.log_mass()))[:, None]
            terms.append(term)
        return np.reshape(terms[0] if len(terms) == 1 else logsumexp(terms, axis=0), (*batch, -1))

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        if not self.box().grid:
            return super().cover(now, end, gap, most)
        return covering(self.box(), partial(cell_gaps, self._update, np.array(now)), end, gap, most)


def known_rates(parameters: Parameters) -> list[GivenShape]:
    """Known parameters in the form that the closed forms take."""
    return [GivenShape(np.array(1.0), parameters.shape, Rate(None, -parameters.log_rate))]
