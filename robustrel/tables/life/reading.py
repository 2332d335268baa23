"""The columns of lives in a file or a data frame, with an account of how they were read."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from robustrel.core.arrays import Bools, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.results.statement import Statement
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.asking import read_asking_once
from robustrel.tables.cells import folded, listing
from robustrel.tables.columns import Columns
from robustrel.tables.doubts import warn_of_doubts
from robustrel.tables.files.frame import Frame
from robustrel.tables.files.read import read_table
from robustrel.tables.life.account import Account, tally
from robustrel.tables.life.ages import AgeReader
from robustrel.tables.life.doubts import Doubts
from robustrel.tables.life.forms import Forms, LifeColumns
from robustrel.tables.life.groups import warn_of_unlike_groups
from robustrel.tables.life.layout import Layout, LifeRoles
from robustrel.tables.life.modes import Modes, means_no_mode, modes_of
from robustrel.tables.life.recognition import assign
from robustrel.tables.life.triangle import read_triangle
from robustrel.tables.profile import Profile, code_of, column_named
from robustrel.tables.selection import check_columns, filters_of, selected
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes, table_warnings
from robustrel.wording.table_notes import TypeUnits

_Taken = TypeVar("_Taken")


class Selection(NamedTuple):
    """Some of a table's lives, the table's name, and how they were read."""

    lives: LifeColumns
    name: str
    account: Account
    are_unlike: bool = False
    """Whether they were found not to be those of one law."""


@dataclass(frozen=True, eq=False)
class TableLives:
    """All lives of a table. `types` is empty without a type column; `kinds` is each life's place in it."""

    table: SourceTable
    layout: Layout
    lives: LifeColumns
    kinds: Ints
    unit: str
    remarks: Sequence[Statement]
    """How the columns were read."""
    types: tuple[str, ...] = ()
    type_heading: str = ""
    rows_by_type: Sequence[int] = ()
    as_status: Sequence[Choice] = ()
    """Settings that read the column of types as the status, if it could be one."""
    modes: Modes | None = None
    unused: Sequence[Profile] = ()
    has_trend: bool = False

    def warn_if_status(self) -> None:
        """For a caller that pools the types: they may tell failures from suspensions."""
        if self.as_status:
            choices = [*self.as_status, Choice("type_column", self.type_heading, cases.ARE_TYPES)]
            self.table.warn(table_warnings.types_may_be_status(column=self.type_heading), *choices)

    def of_types(self, wanted: Sequence[str], model_types: Sequence[str] = ()) -> Selection:
        """The lives of these types or failure modes. With none named, the table must hold a single type."""
        if self._are_modes(wanted, model_types):
            return self.of_modes(wanted, model_types)
        if not wanted and len(self.types) > 1:
            raise AmbiguityError(
                f"column '{self.type_heading}' holds several types: {listing(self.types)}",
                Choice("type", self.types[0], "to take one"),
                Choice("ignore", self.type_heading, "to pool them"),
                *self.as_status,
            )
        if not (wanted and self.types):
            self._doubt_labels(wanted)
            return self._checked(self.pooled)
        chosen = sorted({place for name in wanted for place in self._places(name)})
        others = [place for place in range(len(self.types)) if place not in chosen]
        self._warn_of_misspellings(chosen, others)
        return self._checked(self._of_places(chosen, others))

    def of_modes(self, wanted: Sequence[str], model_types: Sequence[str] = ()) -> Selection:
        """All lives, of which only those that ended in one of these modes are failures."""
        modes, lives = self.modes, self.lives
        assert modes
        if len(self.types) > 1:
            keep = (Choice("keep", {self.type_heading: [each]}, cases.only_rows_of(each)) for each in self.types[:4])
            cause = f"column '{self.type_heading}' holds several types, and a failure mode belongs to one of them"
            raise AmbiguityError(cause, *keep, Choice("ignore", self.type_heading, cases.POOL_THEM))
        for name in (name for name in wanted if not modes.of([name]).any()):
            self.table.warn(table_warnings.mode_is_in_no_row(column=modes.heading, mode=name, modes=modes.names))
        if unknown := round(lives.units[np.isfinite(lives.upper) & (modes.places < 0)].sum()):
            self.table.warn(table_warnings.failures_have_no_mode(column=modes.heading, count=unknown))
        own = lives._replace(upper=np.where(modes.of(wanted), lives.upper, np.inf))
        left_out = modes.without(model_types) if model_types else ()
        remark = table_notes.other_modes_are_suspensions(column=modes.heading, modes_without_a_type=left_out)
        found = tally(", ".join(wanted), len(self.table), own)
        account = Account(self.table.name, self.table.row_counts, (found,), [*self.remarks, remark])
        return self._checked(Selection(own, self.table.name, account))

    @property
    def pooled(self) -> Selection:
        """All lives."""
        name, found = self.table.name, tally("", len(self.table), self.lives)
        return Selection(self.lives, name, Account(name, self.table.row_counts, (found,), self.remarks))

    def subset(self, keep: Bools) -> Selection:
        """Some of the lives, with the account of the whole table."""
        return self.pooled._replace(lives=self._kept(keep))

    def _are_modes(self, wanted: Sequence[str], model_types: Sequence[str]) -> bool:
        """Whether these names are those of failure modes. In a model, one may never have been seen."""
        if not (self.modes and wanted) or set(map(folded, wanted)) & set(map(folded, self.types)):
            return False
        return self.modes.is_named or bool(self.modes.of([*wanted, *(() if self.types else model_types)]).any())

    def _checked(self, selection: Selection) -> Selection:
        are_unlike = warn_of_unlike_groups(self.table, self.unused, selection.lives)
        return selection._replace(are_unlike=are_unlike or self.has_trend)

    def _doubt_labels(self, wanted: Sequence[str]) -> None:
        """For a caller that takes all rows: an unused column may name the wanted type in some of them only."""
        for column, name in ((column, name) for column in self.unused for name in wanted if len(name) > 1):
            codes = set(map(code_of, set(column.texts)))
            if code_of(name) in codes and len(codes) > 1:
                failed = set(self.lives.row[np.isfinite(self.lives.upper)].tolist())
                of_survivors = {
                    text for row, text in zip(column.rows.tolist(), column.texts, strict=True) if row not in failed
                }
                choices = [
                    Choice("mode_column", column.name, cases.ARE_MODES),
                    Choice("type_column", column.name, cases.ARE_TYPES),
                ]
                choices = choices if all(map(means_no_mode, of_survivors)) else choices[::-1]
                doubt = table_warnings.labels_name_the_type(column=column.heading, type=name)
                self.table.warn(doubt, *choices, Choice("ignore", column.name, cases.PLAYS_NO_PART), is_likely=True)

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
        account = Account(self.table.name, self.table.row_counts, found, self.remarks, [taken])
        return Selection(self._kept(np.isin(self.kinds, chosen)), self.table.name, account)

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
                self.table.warn(table_warnings.type_may_be_misspelt(type=self.types[mine], label=self.types[other]))


