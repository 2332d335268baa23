"""Risk-based timing."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustrel.plot import style
from robustrel.risk.results import Timing, at_first_step, first_breach

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE = 5  # a ratio of cost rates past which a linear axis hides the minimum


def risk_timing(timing: Timing, ax: Axes | None = None) -> Axes:
    """Draw the total, repair and loss cost rates, the best time, and the times that a cap rules out.

    Parameters
    ----------
    timing : Timing
        From `RiskModel.decide`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> risk_timing(rr.load(rr.examples.folder() / "risk.toml").risk.decide()).get_xlabel()
    'time of maintenance (months)'
    """
    ax = style.axes(ax)
    for label, band in (("total", timing), ("repair", timing.repair), ("loss", timing.loss)):
        style.draw_band(ax, band.times, band.lower, band.upper, label)
    least = timing.lower.min()
    if ax.get_yscale() == "log" or (least > 0 and timing.upper.max() > _WIDE * timing.upper.min()):
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(max(ax.get_ylim()[0], least / 50), 1.3 * timing.upper.max())
    else:
        ax.set_ylim(bottom=0)
    if (breach := first_breach(timing)) is not None:
        left, right = ax.get_xlim()
        label = f"past the cap on '{breach.level}'"
        ax.axvspan(breach.time, right, color=style.GREY, alpha=0.15, linewidth=0, label=label)
        ax.set_xlim(left, right)
    title = "No time considered is safe enough"
    if timing.down:
        title = "Maintain now: a barrier is down"
    elif timing.optimal_time is not None and (rate := timing.cost_rate) is not None:
        ax.plot([timing.optimal_time] * 2, rate, "o-", color=style.INK, markersize=4)
        why = {"horizon": ", the end of the horizon", "cap": ", set by the cap"}.get(timing.reason, "")
        if not why and at_first_step(timing):
            why = ", the earliest considered"
        title = f"Best time: {timing.optimal_time:g}{why}"
    return style.finish(
        ax, style.with_unit("time of maintenance", timing.time_unit), style.rate_label(timing.time_unit), title
    )
