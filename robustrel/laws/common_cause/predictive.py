"""A group with common causes, averaged over the posterior of its total rate."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.laws.common_cause.factors import Shares
from robustrel.laws.common_cause.posterior import GroupEvidence
from robustrel.laws.common_cause.process import LOG_LIMIT, EventHazards, thinned
from robustrel.laws.common_cause.survivors import split_among_groups, survivors_given, untouched, untouched_by_series
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.gamma.survivors import survivor_law
from robustrel.laws.gamma.update import GivenShape
from robustrel.laws.predictive import HazardRule, IndependentPredictive, Predictive
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import require_independent
from robustrel.laws.scores import scores_of
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.distinct import distinct
from robustrel.numerics.exposure import log_exposure_gain

_FEW_UNITS = 10
_CHUNK = 2**20


class GroupPredictive(Predictive):
    """The survivors of a group: in closed form for a gamma rate, and otherwise at each node of the rate's rule."""

    def __init__(self, evidence: GroupEvidence) -> None:
        self._evidence, self._events = evidence, evidence.events
        self._installed, self._counts = evidence.plain.installed, evidence.plain.counts

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        events, batch = self._events, batch_shape([priors], now, delays)
        base = self._evidence.law_under(priors, now)
        if isinstance(base.posterior, GammaPosterior) and not events.by_probability:
            shares, parts = events.shares(priors), base.posterior.rates(priors, now)
            laws = [self._conjugate(part, shares, now, delays, batch) for part in parts]
            if all(law is not None for law in laws):
                return np.asarray(sum(part.weight * cast(Floats, law) for part, law in zip(parts, laws, strict=True)))
        is_search = len(batch) > 1 and priors.values and not events.paired and scores_of(priors) is None
        if is_search and math.isinf(base.outline.log_scale):
            # Time does not matter, so the rows of a search mostly repeat each other.
            flat = np.stack([np.broadcast_to(each, batch).ravel() for each in priors.values.values()])
            first, place = distinct(flat.T)
            few = type(priors)(dict(zip(priors.values, flat[:, first], strict=True)), priors.measure)
            return self.survivors(few, np.array(now.max()), np.array([delays.max()]))[:, place.reshape(batch)]
        weights, (own, common, time) = self._rule(priors, now, delays)
        outcomes, total = math.prod(count + 1 for count in self._counts), np.zeros(())
        step = max(1, _CHUNK // (math.prod(batch) * max(outcomes, 1 if events.fail_all_units else 64)))
        for start in range(0, len(time), step):
            part = slice(start, start + step)
            rates = {k: rate[part] if len(rate) > 1 else rate for k, rate in common.items()}
            given = survivors_given([each[part] for each in own], self._counts, rates, events.size, time[part])
            total = total + (given * weights[part]).sum(axis=1)
        return np.broadcast_to(total, (outcomes, *batch))

    def cases(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule | None:
        """The nodes at which no common event has come, and one more at which it has failed every unit."""
        if not self._events.fail_all_units:
            return None
        weights, (own, common, time) = self._rule(priors, now, delays)
        shared = common[self._events.size] * time
        struck = (weights * -np.expm1(-shared)).sum(axis=0, keepdims=True)
        hazards = [np.concatenate([hazard, np.full(struck.shape, np.inf)]) for hazard in own]
        return np.concatenate([weights * np.exp(-shared), struck]), hazards

    def unit_hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        weights, (own, common, time) = self._rule(priors, now, delays)
        shared = time * sum(rate * float(math.comb(self._events.size - 1, k - 1)) for k, rate in common.items())
        with np.errstate(divide="ignore"):
            return weights, [np.logaddexp(hazard, np.log(shared)) for hazard in own]

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats | None:
        return self._evidence.law_given(self._evidence.central_shares).predictive.lives(hazards, truth)

    def sampled_lives(self, hazards: Floats, truth: float, rng: np.random.Generator) -> Floats | None:
        return self.lives(self._events.first_hazards(self._evidence.central_shares, hazards, rng), truth)

    def _conjugate(
        self, part: GivenShape, shares: Shares, now: Floats, delays: Floats, batch: tuple[int, ...]
    ) -> Floats | None:
        """The law for a gamma or known rate, where it needs no rule of its own."""
        _, shape, rate = part
        if rate.inspections:
            return None
        starts = {0.0, *self._installed}
        gains = {start: np.broadcast_to(log_exposure_gain(now - start, delays, shape), batch) for start in starts}
        if self._events.fail_all_units:
            # That no common event comes is one more exposure without a failure; the units then fail on their own.
            with np.errstate(divide="ignore"):
                alone, shared = np.log(shares[1]), np.log(shares.get(self._events.size, 0.0)) + gains[0]
            if rate.a is None:
                hazard = np.exp(np.minimum(shared - rate.log_b, LOG_LIMIT))
            else:
                hazard = rate.a * np.logaddexp(0, shared - rate.log_b)
                rate = replace(rate, log_b=np.logaddexp(rate.log_b, shared))
            law = survivor_law(rate, [alone + gains[start] for start in self._installed], self._counts) * np.exp(
                -hazard
            )
            law[0] -= np.expm1(-hazard)
            return law
        units = sum(self._counts)
        if len(starts) > 1 and (shape != 1).any():
            return None
        time = np.exp(np.minimum(gains[0] - rate.log_b, LOG_LIMIT))
        if units <= _FEW_UNITS or rate.a is None:
            return split_among_groups(untouched(shares, self._events.size, units, time, rate.a), self._counts)
        if not self._events.paired:
            total = untouched_by_series(shares, self._events.size, units, time, rate.a)
            return None if total is None else split_among_groups(total, self._counts)
        # The second of a pair has no common events, and so needs no series.
        whole = {k: share[..., :1] for k, share in shares.items()}
        first = np.broadcast_to(rate.a, batch)[..., :1]
        if (total := untouched_by_series(whole, self._events.size, units, time[..., :1], first)) is None:
            return None
        with np.errstate(divide="ignore"):
            without = survivor_law(rate, [np.log(shares[1]) + gains[0]], [units])
        return split_among_groups(np.concatenate([total, without[..., 1:]], axis=-1), self._counts)

    def _rule(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, EventHazards]:
        """A rule over the posterior: its weights, and the events' hazards, each (nodes or 1, *batch)."""
        batch, base = batch_shape([priors], now, delays), self._evidence.law_under(priors, now)
        if 0 not in self._installed and math.isfinite(base.outline.log_scale):
            # Common events age with the system. That group is only there to be asked, so it must teach nothing.
            if base.learning:
                if np.ptp(now):
                    name = base.description.name
                    raise InputError(f"a policy cannot learn of {name} with a common_cause and replaced units")
                ages = LifeData(censored=np.repeat(now.max() - np.array(base.installed), base.counts))
                base = replace(base, data=(*base.data, ages), learning=False)
            base = replace(base, installed=(*base.installed, 0.0), counts=(*base.counts, sum(base.counts)))
        weights, hazards = require_independent(base).hazards(priors, now, np.broadcast_to(delays, batch))
        axes = len(batch) + 1
        weights, *hazards = np.broadcast_arrays(weights.reshape(weights.shape + (1,) * (axes - weights.ndim)), *hazards)
        own, oldest = hazards[: len(self._counts)], hazards[int(np.argmin(base.installed))]
        return weights, self._events.hazards(self._events.shares(priors), own, oldest)


class EventPredictive(IndependentPredictive):
    """One elementary event that fails `size` units, taken as a unit in its own right."""

    def __init__(self, evidence: GroupEvidence, size: int) -> None:
        is_known = not (evidence.plain.posterior.axes or evidence.events.factors.axes)
        super().__init__(evidence.plain.counts, is_proportional=is_known)
        self._evidence, self._size = evidence, size

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        share, total = self._share_and_total(priors)
        weights, hazards = total.hazards(priors, now, delays + np.zeros(batch_shape([priors])))
        return weights, [hazard + np.log(share + 1e-300) for hazard in hazards]

    def plug_in(self, priors: Priors) -> Callable[[Floats], Floats]:
        share, total = self._share_and_total(priors)
        return partial(_shared_out, total.plug_in(priors), share, self._evidence.events.by_probability)

    def _share_and_total(self, priors: Priors) -> tuple[Floats, IndependentPredictive]:
        shares = self._evidence.events.shares(priors)
        return shares[self._size], require_independent(self._evidence.law_given(shares))


def _shared_out(whole: Callable[[Floats], Floats], share: Floats, by_probability: bool, ages: Floats) -> Floats:
    curves = whole(ages + np.zeros_like(share))
    return thinned(share, curves) if by_probability else share * curves
