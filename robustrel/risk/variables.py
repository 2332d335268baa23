"""The variables of the network, once each component's own chain has been summed out slice by slice.

A variable's classes are the courses that the rest of the network can tell apart: whether it works at each
inspection of a subsystem that it is in, and at the time asked about. A `place` from 0 to 1 runs through its
range of rates, and a `row` picks the time asked about.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import TooLargeError
from robustrel.core.interval import Interval
from robustrel.risk.findings import Sightings, impossible
from robustrel.risk.parts import Component

MOST_COURSES = 4096


@dataclass(frozen=True, eq=False)
class LinearChances:
    """Class chances that move along a line, from `ends[0]` to `ends[1]`, each (class, row).

    The expectation of anything is then extreme at an end. `rates` (2, row) give the ends or, where those are cautious
    bounds from a search that ran out of work, the chances `reached`.
    """

    ends: Floats
    rates: Mapping[str, Floats] = field(default_factory=dict)
    reached: Floats | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether there is no range."""
        return bool(np.array_equal(self.ends[0], self.ends[1]))

    def chances(self, rows: Ints, place: Floats) -> Floats:
        """The chances (class, point) at the ends given by `place`."""
        return np.asarray(np.where(place > 0.5, self.ends[1].take(rows, axis=1), self.ends[0].take(rows, axis=1)))

    def rates_at(self, place: Floats) -> dict[str, Floats]:
        """The failure rates at one place for each row."""
        return {name: np.where(place > 0.5, ends[1], ends[0]) for name, ends in self.rates.items()}


