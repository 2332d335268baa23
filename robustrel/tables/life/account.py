"""What became of the rows of a table of lives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.results.statement import Statement, texts, without_repeats
from robustrel.tables.life.forms import LifeColumns
from robustrel.tables.notes import note
from robustrel.wording.table_notes import Lives, Rows, about, rows_gave_lives


@dataclass(frozen=True)
class Account:
    """The rows of a table, the `lives` that were taken from them, and `remarks` on how its columns were read."""

    table: str
    rows: Rows
    lives: tuple[Lives, ...]
    remarks: Sequence[Statement]
    types_taken: Sequence[Statement] = ()
    """Which types one reading took and left out. A merged account has none, since another reading took those."""

    def __str__(self) -> str:
        """The remarks on one line, with which `LifeData.source` ends."""
        return "; ".join(texts([*self.remarks, *self.types_taken]))

    def log(self) -> None:
        """Tell the user, first of the rows and then of the columns."""
        others = self.rows.total - self.rows.skipped - sum(each.rows for each in self.lives)
        outcome = rows_gave_lives(rows=self.rows, lives=self.lives, rows_of_other_types=others)
        for fact in [outcome, *self.remarks, *self.types_taken]:
            note(about(self.table, fact))


def tally(type_name: str, rows: int, lives: LifeColumns) -> Lives:
    """Count the lives that so many rows gave, by how they ended."""
    exact, suspended = lives.lower == lives.upper, np.isinf(lives.upper)
    return Lives(type_name, rows, *(round(lives.units[each].sum()) for each in (exact, suspended, ~exact & ~suspended)))


def merged(accounts: Iterable[Account]) -> list[Account]:
    """One account for each table from which several types took different rows."""
    found: list[Account] = []
    for account in accounts:
        place = next((i for i, earlier in enumerate(found) if _take_different_rows(earlier, account)), None)
        if place is None:
            found.append(account)
        else:
            earlier = found[place]
            remarks = without_repeats([*earlier.remarks, *account.remarks])
            found[place] = Account(account.table, account.rows, earlier.lives + account.lives, remarks)
    return found


def _take_different_rows(first: Account, second: Account) -> bool:
    lives = first.lives + second.lives
    types = {each.type for each in lives}
    fits = sum(each.rows for each in lives) <= first.rows.total - first.rows.skipped
    return (first.table, first.rows) == (second.table, second.rows) and len(types) == len(lives) and fits
