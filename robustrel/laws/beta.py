"""What all laws share whose units fail with one uncertain probability, which has a beta law."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincc, betaincinv, betaln, expit, gammaln, ndtr

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.cover import trigamma_excess
from robustrel.laws.scores import tabulated
from robustrel.numerics.roots import bisected

_TINY, _ALL = 1e-300, 1 - 2.0**-53
_SPARE_NODES = 12
_TAIL_TERMS = 2000
_HUGE = 1e100
_HALVINGS = 62  # of the range of log p, down to its last digit


class Chance(NamedTuple):
    """A batch of laws `p ~ Beta(failed, worked)`. If `known`, or if either is 0, p is `failed / (failed + worked)`."""

    failed: Floats
    worked: Floats
    known: bool = False

    @property
    def mean(self) -> Floats:
        """The mean of p."""
        return self.failed / (self.failed + self.worked)

    @property
    def log_hazard_of_mean(self) -> Floats:
        """`log(-log(1 - p))` at the mean of p."""
        return log_hazard(self.mean, self.worked / (self.failed + self.worked))

    def fixed(self, scores: Floats | None) -> "Chance":
        """The known probabilities at the quantiles of these normal scores, if there are any."""
        if scores is None or self.known:
            return self
        sure = (self.failed <= 0) | (self.worked <= 0)
        a, b = np.where(sure, 1, self.failed), np.where(sure, 1, self.worked)

        def log_odds(z: Floats) -> Floats:
            rare = np.clip(_quantile(np.minimum(a, b), np.maximum(a, b), ndtr(np.where(a <= b, z, -z))), _TINY, _ALL)
            return np.asarray(np.where(a <= b, 1, -1) * (np.log(rare) - np.log1p(-rare)))

        odds = np.where(sure, np.where(self.failed > 0, np.inf, -np.inf), tabulated(log_odds, scores, a.shape))
        return Chance(expit(odds), expit(-odds), known=True)

    def survivors(self, counts: Sequence[int]) -> Floats:
        """The joint law (Π (counts + 1), *batch) of each group's survivors, in C order: beta-binomial.

        Any k named units of m fail, and the others work, with probability `(a)_k (b)_(m-k) / (a + b)_m` in rising
        factorials, which is a product of positive terms. Walter, Aslett and Coolen (2017).
        """
        a, b = np.broadcast_arrays(self.failed, self.worked)
        steps = np.arange(float(sum(counts))).reshape(-1, *[1] * a.ndim) * (not self.known)
        with np.errstate(divide="ignore"):
            logs = np.log(np.array([a + steps, b + steps, a + b + steps]) / (a + b)).cumsum(axis=1)
        failing, working, either = np.concatenate([np.zeros((3, 1, *a.shape)), logs], axis=1)
        alive, log_ways = _outcomes(tuple(counts))
        return np.asarray(np.exp((failing[::-1] + working - either[-1])[alive] + log_ways.reshape(-1, *[1] * a.ndim)))

    def rule(self, units: int) -> tuple[Floats, Floats]:
        """Weights and log hazards `log(-log(1 - p))`, both (nodes, *batch), of the Gauss-Jacobi rule.

        It is exact for the outcomes of that many units, which are polynomials in p. The weights come from the
        orthonormal polynomials and not from eigenvectors, so that the small ones keep their relative accuracy.
        """
        a, b = np.broadcast_arrays(self.failed, self.worked)
        if self.known:
            return np.ones((1, *a.shape)), self.log_hazard_of_mean[None]
        # The rarer side is the one whose nodes need relative accuracy. Many of a batch's laws are often the same.
        pairs, index = np.unique(np.minimum(a, b).ravel() + 1j * np.maximum(a, b).ravel(), return_inverse=True)
        nodes, weights = _jacobi(
            np.where(pairs.real > 0, pairs.real, pairs.imag), pairs.imag, units // 2 + _SPARE_NODES
        )
        nodes, weights = (each[:, index].reshape(-1, *a.shape) for each in (nodes * (pairs.real > 0), weights))
        return weights, log_hazard(np.where(a <= b, nodes, 1 - nodes), np.where(a <= b, 1 - nodes, nodes))

    def tail(self, failures: int, trials: float, *, upper: bool) -> Floats:
        """The chance of at least (if `upper`) or at most that many failures in that many trials."""
        if self.known:
            if upper:
                return np.asarray(betainc(failures, trials - failures + 1, self.mean))
            return np.asarray(betaincc(failures + 1, trials - failures, self.mean))
        a, b = (np.maximum(each, _TINY)[..., None] for each in np.broadcast_arrays(self.failed, self.worked))
        k = np.arange(min(trials, 2 * failures + _TAIL_TERMS) if upper else failures)
        ratios = np.log((a + k) * (trials - k) / (k + 1)) - np.log(b + (trials - k - 1))
        terms = np.exp(np.concatenate([betaln(a, b + trials) - betaln(a, b), ratios], axis=-1).cumsum(axis=-1))
        if not upper:
            return np.asarray(terms.sum(axis=-1))
        # Where the complement cancels, the terms fall so fast that the first of them make up the tail.
        rest = 1 - terms[..., :failures].sum(axis=-1)
        return np.asarray(np.where((rest > 1e-6) & (len(k) < trials), rest, terms[..., failures:].sum(axis=-1)))

    def curvature(self, slopes: "Chance") -> Floats:
        """A bound on `A''` of `laws/cover.py` that falls with the strength, along which a and b have these `slopes`.

        With slopes u and v, `A'' = u² ψ'(a) + v² ψ'(b) - (u + v)² ψ'(a + b)`, and `u b - v a` is constant.
        """
        (a, b, _), (u, v, _) = self, slopes
        sure = (a <= 0) | (b <= 0)
        a, b = np.where(sure, 1, a), np.where(sure, 1, b)
        bound = u**2 * trigamma_excess(a) + v**2 * trigamma_excess(b) + (u * b - v * a) ** 2 / (a * b * (a + b))
        return np.where(sure, 0, bound)


def log_hazard(fails: Floats, works: Floats) -> Floats:
    """`log(-log(works))`, from whichever of the two complementary probabilities keeps more digits."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.where(fails < 0.5, -np.log1p(-fails), -np.log(np.maximum(works, _TINY)))))


