"""The tied pools' rates for given scores, which is how credible intervals and confidences sample a posterior.

For independent pools, a score fixes a rate at a quantile of its own posterior (`laws/scores.py`). Tied pools are
independent only given a term of the mixture. So a term is picked by its posterior weight, and each score then fixes a
rate at a quantile of its law in that term. Independent normal scores thus give draws from the joint posterior. The
method is ours.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import Priors
from robustrel.monitoring.joint import key_of, scaled
from robustrel.monitoring.mixture import MixtureTerms
from robustrel.monitoring.rates import RateLaw

_REFINEMENT = 4  # nodes for each of a rule that only had to integrate, since quantiles are interpolated
_LEAST_DENSITY = 1e-14  # of a factor's peak; scores reach no further
_LEAST_LEVEL = 1e-13
_LEADING_DIGITS = 2**16


class _Laws(NamedTuple):
    """One pool's law of the log rate under one prior, given each of its C factors. A known rate has one node."""

    log_rates: Floats
    """(nodes)."""
    log_masses: Floats
    """(C): the prior mean of each factor, up to a constant."""
    levels: Floats
    """(C, nodes): the distribution functions."""


class RateDraws:
    """Turns scores into the rates of the tied pools."""

    def __init__(self, terms: MixtureTerms, rates: Sequence[RateLaw]) -> None:
        self._terms, self._rates = terms, rates

    def log_rates(self, priors: Sequence[Priors], scores: Sequence[Floats | None]) -> list[Floats]:
        """Each pool's log rates (draws), under one prior for each. A pool whose rate is known has no scores."""
        laws = [self._laws(k, own) for k, own in enumerate(priors)]
        factors = [each.index[self._order] for each in self._terms.mixture.factors]
        log_weights = self._terms.mixture.log_weights[self._order]
        weights = scaled(log_weights + sum(law.log_masses[own] for law, own in zip(laws, factors, strict=True)))[1]
        weights /= weights.sum()
        found = [law.log_rates for law in laws]
        drawn = {k: own for k, own in enumerate(scores) if own is not None and len(laws[k].log_rates) > 1}
        if len(drawn) == 1:
            # A lone uncertain rate is taken from its marginal law, so that it rises with its score.
            ((k, own),) = drawn.items()
            marginal = np.bincount(factors[k], weights, len(laws[k].levels)) @ laws[k].levels
            found[k] = _quantiles(laws[k].log_rates, marginal[None], np.zeros(len(own), dtype=np.intp), own)
        elif drawn:
            # The late digits of a uniform number are independent of its leading ones, and so can pick the term.
            late_digits = sum(ndtr(own) for own in drawn.values()) * _LEADING_DIGITS % 1
            terms = np.minimum(weights.cumsum().searchsorted(late_digits), len(weights) - 1)
            for k, own in drawn.items():
                found[k] = _quantiles(laws[k].log_rates, laws[k].levels, factors[k][terms], own)
        return found

    @cached_property
    def _order(self) -> Ints:
        """The terms with like ones together, so that a draw moves little when another prior shifts their weights."""
        medians = [
            (self._laws(k, rate.centre).levels < 0.5).sum(axis=1)[factors.index]
            for k, (rate, factors) in enumerate(zip(self._rates, self._terms.mixture.factors, strict=True))
        ]
        return np.lexsort(medians)

    def _laws(self, k: int, prior: Priors) -> _Laws:
        return self._terms.cached(("laws", k, key_of(prior)), partial(self._tabulated, k, prior))

    def _tabulated(self, k: int, prior: Priors) -> _Laws:
        rate, factors = self._rates[k], self._terms.mixture.factors[k]
        nodes, log_weights = rate.weighed(self._terms.rules[k], prior)
        if len(nodes) == 1:
            return _Laws(nodes, factors.at(nodes)[:, 0], np.ones((len(factors.rows), 1)))
        busy = np.flatnonzero(scaled(factors.at(nodes) + log_weights)[1].max(axis=0) > _LEAST_DENSITY)
        first, last = max(busy[0] - 1, 0), min(busy[-1] + 1, len(nodes) - 1)
        log_rates = np.linspace(nodes[first], nodes[last], _REFINEMENT * (last - first) + 1)
        tops, densities = scaled(factors.at(log_rates) + rate.at(prior).log_density(log_rates[None]))
        totals = densities.sum(axis=1, keepdims=True)
        # Sums of trapezoids, less the leading term of their error.
        reached = densities.cumsum(axis=1) - densities / 2 - np.gradient(densities, axis=1) / 12
        levels = np.maximum.accumulate(np.clip(reached / totals, 0, 1), axis=1)
        return _Laws(log_rates, tops + np.log(totals[:, 0]), levels)


def _quantiles(nodes: Floats, levels: Floats, laws: Ints, scores: Floats) -> Floats:
    """For each draw, the point at which row `laws` of the distribution functions `levels` (C, nodes) is Φ(score).

    Between two nodes it interpolates in the score, in which a bell-shaped law is nearly straight.
    """
    # Lifting each row above the one before lets one search serve all.
    lifted = levels + 2 * np.arange(len(levels))[:, None]
    right = np.clip(lifted.ravel().searchsorted(ndtr(scores) + 2 * laws) - laws * len(nodes), 1, len(nodes) - 1)
    low, high = ndtri(np.clip(levels[laws, [right - 1, right]], _LEAST_LEVEL, 1 - _LEAST_LEVEL))
    share = np.clip((scores - low) / np.maximum(high - low, 1e-300), 0, 1)
    return np.asarray(nodes[right - 1] + share * (nodes[1] - nodes[0]))
