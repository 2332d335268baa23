"""The likelihood's ambiguities multiplied out: a weighted sum of products with one factor per pool.

See Gåsemyr and Natvig, lemma 5.2 and theorem 5.3.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from robustrel.core.arrays import Floats, Ints
from robustrel.monitoring.factors import Basis, Tie, bases_of
from robustrel.monitoring.joint import Coupling, Question, Summed, conditionals, scaled
from robustrel.monitoring.rates import RateLaw, RateRule
from robustrel.monitoring.results import GeneralizedGamma
from robustrel.numerics.distinct import distinct

_BITS = 32  # of one digit of a term
_MANY_EVENTS = 30
_FAILS, _LASTS, _CAUSES = range(3)  # the elementary factors, in the order of `Basis.rows`
_WORK = 600  # products tried, per term allowed, before the expansion is given up

_Terms: TypeAlias = dict[int, float]
"""The log coefficient of each term."""


@dataclass(frozen=True, eq=False)
class Factors:
    """One pool's distinct factors, as `rows` (C, basis), and which of them each term has."""

    basis: Basis
    rows: Floats
    index: Ints

    @staticmethod
    def of(basis: Basis, rows: Floats) -> "Factors":
        """The distinct factors among `rows`, which has one row for each term."""
        first, index = distinct(rows)
        return Factors(basis, rows[first], index)

    def at(self, log_rates: Floats) -> Floats:
        """The logs of the factors, (C, nodes)."""
        return self.rows @ self.basis.at(log_rates).T


@dataclass(frozen=True, eq=False)
class Mixture:
    """`Σ_j exp(log_weights_j) Π_k factor_jk(r_k)`. It does not depend on the prior, so one serves a whole set.

    If `sampled`, the terms are random and the sum is an unbiased estimate of the true one.
    """

    log_weights: Floats
    factors: Sequence[Factors]
    sampled: bool = False


class MixtureTerms(Coupling):
    """A mixture as a `Coupling`. Given a term the pools are independent: Gåsemyr and Natvig, eq. 5.8."""

    def __init__(self, mixture: Mixture, rates: Sequence[RateLaw]) -> None:
        self.mixture, self.rules, self._shifts = mixture, list(map(_rule, mixture.factors, rates)), []
        self._log_weights, self.size = mixture.log_weights.copy(), len(mixture.log_weights)
        self.method = "sample" if mixture.sampled else "mixture"
        # Each factor is scaled to about one where it matters, so that none underflows. Its scale goes into the weights.
        for own, rate, rule in zip(mixture.factors, rates, self.rules, strict=False):
            log_rates, log_weights = rate.weighed(rule, rate.corners)
            self._shifts.append((own.at(log_rates) + log_weights.max(axis=0)).max(axis=1, keepdims=True))
            self._log_weights += self._shifts[-1][own.index, 0]

    def factors(self, k: int, log_rates: Floats) -> tuple[Floats, Floats]:
        """See `Coupling`."""
        return scaled(self.mixture.factors[k].at(log_rates) - self._shifts[k], axis=0)

    def part(self, first: int, parts: int, rates: Sequence[RateLaw]) -> Coupling:
        """See `Coupling`."""
        factors = [Factors.of(each.basis, each.rows[each.index[first::parts]]) for each in self.mixture.factors]
        return MixtureTerms(Mixture(self.mixture.log_weights[first::parts] + math.log(parts), factors, True), rates)

    def weights(self, pools: Mapping[int, Summed]) -> tuple[Floats, Floats]:
        """A log scale, and the terms' posterior weights in its units."""
        factors = self.mixture.factors
        masses = (np.log(own.mass)[factors[k].index if k < len(factors) else 0] for k, own in pools.items())
        return scaled(self._log_weights + sum(masses))

    def laws(self, k: int, rate: RateLaw) -> list[GeneralizedGamma]:
        """Pool k's law in each term, under the prior at the centre of its set: Gåsemyr and Natvig, theorem 5.3."""
        empty = Factors(Basis(np.empty(0), compressed=False), np.zeros((1, 2)), np.zeros(self.size, np.intp))
        own = self.mixture.factors[k] if k < len(self.rules) else empty
        settled, laws = rate.at(rate.centre), []
        assert settled.a is not None
        between = [
            (upper**rate.shape - lower**rate.shape, count)
            for data in rate.law.data
            for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True)
            if lower < upper < math.inf
        ]
        for failures, exposure, *counts in own.rows.tolist():
            intervals: Counter[float] = Counter()
            for width, count in (*between, *zip(np.exp(own.basis.log_widths), counts, strict=True)):
                # Widths that came by way of logarithms should meet those that did not.
                intervals[float(f"{width:.13g}")] += int(count)
            a, b = settled.a[0] + failures, np.exp(settled.log_b[0]) + exposure * np.exp(own.basis.log_unit)
            widths = tuple(sorted(width for width, count in intervals.items() if count > 0))
            laws.append(GeneralizedGamma(float(a), float(b), widths, tuple(intervals[d] for d in widths)))
        return [laws[i] for i in own.index]

    def sums_over_others(
        self, question: Question, pools: Mapping[int, Summed], wanted: list[int]
    ) -> tuple[float, list[Floats]]:
        """See `Coupling`. The structure is evaluated once for each kind of term, and weighted by their shares."""
        (scale, weights), sums = self.weights(pools), []
        index = [own.index for own in self.mixture.factors]
        # A pool that no record ties has one factor, which every term shares.
        index += [np.zeros(len(weights), dtype=np.intp)] * (max(pools) + 1)
        # Terms that differ only in the factor of the one wanted pool meet the structure as one.
        rest = tuple(k for k in question.gains if [k] != wanted)
        first, kinds = self.cached(
            ("kinds", rest), lambda: distinct(np.transpose([index[-1], *(index[k] for k in rest)]))
        )
        laws = [pools[k].law[:, index[k][first]].reshape(len(pools[k].law), -1) for k in question.gains]
        for k, sides in zip(wanted, conditionals(question, laws, wanted), strict=True):
            mass, times = pools[k].mass, question.times
            shares = csr_array((weights / mass[index[k]], (index[k], kinds)), (len(mass), len(first)))
            summed = shares @ sides.reshape(-1, len(first), times).swapaxes(0, 1).reshape(len(first), -1)
            sums.append(summed.reshape(len(mass), 2, -1, times).transpose(1, 2, 0, 3))
        return float(scale), sums


