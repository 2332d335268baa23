"""A quick estimate of every component's upper criticality, to choose those that are worth an exact search."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import Priors
from robustrel.numerics.binomial import binomial
from robustrel.structure import evaluator
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.modules import signature_of
from robustrel.system.evaluation.route import flattened
from robustrel.system.model.pools import WorkingUnits

_FRACTIONS: list[tuple[float, float, float]] = [(0.5, 0.5, 0.5), *itertools.product((0, 1), (0, 1), (0, 0.5, 1))]
"""The priors that are tried, as fractions of the ranges of strength, factor and location: the centre, and corners."""
_MOST_DRAWS = 256
_WORK = 2**24  # components times candidates times draws
_CHUNK = 2**20


def look_alikes(forecast: Forecast, delay: float) -> list[tuple[float, list[str]]]:
    """Estimates of the upper criticality, highest first, each with the components that share it.

    Given their types' parameters the units are independent, and one pass through the structure gives the
    criticality of all. Shared parameters are drawn. A component is most critical where its rivals are
    sound and its partners are weak, so each gets a corner of the prior sets of its own.
    """
    forecast = replace(forecast, working=[pool for pool in forecast.working if pool.groups])
    sampled = forecast.samples(_FRACTIONS)
    names = [name for pool in forecast.working for name in pool.components]
    shared = sum(pool.outcomes > 2 for pool in forecast.working)
    work = len(names) * (len(_FRACTIONS) * shared + 3 * len(forecast.working))
    draws = int(np.clip(_WORK // work, 16, _MOST_DRAWS)) if shared else 1
    rng = np.random.default_rng(0)
    options = [_unit_laws(forecast, u, p, delay, draws, rng) for u, p in zip(forecast.working, sampled, strict=True)]
    structure = evaluator(forecast.structure, tuple(((name,),) for name in names))

    def criticality(picks: Ints) -> Floats:
        """The criticality (components, candidates), where `picks` (pools, candidates) chooses each pool's prior.

        It is `q (F_failed - F_working) / F` for a unit that fails with the chance q, each averaged over the draws.
        """
        parts, step = [], max(1, _CHUNK // (len(names) * draws))
        for start in range(0, picks.shape[1], step):
            part = picks[:, start : start + step]
            laws = [law for own, pick in zip(options, part, strict=True) for law in own[:, :, pick]]
            laws = [law.reshape(2, -1) for law in laws]
            down, up = np.array(structure.marginals(laws, range(len(laws))))[:, 1].transpose(1, 0, 2)
            failing, lasting = np.array(laws).transpose(1, 0, 2)
            blamed, fails = (
                each.reshape(len(names), -1, draws).sum(axis=2)
                for each in (failing * (down - up), failing * down + lasting * up)
            )
            parts.append(blamed / np.maximum(fails, 1e-300))
        return np.concatenate(parts, axis=1)

    # First move one pool at a time off its centre, and then join the moves that were best for each component.
    moves = [(k, option) for k, own in enumerate(options) for option in range(1, own.shape[2])]
    singles = np.zeros((len(options), 1 + len(moves)), dtype=np.intp)
    for place, (k, option) in enumerate(moves, 1):
        singles[k, place] = option
    found = criticality(singles)
    if moves:
        columns = [np.append(0, np.flatnonzero(row)) for row in singles]
        corners = np.array([found[:, own].argmax(axis=1) for own in columns])
        found = np.hstack([found, criticality(np.unique(corners, axis=1))])
    alike: dict[tuple[float, object], list[str]] = {}
    owners = {name: pool.law for pool in forecast.working for name in pool.components}
    for name, estimate in zip(names, found.max(axis=1), strict=True):
        alike.setdefault((float(f"{estimate:.9g}"), owners[name]), []).append(name)
    return sorted(((estimate, units) for (estimate, _), units in alike.items()), key=lambda each: -each[0])


def _unit_laws(
    forecast: Forecast, pool: WorkingUnits, priors: Priors, delay: float, draws: int, rng: np.random.Generator
) -> Floats:
    """The law (units, 2, options, draws) of each unit under the distinct priors, of which the centre comes first."""
    present, delays, batch = np.array(forecast.now), np.array([delay]), (len(_FRACTIONS),)
    if pool.outcomes == 2:
        law = flattened(pool.law.predictive.survivors(priors, present, delays), batch)
        return law[None, :, _distinct_columns(law, [0, law[0].argmin(), law[0].argmax()]), None].repeat(draws, axis=3)
    rule = pool.law.predictive.unit_hazards(priors, present, delays)
    assert rule  # only the stand-in of a module has none
    weights, hazards = rule
    shares = (rng.permutation(draws) + 0.5) / draws
    nodes = np.array([np.searchsorted(total, shares * total[-1]) for total in flattened(weights, batch).cumsum(0).T])
    laws = np.array([binomial(np.take_along_axis(flattened(h, batch).T, nodes, axis=1), 1) for h in hazards])
    candidates: Sequence[int | np.intp] = range(len(nodes))
    if (module := signature_of(forecast, pool.groups)) is not None:
        # Like a lone unit, a module matters most at its weakest or at its soundest.
        fails = module[1] @ flattened(pool.law.predictive.survivors(priors, present, delays), batch)
        candidates = [0, fails.argmin(), fails.argmax()]
    kept = _distinct_columns(laws.transpose(0, 1, 3, 2).reshape(-1, len(nodes)), candidates)
    return laws[:, :, kept].repeat(pool.law.counts, axis=0)


def _distinct_columns(laws: Floats, columns: Sequence[int | np.intp]) -> list[int]:
    first: dict[bytes, int] = {}
    for column in columns:
        first.setdefault(laws[:, column].tobytes(), int(column))
    return list(first.values())
