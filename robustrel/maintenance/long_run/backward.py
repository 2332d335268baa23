"""Optimal stopping solved backwards in time, for hazards that fall and for inspections.

The value V of going on in a state obeys `-V' = g - r V + Σ hazard * (V after that failure - V)`, with `V = -Δ` once the
system has failed. Where a replacement is allowed, V becomes `max(V, 0)`. At the least g a new system is worth c_p.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.census import log_chances
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import all_states, chunks, criticality, tally
from robustrel.maintenance.long_run.threshold import fixed_ages, price_of_a_start
from robustrel.numerics.distinct import distinct
from robustrel.wording.accuracy import warn_unsettled

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_UNITS = 14
_MOST_PERIODS = 1000
_DENSE = 20_000
_ROUNDS = 60


@dataclass(frozen=True)
class Chain:
    """The working states that can follow the first, with those that have the same future merged."""

    members: Ints
    """A component of each group of alike units."""
    sizes: Floats
    working: Floats
    critical: Floats
    """How many units of each group work, and are critical, in each state: (S, groups)."""
    jumps: "csr_array | Floats"
    """(S, groups * S): the number of a group's units whose failure leads from one state to another."""
    first: int


def chain_of(design: Design, down: Bools, ages: Floats) -> Chain:
    """The chain from one state (n), in which the units have these ages."""
    from scipy.sparse import csr_array

    units = np.flatnonzero(~down)
    members, group_of = distinct(np.column_stack([design.kind_of, ages])[units])
    states = np.ones((len(down), 2 ** len(units)), dtype=bool)
    states[units] = all_states(len(units))
    works, critical = criticality(design.diagram, states)
    alive = np.flatnonzero(works)
    place = np.where(works, np.cumsum(works) - 1, -1)
    after = np.where(states[units][:, alive], -1, place[alive | 1 << np.arange(len(units))[:, None]])
    working = tally(~states[units][:, alive], group_of)
    first, colour = distinct(working)
    count = 0
    while len(first) > count:
        count, leads = len(first), np.append(colour, -1)[after]
        first, colour = distinct(np.vstack([colour, np.sort(leads + (len(alive) + 1) * group_of[:, None], axis=0)]).T)
    unit, state = np.nonzero(after[:, first] >= 0)
    targets = group_of[unit] * count + colour[after[:, first][unit, state]]
    jumps = csr_array((np.ones(len(unit)), (state, targets)), shape=(count, len(members) * count))
    fatal = tally(critical[units][:, alive[first]], group_of)
    matrix = jumps.toarray() if math.prod(jumps.shape) <= _DENSE else jumps
    return Chain(units[members], np.bincount(colour).astype(float), working[first], fatal, matrix, int(colour[0]))


def backward_rates(design: Design, chain: Chain, costs: Costs, rates: Floats, interval: float | None) -> Floats:
    """The least cost rates (B), by Newton's method from those of the best fixed age. `chain` is a new system's."""
    parts = chunks(len(rates), chain.working.size, 2**15)
    return np.concatenate([_least(design, chain, costs, rates[part], interval) for part in parts])


def _least(design: Design, chain: Chain, costs: Costs, rates: Floats, interval: float | None) -> Floats:
    lengths, gains, looks = fine = _steps(design, chain, costs, rates, np.zeros(len(design.order)), interval)
    coarse = lengths[::2] + lengths[1::2], gains[::2] + gains[1::2], looks[1::2]
    start = (design.hazards(rates, np.zeros(1))[0, :, 0] * design.on_demand)[:, design.kind_of[chain.members]]
    counts, price = chain.working[chain.first], price_of_a_start(design, costs, rates)
    chances = (np.exp(log_chances(start, counts - chain.working, counts)) * chain.sizes).T

    def change(best: Floats, steps: tuple[Floats, Floats, Floats]) -> Floats:
        value, life = (_values(chain, costs, best, *steps, watched=not interval) * chances[:, None]).sum(axis=0)
        return np.where(life > 0, (price - value) / np.maximum(life, 1e-300), best)

    best = 1.01 * fixed_ages(design, costs, rates, 1)[1].min(axis=1)
    for _ in range(_ROUNDS):
        best, previous = best + change(best, coarse), best
        if (np.abs(best - previous) < 2e-3 * best).all():
            break
    else:
        warn_unsettled("long-run cost")
    # Richardson's extrapolation, from steps of half the length.
    return np.asarray(best + 4 / 3 * change(best, fine))


