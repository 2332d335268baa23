"""Quadrature over the future, fine enough for the reliability curves of a whole prior set.

Mean lives and cost rates are integrals of a curve over delays that may span many decades. A `Timeline` holds one set of
nodes for them, on panels in the log of the delay. A coarse ladder of delays shows where the curves of a few extreme
priors start and finish falling, and the panels between are halved until they resolve those curves. A search may then
find a prior that needs finer ones; `Timeline.settled` repeats it until none does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.laws.outline import INSTANT, NEAR
from robustrel.laws.priors import Priors
from robustrel.laws.schedule import Schedule
from robustrel.numerics.quadrature import Panels, adapt
from robustrel.system.evaluation.forecast import Forecast

_LADDER = np.concatenate([-(2.0 ** np.arange(9, 1, -1)), [-3, -2, -1, -0.5, 0], 2.0 ** np.arange(10)])
_LOG_LIMIT = 650.0
_TOLERANCE = 1e-9  # on the last Legendre coefficients; the error that remains is far smaller
_SAMPLED_SLACK = 1e5  # a simulated curve is pieced together, and far less accurate than that anyway
_FAR_TAIL, _FAR_TOLERANCE = 1e-6, 1e-2  # a reliability, and the tolerance below it
_TESTS_RESOLVED = 40
_BETWEEN_TESTS = 1e-5  # the tolerance there, which lets the brief repairs after each test pass
_RIPPLE = 0.6  # of one test interval's share in the curve, as it shows in a panel's last coefficients
# The priors to fit to, as fractions of the ranges of strength, shape and location.
_SAMPLES = [(0, 0, 0), (1, 1, 0), (0, 0, 1), (1, 1, 1)]
_SHAPE_SAMPLES = [(1, 0, 0), (0, 1, 0), (1, 0, 1), (0, 1, 1)]


@dataclass(frozen=True)
class Needs:
    """What a timeline must resolve, besides the failure probability F itself."""

    floor: float = 1.0
    """The size of F below which only absolute accuracy matters."""
    life: bool = False
    """The integral of the reliability."""
    early: bool = False
    """The integral of `F(s) / s²`."""
    diverges: bool = False
    """That integral is infinite for every prior, so its start is of no interest."""


@dataclass(frozen=True)
class Timeline:
    """Panels in the log of the delay. Before the first and after the last, the curves are flat or power laws."""

    forecast: Forecast
    needs: Needs
    panels: Panels
    priors: Sequence[Priors]
    """Per pool, the priors to which the panels were last fitted."""
    curves: Floats
    """Their reliabilities and failure probabilities, (2, priors, nodes)."""
    median: tuple[float, float]
    """Delays between which the middle of every sampled curve's fall lies."""
    open_start: bool
    open_end: bool
    """Whether the curves still change where the ladder starts, or ends, so that an integral needs its tail."""

    @cached_property
    def delays(self) -> Floats:
        """The delay at each node."""
        return np.exp(self.panels.nodes)

    def fitted_to(self, priors: Sequence[Priors], slack: float = 1) -> "Timeline":
        """This timeline with the curves of `priors`, and with finer panels wherever they need them."""
        now, needs = self.forecast.now, self.needs
        if self.forecast.is_sampled:
            slack *= _SAMPLED_SLACK

        def unresolved(panels: Panels, curves: Floats, more_slack: float) -> Bools:
            works, fails = curves
            delays = np.exp(panels.nodes)
            parts, floors = [fails], np.full((3, len(panels.edges) - 1), needs.floor)
            if needs.life:
                # A cost rate divides by this integral, so it needs relative accuracy while it is still small.
                floors[len(parts)] = np.minimum(self.median[0], now + np.exp(panels.edges[:-1]))
                parts.append(works * delays)
            if needs.early:
                floors[len(parts)] /= now + self.median[1]
                parts.append(fails * (delays / (now + delays)) / (now + delays))
            tolerance = np.full(len(panels.edges) - 1, _TOLERANCE * slack * more_slack)
            # Where halving is cheap it goes on to its limit, but a ripple that is left then needs no warning.
            if more_slack > 1 or not self.forecast.has_closed_form:
                tolerance = np.maximum(tolerance, _ripple(self.forecast, panels))
            if not self.forecast.has_closed_form:
                # The rule over the posterior is coarse there, and its own ripple is not worth following.
                is_far = works.max(axis=0).reshape(len(tolerance), -1).max(axis=1) < _FAR_TAIL
                tolerance = np.maximum(tolerance, np.where(is_far, _FAR_TOLERANCE, 0))
            return panels.unresolved(np.stack(parts), floors[: len(parts)].repeat(len(fails), axis=0), tolerance)

        panels, curves = adapt(self.panels, lambda x: self.forecast.curves(priors, np.exp(x)[None]), unresolved)
        return replace(self, panels=panels, priors=priors, curves=curves)

    def settled(self, search: Callable[["Timeline"], Sequence[Priors]]) -> "Timeline":
        """Run `search` until the priors that it finds need no finer panels. Returns the timeline fitted to them."""
        line = self
        while (finer := line.fitted_to(search(line), slack=30)).panels is not line.panels:
            line = finer
        return finer

    def up_to(self, delay: float) -> "Timeline":
        """The panels that reach just past `delay`."""
        edges = self.panels.edges
        count = max(int(np.searchsorted(np.exp(edges), delay)), 1) + 1
        if count >= len(edges):
            return self
        panels = Panels(edges[:count], self.panels.steps)
        return replace(self, panels=panels, curves=self.curves[..., : len(panels.nodes)], open_end=False)

    def life_before(self, works: Floats) -> Floats:
        """`∫ R` up to the first panel."""
        return works[..., 0] * math.exp(self.panels.edges[0])

    def life(self, works: Floats) -> Floats:
        """`∫ R` over all delays; huge, but finite, where the integral diverges."""
        total = self.life_before(works) + works @ (self.panels.weights * self.delays)
        if self.open_end:
            total = total + self._beyond(works[..., [-1, -2]] * self.delays[[-1, -2]], -1, -2)
        return np.asarray(total)

    def early_before(self, fails: Floats) -> Floats:
        """`∫ F(s) / s² ds` up to the first panel, for a system whose integral converges."""
        now, first = self.forecast.now, math.exp(self.panels.edges[0])
        if now:
            return fails[..., 0] * (first / (now + first) / now)
        if self.open_start:
            return self._beyond(fails[..., :2] / self.delays[:2], 0, 1)
        return np.zeros(fails.shape[:-1])

    def _beyond(self, integrand: Floats, outer: int, inner: int) -> Floats:
        """The integral past the edge of an integrand that decays as it does from node `inner` to `outer`."""
        nodes = self.panels.nodes
        last, previous = np.moveaxis(np.maximum(integrand, 1e-300), -1, 0)
        decay = np.maximum((np.log(previous) - np.log(last)) / abs(nodes[outer] - nodes[inner]), 1e-12)
        return np.asarray(last * np.exp(-decay * abs(self.panels.edges[outer] - nodes[outer])) / decay)


