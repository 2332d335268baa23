"""The survivors of a group in which each subset of units has an event of its own, without listing the subsets.

By symmetry the number of survivors is a Markov chain that only falls. Every probability keeps its relative accuracy.
The forms are ours.
"""

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import betainc, betaincc

from robustrel.core.arrays import Floats
from robustrel.laws.gamma.survivors import inclusion_signs
from robustrel.numerics.binomial import binomial, joint
from robustrel.numerics.distinct import distinct

_BLOCK, _LONGEST_BLOCK = 16, 128  # terms of a series that are summed at once; powers of two
_MOST_TERMS = 2**15
_CASES = 2**11  # summed at once, which is few enough to stay in cache
_ACCURACY, _UNDERFLOW = 1e-14, 1e-280
_LEAST_LOG = -690.0  # smaller numbers are slow


def untouched(rates: Mapping[int, Floats], size: int, units: int, time: Floats, a: Floats | None = None) -> Floats:
    """The law (units + 1, *batch) of how many among `units` of a group of `size` no event has hit by `time`.

    Each subset of k units has an event of rate `rates[k]`. With `a`, the time is multiplied by a Gamma(a, 1) variable.
    While few events are expected, their number is Poisson or negative binomial, and the law is a sum of positive
    terms over it. Later, inclusion and exclusion is well conditioned.
    """
    leaving, step = _chain(rates, size, units)
    mean = leaving[..., -1] * time
    early = mean < units if a is None else mean * (a + units) < units

    def none_of(expected: Floats, shape: Floats | None) -> Floats:
        return np.exp(-expected if shape is None else -shape * np.log1p(expected))

    law = np.zeros((*early.shape, units + 1))
    if early.any():
        mean = mean * early
        ratio = mean if a is None else mean / (1 + mean)
        terms, states, rest = [none_of(mean, a)], [np.broadcast_to(np.eye(units + 1)[-1], leaving.shape)], 1.0
        while rest > 1e-17:
            factor = ratio * ((1 if a is None else a + len(terms) - 1) / len(terms))
            terms.append(terms[-1] * factor)
            states.append(np.einsum("...ij,...j->...i", step, states[-1]))
            rest *= float(factor.max()) if len(terms) > units + 1 else 1
        law = (np.stack(terms, axis=-1)[..., None, :] @ np.stack(states, axis=-2))[..., 0, :]
    if not early.all():
        late = none_of(leaving * time[..., None], None if a is None else a[..., None]) @ inclusion_signs(units).T
        law = np.where(early[..., None], law, np.maximum(late, 0))
    return np.moveaxis(law, -1, 0)


