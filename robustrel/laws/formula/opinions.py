"""A probability as a formula of the time, and formulas that share one uncertain parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, located
from robustrel.laws.formula.operations import applied
from robustrel.laws.opinion import Opinion
from robustrel.laws.repair.terms import Repair

_ROUNDING = 1e-12


@runtime_checkable
class BuiltInRepair(Protocol):
    """A law whose own formula may have repair or tests in it."""

    def as_repaired(self) -> tuple[Opinion, Repair] | None:
        """The opinion on the failures alone, and the repair, if the two can be told apart."""


class Instruction(NamedTuple):
    """An operation on the results of earlier steps, or else the "time", the "parameter" or a "number"."""

    operation: str
    inputs: tuple[int, ...] = ()
    number: float = 0.0


@dataclass(frozen=True)
class Formula(Opinion):
    """The probability of being failed at a time: the result of the last of `steps`.

    The steps see `pace` times the time and `gain` times the parameter. `horizon` is a time worth looking at, and
    `label` says in a message whose formula this is. If the last step is a repaired or tested unit that runs on a
    multiple of the time, that is its `clock`.
    """

    steps: tuple[Instruction, ...]
    pace: float = 1.0
    gain: float = 1.0
    horizon: float = 1.0
    label: str = field(default="a formula", compare=False)
    clock: float = 0.0
    has_life = False

    @property
    def operations(self) -> set[str]:
        """What its steps do."""
        return {step.operation for step in self.steps}

    def at(self, time: Floats, parameter: Floats | None = None) -> Floats:
        """The probability. In the tail of an uncertain parameter it may pass one, and is then taken as one."""
        results = self._results(time, parameter)
        found, times = np.broadcast_arrays(results[-1] if parameter is None else np.minimum(results[-1], 1), time)
        if (wrong := ~((found >= -_ROUNDING) & (found <= 1 + _ROUNDING))).any():
            raise InputError(
                f"{self.label} comes to {found[wrong][0]:.6g} at the time {times[wrong][0]:.6g}, which is no "
                "probability; correct its expression, or ask for other times"
            )
        return np.asarray(np.clip(found, 0, 1))

    def upkeep(self, parameter: float = 0.0) -> tuple[float, Repair] | None:
        """The unit's failure rate and its repair, if it has a `clock` and a `Repair` can say the same."""
        if not self.clock:
            return None
        results, last, speed = self._results(np.array(0.0), np.array(parameter)), self.steps[-1], self.clock * self.pace
        match last.operation, [float(results[place]) for place in last.inputs[:-1]]:
            case "GLM", [initially, rate, repair] if repair:
                return rate * speed, Repair(repair_time=1 / repair / speed, initially_failed=initially)
            case "periodic-test", [rate, *repairs, interval, first] if len(repairs) < 2 and all(repairs):
                wait = 1 / repairs[0] / speed if repairs else None
                return rate * speed, Repair(repair_time=wait, test_interval=interval / speed, first_test=first / speed)
        return None

    def _results(self, time: Floats, parameter: Floats | None) -> list[Floats]:
        given = {"time": time * self.pace, "parameter": self.gain * (0 if parameter is None else parameter)}
        results: list[Floats] = []
        for operation, inputs, number in self.steps:
            if operation in ("time", "parameter", "number"):
                results.append(np.asarray(given.get(operation, number)))
            else:
                with located(self.label):
                    results.append(applied(operation, *(results[place] for place in inputs)))
        return results


@dataclass(frozen=True)
class Dependent(Opinion):
    """Components whose `formulas` each rise with one parameter, a rate or a probability, which has the prior `base`.

    `kinds` has the place of each component's formula.
    """

    base: Opinion
    formulas: tuple[Formula, ...]
    kinds: Mapping[str, int] = field(hash=False)
    has_life = False

    def kind(self, component: str) -> int:
        """The place of the component's formula."""
        return self.kinds[component]
