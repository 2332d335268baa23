"""Builds, for each question, the smallest network that answers it exactly."""

import copy
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.risk.findings import Sightings, life_span, with_sightings
from robustrel.risk.network import BayesNet, Extreme
from robustrel.risk.parts import Component
from robustrel.risk.search import Patience
from robustrel.risk.tracks import Track, series_fingerprints
from robustrel.risk.typed import STAND_IN, Counts, TypedComponents
from robustrel.risk.typed_search import TypedNet
from robustrel.risk.variables import LinearChances, Variable, from_matrix, from_rates
from robustrel.structure import Structure, single

_FAILS = np.array([0.0, 1.0])


@dataclass(eq=False)
class Inference:
    """Bounds the expectation of any value of the barrier state, and keeps the networks that it builds for that.

    The expectations are at `steps`, which rise and follow all evidence. That evidence is the `sightings` of single
    components and the `findings` on subsystems. A rate times `exposure` is a hazard per step.
    """

    components: Mapping[str, Component]
    barriers: Sequence[Structure]
    sightings: Mapping[str, Sightings]
    findings: Sequence[Track]
    exposure: float
    steps: Ints
    effort: float
    typed: TypedComponents | None = None
    patience: Patience = "full"
    sure_to_work: str = ""
    """A component that is taken to work at the times asked about, whatever has happened to it."""
    conditional: bool = True
    """Whether expectations are given the evidence. If not, courses against it count as zero."""
    _networks: dict[tuple[int, ...], BayesNet] = field(default_factory=dict, init=False)
    _modules: dict[int, Variable] = field(default_factory=dict, init=False)

    def with_effort(self, effort: float, patience: Patience = "full") -> "Inference":
        """A copy that searches with another effort. Unlike one from `replace`, it shares the networks."""
        other = copy.copy(self)
        other.effort, other.patience = effort, patience
        return other

    def check(self) -> None:
        """Refuse evidence that cannot happen."""
        for name, seen in self.sightings.items():
            if self.components[name].transitions:
                from_matrix(name, self.components[name], seen, (), self.steps[:1])
        for _, tracks in self._independent_groups({}):
            self._built_network(tracks, tracks)
        if self.typed:
            self._built_network([], [])

    def extreme(self, table: Floats, *, upper: bool, like: Floats | None = None) -> Extreme:
        """The least or greatest expectation of a value for each barrier state.

        It can take the network of a table that it is `like`, which depends on at least the same barriers.
        """
        count, sign = len(self.barriers), -1.0 if upper else 1.0
        # With an axis for each barrier, those along which the table is constant can be left out of the network.
        cube, widest = (each.reshape((2,) * count).T for each in (table, table if like is None else like))
        asked = tuple(bit for bit in range(count) if np.diff(widest, axis=bit).any())
        reduced = cube[tuple(slice(None) if bit in asked else 0 for bit in range(count))].T.ravel()
        return self._network(asked).least(sign * reduced, self.effort, self.patience)[0].times(sign)

    def of_evidence(self) -> tuple["Inference", float]:
        """An unconditional inference and a factor: its expectation of 1, times that, is the chance of the evidence.

        The factor is the chance of the sightings of Markov chains. Those of components with a rate depend on the rate,
        so they become findings.
        """
        findings, sightings, factor = list(self.findings), {}, 1.0
        for name, seen in self.sightings.items():
            if not (component := self.components[name]).transitions:
                alive, dead = life_span(seen)
                findings += [Track(single(name), int(at), at == alive) for at in (alive, dead) if 0 < at < math.inf]
                continue
            sightings[name] = seen
            factor *= 1 if component is STAND_IN else from_matrix(name, component, seen, (), self.steps)[1]
        return replace(self, sightings=sightings, findings=findings, conditional=False), factor

    def _network(self, asked: tuple[int, ...]) -> BayesNet:
        """The network for the barriers with these bits. A barrier that is independent of the rest is one variable."""
        if asked not in self._networks:
            tracks = {bit: Track(self.barriers[bit], known={self.sure_to_work: True}) for bit in asked}
            found, direct, modules = list[Track](), list[Track](), []
            for bits, findings in self._independent_groups(tracks):
                if len(bits) == 1 < len(asked) and not self.typed:
                    modules.append(self._module(bits[0]))
                    tracks[bits[0]] = Track(single(modules[-1].names[0]))
                elif bits or self.typed or not self.conditional:
                    found += findings
                    direct += [tracks[bit] for bit in bits]
            self._networks[asked] = self._built_network([*found, *direct], [*tracks.values(), *found], modules)
        return self._networks[asked]

    def _module(self, bit: int) -> Variable:
        """A barrier that is independent of the others, as one variable between its own two extremes."""
        if bit not in self._modules:
            network = self._network((bit,))
            found, places = zip(*(network.least(sign * _FAILS, self.effort) for sign in (1, -1)), strict=True)
            # Both are (least or greatest chance of failing, failed or working, row).
            reached = np.array([[network.expectation(table, at) for table in (_FAILS, 1 - _FAILS)] for at in places])
            gaps = np.array([[each.attained - each.bound] for each in found]) * [[[-1], [1]], [[1], [-1]]]
            rates = {name: np.array([each.rates[name] for each in found]) for name in found[0].rates}
            law = (
                LinearChances(np.clip(reached + gaps, 0, 1), rates, reached)
                if gaps.any()
                else LinearChances(reached, rates)
            )
            # Names have no blanks around them, so no component has this one.
            self._modules[bit] = Variable((f" {bit}",), (), np.array([[False], [True]]), law)
        return self._modules[bit]

    def _independent_groups(self, asked: Mapping[int, Track]) -> list[tuple[list[int], list[Track]]]:
        """The asked barriers and the findings, in groups that share no component."""
        groups: list[tuple[set[str], list[int], list[Track]]] = []
        singles = [(set(track.names), [bit], list[Track]()) for bit, track in asked.items()]
        singles += [(set(track.names), [], [track]) for track in self._findings]
        for names, bits, found in singles:
            for group in [group for group in groups if not names.isdisjoint(group[0])]:
                groups.remove(group)
                names, bits, found = names | group[0], group[1] + bits, group[2] + found
            groups.append((names, bits, found))
        return [(bits, found) for _, bits, found in groups]

    @cached_property
    def _findings(self) -> list[Track]:
        """A finding ties together only the components whose own state at that step is unknown."""
        return [with_sightings(finding, self.components, self.sightings) for finding in self.findings]

    def _built_network(
        self, own: Sequence[Track], tracks: Sequence[Track], modules: Sequence[Variable] = ()
    ) -> BayesNet:
        """A network that follows the `tracks`. Its variables are the `modules`, and the components of `own`."""
        order = _elimination_order(own)
        inspected = {n: sorted({t.step for t in own if t.step is not None and n in t.names}) for n in order}
        typed = self.typed.variables(order, inspected, self.sightings, self.steps) if self.typed else {}
        variables = typed.get("", [])
        for names in self._series_groups(own, order):
            first, seen = names[0], self.sightings.get(names[0], {})
            if first in typed:
                variables += typed[first]
            elif self.components[first].transitions:
                variables.append(from_matrix(first, self.components[first], seen, inspected[first], self.steps)[0])
            else:
                rates = {name: self.components[name].failure_rate or Interval(0, 0) for name in names}
                variables.append(from_rates(rates, self.exposure, life_span(seen), inspected[first], self.steps))
        kind = TypedNet if any(isinstance(variable.law, Counts) for variable in variables) else BayesNet
        return kind([*variables, *modules], tracks, len(self.steps), conditional=self.conditional)

    def _series_groups(self, tracks: Sequence[Track], order: Sequence[str]) -> list[list[str]]:
        """The components in `order`, in groups that can each be one variable whose rate is the sum of theirs.

        That takes constant rates, the same history, and acting only in series in every track.
        """
        fingerprints = [*map(series_fingerprints, dict.fromkeys(track.structure for track in tracks))]
        groups: dict[Hashable, list[str]] = {}
        for name in order:
            alive, dead = life_span(self.sightings.get(name, {}))
            is_alone = self.components[name].failure_rate is None or dead < math.inf or name == self.sure_to_work
            key = name if is_alone else (alive, *(each.get(name) for each in fingerprints))
            groups.setdefault(key, []).append(name)
        return list(groups.values())


def _elimination_order(tracks: Sequence[Track]) -> list[str]:
    """Finish one structure after another, each time the one that leaves the fewest others half done.

    Inspected ones come first, so that the search can leave out all that follows them. Components that only the
    evidence involves come before all others: there they scale a bound, where lower down they would loosen it.
    """
    inspected = {tuple(track.names) for track in tracks if track.step is not None}
    waiting = {tuple(track.names): set(track.names) for track in tracks}
    order: dict[str, None] = {}

    def burden(parts: tuple[str, ...]) -> tuple[bool, int, int]:
        """Sorts the structure with these components: inspected first, then by the others left half done, then size."""
        left = ((len(names - waiting[parts]), len(other)) for other, names in waiting.items())
        return parts not in inspected, sum(min(size - rest, rest, 2) for rest, size in left), len(waiting[parts])

    while waiting:
        chosen = min(waiting, key=burden)
        order.update(dict.fromkeys(chosen))
        done = waiting.pop(chosen)
        for names in waiting.values():
            names -= done
    asked = {name for track in tracks if track.step is None for name in track.names}
    return sorted(order, key=asked.__contains__)
