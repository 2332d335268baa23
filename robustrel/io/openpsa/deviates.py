"""Random deviates: the checks on their arguments, and the priors that they stand for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from scipy.special import ndtri

from robustrel.core import checks
from robustrel.core.errors import InputError

PRIORS = ("gamma-deviate", "beta-deviate", "lognormal-deviate")
DEVIATES = (*PRIORS, "uniform-deviate", "normal-deviate", "histogram")

_MOST_LOG_SD = 26  # the exponential of its square is still a float


class Wanted(NamedTuple):
    """The deviates to turn into priors: those of these `names` and, with `every`, all others that can be."""

    names: frozenset[str] = frozenset()
    every: bool = False


@dataclass(frozen=True)
class Deviate:
    """A parameter's mean, and its variance over the square of that.

    A rate counts failures in `times` of its `unit`. A probability has no unit.
    """

    tag: str
    mean: float
    variation: float
    unit: str = ""
    times: float = 1.0

    @property
    def strength(self) -> float:
        """The strength of the prior with this mean m and variation v.

        For a rate it is the gamma's shape, 1 / v. For a probability it is the beta's a + b = (1 - m) / v - m.
        """
        if not self.variation:
            return math.inf
        return 1 / self.variation if self.unit else (1 - self.mean) / self.variation - self.mean


def check_deviate(tag: str, numbers: Sequence[float]) -> None:
    """Refuse arguments that describe no distribution."""
    if tag == "histogram":
        edges, weights = [numbers[0], *numbers[1::2]], numbers[2::2]
        if any(low >= high for low, high in pairwise(edges)) or min(weights) < 0 or not sum(weights):
            raise InputError("the edges of a <histogram> must rise, and its weights must not be negative or all zero")
    elif tag == "uniform-deviate":
        if numbers[0] > numbers[1]:
            raise InputError("<uniform-deviate> takes its lower end first")
    elif tag == "normal-deviate" or (tag == "lognormal-deviate" and len(numbers) == 2):
        checks.non_negative(numbers[1], f"the spread of <{tag}>")
    elif tag == "lognormal-deviate":
        checks.non_negative(numbers[0], f"the mean of <{tag}>")
        if numbers[1] < 1 or not 0 < numbers[2] < 1:
            raise InputError(f"<{tag}> takes a mean, an error factor of at least 1, and a level such as 0.95")
    else:
        for number in numbers:
            checks.positive(number, f"each argument of <{tag}>")


def variation(tag: str, numbers: Sequence[float]) -> float:
    """The variance over the squared mean, for a deviate in `PRIORS`."""
    first, second = numbers[:2]
    if tag == "gamma-deviate":
        return 1 / first
    if tag == "beta-deviate":
        return second / first / (first + second + 1)
    # With three arguments, the second is the error factor: the ratio of the quantile at the third to the median.
    log_sd = math.log(second) / max(abs(float(ndtri(numbers[2]))), 1e-9) if numbers[2:] else second
    return math.expm1(min(log_sd, _MOST_LOG_SD) ** 2)
