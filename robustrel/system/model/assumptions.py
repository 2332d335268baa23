"""Which assumptions bear on a system."""

from robustrel.laws.observed import demands_in
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.terms import tests_of
from robustrel.laws.repair.unseen import hides_failures
from robustrel.results.statement import Statement
from robustrel.structure import Structure, redundant
from robustrel.system.model.pools import Types
from robustrel.system.model.state import State
from robustrel.system.model.types import ComponentType
from robustrel.wording import assumptions as say

_OVERDUE = 10  # mean repair times


def uncoupled(structure: Structure, types: Types) -> list[str]:
    """The types whose units back each other up and have no common cause stated."""
    groups = {name: tuple(t.components) for name, t in types.items() if t.common_cause is None and t.components[1:]}
    backed = redundant(structure, tuple(groups.values())) if groups else ()
    return [name for name, is_redundant in zip(groups, backed, strict=True) if is_redundant]


def independence(structure: Structure, types: Types) -> tuple[Statement, ...]:
    """Names the redundant types that state no common cause, if there are any."""
    names = tuple(uncoupled(structure, types))
    return (say.no_common_cause(types=names),) if names else ()


def lone_demands(types: Types, state: State) -> tuple[Statement, ...]:
    """Names the types that fail on demand and learn from failures in a history, which holds no demand that was met."""

    def has_failed_in_service(each: ComponentType) -> bool:
        learnt_failures = demands_in(tuple(lives for _, lives in each.experience))[0]
        return bool(learnt_failures) or any(unit in state.failed for unit in each.components)

    learners = {
        name: each
        for name, each in types.items()
        if (law := law_of(each.prior)).outline.on_demand and law.posterior.learns
    }
    names = tuple(name for name, each in learners.items() if has_failed_in_service(each))
    return (say.no_demand_was_met(types=names),) if names else ()


def unseen_failures(types: Types, state: State) -> tuple[Statement, ...]:
    """Names the types of a running system whose units may have failed without anyone knowing."""
    names = tuple(name for name, each in types.items() if hides_failures(each.repair))
    return (say.failures_stay_hidden(types=names),) if state.now and names else ()


def overdue(types: Types, state: State) -> list[str]:
    """The units that a history leaves down although their repair should have ended long ago."""
    found = []
    for each in types.values():
        for unit in sorted(state.down.intersection(each.components)) if each.repair else ():
            assert each.repair
            due, tests = max(state.failed[unit]), tests_of(each.repair, unit)
            if tests:
                due += tests.after(due).first
            if due + _OVERDUE * (each.repair.repair_time.high if each.repair.repair_time else 0) < state.now:
                found.append(unit)
    return found


def overdue_repairs(types: Types, state: State) -> tuple[Statement, ...]:
    """Names the `overdue` units, whose replacement was most likely left out by mistake."""
    return (say.repair_is_overdue(components=tuple(names)),) if (names := overdue(types, state)) else ()


def repairs(types: Types) -> Statement:
    """Says which types are repaired."""
    repaired = tuple(name for name, each in types.items() if each.repair and not each.repair.initiating)
    unrepaired = tuple(name for name, each in types.items() if not each.repair)
    return say.units_are_repaired(repaired=repaired, unrepaired=unrepaired) if repaired else say.nothing_is_repaired()


def meaning_of_failure(types: Types, inexact: list[str]) -> tuple[Statement, ...]:
    """For a system with repair: that a failure is any outage, and whether its chance can only be enclosed."""
    if inexact:
        return (say.outage_is_only_enclosed(types=tuple(inexact)),)
    return (say.failure_is_any_outage(),) if any(each.repair for each in types.values()) else ()


def momentary(structure: Structure, types: Types) -> tuple[Statement, ...]:
    """Says so if the top event can end, so that its probability is not that of a first failure."""
    if not structure.compiled.helpful and all(each.prior.has_life for each in types.values()):
        return ()
    return (say.top_event_can_end(has_negations=bool(structure.compiled.helpful)),)
