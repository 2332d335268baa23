"""Imagined evidence: tests to plan, and scenarios to show an expert."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.observed import Observed, as_lives
from robustrel.lifedata.lives import LifeData

Effort: TypeAlias = Literal["units", "demands", "exposure"]

SURPRISES = {"as expected": 1, "early": 0.1, "late": 10}
"""How many times the expected hazard each imagined scenario takes to bring its failures."""


class TestDesign:
    """How a type is put on test. `lives` turns cumulative hazards into the ages that the central prior expects."""

    def __init__(self, lives: Callable[[Floats], Floats], measure: Effort = "units") -> None:
        self._lives = lives
        self.measure = measure
        """What the size of a test counts."""

    def length(self, age: float) -> float:
        """How long to run each unit of a test that is to show something of this age."""
        return age

    def worst_outcome(self, size: float, failures: int, length: float) -> LifeData:
        """The least favourable outcome of a test of that `size` with that many failures.

        By default they come at once, which is worst where only their number and the total exposure count.
        """
        if self.measure == "exposure":
            return as_lives(Observed(failures, exposure=size))
        if self.measure == "demands":
            return as_lives(Observed(failures, demands=round(size)))
        return LifeData.from_bounds([1e-300, length], [1e-300, math.inf], count=[failures, size - failures])

    def expected_outcome(self, failures: int) -> tuple[LifeData, str]:
        """A test with that many failures that goes as the central prior and the data predict, and its name."""
        hazards = -np.log1p(-(np.arange(failures) + 0.5) / failures)
        lives = LifeData(np.clip(self._lives(hazards / hazards.mean()), 1e-300, 1e300))
        return lives, f"{failures} more units run to failure"

    def scenarios(self) -> dict[str, LifeData | Observed]:
        """Three failures that come as expected, three early and three late, to show an expert."""
        scenarios: dict[str, LifeData | Observed] = {}
        for name, hazard in SURPRISES.items():
            # These three cumulative hazards have the mean 1, as a typical sample does.
            ages = [float(f"{age:.3g}") for age in self._example_lives(hazard * np.array([0.3, 0.8, 1.9]))]
            scenarios[f"failures {name}, at {', '.join(f'{age:g}' for age in ages)}"] = LifeData(ages)
        return scenarios

    def _example_lives(self, hazards: Floats) -> Floats:
        return self._lives(hazards)
