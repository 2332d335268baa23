"""Which pools the first outage cannot take one at a time, and whether the general route can take them together."""

import math
from collections.abc import Collection, Sequence

from robustrel.laws.common_cause.factors import sizes_of
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.terms import tests_of
from robustrel.laws.repair.unseen import hides_failures
from robustrel.numerics.groups import connected
from robustrel.structure import Structure
from robustrel.structure.series import series_modules
from robustrel.system.model.pools import Pool, Types, lost_for_good, pools_of
from robustrel.system.model.state import State
from robustrel.system.model.types import ComponentType

MOST_EVENTS = 2000
"""Of one pool on the general route."""


def without_closed_form(types: Types, state: State) -> list[str]:
    """The types whose part in the first outage the fast route cannot give."""
    return [name for name, each in types.items() if not each.service.is_exact or _has_unlike_subsets(name, each, state)]


def _has_unlike_subsets(name: str, each: ComponentType, state: State) -> bool:
    """Whether a type's common events of some units only, as with alpha factors, have gone unseen for unequal times."""
    if not (state.now and each.common_cause and hides_failures(each.repair)):
        return False
    pool = pools_of({name: each}, known=True)[0]
    schedules = {tests_of(each.repair, unit) for unit in each.components}
    if pool.law().dependence.common_events_fail_all_units:
        return False
    return len(schedules) > 1 or pool.was_partly_replaced(state)


def tied_pools(structure: Structure, pools: Sequence[Pool], state: State, types: Collection[str]) -> list[list[Pool]]:
    """The sets of pools that modules and standby blocks tie together, and that hold a pool of one of these `types`."""
    pool_of = {unit: number for number, pool in enumerate(pools) for unit in pool.components}
    blocks = [team.units for pool in pools for team in pool.teams if team.start_failure]
    modules = series_modules(structure.given(lost_for_good(pools, state)))
    links = [[pool_of[unit] for unit in units] for units in (*modules, *blocks)]
    sets = ([pools[number] for number in sorted(numbers)] for numbers in connected([*links, *zip(range(len(pools)))]))
    return [each for each in sets if any(pool.type in types for pool in each)]


def event_sizes(pool: Pool) -> frozenset[int]:
    """The numbers of its units that one event can strike."""
    return sizes_of(pool.factors, len(pool.components))[0] if pool.factors else frozenset([1])


def obstacles(structure: Structure, types: Types, state: State) -> list[str]:
    """What keeps the general route from following the units through time, in words; usually nothing."""
    if not (names := without_closed_form(types, state)):
        return []
    found = []
    for pool in (pool for each in tied_pools(structure, pools_of(types, known=True), state, names) for pool in each):
        law = law_of(pool.unit_prior)
        if law.life is None:
            found.append(f"type '{pool.type}' has {law.description.name}")
        elif pool.factors and pool.factors.of_probability and law.outline.has_rate:
            found.append(f"the common cause of type '{pool.type}' shares out a probability, not a rate")
        elif sum(math.comb(len(pool.components), size) for size in event_sizes(pool)) > MOST_EVENTS:
            found.append(f"the alpha factors of type '{pool.type}' give over {MOST_EVENTS:,} common events")
    return found
