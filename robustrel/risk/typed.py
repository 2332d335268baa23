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
from robustrel.laws.protocol import require_independent
from robustrel.risk.buckets import MOST_LINKS
from robustrel.risk.findings import Sightings, impossible, life_span
from robustrel.risk.parts import Component, Inspection
from robustrel.risk.tracks import ENTANGLED_ERROR
from robustrel.risk.variables import LinearChances, Variable
from robustrel.structure import Structure
from robustrel.system import needs
from robustrel.system.model.pools import WorkingUnits
from robustrel.system.system import System, changed, forecast_of, require

STAND_IN = Component(transitions=[[0.5, 0.5]] * 2, states=["working", "failed"])
"""For the inspections' bookkeeping: a component that one sighting says nothing more about."""

_Course: TypeAlias = tuple[int, int, int]
"""A unit's age group, and the two moments between which it fails.

A pool's moments are numbered: 0 is now, 1 and up are the inspections since, and then come `_ASKED` and `_NEVER`.
"""

_ASKED, _NEVER = -2, -1  # as indices from the end
_MOST_LOG_HAZARD = 300  # its exponential can still be squared
_LEAST_LOG_CHANCE = -1e4  # stands for log 0, since that times a count of 0 is undefined


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(LinearChances):
    """The law of a pool's last variable: for each of the `counts`, the chance that given units take those courses.

    A count is the sorted list of the courses that the pool's units take. The `ends` hold the chances under the prior in
    the middle of the set, and `given` those under any other.
    """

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
        law, sizes = self.pool.law.predictive.survivors(priors, self.now, self.delays[rows]), self.pool.law.counts
        alive = [[own.count((group, _ASKED, _NEVER)) for group in range(len(sizes))] for own in self.counts]
        law = law[np.ravel_multi_index(tuple(np.transpose(alive)), np.add(sizes, 1))]
        return np.asarray((law.T / [float(math.prod(map(math.comb, sizes, own))) for own in alive]).T)

    def _inspected(self, priors: Priors, delays: Floats) -> Floats:
        """The chances (counts, *batch) where there are inspections since now.

        Given the rate, the units are independent, and one with the cumulative hazard H fails between moments i and j
        with the chance exp(-H_i) (1 - exp(H_i - H_j)). The product over the units is averaged over the rate.
        """
        law, shape = self.pool.law, batch_shape([priors], delays)
        refusal = InputError(
            f"type '{self.pool.name}' has {law.description.name}, which cannot learn from an inspection "
            "after now; move now in [state] up to the last inspection, and list the failures there"
        )
        if law.dependence.max_units_failed_per_event[0] > 1 or not law.outline.has_rate:
            raise refusal
        units = require_independent(law)
        rules = [units.hazards(priors, self.now, np.broadcast_to(own, shape)) for own in (*self.seen, delays)]
        pairs = [(weights, np.exp(np.minimum(np.broadcast_arrays(*logs), _MOST_LOG_HAZARD))) for weights, logs in rules]
        # One rule can serve all moments only if the hazard up to each is a fixed share of that up to the last.
        # The hazards' means give the shares, and their mean squares tell whether that is so.
        means, squares = (np.array([(weights * own**n).sum(axis=1) for weights, own in pairs]) for n in (1, 2))
        shares, (weights, last) = means / np.maximum(means[-1], 1e-300), pairs[-1]
        if not np.allclose(squares, shares**2 * squares[-1], rtol=1e-5, atol=0):
            raise refusal
        shares[:-1] = [np.where(own == delays, 1, share) for own, share in zip(self.seen, shares, strict=False)]
        # H at each moment, (group, node, *batch).
        hazard = [0 * last, *(share[:, None] * last for share in shares), np.full(last.shape, np.inf)]
        ways = sorted({way for own in self.counts for way in own})
        with np.errstate(divide="ignore"):
            logs = [
                np.log(abs(np.expm1(hazard[i][g] - hazard[j][g]))).clip(_LEAST_LOG_CHANCE) - hazard[i][g]
                for g, i, j in ways
            ]
        powers = ([*map(own.count, ways)] for own in self.counts)
        return np.array([(np.exp(np.tensordot(own, logs, 1)) * weights).sum(axis=0) for own in powers])


