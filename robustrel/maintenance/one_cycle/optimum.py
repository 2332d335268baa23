"""The best delay before a planned replacement, under the one-cycle or the renewal criterion.

Each prior has its own curve of the cost rate against the delay (`pricing.py`), and a rule picks one delay:

    minimax   the least rate under the worst prior
    minimin   the least rate under the best prior
    regret    the least excess, under the worst prior, over what that prior's own best delay costs

Minimax and regret alternate between the best delay against a few priors and the worst prior at that delay.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors
from robustrel.maintenance.one_cycle.pricing import Quote, pricing_of
from robustrel.maintenance.one_cycle.rate_bounds import bound, extreme
from robustrel.maintenance.terms import Terms, risk_limit
from robustrel.numerics.quadrature import dips
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Branch, Query, Score
from robustrel.wording.accuracy import warn_unsettled

_T = TypeVar("_T")
_EXCHANGES = 40
_MOST_DIPS = 4  # of the greatest rate, that are looked at closely
_ZOOM, _ZOOM_ROUNDS = np.linspace(0, 1, 33), 5


class _PanelsRefined(Exception):
    """A prior turned up that needed finer panels, so the work starts again on them."""


class Optimum(ABC):
    """The best delay of a working system, with a subclass for each rule.

    A single prior is the case in which every search is empty: Walter and Flapper (2017), section 5.3. The rules over
    a prior set are ours.
    """

    end_that_decides: ClassVar[float | None]
    """The end of the locations at which the rule's optimum lies: 0 for short lives, 1 for long, None for any."""

    def __init__(self, forecast: Forecast, terms: Terms) -> None:
        self.forecast, self._terms = forecast, terms
        self.pricing = pricing_of(forecast, terms.costs, terms.criterion)
        self.limit = risk_limit(forecast, terms)

    @cached_property
    def delay(self) -> float:
        """The best delay under the rule: zero for "now", infinite for "run to failure"."""
        if not self.limit:
            return 0.0
        if self.forecast.is_precise:
            return self._best_delay(self.pricing.line.curves, np.zeros(1))
        return self._retrying(self._delay_over_the_sets)

    @abstractmethod
    def _delay_over_the_sets(self) -> float:
        """The delay that the rule picks where there are several priors."""

    @cached_property
    def uncapped_delay(self) -> float:
        """The best delay on cost alone."""
        if math.isinf(self.limit):
            return self.delay
        return type(self)(self.forecast, replace(self._terms, max_risk=None)).delay

    @property
    def admissible(self) -> Interval:
        """The span of the delays that are best under some prior."""
        if self.forecast.is_precise or not self.limit:
            return Interval(self.delay, self.delay)
        low, high = self._range_of_optima
        # Where rates have several minima, a compromise can lie outside all optima; it is admissible too.
        return Interval(min(low, self.delay), max(high, self.delay))

    @property
    def cost_rate(self) -> Interval:
        """Bounds on the cost rate at the best delay."""
        delays = np.array([self.delay])
        high = float(bound(self.pricing, delays, upper=True)[0][0])
        low = high if self.forecast.is_precise else float(bound(self.pricing, delays, upper=False)[0][0])
        return Interval(min(low, high), high)

    @cached_property
    def _range_of_optima(self) -> Interval:
        """The earliest and the latest of the priors' own best delays."""

        def search() -> Interval:
            signs = np.array([[1.0], [-1.0]])

            def log_time(rows: Ints, works: Floats, fails: Floats) -> Floats:
                return np.asarray(signs[rows] * self._log_time(self.pricing.best(works, fails, self.limit)[0]))

            curves = self._curves(self._search_freely(log_time, 2, 1e-8, self._branch))
            return Interval(*sorted(self._best_delay(curves[:, [i]], np.zeros(1)) for i in (0, 1)))

        return self._retrying(search)

    def _log_time(self, delay: Floats) -> Floats:
        """The log of the age at replacement, kept finite so that a search can compare "now" and "never"."""
        now = self.forecast.now
        typical = now + math.prod(map(math.sqrt, self.pricing.line.median))
        return np.asarray(np.log(np.clip(now + np.clip(delay, 0, 1e300), 1e-300, 1e15 * typical)))

    def _branch(self, latest: int, curve: Floats) -> Score | None:
        """Follows one dip of the rate as the prior moves, and its lead over the rates beyond the next hump.

        A prior's optimum jumps where that lead is lost, and the earliest or latest optimum often lies just there.
        """
        pricing, limit = self.pricing, self.limit
        delay, delays = float(pricing.best(curve[0], curve[1], limit)[0][0]), pricing.line.delays
        if not 0 < delay < limit:
            return None
        humps = delays[dips(-pricing.at_nodes(curve[0], curve[1])[0])]
        if latest:
            split = max(humps[humps < delay], default=delay / 2)
        else:
            split = min([*humps[humps > delay][:1], limit, delays[-1]])

        def time_and_lead(rows: Ints, works: Floats, fails: Floats) -> Floats:
            sides = pricing.best(works, fails, split), pricing.best_after(works, fails, split, limit)
            (own, level), (_, rival) = sides[latest], sides[1 - latest]
            lead = (rival - level) / self._rate_scale(delay)
            return np.where(rows[:, None] == 0, (-1) ** latest * self._log_time(own), lead)

        return time_and_lead

    def _search_freely(self, score: Score, size: int, tolerance: float, branch: Branch | None = None) -> list[Priors]:
        """The priors that minimise `size` rows of a score that need not be extreme at the shortest or longest lives."""
        delays = self.pricing.line.delays[None]
        return self.forecast.extremes(
            Query(score, delays, np.zeros(size), free=True, tolerance=tolerance, effort=100_000, branch=branch)
        )

    def _exchange(self, worst: Callable[[float], list[Priors]], shift: Callable[[Floats], Floats]) -> float:
        """Minimise the greatest shifted rate over all priors.

        The best delay against a few priors is a lower bound on the loss; the worst prior at that delay is
        an upper bound, and joins the few. The two meet within a few rounds.
        """
        curves = self.pricing.line.curves
        for _ in range(_EXCHANGES):
            delay = self._best_delay(curves, shift(curves))
            curves = np.concatenate([curves, self._curves(worst(delay))], axis=1)
            losses = self._losses(curves, shift(curves), np.array([delay]))[:, 0]
            if losses[-1] <= losses[:-1].max() + 1e-10 * self._rate_scale(delay):
                break
        else:
            warn_unsettled("best delay")
        return delay

    def _best_delay(self, curves: Floats, shifts: Floats) -> float:
        """The delay at which the greatest of these curves' relative rates, each plus its shift, is least."""
        pricing, resolution = self.pricing, self._terms.resolution
        own, levels = pricing.best(curves[0], curves[1], self.limit)
        # A curve that is the highest at its own minimum settles the matter; otherwise two cross at the answer.
        leader = int((levels + shifts).argmax())
        delay = float(own[leader])
        is_settled = len(shifts) == 1 or self._losses(curves, shifts, own[[leader]])[:, 0].argmax() == leader
        if is_settled and resolution is None:
            return delay
        near = self._deepest_dips(curves, shifts)
        if not is_settled:
            delay = self._lowest_crossing(curves, shifts, near)
        if resolution is None or not 0 < delay < math.inf:
            return delay
        return self._best_multiple(curves, shifts, np.append(pricing.line.delays[near], delay), resolution)

    def _losses(self, curves: Floats, shifts: Floats, delays: Floats) -> Floats:
        """Each curve's relative rate plus its shift, (curves, delays)."""
        return Quote(self.pricing, delays, relative=True).rates(curves[0], curves[1]) + shifts[:, None]

    def _deepest_dips(self, curves: Floats, shifts: Floats) -> Ints:
        """The nodes, up to the limit, at which the greatest loss has its lowest local minima."""
        greatest = (self.pricing.at_nodes(curves[0], curves[1]) + shifts[:, None]).max(axis=0)
        greatest = greatest[: np.searchsorted(self.pricing.line.delays, self.limit) + 1]
        near = np.flatnonzero(dips(greatest))
        return near[np.argsort(greatest[near])[:_MOST_DIPS]]

    def _lowest_crossing(self, curves: Floats, shifts: Floats, near: Ints) -> float:
        """The delay with the least greatest loss around the nodes `near`, or else zero or the limit.

        The minimum is a kink, where Newton's method would fail, so ever finer grids close in on it.
        """
        pricing, nodes = self.pricing, self.pricing.line.panels.nodes
        low, high = nodes[np.maximum(near - 1, 0)], nodes[np.minimum(near + 1, len(nodes) - 1)]
        for _ in range(_ZOOM_ROUNDS):
            points = np.minimum(np.exp(low[:, None] + (high - low)[:, None] * _ZOOM), self.limit)
            values = self._losses(curves, shifts, points.ravel()).max(axis=0).reshape(points.shape)
            centre, width = low + (high - low) * _ZOOM[values.argmin(axis=1)], (high - low) * _ZOOM[1]
            low, high = centre - width, centre + width
        ends = self._losses(curves, shifts, np.array([0, self.limit]))
        on_top = ends[:, 0] >= ends[:, 0].max() - 1e-12 * self._rate_scale(pricing.line.median[1])
        rising = np.asarray((pricing.rises_at_once(curves[1]) & on_top).any())
        found = points.ravel()[values.argmin()]
        return float(pricing.or_an_end(found, values.min(), ends.max(axis=0), self.limit, rising)[0])

    def _best_multiple(self, curves: Floats, shifts: Floats, candidates: Floats, resolution: float) -> float:
        """The best of the multiples of `resolution` on either side of the `candidates`."""
        steps = np.floor(candidates / resolution)
        allowed = np.unique(np.minimum([steps, steps + 1], np.floor(self.limit / resolution))) * resolution
        values = self._losses(curves, shifts, np.append(allowed, self.limit)).max(axis=0)
        best = values[:-1].argmin()
        # The multiples may all miss a shallow dip, and then gain nothing on running to failure.
        if math.isinf(self.limit) and self.pricing.waits(allowed[best], values[best], values[-1], self.limit):
            return math.inf
        return float(f"{allowed[best]:.14g}")

    def _curves(self, priors: list[Priors]) -> Floats:
        """The curves (2, priors, nodes) of these priors. If they need finer panels, take those and start again."""
        line = self.pricing.line.fitted_to(priors, slack=30)
        if line.panels is not self.pricing.line.panels:
            self.pricing = replace(self.pricing, line=line)
            raise _PanelsRefined
        return line.curves

    def _rate_scale(self, delay: float) -> float:
        """The size of the rates that matter around `delay`."""
        return self._terms.costs.preventive / (self.forecast.now + min(delay, self.pricing.line.median[1]))

    @staticmethod
    def _retrying(work: Callable[[], _T]) -> _T:
        while True:
            try:
                return work()
            except _PanelsRefined:
                continue


