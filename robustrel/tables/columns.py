"""The columns of one table, and the role that each has been given."""

from collections.abc import Collection, Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np

from robustrel.core.arrays import Bools
from robustrel.core.errors import InputError, suggestion
from robustrel.core.units import unit_named
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import listing
from robustrel.tables.profile import Profile, column_named, profiles
from robustrel.tables.roles import ROLES, Test
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes

_Settings = TypeVar("_Settings")
_MOST_OFFERED = 4


class Columns(Generic[_Settings]):
    """Each column is in at most one role, which goes by the name of its setting. `free` holds those in none.

    `named` has the columns that the user's `settings` put in roles. With `lenient`, those and the ones to `ignore`
    may be the columns of another table.
    """

    def __init__(
        self,
        table: SourceTable,
        settings: _Settings,
        named: Mapping[str, str],
        ignore: Sequence[str] = (),
        *,
        time_unit: str = "",
        lenient: bool = False,
    ) -> None:
        self.table, self.settings, self.time_unit, self.all = table, settings, time_unit, profiles(table)
        found = {role: self._called(name, role, lenient) for role, name in named.items()}
        self.taken = {role: column for role, column in found.items() if column}
        self.named = frozenset(self.taken)
        if len(set(self.taken.values())) < len(self.taken):
            raise InputError("one column is named for two purposes; name another")
        self.ignored = {name: column for name in ignore if (column := self._called(name, "ignore", lenient))}
        aside = {*self.taken.values(), *self.ignored.values()}
        self.free = [column for column in self.all if column not in aside]
        self.is_void: Bools = np.zeros(len(table), dtype=bool)
        """The rows that record nothing, such as cancelled orders, and stay only to show that an asset exists."""
        self.unconfirmed: dict[Profile, Sequence[Choice]] = {}
        """The columns that have their role from `fallback.py`, each with the settings that would settle it."""

    def __contains__(self, role: str) -> bool:
        return role in self.taken

    def __getitem__(self, role: str) -> Profile:
        return self.taken[role]

    @property
    def used(self) -> list[tuple[str, Profile]]:
        """The roles that are filled, from left to right."""
        return sorted(self.taken.items(), key=lambda item: item[1].index)

    def give(self, role: str, column: Profile) -> None:
        """Put a column in a role, out of any that it had. The one that had the role is free again."""
        self.release(role)
        self.taken = {other: each for other, each in self.taken.items() if each is not column} | {role: column}
        self.free = [each for each in self.free if each is not column]

    def release(self, role: str) -> None:
        """Leave a role empty."""
        if former := self.taken.pop(role, None):
            self.free = sorted([*self.free, former], key=lambda column: column.index)
            self.unconfirmed.pop(former, None)

    def recognised(self, role: str) -> Profile | None:
        """The column in a role, unless the user put it there."""
        return None if role in self.named else self.taken.get(role)

    def find(self, role: str, *tests: Test) -> Profile | None:
        """The column in a role, or else a free column that could fill it.

        The tests are tried in turn until a column passes one. Several that pass are asked about, and an empty column
        counts only if no other passes.
        """
        if role in self:
            return self[role]
        for test in tests:
            passing = [column for column in self.free if test(column)]
            passing = [column for column in passing if not column.is_empty] or passing[:1]
            if len(passing) > 1:
                names = " and ".join(f"'{column.heading}'" for column in passing[:_MOST_OFFERED])
                cause = f"the columns {names} could each be the {role.removesuffix('_column').replace('_', ' ')}"
                raise AmbiguityError(cause, *offers(role, passing))
            if passing:
                return passing[0]
        return None

    def claim(self, role: str, *tests: Test) -> bool:
        """Fill a role as `find` does, and say whether it is filled."""
        if role not in self and (column := self.find(role, *tests)):
            self.give(role, column)
        return role in self

    def claim_heading(self, name: str) -> bool:
        """Fill one of the `ROLES` from its whole headings. Of several meters, the one in the model's unit wins."""
        role, wanted = ROLES[name], (None, unit_named(self.time_unit))
        present = {column.key for column in self.free}
        keys = sorted(filter(present.__contains__, role.headings), key=lambda key: unit_named(key) not in wanted)
        return self.claim(role.setting, lambda column: column.key in keys[:1])

    def claim_named(self, name: str, fits: Test = bool) -> bool:
        """Fill one of the `ROLES` if just one other heading names it, among the columns whose cells are what `fits`."""
        role = ROLES[name]
        found = [] if role.setting in self else [each for each in self.free if role.is_named(each) and fits(each)]
        if len(found) == 1:
            self.give(role.setting, found[0])
        return role.setting in self

    def require(self, role: str, *tests: Test) -> None:
        """Ask for a role that is empty. The columns that pass the `tests` are offered, in the order of those."""
        if role not in self:
            filled = [column for column in (*self.free, *self.unconfirmed) if not column.is_empty]
            fitting = list(dict.fromkeys(column for test in tests for column in filled if test(column)))
            cause = f"there is no column '{role}' among {listing(self.table.headings)}"
            raise AmbiguityError(cause if fitting else f"{cause}; add one", *offers(role, fitting or filled))

    def account(self) -> list[Statement]:
        """Which column has which role, and which of those with something in them have none."""
        facts = [table_notes.columns_read(columns=tuple(column.in_role(role) for role, column in self.used))]
        unused = [column for column in self.all if column not in self.taken.values() and not column.is_empty]
        return facts + ([table_notes.columns_not_used(columns=tuple(c.heading for c in unused))] if unused else [])

    def _called(self, name: str, key: str, lenient: bool) -> Profile | None:
        """The column that the user's setting `key` calls `name`."""
        index = column_named(self.table, name)
        if index is None and not lenient:
            raise InputError(f"{key}: {no_such_column(name, self.table.headings)}")
        return None if index is None else self.all[index]


def offers(role: str, columns: Sequence[Profile]) -> list[Choice]:
    """The settings that would put each of the first few columns in this role."""
    return [Choice(role, column.name, cases.it_is(column.heading)) for column in columns[:_MOST_OFFERED]]


def no_such_column(name: str, headings: Collection[str]) -> str:
    """The error for a setting that names none of these columns."""
    return f"there is no column '{name}'" + (suggestion(name, headings) or f"; the columns are {listing(headings)}")