def untouched_by_series(rates: Mapping[int, Floats], size: int, units: int, time: Floats, a: Floats) -> Floats | None:
    """The law of `untouched` for so many units that inclusion and exclusion would cancel; None if it takes too long."""
    stacked = np.stack(np.broadcast_arrays(*rates.values()))
    batch = np.broadcast_shapes(stacked.shape[1:], time.shape, a.shape)
    own = (1,) * (len(batch) + 1 - stacked.ndim) + stacked.shape[1:]
    # The cases that have the same rates share one chain, so they go into one row.
    order = np.argsort(np.array(own) == 1, kind="stable")
    chains = stacked.reshape(len(rates), -1)
    times, shapes = (np.broadcast_to(each, batch).transpose(order).reshape(chains.shape[1], -1) for each in (time, a))
    if (shapes == shapes[:, :1]).all():
        shapes = shapes[:, :1]
    # The rows of a search try many of the same priors.
    first, place = distinct(np.hstack([chains.T, times, shapes]))
    chains, times, shapes = chains[:, first], times[first], shapes[first]
    law, rows = np.empty((*times.shape, units + 1)), max(1, _CASES // max(times.shape[1], units))
    for start in range(0, len(times), rows):
        part = slice(start, start + rows)
        leaving, step = _chain(dict(zip(rates, chains[:, part], strict=True)), size, units)
        if (found := _series(step, leaving[:, -1:] * times[part], shapes[part])) is None:
            return None
        law[part] = found
    law[times == 0] = np.eye(units + 1)[-1]
    return np.moveaxis(law[place].reshape(*np.array(batch)[order], -1), -1, 0).transpose(0, *(np.argsort(order) + 1))


def _series(step: Floats, mean: Floats, a: Floats) -> Floats | None:
    """`Σ_n P(n events) step^n` from all units working: (S, T, outcomes) for `step` (S, outcomes, outcomes).

    The number n is Poisson with `mean` (S, T) times a Gamma(a, 1) variable; `a` is (S, T or 1). A column's sum ends
    once more events are unlikely, or would find no unit left. It runs in blocks, so that its work is matrix products.
    """
    mean, leap = np.clip(mean, 1e-300, 1e300), np.ascontiguousarray(step.swapaxes(1, 2))
    states = np.tile(np.eye(leap.shape[1])[-1], (len(leap), 1, 1))
    while states.shape[1] < _BLOCK:
        states, leap = np.concatenate([states, states @ leap], axis=1), leap @ leap
    law, log_term = np.zeros((*mean.shape, leap.shape[1])), -a * np.log1p(mean)
    log_ratio, columns, done = -np.log1p(1 / mean), np.arange(mean.shape[1]), 0
    while done < _MOST_TERMS:
        shapes, counts = a[:, columns] if a.shape[1] > 1 else a, np.arange(states.shape[1] + 1)
        growth = (shapes[..., None] + done + counts) / (done + counts + 1)
        logs = log_ratio[:, columns, None] * counts + (np.log(growth).cumsum(axis=2) - np.log(growth))
        logs += log_term[:, columns, None]
        terms = np.exp(np.maximum(logs, _LEAST_LOG))
        law[:, columns] += terms[..., :-1] @ states
        log_term[:, columns], done, states = logs[..., -1], done + states.shape[1], states @ leap
        # A geometric series bounds the chance of more events, once the terms fall.
        ratio = np.maximum(growth[..., -1], 1) * np.exp(log_ratio[:, columns])
        more = np.where(ratio < 1, np.minimum(terms[..., -1] / np.maximum(1 - ratio, 1e-300), 1), 1)
        # The number of survivors only falls, so the later terms of an outcome come from those at or above it.
        at_least = states[:, :1, :0:-1].cumsum(axis=2)[..., ::-1]
        errors = more[..., None] * np.concatenate([at_least[..., :1], at_least], axis=2)
        sums = law[:, columns]
        sums[..., 0] += more * states[:, :1, 0]
        is_summed = (errors <= _ACCURACY * sums + _UNDERFLOW).all(axis=(0, 2))
        # Where those events are not unlikely they find no unit left, and their exact chance goes to that outcome.
        row, place = np.nonzero(is_summed & (more > _ACCURACY * law[:, columns, 0]))
        cases = row, columns[place]
        law[*cases, 0] += states[row, 0, 0] * _at_least(done, mean[cases], np.broadcast_to(a, mean.shape)[cases])
        if not (columns := columns[~is_summed]).size:
            return np.where(law > _UNDERFLOW, law, 0)
        if states.shape[1] < _LONGEST_BLOCK:
            states, leap = np.concatenate([states, states @ leap], axis=1), leap @ leap
    return None


def _at_least(events: int, mean: Floats, a: Floats) -> Floats:
    """The negative binomial's chance of at least that many events, from the ratio that is not rounded to one."""
    rare, chance = mean < 1, np.empty(mean.shape)
    chance[rare] = betainc(events, a[rare], mean[rare] / (1 + mean[rare]))
    chance[~rare] = betaincc(a[~rare], events, 1 / (1 + mean[~rare]))
    return chance


def _chain(rates: Mapping[int, Floats], size: int, units: int) -> tuple[Floats, Floats]:
    """The rate (..., j) at which j working units lose any, and the chance (..., i, j) that an event leaves i of j.

    The events are all those that can hit one of `units`, so an event may find only units that have failed.
    """
    flow = np.tensordot(np.stack(np.broadcast_arrays(*rates.values()), axis=-1), _flows(tuple(rates), size, units), 1)
    leaving = flow.sum(axis=-2)
    total, counts = leaving[..., -1:], np.arange(units + 1)
    flow[..., counts, counts] = np.maximum(total - leaving, 0)
    flow /= np.maximum(total, 1e-300)[..., None]
    return leaving, flow


@functools.lru_cache(maxsize=256)
def _flows(sizes: tuple[int, ...], size: int, units: int) -> Floats:
    """`[k, i, j]` is the number of subsets of the k-th size that leave i of j working units."""
    counts = range(units + 1)
    return np.array(
        [
            [
                [math.comb(j, i) * math.comb(size - j, k - j + i) if 0 < j - i <= k else 0 for j in counts]
                for i in counts
            ]
            for k in sizes
        ],
        dtype=float,
    )


def split_among_groups(law: Floats, counts: Sequence[int]) -> Floats:
    """The joint law (Π (counts + 1), ...) of exchangeable groups, from the law of their total."""
    if len(counts) == 1:
        return law
    totals = np.indices([count + 1 for count in counts]).sum(axis=0).ravel()
    ways = joint([_choose(count) for count in counts]) / _choose(sum(counts))[totals]
    return np.asarray(law[totals] * ways.reshape(-1, *[1] * (law.ndim - 1)))


def survivors_given(
    own: Sequence[Floats], counts: Sequence[int], rates: Mapping[int, Floats], size: int, time: Floats
) -> Floats:
    """The joint law (Π (counts + 1), *batch) for known parameters.

    A unit of group g accumulates the log hazard `own[g]` alone, and each common event of size k the hazard
    `rates[k] * time`. All have the same number of axes.
    """
    if set(rates) <= {size}:
        common = rates.get(size, np.zeros(())) * time
        law = joint([binomial(hazard, count) for hazard, count in zip(own, counts, strict=True)]) * np.exp(-common)
        law[0] -= np.expm1(-common)
        return law
    law = split_among_groups(_after_events(rates, size, sum(counts), time), counts)
    batch = np.broadcast_shapes(law.shape[1:], *(hazard.shape for hazard in own))
    law = np.broadcast_to(law, (len(law), *batch)).reshape(*(count + 1 for count in counts), *batch)
    for axis, (hazard, count) in enumerate(zip(own, counts, strict=True)):
        # Horner's rule on the generating function: each unit that is left survives its own hazard, or not.
        failed, working = binomial(hazard, 1)
        before = np.moveaxis(law, axis, 0)
        after = np.zeros(before.shape)
        for left in range(count, -1, -1):
            after[1:] = after[1:] * failed + after[:-1] * working
            after[0] = after[0] * failed + before[left]
        law = np.moveaxis(after, 0, axis)
    return law.reshape(-1, *batch)


def _after_events(rates: Mapping[int, Floats], size: int, units: int, time: Floats) -> Floats:
    """The law of `untouched`, with no work spent on the second of a pair whose rates are all zero."""
    if any(rate.shape[-1] != 2 or rate[..., 1].any() for rate in rates.values()):
        return untouched(rates, size, units, time)
    first = untouched({k: rate[..., :1] for k, rate in rates.items()}, size, units, time[..., :1])
    second = np.zeros(first.shape)
    second[-1] = 1
    return np.concatenate([first, second], axis=-1)


def _choose(count: int) -> Floats:
    return np.array([math.comb(count, k) for k in range(count + 1)], dtype=float)
