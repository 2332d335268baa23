"""For how long a unit with hidden failures has gone unwatched.

Such a unit may already have failed, so a forecast must start before now, and that time is no exposure.
"""

from collections.abc import Sequence

import numpy as np

from robustrel.laws.repair.terms import Repair, tests_of
from robustrel.laws.schedule import Schedule


def hides_failures(repair: Repair | None) -> bool:
    """Whether some failures are not seen at once, under any prior."""
    return repair is not None and repair.diagnostic_coverage.low < 1


def untested_time(tests: Sequence[Schedule], installed: float, now: float) -> float:
    """The time since the last of any of these tests, or since the unit went in if that is later."""
    return min([now - installed, *(float(schedule.since(np.array(now))) for schedule in tests)])


def unseen_time(
    tests: Sequence[Schedule], installed: float, now: float, diagnostic_coverage: float, test_coverage: float
) -> float:
    """The running time in which a failure would still be hidden, with each kind of failure weighted by its share.

    Diagnostics see their share at once. Of the rest, the share `test_coverage` was looked for at the last test, and
    the remainder never. Only a constant rate can have a coverage, so shares of the rate are shares of the time.
    """
    untested, age = untested_time(tests, installed, now), now - installed
    return (1 - diagnostic_coverage) * (test_coverage * untested + (1 - test_coverage) * age)


def last_seen_working(repair: Repair, component: str, installed: float, now: float) -> float:
    """The time up to which a unit's running counts as evidence. Of a range of coverages, the low end counts."""
    tests = [schedule] if (schedule := tests_of(repair, component)) else []
    unseen = unseen_time(tests, installed, now, repair.diagnostic_coverage.low, repair.test_coverage.low)
    return max(now - unseen, installed)
