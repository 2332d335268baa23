"""Bounds, over the prior sets, on the answers of a joint posterior."""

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

_GRID = (17, 9)  # the most points along a pool's first and second coordinate
_SCANS = 81  # in the exhaustive part of a search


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
        self._posterior, self._boxes, self._rows = posterior, boxes, rows
        self.grids = [tuple(map(min, box.grid, _GRID + box.grid[2:])) for box in boxes.values()]
        self.product_limit = int(_SCANS ** (len(boxes) / max(len(boxes) - 1, 0.5)))

    def priors(self, row: int, points: Sequence[Floats]) -> dict[int, Priors]:
        """The searched pools' priors at their `points` (G, coordinates)."""
        end, pairs = np.array(self._rows[row].end), zip(self._boxes.items(), points, strict=True)
        return {k: spread(box.at(own, end), len(own)) for (k, box), own in pairs}

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """See `Objective`."""
        scans = [
            self._scores(row, *(self.priors(row, [own[:, i, :, 0].T for own in side]) for side in (current, options)))
            for i, row in enumerate(rows.tolist())
        ]
        return [np.array(block) for block in zip(*scans, strict=True)]

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        """See `Objective`."""
        scores = []
        for i, row in enumerate(rows.tolist()):
            *others, (last, whole) = self.priors(row, [own[:, i, :, 0].T for own in options]).items()
            singles = [[(k, pick(own, slice(g, g + 1))) for g in range(*batch_shape([own]))] for k, own in others]
            scores.append([self._scores(row, dict(each), {last: whole})[0] for each in itertools.product(*singles)])
        return np.reshape(scores, (len(rows), -1))

    def _scores(self, row: int, current: Mapping[int, Priors], options: Mapping[int, Priors]) -> list[Floats]:
        """For each pool in `options`, the scores of its priors while the others stay at their `current` ones."""
        question, fixed, _, score = self._rows[row]
        priors = dict(enumerate(fixed)) | dict(current)
        # Rows that differ only in their score meet the same priors on the grid.
        key = question, *map(key_of, priors.values()), *((k, key_of(own)) for k, own in options.items())
        posterior = self._posterior
        flat = posterior.coupling.cached(key, lambda: sum(posterior.answers(question, [*priors.values()], options), ()))
        found = zip(flat[::2], flat[1::2], strict=True)
        return [score(priors | {k: own}, *answer) for (k, own), answer in zip(options.items(), found, strict=True)]


def moment(k: int, rate: RateLaw, power: int = 1) -> Question:
    """That `power` new units of pool k all fail in an instant, whose chance is a multiple of the mean of `r^power`."""
    # A parallel system of these units: it fails only if none survives.
    table = TableEvaluator(np.array([[0.0, *[1] * power], [1, *[0] * power]]))
    return Question(table, {k: [(np.array([INSTANT - rate.log_typical]), power)]}, now=rate.now)


def extremes(joint: Joint, question: Question, pools: Iterable[int], score: PriorScore) -> list[list[Priors]]:
    """The priors of all pools that make the score least and greatest. Pools that are not searched stay central."""
    if not (boxes := {k: box for k in pools if (box := joint.rates[k].law.box(free=True)).grid}):
        return [joint.centre] * 2
    rows = [SearchRow(question, joint.centre, 0, own) for own in (score, lambda *given: -score(*given))]
    objective = JointObjective(joint.for_search, boxes, rows)
    points = minimise(objective, 2, 1e-5 if joint.is_sampled else 1e-11)[1]
    found = [objective.priors(0, coordinates_of(boxes.values(), point[None])) for point in points]
    return [[own.get(k, prior) for k, prior in enumerate(joint.centre)] for own in found]


def rate_extremes(joint: Joint, k: int) -> list[list[Priors]]:
    """The priors under which pool k's mean rate is least and greatest."""
    tied, question = range(len(joint.coupling.rules)), moment(k, joint.rates[k])
    return extremes(joint, question, tied if k in tied else [k], lambda _, sides, __: np.log(sides[1, :, 0] + 1e-300))
