"""Short quadrature rules that serve every prior of a set with the same nodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.numerics.gauss import GaussRule
from robustrel.shocks import posterior
from robustrel.shocks.problem import RATE_SIDES, SHARE_SIDES, SIZE_SIDES, Beliefs, Unit

_FIRST_NODES = (3, 1, 1, 3)  # nodes at level 0 for the rate, the fatal share, the shape and the mean size
_MOST_NODES = 200  # of one rule


class Nodes(NamedTuple):
    """Parameter values, with time counted in inspection intervals.

    Arrivals and sizes are independent, so each has its own list of nodes and its own weights (priors, nodes).
    """

    ageing_rate: Floats
    fatal_rate: Floats
    shape: Floats
    scale: Floats
    arrival_weights: Floats
    size_weights: Floats


class GaussRules:
    """Gauss rules for the rate, the fatal share, the shape and the mean size, in that order.

    They serve the priors on a grid: `sides` has its points along each of `Beliefs.ranges`.
    """

    def __init__(self, beliefs: Beliefs, unit: Unit, sides: Sequence[Floats]) -> None:
        life = 1 + unit.typical.life
        rates, rate_weights = posterior.rate_law(beliefs, unit.interval, *_grid(sides[RATE_SIDES]))
        shocks_per_life = 1 + life * float(np.vecdot(rates, rate_weights).mean())
        shapes, shape_weights, scales, scale_weights = posterior.size_law(beliefs, *_grid(sides[SIZE_SIDES]))
        mean_sizes = shapes[..., None] * scales * (unit.ageing / unit.interval)
        shares, share_weights = posterior.share_law(beliefs, *_grid(sides[SHARE_SIDES]))
        self._shape_weights = shape_weights
        # The nodes lie in log(value + offset): values well below it all act like zero, and need none of their own.
        rate_offset = 1 / life
        share_offset = size_offset = 1 / shocks_per_life
        self._offsets = rate_offset, share_offset, 0, size_offset
        self._rules = (
            GaussRule(np.log(rates + rate_offset), rate_weights),
            GaussRule(np.log(shares + share_offset), share_weights),
            GaussRule(np.log(shapes[..., None]), np.ones((*shapes.shape, 1)), shape_weights),
            # The data leave the mean size nearly independent of the shape, which the scale is not.
            GaussRule(np.log(mean_sizes + size_offset), scale_weights, shape_weights),
        )

    def counts(self, levels: Sequence[int]) -> list[float]:
        """The number of nodes of each rule at these levels; infinite where the fine law has too few points."""
        wanted = [first * 2**level for first, level in zip(_FIRST_NODES, levels, strict=True)]
        return [rule.size(n) if n <= _MOST_NODES else math.inf for rule, n in zip(self._rules, wanted, strict=True)]

    def nodes(self, levels: Sequence[int]) -> Nodes:
        """The product rule at these levels."""
        rules = [rule.at(int(count)) for rule, count in zip(self._rules, self.counts(levels), strict=True)]
        logs, (rate_weights, share_weights, shape_weights, mean_weights) = zip(*rules, strict=True)
        rate, share, shape, mean = (
            np.maximum(np.exp(x) - offset, 0) for x, offset in zip(logs, self._offsets, strict=True)
        )
        share = np.minimum(share, 1)
        size_weights = (shape_weights * self._shape_weights[..., None]).transpose(0, 2, 1) @ mean_weights
        return Nodes(
            ageing_rate=np.outer(rate, 1 - share).ravel(),
            fatal_rate=np.outer(rate, share).ravel(),
            shape=np.repeat(shape, len(mean)),
            scale=np.maximum(np.outer(1 / shape, mean).ravel(), 1e-100),
            arrival_weights=np.kron(rate_weights, share_weights).astype(float),
            size_weights=size_weights.reshape(len(size_weights), -1),
        )


def _grid(sides: Sequence[Floats]) -> list[Floats]:
    """Every combination of the points on the `sides`, as one flat array for each side."""
    return [coordinate.ravel() for coordinate in np.meshgrid(*sides, indexing="ij")]
