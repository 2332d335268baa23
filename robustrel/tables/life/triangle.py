"""A warranty triangle: a row for each shipment, and a column for the returns of each period."""

import itertools
import re

import numpy as np

from robustrel.core import units
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.results.statement import Statement
from robustrel.tables import fallback
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import MISSING
from robustrel.tables.dates import day
from robustrel.tables.life.forms import LifeColumns
from robustrel.tables.life.layout import LifeRoles
from robustrel.tables.profile import JUDGED, Profile
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes, table_warnings

_MONTH = re.compile(r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d*|\d{4}[-/]\d\d?|\d\d?/\d{4}")
_DAYS_IN_PERIOD = {"days": (1, 1), "weeks": (7, 7), "months": (28, 31), "years": (365, 366)}


def read_triangle(roles: LifeRoles, time_unit: str | None) -> tuple[LifeColumns, str, list[Statement]] | None:
    """The lives, their unit and how they were read, if the table is a triangle."""
    table, layout = roles.table, roles.settings
    if not (2 <= len(table) <= JUDGED and len(table.columns) > 3) or roles.named - {
        "failures",
        "cumulative",
        "shipped",
    }:
        return None
    named = [column.index for _, column in roles.used]
    kept = {column.index for column in roles.free}.union(named)
    columns = [column for column in roles.all if column.index in kept and not column.is_empty]
    for place, shipped in enumerate(columns[:3]):
        returns = columns[place + 1 :]
        if roles.taken.get("shipped", shipped) is not shipped:
            continue
        if len(returns) < 3 or not all(column.is_whole for column in (shipped, *returns[:-1])):
            continue
        cells = np.column_stack([column.values for column in returns])
        if (np.nansum(cells[:, :-1], axis=1) == np.nan_to_num(cells[:, -1])).all():
            cells, returns = cells[:, :-1], returns[:-1]  # the last column is each row's total
        if returns[-1].is_whole and (by_age := _columns_by_age(cells, returns)) is not None:
            if not (shipped.values >= np.nanmax(cells, initial=0, axis=1)).all():
                continue
            if "shipped" not in roles and not (words.SENT.search(shipped.key) or shipped.words & words.COUNT_WORDS):
                fallback.by_cells(roles, "shipped", shipped)
            by_age = _increments(roles, _returns_at(table, returns, by_age), returns[0])
            period = layout.unit or _period(columns[:place], returns)
            lives = _lives(table, shipped, by_age, _period_length(period, time_unit))
            unit = time_unit or period
            first, last = returns[0].heading, returns[-1].heading
            remarks = [
                table_notes.triangle_read(shipments=shipped.heading, first_returns=first, last_returns=last, unit=unit)
            ]
            if unused := tuple(column.heading for column in columns[:place]):
                remarks.append(table_notes.columns_not_used(columns=unused))
            return lives, unit, remarks
    return None


def _is_period(text: str) -> bool:
    return bool(_MONTH.fullmatch(text)) or not np.isnan(day(text, "dmy"))


def _columns_by_age(cells: Floats, returns: list[Profile]) -> Floats | None:
    """For each row the columns that it has seen, by age and then NaN, if each has seen one less than the last."""
    rows, width = cells.shape
    seen = ~np.isnan(cells)
    stairs = np.arange(width) >= np.arange(rows)[:, None]
    dated = all(_is_period(column.heading) for column in returns)
    if rows < (2 if dated else 3):
        return None
    for steps in (stairs, stairs[:, ::-1], stairs[::-1], stairs[::-1, ::-1]):
        # Under dates, a zero may stand before the shipment, and an empty cell for a period without returns.
        tidy = dated and steps is stairs and not np.nan_to_num(cells[~steps]).any()
        if tidy or (seen == steps).all():
            order = np.argsort(~steps, axis=1, kind="stable")
            return np.where(np.take_along_axis(steps, order, axis=1), order, np.nan)
    return None


def _returns_at(table: SourceTable, returns: list[Profile], places: Floats) -> Floats:
    """The returns at those places, with every cell checked."""
    cells = np.nan_to_num(np.column_stack([table.numbers(column.index, blank=MISSING) for column in returns]))
    return np.where(np.isnan(places), np.nan, np.take_along_axis(cells, np.nan_to_num(places).astype(int), axis=1))


def _increments(roles: LifeRoles, by_age: Floats, first: Profile) -> Floats:
    """The returns of each period alone, which are differences if the user says that the cells are running totals."""
    steps = np.diff(by_age, axis=1, prepend=0)
    if "cumulative" in roles:
        if (steps < 0).any():
            raise InputError("the returns fall along a row, so they are no running totals; leave out cumulative")
        return steps
    if "failures" not in roles and not (steps < 0).any():
        roles.table.warn(
            table_warnings.triangle_may_hold_running_totals(),
            Choice("cumulative", str(first.index + 1), cases.ARE_TOTALS),
            Choice("failures", str(first.index + 1), cases.NOT),
        )
    return by_age


def _period(labels: list[Profile], returns: list[Profile]) -> str:
    """The length of a period, as the headings or the rows' labels show it."""
    for texts in ([column.heading for column in returns], *(column.texts for column in labels)):
        if all(map(_MONTH.fullmatch, texts)):
            return "months"
        for order, (unit, (least, most)) in itertools.product(("dmy", "mdy"), reversed(_DAYS_IN_PERIOD.items())):
            steps = np.abs(np.diff([day(text, order) for text in texts]))
            if steps.size and ((steps >= least) & (steps <= most)).all() and (unit != "days" or "-" in texts[0][4:5]):
                return unit
    return next(filter(None, (units.unit_in(column.heading) for column in (returns[0], *labels))), "")


def _period_length(period: str, time_unit: str | None) -> float:
    if time_unit and not period:
        known = ("months", "weeks", "years") if units.is_calendar(time_unit) else (time_unit,)
        choices = (Choice("unit", unit, f"if they are {unit}") for unit in known)
        raise AmbiguityError("the triangle does not say how long its periods are", *choices)
    return units.factor(period, time_unit) if time_unit else 1.0


def _lives(table: SourceTable, shipped: Profile, by_age: Floats, length: float) -> LifeColumns:
    """A return failed within its period, and the rest of a shipment is suspended after the row's last period."""
    left = table.numbers(shipped.index) - np.nansum(by_age, axis=1)
    table.refuse(left < 0, shipped.index, "more units were returned than the {} that were shipped; correct the row")
    row, age = np.nonzero(by_age > 0)
    lower = np.concatenate([age, np.count_nonzero(~np.isnan(by_age), axis=1)]) * length
    upper = np.concatenate([age + 1, np.full(len(left), np.inf)]) * length
    rows = np.concatenate([row, np.arange(len(left))])
    return LifeColumns(lower, upper, np.concatenate([by_age[row, age], left]), np.zeros(len(rows)), rows)
