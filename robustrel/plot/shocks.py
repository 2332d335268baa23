"""Thresholds and their costs under shocks and degradation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from robustrel.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from robustrel.shocks import Replacements, RollingHorizon, ThresholdBand, ThresholdChoice

_MOST_MARKERS = 40
_HEADROOM = 2.5  # the cost axis reaches about this multiple of the least upper cost
_SHARE_SHOWN = 0.999  # of the chance that a cycle ends


def rolling_horizon(horizon: RollingHorizon, ax: Axes | None = None) -> Axes:
    """Draw the best threshold at each inspection, with the measured degradation and the failure level.

    Parameters
    ----------
    horizon : RollingHorizon
        From `ShockModel.rolling_horizon`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "shocks.toml").shocks
    >>> rolling_horizon(model.as_of(1).rolling_horizon()).get_xlabel()
    'inspection'
    """
    ax = style.axes(ax)
    marker = "o" if len(horizon) <= _MOST_MARKERS else ""
    inspections, thresholds = [step.inspection for step in horizon], [step.threshold for step in horizon]
    ax.axhline(horizon.failure_level, color=style.RED, linestyle="--", linewidth=1, label="failure level")
    ax.plot(inspections, thresholds, color=style.BLUE, marker=marker, label="best threshold")
    # Of several units, one whose rows have ended keeps its last measurement in the later steps.
    choices = [
        each for step in (*horizon, horizon.latest) for each in (step, *step.units) if each.degradation is not None
    ]
    # Going backwards leaves each measurement with the first inspection that has it.
    measured = {(each.unit or each.inspection, each.degradation): each.inspection for each in reversed(choices)}
    if measured:
        levels = np.array([level for _, level in reversed(measured)])
        ax.plot([*reversed(measured.values())], levels, "s", color=style.INK, markersize=4, label="measured")
    if horizon.settled_at is not None:
        ax.axvline(horizon.settled_at, color=style.GREY, linestyle=":", label="first settled")
    ax.set_xlim(inspections[0] - 0.5, horizon.latest.inspection + 0.5)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return style.finish(ax, "inspection", "degradation")


def threshold_cost(
    curve: ThresholdBand, ax: Axes | None = None, *, best: ThresholdChoice | None = None, label: str | None = None
) -> Axes:
    """Draw the long-run cost against the threshold, and mark the `best` one.

    Parameters
    ----------
    curve : ThresholdBand
        From `ShockModel.cost_rate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    best : ThresholdChoice, optional
        The threshold to mark.
    label : str, optional
        For the legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "shocks.toml").shocks
    >>> threshold_cost(model.cost_rate()).get_xlabel()
    'threshold'
    """
    ax = style.axes(ax)
    top = ax.get_ylim()[1] if ax.lines else 0
    pen = style.draw_band(ax, curve.thresholds, curve.lower, curve.upper, label)
    if best is not None:
        name = f"best at inspection {best.inspection}: {best.threshold:.4g}"
        ax.plot([best.threshold] * 2, best.cost_rate, "o-", color=pen.colour, markeredgecolor=style.INK, label=name)
    # Replacing at once costs many times the optimum, and would flatten the part that matters.
    ax.set_ylim(0, max(top, 1.05 * min(_HEADROOM * curve.upper.min(), curve.upper.max())))
    return style.finish(ax, "threshold", style.rate_label(curve.time_unit))


def replacements(chances: Replacements, ax: Axes | None = None) -> Axes:
    """Draw the chance that a cycle ends at each inspection.

    Parameters
    ----------
    chances : Replacements
        From `ShockModel.replacements`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "shocks.toml").shocks
    >>> replacements(model.replacements(6)).get_ylabel()
    'probability'
    """
    ax = style.axes(ax)
    times = chances.preventive.times
    total = np.cumsum(chances.preventive.upper + chances.corrective.upper)
    shown = slice(int(np.searchsorted(total, _SHARE_SHOWN * total[-1])) + 2)
    for label, band in (("preventive", chances.preventive), ("corrective", chances.corrective)):
        style.draw_band(ax, times[shown], band.lower[shown], band.upper[shown], label)
    return style.finish(
        ax, "time of the inspection", "probability", f"A new unit, replaced at threshold {chances.threshold:.4g}"
    )
