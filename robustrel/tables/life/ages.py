"""Ages from a table's numbers or dates, in the unit that is asked for."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from robustrel.core import units
from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError
from robustrel.results.statement import Statement
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import JOINT, MISSING, Column, number_text
from robustrel.tables.columns import offers
from robustrel.tables.conversion import heads_units, row_factors, units_held
from robustrel.tables.dates import (
    LAST_SERIAL,
    day,
    days_behind_utc,
    iso_date,
    looks_like_date,
    period,
    period_lengths,
    read_dates,
    shown,
    single_date,
    today,
    warn_of_future,
)
from robustrel.tables.life.layout import LifeRoles
from robustrel.tables.numbers import plain
from robustrel.tables.profile import Profile
from robustrel.wording import table_notes, table_warnings

_MARK = re.compile(rf"\+(?:{JOINT}|$)|[<>]")
_LEADING_MARK = re.compile(rf"{JOINT}[<>]=? *")

_SERIAL = "serial"
"""In place of a unit: the numbers are a spreadsheet's serial dates."""
_FIRST_LIKELY_SERIAL, _LAST_LIKELY_SERIAL = 10_000, 80_000  # in the years 1927 and 2119


def has_marks(column: Profile) -> bool:
    """Whether any time is written like 8+, >8 or <8."""
    text = plain(column.cells.joined)
    return any(sign in text for sign in "+<>") and bool(_MARK.search(text))


def records_end(latest: str) -> Choice:
    """The hint that asks when the records end."""
    return Choice("as_of", latest, "if the records end with their latest entry (if not, give the later end)")


