"""The chance that a new unit, left alone, has failed by a given time."""

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, ndtr, roots_legendre, xlogy

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.shocks.laws import Discrete, effect_at, effect_rule
from robustrel.shocks.problem import Beliefs, Unit
from robustrel.shocks.rules import Nodes
from robustrel.shocks.solver import Averager, Averages
from robustrel.shocks.surface import highest
from robustrel.system.evaluation.reliability import complementary

_REACH = 7.0  # the normal score out to which a continuous effect is followed
_FLOOR = 1e-3  # failure probabilities below this are held to an absolute error


def survival_bounds(beliefs: Beliefs, unit: Unit, times: Floats) -> tuple[Floats, Floats, float]:
    """The chances of working and of having failed (best then worst case, times), and their estimated error."""
    answers: dict[Beliefs, Averages] = {}
    sides = np.empty((2, 2, len(times)))
    for end, sign in enumerate((1, -1)):
        extreme = beliefs.extreme(end)
        if extreme not in answers:
            solver = Averager(extreme, unit)
            answers[extreme] = solver.answer(_Survival(solver, times), solver.tolerance)
        works, fails = answers[extreme].values
        sides[:, end] = sign * highest(sign * works), -sign * highest(-sign * fails)
    works, fails = complementary(*np.clip(sides, 0, 1))
    return works, fails, max(answer.error for answer in answers.values())


class _Survival:
    """The `Quantity` of working and of having failed at each of `times`, in intervals.

    With n ageing shocks the unit works if no fatal one came and `Gamma(nα, η) < z - t`. Each side is its own
    sum of positive terms, over every n that has any weight.

    The sum is Haghighi et al. (2021), eq. 5.
    """

    def __init__(self, solver: Averager, times: Floats) -> None:
        self.rows, unit = len(times), solver.unit
        self._unit, self._times = unit, times
        if isinstance(unit.effect, Discrete):
            self._lives = unit.lives(effect_rule(unit.effect, 0)[0])
        else:
            self._scores = np.linspace(-_REACH, _REACH, 8001)
            lives = unit.lives(effect_at(unit.effect, self._scores))
            self._lives = lives if lives[0] <= lives[-1] else lives[::-1]
            if (np.diff(self._lives) < -1e-9 * self._lives[1:]).any():
                raise InputError("the life must only rise or only fall with a continuous effect; use a discrete one")
        self._terms = float(sum(map(_poisson_ceiling, solver.busy_rate * times[times < self._lives.max()])))

    def at(self, nodes: Nodes, lattice: int, effect: int, /) -> Floats:
        """The two chances (2, times, arrival nodes, size nodes). No lattice is needed."""
        values = np.empty((2, self.rows, len(nodes.fatal_rate), len(nodes.shape)))
        for row, time in enumerate(self._times):
            if time >= self._lives.max():
                values[0, row], values[1, row] = 0, 1
                continue
            means = nodes.ageing_rate[:, None] * time
            counts = np.arange(
                max(2 * int(means.min()) - _poisson_ceiling(means.min()), 0), _poisson_ceiling(means.max())
            )
            chances = np.exp(xlogy(counts, means) - means - gammaln(counts + 1))
            chances /= chances.sum(axis=1, keepdims=True)
            margins, weights, worn_out = self._ageing_left(time, effect)
            shapes, sides = counts[:, None] * nodes.shape, np.zeros((2, len(counts), len(nodes.shape)))
            for margin, weight in zip(margins, weights, strict=True):
                sides += weight * _both_tails(shapes, np.broadcast_to(margin / nodes.scale, shapes.shape))
            sides[1] += worn_out
            values[:, row] = np.exp(-nodes.fatal_rate * time)[:, None] * (chances @ sides)
            values[1, row] -= np.expm1(-nodes.fatal_rate * time)[:, None]
        return values

    def work(self, arrivals: float, sizes: float, lattice: int, effect: int, /) -> float:
        """The rough price of `at`, or zero where a finer level would change nothing."""
        if lattice or (effect and self._unit.is_discrete):
            return 0
        effects = len(self._unit.effect.values) if isinstance(self._unit.effect, Discrete) else 16 * 2**effect
        return self._terms * (sizes * effects + arrivals) + 300 * self.rows * effects

    def judged(self, values: Floats) -> Floats:
        """The logarithm of the failure probability, down to a floor."""
        return np.asarray(np.log(np.maximum(values[1], 0) + _FLOOR))

    def _ageing_left(self, time: float, level: int) -> tuple[Floats, Floats, float]:
        """The ageing that units can still take, with weights, and the share that wear alone has failed."""
        if self._unit.is_discrete:
            margins, weights = self._lives - time, effect_rule(self._unit.effect, 0)[1]
            alive = margins > 1e-10 * time
            return margins[alive], weights[alive], float(weights[~alive].sum())
        # The rule starts at the unit that fails just now, so that it never straddles that step.
        first = float(np.interp(time, self._lives, self._scores))
        places, weights = roots_legendre(16 * 2**level)
        scores = first + (_REACH - first) * (places + 1) / 2
        weights = weights * np.exp(-(scores**2) / 2)
        worn_out = float(ndtr(first)) if time > self._lives[0] else 0
        margins = np.maximum(np.interp(scores, self._scores, self._lives) - time, 1e-100)
        return margins, weights / weights.sum() * (1 - worn_out), worn_out


def _poisson_ceiling(mean: float) -> int:
    """A count that a Poisson variable passes with a chance below 1e-20."""
    return math.ceil(mean + 10 * math.sqrt(mean) + 25)


def _both_tails(shapes: Floats, x: Floats) -> Floats:
    """`P(Gamma(shape) < x)` and its complement, each from the side on which it is small."""
    right = x > shapes
    # Far out in a tail the small side is zero to rounding, and is not computed.
    low = ~right & (shapes < x + 12 * np.sqrt(x) + 40)
    high = right & (shapes > 0) & (x < shapes + 15 * np.sqrt(shapes) + 100)
    small = np.zeros(shapes.shape)
    small[low], small[high] = gammainc(shapes[low], x[low]), gammaincc(shapes[high], x[high])
    return np.where(right, [1 - small, small], [small, 1 - small])