def read_lives(
    source: Path | Frame, options: Mapping[str, object], time_unit: str | None, take: Callable[[TableLives], _Taken]
) -> _Taken:
    """What `take` makes of all the lives in a file or a data frame. Errors leave the file's name to the caller.

    Dates become `time_unit`, or days if that is None.
    """
    return read_asking_once(lambda given: take(_read(source, Layout.of(given), time_unit)), options)


def _columns(source: Path | Frame, layout: Layout) -> LifeRoles:
    """The wanted rows of the table, with the columns that the user has named in their roles."""
    whole = read_table(source, expect=words.HEADINGS | set(layout.columns.values()), **layout.file)
    if not len(whole):
        raise InputError(f"there are no rows under the header {listing(whole.headings)}")
    filters = filters_of(layout.options.get("keep"), layout.options.get("skip"))
    check_columns(filters, [whole])
    named: dict[str, str] = dict(layout.columns.items())
    if named.get("mode_column") == named.get("status"):
        named.pop("mode_column", None)
    if layout.as_of and not layout.as_of.isdecimal() and column_named(whole, layout.as_of) is not None:
        named["as_of"] = layout.as_of
    return Columns(selected(whole, filters), layout, named, layout.ignore)


def _read(source: Path | Frame, layout: Layout, time_unit: str | None) -> TableLives:
    """Recognise the layout and read every row."""
    roles = _columns(source, layout)
    table = roles.table
    if not layout.type and (triangle := read_triangle(roles, time_unit)):
        lives, unit, remarks = triangle
        warn_of_doubts(roles, lambda _: None)
        return TableLives(table, layout, lives, np.zeros_like(lives.row), unit, remarks)
    assign(roles)
    ages = AgeReader(roles, time_unit)
    forms = Forms(roles, ages)
    lives = forms.lives()
    failed = np.isfinite(lives.upper)
    modes = modes_of(roles, lives.row, failed)
    types, kinds = _types(roles, lives)
    if layout.type and not types and not (modes and (modes.is_named or modes.of(layout.type).any())):
        wanted = set(map(folded, layout.type))
        holders = [c for c in roles.free if wanted & set(map(folded, set(c.texts)))]
        cause = "there is no type column to pick rows by" + ("" if holders else "; leave out type")
        choices = [Choice("type_column", c.name, cases.it_is(c.heading)) for c in holders]
        raise AmbiguityError(cause, *choices, *(Choice("mode_column", c.name, cases.ARE_MODES) for c in holders))
    doubts = Doubts(roles, ages, lives, lacks_status=forms.lacks_status)
    doubts.warn()
    columns_read, *not_used = roles.account()
    return TableLives(
        table,
        layout,
        lives,
        kinds[lives.row],
        ages.unit,
        [columns_read, *forms.remarks, *ages.remarks, *not_used],
        types=types,
        type_heading=roles["type_column"].heading if types else "",
        rows_by_type=np.bincount(kinds, minlength=len(types)).tolist(),
        as_status=doubts.of_types(),
        modes=modes,
        unused=roles.free,
        has_trend=bool(forms.trend),
    )


