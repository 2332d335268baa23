"""The unavailability, or the frequency of outages, over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustrel.plot import style
from robustrel.system.questions.availability_result import Availability, leading_figure, leading_quantity
from robustrel.wording.measures import as_shown, name_of, shown_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def availability(result: Availability, ax: Axes | None = None) -> Axes:
    """Draw the unavailability over time, with the range of its mean and any target on that.

    If the result leads with a frequency, that is drawn instead. A credible interval is shaded.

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
    quantity = leading_quantity(result)
    scale, unit = shown_unit(quantity)
    lower, upper, axis = result.lower, result.upper, "unavailability"
    if result.frequency_lower is not None and result.frequency_upper is not None:
        lower, upper = scale * result.frequency_lower, scale * result.frequency_upper
        axis = f"{name_of(quantity)} ({unit})"
    style.draw_band(ax, result.times, lower, upper, "at each time")
    name = "PFDavg" if result.mean_is_pfd_avg and result.measure == "unavailability" else "mean"
    for end, label in zip(as_shown(leading_figure(result), quantity), (name, None), strict=True):
        ax.axhline(end, color=style.ORANGE, linestyle="--", linewidth=1.2, label=label)
    credible = result.credible_pfh or result.credible_outage_frequency or result.credible_unavailability
    if credible and result.credible_level:
        label = f"{100 * result.credible_level:g}% credible"
        ax.axhspan(*as_shown(credible, quantity), color=style.ORANGE, alpha=0.12, linewidth=0, label=label)
    judgement = result.target.judgement if result.target and result.target.is_on_the_mean else None
    if judgement and scale * judgement.limit < 4 * upper.max():
        ax.axhline(scale * judgement.limit, color=style.INK, linestyle=":", label="target for the mean")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter("{x:g}")  # a common factor above the axis would run into the legend
    label = style.with_unit("time", result.time_unit)
    if result.times.max() < result.over:
        label += f"; the mean is over {result.over:,.6g}"
    return style.legend_above(style.finish(ax, label, axis))
