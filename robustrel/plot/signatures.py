"""Survival signatures."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from robustrel.plot import style
from robustrel.structure import Signature

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 16


def signature(signature: Signature, ax: Axes | None = None) -> Axes:
    """Draw a survival signature: steps for one type, and otherwise a map with half the types along each axis.

    Parameters
    ----------
    signature : Signature
        From `System.signature` or `Structure.signature`.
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
    >>> rr.plot.signature(system.signature()).get_xlabel()
    'working units of C, P'
    """
    ax = style.axes(ax)
    names, table = signature.types, signature.works
    meaning = "probability that the system works"
    if table.ndim == 1:
        ax.step(np.arange(len(table)), table, where="mid", color=style.BLUE)
        ax.locator_params(axis="x", integer=True)
        return style.finish(ax, f"working units of {names[0]}", meaning)
    half = table.ndim // 2
    flat = table.reshape(np.prod(table.shape[:half]), -1)
    ax.grid(False)
    image = ax.imshow(flat, origin="lower", aspect="auto", cmap="cividis", vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=meaning)
    for axis, shape in ((ax.yaxis, table.shape[:half]), (ax.xaxis, table.shape[half:])):
        size = int(np.prod(shape))
        places = range(0, size, math.ceil(size / _MOST_TICKS))
        axis.set_ticks(places, [",".join(map(str, np.unravel_index(p, shape))) for p in places], fontsize=8)
    across, upwards = ", ".join(names[half:]), ", ".join(names[:half])
    return style.finish(ax, f"working units of {across}", f"working units of {upwards}")
