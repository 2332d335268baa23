"""The long-run policy, as it is known at one moment: how long to wait in each state, and what that costs.

`stopping.py` solves the problem under one prior, and `timing.py` searches the priors. The policy puts the user's terms
on top: the rule (minimax replaces once any prior says so, minimin once all do), the times of inspection, the cap on
risk and the resolution. Each answer is computed when it is first asked for.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.census import census_of
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import criticality, tally
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.periods import check_period
from robustrel.maintenance.long_run.stopping import Stopping
from robustrel.maintenance.long_run.timing import Firing, lowest
from robustrel.maintenance.long_run.unwatched import Unwatched, planned_delays
from robustrel.maintenance.terms import Terms, risk_limit
from robustrel.numerics.distinct import distinct
from robustrel.system.system import System, forecast_of
from robustrel.wording.accuracy import warn_unsettled

_STATES_TRIED = 4096  # in the search for failures that matter
_WORST_STATES = 12  # of those, the ones whose wait is computed
_MISSED_INSPECTIONS = 8  # how often the rule may stop firing before the next inspection comes
_MOST_DISCOUNTED = 1000  # the discount rate times the mean life; beyond it, g* - r c_p is lost in the error of g*
SAME_COST = 1e-3
"""The relative difference within which two methods cannot tell cost rates apart."""


class LongRunPolicy:
    """When to replace a system of this design, in any state. A prior replaces once waiting costs more than its g*."""

    def __init__(self, system: System, terms: Terms, *, learning: bool = True) -> None:
        self.system, self.terms, self._learning = system, terms, learning
        self.soonest = terms.rule == "minimax"
        self.design = design = Design(system, learning=learning)
        self.forecast = forecast_of(system, learning=learning)
        self.case = design.cases([system.state])
        _check_scales(design, terms)
        self._unwatched, interval = Unwatched(design, terms.costs), terms.inspect_every
        if interval == "best":
            interval = best_interval(design, terms.costs, soonest=self.soonest)
            if interval and terms.step:
                raise InputError(
                    f"it is best to inspect every {interval:g}, and decisions are then made at the inspections; "
                    "leave out step"
                )
        self.stopping = (
            self._unwatched if terms.inspect_every and not interval else Stopping(design, terms.costs, interval)
        )

    def afresh(self) -> "LongRunPolicy":
        """A copy whose results do not depend on what has been asked before."""
        other = copy.copy(self)
        other.stopping = self.stopping.afresh()
        return other

    @property
    def firing(self) -> Firing:
        """When the rule fires."""
        return Firing(self.stopping, learning=self._learning)

    def waits(self, cases: Cases, nows: Floats, soonest: Bools | None = None, since: Floats | float = 0) -> Floats:
        """The wait if nothing else fails, for cases at these times since start-up. It ends at an inspection, if any.

        A rule that sees failures is asked only from the delay `since` on.
        """
        interval, rule = (
            self.stopping.interval,
            np.broadcast_to(self.soonest if soonest is None else soonest, len(cases)),
        )
        if not self.stopping.sees_failures:
            return planned_delays(self.stopping, cases, rule)
        earliest = since + self.first_chance(nows + since)
        if not interval:
            return self.firing.delays(cases, earliest, rule)
        found, rows = earliest, np.arange(len(cases))
        for _ in range(_MISSED_INSPECTIONS):
            periods = np.ceil(
                (self.firing.delays(cases[rows], found[rows], rule[rows]) - found[rows]) / interval - 1e-9
            )
            found[rows] += interval * periods
            rows = rows[np.isfinite(periods) & (periods > 0)]
            if self.stopping.is_monotone or not rows.size:
                break
            # With a falling hazard the rule may have stopped firing again by that inspection, so it is asked anew.
        else:
            warn_unsettled("inspection")
        return found

    def first_chance(self, nows: Floats) -> Floats:
        """The delay from these times since start-up until a replacement is first allowed."""
        if not (interval := self.stopping.interval):
            return np.zeros(len(nows))
        delays = np.maximum(np.ceil(nows / interval - 1e-9), 1) * interval - nows
        return np.where(delays < 1e-9 * interval, 0, delays)

    def lapses(self, cases: Cases, waits: Floats) -> tuple[Floats, Floats]:
        """For cases that are due after their `waits`: the last delay at which they still are, and one just past it."""
        stopping = self.stopping
        if stopping.is_monotone or not (stopping.is_small and len(cases)):
            return np.full(len(cases), math.inf), np.full(len(cases), math.inf)
        last, past = self.firing.lapses(cases, waits, self.soonest)
        if stopping.interval:
            last = waits + stopping.interval * np.floor((last - waits) / stopping.interval)
        return last, past

    def capped(self, delay: float, limit: float, now: float) -> float:
        """The last moment allowed for a replacement that is within both the delay and the limit."""
        if (interval := self.stopping.interval) and limit < delay:
            return max(math.floor((now + limit) / interval) * interval - now, 0.0)
        delay, resolution = min(delay, limit), self.terms.resolution
        if not resolution or math.isinf(delay):
            return delay
        # Fourteen digits make three times 0.1 read as 0.3.
        return float(f"{math.floor(delay / resolution + 1e-9) * resolution:.14g}")

    @cached_property
    def limit(self) -> float:
        """The longest delay that the cap on risk allows."""
        return risk_limit(self.forecast, self.terms)

    @cached_property
    def uncapped_delay(self) -> float:
        """The wait on cost alone."""
        return self._waits[0]

    @property
    def delay(self) -> float:
        """The wait if nothing else fails: zero for "now", infinite if age alone never calls for a replacement."""
        return self.capped(self.uncapped_delay, self.limit, self.system.now)

    @cached_property
    def admissible(self) -> Interval:
        """From when the first prior says to replace until they all do."""
        return Interval(*sorted((self.delay, self.capped(self._waits[-1], self.limit, self.system.now))))

    @cached_property
    def extremes(self) -> Floats:
        """Today's rates (2, parameters) with the least and the greatest g* in the sets."""
        design, size = self.design, len(self.design.owners)
        signs = np.array([1.0, -1.0])

        def score(rows: Ints, points: Floats) -> Floats:
            return np.asarray(signs[rows] * np.log(self.stopping.least(design.rates(points))))

        free = _needs_search(design)
        ends = np.outer([0.0, 1.0], np.ones(size))
        return design.rates(lowest(design, score, ends, free)[1] if free.any() else ends)

    @cached_property
    def cost_rate(self) -> Interval:
        """The range over the sets of the least long-run cost rate, without the purchase of the first system."""
        return self._cost_rate_of(self.stopping)

    @cached_property
    def uninspected_cost_rate(self) -> Interval | None:
        """If inspections were asked for, the cost rate without them: the best fixed age's, or running to failure."""
        return self._cost_rate_of(self._unwatched) if self.terms.inspect_every else None

    @cached_property
    def inspections_pay(self) -> bool | None:
        """If inspections were asked for, whether they beat doing without, at the rule's end of the sets."""
        if not self.terms.inspect_every:
            return None
        if self.terms.inspect_every == "best":
            return self.stopping.sees_failures
        rates = self.extremes[[int(self.soonest)]]
        return _pays(self.stopping.least(rates).item(), self._unwatched.least(rates).item())

    @cached_property
    def is_overdue(self) -> bool:
        """Whether the system waits only for its next inspection: were there one now, the rule would replace it."""
        if not (self.stopping.interval and 0 < self.delay < self.stopping.interval):
            return False
        return bool(self.firing.deciding(self.case, np.zeros(1), self.soonest)[0][0] >= 0)

    def _cost_rate_of(self, stopping: Stopping) -> Interval:
        costs = self.terms.costs
        rates = stopping.least(self.extremes) - costs.discount_rate * costs.preventive
        return Interval(*sorted(np.maximum(rates, 0).tolist()))

    def after(self, failures: Bools) -> Cases:
        """The cases in which the system still works once each set (n, sets) of components has failed too."""
        down = failures | self.case.down
        works, critical = criticality(self.design.diagram, down)
        same = self.case[np.zeros(len(works), dtype=np.intp)]
        return replace(same, down=down, critical=critical, fresh=down & ~same.down)[np.flatnonzero(works)]

    @cached_property
    def groups(self) -> Ints:
        """Each component's group of one kind and age."""
        return distinct(np.column_stack([self.design.kind_of, self.case.ages]))[1]

    @cached_property
    def failures_matter(self) -> bool:
        """Whether some further failures would call for a replacement: those that leave the most units critical."""
        if not self.stopping.sees_failures or not len(cases := self._after_further_failures()):
            return False
        worst = self._most_exposed(cases)
        firing, life, first_case = self.firing, np.array([self.design.typical_life]), cases[worst[:1]]
        # One likely prior on the worst case often settles it, with no search.
        if self.soonest and firing.urgency(firing.guess(first_case, soonest=True), first_case, life) >= 0:
            return True
        parts = (own for own in (worst[:1], worst[1:]) if own.size)
        return any(np.isfinite(self.waits(cases[own], np.full(len(own), self.system.now))).any() for own in parts)

    def _after_further_failures(self) -> Cases:
        """The working cases that follow each single failure, and a sample of the sets of failures."""
        states = (census_of(self.design) if self.stopping.interval else self.stopping.census).down
        states = states[:, ~states[~self.design.is_unit].any(axis=0)]
        stride = (1 + states.shape[1] // _STATES_TRIED) | 1  # odd, since states are numbered by their bits
        cases = self.after(np.hstack([np.diag(self.design.is_unit), states[:, ::stride]]))
        cases = cases[np.flatnonzero(cases.fresh.any(axis=0))]
        # Between inspections, failures add to the risk even if they make no unit critical.
        failures = cases.fresh.sum(axis=0)
        return cases[np.argsort(-failures if self.stopping.interval else failures, kind="stable")]

    def _most_exposed(self, cases: Cases) -> Ints:
        """A few cases that no other one matches in the critical units of every group. Of equals, the first is taken."""
        counts = tally(cases.critical, self.groups)
        first = distinct(counts)[0]
        first = first[np.argsort(-counts[first].sum(axis=1), kind="stable")][: 20 * _WORST_STATES]
        matched_by = (counts[first, None] <= counts[first]).all(axis=-1).sum(axis=1)
        return np.asarray(first[matched_by == 1][:_WORST_STATES])

    @cached_property
    def _waits(self) -> list[float]:
        """The uncapped wait under the rule and, if the priors can differ, under the other rule."""
        now = self.system.now
        rules = np.array([self.soonest, not self.soonest] if len(self.design.owners) else [self.soonest])
        waits = self.waits(self.case[np.zeros(len(rules), dtype=np.intp)], np.full(len(rules), now), rules)
        return [self.capped(wait, math.inf, now) for wait in waits.tolist()]


def _check_scales(design: Design, terms: Terms) -> None:
    if (discount := terms.costs.discount_rate) * design.typical_life > _MOST_DISCOUNTED:
        raise InputError(
            f"discount_rate = {discount:g} leaves no worth to anything that happens in the system's life, which is "
            f"about {design.typical_life:.2g}; it is a rate per unit of the model's time, such as 0.05 for 5% a year "
            "if time is in years"
        )
    if terms.inspect_every and terms.inspect_every != "best":
        check_period(design, terms.inspect_every, "inspect_every")


def _needs_search(design: Design) -> Bools:
    """The coordinates to search for an extreme g*. It rises with every rate, so a plain rate just takes an end."""
    return np.array([design.kinds[k] not in design.proportional for k in design.owners], dtype=bool)


def _pays(inspected: float, uninspected: float) -> bool:
    return inspected < (1 - SAME_COST) * uninspected


def best_interval(design: Design, costs: Costs, *, soonest: bool) -> float | None:
    """The interval between inspections with the least g*, or None if it costs no more not to inspect at all.

    They are compared under the prior with the greatest g* if the `soonest` prior decides, and else the least.
    """
    watched = Stopping(design, costs)
    points = np.full((1, len(design.owners)), float(soonest))
    free, sign = _needs_search(design), -1 if soonest else 1
    rates = design.rates(lowest(design, lambda _, at: sign * np.log(watched.least(design.rates(at))), points, free)[1])
    # Intervals of three digits are tried on a wide grid, and then on two finer ones around the best so far.
    found: dict[float, float] = {}
    centre, tried = design.typical_life, 2.0 ** np.arange(-8, 3.1, 0.5)
    for width in (2**0.5, 2**0.125, 1):
        for interval in {float(f"{each:.3g}") for each in centre * tried} - found.keys():
            found[interval] = float(Stopping(design, costs, interval).least(rates)[0])
        centre, tried = min(found, key=lambda each: (found[each], each)), width ** np.linspace(-0.75, 0.75, 7)
    return centre if _pays(found[centre], Unwatched(design, costs).least(rates).item()) else None
