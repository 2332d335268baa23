"""Components and options, ranked by ranges."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustrel.maintenance.parts.replacement import ReplacementOptions
from robustrel.plot import style
from robustrel.system.questions.importance import Importance, quantity_of
from robustrel.wording.measures import name_of
from robustrel.wording.numbers import span_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOG_AXIS_BELOW = 0.02  # the greatest Birnbaum importance


def importance(importance: Importance, ax: Axes | None = None) -> Axes:
    """Draw the ranges of both importance measures for the most critical components.

    Parameters
    ----------
    importance : Importance
        From `robustrel.importance`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> system = rr.load(rr.examples.folder() / "brake.toml").system
    >>> rr.plot.importance(rr.importance(system, 10, components=["M"])).get_xlabel()
    'importance at 10 years'
    """
    ax = style.axes(ax)
    names = list(importance.criticality)[: style.MOST_ROWS]
    for label, ranges, pen, marker, shift in (
        ("criticality", importance.criticality, style.PENS[0], "o", -0.17),
        ("Birnbaum", importance.birnbaum, style.PENS[1], "s", 0.17),
    ):
        for place, name in enumerate(names if ranges else []):
            shown, height = None if place else label, place + shift if importance.birnbaum else place
            ax.plot(ranges[name], [height] * 2, marker=marker, markersize=4, color=pen.colour, label=shown)
    if importance.birnbaum and 0 < max(importance.birnbaum[name].high for name in names) < _LOG_AXIS_BELOW:
        ax.set_xscale("log", nonpositive="mask")
    style.name_rows(ax, names)
    span = span_text(importance.time, importance.time_unit, 6)
    subject = f"for the {name_of(quantity_of(importance))} over {span}" if importance.over else f"at {span}"
    return style.legend_above(style.finish(ax, f"importance {subject}"))


def replacement_options(options: ReplacementOptions, ax: Axes | None = None) -> Axes:
    """Draw the range of each replacement option's expected cost; beaten options are hollow and grey.

    Parameters
    ----------
    options : ReplacementOptions
        From `what_to_replace`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> rr.plot.replacement_options(rr.what_to_replace(model.system, model.replacement_costs, 2)).get_xlabel()
    'expected cost over a mission of 2 years'
    """
    ax = style.axes(ax)
    shown = options.ranking[: style.MOST_ROWS]
    for place, option in enumerate(shown):
        colour = style.GREY if option.beaten_by else style.BLUE
        fill = "white" if option.beaten_by else colour
        ax.plot(option.expected_cost, [place] * 2, "-o", color=colour, markerfacecolor=fill, linewidth=2.5)
    style.name_rows(ax, [f"{option.name} (beaten)" if option.beaten_by else option.name for option in shown])
    return style.finish(
        ax, f"expected cost over a mission of {span_text(options.mission, options.time_unit, 6)}", "replace"
    )
