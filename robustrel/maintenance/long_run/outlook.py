"""The policy to pin on a wall: which further failures would call for a replacement, when, and what that saves."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.interval import Interval, number_text
from robustrel.maintenance.long_run.diagram import fingerprints, tally
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.long_run.threshold import fixed_ages
from robustrel.numerics.distinct import distinct
from robustrel.results.wording import per_time, span_text

_MOST_PAIRED = 24
_MOST_CASES = 40
_MOST_LARGE_CASES = 4
_MOST_SAID = 4
_MOST_NAMED = 5


@dataclass(frozen=True)
class Trigger:
    """Further failures that bring the replacement forward."""

    failures: tuple[tuple[str, ...], ...]
    """Any one of these sets of components."""
    age: float
    """The time since start-up from which their failure calls for a replacement without delay."""

    @property
    def label(self) -> str:
        """The failures in words."""
        named = [" + ".join(each) for each in self.failures]
        if len(named) > _MOST_NAMED + 1:
            named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more like them"]
        return " or ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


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

    @property
    def triggers(self) -> tuple[Trigger, ...]:
        """The single failures, and in a small system the pairs, that would shorten the wait."""
        return self._triggers[0]

    @cached_property
    def _triggers(self) -> tuple[tuple[Trigger, ...], bool]:
        """The triggers, and whether every single failure was tried."""
        planner, order = self._planner, self._planner.design.order
        if not planner.delay:
            return (), True
        working = np.flatnonzero(~planner.case.down[:, 0] & planner.design.is_unit).tolist()
        pairs = list(itertools.combinations(working, 2)) if len(working) <= _MOST_PAIRED else []
        failures = np.zeros((len(order), len(working) + len(pairs)), dtype=bool)
        for column, units in enumerate([*zip(working), *pairs]):
            failures[list(units), column] = True
        cases = planner.after(failures)
        # A failure that makes nothing else critical changes no more than the estimates.
        cases = cases[np.flatnonzero((cases.critical & ~planner.case.critical).any(axis=0))]
        sets = [tuple(np.flatnonzero(each).tolist()) for each in cases.fresh.T]
        alone = {each[0]: cases.critical[:, i] for i, each in enumerate(sets) if len(each) == 1}
        new = [
            i
            for i, each in enumerate(sets)
            if len(each) == 1 or all((cases.critical[:, i] > alone[unit]).any() for unit in each if unit in alone)
        ]
        if not new:
            return (), True
        cases, sets, stopping = cases[np.array(new)], [sets[i] for i in new], planner.stopping
        keys = np.hstack([tally(cases.fresh, planner.groups), tally(cases.critical, planner.groups)])
        # Where hazards fall, or failures wait to be found, more than the critical units decides.
        alone_matters = stopping.is_monotone and not stopping.interval
        first, alike = distinct(
            keys
            if alone_matters
            else np.column_stack([keys, fingerprints(planner.design.diagram, cases.down, planner.groups)])
        )
        hazard = stopping.loss(
            planner.extremes[[1] * len(first)], cases[first], np.full(len(first), planner.design.typical_life / 2)
        )
        ranked = np.lexsort((-hazard, cases.fresh[:, first].sum(axis=0)))
        chosen = ranked[: _MOST_CASES if stopping.census.parts is None else _MOST_LARGE_CASES]
        waits = np.full(len(first), math.inf)
        waits[chosen] = planner.waits(cases[first[chosen]], np.full(len(chosen), planner.system.now))
        waits[waits < 1e-3 * planner.design.typical_life] = 0
        wait_of = dict(zip(sets, waits[alike].tolist(), strict=True))
        found: dict[tuple[int, float], list[tuple[str, ...]]] = {}
        rank = {name: i for i, name in enumerate(planner.system.structure.components)}
        for each, wait in wait_of.items():
            if wait < 0.98 * min([planner.delay, *(wait_of.get((unit,), math.inf) for unit in each if len(each) > 1)]):
                names = tuple(sorted((order[unit] for unit in each), key=rank.__getitem__))
                found.setdefault((len(each), float(f"{wait:.6g}")), []).append(names)
        triggers = tuple(
            Trigger(
                tuple(sorted(found[key], key=lambda names: [rank[name] for name in names])), planner.system.now + key[1]
            )
            for key in sorted(found)
        )
        return triggers, all(len(sets[first[each]]) > 1 for each in ranked[len(chosen) :])

    @cached_property
    def savings(self) -> Savings:
        """Against policies that need no watching and no inspections."""
        planner = self._planner
        times, rates = fixed_ages(planner.design, planner.terms.costs, planner.extremes)
        best, never, fixed = planner.stopping.least(planner.extremes), rates[:, -1], rates.min(axis=1)
        # The lowest point of the parabola through the three lowest rates.
        node = np.clip(rates.argmin(axis=1), 1, len(times) - 2)
        before, at, after = np.take_along_axis(rates, node[:, None] + [-1, 0, 1], axis=1).T
        shift = np.clip((before - after) / np.maximum(2 * (before - 2 * at + after), 1e-300), -1, 1)
        ages = np.where(fixed < never * (1 - 1e-5), times[node] * (times[1] / times[0]) ** shift, math.inf)
        # A difference within the error of the two methods is none.
        noise = (1e-3 + 2 * self.error) * best
        saved = [np.where(np.abs(other - best) < noise, 0, other - best).tolist() for other in (never, fixed)]
        return Savings(*((low, high) for low, high in (*saved, ages.tolist())))

    @cached_property
    def error(self) -> float:
        """The relative standard error of the cost rate, if the states were sampled."""
        return self._planner.stopping.error(self._planner.extremes)

    @property
    def changes(self) -> list[str]:
        """The triggers in words."""
        triggers, complete = self._triggers
        planner, said = self._planner, []
        now, interval = planner.system.now, planner.stopping.interval
        for each in triggers[:_MOST_SAID]:
            soonest = each.age <= now or each.age < now + (interval or 0) * (1 - 1e-9) or each.age == interval
            when = "at any age" if soonest else f"from the age of {span_text(each.age, self._unit)}"
            said.append(f"on finding {each.label} failed, {when}")
        said = [f"Replace {'earlier ' * math.isfinite(planner.delay)}{'; '.join(said)}."] * bool(said)
        if (rest := len(triggers) - _MOST_SAID) > 0:
            said.append(f"The chart of the policy has {rest} more such {'row' if rest == 1 else 'rows'}.")
        if not complete:
            said.append("Only the most dangerous single failures were tried; decide again after any.")
        if math.isinf(planner.delay) and not triggers:
            said.append("It would take several failures; decide again after each.")
        if math.isfinite(planner.delay) and self._untouched < 0.01:
            said.append("Most likely something fails before that age; decide again then.")
        return said

    @property
    def _untouched(self) -> float:
        """The plug-in chance that nothing fails during the wait, at the cheap end."""
        planner, case = self._planner, self._planner.case
        cumulative = planner.design.of_units(planner.extremes[:1], case.ages, np.array([0, planner.delay]))[0]
        return math.exp(-np.diff(cumulative)[~case.down].sum())

    @property
    def figures(self) -> list[str]:
        """What it costs and saves, and what those figures rest on."""
        planner, savings, per = self._planner, self.savings, per_time(self._unit)
        rate = planner.cost_rate
        said = [f"In the long run the best rule costs {range_text(rate)} {per}{annuity(planner)}."]
        for side, name in [(0, "It")] if rate.is_point else [(1, "At the dear end it"), (0, "At the cheap end it")]:
            against = f"{name} {_saves(savings.run_to_failure[side], per)} running to failure"
            if math.isfinite(age := savings.best_age[side]):
                fixed = f"the best fixed age, {span_text(age, self._unit)}"
                said.append(f"{against}, and {_saves(savings.fixed_age[side], per)} {fixed}.")
            else:
                said.append(f"{against}, which no fixed age beats.")
        if planner.terms.max_risk:
            said.append("Those figures leave out the cap on risk.")
        return said + caveats(planner, self.error)


def beside_fixed_ages(planner: LongRunPlanner) -> list[str]:
    """The notes under a table of fixed ages."""
    interval, unit, discount = planner.stopping.interval, planner.system.time_unit, planner.terms.costs.discount_rate
    how = f", inspected every {span_text(interval, unit)}" if interval else ""
    cost = f"{range_text(planner.cost_rate)} {per_time(unit)}"
    said = [
        f"The rows are the {'undiscounted ' * bool(discount)}renewal rates of a fixed delay, whatever fails meanwhile.",
        f"Replacing on condition{how and how + ','} costs {cost} in the long run{annuity(planner)}.",
    ]
    return said + caveats(planner, planner.stopping.error(planner.extremes))


def caveats(planner: LongRunPlanner, error: float) -> list[str]:
    """What long-run figures rest on."""
    design, costs, said = planner.design, planner.terms.costs, []
    if any(kind.law.learns for kind in design.kinds):
        said.append(
            "Each prior's mean rates are taken as true, so the range is no bound on the expected cost, and it is crude "
            "while few failures have been seen."
        )
    if error:
        said.append(
            f"The states were sampled, with a standard error of {number_text(100 * error, 1)}% in the cost rate."
        )
    if design.hazards_fall and not planner.stopping.is_small:
        said.append(
            "With a falling hazard in a system this large, the rule attains that rate but may not be the best of all."
        )
    if design.on_demand.any():
        said.append("A failure on demand is taken to be there from the start, and to be seen like any other.")
    if costs.inspection and not planner.stopping.interval:
        said.append(
            "Failures are taken to be seen at once and for free; --inspect-every brings in the inspection cost."
        )
    return said


def annuity(planner: LongRunPlanner) -> str:
    """The words after a cost rate that is discounted."""
    discount = planner.terms.costs.discount_rate
    return f", as an annuity at the discount rate {discount:g}" if discount else ""


def range_text(rate: Interval) -> str:
    """A range to three digits."""
    return " to ".join(dict.fromkeys(number_text(end, 3) for end in rate))


def _saves(amount: float, per: str) -> str:
    if not amount:
        return "costs about the same as"
    return (
        f"saves {number_text(amount, 2)} {per} against"
        if amount > 0
        else f"costs {number_text(-amount, 2)} {per} more than"
    )
