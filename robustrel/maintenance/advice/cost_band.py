"""Lower and upper cost rates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors, join, records
from robustrel.maintenance.assumed import cost_assumptions
from robustrel.maintenance.choices import Criterion, Inspections
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.one_cycle.rate_bounds import bound
from robustrel.maintenance.planners.choice import planner_of
from robustrel.maintenance.terms import terms_of
from robustrel.results.band import Band
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.system import System
from robustrel.wording import advice as say
from robustrel.wording.numbers import money_rate, time_in

_DELAYS_UP_TO_THE_BEST = 4
_DELAYS_AT_ONCE = 256


@dataclass(frozen=True, repr=False, eq=False)
class CostBand(Band):
    """The least and greatest cost per unit of time if the system is replaced after each of `delays`.

    One prior holds along the whole cycle, so the bounds are attained.

    Attributes
    ----------
    times : ndarray
        The time since start-up of each replacement.
    lower, upper : ndarray
        The bounds on the cost rate.
    delays : ndarray
        The delays τ, counted from now.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    lower_priors, upper_priors : mapping of str to Priors
        For each pool, the priors that attain each bound.
    time_unit : str
        A label for tables and plots.
    long_run_cost_rate : Interval or None
        Under the long-run criterion, what the best rule costs. The bounds are then the renewal rates of fixed ages.
    inspect_every : float or None
        The interval between inspections, as given or as found best; None if it is best not to inspect.
    inspections_pay : bool or None
        If inspections were asked for, whether they are cheaper than the best fixed age and than running to failure.
    """

    delays: Floats
    criterion: Criterion
    lower_priors: Mapping[str, Priors]
    upper_priors: Mapping[str, Priors]
    time_unit: str = ""
    _has_failed: bool = False
    long_run_cost_rate: Interval | None = None
    _notes: tuple[Statement, ...] = ()
    inspect_every: float | None = None
    inspections_pay: bool | None = None
    _assumed: tuple[Statement, ...] = ()
    _diverges: bool = False

    def to_dict(self) -> dict[str, object]:
        """Lists with an entry per delay, ready for JSON or a data frame.

        Returns
        -------
        dict
            `delays`, `times`, `lower`, `upper`, `lower_priors` and `upper_priors`; and any `long_run_cost_rate`,
            `inspect_every` and `inspections_pay`.
        """
        lower, upper = (records(each, len(self.delays)) for each in (self.lower_priors, self.upper_priors))
        best: dict[str, object] = (
            {"long_run_cost_rate": list(self.long_run_cost_rate)} if self.long_run_cost_rate else {}
        )
        if self.inspections_pay is not None:
            best |= {"inspect_every": self.inspect_every, "inspections_pay": self.inspections_pay}
        found = {"delays": self.delays.tolist(), **super().to_dict(), "lower_priors": lower, "upper_priors": upper}
        return found | best

    def _table(self) -> Table:
        title = f"Cost rate, {self.criterion} criterion{time_in(self.time_unit)}"
        return Table(title, ["delay", "lower", "upper"], list(zip(self.delays, self.lower, self.upper, strict=True)))

    def _tables_for_people(self) -> Sequence[Table]:
        costs = [money_rate(Interval(*ends), self.time_unit) for ends in zip(self.lower, self.upper, strict=True)]
        rows: list[list[Cell]] = [[delay, cost.amount] for delay, cost in zip(self.delays, costs, strict=True)]
        averaged = "counted from start-up" if self.long_run_cost_rate else f"{self.criterion} criterion"
        title = f"Cost by delay, {averaged}{time_in(self.time_unit)}"
        return [Table(title, ["replace in", f"cost per {costs[0].per}"], rows)]

    def _facts(self) -> Iterator[Statement]:
        yield from (fact for fact in self._notes if fact.role == "answer")
        cheapest = int(self.upper.argmin())
        if self._has_failed:
            yield say.no_delay_changes_the_cost()
        elif math.isfinite(self.upper[cheapest]):
            cost = money_rate(Interval(float(self.lower[cheapest]), float(self.upper[cheapest])), self.time_unit)
            row = say.cheapest_listed_delay(delay=float(self.delays[cheapest]), time_unit=self.time_unit, cost=cost)
            # In the long run the answer is the best rule's cost, and the cheapest row is no advice.
            yield replace(row, role="detail") if self.long_run_cost_rate else row
        if self._diverges and np.isinf(self.upper[self.times > 0]).any():
            infinite = say.cycle_cost_is_infinite(in_every_case=bool(np.isinf(self.lower).all()))
            yield replace(infinite, role="answer") if np.isinf(self.upper).all() else infinite
        if not (self.long_run_cost_rate or self._has_failed):
            yield say.delays_are_costed_from_start_up()
        yield from (fact for fact in self._notes if fact.role != "answer")
        yield from self._assumed


def cost_rate(
    system: System,
    costs: Costs | None,
    delays: ArrayLike | None = None,
    *,
    criterion: Criterion | None = None,
    inspect_every: Inspections = None,
) -> CostBand:
    """Bounds on the cost per unit of time, for each delay from now until a planned replacement.

    Parameters
    ----------
    system : System
        The system, with its history.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
    delays : array_like, optional
        Delays τ from now. By default, a range that suits the system.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    inspect_every : float or "best", optional
        For the long-run criterion, the interval between inspections.

    Returns
    -------
    CostBand
        The bounds at each delay.

    References
    ----------
    Walter and Flapper (2017), "Condition-based maintenance for complex systems based on current component status and
    Bayesian updating of component reliability", eq. 15, for the one-cycle criterion and a single prior.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> cost_rate(model.system, model.costs, [0.5]).upper.round(4)
    array([0.0386])
    """
    planner = planner_of(system, terms_of(costs, "minimax", criterion, None, None, None, inspect_every))
    forecast, explanation, pricing = planner.forecast, planner.explanation, planner.fixed_delay_pricing()
    notes = (*explanation.beside_fixed_delays(), *planner.unused_costs())
    if delays is None:
        times = suitable_times(forecast)
        spacing = (times[-1] - system.now) / len(times) / 2
        # Repair can put the first outage so far off that the best delay would come before all of these.
        if not (forecast.has_closed_form or system.has_failed) and 0 < planner.delay < spacing:
            spacing = planner.delay / _DELAYS_UP_TO_THE_BEST
        delays = [float(f"{spacing * (i + 1):.2g}") for i in range(len(times))]
    chosen = checks.vector(delays, "delays")
    if (chosen < 0).any():
        raise InputError(f"the delay {np.min(chosen):g} is negative; delays count from now")
    parts = np.array_split(chosen, math.ceil(len(chosen) / _DELAYS_AT_ONCE))
    rates, priors = [], []
    for side in ("lower", "upper"):
        found = [bound(pricing, part, upper=side == "upper") for part in parts]
        rates.append(np.concatenate([values for values, _ in found]))
        priors.append(forecast.named([join(each) for each in zip(*(own for _, own in found), strict=True)]))
    lower, upper = np.sort(rates, axis=0)
    return CostBand(
        system.now + chosen,
        lower,
        upper,
        chosen,
        planner.terms.criterion,
        priors[0],
        priors[1],
        system.time_unit,
        system.has_failed,
        explanation.long_run_cost_rate,
        notes,
        explanation.inspect_every,
        explanation.outlook.policy.inspections_pay if explanation.outlook else None,
        cost_assumptions(system),
        pricing.infinite.sometimes,
    )
