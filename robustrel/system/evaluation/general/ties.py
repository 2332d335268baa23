"""From a system's pools to the sets of them that the general route must take together, and their modules."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from robustrel.laws.protocol import law_of
from robustrel.laws.repair.events import Event, events_of
from robustrel.laws.repair.law import is_constant
from robustrel.laws.repair.terms import Repair, start_keys
from robustrel.numerics.groups import connected
from robustrel.structure import Structure
from robustrel.structure.series import part_of, series_modules
from robustrel.system.evaluation.general.belief import Belief
from robustrel.system.evaluation.general.cluster import Cluster
from robustrel.system.evaluation.general.module import Module, PoolTerms, Solver, Standby
from robustrel.system.evaluation.general.solvers import FatalEvents, exact_outage
from robustrel.system.model.pools import Pool, WorkingUnits, duties_in_service, units_in_service
from robustrel.system.model.state import State
from robustrel.system.model.tied import event_sizes

_MOST_LOG_LIFE = 600.0


class Variant(NamedTuple):
    """A change to the system, whose curve is wanted beside that of the system as it is."""

    never_down: frozenset[str] = frozenset()
    always_down: frozenset[str] = frozenset()
    without_common_events: bool = False
    effort: float = 1.0
    """The share of the tie's paths to take, where it is simulated."""


@dataclass(frozen=True, eq=False)
class TiedPools:
    """Pools that share modules, with all that happens to their units. Event i is of the pool `owners[i]`."""

    structure: Structure
    """That of their units alone. Those under repair are in it."""
    working: Sequence[WorkingUnits]
    beliefs: Sequence[Belief]
    events: Sequence[Event]
    owners: Sequence[PoolTerms]
    blocks: Sequence[Standby]
    effort: float = 1.0
    """That of the modules which are simulated."""
    _clusters: dict[Variant, Cluster | None] = field(default_factory=dict, init=False)

    def cluster(self, variant: Variant) -> Cluster | None:
        """The cluster of a variant; None if that is down already."""
        units = set(self.structure.components)
        has_common_events = any(event.size > 1 for event in self.events)
        own = Variant(
            variant.never_down & units, variant.always_down & units, variant.without_common_events and has_common_events
        )
        if own != Variant():
            own = own._replace(effort=variant.effort)
        if own not in self._clusters:
            self._clusters[own] = self._made(own)
        return self._clusters[own]

    def module(self, structure: Structure, events: Sequence[int]) -> Module:
        """The module of a structure of some of the units, with these events as far as they strike those."""
        units = set(structure.components)
        own = [self.events[i]._replace(units=tuple(u for u in self.events[i].units if u in units)) for i in events]
        blocks = (block._replace(units=tuple(u for u in block.units if u in units)) for block in self.blocks)
        owners = tuple(self.owners[i] for i in events)
        return Module(structure, tuple(own), owners, tuple(block for block in blocks if block.units))

    def _made(self, variant: Variant) -> Cluster | None:
        structure = part_of(self.structure, set(self.structure.components) - variant.never_down)
        structure = structure.given(variant.always_down)
        units = set(structure.components)
        if not structure.works([event.units[0] for event in self.events if event.is_down and event.units[0] in units]):
            return None
        modules = series_modules(structure)
        relevant = {unit for module in modules for unit in module}
        in_blocks = {unit for block in self.blocks for unit in block.units}
        fatal, struck = [], {}
        for number, event in enumerate(self.events):
            own = [unit for unit in event.units if unit in relevant]
            if not own or (event.size > 1 and variant.without_common_events):
                continue
            if structure.works(own) or (event.size == 1 and own[0] in in_blocks):
                struck[number] = own
            else:
                fatal.append(number)

        solvers: list[Solver] = []
        to_simulate = []
        if fatal:
            alone = tuple(self.events[i] for i in fatal), tuple(self.owners[i] for i in fatal)
            solvers.append(FatalEvents(Module(structure, *alone)))
        in_relevant_blocks = ([unit for unit in block.units if unit in relevant] for block in self.blocks)
        for names in map(set, connected([*modules, *struck.values(), *in_relevant_blocks])):
            if events := [number for number, own in struck.items() if own[0] in names]:
                module = self.module(part_of(structure, names), events)
                if solver := exact_outage(module):
                    solvers.append(solver)
                else:
                    to_simulate.append(replace(module, effort=self.effort * variant.effort))
        return Cluster(self.beliefs, solvers, to_simulate)


def tie_of(structure: Structure, pools: Sequence[Pool], state: State, *, learning: bool) -> TiedPools:
    """The tie of these pools, in a structure without the units that are lost for good."""
    working, beliefs, events, owners, blocks = [], [], [], [], []
    for stated in pools:
        pool = _past_the_start(stated) if state.now else stated
        for units in units_in_service(pool, state, learning=learning):
            belief = _belief(pool, units, state if learning and state.now else None)
            own = list(_events(pool, belief.pool, state))
            working.append(units)
            beliefs.append(belief)
            events += own
            owners += [belief.pool] * len(own)
        keys = start_keys(list(duties_in_service(pool, state).values()))
        blocks += [
            Standby(team.units, team.need, team.start_failure, (pool.name, keys[team.start_failure]))
            for team in pool.teams
            if team.start_failure and team.units[0] in pool.components
        ]
    names = {unit for pool in pools for unit in pool.components}
    return TiedPools(part_of(structure, names), working, beliefs, events, owners, blocks)


def whole_module(structure: Structure, pools: Sequence[Pool]) -> tuple[Module, Sequence[Belief]]:
    """All events of these pools in a new system as one module, for sample paths, and what is believed of each pool.

    No event is left out, whether or not it can bring an outage. The units of other pools never go down in it.
    """
    tie = tie_of(structure, pools, State(), learning=False)
    return Module(structure, tuple(tie.events), tuple(tie.owners), tuple(tie.blocks)), tie.beliefs


def _past_the_start(pool: Pool) -> Pool:
    """The pool in a running system, whose history says which units are under repair."""
    if not (pool.repair and pool.repair.initially_failed):
        return pool
    return replace(pool, repair=Repair(repair_time=pool.repair.repair_time))


def _belief(pool: Pool, units: WorkingUnits, history: State | None) -> Belief:
    unit_law, box = law_of(pool.unit_prior), units.law.posterior.box()
    assert unit_law.life
    outline = unit_law.outline
    # The pools of a known law, one for each unit, go by one name, so that their units count as alike.
    name = pool.name if box.axes else pool.type
    wears = outline.has_rate and not is_constant(pool.unit_prior)
    terms = PoolTerms(name, len(pool.components), unit_law.life, wears, outline.has_rate, pool.factors, pool.repair)
    on_the_rate = {axis.name for axis in unit_law.posterior.axes}
    ranges = {axis.name: axis.ends for axis in box.axes if axis.name not in on_the_rate}
    informed, typical_life = pool.law(history), math.exp(min(outline.log_scale, _MOST_LOG_LIFE))
    return Belief(terms, informed.posterior, box, ranges, typical_life, informed.outline.tail)


def _events(pool: Pool, terms: PoolTerms, state: State) -> Iterator[Event]:
    installed = {unit: state.installed_at(unit) for unit in pool.components}
    for event in events_of(installed, event_sizes(pool), pool.repair, state.now):
        # Where age makes no difference it is forgotten, so that units stay alike.
        yield event if terms.wears else event._replace(age=0.0)
