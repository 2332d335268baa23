"""The ways in which a unit fails, told apart by what finds the failure.

Each *mode* takes a share of the unit's rate, and fails and is put right on its own. The unit is down while any is.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.arrays import Floats
from robustrel.laws.schedule import Schedule

FoundBy: TypeAlias = Literal["diagnostics", "partial test", "proof test", "nothing"]
Share: TypeAlias = Floats | float


class Coverages(NamedTuple):
    """The share of all failures that the diagnostics see, and the shares of the rest that each kind of test finds."""

    diagnostic: Share = 0.0
    proof_test: Share = 0.0
    partial_test: Share = 0.0
    """A proof test finds these failures too, so they are among its share."""

    def shares(self) -> dict[FoundBy, Share]:
        """Each mode's share of the rate."""
        hidden = 1 - self.diagnostic
        return {
            "diagnostics": self.diagnostic,
            "partial test": hidden * self.partial_test,
            "proof test": hidden * (self.proof_test - self.partial_test),
            "nothing": hidden * (1 - self.proof_test),
        }


def tests_that_find(
    found_by: FoundBy, proof_tests: Sequence[Schedule], partial_interval: float | None
) -> tuple[Schedule, ...]:
    """The tests that find a mode. Partial tests count from each proof test, and so repeat with those."""
    if found_by in ("diagnostics", "nothing"):
        return ()
    schedules = list(proof_tests)
    if found_by == "partial test" and partial_interval:
        for first, interval in proof_tests:
            for number in range(1, math.ceil(interval / partial_interval * (1 - 1e-9))):
                schedules.append(Schedule((first + number * partial_interval) % interval or interval, interval))
    return tuple(dict.fromkeys(schedules))
