"""Bounds on the chance of an outage by a given time, in a repaired system for which it has no closed form.

It is enclosed by quantities that can be computed: the same system with no repair, or with repaired units that never
fail, and the unavailability and the expected number of outages. The tightest of those are kept.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.laws.known.opinions import ConstantProbability
from robustrel.structure import Structure
from robustrel.system.evaluation.downtime.averages import extreme_integrals
from robustrel.system.evaluation.downtime.band import JUST_BEFORE, down_band
from robustrel.system.evaluation.downtime.forecast import DownForecast, down_forecast
from robustrel.system.evaluation.forecast import IndependentForecast
from robustrel.system.evaluation.reliability import ReliabilityBand, reliability_band
from robustrel.system.model.pools import Types, pools_of, working_units
from robustrel.system.model.state import State
from robustrel.system.model.types import ComponentType


def bracketed(
    unrepaired: ReliabilityBand, structure: Structure, types: Types, state: State, inexact: Sequence[str]
) -> ReliabilityBand:
    """Enclose the chance of an outage, given the band that leaves out the repair of the `inexact` types.

    Repair only helps, and can do no more than units that never fail. The chance is also at most that of being down now
    plus the expected number of outages, and at least that of being down at any one time.
    """
    loose = {name: types[name] for name in inexact}
    times, units = unrepaired.times, {unit for each in loose.values() for unit in each.components}
    sound = {**types, **{name: ComponentType(t.components, ConstantProbability(0)) for name, t in loose.items()}}
    rest = state.of([name for name in {**state.failed, **state.replaced} if name not in units])
    forecast = IndependentForecast(
        structure.given(rest.down), working_units(pools_of(sound, known=True), rest, True), rest
    )
    least, most = reliability_band(forecast, times, "").failure_lower, unrepaired.failure_upper
    if not state.now and any(each.repair and each.repair.initially_failed for each in loose.values()):
        most = np.ones(len(times))
    # Where availability is refused, as for too many tests, the other bounds still hold.
    with suppress(InputError):
        down, outages = _from_availability(down_forecast(structure, types, state), times - state.now)
        most = np.minimum(most, outages)
        # That forecast lets an unseen common event fail even the units that went in after it, which is pessimistic.
        if not any(pool.was_partly_replaced(state) for pool in pools_of(types, known=True)):
            least = np.maximum(least, down)
    least = np.minimum(least, most)
    bounds = {"lower": 1 - most, "upper": 1 - least, "failure_lower": least, "failure_upper": most}
    return replace(unrepaired, lower_priors={}, upper_priors={}, is_exact=False, **bounds)  # type: ignore[arg-type]


def _from_availability(forecast: DownForecast, delays: Floats) -> tuple[Floats, Floats]:
    """A lower and an upper bound on the chance of an outage within each delay."""
    ends = np.unique([0, *delays])
    peaks = [(ends - schedule.since(ends)) * JUST_BEFORE for schedule in forecast.rhythm.tests]
    moments = np.unique(np.concatenate([ends, *peaks]))
    least_down, most_down = down_band(forecast, moments)
    outages = np.zeros(len(ends))
    if len(ends) > 1:
        outages[1:] = np.diagonal(extreme_integrals(forecast, ends[1:], [(True, [0])])[0][1])
    lower = np.maximum.accumulate(least_down)[np.searchsorted(moments, delays)]
    return lower, most_down[0] + outages[np.searchsorted(ends, delays)]
