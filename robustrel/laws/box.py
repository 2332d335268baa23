"""A prior set as a unit box that the search can walk."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.laws.priors import Priors
from robustrel.numerics.budget import Budget, minimise_on_budgets
from robustrel.numerics.objective import Objective
from robustrel.numerics.search import minimise, minimise_on_grid, range_on_cube


class Axis(NamedTuple):
    """The range of one hyperparameter, under its key in a model file.

    Reliability must rise along a location, or fall if `falling` is set, so that bounds lie at its ends. Nothing is
    assumed of the other roles. The search's grid has `points[0]` to `points[1]` points, `spacing` apart in logs.
    """

    name: str
    ends: Interval
    role: Literal["strength", "shape", "factor", "location"]
    falling: bool = False
    spacing: float = 0.3
    points: tuple[int, int] = (5, 65)
    linear: bool = False

    @property
    def size(self) -> int:
        """The number of grid points; none for a single value."""
        low, high = self.ends
        if low == high:
            return 0
        steps = math.ceil((math.log(high) - math.log(low)) / self.spacing) if low else 0
        return min(max(steps + 1, self.points[0]), self.points[1])

    def at(self, fraction: Floats | None) -> Floats:
        """The values at these fractions of the range, geometrically unless it is `linear` or starts at zero.

        None is the low end.
        """
        low, high = self.ends
        if fraction is None or low == high:
            return np.array(low)
        fraction = 1 - fraction if self.falling else fraction
        if self.linear or not low:
            return np.asarray(low + (high - low) * fraction)
        return np.asarray(low ** (1 - fraction) * high**fraction)


class Box:
    """Maps coordinates in [0, 1] to priors. A single value has none, nor has a location unless it is `free`."""

    is_discrete = False
    """Whether the priors between the points of its grid need no search."""
    budget: Budget | None = None
    """The coordinates that must keep to a total, if any. A search leaves those off its grid."""

    def __init__(self, axes: Sequence[Axis], free: bool = False, batch: type[Priors] = Priors) -> None:
        self.axes, self.batch = axes, batch
        self.sizes = [axis.size if free or axis.role != "location" else 0 for axis in axes]
        self.grid = tuple(size for size in self.sizes if size)
        self._measure = next((axis.name for axis in axes if axis.role == "location"), "")

    @property
    def priors_held(self) -> int:
        """About how many priors a search holds at once, for each of its rows."""
        if not self.budget:
            return math.prod(self.grid)
        span = self.budget.span
        return max(math.prod(self.grid[: span.start] + self.grid[span.stop :]), len(self.budget.corners))

    def at(self, points: Floats, end: Floats) -> Priors:
        """The priors at `points` (..., coordinates), with arrays that broadcast to (...).

        Where a location is no coordinate, `end` places it: 0 for the shortest lives, 1 for the longest.
        """
        coordinates = (points[..., place] for place in range(len(self.grid)))
        values = {a.name: a.at(next(coordinates) if n else end) for a, n in zip(self.axes, self.sizes, strict=True)}
        return self.batch(values, self._measure)

    def between(self, strength: Floats | None, shape: Floats | None, location: Floats) -> Priors:
        """The priors at these fractions of the ranges of each role. A factor goes with the shape."""
        fractions = {"strength": strength, "shape": shape, "factor": shape, "location": location}
        return self.batch({axis.name: axis.at(fractions[axis.role]) for axis in self.axes}, self._measure)

    def range_of(self, function: Callable[[Priors], Floats]) -> Interval:
        """The least and greatest value of a smooth function of the prior, over the coordinates."""
        return range_on_cube(lambda points: function(self.at(points, np.zeros(1))), self.grid)


def coordinates_of(boxes: Iterable[Box], points: Floats) -> list[Floats]:
    """Each box's own coordinates, from points (..., coordinates) in all of them together."""
    return np.split(points, np.cumsum([len(box.grid) for box in boxes], dtype=np.intp), axis=-1)[:-1]


def minimise_over(
    boxes: Sequence[Box], objective: Objective, size: int, tolerance: float = 1e-11, *, jumps: bool = False
) -> tuple[Floats, Floats]:
    """`minimise` for an objective whose blocks are these boxes, by the search that suits them."""
    if all(box.is_discrete for box in boxes):
        return minimise_on_grid(objective, size, tolerance)
    if budgets := {block: box.budget for block, box in enumerate(boxes) if box.budget}:
        return minimise_on_budgets(objective, budgets, size, tolerance, jumps=jumps)
    return minimise(objective, size, tolerance, jumps=jumps)


def within(value: object, name: str, limits: Interval) -> float:
    """Return `value` as a positive number within `limits`."""
    number = checks.positive(value, name)
    if not limits.low <= number <= limits.high:
        raise InputError(f"{name} must lie between {limits.low:g} and {limits.high:g}, not {number:g}")
    return number


def strengths(value: Range, name: str = "strength", least: float = 1e-12, most: float = 1e15) -> Interval:
    """Read a range of strengths, or infinity for a known parameter."""

    def check(end: object, name: str) -> float:
        return math.inf if isinstance(end, float) and end == math.inf else within(end, name, Interval(least, most))

    ends = as_interval(value, name, check)
    if math.isinf(ends.high) and not ends.is_point:
        raise InputError(
            "a range of strengths must be finite; use a large number such as 1e6, "
            f"or {name} = inf alone for a known parameter"
        )
    return ends


class Joined(Box):
    """Another box, in its own coordinates, with further axes after them, which may have a `budget`."""

    def __init__(self, first: Box, more: Sequence[Axis], free: bool = False, budget: Budget | None = None) -> None:
        super().__init__((*first.axes, *more), batch=first.batch)
        self._first, self._more = first, Box(more, free)
        self.sizes, self.grid = [*first.sizes, *self._more.sizes], (*first.grid, *self._more.grid)
        self.budget = replace(budget, first=len(first.grid) + budget.first) if budget else first.budget

    def at(self, points: Floats, end: Floats) -> Priors:
        """The priors of the first box at its own coordinates, with the values of the further axes."""
        split = len(self._first.grid)
        first, more = self._first.at(points[..., :split], end), self._more.at(points[..., split:], end)
        return self.batch({**first.values, **more.values}, first.measure)
