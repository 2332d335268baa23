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

_ROUND_SIZE = 2_000_000  # links times boxes in one round
_FEWEST_BOXES = 8  # that a round has room for
_BOX_WORK = 30  # the overhead of a box at each bucket, in links
_ROUND_WORK = 10_000  # the overhead of a round at each bucket, in links
_TRIAL_PLACES = np.linspace(0, 1, 9)  # that a descent tries for one variable
_MOST_SWEEPS = 8  # of a descent through all the variables
_NOTABLE_GAIN = 1e-6  # a row whose best value gains more than this share is worth another sweep
_ENOUGH_BOXES = 200  # for each open row, with which a search can get past a slow start
_FIRST_LOOK = 0.02  # the share of the work after which progress is first judged
_PROGRESS = np.array([0.8, 0.95])  # doubling the work must cut the sum of the gaps, or the open rows, to this share
_SHRUNK_SIDE, _SHRUNK_BOX = 0.5, 0.7  # a box that narrows to this share of its side, or of all sides, is not yet cut
_TINY = 1e-300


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
    box_cost = sum(bucket.links.size + _BOX_WORK for bucket in problem.buckets)
    is_short = patience == "none" and work <= _ENOUGH_BOXES * box_cost * len(rows)
    search = _Search(problem, rows, sweeps=0 if is_short else _MOST_SWEEPS)
    batch = max(_ROUND_SIZE // box_cost, _FEWEST_BOXES)
    boxes = _whole_boxes(problem, len(rows))
    spent = -box_cost * len(rows)  # the first box of each row is free
    checkpoint = work * _FIRST_LOOK
    remaining_before = np.full(2, np.inf)
    while True:
        boxes = boxes.only(boxes.bound < search.target(boxes.rows))
        proven = search.best.copy()
        np.minimum.at(proven, boxes.rows, boxes.bound)
        gaps = search.best - proven
        if spent >= checkpoint and patience != "full":
            relative_gaps = gaps / (np.abs(search.best) + np.abs(proven) + _TINY)
            open_rows = np.count_nonzero(gaps)
            remaining = np.array([relative_gaps.sum(), open_rows])
            has_enough_work = work > _ENOUGH_BOXES * box_cost * open_rows
            is_gaining = patience == "some" and (remaining < _PROGRESS * remaining_before).any()
            if not (has_enough_work or is_gaining):
                work = 0
            checkpoint = 2 * spent
            remaining_before = remaining
        if not boxes.rows.size or spent >= work:
            return search.places, gaps
        best = search.best[boxes.rows]
        # The boxes that promise the most, relative to their row's best, are refined first.
        order = np.argsort((boxes.bound - best) / (np.abs(best) + np.abs(boxes.bound)))
        parts = [boxes.only(order[batch:]), *search.refine(boxes.only(order[:batch]))]
        spent += box_cost * min(batch, len(order)) + _ROUND_WORK * len(problem.buckets) + boxes.low.size
        boxes = _Boxes._make(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))


def _whole_boxes(problem: Problem, count: int) -> _Boxes:
    """The whole box once for each of `count` rows, with the least leaf as its first bound."""
    # Unless the expectation is conditional, courses against the evidence count as a leaf of zero.
    floor = problem.leaves.min(axis=0, initial=np.inf if problem.conditional else 0)
    low, high = (np.repeat(end[:, None], count, axis=1) for end in (problem.low, problem.high))
    return _Boxes(np.arange(count), floor, low, high)


