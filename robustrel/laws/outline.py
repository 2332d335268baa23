"""What a grid of times must be told of a law, since it cannot find it out."""

import math
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.schedule import Schedule, rounded

NEAR = 4e-10
"""An age this near a listed one, relatively, is that age; so a law jumps just before and just after each."""
INSTANT = 1e-12
"""Such a law may jump at once too, but not within this share of its first listed age."""


class Outline(NamedTuple):
    """How a life starts and ends, which no grid of times can tell. Each range is over the prior set."""

    log_scale: float
    """The log of a typical life at the short end of the set; infinite if time does not matter."""
    onset: Interval
    """The p such that a new unit's failure probability starts like `t^p`: 0 if it can be failed from the start."""
    tail: Interval
    """The q such that the chance that any unit lasts falls like `t^-q`: infinite if faster, 0 if not to nothing."""
    wears: bool
    """Whether a unit's hazard can rise with its age."""
    listed: tuple[float, ...] = ()
    """The ages at which the law is stated, if it is constant between them."""
    has_rate: bool = True
    """Whether failures come at a rate, not with a probability for each demand or time."""
    on_demand: bool = False
    """Whether units fail on demand, so that the time for which they have stood says nothing of them."""


TIMELESS = Outline(math.inf, Interval(0.0, 0.0), Interval(0.0, 0.0), wears=False, has_rate=False)
"""The outline of a probability that time does not change."""


class TimeScales(NamedTuple):
    """A law's test schedules, settling time and fastest change, which place the nodes of a mean over time."""

    tests: tuple[Schedule, ...]
    settled: float
    """From this time on, the law depends only on the times since the last tests."""
    onset: float
    """The shortest time over which it can change after the start."""
    after_test: float
    """The shortest time over which it can change after a test."""
    has_limit: bool
    """Whether it has a steady state, other than that of a unit that has failed for good."""
    is_monotone: bool = True
    """Whether being down is likelier at the short end of each location."""

    def phases(self, times: Floats) -> Floats:
        """Numbers (1 + tests, times) that are equal for two times only if the law is the same at both."""
        since = [rounded(schedule.since(times)) for schedule in self.tests]
        return np.array([np.where(times < self.settled, times, -1), *since])


def unrepaired_time_scales(outline: Outline, units: int) -> TimeScales:
    """The time scales of that many new units, each of which fails for good."""
    if math.isinf(outline.log_scale):
        return TimeScales((), 0.0, math.inf, math.inf, has_limit=True)
    life = math.exp(min(outline.log_scale, 600)) / units
    return TimeScales((), math.inf, life * (1 if outline.onset == (1, 1) else 1e-4), math.inf, has_limit=False)
