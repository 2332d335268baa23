"""The long-run policy as a chart of age against what has failed."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

from robustrel.maintenance.advice.decision import Decision, is_uninspected
from robustrel.plot import style
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.system import System, forecast_of
from robustrel.wording.advice import replacing_is_no_remedy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR_HEIGHT = 0.6
_NO_BREAK_SPACE = "\xa0"


class _Row(NamedTuple):
    """A set of failures, and the ages between which it calls for a replacement."""

    label: str
    age: float
    until: float


def wall_chart(decision: Decision, system: System, ax: Axes) -> Axes:
    """A row for each set of further failures, marked from the age at which it calls for a replacement."""
    now = decision.now
    due = now + decision.delay
    triggers = decision.triggers[: style.MOST_ROWS - 1]
    untouched = "nothing more" if system.state.down else "nothing"
    rows = [_Row("not looked at" if is_uninspected(decision) else untouched, due, math.inf)]
    rows += [_Row(trigger.label, trigger.age, trigger.until) for trigger in triggers]
    end = _last_age_shown(rows, system, now)
    for place, row in enumerate(rows):
        _draw_row(ax, place, row, now=now, due=due, end=end)
    ax.set_xlim(now, end)
    ax.grid(visible=False, axis="y")
    # A set of failures stays on one line.
    unbroken = [row.label.replace(" + ", f"{_NO_BREAK_SPACE}+{_NO_BREAK_SPACE}") for row in rows]
    labels = [textwrap.fill(label, 30, max_lines=3, placeholder=" …") for label in unbroken]
    style.name_rows(ax, labels)
    ax.set_yticklabels([label.replace(_NO_BREAK_SPACE, " ") for label in labels], fontsize=9)
    ylabel = "what else has failed" if system.state.down else "what has failed"
    return style.legend_above(style.finish(ax, _age_label(decision, len(triggers)), ylabel))


def _last_age_shown(rows: list[_Row], system: System, now: float) -> float:
    """Where the axis ends: somewhat past the last age at which the advice changes."""
    life_left = float(suitable_times(forecast_of(system))[-1]) - now
    reach = life_left or now or 1.0
    # An age that the system will hardly reach would squeeze the others out of sight.
    waits = [age - now for row in rows for age in (row.age, row.until) if 0 < age - now <= 2 * reach]
    return now + (max(1.35 * max(waits), reach / 4) if waits else reach)


def _draw_row(ax: Axes, place: int, row: _Row, *, now: float, due: float, end: float) -> None:
    """One bar from `now` to `end`. At the age `due` the system is replaced even if nothing more fails."""
    _, age, until = row
    turn = min(age, end)
    keep, replace = ("", "") if place else ("keep running", "replace")  # one entry each in the legend
    ax.barh(place, turn - now, _BAR_HEIGHT, left=now, color=style.BLUE, alpha=0.3, label=keep)
    ax.barh(place, end - turn, _BAR_HEIGHT, left=turn, color=style.RED, label=replace)
    if until < end:
        # White goes first, or the bar beneath would show through.
        ax.barh(place, min(due, end) - until, _BAR_HEIGHT, left=until, color="white")
        ax.barh(place, min(due, end) - until, _BAR_HEIGHT, left=until, color=style.BLUE, alpha=0.3)
        ax.text(until, place, f" replace up to {until:.3g}", va="center", fontsize=9)
    elif age < end:
        ax.text(age, place, f" from {age:.3g}" if age > now else " at once", va="center", color="white", fontsize=9)
    elif math.isfinite(age):
        ax.text(end, place, f"until {age:.3g} ", va="center", ha="right", fontsize=9)


def _age_label(decision: Decision, triggers_shown: int) -> str:
    """The label of the age axis, with any caveat on a second line."""
    xlabel = style.with_unit("age of the system", decision.time_unit)
    if decision.inspect_every:
        xlabel += f", inspected every {decision.inspect_every:.3g}"
    if is_uninspected(decision):
        xlabel += ", with no inspections"
    if decision.qualification:
        xlabel += f"\n{replacing_is_no_remedy(qualification=decision.qualification)}"
    elif triggers_shown < len(decision.triggers):
        xlabel += f"\nThe first {triggers_shown} of {len(decision.triggers)} sets of failures"
    elif decision.triggers_omit:
        xlabel += "\nDecide again after each failure"
    return xlabel
