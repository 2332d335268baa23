"""Posteriors as fine discrete laws, for a batch of priors at once.

The priors are those of Haghighi et al. (2021), section 5.2, and the "paper" update is that of section 5.3.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.special import gammaln, logsumexp, softmax

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.numerics.roots import bisected
from robustrel.shocks.laws import beta_at, gamma_at, normal_rule
from robustrel.shocks.log import Totals
from robustrel.shocks.problem import Beliefs
from robustrel.shocks.surface import range_over
from robustrel.wording.accuracy import warn_unsettled

_NEGLIGIBLE_DROP = 24.0  # a density this far below its peak, in logarithms, counts as zero
_MOST_NARROWINGS = 30
_NARROWING_POINTS = 41  # of the scale's law, while the window of the shape is narrowed
_SETTLED_WIDTH = 0.8  # a window that keeps more than this share of its width is narrow enough
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = legendre.leggauss(32)


def means(beliefs: Beliefs, interval: float) -> dict[str, Interval]:
    """The ranges of the mean rate, size and fatal share of the shocks."""

    def size(*prior: Floats) -> Floats:
        shapes, shape_weights, scales, scale_weights = size_law(beliefs, *prior)
        return np.asarray(np.vecdot(shapes * shape_weights, np.vecdot(scales, scale_weights)))

    mean_of: dict[str, Callable[..., Floats]] = {
        "rate": lambda *prior: np.vecdot(*rate_law(beliefs, interval, *prior)) / interval,
        "size": size,
        "fatal_share": lambda *prior: np.vecdot(*share_law(beliefs, *prior)),
    }
    return {
        name: Interval(*(_rounded(end) for end in range_over(mean_of[name], sides)))
        for name, sides in beliefs.sides.items()
    }


def _rounded(value: float) -> float:
    """A value to eight digits. The floor of 1e-300 that `range_over` puts under a zero becomes zero again."""
    return float(f"{round(value, 200):.8g}")


def rate_law(beliefs: Beliefs, interval: float, mean: Floats, strength: Floats) -> tuple[Floats, Floats]:
    """Values and weights (priors, points) of the number of shocks expected in one interval."""
    if beliefs.rate.is_known:
        return _certain(mean * interval)
    seen = beliefs.seen
    shocks = seen.shocks if beliefs.update == "exact" else seen.ageing
    scores, weights = normal_rule(_point_count(mean))
    values = gamma_at(strength + shocks, scores) / (strength / (mean * interval) + seen.periods)[:, None]
    return values, np.broadcast_to(weights, values.shape)


def share_law(beliefs: Beliefs, mean: Floats, strength: Floats) -> tuple[Floats, Floats]:
    """Values and weights (priors, points) of the fatal share, which the paper's update leaves at its prior."""
    if beliefs.share.is_known:
        return _certain(mean)
    fatal, ageing = (beliefs.seen.fatal, beliefs.seen.ageing) if beliefs.update == "exact" else (0, 0)
    scores, weights = normal_rule(_point_count(mean))
    values = beta_at(mean * strength + fatal, (1 - mean) * strength + ageing, scores)
    return values, np.broadcast_to(weights, values.shape)


