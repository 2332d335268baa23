"""Life data over the band of their component."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import law_of
from robustrel.lifedata.fit import fit_weibull
from robustrel.lifedata.lives import LifeData
from robustrel.lifedata.nonparametric import survival_curve
from robustrel.plot import style
from robustrel.system.questions.what_if import single_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS = 2000
_MOST_TICKS = 150


def life_data(data: LifeData, ax: Axes | None = None, *, prior: Opinion | None = None, time_unit: str = "") -> Axes:
    """Draw the data's nonparametric estimate and Weibull fit; with `prior`, over the band before and after them.

    An estimate that crosses the band, rather than following it, speaks against the assumed shape.

    Parameters
    ----------
    data : LifeData
        The lives.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.
    prior : PriorSet, RatePrior or SurvivalPrior, optional
        The expert's view of the same type.
    time_unit : str
        A label for tables and plots.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from robustrel import PriorSet
    >>> prior = PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5))
    >>> life_data(LifeData(failures=[4, 6, 7], censored=[8]), prior=prior, time_unit="years").get_xlabel()
    'age (years)'
    """
    fit = fit_weibull(data)
    ax = style.axes(ax)
    oldest_age = float(np.where(np.isinf(data.upper), data.lower, data.upper)[data.count > 0].max(initial=0)) or 1.0
    # A shape below one falls steeply at the start.
    ages = 1.05 * oldest_age * np.unique(np.concatenate([np.linspace(0, 1, 100), np.geomspace(1e-5, 0.02, 12)]))
    corners, survival = _staircase(data, oldest_age)
    lowest = survival[-1]
    if prior is not None:
        after = single_unit(prior, data).reliability(ages)
        before = single_unit(prior).reliability(ages)
        shape = law_of(prior).description.summary().get("shape")
        label = f"the expert and the data, shape {shape}" if shape else "the expert and the data"
        style.draw_band(ax, ages, after.lower, after.upper, label)
        style.draw_band(ax, ages, before.lower, before.upper, "the expert alone")
        lowest = min(lowest, after.lower[-1])
    if fit.shape is not None and fit.scale is not None:
        with np.errstate(over="ignore"):
            fitted = np.exp(-((ages / fit.scale) ** fit.shape))
        ax.plot(ages, fitted, ":", color=style.RED, linewidth=2, label=f"best fit, shape {fit.shape:.3g}")
        lowest = min(lowest, fitted[-1])
    name = "Turnbull" if data.interval_count else "Kaplan-Meier"
    ax.plot(corners, survival, color=style.INK, linewidth=1.4, label=f"the data ({name})")
    suspended = np.unique(data.lower[np.isinf(data.upper) & (data.count > 0)])
    if 0 < len(suspended) <= _MOST_TICKS:
        ax.plot(suspended, np.interp(suspended, corners, survival), "|", color=style.INK, label="suspensions")
    # Heavily censored data stay close to one, so the axis follows them.
    drop = min(1.0, 1.15 * (1 - lowest)) or 1.0
    ax.set_ylim(1 - 1.02 * drop, 1 + 0.02 * drop)
    ax.ticklabel_format(axis="y", useOffset=False)
    return style.finish(ax, style.with_unit("age", time_unit), "reliability")


def _staircase(data: LifeData, oldest_age: float) -> tuple[Floats, Floats]:
    """The corners of the estimate, which slopes across any interval in which its fall cannot be placed."""
    curve = survival_curve(data)
    picked = np.unique(np.linspace(0, len(curve.times) - 1, min(len(curve.times), _MOST_STEPS)).astype(np.intp))
    first = data.entry[data.count > 0].min(initial=oldest_age)
    corners = np.column_stack([curve.starts[picked], curve.times[picked]]).ravel()
    return np.concatenate([[first], corners, [oldest_age]]), np.repeat(np.append(1.0, curve.survival[picked]), 2)
