"""Averages over every prior of a set, refined until they meet a tolerance.

Each average is an integral of Haghighi et al. (2021), eqs. 7 and 8, or 12 to 15 with a log. The quadrature is ours.
"""

import math
import warnings
from typing import NamedTuple, Protocol

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import RobustrelWarning, TooLargeError
from robustrel.results.statement import Statement
from robustrel.shocks import surface
from robustrel.shocks.problem import Beliefs, Unit
from robustrel.shocks.rules import GaussRules, Nodes
from robustrel.shocks.sparse import Levels, combine
from robustrel.wording.shocks import shock_result_is_inexact

WARN_ABOVE = 1e-3
REFUSE_ABOVE = 1e-2
_BUDGET = 1e8  # in lattice cells, of which a core handles about ten million a second
_ROUGH = 0.1  # the tolerance of a sketch
_MOST_VALUES = 2e7
_MOST_PER_SIDE = 65


class AccuracyWarning(RobustrelWarning):
    """The work limit has cost digits. The result's facts say so too, so whoever shows those can ignore this."""


class Quantity(Protocol):
    """Quantities (measures, rows) that are linear in the law of the parameters."""

    @property
    def rows(self) -> int:
        """How many thresholds, inspections or times are asked for."""

    def at(self, nodes: Nodes, lattice: int, effect: int, /) -> Floats:
        """The values (measures, rows, arrival nodes, size nodes) at these levels of refinement.

        For a single prior, they may come back already averaged, with both node axes of length one.
        """

    def work(self, arrivals: float, sizes: float, lattice: int, effect: int, /) -> float:
        """The price of `at`, or zero if these levels repeat lower ones."""

    def judged(self, values: Floats) -> Floats:
        """Functions (rows, ...) of the values (measures, rows, ...) whose absolute error must meet the tolerance."""


class Averages(NamedTuple):
    """Values (measures, rows, *sides) at the Chebyshev points of the box of priors, and their estimated error."""

    values: Floats
    error: float


