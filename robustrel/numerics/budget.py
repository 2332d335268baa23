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
_DIFFERENCE = 1e-5  # the amount that is moved to find a slope, as a share of the total
_NOTHING = 1e-10  # a share of the total that is only a rounding error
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
        amounts = np.where(left > _NOTHING * self.total, np.minimum(left, widths), 0)
        return np.take_along_axis(amounts, order.argsort(axis=-1), axis=-1)

    @cached_property
    def corners(self) -> Floats:
        """Corners (C, parts) that favour, or shun, each part and its neighbours; with the remainder first, and last."""
        places = np.arange(float(len(self.widths)))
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
    """`minimise` over the points that keep to the `budgets` of some blocks."""
    points = [np.zeros((size, len(grid))) for grid in objective.grids]
    amounts = {block: np.tile(budget.middle, (size, 1)) for block, budget in budgets.items()}
    for block, budget in budgets.items():
        points[block][:, budget.span] = budget.coordinates(amounts[block])
    rows, values, enough = np.arange(size), np.full(size, np.inf), max(tolerance, _LEAST_GAIN)
    for turn in range(_TURNS):
        before = values.copy()
        if (held := _Unbudgeted(objective, budgets, rows, points)).grids:
            found, free = minimise(held, len(rows), tolerance, jumps=jumps)
            better = found < values[rows] - enough
            values[rows[better]] = found[better]
            held.store(better, free)
        # A lone budget is settled unless the other coordinates have moved. Several also answer to each other.
        if turn and len(budgets) == 1 and not (rows := rows[values[rows] < before[rows]]).size:
            break
        for block, budget in budgets.items():
            along = partial(_Unbudgeted(objective, budgets, rows, points).along, block)
            values[rows], amounts[block][rows] = _best_amounts(along, budget, amounts[block][rows], enough)
            points[block][rows, budget.span] = budget.coordinates(amounts[block][rows])
        if not (rows := rows[values[rows] < before[rows] - enough]).size:
            break
    else:
        warn_unsettled("factors")
    return values, np.concatenate(points, axis=1)


class _Unbudgeted:
    """Some `rows` of an objective, as an `Objective` of the coordinates that are in no budget."""

    product_limit = 0  # an objective's own product may take all its rows to have one table

    def __init__(self, whole: Objective, budgets: Mapping[int, Budget], rows: Ints, points: Sequence[Floats]) -> None:
        self._whole, self._budgets, self._rows, self._points = whole, budgets, rows, points
        self._free: dict[int, Ints] = {}
        for block, grid in enumerate(whole.grids):
            own = np.delete(np.arange(len(grid)), budgets[block].span if block in budgets else [])
            if own.size:
                self._free[block] = own
        self._blocks = list(self._free)
        self.grids = [tuple(whole.grids[block][place] for place in own) for block, own in self._free.items()]

    @cached_property
    def _current(self) -> list[Floats]:
        return [self._whole.tabulate(b, self._rows, own[self._rows, None]) for b, own in enumerate(self._points)]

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

    def store(self, chosen: Bools, found: Floats) -> None:
        """Move the `chosen` rows of the points to their free coordinates in `found`."""
        parts = np.split(found[chosen], np.cumsum([len(grid) for grid in self.grids]), axis=1)
        for (block, own), part in zip(self._free.items(), parts, strict=False):
            self._points[block][np.ix_(self._rows[chosen], own)] = part

    def along(self, block: int, rows: Ints, amounts: Floats) -> Floats:
        """The values (rows, G) at these amounts (rows, G, parts) of a block's budget, with all else at the points."""
        budget, current = self._budgets[block], [each[:, rows] for each in self._current]
        moved = self._features(block, rows, budget.span, budget.coordinates(amounts))
        return self._whole.scan(self._rows[rows], current, [*current[:block], moved, *current[block + 1 :]])[block]

    def _features(self, block: int, rows: Ints, places: Ints | slice, coordinates: Floats) -> Floats:
        """A block's features at its present points, with these `coordinates` (rows, G, ...) put in at `places`."""
        points = self._points[block][self._rows[rows], None].repeat(coordinates.shape[1], axis=1)
        points[..., places] = coordinates
        return self._whole.tabulate(block, self._rows[rows], points)


def _best_amounts(along: _Values, budget: Budget, present: Floats, enough: float) -> tuple[Floats, Floats]:
    """The values (rows) and amounts (rows, parts) after descents from the best of the corners and the `present`."""
    rows = np.arange(len(present))
    candidates = np.hstack([present[:, None], np.tile(budget.corners, (len(rows), 1, 1))])
    levels = along(rows, candidates)
    chosen = np.argsort(levels, axis=1, kind="stable")[:, :_STARTS]
    owners = rows.repeat(chosen.shape[1])
    starts = levels[owners, chosen.ravel()], candidates[owners, chosen.ravel()]
    values, amounts = _descend(along, budget, owners, *starts, enough)
    best = rows * chosen.shape[1] + values.reshape(chosen.shape).argmin(axis=1)
    values, amounts = values[best], amounts[best]
    # A neighbouring corner can be better although the edge to it starts uphill.
    for _ in range(_TURNS):
        neighbours = _neighbours(budget, amounts[rows])
        levels = along(rows, neighbours)
        better, best = levels.min(axis=1) < values[rows] - enough, levels.argmin(axis=1)
        if not (rows := rows[better]).size:
            return values, amounts
        starts = levels[better, best[better]], neighbours[better, best[better]]
        values[rows], amounts[rows] = _descend(along, budget, rows, *starts, enough)
    warn_unsettled("factors")
    return values, amounts


