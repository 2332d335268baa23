"""What one more period of running gains, and from that the least cost rate under periodic inspection.

At the cost rate g, a period gains `g ∫ R - Δ F - c_i R`: the time that it yields, less the extra cost of a failure in
it and the inspection at its end. All are discounted, and R and F count from the state at its start. The best rule runs
the first period of a cycle, and each later one whose gain is positive.
"""

import functools
import math

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.census import Census, log_chances
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import chance, chunks, tally
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.threshold import price_of_a_start

_BLOCKS = 100  # the most periods of a life that are priced
_AT_ONCE = 400  # pairs of a period and a state that are priced in one batch
_MOST_NODES = 32
# In lives of the system: the longest period that one Gauss rule resolves, and the longest that is taken at all.
_LONG = 4
_LONGEST = 1e6
_PANEL_NODES = 8


def rule_over(design: Design, discount: float, length: float, pace: float = 0) -> tuple[Floats, Floats]:
    """Nodes and weights for integrals over a period, in which something happens at the rate `pace` or the system's."""
    life = 1 / max(1 / design.typical_life, discount / _LONG, pace)
    if length <= _LONG * life:
        edges = np.array([0, length])
        count = _MOST_NODES // 2 if design.hazards_fall else min(3 + int(24 * length / life), _MOST_NODES)
    else:
        # Nearly all happens early in so long a period, where one rule would have no node.
        panels = math.ceil(2 * math.log2(64 * length / life))
        edges, count = np.append(0, np.geomspace(life / 64, length, panels + 1)), _PANEL_NODES
    nodes, weights = _gauss(count)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


_gauss = functools.cache(np.polynomial.legendre.leggauss)


def check_period(design: Design, length: float, name: str) -> None:
    """Refuse a period so long that rounding would swamp the little of it that a system lives."""
    if length > _LONGEST * design.typical_life:
        raise InputError(
            f"{name} = {length:g} is over a million times the system's mean life, which is about "
            f"{design.typical_life:.2g}; check its unit"
        )


def _least_ratio(price: float, life: Floats, cost: Floats, forced: Bools) -> float:
    """The least `(price + Σ cost) / Σ life` over the choices of terms that take all those `forced`."""
    best, going = math.inf, np.ones(len(life), dtype=bool)
    while (rate := (price + cost[going].sum()) / life[going].sum()) < best:
        best, going = rate, forced | (rate * life > cost)
    return best


class OnePeriod:
    """A period of some `length`, which ends in an inspection if it is `inspected`."""

    def __init__(self, design: Design, costs: Costs, length: float, *, inspected: bool) -> None:
        self._design, self._costs, self.length = design, costs, length
        self._fee = (costs.inspection or 0) * inspected
        nodes, self._weights = rule_over(design, costs.discount_rate, length)
        self._delays = np.concatenate([[0], nodes, [length]])

    def ahead(self, rates: Floats, cases: Cases, delays: Floats, shares: Floats | None = None) -> Floats:
        """The time that the period yields and what it costs, (2, B), if it starts after `delays`.

        With `shares` (B), each case has only that much of a period.
        """
        design, found = self._design, np.empty((2, len(rates)))
        for part in chunks(len(rates), len(self._delays) * (len(design.diagram) + len(design.order)), 2**18):
            share = 1.0 if shares is None else shares[part, None]
            cumulative = design.of_units(rates[part], cases.ages[:, part] + delays[part], share * self._delays)[0]
            found[:, part] = self._priced(cumulative, cases.down[:, part], share)
        return found

    def rates(self, census: Census, rates: Floats) -> Floats:
        """The least cost rates (B) under inspection, if no hazard falls and `c_i ≤ Δ`.

        The first period's gain and the expected positive parts of the later ones add up to c_p.
        """
        return np.array([self._rate(census, own) for own in rates[:, None]])

    def _rate(self, census: Census, rates: Floats) -> float:
        """The least cost rate under one prior.

        Each pair of a period and a state at its start is a term that the rule runs or not. They are priced in order of
        time, so that a state can be dropped as soon as it has stopped paying.
        """
        design = self._design
        cumulative, weights = self._periods_of_a_life(census, rates)
        pending, units = weights > 1e-8 * weights.max(), cumulative.transpose(2, 0, 1)[design.kind_of]
        price, best = float(price_of_a_start(design, self._costs, rates)[0]), math.inf
        terms, is_first = np.empty((2, 0)), np.empty(0, dtype=bool)
        while pending.any():
            period, state = (each[:_AT_ONCE] for each in np.nonzero(pending))
            parts = chunks(len(period), len(self._delays) * len(design.diagram))
            own = np.concatenate([self._priced(units[:, period[p]], census.down[:, state[p]]) for p in parts], axis=1)
            terms, is_first = np.hstack([terms, own * weights[period, state]]), np.append(is_first, period == 0)
            pending[period, state] = False
            if not pending[0].any():
                best = _least_ratio(price, terms[0], terms[1], is_first)
                # Later periods only lower the rate and raise the risk, so a state that does not pay now never will.
                life, cost = own
                pending[:, state[best * life <= cost]] = False
        return best

    def _periods_of_a_life(self, census: Census, rates: Floats) -> tuple[Floats, Floats]:
        """The cumulative hazards (periods, delays, kinds), and the discounted chances (periods, S) of each start."""
        design, discount = self._design, self._costs.discount_rate
        times = design.times(rates, 1, discount)
        last = times[(design.reliability(design.hazards(rates, times)[0])[0] > 1e-7).sum() - 1] / self.length
        # Of very many periods, the middle one of each block stands for the block.
        blocks = np.linspace(0, 1, (_BLOCKS if census.parts is None else _BLOCKS // 3) + 1)
        edges = np.union1d(np.round((max(last, 1) + 1) * blocks**2), [1])
        starts = self.length * (edges[:-1] + edges[1:] - 1) / 2
        cumulative = design.hazards(rates, (starts[:, None] + self._delays).ravel())[0, 0]
        cumulative = cumulative.reshape(len(starts), -1, len(design.kinds))
        logs = log_chances(cumulative[:, 0], tally(census.down, design.kind_of), design.counts) + census.log_counts
        weights = np.exp(logs - discount * starts[:, None]) * np.diff(edges)[:, None]
        # The chance of working at the very start is known exactly, even if the states are a sample.
        weights[0] *= design.reliability(cumulative[0, :1])[0] / max(weights[0].sum(), 1e-300)
        return cumulative, weights

    def _priced(self, cumulative: Floats, down: Bools, share: Floats | float = 1.0) -> Floats:
        """The time and the cost (2, B) of a period, from the units' cumulative hazards (n, B, delays) in it.

        The discounted chance of a failure is integrated by parts, so that it needs F and not its density.
        """
        failing = np.maximum(-np.expm1(cumulative[..., :1] - cumulative[..., 1:]), down[..., None])
        fails, costs = chance(self._design.diagram, failing), self._costs
        discounts = np.exp(-costs.discount_rate * share * self._delays[1:])
        weights, end = share * self._weights * discounts[..., :-1], discounts[..., -1]
        lost = np.einsum("...d,...d", fails[:, :-1], weights)
        risk = end * fails[:, -1] + costs.discount_rate * lost
        return np.stack([weights.sum(axis=-1) - lost, costs.extra * risk + self._fee * end * (1 - fails[:, -1])])
