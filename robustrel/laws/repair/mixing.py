"""Averages what holds for a known rate over many posteriors at once.

The nodes lie on a few fixed lattices in the log rate, so that all priors of a search share one table.
"""

import math

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.cache import SizedCache
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.repair.process import RepairProcess

_DROP = 25.0  # rates that carry exp(-25) of the chance of a failure are lumped together
_FURTHEST = 100.0  # the log of the exposure, over the posterior's, beyond which accuracy is not kept up
_CHUNK = 2**22
_TABLES: SizedCache[tuple[Ints, Floats]] = SizedCache(entries=1024, size=2**28)


def mixed(process: RepairProcess, rate: Rate, times: Floats, wanted: int) -> Floats:
    """The mean of `process.table` under each of a flat batch of posteriors: (wanted, outcomes, posteriors, times)."""
    if rate.a is None:
        return _table(process, -rate.log_b, times, wanted > 1)
    units = sum(process.counts)
    longest = math.log(units) + process.shape * math.log(max(times.max() + process.now, 1e-300))
    exposure = np.minimum(longest, rate.log_b + _FURTHEST)
    left, right, step = rate.window(units, exposure)
    # The renewals of a steep life ring, which takes finer steps.
    step = 1 / (1 / step + 0.5 * process.shape * (process.shape > 1))
    drop = _DROP / (rate.a + 1)
    cut = np.minimum(np.log(rate.a + 1) - rate.log_b, -exposure) - drop - np.sqrt(2 * drop)
    # That step is made for 1e-13. A third more keeps about 1e-9, and steps that are alike share the finer lattice.
    levels, parts = np.floor(2 * np.log2(1.3 * step)), []
    levels = levels.min() + (levels - levels.min()) // 3 * 3
    for level in np.unique(levels):
        own, spacing = np.flatnonzero(levels == level), 2 ** (level / 2)
        nodes = _lattice(np.floor(left[own] / spacing), np.ceil(right[own] / spacing))
        weights = rate[own].weights(spacing * nodes[None])
        lumped = min(int(np.searchsorted(spacing * nodes, cut[own].min())), len(nodes) - 1)
        weights[:, lumped] += weights[:, :lumped].sum(axis=1)
        key = process, wanted, level, times.tobytes()
        held, table = _TABLES.get(key) or (nodes[:0], weights)
        if not np.isin(nodes[lumped:], held).all():
            held = np.union1d(held, nodes[lumped:])
            table = _table(process, spacing * held, times, wanted > 1)
            _TABLES.put(key, (held, table), table.nbytes)
        spread = np.zeros((len(own), len(held)))
        spread[:, np.searchsorted(held, nodes[lumped:])] = weights[:, lumped:]
        parts.append(spread @ table)
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts, axis=2)[:, :, np.argsort(np.argsort(levels, kind="stable"))]


def _lattice(first: Floats, last: Floats) -> Ints:
    """The whole numbers that lie in any of these ranges."""
    order = np.argsort(first)
    first, last = first[order], np.maximum.accumulate(last[order])
    gaps = first[1:] > last[:-1]
    runs = zip(first[np.append(True, gaps)], last[np.append(gaps, True)], strict=True)
    return np.concatenate([np.arange(int(start), int(end) + 1) for start, end in runs])


def _table(process: RepairProcess, log_rates: Floats, times: Floats, with_flux: bool) -> Floats:
    size = len(log_rates) * len(times) * max(math.prod(count + 1 for count in process.counts), 16)
    parts = np.array_split(log_rates, min(len(log_rates), 1 + size // _CHUNK))
    return np.concatenate([process.table(part, times, with_flux=with_flux) for part in parts], axis=2)