def size_law(beliefs: Beliefs, shape: Floats, mean: Floats, strength: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The joint law of the shape and the scale of a shock's size.

    Returns the shapes and their weights (priors, shapes), then the scales and their weights given each shape
    (priors, shapes, points).
    """
    if isinstance(beliefs.shape, Interval):
        scales, scale_weights, _ = _scale_law(beliefs, shape[:, None], mean, strength, _point_count(mean))
        return *_certain(shape), scales, scale_weights
    log_shapes = _log_shape_nodes(beliefs, mean, strength)
    scales, scale_weights, evidence = _scale_law(beliefs, np.exp(log_shapes), mean, strength, _point_count(mean) // 2)
    # The prior is uniform in the shape but the nodes lie in its logarithm, so each weight has the shape as a factor.
    shape_weights = softmax(evidence + log_shapes + np.log(_LEGENDRE_WEIGHTS), axis=1)
    return np.exp(log_shapes), shape_weights, scales, scale_weights


def _log_shape_nodes(beliefs: Beliefs, mean: Floats, strength: Floats) -> Floats:
    """Gauss-Legendre nodes (priors, shapes) in the log of a shape that has a uniform prior.

    Many shocks pin the shape down, so the window of the nodes closes in on where the posterior lives.
    """
    low, high = (np.full((len(mean), 1), math.log(end)) for end in (beliefs.shape.low, beliefs.shape.high))
    every_prior = np.arange(len(mean))
    for _ in range(_MOST_NARROWINGS):
        log_shapes = low + (high - low) * (_LEGENDRE_NODES + 1) / 2
        _, _, evidence = _scale_law(beliefs, np.exp(log_shapes), mean, strength, _NARROWING_POINTS)
        matters = evidence > evidence.max(axis=1, keepdims=True) - _NEGLIGIBLE_DROP
        # The next window runs from the edge before the first node that matters to the edge after the last.
        edges = np.hstack([low, log_shapes, high])
        next_low = edges[every_prior, matters.argmax(axis=1), None]
        next_high = edges[every_prior, -1 - matters[:, ::-1].argmax(axis=1), None]
        if (next_high - next_low > _SETTLED_WIDTH * (high - low)).all():
            break
        low, high = next_low, next_high
    else:
        warn_unsettled("shock shape")
    return np.asarray(log_shapes)


def _scale_law(
    beliefs: Beliefs, shapes: Floats, mean: Floats, strength: Floats, points: int
) -> tuple[Floats, Floats, Floats]:
    """Scales and their weights given each shape, and each shape's log likelihood up to a constant per prior.

    `shapes` and the likelihood are (priors, shapes); the scales and weights are (priors, shapes, points).
    """
    seen = beliefs.seen
    if beliefs.scale.is_known:
        scales = np.broadcast_to(mean[:, None, None], (*shapes.shape, 1))
        return scales, np.ones(scales.shape), _shape_factor(seen, shapes, mean)
    if not seen.ageing:
        scores, weights = normal_rule(points)
        scales = gamma_at(strength, scores) * (mean / strength)[:, None]
        full = (*shapes.shape, points)
        return np.broadcast_to(scales[:, None], full), np.broadcast_to(weights, full), np.zeros(shapes.shape)
    return _updated_scale_law(seen, shapes, mean, strength, points)


def _updated_scale_law(
    seen: Totals, shapes: Floats, mean: Floats, strength: Floats, points: int
) -> tuple[Floats, Floats, Floats]:
    """`_scale_law` for a gamma prior of strength c on the scale η, after n > 0 shocks with the sizes w and shape α.

    With `η = mean * e^y`, the log density of y is `(c - nα) y - (Σw / mean) e^-y - c e^y`, which is concave.
    """
    c = strength[:, None, None]
    total = (seen.size / mean)[:, None, None]
    power = c - seen.ageing * shapes[..., None]
    # At the mode, x = e^y solves `c x² - power x - total = 0`. Each sign of `power` has a form that does not cancel.
    root = np.abs(power) + np.sqrt(power**2 + 4 * c * total)
    mode = np.where(power > 0, root / (2 * c), 2 * total / root)

    def fall(y: Floats) -> Floats:
        """How far the log density lies below its peak, at the distance y from the mode."""
        return np.asarray(total / mode * np.expm1(-y) + c * mode * np.expm1(y) - power * y)

    # The points span the stretch on both sides of the mode in which the density is not negligible.
    sides = np.array([-1.0, 1.0])
    _, far = bisected(lambda x: ~(fall(sides * np.exp(x)) > _NEGLIGIBLE_DROP), np.full(2, -20.0), np.full(2, 5.0), 12)
    left, right = np.exp(far[..., :1]), np.exp(far[..., 1:])
    y = (left + right) * np.linspace(0, 1, points) - left
    log_density = -fall(y)
    peak = power * np.log(mode) - total / mode - c * mode + np.log(left + right)
    evidence = _shape_factor(seen, shapes, mean) + peak[..., 0] + logsumexp(log_density, axis=-1)
    return mean[:, None, None] * mode * np.exp(y), softmax(log_density, axis=-1), evidence


def _shape_factor(seen: Totals, shapes: Floats, scale: Floats) -> Floats:
    """The part of the gamma log likelihood at this scale that depends on the shape."""
    return np.asarray(shapes * (seen.log_size - seen.ageing * np.log(scale)[:, None]) - seen.ageing * gammaln(shapes))


def _certain(values: Floats) -> tuple[Floats, Floats]:
    """Values and weights (priors, 1) of a parameter that is known under each prior."""
    return values[:, None], np.ones((len(values), 1))


def _point_count(priors: Floats) -> int:
    """How many points a fine law has. A single prior can afford more than a batch."""
    return 802 if len(priors) == 1 else 242
