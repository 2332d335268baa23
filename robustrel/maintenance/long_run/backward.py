"""Optimal stopping solved backwards in time, for hazards that fall and for inspections.

The value V of going on in a state obeys `-V' = g - r V + Σ hazard * (V after that failure - V)`, with `V = -Δ` once the
system has failed. Where a replacement is allowed, V becomes `max(V, 0)`. At the least g a new system is worth c_p.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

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
"""The most components that are solved backwards, since every one of their 2^n states is visited."""
_MOST_PERIODS = 1000
_DENSE = 20_000  # entries up to which a dense matrix of jumps is faster than a sparse one
_ROUNDS = 60
_TOLERANCE = 2e-3  # on g, relatively; a last Newton step on finer steps follows


class _Steps(NamedTuple):
    """The time steps from now until the system has all but surely failed."""

    lengths: Floats
    gains: Floats
    """The cumulative hazard that a unit gains in each step (T, groups, B)."""
    inspections: Floats
    """How many inspections fall at the end of each step."""


@dataclass(frozen=True)
class Chain:
    """The working states that can follow the first, with those that have the same future merged."""

    members: Ints
    """A component of each group of alike units."""
    sizes: Floats
    """How many states each merged one stands for."""
    working: Floats
    critical: Floats
    """How many units of each group work, and are critical, in each state: (S, groups)."""
    jumps: "csr_array | Floats"
    """(S, groups * S): the number of a group's units whose failure leads from one state to another."""
    first: int
    """The state that the chain starts from."""


def chain_of(design: Design, down: Bools, ages: Floats) -> Chain:
    """The chain that starts with the components `down` (n) failed, and the units at these `ages` (n)."""
    from scipy.sparse import csr_array

    units = np.flatnonzero(~down)
    members, group_of = distinct(np.column_stack([design.kind_of, ages])[units])
    states = np.ones((len(down), 2 ** len(units)), dtype=bool)
    states[units] = all_states(len(units))
    works, critical = criticality(design.diagram, states)
    alive = np.flatnonzero(works)
    number = np.where(works, np.cumsum(works) - 1, -1)
    # The working state (units, alive) that each unit's failure leads to; -1 if it is down already, or is critical.
    after = np.where(states[units][:, alive], -1, number[alive | 1 << np.arange(len(units))[:, None]])
    working = tally(~states[units][:, alive], group_of)
    kept, merged_into = _same_futures(working, after, group_of)
    count = len(kept)
    unit, state = np.nonzero(after[:, kept] >= 0)
    targets = group_of[unit] * count + merged_into[after[:, kept][unit, state]]
    jumps = csr_array((np.ones(len(unit)), (state, targets)), shape=(count, len(members) * count))
    return Chain(
        members=units[members],
        sizes=np.bincount(merged_into).astype(float),
        working=working[kept],
        critical=tally(critical[units][:, alive[kept]], group_of),
        jumps=jumps.toarray() if math.prod(jumps.shape) <= _DENSE else jumps,
        first=int(merged_into[0]),
    )


def _same_futures(working: Floats, after: Ints, group_of: Ints) -> tuple[Ints, Ints]:
    """One state of each set that has the same future, and each state's set, by partition refinement.

    States start in one set if they have as many `working` units of each group. A set is then split wherever the
    failures of a group lead its states to different sets, until none is split.
    """
    kept, set_of = distinct(working)
    count = 0
    while len(kept) > count:
        count, leads_to = len(kept), np.append(set_of, -1)[after]
        # The offset keeps the groups apart in the sort, so that only the order within a group is forgotten.
        by_group = np.sort(leads_to + (len(working) + 1) * group_of[:, None], axis=0)
        kept, set_of = distinct(np.vstack([set_of, by_group]).T)
    return kept, set_of


def backward_rates(design: Design, chain: Chain, costs: Costs, rates: Floats, interval: float | None) -> Floats:
    """The least cost rates (B), by Newton's method from those of the best fixed age. `chain` is a new system's."""
    parts = chunks(len(rates), chain.working.size, 2**15)
    return np.concatenate([_least(design, chain, costs, rates[part], interval) for part in parts])


