"""The survivors among independent units, with relative accuracy however small a probability is."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from robustrel.core.arrays import Floats
from robustrel.numerics.exposure import log_failing

_FEW_UNITS = 6
_LOG_LIMIT = 690.0


def binomial(log_hazard: Floats, count: int, survivors: slice = slice(None)) -> Floats:
    """The law (count + 1, ...) of the survivors among independent units of cumulative hazard `exp(log_hazard)`."""
    hazard = np.exp(np.minimum(log_hazard, _LOG_LIMIT))
    if count <= _FEW_UNITS:
        failed, working = -np.expm1(-hazard), np.exp(-hazard)
        # Plain products are faster than logarithms. Row k becomes `working^k failed^(count - k)`.
        law = np.empty((count + 1, *hazard.shape))
        law[0], law[1] = failed, working
        for units in range(2, count + 1):
            law[units] = law[units - 1] * working
            law[:units] *= failed
        for working_units in range(1, count):
            law[working_units] *= math.comb(count, working_units)
        return law[survivors]
    alive, log_choose = _log_choose(count)[:, survivors].reshape(2, -1, *[1] * hazard.ndim)
    failing = log_failing(np.maximum(log_hazard, -2 * _LOG_LIMIT))
    return np.asarray(np.exp(log_choose - alive * hazard + (count - alive) * failing))


@functools.lru_cache(maxsize=64)
def _log_choose(count: int) -> Floats:
    """The rows k and `log C(count, k)`."""
    alive = np.arange(count + 1.0)
    return np.stack([alive, gammaln(count + 1) - gammaln(alive + 1) - gammaln(count - alive + 1)])


def joint(laws: Sequence[Floats]) -> Floats:
    """The joint law (Π L_g, ...) of independent laws (L_g, ...), in C order."""
    both = laws[0]
    for law in laws[1:]:
        both = both[:, None] * law
        both = both.reshape(-1, *both.shape[2:])
    return both