class _Search:
    """The `best` value of each row so far, and the `places` (variable, row) that give it.

    Its methods number the rows from zero. `times[row]` is the row of the problem's laws, which picks a time.
    """

    def __init__(self, problem: Problem, rows: Ints, sweeps: int) -> None:
        self.problem = problem
        self.times = rows
        self._sweeps = sweeps
        self.best = np.full(len(rows), np.inf)
        self.places = np.zeros((len(problem.laws), len(rows)))
        every_row = np.arange(len(rows))
        for end in (problem.low, problem.high):
            self._offer(every_row, np.repeat(end[:, None], len(rows), axis=1))
        self._descend(every_row)
        self.least_evidence = self._least_evidence()

    def target(self, rows: Ints) -> Floats:
        """The value that a box must be able to beat."""
        return np.asarray(self.best[rows] - TOLERANCE * np.abs(self.best[rows]))

    def refine(self, boxes: _Boxes) -> list[_Boxes]:
        """Bound the boxes, and return the parts of them that are still in doubt."""
        rows = boxes.rows
        target = self.target(rows)
        leaves, offset = self._shifted(rows, target)
        relaxed = relax(self.problem, self.times[rows], (boxes.low, boxes.high), leaves, offset)
        alive = relaxed.bound < 0
        if alive.any():
            self._descend(self._offer(rows[alive], relaxed.guess[:, alive]))
        # A lower bound on N - target D, over the least D, says how far below the target N / D may lie.
        with np.errstate(over="ignore"):
            shortfall = relaxed.bound / np.maximum(relaxed.evidence, self.least_evidence)
        bound = np.maximum(boxes.bound, target + shortfall)
        return self._divided(boxes, relaxed, bound, alive & (boxes.low < boxes.high).any(axis=0))

    def _least_evidence(self) -> float:
        """A lower bound on the chance D of the evidence, over the whole box. It is the same in every row."""
        problem = self.problem
        if not (problem.conditional and problem.coupled):
            return 1.0
        coupled = slice(problem.coupled)
        box = (problem.low[coupled, None], problem.high[coupled, None])
        unit_leaves = np.ones((problem.buckets[coupled][-1].width, 1))
        coupled_part = replace(problem, buckets=problem.buckets[coupled], laws=problem.laws[coupled])
        relaxed = relax(coupled_part, self.times[:1], box, unit_leaves, np.zeros(1))
        return max(float(relaxed.bound[0]), _TINY)

    def _divided(self, boxes: _Boxes, relaxed: Relaxation, bound: Floats, alive: Bools) -> list[_Boxes]:
        """The narrowed boxes that are `alive`, each cut in two across the variable that is most to blame."""
        old_widths = boxes.high - boxes.low
        new_widths = relaxed.high - relaxed.low
        every_box = np.arange(len(bound))
        # Where no variable has any blame, the tiny term picks the widest.
        blamed = np.where(old_widths > 0, relaxed.blame + _TINY * old_widths, -1).argmax(axis=0)
        # A box that has just shrunk well is bounded again before it is cut.
        split = (
            alive
            & (new_widths[blamed, every_box] > _SHRUNK_SIDE * old_widths[blamed, every_box])
            & (new_widths.sum(axis=0) > _SHRUNK_BOX * old_widths.sum(axis=0))
        )
        first_high, second_low = relaxed.high.copy(), relaxed.low.copy()
        for variable in np.unique(blamed[split]):
            law = self.problem.laws[variable]
            chosen = split & (blamed == variable)
            low, high = relaxed.low[variable, chosen], relaxed.high[variable, chosen]
            # A curved law is cut in the middle. A linear one is extreme at an end, so its two ends are the parts.
            if isinstance(law, ExponentialChances):
                low = high = law.middle(low, high)
            first_high[variable, chosen], second_low[variable, chosen] = low, high
        return [
            _Boxes(boxes.rows, bound, relaxed.low, first_high).only(alive),
            _Boxes(boxes.rows, bound, second_low, relaxed.high).only(split),
        ]

    def _shifted(self, rows: Ints, level: Floats) -> tuple[Floats, Floats]:
        """Leaves and an offset whose expectation is negative just where the function is below `level`."""
        leaves = self.problem.leaves.take(rows, axis=1)
        if self.problem.conditional:
            return leaves - level, np.zeros(len(rows))
        return leaves, -level

    def _offer(self, rows: Ints, places: Floats) -> Ints:
        """Keep the points that beat their row's best, and return the rows that gained notably."""
        problem = self.problem
        chances = (law.chances(self.times[rows], place) for law, place in zip(problem.laws, places, strict=True))
        reach = propagate(problem.buckets, chances, len(rows))
        if problem.conditional:
            reach = reach / reach.sum(axis=0)
        values = np.einsum("up,up->p", reach, problem.leaves.take(rows, axis=1))
        # A row may be offered several points: take its lowest.
        order = np.lexsort((values, rows))
        picks = order[np.unique(rows[order], return_index=True)[1]]
        picks = picks[values[picks] < self.best[rows[picks]]]
        notable = self.best[rows[picks]] - values[picks] > _NOTABLE_GAIN * np.abs(values[picks])
        self.best[rows[picks]], self.places[:, rows[picks]] = values[picks], places[:, picks]
        return np.asarray(rows[picks[notable]])

    def _descend(self, rows: Ints) -> None:
        """Improve the best points of these rows, for as long as a sweep gains notably."""
        for _ in range(self._sweeps):
            if not rows.size:
                return
            rows = self._offer(rows, self._swept(rows))

    def _swept(self, rows: Ints) -> Floats:
        """The best points (variable, row) after each variable in turn has moved to the best of its trial places."""
        problem = self.problem
        times = self.times[rows]
        places = self.places[:, rows]
        every_row = np.arange(len(rows))
        # Backwards from the leaves: the expectation of what follows each bucket. The first bucket's ends up on top.
        leaves, _ = self._shifted(rows, self.best[rows])
        values = [leaves]
        for bucket, law, place in zip(problem.buckets[:0:-1], problem.laws[:0:-1], places[:0:-1], strict=True):
            values.append(bucket.backward(values[-1], law.chances(times, place)))
        # Forwards, moving each variable before the chances flow on through its bucket.
        reach = np.ones((1, len(rows)))
        for i, (bucket, law) in enumerate(zip(problem.buckets, problem.laws, strict=True)):
            following = values.pop()
            if problem.low[i] < problem.high[i]:
                # The axes are c for the class, u for the remainder, g for the option and p for the point.
                by_class = np.einsum("cup,up->cp", bucket.successors(following), reach)
                trials = _TRIAL_PLACES if isinstance(law, ExponentialChances) else _TRIAL_PLACES[[0, -1]]
                options = np.vstack([places[i], np.repeat(trials[:, None], len(rows), axis=1)])
                chances = law.chances(np.tile(times, len(options)), options.ravel()).reshape(-1, *options.shape)
                places[i] = options[np.einsum("cgp,cp->gp", chances, by_class).argmin(axis=0), every_row]
            reach = bucket.forward(reach, law.chances(times, places[i]))
        return places
