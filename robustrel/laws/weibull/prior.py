"""Sets of priors on a Weibull life."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import gammaln

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.laws.box import Axis, Box, strengths, within
from robustrel.laws.opinion import Opinion
from robustrel.laws.priors import Priors

Measure: TypeAlias = Literal["mean_life", "scale", "failure_rate", "y"]

_SHAPES = Interval(0.01, 1000)


@dataclass(frozen=True, init=False)
class ShapePrior:
    """A discrete prior on the Weibull shape, which data update. Weights are scaled to sum to one.

    Parameters
    ----------
    values : sequence of float
        The possible shapes.
    weights : sequence of float, optional
        One for each value; equal by default.

    Examples
    --------
    >>> ShapePrior([1.5, 2, 2.5], [1, 2, 1]).weights
    (0.25, 0.5, 0.25)
    """

    values: tuple[float, ...]
    weights: tuple[float, ...]

    def __init__(self, values: Sequence[float], weights: Sequence[float] | None = None) -> None:
        shapes = tuple(_shape(value, "a shape value") for value in values)
        if not shapes:
            raise InputError("shape needs at least one value")
        masses = [1.0] * len(shapes) if weights is None else [checks.non_negative(w, "a weight") for w in weights]
        if len(masses) != len(shapes):
            raise InputError(f"shape has {len(shapes)} values but {len(masses)} weights; give one weight each")
        if not sum(masses):
            raise InputError("the shape's weights are all zero; at least one must be positive")
        object.__setattr__(self, "values", shapes)
        object.__setattr__(self, "weights", tuple(mass / sum(masses) for mass in masses))

    def __str__(self) -> str:
        return ", ".join(f"{v:g} ({w:.0%})" for v, w in zip(self.values, self.weights, strict=True))


def possible_shapes(mixture: Interval | ShapePrior) -> list[tuple[float, float]]:
    """The values of a `ShapePrior` that have any weight, each with its weight."""
    assert isinstance(mixture, ShapePrior)
    return [(shape, weight) for shape, weight in zip(mixture.values, mixture.weights, strict=True) if weight]


@dataclass(frozen=True, init=False, repr=False)
class PriorSet(Opinion):
    """What an expert knows about one component type.

    Lives are Weibull, `P(T > t | λ) = exp(-t^β / λ)`, with `λ ~ InvGamma(n + 1, n y)`. The set holds every prior whose
    strength n and location lie in the given ranges; a number is a range of zero width. Give the location as exactly one
    of `mean_life`, `scale`, `failure_rate` or `y`.

    Parameters
    ----------
    strength : float or (low, high)
        The number n of observed failures that the opinion is worth; `math.inf` for a known parameter.
    shape : float, (low, high) or ShapePrior
        The shape β. It may be left out with `failure_rate`.
    mean_life : float or (low, high), optional
        The mean life if λ is y.
    scale : float or (low, high), optional
        The characteristic life, `y^(1/β)`.
    failure_rate : float or (low, high), optional
        `1 / y`, for the shape 1.
    y : float or (low, high), optional
        The prior mean of λ, for a fixed shape.

    References
    ----------
    Walter and Coolen (2017), "Robust Bayesian reliability for complex systems under prior-data conflict", eqs. 3 to 5
    and 8.

    Examples
    --------
    >>> cylinder = PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5))
    >>> print(cylinder.y)
    81.49 to 127.3
    """

    shape: Interval | ShapePrior
    strength: Interval
    measure: Measure
    """Which of the four keywords stated the location."""
    location: Interval

    def __init__(
        self,
        *,
        strength: Range,
        shape: Range | ShapePrior | None = None,
        mean_life: Range | None = None,
        scale: Range | None = None,
        failure_rate: Range | None = None,
        y: Range | None = None,
    ) -> None:
        offered: dict[Measure, Range | None]
        offered = {"mean_life": mean_life, "scale": scale, "failure_rate": failure_rate, "y": y}
        given = {measure: value for measure, value in offered.items() if value is not None}
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise InputError(f"give exactly one of mean_life, scale, failure_rate or y; found {found}")
        ((measure, location),) = given.items()
        if shape is None and measure != "failure_rate":
            raise InputError("shape is missing; give the Weibull shape (1 for a constant failure rate)")
        shapes = shape if isinstance(shape, ShapePrior) else as_interval(1 if shape is None else shape, "shape", _shape)
        object.__setattr__(self, "shape", shapes)
        object.__setattr__(self, "strength", strengths(strength))
        object.__setattr__(self, "measure", measure)
        object.__setattr__(self, "location", as_interval(location, measure))
        if measure == "failure_rate" and self.shape_range != (1, 1):
            raise InputError("failure_rate means shape 1; for another shape give mean_life or scale")
        if measure == "y" and not self.shape_range.is_point:
            raise InputError("the unit of y depends on the shape; with an uncertain shape give mean_life or scale")

    @property
    def shape_range(self) -> Interval:
        """The least and greatest shape that is possible."""
        if isinstance(self.shape, Interval):
            return self.shape
        possible = [shape for shape, _ in possible_shapes(self.shape)]
        return Interval(min(possible), max(possible))

    @property
    def mixes_shapes(self) -> bool:
        """Whether each prior of the set spreads over several shapes."""
        return isinstance(self.shape, ShapePrior) and not self.shape_range.is_point

    @property
    def y(self) -> Interval:
        """The range of the prior mean of λ. It exists only for a fixed shape."""
        if not self.shape_range.is_point:
            raise InputError("y depends on the shape, which is uncertain here")
        with np.errstate(over="ignore"):
            ends = np.exp(log_y(self.measure, np.array(self.location), self.shape_range.low))
        return Interval(float(ends.min()), float(ends.max()))

    @property
    def is_precise(self) -> bool:
        """Whether the set holds a single prior."""
        one_shape = isinstance(self.shape, ShapePrior) or self.shape.is_point
        return one_shape and self.strength.is_point and self.location.is_point

    def centre(self) -> "PriorSet":
        """The single prior at the middle of every range.

        Returns
        -------
        PriorSet
            A set of zero width. A `ShapePrior` stays as it is.

        Examples
        --------
        >>> PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5)).centre()
        PriorSet(shape=2, mean_life=9, strength=3)
        """
        return PriorSet(
            shape=self.shape if isinstance(self.shape, ShapePrior) else sum(self.shape) / 2,
            strength=sum(self.strength) / 2,
            **{self.measure: sum(self.location) / 2},
        )

    def __repr__(self) -> str:
        def text(value: Interval | ShapePrior) -> str:
            if isinstance(value, ShapePrior):
                return repr(value)
            return f"{value.low:g}" if value.is_point else f"({value.low:g}, {value.high:g})"

        location = f"{self.measure}={text(self.location)}"
        return f"PriorSet(shape={text(self.shape)}, {location}, strength={text(self.strength)})"


class _WeibullPriors(Priors):
    @property
    def y(self) -> Floats | None:
        """The prior mean of λ, or None under a `ShapePrior`."""
        with np.errstate(over="ignore"):
            return None if self.shape is None else np.exp(log_y(self.measure, self.location, self.shape))


@functools.lru_cache(maxsize=4096)
def box_of(prior: PriorSet, free: bool = False) -> Box:
    """The set as a box. A location moves the weights of a `ShapePrior`, so with one it is always searched."""
    mixed, shapes = prior.mixes_shapes, prior.shape_range
    spacing = 0.35 / (1 if prior.measure == "y" else shapes.high)
    axes = (
        Axis("strength", prior.strength, "strength"),
        *([] if mixed else [Axis("shape", shapes, "shape", spacing=0.1, points=(5, 17))]),
        Axis(
            prior.measure, prior.location, "location", prior.measure == "failure_rate", spacing, (5 if mixed else 3, 17)
        ),
    )
    return Box(axes, free or mixed, _WeibullPriors)


def log_y(measure: str, location: Floats, shape: Floats | float) -> Floats:
    """`log y` for a location stated in `measure`; a mean life m gives `y = (m / Γ(1 + 1/β))^β`.

    That inverts Walter and Coolen (2017), eq. 4, at λ = y.
    """
    logarithm = np.log(location)
    if measure == "mean_life":
        logarithm = logarithm - gammaln(1 + 1 / shape)
    return logarithm if measure == "y" else -logarithm if measure == "failure_rate" else shape * logarithm


def _shape(value: object, name: str) -> float:
    return within(value, name, _SHAPES)
