"""Finds the blocks whose units are followed together: standby blocks, and repaired blocks in series.

The first outage of a repaired system has no closed form in general. It has one if each repaired unit either fails the
system alone, or is in a k-of-n block of one type that does: such a block is a small Markov chain.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from robustrel.core.errors import InputError
from robustrel.core.names import listed
from robustrel.laws.common_cause.factors import factors_of
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.chain import MOST_STATES
from robustrel.laws.repair.law import is_constant
from robustrel.laws.repair.terms import is_simple, tests_of
from robustrel.structure import Blocks, Gate, Structure
from robustrel.system.model.types import ComponentType, Service, Team, opinion_of


class _Block(NamedTuple):
    """A standby, parallel or k-of-n block of units of one type that appear nowhere else."""

    team: Team
    in_series: bool
    """Whether it is in series with the rest of the system."""


def in_service(types: Mapping[str, ComponentType], structure: Structure) -> dict[str, ComponentType]:
    """The types, each with the blocks that its units form in this structure."""
    gates = structure.description.gates if isinstance(structure.description, Blocks) else ()
    if not any(gate.start_failure for gate in gates) and not any(t.repair or t.service.teams for t in types.values()):
        return dict(types)
    owner = {unit: name for name, each in types.items() for unit in each.components}
    mentions = Counter(item for gate in gates for item in gate.inputs)
    # The gates whose failure fails the system, found from the top gate, which is the last, downwards.
    in_series = {len(gates) - 1}
    blocks: dict[str, list[_Block]] = {name: [] for name in types}
    for index, gate in reversed(list(enumerate(gates))):
        if index in in_series and gate.at_least == len(gate.inputs):
            in_series.update(item for item in gate.inputs if isinstance(item, int))
        units = tuple(item for item in gate.inputs if isinstance(item, str) and item in owner and mentions[item] == 1)
        type_names = list(dict.fromkeys(owner[unit] for unit in units))
        if gate.start_failure and units:
            _check_standby(gate, type_names, types[type_names[0]])
        if units == gate.inputs and len(type_names) == 1 and (gate.start_failure or gate.at_least < len(units)):
            blocks[type_names[0]].append(_Block(Team(units, gate.at_least, gate.start_failure), index in in_series))
    return {name: replace(each, service=_service(each, blocks[name], structure)) for name, each in types.items()}


def _service(component_type: ComponentType, blocks: list[_Block], structure: Structure) -> Service:
    """Which of a type's `blocks` are followed as a whole, and whether that makes its first outage exact."""
    standby = tuple(block.team for block in blocks if block.team.start_failure)
    repair = component_type.repair
    if not repair:
        return Service(standby)
    is_markov = (
        is_simple(repair)
        and is_constant(component_type.prior)
        and _fails_alone_or_all(component_type)
        and not component_type.independent
    )
    teams = tuple(
        team
        for team, in_series in blocks
        if is_markov and in_series and len(team.units) - team.need < MOST_STATES
        if len({tests_of(repair, unit) for unit in team.units}) == 1
    )
    outside_teams = set(component_type.components).difference(*(team.units for team in teams))
    is_exact = not repair.initially_failed and not any(structure.works([unit]) for unit in outside_teams)
    return Service(teams) if is_exact and set(standby) <= set(teams) else Service(standby, is_exact=False)


def _fails_alone_or_all(component_type: ComponentType) -> bool:
    """Whether any common cause is a beta factor on the rate."""
    by_probability = component_type.common_cause and factors_of(component_type.common_cause).of_probability
    return law_of(opinion_of(component_type)).dependence.common_events_fail_all_units and not by_probability


def _check_standby(gate: Gate, type_names: list[str], component_type: ComponentType) -> None:
    """Refuse a standby block unless its units are of one type, which can have spares."""
    block = f"the standby block of {listed([str(unit) for unit in gate.inputs])}"
    if len(type_names) > 1:
        raise InputError(
            f"{block} mixes the types {listed(type_names)}; its units must be of one type with a constant rate"
        )
    if problem := _standby_problem(component_type):
        raise InputError(f"{block} is of type '{type_names[0]}', which has {problem}")


def _standby_problem(component_type: ComponentType) -> str | None:
    """What a type has that rules out a standby block, with the remedy; None if nothing does."""
    has_constant_rate = is_constant(component_type.prior)
    fails_alone_or_all = _fails_alone_or_all(component_type)
    if not has_constant_rate:
        return "no constant rate; state it by mean_rate, and a spare's failure on demand by start_failure"
    if component_type.independent:
        return "independent = true, but the units of such a block share one rate; remove that key"
    if not fails_alone_or_all:
        return "alpha factors, but such a block takes a beta factor only; give one"
    if component_type.repair and not (component_type.repair.repair_time and is_simple(component_type.repair)):
        return "hidden failures, but a spare can only start on a failure that is seen; give it repair_time alone"
    return None
