"""Checks on numbers and objects where they enter the package."""

import math
import numbers
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.names import shown

_Word = TypeVar("_Word", bound=str)
_Thing = TypeVar("_Thing")


def finite(value: object, name: str) -> float:
    """Return `value` as a float, or refuse what is not a finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {number}")
    return number


def positive(value: object, name: str) -> float:
    """Return `value` as a finite float above zero."""
    number = finite(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}")
    return number


def non_negative(value: object, name: str) -> float:
    """Return `value` as a finite float of at least zero."""
    number = finite(value, name)
    if number < 0:
        raise InputError(f"{name} must not be negative, but is {number:g}")
    return number


def probability(value: object, name: str) -> float:
    """Return `value` as a float strictly between 0 and 1."""
    number = finite(value, name)
    if not 0 < number < 1:
        raise InputError(f"{name} must be a probability between 0 and 1, such as 0.05, not {number:g}")
    return number


def share(value: object, name: str) -> float:
    """Return `value` as a float from 0 to 1, both included."""
    number = finite(value, name)
    if not 0 <= number <= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {number:g}; write 5% as 0.05")
    return number


def count(value: object, name: str) -> int:
    """Return `value` as a whole number of at least one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def choice(value: object, options: tuple[_Word, ...], name: str) -> _Word:
    """Return `value` as one of `options`."""
    for option in options:
        if value == option:
            return option
    raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}")


def instance(value: object, kind: type[_Thing], name: str, example: str = "") -> _Thing:
    """Return `value` as an object of this class."""
    if not isinstance(value, kind):
        such_as = f", such as {example}" if example else ""
        raise InputError(f"{name} must be a {kind.__name__}{such_as}, not {shown(value)}")
    return value


def vector(values: ArrayLike, name: str) -> Floats:
    """Return one number or a flat list of them as a new, non-empty, finite array."""
    try:
        array = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a number or a flat list of at least one number")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {array[~np.isfinite(array)][0]}")
    return array
