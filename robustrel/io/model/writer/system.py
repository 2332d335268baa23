"""The keys of `[types]` and `[state]`."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from robustrel.core.arguments import arguments, plain
from robustrel.core.errors import InputError, located
from robustrel.core.keys import Toml
from robustrel.laws.common_cause.factors import CommonCause
from robustrel.laws.section import keys_of
from robustrel.lifedata.lives import LifeData
from robustrel.results.table import Table
from robustrel.system.model.state import State
from robustrel.system.model.types import ComponentType
from robustrel.system.system import System, changed, is_tied_by_records

AddTable: TypeAlias = Callable[[str, str], str]
"""Takes what a table holds and its CSV text, to be written beside the model, and gives the file's name."""

EVIDENCE = ("failures", "censored", "intervals", "data", "observed")
"""The keys of a type that hold its lives and counts."""

_MOST_INLINE = 200  # rows of life data


def with_learnt_lives_as_data(system: System) -> System:
    """The system with the lives that it has learnt among its life data, which is where a file has them."""
    if is_tied_by_records(system):
        raise InputError("this system is informed by records; save their Study, with inform=True")
    types = dict(system.types)
    for name, component_type in system.types.items():
        for place, lives in component_type.experience:
            if place:
                raise InputError(
                    f"type '{name}' has learnt lives that belong to one place or to a common-cause group, which a file "
                    "cannot hold; save the system before as_new, with its history"
                )
            types[name] = replace(
                component_type,
                data=lives if component_type.data is None else component_type.data + lives,
                experience=(),
            )
    return changed(system, types=types)


def type_keys(name: str, component_type: ComponentType, add_table: AddTable) -> Toml:
    """The table of one type."""
    with located(f"type '{name}'"):
        if (law := keys_of(component_type.prior)) is None:
            raise InputError(
                f"a model file has no keys for its {type(component_type.prior).__name__}; give it a prior set or, "
                "if it comes from a fault tree, list the loaded model first, as in save([model, system], path)"
            )
        keys: Toml = {"components": list(component_type.components), **law}
        if component_type.independent:
            keys["independent"] = True
        if isinstance(component_type.common_cause, CommonCause):  # any other is a fault tree's
            keys["common_cause"] = arguments(component_type.common_cause)
        if component_type.repair:
            keys |= arguments(component_type.repair)
        return keys | evidence_keys(component_type, add_table)


def evidence_keys(component_type: ComponentType, add_table: AddTable) -> Toml:
    """A type's counts and lives. Lives that are many, counted or entered late go into a table of their own."""
    keys: Toml = {} if component_type.observed is None else {"observed": arguments(component_type.observed)}
    if (data := component_type.data) is None:
        return keys
    if len(data.count) > _MOST_INLINE or (data.count != 1).any() or data.entry.any():
        columns = list(data.to_dict())
        rows = np.column_stack([data.lower, data.upper, data.count, data.entry])
        text = Table("", columns, rows.tolist()).to_csv()
        return keys | {"data": {"file": add_table("lives", text), "decimal": ".", **{key: key for key in columns}}}
    exact, alive = data.lower == data.upper, np.isinf(data.upper)
    lists = {
        "failures": data.lower[exact],
        "censored": data.lower[alive],
        "intervals": np.column_stack([data.lower, data.upper])[~exact & ~alive],
    }
    return keys | {key: values.tolist() for key, values in lists.items() if len(values)}


def tally(data: LifeData) -> list[list[float]] | None:
    """The distinct lives with their counts, in order: equal for equal data, however they were listed."""
    used = data.count > 0
    rows = np.column_stack([data.lower, data.upper, data.entry])[used]
    lives, places = np.unique(rows, axis=0, return_inverse=True)
    return np.column_stack([lives, np.bincount(places.ravel(), data.count[used])]).tolist() or None


def state_keys(state: State) -> Toml:
    """The keys of `[state]`. A failure that an inspection found stands under `found_failed` alone."""
    found = {(name, end) for name, pairs in state.found_failed.items() for _, end in pairs}
    failed = {name: [time for time in times if (name, time) not in found] for name, times in state.failed.items()}
    keys: Toml = {}
    for key, events in (("failed", failed), ("found_failed", state.found_failed), ("replaced", state.replaced)):
        if table := {name: plain(times[0] if len(times) == 1 else times) for name, times in events.items() if times}:
            keys[key] = table
    return {"now": state.now, **keys} if state.now or keys else {}