@lru_cache(maxsize=256)
def _ladder(log_scale: float) -> Floats:
    return np.unique(np.clip(log_scale + _LADDER, -_LOG_LIMIT, _LOG_LIMIT))


def timeline(forecast: Forecast, needs: Needs) -> Timeline:
    """Fit panels to the corners of the prior sets. Check any other prior that matters with `fitted_to`."""
    priors, ladder = forecast.samples(_corners(forecast)), _ladder(forecast.log_scale)
    first, last, median = _span(forecast, needs, priors, np.exp(ladder))
    edges = ladder[first : last + 1]
    if steps := _log_steps(forecast):
        edges = np.array([min(edges[0], steps[0] - 1), *edges, max(edges[-1], steps[-1] + 1)])
        # An edge of the ladder may well be a listed age, and would split the instant that belongs to it.
        edges = np.union1d(edges[np.abs(edges[:, None] - steps).min(axis=1) > 1e-6], steps)
    if forecast.kinks and not forecast.has_closed_form:
        tests = np.log(_first_tests(forecast.kinks))
        edges = np.union1d(edges, tests[(edges[0] < tests) & (tests < edges[-1])])
    open_start, open_end = first == 0, last == len(ladder) - 1
    coarse = Timeline(forecast, needs, Panels(edges, steps), priors, np.empty(0), median, open_start, open_end)
    return coarse.fitted_to(priors)


