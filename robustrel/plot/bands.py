"""Reliability bands."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core.arrays import Floats
from robustrel.maintenance.advice.cost_band import CostBand
from robustrel.plot import style
from robustrel.plot.costs import cost_band
from robustrel.plot.downtime import availability
from robustrel.results.band import Band
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.outer import OuterBand
from robustrel.system.evaluation.reliability import ReliabilityBand, attaining_priors, complementary
from robustrel.system.evaluation.split import FailureSplit
from robustrel.system.model.pools import pools_of
from robustrel.system.questions.availability_result import Availability
from robustrel.system.questions.credible import CredibleInterval
from robustrel.system.questions.target import Target
from robustrel.system.system import System, future_times, is_only_enclosed, is_tied_by_records, state_forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOG_AXIS_BELOW = 0.05  # a failure probability
_POINTS = 120
_MANY_COMPONENTS = 50  # a larger system is drawn with fewer points
_SEARCHES = 8  # times at which `smooth_band` searches the priors


def band(band: Band, ax: Axes | None = None, *, label: str | None = None, log: bool | None = None) -> Axes:
    """Draw a band. Further bands on the same axes get other colours and dashes.

    Parameters
    ----------
    band : Band
        Such as a `ReliabilityBand` or a `CostBand`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.
    label : str, optional
        The entry in the legend.
    log : bool, optional
        Show a reliability band's failure probability on a logarithmic axis. By default that happens where failure stays
        unlikely throughout.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> system = rr.load(rr.examples.folder() / "brake.toml").system
    >>> rr.plot.band(system.reliability()).get_ylabel()
    'reliability'
    """
    ax = style.axes(ax)
    if isinstance(band, CostBand):
        return cost_band(band, ax, label)
    if isinstance(band, Availability):
        return availability(band, ax)
    if not isinstance(band, ReliabilityBand):
        style.draw_band(ax, band.times, band.lower, band.upper, label)
        return style.finish(ax, "time")
    if log is None:
        log = ax.get_yscale() == "log" if ax.lines else bool(0 < band.failure_upper.max() < _LOG_AXIS_BELOW)
    if log:
        ax.set_yscale("log", nonpositive="mask")
        style.draw_band(ax, band.times, band.failure_lower, band.failure_upper, label)
    else:
        style.draw_band(ax, band.times, band.lower, band.upper, label)
        ax.set_ylim(-0.02, 1.02)
    if isinstance(band, OuterBand):
        curves = [band.outer_failure_upper] if log else [band.outer_lower, band.outer_upper]
        for curve, name in zip(curves, ["outer bounds", None], strict=False):
            ax.plot(band.times, curve, "_", color=style.INK, label=name)
    time = style.with_unit("time since start-up", band.time_unit)
    if band.is_momentary:
        return style.finish(ax, time, "probability of the top event" if log else "probability of working")
    return style.finish(ax, time, "failure probability" if log else "reliability")


def annotated(ax: Axes, interval: CredibleInterval | None, target: Target | None) -> Axes:
    """Add a credible interval and a target to axes that show a reliability band."""

    def height(fails: Floats | float) -> Floats | float:
        return fails if ax.get_yscale() == "log" else 1 - fails

    if interval:
        ends = height(interval.failure_lower), height(interval.failure_upper)
        ax.vlines(interval.times, *ends, color=style.INK, linewidth=1, label=f"{100 * interval.level:g}% credible")
    limit = target.failure_probability if target else None
    if target and limit and target.time is None:
        ax.axhline(float(height(limit)), color=style.INK, linestyle=":", label="target")
    elif target and limit and target.time is not None and target.time <= ax.get_xlim()[1]:
        ax.plot(target.time, height(limit), "x", color=style.INK, label="target")
    return style.legend_above(ax) if interval or limit else ax


def prior_and_posterior(system: System, ax: Axes | None = None, *, times: ArrayLike | None = None) -> Axes:
    """Draw a system's band as it stands now and, if it has data or a history, the expert's band for a new one.

    Parameters
    ----------
    system : System
        The system, with its history.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, on new axes.
    times : array_like, optional
        The curves are smooth up to the last of these.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> ax = rr.plot.prior_and_posterior(rr.load(rr.examples.folder() / "brake.toml").system)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['with all that is known now', 'the expert alone, when new']
    """
    forecast = state_forecast(system, strict=False)
    end = suitable_times(forecast)[-1] if times is None else future_times(times, system.now).max()
    timeless = fails_on_demand_only(system)
    if timeless:
        end, points = system.now + 1, 2
    elif len(system.structure.components) > _MANY_COMPONENTS or forecast.is_sampled or is_only_enclosed(system):
        points = _POINTS // 3
    else:
        points = _POINTS
    informed = bool(system.now) or any(pool.data for pool in pools_of(system.types))
    curve = smooth_band(system, np.unique(np.linspace(system.now, end, points)))
    ax = band(curve, ax, label="with all that is known now" if informed else None)
    if informed:
        expert = system.without_data().reliability(np.unique(np.linspace(0, end, points)))
        band(expert, ax, label="the expert alone, when new")
    if timeless:
        ax.set(xticks=[], xlabel="on demand, at any time")
    return style.legend_above(ax)


def smooth_band(system: System, times: Floats) -> ReliabilityBand:
    """The band at many rising times, to draw. Records that leave states open make each time's search slow.

    Only a few times are searched then, and the band is the envelope of the curves of the priors found there.
    """
    if not is_tied_by_records(system) or len(times) <= _SEARCHES:
        return system.reliability(times)
    forecast = state_forecast(system)
    delays = np.tile(times[np.linspace(1, len(times) - 1, _SEARCHES).astype(np.intp)] - system.now, 2)
    priors = attaining_priors(forecast, delays, np.repeat([0.0, 1.0], _SEARCHES))
    works, fails = complementary(*forecast.curves(priors, (times - system.now)[None]))
    return ReliabilityBand(
        times,
        works.min(axis=0),
        works.max(axis=0),
        fails.min(axis=0),
        fails.max(axis=0),
        {},
        {},
        time_unit=system.time_unit,
        is_momentary=forecast.is_momentary,
    )


def fails_on_demand_only(system: System) -> bool:
    """Whether some type fails on demand, and none with time."""
    laws = [pool.law() for pool in pools_of(system.types, known=True)]
    return any(law.outline.on_demand for law in laws) and all(math.isinf(law.outline.log_scale) for law in laws)


def with_split(ax: Axes, split: FailureSplit) -> Axes:
    """Add to axes that show a reliability band what the independent failures alone would leave of it."""
    lower, upper = split.independent_failure_lower, split.independent_failure_upper
    heights = (lower, upper) if ax.get_yscale() == "log" else (1 - upper, 1 - lower)
    ax.vlines(split.times, *heights, color=style.GREEN, linewidth=3, label="without the common events")
    ax.plot(np.tile(split.times, 2), np.concatenate(heights), "_", color=style.GREEN)
    return style.legend_above(style.finish(ax))
