"""A life with no parametric law.

The beta laws at the listed times are the margins of a Dirichlet process. So for a unit that has reached an age, the
chance of lasting on is a beta law too, in which only the prior mass and the lives beyond that age count.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.beta import Chance
from robustrel.laws.box import Axis
from robustrel.laws.cover import covering
from robustrel.laws.description import Description
from robustrel.laws.observed import Observed
from robustrel.laws.opinion import Knowledge
from robustrel.laws.outline import INSTANT, NEAR, Outline
from robustrel.laws.parameters import NO_SHAPE, Parameters
from robustrel.laws.pointwise.prior import SurvivalPrior
from robustrel.laws.pointwise.tally import Tally
from robustrel.laws.posterior import Direction, Posterior, Surprise
from robustrel.laws.predictive import HazardRule, IndependentPredictive
from robustrel.laws.priors import Priors, batch_shape, mapped
from robustrel.laws.protocol import Law
from robustrel.laws.scores import scores_of
from robustrel.laws.trials import TestDesign
from robustrel.lifedata.lives import LifeData

_START = np.array(0.0)
_NAME = "a survival stated at listed times"


@lru_cache(maxsize=256)
def _listed(prior: SurvivalPrior) -> Floats:
    """The times, lower and upper survival, with a start and an end added."""
    return np.array([[0, *prior.times, math.inf], [1, *prior.lower, 0], [1, *prior.upper, 0]])


def _around(prior: SurvivalPrior, age: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The listed times before and after an age, the upper survival at the first and the lower at the second."""
    times, lower, upper = _listed(prior)
    before = np.searchsorted(times[:-1], age * (1 + NEAR), side="right") - 1
    after = np.searchsorted(times, age * (1 - NEAR))
    return times[before], times[after], upper[before], lower[after]


