"""Answers under the joint posterior of pools that records tie together.

The ties are a sum of products with one factor for each tied pool, so every answer is a ratio of two sums that are
linear in each pool's prior. With the other pools summed out once, all of a pool's priors cost next to nothing.

In the shapes of arrays, "2" is the chance of working and of failing, "outcomes" counts the ways in which a pool's units
can survive, "nodes" are those of a rule in the pool's log rate, and "G" is a batch of priors. The "mass" is the mean of
the ties under the priors: the denominator of every answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.cache import SizedCache
from robustrel.laws.priors import Priors
from robustrel.monitoring.rates import RateLaw, RateRule
from robustrel.numerics.binomial import binomial, joint
from robustrel.structure import Evaluator

_Value = TypeVar("_Value", bound=Iterable[Any])

_PARTS = 16  # of a sample, each of whole chains, which tell its error
_SEARCH_SHARE = 8  # a search uses one in this many sampled terms, and the answer all
_FLOOR = -300.0  # numbers nearer to underflow would slow every later product


@dataclass(frozen=True, eq=False)
class Question:
    """Whether a structure works, at some times. Its `evaluator` takes the pools of `gains`, in that order."""

    evaluator: Evaluator
    gains: Mapping[int, Sequence[tuple[Floats, int]]]
    """For each group of a pool's units, the log exposure (times) that one gains, and their number."""
    times: int = 1
    now: float = 0.0
    untied: Callable[[int, Priors], Floats] | None = None
    """The law (outcomes, priors, times) of a pool that no record ties, which then needs no rate."""
    edit: Callable[[int, Floats], Floats] = lambda k, law: law
    """A change to pool k's law of survivors before the structure takes it."""
    others: Sequence[int] = ()
    """Further pools whose mass counts."""


class Summed(NamedTuple):
    """A pool under one prior: each factor's `mass`, and the `law` (outcomes, factors, times) given it."""

    key: Hashable
    mass: Floats
    law: Floats


