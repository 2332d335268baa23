"""Policies over time, in simulation and across a fleet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from robustrel.core import checks
from robustrel.maintenance.fleet.fleet import Fleet
from robustrel.maintenance.fleet.priorities import AssetAdvice
from robustrel.maintenance.simulation.outcomes import Simulation
from robustrel.maintenance.simulation.replay import Replay
from robustrel.plot import style
from robustrel.wording.advice import QUALIFICATION_MARKS, replacing_is_no_remedy
from robustrel.wording.numbers import span_text
from robustrel.wording.policies import replay_has_no_delay_to_draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 200  # repetitions drawn for each policy


def replay(replay: Replay, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw the best delay at each evaluation, with circles at events and a square at the replacement.

    Parameters
    ----------
    replay : Replay
        From `robustrel.replay`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.
    label : str, optional
        The entry in the legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> rr.plot.replay(rr.replay(model.system, model.costs, step=1)).get_ylabel()
    'best delay (years)'
    """
    ax = style.axes(ax)
    pen = style.next_pen(ax)
    times = np.array([step.time for step in replay.steps])
    delays = np.array([step.delay if math.isfinite(step.delay) else math.nan for step in replay.steps])
    events = np.array([bool(step.event) for step in replay.steps])
    ax.plot(times, delays, pen.dashes, color=pen.colour, gid=style.SERIES, label=style.visible(label))
    ax.plot(times[events], delays[events], "o", color=pen.colour, markerfacecolor="white")
    if replay.reason == "preventive":
        ax.plot(times[-1], delays[-1], "s", color=pen.colour)
    if np.isnan(delays).all():
        watched = any(step.action == "continue" for step in replay.steps)
        words = replay_has_no_delay_to_draw(failures_matter=watched).text
        ax.text(0.5, 0.5, words, ha="center", transform=ax.transAxes)
    unit = replay.time_unit
    title = replacing_is_no_remedy(qualification=replay.qualification).text if replay.qualification else None
    return style.finish(ax, style.with_unit("time since start-up", unit), style.with_unit("best delay", unit), title)


def simulation(
    simulation: Simulation,
    ax: Axes | None = None,
    *,
    measure: Literal["cost_rate", "runtime", "failures"] = "cost_rate",
) -> Axes:
    """Draw each policy's mean, with two standard errors either side, over its single repetitions.

    Parameters
    ----------
    simulation : Simulation
        From `simulate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.
    measure : {"cost_rate", "runtime", "failures"}
        What to compare.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> study = rr.simulate(model.system, model.costs, step=0.1, policies=["CM"], rng=1)
    >>> rr.plot.simulation(study, measure="runtime").get_xlabel()
    'mean length of a cycle (years)'
    """
    labels = {
        "cost_rate": style.rate_label(simulation.time_unit),
        "runtime": style.with_unit("mean length of a cycle", simulation.time_unit),
        "failures": f"system failures in {simulation.cycles} cycles",
    }
    checks.choice(measure, tuple(labels), "measure")
    ax = style.axes(ax)
    for place, outcomes in enumerate(simulation.outcomes.values()):
        values = getattr(outcomes, measure)
        shown = values[:_MOST_DOTS]
        ax.plot(shown, place + np.linspace(-0.25, 0.25, len(shown)), ".", color=style.BLUE, alpha=0.35)
        error = 2 * values.std() / math.sqrt(max(len(values) - 1, 1))
        ax.errorbar(values.mean(), place, xerr=error, fmt="D", color=style.INK, markersize=5, capsize=3)
    style.name_rows(ax, list(simulation.outcomes))
    return style.finish(ax, labels[measure])


def fleet(fleet: Fleet, ax: Axes | None = None) -> Axes:
    """Draw the best delay of the most urgent assets or, in the long run, what waiting would cost.

    Where none of them has such a figure, as when all are due at once, their ages are drawn.

    Parameters
    ----------
    fleet : Fleet
        From `robustrel.fleet`.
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
    >>> rr.plot.fleet(rr.fleet(model.system, model.costs, rr.FleetLog({"van": [rr.History(1)]}))).get_xlabel()
    'best delay until replacement (years)'
    """
    ax = style.axes(ax)
    rows = fleet.ranking[: style.MOST_ROWS]
    title = f"The {len(rows)} most urgent of {len(fleet.ranking)} assets" if len(rows) < len(fleet.ranking) else None
    if fleet.next_period and any(row.waiting_cost for row in rows):
        _waiting_costs(rows, ax)
        span = span_text(fleet.next_period.period, fleet.time_unit)
        return style.finish(ax, f"expected cost of waiting {span} more", None, title)
    shows_delays = any(0 < row.delay < math.inf for row in rows)
    lengths = [(row.delay if math.isfinite(row.delay) else 0) if shows_delays else row.age for row in rows]
    for place, (row, length) in enumerate(zip(rows, lengths, strict=True)):
        ax.barh(place, length, color=style.RED if row.action == "replace" else style.BLUE, height=0.6)
        if row.action != "continue":
            ax.text(length, place, f" {_action_words(row)}", va="center", fontsize=9)
    ax.set_xlim(0, 1.4 * (max(lengths, default=0) or 1))
    style.name_rows(ax, [row.asset for row in rows])
    return style.finish(
        ax, style.with_unit("best delay until replacement" if shows_delays else "age", fleet.time_unit), None, title
    )


def _action_words(row: AssetAdvice) -> str:
    """What is written beside the bar of an asset whose action is not to continue."""
    if row.qualification:
        return QUALIFICATION_MARKS[row.qualification]
    if row.has_failed:
        return "failed"
    return "replace now" if row.action == "replace" else "run to failure"


def _colour_and_label(row: AssetAdvice) -> tuple[str, str]:
    """How an asset's waiting cost is shown: by whether it is picked or, if there was no picking, by its action."""
    if row.picked is None:
        return (style.RED, "replace now") if row.action == "replace" else (style.BLUE, "keep running")
    if not row.picked:
        return style.BLUE, "not picked"
    return (style.RED, "picked") if row.pick_holds else (style.ORANGE, "picked, but not in every case")


def _waiting_costs(rows: Sequence[AssetAdvice], ax: Axes) -> None:
    """Each asset's range over the priors, coloured by what is to be done with it."""
    labels = set()
    for place, row in enumerate(rows):
        if not row.waiting_cost:
            ax.text(0, place, " failed, picked" if row.picked else " failed", va="center", fontsize=9)
            continue
        colour, label = _colour_and_label(row)
        ax.plot(
            row.waiting_cost,
            [place] * 2,
            "|-",
            color=colour,
            linewidth=5,
            markersize=10,
            solid_capstyle="butt",
            label=None if label in labels else label,
        )
        labels.add(label)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    style.name_rows(ax, [row.asset for row in rows])
