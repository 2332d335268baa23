"""The least cost rate of a system that is watched all the time, from its counts of critical components.

With `Δ = c_c - c_p` and h the total hazard of the critical components, the rule replaces when `Δ h ≥ g`, and

    c_p + Δ F(0) = ∫ exp(-r t) E[φ(X_t) (g - Δ h(t, X_t))⁺] dt

This is the monotone case of optimal stopping (Aven and Bergman 1986). Rates here include `r c_p`.
"""

import math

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


def price_of_a_start(design: Design, costs: Costs, rates: Floats) -> Floats:
    """`c_p + Δ F(0)`: a new system can fail on demand at once."""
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
    failed, log_counts, starts, critical = census.table
    cumulative, hazard = design.hazards(rates, times)
    step, price = math.log(times[1] / times[0]), price_of_a_start(design, costs, rates)
    rows = np.exp(np.maximum(log_chances(cumulative, failed, design.counts) + log_counts, -300))
    # By class, and per step in log t: the time spent in it, and the cost of the failures from it. (B, T, C)
    spent = np.add.reduceat(rows, starts, axis=2) * (step * times * np.exp(-costs.discount_rate * times))[:, None]
    loss = costs.extra * hazard @ critical.T
    flows = np.stack([spent, spent * loss])
    head = (
        spent[:, 0]
        / step
        * np.stack(
            [np.ones_like(loss[:, 0]), costs.extra * (cumulative[:, 0] * ~design.on_demand) @ critical.T / times[0]]
        )
    )
    if design.hazards_fall:
        loss = np.minimum.accumulate(loss[:, ::-1], axis=1)[:, ::-1]
    # The trapezoid rule with its first Euler-Maclaurin term.
    totals = flows.cumsum(axis=2) - flows / 2 - np.gradient(flows, axis=2, edge_order=2) / 12
    totals += head[:, :, None] - totals[:, :, :1]

    batch, classes = np.arange(len(rates))[:, None], np.arange(len(critical))
    life, cost = totals[:, :, -1].sum(axis=-1)
    best = (price + cost) / life
    for _ in range(_ROUNDS):
        # Newton's method on the integral: each round prices the rule of the last round's g.
        passed = (loss < best[:, None, None]).sum(axis=1)
        node = np.clip(passed, 1, len(times) - 1)
        before, after = (np.log(loss[batch, at, classes] + 1e-300) for at in (node - 1, node))
        share = np.clip((np.log(best)[:, None] - before) / np.maximum(after - before, 1e-12), 0, 1)
        start, end = totals[:, batch, node - 1, classes], totals[:, batch, node, classes]
        slopes = flows[:, batch, node - 1, classes] * (1 - share) - flows[:, batch, node, classes] * share
        until = start + share * (share * (3 - 2 * share) * (end - start) + (1 - share) * slopes)
        life, cost = (until * (passed > 0)).sum(axis=-1)
        previous, best = best, (price + cost) / life
        if (np.abs(previous - best) < 1e-4 * best).all():
            break
    else:
        warn_unsettled("long-run cost")
    limit = np.full(len(rates), math.inf)
    if not design.hazards_fall:
        return np.stack([best, limit])
    for _ in range(_AGE_ROUNDS):
        life, cost = _running(flows, head, loss < best[:, None, None])
        ratios = (price[:, None] + cost) / np.maximum(life, 1e-300)
        better = ratios.min(axis=1) < np.minimum(best, ratios[:, -1] * (1 - 1e-6))
        if not better.any():
            break
        best, limit = np.where(better, ratios.min(axis=1), best), np.where(better, times[ratios.argmin(axis=1)], limit)
    else:
        warn_unsettled("age limit")
    return np.stack([best, limit])


def _running(flows: Floats, head: Floats, going: Bools) -> Floats:
    """The time and the cost (2, B, T) up to each age, in the classes in which the rule is still `going`."""
    own = (flows * going).sum(axis=-1)
    return np.asarray(own.cumsum(axis=-1) - (own + own[..., :1]) / 2 + (head * going[:, 0]).sum(axis=-1)[..., None])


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
