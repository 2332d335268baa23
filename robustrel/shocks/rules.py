"""Short quadrature rules that serve every prior of a set with the same nodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.numerics.gauss import GaussRule
from robustrel.shocks import posterior
from robustrel.shocks.problem import Beliefs, Unit

_FIRST = (3, 1, 1, 3)  # nodes at level 0 for the rate, the fatal share, the shape and the mean size
_MOST = 200


class Nodes(NamedTuple):
    """Parameter values with time counted in intervals. Arrivals and sizes are independent, so each has its own
    list of nodes and its own weights (priors, nodes)."""

    ageing_rate: Floats
    fatal_rate: Floats
    shape: Floats
    scale: Floats
    arrival_weights: Floats
    size_weights: Floats


class GaussRules:
    """The rules of the four parameters, for the priors on a grid with the given `sides`."""

    def __init__(self, beliefs: Beliefs, unit: Unit, sides: Sequence[Floats]) -> None:
        life = 1 + unit.typical[1]
        rates, weights = posterior.rate_law(beliefs, unit.interval, *_grid(sides[:2]))
        shocks = 1 + life * float(np.vecdot(rates, weights).mean())
        shapes, chances, scales, given = posterior.size_law(beliefs, *_grid(sides[4:]))
        means = shapes[..., None] * scales * (unit.ageing / unit.interval)
        shares, of_shares = posterior.share_law(beliefs, *_grid(sides[2:4]))
        self._shape_weights = chances
        # The nodes lie in log(value + offset): values well below it all act like zero, and need none of their own.
        self._offsets = 1 / life, 1 / shocks, 0, 1 / shocks
        self._rules = (
            GaussRule(np.log(rates + self._offsets[0]), weights),
            GaussRule(np.log(shares + self._offsets[1]), of_shares),
            GaussRule(np.log(shapes[..., None]), np.ones((*shapes.shape, 1)), chances),
            # The data leave the mean size nearly independent of the shape, which the scale is not.
            GaussRule(np.log(means + self._offsets[3]), given, chances),
        )

    def counts(self, levels: Sequence[int]) -> list[float]:
        """The nodes of each rule at these levels; infinite where the fine law has too few points."""
        wanted = [first * 2**level for first, level in zip(_FIRST, levels, strict=True)]
        return [rule.size(n) if n <= _MOST else math.inf for rule, n in zip(self._rules, wanted, strict=True)]

    def nodes(self, levels: Sequence[int]) -> Nodes:
        """The product rule at these levels."""
        rules = [rule.at(int(count)) for rule, count in zip(self._rules, self.counts(levels), strict=True)]
        logs, (of_rate, of_share, of_shape, of_mean) = zip(*rules, strict=True)
        rate, share, shape, mean = (
            np.maximum(np.exp(x) - offset, 0) for x, offset in zip(logs, self._offsets, strict=True)
        )
        share = np.minimum(share, 1)
        of_size = (of_shape * self._shape_weights[..., None]).transpose(0, 2, 1) @ of_mean
        return Nodes(
            np.outer(rate, 1 - share).ravel(),
            np.outer(rate, share).ravel(),
            np.repeat(shape, len(mean)),
            np.maximum(np.outer(1 / shape, mean).ravel(), 1e-100),
            np.kron(of_rate, of_share).astype(float),
            of_size.reshape(len(of_size), -1),
        )


def _grid(sides: Sequence[Floats]) -> list[Floats]:
    return [each.ravel() for each in np.meshgrid(*sides, indexing="ij")]
