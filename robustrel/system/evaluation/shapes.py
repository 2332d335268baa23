"""What the data say about a shape that has a discrete prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robustrel.core.interval import Interval
from robustrel.results.result import Result
from robustrel.results.table import Table
from robustrel.system.model.pools import Pool
from robustrel.system.model.state import State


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
        return {"shape_weights": [row._asdict() | {"posterior": list(row.posterior)} for row in self.rows]}

    def _table(self) -> Table:
        return Table("Weights of the possible shapes", ShapeWeight._fields, self.rows)


def shape_weights(pools: Sequence[Pool], state: State) -> ShapeWeights:
    """Update each discrete prior on a shape with the life data and the history."""
    return ShapeWeights(tuple(ShapeWeight(p.name, *row) for p in pools for row in p.law(state).shape_weights()))
