"""Columns of running totals, told by their arithmetic: numbers at risk, survivors, and units shipped."""

import itertools
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.tables.ambiguity import Choice
from robustrel.tables.life import vocabulary as words
from robustrel.tables.life.profile import JUDGED, Profile
from robustrel.tables.life.roles import Roles
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

Running: TypeAlias = Literal["at_risk", "survivors"]
RUNNING: tuple[Running, ...] = ("at_risk", "survivors")
_MOST_COLUMNS = 8


def withdrawn(role: Running, total: Floats, failures: Floats, suspensions: Floats) -> Floats:
    """For rows in order of time: how many more units leave after each than the other columns account for."""
    gone = failures + suspensions
    after = total - gone if role == "at_risk" else total
    before_next = total[1:] if role == "at_risk" else total[1:] + gone[1:]
    rest: Floats = after - np.append(before_next, 0)
    return rest


def find_totals(roles: Roles) -> None:
    """Give a role to each column that the numbers of failures show to be a total."""
    if "status" in roles or any(c.fates and c.codes == c.fates for c in roles.free):
        return
    whole = [c for c in roles.free if c.is_whole and not (c.is_measure or c.is_years)][:_MOST_COLUMNS]
    if "cumulative" not in roles and (failures := roles.guessed("failures") or _headed_failures(whole)):
        _find_cumulative(roles, failures)
    if any(role in roles for role in (*RUNNING, "shipped")):
        if "cumulative" not in roles and (failures := _headed_failures(roles.free, flags=True)):
            roles.claim("failures", lambda c: c is failures)
        return
    whole = [c for c in whole if c in roles.free]
    totals = whole + [c for c in (roles.guessed("count"), roles.guessed("suspensions")) if c and c.is_whole]
    if not (2 <= len(roles.table) <= JUDGED and _find_running_total(roles, whole, totals)):
        _find_batches(roles, whole, [c for c in totals if c is not roles.guessed("suspensions")])


def _rows_by_time(roles: Roles) -> Ints | None:
    """The rows by time, if no two have the same."""
    times = roles["time" if "time" in roles else "lower"].values
    order = np.argsort(times)
    return order if (np.diff(times[order]) > 0).all() else None


def _headed_failures(columns: list[Profile], *, flags: bool = False) -> Profile | None:
    found = [c for c in columns if c.is_whole and words.RETURNED.search(c.key) and (flags or not c.is_flags)]
    found = [c for c in found if not c.words & ({"id", "mode", "code", "rate"} | words.TIME_WORDS)]
    return found[0] if len(found) == 1 else None


def _find_cumulative(roles: Roles, column: Profile) -> None:
    order = _rows_by_time(roles)
    if order is None or not ((steps := np.diff(column.values[order])) >= 0).all():
        return
    if any(word.startswith(("cum", "accum", "kum")) for word in column.words) or {"so", "far"} <= column.words:
        roles.move("cumulative", column)
    elif np.count_nonzero(steps) >= 2 and column is roles.guessed("failures") and len(roles.table.headings) == 2:
        roles.table.warn(
            table_warnings.failures_may_be_running_total(column=column.heading),
            Choice("cumulative", column.name, cases.IS_THEIR_TOTAL),
            Choice("failures", column.name, cases.NOT),
        )


def _find_running_total(roles: Roles, whole: list[Profile], totals: list[Profile]) -> bool:
    """Find a column that falls from row to row by the number of failures and suspensions, or by more."""
    order = _rows_by_time(roles)
    if order is None:
        return False
    known = next((roles[role] for role in ("failures", "cumulative") if role in roles), None)
    known = known or _headed_failures(whole, flags=True)
    loose = []
    for total in (c for c in totals if (np.diff(c.values[order]) <= 0).all() and np.ptp(c.values) > 0):
        others = [c for c in whole if c is not total and c is not known]
        if (
            not known
            and not others
            and total.words & words.SUSPENSION_WORDS
            and total in roles.free
            and not total.is_flags
        ):
            roles.move("survivors", total)
            return True
        stated: list[Profile | None] = (
            [roles["suspensions"]] if "suspensions" in roles and roles["suspensions"] is not total else []
        )
        sides = itertools.product([known] if known else others, stated or [None, *(others if known else [])], RUNNING)
        for failures, suspensions, role in (each for each in sides if each[0] is not total):
            failed = np.nan_to_num(failures.values[order])
            failed = np.diff(failed, prepend=0) if "cumulative" in roles else failed
            spared = np.nan_to_num(suspensions.values[order]) if suspensions else np.zeros(len(order))
            rest = withdrawn(role, total.values[order], failed, spared)
            telling = not total.is_serials if known and not failures.is_flags else np.ptp(failed) > 0 and len(order) > 3
            if (rest < 0).any() or not (telling or "risk" in total.words):
                continue
            if not rest[:-1].any() or ("risk" in total.words and role == "at_risk" and known and not failures.is_flags):
                roles.move(role, total)
                roles.move("cumulative" if "cumulative" in roles else "failures", failures)
                if suspensions:
                    roles.move("suspensions", suspensions)
                return True
            if known and not failures.is_flags and suspensions in (None, *stated):
                loose.append((total, role, failures))
    if loose and len(order) > 2:
        _warn_of_total(roles, [each for each in loose if each[0] is loose[0][0]])
        return True
    return False


def _warn_of_total(roles: Roles, readings: list[tuple[Profile, Running, Profile]]) -> None:
    """A total that falls by more than the failures may as well be no total, so the reading stays as it is."""
    total, _, failures = readings[0]
    role = next((role for role, column in roles.used if column is total), "ignore")
    if "cumulative" not in roles:
        roles.move("failures", failures)
    roles.free = [column for column in roles.free if column is not total]
    roles.table.warn(
        table_warnings.column_falls_like_running_total(column=total.heading, role=role),
        *(Choice(running, total.name, cases.IS_TOTAL_OF[running]) for _, running, _ in readings),
        Choice(role, total.name, cases.IS_NO_TOTAL),
    )


def _find_batches(roles: Roles, whole: list[Profile], totals: list[Profile]) -> None:
    """Each row is a batch of one age, of which some have failed by now."""
    failures = roles["failures"] if "failures" in roles else _headed_failures(whole)
    if "time" not in roles or "suspensions" in roles or "cumulative" in roles:
        return
    sent = [c for c in totals if words.SENT.search(c.key) and c is not failures and not c.is_flags]
    if not failures and len(sent) == 1:
        parts = [c for c in whole if c is not sent[0] and (c.could_count or words.RETURNED.search(c.key))]
        failures = parts[0] if len(parts) == 1 else None
    if not failures:
        return
    batches = [
        c
        for c in sent or [c for c in totals if c is roles.guessed("count") or c.key in words.MAYBE_COUNT]
        if holds(c, failures)
    ]
    if len(batches) == 1:
        roles.move("shipped", batches[0])
        roles.move("failures", failures)
        if not sent:
            roles.table.warn(
                table_warnings.column_read_as_batches(column=batches[0].heading, failures=failures.heading),
                Choice("shipped", batches[0].name, cases.IT_IS, {"failures": failures.name}),
                Choice("ignore", batches[0].name, cases.PLAYS_NO_PART),
            )


def holds(whole: Profile, part: Profile) -> bool:
    """Whether one column could be the size of each batch, and another its failures."""
    failed = np.nan_to_num(part.values)
    return whole is not part and bool((whole.values >= failed).all() and (whole.values > failed).any())