class _PointwisePosterior(Posterior):
    _prior: SurvivalPrior
    _name = _NAME

    def __init__(self, knowledge: Knowledge) -> None:
        super().__init__(knowledge)
        self._installed = knowledge.installed

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self._data)

    def _parts(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Chance, Chance]:
        """The prior's masses per trial, and the data's counts, of failing within `delays` and of lasting."""
        if len(set(self._installed)) > 1:
            raise InputError(
                "a survival stated at listed times does not say how working units of different ages depend on each "
                "other; set independent = true for that type, or give it a Weibull life"
            )
        age, delays = np.broadcast_arrays(now - self._installed[0], delays)
        most_now, least_now = _around(self._prior, age)[2:]
        earliest, latest, most, least = _around(self._prior, age + delays)
        against, favoured = self._tally.outcomes(age, earliest, latest)
        place = priors.location

        def between(worst: Floats, best: Floats) -> Floats:
            return np.maximum((1 - place) * worst + place * best, 0)  # a search steps just outside the box

        masses = between(most_now - least, np.maximum(least_now - most, 0)), between(least, most)
        counts = between(against[0], favoured[0]), between(against[1], favoured[1])
        moved = delays > INSTANT * self._prior.times[0]
        return Chance(masses[0] * moved, np.where(moved, masses[1], 1)), Chance(counts[0] * moved, counts[1])

    def chance(self, priors: Priors, now: Floats, delays: Floats) -> Chance:
        """`Beta(m (1 - y) + failures, m y + survivors)`: Walter, Aslett and Coolen (2017)."""
        masses, counts = self._parts(priors, now, delays)
        failed, worked = masses[:2]
        if self.learns:
            trials = priors.values["trials"]
            failed, worked = trials * failed + counts.failed, trials * worked + counts.worked
        # A unit that is older than any can be fails at once.
        failed = np.where(failed + worked > 0, failed, 1) + np.zeros([1] * len(batch_shape([priors])))
        return Chance(failed, worked, not self.learns).fixed(scores_of(priors))

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The position runs from the lower survival, with every unclear life counted as failed, to the upper."""
        return Axis("trials", self._prior.trials, "strength"), Axis("position", Interval(0.0, 1.0), "location")

    def centre(self) -> SurvivalPrior:
        middle = _listed(self._prior)[1:, 1:-1].mean(axis=0).tolist()
        return SurvivalPrior(times=self._prior.times, lower=middle, upper=middle, trials=sum(self._prior.trials) / 2)

    def draws(self, priors: Priors, now: Floats, scores: Floats) -> Parameters:
        """Each time has a probability of its own. This is that of failing between now and the last listed age."""
        delays = np.maximum(self._prior.times[-1] - (now - self._installed[0]), 0)
        return Parameters(self.chance(priors, now, delays).fixed(scores).log_hazard_of_mean, NO_SHAPE)

    def check(self, evidence: LifeData | Observed) -> None:
        super().check(evidence)
        if isinstance(evidence, LifeData):
            Tally((evidence,))

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """At the listed time where the count is least likely, with the chance multiplied by the number of times."""
        times = np.array(self._prior.times)
        against, favoured = Tally(seen).outcomes(np.zeros(len(times)), times, times)
        units = float(against[:, 0].sum())
        found = [self._surprise_at(*each, units) for each in zip(times, favoured[0], against[0], strict=True)]
        return min(found, key=lambda each: (each.tail_probability or (2,), -each.failures))

    def _surprise_at(self, time: float, fewest: float, most: float, units: float) -> Surprise:
        """A life that may have ended on either side of the time counts as whichever is less surprising."""
        box, tried = self.box(free=True), len(self._prior.times)

        def chance(priors: Priors) -> Chance:
            return self.chance(priors, _START, np.array(time))

        low, high = box.range_of(lambda priors: chance(priors).mean)
        early, late = fewest > units * high * (1 + NEAR), max(most, 1) < units * low * (1 - NEAR)
        direction: Direction = "early" if early else "late" if late else "none"
        failures = round(most if late else fewest)
        if direction == "none":
            return Surprise(failures, units, direction, None)
        logs = box.range_of(lambda p: np.log(np.clip(chance(p).tail(failures, units, upper=early), 1e-300, 1)))
        detail = f" among {units:.0f} by age {time:g}"
        if tried > 1:
            detail += f" (times {tried}, for the ages tried)"
        tails = Interval(*(min(tried * math.exp(end), 1.0) for end in logs))
        return Surprise(failures, units, direction, tails, detail=detail)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        """The law is constant between the listed times, so a few ages stand for all."""
        times = _listed(self._prior)[0, :-1]
        ages = np.concatenate([times, np.nextafter(times * (1 + 4 * NEAR), np.inf)])
        delays = np.maximum(ages - (now - self._installed[0]), 1e-300)

        def gaps(edges: Priors, _: Priors) -> Floats:
            column, present = mapped(edges, lambda array: array[..., None]), np.array(now)
            curvature = self.chance(column, present, delays).curvature(self._parts(column, present, delays)[0])
            return np.asarray(curvature.max(axis=1)[:-1] * np.diff(edges.values["trials"]) ** 2 / 8)

        return covering(self.box(), gaps, end, gap, most) if self.box().grid else super().cover(now, end, gap, most)


class _PointwisePredictive(IndependentPredictive):
    def __init__(self, law: "_PointwiseLaw") -> None:
        super().__init__(law.counts)
        self._posterior, self._prior, self._data = law.posterior, law.prior, law.data

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self._posterior.chance(priors, now, delays).survivors(self._counts)

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        weights, hazards = self._posterior.chance(priors, now, delays).rule(sum(self._counts))
        return weights, [hazards] * len(self._counts)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """The lives for a constant hazard between the listed times, and their mean hazard after the last."""
        central, times = _PointwiseLaw(self._posterior.centre(), self._data).posterior, _listed(self._prior)[0, :-1]
        chances = central.chance(central.box().between(None, None, np.array(0.5)), _START, times).mean
        reached = np.maximum.accumulate(-np.log1p(-np.minimum(chances, 1 - 1e-12))) + 1e-12 * times / times[-1]
        beyond = np.maximum(truth * hazards / reached[-1], 1)
        return np.asarray(np.interp(truth * hazards, reached, times) * beyond)


class _PointwiseTests(TestDesign):
    def __init__(self, law: "_PointwiseLaw") -> None:
        super().__init__(law.predictive.lives)
        self._prior = law.prior

    def length(self, age: float) -> float:
        later = float(_around(self._prior, np.array(age))[1])
        return later if math.isfinite(later) else age

    def worst_outcome(self, size: float, failures: int, length: float) -> LifeData:
        """The failures come at unknown times, since one counts against a running unit only if it comes past its age.

        The worst prior counts every such failure against the unit, whatever its age.
        """
        # A length that was converted from another unit can fall short of a listed time by rounding.
        length = max(length, float(_around(self._prior, np.array(length))[0]))
        return LifeData.from_bounds([0.0, length], [length, math.inf], count=[failures, size - failures])


class _PointwiseDescription(Description):
    def __init__(self, law: "_PointwiseLaw") -> None:
        super().__init__(_NAME, law.posterior)
        self._prior = law.prior

    def summary(self) -> dict[str, str]:
        rows = _listed(self._prior)[:, 1:-1].T
        listed = "; ".join(f"{Interval(low, high)} at {time:g}" for time, low, high in rows)
        strength = f"{self._prior.trials} units" if self._posterior.learns else "known"
        return {"location": f"survival {listed}", "strength": strength}


class _PointwiseLaw(Law, opinion=SurvivalPrior):
    prior: SurvivalPrior

    @cached_property
    def posterior(self) -> _PointwisePosterior:
        return _PointwisePosterior(self)

    @cached_property
    def predictive(self) -> _PointwisePredictive:
        return _PointwisePredictive(self)

    @cached_property
    def outline(self) -> Outline:
        times, onset, tail = self.prior.times, Interval(0.0, 2.0), Interval(0.0, math.inf)
        return Outline(math.log(times[0]), onset, tail, wears=True, listed=times, has_rate=False)

    @property
    def test_design(self) -> TestDesign:
        return _PointwiseTests(self)

    @property
    def description(self) -> Description:
        return _PointwiseDescription(self)
