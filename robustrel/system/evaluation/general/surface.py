"""A module's hazard as a smooth function of its parameters, fitted to its solutions at a few hundred points.

Its log is a sum of products of Chebyshev polynomials, one for each parameter, and with many parameters also of
polynomials in the module's `Proxies`. The fit averages the noise of a simulation, and its residuals show how much
error is left.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import ndtr

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.life import LifeProcess
from robustrel.laws.parameters import Parameters
from robustrel.laws.scores import sobol_scores
from robustrel.numerics.distinct import without_repeats
from robustrel.numerics.exposure import CERTAIN
from robustrel.system.evaluation.general.belief import Belief
from robustrel.system.evaluation.general.module import Module, Points, on_own_points
from robustrel.system.evaluation.general.proxies import Proxies

_POINTS_FOR_A_TERM, _FEWEST_POINTS = 5, 48
_BULK = 3.0  # the length in the log rate beyond which its tails are squeezed
_LEVELS_OF_THE_BULK = 0, 0.14, 0.93, 1
_WIDEST = 40.0  # range of a log rate
_SATURATED = 20.0  # a hazard beyond which more makes no difference, and so is not fitted
_REFITS = 6
_MARGIN = 3.0  # in the log, by which the fit may pass all the values that it was made from
_DEGREES_OF_PROXIES = 5, 2, 2
_SHARED_SCATTER = 0.5  # the correlation among many coordinates, so that the points reach from all low to all high
_START = np.array(0.0)


class Coordinate(NamedTuple):
    """One entry of a pool's points, and its range."""

    pool: str
    key: str
    low: float
    high: float
    bulk: tuple[float, float] | None = None
    """For a log rate, the part of its range that makes up most of any mean."""
    reference: tuple[LifeProcess, float] | None = None
    """For a log rate whose shape varies: the life, and the age at which the log hazard stands in for it."""

    def polynomials(self, values: Floats, degree: int) -> Floats:
        """Its polynomials (degree + 1, ...) at these values. Those outside the range count as its end."""
        low, high = self._squeezed(np.array([self.low, self.high]))
        scaled = np.clip((2 * self._squeezed(values) - low - high) / (high - low), -1.01, 1.01)
        found = np.moveaxis(chebvander(scaled, degree), -1, 0)
        if self.bulk and degree:
            # A log hazard is nearly linear in the log rate itself, so that is not squeezed.
            found[1] = np.clip((2 * values - self.low - self.high) / (self.high - self.low), -3, 1.01)
        return np.asarray(found)

    def spread(self, levels: Floats, *, favours_bulk: bool) -> Floats:
        """Values at these levels from 0 to 1: by Chebyshev's density, or else mostly within the bulk."""
        if self.bulk and favours_bulk:
            return np.interp(levels, _LEVELS_OF_THE_BULK, [self.low, *self.bulk, self.high])
        low, high = self._squeezed(np.array([self.low, self.high]))
        squeezed = (low + high - np.cos(math.pi * levels) * (high - low)) / 2
        if self.bulk:
            return np.asarray(sum(self.bulk) / 2 + _BULK * np.sinh(squeezed / _BULK))
        return np.asarray(np.exp(squeezed) if self.low else squeezed / 3)

    @property
    def decay(self) -> float:
        """About how much the log of a term falls with each degree."""
        low, high = self._squeezed(np.array([self.low, self.high]))
        sensitivity = 8 if self.key == "shape" else 1
        return math.asinh(3.2 / (sensitivity * (high - low)))

    def _squeezed(self, values: Floats) -> Floats:
        if self.bulk:
            return np.asarray(_BULK * np.arcsinh((values - sum(self.bulk) / 2) / _BULK))
        # A share that may be zero is taken to move the log hazard about as much as a factor of twenty would.
        return np.asarray(np.log(values) if self.low else 3 * values)


def coordinates_of(belief: Belief) -> Iterator[Coordinate]:
    """The ranges of a pool's entries. That of the rate is rounded out, so that like posteriors share a surface."""
    name, life = belief.pool.name, belief.pool.life
    parameters = belief.at_corners(-3.5, -0.7, 2.3, 4.3)
    shapes = float(parameters.shape.min()), float(parameters.shape.max())
    reference = (life, belief.typical_life) if shapes[0] < shapes[1] else None
    lowest, below, above, highest = (parameters.log_rate + _baseline(reference, parameters.shape)).T
    low, high = max(float(lowest.min()), float(highest.max()) - _WIDEST), float(highest.max())
    unit = max(2.0 ** math.floor(math.log2(high - low + 1e-9) - 2), 0.25)
    start, end = unit / 2 * np.round(np.array([below.min(), above.max()]) / (unit / 2))
    if not belief.is_certain:
        low, high = unit * math.floor(low / unit), unit * math.ceil(high / unit)
    yield Coordinate(name, "shape", *shapes)
    yield Coordinate(name, "log_rate", low, high, (max(float(start), low), min(float(end), high)), reference)
    yield from (Coordinate(name, key, *ends) for key, ends in belief.terms.items())


