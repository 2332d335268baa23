"""What autopsy records teach about the rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustrel.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from robustrel.monitoring import ComponentRate, Rates

_WIDEST_LINEAR_RATIO = 30  # values that differ by more get a logarithmic axis


def rates(rates: Rates, ax: Axes | None = None, *, before: Rates | None = None) -> Axes:
    """Draw the bounds on each rate, beside those from `before` the records.

    Rates of different shapes have different units, so unless all shapes are 1 each is drawn as the
    characteristic life that it stands for.

    Parameters
    ----------
    rates : Rates
        From `Posterior.rates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    before : Rates, optional
        The rates without the records.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import robustrel as rr
    >>> rates(rr.load(rr.examples.folder() / "autopsy.toml").monitoring.posterior().rates).get_xlabel()
    'characteristic life at the mean rate (years)'
    """
    ax = style.axes(ax)
    # Components with one and the same rate object share a row.
    sharing: dict[int, list[str]] = {}
    for name in rates:
        sharing.setdefault(id(rates[name]), []).append(name)
    as_lives = any(rates[name].shape != 1 for name in rates)

    def ends(rate: ComponentRate) -> tuple[float, float]:
        return rate.scale if as_lives else (rate.lower, rate.upper)

    groups = list(sharing.values())
    if len(groups) > style.MOST_ROWS:
        groups = sorted(groups, key=lambda names: rates[names[0]].scale)[: style.MOST_ROWS]
    series = [(rates, "with the records", -0.14), (before, "without them", 0.14)] if before else [(rates, None, 0)]
    drawn: list[float] = []
    for (series_rates, label, shift), pen in zip(series, style.PENS, strict=False):
        marker = "s" if shift > 0 else "o"
        for place, names in enumerate(groups):
            low, high = ends(series_rates[names[0]])
            drawn += [low, high]
            (line,) = ax.plot([low, high], [place + shift] * 2, pen.dashes, label=None if place else label)
            line.set(color=pen.colour, linewidth=2, marker=marker, markersize=5)
    if max(drawn) > _WIDEST_LINEAR_RATIO * min(drawn):
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
    style.name_rows(ax, [", ".join(names) for names in groups])
    unit = rates.time_unit
    quantity = "characteristic life at the mean rate" if as_lives else "mean failure rate"
    shown = f", the {len(groups)} shortest lives" if len(groups) < len(sharing) else ""
    label = style.with_unit(quantity, unit if as_lives or not unit else f"1 / {unit}")
    return style.finish(ax, label, None, f"Between the best and the worst case{shown}")
