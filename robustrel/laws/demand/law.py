"""Failure on demand. Time plays no part: a unit is as likely to fail whenever it is called on."""

import math
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.beta import Chance
from robustrel.laws.box import Axis
from robustrel.laws.cover import covering
from robustrel.laws.demand.prior import DemandPrior
from robustrel.laws.life import TimelessLife
from robustrel.laws.observed import Observed, as_lives, demands_in
from robustrel.laws.outline import TIMELESS
from robustrel.laws.parameters import NO_SHAPE, Parameters, parameters_of
from robustrel.laws.posterior import Direction, Posterior, Surprise, point_mass
from robustrel.laws.predictive import HazardRule, IndependentPredictive, Predictive
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Law
from robustrel.laws.scores import scores_of
from robustrel.laws.trials import SURPRISES, TestDesign
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.exposure import log_failing

_TIE = 1e-12


class _DemandPosterior(Posterior):
    _prior: DemandPrior

    @cached_property
    def _seen(self) -> tuple[float, float]:
        return demands_in(self._data)

    def chance(self, priors: Priors, *times: Floats) -> Chance:
        """`Beta(n + failures, n (1 - p) / p + successes)`, with as many axes as the batch at those `times`."""
        zeros = np.zeros([1] * len(batch_shape([priors], *times)))
        if parameters := parameters_of(priors):
            hazard = np.exp(parameters.log_rate) + zeros
            return Chance(-np.expm1(-hazard), np.exp(-hazard), known=True)
        n, p = priors.strength, priors.location + zeros
        if not self.learns:
            return Chance(p, 1 - p, known=True)
        return Chance(n + self._seen[0], n * (1 - p) / p + self._seen[1]).fixed(scores_of(priors))

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        location = Axis("failure_probability", self._prior.failure_probability, "location", True, 0.35, (3, 17))
        return Axis("strength", self._prior.strength, "strength"), location

    def centre(self) -> DemandPrior:
        prior = self._prior
        return DemandPrior(failure_probability=sum(prior.failure_probability) / 2, strength=sum(prior.strength) / 2)

    @property
    def central_chance(self) -> float:
        """The mean chance of failing, by the central prior and the data."""
        return float(self.chance(_DemandLaw(self.centre()).posterior.box().between(None, None, np.array(0.0))).mean)

    def draws(self, priors: Priors, now: Floats, scores: Floats) -> Parameters:
        return Parameters(self.chance(priors, now).fixed(scores).log_hazard_of_mean, NO_SHAPE)

    def log_density(self, priors: Priors, now: Floats, log_rates: Floats) -> Floats:
        """`p^(a - 1) (1 - p)^(b - 1)` times `dp / d log H = (1 - p) H`, where `H = -log(1 - p)`."""
        chance = self.chance(priors, now)
        if chance.known:
            return point_mass(chance.log_hazard_of_mean[..., None], log_rates)
        a, b = chance.failed[..., None], chance.worked[..., None]
        return np.asarray((a - 1) * log_failing(log_rates) - b * np.exp(np.minimum(log_rates, 600)) + log_rates)

    def check(self, evidence: LifeData | Observed) -> None:
        if not isinstance(evidence, Observed) or evidence.demands is None:
            raise InputError(
                "a failure_probability learns from demands, not from lives or running time; give "
                "observed = { failures = 3, demands = 420 }, or state the type by mean_rate"
            )

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """Early if the share that failed is above the mean under every prior; late if below, with one at least."""
        (failed, met), box = demands_in(seen), self.box(free=True)
        failures, demands = round(failed), failed + met
        means = box.range_of(lambda priors: np.log(self.chance(priors).mean))
        share = math.log(max(failures, 1) / max(demands, 1))
        direction: Direction = (
            "early" if failures and share > means.high + _TIE else "late" if share < means.low - _TIE else "none"
        )

        def log_tail(priors: Priors) -> Floats:
            tail = self.chance(priors).tail(failures, demands, upper=direction == "early")
            return np.asarray(np.log(np.clip(tail, 1e-300, 1)))

        tails = None if direction == "none" else Interval(*map(math.exp, box.range_of(log_tail)))
        return Surprise(failures, demands, direction, tails, per_demand=True)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        def gaps(edges: Priors, _: Priors) -> Floats:
            slopes = Chance(np.array(1.0), (1 - edges.location) / edges.location)
            return self.chance(edges).curvature(slopes)[:-1] * np.diff(edges.strength) ** 2 / 8

        return covering(self.box(), gaps, end, gap, most) if self.box().grid else super().cover(now, end, gap, most)


class _DemandPredictive(IndependentPredictive):
    def __init__(self, posterior: _DemandPosterior, counts: tuple[int, ...]) -> None:
        super().__init__(counts, is_timeless=True)
        self._posterior = posterior

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self._posterior.chance(priors, now, delays).survivors(self._counts) * np.ones_like(now + delays)

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        weights, hazards = self._posterior.chance(priors, now, delays).rule(sum(self._counts))
        return weights, [hazards + np.zeros_like(now + delays)] * len(self._counts)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """A unit is failed from the start, or never fails."""
        return np.where(-np.expm1(-truth * hazards) < self._posterior.central_chance, 0.0, np.inf)


class _DemandTests(TestDesign):
    """Tests count demands, so no life is ever asked for."""

    measure = "demands"

    def __init__(self, posterior: _DemandPosterior) -> None:
        self._posterior = posterior

    def expected_outcome(self, failures: int) -> tuple[LifeData, str]:
        counts = self._expected(failures)
        return as_lives(counts), f"{counts.demands:,.0f} more demands, enough for {failures} failures,"

    def scenarios(self) -> dict[str, LifeData | Observed]:
        counts = [self._expected(3, factor) for factor in SURPRISES.values()]
        return {str(each): each for each in counts}

    def _expected(self, failures: int, factor: float = 1) -> Observed:
        """Counts with that many failures, in `factor` times the demands that they should take."""
        mean = self._posterior.central_chance
        return Observed(failures, demands=round(min(max(factor * failures / mean, failures), 1e15)))


class _DemandLaw(Law, opinion=DemandPrior):
    _name = "a failure_probability per demand"
    life = TimelessLife()
    outline = TIMELESS._replace(on_demand=True)

    @cached_property
    def posterior(self) -> _DemandPosterior:
        return _DemandPosterior(self)

    @cached_property
    def predictive(self) -> Predictive:
        return _DemandPredictive(self.posterior, self.counts)

    @property
    def test_design(self) -> TestDesign:
        return _DemandTests(self.posterior)
