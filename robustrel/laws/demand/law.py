"""Failure on demand behind the protocol. Time plays no part: a unit is as likely to fail whenever it is called on."""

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
from robustrel.laws.observed import Observed, as_lives, demands_in
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import SURPRISES, Direction, Effort, Law, Outline, Surprise
from robustrel.laws.scores import scores_of
from robustrel.lifedata.lives import LifeData

_TIE = 1e-12


class _DemandLaw(Law, opinion=DemandPrior):
    prior: DemandPrior
    name = "a failure_probability per demand"
    on_demand = takes_scores = True
    test_measure: Effort = "demands"

    @cached_property
    def _seen(self) -> tuple[float, float]:
        return demands_in(self.data)

    def _chance(self, priors: Priors, *times: Floats) -> Chance:
        """`Beta(n + failures, n (1 - p) / p + successes)`, with as many axes as the batch at those `times`."""
        n, p = priors.strength, priors.location + np.zeros([1] * len(batch_shape([priors], *times)))
        if not self.learns:
            return Chance(p, 1 - p, known=True)
        return Chance(n + self._seen[0], n * (1 - p) / p + self._seen[1]).fixed(scores_of(priors))

    @property
    def axes(self) -> tuple[Axis, ...]:
        location = Axis("failure_probability", self.prior.failure_probability, "location", True, 0.35, (3, 17))
        return Axis("strength", self.prior.strength, "strength"), location

    def centre(self) -> DemandPrior:
        prior = self.prior
        return DemandPrior(failure_probability=sum(prior.failure_probability) / 2, strength=sum(prior.strength) / 2)

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self._chance(priors, now, delays).survivors(self.counts) * np.ones_like(now + delays)

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        weights, hazards = self._chance(priors, now, delays).rule(sum(self.counts))
        return weights, [hazards + np.zeros_like(now + delays)] * len(self.counts)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """A unit is failed from the start, or never fails."""
        central = _DemandLaw(self.centre(), self.data)
        chance = central._chance(central.box().between(None, None, np.array(0.0))).mean
        return np.where(-np.expm1(-truth * hazards) < chance, 0.0, np.inf)

    @property
    def outline(self) -> Outline:
        return Outline(math.inf, Interval(0.0, 0.0), Interval(0.0, 0.0), wears=False)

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
        means = box.range_of(lambda priors: np.log(self._chance(priors).mean))
        share = math.log(max(failures, 1) / max(demands, 1))
        direction: Direction = (
            "early" if failures and share > means.high + _TIE else "late" if share < means.low - _TIE else "none"
        )

        def log_tail(priors: Priors) -> Floats:
            tail = self._chance(priors).tail(failures, demands, upper=direction == "early")
            return np.asarray(np.log(np.clip(tail, 1e-300, 1)))

        tails = None if direction == "none" else Interval(*map(math.exp, box.range_of(log_tail)))
        return Surprise(failures, demands, direction, tails, per_demand=True)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        def gaps(edges: Priors, _: Priors) -> Floats:
            slopes = Chance(np.array(1.0), (1 - edges.location) / edges.location)
            return self._chance(edges).curvature(slopes)[:-1] * np.diff(edges.strength) ** 2 / 8

        return covering(self.box(), gaps, end, gap, most) if self.box().grid else super().cover(now, end, gap, most)

    def expected_test(self, failures: int) -> tuple[LifeData, str]:
        counts = self._expected(failures)
        return as_lives(counts), f"{counts.demands:,.0f} more demands, enough for {failures} failures,"

    def scenarios(self) -> dict[str, LifeData | Observed]:
        counts = [self._expected(3, factor) for factor in SURPRISES.values()]
        return {str(each): each for each in counts}

    def _expected(self, failures: int, factor: float = 1) -> Observed:
        """Counts with that many failures, in `factor` times the demands that they should take."""
        mean = float(self._chance(_DemandLaw(self.centre()).box().between(None, None, np.array(0.0))).mean)
        return Observed(failures, demands=round(min(max(factor * failures / mean, failures), 1e15)))