def _neighbours(budget: Budget, amounts: Floats) -> Floats:
    """The points (P, G, parts) at which one part has given another all that it can."""
    unit = np.eye(len(budget.widths))
    reach = np.minimum(amounts[:, :, None], (np.array(budget.widths) - amounts)[:, None]) * (1 - unit)
    reach = reach.reshape(len(amounts), -1)
    pairs = _true_first(reach > _NOTHING * budget.total)
    givers, takers = np.divmod(pairs, len(unit))
    return np.asarray(amounts[:, None] + (unit[takers] - unit[givers]) * np.take_along_axis(reach, pairs, 1)[..., None])


def _true_first(marks: Bools) -> Ints:
    """The places (P, G) of each row's true marks, with other places to fill up the shorter rows."""
    return np.argsort(~marks, axis=1, kind="stable")[:, : max(marks.sum(axis=1).max(), 1)]


def _descend(
    along: _Values, budget: Budget, rows: Ints, values: Floats, amounts: Floats, enough: float
) -> tuple[Floats, Floats]:
    """The `values` (P) and `amounts` (P, parts) of these rows, once no exchange between two parts gains `enough`."""
    active, values, amounts = np.arange(len(rows)), values.copy(), amounts.copy()
    for _ in range(_ROUNDS):
        targets, hope = _targets(partial(along, rows[active]), budget, values[active], amounts[active])
        active, targets = active[hope > enough], targets[hope > enough]
        if not active.size:
            return values, amounts
        here, each = amounts[active, None], np.arange(len(active))
        moves = ((targets - here)[:, :, None] * _STRIDES[:, None]).reshape(len(active), -1, here.shape[2])
        levels = along(rows[active], here + moves)
        best = levels.argmin(axis=1)
        longest = 1 / _STRIDES[best % len(_STRIDES), None]
        finer = moves[each, best, None] * np.minimum(_FINER, longest)[..., None]
        moves, levels = np.hstack([moves, finer]), np.hstack([levels, along(rows[active], here + finer)])
        gains = values[active] - levels.min(axis=1)
        amounts[active] += moves[each, levels.argmin(axis=1)] * (gains > 0)[:, None]
        values[active] -= np.maximum(gains, 0)
        if not (active := active[gains > enough]).size:
            return values, amounts
    warn_unsettled("factors")
    return values, amounts


def _targets(
    along: Callable[[Floats], Floats], budget: Budget, values: Floats, amounts: Floats
) -> tuple[Floats, Floats]:
    """Two points (P, 2, parts) to move towards, and the gain (P) that the slope promises on the way to the second.

    The first ends the steepest exchange between two parts, and the second is the corner that the slopes favour.
    Slopes come from exchanges too, since a function need not be smooth across the edge of the set.
    """
    each, unit = np.arange(len(values)), np.eye(amounts.shape[1])
    room = np.array(budget.widths) - amounts

    def slopes(directions: Floats, reach: Floats) -> Floats:
        """The slope (P, parts) along each exchange in `directions`; infinite where it has no `reach`."""
        possible = reach > _NOTHING * budget.total
        tried = _true_first(possible)
        steps = np.where(possible, np.minimum(reach, _DIFFERENCE * budget.total), 0)
        moves = np.take_along_axis(directions * steps[..., None], tried[..., None], axis=1)
        changes = np.zeros(reach.shape)
        np.put_along_axis(changes, tried, along(amounts[:, None] + moves) - values[:, None], axis=1)
        return np.asarray(np.divide(changes, steps, out=np.full(reach.shape, np.inf), where=possible))

    # The best taker is found with the fullest part as the giver, and then the best giver for that taker.
    fullest = amounts.argmax(axis=1)
    rising = slopes(unit - unit[fullest, None], np.minimum(room, amounts[each, fullest, None]))
    taker = rising.argmin(axis=1)
    reach = np.minimum(amounts, room[each, taker, None])
    falling = slopes(unit[taker, None] - unit, reach)
    giver = falling.argmin(axis=1)
    exchanged = amounts + (unit[taker] - unit[giver]) * reach[each, giver, None]
    # A part that is full has its slope from what it could give. One that can neither give nor take has no effect.
    least = np.nan_to_num(rising[each, taker, None], posinf=0)
    ranks = np.where(np.isfinite(rising), rising - least, -np.nan_to_num(falling, posinf=0))
    corner = budget.filled(ranks)
    hope = np.maximum(
        (ranks * (amounts - corner)).sum(axis=1), -np.minimum(falling[each, giver], 0) * reach[each, giver]
    )
    return np.stack([exchanged, corner], axis=1), hope
