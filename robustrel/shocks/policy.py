"""The cost of replacing at a threshold, and the best threshold.

A *cycle* is the time in service of one unit. The set of priors is a box with seven *sides*, and a *face* of it fixes
some sides at one end. With many sides, rough values show on which face a bound lies, and only that face is refined.
"""

import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.shocks import lattice, surface
from robustrel.shocks.laws import effect_rule
from robustrel.shocks.problem import Ages, Beliefs, Prices, Unit
from robustrel.shocks.rules import Nodes
from robustrel.shocks.solver import WARN_ABOVE, Averager, Averages

_FIRST_CELLS = 128  # of the coarsest lattice, over a typical life
_MOST_CELLS = 5e6  # times the arrival nodes
_MOST_RANGES = 4  # that are refined together


class Cycle:
    """A `Quantity` with three measures of a cycle at each threshold.

    They are its mean number of inspections, its chance of ending by a fatal shock, and that of ending worn out.
    """

    def __init__(self, solver: Averager, prices: Prices, thresholds: Floats) -> None:
        self.rows = len(thresholds)
        self._solver, self._prices = solver, prices
        self._ages = functools.cache(lambda level: solver.unit.ages(thresholds, level))
        self._cuts = 2 ** max(math.ceil(math.log2(_FIRST_CELLS / (1 + solver.unit.typical.life))), 0)

    def at(self, nodes: Nodes, lattice_level: int, effect: int, /) -> Floats:
        """The measures (3, thresholds, arrival nodes, size nodes), at these levels of refinement."""
        weights = np.outer(nodes.arrival_weights, nodes.size_weights) if self._solver.is_precise else None
        return lattice.cycle(nodes, self._ages(effect), self._cuts * 2**lattice_level, weights)

    def work(self, arrivals: float, sizes: float, lattice_level: int, effect: int, /) -> float:
        """The rough price of `at`, in lattice cells."""
        if effect and self._solver.unit.is_discrete:
            return 0
        ages, cuts = self._ages(effect), self._cuts * 2**lattice_level
        cells, nodes = lattice.cells(ages, cuts), arrivals * sizes
        if cells * arrivals > _MOST_CELLS:
            return math.inf
        reading = self.rows * (1 if self._solver.is_precise else nodes) + 2000
        pushing = nodes * cuts * ages.failure.sum() / 8
        return float((nodes + sizes) * cells + pushing + reading * len(ages.weights))

    def judged(self, values: Floats) -> Floats:
        """The logarithm of the cost rate; the cycle's length and its ends matter a little less."""
        inspections = np.maximum(values[0], 0.5)
        failure = np.maximum(values[1] + values[2], 0)
        cost = self._prices.per_period(inspections, failure)
        return np.concatenate([np.log(cost), np.log(inspections) / 4, failure / 4])


class CycleByInspection(Cycle):
    """A `Quantity` for one threshold, with a row for each inspection.

    Its measures are the chances that the cycle still runs, and that it ends at the next one by a shock or by wear.
    """

    def __init__(self, solver: Averager, prices: Prices, threshold: float) -> None:
        super().__init__(solver, prices, np.array([threshold]))
        furthest: Ages = self._ages(4)
        self.rows = max(math.ceil(furthest.threshold.max()), 1) + 2

    def at(self, nodes: Nodes, lattice_level: int, effect: int, /) -> Floats:
        """The measures (3, inspections, arrival nodes, size nodes), at these levels of refinement."""
        return lattice.by_inspection(nodes, self._ages(effect), self._cuts * 2**lattice_level, self.rows)

    def work(self, arrivals: float, sizes: float, lattice_level: int, effect: int, /) -> float:
        """The price of a whole cycle, plus that of reading off each inspection."""
        price = super().work(arrivals, sizes, lattice_level, effect)
        ages = self._ages(effect) if price else self._ages(0)
        cells = arrivals * sizes * lattice.cells(ages, self._cuts * 2**lattice_level)
        steps = min(float(ages.threshold.max()), 4 * self._solver.unit.typical.life)
        return price and price + cells * (steps / 60 + len(ages.weights) / 6)

    def judged(self, values: Floats) -> Floats:
        """The probabilities themselves."""
        return np.concatenate(list(values))