class TypedComponents:
    """The `names` that the network takes from a system, whose history is known up to its `now`."""

    def __init__(self, system: System, names: Sequence[str], step: float) -> None:
        self.names, self.state, self.step = names, system.state, step
        used = {name: each for name, each in system.types.items() if not set(names).isdisjoint(each.components)}
        require(changed(system, types=used), needs.RISK)
        forecast = forecast_of(system).of(Structure.from_blocks({"series": list(names)}))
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
        found = {
            name: [Variable((name,), (), np.array([[False]]), _certain(1, steps))]
            for name in self.state.down & {*self.names}
        }
        spans = {n: life_span({at: s for at, s in sightings.get(n, {}).items() if at > self.last}) for n in self.names}
        for counter in range(len(self.pools)):
            for place, variable in self._pool_variables(counter, order, inspected, spans, steps):
                found.setdefault(place, []).append(variable)
        return found

    def _pool_variables(
        self,
        counter: int,
        order: Sequence[str],
        inspected: Mapping[str, list[int]],
        spans: Mapping[str, tuple[int, float]],
        steps: Ints,
    ) -> Iterator[tuple[str, Variable]]:
        """A variable for each unit of a pool, which adds its course to the `counter`, and one that weighs the count.

        Each comes with the name in `order` at whose place it stands.
        """
        pool = self.pools[counter]
        cuts = {name: sorted({*inspected.get(name, ()), *spans[name]} - {0, math.inf}) for name in pool.components}
        moments = [0, *sorted({at for own in cuts.values() for at in own})]
        in_network = [name for name in order if name in cuts]
        if not (in_network or moments[1:]):
            return
        counts: list[tuple[_Course, ...]] = [()]
        place = in_network[0] if in_network else ""
        # Units outside the network still inform the pool's rate. They come first.
        for name in sorted(cuts, key=lambda name: in_network.index(name) if name in in_network else -1):
            group = next(number for number, units in enumerate(pool.groups) if name in units)
            courses = _possible_courses(group, cuts[name], moments, spans[name])
            if not courses:
                raise impossible(f"'{name}' would have to work after it has failed")
            counts, moves = _with_one_more_unit(counts, courses)
            own_steps = tuple(inspected.get(name, ()))
            works = np.array([*courses.values()])[:, None] >= [*own_steps, math.inf]
            if name in in_network:
                place = name
            yield place, Variable((name,), own_steps, works, _certain(len(courses), steps), counter, moves)
        # Class c fits only count c, which it resets to 0; -1 rules out every other pair.
        resets = np.eye(len(counts), dtype=np.intp) - 1
        law = self._law_of_counts(pool, counts, moments, steps)
        yield place, Variable(("",), (), np.ones((len(counts), 1), dtype=bool), law, counter, resets)

    def _law_of_counts(
        self, pool: WorkingUnits, counts: Sequence[tuple[_Course, ...]], moments: Sequence[float], steps: Ints
    ) -> Counts:
        now = self.state.now
        delays, seen = np.maximum(steps * self.step - now, 0), np.array(moments[1:]) * self.step - now
        law = Counts(_certain(1, steps).ends, pool=pool, now=np.array(now), delays=delays, seen=seen, counts=counts)
        middle = law.given(pool.law.posterior.box().between(*np.full((3, 1), 0.5)), np.arange(len(steps)))
        return replace(law, ends=np.stack([middle] * 2))


def _certain(classes: int, steps: Ints) -> LinearChances:
    """A weight of 1 for every class. A unit's true chance comes in with its pool's `Counts`."""
    return LinearChances(np.ones((2, classes, len(steps))))


def _possible_courses(
    group: int, cuts: Sequence[float], moments: Sequence[float], span: tuple[int, float]
) -> dict[_Course, float]:
    """The courses of a unit that is looked at in the steps `cuts` and fails within `span`.

    Each maps to the last of those steps at which the unit works, or to infinity if it works when asked.
    """
    alive, dead = span
    edges = [(step, moments.index(step)) for step in (0, *cuts)] + [(math.inf, _ASKED), (math.inf, _NEVER)]
    return {
        (group, i, j): start for (start, i), (end, j) in itertools.pairwise(edges) if alive <= start and end <= dead
    }


def _with_one_more_unit(
    counts: Sequence[tuple[_Course, ...]], courses: Iterable[_Course]
) -> tuple[list[tuple[_Course, ...]], Ints]:
    """The counts after a unit takes one of the `courses`, and the index (course, old count) of each new one."""
    index: dict[tuple[_Course, ...], int] = {}
    moves = [[index.setdefault(tuple(sorted([*count, course])), len(index)) for count in counts] for course in courses]
    if len(index) ** 2 > MOST_LINKS:
        raise TooLargeError(ENTANGLED_ERROR)
    return list(index), np.array(moves)
