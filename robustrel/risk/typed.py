"""Components that take their laws from a system's types.

The units of a pool share their parameters, so the chance that they take given courses depends only on how many take
each. The network counts them as it passes, and a last variable weighs each count by the pool's law, in which the
parameters are already integrated out. The construction is ours.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, TooLargeError
from robustrel.laws.priors import Priors, batch_shape
from robustrel.risk.buckets import MOST_LINKS
from robustrel.risk.findings import Sightings, impossible, life_span
from robustrel.risk.parts import Component, Inspection
from robustrel.risk.tracks import ENTANGLED
from robustrel.risk.variables import Linear, Variable
from robustrel.structure import Structure
from robustrel.system.model.pools import WorkingUnits
from robustrel.system.system import System, changed, forecast_of, refuse_repair

STAND_IN = Component(transitions=[[0.5, 0.5]] * 2, states=["working", "failed"])
"""For the inspections' bookkeeping: a component that one sighting says nothing more about."""

_Course: TypeAlias = tuple[int, int, int]
"""A unit's age group, and between which two of its pool's moments it fails: now, inspections, the time asked, never."""

_ASKED, _NEVER = -2, -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(Linear):
    """A pool's chance of any one way to reach each of the `counts`. Its `ends` are those at a middling prior."""

    pool: WorkingUnits
    now: Floats
    delays: Floats
    seen: Floats
    """The delays of the inspections since now."""
    counts: Sequence[tuple[_Course, ...]]

    def given(self, priors: Priors, rows: Ints) -> Floats:
        """The chances (counts, *batch). With no inspection since now, a count is that of each group's survivors."""
        if len(self.seen):
            return self._inspected(priors, self.delays[rows])
        law, sizes = self.pool.law.survivors(priors, self.now, self.delays[rows]), self.pool.law.counts
        alive = [[own.count((group, _ASKED, _NEVER)) for group in range(len(sizes))] for own in self.counts]
        law = law[np.ravel_multi_index(tuple(np.transpose(alive)), np.add(sizes, 1))]
        return np.asarray((law.T / [float(math.prod(map(math.comb, sizes, own))) for own in alive]).T)

    def _inspected(self, priors: Priors, delays: Floats) -> Floats:
        """Given the rate the units are independent, and the hazard up to an inspection is a share of any later one."""
        law, shape = self.pool.law, batch_shape([priors], delays)
        refusal = InputError(
            f"type '{self.pool.name}' has {law.name}, which cannot learn from an inspection after now; move now in "
            "[state] up to the last inspection, and list the failures there"
        )
        if law.together[0] > 1 or not law.has_rate:
            raise refusal
        rules = [law.hazards(priors, self.now, np.broadcast_to(own, shape)) for own in (*self.seen, delays)]
        pairs = [(weights, np.exp(np.minimum(np.broadcast_arrays(*logs), 300))) for weights, logs in rules]
        means, squares = (np.array([(weights * own**n).sum(axis=1) for weights, own in pairs]) for n in (1, 2))
        shares, (weights, last) = means / np.maximum(means[-1], 1e-300), pairs[-1]
        if not np.allclose(squares, shares**2 * squares[-1], rtol=1e-5, atol=0):
            raise refusal
        shares[:-1] = [np.where(own == delays, 1, share) for own, share in zip(self.seen, shares, strict=False)]
        gained = [0 * last, *(share[:, None] * last for share in shares), np.full(last.shape, np.inf)]
        ways = sorted({way for own in self.counts for way in own})
        with np.errstate(divide="ignore"):
            logs = [np.log(abs(np.expm1(gained[i][g] - gained[j][g]))).clip(-1e4) - gained[i][g] for g, i, j in ways]
        powers = ([*map(own.count, ways)] for own in self.counts)
        return np.array([(np.exp(np.tensordot(own, logs, 1)) * weights).sum(axis=0) for own in powers])


