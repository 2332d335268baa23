"""The hazards that the long-run solvers take as known, and the systems (`Cases`) that they decide on.

Optimal stopping needs known hazards, so each prior's posterior mean rate is plugged in. A *kind* is a set of components
that share such a hazard. It turns a point of its prior set, and any further lives, into a few parameters, and those
into curves. `Proportional` needs one number and updates it in closed form. `General` serves any other law, such as one
with a range of shapes, by asking the law anew.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import gammainc, gammaincinv

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.priors import as_column, spread
from robustrel.laws.protocol import Law, require_independent
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.distinct import distinct
from robustrel.numerics.search import grid_points
from robustrel.system.model.pools import Pool
from robustrel.system.model.state import State

_CERTAIN_SHAPE = 1e9  # a gamma law with this shape is taken as one point


@dataclass(frozen=True)
class Cases:
    """Systems to decide on. Arrays are (components, cases), in the order of the diagram."""

    ages: Floats
    down: Bools
    critical: Bools
    fresh: Bools
    """Those of `down` that fail only at the moment of the decision, however late that is."""
    seen: Floats
    """Failures and exposure (2, kinds, cases) that proportional kinds have seen besides their data."""

    def __getitem__(self, rows: Ints | slice) -> "Cases":
        return Cases(**{name: each[..., rows] for name, each in vars(self).items()})

    def __len__(self) -> int:
        return len(self.ages[0])

    @property
    def spare(self) -> Bools:
        """The working components that could fail and leave the system working."""
        return ~self.down & ~self.critical


class Kind(Protocol):
    """Components that have one plug-in hazard. Its parameters are `width` numbers."""

    law: Law
    places: Ints
    """Its components, as levels of the diagram."""
    width: int
    grid: tuple[int, ...]
    """The coordinates of its prior set, for a search."""

    def parameters(self, points: Floats, cases: Cases, delays: Floats | None) -> Floats:
        """The parameters (B, width) at `points` (B, coordinates), with survival over any `delays` (B) as data."""

    def hazards(self, parameters: Floats, ages: Floats) -> Floats:
        """The cumulative hazard and the hazard rate (2, B, A) at `ages` (B or 1, A)."""

    def gains(self, period: float, levels: Floats) -> Callable[[Floats], Floats]:
        """From ages (units, R), posterior quantiles (units, 2, R, levels) of the hazard gained in the next period.

        They are the least and the greatest over the prior set. The levels are the middles of equal cells.
        """


class Proportional:
    """A hazard that is one curve times a rate. The parameter is the log of the rate's posterior mean.

    `index` is its number among the kinds, and `tied` is the `Forecast.tied_hazards` of its pool.

    The coordinate runs from the lowest mean in the set to the highest. Further lives update the gamma law that has the
    posterior's mean and variance, which is the posterior itself unless some data are intervals.
    """

    width = 1

    def __init__(self, law: Law, places: Ints, index: int, tied: Callable[[float], Floats | None]) -> None:
        self.law, self.places, self._index = law, places, index
        self.grid: tuple[int, ...] = () if law.posterior.is_precise else (3,)
        box, start = law.posterior.box(free=True), np.zeros(1)
        self.curve = require_independent(law).plug_in(box.between(None, None, np.array(0.0)))
        self.shapes, self.means = np.full(1, math.inf), np.ones(1)
        """The gamma laws of the rate, under a few priors from both ends of the set."""
        if law.posterior.axes:
            strengths, ends = np.tile(np.linspace(0, 1, 5), 2), np.repeat([0.0, 1.0], 5)
            age = np.exp(np.clip(start + law.outline.log_scale, -300, 300))
            priors = as_column(spread(box.between(strengths, None, ends), len(ends)))
            weights, (logs,) = require_independent(law).hazards(priors, np.array(0.0), age)
            rates = np.exp(logs) / self.curve(age)[0]
            means = (weights * rates).sum(axis=0)
            relative_variance = (weights * (rates / means - 1) ** 2).sum(axis=0).ravel()
            self.means, self.shapes = means.ravel(), 1 / np.maximum(relative_variance, 1e-300)
            if (moments := tied(age.item())) is not None:
                # Records tie this rate to others, so its mean ranges over their prior sets too.
                self.means = moments[0] / self.curve(age)[0]
                self.grid = (3,) if np.ptp(moments[0]) else ()
                self.shapes = 1 / np.maximum(moments[1] / moments[0] ** 2 - 1, 1e-300)

    def span(self, failures: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest parameter after these further lives."""
        shapes, means = self.shapes[:, None], self.means[:, None]
        after = means * (1 + failures / shapes) / (1 + exposure * means / shapes)
        return np.log(after.min(axis=0)), np.log(after.max(axis=0))

    def parameters(self, points: Floats, cases: Cases, delays: Floats | None) -> Floats:
        """See `Kind`."""
        failures, exposure = cases.seen[:, self._index]
        if delays is not None and self.law.posterior.learns:
            ages, fresh = cases.ages[self.places], cases.fresh[self.places]
            before, after = self.curve(np.stack([ages, ages + delays]))[0]
            exposure = exposure + ((after - before) * (fresh | ~cases.down[self.places])).sum(axis=0)
            failures = failures + fresh.sum(axis=0)
        low, high = self.span(failures, exposure)
        return np.asarray(low + (high - low) * points[:, 0] if self.grid else low)[:, None]

    def hazards(self, parameters: Floats, ages: Floats) -> Floats:
        """See `Kind`."""
        return np.asarray(self.curve(ages) * np.exp(parameters))

    def gains(self, period: float, levels: Floats) -> Callable[[Floats], Floats]:
        """See `Kind`. Each quantile is the mean of its cell, so that few levels still have the right mean."""
        shapes, half = np.minimum(self.shapes, _CERTAIN_SHAPE)[:, None], 0.5 / len(levels)
        ends = gammainc(shapes + 1, gammaincinv(shapes, np.clip([[levels - half], [levels + half]], 0, 1)))
        rates = self.means[:, None] * np.where(shapes < _CERTAIN_SHAPE, (ends[1] - ends[0]) * len(levels), 1)
        extremes = np.stack([rates.min(axis=0), rates.max(axis=0)])[:, None]
        return lambda ages: (self.curve(ages + period)[0] - self.curve(ages)[0])[:, None, :, None] * extremes


