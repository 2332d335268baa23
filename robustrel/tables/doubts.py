"""The one routine that warns of a table's columns: those taken on a guess, and unused ones that could matter."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from robustrel.core.arrays import Bools
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice
from robustrel.tables.columns import Columns
from robustrel.tables.profile import Profile, says
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

_MOST_WARNINGS = 12
_CELLS_SHOWN = 4


class Suspicion(NamedTuple):
    """What an unused column could be, and the settings that would use it so."""

    role: table_warnings.Suspected
    choices: Sequence[Choice] = ()
    is_likely: bool = False
    """Whether its heading or its words make the first of them likelier than that it plays no part."""


def warn_of_doubts(columns: Columns[Any], suspect: Callable[[Profile], Suspicion | None]) -> None:
    """`suspect` says what an unused column could be in this kind of table. It never changes the reading."""
    table = columns.table
    for role, column in (each for each in columns.used if each[1] in columns.unconfirmed):
        table.warn(
            table_warnings.column_taken_on_a_guess(column=column.heading, cells=_first_cells(column), role=role),
            *(own := columns.unconfirmed[column]),
            *(Choice(role, other.name, cases.it_is(other.heading)) for other in _rivals(columns, column)),
            *([] if any(each.key == "ignore" for each in own) else [_ignoring(column)]),
            is_likely=True,
        )
    doubted = 0
    for column in (each for each in columns.free if not each.is_empty):
        ignore = _ignoring(column)
        if "=formula" in column.texts:
            table.warn(table_warnings.unused_column_has_formulas(column=column.heading), ignore)
        elif found := _cancelled_rows(column, columns.is_void) or suspect(column):
            cells = _first_cells(column)
            doubt = table_warnings.unused_column_could_be(column=column.heading, cells=cells, role=found.role)
            # The first choice must be safe to follow, and leaving the reading as it is changes nothing.
            choices = [*found.choices, ignore] if found.is_likely else [ignore, *found.choices]
            table.warn(doubt, *choices, is_likely=found.is_likely)
        else:
            continue
        if (doubted := doubted + 1) == _MOST_WARNINGS:
            break


def _ignoring(column: Profile) -> Choice:
    return Choice("ignore", column.name, cases.PLAYS_NO_PART)


def _first_cells(column: Profile) -> tuple[str, ...]:
    return tuple(dict.fromkeys(column.cells.sample))[:_CELLS_SHOWN]


def _rivals(columns: Columns[Any], chosen: Profile) -> Iterable[Profile]:
    """A few free columns that hold numbers or dates as this one does."""
    alike = (
        each for each in columns.free if (each.has_numbers, each.is_dates) == (chosen.has_numbers, chosen.is_dates)
    )
    return [each for each in alike if (each.has_numbers or each.is_dates) and not _is_other(each)][:2]


def _is_other(column: Profile) -> bool:
    return column.names_something_else or column.is_serials or column.noun in words.HARMLESS_WORDS


def _cancelled_rows(column: Profile, is_void: Bools) -> Suspicion | None:
    """Whether a column of codes says of some rows that count that they record nothing."""
    if column.is_free_text:
        return None
    every, places = column.cells.labels
    labels = [
        label for place, label in enumerate(every) if says(label, words.CANCELLED) and (places[~is_void] == place).any()
    ]
    if not labels:
        return None
    return Suspicion(
        "cancelled", [Choice("skip", {column.name: labels}, cases.codes_mean(nothing=labels))], is_likely=True
    )
