"""Global minimisation over the unit box, for a batch of problems (*rows*) at once.

The coordinates fall into *blocks*, such as the prior set of one component type; see `Objective`.

1. Each block is tabulated on a grid.
2. Where it is affordable, every combination of grid points is evaluated. Otherwise the blocks are swept in turn from
   many starts.
3. Every basin that could hold the minimum is polished, not only the one that looks best on the grid.
4. Unless the whole grid was seen, each block is scanned again from the best point, for a rival basin to polish.

Starts are held in flat arrays: `owners` has the row of each, and `picks` its grid point in each block.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.interval import Interval
from robustrel.numerics.objective import Objective, PlainObjective
from robustrel.numerics.polish import polish
from robustrel.wording.accuracy import warn_unsettled

_BASINS = 6  # basins polished per problem and pass
_SCATTERED_STARTS = 6
_PASSES = 50
_MOST_NOISE = 1e-8  # a looser tolerance saves polishing, but is no reason to pass over a better grid point


def minimise(
    objective: Objective, size: int, tolerance: float = 1e-11, *, jumps: bool = False
) -> tuple[Floats, Floats]:
    """Minimise the rows 0 to `size` - 1. Returns values (size) and points (size, coordinates).

    `tolerance` is absolute, so an objective that needs relative accuracy returns logarithms.
    If the objective `jumps`, a descent ends where it meets an edge, and the caller must `slide` on from there.
    """
    rows = np.arange(size)
    grids = [grid_points(grid) for grid in objective.grids]
    tables = [objective.tabulate(block, rows, grid[None]) for block, grid in enumerate(grids)]
    owners, picks, complete = _starts(objective, rows, tables)
    if not complete:
        owners, picks, _ = _sweep(objective, tables, owners, picks, tolerance)
    starts = np.concatenate([grid[picks[:, block]] for block, grid in enumerate(grids)], axis=1)
    values, points = polish(objective, owners, starts, tolerance, jumps=jumps)
    best = _best_few(owners, values, 1)
    values, points = values[best], points[best]

    if complete:
        return values, points
    for _ in range(_PASSES + len(tables)):
        owners, starts = _rivals(objective, tables, rows, points[rows], values[rows] - tolerance)
        if not owners.size:
            break
        rival_values, rival_points = polish(objective, owners, starts, tolerance, jumps=jumps)
        best = _best_few(owners, rival_values, 1)
        best = best[rival_values[best] < values[owners[best]] - 10 * tolerance]
        rows = owners[best]
        values[rows], points[rows] = rival_values[best], rival_points[best]
        if not rows.size:
            break
    else:
        warn_unsettled("bounds")
    return values, points


def minimise_on_grid(objective: Objective, size: int, tolerance: float) -> tuple[Floats, Floats]:
    """`minimise` for an objective that has no values but those on its grid, and so needs no polishing."""
    rows = np.arange(size)
    grids = [grid_points(grid) for grid in objective.grids]
    tables = [objective.tabulate(block, rows, grid[None]) for block, grid in enumerate(grids)]
    owners, picks, values = _sweep(objective, tables, *_starts(objective, rows, tables)[:2], tolerance)
    best = _best_few(owners, values, 1)
    return values[best], np.concatenate([grid[picks[best, block]] for block, grid in enumerate(grids)], axis=1)


def range_on_cube(function: Callable[[Floats], Floats], grid: tuple[int, ...], tolerance: float = 1e-11) -> Interval:
    """The least and greatest value of a smooth function of points (rows, G, len(grid)) in the unit cube."""
    signs = np.array([[1.0], [-1.0]])

    def signed(rows: Ints, points: Floats) -> Floats:
        return np.asarray(signs[rows] * np.broadcast_to(function(points), points.shape[:2]))

    if grid:
        low, high = minimise(PlainObjective(signed, [grid], 20_000), 2, tolerance)[0]
    else:
        low, high = signed(np.arange(2), np.empty((2, 1, 0)))[:, 0]
    return Interval(float(low), float(-high))


@functools.lru_cache(maxsize=256)
def grid_points(grid: tuple[int, ...]) -> Floats:
    """The points (G, coordinates) of a regular grid on the unit box, in C order."""
    return np.asarray(np.indices(grid).reshape(len(grid), -1).T / (np.array(grid) - 1))


def _starts(objective: Objective, rows: Ints, tables: Sequence[Floats]) -> tuple[Ints, Ints, bool]:
    """Rows, grid indices (starts, blocks), and whether no basin of the full grid was passed over."""
    grids = objective.grids
    # The grids are thinned until all their combinations are affordable.
    for most in (max(map(max, grids)), 9, 7, 5, 4, 3, 2):
        thinned = [tuple(min(size, most) for size in grid) for grid in grids]
        if math.prod(map(math.prod, thinned)) <= objective.product_limit:
            break
    else:
        return *_scattered(rows, [table.shape[2] for table in tables]), False

    full = thinned == list(grids)
    kept = [_thin(grid, thin) for grid, thin in zip(grids, thinned, strict=True)]
    options = tables if full else [table[:, :, keep] for table, keep in zip(tables, kept, strict=True)]
    values = objective.product(rows, options)
    owners, flat, hope = _basins(values, tuple(size for grid in thinned for size in grid))
    # A basin matters only if its bottom could lie below the best grid point.
    plausible = hope <= values.min(axis=1)[owners]
    owners, flat = owners[plausible], flat[plausible]
    chosen = _best_few(owners, values[owners, flat], _BASINS)
    picks = np.unravel_index(flat[chosen], [len(keep) for keep in kept])
    indices = np.stack([keep[pick] for keep, pick in zip(kept, picks, strict=True)], axis=1)
    return owners[chosen], indices, full and len(chosen) == len(owners)


@functools.lru_cache(maxsize=256)
def _thin(grid: tuple[int, ...], thinned: tuple[int, ...]) -> Ints:
    """Flat indices of an evenly thinned grid."""
    axes = [np.linspace(0, size - 1, few).round().astype(np.intp) for size, few in zip(grid, thinned, strict=True)]
    return np.asarray(np.ravel_multi_index(np.ix_(*axes), grid)).ravel()


def _scattered(rows: Ints, sizes: Sequence[int]) -> tuple[Ints, Ints]:
    """The two extreme corners, the centre, and fixed pairs of opposite points."""
    last = np.array(sizes) - 1
    corners = np.random.default_rng(0).integers(0, 2, (_SCATTERED_STARTS // 2, len(sizes))) * last
    picks = np.vstack([0 * last, last, last // 2, corners, last - corners])
    return np.repeat(rows, len(picks)), np.tile(picks, (len(rows), 1))


def _basins(values: Floats, grid: tuple[int, ...]) -> tuple[Ints, Ints, Floats]:
    """The local minima of `values` (rows, G) on `grid`: row, flat index, and a hopeful guess at the bottom."""
    cube = np.ascontiguousarray(values.T).reshape(*grid, -1)
    lowest = np.ones(cube.shape, dtype=bool)
    for axis in range(len(grid)):
        left, right = (slice(None),) * axis + (slice(-1),), (slice(None),) * axis + (slice(1, None),)
        falling = cube[right] < cube[left]
        lowest[right] &= falling
        lowest[left] &= ~falling
    flat, owners = np.nonzero(lowest.reshape(-1, len(values)))
    level = values[owners, flat]
    # Between grid points a parabola dips by at most a quarter of its rise over two cells; allow twice that.
    sizes = np.array(grid)[:, None, None]
    strides = (math.prod(grid) // np.cumprod(grid))[:, None, None]
    place = flat // strides % sizes
    near = flat + (np.clip(place + np.array([-2, -1, 1, 2])[:, None], 0, sizes - 1) - place) * strides
    slack = np.abs(values[owners, near] - level).max(axis=1).sum(axis=0) / 2
    return owners, flat, level - slack


def _best_few(owners: Ints, values: Floats, few: int) -> Ints:
    """Positions of the `few` lowest values of each owner, ordered by owner."""
    order = np.lexsort((values, owners))
    ranked = owners[order]
    return order[np.arange(len(order)) - np.searchsorted(ranked, ranked) < few]


def _rows_of(table: Floats, rows: Ints) -> Floats:
    """`table[:, rows]`, with no copy where all rows are one."""
    if table.shape[1] > 1 and table.strides[1]:
        return table[:, rows]
    return np.broadcast_to(table[:, :1], (len(table), len(rows), *table.shape[2:]))


def _sweep(
    objective: Objective, tables: Sequence[Floats], owners: Ints, picks: Ints, tolerance: float
) -> tuple[Ints, Ints, Floats]:
    """Move on the grid until no single block can improve, and drop starts that have merged. Gives their values too.

    All blocks move at once. Where that turns out worse than the best single move, that move is taken.
    """
    picks = picks.copy()
    # Each start's best single move and its value, to fall back on.
    safe_picks, safe_value = picks.copy(), np.full(len(owners), np.inf)
    active, kept, values = np.arange(len(owners)), np.ones(len(owners), dtype=bool), np.empty(len(owners))
    for _ in range(_PASSES + 4 * len(tables)):
        rows, here, each = owners[active], picks[active], np.arange(len(active))
        current = [table[:, rows, here[:, block], None] for block, table in enumerate(tables)]
        scans = objective.scan(rows, current, [_rows_of(table, rows) for table in tables])
        moves = np.stack([scan.argmin(axis=1) for scan in scans], axis=1)
        levels = np.stack([scan[each, here[:, block]] for block, scan in enumerate(scans)], axis=1)
        values[active] = levels[:, 0]
        gains = levels - np.stack([scan.min(axis=1) for scan in scans], axis=1)
        # An objective that takes differences has rounding errors that would otherwise pass for gains, for ever.
        noise = np.maximum(1e-12 * (1 + np.abs(levels)), min(tolerance, _MOST_NOISE))
        worthwhile = gains > noise
        overshot = levels[:, 0] > safe_value[active] + noise[:, 0]
        picks[active] = np.where(overshot[:, None], safe_picks[active], np.where(worthwhile, moves, here))
        leader = gains.argmax(axis=1)
        here[each, leader] = moves[each, leader]
        safe_picks[active] = here
        safe_value[active] = np.where(overshot, np.inf, levels[:, 0] - gains[each, leader])
        active = active[overshot | worthwhile.any(axis=1)]
        # Starts that have met go the same way from here on.
        merged = _is_repeat(np.column_stack([owners, picks, safe_picks])[active])
        kept[active[merged]] = False
        active = active[~merged]
        if not active.size:
            break
    else:
        warn_unsettled("bounds")
    distinct, first = np.unique(np.column_stack([owners, picks])[kept], axis=0, return_index=True)
    return distinct[:, 0], distinct[:, 1:], values[kept][first]


def _is_repeat(rows: Ints) -> Bools:
    """Which rows equal an earlier one."""
    _, first, same = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.asarray(first[same.ravel()] != np.arange(len(rows)))


def _rivals(
    objective: Objective, tables: Sequence[Floats], rows: Ints, points: Floats, targets: Floats
) -> tuple[Ints, Floats]:
    """Starts that differ from `points` in one block and lie in another basin that might beat `targets`."""
    ends = np.cumsum([len(grid) for grid in objective.grids])
    spans = [slice(end - len(grid), end) for end, grid in zip(ends, objective.grids, strict=True)]
    current = [objective.tabulate(block, rows, points[:, None, span]) for block, span in enumerate(spans)]
    scans = objective.scan(rows, current, [_rows_of(table, rows) for table in tables])
    owners, starts, hopes = [], [], []
    for scan, grid, span in zip(scans, objective.grids, spans, strict=True):
        owner, flat, hope = _basins(scan, grid)
        place = grid_points(grid)[flat]
        elsewhere = (np.abs(place - points[owner, span]) * (np.array(grid) - 1)).max(axis=1) > 1
        keep = (elsewhere & (hope < targets[owner])) | (scan[owner, flat] < targets[owner])
        start = points[owner[keep]]
        start[:, span] = place[keep]
        owners.append(owner[keep])
        starts.append(start)
        hopes.append(hope[keep])
    # Basins that were already left still look hopeful, so the number taken must grow with the blocks.
    chosen = _best_few(np.concatenate(owners), np.concatenate(hopes), _BASINS * len(tables))
    return rows[np.concatenate(owners)[chosen]], np.concatenate(starts)[chosen]
