"""What the shock model returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.core.names import listed
from robustrel.results.band import Band
from robustrel.results.result import Listing, Result
from robustrel.results.table import Cell, Table
from robustrel.wording.numbers import per_time

Action: TypeAlias = Literal["continue", "replace", "failed"]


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
        title = f"Chance that a new unit is replaced at each inspection, with threshold {self.threshold:g}"
        return Table(title, ["time", *columns], rows.tolist())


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
        The same for the other units.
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

    @property
    def sentence(self) -> str:
        """The advice in plain words."""
        return _sentence(self, "the unit")

    def to_dict(self) -> dict[str, object]:
        """The choice as plain values.

        Returns
        -------
        dict
            The attributes by name; `unit` and `units` only for a log of several units.
        """
        return {
            key: value
            for key, value in super().to_dict().items()
            if self.unit or self.units or key not in ("unit", "units")
        }

    def _table(self) -> Table:
        return _steps_table("threshold", (self,), [advice(self)])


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

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[name, ends, self.after[name]] for name, ends in self.before.items()]
        return Table("The shocks' means, before the log and after it", ["parameter", "before", "after"], rows)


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
        rule |= {"text": advice(self.latest)}
        return {"steps": [step.to_dict() for step in self.steps], "action": self.latest.action, **rule}

    @property
    def _moved_again_at(self) -> int | None:
        """The first inspection after `settled_at` at which the threshold moved by `tolerance` or more."""
        for before, step in pairwise(self.steps):
            moved = abs(step.threshold - before.threshold) >= self.tolerance
            if moved and self.settled_at is not None and step.inspection > self.settled_at:
                return step.inspection
        return None

    def _table(self) -> Table:
        notes = [advice(self.latest)]
        if (used := self.steps[-1].inspection) < self.latest.inspection:
            notes.append(f"That threshold dates from inspection {used}; it leaves out what the log shows since.")
        since = f" after {self.steps[0].inspection}" * bool(self.steps[0].inspection)
        if self.settled_at is not None:
            first = f"first moved by less than {self.tolerance:g} at inspection {self.settled_at}"
            again = f", but by more again at inspection {self._moved_again_at}" * bool(self._moved_again_at)
            notes.append(f"{f'Of the inspections{since}, the' if since else 'The'} threshold {first}{again}.")
        elif len(self) > 1:
            moved = f"it moved by {self.tolerance:g} or more at every inspection{since}"
            notes.append(f"The threshold has not settled: {moved}.")
        return _steps_table(f"threshold and long-run cost {per_time(self.time_unit)}", self.steps, notes)


def advice(choice: ThresholdChoice) -> str:
    """The sentence for each unit, and whether the threshold prevents next to nothing."""
    idle = " Over 99% of cycles end in a failure at that threshold, so it amounts to running to failure."
    units = [choice, *choice.units]
    unnamed = "the unit just measured" if choice.units else "the unit"
    said = [_sentence(each, unnamed) for each in units if each.action or not each.unit]
    if unmeasured := [each.unit for each in units if each.unit and not each.action]:
        said.append(f"Of {listed(unmeasured)}, replace any whose degradation is {choice.threshold:.4g} or more.")
    return " ".join(said) + idle * (choice.corrective.low > 0.99 and choice.action != "failed")


def _sentence(choice: ThresholdChoice, unnamed: str) -> str:
    """The advice on one unit, which is called `unnamed` if it has no name."""
    unit, when = f"'{choice.unit}'", "at its last inspection"
    if not choice.unit:
        unit, when = unnamed, f"at inspection {choice.inspection}"
    if choice.action == "failed":
        return f"Replace {unit}: {when} it has failed."
    if choice.degradation is None and not choice.inspection:
        return f"Replace {unit} at the first inspection that finds its degradation at {choice.threshold:.4g} or more."
    if choice.degradation is None:
        return f"Replace {unit} if its degradation {when} is {choice.threshold:.4g} or more."
    measured, threshold = _told_apart(choice.degradation, choice.threshold)
    finding = f"{when} its degradation is {measured}"
    if choice.action == "replace":
        return f"Replace {unit} now: {finding}, which has reached the threshold of {threshold}."
    return f"Keep {unit} in service: {finding}, below the threshold of {threshold} for replacing it."


def _steps_table(title: str, steps: tuple[ThresholdChoice, ...], notes: list[str]) -> Table:
    columns = ["inspection", "shocks", "threshold", "cost_rate", "cycle_length", "corrective", "degradation", "action"]
    columns += ["unit"] * any(step.unit for step in steps)
    rows: list[list[Cell]] = [[getattr(step, column) for column in columns] for step in steps]
    word = "Best" if all(step.cost_rate.is_point for step in steps) else "Minimax"
    return Table(f"{word} {title}", columns, rows, notes)


def _told_apart(measured: float, threshold: float) -> tuple[str, str]:
    """Both numbers, with enough digits that they compare as the unrounded ones do."""
    texts = ((f"{measured:.{max(digits, 6)}g}", f"{threshold:.{digits}g}") for digits in range(4, 18))
    return next(pair for pair in texts if (float(pair[0]) < float(pair[1])) == (measured < threshold))
