"""Checks on a risk model as a whole."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeVar

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError, located, suggestion
from robustrel.core.names import as_list
from robustrel.risk.parts import Component, Subsystem, by_name, known

MOST_SUBSYSTEMS = 16
MOST_COMPONENTS = 2_000
MOST_STEPS = 10_000
# The most subsystems for a list of all scenarios. If they share a component whose rate is a range, each scenario needs
# a search over that range, and so fewer are allowed.
_MOST_SUBSYSTEMS_LISTED, _MOST_SUBSYSTEMS_SEARCHED = 10, 7
_ROUNDING = 1e-9  # so that a horizon of 0.3 holds three steps of 0.1
_NEARNESS = 1e-6  # in steps: a time this close to the end of a step is taken to be that end

_HUGE = 1e100
_Part = TypeVar("_Part")


def checked_tuple(values: Iterable[_Part], cls: type[_Part], what: str) -> tuple[_Part, ...]:
    """The values, which must all be of this class."""
    return tuple(checks.instance(value, cls, f"each of {what}") for value in as_list(values, what))


def checked_mapping(
    values: Mapping[str, _Part], cls: type[_Part], what: str, *, optional: bool = False
) -> dict[str, _Part]:
    """A copy of a mapping from names to values of this class."""
    copy = by_name(values, what)
    if not checked_tuple(copy.values(), cls, what) and not optional:
        raise InputError(f"{what} is empty; give at least one")
    return copy


def checked_caps(values: Mapping[str, float], levels: Iterable[str]) -> dict[str, float]:
    """The greatest allowed probability of some levels."""
    with located("max_probability"):
        return {
            known(level, levels, "level"): checks.probability(cap, f"the cap on '{level}'")
            for level, cap in by_name(values, "it").items()
        }


def check_parts(components: Mapping[str, Component], subsystems: Mapping[str, Subsystem], exposure: float) -> None:
    """The subsystems must use just the components given."""
    for what, size, limit in (
        ("subsystems", len(subsystems), MOST_SUBSYSTEMS),
        ("components", len(components), MOST_COMPONENTS),
    ):
        if size > limit:
            raise TooLargeError(f"there are {size:,} {what} and the limit is {limit:,}; merge some into one")
    subsystem_of = {name: label for label, each in subsystems.items() for name in each.structure.components}
    unused = [name for name in components if name not in subsystem_of]
    for name, subsystem in subsystem_of.items():
        if name not in components:
            remedy = suggestion(name, unused) or "; list it under components, or in a type"
            raise InputError(f"'{name}' in the subsystem '{subsystem}' has no failure rate or transitions{remedy}")
    if unused:
        raise InputError(f"the component '{unused[0]}' is in no subsystem; add it to one, or remove it")
    for name, component in components.items():
        if component.failure_rate is not None and not component.failure_rate.high * exposure < _HUGE:
            raise InputError(f"the failure rate of '{name}' is too large to compute with; check its unit and usage")


def check_scenario_count(components: Mapping[str, Component], subsystems: Mapping[str, Subsystem]) -> None:
    """There must be few enough scenarios to bound each one."""
    uses = Counter(name for subsystem in subsystems.values() for name in subsystem.structure.components)
    shared = (components[name].failure_rate for name, count in uses.items() if count > 1)
    limit = _MOST_SUBSYSTEMS_SEARCHED if any(rate and not rate.is_point for rate in shared) else _MOST_SUBSYSTEMS_LISTED
    if len(subsystems) > limit:
        raise TooLargeError(
            f"{2 ** len(subsystems):,} scenarios are too many to list (the limit for this model is {2**limit:,}); "
            "ask for single ones with scenario_probability"
        )


def check_costs(costs: Floats, step: float) -> None:
    """Cost rates must stay far from overflow."""
    if not float(costs.max()) / step < _HUGE:
        raise InputError("the costs per step are too large to compute with; state them in a larger unit")


def last_step(horizon: float, step: float) -> int:
    """How many whole steps the horizon holds."""
    steps = horizon / step * (1 + _ROUNDING)
    if steps < 1:
        raise InputError(f"the horizon, {horizon:g}, is shorter than one step of {step:g}; lengthen it")
    if steps >= MOST_STEPS + 1:
        raise TooLargeError(f"the horizon holds {steps:.6g} steps and the limit is {MOST_STEPS:,}; take a longer step")
    return math.floor(steps)


def step_of(time: float, step: float, first: int, last: int) -> int:
    """The number of the step that ends at `time`."""
    steps = time / step
    if steps > last + _NEARNESS:
        raise InputError(f"the time {time:g} is past the last step, at {last * step:g}; lengthen the horizon")
    if steps < first - _NEARNESS:
        start = "the last inspection" if first > 1 else "the end of the first step"
        raise InputError(f"the time {time:g} is before {start}; give times from {first * step:g} on")
    if abs(steps - round(steps)) > _NEARNESS:
        raise InputError(f"the time {time:g} falls between two steps; give a multiple of the step, {step:g}")
    return round(steps)