def cost_rates(answer: Averages, prices: Prices, unit: Unit) -> Floats:
    """The cost per unit of time, (thresholds, *sides)."""
    inspections, fatal, worn = answer.values
    return prices.per_period(inspections, np.clip(fatal + worn, 0, 1)) / unit.interval


def spanning_thresholds(unit: Unit, count: int) -> Floats:
    """Thresholds up to the failure level, evenly spaced in degradation and also in a typical unit's age."""
    effect, life = unit.typical
    span, fractions = unit.failure_level - unit.start, np.arange(1, count + 1) / count
    by_age = (unit.path.degradation(fractions[:-1] * life * unit.interval, effect) - unit.start) / span
    # Drop those by age that only repeat one by degradation.
    fresh = (np.abs(by_age * count - np.rint(by_age * count)) > 1e-6) | (by_age < 0.5 / count)
    both = np.unique(np.concatenate([fractions, by_age[fresh & (by_age > 0)]]))
    return np.asarray(unit.failure_level - span * (1 - both))


def bounds(
    beliefs: Beliefs, unit: Unit, prices: Prices, thresholds: Floats, measures: Callable[[Averages], Floats]
) -> tuple[Floats, Floats, float]:
    """The least and greatest of some measures (rows, *sides) of the cycle, and their estimated error."""
    faces = [beliefs]
    if sketch := _rough_values(beliefs, unit, prices, thresholds):
        faces = list(
            dict.fromkeys(_face_with_maxima(beliefs, [row]) for row in (*measures(sketch), *-measures(sketch)))
        )
    solvers = (Averager(face, unit) for face in faces)
    answers = [solver.answer(Cycle(solver, prices, thresholds), _tolerance(solver, beliefs)) for solver in solvers]
    lower, upper = np.array([surface.bounds(measures(answer)) for answer in answers]).swapaxes(0, 1)
    return lower.min(axis=0), upper.max(axis=0), max(answer.error for answer in answers)


def minimax(beliefs: Beliefs, unit: Unit, prices: Prices) -> tuple[float, Averages | None]:
    """The threshold with the least upper cost rate, and the cycle's quantities there if the whole set was needed.

    The cost can have several minima and can jump, so every stretch that might hold the least is scanned again.
    """
    face, hopeful, levels = beliefs, (-math.inf, math.inf), spanning_thresholds(unit, 16)
    if sketch := _rough_values(beliefs, unit, prices, levels):
        face, hopeful = _where_to_search(beliefs, levels, cost_rates(sketch, prices, unit), sketch.error)
    solver = Averager(face, unit)
    count = 200 if not sketch and solver.is_precise and len(effect_rule(unit.effect, 0)[0]) < 50 else 60
    tolerance = _tolerance(solver, beliefs)

    def scan(thresholds: Floats, tolerance: float) -> tuple[Floats, Averages, Floats]:
        """The thresholds within the hopeful stretch, the cycle at each, and the log of its upper cost rate."""
        thresholds = np.unique(np.minimum(np.clip(thresholds, *hopeful), unit.failure_level))
        answer = solver.answer(Cycle(solver, prices, thresholds), tolerance)
        return thresholds, answer, np.log(surface.highest(cost_rates(answer, prices, unit)))

    earliest = unit.start + (unit.failure_level - unit.start) * np.array([1e-5, 1e-3])
    thresholds, answer, costs = scan(np.append(earliest, spanning_thresholds(unit, count)), 10 * tolerance)
    thresholds, answer, costs = scan(_finer_thresholds(thresholds, costs, answer.error, count), tolerance)
    best = _middle_of_lowest(thresholds, costs, solver.tolerance / 50)
    # Where the work limit has already cost accuracy, a finer choice would mean nothing.
    if answer.error <= 2 * tolerance and not sketch:
        near = thresholds[max(best - 2, 0) : best + 3]
        finer = np.interp(np.linspace(0, len(near) - 1, 10 * len(near) - 9), np.arange(len(near)), near)
        thresholds, answer, costs = scan(finer, tolerance)
        best = _middle_of_lowest(thresholds, costs, tolerance / 50)
    return float(thresholds[best]), None if sketch else Averages(answer.values[:, best : best + 1], answer.error)


