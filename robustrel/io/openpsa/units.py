"""The laws of a fault tree's events, brought from the units that the file gives them into a model's."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from typing import NamedTuple, TypeAlias

from robustrel.core.errors import InputError
from robustrel.core.units import factor, is_calendar
from robustrel.io.openpsa.deviates import Deviate
from robustrel.laws.common_cause.factors import Sharing
from robustrel.laws.formula.opinions import Formula, Instruction
from robustrel.laws.known.opinions import ConstantProbability, KnownLaw, KnownWeibull
from robustrel.results.statement import Statement
from robustrel.tables.conversion import conversion
from robustrel.tables.notes import note, warn
from robustrel.wording import tree_files
from robustrel.wording.table_notes import about

HOURS = "hours"
_USUAL_MISSION = 8760.0  # hours; the mission time that other tools take if none is given

TreeLaw: TypeAlias = KnownLaw | Formula


class Lifetime(NamedTuple):
    """The numbers of a Weibull law, as a file gives them."""

    shape: float
    scale: float
    shift: float = 0.0


class WrittenFormula(NamedTuple):
    """The steps of a formula, in the file's own units, with the `label` and `clock` that `Formula` has."""

    steps: tuple[Instruction, ...]
    label: str
    clock: float


class Group(NamedTuple):
    """A common-cause group. The law of each member is that of all its failures, which `sharing` shares out."""

    members: tuple[str, ...]
    sharing: Sharing


@dataclass(frozen=True)
class EventLaw:
    """An event's probability, or its lifetime or formula in `unit`. A formula may have an uncertain `parameter`.

    `as_written` is the same with no number converted, where that is another reading that the file allows.
    `units_to_warn_of` has the units other than hours that arithmetic hid from it.
    """

    numbers: float | Lifetime | WrittenFormula
    unit: str = ""
    as_written: float | Lifetime | WrittenFormula | None = None
    units_to_warn_of: frozenset[str] = frozenset()
    parameter: str = ""

    def in_unit(self, unit: str, gain: float = 1.0) -> TreeLaw:
        """The law with its times in `unit`, or as it is without one."""
        if not isinstance(self.numbers, Lifetime | WrittenFormula):
            return ConstantProbability(self.numbers)
        ratio = factor(self.unit, unit) if self.unit and unit else 1
        if isinstance(self.numbers, WrittenFormula):
            horizon = _USUAL_MISSION
            with suppress(InputError):
                horizon *= factor(HOURS, unit or self.unit or HOURS)
            return Formula(self.numbers.steps, 1 / ratio, gain, horizon, self.numbers.label, self.numbers.clock)
        return KnownWeibull(self.numbers.shape, self.numbers.scale * ratio, self.numbers.shift * ratio)


@dataclass(frozen=True)
class TreeLaws:
    """The laws in the file `source`. `time_unit` is the tree's own, and empty if nothing names a unit.

    `deviates` are the parameters that are left uncertain, and `notes` say how the file was read. `defined` has
    the names of all its events and parameters, whether or not they are under the top gate.
    """

    events: Mapping[str, EventLaw] = field(default_factory=dict)
    time_unit: str = ""
    source: str = ""
    groups: Mapping[str, Group] = field(default_factory=dict)
    deviates: Mapping[str, Deviate] = field(default_factory=dict)
    notes: tuple[Statement, ...] = ()
    defined: frozenset[str] = frozenset()

    def units(self, events: Iterable[str]) -> set[str]:
        """The units of those laws of `events` that depend on time."""
        return {self.events[event].unit for event in events if event in self.events} - {""}

    def laws_for(
        self, events: Iterable[str], time_unit: str, *, by_usage: bool = False
    ) -> tuple[dict[str, TreeLaw], str]:
        """The laws of those `events` that have one, and their unit: `time_unit`, or without it the tree's own.

        `by_usage` says that `time_unit` is not the model's, but the one in which a risk model counts its usage.
        """
        used = {event: self.events[event] for event in events if event in self.events}
        units = sorted(self.units(used))
        unit = target = time_unit or (self.time_unit if units else "")
        if units and unit and not self.time_unit and not is_calendar(unit):
            note(about(self.source, tree_files.tree_read_in_model_unit(unit=unit)))
            target = ""
        for each in units:
            try:
                conversion(self.source, each, target)
            except InputError as error:
                raise InputError(f"{error}; tree_unit names the unit of the numbers that state none") from None
        laws = {event: stated.in_unit(target, self._gain(stated, target)) for event, stated in used.items()}
        self._warn_of_other_readings(laws, unit, unit if by_usage and units else self.time_unit or unit)
        return laws, unit

    def _gain(self, law: EventLaw, unit: str) -> float:
        """What takes the law's parameter, if that is a rate, from `unit` to the file's own."""
        deviate = self.deviates.get(law.parameter)
        return deviate.times * factor(deviate.unit, unit or law.unit) if deviate and deviate.unit else 1.0

    def _warn_of_other_readings(self, laws: Mapping[str, TreeLaw], unit: str, other: str) -> None:
        """Point out the `laws`, which are in `unit`, that would differ if all the file's numbers were in `other`."""
        changed, hidden = [], []
        for event, law in laws.items():
            stated = self.events[event]
            if stated.as_written is not None:
                if not _same(law, EventLaw(stated.as_written, stated.unit and other).in_unit(unit)):
                    changed.append(event)
            elif stated.units_to_warn_of:
                hidden.append(event)
        if changed:
            warn(about(self.source, tree_files.bare_numbers_read_in_hours(events=tuple(changed), earlier_unit=other)))
        if hidden:
            dropped = tuple(sorted({each for event in hidden for each in self.events[event].units_to_warn_of}))
            warn(about(self.source, tree_files.arithmetic_read_in_hours(events=tuple(hidden), units=dropped)))


def _same(first: TreeLaw, second: TreeLaw) -> bool:
    return all(map(math.isclose, astuple(first), astuple(second)))