class Coupling(ABC):
    """The part of the likelihood that ties pools together, as a mixture of terms or on a grid.

    The tied pools come first, and each has one of the `rules` to integrate over its rate.
    """

    rules: Sequence[RateRule]
    method: str
    size: int
    """The number of terms or nodes."""

    @abstractmethod
    def factors(self, k: int, log_rates: Floats) -> tuple[Floats, Floats]:
        """Pool k's factors at these nodes: a log scale (nodes), and values (factors, nodes) of at most one."""

    @abstractmethod
    def sums_over_others(
        self, question: Question, pools: Mapping[int, Summed], wanted: list[int]
    ) -> tuple[float, list[Floats]]:
        """A log scale, and for each wanted pool the sums (2, outcomes, factors, times) over all the others."""

    def part(self, first: int, parts: int, rates: Sequence[RateLaw]) -> "Coupling":
        """Of a sample, one in `parts` of its terms, as a sample of their own."""
        raise NotImplementedError

    @cached_property
    def _cache(self) -> SizedCache[Any]:
        return SizedCache(entries=20_000, size=2**28)

    def cached(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """The arrays that `compute` gives, from a cache if they were asked for lately under this key."""
        found: _Value | None = self._cache.get(key)
        if found is None:
            found = compute()
            self._cache.put(key, found, sum(getattr(each, "nbytes", 0) for each in found))
        return found


def scaled(logarithms: Floats, axis: int = -1) -> tuple[Floats, Floats]:
    """The greatest logarithm along an axis, and the values in units of that."""
    top = logarithms.max(axis=axis, keepdims=True)
    rest = logarithms - top
    return top.squeeze(axis), np.exp(np.maximum(rest, _FLOOR)) * (rest > _FLOOR)


def conditionals(question: Question, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
    """Both probabilities (2, outcomes, batch) given each wanted pool. One that is not asked about has one outcome."""
    asked = list(question.gains)
    own = [k for k in wanted if k in asked]
    found = dict(zip(own, question.evaluator.marginals(laws, [*map(asked.index, own)]) if own else (), strict=True))
    plain = question.evaluator.evaluate(laws)[:, None] if len(own) < len(wanted) else laws[0]
    return [found.get(k, plain) for k in wanted]


@dataclass(frozen=True, eq=False)
class Joint:
    """The posterior. `rates` has the tied pools, and any further ones that a question needs the rate of."""

    rates: Sequence[RateLaw]
    coupling: Coupling

    @property
    def is_sampled(self) -> bool:
        """Whether the answers rest on a sample."""
        return self.coupling.method == "sample"

    @cached_property
    def for_search(self) -> "Joint":
        """A cheaper posterior for searching over priors: a part of the sample, if there is one."""
        return Joint(self.rates, self.coupling.part(0, _SEARCH_SHARE, self.rates)) if self.is_sampled else self

    @cached_property
    def centre(self) -> list[Priors]:
        """The prior at the centre of each set."""
        return [rate.centre for rate in self.rates]

    def estimates(self, question: Question, priors: Sequence[Priors]) -> tuple[Floats, Floats]:
        """The two values of `answer`, on a new first axis. Those by each part of a sample follow on that axis."""
        sides, masses = zip(*(each.answer(question, priors) for each in (self, *self._parts)), strict=True)
        return np.array(sides), np.array(masses)

    @cached_property
    def _parts(self) -> list["Joint"]:
        if not self.is_sampled:
            return []
        return [Joint(self.rates, self.coupling.part(i, _PARTS, self.rates)) for i in range(_PARTS)]

    def answer(self, question: Question, priors: Sequence[Priors]) -> tuple[Floats, float]:
        """Both probabilities (2, times) and the log of the total mass, under one prior for each pool."""
        k = next(iter(question.gains))
        ((sides, log_mass),) = self.answers(question, priors, {k: priors[k]})
        return sides[:, 0], float(log_mass[0])

    def answers(
        self, question: Question, priors: Sequence[Priors], options: Mapping[int, Priors]
    ) -> list[tuple[Floats, Floats]]:
        """For each pool in `options`, both probabilities (2, G, times) and the log mass (G) under its G priors.

        The other pools keep their `priors` meanwhile.
        """
        pools, top = self.summed(question, priors)
        scale, sums = self.coupling.sums_over_others(question, pools, list(options))
        found = []
        for (k, own), given in zip(options.items(), sums, strict=True):
            tops, weights, factors, law = self._nodes(question, k, own)
            sides = weights @ ((factors.T @ given) * law).sum(axis=1)
            total = np.maximum(sides.sum(axis=0), 1e-300)
            found.append((sides / total, scale + sum(top.values()) - top[k] + tops + np.log(total[:, 0])))
        return found

    def summed(self, question: Question, priors: Sequence[Priors]) -> tuple[dict[int, Summed], dict[int, float]]:
        """The pools that bear on the question, each with its rate integrated out, and the log scale of each."""

        def integrated(k: int) -> tuple[float, Floats, Floats]:
            top, weights, factors, law = self._nodes(question, k, priors[k])
            mass = np.maximum(factors @ weights[0], 1e-280)
            return float(top[0]), mass, factors @ (weights[0, :, None] * law) / mass[:, None]

        keys = {
            k: (question, k, key_of(priors[k]))
            for k in (*range(len(self.coupling.rules)), *question.gains, *question.others)
        }
        found = {k: self.coupling.cached(key, partial(integrated, k)) for k, key in keys.items()}
        return {k: Summed(keys[k], *own[1:]) for k, own in found.items()}, {k: own[0] for k, own in found.items()}

    def _nodes(self, question: Question, k: int, priors: Priors) -> tuple[Floats, Floats, Floats, Floats]:
        """Each prior's log scale and weights (G, nodes), the factors there, and the law (outcomes, nodes, times)."""
        coupling, is_tied = self.coupling, k < len(self.coupling.rules)
        if not is_tied and (untied := question.untied):
            (law,) = coupling.cached(
                ("law", question, k, key_of(priors)), lambda: [question.edit(k, untied(k, priors))]
            )
            return np.zeros(law.shape[1]), np.eye(law.shape[1]), np.ones((1, law.shape[1])), law
        rate = self.rates[k]

        def factors(log_rates: Floats) -> tuple[Floats, Floats]:
            if not is_tied:
                return np.zeros(1), np.ones((1, len(log_rates)))
            return coupling.cached((k, log_rates.tobytes()), lambda: coupling.factors(k, log_rates))

        def weighed() -> tuple[Floats, Floats, Floats]:
            rule = coupling.rules[k] if is_tied else coupling.cached(rate, rate.rule)
            log_rates, log_weights = rate.weighed(rule, priors, question.now)
            tops, weights = scaled(log_weights + factors(log_rates)[0])
            return log_rates, tops, weights

        def survivors() -> list[Floats]:
            laws = [binomial(log_rates[:, None] + gain, count) for gain, count in question.gains.get(k, ())]
            return [question.edit(k, joint(laws)) if laws else np.ones((1, len(log_rates), question.times))]

        log_rates, tops, weights = coupling.cached((rate, question.now, key_of(priors)), weighed)
        return tops, weights, factors(log_rates)[1], coupling.cached((k, question, log_rates.tobytes()), survivors)[0]


def standard_error(values: Floats) -> Floats:
    """The standard error of `values[0]`, from its estimates by the parts of a sample that follow it; else zero."""
    return np.asarray(values[1:].std(axis=0, ddof=1) / _PARTS**0.5 if len(values) > 1 else 0 * values[0])


def key_of(priors: Priors) -> tuple[bytes, ...]:
    """What tells a batch of priors from others of its set."""
    return tuple(values.tobytes() for values in priors.values.values())
