"""The one look of all figures."""

from __future__ import annotations

import functools
import io
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import RobustrelWarning
from robustrel.core.printable import printable
from robustrel.wording.numbers import unit_of_one
from robustrel.wording.terminal import letters_are_missing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (6.4, 3.8)
INK = "#222222"
GREY = "#777777"
SERIES = "series"
"""The `gid` of a line that has used up a pen."""
MOST_ROWS = 16

_MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively"
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "Malgun Gothic",
    "PingFang SC",
    "Hiragino Sans GB",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
)


class Pen(NamedTuple):
    """A colour that colour-blind readers can tell apart, with dashes that do the same in grey print."""

    colour: str
    dashes: str


PENS = (
    Pen("#0072B2", "-"),
    Pen("#E69F00", "--"),
    Pen("#009E73", "-."),
    Pen("#CC79A7", ":"),
    Pen("#D55E00", "-"),
    Pen(INK, "--"),
)
BLUE = PENS[0].colour
ORANGE = PENS[1].colour
GREEN = PENS[2].colour
RED = PENS[4].colour


def axes(ax: Axes | None) -> Axes:
    """`ax` in the house style, or new axes that pyplot can show."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E4E4E4", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure for a file, which needs no screen and no pyplot."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def next_pen(ax: Axes) -> Pen:
    """The first pen that these axes have not used."""
    return PENS[sum(line.get_gid() == SERIES for line in ax.lines) % len(PENS)]


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the rows 0, 1, ... from the top down; a very long name is cut so that the plot keeps its room."""
    names = [printable(name) for name in names]
    ax.set_yticks(range(len(names)), [name if len(name) <= 40 else f"{name[:22]}…{name[-17:]}" for name in names])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)


def draw_band(ax: Axes, x: Floats, lower: Floats, upper: Floats, label: str | None = None) -> Pen:
    """Shade between two curves with the next pen; infinite values leave a gap."""
    pen = next_pen(ax)
    order = np.argsort(x)
    x, lower, upper = (np.where(np.isfinite(values), values, np.nan)[order] for values in (x, lower, upper))
    marker = "o" if len(x) <= 3 else ""
    ax.fill_between(x, lower, upper, color=pen.colour, alpha=0.22, linewidth=0)
    ax.plot(x, lower, pen.dashes + marker, color=pen.colour, linewidth=1.5, gid=SERIES, label=visible(label))
    ax.plot(x, upper, pen.dashes + marker, color=pen.colour, linewidth=1.5)
    return pen


def visible(label: str | None) -> str | None:
    """A label that a legend will show: matplotlib hides those that start with an underscore."""
    return "\u200b" + label if label and label.startswith("_") else label


def with_unit(quantity: str, unit: str) -> str:
    """An axis label."""
    return f"{quantity} ({unit})" if unit else quantity


def rate_label(time_unit: str) -> str:
    """The axis label of a cost rate."""
    return f"cost per {unit_of_one(time_unit) or 'unit of time'}"


def finish(ax: Axes, xlabel: str | None = None, ylabel: str | None = None, title: str | None = None) -> Axes:
    """Label the axes, add a legend if anything has a label, and keep all text literal."""
    if xlabel is not None:
        ax.set_xlabel(xlabel)
    if ylabel is not None:
        ax.set_ylabel(ylabel)
    if title is not None:
        ax.set_title(title, fontsize=11)
    if ax.get_xscale() == "linear" and max(map(abs, ax.get_xlim())) >= 1e4:
        _shorten_ticks(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize=9)
    _keep_literal(ax)
    return ax


def _shorten_ticks(ax: Axes) -> None:
    """Fewer ticks, with thousands separators, where long numbers would run together."""
    from matplotlib.ticker import AutoLocator, FuncFormatter, MaxNLocator

    low, high = ax.get_xlim()
    if isinstance(ax.xaxis.get_major_locator(), AutoLocator):
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if high < 1e7 and high - low >= 10:
            ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def _keep_literal(ax: Axes) -> None:
    """Show every text as it is written: no `$...$` as mathematics, and in fonts that have its letters."""
    legend = ax.get_legend()
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *(legend.get_texts() if legend else [])]
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "linear":
            texts += axis.get_ticklabels()
    for text in texts:
        text.set_parse_math(False)
        text.set_text(printable(text.get_text()))
        if not text.get_text().isascii():
            text.set_fontfamily(_font_families())


def legend_above(ax: Axes) -> Axes:
    """Move a finished plot's legend over the axes, where it hides nothing."""
    if ax.get_legend():
        ax.legend(frameon=False, fontsize=9, loc="lower left", bbox_to_anchor=(-0.02, 1), ncols=2, borderaxespad=0.2)
        _keep_literal(ax)
    return ax


def rendered(figure: Figure, suffix: str) -> bytes:
    """The figure as a file with this suffix, such as "png". In SVG, text stays text."""
    import matplotlib

    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "robustrel"}),
        warnings.catch_warnings(record=True) as raised,
    ):
        warnings.filterwarnings("always", _MISSING_GLYPH)
        figure.savefig(stream, format=suffix, dpi=150, **({"metadata": undated} if undated else {}))  # type: ignore[arg-type]
    other_warnings = [warning for warning in raised if not re.match(_MISSING_GLYPH, str(warning.message))]
    for warning in other_warnings:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if suffix == "svg":
        # The viewer's fonts draw its text, so ours do not matter. Not every label has been through `finish`.
        return printable(stream.getvalue().decode(), keep="\n\t").encode()
    if len(other_warnings) < len(raised):
        warnings.warn(letters_are_missing().text, RobustrelWarning, stacklevel=2)
    return stream.getvalue()


@functools.cache
def _font_families() -> list[str]:
    """The default font, then whichever installed fonts can stand in for its missing East Asian letters."""
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]
