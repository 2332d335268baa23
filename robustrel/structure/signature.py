"""The survival signature as a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.wording import structures as words

_MOST_SHOWN = 1000  # cells, in a notebook
_MAIN_ROWS, _MAIN_ROWS_IF_WIDE = 16, 5
_WIDE = 80  # characters in the types' names, from which a terminal wraps each row


@dataclass(frozen=True, eq=False, repr=False)
class Signature(Result):
    """The survival signature: the chance that a system works, given how many units of each type work.

    Attributes
    ----------
    types : tuple of str
        The type on each axis.
    works : ndarray
        `works[l_1, ..., l_K]` is the probability that the system works when l_k units of type k work.
    fails : ndarray
        Its complement, counted directly, so that a tiny entry keeps its relative accuracy.

    References
    ----------
    Walter and Coolen (2017), section 4.2, where it is Φ.
    """

    types: tuple[str, ...]
    works: Floats
    fails: Floats

    def __repr__(self) -> str:
        units = {name: size - 1 for name, size in zip(self.types, self.works.shape, strict=True)}
        return f"Signature(units={units})"

    def __str__(self) -> str:
        return super().__repr__() if self.works.size <= _MOST_SHOWN else repr(self)

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if self.works.size <= _MOST_SHOWN else None

    def to_dict(self) -> dict[str, object]:
        """The signature as plain values, ready for JSON.

        Returns
        -------
        dict
            The names under `types`, and `works` as nested lists under `signature`. `facts` has the statements.
        """
        return self._with_facts({"types": list(self.types), "signature": self.works.tolist()})

    def _facts(self) -> Iterator[Statement]:
        can_work, can_fail = self.works > 0, self.fails > 0
        if not (can_work.any() and can_fail.any()):
            yield words.signature_is_constant(works=bool(can_work.any()))
            return
        working = np.asarray(sum(np.indices(self.works.shape, sparse=True)))
        units = int(working.max())
        yield words.signature_extremes(
            units=units, fewest_failed=units - int(working[can_fail].max()), fewest_working=int(working[can_work].min())
        )
        yield words.signature_is_a_share_of_choices()

    def _tables_for_people(self) -> Sequence[Table]:
        """Most combinations usually fail the system for certain, so only the others are listed."""
        table = self._table()
        rows = [row for row, works in zip(table.rows, self.works.flat, strict=True) if works]
        left_out = len(table.rows) - len(rows)
        notes = [words.signature_leaves_out_failed_rows(combinations=left_out).text] if rows and left_out else []
        main_rows = _MAIN_ROWS_IF_WIDE if len("  ".join(self.types)) > _WIDE else _MAIN_ROWS
        return [replace(table, rows=rows, notes=notes, main_rows=main_rows)]

    def _table(self) -> Table:
        rows = [(*each, self.works.item(each), self.fails.item(each)) for each in np.ndindex(self.works.shape)]
        return Table("Survival signature, by working units of each type", [*self.types, "works", "fails"], rows)