class AgeReader:
    """Reads the columns that hold ages. `time_unit` is the unit asked for, and None if any will do.

    A *moment* is a date or a clock reading, which becomes an age once the moment of installation is taken from it.
    """

    def __init__(self, roles: LifeRoles, time_unit: str | None) -> None:
        self._roles = roles
        self._table = roles.table
        layout = roles.settings
        self._moments: dict[str, Floats] = {}
        self._as_of: Floats | float | None = None
        self._are_years = False
        self.remarks: list[Statement] = []
        has_durations = any(column.is_durations for _, column in roles.used)
        self._own_unit = "hours" if has_durations else layout.unit
        """That of the file's numbers, if it is settled."""
        source_unit = self._read_moments(time_unit) if "installed" in roles else self._own_unit
        self._moments_to_unit = 1.0
        self._ages_to_unit = 1.0
        if time_unit and source_unit and self._moments:
            self._moments_to_unit = units.factor(source_unit, time_unit)
        if time_unit and self._own_unit:
            self._ages_to_unit = units.factor(self._own_unit, time_unit)
            if self._ages_to_unit != 1:
                self.remarks.append(table_notes.times_converted(units=(self._own_unit,), to=time_unit))
        self._stated_factors: dict[str, Floats | float] = {}
        """Factors for the columns, or rows, that state a unit of their own."""
        self.unit = time_unit or source_unit or next(iter(self._stated_units().values()), "")
        if "unit_column" in roles:
            self._convert_rows(time_unit)
        else:
            self._reconcile_units(time_unit or source_unit)

    def read(self, role: str, *, blank: Collection[str] = (), cells: Column | None = None) -> Floats:
        """The ages in a role's column, NaN where there is none."""
        column = self._roles[role].index
        if role in self._moments:
            ages = (self._moments[role] - self._moments["installed"]) * self._moments_to_unit
            if role == "entry":
                return np.maximum(ages, 0)
            ages = self._within_one_period(role, ages) if (ages <= 0).any() else ages
            self._table.refuse(ages < 0, column, "{} is before the unit was installed")
            return ages
        ages = self._table.numbers(column, blank=blank, cells=cells)
        if role in ("lower", "upper"):
            ages = np.where(ages == -1, np.nan, ages)  # -1 stands for an open end
        self._table.refuse(ages < 0, column, "the time {} is negative; correct the cell")
        with np.errstate(over="ignore"):
            ages = ages * self._ages_to_unit * self._stated_factors.get(role, 1.0) + 0.0  # makes -0.0 into 0.0
        self._table.refuse(np.isinf(ages), column, "the time {} is too large")
        return ages

    def at_dates(self, column: Profile) -> Floats:
        """The ages on the dates in a column that has no role, NaN where they cannot be told."""
        if not (self._moments and self._has_dates):
            return np.full(len(column.rows), np.nan)
        days = np.array([day(text, self._date_order or "dmy") for text in column.texts])
        ages: Floats = (days - self._moments["installed"][column.rows]) * self._moments_to_unit
        return ages

    def marked(self, role: str) -> tuple[Floats, Bools, Bools]:
        """The ages in a role's column, which of them are written as 8+ or >8, and which as <8."""
        column = self._roles[role]
        if not has_marks(column):
            unmarked = np.zeros(len(self._table), dtype=bool)
            return self.read(role), unmarked, unmarked
        # All cells are handled at once, as the bytes of one text in which each stands between two joints.
        fenced = JOINT + plain(column.cells.joined) + JOINT
        letters = np.frombuffer(fenced.encode(errors="replace"), np.uint8)
        joints = np.flatnonzero(letters == ord(JOINT))
        first, last = letters[joints[:-1] + 1], letters[joints[1:] - 1]
        beyond = (last == ord("+")) | (first == ord(">"))
        before = first == ord("<")
        self._table.refuse(beyond & before, column.index, "'{}' has two marks; keep one")
        bare = _LEADING_MARK.sub(JOINT, fenced) if "<" in fenced or ">" in fenced else fenced
        bare = bare.replace(f" +{JOINT}", JOINT).replace(f"+{JOINT}", JOINT)
        return self.read(role, cells=Column(bare[1:-1], column.cells.size, column.cells.values)), beyond, before

    def until_now(self, running: Bools) -> Floats:
        """The age of every unit at `as_of`, which those that are `running` need."""
        removed, installed = self._roles["removed"], self._roles["installed"].index
        if self._as_of is None:
            problem = "the unit has not been removed, so it is still in service, but until when?"
            ahead = running & self._is_future
            if ahead.any():
                problem = "{} lies in the future, so the unit is still in service, but until when?"
            self._table.refuse(ahead if ahead.any() else running, removed.index, problem, *self._ends_of_records())
            return np.zeros(len(running))
        warn_of_future(self._table, removed.index, self._is_future, not_yet=True)
        ages = (self._as_of - self._moments["installed"]) * self._moments_to_unit
        if "as_of" in self._roles:
            present = self._roles["as_of"].index
            self._table.refuse(running & ~(ages >= 0), present, "'{}' is missing, or before the unit was installed")
            return ages
        # A date includes the whole of its day, in the file's own time zone.
        slack = (
            1 + days_behind_utc(removed.cells) + period_lengths(removed.cells.ends(1)).max() if self._has_dates else 0
        )
        self._table.refuse(self._moments["removed"] > self._as_of + slack, removed.index, "{} is after as_of")
        if (running & (ages < 0)).any() and self._has_dates:
            half = period_lengths(self._roles["installed"].cells) / 2 * self._moments_to_unit
            ages = np.where(ages < 0, (ages + half) / 2, ages)
        self._table.refuse(running & (ages < 0), installed, "{} is after as_of")
        end = shown(float(self._as_of)) if self._has_dates else self._roles.settings.as_of
        if running.any():
            self.remarks.append(table_notes.units_in_service_are_suspended(as_of=end))
            if self._has_dates and self._as_of > today():
                self._table.warn(table_warnings.records_end_in_the_future(as_of=end))
        return ages

    def _ends_of_records(self) -> list[Choice]:
        """The settings that would say how long the units in service have run."""
        roles, start = self._roles, self._moments["installed"]
        later = [c for c in roles.free if c.has_numbers and not (c.values < start[c.rows]).any() and not c.is_serials]
        own = [c for c in roles.free if c.is_dates and c.words & words.PRESENT_WORDS] if self._has_dates else later
        columns = [replace(each, case=f"{each.case} that says so for each unit") for each in offers("as_of", own)]
        last = max(float(np.nanmax(moments, initial=-np.inf)) for moments in self._moments.values())
        if self._has_dates or self._are_years:
            return [records_end(iso_date(last) if self._has_dates else number_text(last)), *columns]
        # Each asset has its own meter, so the greatest reading says nothing of the others.
        is_shared = not roles["installed"].words & words.METER_WORDS
        return columns + ([records_end(number_text(last))] if is_shared else [])

    def _within_one_period(self, role: str, ages: Floats) -> Floats:
        """Two days that fall at random in one year, or one month, are a third of it apart on average."""
        if not (self._has_dates or self._are_years):
            return ages
        lengths = [period_lengths(self._roles[each].cells) for each in ("installed", role)]
        length = np.maximum(*lengths) * self._moments_to_unit / (1 if self._has_dates else 365.25)
        is_within = (ages <= 0) & (ages > -length / 2)
        if is_within.any():
            self.remarks.append(table_notes.lives_within_one_period(count=int(is_within.sum())))
        return np.where(is_within, length / 3, ages)

    def _read_moments(self, time_unit: str | None) -> str:
        """Read the columns of installation and removal, and any other of dates; return the unit of these moments."""
        roles, layout = self._roles, self._roles.settings
        moment_roles = [
            role for role, column in roles.used if role in ("installed", "removed", "as_of") or column.is_dates
        ]
        columns = [roles[role] for role in moment_roles]
        samples = [text for column in columns for text in column.cells.sample[:50]]
        self._has_dates = any(c.is_dates for c in columns) or all(looks_like_date(t, compact=True) for t in samples)
        self._are_years = all(c.is_years or c.is_empty for c in columns) and not any(
            c.words & words.METER_WORDS or units.unit_in(c.heading) not in (None, "years") for c in columns
        )
        self._has_dates |= self._are_years and looks_like_date(layout.as_of)
        order = layout.date_order
        if not self._has_dates:
            values = [self._table.numbers(column.index, blank=MISSING) for column in columns]
            values = [np.where(np.isin(each, (-1, LAST_SERIAL)), np.nan, each) for each in values]
            source_unit = self._own_unit or self._numeric_unit(np.concatenate(values), columns, time_unit)
            self._has_dates = source_unit == _SERIAL
        if self._has_dates:
            if time_unit is not None and not units.is_calendar(time_unit):
                given = f"'{time_unit}'" if time_unit else "missing"
                raise InputError(f'dates need a time_unit such as "years", "days" or "hours", but it is {given}')
            values, order = read_dates(self._table, [column.index for column in columns], order)
            source_unit = "days"
            self.remarks.append(table_notes.dates_converted(order=order, to=time_unit or source_unit))
            coarse = (c for c in columns if not c.is_empty and period(c.cells.sample[0]))
            self.remarks += [table_notes.years_stand_for_their_middle(column=c.heading) for c in coarse]
        self._moments = dict(zip(moment_roles, values, strict=True))
        self._date_order = order
        self._table.refuse(
            np.isnan(self._moments["installed"]), roles["installed"].index, "the cell is empty; fill it in"
        )
        latest = today()
        if "as_of" in roles:
            self._as_of = self._moments["as_of"]
        elif layout.as_of:
            self._as_of = single_date(layout.as_of, order, "as_of") if self._has_dates else _as_of_number(layout.as_of)
            latest = max(latest, self._as_of + 1)
        if self._has_dates:
            warn_of_future(self._table, roles["installed"].index, self._moments["installed"] > latest, not_yet=False)
        if "removed" in roles:
            self._is_future = (self._moments["removed"] > latest) & self._has_dates
            self._moments["removed"][self._is_future] = np.nan
        return source_unit

    def _numeric_unit(self, values: Floats, columns: list[Profile], time_unit: str | None) -> str:
        """The unit of moments that are numbers: clock readings, calendar years, or serial dates (`_SERIAL`)."""
        low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=0)
        if stated := units.unit_in(columns[0].heading):
            return stated
        if columns[0].words & words.METER_WORDS:
            return time_unit or ""
        maybe_serial = low >= _FIRST_LIKELY_SERIAL and high < _LAST_LIKELY_SERIAL
        maybe_years = low >= 1900 and high <= 2100
        if maybe_serial and looks_like_date(self._roles.settings.as_of):
            return _SERIAL
        if maybe_serial and (any("date" in column.words for column in columns) or time_unit in (None, "days")):
            return _SERIAL
        unit = "days" if maybe_serial else "years"
        # If that is the unit asked for, both readings give the same ages.
        if (maybe_serial or maybe_years) and units.unit_named(time_unit or "years") != unit:
            if maybe_serial and units.unit_named(time_unit or "") in ("years", "months", "weeks"):
                return _SERIAL
            kind = "a spreadsheet's serial dates" if maybe_serial else "calendar years"
            raise AmbiguityError(
                f"column '{columns[0].heading}' holds numbers that may be {kind}",
                Choice("unit", unit, "if they are"),
                Choice("unit", time_unit or "hours", "if they are clock readings"),
            )
        return time_unit or ""

    def _stated_units(self) -> dict[str, str]:
        """The unit in each heading of ages, that of the lives themselves first."""
        # Beside a time or an interval, failures and suspensions are counts and not ages.
        tallied = "time" in self._roles or "lower" in self._roles
        lists: tuple[str, ...] = () if tallied else ("failures", "suspensions")
        age_roles: tuple[str, ...] = ("time", "upper", "lower", *lists, "entry")
        used = [role for role in age_roles if role in self._roles and role not in self._moments]
        return {role: unit for role in used if (unit := units.unit_in(self._roles[role].heading))}

    def _convert_rows(self, time_unit: str | None) -> None:
        """Take each row's factor from the column of units."""
        column = self._roles["unit_column"]
        if self._roles.settings.unit:
            case = "if that unit holds for every row"
            raise column.doubt("gives each row's unit, and so does the setting unit", ignore=case)
        self.unit = (units.unit_named(column.cells.text(0)) or "") if time_unit is None else time_unit
        factors = row_factors(self._table, column.index, self.unit)
        self._stated_factors = dict.fromkeys(("time", "lower", "upper", "entry"), factors)
        self.remarks.append(table_notes.times_converted_by_row(to=self.unit))

    def _reconcile_units(self, expected: str) -> None:
        """Convert columns whose headings state different units, or else warn of one that is not the `expected`."""
        by_role = self._stated_units()
        stated = [(self._roles[role].heading, unit) for role, unit in by_role.items()]
        if len(set(by_role.values())) > 1:
            main = self._own_unit or expected or next(iter(by_role.values()))
            try:
                self._stated_factors = {role: units.factor(unit, main) for role, unit in by_role.items()}
            except InputError:
                names = " and ".join(f"'{heading}'" for heading, _ in stated)
                raise InputError(f"the columns {names} have different units; convert one") from None
            others = tuple(sorted(set(by_role.values()) - {main}))
            self.remarks.append(table_notes.times_converted(units=others, to=main))
            return
        for column in self._roles.free:
            held = units_held(column.cells)
            if len(held) == 1 and (heads_units(column.heading) or len(column.cells.sample[0]) > 2):
                stated = stated or [(column.heading, held.pop())]
        if stated:
            heading, unit = stated[0]
            if not self._own_unit and units.unit_named(expected) not in (None, unit):
                doubt = table_warnings.column_not_converted(column=heading, unit=unit, read_as=expected)
                choices = Choice("unit", unit, "to convert it"), Choice("unit", expected, "if it is right as it is")
                self._table.warn(doubt, *choices, is_likely=True)


def _as_of_number(text: str) -> float:
    if not re.fullmatch(r"\d{1,20}(\.\d*)?", text):
        raise InputError(f"as_of must be a number, like the installation times, not '{text}'")
    return float(text)
