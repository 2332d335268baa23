"""Minimisation where some coordinates share a fixed total, as the fractions of a whole do.

A grid on such coordinates would have 2^d corners, most of them outside the set, and would miss the set's own corners.
So they are held while the other coordinates get the usual search, and in turn are searched on their own: from the most
promising corners of the set, by moving amounts between them. The method is ours, and is not exhaustive.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.numerics.objective import Objective
from robustrel.numerics.search import minimise
from robustrel.wording.accuracy import warn_unsettled

_STARTS = 2  # corners from which to descend
_TURNS = 30  # between the budgets and the other coordinates, or from one corner to the next
_ROUNDS = 300  # of one descent
_LEAST_GAIN = 1e-9
_SLOPE_STEP = 1e-5  # the amount that is moved to find a slope, as a share of the total
_NEGLIGIBLE = 1e-10  # a share of the total that is only a rounding error
_STRIDES = 4.0 ** -np.arange(7)  # the shares of the way to a target that a line search tries
_FINER = np.array([0.5, 0.7, 1.4, 2.0])  # and the multiples of the best one that it tries next

_Values: TypeAlias = Callable[[Ints, Floats], Floats]
"""From rows (P) and amounts (P, G, parts) to values (P, G)."""


@dataclass(frozen=True)
class Budget:
    """Parts that each take from 0 to their width, and together take `total`. Neighbours should be alike in effect.

    The first part is only the remainder. For the others, the fractions of their widths are the coordinates of a block
    from the place `first` on.
    """

    first: int
    widths: tuple[float, ...]
    total: float

    @property
    def span(self) -> slice:
        """Where its coordinates lie among those of its block."""
        return slice(self.first, self.first + len(self.widths) - 1)

    def coordinates(self, amounts: Floats) -> Floats:
        """The coordinates (..., parts - 1) of these amounts (..., parts)."""
        return np.asarray(np.clip(amounts[..., 1:] / self.widths[1:], 0, 1))

    def filled(self, ranks: Floats) -> Floats:
        """The corners (..., parts) at which the parts are filled in the order of their `ranks`, the lowest first."""
        order = np.argsort(ranks, axis=-1, kind="stable")
        widths = np.array(self.widths)[order]
        left = self.total - (widths.cumsum(axis=-1) - widths)
        amounts = np.where(left > _NEGLIGIBLE * self.total, np.minimum(left, widths), 0)
        return np.take_along_axis(amounts, order.argsort(axis=-1), axis=-1)

    @cached_property
    def corners(self) -> Floats:
        """Corners (C, parts) that favour, or shun, each part and its neighbours; with the remainder first, and last."""
        places = np.arange(float(len(self.widths)))
        # The 0.1 breaks the tie between the neighbours on either side.
        distances = np.abs(places - places[1:, None] - 0.1)
        ranks = np.vstack([distances, -distances] * 2)
        ranks[:, 0] = np.repeat([-np.inf, np.inf], len(ranks) // 2)
        return np.unique(self.filled(ranks), axis=0)

    @property
    def middle(self) -> Floats:
        """The amounts at which all parts are equally full."""
        return np.asarray(np.multiply(self.widths, self.total / sum(self.widths)))


def minimise_on_budgets(
    objective: Objective, budgets: Mapping[int, Budget], size: int, tolerance: float, *, jumps: bool
) -> tuple[Floats, Floats]:
    """The least values (size) of an objective's rows, and their points (size, coordinates), within the `budgets`.

    `budgets` maps the number of a block to its budget. `tolerance` and `jumps` are as for `minimise`.
    """
    points = [np.zeros((size, len(grid))) for grid in objective.grids]
    amounts = {block: np.tile(budget.middle, (size, 1)) for block, budget in budgets.items()}
    for block, budget in budgets.items():
        points[block][:, budget.span] = budget.coordinates(amounts[block])
    rows = np.arange(size)  # those that are still improving
    values = np.full(size, np.inf)
    least_gain = max(tolerance, _LEAST_GAIN)
    for turn in range(_TURNS):
        before = values.copy()
        free_objective = _FreeCoordinates(objective, budgets, rows, points)
        if free_objective.grids:
            free_values, free_points = minimise(free_objective, len(rows), tolerance, jumps=jumps)
            better = free_values < values[rows] - least_gain
            values[rows[better]] = free_values[better]
            free_objective.store(better, free_points)
        # A lone budget is settled unless the other coordinates have moved. Several also answer to each other.
        if turn > 0 and len(budgets) == 1:
            rows = rows[values[rows] < before[rows]]
            if not rows.size:
                break
        for block, budget in budgets.items():
            values_at = partial(_FreeCoordinates(objective, budgets, rows, points).values_on_budget, block)
            values[rows], amounts[block][rows] = _best_amounts(values_at, budget, amounts[block][rows], least_gain)
            points[block][rows, budget.span] = budget.coordinates(amounts[block][rows])
        rows = rows[values[rows] < before[rows] - least_gain]
        if not rows.size:
            break
    else:
        warn_unsettled("factors")
    return values, np.concatenate(points, axis=1)


class _FreeCoordinates:
    """Some `rows` of an objective, as an `Objective` of the coordinates that are in no budget."""

    product_limit = 0  # an objective's own product may take all its rows to have one table

    def __init__(self, whole: Objective, budgets: Mapping[int, Budget], rows: Ints, points: Sequence[Floats]) -> None:
        self._whole = whole
        self._budgets = budgets
        self._rows = rows
        self._points = points
        self._free: dict[int, Ints] = {}  # for each block that has any, the places of its free coordinates
        for block, grid in enumerate(whole.grids):
            places = np.delete(np.arange(len(grid)), budgets[block].span if block in budgets else [])
            if places.size:
                self._free[block] = places
        self._blocks = list(self._free)
        self.grids = [tuple(whole.grids[block][place] for place in places) for block, places in self._free.items()]

    @cached_property
    def _current(self) -> list[Floats]:
        """Each block's features at its present points."""
        return [self._whole.tabulate(b, self._rows, points[self._rows, None]) for b, points in enumerate(self._points)]

    def tabulate(self, block: int, rows: Ints, points: Floats) -> Floats:
        block = self._blocks[block]
        if block not in self._budgets:
            return self._whole.tabulate(block, self._rows[rows], points)
        return self._features(block, rows, self._free[block], points)

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        def every_block(features: Sequence[Floats]) -> list[Floats]:
            given = dict(zip(self._blocks, features, strict=True))
            return [given[b] if b in given else self._current[b][:, rows] for b in range(len(self._points))]

        scans = self._whole.scan(self._rows[rows], every_block(current), every_block(options))
        return [scans[block] for block in self._blocks]

    def product(self, rows: Ints, options: Sequence[Floats]) -> Floats:
        raise NotImplementedError

    def store(self, chosen: Bools, free_points: Floats) -> None:
        """Move the `chosen` rows of the points to their free coordinates in `free_points`."""
        parts = np.split(free_points[chosen], np.cumsum([len(grid) for grid in self.grids]), axis=1)
        for (block, places), part in zip(self._free.items(), parts, strict=False):
            self._points[block][np.ix_(self._rows[chosen], places)] = part

    def values_on_budget(self, block: int, rows: Ints, amounts: Floats) -> Floats:
        """The values (rows, G) at these amounts (rows, G, parts) of a block's budget, with all else at the points."""
        budget = self._budgets[block]
        current = [features[:, rows] for features in self._current]
        moved = self._features(block, rows, budget.span, budget.coordinates(amounts))
        return self._whole.scan(self._rows[rows], current, [*current[:block], moved, *current[block + 1 :]])[block]

    def _features(self, block: int, rows: Ints, places: Ints | slice, coordinates: Floats) -> Floats:
        """A block's features at its present points, with these `coordinates` (rows, G, ...) put in at `places`."""
        points = self._points[block][self._rows[rows], None].repeat(coordinates.shape[1], axis=1)
        points[..., places] = coordinates
        return self._whole.tabulate(block, self._rows[rows], points)


