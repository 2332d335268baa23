"""The share of units that survive, estimated with no law assumed."""

from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.lifedata.lives import LifeData
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.wording.accuracy import warn_unsettled
from robustrel.wording.fits import curve_never_falls, share_that_survives

__all__ = ["SurvivalCurve", "survival_curve"]

_MOST_ENDS = 2000
_MOST_WORK = 5e7
_VISIBLE_CHANGE = 1e-6
_MOST_ROUNDS = 20_000
_SETTLED_CHANGE = 1e-11
_LEAST_STEP = 1e-9  # a smaller hazard is what the iteration has left of a step that is not there


@dataclass(frozen=True, repr=False, eq=False)
class SurvivalCurve(Result):
    """A falling curve, which steps down to `survival[i]` somewhere between `starts[i]` and `times[i]`.

    The two are equal for exact failure times. With late entry it is the survival of a unit that has
    reached the earliest entry age.

    Attributes
    ----------
    starts, times : ndarray
        The earliest and the latest age at which each step can lie.
    survival : ndarray
        The share of units that survive each step.
    """

    starts: Floats
    times: Floats
    survival: Floats

    def _facts(self) -> list[Statement]:
        if not len(self.times):
            return [curve_never_falls()]
        return [share_that_survives(age=float(self.times[-1]), share=float(self.survival[-1]))]

    def _tables_for_people(self) -> list[Table]:
        table = self._table()
        if (self.starts == self.times).all():
            return [Table(table.title, table.columns[1:], [row[1:] for row in table.rows])]
        return [table]

    def _table(self) -> Table:
        rows = list(zip(self.starts, self.times, self.survival, strict=True))
        return Table("Nonparametric survival estimate", ["start", "time", "survival"], rows)


def survival_curve(data: LifeData) -> SurvivalCurve:
    """The Kaplan-Meier estimate, or Turnbull's if some lives ended between inspections. Both allow for late entry.

    Parameters
    ----------
    data : LifeData
        The lives. Turnbull's estimate takes at most 2,000 distinct times, and rounds onto that many if there are more.

    Returns
    -------
    SurvivalCurve

    References
    ----------
    Kaplan and Meier (1958), "Nonparametric estimation from incomplete observations", JASA 53, 457-481.

    Turnbull (1976), "The empirical distribution function with arbitrarily grouped, censored and truncated data",
    JRSS B 38, 290-295.

    Examples
    --------
    >>> survival_curve(LifeData(failures=[1, 3], censored=[2, 4])).survival
    array([0.75 , 0.375])
    """
    used = data.count > 0
    lower, upper, count, entry = (column[used] for column in (data.lower, data.upper, data.count, data.entry))
    if data.interval_count:
        lower, upper, entry = _coarsened(lower, upper, entry)
    failed, exact = np.isfinite(upper), lower == upper
    # Ranks let an exact failure at t be the interval from just before t: time k is 2k + 1, and just before is 2k.
    times, ranks = np.unique(np.concatenate([lower, upper[failed], entry]), return_inverse=True)
    lefts, rights, entries = np.split(2 * ranks + 1, [len(lower), len(lower) + failed.sum()])
    lefts = lefts - exact
    starts, ends = _cells(lefts, np.concatenate([rights, entries]))
    # A unit is at risk in the cells from `entered` on, lives through those before `first`, and dies before `last`.
    first = np.searchsorted(ends, lefts, side="right")
    entered = np.minimum(np.searchsorted(starts, entries), first)
    last = np.searchsorted(ends, rights, side="right")
    size = len(ends)
    through = _covering(entered, first, count, size)
    hazard = _hazards(through, first[failed], last, count[failed])
    steps = hazard > _LEAST_STEP
    return SurvivalCurve(times[starts // 2][steps], times[ends // 2][steps], np.cumprod(1 - hazard, dtype=float)[steps])


def _cells(lefts: Ints, rights: Ints) -> tuple[Ints, Ints]:
    """The intervals from a left end to a right end with no end between, which alone can hold mass."""
    marks = np.unique(np.concatenate([2 * rights, 2 * lefts + 1]))
    opens = (marks[:-1] % 2 == 1) & (marks[1:] % 2 == 0)
    return marks[:-1][opens] // 2, marks[1:][opens] // 2


def _covering(start: Ints, stop: Ints, weights: Floats, size: int) -> Floats:
    """For each cell, the total weight of the ranges that hold it."""
    return np.cumsum(np.bincount(start, weights, size + 1) - np.bincount(stop, weights, size + 1), dtype=float)[:size]


def _hazards(through: Floats, first: Ints, last: Ints, count: Floats) -> Floats:
    """Expectation-maximisation on the hazards, whose first step is Kaplan-Meier if no failure spans two cells.

    `through[i]` units are known to have lived through cell i. `count[j]` units failed somewhere in the cells from
    `first[j]` up to but not including `last[j]`. Each round shares those out over their cells by the present curve,
    and takes a cell's hazard to be its deaths over all who entered it.
    """
    size, single = len(through), last - first == 1
    certain = np.bincount(first[single], count[single], size)
    ranges, inverse = np.unique(first[~single] * (size + 1) + last[~single], return_inverse=True)
    (first, last), count = np.divmod(ranges, size + 1), np.bincount(inverse, count[~single]).astype(float)
    hazard = 1 / (1.0 + np.arange(size, 0, -1))
    rounds = min(_MOST_ROUNDS, int(_MOST_WORK / (1 + len(count))) + 200) if len(count) else 1
    for _ in range(rounds):
        alive = np.concatenate([[1.0], np.cumprod(1 - np.minimum(hazard, 1 - 1e-9))])
        weights = count / np.maximum(alive[first] - alive[last], 1e-250)
        cover = np.maximum(_covering(first, last, weights, size), 0)
        deaths = certain + cover * (alive[:-1] - alive[1:])
        dying_later = np.maximum(cover * alive[1:] - _covering(first, last, weights * alive[last], size), 0)
        before, hazard = hazard, deaths / np.maximum(deaths + dying_later + through, 1e-300)
        if (change := np.abs((hazard - before) * alive[:-1]).max(initial=0)) < _SETTLED_CHANGE:
            break
    # The method crawls near its end, so only a change that could still show in the curve is worth a warning.
    if len(count) and change > _VISIBLE_CHANGE:
        warn_unsettled("survival curve")
    return hazard


def _coarsened(lower: Floats, upper: Floats, entry: Floats) -> tuple[Floats, Floats, Floats]:
    """Round all times up onto a limited number, which bounds the work of one round."""
    times = np.unique(np.concatenate([lower, upper, entry, [0, np.inf]]))
    if len(times) > _MOST_ENDS:
        grid = times[np.append(np.linspace(0, len(times) - 2, _MOST_ENDS - 1).astype(np.intp), -1)]
        lower, upper, entry = (grid[np.searchsorted(grid, column)] for column in (lower, upper, entry))
    return lower, upper, entry
