"""Degradation as a function of virtual age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError
from robustrel.numerics.roots import bisected

Curve: TypeAlias = Callable[[Floats, Floats], Floats]

# The search for an age, on a path that has no inverse.
_MOST_DOUBLINGS = 60
_BISECTIONS = 46


@dataclass(frozen=True)
class DegradationPath:
    """The degradation of a unit, which never falls with its virtual age.

    In the named paths the effect A stretches time: a unit with twice the effect takes twice as long to reach any level.

    Parameters
    ----------
    function : callable
        `function(age, effect)`, on arrays, which is faster, or on single numbers.
    inverse : callable, optional
        `inverse(level, effect)`, the age at which a level is reached. Without it, that age is searched for.
    name : str, optional
        For display.
    arguments : mapping, optional
        Those of a named path, which its method fills in so that it can be saved.

    References
    ----------
    Haghighi et al. (2021), eq. 2: `function` is g and `inverse` is h.

    Examples
    --------
    >>> float(DegradationPath.power(2).degradation(6, 3))
    4.0
    >>> round(float(DegradationPath(lambda age, effect: effect * age**3).age_at(16, 2)), 9)
    2.0
    """

    function: Curve = field(repr=False)
    inverse: Curve | None = field(default=None, repr=False, kw_only=True)
    name: str = field(default="custom", kw_only=True)
    arguments: Mapping[str, object] | None = field(default=None, repr=False, compare=False, kw_only=True)

    @classmethod
    def linear(cls, *, initial: float = 0) -> "DegradationPath":
        """The path `initial + age / A`.

        Parameters
        ----------
        initial : float, default 0
            A new unit's degradation.

        Returns
        -------
        DegradationPath
            That of Haghighi et al. (2021), section 5, if it starts at 0.

        Examples
        --------
        >>> float(DegradationPath.linear(initial=1).degradation(6, 3))
        3.0
        """
        start = checks.finite(initial, "initial")
        return cls._stretched("linear", lambda u: start + u, lambda level: level - start, initial=start)

    @classmethod
    def power(cls, exponent: float, *, initial: float = 0) -> "DegradationPath":
        """The path `initial + (age / A)^exponent`.

        Parameters
        ----------
        exponent : float
            Above 1, wear speeds up.
        initial : float, default 0
            A new unit's degradation.

        Returns
        -------
        DegradationPath
            The path, with its inverse.

        Examples
        --------
        >>> float(DegradationPath.power(2).age_at(4, 3))
        6.0
        """
        start = checks.finite(initial, "initial")
        power = checks.positive(exponent, "exponent")
        return cls._stretched(
            "power",
            lambda u: start + u**power,
            lambda level: np.maximum(level - start, 0) ** (1 / power),
            exponent=power,
            initial=start,
        )

    @classmethod
    def exponential(cls, *, initial: float) -> "DegradationPath":
        """The path `initial * exp(age / A)`.

        Parameters
        ----------
        initial : float
            A new unit's degradation, above zero.

        Returns
        -------
        DegradationPath
            The path, with its inverse.

        Examples
        --------
        >>> float(DegradationPath.exponential(initial=2).degradation(0, 3))
        2.0
        """
        start = checks.positive(initial, "initial")
        return cls._stretched(
            "exponential",
            lambda u: start * np.exp(u),
            lambda level: np.log(np.maximum(level / start, 1)),
            initial=start,
        )

    @classmethod
    def table(cls, ages: Sequence[float], levels: Sequence[float]) -> "DegradationPath":
        """Straight lines through some points, read at `age / A`.

        Parameters
        ----------
        ages : sequence of float
            They start at 0 and rise.
        levels : sequence of float
            The degradation at each.

        Returns
        -------
        DegradationPath
            The path, with its inverse.

        Examples
        --------
        >>> float(DegradationPath.table([0, 2, 4], [0, 1, 5]).degradation(3, 1))
        3.0
        """
        x, y = checks.vector(ages, "ages"), checks.vector(levels, "levels")
        if len(x) != len(y) or len(x) < 2:
            raise InputError(
                f"there are {len(x)} ages and {len(y)} levels; give one level for each of two or more ages"
            )
        if x[0] != 0 or (np.diff(x) <= 0).any():
            raise InputError("the ages must start at 0 and increase")
        if (np.diff(y) < 0).any():
            raise InputError(f"the levels fall after age {x[np.diff(y).argmin()]:g}; degradation must never fall")

        def first_age(level: Floats) -> Floats:
            end = np.clip(np.searchsorted(y, level), 1, len(y) - 1)
            age = x[end] - (x[end] - x[end - 1]) * (y[end] - level) / (y[end] - y[end - 1])
            return np.where(level > y[-1], np.inf, np.where(level <= y[0], 0, age))

        return cls._stretched("table", lambda u: np.interp(u, x, y), first_age, ages=x.tolist(), levels=y.tolist())

    @classmethod
    def _stretched(
        cls, name: str, forward: Callable[[Floats], Floats], back: Callable[[Floats], Floats], **arguments: object
    ) -> "DegradationPath":
        """The path `forward(age / effect)`. `back` is the inverse of `forward`."""

        def checked(effect: Floats) -> Floats:
            checks.positive(effect.min(), f"the effect of a {name} path")
            return effect

        return cls(
            lambda age, effect: forward(age / checked(effect)),
            inverse=lambda level, effect: effect * back(level),
            name=name,
            arguments=arguments,
        )

    def degradation(self, age: Floats | float, effect: Floats | float) -> Floats:
        """The degradation at a virtual age.

        Parameters
        ----------
        age, effect : float or ndarray
            They broadcast against each other.

        Returns
        -------
        ndarray
            g(age; effect).

        Examples
        --------
        >>> DegradationPath.linear().degradation(np.array([2, 4]), 2)
        array([1., 2.])
        """
        return _evaluate(self.function, age, effect)

    def age_at(self, level: Floats | float, effect: Floats | float, *, guess: float = 1) -> Floats:
        """The first virtual age with at least this degradation.

        Parameters
        ----------
        level, effect : float or ndarray
            They broadcast against each other.
        guess : float, default 1
            A typical age, from which the search starts if the path has no inverse.

        Returns
        -------
        ndarray
            h(level; effect), infinite where the level is never reached.

        Examples
        --------
        >>> DegradationPath.linear().age_at(np.array([1, 2]), 2)
        array([2., 4.])
        """
        level, effect = np.broadcast_arrays(np.asarray(level, dtype=float), np.asarray(effect, dtype=float))
        start = self.degradation(0, effect)
        if self.inverse is not None:
            return np.where(level <= start, 0, _evaluate(self.inverse, np.maximum(level, start), effect))
        low, high = np.zeros(level.shape), np.full(level.shape, float(guess))
        for _ in range(_MOST_DOUBLINGS):
            too_young = self._is_below(high, effect, level)
            if not too_young.any():
                break
            low, high = np.where(too_young, high, low), np.where(too_young, 2 * high, high)
        _, high = bisected(lambda age: self._is_below(age, effect, level), low, high, _BISECTIONS)
        return np.where(level <= start, 0, np.where(too_young, np.inf, high))

    def _is_below(self, age: Floats, effect: Floats, level: Floats) -> Bools:
        # A crack law has no value past the age at which it blows up, and the search may step there.
        return np.asarray(_evaluate(self.function, age, effect, undefined=np.inf) < level)


def _evaluate(
    function: Curve, argument: Floats | float, effect: Floats | float, undefined: float | None = None
) -> Floats:
    """A user's path at an age, or its inverse at a level: on whole arrays if it takes them, or else point by point.

    A point at which it has no value gets the value `undefined`. Without that, it is an error.
    """
    arguments, effects = np.broadcast_arrays(np.asarray(argument, dtype=float), np.asarray(effect, dtype=float))

    def at_point(one_argument: Floats, one_effect: Floats) -> float:
        try:
            return float(function(one_argument, one_effect))
        except (ArithmeticError, ValueError):
            return np.nan

    with np.errstate(all="ignore"):
        try:
            values = np.broadcast_to(np.asarray(function(arguments, effects), dtype=float), arguments.shape)
        except InputError:
            raise
        except (ArithmeticError, TypeError, ValueError, DeprecationWarning):
            values = np.vectorize(at_point, otypes=[float])(arguments, effects)
    missing = np.isnan(values)
    if missing.any() and undefined is None:
        raise InputError(
            f"the degradation path has no value at {arguments[missing][0]:g} with effect {effects[missing][0]:g}"
        )
    return np.where(missing, undefined or 0, values)
