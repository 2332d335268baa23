"""Fixing a law's uncertain parameter at a quantile of its posterior.

Priors that carry a normal `score` z stand for the parameter at the level `Φ(z)`, with failure likelier as z rises. They
go through everything that priors go through, so the system's curve for given parameters needs no code of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from robustrel.core.arrays import Floats
from robustrel.laws.priors import Priors

REACH = 7.0
"""Scores lie within this of zero."""
_KEY = "score"
_FEW = 64


def with_scores(priors: Priors, scores: Floats) -> Priors:
    """These priors, with the parameter fixed at those scores."""
    return replace(priors, values={**priors.values, _KEY: scores})


def without_scores(priors: Priors) -> Priors:
    """These priors, with the parameter left uncertain."""
    return replace(priors, values={key: values for key, values in priors.values.items() if key != _KEY})


def scores_of(priors: Priors) -> Floats | None:
    """The scores, or None if the parameter is left uncertain."""
    return priors.values.get(_KEY)


def tabulated(quantile: Callable[[Floats], Floats], scores: Floats, batch: tuple[int, ...]) -> Floats:
    """A smooth `quantile` function of a `batch` of laws. If all share many scores, it is interpolated in a table."""
    if scores.size <= _FEW or scores.shape[-1] < scores.size or batch[-1:] not in ((), (1,)):
        return quantile(scores)
    size, least, most = min(max(scores.size // 16, _FEW // 2), 1024), scores.min(), scores.max()
    table, place = quantile(np.linspace(least, most, size + 1)), (scores.ravel() - least) * (size / (most - least))
    left = np.minimum(place.astype(np.intp), size - 1)
    return np.asarray(table[..., left] + np.diff(table)[..., left] * (place - left))


@lru_cache(maxsize=4)
def sobol_scores(dimensions: int, draws: int, scrambles: int) -> Floats:
    """Normal scores (dimensions, scrambles * draws) of scrambled Sobol points."""
    from scipy.stats import qmc

    levels = [qmc.Sobol(dimensions, seed=seed).random(draws) for seed in range(scrambles)]
    return np.asarray(np.clip(ndtri(np.concatenate(levels).T), -REACH, REACH))