def _rule(factors: Factors, rate: RateLaw) -> RateRule:
    """A rule for all these factors. Many events leave most of its nodes idle, and those are dropped."""
    rows = factors.rows
    events, exposure = float((rows[:, 0] + rows[:, 2:].sum(axis=1)).max()), float(rows[:, 1].max())
    rule = rate.rule(events, math.log(exposure) + factors.basis.log_unit if exposure else -math.inf)
    if rule.log_rates is None or events < _MANY_EVENTS:
        return rule
    values, log_weights = factors.at(rule.log_rates), rate.weighed(rule, rate.corners)[1]
    busy = np.flatnonzero(sum(scaled(values + each)[1].max(axis=0) for each in log_weights) > 1e-25)
    return rule._replace(log_rates=rule.log_rates[busy[0] : busy[-1] + 1])


class _Polynomials:
    """Arithmetic on sums of terms, with a limit on their number and on the work.

    A term is an integer with one digit for each elementary factor, which holds that factor's power. So multiplying
    terms is adding integers, and equal terms meet as equal keys.
    """

    def __init__(self, most_terms: int) -> None:
        self._most_terms, self._work_left = most_terms, _WORK * most_terms
        self._digits: dict[tuple[int, int, float], int] = {}

    def factor(self, pool: int, kind: int, log_width: float) -> int:
        """The term that is just this elementary factor."""
        return 1 << _BITS * self._digits.setdefault((pool, kind, log_width), len(self._digits))

    def total(self, *parts: tuple[_Terms, int, float]) -> _Terms:
        """`Σ terms × factor × exp(log_weight)` over the parts. Once a limit is passed, every total is empty."""
        found: _Terms = {}
        for terms, factor, log_weight in parts:
            for term, value in terms.items():
                term, value = term + factor, value + log_weight
                if (other := found.get(term)) is not None:
                    value = max(value, other) + math.log1p(math.exp(-abs(value - other)))
                found[term] = value
            self._work_left = self._work_left - len(terms) if len(found) <= self._most_terms else -1
            if self._work_left < 0:
                return {}
        return found

    def mixture(self, terms: _Terms, bases: Sequence[Basis]) -> Mixture:
        """The terms with their digits unpacked into a row of each pool's basis."""
        packed = b"".join(term.to_bytes(len(self._digits) * _BITS // 8, "little") for term in terms)
        powers = np.frombuffer(packed, dtype="<u4").reshape(len(terms), len(self._digits))
        (pool, kind, width), factors = np.reshape([*self._digits], (-1, 3)).T, []
        for k, basis in enumerate(bases):
            own = pool == k
            rows = basis.rows(np.minimum(width[own], basis.log_unit))[kind[own].astype(int), np.arange(own.sum())]
            factors.append(Factors.of(basis, powers[:, own] @ rows))
        return Mixture(np.array([*terms.values()]), factors)


def expanded(ties: Sequence[Tie], pools: int, most: int) -> Mixture | None:
    """The exact mixture with equal terms merged, or None if it has over `most` terms.

    A record's likelihood is the sum over the paths of its diagram, and the mixture is the product over the records.
    """
    bases, algebra = bases_of(ties, pools, compressed=False), _Polynomials(most)
    terms = {0: 0.0}
    for diagram, owners, causes, log_widths, log_hazards in ties:
        for widths, hazards in zip(log_widths.T.tolist(), log_hazards.T.tolist(), strict=True):
            sums: list[_Terms] = [{}, {0: 0.0}]  # for each node, beginning with zero at FAILS and one at WORKS
            for level, span in diagram.upwards():
                k, log_hazard = owners[level], hazards[level]
                fails, lasts = algebra.factor(k, _FAILS, widths[level]), algebra.factor(k, _LASTS, widths[level])
                if causes[level]:
                    lasts, log_hazard = lasts + algebra.factor(k, _CAUSES, 0), log_hazard - bases[k].log_unit
                pairs = zip(diagram.low[span].tolist(), diagram.high[span].tolist(), strict=True)
                sums += [algebra.total((sums[low], fails, 0), (sums[high], lasts, log_hazard)) for low, high in pairs]
            if not (terms := algebra.total(*((terms, *path) for path in sums[diagram.root].items()))):
                return None
    return algebra.mixture(terms, bases)
