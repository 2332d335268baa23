"""The downtime of a system whose types are tied together by records.

Such a system has no repair, so it is down from its first failure on. Its unavailability is its failure probability, and
the frequency of outages is the slope of that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import Box
from robustrel.laws.outline import TimeScales
from robustrel.laws.priors import Priors
from robustrel.numerics.objective import Objective
from robustrel.system.evaluation.downtime.forecast import DownForecast
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.route import Editor
from robustrel.system.model.pools import WorkingUnits

_STEP = 1e-4  # of a time, on either side of it, over which the slope is taken


@dataclass(frozen=True, kw_only=True)
class _TiedDownForecast(DownForecast):
    """Takes its curves from `source`, the forecast of the first failure."""

    source: Forecast

    is_tied_by_records = True
    route = None

    @cached_property
    def _life(self) -> Forecast:
        """The source, with whatever has been replaced in this forecast since."""
        return replace(self.source, structure=self.structure, working=self.working)

    @cached_property
    def rhythm(self) -> TimeScales:
        # A tied pool is listed even if it has no units here.
        return DownForecast(self.structure, [units for units in self.working if units.groups], self.state).rhythm

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        return self._life.evaluate(priors, now, delays, edit)

    def search_box(self, units: WorkingUnits, free: bool) -> Box:
        return self._life.search_box(units, free)

    def quick_objective(
        self, query: Query, rows: Ints, boxes: Sequence[Box], searched: Sequence[int], priors: Sequence[Priors]
    ) -> Objective | None:
        return self._life.quick_objective(query, rows, boxes, searched, priors)

    def down_and_falling(self, priors: Sequence[Priors], times: Floats, edit: Editor | None = None) -> Floats:
        around = np.outer([1 - _STEP, 1, 1 + _STEP], times)
        works, fails = self.curves(priors, around.reshape(1, -1), edit).reshape(2, -1, *around.shape).swapaxes(1, 2)
        # The difference is taken on the side that keeps more digits.
        rise = np.where(fails[1] < 0.5, fails[2] - fails[0], works[0] - works[2])
        return np.array([fails[1], np.maximum(rise, 0) / np.maximum(2 * _STEP * times, 1e-300)])

    def without_each(self, priors: Sequence[Priors], times: Floats) -> tuple[Floats, dict[str, Floats]]:
        members: dict[str, set[str]] = {}
        for pool in self.pools:
            if pool.components:
                members.setdefault(pool.type, set()).update(pool.components)

        def down(edit: Editor | None) -> Floats:
            return np.ravel(self.curves(priors, times[None], edit)[1])

        return down(None), {name: down(partial(_never_failing, units)) for name, units in members.items()}


def _never_failing(sound: set[str], groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
    """An `Editor` that lets the pools of the units `sound` survive in full, which is their last outcome."""
    if sound.isdisjoint(unit for group in groups for unit in group):
        return law
    certain = np.zeros(law.shape)
    certain[-1] = 1
    return certain


def tied_down_forecast(life: Forecast) -> DownForecast:
    """From the forecast of the first failure of a new system that is never repaired."""
    return _TiedDownForecast(life.structure, life.working, life.state, life.pools, source=life)
