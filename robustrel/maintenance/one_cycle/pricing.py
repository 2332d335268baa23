"""Cost rates of given reliability curves.

With `T = now + delay` and `F = 1 - R`, the two criteria are

    one-cycle   c_p / T + (c_c - c_p) F(T) / T + c_c ∫ from now to T of F(s) / s² ds
    renewal     (c_p + (c_c - c_p) F(T)) / (now + ∫ from now to T of R(s) ds)

The first is `g(τ)` of Walter and Flapper (2017), eq. 15, integrated by parts; τ is the delay, and c_p and c_c are the
preventive and corrective costs. The second is the renewal-reward ratio, which is not from that paper.

Curves are given at a timeline's nodes, on their last axis. The one-cycle integral can diverge at
start-up, but its *differences* between delays never do, so optima are found on a *relative* rate
whose integral starts at the first panel or, if it diverges, at the far end.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.choices import Criterion
from robustrel.maintenance.costs import Costs
from robustrel.structure import lightest_cut
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.timeline import Needs, Timeline, timeline

_MIXING_ERROR, _SAMPLED_ERROR = 1e-4, 3e-3  # of the cost of running to failure, on the general route
_INSTANT = 1e-9  # of the time since start-up


class Divergence(NamedTuple):
    """Whether the cost rate is infinite under every prior, and under some."""

    always: bool
    sometimes: bool


@dataclass(frozen=True)
class Pricing:
    """Prices curves on one timeline."""

    line: Timeline
    costs: Costs
    criterion: Criterion
    infinite: Divergence

    @property
    def now(self) -> float:
        """The time since start-up."""
        return self.line.forecast.now

    @property
    def is_a_renewal_rate(self) -> bool:
        """Whether the rate is expected cost over expected length, which like cycles in a row come to in the end."""
        return self.criterion == "renewal"

    def at_nodes(self, works: Floats, fails: Floats) -> Floats:
        """The relative rate (..., nodes) of the reliabilities `works` and the failure probabilities `fails`."""
        line, costs = self.line, self.costs
        cycle_cost = costs.preventive + (costs.corrective - costs.preventive) * fails
        if self.is_a_renewal_rate:
            return cycle_cost / (
                self.now + line.life_before(works)[..., None] + line.panels.running(works * line.delays)
            )
        return cycle_cost / (self.now + line.delays) + line.panels.running(
            fails * self.density, from_end=self.infinite.sometimes
        )

    def offset(self, fails: Floats) -> Floats:
        """What to add to each curve's relative rate to get the rate itself."""
        if self.is_a_renewal_rate:
            return np.zeros(fails.shape[:-1])
        head = self.costs.corrective * self.line.early_before(fails)
        return head + fails @ (self.line.panels.weights * self.density) if self.infinite.sometimes else head

    def best(self, works: Floats, fails: Floats, limit: float) -> tuple[Floats, Floats]:
        """Each curve's best delay up to `limit`, which may be infinite, and its relative rate there.

        Under one-cycle, `τ* = arg min g(τ)` of Walter and Flapper (2017), section 5.3.
        """
        log_delay, rate = self.line.panels.lowest(self.at_nodes(works, fails), math.log(limit))
        delay = np.minimum(np.exp(log_delay), limit)
        ends = self._open_ends if math.isinf(limit) else Quote(self, np.array([0, limit]), relative=True)
        return self.or_an_end(delay, rate, ends.rates(works, fails), limit, self.rises_at_once(fails))

    def best_after(self, works: Floats, fails: Floats, start: float, limit: float) -> tuple[Floats, Floats]:
        """Each curve's best delay from about `start` up to `limit`, and its relative rate there."""
        log_delay, rate = self.line.panels.lowest(self.at_nodes(works, fails), math.log(limit), math.log(start))
        at_limit = Quote(self, np.array([limit]), relative=True).rates(works, fails)[..., 0]
        takes_limit = self.waits(np.exp(log_delay), rate, at_limit, limit)
        return np.where(takes_limit, limit, np.minimum(np.exp(log_delay), limit)), np.minimum(at_limit, rate)

    def rises_at_once(self, fails: Floats) -> Bools:
        """Whether the rate's slope at delay zero is positive: `(c_c - c_p) now h > c_p`, if F starts at zero.

        F keeps its relative accuracy at the shortest delays, where differences of the rate itself have none.
        """
        delays = self.line.delays
        fails_at_zero = fails[..., 0]
        probe = min(max(int(delays.searchsorted(_INSTANT * self.now)), 1), len(delays) - 1)
        extra = self.costs.corrective - self.costs.preventive
        price = self.costs.preventive + (extra * fails_at_zero if self.is_a_renewal_rate else 0)
        rise = extra * self.now * (fails[..., probe] - fails_at_zero)
        return np.asarray(rise > price * (1 - fails_at_zero) * (delays[probe] - delays[0]))

    def or_an_end(
        self, delay: Floats, rate: Floats, ends: Floats, limit: float, rising: Bools
    ) -> tuple[Floats, Floats]:
        """Prefer zero or `limit`, whose rates are `ends` (..., 2), to a delay that gains nothing beyond rounding.

        Just after zero the rate is flat in the log of the delay, so the error of the panels makes dips there.
        One no deeper than that error is false if the rate is `rising` at zero, or if it is only an instant away.
        """
        at_zero, at_limit = ends[..., 0], ends[..., 1]
        noise = self._noise(delay, rate)
        takes_limit = self.waits(delay, rate, at_limit, limit)
        delay = np.where(takes_limit, limit, delay)
        rate = np.minimum(at_limit, rate)
        at_once = (at_zero <= rate + noise / 100) & (~takes_limit | (at_zero < at_limit - noise))
        doubtful = (rising & np.isfinite(delay)) | (~takes_limit & (delay < _INSTANT * self.now))
        at_once |= doubtful & (at_zero <= rate + 300 * noise)
        return np.where(at_once, 0, delay), np.where(at_once, at_zero, np.minimum(at_zero, rate))

    def _noise(self, delay: Floats, rate: Floats) -> Floats:
        """A difference from the `rate` at `delay` that may be only the error of the panels."""
        return 1e-10 * (np.abs(rate) + self.costs.preventive / (self.now + delay))

    def waits(self, delay: Floats, rate: Floats, at_limit: Floats, limit: float) -> Bools:
        """Whether `limit`, whose rate is `at_limit`, is as good as a `delay` with this `rate`."""
        # Far in the tail the rate is flat, and a dip within the error of the panels is no reason to plan for it.
        forecast, least_gain = self.line.forecast, 1e-9 * self.costs.preventive
        if not forecast.has_closed_form:
            least_gain = (_SAMPLED_ERROR if forecast.is_sampled else _MIXING_ERROR) * self.costs.corrective
        tail = least_gain / (self.now + self.line.median[1]) if math.isinf(limit) else 0
        return np.asarray(at_limit <= rate + self._noise(delay, rate) + tail)

    @cached_property
    def density(self) -> Floats:
        """`c_c / s² ds` per unit of log delay."""
        times = self.now + self.line.delays
        return self.costs.corrective * (self.line.delays / times) / times

    @cached_property
    def _open_ends(self) -> "Quote":
        return Quote(self, np.array([0, math.inf]), relative=True)


