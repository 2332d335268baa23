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
from robustrel.risk.variables import Curved


@dataclass(frozen=True)
class _Chances(PlainObjective):
    """An `Objective` whose features are the chances of some variables' classes."""

    tables: Sequence[Callable[[Ints, Floats], Floats]] = ()

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        return self.tables[block](rows, points)[..., None]


class TypedNet(BayesNet):
    """A network with `Counts`. Its bounds come from the package's search, over the priors and the ranges together."""

    def least(self, table: Floats, effort: float, patience: Patience = "full") -> tuple[Extreme, Floats]:
        """See `BayesNet`. The table must not change its sign."""
        rises, falls = self.directions(table)
        # Evidence on a whole subsystem shifts the blame between its units, so no location need lie at a given end.
        free, end = bool(self.coupled) or not (all(rises) or all(falls)), np.array(float(all(rises)))
        boxes = [
            law.pool.law.search_box(law.now.item(), free)
            if isinstance(law, Counts)
            else Box([Axis("", Interval(low, high), "factor", points=(9 if isinstance(law, Curved) else 2, 9))])
            for law, low, high in zip(self.laws, *self.box(table), strict=True)
        ]
        grids, sign = {i: box.grid for i, box in enumerate(boxes) if box.grid}, -1 if table.min() < 0 else 1

        def chances(i: int, first: int, rows: Ints, points: Floats) -> Floats:
            law, priors, at = self.laws[i], boxes[i].at(points, end), first + rows[:, None]
            found = law.given(priors, at) if isinstance(law, Counts) else law.chances(at, priors.values[""])
            return np.broadcast_to(found, (len(found), len(rows), points.shape[1]))

        def value(tables: Sequence[Floats]) -> Floats:
            """From each variable's chances (classes, rows, points or 1)."""
            row, point = np.indices(shape := np.broadcast_shapes(*(own.shape[1:] for own in tables))).reshape(2, -1)
            parts = self._distribution(len(row), lambda i, at: tables[i][:, row[at], point[at] % tables[i].shape[2]])
            return np.concatenate([table[self.states] @ part for part in parts]).reshape(shape)

        def score(first: int, rows: Ints, features: Floats) -> Floats:
            own = dict(zip(grids, np.split(features.transpose(2, 0, 1), cuts), strict=False))
            tables = [own[i] if i in own else fixed[i][:, first + rows] for i in range(len(boxes))]
            return np.asarray(sign * np.log(np.abs(value(tables)) + 1e-300))

        every, best = np.arange(self.rows), [np.zeros((self.rows, 1, len(box.grid))) for box in boxes]
        fixed = [chances(i, 0, every, points[:1]) for i, points in enumerate(best)]
        cuts = np.cumsum([len(fixed[i]) for i in grids])
        for rows in chunks(self.rows, 32) if grids else ():
            tables = [partial(chances, i, rows[0]) for i in grids]
            objective = _Chances(partial(score, rows[0]), [*grids.values()], 300, tables)
            _, found = minimise_over([boxes[i] for i in grids], objective, len(rows))
            for points, own in zip(best, coordinates_of(boxes, found), strict=True):
                points[rows, 0] = own
        least, rates = value([chances(i, 0, every, points) for i, points in enumerate(best)])[:, 0], dict[str, Floats]()
        for law, box, points in zip(self.laws, boxes, best, strict=True):
            at = spread(box.at(points[:, 0], end), self.rows).values
            rates |= (
                {f"{law.pool.name}.{k}": v for k, v in at.items()} if isinstance(law, Counts) else law.rates_at(at[""])
            )
        return Extreme(least, least, rates), np.empty(0)
