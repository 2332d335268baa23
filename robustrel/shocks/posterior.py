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

_DROP = 24.0  # a density this far below its peak, in logarithms, counts as zero
_MOST_NARROWINGS = 30
_PLACES, _MASSES = legendre.leggauss(32)


def means(beliefs: Beliefs, interval: float) -> dict[str, Interval]:
    """The ranges of the mean rate, size and fatal share of the shocks."""

    def size(*prior: Floats) -> Floats:
        shapes, chances, scales, given = size_law(beliefs, *prior)
        return np.asarray(np.vecdot(shapes * chances, np.vecdot(scales, given)))

    laws: dict[str, Callable[..., Floats]] = {
        "rate": lambda *prior: np.vecdot(*rate_law(beliefs, interval, *prior)) / interval,
        "size": size,
        "fatal_share": lambda *prior: np.vecdot(*share_law(beliefs, *prior)),
    }
    return {
        name: Interval(*(float(f"{round(end, 200):.8g}") for end in range_over(laws[name], sides)))
        for name, sides in beliefs.sides.items()
    }


def rate_law(beliefs: Beliefs, interval: float, mean: Floats, strength: Floats) -> tuple[Floats, Floats]:
    """Values and weights (priors, points) of the number of shocks expected in one interval."""
    if beliefs.rate.is_known:
        return _certain(mean * interval)
    seen = beliefs.seen
    shocks = seen.shocks if beliefs.update == "exact" else seen.ageing
    scores, weights = normal_rule(_points(mean))
    values = gamma_at(strength + shocks, scores) / (strength / (mean * interval) + seen.periods)[:, None]
    return values, np.broadcast_to(weights, values.shape)


def share_law(beliefs: Beliefs, mean: Floats, strength: Floats) -> tuple[Floats, Floats]:
    """Values and weights (priors, points) of the fatal share, which the paper's update leaves at its prior."""
    if beliefs.share.is_known:
        return _certain(mean)
    fatal, ageing = (beliefs.seen.fatal, beliefs.seen.ageing) if beliefs.update == "exact" else (0, 0)
    scores, weights = normal_rule(_points(mean))
    values = beta_at(mean * strength + fatal, (1 - mean) * strength + ageing, scores)
    return values, np.broadcast_to(weights, values.shape)


def size_law(beliefs: Beliefs, shape: Floats, mean: Floats, strength: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Shapes and their weights (priors, shapes), then scales and their weights given the shape (.., points)."""
    if isinstance(beliefs.shape, Interval):
        scales, given, _ = _scale_law(beliefs, shape[:, None], mean, strength, _points(mean))
        return *_certain(shape), scales, given
    low, high = (np.full((len(mean), 1), math.log(end)) for end in (beliefs.shape.low, beliefs.shape.high))
    # Many shocks pin the shape down, so the nodes close in on where the posterior lives.
    for _ in range(_MOST_NARROWINGS):
        logs = low + (high - low) * (_PLACES + 1) / 2
        evidence = _scale_law(beliefs, np.exp(logs), mean, strength, 41)[2]
        alive = evidence > evidence.max(axis=1, keepdims=True) - _DROP
        edges, each = np.hstack([low, logs, high]), np.arange(len(mean))
        first, last = edges[each, alive.argmax(axis=1), None], edges[each, -1 - alive[:, ::-1].argmax(axis=1), None]
        if (last - first > 0.8 * (high - low)).all():
            break
        low, high = first, last
    else:
        warn_unsettled("shock shape")
    scales, given, evidence = _scale_law(beliefs, np.exp(logs), mean, strength, _points(mean) // 2)
    return np.exp(logs), softmax(evidence + logs + np.log(_MASSES), axis=1), scales, given


def _scale_law(
    beliefs: Beliefs, shapes: Floats, mean: Floats, strength: Floats, points: int
) -> tuple[Floats, Floats, Floats]:
    """Scales and weights given each shape, and each shape's log likelihood up to a constant per prior.

    With `η = mean * e^y`, the log density of y is `(c - nα) y - (Σw / mean) e^-y - c e^y`, which is concave.
    """
    seen, full = beliefs.seen, (*shapes.shape, points)
    if beliefs.scale.is_known:
        scales = np.broadcast_to(mean[:, None, None], (*shapes.shape, 1))
        return scales, np.ones(scales.shape), _shape_factor(seen, shapes, mean)
    if not seen.ageing:
        scores, weights = normal_rule(points)
        scales = gamma_at(strength, scores) * (mean / strength)[:, None]
        return np.broadcast_to(scales[:, None], full), np.broadcast_to(weights, full), np.zeros(shapes.shape)
    c, total = strength[:, None, None], (seen.size / mean)[:, None, None]
    power = c - seen.ageing * shapes[..., None]
    root = np.abs(power) + np.sqrt(power**2 + 4 * c * total)
    mode = np.where(power > 0, root / (2 * c), 2 * total / root)

    def fall(y: Floats) -> Floats:
        """How far the log density lies below its peak, at the distance y from the mode."""
        return np.asarray(total / mode * np.expm1(-y) + c * mode * np.expm1(y) - power * y)

    # The points span the stretch on both sides of the mode in which the density is not negligible.
    sides = np.array([-1.0, 1.0])
    _, far = bisected(lambda x: ~(fall(sides * np.exp(x)) > _DROP), np.full(2, -20.0), np.full(2, 5.0), 12)
    left, right = np.exp(far[..., :1]), np.exp(far[..., 1:])
    y = (left + right) * np.linspace(0, 1, points) - left
    density = -fall(y)
    peak = power * np.log(mode) - total / mode - c * mode + np.log(left + right)
    evidence = _shape_factor(seen, shapes, mean) + peak[..., 0] + logsumexp(density, axis=-1)
    return mean[:, None, None] * mode * np.exp(y), softmax(density, axis=-1), evidence


def _shape_factor(seen: Totals, shapes: Floats, scale: Floats) -> Floats:
    """The part of the gamma log likelihood at this scale that depends on the shape."""
    return np.asarray(shapes * (seen.log_size - seen.ageing * np.log(scale)[:, None]) - seen.ageing * gammaln(shapes))


def _certain(values: Floats) -> tuple[Floats, Floats]:
    return values[:, None], np.ones((len(values), 1))


def _points(priors: Floats) -> int:
    """How many points a fine law has. A single prior can afford more than a batch."""
    return 802 if len(priors) == 1 else 242