def value_of_going_on(
    design: Design,
    chain: Chain,
    costs: Costs,
    rates: Floats,
    ages: Floats,
    best: Floats,
    interval: float | None,
    held: Floats,
) -> Floats:
    """V (B) in the chain's first state, for units of `ages` (n, B), if it is not replaced now.

    Nor is it replaced for the time `held` (B), unless it leaves that state.
    """
    steps = _steps(design, chain, costs, rates, ages, interval, held)
    middles = steps[0].cumsum() - steps[0] / 2
    values = _values(chain, costs, best, *steps, watched=not interval, held=middles[:, None] < held)
    return np.asarray(values[chain.first, 0])


def _steps(
    design: Design,
    chain: Chain,
    costs: Costs,
    rates: Floats,
    ages: Floats,
    interval: float | None,
    stops: Floats | float = 0,
) -> tuple[Floats, Floats, Floats]:
    """Each step's length (T), the hazard that a unit gains in it (T, groups, B), and the inspections that end it.

    Steps come in pairs, and inspections end only the second of a pair. A pair also ends at each of `stops`.
    """
    times = np.union1d(
        np.append(0, stops), design.times(rates, costs.preventive / costs.corrective, costs.discount_rate)
    )
    looks = np.zeros(len(times) - 1)
    if interval:
        planned = interval * np.arange(1, min(math.ceil(times[-1] / interval), _MOST_PERIODS) + 1)
        times = np.union1d(times, planned)
        # Beyond so many periods one step spans several, and all their inspections fall at its end.
        looks = np.where(times[1:] > planned[-1], np.diff(times) / interval, np.isin(times[1:], planned))
    times = np.append(0, np.column_stack([(times[:-1] + times[1:]) / 2, times[1:]]))
    units = np.broadcast_to(ages.reshape(len(ages), -1), (len(ages), len(rates)))
    gains = np.diff(design.of_units(rates, units, times)[0, chain.members])
    return np.diff(times), np.clip(gains, 0, 1e6).transpose(2, 0, 1).copy(), np.outer(looks, [0, 1]).ravel()


def _values(
    chain: Chain,
    costs: Costs,
    best: Floats,
    lengths: Floats,
    gains: Floats,
    looks: Floats,
    *,
    watched: bool,
    held: Bools | None = None,
) -> Floats:
    """V and its slope in g, which is the discounted time left, (S, 2, B). Each step is exponential, of second order.

    In the steps that are `held` (T, B), the first state is not replaced.
    """
    size = len(chain.sizes)
    values = np.zeros((size, 2, len(best)))
    income = np.stack([best, np.ones_like(best)])

    def inflow(gain: Floats, of: Floats) -> Floats:
        return np.asarray(chain.jumps @ (gain[:, None, None] * of).reshape(len(gain) * size, -1)).reshape(of.shape)

    def or_replaced(of: Floats, step: int) -> Floats:
        going = of[:, :1] > 0
        if held is not None:
            going[chain.first] |= held[step]
        return np.asarray(of * going)

    for step in reversed(range(len(lengths))):
        length, gain, look = lengths[step], gains[step], looks[step]
        if look:
            values *= values[:, :1] > 0
            values[:, 0] -= look * (costs.inspection or 0)
        leaving = (chain.working @ gain + (costs.discount_rate * length + 1e-300))[:, None]
        left = -np.expm1(-leaving)
        mean = left / leaving
        base = values - left * values + mean * (length * income)
        base[:, 0] -= costs.extra * mean[:, 0] * (chain.critical @ gain)
        guess = base + mean * inflow(gain, values)
        if watched:
            guess = or_replaced(guess, step)
        values = base + mean * inflow(gain, (values + guess) / 2)
        if watched:
            values = or_replaced(values, step)
    return values
