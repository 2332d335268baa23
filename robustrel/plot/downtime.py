"""The unavailability over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustrel.plot import style
from robustrel.system.questions.availability import Availability

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def availability(result: Availability, ax: Axes | None = None) -> Axes:
    """Draw the unavailability over time, with the range of its mean and any target on that.

    Parameters
    ----------
    result : Availability
        From `availability`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> system = rr.load(rr.examples.folder() / "standby.toml").system
    >>> rr.plot.availability(rr.availability(system, 1000)).get_ylabel()
    'unavailability'
    """
    ax = style.axes(ax)
    style.draw_band(ax, result.times, result.lower, result.upper, "at each time")
    name = "PFDavg" if result.mean_is_pfd_avg else "mean"
    for end, label in zip(result.mean_unavailability, (name, None), strict=True):
        ax.axhline(end, color=style.ORANGE, linestyle="--", linewidth=1.2, label=label)
    limit = result.target.target.failure_probability if result.target and result.target.is_on_the_mean else None
    if limit and limit < 4 * result.upper.max():
        ax.axhline(limit, color=style.INK, linestyle=":", label="target for the mean")
    ax.set_ylim(bottom=0)
    label = style.with_unit("time", result.time_unit)
    if result.times.max() < result.over:
        label += f"; the mean is over {result.over:,.6g}"
    return style.legend_above(style.finish(ax, label, "unavailability"))
