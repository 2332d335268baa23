"""The least conditional expectation over a box of rates, by branch and bound.

The package's grid search proves nothing, and here there can be dozens of ranges with an optimum at any corner or,
given evidence, inside. An expectation N / D is at least g on a box if N - g D is nowhere negative there, which
`relax` can show.

The search is ours: Xu et al. (2013) take each rate as known.
"""

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.risk.buckets import propagate
from robustrel.risk.relaxation import Problem, Relaxation, relax
from robustrel.risk.variables import ExponentialChances

Patience: TypeAlias = Literal["full", "some", "none"]
"""If the work is spread thinly over the rows, a search spends it all, or goes on while it gains, or stops early."""

TOLERANCE = 1e-9
WORK = 1.5e8  # links visited in one search at an effort of 1

_BATCH = 2_000_000  # links times boxes in one round
_BOX_WORK, _ROUND_WORK = 30, 10_000  # overheads for each bucket, in links
_GRID = np.linspace(0, 1, 9)
_SWEEPS = 8
_ENOUGH = 200  # boxes for each open row, with which a search can get past a slow start
_FIRST_LOOK = 0.02  # the share of the work after which progress is first judged
_PROGRESS = np.array([0.8, 0.95])  # doubling the work must cut the sum of the gaps, or the open rows, to this share
_SHRUNK_SIDE, _SHRUNK_BOX = 0.5, 0.7  # a box that narrows to this share of its side, or of all sides, is not yet cut


class _Boxes(NamedTuple):
    """Boxes still to be searched: the row and a lower `bound` of each, and its corners (variable, box)."""

    rows: Ints
    bound: Floats
    low: Floats
    high: Floats

    def only(self, which: Ints | Bools) -> "_Boxes":
        return _Boxes(self.rows[which], self.bound[which], self.low[:, which], self.high[:, which])


def minimise(problem: Problem, rows: Ints, work: float, patience: Patience) -> tuple[Floats, Floats]:
    """For each of `rows`, the best place found (variable, row), and how far below its value the least may lie.

    That gap is zero if the place is proven best within `TOLERANCE`, and positive if the `work` ran out first.
    """
    cost = sum(bucket.links.size + _BOX_WORK for bucket in problem.buckets)
    is_short = patience == "none" and work <= _ENOUGH * cost * len(rows)
    search = _Search(problem, rows, 0 if is_short else _SWEEPS)
    batch = max(_BATCH // cost, 8)
    floor = problem.leaves.min(axis=0, initial=np.inf if problem.conditional else 0)
    ends = (np.repeat(end[:, None], len(rows), axis=1) for end in (problem.low, problem.high))
    boxes = _Boxes(np.arange(len(rows)), floor, *ends)
    spent, checkpoint, before = -cost * len(rows), work * _FIRST_LOOK, np.full(2, np.inf)
    while True:
        boxes = boxes.only(boxes.bound < search.target(boxes.rows))
        proven = search.best.copy()
        np.minimum.at(proven, boxes.rows, boxes.bound)
        gaps = search.best - proven
        if spent >= checkpoint and patience != "full":
            left = np.array([(gaps / (np.abs(search.best) + np.abs(proven) + 1e-300)).sum(), np.count_nonzero(gaps)])
            is_hopeful = work > _ENOUGH * cost * left[1] or (patience == "some" and (left < _PROGRESS * before).any())
            if not is_hopeful:
                work = 0
            checkpoint, before = 2 * spent, left
        if not boxes.rows.size or spent >= work:
            return search.places, gaps
        best = search.best[boxes.rows]
        # The boxes that promise the most, relative to their row's best, are refined first.
        order = np.argsort((boxes.bound - best) / (np.abs(best) + np.abs(boxes.bound)))
        parts = [boxes.only(order[batch:]), *search.refine(boxes.only(order[:batch]))]
        spent += cost * min(batch, len(order)) + _ROUND_WORK * len(problem.buckets) + boxes.low.size
        boxes = _Boxes._make(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))


