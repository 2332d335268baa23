"""Whether life data contradict an assumed Weibull shape."""

import math
from collections.abc import Iterable

from scipy.special import chdtrc

from robustrel.core.interval import Interval
from robustrel.laws.weibull.prior import ShapePrior, possible_shapes
from robustrel.lifedata.likelihood import bartlett, likelihood_of
from robustrel.lifedata.lives import LifeData, are_unlike
from robustrel.results.statement import Statement
from robustrel.wording.fits import Rejection, Shapes, WhyUnchecked, type_rejects_its_shape

ALPHA = 0.05

NEAR = 0.02
"""A shape this close to the best fit, relatively, is not rejected: enough data would reject any round number."""

_FEWEST_FAILURES = 4


def shape_p_value(shape: Interval | ShapePrior, data: LifeData) -> float | None:
    """The p-value of a likelihood-ratio test of the best-fitting of the allowed shapes; None with too few failures."""
    if data.failure_count + data.interval_count < _FEWEST_FAILURES or are_unlike(data):
        return None
    likelihood = likelihood_of(data)
    # Failure times that all coincide have an unbounded likelihood; they were rounded, and say little of the shape.
    if not likelihood.has_exposure or (likelihood.exact_failures and not likelihood.has_peak):
        return None
    allowed = _candidates(shape, likelihood.peak)
    ratio = 2 * (likelihood.profile(likelihood.peak) - max(map(likelihood.profile, allowed)))
    return float(chdtrc(1, max(ratio, 0) / bartlett(likelihood.all_failures)))


def why_unchecked(data: LifeData) -> WhyUnchecked:
    """Why these data give no p-value."""
    if are_unlike(data):
        return "unlike lives"
    if data.failure_count + data.interval_count < _FEWEST_FAILURES:
        return "few failures"
    return "same times" if likelihood_of(data).has_exposure else "no exposure"


def rejection(shape: Interval | ShapePrior, data: LifeData) -> Rejection | None:
    """What is wrong with the shape, if the data reject it."""
    p_value = shape_p_value(shape, data)
    if p_value is None or p_value >= ALPHA:
        return None
    likelihood = likelihood_of(data)
    if any(abs(each - likelihood.peak) < NEAR for each in _candidates(shape, likelihood.peak)):
        return None
    if likelihood.has_peak:
        return Rejection(stated_shapes(shape), p_value, math.exp(likelihood.peak))
    larger = likelihood.peak > max(_candidates(shape, likelihood.peak), key=likelihood.profile)
    return Rejection(stated_shapes(shape), p_value, "larger" if larger else "smaller")


def shape_rejections(type_name: str, shape: Interval | ShapePrior, samples: Iterable[LifeData]) -> list[Statement]:
    """A statement for each of a type's samples that rejects its shape."""
    rejections = (rejection(shape, data) for data in samples)
    return [type_rejects_its_shape(type=type_name, found=found) for found in rejections if found]


def stated_shapes(shape: Interval | ShapePrior) -> Shapes:
    """The allowed shapes as the value of a statement."""
    return tuple(value for value, _ in possible_shapes(shape)) if isinstance(shape, ShapePrior) else shape


def _candidates(shape: Interval | ShapePrior, peak: float) -> list[float]:
    """The allowed log shapes among which one fits best."""
    if isinstance(shape, ShapePrior):
        return [math.log(value) for value, _ in possible_shapes(shape)]
    return [min(max(peak, math.log(shape.low)), math.log(shape.high))]
