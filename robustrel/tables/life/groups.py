"""Unused columns that part a table's lives into groups, such as a test's temperatures, and whether those differ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Ints
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice
from robustrel.tables.life.forms import LifeColumns
from robustrel.tables.patterns import contrast
from robustrel.tables.profile import Profile
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

_MOST_GROUPS, _MOST_COLUMNS = 12, 30
_TESTS_FOR_A_MEASURE = 0.1  # to count as a tenth of a test raises the level of `contrast` from 0.1% to 1%
_FEWEST_IN_A_GROUP = 3  # units, on average


class _Grouping(NamedTuple):
    """The labels of a column's groups, and the group of each of its judged rows or else -1."""

    column: Profile
    labels: list[str]
    groups: Ints
    are_cells: bool
    """False for the two halves of a measure."""


def warn_of_unlike_groups(table: SourceTable, unused: Sequence[Profile], lives: LifeColumns) -> bool:
    """Name the column by which these lives differ most clearly, and say whether there is one."""
    groupings = list(filter(None, map(_grouping, unused[:_MOST_COLUMNS])))
    found = []
    for grouping in groupings:
        of_rows = np.full(len(table), -1)
        of_rows[grouping.column.rows] = grouping.groups
        own = LifeColumns._make(each[of_rows[lives.row] >= 0] for each in lives)
        groups, failed = of_rows[own.row], np.isfinite(own.upper)
        if own.units.sum() < _FEWEST_IN_A_GROUP * len(grouping.labels):
            continue
        # Labels that go with the outcome alone describe that, and are no condition.
        if (
            not grouping.column.has_numbers
            and set(groups[failed].tolist()).isdisjoint(groups[~failed].tolist())
            and not failed.all()
        ):
            continue
        ends = np.where(failed, (own.lower + own.upper) / 2, own.lower)
        # A temperature or a load is expected to matter, so it needs less proof than a column that is merely there.
        tests = _TESTS_FOR_A_MEASURE if grouping.column.is_measure else len(groupings)
        if difference := contrast(np.minimum(own.entry, ends * (1 - 1e-12)), ends, failed, own.units, groups, tests):
            found.append((difference, grouping))
    if not found:
        return False
    difference, (column, labels, _, are_cells) = min(found, key=lambda each: each[0].p_value)
    shortest, longest = labels[difference.shortest], labels[difference.longest]
    table.warn(
        table_warnings.groups_have_unlike_lives(
            column=column.heading, shortest=shortest, longest=longest, p_value=difference.p_value
        ),
        *(Choice("keep", {column.name: [each]}, cases.only_rows_of(each)) for each in (shortest, longest) if are_cells),
        Choice("ignore", column.name, cases.POOL_THEM),
    )
    return True


def _grouping(column: Profile) -> _Grouping | None:
    """A column's few values as groups or, for a measure with many, its lower and upper half."""
    follows_from_the_life = column.words & (
        words.MODE_WORDS | words.FREE_TEXT | words.TIME_WORDS | words.OTHER_QUANTITIES
    )
    if column.is_empty or column.is_dates or column.is_years or follows_from_the_life or column.is_repair_time:
        return None
    labels, groups = np.unique(column.texts, return_inverse=True)
    if 1 < len(labels) <= _MOST_GROUPS and not (column.could_count or column.is_row_numbers):
        return _Grouping(column, labels.tolist(), np.where(labels[groups] == "", -1, groups), are_cells=True)
    if column.is_measure and len(labels) > 1 and column.given.size:
        middle = float(np.median(column.given))
        halves = np.where(np.isnan(column.values), -1, column.values > middle)
        return _Grouping(column, [f"up to {middle:g}", f"over {middle:g}"], halves, are_cells=False)
    return None