def _best_amounts(values_at: _Values, budget: Budget, present: Floats, least_gain: float) -> tuple[Floats, Floats]:
    """The values (rows) and amounts (rows, parts) after descents from the best of the corners and the `present`."""
    rows = np.arange(len(present))
    candidates = np.hstack([present[:, None], np.tile(budget.corners, (len(rows), 1, 1))])
    trial_values = values_at(rows, candidates)
    chosen = np.argsort(trial_values, axis=1, kind="stable")[:, :_STARTS]
    owners = rows.repeat(chosen.shape[1])
    start_values, start_amounts = trial_values[owners, chosen.ravel()], candidates[owners, chosen.ravel()]
    values, amounts = _descend(values_at, budget, owners, start_values, start_amounts, least_gain)
    best = rows * chosen.shape[1] + values.reshape(chosen.shape).argmin(axis=1)
    values, amounts = values[best], amounts[best]
    # A neighbouring corner can be better although the edge to it starts uphill.
    for _ in range(_TURNS):
        neighbours = _neighbours(budget, amounts[rows])
        trial_values = values_at(rows, neighbours)
        better = trial_values.min(axis=1) < values[rows] - least_gain
        best = trial_values.argmin(axis=1)
        rows = rows[better]
        if not rows.size:
            return values, amounts
        start_values, start_amounts = trial_values[better, best[better]], neighbours[better, best[better]]
        values[rows], amounts[rows] = _descend(values_at, budget, rows, start_values, start_amounts, least_gain)
    warn_unsettled("factors")
    return values, amounts


