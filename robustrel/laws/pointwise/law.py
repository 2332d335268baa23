"""A life with no parametric law behind the protocol.

The beta laws at the listed times are the margins of a Dirichlet process. So for a unit that has reached an age, the
chance of lasting on is a beta law too, in which only the prior mass and the lives beyond that age count.
"""

import math
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.beta import Chance
from robustrel.laws.box import Axis
from robustrel.laws.cover import covering
from robustrel.laws.observed import Observed
from robustrel.laws.pointwise.prior import SurvivalPrior
from robustrel.laws.pointwise.tally import Tally
from robustrel.laws.priors import Priors, batch_shape, mapped
from robustrel.laws.protocol import INSTANT, NEAR, Direction, Law, Outline, Surprise
from robustrel.laws.scores import scores_of
from robustrel.lifedata.lives import LifeData

_START = np.array(0.0)


class _PointwiseLaw(Law, opinion=SurvivalPrior):
    prior: SurvivalPrior
    name = "a survival stated at listed times"
    takes_scores = True
    has_rate = False

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self.data)

    @cached_property
    def _listed(self) -> Floats:
        """The times, lower and upper survival, with a start and an end added."""
        prior = self.prior
        return np.array([[0, *prior.times, math.inf], [1, *prior.lower, 0], [1, *prior.upper, 0]])

    def _around(self, age: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The listed times before and after an age, the upper survival at the first and the lower at the second."""
        times, lower, upper = self._listed
        before = np.searchsorted(times[:-1], age * (1 + NEAR), side="right") - 1
        after = np.searchsorted(times, age * (1 - NEAR))
        return times[before], times[after], upper[before], lower[after]

    def _parts(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Chance, Chance]:
        """The prior's masses per trial, and the data's counts, of failing within `delays` and of lasting."""
        if len(set(self.installed)) > 1:
            raise InputError(
                "a survival stated at listed times does not say how working units of different ages depend on each "
                "other; set independent = true for that type, or give it a Weibull life"
            )
        age, delays = np.broadcast_arrays(now - self.installed[0], delays)
        (_, _, most_now, least_now), (earliest, latest, most, least) = self._around(age), self._around(age + delays)
        against, favoured = self._tally.outcomes(age, earliest, latest)
        place = priors.location

        def between(worst: Floats, best: Floats) -> Floats:
            return np.maximum((1 - place) * worst + place * best, 0)  # a search steps just outside the box

        masses = between(most_now - least, np.maximum(least_now - most, 0)), between(least, most)
        counts = between(against[0], favoured[0]), between(against[1], favoured[1])
        moved = delays > INSTANT * self.prior.times[0]
        return Chance(masses[0] * moved, np.where(moved, masses[1], 1)), Chance(counts[0] * moved, counts[1])

    def _chance(self, priors: Priors, now: Floats, delays: Floats) -> Chance:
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
        """The position runs from the lower survival, with every doubt counted against the unit, to the upper."""
        return Axis("trials", self.prior.trials, "strength"), Axis("position", Interval(0.0, 1.0), "location")

    def centre(self) -> SurvivalPrior:
        middle = self._listed[1:, 1:-1].mean(axis=0).tolist()
        return SurvivalPrior(times=self.prior.times, lower=middle, upper=middle, trials=sum(self.prior.trials) / 2)

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self._chance(priors, now, delays).survivors(self.counts)

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        weights, hazards = self._chance(priors, now, delays).rule(sum(self.counts))
        return weights, [hazards] * len(self.counts)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """With a constant hazard between the listed times, and their mean hazard after the last."""
        central, times = _PointwiseLaw(self.centre(), self.data), self._listed[0, :-1]
        chances = central._chance(central.box().between(None, None, np.array(0.5)), _START, times).mean
        reached = np.maximum.accumulate(-np.log1p(-np.minimum(chances, 1 - 1e-12))) + 1e-12 * times / times[-1]
        beyond = np.maximum(truth * hazards / reached[-1], 1)
        return np.asarray(np.interp(truth * hazards, reached, times) * beyond)

    @cached_property
    def outline(self) -> Outline:
        times = self.prior.times
        return Outline(math.log(times[0]), Interval(0.0, 2.0), Interval(0.0, math.inf), wears=True, listed=times)

    def check(self, evidence: LifeData | Observed) -> None:
        super().check(evidence)
        if isinstance(evidence, LifeData):
            Tally((evidence,))

    def test_length(self, age: float) -> float:
        later = float(self._around(np.array(age))[1])
        return later if math.isfinite(later) else age

    def test(self, size: float, failures: int, length: float) -> LifeData:
        """The failures come at unknown times, since one counts against a running unit only if it comes past its age.

        The worst prior counts every such doubt against the unit, whatever its age.
        """
        # A length that was converted from another unit can fall short of a listed time by rounding.
        length = max(length, float(self._around(np.array(length))[0]))
        return LifeData.from_bounds([0.0, length], [length, math.inf], count=[failures, size - failures])

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """At the listed time where the count is least likely, with the chance multiplied by the number of times."""
        times = np.array(self.prior.times)
        against, favoured = Tally(seen).outcomes(np.zeros(len(times)), times, times)
        units = float(against[:, 0].sum())
        found = [self._surprise_at(*each, units) for each in zip(times, favoured[0], against[0], strict=True)]
        return min(found, key=lambda each: (each.tail_probability or (2,), -each.failures))

    def _surprise_at(self, time: float, fewest: float, most: float, units: float) -> Surprise:
        """A life in doubt counts as whichever is less surprising."""
        box, tried = self.box(free=True), len(self.prior.times)

        def chance(priors: Priors) -> Chance:
            return self._chance(priors, _START, np.array(time))

        low, high = box.range_of(lambda priors: chance(priors).mean)
        early, late = fewest > units * high * (1 + NEAR), max(most, 1) < units * low * (1 - NEAR)
        direction: Direction = "early" if early else "late" if late else "none"
        failures = round(most if late else fewest)
        if direction == "none":
            return Surprise(failures, units, direction, None)
        logs = box.range_of(lambda p: np.log(np.clip(chance(p).tail(failures, units, upper=early), 1e-300, 1)))
        detail = f" among {units:.0f} by age {time:g}" + f" (times {tried}, for the ages tried)" * (tried > 1)
        tails = Interval(*(min(tried * math.exp(end), 1.0) for end in logs))
        return Surprise(failures, units, direction, tails, detail=detail)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        """The law is constant between the listed times, so a few ages stand for all."""
        times = self._listed[0, :-1]
        ages = np.concatenate([times, np.nextafter(times * (1 + 4 * NEAR), np.inf)])
        delays = np.maximum(ages - (now - self.installed[0]), 1e-300)

        def gaps(edges: Priors, _: Priors) -> Floats:
            column, present = mapped(edges, lambda array: array[..., None]), np.array(now)
            curvature = self._chance(column, present, delays).curvature(self._parts(column, present, delays)[0])
            return np.asarray(curvature.max(axis=1)[:-1] * np.diff(edges.values["trials"]) ** 2 / 8)

        return covering(self.box(), gaps, end, gap, most) if self.box().grid else super().cover(now, end, gap, most)

    def summary(self) -> dict[str, str]:
        listed = "; ".join(f"{Interval(low, high)} at {time:g}" for time, low, high in self._listed[:, 1:-1].T)
        return {"location": f"survival {listed}", "strength": f"{self.prior.trials} units" if self.learns else "known"}
