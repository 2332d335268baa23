"""Figures that move with a module's hazard of an outage as its rates change, and cost only a pass through its diagram.

With many rates, the log hazard is the log of a sum over cut sets, which no polynomial of few terms can follow. These
figures have that form already, so a surface need only correct them. They take each unit as down independently.
"""

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.numerics.exposure import CERTAIN, hazard_of
from robustrel.structure import evaluator
from robustrel.system.evaluation.general.module import EventRates, Module, Points
from robustrel.system.evaluation.general.paths import Mechanics

_NUDGE = 1e-3  # of the shortest time down
_LOST_BY_THEN = 0.02, 0.4  # the hazards of a typical failure that stays, at the ages when the rate is taken
_FLOOR = 1e-300


class Proxies:
    """Those of a module. Their spans of time are chosen to suit some `typical` points."""

    def __init__(self, module: Module, typical: Points) -> None:
        self._module, mechanics = module, Mechanics(module, EventRates(module, typical))
        self._evaluator = evaluator(module.structure, tuple(((unit,),) for unit in module.units), "diagram")
        lives, times_down = np.median(mechanics.lives, axis=0), np.median(mechanics.mean_time_down, axis=0)
        shortest_life = min(float(lives.min()), 1 / _FLOOR)
        staying = lives[mechanics.is_permanent & np.isfinite(lives)]
        self._ages = [share * float(np.median(staying)) for share in _LOST_BY_THEN] if len(staying) else [shortest_life]
        self._instant = _NUDGE * float(times_down[times_down > 0].min(initial=self._ages[0]))

    def __call__(self, points: Points, times: Floats) -> Floats:
        """The logs (proxies, P, 1): of the rate of outages at each age, and of the chance of one in the first instant.

        They are the same at all `times`.
        """
        mechanics = Mechanics(self._module, EventRates(self._module, points))
        rates, strikes = 1 / np.maximum(mechanics.lives, _FLOOR), self._module.strikes.astype(float)
        at_once = self._instant * rates @ strikes
        found = []
        for age in reversed(self._ages):
            usual = (rates * np.minimum(mechanics.mean_time_down, age) + mechanics.rates.before_now) @ strikes
            found.append(self._hazard_of_being_down(usual + at_once) - self._hazard_of_being_down(usual))
        found.append(self._hazard_of_being_down(at_once + mechanics.rates.before_now @ strikes))
        return np.log(np.maximum(found, _FLOOR))[..., None]

    def _hazard_of_being_down(self, of_units: Floats) -> Floats:
        """That of the module (P), from those of its units (P, units)."""
        gains = np.expm1(-np.minimum(of_units.T, CERTAIN))
        works, fails = self._evaluator.evaluate([np.array([-each, 1 + each]) for each in gains])
        return hazard_of(fails, works)
