"""A question about a system's reliability curve, in the form that the box search needs.

A `Query` states the question as a score of the curve, to be minimised over the priors. `CurveObjective` puts it to
`numerics/search.py`, with one block of coordinates for each pool whose prior set is searched. In array shapes, rows are
the query's separate problems, G the candidate priors and T the delays.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import Box
from robustrel.laws.priors import Priors, as_column, pick, spread
from robustrel.structure import TableEvaluator
from robustrel.system.evaluation.route import Editor, Route, flattened

Score: TypeAlias = Callable[[Ints, Floats, Floats], Floats]
"""From rows, reliabilities and failure probabilities (rows or 1, G, T) to the values (rows, G) to minimise."""

Branch: TypeAlias = Callable[[int, Floats], Score | None]
"""From a row and a curve (2, 1, T) to a score of two rows: the smooth piece of that row's score on which the curve
lies, and a margin that is positive as far as that piece reaches. None if the score is flat there."""

_VALUES_AT_ONCE = 2**20
_MOST_COMBINATIONS = 20_000  # of candidates, in the exhaustive part of the search


@dataclass(frozen=True)
class Query:
    """Rows that each ask for the prior under which a score of the curve at `delays` is least."""

    score: Score
    delays: Floats
    """(rows or 1, T)."""
    ends: Floats
    """Per row, the end of the location ranges at which the answer lies: 0 for short lives, 1 for long."""
    free: bool = False
    """Search the locations too, for a score that is not monotone in them."""
    nows: Floats | None = None
    """Per row, another present, with the same units alive."""
    pinned: Mapping[int, Priors] = field(default_factory=dict)
    """Pools whose priors are already settled, per row."""
    edit: Callable[[Ints], Editor] | None = None
    """From rows to the change that they make to the pools' laws."""
    tolerance: float = 1e-11
    effort: int = 200_000
    """How many curve values per row the exhaustive part of the search may compute."""
    branch: Branch | None = None
    """For a score that jumps, so that the search can follow the edge."""

    def clock(self, rows: Ints, now: float) -> tuple[Floats, Floats]:
        """The present and the delays of `rows`, shaped to broadcast to (rows, G, T)."""
        present = np.array(now) if self.nows is None else self.nows[rows, None, None]
        return present, (self.delays if len(self.delays) == 1 else self.delays[rows])[:, None]

    def editor(self, rows: Ints) -> Editor | None:
        """The change that `rows` make to the laws, if any."""
        return self.edit(rows) if self.edit else None


class CurveObjective:
    """An `Objective` whose features are the pools' laws, (outcomes, rows, points, times).

    The curve is linear in each law, so one pass through the structure prices every candidate of every pool.
    """

    def __init__(
        self,
        route: Route,
        query: Query,
        rows: Ints,
        now: float,
        boxes: Sequence[Box],
        searched: Sequence[int],
        priors: Sequence[Priors],
    ) -> None:
        self._route, self._query, self._rows, self._now = route, query, rows, now
        self._boxes, self._searched = boxes, searched
        self._times = query.delays.shape[1]
        self.grids = [boxes[k].grid for k in searched]
        on_table = isinstance(route.evaluator, TableEvaluator)
        self.product_limit = min(_MOST_COMBINATIONS, query.effort // self._times) if on_table else 0
        # Rows that differ only in their score share their curves on the grid.
        self._rows_share_curves = (
            len(query.delays) == 1
            and query.nows is None
            and not (query.pinned or query.edit)
            and (query.free or not np.ptp(query.ends[rows]))
        )
        self._fixed: dict[int, Floats] = {}
        for k, settled in enumerate(priors):
            if k not in searched:
                law = self._law(k, rows, pick(as_column(spread(settled, len(rows))), (slice(None), None)))
                self._fixed[k] = np.broadcast_to(law, (len(law), len(rows), 1, self._times))

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        """The law (outcomes, rows, G, T) of the searched pool `block` at `points` (rows or 1, G, coordinates)."""
        k = self._searched[block]
        on_grid = self._rows_share_curves and points.shape[:2] == (1, math.prod(self.grids[block]))
        asked = self._rows[rows[:1] if on_grid else rows]
        # A decision asks several questions about the same delays, so each pool's last grids are kept.
        key = (points.tobytes(), self._query.delays.tobytes(), self._query.ends[asked[0]]) if on_grid else None
        kept_key, law = self._route.grid_laws.get((k, self._query.free), (None, None))
        if law is None or key is None or key != kept_key:
            law = self._law(k, asked, self._boxes[k].at(points[:, :, None], self._query.ends[asked, None, None]))
            if on_grid:
                self._route.grid_laws[k, self._query.free] = key, law
        return np.broadcast_to(law, (len(law), len(rows), points.shape[1], self._times))

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """Per searched pool, the scores (rows, G) of its `options`, while the others keep their `current` laws."""
        laws = [flattened(law, (len(rows), 1, self._times)) for law in self._with_fixed(rows, current)]
        # Side s (works, fails), outcome l, row r, candidate g, time t.
        curves = [
            np.einsum("slrt,lrgt->srgt", given.reshape(2, len(option), len(rows), self._times), option)
            for given, option in zip(self._route.evaluator.marginals(laws, self._searched), options, strict=True)
        ]
        works, fails = np.concatenate(curves, axis=2)
        scores = self._query.score(self._rows[rows], works, fails)
        ends = np.cumsum([option.shape[2] for option in options])
        return [scores[:, end - option.shape[2] : end] for end, option in zip(ends, options, strict=True)]

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        """The scores (rows, combinations) of every combination of the searched pools' `options`."""
        table = self._route.evaluator
        assert isinstance(table, TableEvaluator)
        combinations = math.prod(option.shape[2] for option in options)
        step = (
            len(rows)
            if self._rows_share_curves
            else max(1, _VALUES_AT_ONCE // (self._times * max(combinations, table.table.size)))
        )
        scores = []
        for start in range(0, len(rows), step):
            part = slice(start, start + (1 if self._rows_share_curves else step))
            laws = self._with_fixed(rows[part], [option[:, part] for option in options])
            curves = table.product([law.transpose(0, 1, 3, 2).reshape(len(law), -1, law.shape[2]) for law in laws])
            works, fails = curves.reshape(2, -1, self._times, combinations).transpose(0, 1, 3, 2)
            scores.append(self._query.score(self._rows[rows[start : start + step]], works, fails))
        return np.concatenate(scores)

    def _law(self, k: int, rows: Ints, priors: Priors) -> Floats:
        """The law of the survivors of pool `k` under `priors`, after any edit that the query's `rows` make."""
        pool = self._route.working[k]
        law = self._route.survivors(k, priors, *self._query.clock(rows, self._now))
        edit = self._query.editor(rows)
        return edit(pool.groups, law) if edit else law

    def _with_fixed(self, rows: Ints, searched: Sequence[Floats]) -> list[Floats]:
        """The laws of all pools in their order: those given for the `searched` pools, and the fixed rest."""
        laws = dict(zip(self._searched, searched, strict=True)) | {k: law[:, rows] for k, law in self._fixed.items()}
        return [laws[k] for k in range(len(laws))]
