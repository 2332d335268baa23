"""A module with constant rates as a Markov chain that jumps at the tests. Its first outage is absorption."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.cache import SizedCache
from robustrel.laws.schedule import Schedule, rounded
from robustrel.numerics.exposure import CERTAIN, hazard_of
from robustrel.numerics.markov import Flow, Steps
from robustrel.structure.series import needed_of
from robustrel.system.evaluation.general.module import EventRates, Module, Points
from robustrel.system.evaluation.general.states import States, states_of

_MOST_TESTS_IN_A_PERIOD = 500
_WORTH_A_MATRIX = 3  # occurrences of one gap between tests
_MOST_ENTRIES, _MOST_PRODUCTS = 3_000_000, 200_000_000  # in one batch of matrices, and in squaring it
_CHUNK, _FEWEST_TIMES = 2**19, 32
_MOST_HAZARDS_HELD = 2**21  # by a solution
_MATRICES_HELD = 20  # by a solution, for the size of the cache
_SOLUTIONS: SizedCache["_Solution"] = SizedCache(entries=512, size=2**28)


@dataclass(frozen=True, eq=False)
class OutageChain:
    """The `Solver` of the first outage of a module in which nothing wears."""

    module: Module
    states: States

    @property
    def most_points(self) -> int:
        """See `Solver`."""
        return affordable_points(self.states)

    def hazards(self, points: Points, times: Floats) -> Floats:
        """`-log` of the chance of no outage by each of the rising `times`: (P, T)."""
        key = self, *(values.tobytes() for pool in self.module.pools for values in points[pool].values())
        if (solution := _SOLUTIONS.get(key)) is None:
            solution = _Solution(ChainCourse(self.states, EventRates(self.module, points)))
        hazards = solution.hazards(times)
        _SOLUTIONS.put(key, solution, 8 * len(hazards) * _MATRICES_HELD * len(self.states) ** 2 + solution.nbytes)
        return hazards


def affordable_points(states: States) -> int:
    """At how many points a chain can be solved in about a second, and held in memory."""
    return min(_MOST_ENTRIES // len(states) ** 2, _MOST_PRODUCTS // len(states) ** 3)


@functools.lru_cache(maxsize=256)
def outage_chain(module: Module) -> OutageChain | None:
    """The chain, unless a unit wears or there are too many states to list."""
    if any(owner.wears for owner in module.owners):
        return None
    diagram, order = module.structure.compiled.diagram, module.units
    view = functools.cache(lambda down: diagram.works(down, order) or None)
    states = states_of(module, view, only_counts=needed_of(module.structure) is not None)
    return OutageChain(module, states) if states else None


class _Solution:
    """A course with the hazards that have been worked out. Searches and later evaluations ask for the same times."""

    def __init__(self, course: "ChainCourse") -> None:
        self._course = course
        self._row_of: dict[float, int] = {}
        self._hazards = np.empty((0, course.size))

    @property
    def nbytes(self) -> int:
        return self._hazards.nbytes

    def hazards(self, times: Floats) -> Floats:
        asked = times.tolist()
        if self._hazards.size > _MOST_HAZARDS_HELD and not all(time in self._row_of for time in asked):
            self._row_of, self._hazards = {}, self._hazards[:0]
        if new := [time for time in dict.fromkeys(asked) if time not in self._row_of]:
            self._hazards = np.vstack([self._hazards, self._course.hazards(np.array(new)).T])
            self._row_of |= {time: row for row, time in enumerate(new, len(self._row_of))}
        return self._hazards[[self._row_of[time] for time in asked]].T


def move_rates(states: States, failing: Floats, rates: EventRates, *, repairs: bool = True) -> Floats:
    """The rates (P, to, from) between the states, where the events come at the rates `failing` (P, events)."""
    matrix = np.zeros((rates.size, len(states), len(states)))
    for start, end, move, ways in states.moves:
        if move.is_repair:
            matrix[:, end, start] += ways / rates.repair_time[:, move.event] if repairs else 0
            continue
        rate = ways * failing[:, move.event]
        for block, fails in move.starts:
            rate = rate * (rates.start_failures[block] if fails else 1 - rates.start_failures[block])
        matrix[:, end, start] += rate
    return matrix


class ChainCourse:
    """The law of the states over time, at each of a batch of points."""

    def __init__(self, states: States, rates: EventRates) -> None:
        self._states, self.size, self.law_size = states, rates.size, rates.size * len(states)
        self._flow = Flow(move_rates(states, rates.constant, rates), states.depth)
        self._present = np.zeros((rates.size, len(states), 1))
        self._present[:, 1] = 1
        self._is_known_now = not rates.before_now.any()
        if not self._is_known_now:
            # What may have come unseen is what these hazards bring in one unit of time, with nothing put right.
            unseen = Flow(move_rates(states, rates.before_now, rates, repairs=False), states.depth)
            self._present = unseen.after(self._present, np.ones(1))
        self._calendar = _calendar(tuple(states.after_test)) if states.after_test else None
        self._gap_matrices: dict[float, Floats] = {}

    def hazards(self, times: Floats) -> Floats:
        """`-log` of the chance of no outage (P, T)."""
        found, places = np.empty((len(times), self.size)), np.arange(len(times))
        if self._calendar is None and self._is_known_now and (settled := self._flow.settling_time(times.max())):
            is_late = times > settled
            found[is_late] = self._settled_hazards(settled, times[is_late]).T
            places = places[~is_late]
        step = max(_CHUNK // self.law_size, _FEWEST_TIMES)
        for part in (places[start : start + step] for start in range(0, len(places), step)):
            laws = self.laws(times[part])
            found[part] = hazard_of(laws[:, 0], laws[:, 1:].sum(axis=1)).T
        return found.T

    def _settled_hazards(self, settled: float, times: Floats) -> Floats:
        """Once the survivors' law from one known state keeps its shape, the hazard rises in a straight line."""
        laws = self.laws(settled * np.array([1.0, 2.0]))
        once, twice = hazard_of(laws[:, 0], laws[:, 1:].sum(axis=1)).T[..., None]
        with np.errstate(over="ignore"):
            later = (twice - once) * np.minimum(times / settled - 1, 1e300)
        return np.asarray(np.minimum(once + later, CERTAIN))

    def laws(self, times: Floats) -> Floats:
        """The laws (P, states, T)."""
        if self._calendar is None:
            return self._flow.after(self._present, times, np.zeros(len(times), dtype=np.intp))
        edges, lead = self._calendar.edges, self._calendar.lead
        is_early = times < edges[lead]
        with np.errstate(over="ignore"):
            periods = np.floor(np.clip((times - edges[lead]) / self._calendar.period, 0, 1e300))
        # Of a time beyond some 1e15 periods, the place within its period is lost, and no longer matters.
        within = np.where(is_early, times, np.clip(times - periods * self._calendar.period, edges[lead], edges[-1]))
        gaps = np.minimum(np.searchsorted(edges, within, side="right") - 1, len(edges) - 2)

        counts, column = np.unique(periods, return_inverse=True)
        starts, laws = np.empty((*self._present.shape[:2], len(times))), self._present
        for gap in range(gaps.max() + 1):
            if gap == lead and counts.any():
                laws = self._whole_periods.after(np.repeat(laws, len(counts), axis=2), counts)
            here = np.flatnonzero(gaps == gap)
            starts[..., here] = laws[..., column[here] if laws.shape[2] > 1 else 0 * here]
            if gap < gaps.max():
                laws = self._through(gap, laws)
        return self._flow.after(starts, within - edges[gaps])

    @functools.cached_property
    def _whole_periods(self) -> Steps:
        assert self._calendar
        matrix = self._identity
        for gap in range(self._calendar.lead, len(self._calendar.edges) - 1):
            matrix = self._through(gap, matrix)
        return Steps(matrix)

    @property
    def _identity(self) -> Floats:
        return np.tile(np.eye(len(self._states)), (self.size, 1, 1))

    def _through(self, gap: int, laws: Floats) -> Floats:
        """The laws at the start of a gap, taken to its end and through the tests there."""
        assert self._calendar
        span, label = np.diff(self._calendar.edges[gap : gap + 2]), self._calendar.labels[gap]
        if self._calendar.occurrences[label] < _WORTH_A_MATRIX:
            laws = self._flow.after(laws, span.repeat(laws.shape[2]))
        else:
            if label not in self._gap_matrices:
                self._gap_matrices[label] = self._flow.after(self._identity, span.repeat(len(self._states)))
            laws = self._gap_matrices[label] @ laws
        targets: Ints = np.arange(len(self._states))
        for schedule in self._calendar.tests[gap]:
            targets = np.array(self._states.after_test[schedule])[targets]
        return np.asarray(np.eye(len(targets))[:, targets] @ laws)