class Typed:
    """The `names` that the network takes from a system, whose history is known up to its `now`."""

    def __init__(self, system: System, names: Sequence[str], step: float) -> None:
        self.names, self.state, self.step = names, system.state, step
        used = {name: each for name, each in system.types.items() if not set(names).isdisjoint(each.components)}
        refuse_repair(changed(system, types=used), "a risk model")
        forecast = forecast_of(system).of(Structure.from_blocks({"series": list(names)}))
        if not forecast.route:
            raise InputError("records that leave states open tie the types together, which a risk model cannot take")
        self.pools = forecast.working
        self.last = math.floor(system.now / step + 1e-6)
        """The last step that the history covers."""

    def history(self, inspections: Iterable[tuple[int, Inspection]]) -> Iterator[tuple[int, Inspection]]:
        """What the history says of these components at each inspection."""
        for step, seen in inspections:
            states = {}
            for name in self.names:
                if any(last < seen.time < end for last, end in self.state.found_failed.get(name, ())):
                    raise InputError(
                        f"[state] leaves open whether '{name}' worked at {seen.time:g}; narrow its found_failed"
                    )
                failed, new = (
                    max((t for t in own.get(name, ()) if t <= seen.time), default=0)
                    for own in (self.state.failed, self.state.replaced)
                )
                if (down := failed > new) or step <= self.last:
                    states[name] = "failed" if down else "working"
                    if name in (seen.working if down else seen.failed):
                        raise InputError(
                            f"by [state], '{name}' was {states[name]} at {seen.time:g}; up to now, [state] must list "
                            "every failure and replacement"
                        )
            yield from [(step, Inspection(seen.time, states=states))] if states else ()

    def variables(
        self, order: Sequence[str], inspected: Mapping[str, list[int]], sightings: Mapping[str, Sightings], steps: Ints
    ) -> dict[str, list[Variable]]:
        """The variables that take the place of each name in `order`, or of "" for those that may come anywhere."""
        sure, now = np.ones((2, 1, len(steps))), self.state.now
        found = {
            name: [Variable((name,), (), np.array([[False]]), Linear(sure))] for name in self.state.down & {*self.names}
        }
        spans = {n: life_span({at: s for at, s in sightings.get(n, {}).items() if at > self.last}) for n in self.names}
        for number, pool in enumerate(self.pools):
            cuts = {name: sorted({*inspected.get(name, ()), *spans[name]} - {0, math.inf}) for name in pool.components}
            moments, places = [0, *sorted({at for own in cuts.values() for at in own})], [n for n in order if n in cuts]
            if not (places or moments[1:]):
                continue
            reached, place = [tuple[_Course, ...]()], (places or [""])[0]
            for name in sorted(cuts, key=lambda name: places.index(name) if name in places else -1):
                group, (alive, dead) = next(g for g, own in enumerate(pool.groups) if name in own), spans[name]
                edges = [(at, moments.index(at)) for at in (0, *cuts[name])] + [(math.inf, _ASKED), (math.inf, _NEVER)]
                ways = {(group, i, j): a for (a, i), (b, j) in itertools.pairwise(edges) if alive <= a and b <= dead}
                if not ways:
                    raise impossible(f"'{name}' would have to work after it has failed")
                index: dict[tuple[_Course, ...], int] = {}
                moves = [[index.setdefault(tuple(sorted([*own, way])), len(index)) for own in reached] for way in ways]
                if len(reached := list(index)) ** 2 > MOST_LINKS:
                    raise TooLargeError(ENTANGLED)
                own, place = tuple(inspected.get(name, ())), name if name in places else place
                works, law = np.c_[[*ways.values()]] >= [*own, math.inf], Linear(sure.repeat(len(ways), axis=1))
                found.setdefault(place, []).append(Variable((name,), own, works, law, number, np.array(moves)))
            delays, seen = np.maximum(steps * self.step - now, 0), np.array(moments[1:]) * self.step - now
            law = Counts(sure, pool=pool, now=np.array(now), delays=delays, seen=seen, counts=reached)
            middle = law.given(pool.law.box().between(*np.full((3, 1), 0.5)), np.arange(len(steps)))
            law, resets = replace(law, ends=np.stack([middle] * 2)), np.eye(len(reached), dtype=np.intp) - 1
            found[place].append(Variable(("",), (), np.ones((len(reached), 1), dtype=bool), law, number, resets))
        return found
