"""A pool's posterior as the density of its rate, and trapezoid rules in the log rate that serve a whole prior set.

The closed form of such integrals (Gåsemyr and Natvig, eq. 5.3) is an alternating sum, which loses every digit.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.laws.gamma.evidence import evidence_of
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.priors import Priors, batch_shape, mapped, spread
from robustrel.laws.protocol import Law, law_of
from robustrel.laws.weibull.prior import PriorSet
from robustrel.lifedata.lives import LifeData
from robustrel.monitoring.diagrams import NEVER

_MOST_NODES = 3000


@runtime_checkable
class _HasRate(Protocol):
    def rate(self, priors: Priors, now: Floats) -> Rate: ...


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
    return InputError(f"type '{name}' has {law.name}, but autopsy records need a Weibull life or a mean_rate")


class RateLaw:
    """The law of a pool whose units outlive t with the probability `exp(-r t^shape)`; any other is refused."""

    def __init__(self, name: str, law: Law, now: float = 0.0) -> None:
        self.law, self.now, form = law, now, law.stated_as(PriorSet)
        if form and not form.shape_range.is_point:
            stated = "a prior on its shape" if form.mixes_shapes else f"a range of shapes ({form.shape_range})"
            raise InputError(f"type '{name}' has {stated}, but autopsy records need a known shape; give one value")
        source = law_of(form) if form and not law.axes else law
        if not isinstance(source, _HasRate):
            raise unsuited(name, law)
        self._source, self.shape = source, law.outline.onset.low
        self._known = None if law.axes else source.box().between(None, None, np.zeros(1))

    def at(self, priors: Priors, now: float | None = None) -> Rate:
        """The rate's law, given all that is settled, for a flat batch of priors."""
        priors = mapped(self._known or priors, np.atleast_1d, np.array(self.shape))
        return self._source.rate(priors, np.array(self.now if now is None else now)).flat(batch_shape([priors]))

    @cached_property
    def corners(self) -> Priors:
        """The priors at the corners of the set."""
        return spread(self.law.box().between(np.array([0.0, 0, 1, 1]), None, np.array([0.0, 1, 0, 1])), 4)

    @cached_property
    def centre(self) -> Priors:
        """The prior at the centre of the set."""
        return spread(law_of(self.law.centre()).box().between(None, None, np.array(0.0)), 1)

    @cached_property
    def log_typical(self) -> float:
        """The log of the mean rate under the central prior, with lives known only within limits left out."""
        rate = self.at(self.centre)
        return float((0 if rate.a is None else np.log(rate.a[0])) - rate.log_b[0])

    def rule(self, events: float = 0, log_exposure: float = -math.inf) -> RateRule:
        """A rule that keeps relative accuracy after more `events` in more exposure, and then far into the future."""
        rate, events = self.at(self.corners), events + sum(self.law.counts) + 2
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
        own = rate.nodes(rule.events, rule.log_exposure)[0]
        weights = np.zeros(own.shape) if rate.a is None else rate.log_density(own) + np.log(np.diff(own[:, :2]))
        log_rates, places = np.unique(own, return_inverse=True)
        table = np.full((len(own), len(log_rates)), NEVER)
        np.put_along_axis(table, places.reshape(own.shape), weights, axis=1)
        return log_rates, table

    def log_evidence(self, priors: Priors, before: "RateLaw", lives: Sequence[LifeData]) -> Floats:
        """The log density of the `lives` that this law has and `before` lacks, less the log sum of its weights."""
        old, new, shape = before.at(priors), self.at(priors), np.array(self.shape)
        # The old density times the likelihood is a multiple of the new, so one rate tells the factor.
        at, score = (0 if new.a is None else np.log(new.a)) - new.log_b, np.zeros(1)
        for seen in map(evidence_of, lives):
            score = score + seen.failures * (at + np.log(shape)) + seen.log_ages(shape)
            score -= np.exp(np.minimum(at + seen.log_exposure(shape), 690))
            if found := seen.inspections(shape):
                score += Rate(None, -at, found).log_inspection_likelihood()
        if old.a is None:
            return score
        return np.asarray(score + (old.log_density(at[:, None]) - new.log_density(at[:, None]))[:, 0] - old.log_mass())
