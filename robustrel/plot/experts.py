"""An elicited prior set, and what imagined data would do to a band."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from robustrel.core.errors import InputError
from robustrel.laws.protocol import law_of
from robustrel.laws.weibull.elicit.solve import Elicitation
from robustrel.plot import style
from robustrel.plot.bands import band
from robustrel.system.questions.what_if import WhatIf, single_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def elicitation(result: Elicitation, ax: Axes | None = None) -> Axes:
    """Draw the band of an elicited prior set, with a bar for each statement.

    Parameters
    ----------
    result : Elicitation
        From `elicit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from robustrel import elicit
    >>> elicitation(elicit("90 to 97% survive a year", shape=1.5)).get_xlabel()
    'age (years)'
    """
    unit = single_unit(result.prior)
    if law_of(result.prior).outline.on_demand:
        raise InputError("a probability per demand does not change with age, so it has no curve to draw")
    late = min(unit.quantile(0.9).low, 4 * unit.quantile(0.5).high)
    end = max([late, *(c.statement.times.high for c in result.checks)])
    ax = band(unit.reliability(np.linspace(0, 1.2 * end, 150)), ax, label="the prior set", log=False)
    for place, statement in enumerate(each.statement for each in result.checks):
        if statement.survival is not None:
            pen = style.PENS[1 + place % (len(style.PENS) - 1)]
            label = style.visible(statement.text)
            ax.plot(statement.times, statement.survival, "o-", color=pen.colour, markersize=4, linewidth=2, label=label)
    return style.finish(ax, style.with_unit("age", result.time_unit))


def what_if(result: WhatIf, ax: Axes | None = None) -> Axes:
    """Draw the band before and after each set of imagined lives, at the result's times.

    Parameters
    ----------
    result : WhatIf
        From `robustrel.what_if`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from robustrel import PriorSet
    >>> from robustrel.system.questions import what_if as analysis
    >>> result = analysis.what_if(PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5)), times=range(20))
    >>> len(what_if(result).get_legend().get_texts())
    4
    """
    ax = band(result.before, ax, label="before")
    for scenario in result.scenarios:
        band(scenario.band, ax, label=scenario.name.partition(", at ")[0])
    return ax
