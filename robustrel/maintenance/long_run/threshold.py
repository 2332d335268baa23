"""The least long-run cost rate of a system that is watched all the time, and the cost rates of fixed ages.

With `Δ = c_c - c_p` and h the total hazard of the critical components, running on costs `Δ h` per unit of time. The
best rule replaces once that reaches a threshold g, which is also its long-run cost rate. So g solves

    c_p + Δ F(0) = ∫ exp(-r t) E[φ(X_t) (g - Δ h(t, X_t))⁺] dt

where X_t is the state at age t, and φ is 1 if the system works in it. This is the monotone case of optimal stopping
(Aven and Bergman 1986). Rates here include `r c_p`.

States with the same number of critical units of each kind have the same h, and form a *class*. The rule leaves each
class at one age. For a trial g, the time and the cost of a cycle are therefore sums over the classes of integrals up to
those ages, and their ratio is the next g.
"""

import math
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.census import Census, log_chances
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import chunks
from robustrel.wording.accuracy import warn_unsettled

NO_GAIN = 1e-5
"""A share of the cost of running to failure that is not worth a planned replacement."""
_ROUNDS = 60
_AGE_ROUNDS = 8
_TOLERANCE = 1e-4  # on g, relatively
_LEAST_AGE_GAIN = 1e-6  # a smaller share of the cost rate is no reason for an age limit


class _Cycle(NamedTuple):
    """A cycle that is never cut short, by age and class. An axis of 2 holds the time spent and the cost of failures.

    Both are discounted, and weighted by the chance of being in the class.
    """

    flows: Floats
    """What accrues per step of the ages (2, B, T, C)."""
    head: Floats
    """What has accrued before the first age (2, B, C)."""
    loss: Floats
    """`Δ h` (B, T, C). If hazards can fall, it is the least value from that age on."""


def price_of_a_start(design: Design, costs: Costs, rates: Floats) -> Floats:
    """What each cycle costs at its start (B): `c_p + Δ F(0)`, since a new system can fail on demand at once."""
    if not design.on_demand.any():
        return np.full(len(rates), costs.preventive)
    works = design.reliability(design.hazards(rates, np.zeros(1))[0, :, 0] * design.on_demand)
    return costs.preventive + costs.extra * (1 - works)


def threshold_rates(design: Design, census: Census, costs: Costs, rates: Floats) -> Floats:
    """The rule's cost rate, and an age at which to replace in any state, (2, B).

    If hazards can fall, the rule waits until `Δ h` will stay above g. It then never takes its word back, so the
    integral is its real cost, and the age makes it no dearer than any fixed age. Otherwise the age is infinite.
    """
    times = design.times(rates, costs.preventive / costs.corrective, costs.discount_rate)
    parts = chunks(len(rates), len(times) * len(census.table[0]), 2**18)
    return np.concatenate([_solved(design, census, costs, rates[part], times) for part in parts], axis=1)


def _solved(design: Design, census: Census, costs: Costs, rates: Floats, times: Floats) -> Floats:
    """g and the age limit (2, B), for a batch that is small enough to tabulate at `times`, which are even in log t."""
    cycle, price = _tabulated(design, census, costs, rates, times), price_of_a_start(design, costs, rates)
    best = _best_threshold(cycle, price)
    if design.hazards_fall:
        return _with_age_limit(cycle, price, best, times)
    return np.stack([best, np.full(len(rates), math.inf)])


def _tabulated(design: Design, census: Census, costs: Costs, rates: Floats, times: Floats) -> _Cycle:
    """The time and the cost that accrue in each class at each of `times`, if the system runs to failure."""
    failed, log_counts, class_starts, critical = census.table
    cumulative, hazard = design.hazards(rates, times)
    log_step = math.log(times[1] / times[0])
    chances = np.exp(np.maximum(log_chances(cumulative, failed, design.counts) + log_counts, -300))
    discounted_dt = log_step * times * np.exp(-costs.discount_rate * times)
    spent = np.add.reduceat(chances, class_starts, axis=2) * discounted_dt[:, None]
    loss = costs.extra * hazard @ critical.T
    flows = np.stack([spent, spent * loss])
    # Before the first age the chances hardly change. The hazard may be infinite at zero, so its mean is used.
    early_loss = costs.extra * (cumulative[:, 0] * ~design.on_demand) @ critical.T / times[0]
    head = spent[:, 0] / log_step * np.stack([np.ones_like(early_loss), early_loss])
    if design.hazards_fall:
        loss = np.minimum.accumulate(loss[:, ::-1], axis=1)[:, ::-1]
    return _Cycle(flows, head, loss)


