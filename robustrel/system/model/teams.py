"""Finds the blocks whose units are followed together: standby blocks, and repaired blocks in series.

The first outage of a repaired system has no closed form in general. It has one if each repaired unit either fails the
system alone, or is in a k-of-n block of one type that does: such a block is a small Markov chain.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from robustrel.core.errors import InputError
from robustrel.core.names import listed
from robustrel.laws.common_cause.factors import factors_of
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.chain import MOST_STATES
from robustrel.laws.repair.law import is_constant
from robustrel.laws.repair.terms import is_simple, tests_of
from robustrel.structure import Blocks, Gate, Structure
from robustrel.system.model.types import ComponentType, Service, Team, opinion_of


def in_service(types: Mapping[str, ComponentType], structure: Structure) -> dict[str, ComponentType]:
    """The types, each with the blocks that its units form in this structure."""
    gates = structure.description.gates if isinstance(structure.description, Blocks) else ()
    if not any(gate.start_failure for gate in gates) and not any(t.repair or t.service.teams for t in types.values()):
        return dict(types)
    owner = {unit: name for name, each in types.items() for unit in each.components}
    mentions, in_series = Counter(item for gate in gates for item in gate.inputs), {len(gates) - 1}
    found: dict[str, list[tuple[Team, bool]]] = {name: [] for name in types}
    for index, gate in reversed(list(enumerate(gates))):
        if index in in_series and gate.at_least == len(gate.inputs):
            in_series.update(item for item in gate.inputs if isinstance(item, int))
        units = tuple(item for item in gate.inputs if isinstance(item, str) and item in owner and mentions[item] == 1)
        names = list(dict.fromkeys(owner[unit] for unit in units))
        if gate.start_failure and units:
            _check_standby(gate, names, types[names[0]])
        if units == gate.inputs and len(names) == 1 and (gate.start_failure or gate.at_least < len(units)):
            found[names[0]].append((Team(units, gate.at_least, gate.start_failure), index in in_series))
    return {name: replace(each, service=_service(each, found[name], structure)) for name, each in types.items()}


def _service(each: ComponentType, blocks: list[tuple[Team, bool]], structure: Structure) -> Service:
    """Which of a type's `blocks` are followed as a whole, and whether that makes its first outage exact.

    Each block comes with whether it is in series with the rest of the system.
    """
    standby, repair = tuple(team for team, _ in blocks if team.start_failure), each.repair
    if not repair:
        return Service(standby)
    is_markov = is_simple(repair) and is_constant(each.prior) and _fails_alone_or_all(each) and not each.independent
    teams = tuple(
        team
        for team, in_series in blocks
        if is_markov and in_series and len(team.units) - team.need < MOST_STATES
        if len({tests_of(repair, unit) for unit in team.units}) == 1
    )
    others = set(each.components).difference(*(team.units for team in teams))
    exact = not repair.initially_failed and not any(structure.works([unit]) for unit in others)
    return Service(teams) if exact and set(standby) <= set(teams) else Service(standby, is_exact=False)


def _fails_alone_or_all(each: ComponentType) -> bool:
    """Whether any common cause is a beta factor on the rate."""
    by_probability = each.common_cause and factors_of(each.common_cause).of_probability
    return law_of(opinion_of(each)).has_few_cases and not by_probability


def _check_standby(gate: Gate, names: list[str], each: ComponentType) -> None:
    block = f"the standby block of {listed([str(unit) for unit in gate.inputs])}"
    if len(names) > 1:
        raise InputError(f"{block} mixes the types {listed(names)}; its units must be of one type with a constant rate")
    problems = {
        "no constant rate; state it by mean_rate, and a spare's failure on demand by start_failure": not is_constant(
            each.prior
        ),
        "independent = true, but the units of such a block share one rate; remove that key": each.independent,
        "alpha factors, but such a block takes a beta factor only; give one": not _fails_alone_or_all(each),
        "hidden failures, but a spare can only start on a failure that is seen; give it repair_time alone": (
            each.repair and not (each.repair.repair_time and is_simple(each.repair))
        ),
    }
    for problem, applies in problems.items():
        if applies:
            raise InputError(f"{block} is of type '{names[0]}', which has {problem}")