def _doubt_types(roles: LifeRoles, lives: LifeColumns) -> None:
    """If no suspension is of a type that ever fails, the labels may say what failed, and not what the unit is."""
    column, failed = roles["type_column"], np.isfinite(lives.upper)
    labels, places = column.cells.labels
    of_failures, of_others = (
        {labels[place] for place in np.unique(places[lives.row[each]])} for each in (failed, ~failed)
    )
    if "type_column" in roles.named or not of_failures or not of_others or not of_failures.isdisjoint(of_others):
        return
    choices = Choice("mode_column", column.name, cases.ARE_MODES), Choice("type_column", column.name, cases.ARE_TYPES)
    if all(map(means_no_mode, of_others)):
        cause = (
            f"column '{column.heading}' names something only for the units that failed, so it may hold failure modes"
        )
        raise AmbiguityError(cause, *choices, Choice("ignore", column.name, cases.POOL_THEM))
    if len(of_others) == 1 and np.count_nonzero(~failed) > 2:
        doubt = table_warnings.suspensions_are_of_another_type(
            column=column.heading, type=min(of_failures), label=of_others.pop()
        )
        roles.table.warn(doubt, *choices)


def _types(roles: LifeRoles, lives: LifeColumns) -> tuple[tuple[str, ...], Ints]:
    """The types, each as it is first spelt, and each row's place among them."""
    if not roles.claim(
        "type_column",
        lambda c: c.key in words.TYPE and not c.is_empty,
        lambda c: c.key in words.MAYBE_TYPE and not c.is_empty,
    ):
        return (), np.zeros(len(roles.table), dtype=np.intp)
    _doubt_types(roles, lives)
    column = roles["type_column"]
    labels, places = column.cells.labels
    if "" in labels:
        choice = Choice("ignore", column.heading, "if all rows are of one type")
        roles.table.refuse(places == labels.index(""), column.index, "the type is empty; fill it in", choice)
    keys = [folded(label) if len(label) > 1 else label for label in labels]
    spelling = dict(reversed(list(zip(keys, labels, strict=True))))
    order = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    return tuple(spelling[key] for key in order), np.array([order[key] for key in keys])[places]