class Averager:
    """Averages quantities of one unit under one state of knowledge."""

    def __init__(self, beliefs: Beliefs, unit: Unit, first: int = 5) -> None:
        self.beliefs, self.unit = beliefs, unit
        self._sides = [1 if ends.is_point else first for ends in beliefs.ranges]
        self.is_precise = max(self._sides) == 1
        # With nothing to average over, far more digits cost next to nothing.
        self.tolerance = 1e-7 if self.is_precise and beliefs.is_known and unit.is_discrete else 1e-4
        self._rules = self._new_rules()

    @property
    def busy_rate(self) -> float:
        """A high but plausible number of ageing shocks in one interval."""
        return float(self._rules.nodes((1, 0, 0, 0)).ageing_rate.max())

    def answer(self, quantity: Quantity, tolerance: float) -> Averages:
        """Refine the rules and the lattice, then the grid of priors, as far as the size limits allow."""
        if 3 * quantity.rows * math.prod(self._sides) > _MOST_VALUES:
            raise TooLargeError("too many ranges for this many points; ask for fewer points, or fix a strength")
        while True:
            values, error = self._averages(quantity, tolerance)
            rough = surface.roughness(quantity.judged(values))
            enough = max(tolerance, error) / 2
            sides = [_finer(size, each / enough) for size, each in zip(self._sides, rough, strict=True)]
            if sides == self._sides or 3 * quantity.rows * math.prod(sides) > _MOST_VALUES:
                return Averages(values, error + sum(rough))
            self._sides = sides
            self._rules = self._new_rules()

    def sketch(self, quantity: Quantity) -> Averages:
        """Rough values on the first grid of priors."""
        return Averages(*self._averages(quantity, _ROUGH))

    def _new_rules(self) -> GaussRules:
        pairs = zip(self.beliefs.ranges, self._sides, strict=True)
        return GaussRules(
            self.beliefs, self.unit, [surface.axis(ends).at(surface.places(size)) for ends, size in pairs]
        )

    def _averages(self, quantity: Quantity, tolerance: float) -> tuple[Floats, float]:
        """The values (measures, rows, *sides) on the present grid of priors, and their estimated error.

        There are six levels to refine: the rules of the rate, the fatal share, the shape and the mean size, then the
        lattice, then the effect's rule. Errors are watched at a few priors, and only the end result is formed for all.
        """
        terms: dict[Levels, tuple[Floats, ...]] = {}
        arrivals, sizes = _probes(self._sides[:4]), _probes(self._sides[4:])

        def evaluate(levels: Levels) -> Floats:
            nodes = self._rules.nodes(levels[:4])
            values = quantity.at(nodes, *levels[4:])
            of_arrivals, of_sizes = nodes.arrival_weights, nodes.size_weights
            if self.is_precise and values.shape[2:] == (1, 1):
                of_arrivals = of_sizes = np.ones((1, 1))
            terms[levels] = values, of_arrivals, of_sizes
            return _averaged(values, of_arrivals[arrivals], of_sizes[sizes])

        def work(levels: Levels) -> float:
            counts = self._rules.counts(levels[:4])
            before = self._rules.counts([max(level - 1, 0) for level in levels[:4]])
            if any(level and old == new for level, old, new in zip(levels[:4], before, counts, strict=True)):
                return 0
            if math.inf in counts:
                return math.inf
            return quantity.work(counts[0] * counts[1], counts[2] * counts[3], *levels[4:])

        def gap(total: Floats, change: Floats) -> float:
            return float(np.abs(quantity.judged(total) - quantity.judged(total - change)).max())

        def good_enough(spent: float) -> float:
            # Digits past those that matter are taken only while they come cheap.
            return math.inf if spent > _BUDGET else max(tolerance, WARN_ABOVE / 2 * min(3 * spent / _BUDGET, 1) ** 2)

        multiples, error = combine(6, evaluate, work, gap, good_enough)
        if math.isinf(error):
            raise TooLargeError(
                "the model is too large: a life spans too many inspections or shocks for this many points; "
                "lengthen the interval, narrow the effect or the priors, or ask for fewer points"
            )
        values = np.asarray(sum(_averaged(*terms[levels]) * multiple for levels, multiple in multiples.items()))
        return values.reshape(*values.shape[:2], *self._sides), error


def check_accuracy(error: float) -> float:
    """Return an error estimate, after a warning or a refusal if it is large."""
    if not error <= REFUSE_ABOVE:
        raise TooLargeError(
            f"the result cannot be computed to {REFUSE_ABOVE:.0%} within the work limit; "
            "narrow the vaguest prior, range or effect"
        )
    for caution in accuracy_cautions(error):
        warnings.warn(caution.text, AccuracyWarning, stacklevel=4)
    return error


def accuracy_cautions(error: float) -> list[Statement]:
    """The statement of an estimated error, if it is large enough to matter."""
    return [shock_result_is_inexact(error=float(error))] if error > WARN_ABOVE else []


def _averaged(values: Floats, arrival_weights: Floats, size_weights: Floats) -> Floats:
    """From (measures, rows, arrival nodes, size nodes) to (measures, rows, arrival priors, size priors)."""
    return np.tensordot(np.tensordot(values, arrival_weights, (2, 1)), size_weights, (2, 1))


def _finer(size: int, excess: float) -> int:
    """The next number of points on a side whose error is `excess` times the allowed one."""
    if excess <= 1:
        return size
    return min(size + 2 if size < 9 and excess < 20 else 2 * size - 1, _MOST_PER_SIDE)


def _probes(sides: list[int]) -> list[int]:
    """Flat indices of the ends and the middle of every side: the priors at which errors are watched."""
    picks = np.ix_(*(np.unique([0, size // 2, size - 1]) for size in sides))
    return [int(index) for index in np.asarray(np.ravel_multi_index(picks, sides)).ravel()]
