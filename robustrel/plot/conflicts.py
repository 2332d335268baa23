"""Prior-data conflict."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustrel.plot import style
from robustrel.system.evaluation.conflict import ConflictReport

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR = 1e-12  # smaller chances are drawn here


def conflict(report: ConflictReport, ax: Axes | None = None) -> Axes:
    """Draw how likely each type's lives were, beside the level that makes a conflict.

    Parameters
    ----------
    report : ConflictReport
        From `System.conflict`.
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
    >>> rr.plot.conflict(system.conflict()).get_xscale()
    'log'
    """
    ax = style.axes(ax)
    # The least likely come first, and rows with no probability last.
    rows = sorted(report, key=lambda row: row.tail_probability or (2,))[: style.MOST_ROWS]
    least = min([report.alpha, *(row.tail_probability.low for row in rows if row.tail_probability)])
    ax.set_xscale("log")
    ax.set_xlim(max(least, _FLOOR) / 5, 1.3)
    for place, row in enumerate(rows):
        if row.tail_probability is None:
            words = "no sure conflict" if report.left_out else "within the range"
            ax.text(1, place, words, ha="right", va="center", color=style.GREY)
            continue
        conflict_colour, marker = (style.RED, "s") if row.direction == "early" else (style.BLUE, "o")
        colour = conflict_colour if row.contradicts else style.GREY
        ends = [max(end, _FLOOR) for end in row.tail_probability]
        ax.plot(ends, [place, place], color=colour, marker=marker, linewidth=3, markersize=8)
    labels = [
        f"{r.type} ({r.source})" + (f": {r.direction}, {r.level}" if r.contradicts else ": consistent") for r in rows
    ]
    style.name_rows(ax, labels)
    ax.axvline(report.alpha, color=style.INK, linestyle=":")
    shown = f", the {len(rows)} most surprising" if len(report) > len(rows) else ""
    title = f"What was seen, against the expert{shown}" if rows else "No lives yet to hold against the expert"
    return style.finish(ax, f"chance of lives this extreme (dotted: {report.alpha:g})", None, title)
