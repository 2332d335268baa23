"""The types that a fault tree's events get, beside those that the model file states."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, TypeAlias, cast

import numpy as np
from pydantic import Field

from robustrel.core import checks
from robustrel.core.errors import InputError, located
from robustrel.core.keys import Number, Section, Toml, validated
from robustrel.core.names import listed
from robustrel.io.openpsa.deviates import Deviate
from robustrel.io.openpsa.units import Group, TreeLaws
from robustrel.laws.formula.opinions import Dependent, Formula
from robustrel.system.model.types import ComponentType, matching
from robustrel.tables.notes import note
from robustrel.wording import tree_files

TypeReader: TypeAlias = Callable[[str, Toml, str], ComponentType]
"""Makes a type from its name, its table and the unit of time."""


class _ParameterKeys(Section):
    parameter: Annotated[str, Field(description="the name of a parameter of the fault tree, in quotes")]
    widen: Number = None


def parameters_in(tables: Mapping[str, Toml]) -> dict[str, str]:
    """The parameters that types name in place of components, each with its type."""
    found: dict[str, str] = {}
    for name, table in tables.items():
        if "parameter" in table:
            with located(f"types.{name}"):
                parameter = _parameter_keys(table).parameter
                if "components" in table:
                    raise InputError("parameter stands for all the events that use it, so remove components")
                if found.setdefault(parameter, name) != name:
                    raise InputError(f"type '{found[parameter]}' has the parameter '{parameter}' too; keep one")
    return found


def tree_types(
    laws: TreeLaws,
    components: Sequence[str],
    tables: Mapping[str, Toml],
    read: TypeReader,
    time_unit: str,
    widen: float | None,
) -> tuple[dict[str, ComponentType], str]:
    """All the types, and the unit of time. An event that no table lists gets what its tree says.

    Such events get one type for each uncertain parameter that they share, then one for each common-cause group, and
    then one each.
    """
    named, known = parameters_in(tables), set(components)
    stated = {name: read(name, table, time_unit) for name, table in tables.items() if "parameter" not in table}
    types = {name: kept for name, each in stated.items() if (kept := _under_top(each, components, known, laws))}
    type_of = {
        unit: name for name, t in types.items() for text in t.components for unit in matching(text, components, known)
    }
    tree_laws, time_unit = laws.laws_for((event for event in components if event not in type_of), time_unit)

    def unique_name(name: str, kind: str) -> str:
        return f"{name} ({kind})" if name in tables or name in types else name

    users: dict[str, dict[str, Formula]] = {}
    for event, law in tree_laws.items():
        if parameter := laws.events[event].parameter:
            users.setdefault(parameter, {})[event] = cast(Formula, law)
    for parameter, formulas in users.items():
        name = named.get(parameter) or unique_name(parameter, "parameter")
        table: Toml = tables[name] if parameter in named else {"parameter": parameter}
        types[name] = _type_of_parameter(name, table, laws.deviates[parameter], formulas, read, time_unit, widen)
        type_of |= dict.fromkeys(formulas, name)
    for name, group in laws.groups.items():
        if any(member in type_of for member in group.members):
            types |= _with_group(name, group, types, type_of)
        else:
            name = unique_name(name, "group")
            types[name] = ComponentType(group.members, tree_laws[group.members[0]], common_cause=group.sharing)
            type_of |= dict.fromkeys(group.members, name)
    for event, law in tree_laws.items():
        if event not in type_of:
            types[unique_name(event, "event")] = ComponentType([event], law)
    if idle := [name for name in tables if name not in types]:
        note(tree_files.types_not_under_top(types=tuple(idle)))
    return types, time_unit


def _parameter_keys(table: Toml) -> _ParameterKeys:
    return validated(_ParameterKeys, {key: table[key] for key in _ParameterKeys.model_fields if key in table})


def _under_top(each: ComponentType, components: Sequence[str], known: set[str], laws: TreeLaws) -> ComponentType | None:
    """The type without the events that only other top gates use. A common cause needs all its units or none."""
    defined = list(laws.defined)
    kept = [
        text
        for text in each.components
        if not defined or matching(text, components, known) or not matching(text, defined, set(laws.defined))
    ]
    if kept and (each.common_cause or len(kept) == len(each.components)):
        return each
    return replace(each, components=kept) if kept else None


def _type_of_parameter(
    name: str,
    table: Toml,
    deviate: Deviate,
    formulas: Mapping[str, Formula],
    read: TypeReader,
    time_unit: str,
    widen: float | None,
) -> ComponentType:
    """The type of the events that use one deviate. The table's own keys go before the deviate's."""
    distinct = {formula: place for place, formula in enumerate(dict.fromkeys(formulas.values()))}
    first = next(iter(distinct))
    with located(f"types.{name}"):
        own = _parameter_keys(table).widen
        reach = widening(widen if own is None else own)
    prior = _prior_keys(deviate, first.gain, reach)
    rest = {key: value for key, value in table.items() if key not in _ParameterKeys.model_fields}
    if "mtbf" in rest:
        prior.pop("mean_rate", None)
    found = read(name, {**prior, **rest, "components": list(formulas)}, time_unit)
    if deviate.tag != ("gamma-deviate" if deviate.unit else "beta-deviate") and not prior.keys() <= rest.keys():
        note(tree_files.deviate_refitted(tag=deviate.tag, quantity="rate" if deviate.unit else "probability"))
    if len(distinct) == 1 and _is_plain(first, deviate):
        return found
    if len(distinct) > 1 and found.common_cause:
        raise InputError(f"types.{name}: common_cause needs events that are alike, and these use the parameter unalike")
    kinds = {event: distinct[formula] for event, formula in formulas.items()}
    return replace(found, prior=Dependent(found.prior, tuple(distinct), kinds))


def _prior_keys(deviate: Deviate, gain: float, reach: float) -> Toml:
    """A type's keys for the priors whose mean and strength lie within the factor `reach` of the deviate's.

    `gain` takes a rate from the model's unit to the deviate's.
    """
    mean, strength = deviate.mean / gain, deviate.strength
    keys: Toml = {"strength": strength if math.isinf(strength) else [strength / reach, strength * reach]}
    if deviate.unit:
        return keys | {"mean_rate": [mean / reach, mean * reach]}
    # A probability must stay below 1, so its complement shrinks by no more than that factor either.
    return keys | {"failure_probability": [mean / reach, min(mean * reach, max(mean, 1 - (1 - mean) / reach))]}


def widening(widen: float | None) -> float:
    """The factor by which a set reaches either way from a deviate."""
    if widen is not None and not 1 <= checks.finite(widen, "widen") <= 1000:
        raise InputError(f"widen is a factor from 1 to 1000, such as 2, not {widen:g}")
    return widen or 1.0


def _is_plain(formula: Formula, deviate: Deviate) -> bool:
    """Whether the parameter is the event's own probability, or its own rate over the whole mission."""
    if not deviate.unit:
        return formula.operations == {"parameter"}
    # Made of these operations, a formula that is 1 - exp(-rate * time) at three unrelated points is so everywhere.
    times, rates = np.array([1.0, 7.0, 40.0]), np.array([1e-3, 0.05, 1e-6])
    simple = formula.operations <= {"number", "time", "parameter", "mul", "exponential"}
    return simple and np.allclose(formula.at(times, rates), -np.expm1(-rates * times), rtol=1e-12, atol=0)


def _with_group(
    name: str, group: Group, types: Mapping[str, ComponentType], type_of: Mapping[str, str]
) -> dict[str, ComponentType]:
    """A type that lists a group's members keeps its factors, unless it states a common cause of its own."""
    taken = next(type_of[member] for member in group.members if member in type_of)
    if {unit for unit, each in type_of.items() if each == taken} != set(group.members):
        raise InputError(
            f"type '{taken}' must list all members of the common-cause group '{name}' and no other event, "
            f"or none of them; they are {listed(group.members)}"
        )
    with located(f"type '{taken}', which has the common cause of group '{name}'"):
        return {taken: replace(types[taken], common_cause=types[taken].common_cause or group.sharing)}