class _Search:
    """The best point of each row so far."""

    def __init__(self, problem: Problem, rows: Ints, sweeps: int) -> None:
        self.problem, self.times, self._sweeps = problem, rows, sweeps
        self.best = np.full(len(rows), np.inf)
        self.places = np.zeros((len(problem.laws), len(rows)))
        every = np.arange(len(rows))
        for end in (problem.low, problem.high):
            self._offer(every, np.repeat(end[:, None], len(rows), axis=1))
        self._descend(every)
        self.evidence = self._least_evidence()

    def target(self, rows: Ints) -> Floats:
        """The value that a box must be able to beat."""
        return np.asarray(self.best[rows] - TOLERANCE * np.abs(self.best[rows]))

    def refine(self, boxes: _Boxes) -> list[_Boxes]:
        """Bound the boxes, and return the parts of them that are still in doubt."""
        rows = boxes.rows
        target = self.target(rows)
        leaves, offset = self._shifted(rows, target)
        found = relax(self.problem, self.times[rows], (boxes.low, boxes.high), leaves, offset)
        alive = found.bound < 0
        if alive.any():
            self._descend(self._offer(rows[alive], found.guess[:, alive]))
        with np.errstate(over="ignore"):
            shortfall = found.bound / np.maximum(found.evidence, self.evidence)
        bound = np.maximum(boxes.bound, target + shortfall)
        return self._divided(boxes, found, bound, alive & (boxes.low < boxes.high).any(axis=0))

    def _least_evidence(self) -> float:
        """A lower bound on the chance D of the evidence, over the whole box. It is the same in every row."""
        problem, top = self.problem, slice(self.problem.coupled)
        if not (problem.conditional and problem.coupled):
            return 1.0
        box, ones = (problem.low[top, None], problem.high[top, None]), np.ones((problem.buckets[top][-1].width, 1))
        upper = replace(problem, buckets=problem.buckets[top], laws=problem.laws[top])
        return max(float(relax(upper, self.times[:1], box, ones, np.zeros(1)).bound[0]), 1e-300)

    def _divided(self, boxes: _Boxes, found: Relaxation, bound: Floats, alive: Bools) -> list[_Boxes]:
        """The narrowed boxes that are `alive`, each cut in two across the variable that is most to blame."""
        before, after = boxes.high - boxes.low, found.high - found.low
        each = np.arange(len(bound))
        choice = np.where(before > 0, found.blame + 1e-300 * before, -1).argmax(axis=0)
        # A box that has just shrunk well is bounded again before it is cut.
        split = (
            alive
            & (after[choice, each] > _SHRUNK_SIDE * before[choice, each])
            & (after.sum(axis=0) > _SHRUNK_BOX * before.sum(axis=0))
        )
        first_high, second_low = found.high.copy(), found.low.copy()
        for index in np.unique(choice[split]):
            law, chosen = self.problem.laws[index], split & (choice == index)
            low, high = found.low[index, chosen], found.high[index, chosen]
            if isinstance(law, ExponentialChances):
                low = high = law.middle(low, high)
            first_high[index, chosen], second_low[index, chosen] = low, high
        return [
            _Boxes(boxes.rows, bound, found.low, first_high).only(alive),
            _Boxes(boxes.rows, bound, second_low, found.high).only(split),
        ]

    def _shifted(self, rows: Ints, level: Floats) -> tuple[Floats, Floats]:
        """Leaves and an offset whose expectation is negative just where the function is below `level`."""
        leaves = self.problem.leaves.take(rows, axis=1)
        return (leaves - level, np.zeros(len(rows))) if self.problem.conditional else (leaves, -level)

    def _offer(self, rows: Ints, places: Floats) -> Ints:
        """Keep the points that beat their row's best, and return the rows that gained notably."""
        problem = self.problem
        chances = (law.chances(self.times[rows], place) for law, place in zip(problem.laws, places, strict=True))
        reach = propagate(problem.buckets, chances, len(rows))
        if problem.conditional:
            reach = reach / reach.sum(axis=0)
        values = np.einsum("up,up->p", reach, problem.leaves.take(rows, axis=1))
        order = np.lexsort((values, rows))
        picks = order[np.unique(rows[order], return_index=True)[1]]
        picks = picks[values[picks] < self.best[rows[picks]]]
        notable = self.best[rows[picks]] - values[picks] > 1e-6 * np.abs(values[picks])
        self.best[rows[picks]], self.places[:, rows[picks]] = values[picks], places[:, picks]
        return np.asarray(rows[picks[notable]])

    def _descend(self, rows: Ints) -> None:
        """Improve the best points one variable at a time."""
        problem = self.problem
        for _ in range(self._sweeps):
            if not rows.size:
                return
            times, places, each = self.times[rows], self.places[:, rows], np.arange(len(rows))
            values = [self._shifted(rows, self.best[rows])[0]]
            for bucket, law, place in zip(problem.buckets[:0:-1], problem.laws[:0:-1], places[:0:-1], strict=True):
                values.append(bucket.backward(values[-1], law.chances(times, place)))
            reach = np.ones((1, len(rows)))
            for i, (bucket, law) in enumerate(zip(problem.buckets, problem.laws, strict=True)):
                following = values.pop()
                if problem.low[i] < problem.high[i]:
                    pooled = np.einsum("cup,up->cp", bucket.successors(following), reach)
                    grid = _GRID if isinstance(law, ExponentialChances) else _GRID[[0, -1]]
                    options = np.vstack([places[i], np.repeat(grid[:, None], len(rows), axis=1)])
                    chances = law.chances(np.tile(times, len(options)), options.ravel()).reshape(-1, *options.shape)
                    places[i] = options[np.einsum("cgp,cp->gp", chances, pooled).argmin(axis=0), each]
                reach = bucket.forward(reach, law.chances(times, places[i]))
            rows = self._offer(rows, places)
