"""Bounds, over the prior sets, on the answers of a joint posterior.

Pools are numbered by k. In the shapes of arrays, G counts the priors that are tried for one pool.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import Box, coordinates_of
from robustrel.laws.priors import Priors, batch_shape, pick, spread
from robustrel.monitoring.joint import Joint, Question, key_of
from robustrel.monitoring.rates import RateLaw
from robustrel.numerics.objective import PlainObjective
from robustrel.numerics.search import minimise
from robustrel.structure import TableEvaluator

PriorScore: TypeAlias = Callable[[Mapping[int, Priors], Floats, Floats], Floats]

INSTANT = -45.0
"""The log of a hazard so small that a unit's chance of failing equals it."""

_MOST_GRID_POINTS = (17, 9)  # along a pool's first and second coordinate
_MOST_SCANS = 81  # in the exhaustive part of a search
_EXACT_TOLERANCE = 1e-11
_SAMPLED_TOLERANCE = 1e-5


class SearchRow(NamedTuple):
    """One bound that a search looks for."""

    question: Question
    priors: Sequence[Priors]
    """A prior for each pool, which holds where the pool is not searched."""
    end: float
    """The end, 0 or 1, at which the locations lie that are not searched."""
    score: PriorScore
    """What to minimise (G), from the pools' priors, both probabilities (2, G, times) and the log mass (G)."""


class JointObjective:
    """An `Objective` whose features are the coordinates in each of some pools' `boxes`."""

    tabulate = PlainObjective(lambda rows, points: points, ()).tabulate

    def __init__(self, posterior: Joint, boxes: Mapping[int, Box], rows: Sequence[SearchRow]) -> None:
        self._posterior = posterior
        self._boxes = boxes
        self._rows = rows
        self.grids = [tuple(map(min, box.grid, _MOST_GRID_POINTS + box.grid[2:])) for box in boxes.values()]
        # `product` takes one scan of the last pool for each combination of priors of the others.
        self.product_limit = int(_MOST_SCANS ** (len(boxes) / max(len(boxes) - 1, 0.5)))

    def priors(self, row: int, points: Sequence[Floats]) -> dict[int, Priors]:
        """The searched pools' priors at their `points` (G, coordinates)."""
        end = np.array(self._rows[row].end)
        return {
            k: spread(box.at(pool_points, end), len(pool_points))
            for (k, box), pool_points in zip(self._boxes.items(), points, strict=True)
        }

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """For each pool, the scores (rows, G) of its `options` while the other pools stay at their `current` points."""
        scans = [
            self._scores(row, self.priors(row, _points_of(current, i)), self.priors(row, _points_of(options, i)))
            for i, row in enumerate(rows.tolist())
        ]
        return [np.array(block) for block in zip(*scans, strict=True)]

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        """The scores (rows, combinations) of every combination of the pools' `options`."""
        scores = []
        for i, row in enumerate(rows.tolist()):
            *others, (last_pool, last_options) = self.priors(row, _points_of(options, i)).items()
            choices = [[(k, prior) for prior in _one_by_one(batch)] for k, batch in others]
            combinations = itertools.product(*choices)
            scores.append([self._scores(row, dict(held), {last_pool: last_options})[0] for held in combinations])
        return np.reshape(scores, (len(rows), -1))

    def _scores(self, row: int, current: Mapping[int, Priors], options: Mapping[int, Priors]) -> list[Floats]:
        """For each pool in `options`, the scores of its priors while the others stay at their `current` ones."""
        question, fixed, _, score = self._rows[row]
        priors = dict(enumerate(fixed)) | dict(current)
        # Rows that differ only in their score meet the same priors on the grid.
        option_keys = ((k, key_of(batch)) for k, batch in options.items())
        key = (question, *map(key_of, priors.values()), *option_keys)

        def flat_answers() -> tuple[Floats, ...]:
            """Each pool's probabilities and log mass in turn, since the cache holds flat tuples of arrays."""
            return tuple(itertools.chain.from_iterable(self._posterior.answers(question, [*priors.values()], options)))

        flat = self._posterior.coupling.cached(key, flat_answers)
        return [
            score(priors | {k: batch}, sides, log_mass)
            for (k, batch), sides, log_mass in zip(options.items(), flat[::2], flat[1::2], strict=True)
        ]


def _points_of(features: Sequence[Floats], i: int) -> list[Floats]:
    """Each pool's points (G, coordinates) in the i-th row of its features (coordinates, rows, G, 1)."""
    return [block[:, i, :, 0].T for block in features]


def _one_by_one(batch: Priors) -> list[Priors]:
    """A flat batch of priors as batches of one."""
    (count,) = batch_shape([batch])
    return [pick(batch, slice(g, g + 1)) for g in range(count)]


def moment(k: int, rate: RateLaw, power: int = 1) -> Question:
    """The question whether `power` new units of pool k all fail in an instant.

    The chance of that is a multiple of the mean of `r^power`, where r is the pool's rate.
    """
    # A parallel system of these units: it fails only if none survives.
    table = TableEvaluator(np.array([[0.0, *[1] * power], [1, *[0] * power]]))
    return Question(table, {k: [(np.array([INSTANT - rate.log_typical]), power)]}, now=rate.now)


def extremes(joint: Joint, question: Question, pools: Iterable[int], score: PriorScore) -> list[list[Priors]]:
    """The priors of all pools that make the score least and greatest. Pools that are not searched stay central."""
    boxes = {k: box for k in pools if (box := joint.rates[k].law.posterior.box(free=True)).grid}
    if not boxes:
        return [joint.centre] * 2
    least = SearchRow(question, joint.centre, end=0, score=score)
    greatest = least._replace(score=lambda *arguments: -score(*arguments))
    objective = JointObjective(joint.for_search, boxes, [least, greatest])
    _, points = minimise(objective, 2, _SAMPLED_TOLERANCE if joint.is_sampled else _EXACT_TOLERANCE)
    optima = [objective.priors(0, coordinates_of(boxes.values(), point[None])) for point in points]
    return [[optimum.get(k, central) for k, central in enumerate(joint.centre)] for optimum in optima]


def rate_extremes(joint: Joint, k: int) -> list[list[Priors]]:
    """The priors under which pool k's mean rate is least and greatest."""

    def log_chance_of_failing(priors: Mapping[int, Priors], sides: Floats, log_mass: Floats) -> Floats:
        return np.log(sides[1, :, 0] + 1e-300)

    # The rate of a pool that the records tie to others depends on their priors too.
    tied = range(len(joint.coupling.rules))
    return extremes(joint, moment(k, joint.rates[k]), tied if k in tied else [k], log_chance_of_failing)
