"""The long-run policy as a chart of age against what has failed."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from robustrel.maintenance.advice.decision import Decision, is_uninspected
from robustrel.plot import style
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.system import System, forecast_of
from robustrel.wording.advice import replacing_is_no_remedy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def wall_chart(decision: Decision, system: System, ax: Axes) -> Axes:
    """A row for each set of further failures, marked from the age at which it calls for a replacement."""
    now, triggers = decision.now, decision.triggers[: style.MOST_ROWS - 1]
    due, untouched = now + decision.delay, "nothing more" if system.state.down else "nothing"
    rows = [("not looked at" if is_uninspected(decision) else untouched, due, math.inf)]
    rows += [(each.label, each.age, each.until) for each in triggers]
    reach = float(suitable_times(forecast_of(system))[-1]) - now or now or 1.0
    # An age that the system will hardly reach would squeeze the others out of sight.
    waits = [age - now for _, *ages in rows for age in ages if 0 < age - now <= 2 * reach]
    end = now + (max(1.35 * max(waits), reach / 4) if waits else reach)
    for place, (_, age, until) in enumerate(rows):
        turn = min(age, end)
        keep, replace = ("", "") if place else ("keep running", "replace")  # one entry each in the legend
        ax.barh(place, turn - now, 0.6, now, color=style.PENS[0].colour, alpha=0.3, label=keep)
        ax.barh(place, end - turn, 0.6, turn, color=style.PENS[4].colour, label=replace)
        if until < end:
            ax.barh(place, min(due, end) - until, 0.6, until, color="white")
            ax.barh(place, min(due, end) - until, 0.6, until, color=style.PENS[0].colour, alpha=0.3)
            ax.text(until, place, f" replace up to {until:.3g}", va="center", fontsize=9)
        elif age < end:
            ax.text(age, place, f" from {age:.3g}" if age > now else " at once", va="center", color="white", fontsize=9)
        elif math.isfinite(age):
            ax.text(end, place, f"until {age:.3g} ", va="center", ha="right", fontsize=9)
    ax.set_xlim(now, end)
    ax.grid(visible=False, axis="y")
    # A set of failures stays on one line.
    labels = [textwrap.fill(label.replace(" + ", "\xa0+\xa0"), 30, max_lines=3, placeholder=" …") for label, *_ in rows]
    style.name_rows(ax, labels)
    ax.set_yticklabels([label.replace("\xa0", " ") for label in labels], fontsize=9)
    xlabel = style.with_unit("age of the system", decision.time_unit)
    if decision.inspect_every:
        xlabel += f", inspected every {decision.inspect_every:.3g}"
    if is_uninspected(decision):
        xlabel += ", with no inspections"
    if decision.qualification:
        xlabel += f"\n{replacing_is_no_remedy(qualification=decision.qualification)}"
    elif len(triggers) < len(decision.triggers):
        xlabel += f"\nThe first {len(triggers)} of {len(decision.triggers)} sets of failures"
    elif decision.triggers_omit:
        xlabel += "\nDecide again after each failure"
    return style.legend_above(
        style.finish(ax, xlabel, "what else has failed" if system.state.down else "what has failed")
    )
