"""The columns of lives in a file or a data frame, with an account of how they were read."""

import difflib
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Ints
from robustrel.core.errors import InputError, RobustrelWarning, suggestion
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import AmbiguityError, Choice, with_remedies
from robustrel.tables.cells import folded, listing
from robustrel.tables.files.frame import Frame
from robustrel.tables.files.read import read_table
from robustrel.tables.life import vocabulary as words
from robustrel.tables.life.account import Account, tally
from robustrel.tables.life.ages import AgeReader
from robustrel.tables.life.doubts import Doubts
from robustrel.tables.life.forms import Forms, LifeColumns
from robustrel.tables.life.layout import Layout
from robustrel.tables.life.recognition import assign
from robustrel.tables.life.roles import Roles
from robustrel.tables.life.triangle import read_triangle
from robustrel.tables.notes import warn
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes, table_warnings
from robustrel.wording.table_notes import Rows, TypeUnits, about

_MOST_CELLS_TO_RETRY = 20_000


class Selection(NamedTuple):
    """Some of a table's lives, the table's name, and how they were read."""

    lives: LifeColumns
    name: str
    account: Account


@dataclass(frozen=True, eq=False)
class TableLives:
    """All lives of a table. `types` is empty without a type column; `kinds` is each life's place in it."""

    name: str
    lives: LifeColumns
    kinds: Ints
    unit: str
    rows: Rows
    remarks: Sequence[Statement]
    """How the columns were read."""
    types: tuple[str, ...] = ()
    type_heading: str = ""
    rows_by_type: Sequence[int] = ()
    as_status: Sequence[Choice] = ()
    """Settings that read the column of types as the status, if it could be one."""

    def warn_if_status(self) -> None:
        """For a caller that pools the types: they may tell failures from suspensions."""
        if self.as_status:
            doubt = about(self.name, table_warnings.types_may_be_status(column=self.type_heading))
            choices = [*self.as_status, Choice("type_column", self.type_heading, cases.ARE_TYPES)]
            warnings.warn(with_remedies(doubt.text, choices), RobustrelWarning, stacklevel=2)

    def of_types(self, wanted: Sequence[str]) -> Selection:
        """The lives of these types. With none named, the table must hold a single type."""
        if not wanted and len(self.types) > 1:
            raise AmbiguityError(
                f"column '{self.type_heading}' holds several types: {listing(self.types)}",
                Choice("type", self.types[0], "to take one"),
                Choice("ignore", self.type_heading, "to pool them"),
                *self.as_status,
            )
        if not (wanted and self.types):
            return self.pooled
        chosen = sorted({place for name in wanted for place in self._places(name)})
        others = [place for place in range(len(self.types)) if place not in chosen]
        self._warn_of_misspellings(chosen, others)
        return self._of_places(chosen, others)

    @property
    def pooled(self) -> Selection:
        """All lives."""
        found = tally("", self.rows.total - self.rows.skipped, self.lives)
        return Selection(self.lives, self.name, Account(self.name, self.rows, (found,), self.remarks))

    def subset(self, keep: Bools) -> Selection:
        """Some of the lives, with the account of the whole table."""
        return self.pooled._replace(lives=self._kept(keep))

    def _kept(self, keep: Bools) -> LifeColumns:
        return LifeColumns._make(column[keep] for column in self.lives)

    def _of_places(self, chosen: list[int], others: list[int]) -> Selection:
        """The lives of the types at the `chosen` places in `types`."""
        units = np.bincount(self.kinds, self.lives.units, len(self.types))
        taken = table_notes.lives_of_types_taken(
            types=tuple(self.types[place] for place in chosen),
            others=tuple(TypeUnits(self.types[place], round(units[place])) for place in others),
        )
        found = tuple(
            tally(self.types[place], self.rows_by_type[place], self._kept(self.kinds == place)) for place in chosen
        )
        account = Account(self.name, self.rows, found, self.remarks, [taken])
        return Selection(self._kept(np.isin(self.kinds, chosen)), self.name, account)

    def _places(self, name: str) -> list[int]:
        found = [place for place, label in enumerate(self.types) if folded(label) == folded(name)]
        if not found:
            raise AmbiguityError(
                f"no row has the type '{name}' in column '{self.type_heading}', which holds {listing(self.types)}"
                + suggestion(name, self.types),
                Choice("type", self.types[0], "to take the rows with another label"),
                Choice("ignore", self.type_heading, "to take all rows"),
            )
        # Types that differ in case alone are kept apart if they are single letters, such as c and C.
        return [place for place in found if self.types[place] == name or len(name) > 1] or found

    def _warn_of_misspellings(self, chosen: list[int], others: list[int]) -> None:
        def letters(place: int) -> str:
            return re.sub(r"[\W_]", "", folded(self.types[place]))

        for mine, other in ((mine, other) for mine in chosen for other in others[:1000]):
            first, second = letters(mine), letters(other)
            # Pump 1 and pump 2, or pump A and pump B, are meant to differ.
            sibling = re.sub(r"\d+", "", first) == re.sub(r"\d+", "", second) or first[:-1] == second[:-1]
            close = len(first) > 3 and difflib.SequenceMatcher(None, first, second).ratio() >= 0.75
            if (first == second and len(first) > 1) or (close and not sibling and abs(len(first) - len(second)) < 2):
                warn(
                    about(
                        self.name, table_warnings.type_may_be_misspelt(type=self.types[mine], label=self.types[other])
                    )
                )


