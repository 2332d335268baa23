"""What it costs to leave an asset in service, against replacing it now.

The asset is held in its present state x₀ for a time w. If a component fails meanwhile and that is seen at once, the
best rule takes over, which runs a state only while `Δ h < g`. Over a period P the cost is therefore

    ∫ from 0 to w of exp(-r t) Pr(X_t = x₀) (Δ h - g) dt
  - ∫ from 0 to P of exp(-r t) E[φ(X_t) (g - Δ h)⁺; X_t ≠ x₀] dt

If no failure can be seen in the period, it is `Δ F - g ∫ R`, as in `OnePeriod`. Where hazards fall, a loss in the
period can be won back later, so the whole future is solved backwards.
"""

import functools
import math

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.census import Census, log_chances
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import all_states, chunks, criticality, tally
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.periods import OnePeriod, rule_over
from robustrel.maintenance.long_run.stopping import Stopping
from robustrel.numerics.distinct import distinct

MOST_ENUMERATED = 12  # units that could fail and leave the system working
_LOG2_SAMPLES = 12
_SAMPLED_AT = np.array([0.1, 0.3, 0.6, 1.0])  # shares of the period
_FAILURES_PER_LIFE = 12  # so that a period gets two nodes for each failure that is expected in it


class Sequels:
    """The working states that can follow a given one. It remembers them, since a fleet's assets share few states."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._known: dict[tuple[bytes, bool], Census] = {}

    def of(self, case: Cases, gained: Floats) -> Census:
        """The states that can follow one case, whose units gain these hazards (n) in the period.

        Only further failures count as `down` in them. If there are too many to list, they are sampled.
        """
        spare = np.flatnonzero(case.spare[:, 0])
        if len(spare) > MOST_ENUMERATED:
            return self._census(case, spare, *_sampled(gained[spare]))
        if (key := (case.down.tobytes(), bool(_has_one_age(case)[0]))) not in self._known:
            self._known[key] = self._census(case, spare, all_states(len(spare)), np.zeros(2 ** len(spare)))
        return self._known[key]

    def _census(self, case: Cases, spare: Ints, states: Bools, log_counts: Floats) -> Census:
        """Of these `states` (m, S) of the `spare` units, those with a further failure that the system survives."""
        design = self._design
        newly_failed = np.zeros((len(design.order), states.shape[1]), dtype=bool)
        newly_failed[spare] = states
        works, critical = criticality(design.diagram, newly_failed | case.down)
        kept = works & newly_failed.any(axis=0)
        groups = design.kind_of if _has_one_age(case)[0] else np.arange(len(design.order))
        return Census(newly_failed[:, kept], critical[:, kept], log_counts[kept], groups)


def _has_one_age(cases: Cases) -> Bools:
    """For each case, whether all its units are equally old."""
    return np.asarray((cases.ages == cases.ages[0]).all(axis=0))


def _sampled(gained: Floats) -> tuple[Bools, Floats]:
    """States (m, S) of units that gain these hazards, and the log of how many states each stands for."""
    # If failures are rare they are made likelier, and the weights undo that.
    mixture = np.outer(_SAMPLED_AT, gained / np.clip(gained.sum(), 1e-300, 1))
    draws = _sobol(len(gained) + 1)
    # The first coordinate of a draw picks a row of the mixture, and the others decide which units fail.
    failed = draws[:, 1:] < -np.expm1(-mixture)[(draws[:, 0] * len(mixture)).astype(int)]
    density = np.logaddexp.reduce(log_chances(mixture, failed.astype(float), np.ones(len(gained))), axis=0)
    return failed.T, math.log(len(mixture) / len(draws)) - density


@functools.lru_cache(maxsize=4)
def _sobol(dimensions: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, seed=0).random_base2(_LOG2_SAMPLES))


class WaitingCosts:
    """The cost of waiting for `cases` that are each held for their share of a period of some `length`.

    `rates` are those of any one prior. They only tell how often failures come, and so how many nodes an integral needs.
    """

    def __init__(
        self, stopping: Stopping, sequels: Sequels, cases: Cases, length: float, shares: Floats, rates: Floats
    ) -> None:
        design = stopping.design
        self._stopping, self._cases, self._length, self._shares = stopping, cases, length, shares
        self._period = OnePeriod(design, stopping.costs, length, inspected=bool(stopping.interval))
        # With inspections, part of a period is the time left until one at which the asset is replaced.
        self._backward = ((shares == 1) | (not stopping.interval)) & stopping.is_solved_backwards
        self._group = np.full(len(cases), -1)
        """Each case's entry in `_groups`, or -1 if no failure that it could survive would be seen."""
        self._groups: list[tuple[Census, float]] = []
        """The states that can follow, and the pace of the failures that lead to them."""
        if stopping.sees_failures and not (stopping.interval or stopping.is_solved_backwards):
            self._sort_by_state(sequels, rates)

    def __call__(self, rows: Ints, rates: Floats, least: Floats) -> Floats:
        """The cost (B) for these cases under one prior each, whose least cost rate is `least`."""
        waiting_cost = np.empty(len(rows))
        group, backward = self._group[rows], self._backward[rows]
        if (chosen := np.flatnonzero(backward)).size:
            held = self._length * (self._shares[rows[chosen]] == 1)
            waiting_cost[chosen] = -self._stopping.going_on(
                rates[chosen], self._cases[rows[chosen]], least[chosen], held
            )
        if (chosen := np.flatnonzero((group < 0) & ~backward)).size:
            cases, shares = self._cases[rows[chosen]], self._shares[rows[chosen]]
            life, cost = self._period.ahead(rates[chosen], cases, np.zeros(len(chosen)), shares)
            waiting_cost[chosen] = cost - least[chosen] * life
        for number in np.unique(group[group >= 0]):
            chosen = np.flatnonzero(group == number)
            waiting_cost[chosen] = self._cost_while_watched(
                *self._groups[number], rows[chosen], rates[chosen], least[chosen]
            )
        return waiting_cost

    def _sort_by_state(self, sequels: Sequels, rates: Floats) -> None:
        """Group the cases that a further failure could leave working, by the states that follow and by their pace."""
        if not (rows := np.flatnonzero(self._cases.spare.any(axis=0))).size:
            return
        cases = self._cases[rows]
        ends = np.array([0, self._length])
        cumulative = self._stopping.design.of_units(np.tile(rates, (len(rows), 1)), cases.ages, ends)[0]
        gained = np.diff(cumulative)[..., 0] * ~cases.down
        # The expected number of failures, rounded up to a power of two so that cases can share it.
        failures = 2 ** np.ceil(np.log2(np.clip(gained.sum(axis=0), 0.5, 1e6)))
        # A sample suits the ages that it was drawn for, so it is not shared.
        alone = np.where(cases.spare.sum(axis=0) > MOST_ENUMERATED, rows, -1)
        first, self._group[rows] = distinct(np.vstack([alone, failures, _has_one_age(cases), cases.down]).T)
        paces = failures / self._length / _FAILURES_PER_LIFE
        self._groups = [(sequels.of(cases[i : i + 1], gained[:, i]), paces[i]) for i in first.tolist()]

    def _cost_while_watched(self, census: Census, pace: float, rows: Ints, rates: Floats, least: Floats) -> Floats:
        """The two integrals at the top of this file (B), for cases in one state, which those of `census` can follow."""
        design, costs = self._stopping.design, self._stopping.costs
        present = self._cases[rows[:1]]
        nodes, weights = rule_over(design, costs.discount_rate, self._length, pace)
        one_per_group = np.unique(census.kind_of, return_index=True)[1]
        working, critical_now = (tally(marked, census.kind_of)[0] for marked in (~present.down, present.critical))

        def hazards(part: slice, delays: Floats) -> tuple[Floats, Floats]:
            """Of each group: the hazard gained by these delays, the first of which is zero, and Δ times its rate."""
            cumulative, rate = design.of_units(rates[part], self._cases.ages[:, rows[part]], delays)[:, one_per_group]
            gained = cumulative[..., 1:] - cumulative[..., :1]
            return gained.transpose(1, 2, 0), costs.extra * rate[..., 1:].transpose(1, 2, 0)

        waiting_cost = np.zeros(len(rows))
        delays = np.append(0, nodes)
        width = len(design.order) + (len(census.table[0]) if census.down.size else 0)
        for part in chunks(len(rows), len(delays) * width, 2**17):
            gained, losses = hazards(part, delays)
            if census.down.size:
                # The second integral: what the best rule gains in the states that follow.
                failed, log_counts, starts, critical = census.table
                logs = log_chances(gained.reshape(-1, len(one_per_group)), failed, working) + log_counts
                chances = np.add.reduceat(np.exp(np.maximum(logs, -300)), starts, axis=1)
                gains = least[part].repeat(len(nodes))[:, None] - losses.reshape(-1, len(one_per_group)) @ critical.T
                flow = np.einsum("ij,ij->i", chances, np.maximum(gains, 0)).reshape(-1, len(nodes))
                waiting_cost[part] = -flow @ (weights * np.exp(-costs.discount_rate * nodes))
            # The first integral: what the present state costs for as long as it is held and nothing fails.
            shares = self._shares[rows[part], None]
            if (shares < 1).any():
                gained, losses = hazards(part, shares * delays)
            untouched = np.exp(-gained @ working - costs.discount_rate * shares * nodes)
            waiting_cost[part] += (shares * untouched * (losses @ critical_now - least[part, None])) @ weights
        return waiting_cost