def _best_threshold(cycle: _Cycle, price: Floats) -> Floats:
    """The fixed point (B) of `g = (price + cost) / time`, where a cycle ends once `Δ h ≥ g`.

    Pricing the rule of the last round's g is Newton's method on the module's equation. It starts from running to
    failure.
    """
    flows = cycle.flows
    # Running integrals, by the trapezoid rule with its first Euler-Maclaurin term.
    totals = flows.cumsum(axis=2) - flows / 2 - np.gradient(flows, axis=2, edge_order=2) / 12
    totals += cycle.head[:, :, None] - totals[:, :, :1]
    life, cost = totals[:, :, -1].sum(axis=-1)
    best = (price + cost) / life
    for _ in range(_ROUNDS):
        life, cost = _until_threshold(cycle, totals, best)
        previous, best = best, (price + cost) / life
        if (np.abs(previous - best) < _TOLERANCE * best).all():
            break
    else:
        warn_unsettled("long-run cost")
    return np.asarray(best)


def _until_threshold(cycle: _Cycle, totals: Floats, threshold: Floats) -> Floats:
    """The time and the cost (2, B) of a cycle: the sum of each class's `totals` where its loss meets `threshold`."""
    flows, _, loss = cycle
    batch, classes = np.arange(len(loss))[:, None], np.arange(loss.shape[2])
    ages_below = (loss < threshold[:, None, None]).sum(axis=1)
    node = np.clip(ages_below, 1, loss.shape[1] - 1)
    # The crossing lies a `share` of the way from the node before. A Weibull hazard is a straight line in the logs.
    before, after = (np.log(loss[batch, at, classes] + 1e-300) for at in (node - 1, node))
    share = np.clip((np.log(threshold)[:, None] - before) / np.maximum(after - before, 1e-12), 0, 1)
    # Cubic Hermite interpolation of the totals, whose slopes are the flows.
    start, end = totals[:, batch, node - 1, classes], totals[:, batch, node, classes]
    slopes = flows[:, batch, node - 1, classes] * (1 - share) - flows[:, batch, node, classes] * share
    until = start + share * (share * (3 - 2 * share) * (end - start) + (1 - share) * slopes)
    return np.asarray((until * (ages_below > 0)).sum(axis=-1))


def _with_age_limit(cycle: _Cycle, price: Floats, best: Floats, times: Floats) -> Floats:
    """g and the age limit (2, B), if the rule may also replace at one of `times` whatever the state.

    A better age lowers g, which moves the threshold, so the two alternate. The age is infinite if none helps.
    """
    limit = np.full(len(best), math.inf)
    for _ in range(_AGE_ROUNDS):
        life, cost = _until_each_age(cycle, cycle.loss < best[:, None, None])
        by_age = (price[:, None] + cost) / np.maximum(life, 1e-300)
        better = by_age.min(axis=1) < np.minimum(best, by_age[:, -1] * (1 - _LEAST_AGE_GAIN))
        if not better.any():
            break
        best, limit = np.where(better, by_age.min(axis=1), best), np.where(better, times[by_age.argmin(axis=1)], limit)
    else:
        warn_unsettled("age limit")
    return np.stack([best, limit])


def _until_each_age(cycle: _Cycle, going: Bools) -> Floats:
    """The time and the cost (2, B, T) up to each age, in the classes in which the rule is still `going` (B, T, C)."""
    flow, head = (cycle.flows * going).sum(axis=-1), (cycle.head * going[:, 0]).sum(axis=-1)
    return np.asarray(flow.cumsum(axis=-1) - (flow + flow[..., :1]) / 2 + head[..., None])


def fixed_ages(design: Design, costs: Costs, rates: Floats, fineness: float = 8) -> tuple[Floats, Floats]:
    """Ages (T), and the cost rate (B, T) of always replacing at each. The last is running to failure.

    `(c_p + Δ F) / ∫ R`, with both discounted: Barlow and Hunter (1960), and Fox (1966).
    """
    discount = costs.discount_rate
    times = design.times(rates, costs.preventive / costs.corrective, discount, fineness)
    parts = chunks(len(rates), len(times) * len(design.diagram))
    works = np.concatenate([design.reliability(design.hazards(rates[part], times)[0]) for part in parts])
    works *= np.exp(-discount * times)
    flow = works * times * math.log(times[1] / times[0])
    life = flow.cumsum(axis=1) - (flow + flow[:, :1]) / 2 + works[:, :1] * times[0]
    return times, (costs.preventive + costs.extra * np.maximum(1 - works - discount * life, 0)) / life


def best_fixed_ages(times: Floats, cost_rates: Floats) -> Floats:
    """From what `fixed_ages` gives: the best age, infinite if none beats running to failure, and its rate, (2, B)."""
    # The lowest point of the parabola through the three lowest rates.
    node = np.clip(cost_rates.argmin(axis=1), 1, len(times) - 2)
    before, at, after = np.take_along_axis(cost_rates, node[:, None] + [-1, 0, 1], axis=1).T
    shift = np.clip((before - after) / np.maximum(2 * (before - 2 * at + after), 1e-300), -1, 1)
    best = times[node] * (times[1] / times[0]) ** shift, at - (before - after) * shift / 4
    never = np.full(len(at), math.inf), cost_rates[:, -1]
    return np.where(cost_rates.min(axis=1) < cost_rates[:, -1] * (1 - NO_GAIN), best, never)