def _least(design: Design, chain: Chain, costs: Costs, rates: Floats, interval: float | None) -> Floats:
    """The g (B) at which the value of a new system equals the price of starting a cycle."""
    fine = _steps(design, chain, costs, rates, np.zeros(len(design.order)), interval)
    coarse = _Steps(fine.lengths[::2] + fine.lengths[1::2], fine.gains[::2] + fine.gains[1::2], fine.inspections[1::2])
    # Units that fail on demand may be down from the start, so a new system has a chance (S, B) of each state.
    at_start = (design.hazards(rates, np.zeros(1))[0, :, 0] * design.on_demand)[:, design.kind_of[chain.members]]
    counts, price = chain.working[chain.first], price_of_a_start(design, costs, rates)
    chances = (np.exp(log_chances(at_start, counts - chain.working, counts)) * chain.sizes).T

    def newton_step(best: Floats, steps: _Steps) -> Floats:
        value, life = (_values(chain, costs, best, steps, watched=not interval) * chances[:, None]).sum(axis=0)
        return np.where(life > 0, (price - value) / np.maximum(life, 1e-300), best)

    best = 1.01 * fixed_ages(design, costs, rates, 1)[1].min(axis=1)
    for _ in range(_ROUNDS):
        best, previous = best + newton_step(best, coarse), best
        if (np.abs(best - previous) < _TOLERANCE * best).all():
            break
    else:
        warn_unsettled("long-run cost")
    # Richardson's extrapolation, from steps of half the length.
    return np.asarray(best + 4 / 3 * newton_step(best, fine))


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
    middles = steps.lengths.cumsum() - steps.lengths / 2
    values = _values(chain, costs, best, steps, watched=not interval, held=middles[:, None] < held)
    return np.asarray(values[chain.first, 0])


def _steps(
    design: Design,
    chain: Chain,
    costs: Costs,
    rates: Floats,
    ages: Floats,
    interval: float | None,
    stops: Floats | float = 0,
) -> _Steps:
    """The steps for units that now have these `ages`, (n) or (n, B).

    Steps come in pairs that can be joined into one, so inspections end only the second of a pair. A pair also ends at
    each of the delays `stops`.
    """
    times = np.union1d(
        np.append(0, stops), design.times(rates, costs.preventive / costs.corrective, costs.discount_rate)
    )
    inspections = np.zeros(len(times) - 1)
    if interval:
        planned = interval * np.arange(1, min(math.ceil(times[-1] / interval), _MOST_PERIODS) + 1)
        times = np.union1d(times, planned)
        # Beyond so many periods one step spans several, and all their inspections fall at its end.
        inspections = np.where(times[1:] > planned[-1], np.diff(times) / interval, np.isin(times[1:], planned))
    times = np.append(0, np.column_stack([(times[:-1] + times[1:]) / 2, times[1:]]))
    units = np.broadcast_to(ages.reshape(len(ages), -1), (len(ages), len(rates)))
    gains = np.diff(design.of_units(rates, units, times)[0, chain.members])
    return _Steps(
        np.diff(times), np.clip(gains, 0, 1e6).transpose(2, 0, 1).copy(), np.outer(inspections, [0, 1]).ravel()
    )


def _values(
    chain: Chain, costs: Costs, best: Floats, steps: _Steps, *, watched: bool, held: Bools | None = None
) -> Floats:
    """V and its slope in g, which is the discounted time left, (S, 2, B), for the cost rates g in `best`.

    Over a step, leaving a state is solved exactly, as an exponential decay. The value of the states that failures lead
    to is the mean of that at the step's end and a first guess at its start, which makes the error of second order.

    A `watched` system can be replaced at every step, and any other only at inspections. In the steps that are `held`
    (T, B), the first state is not replaced.
    """
    size = len(chain.sizes)
    values = np.zeros((size, 2, len(best)))
    income = np.stack([best, np.ones_like(best)])

    def after_failures(gain: Floats, later: Floats) -> Floats:
        """`Σ gain * (value after that failure)`, over the failures that leave the system working."""
        weighted = (gain[:, None, None] * later).reshape(len(gain) * size, -1)
        return np.asarray(chain.jumps @ weighted).reshape(later.shape)

    def or_replaced(going_on: Floats, step: int) -> Floats:
        is_kept = going_on[:, :1] > 0
        if held is not None:
            is_kept[chain.first] |= held[step]
        return np.asarray(going_on * is_kept)

    for step in reversed(range(len(steps.lengths))):
        length, gain, inspections = steps.lengths[step], steps.gains[step], steps.inspections[step]
        if inspections:
            values *= values[:, :1] > 0
            values[:, 0] -= inspections * (costs.inspection or 0)
        decay = (chain.working @ gain + (costs.discount_rate * length + 1e-300))[:, None]
        lost = -np.expm1(-decay)
        stay = lost / decay  # the share of the step that is spent in the state, discounted
        base = values - lost * values + stay * (length * income)
        base[:, 0] -= costs.extra * stay[:, 0] * (chain.critical @ gain)
        guess = base + stay * after_failures(gain, values)
        if watched:
            guess = or_replaced(guess, step)
        values = base + stay * after_failures(gain, (values + guess) / 2)
        if watched:
            values = or_replaced(values, step)
    return values