def _quantile(a: Floats, b: Floats, level: Floats) -> Floats:
    """The quantiles of `Beta(a, b)`; the arguments broadcast.

    For a tiny level or a huge b, scipy's inverse can be nan or far out. So each is checked, and else found by halving.
    """
    # Past this b, the law only shrinks in proportion, while scipy's distribution function overflows.
    scale = np.minimum(b, _HUGE) / b
    a, b, level = np.broadcast_arrays(a, np.minimum(b, _HUGE), level)
    found = np.array(betaincinv(a, b, level))
    is_close = np.abs(betainc(a, b, found) - level) <= 1e-6 * np.minimum(level, 1 - level) + 1e-15 * level
    wrong = ~(is_close | (found <= _TINY) | (found >= _ALL))
    if wrong.any():
        a, b, level = a[wrong], b[wrong], level[wrong]
        ends = np.full(len(a), math.log(_TINY)), np.zeros(len(a))
        found[wrong] = np.exp(bisected(lambda logs: betainc(a, b, np.exp(logs)) < level, *ends, _HALVINGS)[1])
    return np.asarray(found * scale)


@functools.lru_cache(maxsize=64)
def _outcomes(counts: tuple[int, ...]) -> tuple[Ints, Floats]:
    """For each outcome, the number of survivors and the log of the number of ways to choose them."""
    alive = np.indices([count + 1 for count in counts]).reshape(len(counts), -1)
    sizes = np.array(counts)[:, None]
    return alive.sum(axis=0), (gammaln(sizes + 1) - gammaln(alive + 1) - gammaln(sizes - alive + 1)).sum(axis=0)


def _jacobi(a: Floats, b: Floats, size: int) -> tuple[Floats, Floats]:
    """Nodes and weights (size, batch), from the continued fraction of the beta law's moments."""
    k, total = np.arange(1.0, size)[:, None], a + b
    odd = np.vstack([a / total, (a + k) / (total + 2 * k) * (total + (k - 1)) / (total + (2 * k - 1))])
    even = np.vstack([0 * a, k / (total + (2 * k - 1)) * (b + (k - 1)) / (total + (2 * k - 2))])
    diagonal, beside = odd + even, np.sqrt(odd[:-1]) * np.sqrt(even[1:])
    matrix, place = np.zeros((len(a), size, size)), np.arange(size)
    matrix[:, place, place], matrix[:, place[1:], place[:-1]] = diagonal.T, beside.T
    nodes = np.clip(np.linalg.eigvalsh(matrix).T, 0, 1)
    before, current, squares = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    with np.errstate(over="ignore", invalid="ignore"):
        for j in range(size - 1):
            before, current = current, ((nodes - diagonal[j]) * current - beside[j - 1] * before) / beside[j]
            squares += current**2
    weights = np.nan_to_num(1 / squares)
    return nodes, weights / weights.sum(axis=0)
