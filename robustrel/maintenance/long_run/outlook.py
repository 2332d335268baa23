"""The policy to pin on a wall: which further failures would call for a replacement, when, and what that saves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.interval import Interval, number_text
from robustrel.maintenance.long_run.planner import SAME_COST, LongRunPlanner
from robustrel.maintenance.long_run.threshold import best_fixed_ages, fixed_ages
from robustrel.maintenance.long_run.triggers import Omission, Trigger, Triggers, triggers_of
from robustrel.wording.numbers import per_time, span_text

DO_NOT_INSPECT = "Do not inspect: at no interval do inspections save more than they cost."
_MOST_SAID = 8
_OMISSIONS: dict[Omission, str] = {
    "pairs": "two or more failures together were not tried",
    "triples": "three or more failures together were not tried",
    "less_dangerous": "only the most dangerous failures were tried",
    "cap_on_risk": "after a failure, the cap on risk can call for a replacement sooner",
    "dear_inspections": "with inspections this dear, a further failure can make waiting pay again",
}


@dataclass(frozen=True)
class Savings:
    """What the best rule saves per unit of time, under the priors with the least and with the greatest cost rate."""

    run_to_failure: tuple[float, float]
    fixed_age: tuple[float, float]
    best_age: tuple[float, float]
    """The best fixed ages; infinite where none beats running to failure."""


class Outlook:
    """What goes with a long-run decision. Each part is worked out when it is first asked for."""

    def __init__(self, planner: LongRunPlanner) -> None:
        self._planner, self._unit = planner, planner.system.time_unit

    @cached_property
    def triggers(self) -> Triggers:
        """The further failures that would shorten the wait."""
        return triggers_of(self._planner)

    @property
    def is_overdue(self) -> bool:
        """See `LongRunPlanner`."""
        return self._planner.is_overdue

    @property
    def inspections_pay(self) -> bool | None:
        """See `LongRunPlanner`."""
        return self._planner.inspections_pay

    @property
    def uninspected_cost_rate(self) -> Interval | None:
        """See `LongRunPlanner`."""
        return self._planner.uninspected_cost_rate

    @cached_property
    def savings(self) -> Savings:
        """Against policies that need no watching and no inspections."""
        planner = self._planner
        times, rates = fixed_ages(planner.design, planner.terms.costs, planner.extremes)
        best, never, fixed = planner.stopping.least(planner.extremes), rates[:, -1], rates.min(axis=1)
        ages = best_fixed_ages(times, rates)[0]
        # A difference within the error of the two methods is none.
        noise = (SAME_COST + 2 * self.error) * best
        saved = [np.where(np.abs(other - best) < noise, 0, other - best).tolist() for other in (never, fixed)]
        return Savings(*((low, high) for low, high in (*saved, ages.tolist())))

    @cached_property
    def error(self) -> float:
        """The relative standard error of the cost rate, if the states were sampled."""
        return self._planner.stopping.error(self._planner.extremes)

    @property
    def changes(self) -> list[str]:
        """The triggers in words."""
        (triggers, omit), planner, said = self.triggers, self._planner, []
        if planner.is_overdue:
            said.append(
                "It is already overdue: the rule waits only because it replaces at inspections. If you can replace "
                "it before then, consider doing so now."
            )
        if triggers:
            conditions = "; ".join(
                f"on finding {each.label} failed, {self._when(each)}" for each in triggers[:_MOST_SAID]
            )
            said.append(f"Replace earlier {conditions}." if math.isfinite(planner.delay) else f"Replace {conditions}.")
        if (rest := len(triggers) - _MOST_SAID) > 0:
            more = "1 more such condition" if rest == 1 else f"{rest} more such conditions"
            said.append(f"The rule has {more}, which --json lists under triggers.")
        if omit:
            said.append(
                f"That is not the whole rule: {_OMISSIONS[omit]}. Decide again after each failure; the stated cost "
                "assumes that you do."
            )
        elif math.isinf(planner.delay) and not triggers:
            said.append("Decide again after each failure, since it changes the estimates.")
        if math.isfinite(planner.delay) and planner.stopping.sees_failures and self._untouched < 0.01:
            said.append("Most likely something fails before that age; decide again then.")
        return said

    def _when(self, trigger: Trigger) -> str:
        now, interval = self._planner.system.now, self._planner.stopping.interval
        at_once = trigger.age <= now or trigger.age < now + (interval or 0) * (1 - 1e-9) or trigger.age == interval
        start, end = (span_text(age, self._unit) for age in (trigger.age, trigger.until))
        if math.isinf(trigger.until):
            return "at any age" if at_once else f"from the age of {start}"
        return f"up to the age of {end}" if at_once else f"from the age of {start} up to {end}"

    @property
    def _untouched(self) -> float:
        """The plug-in chance that nothing fails during the wait, at the cheap end."""
        planner, case = self._planner, self._planner.case
        cumulative = planner.design.of_units(planner.extremes[:1], case.ages, np.array([0, planner.delay]))[0]
        return math.exp(-np.diff(cumulative)[~case.down].sum())

    @property
    def figures(self) -> list[str]:
        """What it costs and saves, and what those figures rest on."""
        planner, per = self._planner, per_time(self._unit)
        rate, said = planner.cost_rate, inspection_advice(planner)
        if not _only_inspections_are_extra(planner):
            ends = [(0, "It")] if rate.is_point else [(1, "At the dear end it"), (0, "At the cheap end it")]
            cost = f"In the long run the best rule costs {range_text(rate)} {per}{annuity(planner)}."
            said = [cost, *(f"{subject} {self._against_the_others(side)}." for side, subject in ends), *said]
        if planner.terms.max_risk:
            said.append("Those figures leave out the cap on risk.")
        return said + caveats(planner, self.error)

    def _against_the_others(self, side: int) -> str:
        savings, per = self.savings, per_time(self._unit)
        against = f"{_saves(savings.run_to_failure[side], per)} running to failure"
        if math.isinf(savings.best_age[side]):
            return f"{against}, which no fixed age beats"
        age = span_text(savings.best_age[side], self._unit)
        if not self._planner.stopping.sees_failures:
            return f"{against}, by replacing each new system at the age of {age}"
        return f"{against}, and {_saves(savings.fixed_age[side], per)} the best fixed age, {age}"


def inspection_advice(planner: LongRunPlanner) -> list[str]:
    """What to say of inspections at a given interval that cost more than they save."""
    interval, without = planner.stopping.interval, planner.uninspected_cost_rate
    if planner.inspections_pay or not (interval and without):
        return []
    unit, rate = planner.system.time_unit, planner.cost_rate
    every, cost = span_text(interval, unit), f"{range_text(without)} {per_time(unit)}"
    if _only_inspections_are_extra(planner):
        extra = range_text(Interval(*sorted([rate.low - without.low, rate.high - without.high])), 2)
        return [
            f"In the long run, running to failure costs {cost}{annuity(planner)}.",
            f"Inspecting every {every} raises that to {range_text(rate)}: the extra {extra} is for inspections, which "
            "should be dropped.",
        ]
    case = "" if rate.is_point else f" in the {'worst' if planner.soonest else 'best'} case"
    return [
        f"Inspecting every {every} does not pay{case}, since the best plan with no inspections costs {cost}; "
        "--inspect-every best chooses between that plan and other intervals."
    ]


def _only_inspections_are_extra(planner: LongRunPlanner) -> bool:
    """Whether the system runs to failure, with inspections or without, and they add to the cost."""
    without = planner.uninspected_cost_rate
    if not (planner.stopping.interval and without) or math.isfinite(planner.delay) or planner.failures_matter:
        return False
    ages = best_fixed_ages(*fixed_ages(planner.design, planner.terms.costs, planner.extremes))[0]
    dearer = all(own > (1 + SAME_COST) * other for own, other in zip(planner.cost_rate, without, strict=True))
    return dearer and bool(np.isinf(ages).all())


def beside_fixed_ages(planner: LongRunPlanner) -> list[str]:
    """The notes under a table of fixed ages."""
    interval, unit, discount = planner.stopping.interval, planner.system.time_unit, planner.terms.costs.discount_rate
    cost = f"{range_text(planner.cost_rate)} {per_time(unit)} in the long run{annuity(planner)}"
    rates = "undiscounted renewal rates" if discount else "renewal rates"
    said = [f"The rows are the {rates} of a fixed delay, whatever fails meanwhile."]
    if not planner.stopping.sees_failures:
        said += [DO_NOT_INSPECT, f"{plan_without_inspections(planner)} costs {cost}."]
    elif interval:
        said += [f"Replacing on condition, inspected every {span_text(interval, unit)}, costs {cost}."]
    else:
        said += [f"Replacing on condition costs {cost}."]
    return said + inspection_advice(planner) + caveats(planner, planner.stopping.error(planner.extremes))


def plan_without_inspections(planner: LongRunPlanner) -> str:
    """What is best for new systems that nobody inspects, as the subject of a sentence."""
    ages = best_fixed_ages(*fixed_ages(planner.design, planner.terms.costs, planner.extremes))[0]
    if np.isinf(ages).all():
        return "Running to failure"
    if np.isinf(ages).any():
        return "The better of a fixed age and running to failure"
    return "Replacing at the best fixed age"


def caveats(planner: LongRunPlanner, error: float) -> list[str]:
    """What long-run figures rest on."""
    design, costs, said = planner.design, planner.terms.costs, []
    if any(kind.law.learns for kind in design.kinds):
        said.append(
            "Each prior's mean rates are taken as true, so the range is no bound on the expected cost, and it is crude "
            "while few failures have been seen."
        )
    if not planner.cost_rate.is_point:
        said.append(
            "Each end of the cost is that of the best rule for that case alone. The advice must serve all cases, so in "
            "any one it can cost more, and save less."
        )
    if error:
        said.append(
            f"The states were sampled, with a standard error of {number_text(100 * error, 1)}% in the cost rate."
        )
    if design.hazards_fall and planner.stopping.sees_failures and not planner.stopping.is_small:
        said.append(
            "With a falling hazard in a system this large, the rule attains that rate but may not be the best of all."
        )
    if design.on_demand.any():
        said.append("A failure on demand is taken to be there from the start, and to be seen like any other.")
    if costs.inspection and not planner.terms.inspect_every:
        said.append(
            "Failures are taken to be seen at once and for free; --inspect-every brings in the inspection cost."
        )
    return said


def annuity(planner: LongRunPlanner) -> str:
    """The words after a cost rate that is discounted."""
    discount = planner.terms.costs.discount_rate
    return f", as an annuity at the discount rate {discount:g}" if discount else ""


def range_text(rate: Interval, digits: int = 3) -> str:
    """A range to so many digits."""
    return " to ".join(dict.fromkeys(number_text(end, digits) for end in rate))


def _saves(amount: float, per: str) -> str:
    if not amount:
        return "costs about the same as"
    return (
        f"saves {number_text(amount, 2)} {per} against"
        if amount > 0
        else f"costs {number_text(-amount, 2)} {per} more than"
    )
