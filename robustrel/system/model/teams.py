"""Finds the blocks whose units are followed together: standby blocks, and repaired k-of-n modules in series.

The first outage of a repaired type has a closed form if each of its units either fails the system alone, or is in a
k-of-n module of that one type. Any other type takes the general route.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from robustrel.core.errors import InputError
from robustrel.core.names import listed
from robustrel.laws.common_cause.factors import factors_of
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.chain import MOST_STATES
from robustrel.laws.repair.law import is_constant
from robustrel.laws.repair.terms import is_simple, tests_of
from robustrel.laws.repair.unseen import hides_failures
from robustrel.structure import Blocks, Structure, fatal
from robustrel.structure.series import needed_of, part_of, series_modules
from robustrel.system.model.types import ComponentType, Service, Team, has_detected_beta, opinion_of


def in_service(types: Mapping[str, ComponentType], structure: Structure) -> dict[str, ComponentType]:
    """The types, each with the blocks that its units form in this structure."""
    blocks = list(_standby_blocks(structure))
    if not blocks and not any(each.repair or each.service.teams for each in types.values()):
        return dict(types)
    served = {}
    for name, each in types.items():
        own = tuple(block for block in blocks if not set(block.units).isdisjoint(each.components))
        if own and (problem := _standby_problem(each)):
            raise InputError(f"the standby block of {listed(own[0].units)} has type '{name}', which has {problem}")
        served[name] = replace(each, service=_service(each, own, structure))
    return served


def _standby_blocks(structure: Structure) -> Iterator[Team]:
    gates = structure.description.gates if isinstance(structure.description, Blocks) else ()
    for gate in reversed(gates):
        units = tuple(map(str, gate.inputs))
        if gate.start_failure and set(units) <= structure.compiled.names:
            yield Team(units, gate.at_least, gate.start_failure)


def _service(component_type: ComponentType, standby: tuple[Team, ...], structure: Structure) -> Service:
    """Which blocks of a type are followed as a whole, and whether that gives its first outage a closed form."""
    units, repair = set(component_type.components), component_type.repair
    if not all(units.issuperset(block.units) for block in standby):
        return Service(standby, is_exact=False)
    if not repair:
        return Service(standby)
    redundant = units - fatal(structure)
    if repair.initially_failed or has_detected_beta(component_type) or structure.compiled.helpful:
        return Service(standby, is_exact=False)
    # A standby block that needs all its units is no module, but is as simple as one.
    teams = [block for block in standby if block.need == len(block.units) and redundant.isdisjoint(block.units)]
    if redundant and _has_simple_chains(component_type):
        teams += _votes(component_type, standby, structure)
    is_covered = redundant <= {unit for team in teams for unit in team.units} and set(standby) <= set(teams)
    return Service(tuple(teams)) if is_covered else Service(standby, is_exact=False)


def _votes(component_type: ComponentType, standby: tuple[Team, ...], structure: Structure) -> Iterator[Team]:
    """The k-of-n modules of the type's units whose tests, if they have any, fall together."""
    stated = {frozenset(block.units): block for block in standby}
    for units in reversed(series_modules(structure)):
        if len(units) == 1 or not set(units) <= set(component_type.components):
            continue
        need, schedules = needed_of(part_of(structure, units)), {tests_of(component_type.repair, u) for u in units}
        if need and len(units) - need < MOST_STATES and len(schedules) == 1:
            yield stated.get(frozenset(units), Team(units, need, None))


def _has_simple_chains(component_type: ComponentType) -> bool:
    """Whether the number of units that work is all that a block of this repaired type need remember."""
    assert component_type.repair
    return (
        is_simple(component_type.repair)
        and is_constant(component_type.prior)
        and _fails_alone_or_all(component_type)
        and not component_type.independent
    )


def _fails_alone_or_all(component_type: ComponentType) -> bool:
    """Whether any common cause is a beta factor on the rate."""
    by_probability = component_type.common_cause and factors_of(component_type.common_cause).of_probability
    return law_of(opinion_of(component_type)).dependence.common_events_fail_all_units and not by_probability


def _standby_problem(component_type: ComponentType) -> str | None:
    """What a type has that rules out a standby block, with the remedy; None if nothing does."""
    repair = component_type.repair
    if not is_constant(component_type.prior):
        return "no constant rate; state it by mean_rate, and a spare's failure on demand by start_failure"
    if component_type.independent:
        return "independent = true, but its units in such a block share one rate; remove that key"
    if not _fails_alone_or_all(component_type):
        return "alpha factors, but such a block takes a beta factor only; give one"
    if repair and repair.initiating:
        return "initiating = true, but an event with no duration calls on no spare; remove that key"
    if repair and (hides_failures(repair) or not is_simple(repair)):
        return "hidden failures, but a spare can only start on a failure that is seen; give it repair_time alone"
    return None
