"""A unit whose tests take time, and can fail it, miss its failure or keep it out of service.

It is working, failed unseen, or under repair. The phases are those of Open-PSA's `periodic-test` with eleven arguments.
"""

from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.repair.constant import recovered
from robustrel.laws.schedule import Schedule


@dataclass(frozen=True)
class PhasedTests:
    """Tests of some `duration`. What one finds is under repair from its end, and a unit under repair is not tested."""

    rate: float
    rate_in_test: float
    repair_time: float
    tests: Schedule
    broken_by_test: float
    duration: float
    works_in_test: bool
    coverage: float
    bad_restart: float

    def down(self, times: Floats) -> Floats:
        """The chance of being unavailable at each of `times` (T)."""
        done, since = self.tests.done(times), self.tests.since(times)
        start = self._waiting(np.minimum(times, self.tests.first))[:, :1]
        cycle = self._testing(np.array([self.duration])) @ self._waiting(
            np.array([self.tests.interval - self.duration])
        )
        state, cycles = start, np.maximum(done - 1, 0)
        while cycles.any():
            state = np.where(cycles[:, None, None] % 2, state @ cycle, state)
            cycle, cycles = cycle @ cycle, cycles // 2
            cycle /= cycle.sum(axis=-1, keepdims=True)
        testing = self._testing(np.minimum(since, self.duration))
        later = (state @ testing @ self._waiting(np.maximum(since - self.duration, 0)))[:, 0, 1:].sum(axis=1)
        if not self.works_in_test:
            later += (since <= self.duration) * state[:, 0, 0] * testing[:, 0, 0]
        # As in SCRAM, the instant of the first test still belongs to the time before it.
        return np.where(times * (1 - 1e-13) > self.tests.first, later, start[:, 0, 1])

    def _waiting(self, spans: Floats) -> Floats:
        """The transitions (T, 3, 3) over each span between tests."""
        moves = np.zeros((len(spans), 3, 3))
        moves[:, 0, 0], moves[:, 0, 1], moves[:, 1, 1] = np.exp(-self.rate * spans), -np.expm1(-self.rate * spans), 1
        moves[:, 2, 0] = (1 - self.bad_restart) * recovered(np.array(self.rate), spans, self.repair_time)
        moves[:, 2, 1] = np.maximum(-np.expm1(-spans / self.repair_time) - moves[:, 2, 0], 0)
        moves[:, 2, 2] = np.exp(-spans / self.repair_time)
        return moves

    def _testing(self, spans: Floats) -> Floats:
        """The transitions (T, 3, 3) over the first `spans` of a test."""
        moves, found = self._waiting(spans), np.array([1 - self.coverage, self.coverage])
        failing = self.broken_by_test - (1 - self.broken_by_test) * np.expm1(-self.rate_in_test * spans)
        moves[:, 0, 0], moves[:, 0, 1:], moves[:, 1, 1:] = 1 - failing, failing[:, None] * found, found
        return moves