@dataclass(frozen=True, eq=False)
class ExponentialChances:
    """An exponential life cut into intervals: class c fails within `length[c]` steps after `start[c]`.

    With h the `hazard` per step, its chance is exp(-h start) (1 - exp(-h length)). Both arrays are (class, row).

    That is the step of Xu et al. (2013), eq. 2, multiplied out over the slices.
    """

    hazard: Interval
    start: Floats
    length: Floats
    rates: Mapping[str, Interval]

    @property
    def is_fixed(self) -> bool:
        """Whether there is no range."""
        return self.hazard.is_point

    def chances(self, rows: Ints, place: Floats) -> Floats:
        """The chances (class, point), where each point has a row and a place in the range of the hazard."""
        start, length = self.start.take(rows, axis=1), self.length.take(rows, axis=1)
        hazard = _along(self.hazard, place)
        return np.asarray(np.exp(-hazard * start) * _failing(hazard, length))

    def bend(self, rows: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Centre and radius of a range for k in: chance = chord - k u (1 - u), as u runs from `low` to `high`.

        k is half the second derivative somewhere between. That is a falling factor times a rising one.
        """
        falling_most, rising_least = self._factors(rows, low)
        falling_least, rising_most = self._factors(rows, high)
        scale = ((high - low) * (self.hazard.high - self.hazard.low)) ** 2 / 4
        # The rising factor can have either sign, so both ends of the falling one are tried.
        bottom = np.minimum(rising_least * falling_most, rising_least * falling_least)
        top = np.maximum(rising_most * falling_most, rising_most * falling_least)
        return scale * (top + bottom), scale * (top - bottom)

    def middle(self, low: Floats, high: Floats) -> Floats:
        """Where to halve a range: by ratio, since rates may span orders of magnitude."""
        offset = np.maximum(self.hazard.low / (self.hazard.high - self.hazard.low), 1e-3 * high)
        left, right = np.sqrt(low + offset), np.sqrt(high + offset)
        return np.asarray(low + (high - low) * left / (left + right))

    def rates_at(self, place: Floats) -> dict[str, Floats]:
        """The failure rates at one place for each row."""
        return {name: np.clip(_along(rate, place), *rate) for name, rate in self.rates.items()}

    def _factors(self, rows: Ints, place: Floats) -> tuple[Floats, Floats]:
        """The falling and the rising factor of the chances' second derivative in the hazard."""
        # Unlike indexing, `take` keeps the points contiguous, which all that follows relies on for speed.
        start, length = self.start.take(rows, axis=1), self.length.take(rows, axis=1)
        hazard = _along(self.hazard, place)
        fails = _failing(hazard, length)
        length = np.where(np.isinf(length), 0, length)
        falling = np.exp(-hazard * start)
        rising = start**2 * fails - length * (2 * start + length) * np.exp(-hazard * length)
        return falling, rising


def _failing(hazard: Floats, length: Floats) -> Floats:
    """The chance of failing within `length` steps, which may be infinite."""
    endless = np.isinf(length)
    return np.where(endless, 1, -np.expm1(-hazard * np.where(endless, 0, length)))


Chances: TypeAlias = LinearChances | ExponentialChances


class Variable(NamedTuple):
    """Components that act as one.

    `works[c, k]` is whether they work in class c at `steps[k]`. Its last column is for the time asked about.
    """

    names: tuple[str, ...]
    steps: tuple[int, ...]
    works: Bools
    law: Chances
    counter: int = -1
    moves: Ints | None = None
    """In class c the network's `counter` goes from n to `moves[c, n]`; -1 rules the class out."""


def from_rates(
    rates: Mapping[str, Interval], exposure: float, span: tuple[int, float], inspected: Sequence[int], asked: Ints
) -> Variable:
    """The variable of components in series. A rate times `exposure` is a hazard per step.

    `span` has the last step at which they are known to work, and the step by which they had failed, or infinity.
    """
    alive, dead = span
    hazard = Interval(*(exposure * math.fsum(rate[end] for rate in rates.values()) for end in (0, 1)))
    # The classes are the stretches between `edges` in which the first failure can fall.
    cuts = [alive, *(step for step in inspected if alive < step < dead)]
    last = [asked, math.inf] if math.isinf(dead) else [dead]
    edges = np.array([np.broadcast_to(edge, asked.shape) for edge in (*cuts, *last)], dtype=float)
    works = np.zeros((len(edges) - 1, len(inspected) + 1), dtype=bool)
    # A class works at the inspections up to its start. The one that outlasts the time asked about always works.
    works[: len(cuts), :-1] = np.array(cuts)[:, None] >= np.array(inspected)
    works[len(cuts) :] = True
    law: Chances = ExponentialChances(hazard, edges[:-1] - alive, np.diff(edges, axis=0), rates)
    if len(cuts) == 1:
        # With two classes at most, the chances lie on a line, so only the ends of the range matter.
        rows = np.arange(len(asked))
        ends = np.stack([law.chances(rows, np.full(len(rows), end)) for end in (0.0, 1.0)])
        if len(works) == 1:
            ends = np.ones_like(ends)
        law = LinearChances(ends, {name: np.array(rate)[:, None] for name, rate in rates.items()})
    return Variable(tuple(rates), tuple(inspected), works, law)


def from_matrix(
    name: str, component: Component, seen: Sightings, inspected: Sequence[int], asked: Ints
) -> tuple[Variable, float]:
    """The variable of a Markov chain, filtered on its own sightings, and the chance of those sightings.

    Each step is Xu et al. (2013), eq. 1, with any transition matrix.
    """
    matrix = np.array(component.transitions)
    up = ~np.isin(component.states, component.failed)
    belief = np.array([component.initial])  # (course, state): the chance of both together
    courses = np.zeros((1, 0), dtype=bool)  # (course, inspection): whether it worked then
    now = 0
    likelihood = 1.0
    for step in sorted({*seen, *inspected}):
        belief = belief @ np.linalg.matrix_power(matrix, step - now)
        now = step
        if step in seen:
            belief = belief * np.isin(component.states, list(seen[step]))
            if not (total := belief.sum()):
                raise impossible(f"the transitions of '{name}' cannot lead to the state found")
            belief = belief / total
            likelihood *= float(total)
        if step in inspected:
            belief = np.vstack([belief * ~up, belief * up])
            courses = _forked(courses)
            possible = belief.any(axis=1)
            belief, courses = belief[possible], courses[possible]
            if len(courses) > MOST_COURSES:
                raise TooLargeError(
                    f"'{name}' can fail and recover in over {MOST_COURSES:,} ways between the inspections of its "
                    "subsystems; record its own state at those inspections, or leave out the oldest"
                )
    chances = np.empty((2, len(belief), len(asked)))
    for row, step in enumerate(asked.tolist()):
        belief = belief @ np.linalg.matrix_power(matrix, step - now)
        now = step
        chances[:, :, row] = belief @ ~up, belief @ up
    by_class = chances.reshape(-1, len(asked))
    possible = by_class.any(axis=1)
    law = LinearChances(np.stack([by_class[possible]] * 2))  # there is no range, so both ends are alike
    return Variable((name,), tuple(inspected), _forked(courses)[possible], law), likelihood


def _forked(courses: Bools) -> Bools:
    """Every course followed by a failure, then every course followed by working."""
    return np.column_stack([np.vstack([courses, courses]), np.repeat([False, True], len(courses))])


def _along(interval: Interval, place: Floats) -> Floats:
    """The value at a `place`, from 0 at the low end of the interval to 1 at its high end."""
    return (1 - place) * interval.low + place * interval.high
