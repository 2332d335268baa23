"""The fast route: a process averaged over a posterior, in closed form where a law has one."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.parameters import Parameters
from robustrel.laws.posterior import Posterior
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.process import IndependentUnits, flux_without_repair, independent_survivors

HazardRule: TypeAlias = tuple[Floats, list[Floats]]
"""A rule's weights, and at its nodes the log hazard of a unit of each group; all broadcast to (nodes, *batch)."""

_START = np.array(0.0)


class Predictive(ABC):
    """What each prior predicts for a pool's units from `now` to `now + delays`. The arguments broadcast to a batch."""

    @abstractmethod
    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The joint law (Π (counts + 1), *batch) of how many units of each group work at the end, in C order."""

    def flux(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The `survivors`, and how fast failures alone change them: (2, outcomes, *batch)."""
        return flux_without_repair(functools.partial(self.survivors, priors, now), delays)

    def cases(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule | None:
        """A rule whose nodes fix the parameters and any common event, so that the units are independent at each.

        None unless the pool `has_independent_cases`.
        """
        return None

    def unit_hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule | None:
        """A rule for the first failure of each unit taken alone, with the events that it shares with others.

        None if only the joint law is known.
        """
        return None

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats | None:
        """The ages at which a new unit has accumulated these hazards, by the central prior and the data.

        An uncertain hazard is divided by `truth`. None if the law does not say when a unit fails.
        """
        return None

    def sampled_lives(self, hazards: Floats, truth: float, rng: np.random.Generator) -> Floats | None:
        """The `lives` (..., units) of a new pool for standard exponential `hazards`; `rng` draws any common events."""
        return self.lives(hazards, truth)

    @property
    def independent(self) -> "IndependentPredictive | None":
        """What more can be said if the units fail once, and independently given the parameters; else None."""
        return None


class IndependentPredictive(Predictive):
    """Units that fail once, and independently given the parameters. Everything follows from a rule for `hazards`."""

    def __init__(self, counts: tuple[int, ...], *, is_timeless: bool = False, is_proportional: bool = False) -> None:
        self._counts, self._is_timeless = counts, is_timeless
        self.is_proportional = is_proportional
        """Whether every prior's hazard is one known curve times a rate, whose posterior is a gamma law or near one."""

    @abstractmethod
    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        """A rule over the posterior, with the hazards that are accumulated from `now` to `now + delays`."""

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """Binomials, averaged over the posterior: Walter and Coolen (2017), eq. 14."""
        weights, hazards = self.hazards(priors, now, delays)
        return averaged(independent_survivors(hazards, self._counts), weights)

    def cases(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        return self.hazards(priors, now, delays)

    def unit_hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        return self.hazards(priors, now, delays)

    @property
    def independent(self) -> "IndependentPredictive":
        return self

    def plug_in(self, priors: Priors) -> Callable[[Floats], Floats]:
        """A new unit's cumulative hazard and hazard rate (2, *batch) by age, at their posterior means.

        Where time does not matter, the cumulative hazard is that of the mean probability. The law must be a new unit's.
        """
        return functools.partial(self._mean_hazards, priors)

    def _mean_hazards(self, priors: Priors, ages: Floats) -> Floats:
        """The mean of `hazards`, and its slope by a central difference."""
        ages = np.broadcast_to(np.maximum(ages, 1e-150), batch_shape([priors], ages))
        if self._is_timeless:
            failing = np.minimum(self.survivors(priors, _START, ages)[0], 1 - 1e-16)
            return np.stack([-np.log1p(-failing), np.zeros(ages.shape)])
        rules = [self.hazards(priors, _START, ages * factor) for factor in (1 - 1e-5, 1 + 1e-5)]
        before, after = ((weights * np.exp(np.minimum(hazard, 230))).sum(axis=0) for weights, (hazard,) in rules)
        # Where the cumulative hazard has reached its cap, the unit is as good as failed.
        return np.stack([(before + after) / 2, np.where(after > 1e90, after, (after - before) / 2e-5) / ages])


class NodePredictive(IndependentPredictive):
    """Any life under any posterior, by the posterior's nodes."""

    def __init__(self, posterior: Posterior, units: IndependentUnits, *, is_timeless: bool = False) -> None:
        super().__init__(units.counts, is_timeless=is_timeless, is_proportional=not posterior.axes)
        self._posterior, self._units = posterior, units

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        weights, parameters = nodes_for(self._posterior, priors, now, delays)
        return weights, self._units.log_hazards(parameters, now, delays)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats | None:
        """The lives for the mean rate and shape, under the prior in the middle of the box."""
        if self._is_timeless:
            return None
        posterior, middle = self._posterior, np.array(0.5)
        weights, (log_rates, shapes) = posterior.nodes(posterior.box().between(middle, middle, middle), _START)
        top = log_rates.max()
        log_rate = top + np.log(weights @ np.exp(log_rates - top) / (truth if posterior.axes else 1))
        return self._units.life.delay_to(Parameters(log_rate, (weights * shapes).sum()), _START, hazards)


def nodes_for(posterior: Posterior, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, Parameters]:
    """The posterior's nodes, along an axis in front of all those of the batch with these `delays`."""
    return posterior.nodes(priors, now.reshape((1,) * (delays.ndim - now.ndim) + now.shape))


def averaged(laws: Floats, weights: Floats) -> Floats:
    """The mean (outcomes, *batch) of laws (outcomes, nodes, *batch) under a rule's weights."""
    return laws[:, 0] if weights.size == 1 else np.asarray((laws * weights).sum(axis=1))
