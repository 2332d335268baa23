"""The results of a simulation study."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.results.result import Result
from robustrel.results.table import Cell, Table

_MEASURES = ("failures", "runtime", "cost_rate")
_KEY = (
    "CBM replaces on condition, ABM at an age, and CM at failure. With a single prior, cpu learns continuously, "
    "epu at the end of a cycle and npu never; minimax, minimin and regret use the whole prior set."
)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What one policy did. Each array has an entry per repetition, and all policies saw the same lives."""

    failures: Floats
    """The number of cycles that ended in a system failure."""
    runtime: Floats
    """The mean length of a cycle."""
    cost_rate: Floats
    """All costs over all running time."""
    at_horizon: Floats
    """The number of cycles that were cut short at the horizon, at the preventive cost."""


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """What each policy did on the same simulated lives.

    Attributes
    ----------
    outcomes : mapping
        By policy, the arrays `failures`, `runtime`, `cost_rate` and `at_horizon`, with an entry per repetition.
    repetitions, cycles, truth
        As given to `simulate`.
    horizon : float
        The age at which a cycle was ended, at the preventive cost.
    time_unit : str
        A label for tables and plots.
    """

    outcomes: Mapping[str, Outcomes]
    repetitions: int
    cycles: int
    truth: float
    horizon: float
    time_unit: str = ""
    _notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Lists with an entry per policy: means and their standard errors. Ready for JSON or a data frame.

        Returns
        -------
        dict
            The columns of the table, by name.
        """
        return self._table().to_dict()

    def _table(self) -> Table:
        rows = []
        for name, outcomes in self.outcomes.items():
            row: list[Cell] = [name]
            for values in (getattr(outcomes, measure) for measure in _MEASURES):
                error = float(np.std(values, ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
                row += [float(np.mean(values)), error and error * (np.ptp(values) > 0).item()]
            rows.append([*row, int(outcomes.at_horizon.sum())])
        columns = ["policy", *(f"{measure}{part}" for measure in _MEASURES for part in ("", "_se")), "at_horizon"]
        notes = [f"Failures are per {self.cycles} cycles; se is the standard error of the mean.", _KEY, *self._notes]
        if "CBM-long-run" in self.outcomes:
            notes.insert(2, "CBM-long-run is minimax under the long-run criterion, and learns continuously.")
        if any(row[-1] for row in rows):
            notes.append(f"Cycles still running at the horizon {self.horizon:g} were ended there, preventively.")
        title = f"{self.repetitions} repetitions, with the true λ at {self.truth:g} times the centre of each prior set"
        return Table(title, columns, rows, notes)
