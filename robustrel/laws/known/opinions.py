"""Laws with nothing to learn, such as a fault tree gives its events."""

from dataclasses import dataclass
from typing import TypeAlias

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.laws.opinion import Opinion


@dataclass(frozen=True)
class ConstantProbability(Opinion):
    """A component that is found failed with the same probability at any time.

    Parameters
    ----------
    probability : float
        The probability of being failed, from 0 to 1.

    Examples
    --------
    >>> ConstantProbability(0.01).probability
    0.01
    """

    probability: float

    def __post_init__(self) -> None:
        if not 0 <= checks.finite(self.probability, "probability") <= 1:
            raise InputError(f"probability must lie between 0 and 1, not {self.probability:g}")


@dataclass(frozen=True)
class KnownWeibull(Opinion):
    """A life with `P(T > t) = exp(-((t - shift) / scale) ** shape)` after `shift`.

    Parameters
    ----------
    shape : float
        The shape β; 1 is a constant failure rate.
    scale : float
        The characteristic life, counted from `shift`.
    shift : float
        The age before which no unit fails.

    Examples
    --------
    >>> KnownWeibull(shape=1, scale=1000).shift
    0.0
    """

    shape: float
    scale: float
    shift: float = 0.0

    def __post_init__(self) -> None:
        checks.positive(self.shape, "shape")
        checks.positive(self.scale, "scale")
        checks.non_negative(self.shift, "shift")


KnownLaw: TypeAlias = ConstantProbability | KnownWeibull