class Minimax(Optimum):
    """The least rate under the worst prior."""

    end_that_decides = 0.0

    def _delay_over_the_sets(self) -> float:
        if self.pricing.infinite.sometimes:
            # Infinite rates cannot be compared, but their slopes can: the steepest turns first.
            return self._range_of_optima.low

        def worst(delay: float) -> list[Priors]:
            return extreme(self.pricing, np.array([delay]), upper=True)

        return self._exchange(worst, lambda curves: self.pricing.offset(curves[1]))


class Minimin(Optimum):
    """The least rate under the best prior."""

    end_that_decides = 1.0

    def _delay_over_the_sets(self) -> float:
        pricing = self.pricing
        if pricing.infinite.always:
            # Infinite rates cannot be compared, but their slopes can: the flattest turns last.
            return self._range_of_optima.high

        def log_rate(rows: Ints, works: Floats, fails: Floats) -> Floats:
            return np.log(np.maximum(pricing.best(works, fails, self.limit)[1] + pricing.offset(fails), 1e-300))

        query = Query(log_rate, pricing.line.delays[None], np.ones(1), tolerance=1e-10, effort=100_000)
        return self._best_delay(self._curves(self.forecast.extremes(query)), np.zeros(1))


class Regret(Optimum):
    """The least excess, under the worst prior, over what that prior's own best delay costs."""

    end_that_decides = None

    def _delay_over_the_sets(self) -> float:
        pricing = self.pricing

        def worst(delay: float) -> list[Priors]:
            quote, unit = Quote(pricing, np.array([delay]), relative=True), self._rate_scale(delay)

            def regret(rows: Ints, works: Floats, fails: Floats) -> Floats:
                return (pricing.best(works, fails, self.limit)[1] - quote.rates(works, fails)[..., 0]) / unit

            return self._search_freely(regret, 1, 1e-10)

        return self._exchange(worst, lambda curves: -pricing.best(curves[0], curves[1], self.limit)[1])
