"""Lives on Weibull probability paper, where a Weibull law is a straight line whose slope is its shape."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.lifedata.lives import LifeData
from robustrel.lifedata.nonparametric import survival_curve
from robustrel.plot import style
from robustrel.plot.bands import smooth_band
from robustrel.system.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200
_AGES = 40
_TICKS = (*(10.0**power for power in range(-9, -1)), 0.03, 0.1, 0.3, 0.632, 0.9, 0.99)


def plotting_positions(data: LifeData) -> Floats:
    """The earliest and latest age of each step of the nonparametric estimate, and the share failed halfway up it.

    The result is (3, steps). For a complete sample of n the shares are Hazen's, `(i - 1/2) / n`.
    """
    curve = survival_curve(data)
    shares = 1 - (curve.survival + np.append(1.0, curve.survival)[:-1]) / 2
    points = np.array([curve.starts, curve.times, shares])[:, (curve.times > 0) & (shares < 1 - 1e-6)]
    count = points.shape[1]
    if count <= _MOST_POINTS:
        return points
    # The paper spreads the early failures out, so more of them are kept.
    return points[:, np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(np.intp) - 1)]


def probability_plot(unit: System, points: Floats, ax: Axes) -> Axes:
    """Draw some `plotting_positions` over the bands of a new `unit`, with all that is known and by the expert alone."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    ax = style.axes(ax)
    starts, ends, shares = points
    ages = np.geomspace(ends[0] / 1.5, ends[-1] * 1.5, _AGES)
    heights = _height(shares)
    for system, label in ((unit, "with all that is known now"), (unit.without_data(), "the expert alone")):
        band = smooth_band(system, ages)
        style.draw_band(ax, ages, _height(band.failure_lower), _height(band.failure_upper), label)
    ax.hlines(heights, np.maximum(starts, ages[0]), ends, color=style.INK, linewidth=0.8)
    ax.plot(ends, heights, "o", color=style.INK, markersize=3.5, label="the failures seen")
    ax.set_xscale("log")
    ax.set_xlim(ages[0], ages[-1])
    decades = np.log10(ages[-1] / ages[0])
    ax.xaxis.set_major_locator(LogLocator(subs=_ticks_per_decade(decades)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda age, _: f"{age:,.6g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(_height(np.array(_TICKS)), [f"{100 * tick:.2g}%" for tick in _TICKS])
    low, high = ax.dataLim.intervaly
    ax.set_ylim(max(low, heights[0] - 2.5) - 0.3, max(min(high, 1.7), heights[-1]) + 0.3)
    return style.legend_above(style.finish(ax, style.with_unit("age", unit.time_unit), "share failed"))


def _ticks_per_decade(decades: float) -> tuple[int, ...]:
    """The multiples of each power of ten that get a tick, on an axis that spans so many `decades`."""
    if decades > 2.5:
        return (1,)
    return (1, 2, 5) if decades > 0.8 else (1, 2, 3, 5, 7)


def _height(shares: Floats) -> Floats:
    """Where a failed share F lies on Weibull paper: `log(-log(1 - F))`."""
    return np.log(-np.log1p(-np.clip(shares, 1e-300, 1 - 1e-15)))
