"""From each layout to the interval in which every life ended."""

from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError
from robustrel.results.statement import Statement
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import MISSING
from robustrel.tables.life.ages import AgeReader, has_marks
from robustrel.tables.life.layout import LifeRoles, Role
from robustrel.tables.life.modes import fates_by_mode
from robustrel.tables.life.status import UNSTATED, find_status, has_r_codes, read_status
from robustrel.tables.life.totals import RUNNING, withdrawn
from robustrel.tables.patterns import Trend, trend
from robustrel.tables.profile import OPEN
from robustrel.tables.vocabulary import Fate
from robustrel.wording import table_notes, table_warnings

_MOST_UNITS = 1e15
_FAILURE_AT_ZERO_ERROR = "a failure at age 0 has no Weibull likelihood; give a small time, or an interval from 0"


class LifeColumns(NamedTuple):
    """So many `units`, first seen at age `entry`, ended in `(lower, upper]`, says the table's `row` (from 0)."""

    lower: Floats
    upper: Floats
    units: Floats
    entry: Floats
    row: Ints


class Forms:
    """Reads a table whose roles are assigned."""

    def __init__(self, roles: LifeRoles, ages: AgeReader) -> None:
        self._roles, self._table, self._ages = roles, roles.table, ages
        self._has_outcome_columns = any(
            role in roles for role in ("failures", "suspensions", "cumulative", "shipped", *RUNNING)
        )
        self.lacks_status = False
        """Whether every life that ended was taken for a failure, for want of a status."""
        self._count = self._counts("count") if "count" in roles else np.ones(len(roles.table))
        self._entry = np.nan_to_num(ages.read("entry")) if "entry" in roles else np.zeros(len(roles.table))
        self.remarks: list[Statement] = []
        self.trend: Trend | None = None
        """In the gaps between the failures of an asset."""

    def lives(self) -> LifeColumns:
        """Every life in the table."""
        roles = self._roles
        if "lower" in roles:
            parts = self._tallied(*self._from_inspections())
        elif "asset" in roles:
            parts = [self._gaps(*self._from_times())]
        elif "time" in roles:
            parts = self._tallied(*self._from_times())
        else:
            parts = [self._lives_in(*self._from_dates())] if "removed" in roles else self._from_two_lists()
        return LifeColumns(*map(np.concatenate, zip(*parts, strict=True)))

    def _from_times(self) -> tuple[Floats, Floats]:
        """Each row's `(lower, upper]`, from a column of times and any status."""
        roles, column = self._roles, self._roles["time"].index
        times, beyond, before = self._ages.marked("time")
        self._table.refuse(np.isnan(times), column, "the time is missing; fill it in, or delete the row")
        implied = has_marks(roles["time"]) or self._has_outcome_columns
        fates = self._fates(implied=implied, may_be_empty=beyond | before)
        if fates is None:
            if not implied:
                self._check_no_suspensions_elsewhere()
                self.lacks_status = True
                self.remarks.append(table_notes.every_life_read_as_failure(ends_with="time"))
            fates = np.full(len(times), Fate.FAILED.value)
        else:
            clash = (beyond & (fates != Fate.SUSPENDED)) | (before & (fates == Fate.SUSPENDED))
            self._table.refuse(clash & (fates != UNSTATED), column, "'{}' contradicts the row's status")
        return self._intervals(times, np.where(beyond, Fate.SUSPENDED, np.where(before, Fate.LEFT, fates)), "time")

    def _from_dates(self) -> tuple[Floats, Floats]:
        """Each row's `(lower, upper]`, from its installation and its removal, or `as_of` if it has none."""
        ages = self._ages.read("removed")
        if "status" in self._roles and self._roles["status"].is_dates:
            ages = np.where(np.isnan(ages), self._ages.read("status"), ages)
        running = np.isnan(ages)
        fates = self._fates(implied=False, may_be_empty=running)
        if fates is None:
            fates, self.lacks_status = np.full(len(ages), UNSTATED), True
            self.remarks.append(table_notes.every_life_read_as_failure(ends_with="removal"))
        undated = running & (fates != UNSTATED) & (fates != Fate.SUSPENDED)
        self._table.refuse(undated, self._roles["removed"].index, "the unit failed, but the cell is empty")
        ages = np.where(running, self._ages.until_now(running), ages)
        return self._intervals(ages, np.where(running, Fate.SUSPENDED, fates), "removed")

    def _intervals(self, times: Floats, fates: Ints, role: Role) -> tuple[Floats, Floats]:
        """A failure at t is `(t, t]`, a suspension `(t, inf]`, and a failure before t `(entry, t]`."""
        if "status" in self._roles:
            problem = "'{}' needs two times; give the columns lower and upper"
            self._table.refuse(fates == Fate.INTERVAL, self._roles["status"].index, problem)
        self._check_entry(times)
        alive = fates == Fate.SUSPENDED
        tally: Role = "failures" if "failures" in self._roles else "cumulative"
        failures = self._counts(tally) > 0 if tally in self._roles else not self._has_outcome_columns
        self._table.refuse((times == 0) & ~alive & failures, self._roles[role].index, _FAILURE_AT_ZERO_ERROR)
        return np.where(fates == Fate.LEFT, self._entry, times), np.where(alive, np.inf, times)

    def _from_inspections(self) -> tuple[Floats, Floats]:
        """Each row's `(lower, upper]`, from two columns with open ends, which any status must agree with."""
        table, first, second = self._table, self._roles["lower"], self._roles["upper"]
        lower = self._ages.read("lower", blank=MISSING | {"-inf", "-infinity", "-∞"})
        upper = self._ages.read("upper", blank=OPEN)
        no_start, no_end = np.isnan(lower), np.isnan(upper)
        table.refuse(no_start & no_end, first.index, "both ends of the interval are open; fill one in")
        table.refuse(upper < lower, second.index, "the interval ends at {}, before it starts")
        self._check_entry(np.where(no_end, lower, upper))
        fates = self._fates(implied=True, may_be_empty=np.ones(len(table), dtype=bool))
        if fates is not None:
            left, alive = fates == Fate.LEFT, fates == Fate.SUSPENDED
            if has_r_codes(self._roles):
                upper, no_end = np.where(no_end, lower, upper), np.zeros_like(no_end)
            wide = (lower > self._entry) & (lower < upper)
            # Beside "last inspected", the second column is the time at which the status was seen.
            unclear = left | (alive & (not first.is_called(words.LAST_SEEN_WORKING)))
            clash = (wide & unclear) | ((fates == Fate.INTERVAL) & (no_end | (lower == upper)))
            clash |= (fates == Fate.FAILED) & no_end
            problem = f"'{{}}' does not fit the times in '{first.heading}' and '{second.heading}'"
            table.refuse(clash, self._roles["status"].index, problem)
            time = np.where(no_end, lower, upper)
            lower = np.where(left, np.nan, np.where(alive, time, lower))
            upper = np.where(left, time, np.where(alive, np.nan, upper))
        table.refuse(upper == 0, second.index, _FAILURE_AT_ZERO_ERROR)
        lower = np.where(np.isnan(lower) | (lower == 0), self._entry, lower)
        self._check_entry(lower)
        return lower, np.where(np.isnan(upper), np.inf, upper)

    def _tallied(self, lower: Floats, upper: Floats) -> list[LifeColumns]:
        """Rows as they are, or as many failures and suspensions as their own columns count."""
        roles = self._roles
        if not self._has_outcome_columns:
            return [self._lives_in(lower, upper)]
        # A life table counts the units that were taken out, still working, at the inspection that ends the row.
        seen = np.where(np.isinf(upper), lower, upper)
        failures, alive = (
            self._failures(seen),
            self._counts("suspensions") if "suspensions" in roles else np.zeros(len(seen)),
        )
        if "failures" in roles and ("suspensions" in roles or "lower" not in roles):
            wrong = np.isinf(upper) & (failures > 0)
            self._table.refuse(wrong, roles["failures"].index, "{} failures are counted in a row of suspensions")
        if "shipped" in roles:
            lower, alive = self._entry, self._counts("shipped") - failures
            self._table.refuse(alive < 0, roles["shipped"].index, "more units failed than these {}; correct the row")
            self.remarks.append(table_notes.rows_are_batches())
        elif any(role in roles for role in RUNNING):
            lower, failures, alive = self._from_total(lower, seen, failures, alive)
        if "lower" in roles and alive.any():
            self.remarks.append(table_notes.suspensions_end_their_interval())
        never = np.full(len(seen), np.inf)
        return [self._lives_in(lower, upper, failures > 0, failures), self._lives_in(seen, never, alive > 0, alive)]

    def _failures(self, seen: Floats) -> Floats:
        """The number of failures in each row."""
        roles = self._roles
        if "cumulative" not in roles:
            if "shipped" in roles and "failures" not in roles:
                choices = (Choice("failures", c.name, f"if that is '{c.heading}'") for c in roles.free if c.is_whole)
                raise AmbiguityError("shipped goes with a column that counts the failures", *choices)
            return self._counts("failures") if "failures" in roles else np.zeros(len(seen))
        order, failures = np.argsort(seen, kind="stable"), self._counts("cumulative")
        if "shipped" not in roles:
            failures[order] = np.diff(failures[order], prepend=0)
        self._table.refuse(failures < 0, roles["cumulative"].index, "the running total falls to {}; correct the cell")
        if not any(role in roles for role in ("suspensions", "shipped", *RUNNING)):
            tell = self._table.warn if roles.recognised("cumulative") else self._table.note
            tell(table_notes.running_total_has_no_survivors(column=roles["cumulative"].heading))
        return failures

    def _from_total(
        self, lower: Floats, seen: Floats, failures: Floats, alive: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The units that a running total loses beyond each row's own, and those left at the end, are suspended."""
        roles, order = self._roles, np.argsort(seen, kind="stable")
        role = next(role for role in RUNNING if role in roles)
        total, rest = self._counts(role), np.zeros(len(seen))
        if "failures" not in roles and "cumulative" not in roles:
            # The total alone shows only that units failed between two rows, and nothing of those lost before the first.
            role, failures[order[1:]] = "survivors", -np.diff(total[order]) - alive[order[1:]]
            if "lower" not in roles:
                lower, self._entry = lower.copy(), np.maximum(self._entry, seen.min())
                lower[order[1:]] = seen[order[:-1]]
        rest[order] = withdrawn(role, total[order], failures[order], alive[order])
        column = next(roles[each] for each in RUNNING if each in roles)
        problem = "the total {} does not fit the failures and the next row, for units cannot join; correct the rows"
        self._table.refuse((rest < 0) | (failures < 0), column.index, problem)
        self.remarks.append(table_notes.rest_of_total_is_suspended(column=column.heading))
        return lower, failures, alive + rest

    def _gaps(self, lower: Floats, upper: Floats) -> LifeColumns:
        """Times on an asset's own clock as lives. Each row ends a life; with entry ages, only a failure does."""
        column = self._roles["asset"]
        labels, assets = column.cells.labels
        self._table.refuse(np.array([not label for label in labels])[assets], column.index, "the asset is missing")
        ends = np.where(np.isinf(upper), lower, upper)
        order = np.lexsort((np.isinf(upper), ends, assets))
        first = np.append(True, np.diff(assets[order]) != 0)
        renews = np.isfinite(upper[order]) | ("entry" not in self._roles)
        starts = np.where(first, 0, np.roll(ends[order], 1))
        origin = np.zeros(len(ends))
        origin[order] = starts[np.maximum.accumulate(np.where(first | np.roll(renews, 1), np.arange(len(ends)), 0))]
        self._table.refuse(upper == origin, self._roles["time"].index, "the asset fails twice at {}; keep one row")
        self.remarks.append(table_notes.lives_are_gaps())
        failures = order[np.isfinite(upper[order])]
        self.trend = trend((upper - origin)[failures], assets[failures])
        if self.trend:
            name = None if self.trend.series is None else labels[self.trend.series]
            self._table.warn(
                table_warnings.gaps_have_a_trend(asset=name, shrink=self.trend.shrinks, p_value=self.trend.p_value)
            )
        self._entry = np.maximum(self._entry - origin, 0)
        return self._lives_in(np.maximum(lower - origin, 0), upper - origin)

    def _from_two_lists(self) -> list[LifeColumns]:
        """The lives in a column that lists times of failure, and one that lists times of suspension."""
        roles, table = self._roles, self._table
        find_status(roles, implied=True)
        if "status" in roles:
            suspicion = "could be the status, yet failures and suspensions have columns of their own"
            raise roles["status"].doubt(suspicion, ignore="if it is not")
        for column in roles.free:
            if column.has_numbers and column.words & words.FATE_WORDS:
                suspicion = "seems to hold more lives; give such data as lower and upper times"
                raise column.doubt(suspicion, ignore="if it does not")
        parts, lives_in_row = [], np.zeros(len(table))
        sides: tuple[Role, Role] = ("failures", "suspensions")
        for role in (side for side in sides if side in roles):
            times = self._ages.read(role, blank=MISSING)
            given = ~np.isnan(times)
            # Programs pad the shorter column with NA; above its last value, NA is a life that is missing.
            inside = np.arange(len(times)) < np.flatnonzero(given).max(initial=0)
            if (inside & ~given).any():
                written = np.array(list(map(bool, roles[role].cells.written())))
                table.refuse(inside & written & ~given, roles[role].index, "'{}' is not a number; correct the cell")
            table.refuse((times == 0) & (role == "failures"), roles[role].index, _FAILURE_AT_ZERO_ERROR)
            self._check_entry(times)
            parts.append(self._lives_in(times, times if role == "failures" else np.full(len(times), np.inf), given))
            lives_in_row += given
        per_row: tuple[Role, Role] = ("count", "entry")
        for role in (each for each in per_row if each in roles):
            table.refuse(lives_in_row > 1, roles[role].index, "{} may belong to either time of the row; split the row")
        if len(table.columns) > len(parts):
            table.refuse(lives_in_row == 0, roles[role].index, "the row has no time; fill it in, or delete the row")
        return parts

    def _fates(self, *, implied: bool, may_be_empty: Bools) -> Ints | None:
        """Each row's `Fate`, or None if no column is the status."""
        modes = self._roles.taken.get("mode_column")
        rivals = find_status(self._roles, implied=implied or bool(modes))
        if "status" not in self._roles:
            return None if modes is None or implied else fates_by_mode(modes)
        if self._has_outcome_columns:
            suspicion = "could be the status, which does not go with counts of failures and suspensions"
            if not self._roles.recognised("status"):
                raise InputError("status does not go with counts of failures and suspensions; leave one of them out")
            raise self._roles["status"].doubt(suspicion, ignore="if the counts hold")
        fates, meanings = read_status(self._roles, rivals, may_be_empty)
        if meanings:
            self.remarks.append(table_notes.status_codes_read(codes=meanings))
        return fates

    def _check_no_suspensions_elsewhere(self) -> None:
        for column in self._roles.free:
            ending = column.stem in words.REMOVED | words.END or column.words & (words.FAILURE_WORDS | words.REMOVED)
            if ending and (column.is_dates or column.is_empty) and "" in column.cells.written():
                raise AmbiguityError(
                    f"column '{column.heading}' has empty cells, which may mark units that are still in service",
                    Choice("status", column.name, "if they do", {"censored": [""]}),
                    Choice("ignore", column.name, "if every row is a failure"),
                )

    def _check_entry(self, exit_age: Floats) -> None:
        if "entry" in self._roles:
            problem = "the entry at {} is after the unit's exit"
            self._table.refuse(self._entry > exit_age, self._roles["entry"].index, problem)

    def _counts(self, role: Role) -> Floats:
        column = self._roles[role].index
        counts = self._table.numbers(column)
        counts = counts if role in ("count", "cumulative", "shipped", *RUNNING) else np.nan_to_num(counts)
        self._table.refuse(np.isnan(counts), column, "the count is missing; write 1 for a single unit")
        wrong = (counts < 0) | (counts != np.floor(counts)) | (counts > _MOST_UNITS)
        self._table.refuse(wrong, column, "the count {} is not a whole number from 0 to 1e15")
        return counts

    def _lives_in(
        self, lower: Floats, upper: Floats, keep: Bools | None = None, times: Floats | float = 1.0
    ) -> LifeColumns:
        """The lives in the rows to `keep`. Each row stands for its count, multiplied by `times`."""
        rows = np.arange(len(lower)) if keep is None else np.flatnonzero(keep)
        return LifeColumns(lower[rows], upper[rows], (self._count * times)[rows], self._entry[rows], rows)