def read_file(source: Path | Frame, layout: Layout, time_unit: str | None) -> TableLives:
    """All lives in a file or a data frame. Errors leave the file's name to the caller."""
    table = read_table(source, expect=words.HEADINGS | set(layout.columns.values()), **layout.file)
    try:
        return _read(table, layout, time_unit)
    except AmbiguityError as error:
        # If none works, something else is wrong too, and will be said next.
        choices = _workable(table, layout, time_unit, error.choices, error.cause) or error.choices
        raise AmbiguityError(error.cause, *choices) from None


def _workable(
    table: SourceTable, layout: Layout, time_unit: str | None, choices: Sequence[Choice], cause: str = ""
) -> list[Choice]:
    """The choices with which a short table is read, or gets to another question."""

    def works(choice: Choice) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                _read(replace(table, quiet=True), Layout.of(choice.added_to(layout.options)), time_unit)
        except InputError as error:
            return isinstance(error, AmbiguityError) and error.cause != cause
        return True

    return list(
        choices if table.quiet or len(table) * len(table.columns) > _MOST_CELLS_TO_RETRY else filter(works, choices)
    )


def _read(table: SourceTable, layout: Layout, time_unit: str | None) -> TableLives:
    """Recognise the layout and read every row. Dates become `time_unit`, or days if that is None."""
    if not len(table):
        raise InputError(f"there are no rows under the header {listing(table.headings)}")
    roles = Roles(table, layout)
    if not layout.type and (triangle := read_triangle(roles, time_unit)):
        lives, unit, remarks = triangle
        return TableLives(table.name, lives, np.zeros_like(lives.row), unit, table.row_counts, remarks)
    assign(roles)
    ages = AgeReader(roles, time_unit)
    forms = Forms(roles, ages)
    lives = forms.lives()
    types, kinds = _types(roles)
    if layout.type and not types:
        wanted = set(map(folded, layout.type))
        holders = [c for c in roles.free if wanted & set(map(folded, set(c.texts)))]
        cause = "there is no type column to pick rows by" + ("" if holders else "; leave out type")
        raise AmbiguityError(cause, *(Choice("type_column", c.name, f"if it is '{c.heading}'") for c in holders))
    doubts = Doubts(roles, ages, lives, lacks_status=forms.lacks_status)
    if not table.quiet:
        doubts.warn(lambda choices: _workable(table, layout, time_unit, choices))
    remarks = [table_notes.columns_read(columns=tuple(column.in_role(role) for role, column in roles.used))]
    remarks += [*forms.remarks, *ages.remarks]
    if unused := tuple(column.heading for column in roles.unused):
        remarks.append(table_notes.columns_not_used(columns=unused))
    return TableLives(
        table.name,
        lives,
        kinds[lives.row],
        ages.unit,
        table.row_counts,
        remarks,
        types=types,
        type_heading=roles["type_column"].heading if types else "",
        rows_by_type=np.bincount(kinds, minlength=len(types)).tolist(),
        as_status=doubts.of_types(),
    )


def _types(roles: Roles) -> tuple[tuple[str, ...], Ints]:
    """The types, each as it is first spelt, and each row's place among them."""
    if not roles.claim(
        "type_column",
        lambda c: c.key in words.TYPE and not c.is_empty,
        lambda c: c.key in words.MAYBE_TYPE and not c.is_empty,
    ):
        return (), np.zeros(len(roles.table), dtype=np.intp)
    column = roles["type_column"]
    labels, places = column.cells.labels
    if "" in labels:
        choice = Choice("ignore", column.heading, "if all rows are of one type")
        roles.table.refuse(places == labels.index(""), column.index, "the type is empty; fill it in", choice)
    keys = [folded(label) if len(label) > 1 else label for label in labels]
    spelling = dict(reversed(list(zip(keys, labels, strict=True))))
    order = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    return tuple(spelling[key] for key in order), np.array([order[key] for key in keys])[places]