def _neighbours(budget: Budget, amounts: Floats) -> Floats:
    """The points (P, G, parts) at which one part has given another all that it can."""
    identity = np.eye(len(budget.widths))
    # What each giver can hand to each taker, (P, parts, parts).
    reach = np.minimum(amounts[:, :, None], (np.array(budget.widths) - amounts)[:, None]) * (1 - identity)
    reach = reach.reshape(len(amounts), -1)
    pairs = _true_first(reach > _NEGLIGIBLE * budget.total)
    givers, takers = np.divmod(pairs, len(identity))
    return np.asarray(
        amounts[:, None] + (identity[takers] - identity[givers]) * np.take_along_axis(reach, pairs, 1)[..., None]
    )


def _true_first(marks: Bools) -> Ints:
    """The places (P, G) of each row's true marks, with other places to fill up the shorter rows."""
    return np.argsort(~marks, axis=1, kind="stable")[:, : max(marks.sum(axis=1).max(), 1)]


def _descend(
    values_at: _Values, budget: Budget, rows: Ints, values: Floats, amounts: Floats, least_gain: float
) -> tuple[Floats, Floats]:
    """These rows' `values` (P) and `amounts` (P, parts), once no exchange between two parts gains `least_gain`."""
    active = np.arange(len(rows))
    values, amounts = values.copy(), amounts.copy()
    for _ in range(_ROUNDS):
        targets, promised = _targets(partial(values_at, rows[active]), budget, values[active], amounts[active])
        active, targets = active[promised > least_gain], targets[promised > least_gain]
        if not active.size:
            return values, amounts
        moves, trial_values = _line_search(partial(values_at, rows[active]), amounts[active], targets)
        gains = values[active] - trial_values.min(axis=1)
        amounts[active] += moves[np.arange(len(active)), trial_values.argmin(axis=1)] * (gains > 0)[:, None]
        values[active] -= np.maximum(gains, 0)
        active = active[gains > least_gain]
        if not active.size:
            return values, amounts
    warn_unsettled("factors")
    return values, amounts


def _line_search(values_at: Callable[[Floats], Floats], amounts: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Trial moves (P, G, parts) from `amounts` (P, parts) towards `targets` (P, 2, parts), and their values (P, G).

    All `_STRIDES` are tried, and then `_FINER` multiples of the best one that do not pass its target.
    """
    here = amounts[:, None]
    moves = ((targets - here)[:, :, None] * _STRIDES[:, None]).reshape(len(amounts), -1, here.shape[2])
    values = values_at(here + moves)
    best = values.argmin(axis=1)
    longest = 1 / _STRIDES[best % len(_STRIDES), None]
    finer = moves[np.arange(len(amounts)), best, None] * np.minimum(_FINER, longest)[..., None]
    return np.hstack([moves, finer]), np.hstack([values, values_at(here + finer)])


def _targets(
    values_at: Callable[[Floats], Floats], budget: Budget, values: Floats, amounts: Floats
) -> tuple[Floats, Floats]:
    """Two points (P, 2, parts) to move towards, and the larger of the gains (P) that the slopes promise on the way.

    The first ends the steepest exchange between two parts, and the second is the corner that the slopes favour.
    Slopes come from exchanges too, since a function need not be smooth across the edge of the set.
    """
    every_row = np.arange(len(values))
    identity = np.eye(amounts.shape[1])
    room = np.array(budget.widths) - amounts

    def slopes(directions: Floats, reach: Floats) -> Floats:
        """The slope (P, parts) along each exchange in `directions`; infinite where it has no `reach`."""
        possible = reach > _NEGLIGIBLE * budget.total
        tried = _true_first(possible)
        steps = np.where(possible, np.minimum(reach, _SLOPE_STEP * budget.total), 0)
        moves = np.take_along_axis(directions * steps[..., None], tried[..., None], axis=1)
        changes = np.zeros(reach.shape)
        np.put_along_axis(changes, tried, values_at(amounts[:, None] + moves) - values[:, None], axis=1)
        return np.asarray(np.divide(changes, steps, out=np.full(reach.shape, np.inf), where=possible))

    # The best taker is found with the fullest part as the giver, and then the best giver for that taker.
    fullest = amounts.argmax(axis=1)
    taking_slopes = slopes(identity - identity[fullest, None], np.minimum(room, amounts[every_row, fullest, None]))
    taker = taking_slopes.argmin(axis=1)
    reach = np.minimum(amounts, room[every_row, taker, None])
    giving_slopes = slopes(identity[taker, None] - identity, reach)
    giver = giving_slopes.argmin(axis=1)
    exchanged = amounts + (identity[taker] - identity[giver]) * reach[every_row, giver, None]
    # A part that is full has its slope from what it could give. One that can neither give nor take has no effect.
    least = np.nan_to_num(taking_slopes[every_row, taker, None], posinf=0)
    ranks = np.where(np.isfinite(taking_slopes), taking_slopes - least, -np.nan_to_num(giving_slopes, posinf=0))
    corner = budget.filled(ranks)
    corner_gain = (ranks * (amounts - corner)).sum(axis=1)
    exchange_gain = -np.minimum(giving_slopes[every_row, giver], 0) * reach[every_row, giver]
    promised = np.maximum(corner_gain, exchange_gain)
    return np.stack([exchanged, corner], axis=1), promised
