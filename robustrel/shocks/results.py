"""What the shock model returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from robustrel.core.arrays import Floats
from robustrel.core.band import Band
from robustrel.core.interval import Interval
from robustrel.core.table import Cell, Table, Tabular

Action: TypeAlias = Literal["continue", "replace", "failed"]


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdBand(Band):
    """The least and greatest long-run cost per unit of time at each of `thresholds`, over the set of priors.

    The thresholds take the place of a band's `times`. `error` estimates the relative numerical error.
    """

    error: float
    time_unit: str = ""

    @property
    def thresholds(self) -> Floats:
        """The degradation at or above which an inspection replaces the unit."""
        return self.times

    def to_dict(self) -> dict[str, object]:
        """Lists of equal length, ready for JSON or a data frame."""
        return {"thresholds": self.times.tolist(), "lower": self.lower.tolist(), "upper": self.upper.tolist()}

    def _table(self) -> Table:
        rows = list(zip(self.times, self.lower, self.upper, strict=True))
        return Table(f"Long-run cost {_per(self.time_unit)}", ["threshold", "lower", "upper"], rows)


@dataclass(frozen=True, repr=False, eq=False)
class Replacements(Tabular):
    """The chance that a new unit's cycle ends at each inspection, preventively or after a failure.

    The two bands share their `times`. `error` estimates the absolute numerical error.
    """

    threshold: float
    preventive: Band
    corrective: Band
    error: float

    def to_dict(self) -> dict[str, object]:
        """Lists of equal length, ready for JSON or a data frame."""
        return {name: column.tolist() for name, column in self._columns().items()}

    def _columns(self) -> dict[str, Floats]:
        return {
            "times": self.preventive.times,
            "preventive_lower": self.preventive.lower,
            "preventive_upper": self.preventive.upper,
            "corrective_lower": self.corrective.lower,
            "corrective_upper": self.corrective.upper,
        }

    def _table(self) -> Table:
        columns = self._columns()
        title = f"Chance of replacement at each inspection, with threshold {self.threshold:g}"
        return Table(title, ["time", *list(columns)[1:]], list(zip(*columns.values(), strict=True)))


@dataclass(frozen=True, repr=False)
class ThresholdChoice(Tabular):
    """The best threshold with what is known at one inspection; under a set of priors, the minimax one.

    The ranges hold at that threshold, for a new unit: the long-run `cost_rate`, the mean `cycle_length`, and
    the chances that a cycle ends in a `preventive` or a `corrective` replacement. `action` compares the measured
    `degradation` with the threshold; it is None if nothing was measured and no shock was fatal. `error`
    estimates the relative numerical error of the cost rate.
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

    def to_dict(self) -> dict[str, object]:
        """Every field, with ranges as [low, high]."""
        return {name: list(value) if isinstance(value, Interval) else value for name, value in vars(self).items()}

    @property
    def sentence(self) -> str:
        """The advice in plain words."""
        when, threshold = f"at inspection {self.inspection}", f"{self.threshold:.4g}"
        if self.action == "failed":
            return f"Replace the unit: {when} it has failed."
        if self.action is None:
            return f"Replace the unit if its degradation {when} is {threshold} or more."
        finding = f"{when} its degradation is {self.degradation:g}"
        if self.action == "replace":
            return f"Replace the unit now: {finding}, which has reached the threshold of {threshold}."
        return f"Keep the unit in service: {finding}, below the threshold of {threshold} for replacing it."

    def _table(self) -> Table:
        return _steps_table("Best threshold", (self,), [self.sentence])


@dataclass(frozen=True, repr=False)
class RollingHorizon(Tabular):
    """One `ThresholdChoice` for each inspection from 0 on. It iterates over them.

    `settled_at` is the first inspection at which the threshold moved by less than `tolerance`, if there is one.
    `latest` is the advice at the log's last inspection, with the last threshold of the list.
    """

    steps: tuple[ThresholdChoice, ...]
    latest: ThresholdChoice
    settled_at: int | None
    tolerance: float
    update: str
    failure_level: float
    time_unit: str = ""

    def to_dict(self) -> dict[str, object]:
        """The rows under `steps`, the latest `action`, and the stopping rule."""
        rule = {"settled_at": self.settled_at, "tolerance": self.tolerance, "update": self.update}
        return {"steps": [step.to_dict() for step in self.steps], "action": self.latest.action, **rule}

    def __iter__(self) -> Iterator[ThresholdChoice]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, index: int) -> ThresholdChoice:
        return self.steps[index]

    def _table(self) -> Table:
        notes = [self.latest.sentence]
        if self.settled_at is not None:
            notes.append(f"The threshold first moved by less than {self.tolerance:g} at inspection {self.settled_at}.")
        elif len(self) > 1:
            notes.append(f"The threshold has not settled: it moved by {self.tolerance:g} or more at every inspection.")
        kind = "Best" if all(step.cost_rate.is_point for step in self.steps) else "Minimax"
        return _steps_table(f"{kind} threshold and long-run cost {_per(self.time_unit)}", self.steps, notes)


def _steps_table(title: str, steps: tuple[ThresholdChoice, ...], notes: list[str]) -> Table:
    columns = ["inspection", "shocks", "threshold", "cost_rate", "cycle_length", "corrective", "degradation", "action"]
    rows: list[list[Cell]] = [[getattr(step, column) for column in columns] for step in steps]
    return Table(title, columns, rows, notes)


def _per(time_unit: str) -> str:
    return f"rate (cost / {time_unit})" if time_unit else "per unit of time"
