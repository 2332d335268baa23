"""What the data say about a shape that has a discrete prior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from robustrel.core.interval import Interval
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.system.model.pools import Pool
from robustrel.system.model.state import State
from robustrel.wording.reliability import shape_weights_explained


class ShapeWeight(NamedTuple):
    """One possible shape of one type: its prior weight, and its posterior weight over the prior set."""

    type: str
    shape: float
    prior: float
    posterior: Interval


@dataclass(frozen=True, repr=False)
class ShapeWeights(Result):
    """The weights of every type whose shape is a `ShapePrior`.

    Attributes
    ----------
    rows : tuple
        For each `type` and `shape`, its `prior` weight and the range of its `posterior` weight.
    """

    rows: tuple[ShapeWeight, ...]

    def to_dict(self) -> dict[str, object]:
        """The rows as plain dictionaries, under `shape_weights`.

        Returns
        -------
        dict
            `shape_weights`: the fields of each row.
        """
        rows = [row._asdict() | {"posterior": list(row.posterior)} for row in self.rows]
        return self._with_facts({"shape_weights": rows})

    def _facts(self) -> Sequence[Statement]:
        return [shape_weights_explained()] if self.rows else []

    def _tables_for_people(self) -> Sequence[Table]:
        return [replace(self._table(), columns=["type", "shape", "expert's weight", "weight given the lives"])]

    def _table(self) -> Table:
        return Table("Weights of the possible shapes", ShapeWeight._fields, self.rows)


def shape_weights(pools: Sequence[Pool], state: State) -> ShapeWeights:
    """Update each discrete prior on a shape with the life data and the history."""
    return ShapeWeights(
        tuple(ShapeWeight(p.name, *row) for p in pools for row in p.law(state).description.shape_weights())
    )
