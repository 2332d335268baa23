"""Component types, and the check that each component has exactly one."""

import fnmatch
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from robustrel.core.errors import InputError, located, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.common_cause.factors import CommonCause, Sharing, factors_of, sizes_of
from robustrel.laws.common_cause.posterior import Coupled
from robustrel.laws.observed import Observed
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.law import check_repair
from robustrel.laws.repair.terms import Repair, check_first_tests
from robustrel.lifedata.lives import LifeData


class Team(NamedTuple):
    """A block of units that works while `need` of them do, and whose law is that of a whole."""

    units: tuple[str, ...]
    need: int
    start_failure: Interval | None
    """The chance that a spare fails to start, if it is a standby block."""


class Service(NamedTuple):
    """What the structure makes of a type."""

    teams: tuple[Team, ...] = ()
    is_exact: bool = True
    """Whether the fast route can give its part in the first outage."""


@dataclass(frozen=True)
class ComponentType:
    """Components with one prior set and, if there are any, test or field data.

    Parameters
    ----------
    components : sequence of str
        Names, or patterns such as `"C*"`.
    prior : PriorSet, RatePrior, DemandPrior, SurvivalPrior, KnownWeibull or ConstantProbability
        What is known of the type before any data.
    data : LifeData, optional
        Test or field data.
    independent : bool
        Give each component its own copy of the prior set and the data. By default the units share one λ, so that each
        teaches about the others.
    experience : tuple of (str, LifeData)
        Lives learnt besides `data`, which `System.as_new` fills in.
    observed : Observed, optional
        Counts of failures, for a constant rate or a probability per demand.
    common_cause : CommonCause, optional
        Events that fail several of the components at once. `prior` and the data are then about a unit's total rate.
    repair : Repair, optional
        How failed units are found and put back. By default they stay failed.
    service : tuple
        The type's standby and other blocks, which `System` fills in.

    Examples
    --------
    >>> from robustrel import PriorSet
    >>> ComponentType(["C*"], PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5))).components
    ('C*',)
    """

    components: Sequence[str]
    prior: Opinion
    data: LifeData | None = None
    independent: bool = False
    experience: tuple[tuple[str, LifeData], ...] = field(default=(), repr=False, kw_only=True)
    """Lives learnt besides `data`, as in earlier cycles: by component if the type is independent, or else under ""."""
    observed: Observed | None = field(default=None, kw_only=True)
    common_cause: CommonCause | Sharing | None = field(default=None, kw_only=True)
    repair: Repair | None = field(default=None, kw_only=True)
    service: Service = field(default=Service(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        names = [self.components] if isinstance(self.components, str) else self.components
        object.__setattr__(self, "components", tuple(map(str, names)))
        if not self.components:
            raise InputError("components is empty; list at least one component")
        law = law_of(self.prior)
        if not isinstance(self.data, LifeData | None):
            raise InputError("data must be LifeData, such as LifeData(failures=[6, 7], censored=[8])")
        if not isinstance(self.observed, Observed | None):
            raise InputError("observed must be Observed, such as Observed(3, demands=420)")
        for evidence in (self.data, self.observed):
            if evidence is not None:
                law.posterior.check(evidence)
        if not isinstance(self.repair, Repair | None):
            raise InputError("repair must be a Repair, such as Repair(repair_time=72)")
        if self.repair:
            check_repair(self.prior, self.repair)
        has_diagnostics = (
            self.repair and self.repair.diagnostic_coverage.low < 1 and self.repair.diagnostic_coverage.high
        )
        if has_detected_beta(self) and not has_diagnostics:
            raise InputError(
                "beta_detected tells detected failures from the others, and so needs a diagnostic_coverage between "
                "0 and 1; give one, or state beta alone"
            )
        if self.common_cause is not None and factors_of(self.common_cause) and self.independent:
            raise InputError(
                "common_cause shares out one rate, and independent = true gives each unit its own; remove one of them"
            )


def has_detected_beta(component_type: ComponentType) -> bool:
    """Whether the failures that its diagnostics see have a beta factor of their own."""
    cause = component_type.common_cause
    return cause is not None and any(axis.name == "beta_detected" for axis in factors_of(cause).axes)


def shares_standby(component_type: ComponentType) -> bool:
    """Whether any of its units are in a standby block with units of another type."""
    return not all(set(team.units) <= set(component_type.components) for team in component_type.service.teams)


def initiating_events(types: Mapping[str, ComponentType]) -> list[str]:
    """The components that are events with no duration."""
    return [name for each in types.values() if each.repair and each.repair.initiating for name in each.components]


def opinion_of(component_type: ComponentType) -> Opinion:
    """The prior set of a type whose patterns are expanded, with its common cause if that can ever happen."""
    if component_type.common_cause is None:
        return component_type.prior
    factors, size = factors_of(component_type.common_cause), len(component_type.components)
    only_single_failures = sizes_of(factors, size)[0] == {1}
    return component_type.prior if only_single_failures else Coupled(component_type.prior, factors, size)


def resolve(types: Mapping[str, ComponentType], components: Sequence[str]) -> dict[str, ComponentType]:
    """Expand patterns, and refuse a component with no type or with two."""
    known = set(components)
    owner: dict[str, str] = {}
    resolved = {}
    for name, each in types.items():
        if not isinstance(each, ComponentType):
            raise InputError(f"type '{name}' must be a ComponentType, not {each!r}")
        with located(f"type '{name}'"):
            units = expanded(each.components, components, known)
            if each.common_cause is not None:
                factors_of(each.common_cause).check(len(units))
            if each.repair:
                check_first_tests(each.repair, units)
        for unit in units:
            if owner.setdefault(unit, name) != name:
                raise InputError(f"component '{unit}' has two types, '{owner[unit]}' and '{name}'; keep one")
        resolved[name] = replace(each, components=tuple(units))
    if untyped := [name for name in components if name not in owner]:
        more = f" (nor have {len(untyped) - 1} more: {_first_few(untyped[1:])})" if untyped[1:] else ""
        raise InputError(
            f"component '{untyped[0]}' has no type{more}; list it in a type's components, "
            "or in junctions if it never fails"
        )
    return resolved


def expanded(patterns: str | Sequence[str], components: Sequence[str], known: set[str] | None = None) -> list[str]:
    """The components that these names and patterns stand for; one that matches nothing is refused."""
    known = known or set(components)
    units: dict[str, None] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not (matches := matching(pattern, components, known)):
            raise InputError(f"'{pattern}' is no component of the structure{suggestion(pattern, components)}")
        units.update(dict.fromkeys(matches))
    return list(units)


def matching(pattern: str, components: Sequence[str], known: set[str]) -> list[str]:
    """The component of that very name, or else its numbered units `name_1`, `name_2`, ..., or all that it matches.

    `known` is the set of the `components`.
    """
    if pattern in known:
        return [pattern]
    if f"{pattern}_1" in known:
        numbered = (f"{pattern}_{n}" for n in itertools.count(1))
        return list(itertools.takewhile(known.__contains__, numbered))
    return [name for name in components if fnmatch.fnmatchcase(name, pattern)]


def _first_few(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:5]) + (", ..." if listed[5:] else "")
