"""When proof tests fall."""

from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.core.interval import number_text

MOST_TESTS = 50_000


class Schedule(NamedTuple):
    """Proof tests at `first + k * interval`."""

    first: float
    interval: float

    def done(self, times: Floats) -> Floats:
        """How many have been made by each time; one that falls on it has."""
        return np.asarray(np.maximum(np.floor((times * (1 + 1e-13) - self.first) / self.interval) + 1, 0))

    def since(self, times: Floats) -> Floats:
        """The time since the last one, or since the start."""
        done = self.done(times)
        return np.where(done > 0, np.clip(times - self.first - (done - 1) * self.interval, 0, self.interval), times)

    def after(self, now: float) -> "Schedule":
        """The tests that are still to come, in time from `now`."""
        return Schedule(self.first + float(self.done(np.array(now))) * self.interval - now, self.interval)

    def until(self, end: float) -> Floats:
        """Their times up to `end`."""
        if (count := float(self.done(np.array(end)))) > MOST_TESTS:
            raise TooLargeError(
                f"a test_interval of {number_text(self.interval)} makes {count:,.0f} tests by {number_text(end)}, and "
                f"the limit is {MOST_TESTS:,}; take a shorter period, or state so frequent a check as a repair_time"
            )
        return np.asarray(self.first + self.interval * np.arange(count))


def rounded(spans: Floats) -> Floats:
    """Equal for lengths of time that differ by rounding errors only."""
    return np.asarray(np.round(1e10 * np.log(np.maximum(spans, 1e-300))))
