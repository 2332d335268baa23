"""Columns of totals: numbers at risk, survivors, units shipped, and the time in which some failures came."""

import itertools
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.tables import fallback
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice, as_keys
from robustrel.tables.life.layout import LifeRoles
from robustrel.tables.profile import JUDGED, Profile, says
from robustrel.tables.roles import names_life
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


def are_total_times(roles: LifeRoles, times: Profile) -> bool:
    """Whether each time could be all that its failures took: the rows are one, in no order, or each an asset's."""
    steps = np.diff(times.given)
    named = any(not c.is_numbers and len(set(c.texts)) == len(c.texts) for c in roles.free)
    return bool(not steps.size or named or times.words & words.TOTAL_WORDS or steps.min() < 0 < steps.max())


def refuse_counts(roles: LifeRoles) -> None:
    """Refuse a table of failures in a total time, or in some demands, which a model takes as `observed`."""
    numbers = [c for c in roles.free if c.has_numbers and not (c.is_years or c.is_serials or c.names_something_else)]
    failures = [c for c in numbers if c.is_whole and not c.is_flags and not names_life(c)]
    failures = [c for c in failures if c.key in words.headings("failures") or c.words & {"failures", "faults"}]
    others = [c for c in numbers if c not in failures]
    if len(failures) != 1 or len(others) != 1 or any(c.fates for c in roles.free):
        return
    (counted,), (basis,) = failures, others
    key = "demands" if basis.key in words.headings("demands") else "exposure"
    is_headed = key == "demands" or basis.words & words.TOTAL_WORDS or names_life(basis)
    # With no zero, and beside a life, the table could as well list so many lives of each length. That gets a warning.
    could_be_lives = names_life(basis) and counted.given.min() > 0
    if is_headed and not could_be_lives and basis.given.size and are_total_times(roles, basis):
        line = as_keys({"file": roles.table.name, "failures": counted.name, key: basis.name})
        raise AmbiguityError(
            f"columns '{counted.heading}' and '{basis.heading}' are counts of failures and their {key}, and not lives: "
            f"{counted.given.sum():g} in {basis.given.sum():.12g}",
            ending=f"A type of a model takes them in place of data, as:\n  observed = {{ {line} }}",
        )


def find_totals(roles: LifeRoles) -> None:
    """Give a role to each column that the numbers of failures show to be a total."""
    if "status" in roles or any(c.fates and c.codes == c.fates for c in roles.free):
        return
    whole = [c for c in roles.free if c.is_whole and not (c.is_measure or c.is_years)][:_MOST_COLUMNS]
    if "cumulative" not in roles and (failures := roles.recognised("failures") or _headed_failures(whole)):
        _find_cumulative(roles, failures)
    if any(role in roles for role in (*RUNNING, "shipped")):
        if "cumulative" not in roles and (failures := _headed_failures(roles.free, flags=True)):
            roles.claim("failures", lambda c: c is failures)
        return
    whole = [c for c in whole if c in roles.free]
    totals = whole + [c for c in (roles.recognised("count"), roles.recognised("suspensions")) if c and c.is_whole]
    if not (2 <= len(roles.table) <= JUDGED and _find_running_total(roles, whole, totals)):
        _find_batches(roles, whole, [c for c in totals if c is not roles.recognised("suspensions")])


def _rows_by_time(roles: LifeRoles) -> Ints | None:
    """The rows by time, if no two have the same."""
    times = roles["time" if "time" in roles else "lower"].values
    order = np.argsort(times)
    return order if (np.diff(times[order]) > 0).all() else None


def _headed_failures(columns: list[Profile], *, flags: bool = False) -> Profile | None:
    found = [c for c in columns if c.is_whole and words.RETURNED.search(c.key) and (flags or not c.is_flags)]
    found = [c for c in found if not c.words & ({"id", "mode", "code", "rate"} | words.TIME_WORDS)]
    return found[0] if len(found) == 1 else None


def _find_cumulative(roles: LifeRoles, column: Profile) -> None:
    order = _rows_by_time(roles)
    if order is None or not ((steps := np.diff(column.values[order])) >= 0).all():
        return
    if says(column.heading, words.CUMULATIVE):
        roles.give("cumulative", column)
    elif np.count_nonzero(steps) >= 2 and column is roles.recognised("failures") and len(roles.table.headings) == 2:
        roles.table.warn(
            table_warnings.failures_may_be_running_total(column=column.heading),
            Choice("cumulative", column.name, cases.IS_THEIR_TOTAL),
            Choice("failures", column.name, cases.NOT),
        )


def _find_running_total(roles: LifeRoles, whole: list[Profile], totals: list[Profile]) -> bool:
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
            roles.give("survivors", total)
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
            if (rest < 0).any() or not (telling or total.words & words.AT_RISK_WORDS):
                continue
            if not rest[:-1].any() or (
                total.words & words.AT_RISK_WORDS and role == "at_risk" and known and not failures.is_flags
            ):
                _give_totals(roles, role, total, failures, suspensions)
                return True
            if known and not failures.is_flags and suspensions in (None, *stated):
                loose.append((total, role, failures))
    if loose and len(order) > 2:
        _warn_of_total(roles, [each for each in loose if each[0] is loose[0][0]])
        return True
    return False


def _give_totals(
    roles: LifeRoles, role: Running | Literal["shipped"], total: Profile, failures: Profile, suspensions: Profile | None
) -> None:
    """Give their roles to columns whose arithmetic fits. That alone is a guess, unless all the headings agree."""
    counts = {"cumulative" if "cumulative" in roles else "failures": failures}
    if suspensions:
        counts["suspensions"] = suspensions
    named = {
        "at_risk": total.words & words.AT_RISK_WORDS or says(total.heading, words.ON_TEST),
        "survivors": total.words & words.SURVIVOR_WORDS,
        "shipped": words.SENT.search(total.key),
    }
    are_named = [named[role], failures in roles.taken.values() or words.RETURNED.search(failures.key)]
    are_named.append(not suspensions or suspensions.words & words.SUSPENSION_WORDS)
    for each, column in counts.items():
        roles.give(each, column)
    if all(are_named):
        roles.give(role, total)
    else:
        fallback.by_cells(roles, role, total, **{each: column.name for each, column in counts.items()})


def _warn_of_total(roles: LifeRoles, readings: list[tuple[Profile, Running, Profile]]) -> None:
    """A total that falls by more than the failures may as well be no total, so the reading stays as it is."""
    total, _, failures = readings[0]
    role = next((role for role, column in roles.used if column is total), "ignore")
    if "cumulative" not in roles:
        roles.give("failures", failures)
    roles.free = [column for column in roles.free if column is not total]
    roles.table.warn(
        table_warnings.column_falls_like_running_total(column=total.heading, role=role),
        *(Choice(running, total.name, cases.IS_TOTAL_OF[running]) for _, running, _ in readings),
        Choice(role, total.name, cases.IS_NO_TOTAL),
    )


def _find_batches(roles: LifeRoles, whole: list[Profile], totals: list[Profile]) -> None:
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
        for c in sent or [c for c in totals if c is roles.recognised("count") or c.key in words.MAYBE_COUNT]
        if holds(c, failures)
    ]
    if len(batches) == 1:
        _give_totals(roles, "shipped", batches[0], failures, None)


def holds(whole: Profile, part: Profile) -> bool:
    """Whether one column could be the size of each batch, and another its failures."""
    failed = np.nan_to_num(part.values)
    return whole is not part and bool((whole.values >= failed).all() and (whole.values > failed).any())
