"""From priors to the system's reliability: each pool's law of survivors is put through the structure.

A *pool* is the units that share one uncertain rate λ, and a *group* those of them that have one age. A pool's *law* is
an array (outcomes, ...) of the chances of each combination of its groups' numbers of survivors. Pools are independent,
so the structure's evaluator can sum over their outcomes.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.predictive import HazardRule
from robustrel.laws.priors import Priors, batch_shape
from robustrel.numerics.binomial import binomial
from robustrel.structure import Structure, evaluator
from robustrel.system.model.pools import WorkingUnits

MOST_OUTCOMES = 256
"""Above this many combinations of its age groups' survivors, a type is integrated over λ outside the structure."""
_MOST_OUTCOMES_OF_A_SECOND = 4096
_FEW_POOLS = 16  # among more, it pays to look for equal laws
_CHUNK = 2**22

Editor: TypeAlias = Callable[[Sequence[tuple[str, ...]], Floats], Floats]
"""Changes the law (outcomes, rows, points, times) of some groups of units before it meets the structure."""


class Route:
    """Evaluates the system for given priors.

    A pool normally supplies the joint law of its groups' survivors, and the result is linear in it.
    Where that law is too long to hold, the pool is *conditioned*: given λ its groups are independent,
    so the structure is evaluated at each node of a rule over λ.
    """

    def __init__(self, structure: Structure, working: Sequence[WorkingUnits]) -> None:
        self.working = working
        self.grid_laws: dict[tuple[int, bool], tuple[object, Floats]] = {}
        """Per pool, with its location free or not, the laws that a search last tabulated, and what for."""
        # The uncertain pool with the longest law is conditioned, as is any long one whose λ is known.
        laws = [pool.law for pool in working]
        certain = {
            k
            for k, law in enumerate(laws)
            if law.posterior.is_certain
            and law.dependence.has_independent_cases
            and law.dependence.max_units_failed_per_event[0] == 1
        }
        most = [
            MOST_OUTCOMES if u.law.dependence.has_independent_cases else _MOST_OUTCOMES_OF_A_SECOND for u in working
        ]
        long = [k for k, u in enumerate(working) if len(u.groups) > 1 and u.outcomes > most[k]]
        uncertain = sorted(set(long) - certain, key=lambda k: -working[k].outcomes)
        if uncertain[1:] and working[uncertain[1]].outcomes > _MOST_OUTCOMES_OF_A_SECOND:
            raise TooLargeError(
                f"types '{working[uncertain[0]].name}' and '{working[uncertain[1]].name}' both have units of very "
                f"many ages; only one type can have over {_MOST_OUTCOMES_OF_A_SECOND} combinations of survivors. "
                "Round replacement times so that units share ages, or set independent = true"
            )
        self._conditioned = {*uncertain[:1], *(certain & set(long))}
        self._apart: set[int] = set()
        try:
            self.evaluator = evaluator(structure, self._blocks())
        except TooLargeError:
            # Units whose λ is known are independent, and apart they need no count axis.
            self._apart = {k for k in certain if working[k].outcomes > 2}
            if not self._apart:
                raise
            self._conditioned |= self._apart
            self.evaluator = evaluator(structure, self._blocks())

    @property
    def is_linear(self) -> bool:
        """Whether the evaluator's pools are exactly the pools."""
        return not self._conditioned

    def survivors(self, k: int, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The law of the survivors of pool k, at `now + delays`."""
        return self.working[k].law.predictive.survivors(priors, now, delays)

    def curves(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """Reliability and failure probability (2, *batch) at `now + delays`; all arguments broadcast.

        `R_sys(t) = Σ Φ(l_1..l_K) Π P(C_t^k = l_k)`: Walter and Coolen (2017), eq. 13, and Walter and Flapper (2017),
        eq. 13. The evaluator takes the sum.
        """
        edit = edit or _unchanged
        shape = batch_shape(priors, now, delays)
        plain, computed, many = {}, dict[tuple[object, ...], Floats](), len(priors) > _FEW_POOLS
        for k, (pool, own) in enumerate(zip(self.working, priors, strict=True)):
            if k not in self._conditioned:
                # The copies of an independent type mostly have one law between them.
                key = (pool.law, *((a.shape, a.tobytes()) for a in own.values.values())) if many else (k,)
                if key not in computed:
                    computed[key] = self.survivors(k, own, now, delays)
                plain[k] = flattened(edit(pool.groups, computed[key]), shape)
        if self.is_linear:
            found = self.evaluator.evaluate(list(plain.values()))
            return (found if plain else found * np.ones(math.prod(shape))).reshape(2, *shape)
        rules = {k: self._cases(k, priors[k], now, delays) for k in self._conditioned}
        return self._mixed(plain, rules, shape, edit)

    def _cases(self, k: int, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        law = self.working[k].law
        if (rule := law.predictive.cases(priors, now, delays)) is None:
            raise TooLargeError(law.dependence.too_many_groups_error)
        return rule

    def _mixed(
        self,
        plain: Mapping[int, Floats],
        rules: Mapping[int, tuple[Floats, Sequence[Floats]]],
        shape: tuple[int, ...],
        edit: Editor,
    ) -> Floats:
        """The curves (2, *shape), averaged over the nodes of the conditioned pools' `rules` for λ.

        A rule has weights, and each group's log hazards, with the nodes on the first axis. At a node the survivors of
        each group are binomial. The other pools have the laws `plain`.
        """
        nodes = {k: (flattened(w, shape), [flattened(h, shape) for h in hazards]) for k, (w, hazards) in rules.items()}
        weights = math.prod((weight for weight, _ in nodes.values()), start=np.ones((1, math.prod(shape))))
        step = max(1, _CHUNK // (math.prod(shape) * 2 * sum(map(len, self._blocks()))))
        total = np.zeros((2, math.prod(shape)))
        for start in range(0, len(weights), step):
            part = slice(start, start + step)
            block = weights[part].shape
            laws = []
            for k in range(len(self.working)):
                if k in plain:
                    laws.append(plain[k][:, None])
                    continue
                for group, hazards in zip(self.working[k].groups, nodes[k][1], strict=True):
                    hazard = (hazards[part] if len(hazards) > 1 else hazards).reshape(-1, *shape)
                    for units in [(name,) for name in group] if k in self._apart else [group]:
                        law = edit([units], binomial(hazard, len(units)))
                        laws.append(law.reshape(len(law), len(hazard), -1))
            found = self.evaluator.evaluate([flattened(law, block) for law in laws])
            total += (found.reshape(2, *block) * weights[part]).sum(axis=1)
        return total.reshape(2, *shape)

    def _blocks(self) -> tuple[tuple[tuple[str, ...], ...], ...]:
        """What the evaluator takes as independent: whole pools, a conditioned pool's groups, or units kept apart."""
        blocks: list[tuple[tuple[str, ...], ...]] = []
        for k, pool in enumerate(self.working):
            if k in self._apart:
                blocks += [((name,),) for group in pool.groups for name in group]
            else:
                blocks += [(group,) for group in pool.groups] if k in self._conditioned else [pool.groups]
        return tuple(blocks)


def flattened(law: Floats, shape: tuple[int, ...]) -> Floats:
    """Broadcast a law (outcomes, ...) to a batch of `shape`, and flatten the batch."""
    if law.shape[1:] != shape:
        law = np.broadcast_to(
            law.reshape(len(law), *[1] * (len(shape) + 1 - law.ndim), *law.shape[1:]), (len(law), *shape)
        )
    return law.reshape(len(law), -1)


def _unchanged(groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
    return law
