"""A column of failure modes. Each mode is a type, for which every row that did not fail in it is a suspension."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Bools, Ints
from robustrel.tables import vocabulary as words
from robustrel.tables.cells import MISSING, folded
from robustrel.tables.life.layout import LifeRoles
from robustrel.tables.profile import Profile, code_of, is_spared
from robustrel.tables.roles import ROLES
from robustrel.tables.vocabulary import Fate

_MOST_MODES = 200


@dataclass(frozen=True, eq=False)
class Modes:
    """The modes in which units failed, each as it is first spelt, and each life's place among them or else -1."""

    heading: str
    names: tuple[str, ...]
    places: Ints
    is_named: bool
    """Whether the user said that the column holds modes."""

    def of(self, wanted: Collection[str]) -> Bools:
        """Which lives ended in one of these modes."""
        keys = set(map(code_of, wanted))
        return np.isin(self.places, [place for place, name in enumerate(self.names) if code_of(name) in keys])

    def without(self, names: Sequence[str]) -> tuple[str, ...]:
        """The modes that are none of these."""
        keys = set(map(code_of, names))
        return tuple(name for name in self.names if code_of(name) not in keys)


def means_no_mode(label: str) -> bool:
    """Whether a cell says that the unit has not failed, or says nothing."""
    is_nothing = folded(label) in MISSING | {""} or words.FATES.get(code_of(label)) == Fate.SUSPENDED
    return is_nothing or is_spared(label, surely=True)


def fates_by_mode(column: Profile) -> Ints:
    """Each row's `Fate`, in a table that has modes and no status."""
    labels, places = column.cells.labels
    return np.array([Fate.SUSPENDED if means_no_mode(label) else Fate.FAILED for label in labels], dtype=np.intp)[
        places
    ]


def modes_of(roles: LifeRoles, rows: Ints, failed: Bools) -> Modes | None:
    """The modes of the lives from these rows, if a column is named as theirs. The status can be that column."""
    settings, status = roles.settings, roles.taken.get("status")
    is_named = "mode_column" in settings.columns
    headed = [column for column in (*roles.free, status) if column and ROLES["failure mode"].is_named(column)]
    column = roles.taken.get("mode_column", status) if is_named else headed[0] if len(headed) == 1 else None
    if column is None or (not is_named and len(set(column.cells.sample)) > _MOST_MODES):
        return None
    labels, places = column.cells.labels
    spelling: dict[str, str] = {}
    for label in (labels[place] for place in dict.fromkeys(places[rows[failed]].tolist())):
        if folded(label) not in MISSING | {""}:
            spelling.setdefault(code_of(label), label)
    order = {code: place for place, code in enumerate(spelling)}
    of_labels = np.array([order.get(code_of(label), -1) for label in labels])
    return Modes(column.heading, tuple(spelling.values()), np.where(failed, of_labels[places[rows]], -1), is_named)
