"""The part that each column of a life table plays."""

from collections.abc import Callable

from robustrel.core.errors import InputError, suggestion
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import listing
from robustrel.tables.life.layout import Layout, Role
from robustrel.tables.life.profile import Profile, column_named, profiles
from robustrel.tables.source import SourceTable

Test = Callable[[Profile], object]
"""A column passes if the result is truthy."""

_MOST_LISTED = 4


class Roles:
    """The columns of a table, each in at most one role. `free` holds those that have none yet."""

    def __init__(self, table: SourceTable, layout: Layout) -> None:
        self.table = table
        self.layout = layout
        self._all = profiles(table)
        self._taken: dict[Role, Profile] = {role: self._named(name, role) for role, name in layout.columns.items()}
        if len(set(self._taken.values())) < len(self._taken):
            raise InputError("one column is named for two purposes")
        aside = {*self._taken.values(), *(self._named(name, "ignore") for name in layout.ignore)}
        self.free = [column for column in self._all if column not in aside]

    def __contains__(self, role: str) -> bool:
        return role in self._taken

    def __getitem__(self, role: Role) -> Profile:
        return self._taken[role]

    @property
    def used(self) -> list[tuple[Role, Profile]]:
        """The roles that are filled, from left to right."""
        return sorted(self._taken.items(), key=lambda item: item[1].index)

    @property
    def unused(self) -> list[Profile]:
        """The columns with something in them that play no part."""
        return [column for column in self._all if column not in self._taken.values() and not column.is_empty]

    def give(self, role: Role, column: Profile) -> None:
        """Put a free column in a role."""
        self._taken[role] = column
        self.free.remove(column)

    def move(self, role: Role, column: Profile) -> None:
        """Put a column in a role, out of the one that it had."""
        self._taken = {other: each for other, each in self._taken.items() if each is not column} | {role: column}
        self.free = [each for each in self.free if each is not column]

    def guessed(self, role: Role) -> Profile | None:
        """The column in a role, unless the user put it there."""
        return None if role in self.layout.columns else self._taken.get(role)

    def find(self, role: Role, *tests: Test) -> Profile | None:
        """The column in a role, or else a free column that could fill it.

        The tests are tried in turn until a column passes one. Several that pass are refused, and an empty column
        counts only if no other passes.
        """
        if role in self:
            return self[role]
        for test in tests:
            passing = [column for column in self.free if test(column)]
            passing = [column for column in passing if not column.is_empty] or passing[:1]
            if len(passing) > 1:
                names = " and ".join(f"'{column.heading}'" for column in passing[:_MOST_LISTED])
                choices = (Choice(role, column.name) for column in passing[:_MOST_LISTED])
                raise AmbiguityError(f"the columns {names} could each be the {role.replace('_', ' ')}", *choices)
            if passing:
                return passing[0]
        return None

    def claim(self, role: Role, *tests: Test) -> bool:
        """Fill a role as `find` does, and say whether it is filled."""
        if role not in self and (column := self.find(role, *tests)):
            self.give(role, column)
        return role in self

    def _named(self, name: str, key: str) -> Profile:
        """The column that the user's setting `key` calls `name`."""
        index = column_named(self.table, name)
        if index is None:
            others = suggestion(name, self.table.headings) or f"; the columns are {listing(self.table.headings)}"
            raise InputError(f"{key}: there is no column '{name}'{others}")
        return self._all[index]
