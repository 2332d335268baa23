"""Inspections as evidence, with as much as possible moved from subsystems to single components.

What is known of a single component keeps the components independent. Only what is left couples them.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from robustrel.core.errors import InputError
from robustrel.risk.parts import Component, Inspection, known
from robustrel.risk.tracks import Track
from robustrel.structure import Structure

Sightings: TypeAlias = Mapping[int, frozenset[str]]
"""The states that a component can have been in, by step."""


def impossible(detail: str) -> InputError:
    """The error for evidence that cannot occur."""
    return InputError(
        f"the inspections cannot happen in this model: {detail}; check their times and states (an inspection "
        "repairs nothing)"
    )


def life_span(seen: Sightings) -> tuple[int, float]:
    """The last step at which a component with a rate is known to work, and the first at which it has failed."""
    alive = max((step for step, states in seen.items() if "failed" not in states), default=0)
    return alive, min((step for step, states in seen.items() if "working" not in states), default=math.inf)


def works_at(component: Component, seen: Sightings, step: int) -> bool | None:
    """Whether a component works at a step, if its sightings settle that."""
    if component.failure_rate is not None:
        alive, dead = life_span(seen)
        return True if step <= alive else False if step >= dead else None
    verdicts = {state not in component.failed for state in seen.get(step, component.states)}
    return verdicts.pop() if len(verdicts) == 1 else None


def with_sightings(finding: Track, components: Mapping[str, Component], seen: Mapping[str, Sightings]) -> Track:
    """The finding with what is known of each of its components at its step."""
    step, names = finding.step or 0, finding.structure.components
    return replace(finding, known={name: works_at(components[name], seen.get(name, {}), step) for name in names})


class Findings:
    """All that inspections, each given with its step, have shown: `sightings`, and what is left of the `findings`."""

    def __init__(
        self,
        inspections: Iterable[tuple[int, Inspection]],
        components: Mapping[str, Component],
        structures: Mapping[str, Structure],
    ) -> None:
        self._components, self._sightings_made = components, 0
        self.sightings: dict[str, dict[int, frozenset[str]]] = {}
        found: dict[tuple[Structure, bool], set[int]] = {}
        for step, inspection in inspections:
            for name, states in inspection.states.items():
                allowed = components[known(name, components, "component")].states
                self._see(name, step, [known(state, allowed, f"state of '{name}' named") for state in states])
            for name in (*inspection.working, *inspection.failed):
                if known(name, [*structures, *components], "subsystem or component") not in structures:
                    self._see_working(name, step, name in inspection.working)
                elif name in components and structures[name].components != (name,):
                    raise InputError(f"'{name}' names both a subsystem and a component; rename one to inspect it")
                else:
                    found.setdefault((structures[name], name in inspection.working), set()).add(step)
        self.findings: list[Track] = []
        for (structure, works), steps in found.items():
            # Where nothing recovers, only the last time seen working and the first time seen failed say anything.
            if all(_stays_failed(components[name]) for name in structure.components):
                steps = {max(steps) if works else min(steps)}
            self.findings += [Track(structure, step, works) for step in sorted(steps)]
        # A sighting drawn from one finding can settle another, so go round until there is no new one.
        before = -1
        while before < self._sightings_made:
            before = self._sightings_made
            self.findings = [finding for finding in self.findings if not self._is_reduced_to_sightings(finding)]

    def _see(self, name: str, step: int, states: Iterable[str]) -> None:
        component, seen = self._components[name], self.sightings.setdefault(name, {})
        seen[step] = frozenset(states) & seen.get(step, frozenset(component.states))
        self._sightings_made += 1
        if component.failure_rate is not None:
            alive, dead = life_span(seen)
            if dead <= alive:
                raise impossible(f"'{name}' would have to work after it has failed, or be failed when new")
            if dead < math.inf and component.failure_rate.high == 0:
                raise impossible(f"'{name}' has failed although its failure rate is 0")
        elif not seen[step]:
            raise impossible(f"'{name}' would be in two states at once")

    def _see_working(self, name: str, step: int, works: bool) -> None:
        component = self._components[name]
        self._see(name, step, [state for state in component.states if (state not in component.failed) == works])

    def _is_reduced_to_sightings(self, finding: Track) -> bool:
        """Note the components whose state the finding settles, and say whether it holds no more than that."""
        structure, works = finding.structure, finding.works
        status = with_sightings(finding, self._components, self.sightings).known
        down = {name for name, state in status.items() if state is False}
        maybe_down = {name for name, state in status.items() if state is not True}
        # The failed components that are least and most favourable to what was found.
        against, in_favour = (maybe_down, down) if works else (down, maybe_down)
        if structure.works(against) == works:
            return True
        if structure.works(in_favour) != works:
            raise impossible("a subsystem's state contradicts what is known of its components")
        for name in sorted(maybe_down - down):
            if structure.works(in_favour ^ {name}) != works:
                self._see_working(name, finding.step or 0, works)
        return False


def _stays_failed(component: Component) -> bool:
    down = np.isin(component.states, component.failed)
    return not component.transitions or not np.array(component.transitions)[down][:, ~down].any()
