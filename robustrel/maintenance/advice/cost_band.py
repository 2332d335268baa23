"""Lower and upper cost rates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors, join, records
from robustrel.maintenance.choices import Criterion, Inspections
from robustrel.maintenance.costs import Costs, left_out
from robustrel.maintenance.long_run.outlook import beside_fixed_ages
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.one_cycle.planner import terms_of
from robustrel.maintenance.one_cycle.pricing import pricing_of
from robustrel.maintenance.one_cycle.rate_bounds import bound
from robustrel.results.band import Band
from robustrel.results.table import Table
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.system import System, forecast_of

_DELAYS_AT_ONCE = 256


def infinite_note(*, always: bool) -> str:
    """Why the one-cycle rate is infinite, under every prior or only under some."""
    return (
        f"The one-cycle cost rate is infinite{'' if always else ' under some priors'}, because a new system can fail "
        "almost at once and such a cycle's cost is spread over almost no time. The renewal criterion stays finite."
    )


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
    _notes: tuple[str, ...] = ()
    inspect_every: float | None = None
    inspections_pay: bool | None = None

    def to_dict(self) -> dict[str, object]:
        """Lists of equal length, ready for JSON or a data frame.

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
        return {
            "delays": self.delays.tolist(),
            **super().to_dict(),
            "lower_priors": lower,
            "upper_priors": upper,
        } | best

    def _table(self) -> Table:
        title = f"Cost rate, {self.criterion} criterion" + (f" (time in {self.time_unit})" if self.time_unit else "")
        notes = ["The system has already failed, so no delay changes this cycle's cost."] * self._has_failed
        if self.criterion == "one-cycle" and np.isinf(self.upper[self.times > 0]).any():
            notes.append(infinite_note(always=bool(np.isinf(self.lower).all())))
        return Table(
            title,
            ["delay", "lower", "upper"],
            list(zip(self.delays, self.lower, self.upper, strict=True)),
            [*notes, *self._notes],
        )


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
    forecast = forecast_of(system)
    terms = terms_of(costs, "minimax", criterion, None, None, None, inspect_every)
    best, interval, pay, notes = None, None, None, left_out(terms.costs, terms.criterion)
    if terms.criterion == "long-run":
        planner = LongRunPlanner(system, terms)
        best, notes = planner.cost_rate, beside_fixed_ages(planner) + notes
        interval, pay = planner.stopping.interval, planner.inspections_pay
    pricing = pricing_of(forecast, terms.costs, "renewal" if best else terms.criterion)
    if delays is None:
        times = suitable_times(forecast)
        delays = [float(f"{(times[-1] - system.now) / len(times) * (i + 1) / 2:.2g}") for i in range(len(times))]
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
        terms.criterion,
        priors[0],
        priors[1],
        system.time_unit,
        system.has_failed,
        best,
        tuple(notes),
        interval,
        pay,
    )
