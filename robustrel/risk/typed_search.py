"""Bounds for a network whose components take their laws from types."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box, coordinates_of, minimise_over
from robustrel.laws.priors import spread
from robustrel.numerics.objective import PlainObjective
from robustrel.risk.network import BayesNet, Extreme, chunks
from robustrel.risk.search import Patience
from robustrel.risk.typed import Counts
from robustrel.risk.variables import ExponentialChances

_ROWS_AT_ONCE = 32
_PRODUCT_LIMIT = 300


@dataclass(frozen=True)
class _Chances(PlainObjective):
    """An `Objective` whose features are the chances of some variables' classes."""

    tables: Sequence[Callable[[Ints, Floats], Floats]] = ()

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        return self.tables[block](rows, points)[..., None]


class TypedNet(BayesNet):
    """A network with `Counts`. Its bounds come from the package's search, over the priors and the ranges together."""

    def least(self, table: Floats, effort: float, patience: Patience = "full") -> tuple[Extreme, Floats]:
        """The least expectation of `table`, whose values must all have one sign. It is found, and not proven.

        Priors have no places, so the second value is empty.
        """
        rises, falls = self.directions(table)
        # Evidence on a whole subsystem shifts the blame between its units, so no location need lie at a given end.
        free, end = bool(self.coupled) or not (all(rises) or all(falls)), np.array(float(all(rises)))
        boxes = self._boxes(table, free)
        best = self._best_points(table, boxes, end)
        chances = [self._chances(i, boxes[i], end, 0, np.arange(self.rows), points) for i, points in enumerate(best)]
        least = self._expectations(table, chances)[:, 0]
        rates: dict[str, Floats] = {}
        for law, box, points in zip(self.laws, boxes, best, strict=True):
            values = spread(box.at(points[:, 0], end), self.rows).values
            if isinstance(law, Counts):
                rates |= {f"{law.pool.name}.{key}": value for key, value in values.items()}
            else:
                rates |= law.rates_at(values[""])
        return Extreme(least, least, rates), np.empty(0)

    def _boxes(self, table: Floats, free: bool) -> list[Box]:
        """What to search for each variable: a pool's set of priors, or else one axis for its place."""
        return [
            law.pool.law.posterior.search_box(law.now.item(), free)
            if isinstance(law, Counts)
            else Box(
                [Axis("", Interval(low, high), "factor", points=(9 if isinstance(law, ExponentialChances) else 2, 9))]
            )
            for law, low, high in zip(self.laws, *self.box(table), strict=True)
        ]

    def _best_points(self, table: Floats, boxes: Sequence[Box], end: Floats) -> list[Floats]:
        """For each variable, the coordinates (row, 1, axes) in its box at which the expectation is least."""
        grids = {i: box.grid for i, box in enumerate(boxes) if box.grid}
        best = [np.zeros((self.rows, 1, len(box.grid))) for box in boxes]
        if not grids:
            return best
        # These serve for the variables that are not searched, and give the others' numbers of classes.
        fixed = [self._chances(i, boxes[i], end, 0, np.arange(self.rows), points[:1]) for i, points in enumerate(best)]
        cuts, sign = np.cumsum([len(fixed[i]) for i in grids]), -1 if table.min() < 0 else 1

        def score(first: int, rows: Ints, features: Floats) -> Floats:
            """Rises with the expectation. The `features` are the searched variables' chances, side by side."""
            searched = dict(zip(grids, np.split(features.transpose(2, 0, 1), cuts), strict=False))
            chances = [searched[i] if i in searched else fixed[i][:, first + rows] for i in range(len(boxes))]
            return np.asarray(sign * np.log(np.abs(self._expectations(table, chances)) + 1e-300))

        for rows in chunks(self.rows, _ROWS_AT_ONCE):
            tables = [partial(self._chances, i, boxes[i], end, rows[0]) for i in grids]
            objective = _Chances(partial(score, rows[0]), [*grids.values()], _PRODUCT_LIMIT, tables)
            _, found = minimise_over([boxes[i] for i in grids], objective, len(rows))
            for points, own in zip(best, coordinates_of(boxes, found), strict=True):
                points[rows, 0] = own
        return best

    def _chances(self, variable: int, box: Box, end: Floats, first: int, rows: Ints, points: Floats) -> Floats:
        """A variable's chances (classes, rows, points) at `points` of its box. The `rows` count from `first`."""
        law, priors, at = self.laws[variable], box.at(points, end), first + rows[:, None]
        found = law.given(priors, at) if isinstance(law, Counts) else law.chances(at, priors.values[""])
        return np.broadcast_to(found, (len(found), len(rows), points.shape[1]))

    def _expectations(self, table: Floats, chances: Sequence[Floats]) -> Floats:
        """The expectation (rows, points) of `table`, from each variable's chances (classes, rows, points or 1)."""
        shape = np.broadcast_shapes(*(own.shape[1:] for own in chances))
        row, point = np.indices(shape).reshape(2, -1)
        parts = self._distribution(len(row), lambda i, at: chances[i][:, row[at], point[at] % chances[i].shape[2]])
        return np.concatenate([table[self.states] @ part for part in parts]).reshape(shape)