class Quote:
    """The cost rate at chosen delays, which may be zero or infinite.

    The curve enters through its value at the delay and an integral up to it. Both are linear, so they are held as
    weights (delays, nodes), and pricing any number of curves takes two matrix products.
    """

    def __init__(self, pricing: Pricing, delays: Floats, *, relative: bool = False) -> None:
        self._pricing, self._delays, self._relative = pricing, delays, relative
        line, now = pricing.line, pricing.now
        first, last = np.exp(line.panels.edges[[0, -1]])
        self._at, integral = line.panels.weights_at(
            np.where(delays > first, np.log(np.maximum(delays, first)), -np.inf)
        )
        if pricing.is_a_renewal_rate:
            self._integral = integral * line.delays
            self._integral[:, 0] += np.minimum(delays, first)
            return
        with np.errstate(divide="ignore", over="ignore"):
            self._inverse = 1 / (now + delays)
        if relative and pricing.infinite.sometimes:
            integral = integral - line.panels.weights  # it starts at the far end
        self._integral = integral * pricing.density
        # Outside the panels F is flat, so its integral is known.
        self._integral[:, -1] += pricing.costs.corrective * np.maximum(1 / (now + last) - self._inverse, 0)
        if now:
            self._integral[:, 0] += pricing.costs.corrective * np.minimum(1 / (now + first) - self._inverse, 0)

    def rates(self, works: Floats, fails: Floats, rows: Ints | None = None) -> Floats:
        """The rates (..., delays); or, with `rows`, the rates (rows, G) of curves (rows or 1, G, T) at their own.

        Under one-cycle, `g(τ)` of Walter and Flapper (2017), eq. 15, in the form at the top of this file.
        """

        def weighed(curves: Floats, weights: Floats) -> Floats:
            if rows is None:
                return curves @ weights.T
            return weights[rows] @ curves[0].T if len(curves) == 1 else (curves @ weights[rows, :, None])[..., 0]

        def per_delay(values: Floats) -> Floats:
            return values if rows is None else values[rows, None]

        def per_curve(values: Floats) -> Floats:
            return values[..., None] if rows is None else values

        pricing, line = self._pricing, self._pricing.line
        costs = pricing.costs
        cycle_cost = costs.preventive + (costs.corrective - costs.preventive) * weighed(fails, self._at)
        if pricing.is_a_renewal_rate:
            life = weighed(works, self._integral)
            if line.open_end:
                life = np.where(np.isinf(per_delay(self._delays)), per_curve(line.life(works)), life)
            with np.errstate(divide="ignore", over="ignore"):
                return cycle_cost / (pricing.now + life)
        rates = cycle_cost * per_delay(self._inverse) + weighed(fails, self._integral)
        return rates if self._relative else rates + costs.corrective * per_curve(line.early_before(fails))


