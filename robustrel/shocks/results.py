"""What the shock model returns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.results.band import Band
from robustrel.results.result import Listing, Result, record
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.shocks.solver import accuracy_cautions
from robustrel.system.evaluation.reliability import ranges
from robustrel.wording import shocks as say
from robustrel.wording.numbers import money_rate, per_time, time_in

Action: TypeAlias = Literal["continue", "replace", "failed"]

_NEARLY_ALL = 0.99
_MOST_STEPS_SHOWN = 9


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdBand(Band):
    """The least and greatest long-run cost per unit of time at each threshold, over the set of priors.

    Attributes
    ----------
    lower, upper : ndarray
        The bounds at each of `thresholds`, which take the place of a band's `times`.
    error : float
        An estimate of the relative numerical error.
    time_unit : str
        For labels.
    """

    error: float
    time_unit: str = ""

    @property
    def thresholds(self) -> Floats:
        """The degradation at or above which an inspection replaces the unit."""
        return self.times

    def to_dict(self) -> dict[str, object]:
        """The band as plain values.

        Returns
        -------
        dict
            Lists of equal length: `thresholds`, `lower` and `upper`.
        """
        return {"thresholds": self.times.tolist(), "lower": self.lower.tolist(), "upper": self.upper.tolist()}

    def _table(self) -> Table:
        return Table(
            f"Long-run cost {per_time(self.time_unit)}", ["threshold", "lower", "upper"], super()._table().rows
        )

    def _tables_for_people(self) -> Sequence[Table]:
        costs = [money_rate(cost, self.time_unit) for cost in ranges(self.lower, self.upper)]
        rows: list[list[Cell]] = [[level, cost.amount] for level, cost in zip(self.thresholds, costs, strict=True)]
        return [Table(f"Long-run cost per {costs[0].per}", ["threshold", "cost"], rows)]

    def _facts(self) -> Iterable[Statement]:
        row = int(self.upper.argmin())
        cost = money_rate(ranges(self.lower, self.upper)[row], self.time_unit)
        cheapest = say.cheapest_listed_threshold(threshold=float(self.thresholds[row]), cost=cost)
        return [cheapest, *accuracy_cautions(self.error), *_assumptions()]


@dataclass(frozen=True, repr=False, eq=False)
class Replacements(Result):
    """The chance that a new unit's cycle ends at each inspection, preventively or after a failure.

    Attributes
    ----------
    threshold : float
        The degradation at or above which the unit is replaced.
    preventive, corrective : Band
        Bounds on the two chances, at the same `times`.
    error : float
        An estimate of the absolute numerical error.
    """

    threshold: float
    preventive: Band
    corrective: Band
    error: float

    def to_dict(self) -> dict[str, object]:
        """The chances as plain values.

        Returns
        -------
        dict
            Lists of equal length: `times` and the four bounds.
        """
        columns = self._table().to_dict()
        return {"times": columns.pop("time"), **columns}

    def _table(self) -> Table:
        bands = self.preventive, self.corrective
        columns = [f"{kind}_{side}" for kind in ("preventive", "corrective") for side in ("lower", "upper")]
        rows = np.transpose([self.preventive.times, *(ends for band in bands for ends in (band.lower, band.upper))])
        return Table(f"When a new unit is replaced, at threshold {self.threshold:g}", ["time", *columns], rows.tolist())

    def _tables_for_people(self) -> Sequence[Table]:
        working, failed = (ranges(band.lower, band.upper) for band in (self.preventive, self.corrective))
        rows = list(zip(self.preventive.times, working, failed, strict=True))
        return [Table(self._table().title, ["time", "chance, still working", "chance, failed"], rows)]

    def _facts(self) -> Iterable[Statement]:
        return [*accuracy_cautions(self.error), *_assumptions()]


@dataclass(frozen=True, repr=False)
class ThresholdChoice(Result):
    """The best threshold with what is known at one inspection; under a set of priors, the minimax one.

    Attributes
    ----------
    inspection, time, shocks : int, float, int
        The number of the inspection, its time, and the shocks seen by then.
    threshold : float
        The degradation at or above which to replace.
    cost_rate, cycle_length : Interval
        The long-run cost per unit of time and the mean length of a cycle, for a new unit at that threshold.
    preventive, corrective : Interval
        The chances that its cycle ends in each way.
    degradation : float or None
        The measurement, if any.
    action : {"continue", "replace", "failed"} or None
        None if nothing was measured and no shock was fatal.
    error : float
        An estimate of the relative numerical error of the cost rate.
    unit : str
        In a log of several units, the most urgent one, to which `degradation` and `action` refer.
    units : tuple of ThresholdChoice
        The choice and the action for each of the other units.
    """

    inspection: int
    time: float
    shocks: int
    threshold: float
    cost_rate: Interval
    cycle_length: Interval
    preventive: Interval
    corrective: Interval
    degradation: float | None
    action: Action | None
    error: float
    unit: str = ""
    units: tuple["ThresholdChoice", ...] = ()
    _time_unit: str = ""

    @property
    def sentence(self) -> str:
        """The advice in plain words."""
        return _advice_on_unit(self, _inspected(self, is_one_of_several=False)).text

    def to_dict(self) -> dict[str, object]:
        """The choice as plain values.

        Returns
        -------
        dict
            The attributes by name; `unit` and `units` only for a log of several units.
        """
        return self._with_facts(_step_record(self))

    def _facts(self) -> Iterable[Statement]:
        return [*_advice_and_cost(self), *accuracy_cautions(self.error), *_assumptions()]

    def _table(self) -> Table:
        return _steps_table("threshold", (self,))

    def _tables_for_people(self) -> Sequence[Table]:
        return _steps_for_people((self,), self._time_unit)


@dataclass(frozen=True, repr=False)
class Learning(Result):
    """The mean `rate`, `size` and `fatal_share` of the shocks, as ranges over the set of priors.

    Attributes
    ----------
    before, after : mapping of str to Interval
        By the expert alone, and with the log.
    """

    before: Mapping[str, Interval]
    after: Mapping[str, Interval]
    _time_unit: str = ""

    def _facts(self) -> Iterable[Statement]:
        return [say.shocks_as_learnt(**self.after, time_unit=self._time_unit), say.shocks_come_at_random()]

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[name, ends, self.after[name]] for name, ends in self.before.items()]
        return Table("The shocks' means, before the log and after it", ["parameter", "before", "after"], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        labels = {"rate": f"shocks {per_time(self._time_unit)}", "fatal_share": "fatal share"}
        rows: list[list[Cell]] = [
            [labels.get(name, name), ends, self.after[name]] for name, ends in self.before.items()
        ]
        return [replace(self._table(), rows=rows)]


@dataclass(frozen=True, repr=False)
class RollingHorizon(Listing[ThresholdChoice]):
    """The best threshold at each inspection. It iterates over its `steps`.

    Attributes
    ----------
    steps : tuple of ThresholdChoice
        One for each inspection.
    latest : ThresholdChoice
        The advice at the log's last inspection, with the last threshold of the list.
    settled_at : int or None
        The first inspection at which the threshold moved by less than `tolerance`.
    tolerance, update, failure_level, time_unit
        As in the model.
    """

    steps: tuple[ThresholdChoice, ...]
    latest: ThresholdChoice
    settled_at: int | None
    tolerance: float
    update: str
    failure_level: float
    time_unit: str = ""

    def to_dict(self) -> dict[str, object]:
        """The horizon as plain values.

        Returns
        -------
        dict
            The rows under `steps`, the latest `action`, and the stopping rule.
        """
        rule = {"settled_at": self.settled_at, "tolerance": self.tolerance, "update": self.update}
        rule |= {"moved_again_at": self._moved_again_at, "threshold_from": self.steps[-1].inspection}
        rule |= {"text": paragraph(advice(self.latest))}
        return self._with_facts({"steps": [*map(_step_record, self.steps)], "action": self.latest.action, **rule})

    @property
    def _moved_again_at(self) -> int | None:
        """The first inspection after `settled_at` at which the threshold moved by `tolerance` or more."""
        for before, step in pairwise(self.steps):
            moved = abs(step.threshold - before.threshold) >= self.tolerance
            if moved and self.settled_at is not None and step.inspection > self.settled_at:
                return step.inspection
        return None

    def _facts(self) -> Iterator[Statement]:
        yield from _advice_and_cost(self.latest)
        first, last = self.steps[0].inspection, self.steps[-1].inspection
        if last < self.latest.inspection:
            yield say.threshold_is_out_of_date(inspection=last)
        if self.settled_at is not None:
            yield say.threshold_has_settled(
                tolerance=self.tolerance,
                first_listed=first,
                settled_at=self.settled_at,
                moved_again_at=self._moved_again_at,
            )
        elif len(self) > 1:
            yield say.threshold_has_not_settled(tolerance=self.tolerance, first_listed=first)
        yield from accuracy_cautions(max(step.error for step in self.steps))
        yield from _assumptions()

    def _table(self) -> Table:
        return _steps_table(f"threshold and long-run cost {per_time(self.time_unit)}", self.steps)

    def _tables_for_people(self) -> Sequence[Table]:
        return _steps_for_people(self.steps, self.time_unit)


def advice(choice: ThresholdChoice) -> list[Statement]:
    """What to do with each unit, and whether the threshold prevents next to nothing."""
    facts, unmeasured = [], []
    for each in (choice, *choice.units):
        if each.unit and each.action is None:
            unmeasured.append(each.unit)
        else:
            facts.append(_advice_on_unit(each, _inspected(each, is_one_of_several=bool(choice.units))))
    if unmeasured:
        facts.append(say.wear_of_units_is_not_measured(units=tuple(unmeasured), threshold=choice.threshold))
    if choice.corrective.low > _NEARLY_ALL:
        facts.append(say.threshold_amounts_to_running_to_failure(failing_over=_NEARLY_ALL))
    return facts


def _inspected(choice: ThresholdChoice, *, is_one_of_several: bool) -> say.InspectedUnit:
    return say.InspectedUnit(choice.unit or None, choice.inspection, is_one_of_several)


def _advice_on_unit(choice: ThresholdChoice, unit: say.InspectedUnit) -> Statement:
    if choice.action == "failed":
        return say.worn_unit_has_failed(unit=unit)
    if choice.degradation is None:
        return say.wear_is_not_measured(unit=unit, threshold=choice.threshold)
    kind = say.wear_has_reached_threshold if choice.action == "replace" else say.wear_is_below_threshold
    return kind(unit=unit, degradation=choice.degradation, threshold=choice.threshold)


def _advice_and_cost(choice: ThresholdChoice) -> Iterator[Statement]:
    """The answer and its reasons. Several units get one verdict, and the advice on each becomes a reason."""
    time_unit, on_each_unit = choice._time_unit, advice(choice)  # noqa: SLF001
    if choice.units:
        units = (choice, *choice.units)
        due = tuple(_inspected(each, is_one_of_several=True) for each in units if each.action in ("failed", "replace"))
        yield say.worn_units_are_due(due=due, units=len(units), unmeasured=sum(each.action is None for each in units))
    else:
        yield replace(on_each_unit.pop(0), role="answer")
    yield say.cost_at_the_threshold(threshold=choice.threshold, cost=money_rate(choice.cost_rate, time_unit))
    yield from (replace(fact, role="reason") for fact in on_each_unit)
    if not choice.cost_rate.is_point:
        yield say.threshold_guards_against_worst_case()
    yield say.service_at_the_threshold(
        mean_time=choice.cycle_length, time_unit=time_unit, share_failing=choice.corrective
    )


def _assumptions() -> list[Statement]:
    return [say.shocks_come_at_random(), say.failure_shows_at_inspection(), say.worn_unit_is_replaced_by_new()]


def _step_record(choice: ThresholdChoice) -> dict[str, object]:
    """The attributes by name; `unit` and `units` only for a log that names its units."""
    found = record(choice)
    if not (choice.unit or choice.units):
        del found["unit"], found["units"]
    return found


def _steps_table(title: str, steps: Sequence[ThresholdChoice]) -> Table:
    columns = ["inspection", "shocks", "threshold", "cost_rate", "cycle_length", "corrective", "degradation", "action"]
    if any(step.unit for step in steps):
        columns.append("unit")
    return Table(f"Best {title}", columns, [[getattr(step, column) for column in columns] for step in steps])


def _steps_for_people(steps: Sequence[ThresholdChoice], time_unit: str) -> list[Table]:
    """Every step or, if there are many, the latest, with the full table as a detail."""
    costs = [money_rate(step.cost_rate, time_unit) for step in steps]
    cells: dict[str, list[Cell]] = {
        "inspection": [step.inspection for step in steps],
        "shocks": [step.shocks for step in steps],
        "threshold": [float(f"{step.threshold:.4g}") for step in steps],
        f"cost per {costs[0].per}": [cost.amount for cost in costs],
        "mean service": [step.cycle_length for step in steps],
        "chance of failing": [step.corrective for step in steps],
        "degradation": [step.degradation for step in steps],
        "action": ["keep" if step.action == "continue" else step.action for step in steps],
        "unit": [step.unit or None for step in steps],
    }
    # The statements give all that follows from the latest threshold, so a column that never varies can go.
    shown = {
        name: column
        for name, column in cells.items()
        if name == "threshold" or (len(set(column)) > 1 if len(steps) > 1 else column[0] is not None)
    }
    rows, unit = list(zip(*shown.values(), strict=True)), time_in(time_unit) if "mean service" in shown else ""
    title = f"Best threshold at each inspection{unit}" if len(rows) > 1 else f"Best threshold{unit}"
    if len(rows) <= _MOST_STEPS_SHOWN:
        return [Table(title, [*shown], rows)]
    latest = Table(f"Best threshold at the latest inspections{unit}", [*shown], rows[-_MOST_STEPS_SHOWN:])
    return [latest, Table(title, [*shown], rows, is_detail=True)]
