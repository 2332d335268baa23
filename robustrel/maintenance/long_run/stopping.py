"""The least cost rate g* for known hazards, and whether it then pays to replace a given system.

`Stopping` chooses the solver. If waiting never pays again once it has stopped paying, it is enough to look one instant
ahead (`threshold.py`) or one period between inspections (`periods.py`). Otherwise a small design is solved backwards in
time (`backward.py`). A large one that is watched all the time gets a threshold rule with an age limit, which need not
be the best rule.

The decision is given as an *urgency*, which passes through zero where the rule starts to replace. A search can follow
that across priors and delays, as it could not a yes or no.
"""

import copy
import math
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import TooLargeError
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.long_run.backward import MOST_UNITS, Chain, backward_rates, chain_of, value_of_going_on
from robustrel.maintenance.long_run.census import PARTS, Census, census_of
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.periods import OnePeriod
from robustrel.maintenance.long_run.surface import Surface, fitted
from robustrel.maintenance.long_run.threshold import threshold_rates
from robustrel.numerics.distinct import distinct

NEVER = -600.0
"""The urgency of a state that nothing can fail at once."""
_INSPECTED_STATES = 2048  # the size of a sample of states under inspection, where each costs far more to price
_REMEMBERED = 256  # the largest batch whose solutions are kept
_LOOK_AHEAD = 2.0 ** np.arange(-8, 6, 0.5)  # typical lives at which a hazard that may fall is checked


