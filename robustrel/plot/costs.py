"""Cost rates, with the decision that they lead to."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from robustrel.maintenance.advice.cost_band import CostBand, cost_rate
from robustrel.maintenance.advice.decision import Decision, has_rule_for_failures, is_capped, is_uninspected
from robustrel.maintenance.costs import Costs
from robustrel.plot import style
from robustrel.plot.wall import wall_chart
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.system import System, forecast_of
from robustrel.wording.advice import cost_cannot_be_drawn, replacing_is_no_remedy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 60


def cost_band(band: CostBand, ax: Axes, label: str | None) -> Axes:
    """Draw cost rates against the delay."""
    best = band.long_run_cost_rate
    if not label:
        label = "replacing after a fixed delay" if best else None
    style.draw_band(ax, band.delays, band.lower, band.upper, label)
    if best:
        plan = "the best plan, with no inspections" if is_uninspected(band) else "replacing on condition"
        ax.axhspan(*best, facecolor=style.GREY, edgecolor=style.INK, alpha=0.3, label=plan)
    finite = [side[np.isfinite(side)] for side in (band.upper, band.lower) if np.isfinite(side).any()]
    if len(finite) < 2:
        ax.text(0.5, 0.5, cost_cannot_be_drawn(in_every_case=not finite).text, ha="center", transform=ax.transAxes)
    if finite and band.times.min() < band.times.max() / 8:
        # The rate soars towards start-up, which would flatten the part that matters.
        highest_curve = finite[0]
        from_its_minimum = highest_curve[highest_curve.argmin() :]
        top = min(1.05 * highest_curve.max(), 1.6 * from_its_minimum.max())
        has_earlier_band = len(ax.lines) > 2
        ax.set_ylim(0, max(top, ax.get_ylim()[1]) if has_earlier_band else top)
    return style.finish(
        ax, style.with_unit("delay until replacement", band.time_unit), style.rate_label(band.time_unit)
    )


def decision(decision: Decision, system: System, costs: Costs | None, ax: Axes | None = None) -> Axes:
    """Draw the system's cost rates around a decision, with its best delay and the admissible ones.

    A long-run decision is drawn as its policy: from what age to replace, by what has failed.

    Parameters
    ----------
    decision : Decision
        From `decide`.
    system : System
        The system that it was made for.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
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
    >>> rr.plot.decision(rr.decide(model.system, model.costs), model.system, model.costs).get_xlabel()
    'delay until replacement (years)'
    """
    ax = style.axes(ax)
    if has_rule_for_failures(decision):
        return wall_chart(decision, system, ax)
    low, high = decision.admissible_delays
    reach = float(suitable_times(forecast_of(system))[-1] - system.now) or 1.0
    if math.isfinite(high):
        end = max(2.5 * high, reach / 25)
    elif math.isfinite(low):
        end = max(reach, 2 * low)
    else:
        end = max(reach, 0)
    delays = np.linspace(0, end, _POINTS + 1)[0 if system.now else 1 :]
    if low < high and math.isfinite(low):
        ax.axvspan(low, min(high, end), color=style.GREY, alpha=0.18, linewidth=0, label="best delay in some case")
    band = cost_rate(system, costs, delays, criterion=decision.criterion)
    cost_band(band, ax, "cost rate" if decision.is_precise else "lower and upper cost rate")
    if math.isfinite(decision.cost_rate.high):
        ax.set_ylim(top=max(ax.get_ylim()[1], min(1.3 * decision.cost_rate.high, band.upper.max())))
    if math.isfinite(decision.delay):
        label = f"best delay{' within the cap' if is_capped(decision) else ''}: {decision.delay:.3g}"
        ax.axvline(decision.delay, color=style.INK, linestyle=":", label=label)
    if decision.qualification:
        ax.set_xlabel(f"{ax.get_xlabel()}\n{replacing_is_no_remedy(qualification=decision.qualification)}")
    return style.legend_above(style.finish(ax))
