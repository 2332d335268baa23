"""A pool's posterior as the density of its rate, and trapezoid rules in the log rate that serve a whole prior set.

The closed form of such integrals (Gåsemyr and Natvig, eq. 5.3) is an alternating sum, which loses every digit.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.laws.gamma.evidence import evidence_of
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.priors import Priors, batch_shape, mapped, spread
from robustrel.laws.protocol import Law, law_of
from robustrel.laws.weibull.prior import PriorSet
from robustrel.lifedata.lives import LifeData
from robustrel.monitoring.diagrams import NEVER

_MOST_NODES = 3000  # of a rule that serves a whole prior set
_MOST_LOG_HAZARD = 690  # keeps the exponential finite


class RateRule(NamedTuple):
    """A trapezoid rule for a whole prior set: nodes in the log rate, and the logs of their spacings.

    If no one rule serves the set, `log_rates` is None. Each prior then gets nodes of its own, which allow for up to
    `events` more failures in the exposure `exp(log_exposure)`.
    """

    log_rates: Floats | None = None
    log_steps: Floats | float = 0.0
    events: float = 0.0
    log_exposure: Floats | float = -math.inf


def unsuited(name: str, law: Law) -> InputError:
    """The error for a type that records cannot teach."""
    return InputError(
        f"type '{name}' has {law.description.name}, but autopsy records need a Weibull life or a mean_rate"
    )


class RateLaw:
    """The law of a pool whose units outlive t with the probability `exp(-r t^shape)`; any other is refused."""

    def __init__(self, name: str, law: Law, now: float = 0.0) -> None:
        self.law = law
        self.now = now
        weibull = law.stated_as(PriorSet)
        if weibull and not weibull.shape_range.is_point:
            stated = "a prior on its shape" if weibull.mixes_shapes else f"a range of shapes ({weibull.shape_range})"
            raise InputError(f"type '{name}' has {stated}, but autopsy records need a known shape; give one value")
        source = (law_of(weibull) if weibull and not law.posterior.axes else law).posterior
        if not isinstance(source, GammaPosterior):
            raise unsuited(name, law)
        self._source = source
        self.shape = law.outline.onset.low
        self._known_prior = None if law.posterior.axes else source.box().between(None, None, np.zeros(1))

    def at(self, priors: Priors, now: float | None = None) -> Rate:
        """The rate's law, given all that is settled, for a flat batch of priors."""
        priors = mapped(self._known_prior or priors, np.atleast_1d, np.array(self.shape))
        (given,) = self._source.rates(priors, np.array(self.now if now is None else now))
        return given.rate.flat(batch_shape([priors]))

    @cached_property
    def corners(self) -> Priors:
        """The priors at the corners of the set."""
        strengths, locations = np.array([0.0, 0, 1, 1]), np.array([0.0, 1, 0, 1])
        return spread(self.law.posterior.box().between(strengths, None, locations), 4)

    @cached_property
    def centre(self) -> Priors:
        """The prior at the centre of the set."""
        return spread(law_of(self.law.posterior.centre()).posterior.box().between(None, None, np.array(0.0)), 1)

    @cached_property
    def log_typical(self) -> float:
        """The log of the mean rate under the central prior, with lives known only within limits left out."""
        rate = self.at(self.centre)
        return float((0 if rate.a is None else np.log(rate.a[0])) - rate.log_b[0])

    def rule(self, events: float = 0, log_exposure: float = -math.inf) -> RateRule:
        """A rule that keeps relative accuracy after more `events` in more exposure, and then far into the future."""
        rate = self.at(self.corners)
        events = events + sum(self.law.counts) + 2
        if rate.a is not None:
            log_exposure = float(np.logaddexp(log_exposure, rate.log_b.max() + 3))
            left, right, step = rate.window(events, np.array(log_exposure))
            if right.max() - left.min() < _MOST_NODES * step.min():
                return RateRule(np.arange(left.min(), right.max() + step.min(), step.min()), math.log(step.min()))
        return RateRule(events=events, log_exposure=log_exposure)

    def weighed(self, rule: RateRule, priors: Priors, now: float | None = None) -> tuple[Floats, Floats]:
        """Log rates (nodes) and their log weights (priors, nodes), which lack the constant in `log_evidence`."""
        rate = self.at(priors, now)
        if rule.log_rates is not None and rate.a is not None:
            return rule.log_rates, rate.log_density(rule.log_rates[None]) + rule.log_steps
        # Each prior has nodes of its own. They are merged, and a prior gives no weight to those of the others.
        nodes = rate.nodes(rule.events, rule.log_exposure)[0]
        if rate.a is None:  # the rate is known
            log_weights = np.zeros(nodes.shape)
        else:
            log_weights = rate.log_density(nodes) + np.log(np.diff(nodes[:, :2]))
        log_rates, columns = np.unique(nodes, return_inverse=True)
        table = np.full((len(nodes), len(log_rates)), NEVER)
        np.put_along_axis(table, columns.reshape(nodes.shape), log_weights, axis=1)
        return log_rates, table

    def log_evidence(self, priors: Priors, before: "RateLaw", lives: Sequence[LifeData]) -> Floats:
        """The log density of the `lives` that this law has and `before` lacks, less the log sum of its weights."""
        old, new = before.at(priors), self.at(priors)
        shape = np.array(self.shape)
        # The old density times the likelihood is a multiple of the new, so one rate tells the factor.
        log_rate = (0 if new.a is None else np.log(new.a)) - new.log_b
        log_likelihood = np.zeros(1)
        for seen in map(evidence_of, lives):
            log_likelihood = log_likelihood + seen.failures * (log_rate + np.log(shape)) + seen.log_ages(shape)
            log_likelihood -= np.exp(np.minimum(log_rate + seen.log_exposure(shape), _MOST_LOG_HAZARD))
            if inspections := seen.inspections(shape):
                log_likelihood += Rate(None, -log_rate, inspections).log_inspection_likelihood()
        if old.a is None:  # the rate is known
            return log_likelihood
        log_density_ratio = (old.log_density(log_rate[:, None]) - new.log_density(log_rate[:, None]))[:, 0]
        return np.asarray(log_likelihood + log_density_ratio - old.log_mass())
