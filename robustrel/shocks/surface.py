"""Quantities as polynomials on the box of priors, where the optimiser finds their bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box
from robustrel.laws.priors import Priors
from robustrel.numerics.search import minimise

_TINY = 1e-300  # keeps logarithms and quotients finite


def axis(ends: Interval, name: str = "") -> Axis:
    """One side of the box of priors, as the optimiser searches it."""
    return Axis(name, ends, "factor", points=(7, 7))


def range_over(function: Callable[..., Floats], ranges: Sequence[Interval]) -> Interval:
    """The least and greatest, over a box of priors, of a function of flat arrays that is never negative."""

    def logarithm(priors: Priors) -> Floats:
        values = np.abs(np.broadcast_arrays(*priors.values.values()))
        return np.log(np.maximum(function(*values.reshape(len(values), -1)), _TINY)).reshape(values.shape[1:])

    box = Box([axis(ends, str(k)) for k, ends in enumerate(ranges)])
    return Interval(*map(math.exp, box.range_of(logarithm)))


def places(size: int) -> Floats:
    """The Chebyshev points of the unit interval, both ends included."""
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, size))) / 2)


def roughness(values: Floats) -> list[float]:
    """For each axis of `values` (rows, *sides), an estimate of the error of interpolating along it."""
    errors = []
    for side, size in enumerate(values.shape[1:], 1):
        if size == 1:
            errors.append(0.0)
            continue
        last_terms = np.tensordot(_to_series(size)[-3:], values, (1, side))
        third_last, second_last, last = np.abs(last_terms).reshape(3, -1).max(axis=1)
        # The next term continues the decay of the last three; where they do not decay, the tail is long.
        decay = min(max(last / (second_last + _TINY), second_last / (third_last + _TINY)), 1)
        errors.append(float(2 * decay * max(last, decay * second_last)))
    return errors


def highest(values: Floats) -> Floats:
    """The greatest value over the box of each row of `values` (rows, *sides)."""
    values = values.reshape(len(values), *(size for size in values.shape[1:] if size > 1))
    if values.ndim == 1:
        return values
    flat = values.reshape(len(values), -1)
    scale = np.maximum(np.abs(flat).max(axis=1), _TINY)
    negated = _Polynomials(-(flat / scale[:, None]).reshape(values.shape))
    least, _ = minimise(negated, len(values), 1e-9)
    return np.asarray(np.maximum(-least * scale, flat.max(axis=1)))


def bounds(values: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value over the box of each row of `values` (rows, *sides)."""
    return -highest(-values), highest(values)


@dataclass(frozen=True)
class _Polynomials:
    """For each row of `values` (rows, *sides), the polynomial that takes them at the Chebyshev `places`.

    It is an `Objective` with one block for each side, whose features are the interpolation weights.
    """

    values: Floats
    product_limit: int = 7000

    @property
    def grids(self) -> list[tuple[int, ...]]:
        return [(max(size, 7) if size < 10 else 2 * size,) for size in self.values.shape[1:]]

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        size = self.values.shape[block + 1]
        weights = chebyshev.chebvander(2 * points[..., 0] - 1, size - 1) @ _to_series(size)
        return np.broadcast_to(weights, (len(rows), *weights.shape[1:])).transpose(2, 0, 1)[..., None]

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        return [self.product(rows, [*current[:k], option, *current[k + 1 :]]) for k, option in enumerate(options)]

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        values = self.values[rows]
        for option in options:
            values = values.reshape(len(rows), len(option), -1).transpose(0, 2, 1) @ option[..., 0].transpose(1, 0, 2)
        return values.reshape(len(rows), -1)


def _to_series(size: int) -> Floats:
    """The matrix that turns values at `places(size)` into Chebyshev coefficients."""
    return np.asarray(np.linalg.inv(chebyshev.chebvander(2 * places(size) - 1, size - 1)), dtype=float)
