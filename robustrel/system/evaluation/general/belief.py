"""A pool as the general route sees it: the posterior of its parameters, and the terms that each prior fixes."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.box import Box
from robustrel.laws.parameters import Parameters, parameters_of
from robustrel.laws.posterior import Posterior
from robustrel.laws.priors import Priors, mapped
from robustrel.laws.scores import scores_of
from robustrel.system.evaluation.general.module import PoolTerms

_CLOSED = np.array(0.0)  # the whole history is among the data, so no unit is still gathering evidence
_CORNERS = np.array(list(itertools.product((0, 0.5, 1), (0, 1), (0, 1))), dtype=float).T


@dataclass(frozen=True, eq=False)
class Belief:
    """What is believed of one pool."""

    pool: PoolTerms
    posterior: Posterior
    box: Box
    terms: Mapping[str, Interval]
    """The keys of a prior that are no part of the opinion on the rate, such as `beta`, with their ranges."""
    typical_life: float
    tail: Interval
    """The `Outline.tail` of one life."""

    def at_scores(self, priors: Priors, scores: Floats) -> Parameters:
        """The parameters (*priors, scores) at these normal scores of each prior's posterior."""
        column = mapped(priors, lambda values: values[..., None])
        shape = np.broadcast_shapes(scores.shape, *(values.shape for values in column.values.values()))
        log_rate, weibull_shape = self.posterior.draws(column, _CLOSED, scores)
        return Parameters(np.broadcast_to(log_rate, shape), np.broadcast_to(weibull_shape, shape))

    def at_corners(self, *scores: float) -> Parameters:
        """The parameters (priors, scores) at these scores, under priors that span the set."""
        log_rate, shape = self.at_scores(self.box.between(*_CORNERS), np.array(scores))
        return Parameters(np.atleast_2d(log_rate), np.atleast_2d(shape))

    def log_density(self, priors: Priors, log_rates: Floats) -> Floats:
        """The log density (*priors, log rates), up to a constant for each prior."""
        return self.posterior.log_density(priors, _CLOSED, log_rates)

    def known(self, priors: Priors) -> Parameters | None:
        """The parameters, if these priors leave nothing uncertain."""
        if fixed := parameters_of(priors):
            return fixed
        scores = np.zeros(()) if self.is_certain else scores_of(priors)
        return None if scores is None else self.posterior.draws(priors, _CLOSED, scores)

    def point(self, priors: Priors, parameters: Parameters) -> dict[str, Floats]:
        """This pool's part of `Points`, with arrays that only broadcast."""
        return {**parameters._asdict(), **{key: priors.values[key] for key in self.terms}}

    @cached_property
    def is_certain(self) -> bool:
        """Whether each prior fixes the parameters."""
        return self.posterior.is_certain
