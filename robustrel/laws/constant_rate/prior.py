"""Sets of priors on a constant failure rate."""

from dataclasses import dataclass

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.laws.box import strengths
from robustrel.laws.opinion import Opinion

LEAST_STRENGTH = 1e-3  # the rule over a gamma rate takes about 100 / strength nodes


@dataclass(frozen=True, init=False)
class RatePrior(Opinion):
    """What a handbook or an expert says of a constant failure rate.

    The set holds every prior `rate ~ Gamma(n, rate n / r)`, whose mean is r, with n and r in the given ranges.

    Parameters
    ----------
    mean_rate : float or (low, high), optional
        The mean r, in failures per unit of time.
    mtbf : float or (low, high), optional
        In place of `mean_rate`: the mean time between failures, which stands for `r = 1 / mtbf`.
    strength : float or (low, high)
        The number n of observed failures that the opinion is worth; `math.inf` for a known rate.

    Examples
    --------
    >>> print(RatePrior(mean_rate=(3e-7, 1e-6), strength=(0.5, 3)).mean_rate)
    3e-07 to 1e-06
    >>> print(RatePrior(mtbf=(20000, 50000), strength=2).mean_rate)
    2e-05 to 5e-05
    """

    mean_rate: Interval
    strength: Interval

    def __init__(self, *, mean_rate: Range | None = None, mtbf: Range | None = None, strength: Range) -> None:
        if mtbf is not None and mean_rate is None:
            mean_rate = [1 / end for end in reversed(as_interval(mtbf, "mtbf"))]
        elif mtbf is not None or mean_rate is None:
            raise InputError("give exactly one of mean_rate and mtbf, which is 1 / mean_rate")
        object.__setattr__(self, "mean_rate", as_interval(mean_rate, "mean_rate"))
        object.__setattr__(self, "strength", strengths(strength, least=LEAST_STRENGTH))