class General:
    """Any other hazard. The parameters are a point of the prior set, and the number of a law with its evidence.

    `units` are the places of the pool's components, in its order. For a common event, `places` are other ones.
    `clock` is the place of any common event, and `state` the history that the law has seen.
    """

    def __init__(self, law: Law, places: Ints, pool: Pool, units: Ints, clock: int, state: State) -> None:
        self.law, self.places, self._box = law, places, law.posterior.box(free=True)
        self._pool, self._units, self._clock, self._state = pool, units, clock, state
        self.grid = (3,) * len(self._box.grid)
        self.width = len(self.grid) + 1
        self._laws = [law]
        self._numbers: dict[bytes, int] = {}

    def parameters(self, points: Floats, cases: Cases, delays: Floats | None) -> Floats:
        """See `Kind`."""
        numbers = np.zeros(len(points))
        if delays is not None and self.law.posterior.learns and math.isfinite(self.law.outline.log_scale):
            own = [each[self._units] for each in (cases.ages, cases.down, cases.fresh)]
            rows = np.vstack([delays, cases.ages[self._clock], *own]).T
            first, alike = distinct(rows)
            numbers = np.array([self._law_after(rows[each]) for each in first])[alike]
        return np.column_stack([points, numbers])

    def hazards(self, parameters: Floats, ages: Floats) -> Floats:
        """See `Kind`."""
        found = np.empty((2, len(parameters), ages.shape[1]))
        for number in np.unique(parameters[:, -1]):
            own = parameters[:, -1] == number
            priors = self._box.at(parameters[own, None, :-1], np.array(0.0))
            curves = require_independent(self._laws[int(number)]).plug_in(priors)(ages[own] if len(ages) > 1 else ages)
            found[:, own] = curves
        return found

    def gains(self, period: float, levels: Floats) -> Callable[[Floats], Floats]:
        """See `Kind`. The nodes of the law's own rule stand for its posterior, on a grid of priors."""
        box = self.law.posterior.box()
        points = grid_points(tuple(min(size, 5) for size in box.grid)) if box.grid else np.zeros((1, 0))
        priors = box.at(np.tile(points, (2, 1)), np.repeat([0.0, 1.0], len(points)))
        edges, cells = np.linspace(0, 1, len(levels) + 1), (levels * len(levels)).astype(int)

        @functools.cache
        def at(age: float) -> Floats:
            weights, (logs,) = require_independent(self.law).hazards(
                priors, np.array(age), np.full(2 * len(points), period)
            )
            found = []
            for masses, own in zip(np.broadcast_to(weights, logs.shape).T, np.exp(logs).T, strict=True):
                order = own.argsort()
                mass, total = (np.append(0, each[order].cumsum()) for each in (masses, masses * own))
                found.append(np.diff(np.interp(edges, mass, total))[cells] * len(levels))
            return np.stack([np.min(found, axis=0), np.max(found, axis=0)])

        return lambda ages: np.array([[at(age) for age in unit] for unit in ages.tolist()]).swapaxes(1, 2)

    def _law_after(self, row: Floats) -> int:
        """The number of the law that has also seen a case's units run on for its delay.

        `row` holds the delay and the system's age, and then the units' `ages`, `down` and `fresh`.
        """
        (delay, now), (ages, down, fresh) = row[:2].tolist(), row[2:].reshape(3, -1)
        ends = ages + delay
        failing, dead = (fresh > 0) & (ends > 0), down > fresh
        if not (delay or failing.any()) or dead.all():
            return 0
        if (key := row.tobytes()) not in self._numbers:
            if names := self._pool.group:
                # What came before now is data already, so only that a dead unit failed by then matters, not when.
                lost = np.where(dead, now / 2, now + delay).tolist()
                failed = {name: (lost[i],) for i, name in enumerate(names) if dead[i] or failing[i]}
                replaced = {name: (now - ages[i],) for i, name in enumerate(names) if ages[i] < now and not dead[i]}
                data = *self.law.data, self._pool.histories([(State(now + delay, failed, replaced), now * (1 - 1e-12))])
            else:
                # The running lives of the law's own history give way to longer ones. A fleet's are data, and go on.
                seen, entry = ~dead & (ends > 0), np.minimum(ages, ends * (1 - 1e-12)) * (not self._state.now)
                more = LifeData.from_bounds(ends[seen], np.where(failing, ends, math.inf)[seen], entry=entry[seen])
                data = *self._pool.data, *self._pool.seen(self._state), more
            self._numbers[key] = len(self._laws)
            self._laws.append(replace(self.law, data=data))
        return self._numbers[key]


def corners(kind: Kind) -> Floats:
    """The corners (C, coordinates) of a kind's prior set."""
    return grid_points((2,) * len(kind.grid)) if kind.grid else np.zeros((1, 0))
