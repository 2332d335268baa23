"""Weibull exposure in logarithms, so that no time unit or shape can overflow it."""

import math

import numpy as np

from robustrel.core.arrays import Floats

CERTAIN = 600.0
"""The hazard of an event that has surely come."""


def log_exposure_gain(age: Floats, delay: Floats, shape: Floats | float) -> Floats:
    """`log((age + delay)^β - age^β)`, broadcast, without cancellation for a short delay."""
    with np.errstate(divide="ignore", over="ignore"):
        if not age.any():
            return shape * np.log(age + delay)
        growth = np.log1p(delay / np.maximum(age, 5e-324))
        growth = np.where((age == 0) & (delay > 0), np.inf, growth)
        gain: Floats = shape * np.log(age + delay) + np.log(-np.expm1(-shape * growth))
    return gain


def log_failing(log_hazard: Floats) -> Floats:
    """`log(1 - exp(-H))` from `log H`, accurate for tiny H."""
    clipped = np.clip(log_hazard, -40, 6)
    return np.asarray(np.log(-np.expm1(-np.exp(clipped))) + np.minimum(log_hazard + 40, 0))


def hazard_of(down: Floats, up: Floats) -> Floats:
    """`-log(up)`, from whichever of the two complementary probabilities keeps more digits."""
    return np.where(down < 0.5, -np.log1p(-np.minimum(down, 0.5)), -np.log(np.maximum(up, math.exp(-CERTAIN))))