def _baseline(reference: tuple[LifeProcess, float] | None, shape: Floats) -> Floats:
    """The log hazard at the reference age for a log rate of zero."""
    if reference is None:
        return np.zeros(())
    life, age = reference
    return life.log_hazard(Parameters(np.zeros(()), shape), _START, np.array(age))


class Effort(NamedTuple):
    """How much a surface may take."""

    most_points: int
    log_accuracy: float
    """Terms that are expected to be smaller than `exp(-this)` are left out."""
    most_without_proxies: int
    """Coordinates that vary."""
    is_noisy: bool = False


class _Fit(NamedTuple):
    """The fits at T times."""

    times: Floats
    coefficients: Floats
    """(T, terms)."""
    limits: Floats
    """The least and the greatest log (T, 2) to believe."""
    residuals: Floats
    """Each point's relative distance (T, points) from the fit."""


class HazardSurface:
    """`solver_at` takes the points of the fit, and gives the function from times to their hazards."""

    def __init__(
        self,
        module: Module,
        coordinates: Sequence[Coordinate],
        effort: Effort,
        solver_at: Callable[[Points], Callable[[Floats], Floats]],
    ) -> None:
        self._varying = [each for each in coordinates if each.low < each.high]
        self._has_many = len(self._varying) > effort.most_without_proxies
        degrees = _degrees([each.decay for each in self._varying], effort)
        # A term is the product of one over the first half of the coordinates and one over the second.
        half = len(self._varying) // 2
        (self._front, self._in_front), (self._back, self._in_back) = map(_rows, (degrees[:, :half], degrees[:, half:]))

        # Chebyshev's density is best for exact values and few coordinates. Else it wastes points where no posterior is.
        size = max(_POINTS_FOR_A_TERM * (len(degrees) + self._has_many * sum(_DEGREES_OF_PROXIES)), _FEWEST_POINTS)
        self.points = self._spread_points(coordinates, size, effort.is_noisy or len(self._varying) > 2)
        self._solutions = solver_at(self.points)
        front, back = self._bases(self.points, (size,))
        self._proxies = _ProxyTerms(module, self.points) if self._has_many else None
        of_proxies = self._of_proxies(self.points, (size,))
        self._basis = np.vstack([front[self._in_front] * back[self._in_back], of_proxies]).T
        squares = self._basis.T @ self._basis
        self._projection = np.linalg.solve(squares + 1e-10 * np.eye(len(squares)), self._basis.T).T
        """Takes values at the points (points) to coefficients (terms)."""
        self._held = _Fit(*np.empty((4, 0)))

    def hazards(self, points: Points, times: Floats, asked: Bools) -> Floats:
        """The hazards (G, D, T) at points whose arrays broadcast to (G, D), at least where `asked` (G, T)."""
        shape = np.broadcast_shapes((len(asked), 1), *(each.shape for own in points.values() for each in own.values()))
        (front, back), (_, coefficients, limits, _) = self._bases(points, shape), self.fit(times)
        coefficients, for_proxies = np.hsplit(coefficients, [len(self._in_front)])
        logs = np.zeros((len(times), *shape))
        if asked.mean() > 0.3 and len(times) > 8:
            basis = (front[self._in_front] * back[self._in_back]).reshape(len(self._in_front), -1)
            logs = (coefficients @ basis).reshape(logs.shape)
        else:
            matrix = np.zeros((len(back), len(front)))
            for time in range(len(times)):
                rows = slice(None) if asked[:, time].all() else asked[:, time]
                matrix[self._in_back, self._in_front] = coefficients[time]
                logs[time, rows] = np.einsum("bgd,bgd->gd", np.tensordot(matrix, front[:, rows], 1), back[:, rows])
        if self._proxies:
            logs += np.tensordot(for_proxies, self._proxies.at(points, shape), 1)
        # Far from its points a polynomial can do anything.
        values = np.exp(np.clip(logs, *limits.T[..., None, None]))
        values /= np.maximum(1 - values / _SATURATED, _SATURATED / CERTAIN)
        return np.moveaxis(values, 0, -1)

    def variances(self, points: Points, times: Floats, slopes: Floats) -> Floats:
        """The variance (G) that the fit gives to sums which change by `slopes` (G, D) for a unit of the log hazard.

        Sum g is over the points (g, D), at `times[g]`. This is the sandwich estimate, with each residual enlarged to
        what it would be if its point were left out of the fit.
        """
        front, back = self._bases(points, slopes.shape)
        by_term = np.einsum("gd,agd,bgd->gab", slopes, front, back, optimize=True)[:, self._in_front, self._in_back]
        by_term = np.hstack([by_term, np.einsum("gd,kgd->gk", slopes, self._of_proxies(points, slopes.shape))])
        leverages = (self._basis * self._projection).sum(axis=1)
        distinct_times, moment = np.unique(times, return_inverse=True)
        left_out = self.fit(distinct_times).residuals[moment] / np.maximum(1 - leverages, 0.05)
        return np.asarray(np.square(by_term @ self._projection.T * left_out).sum(axis=1))

    def fit(self, times: Floats) -> _Fit:
        """The fits at rising `times`. The last ones that were made are kept, so any of them can be asked for again."""
        if not np.isin(times, self._held.times).all():
            values = np.maximum(self._solutions(times).T, 1e-300)
            logs = np.log(values / (1 + values / _SATURATED))
            coefficients, residuals = logs @ self._projection, np.zeros(logs.shape)
            # The mean of noisy logs is too low. These steps fit the mean itself, as a gamma regression does.
            for _ in range(_REFITS):
                residuals = np.expm1(np.minimum(logs - coefficients @ self._basis.T, 2))
                coefficients += residuals @ self._projection
            limits = np.transpose([logs.min(axis=1) - _MARGIN, logs.max(axis=1) + _MARGIN])
            self._held = _Fit(times, coefficients, limits, residuals)
        places = np.searchsorted(self._held.times, times)
        return _Fit(*(each[places] for each in self._held))

    def _spread_points(self, coordinates: Sequence[Coordinate], size: int, favours_bulk: bool) -> Points:
        scores = sobol_scores(max(len(self._varying), 1) + self._has_many, 2 ** math.ceil(math.log2(size)), 1)[:, :size]
        if self._has_many:
            scores = math.sqrt(_SHARED_SCATTER) * scores[0] + math.sqrt(1 - _SHARED_SCATTER) * scores[1:]
        pairs = zip(self._varying, ndtr(scores), strict=False)
        values = {each: each.spread(own, favours_bulk=favours_bulk) for each, own in pairs}
        points: dict[str, dict[str, Floats]] = {}
        for each in coordinates:
            own = points.setdefault(each.pool, {})
            own[each.key] = values.get(each, np.full(size, each.low)) - _baseline(
                each.reference, own.get("shape", _START)
            )
        return points

    def _of_proxies(self, points: Points, shape: tuple[int, ...]) -> Floats:
        return self._proxies.at(points, shape) if self._proxies else np.empty((0, *shape))

    def _bases(self, points: Points, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The products of polynomials (terms, *shape) over each half of the coordinates."""
        pairs = [
            (each, points[each.pool][each.key] + _baseline(each.reference, points[each.pool]["shape"]))
            for each in self._varying
        ]
        split = self._front.shape[1]
        return _products(pairs[:split], self._front, shape), _products(pairs[split:], self._back, shape)


class _ProxyTerms:
    """Polynomials in a module's proxies. Beyond the range of the fit's `points`, only the linear ones go on."""

    def __init__(self, module: Module, points: Points) -> None:
        self._pools, self._proxies = module.pools, Proxies(module, points)
        logs = self._logs(points)
        self._lowest, self._highest = np.quantile(logs, [0.01, 0.99], axis=1)

    def at(self, points: Points, shape: tuple[int, ...]) -> Floats:
        """The terms (terms, *shape)."""
        terms = []
        ranges = zip(self._logs(points), self._lowest, self._highest, strict=True)
        for (logs, low, high), degree in zip(ranges, _DEGREES_OF_PROXIES, strict=False):
            scaled = (2 * logs - low - high) / max(high - low, 1e-3)
            terms += [scaled, *np.moveaxis(chebvander(np.clip(scaled, -1, 1), degree), -1, 0)[2:]]
        return np.array([np.broadcast_to(each, shape) for each in terms])

    def _logs(self, points: Points) -> Floats:
        return on_own_points(self._proxies, self._pools, points, np.zeros(1))[..., 0]


def _degrees(decays: Sequence[float], effort: Effort) -> Ints:
    """The degrees (terms, coordinates) of the terms that are expected to be greatest."""
    costs = np.minimum(decays, effort.log_accuracy / 2)
    none = (0,) * len(costs)
    linear = [tuple(row) for row in np.eye(len(costs), dtype=int).tolist()]
    chosen, waiting, seen = dict.fromkeys([none, *linear]), [(0.0, none)], {none}
    while waiting and len(chosen) < effort.most_points // _POINTS_FOR_A_TERM:
        cost, degrees = heapq.heappop(waiting)
        if cost > effort.log_accuracy:
            break
        chosen[degrees] = None
        for axis, more in enumerate(costs):
            if (higher := (*degrees[:axis], degrees[axis] + 1, *degrees[axis + 1 :])) not in seen:
                seen.add(higher)
                heapq.heappush(waiting, (cost + more, higher))
    return np.array(list(chosen), dtype=np.intp).reshape(len(chosen), -1)


def _rows(table: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and which of them each row is."""
    rows, place = np.unique(table, axis=0, return_inverse=True)
    return rows, place.ravel()


def _products(values: Sequence[tuple[Coordinate, Floats]], degrees: Ints, shape: tuple[int, ...]) -> Floats:
    """For each row of `degrees`, the product of each coordinate's Chebyshev polynomial: (rows, *shape)."""
    product = np.ones((len(degrees), *[1] * len(shape)))
    for (coordinate, own), wanted in zip(values, degrees.T, strict=True):
        few = without_repeats(np.broadcast_to(own, shape))
        product = product * coordinate.polynomials(few, wanted.max())[wanted]
    return np.broadcast_to(product, (len(degrees), *shape))