class Stopping:
    """The stopping problem of a design that is watched all the time, or inspected at an `interval`."""

    sees_failures = True
    """Whether the failure of a component is ever seen while the system works."""

    def __init__(self, design: Design, costs: Costs, interval: float | None = None) -> None:
        self.design, self.costs, self.interval = design, costs, interval
        self.is_small = len(design.order) <= MOST_UNITS
        self.is_monotone = not design.hazards_fall and not (interval and (costs.inspection or 0) > costs.extra)
        """Whether, once waiting has stopped paying, it never pays again."""
        self.is_solved_backwards = self.sees_failures and self.is_small and not self.is_monotone
        self._is_approximate = not (self.is_monotone or self.is_small)
        """Whether hazards can fall in a design too large to solve backwards, so that a threshold rule must do."""
        self.surface: Surface | None = None
        self._known: dict[bytes, Floats] = {}
        if interval and self._is_approximate:
            cause = "a shape below 1" if design.hazards_fall else "an inspection that costs more than a failure adds"
            raise TooLargeError(
                f"with {cause}, inspections can be planned for at most {MOST_UNITS} components and common events, "
                f"and there are {len(design.order)}; model a subsystem as one component"
            )

    def afresh(self, *, surface: bool = True) -> "Stopping":
        """A copy that remembers no solution, so that a batch's results do not depend on the batches before it."""
        other = copy.copy(self)
        other.forget(surface=not surface)
        return other

    def forget(self, *, surface: bool) -> None:
        """Drop the remembered solutions and, if asked, the polynomial that stands in for them."""
        self._known = {}
        if surface:
            self.surface = None

    def interpolate(self, low: Floats, high: Floats, tolerance: float) -> None:
        """From now on, take the least cost rate from a polynomial between these rates, if one fits."""
        if not self._is_approximate:
            self.surface = fitted(self.least, low, high, tolerance)

    def least(self, rates: Floats) -> Floats:
        """The least cost rate g* (B), which includes `r c_p`."""
        if self.surface is None:
            return np.asarray(self._solutions(rates)[0])
        inside, found = self.surface.covers(rates), np.empty(len(rates))
        found[inside] = self.surface(rates[inside])
        if not inside.all():
            found[~inside] = self._solutions(rates[~inside])[0]
        return found

    def error(self, rates: Floats) -> float:
        """The greatest relative standard error of g* from sampling the states; zero if none is sampled."""
        if self.is_small or self.census.parts is None:
            return 0.0
        found = np.array([self._solve(rates, self.census.part(number))[0] for number in range(PARTS)])
        return float((found.std(axis=0, ddof=1) / found.mean(axis=0)).max() / math.sqrt(PARTS))

    def can_fire(self, cases: Cases) -> Bools:
        """False for cases that age alone can never condemn, since no one failure would stop them."""
        return np.asarray(cases.critical.any(axis=0) | bool(self.interval) | self._is_approximate)

    def loss(self, rates: Floats, cases: Cases, delays: Floats) -> Floats:
        """What going on costs per unit of time after `delays`: `Δ h`, or the mean over a period of inspection."""
        if self.interval:
            life, cost = self._period.ahead(rates, cases, delays)
            return np.asarray(cost / np.maximum(life, 1e-100 * self.interval))
        ahead = np.zeros(1)
        if self._is_approximate:
            ahead = np.append(0, self.design.typical_life * _LOOK_AHEAD)
        hazards = self.design.of_units(rates, cases.ages + delays, ahead)[1]
        return np.asarray(self.costs.extra * (hazards * cases.critical[..., None]).sum(axis=0).min(axis=-1))

    def urgency(self, rates: Floats, cases: Cases, delays: Floats) -> Floats:
        """For B cases after their `delays`: not negative if the rule replaces, and mostly `log(Δ h / g*)`."""
        loss, found = self.loss(rates, cases, delays), np.full(len(rates), NEVER)
        if self._is_approximate:
            best, limit = self._solutions(rates)
            youngest = np.where(cases.down, math.inf, cases.ages).min(axis=0) + delays
            return np.asarray(np.log(np.maximum(np.maximum(loss / best, youngest / limit), math.exp(NEVER))))
        if not (risky := np.flatnonzero(loss > 0)).size:
            return found
        best = self.least(rates[risky])
        found[risky] = np.maximum(np.log(loss[risky]) - np.log(best), NEVER)
        if not self.is_monotone and (doubtful := found[risky] >= 0).any():
            # Running on loses money for now, but a falling hazard may win it back.
            rows = risky[doubtful]
            value = self.going_on(rates[rows], cases[rows], best[doubtful], delays=delays[rows]) / self.costs.preventive
            found[rows] = np.where(value > 0, -value, found[rows])
        return found

    @cached_property
    def census(self) -> Census:
        """The design's working states."""
        return (
            census_of(self.design, _INSPECTED_STATES).merged(self.design) if self.interval else census_of(self.design)
        )

    def going_on(
        self, rates: Floats, cases: Cases, best: Floats, held: Floats | float = 0, delays: Floats | float = 0
    ) -> Floats:
        """What B cases gain by not being replaced after `delays`, nor for the time `held` unless more fails."""
        found, (first, alike) = np.empty(len(rates)), distinct(np.vstack([cases.down, cases.ages - cases.ages[0]]).T)
        ages, held = cases.ages + delays, np.broadcast_to(held, len(rates))
        for number, row in enumerate(first):
            own, chain = alike == number, chain_of(self.design, cases.down[:, row], cases.ages[:, row])
            found[own] = value_of_going_on(
                self.design, chain, self.costs, rates[own], ages[:, own], best[own], self.interval, held[own]
            )
        return found

    def _solutions(self, rates: Floats) -> Floats:
        """g*, and any age at which to replace whatever the state, (2, B). A search asks for many rates again."""
        first, row = distinct(rates)
        if len(first) > _REMEMBERED:
            return self._solve(rates[first])[:, row]
        keys = [each.tobytes() for each in rates[first]]
        if missing := [i for i, key in enumerate(keys) if key not in self._known]:
            self._known.update(zip([keys[i] for i in missing], self._solve(rates[first[missing]]).T, strict=True))
        return np.array([self._known[key] for key in keys]).T[:, row]

    def _solve(self, rates: Floats, census: Census | None = None) -> Floats:
        """g* and the age limit (2, B), by the solver that suits the design. `census` stands in for its own states."""
        if self.is_solved_backwards:
            best = backward_rates(self.design, self._chain, self.costs, rates, self.interval)
        elif self.interval:
            best = self._period.rates(census or self.census, rates)
        else:
            return threshold_rates(self.design, census or self.census, self.costs, rates)
        return np.stack([best, np.full(len(best), math.inf)])

    @cached_property
    def _chain(self) -> Chain:
        return chain_of(self.design, self.design.new.down[:, 0], self.design.new.ages[:, 0])

    @cached_property
    def _period(self) -> OnePeriod:
        assert self.interval
        return OnePeriod(self.design, self.costs, self.interval, inspected=True)
