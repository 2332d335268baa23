"""For how long a unit with hidden failures has gone unwatched.

Such a unit may already have failed, so a forecast must start before now, and that time is no exposure.
"""

from collections.abc import Sequence

import numpy as np

from robustrel.laws.repair.modes import Coverages, tests_that_find
from robustrel.laws.repair.terms import Repair, coverages_of, tests_of
from robustrel.laws.schedule import Schedule


def hides_failures(repair: Repair | None) -> bool:
    """Whether some failures are not seen at once, under any prior."""
    return repair is not None and repair.diagnostic_coverage.low < 1


def untested_time(tests: Sequence[Schedule], installed: float, now: float) -> float:
    """The time since the last of any of these tests, or since the unit went in if that is later."""
    return min([now - installed, *(float(schedule.since(np.array(now))) for schedule in tests)])


def unseen_time(
    tests: Sequence[Schedule], installed: float, now: float, coverages: Coverages, partial_interval: float | None
) -> float:
    """The running time in which a failure would still be hidden, with each kind of failure weighted by its share.

    Diagnostics see their share at once. Each other mode was looked for at the last test that can find it, or never.
    Only a constant rate can have a coverage, so shares of the rate are shares of the time.
    """
    return float(
        sum(
            share * untested_time(tests_that_find(found_by, tests, partial_interval), installed, now)
            for found_by, share in coverages.shares().items()
            if found_by != "diagnostics"
        )
    )


def last_seen_working(repair: Repair, component: str, installed: float, now: float) -> float:
    """The time up to which a unit's running counts as evidence. Of a range of coverages, the low end counts."""
    tests = [schedule] if (schedule := tests_of(repair, component)) else []
    unseen = unseen_time(tests, installed, now, coverages_of(repair, {}), repair.partial_test_interval)
    return max(now - unseen, installed)
