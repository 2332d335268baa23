"""A fleet's ranking as people read it: which assets to replace, and a table without idle columns."""

import heapq
import math
from collections.abc import Iterator, Sequence

from robustrel.core.interval import Interval, number_text
from robustrel.maintenance.fleet.priorities import AssetAdvice, NextPeriod
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table, table_of_columns
from robustrel.wording import fleets as say
from robustrel.wording.advice import QUALIFICATION_MARKS, advice_cell
from robustrel.wording.numbers import money_rate, time_in

_MOST_AT_RISK = 3
_MAIN_ROWS = 10
_MAIN_ROWS_IN_THE_LONG_RUN = 5  # which has more to say below the table


def due_now(ranking: Sequence[AssetAdvice]) -> list[AssetAdvice]:
    """The assets to replace: a budget's picks, or else all that are due and that replacing would help."""
    if _has_budget(ranking):
        return [row for row in ranking if row.picked]
    return [row for row in ranking if row.action == "replace" and not row.qualification]


def _has_budget(ranking: Sequence[AssetAdvice]) -> bool:
    return any(row.picked is not None for row in ranking)


def what_to_do(ranking: Sequence[AssetAdvice], time_unit: str) -> Iterator[Statement]:
    """Which assets to replace now, and which comes next."""
    if due := due_now(ranking):
        yield say.replace_these_assets(due=say.assets_of([row.asset for row in due]), total=len(ranking))
    else:
        yield say.replace_no_asset(total=len(ranking))
    if early := sum(row.action == "replace" and row.delay > 0 for row in due):
        yield say.assets_fall_due_before_next_evaluation(count=early)
    if failed := [row.asset for row in ranking if row.has_failed]:
        yield say.assets_have_failed(failed=say.assets_of(failed))
    if planned := [row for row in ranking if row.action == "continue" and not row.picked and math.isfinite(row.delay)]:
        first = min(planned, key=lambda row: row.delay)
        yield say.next_asset_due(asset=first.asset, delay=first.delay, time_unit=time_unit)


def what_is_at_stake(ranking: Sequence[AssetAdvice], outlook: NextPeriod | None, time_unit: str) -> Iterator[Statement]:
    """What replacing the due assets saves, unless a budget has its own figure, and which are likeliest to fail."""
    if not outlook:
        yield say.fleet_saving_needs_the_long_run()
        return
    if outlook.budget is None and (costs := [row.waiting_cost for row in due_now(ranking) if row.waiting_cost]):
        total = Interval(sum(each.low for each in costs), sum(each.high for each in costs))
        yield say.due_assets_should_save(saving=total, period=outlook.period, time_unit=time_unit)
    at_risk = (say.AssetAtRisk(row.asset, row.failure_probability) for row in ranking if row.failure_probability)
    if worst := heapq.nlargest(_MOST_AT_RISK, at_risk, key=lambda each: each.chance.high):
        yield say.assets_likeliest_to_fail(assets=tuple(worst), period=outlook.period, time_unit=time_unit)


def ranking_table(ranking: Sequence[AssetAdvice], time_unit: str, *, prices_waiting: bool) -> Table:
    """The ranking, without columns that are empty or that the long run makes the same for all."""
    columns: dict[str, list[Cell]] = {
        "rank": list(range(1, len(ranking) + 1)),
        "asset": [row.asset for row in ranking],
        "age": [_rounded(row.age) for row in ranking],
        "advice": [_advice_cell(row) for row in ranking],
        "failed parts": [" ".join(row.down) for row in ranking],
    }
    if prices_waiting:
        columns["cost of waiting"] = [row.waiting_cost for row in ranking]
        columns["chance of failing"] = [row.failure_probability for row in ranking]
        columns["pick"] = [_pick_cell(row) for row in ranking]
    else:
        scale = money_rate(Interval(1, 1), time_unit)
        in_unit = scale.amount.low
        columns[f"cost per {scale.per}"] = [
            Interval(row.cost_rate.low * in_unit, row.cost_rate.high * in_unit) for row in ranking
        ]
    kept = {name: cells for name, cells in columns.items() if any(cell not in ("", None) for cell in cells)}
    main_rows = _main_rows(ranking, prices_waiting=prices_waiting)
    return table_of_columns(f"Assets by urgency{time_in(time_unit)}", kept, main_rows=main_rows)


def _main_rows(ranking: Sequence[AssetAdvice], *, prices_waiting: bool) -> int:
    """How many rows to print by default: the first few, or down to the last pick if the answer cannot name them all."""
    picks = [rank for rank, row in enumerate(ranking, 1) if row.picked]
    if len(picks) > say.MOST_ASSETS_NAMED:
        return picks[-1]
    return _MAIN_ROWS_IN_THE_LONG_RUN if prices_waiting and len(ranking) > _MAIN_ROWS else _MAIN_ROWS


def _rounded(age: float) -> float:
    return float(number_text(age, 4))


def _advice_cell(row: AssetAdvice) -> str:
    if row.has_failed:
        return "replace now (failed)"
    if row.qualification == "step_too_long":
        return f"{QUALIFICATION_MARKS[row.qualification]} (best in {number_text(row.delay, 3)})"
    return QUALIFICATION_MARKS[row.qualification] if row.qualification else advice_cell(row.action, row.delay)


def _pick_cell(row: AssetAdvice) -> str:
    if not row.picked:
        return ""
    return "yes" if row.pick_holds else "yes, but not in every case"