def _first_tests(schedules: Sequence[Schedule]) -> Floats:
    """The delays of the tests at which a panel ends."""
    times = np.unique([first + interval * np.arange(_TESTS_RESOLVED) for first, interval in schedules])
    return np.asarray(times[np.diff(times, prepend=0) > 1e-9 * times][:_TESTS_RESOLVED])


def _ripple(forecast: Forecast, panels: Panels) -> Floats:
    """The tolerance on each panel of a curve that bends at each of these tests.

    No number of panels could follow all of them. But after n tests, the curve strays from a smooth one by a small part
    of one n-th of its size, and that averages out in an integral.
    """
    schedules, ends = forecast.kinks, np.exp(panels.edges[1:])
    if not schedules:
        return np.zeros(len(ends))
    tests, longest = _first_tests(schedules) * (1 + 1e-9), max(each.interval for each in schedules)
    beyond = np.maximum(_RIPPLE * longest / ends, _BETWEEN_TESTS)
    last_edge = tests[0] if forecast.has_closed_form else tests[-1]
    return np.select([ends <= tests[0], ends <= last_edge], [0, _BETWEEN_TESTS], beyond)


def _corners(forecast: Forecast) -> list[tuple[int, int, int]]:
    if forecast.is_precise:
        return _SAMPLES[:1]
    shapes_vary = any(
        axis.role == "shape" and axis.size for units in forecast.working for axis in units.law.posterior.axes
    )
    return _SAMPLES + _SHAPE_SAMPLES if shapes_vary else _SAMPLES


def _span(
    forecast: Forecast, needs: Needs, priors: Sequence[Priors], delays: Floats
) -> tuple[int, int, tuple[float, float]]:
    """The first and the last of the rungs `delays` between which the curves matter, and `Timeline.median`."""
    now = forecast.now
    # With the curves at zero and at "never", each rung has the part of the fall that is behind it and that is left.
    works, fails = forecast.curves(priors, np.concatenate([[0], delays, [math.exp(_LOG_LIMIT + 50)]])[None])
    risen, left = fails[:, 1:-1] - fails[:, :1], works[:, 1:-1] - works[:, -1:]
    fallen = (risen >= left).sum(axis=1)
    median = delays[[max(len(delays) - 1 - fallen.max(), 0), len(delays) - max(fallen.min(), 1)]]

    begun = risen > 1e-11 * needs.floor
    if needs.early and not needs.diverges:
        head = risen * (delays / (now + delays) / now) if now else risen / delays
        begun |= head > 1e-11 * needs.floor / (now + median[1])
    unfinished = left > 1e-12
    if needs.life:
        unfinished |= works[:, 1:-1] * delays > 1e-11 * median[0]
    middle = int(np.searchsorted(delays, median[0]))
    first = max(min([*np.flatnonzero(begun.any(axis=0))[:1] - 1, middle, len(delays) - 2]), 0)
    last = min(max([*np.flatnonzero(unfinished.any(axis=0))[-1:] + 1, first + 1]), len(delays) - 1)
    return first, last, (float(median[0]), float(median[1]))


def _log_steps(forecast: Forecast) -> list[float]:
    """The log delays, in order, at which the curves may jump."""
    laws = [units.law for units in forecast.working]
    starts = [(start, age) for law in laws for age in law.outline.listed for start in law.installed]
    times = {start + age / (1 + side) for start, age in starts for side in (NEAR, -NEAR)}
    delays = {time - forecast.now for time in times}
    delays |= {INSTANT * first for law in laws for first in law.outline.listed[:1]}
    return sorted(math.log(delay) for delay in delays if delay > 0)
