"""A new system with known hazards: what every solver of the long run starts from.

`Design` joins the decision diagram to the kinds of `kinds.py`. A common cause becomes a further component, so that all
fail independently. It turns points of the prior sets into *rates*, and rates into hazards, reliabilities and a grid of
ages that resolves them. Arrays over components follow the order of the diagram.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import located
from robustrel.laws.protocol import Law, require_independent
from robustrel.maintenance.long_run.diagram import chance, criticality
from robustrel.maintenance.long_run.events import common_events, with_events
from robustrel.maintenance.long_run.kinds import Cases, General, Kind, Proportional, corners
from robustrel.system import needs
from robustrel.system.model.pools import Pool, pools_of
from robustrel.system.model.state import State
from robustrel.system.system import System, forecast_of

_FAR = np.array([40.0, 50, 65, 85, 110, 150, 200, 280])
_LADDER = np.concatenate([-_FAR[::-1], [-32, -26, -21, -17, -14], np.arange(-12.0, 12), [12, 14, 17, 21, 26, 32], _FAR])
"""Logs of ages, relative to the shortest typical life of a unit, at which to look for the span of a system's life."""
_MOST_TIMES = 1500


class Design:
    """The structure of a new system and its kinds. Rates (B, all kinds' parameters) are a batch of plug-in laws.

    With `learning`, the system's history is data.
    """

    def __init__(self, system: System, *, learning: bool) -> None:
        forecast = forecast_of(system, learning=learning, question=needs.LONG_RUN)
        sources, events = _sources(system, learning)
        compiled = with_events(system.structure, events)
        self.diagram, self.order = compiled.diagram, compiled.order
        self._place = {name: i for i, name in enumerate(self.order)}
        self.is_unit: Bools = np.array([name not in events for name in self.order])
        """False for a common event, which has a place of its own and ages with the system."""
        self.kinds: list[Kind] = []
        clock, seen = int(self.is_unit.argmin()), system.state if learning else State()
        for k, (pool, _, law, names) in enumerate(sources):
            places, units = (np.array([self._place[name] for name in each]) for each in (names, pool.components))
            self.kinds.append(
                Proportional(law, places, k, partial(forecast.tied_hazards, pool.name))
                if require_independent(law).is_proportional
                else General(law, places, pool, units, clock, seen)
            )
        self.leaders = np.maximum.accumulate([k * (source.size == 1) for k, source in enumerate(sources)])
        """For each kind, that of its pool's own units, whose prior and rate it shares."""
        sizes = [len(kind.grid) * (source.size == 1) for kind, source in zip(self.kinds, sources, strict=True)]
        self.proportional = [kind for kind in self.kinds if isinstance(kind, Proportional)]
        self.is_proportional = len(self.proportional) == len(self.kinds)
        self.kind_of: Ints = np.zeros(len(self.order), dtype=np.intp)
        for k, kind in enumerate(self.kinds):
            self.kind_of[kind.places] = k
        self.counts = np.bincount(self.kind_of).astype(float)
        """The number of components of each kind."""
        self.owners = np.repeat(np.arange(len(self.kinds)), sizes)
        """The kind to which each coordinate of the prior sets belongs."""
        self._columns = _slices([kind.width for kind in self.kinds])
        self._coordinates = [_slices(sizes)[k] for k in self.leaders]
        scales = np.array([kind.law.outline.log_scale for kind in self.kinds])
        self.on_demand: Bools = np.isinf(scales)
        """The kinds that fail at the start or never."""
        self._log_scale = float(np.clip(scales.min(), -300, 300))
        self.new = self.cases([State()])

    def cases(self, states: Sequence[State]) -> Cases:
        """These histories as they stand now."""
        ages = np.tile(np.array([state.now for state in states], dtype=float), (len(self.order), 1))
        down = np.zeros(ages.shape, dtype=bool)
        for i, state in enumerate(states):
            for name in state.down:
                down[self._place[name], i] = True
            for name in state.replaced:
                ages[self._place[name], i] -= state.installed_at(name) or 0
        seen = np.zeros((2, len(self.kinds), len(states)))
        return Cases(ages, down, criticality(self.diagram, down)[1], np.zeros_like(down), seen)

    def rates(self, points: Floats, cases: Cases | None = None, delays: Floats | None = None) -> Floats:
        """The rates at `points` (B, coordinates): today's, or those of B cases that survive their `delays`."""
        cases = self.new[np.zeros(len(points), dtype=np.intp)] if cases is None else cases
        own = zip(self.kinds, self._coordinates, strict=True)
        return np.concatenate([kind.parameters(points[:, part], cases, delays) for kind, part in own], axis=1)

    def hazards(self, rates: Floats, ages: Floats) -> Floats:
        """Each kind's cumulative hazard and hazard rate (2, B, A, kinds) at `ages` (A)."""
        own = zip(self.kinds, self._columns, strict=True)
        return np.stack([kind.hazards(rates[:, part], ages[None]) for kind, part in own], axis=-1)

    def of_units(self, rates: Floats, ages: Floats, delays: Floats) -> Floats:
        """Each unit's cumulative hazard and hazard rate (2, n, B, D), at `ages` (n, B) plus `delays` (D) or (B, D)."""
        found = np.empty((2, *ages.shape, delays.shape[-1]))
        for kind, part in zip(self.kinds, self._columns, strict=True):
            later = (ages[kind.places].T[..., None] + delays[..., None, :]).reshape(len(rates), -1)
            own = kind.hazards(rates[:, part], later).reshape(2, len(rates), -1, delays.shape[-1])
            found[:, kind.places] = own.swapaxes(1, 2)
        return found

    def reliability(self, cumulative: Floats) -> Floats:
        """The reliability (...) of a new system, from each kind's cumulative hazard (..., kinds)."""
        failing = np.moveaxis(-np.expm1(-cumulative), -1, 0)
        return chance(self.diagram, [failing[k] for k in self.kind_of], of_working=True)

    def times(self, rates: Floats, share: float, discount: float, fineness: float = 1) -> Floats:
        """Ages, even in their logs, from well before failures have a chance of `share` until the system has failed."""
        ladder = self._log_scale + _LADDER
        cumulative = self.hazards(rates, np.exp(ladder))[0]
        early = cumulative.max(axis=0)[:, ~self.on_demand] @ self.counts[~self.on_demand] < 0.1 * share
        early &= discount * np.exp(ladder) < 0.01
        # What each rung adds to the discounted mean life, per unit of log age, under the longest lives.
        left = self.reliability(cumulative.min(axis=0)) * np.exp(
            np.maximum(ladder - self._log_scale - discount * np.exp(ladder), -700)
        )
        first = ladder[max(early.sum() - 1, 0)] - 2
        last = ladder[min(np.flatnonzero(left >= 1e-8 * left.max())[-1] + 1, len(ladder) - 1)]
        step = max(self._step_and_fall[0] / fineness, (last - first) / _MOST_TIMES)
        return np.asarray(np.exp(first + step * np.arange(max(math.ceil((last - first) / step), 8) + 1)))

    @property
    def hazards_fall(self) -> bool:
        """Whether some unit's hazard can fall with its age, as with a shape below 1."""
        return self._step_and_fall[1]

    @cached_property
    def typical_life(self) -> float:
        """About the mean life of a new system, in the middle of the prior sets."""
        rates = self.rates(np.full((1, len(self.owners)), 0.5))
        times = self.times(rates, 1, 0)
        return float(np.trapezoid(self.reliability(self.hazards(rates, times)[0])[0], times))

    @cached_property
    def _step_and_fall(self) -> tuple[float, bool]:
        """A step in the log of the age that resolves every hazard, and whether any falls."""
        steepest, falls = 2.0, False
        for kind in (kind for kind, fixed in zip(self.kinds, self.on_demand, strict=True) if not fixed):
            points = corners(kind)
            own = kind.parameters(points, self.new[np.zeros(len(points), dtype=np.intp)], None)
            ages = np.exp(np.clip(kind.law.outline.log_scale, -300, 300) + np.linspace(-12, 6, 181))
            cumulative, rate = kind.hazards(own, ages[None])
            # `t h / H` is the Weibull shape at that age. Only ages at which units are likely to fail count.
            alive = (cumulative > 1e-3) & (cumulative < 10)
            steepest = max(steepest, (rate * ages / np.maximum(cumulative, 1e-3))[alive].max(initial=0))
            falls |= bool(((rate[:, 1:] < rate[:, :-1] * (1 - 1e-6)) & (cumulative[:, 1:] < 30)).any())
        # Many units of a kind make the system's curve steeper than a unit's.
        return 0.25 / min(steepest * max(1, self.counts.max() / 8) ** 0.4, 50), falls


class _Source(NamedTuple):
    """The elementary events of one pool that each fail `size` units."""

    pool: Pool
    size: int
    law: Law
    names: list[str]


def _sources(system: System, learning: bool) -> tuple[list[_Source], dict[str, tuple[str, ...]]]:
    """The sources, and the units of each common event."""
    sources: dict[tuple[str, str, int], _Source] = {}
    events: dict[str, tuple[str, ...]] = {}
    for pool in pools_of(system.types, known=True):
        law = pool.law(system.state if learning else None)
        with located(f"type '{pool.type}'"):
            laws = {size: replace(law, prior=event) for size, event in law.dependence.events().items()}
        for size, own in laws.items():
            common = common_events(pool.type, pool.components, size) if size > 1 else {}
            events |= common
            # Units whose law is settled have one hazard, even if they are pools of their own.
            key = pool.type, "" if law.posterior.is_precise and law.posterior.is_certain else pool.place, size
            sources.setdefault(key, _Source(pool, size, own, [])).names.extend(common or pool.components)
    return list(sources.values()), events


def _slices(sizes: Sequence[int]) -> list[slice]:
    """Adjacent slices of these sizes."""
    return [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