def pricing_of(forecast: Forecast, costs: Costs, criterion: Criterion) -> Pricing:
    """The pricing on a timeline that is fitted to the corners of the prior sets."""
    one_cycle = criterion == "one-cycle"
    infinite = _divergence(forecast) if one_cycle and not forecast.now else Divergence(False, False)
    needs = Needs(costs.preventive / costs.corrective, life=not one_cycle, early=one_cycle, diverges=infinite.always)
    return Pricing(timeline(forecast, needs), costs, criterion, infinite)


def _divergence(forecast: Forecast) -> Divergence:
    """A new system's F starts like `s^p`, with p the least sum of shapes over a cut set; p <= 1 diverges."""

    def diverges(end: int) -> bool:
        """Whether it does so with the least (0) or the greatest (1) shape of each type."""
        powers = {name: units.law.outline.onset[end] for units in forecast.working for name in units.components}
        coupled = forecast.failing_together(end)

        @functools.cache
        def within(budget: float, struck: frozenset[str]) -> bool:
            """Whether a cut set's power is within `budget`, once common events have failed the units `struck`.

            A common event costs the power of one unit, however many it fails.
            """
            if lightest_cut(forecast.structure, powers | dict.fromkeys(struck, 0.0)) <= budget:
                return True
            return any(
                within(budget - powers[names[0]], struck.union(hit))
                for names, most in coupled
                if 0 < powers[names[0]] <= budget and (left := [name for name in names if name not in struck])
                for hit in itertools.combinations(left, min(most, len(left)))
            )

        return min(powers.values()) <= 1 and within(1 + 1e-12, frozenset())

    sometimes = diverges(0)
    return Divergence(sometimes and (forecast.is_precise or diverges(1)), sometimes)


def enclosed_rates(
    costs: Costs, criterion: Criterion, now: Floats, delays: Floats, works: Floats, fails: Floats
) -> tuple[Floats, Floats]:
    """For each cell between two `delays`: a rate below all those in it, and a rate above that at its end.

    The first puts each failure at the end of its cell, and the second at the start.
    """
    preventive, corrective = costs.preventive, costs.corrective
    if criterion == "renewal":
        cost, widths = preventive + (corrective - preventive) * fails, np.diff(delays)
        longest, shortest = (now + (each * widths).cumsum(axis=-1) for each in (works[..., :-1], works[..., 1:]))
        return cost[..., :-1] / longest, cost[..., 1:] / shortest
    starts, ends, failing = now + delays[:-1], now + delays[1:], np.diff(fails)
    already, late = fails[..., :1] / now, failing / ends
    least = corrective * (already + late.cumsum(axis=-1) - late) + preventive * works[..., :-1] / ends
    return least, corrective * (already + (failing / starts).cumsum(axis=-1)) + preventive * works[..., 1:] / ends
