"""Bounds on the chance of an outage by a given time, in a repaired system, which rest on no simulation.

It is enclosed by quantities that can be computed: the same system with no repair, or with repaired units that never
fail, and the unavailability and the expected number of outages. The tightest of those are kept.
"""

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
from robustrel.system.evaluation.reliability import ReliabilityBand, reliability_band, with_failure_bounds
from robustrel.system.model.pools import Types, pools_of, working_units
from robustrel.system.model.state import State
from robustrel.system.model.tied import without_closed_form
from robustrel.system.model.types import ComponentType, has_detected_beta, shares_standby


def within_enclosure(band: ReliabilityBand, structure: Structure, types: Types, state: State) -> ReliabilityBand:
    """A simulated band, cut back to the `enclosure` where its margins pass that."""
    if any(shares_standby(each) or has_detected_beta(each) for each in types.values()):
        # These have no counterpart without repair that is sure to be worse.
        return band
    unrepaired = IndependentForecast(
        structure.given(state.down), working_units(pools_of(types, known=True), state, learning=True), state
    )
    outer = enclosure(reliability_band(unrepaired, band.times, ""), structure, types, state)
    least, most = np.clip([band.failure_lower, band.failure_upper], outer.failure_lower, outer.failure_upper)
    return with_failure_bounds(band, least, most)


def enclosure(unrepaired: ReliabilityBand, structure: Structure, types: Types, state: State) -> ReliabilityBand:
    """Enclose the chance of an outage, given the band that leaves out each repair that has no closed form.

    Repair only helps, and can do no more than units that never fail. The chance is also at most that of being down now
    plus the expected number of outages, and at least that of being down at any one time.
    """
    loose = {name: types[name] for name in without_closed_form(types, state)}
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
    return replace(with_failure_bounds(unrepaired, np.minimum(least, most), most), lower_priors={}, upper_priors={})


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
