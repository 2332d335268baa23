"""What is believed about a parameter, and how the random effect varies from unit to unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import betainccinv, betaincinv, gammainccinv, gammaincinv, ndtr

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.laws.box import strengths


@dataclass(frozen=True, init=False)
class _Belief:
    """A set of priors on one parameter, given by the ranges of their mean and strength."""

    mean: Interval
    strength: Interval

    def __init__(self, *, mean: Range, strength: Range) -> None:
        object.__setattr__(self, "strength", strengths(strength, least=0.01, most=1e9))
        check = checks.non_negative if self.is_known else checks.positive
        object.__setattr__(self, "mean", as_interval(mean, "mean", check))

    @property
    def is_known(self) -> bool:
        """Whether the parameter equals its mean, so that no data can move it."""
        return math.isinf(self.strength.low)


class GammaPrior(_Belief):
    """Every gamma prior whose mean and strength lie in the given ranges.

    Parameters
    ----------
    mean : float or (low, high)
        The prior mean.
    strength : float or (low, high)
        The gamma shape, `(mean / standard deviation)²`. For a shock rate it is the number of observed shocks that the
        opinion is worth.

    References
    ----------
    Haghighi et al. (2021), section 5.2, for a single prior.

    Examples
    --------
    >>> print(GammaPrior(mean=(3, 5), strength=5).mean)
    3 to 5
    """


class BetaPrior(_Belief):
    """Every beta prior on a share whose mean and strength lie in the given ranges.

    Parameters
    ----------
    mean : float or (low, high)
        The prior mean, between 0 and 1.
    strength : float or (low, high)
        The number of shocks that the opinion is worth: Beta(1, 99) has mean 0.01 and strength 100.

    References
    ----------
    Haghighi et al. (2021), section 5.2, for a single prior.

    Examples
    --------
    >>> print(BetaPrior(mean=0.01, strength=100).strength)
    100
    """

    def __init__(self, *, mean: Range, strength: Range) -> None:
        super().__init__(mean=mean, strength=strength)
        if self.mean.high > 1 or (self.mean.high == 1 and not self.is_known):
            raise InputError(f"a share lies between 0 and 1, such as 0.01 for 1%, but this one is {self.mean}")


@dataclass(frozen=True)
class Uniform:
    """One distribution that spreads evenly: a prior on the size's shape, or a random effect.

    Parameters
    ----------
    low, high : float
        Its two ends, which are positive and differ.

    Examples
    --------
    >>> Uniform(1.5, 2.5)
    Uniform(low=1.5, high=2.5)
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = as_interval((self.low, self.high), "uniform")
        if low == high:
            raise InputError(f"uniform needs two different ends; for a known value write {low:g} alone")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)


@dataclass(frozen=True, kw_only=True)
class LogNormal:
    """A random effect whose logarithm is normal.

    Parameters
    ----------
    median : float
        The median effect.
    log_sd : float
        The standard deviation of its logarithm, at most 3.

    Examples
    --------
    >>> LogNormal(median=8, log_sd=0.2)
    LogNormal(median=8.0, log_sd=0.2)
    """

    median: float
    log_sd: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "median", checks.positive(self.median, "median"))
        object.__setattr__(self, "log_sd", checks.positive(self.log_sd, "log_sd"))
        if self.log_sd > 3:
            raise InputError(f"log_sd is {self.log_sd:g}, above 3; it is the spread of the logarithm, such as 0.2")


@dataclass(frozen=True, init=False)
class Discrete:
    """A random effect with a few values.

    Parameters
    ----------
    values : sequence of float
        The effects that a unit can have.
    probabilities : sequence of float, optional
        One for each, summing to one; by default equal.

    Examples
    --------
    >>> Discrete([7.25, 9.25]).probabilities
    (0.5, 0.5)
    """

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(self, values: Sequence[float], probabilities: Sequence[float] | None = None) -> None:
        points = checks.vector(values, "values")
        even = np.full(len(points), 1 / len(points))
        masses = even if probabilities is None else checks.vector(probabilities, "probabilities")
        if len(masses) != len(points):
            raise InputError(f"there are {len(points)} values but {len(masses)} probabilities; give one for each")
        checks.non_negative(masses.min(), "a probability")
        if abs(masses.sum() - 1) > 1e-6:
            raise InputError(f"the probabilities sum to {masses.sum():.8g}; they must sum to one")
        object.__setattr__(self, "values", tuple(points.tolist()))
        object.__setattr__(self, "probabilities", tuple((masses / masses.sum()).tolist()))


Effect: TypeAlias = Discrete | Uniform | LogNormal


def normal_rule(size: int, reach: float = 6.5) -> tuple[Floats, Floats]:
    """Evenly spaced standard normal scores and their weights: the trapezoid rule."""
    scores = np.linspace(-reach, reach, size)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def effect_rule(effect: Effect, level: int) -> tuple[Floats, Floats]:
    """Values and weights of the effect. A higher level is finer and reaches further into the tails."""
    if isinstance(effect, Discrete):
        weights = np.array(effect.probabilities)
        return np.array(effect.values)[weights > 0], weights[weights > 0]
    scores, weights = normal_rule(size=16 * 2**level + 1, reach=min(4 + level / 2, 6))
    return effect_at(effect, scores), weights


def effect_at(effect: Uniform | LogNormal, scores: Floats) -> Floats:
    """The quantiles of a continuous effect at normal scores."""
    if isinstance(effect, Uniform):
        return np.asarray(effect.low + (effect.high - effect.low) * ndtr(scores))
    return effect.median * np.exp(effect.log_sd * scores)


def gamma_at(shape: Floats, scores: Floats) -> Floats:
    """The quantiles of Gamma(shape, 1) at normal scores, each from its nearer tail. Adds an axis to `shape`."""
    low, high = scores[scores <= 0], scores[scores > 0]
    shape = shape[..., None]
    return np.concatenate([gammaincinv(shape, ndtr(low)), gammainccinv(shape, ndtr(-high))], axis=-1)


def beta_at(a: Floats, b: Floats, scores: Floats) -> Floats:
    """The quantiles of Beta(a, b) at normal scores, each from its nearer tail. Adds an axis to `a` and `b`."""
    low, high = scores[scores <= 0], scores[scores > 0]
    a, b = a[..., None], b[..., None]
    return np.concatenate([betaincinv(a, b, ndtr(low)), betainccinv(a, b, ndtr(-high))], axis=-1)
