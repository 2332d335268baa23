"""The times of a log, whether they are numbers or dates, and the moments that settings give."""

import datetime
import math
import re

import numpy as np

from robustrel.core import units
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.io.logs.reader import Log, Moment
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import number_text
from robustrel.tables.conversion import column_conversion, conversion
from robustrel.tables.dates import (
    day,
    days_behind_utc,
    iso_date,
    looks_like_date,
    period,
    read_dates,
    shown,
    single_date,
    today,
    warn_of_future,
)
from robustrel.tables.profile import Profile
from robustrel.wording import table_notes, table_warnings

_DAYS_IN_YEAR = 365.25


class Clock:
    """Reads the columns of times in some roles. A difference of two `moments`, times `scale`, is in the model's unit.

    `errors` says by row why a number could not be read. `beside` is the clock of a table that is read with this
    one: if it has dates, calendar years count as dates, and an order that they prove settles dates that prove none.
    """

    def __init__(self, log: Log, *roles: str, beside: "Clock | None" = None) -> None:
        self._log, self._order = log, (log.settings.date_order or "").lower()
        if self._order not in ("", "dmy", "mdy", "ymd"):
            raise InputError(f"date_order must be 'dmy', 'mdy' or 'ymd', not '{self._order}'")
        columns = {role: log[role] for role in roles if role in log}
        self._beside = beside
        self._columns = columns
        self.dated: bool = bool(beside and beside.dated) or any(column.is_dated for column in columns.values())
        if any(looks_like_date(str(getattr(log.settings, key, None))) for key in ("since", "as_of")):
            self.dated |= all(column.is_serial_dates or column.is_empty for column in columns.values())
        self._in_years = not self.dated and "installed" in log and log["installed"].is_years
        self.moments: dict[str, Floats] = {}
        self.errors: dict[int, str] = {}
        self.scale = self._setting_factor = 1.0
        if self.dated:
            self._read_dates(columns)
        else:
            self._read_numbers(columns)

    def moment(self, value: Moment, key: str) -> float | None:
        """The moment that a setting gives, if it is given."""
        if value is None:
            return None
        text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
        if self.dated:
            is_year = key == "since" and re.fullmatch(r"[0-9]{4}", text.removesuffix(".0"))
            return single_date(f"{text[:4]}-01-01" if is_year else text, self._order, key)
        if self._in_years and looks_like_date(text):
            return (1970 + single_date(text, self._order, key) / _DAYS_IN_YEAR) * self._setting_factor
        if not re.fullmatch(r"[0-9]{1,20}(\.[0-9]*)?", text):
            raise InputError(f"{key} must be a number, like the times of the table, not '{text}'")
        return float(text) * self._setting_factor

    def end_of_day(self, as_of: float) -> float:
        """The first moment after the records. A date stands for its whole day, in the table's own time zone."""
        if not self.dated or as_of % 1:
            return float(np.nextafter(as_of, math.inf))
        return as_of + 1 + max(days_behind_utc(column.cells) for column in self._columns.values())

    def warn_of_future(self, as_of: float | None) -> None:
        """Warn of what has not come yet and would count. Anything after `as_of` is left out anyway."""
        if self.dated and as_of is None:
            for role, column in self._columns.items():
                warn_of_future(self._log.table, column.index, self.moments[role] > today(), not_yet=False)
        elif self.dated and as_of and as_of > today() and not self._beside:
            self._log.table.warn(table_warnings.records_end_in_the_future(as_of=shown(as_of)))

    def setting(self, moment: float) -> str:
        """A moment as a setting gives it."""
        return iso_date(moment) if self.dated else number_text(float(f"{moment / self._setting_factor:.15g}"))

    def start(self, what: str) -> float:
        """The moment from which dates count if nothing else gives one."""
        if not self.dated:
            return 0.0
        if (since := self.moment(self._log.settings.since, "since")) is not None:
            return since
        first = min(float(np.nanmin(moments, initial=math.inf)) for moments in self.moments.values())
        raise AmbiguityError(
            f"column '{self._log['time'].heading}' holds dates, which give ages only with the date on which {what}",
            Choice("since", iso_date(first - 1), "if that was the day before the first row (if not, give the day)"),
        )

    def proven_order(self) -> tuple[str, str, str] | None:
        """The order of day and month if a date cannot be read the other way round, that date, and its table."""
        if swapped := {"dmy": "mdy", "mdy": "dmy"}.get(self._order):
            for text in (text for column in self._columns.values() for text in column.cells.labels[0]):
                if math.isnan(day(text, swapped)) and not math.isnan(day(text, self._order)):
                    return self._order, text, self._log.table.name
        return None

    def _read_dates(self, columns: dict[str, Profile]) -> None:
        table, unit = self._log.table, self._log.time_unit
        if not units.is_calendar(unit):
            found = f"'{unit}'" if unit else "missing"
            raise InputError(
                f'dates need a calendar time_unit, but it is {found}; write time_unit = "days" or the like'
            )
        indices = [column.index for column in columns.values()]
        try:
            days, self._order = read_dates(table, indices, self._order)
        except AmbiguityError as error:
            proven = self._beside.proven_order() if self._beside else None
            if not proven or any(choice.value == "ymd" for choice in error.choices):
                raise
            order, date, other_file = proven
            days, self._order = read_dates(table, indices, order)
            table.note(table_notes.date_order_borrowed(date=date, other_file=other_file))
        self.moments, self.scale = dict(zip(columns, days, strict=True)), units.factor("days", unit)
        for column in (each for each in columns.values() if not each.is_empty and period(each.cells.sample[0])):
            table.note(table_notes.years_stand_for_their_middle(column=column.heading))
        table.note(table_notes.dates_converted(order=self._order, to=unit))

    def _read_numbers(self, columns: dict[str, Profile]) -> None:
        log, table = self._log, self._log.table
        listed = log["unit_column"].index if "unit_column" in log else None
        for role, column in columns.items():
            values, errors = table.numbers_or_errors(column.index)
            ratio: Floats | float
            if self._in_years:
                ratio = conversion(f"column '{column.heading}' of {table.name}", "years", log.time_unit)
            else:
                ratio = column_conversion(table, column.index, log.time_unit, listed)
            with np.errstate(over="ignore"):
                self.moments[role], self.errors = values * ratio, errors | self.errors
            if isinstance(ratio, float) and len(self.moments) == 1:
                self._setting_factor = ratio
