"""Sets of priors on a probability of failing on demand."""

import math
from dataclasses import dataclass

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.laws.box import strengths
from robustrel.laws.opinion import Opinion

_MOST_DEMANDS = 1e305


@dataclass(frozen=True, init=False)
class DemandPrior(Opinion):
    """What a handbook or an expert says of the chance that a unit fails when it is called on.

    The set holds every prior `Beta(n, n (1 - p) / p)`, whose mean is p, with n and p in the given ranges.

    Parameters
    ----------
    failure_probability : float or (low, high)
        The mean p, per demand.
    strength : float or (low, high)
        The number n of observed failures that the opinion is worth; `math.inf` for a known probability.

    Examples
    --------
    >>> print(DemandPrior(failure_probability=(0.001, 0.004), strength=(0.5, 5)).failure_probability)
    0.001 to 0.004
    """

    failure_probability: Interval
    strength: Interval

    def __init__(self, *, failure_probability: Range, strength: Range) -> None:
        chances = as_interval(failure_probability, "failure_probability", checks.probability)
        worth = strengths(strength)
        if math.isfinite(worth.high) and worth.high > _MOST_DEMANDS * chances.low:
            raise InputError(
                f"a failure_probability of {chances.low:g} at strength {worth.high:g} is worth over "
                f"{_MOST_DEMANDS:g} demands, too many to compute with; give strength = inf for a known probability"
            )
        object.__setattr__(self, "failure_probability", chances)
        object.__setattr__(self, "strength", worth)
