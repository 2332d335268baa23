"""The likelihood's doubts multiplied out: a weighted sum of products with one factor per pool.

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

_BITS = 32
_MANY = 30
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
        """From one row per term."""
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
        own, settled, laws = [*self.mixture.factors, empty][min(k, len(self.rules))], rate.at(rate.centre), []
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
            widths = tuple(sorted(+intervals))
            laws.append(GeneralizedGamma(float(a), float(b), widths, tuple(intervals[d] for d in widths)))
        return [laws[i] for i in own.index]

    def given(self, question: Question, pools: Mapping[int, Summed], wanted: list[int]) -> tuple[float, list[Floats]]:
        """See `Coupling`."""
        (scale, weights), sums = self.weights(pools), []
        index = [own.index for own in self.mixture.factors]
        index += [np.zeros(len(weights), dtype=np.intp)] * (max(pools) + 1)
        # Terms that differ only in the factor of the one wanted pool meet the structure as one.
        rest = tuple(k for k in question.gains if [k] != wanted)
        first, kinds = self.kept(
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
    if rule.log_rates is None or events < _MANY:
        return rule
    values, log_weights = factors.at(rule.log_rates), rate.weighed(rule, rate.corners)[1]
    busy = np.flatnonzero(sum(scaled(values + each)[1].max(axis=0) for each in log_weights) > 1e-25)
    return rule._replace(log_rates=rule.log_rates[busy[0] : busy[-1] + 1])


def expanded(ties: Sequence[Tie], pools: int, most: int) -> Mixture | None:
    """The exact mixture with equal terms merged, or None if it has over `most` terms.

    A term is an integer with one digit for each elementary factor, so that multiplying is adding and equal terms meet.
    """
    bases, places, work = bases_of(ties, pools, compressed=False), dict[tuple[int, int, float], int](), _WORK * most

    def digit(k: int, row: int, log_width: float) -> int:
        return 1 << _BITS * places.setdefault((k, row, log_width), len(places))

    def total(*parts: tuple[_Terms, int, float]) -> _Terms:
        """The sum of some terms, each lot times one more term. From the limit on it is empty."""
        nonlocal work
        found: _Terms = {}
        for terms, factor, log_weight in parts:
            for term, value in terms.items():
                term, value = term + factor, value + log_weight
                if (other := found.get(term)) is not None:
                    value = max(value, other) + math.log1p(math.exp(-abs(value - other)))
                found[term] = value
            if (work := work - len(terms) if len(found) <= most else -1) < 0:
                return {}
        return found

    terms = {0: 0.0}
    for diagram, owners, causes, log_widths, log_hazards in ties:
        for widths, hazards in zip(log_widths.T.tolist(), log_hazards.T.tolist(), strict=True):
            sums: list[_Terms] = [{}, {0: 0.0}]
            for level, span in diagram.upwards():
                k, is_cause = owners[level], causes[level]
                fails, lasts = digit(k, 0, widths[level]), digit(k, 1, widths[level]) + is_cause * digit(k, 2, 0)
                log_hazard = hazards[level] - is_cause * bases[k].log_unit
                pairs = zip(diagram.low[span].tolist(), diagram.high[span].tolist(), strict=True)
                sums += [total((sums[low], fails, 0), (sums[high], lasts, log_hazard)) for low, high in pairs]
            if not (terms := total(*((terms, *path) for path in sums[diagram.root].items()))):
                return None
    packed = b"".join(term.to_bytes(len(places) * _BITS // 8, "little") for term in terms)
    powers = np.frombuffer(packed, dtype="<u4").reshape(len(terms), len(places))
    (pool, row, width), factors = np.reshape([*places], (-1, 3)).T, []
    for k, basis in enumerate(bases):
        own = pool == k
        rows = basis.rows(np.minimum(width[own], basis.log_unit))[row[own].astype(int), np.arange(own.sum())]
        factors.append(Factors.of(basis, powers[:, own] @ rows))
    return Mixture(np.array([*terms.values()]), factors)