def _where_to_search(
    beliefs: Beliefs, levels: Floats, rates: Floats, error: float
) -> tuple[Beliefs, tuple[float, float]]:
    """The face and the stretch of thresholds that hold the minimax, from rough `rates` (levels, *sides)."""
    upper = rates.reshape(len(rates), -1).max(axis=1)
    best_few = np.flatnonzero(upper <= (1 + error) * upper.min())
    edges = [-math.inf, *levels, math.inf]
    return _face_with_maxima(beliefs, rates[best_few]), (edges[best_few[0]], edges[best_few[-1] + 2])


def _rough_values(beliefs: Beliefs, unit: Unit, prices: Prices, thresholds: Floats) -> Averages | None:
    """Where there are too many ranges to resolve at once, rough values at their ends and middles."""
    if sum(not ends.is_point for ends in beliefs.ranges) <= _MOST_RANGES:
        return None
    solver = Averager(beliefs, unit, 3)
    return solver.sketch(Cycle(solver, prices, thresholds))


def _face_with_maxima(beliefs: Beliefs, rows: Iterable[Floats]) -> Beliefs:
    """The face that holds the top of each row of a sketch. A side stays whole unless all rise steadily to one end."""
    ends: list[set[int | None]] = [set() for _ in beliefs.ranges]
    for values in rows:
        top = tuple(map(int, np.unravel_index(values.argmax(), values.shape)))
        for side, own in enumerate(ends):
            rises = np.diff(np.moveaxis(values, side, -1)[top[:side] + top[side + 1 :]])
            noise = 1e-9 * abs(values[top])
            own.add(1 if (rises >= -noise).all() else 0 if (rises <= noise).all() else None)
    return beliefs.within([own.pop() if len(own) == 1 else None for own in ends])


def _tolerance(solver: Averager, whole: Beliefs) -> float:
    """A face needs no more digits than the whole set would have had."""
    return solver.tolerance if solver.beliefs == whole else WARN_ABOVE / 2


def _finer_thresholds(thresholds: Floats, costs: Floats, error: float, count: int) -> Floats:
    """About `count` thresholds, spread over the gaps in which the cost might dip to its least."""
    rises = np.abs(np.diff(costs))
    slack = np.maximum(rises, np.maximum(np.append(rises[1:], 0), np.append(0, rises[:-1])))
    hopeful = np.minimum(costs[:-1], costs[1:]) - np.minimum(slack, 10 * rises + error) <= costs.min() + error + 1e-9
    steps = np.linspace(0, 1, max(count // hopeful.sum(), 1) + 1)
    return np.unique(thresholds[:-1][hopeful, None] * (1 - steps) + thresholds[1:][hopeful, None] * steps)


def _middle_of_lowest(thresholds: Floats, costs: Floats, slack: float) -> int:
    """Where the least cost holds over a stretch, its middle is furthest from harm."""
    low = np.concatenate([[False], costs <= costs.min() + slack, [False]])
    best = int(costs.argmin())
    first, last = best + 1 - int(low[best + 1 :: -1].argmin()), best - 1 + int(low[best + 1 :].argmin())
    middle = (thresholds[first] + thresholds[last]) / 2
    return int(np.abs(thresholds - middle + 1e-9 * (thresholds[last] - thresholds[first])).argmin())
