"""Sets of priors on the survival probability at listed times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range
from robustrel.laws.box import strengths
from robustrel.laws.opinion import Opinion


@dataclass(frozen=True, init=False)
class SurvivalPrior(Opinion):
    """What an expert says of the share of units that outlive some ages, with no law in between.

    At each listed time the set holds every prior `Beta(m y, m (1 - y))` on the survival probability, with y from
    `lower` to `upper` and m among the `trials`. Between times, the lower survival is that of the next and the upper
    that of the previous.

    Parameters
    ----------
    times : sequence of float
        Rising ages.
    lower, upper : sequence of float
        The range of the survival probability at each.
    trials : float or (low, high)
        The number m of tested units that the opinion is worth; `math.inf` if data are not to move it.

    References
    ----------
    Walter, Aslett and Coolen (2017), "Bayesian nonparametric system reliability using sets of priors".

    Examples
    --------
    >>> SurvivalPrior(times=[1, 2], lower=[0.85, 0.6], upper=[0.99, 0.9], trials=(1, 8)).upper
    (0.99, 0.9)
    """

    times: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    trials: Interval

    def __init__(
        self, *, times: Sequence[float], lower: Sequence[float], upper: Sequence[float], trials: Range
    ) -> None:
        ages = checks.vector(times, "survival times")
        if ages[0] <= 0 or (np.diff(ages) <= 0).any():
            raise InputError("survival times must be positive and rise; list each once, in order")
        object.__setattr__(self, "times", tuple(ages.tolist()))
        for key, given in (("lower", lower), ("upper", upper)):
            name = f"survival {key}"
            if len(values := checks.vector(given, name)) != len(ages):
                raise InputError(f"{name} has {len(values)} values for {len(ages)} times; give one for each")
            if (wrong := values[(values < 0) | (values > 1)]).size:
                raise InputError(f"{name} must lie between 0 and 1, such as 0.9, not {wrong[0]:g}")
            for i in np.flatnonzero(np.diff(values) > 0)[:1]:
                raise InputError(
                    f"{name} rises from {values[i]:g} to {values[i + 1]:g} at time {ages[i + 1]:g}; give the share "
                    "that still works, which can only fall"
                )
            object.__setattr__(self, key, tuple(values.tolist()))
        for age, low, high in zip(ages, self.lower, self.upper, strict=True):
            if low > high:
                raise InputError(f"survival lower, {low:g}, is above upper, {high:g}, at time {age:g}; swap them")
        object.__setattr__(self, "trials", strengths(trials, "trials"))
