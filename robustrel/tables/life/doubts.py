"""What the unused columns of a life table could be, by what they hold, and whether its times are lives at all."""

from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.units import unit_in, unit_named
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice
from robustrel.tables.cells import MISSING, number_text
from robustrel.tables.conversion import units_held
from robustrel.tables.doubts import Suspicion, warn_of_doubts
from robustrel.tables.life.ages import AgeReader
from robustrel.tables.life.forms import LifeColumns
from robustrel.tables.life.layout import LifeRoles
from robustrel.tables.life.status import status_choices
from robustrel.tables.life.totals import RUNNING, are_total_times, holds
from robustrel.tables.profile import Profile, is_spared, says
from robustrel.tables.roles import names_asset
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

_SUSPECTED: dict[str, table_warnings.Suspected] = {
    "status": "status",
    "count": "count",
    "entry": "entry age",
    "time": "lives",
    "lower": "lives",
    "removed": "end of life",
    "unit_column": "units",
    "asset": "asset",
}
"""What a column could be, by the first setting that would use it. Any other is a running total."""
_GROUPS = (words.HARMLESS_WORDS - words.ASSET_WORDS) | words.MODE_WORDS


class Doubts:
    """Holds the columns of a table against the lives that were read from it."""

    def __init__(self, roles: LifeRoles, ages: AgeReader, lives: LifeColumns, *, lacks_status: bool) -> None:
        self._roles, self._ages, self._lives, self._lacks_status = roles, ages, lives, lacks_status
        self._tallied = any(role in roles for role in ("failures", "suspensions", "cumulative", *RUNNING))
        self._ragged = self._tallied and "time" not in roles and "lower" not in roles

    def warn(self) -> None:
        """Warn of the column of times if it may hold no lives, and of each unused one that could change the result."""
        roles = self._roles
        if time := roles.recognised("time"):
            self._judge_time(time)
        if (
            "time" in roles
            and (failures := roles.recognised("failures"))
            and len(roles.used) == (3 if "type_column" in roles else 2)
        ):
            self._judge_exposure(roles["time"], failures)
        if "upper" in roles:
            self._judge_nines(roles["upper"])
        warn_of_doubts(roles, self._suspect)

    def _suspect(self, column: Profile) -> Suspicion | None:
        if self._repeats_survivors(column):
            return Suspicion("snapshots")
        has_telling_words = not column.is_numbers and not column.is_dates and any(map(is_spared, set(column.texts)))
        if (column.names_something_else and not has_telling_words) or not (uses := self._uses(column)):
            return None
        role = _SUSPECTED.get(uses[0].key, "running total")
        is_status = role == "status" and has_telling_words and (self._lacks_status or "status" not in self._roles.named)
        runs_on = role == "asset" and bool(self._roles["time"].words & words.METER_WORDS)
        is_count = role == "count" and self._groups_survivors(column)
        return Suspicion(role, uses, is_likely=role == "units" or is_status or runs_on or is_count)

    def _repeats_survivors(self, column: Profile) -> bool:
        """Whether it is headed as a unit's own name, and has the same unit still running at several ages."""
        roles = self._roles
        if "time" not in roles or {"asset", "entry", "count"} & roles.taken.keys() or self._tallied:
            return False
        running = np.array(column.texts, dtype=object)[~self._rows[2][column.rows]].tolist()
        return (
            bool(column.words & words.SERIAL_WORDS)
            and names_asset(column)
            and len(set(running) - {""}) < len(running) - running.count("")
        )

    def of_types(self) -> list[Choice]:
        """The settings that would read the column of types as the status, if it could be one."""
        column = self._roles.recognised("type_column")
        if not (column and self._lacks_status and column.codes):
            return []
        vague = len(column.words) == 1 and column.key not in ("component", "part") and not column.is_names
        return status_choices(column) if vague or self._marks_survivors(column) else []

    @cached_property
    def _rows(self) -> tuple[Floats, Floats, Bools]:
        """For each row: the last age at which it worked, the age at which its life ended, and whether by failure."""
        lives, size = self._lives, len(self._roles.table)
        worked, ended, failed = np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, dtype=bool)
        finite = np.isfinite(lives.upper)
        worked[lives.row], ended[lives.row] = lives.lower, np.where(finite, lives.upper, lives.lower)
        failed[lives.row[finite]] = True
        return worked, ended, failed

    def _times(self, column: Profile) -> Floats:
        """The lives in the rows by which a column is judged, in the file's own unit where it has one."""
        time = next((self._roles[role] for role in ("time", "upper") if role in self._roles), None)
        ended = np.minimum(self._rows[1][column.rows], 1e100)
        return ended if time is None else np.where(np.isnan(time.values), ended, time.values)

    def _judge_time(self, time: Profile) -> None:
        """Warn of times whose cells speak against their heading, or against the guess that took them."""
        roles, column, table = self._roles, time.heading, self._roles.table.name
        is_guess, is_plain = time in roles.unconfirmed, time.key in words.TIME
        trials = "status" in roles and bool(roles["status"].fates & {"pass", "passed", "ok"})
        counts_rows = time.is_row_numbers and time.given.size > 2 and time.given[0] <= 1
        if counts_rows and not (self._tallied or "count" in roles) and (trials or not is_plain):
            if "status" in roles:
                failures, demands = int(np.count_nonzero(self._rows[2])), len(roles.table)
                doubt = table_warnings.lives_may_number_demands(
                    column=column, table=table, failures=failures, demands=demands
                )
            else:
                doubt = table_warnings.lives_may_be_other_numbers(column=column, like="row numbers")
        elif time.is_years and (is_guess or unit_in(time.heading) == "years" or time.key == "age"):
            doubt = table_warnings.lives_may_be_other_numbers(column=column, like="years")
        elif len(roles.table) == 1 and "status" in roles and roles["status"].key == "failures":
            doubt = table_warnings.life_may_be_total_time(column=column, table=table)
        elif time.is_repair_time:
            doubt = table_warnings.lives_may_be_other_numbers(column=column, like="repair times")
        elif time.is_durations and time.given.max(initial=0) < 24 and any(c.is_dates for c in roles.free):
            doubt = table_warnings.lives_may_be_other_numbers(column=column, like="times of day")
        else:
            return
        roles.unconfirmed.pop(time, None)  # this says more, and suggests nothing
        roles.table.warn(doubt, Choice("time", time.name, cases.ARE_LIVES))

    def _judge_exposure(self, time: Profile, failures: Profile) -> None:
        """Failures in a total time are no lives."""
        if are_total_times(self._roles, time) and failures.given.max(initial=0) > 1:
            doubt = table_warnings.failures_may_share_total_time(
                column=failures.heading,
                times=time.heading,
                table=self._roles.table.name,
                failures=round(failures.given.sum()),
                exposure=float(time.given.sum()),
            )
            self._roles.table.warn(doubt, Choice("failures", failures.name, cases.ARE_LIVES))

    def _judge_nines(self, upper: Profile) -> None:
        last = float(upper.given.max(initial=0))
        if (
            last >= 999
            and set(number_text(last)) == {"9"}
            and last > 3 * upper.given[upper.given < last].max(initial=0)
        ):
            self._roles.table.warn(table_warnings.nines_read_as_inspection(column=upper.heading, number=last))

    def _uses(self, column: Profile) -> list[Choice]:
        """The settings that would use a column, for each thing that it could be."""
        if column.is_dates:
            return self._as_status(column) + self._as_date(column)
        if "status" in self._roles and column.key in words.STATUS and len(column.codes or ()) == 2:
            return []  # it was found to agree with the status
        if column.has_numbers:
            return self._as_number(column) + self._as_asset(column) + self._as_status(column)
        return self._as_unit(column) or self._as_status(column) + self._as_asset(column)

    def _as_number(self, column: Profile) -> list[Choice]:
        roles, found = self._roles, []
        if (column.could_count or self._groups_survivors(column)) and column.given.size:
            found = self._as_count(column)
        timed = bool(column.words & words.TIME_WORDS or unit_in(column.heading))
        other = (
            column.is_measure or column.is_repair_time or column.is_flags or column.is_years or not column.given.size
        )
        named = column.noun in words.HARMLESS_WORDS | words.NOT_TIME_WORDS or column.is_serials
        if other or (not timed and (named or self._is_condition(column))) or column.given.min() < 0:
            return found
        if self._ragged:
            return found or [
                Choice(role, column.name, cases.LISTS[role])
                for role in ("failures", "suspensions")
                if role not in roles
            ]
        values, times = column.values, self._times(column)
        with np.errstate(all="ignore"):
            ratios = (values / times)[np.isfinite(values / times)]
        if not ratios.size or (
            ratios.size > 1 and np.ptp(ratios) <= 0.01 * ratios.max() and ratios.size == values.size
        ):
            return found  # the same lives in another unit
        limit = times if "lower" not in roles else np.where(roles["lower"].values > 0, roles["lower"].values, times)
        if (
            "entry" not in roles
            and not (values > limit).any()
            and np.nansum(values) >= 0.005 * np.nansum(times)
            and (timed or not found or 0 in values or ratios.max() > 0.2)
        ):
            found.append(Choice("entry", column.name, cases.IS_ENTRY_AGE))
        return found + ([] if column.is_levels else self._as_time(column, times, plainly=timed or not found))

    def _groups_survivors(self, column: Profile) -> bool:
        """Whatever its heading, a count shows by being far larger for the units that were left at the end."""
        failed = self._rows[2][column.rows]
        named = column.is_measure or column.is_serials or column.words & words.TIME_WORDS or unit_in(column.heading)
        if named or not column.is_whole or failed.all() or not failed.any():
            return False
        return bool(column.values[~failed].max() >= 4 * column.values[failed].max() and column.values.min() > 0)

    def _as_count(self, column: Profile) -> list[Choice]:
        roles = self._roles
        if any(role in roles for role in (*RUNNING, "shipped")) or (self._ragged and "suspensions" in roles):
            return []
        found = []
        if "time" in roles and (self._lacks_status or self._tallied) and "suspensions" not in roles:
            parts = [roles["failures"]] if "failures" in roles else [c for c in roles.free if c.could_count]
            wholes = [column] if "count" not in roles else [c for c in [roles.recognised("count")] if c]
            found = [
                Choice(
                    "shipped",
                    whole.name,
                    cases.failed_of_batch(part.heading, whole.heading),
                    {"failures": part.name},
                )
                for whole in wholes
                for part in (parts if whole is column else [column])
                if holds(whole, part)
            ][:2]
            steps = np.diff(column.values[np.argsort(self._times(column))])
            if not self._tallied and "count" not in roles and steps.size > 2 and steps.any():
                if (steps <= 0).all():
                    found.append(Choice("survivors", column.name, cases.IS_STILL_WORKING))
                if (steps >= 0).all():
                    found.append(Choice("cumulative", column.name, cases.IS_FAILURES_SO_FAR))
        if self._tallied and not self._ragged:
            missing = [role for role in ("failures", "suspensions") if role not in roles and "cumulative" not in roles]
            return found + [Choice(role, column.name, cases.COUNTS[role]) for role in missing]
        return found if "count" in roles else [Choice("count", column.name, cases.COUNTS_UNITS), *found]

    def _as_time(self, column: Profile, times: Floats, *, plainly: bool) -> list[Choice]:
        roles, values, found = self._roles, column.values, []
        time = roles.recognised("time")
        if time and "entry" not in roles and not self._tallied and not (values < times).any():
            if (values >= times).all():
                case = cases.watched_from(time.heading)
                found.append(Choice("entry", time.name, case, {"time": column.name}))
            if self._lacks_status and np.nanmedian(values) < 5 * np.nanmedian(times):
                case = cases.failed_after(time.heading)
                found.append(Choice("lower", time.name, case, {"upper": column.name}))
        varied = len(np.unique(values)) > 1 and (plainly or np.median(values) > 5)
        replaceable = (time or roles.recognised("removed")) and "installed" not in roles.settings.columns
        after_entry = "entry" not in roles or not (roles["entry"].values > values).any()
        if replaceable and varied and after_entry and (values > 0).all():
            found.insert(0, Choice("time", column.name, cases.HOLDS_THE_LIVES))
        return found

    def _is_condition(self, column: Profile) -> bool:
        """Whether it is held at levels, or lives clearly shorten as it rises. An entry age rises with them."""
        both = np.column_stack([column.values, self._times(column)])
        both = both[np.isfinite(both).all(axis=1)]
        if column.is_levels:
            return not ((both[:, 0] <= both[:, 1]).all() and 2 * both[:, 0].sum() > both[:, 1].sum())
        if len(both) < 10 or not np.ptp(both, axis=0).all() or not both[:, 0].all():
            return False
        ranks = [np.searchsorted(np.sort(each), each) for each in both.T]
        return bool(np.corrcoef(*ranks)[0, 1] < -max(0.5, 3 / np.sqrt(len(both))))

    def _as_date(self, column: Profile) -> list[Choice]:
        if "removed" not in self._roles:
            return []
        ages, ended = self._ages.at_dates(column), self._rows[1][column.rows]
        if not ((ages > 0) & (ages < 0.95 * ended)).any():
            return []
        found = []
        if "entry" not in self._roles and not (ages > ended).any():
            found.append(Choice("entry", column.name, cases.IS_ENTRY_DATE))
        if self._roles.recognised("removed") and not (ages <= 0).any():
            found.append(Choice("removed", column.name, cases.IS_END_OF_LIFE))
        return found

    def _as_unit(self, column: Profile) -> list[Choice]:
        labels = set(column.cells.sample)
        some = column.codes and len(labels) > 1 and any(len(label) > 1 and unit_named(label) for label in labels)
        mixed = len(units_held(column.cells)) != 1 and some and not column.is_names and "removed" not in self._roles
        return [Choice("unit_column", column.name, cases.IS_UNIT_OF_ROW)] if mixed else []

    def _as_status(self, column: Profile) -> list[Choice]:
        texts, failed = column.texts, self._rows[2][column.rows]
        of_failures = {text for text, fails in zip(texts, failed.tolist(), strict=True) if fails}
        if not self._lacks_status:
            return status_choices(column) if self._disagrees(column, of_failures) else []
        gaps = {text for text in of_failures if not text or text.casefold() in MISSING}
        if column.is_dates or (column.has_numbers and column.codes is None):
            suits = bool(gaps) and gaps != of_failures and not column.is_measure
        elif not column.is_numbers and any(map(is_spared, of_failures)):
            suits = True
        elif (
            column.is_measure or column.is_serials or column.is_years or len(of_failures) + len(column.codes or ()) < 3
        ):
            suits = False
        elif column.noun in words.HARMLESS_WORDS - words.FREE_TEXT or column.words & {"mode", "failure", "fault"}:
            suits = column.noun not in words.HARMLESS_WORDS and self._marks_survivors(column)
        elif column.has_numbers:
            suits = bool(gaps) or (
                column.is_whole and not column.is_levels and len(of_failures) <= min(6, len(texts) / 2)
            )
        else:
            repeats = len(set(texts)) < len(texts)
            free = column.noun in words.FREE_TEXT
            suits = (
                2 * len(set(texts)) <= len(texts) if free else not column.is_names or (repeats and bool(column.codes))
            )
        return status_choices(column) if suits and len(of_failures) > (1 if column.is_numbers else 0) else []

    def _disagrees(self, column: Profile, of_failures: set[str]) -> bool:
        """Whether plain words speak against the status. Under a heading such as "Reason", vaguer ones do too."""
        if self._tallied or column.is_names or "status" not in self._roles:
            return False
        is_reason = bool(column.words & (words.MODE_WORDS | words.REMOVED_WORDS))
        if any(is_spared(text, surely=not is_reason) for text in of_failures if len(text.split()) < 4):
            return True
        of_survivors = set(column.texts) - of_failures
        return not column.is_free_text and any(
            says(text, words.UNPLANNED) and not is_spared(text) for text in of_survivors
        )

    def _marks_survivors(self, column: Profile) -> bool:
        """Whether a label says that units did not fail, or is on just those that lasted longest."""
        texts, times = np.array(column.texts, dtype=object), self._times(column)
        longest = times == np.nanmax(times, initial=0)
        tied = longest.sum() > 1 and len(set(texts[longest])) == 1 and not set(texts[longest]) & set(texts[~longest])
        own = texts == texts[longest.argmax()]
        tied = tied or (1 < own.sum() < len(own) and times[own].min() > times[~own].max())
        return bool(tied and not longest.all()) or any(map(is_spared, set(column.texts)))

    def _as_asset(self, column: Profile) -> list[Choice]:
        """The times of an asset that fails again and again rise from row to row, or end in its one suspension."""
        roles = self._roles
        if "time" not in roles or self._tallied or "count" in roles or "asset" in roles or column.is_flags:
            return []
        named = column.noun in words.ASSET_WORDS
        if column.is_measure or "" in column.texts or len(set(column.texts)) == len(column.texts):
            return []
        if column.has_numbers and not named and (column.is_levels or not column.is_whole or column.is_years):
            return []
        assets = np.unique(column.texts, return_inverse=True)[1]
        order = np.argsort(assets, kind="stable")
        same = np.diff(assets[order]) == 0
        times, failed = self._times(column), self._rows[2][column.rows]
        steps = np.diff(times[order])[same]
        by_time = np.lexsort((~failed, times, assets))
        continues = failed[by_time][:-1][same]
        twice = (np.diff(times[by_time])[same] == 0) & failed[by_time][1:][same]
        closed = continues.all() and not failed[by_time][np.append(~same, True)].any()
        is_sorted = (np.diff(times) >= 0).all() or (np.diff(times) <= 0).all()
        rising = (steps >= 0).all() or (steps.size > 3 and (steps <= 0).all())
        tagged = named or column.is_names
        if not continues.any() or twice.any() or not (assets.any() or tagged):
            return []
        if (column.noun in _GROUPS or "part" in column.words) and not (closed and column.is_names and assets.any()):
            return []
        if (closed and (tagged or assets.any())) or (
            rising and (continues.all() or tagged) and (tagged or not is_sorted)
        ):
            return [Choice("asset", column.name, cases.NAMES_REPAIRED_ASSETS)]
        return []