class _Calendar(NamedTuple):
    """The gaps between tests. Those from the number `lead` on make one period, which repeats."""

    edges: Floats
    lead: int
    tests: Sequence[Sequence[Schedule]]
    """The tests at the end of each gap."""
    labels: Sequence[float]
    """Equal for gaps of one length."""
    occurrences: Counter[float]

    @property
    def period(self) -> float:
        return float(self.edges[-1] - self.edges[self.lead])


@functools.lru_cache(maxsize=64)
def _calendar(schedules: tuple[Schedule, ...]) -> _Calendar:
    """Schedules that do not come round together within `_MOST_TESTS_IN_A_PERIOD` tests are taken to do so then."""
    intervals = np.array([each.interval for each in schedules])
    per_longest = intervals.max() / intervals
    most = max(math.floor(_MOST_TESTS_IN_A_PERIOD / per_longest.sum()), 1)
    is_common = (
        np.allclose(n * per_longest, np.round(n * per_longest), rtol=1e-12, atol=0) for n in range(1, most + 1)
    )
    multiple = next((n for n, fits in enumerate(is_common, 1) if fits), most)
    start = max(0.0, *(each.first - each.interval for each in schedules))
    end = start + multiple * float(intervals.max())

    moments: list[tuple[float, Schedule | None]] = [(0.0, None), (start, None), (end, None)]
    moments += [(time, each) for each in schedules for time in each.until(end).tolist()]
    edges: list[float] = []
    tests: list[list[Schedule]] = []
    for time, schedule in sorted(moments, key=lambda moment: moment[0]):
        if not edges or time - edges[-1] > 1e-12 * end:
            edges.append(time)
            tests.append([])
        if schedule:
            tests[-1].append(schedule)
    labels = rounded(np.diff(edges)).tolist()
    lead = int(np.abs(np.array(edges) - start).argmin())
    return _Calendar(np.array(edges), lead, tests[1:], labels, Counter(labels))
