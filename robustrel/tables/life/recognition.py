"""Deciding which column is which."""

from collections.abc import Collection

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.units import unit_in, unit_named
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import listing
from robustrel.tables.conversion import heads_units, units_held
from robustrel.tables.dates import day
from robustrel.tables.life import vocabulary as words
from robustrel.tables.life.layout import Role
from robustrel.tables.life.profile import Profile
from robustrel.tables.life.roles import Roles, Test
from robustrel.tables.life.totals import find_totals
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

_LAYOUTS: tuple[tuple[Role, ...], ...] = (("time",), ("lower", "upper"), ("removed",))
"""The roles that can say when each life ended. A table uses one of these groups."""

_MOST_CHOICES = 4
_INTERVAL_CODE = "3"  # R's status for a failure between two times


def assign(roles: Roles) -> None:
    """Fill every role but the status and the type."""
    named = [layout for layout in _LAYOUTS if any(role in roles for role in layout)]
    if len(named) > 1:
        raise InputError(f"{named[0][0]} and {named[1][0]} belong to different layouts; name the columns of one")
    roles.claim("entry", lambda c: c.is_called(words.ENTRY), _is_entry)
    roles.claim("count", lambda c: c.key in words.COUNT, _is_count)
    _claim_ends_of_lives(roles, named)
    _match_installation(roles)
    if "time" in roles or "lower" in roles:
        _claim_tallies(roles)
        find_totals(roles)
        _claim_unit_column(roles)
    elif any(role in roles for role in ("at_risk", "survivors", "cumulative", "shipped")):
        raise InputError("at_risk, survivors, cumulative and shipped go with a column of ages; name it with time")
    if "asset" in roles and ("time" not in roles or "failures" in roles or "suspensions" in roles):
        raise InputError("asset goes with one time and one status in each row; leave it out for this layout")
    _claim_or_doubt_count(roles)
    _doubt_entry(roles)


def _claim_ends_of_lives(roles: Roles, named: list[tuple[Role, ...]]) -> None:
    """Try each layout in turn, until one fits. `named` holds the layout of which the user named a column, if any."""
    if not named and _claim_r_pair(roles):
        return
    if named == [("time",)]:
        roles.claim("entry", lambda c: c.stem in words.START and c.is_numbers and roles["time"].stem in words.END)
        return
    if named != [("removed",)] and _claim_bounds(roles):
        return
    if not _claim_durations(roles):
        _claim_time_or_refuse(roles)


def _match_installation(roles: Roles) -> None:
    """Dates and removals need a column of installations to count from, and that column is of no use without them."""
    if any(column.is_dates for role, column in roles.used if role != "installed") or "removed" in roles:
        if not roles.claim("installed", _is_installed, lambda c: c.stem in words.START):
            date = next((c for _, c in roles.used if c.is_dates), None) or roles["removed"]
            starts = [c for c in roles.free if c.is_dates or (c.has_numbers and not date.is_dates)]
            raise AmbiguityError(
                f"column '{date.heading}' gives ages only with the date on which each unit was installed",
                *_choices_for("installed", starts),
            )
    elif "installed" in roles:
        ends = [c for c in roles.free if _could_be_moment(c) and c.is_dates == roles["installed"].is_dates]
        raise AmbiguityError("installed goes with a column of removal dates", *_choices_for("removed", ends))


def _choices_for(role: Role, columns: list[Profile]) -> list[Choice]:
    """The settings that would put each of the first few columns in this role."""
    return [Choice(role, column.name, f"if that is '{column.heading}'") for column in columns[:_MOST_CHOICES]]


def _claim_r_pair(roles: Roles) -> bool:
    """Claim a pair of columns as R heads them, such as time1 and time2, and say whether there is one.

    They are the ages at which watching began and ended or, if the status 3 occurs, the ends of an interval.
    """
    numeric = {c.key: c for c in roles.free if c.is_numbers}
    for key, second in numeric.items():
        first = next((numeric[partner] for partner in _first_keys_of_pair(key) if partner in numeric), None)
        statuses = [c for c in roles.free if c.key in words.STATUS | words.MEANS_FAILED | words.MEANS_CENSORED]
        if "status" in roles:
            statuses = [roles["status"]]
        if first is None or not statuses or "entry" in roles:
            continue
        if _INTERVAL_CODE in (statuses[0].codes or ()):
            if not (second.values < first.values).any():
                roles.give("lower", first)
                roles.give("upper", second)
                return True
        elif (second.values > first.values).all():
            roles.give("entry", first)
            roles.give("time", second)
            return True
    return False


def _first_keys_of_pair(second_key: str) -> list[str]:
    """The headings that R pairs with this one: "time" or "time1" with "time2", and "tstart" with "tstop"."""
    if second_key == "tstop":
        return ["tstart"]
    stem = second_key[:-1]
    return [stem, f"{stem}1"] if stem in words.TIME and second_key.endswith("2") else []


def _claim_unit_column(roles: Roles) -> None:
    """A column that holds several units of measure says what each row's times are in."""
    time = roles["time" if "time" in roles else "upper"]
    if "unit_column" in roles:
        return
    candidates = [c for c in roles.free if len(units_held(c.cells)) > 1]
    headed = [c for c in candidates if heads_units(c.heading)]
    if len({tuple(map(unit_named, c.cells.texts())) for c in headed}) > 1:
        raise AmbiguityError("several columns hold units, and they disagree", *_choices_for("unit_column", headed))
    for column in candidates:
        if heads_units(column.heading):
            roles.give("unit_column", column)
        elif column.index == time.index + 1 and not unit_in(time.heading) and len(column.cells.sample[0]) > 1:
            roles.give("unit_column", column)
            roles.table.warn(
                table_warnings.column_read_as_units(column=column.heading),
                Choice("unit_column", column.name, cases.IT_IS),
                Choice("ignore", column.name, cases.NOT),
            )


def _moments_called(keys: Collection[str]) -> Test:
    return lambda c: c.is_called(keys) and _could_be_moment(c)


def _numbers_called(keys: Collection[str]) -> Test:
    return lambda c: c.is_called(keys) and c.is_numbers


def _claim_bounds(roles: Roles) -> bool:
    """Claim two columns between which each life ended, and say whether the lives are now found.

    Columns headed start and stop may turn out to be the entry and the time instead.
    """
    lower = roles.find("lower", _numbers_called(words.LOWER), _moments_called(words.LAST_SEEN_WORKING))
    upper = roles.find("upper", _numbers_called(words.UPPER), _moments_called(words.FOUND_FAILED))
    if lower and not upper and ("lower" in roles or (lower.is_numbers and lower.is_called(words.LAST_SEEN_WORKING))):
        upper = roles.find("upper", _numbers_called(words.END), lambda c: c is not lower and _is_time(c))
    if not (lower and upper) and "lower" not in roles and "upper" not in roles:
        lower = roles.find("lower", _numbers_called(words.START))
        upper = roles.find("upper", _numbers_called(words.END))
        if not (lower and upper) or any("date" in c.words for c in (lower, upper)):
            return False
        if any(c.key in words.TIME and c.is_numbers for c in roles.free):
            return False
        if _could_be_watch(roles, lower, upper):
            return _claim_watch(roles, lower, upper)
    if "lower" in roles or "upper" in roles:
        lower = lower or roles.find("lower", _numbers_called(words.START))
        upper = upper or roles.find("upper", _numbers_called(words.END))
        if not (lower and upper):
            others = [c for c in roles.free if _could_be_moment(c) and not c.is_empty]
            raise AmbiguityError(
                "lower and upper go together; name both", *_choices_for("upper" if lower else "lower", others)
            )
    elif lower and upper and (time := next((c for c in roles.free if c.key in words.TIME and c is not upper), None)):
        raise AmbiguityError(
            f"both '{time.heading}' and the pair '{lower.heading}', '{upper.heading}' could hold the lives",
            Choice("time", time.name),
            Choice("lower", lower.name, more={"upper": upper.name}),
        )
    if not (lower and upper):
        return False
    return roles.claim("lower", lambda c: c is lower) and roles.claim("upper", lambda c: c is upper)


def _could_be_watch(roles: Roles, start: Profile, end: Profile) -> bool:
    """Whether these could be the ages at which watching began and ended: a status, and no sign of intervals."""
    statuses = [c for c in roles.free if c.fates or (c.is_flags and c not in (start, end))]
    if "status" in roles:
        statuses.append(roles["status"])
    # Watching has an end; an interval need not.
    has_open_ends = end.stem == "stop" and not (end.values >= 0).all()
    has_interval_code = any(
        _INTERVAL_CODE in (c.codes or ()) and c.key in words.STATUS | words.MEANS_FAILED for c in roles.free
    )
    if not statuses or has_open_ends or has_interval_code:
        return False
    interval_fates = (words.Fate.LEFT, words.Fate.INTERVAL)
    return not any(words.FATES[word] in interval_fates for c in statuses for word in c.fates)


def _claim_watch(roles: Roles, start: Profile, end: Profile) -> bool:
    """Take the columns as the entry and the time if the second is headed "stop"; refuse to guess at any other."""
    if end.stem != "stop":
        raise AmbiguityError(
            f"'{start.heading}' and '{end.heading}' can mean three things",
            Choice("lower", start.name, "if they are inspections between which a unit failed"),
            Choice("time", end.name, "if they are the ages at which watching began and ended"),
            Choice("removed", end.name, "if they are clock readings at installation and removal"),
        )
    roles.give("time", end)
    return roles.claim("entry", lambda c: c is start)


def _claim_durations(roles: Roles) -> bool:
    """Claim a column of times, lists of failures and of suspensions, or installed and removed dates; False if none."""
    if "removed" in roles:
        return True
    lists_named = "failures" in roles or "suspensions" in roles
    if "installed" not in roles:
        if roles.claim("time", lambda c: c.key in words.TIME and c.has_numbers):
            return True
        suspensions = roles.find("suspensions", lambda c: _is_list_of(c, words.SUSPENSION_WORDS) and not c.is_flags)
        has_time_column = any(_is_time(c) and not c.words & words.FATE_WORDS for c in roles.free)
        statuses = [c for c in roles.free if c is not suspensions and (c.fates or c.key in words.STATUS)]
        if lists_named or (suspensions and not (has_time_column or statuses or "status" in roles)):
            roles.claim("suspensions", lambda c: c is suspensions)
            roles.claim("failures", lambda c: _is_list_of(c, words.FAILURE_WORDS) or c.key == "ttf")
            return True
        if roles.claim("time", lambda c: _is_time(c) and not c.is_empty):
            return True
    if roles.find("installed", _is_installed, lambda c: c.stem in words.START and not c.is_flags):
        return roles.claim("removed", _is_removed)
    return False


def _claim_time_or_refuse(roles: Roles) -> None:
    """Take a column headed as the time, or else the only column of numbers that could hold the lives."""

    # A column that is headed as the time stays so even if its cells are unreadable, so that they are refused.
    def unreadable(c: Profile) -> object:
        return c.words & words.TIME_WORDS and not (c.words & words.NOT_TIME_WORDS or c.is_dates or c.is_numbers)

    if roles.claim("time", lambda c: c.key in words.TIME and not c.is_dates, unreadable):
        return
    statuses = words.STATUS | words.MEANS_CENSORED | words.MAYBE_COUNT
    numeric = [c for c in roles.free if c.has_numbers and c.key not in statuses]
    numeric = [c for c in numeric if not c.words & words.HARMLESS_WORDS and not _is_installed(c)]
    numeric = [c for c in numeric if not c.is_flags] or numeric
    if len(numeric) != 1:
        raise _no_clear_lives(roles, numeric)
    roles.give("time", numeric[0])


def _no_clear_lives(roles: Roles, candidates: list[Profile]) -> AmbiguityError:
    """The refusal of a table in which no column could hold the lives, or several `candidates` could."""
    if len(candidates) == 2 and all(c.heading.startswith("column ") for c in candidates):
        return AmbiguityError(
            "there are two columns of numbers and no header; add one",
            Choice("separator", ";", "if it is one column with decimal commas"),
        )
    dates = [c for c in roles.free if c.is_dates]
    choices = _choices_for("time", candidates or [c for c in roles.free if c.has_numbers and not dates])
    if len(dates) > 1:
        first, second = sorted(dates[:2], key=lambda c: np.nan_to_num(day(c.texts[0], "dmy"), nan=np.inf))
        case = f"if a life runs from '{first.heading}' to '{second.heading}'"
        choices.append(Choice("installed", first.name, case, {"removed": second.name}))
    problem = f"it is not clear which of the columns {listing(roles.table.headings)} holds the lives"
    if len(dates) == 1:
        problem += "; one date in each row makes an event log, which `robustrel fleet` reads"
    elif not choices:
        problem += "; add a column of ages"
    return AmbiguityError(problem, *choices)


def _claim_tallies(roles: Roles) -> None:
    """Beside a time, columns of failures and suspensions say how many units there were of each."""
    if "status" in roles:
        return

    tallies = [c for c in roles.free if c.has_numbers and not c.words & {"id", "mode", "code"} and not _is_time(c)]
    failures = [c for c in tallies if c.words & (words.FAILURE_WORDS - {"f"})]
    suspensions = [c for c in tallies if c.words & (words.SUSPENSION_WORDS - {"s"})]
    suspensions = [c for c in suspensions if c not in failures and c.key not in words.STATUS]
    headed_as_count = any(c.words & {"failures", "number", "no", "count", "n"} and not c.is_flags for c in failures)
    both_flags = all(c.is_flags for c in failures + suspensions)
    if len(failures) == 1 and "failures" not in roles:
        paired = "suspensions" in roles or (
            len(suspensions) == 1 and (not both_flags or "failures" in failures[0].words)
        )
        alone = headed_as_count and not suspensions and ("lower" in roles or "0" not in (failures[0].codes or ()))
        if paired or alone:
            roles.give("failures", failures[0])
    if "failures" in roles and len(suspensions) == 1 and "suspensions" not in roles:
        roles.give("suspensions", suspensions[0])


def _claim_or_doubt_count(roles: Roles) -> None:
    """Claim a column that is less plainly headed as a count; refuse to guess at weights, or at 1, 2, 3, ..."""
    counted = any(role in roles for role in ("count", "at_risk", "survivors", "shipped"))
    for column in [c for c in roles.free if c.has_numbers and not counted]:
        sample = column.cells.sample
        numbers_the_rows = len(sample) > 1 and all(text == str(number) for number, text in enumerate(sample, 1))
        if column.key in words.WEIGHT or (column.key in words.MAYBE_COUNT and numbers_the_rows):
            raise column.doubt("may say how many units each row stands for", count="if it does", ignore="if not")
        if "count" not in roles and column.key in words.MAYBE_COUNT:
            roles.give("count", column)
    if not counted and "failures" not in roles:
        roles.claim("count", lambda c: c.has_numbers and c.counts_rows(roles.table.headings))


def _doubt_entry(roles: Roles) -> None:
    """Refuse to pass over a column such as "start" that has no "end": it may hold the ages at entry."""
    if "time" in roles and "entry" not in roles and not any(c.stem in words.END for c in roles.free):
        for column in roles.free:
            if column.stem in words.START and column.has_numbers and "date" not in column.words:
                suspicion = "may be the age at which each unit was first seen"
                raise column.doubt(suspicion, entry="if it is", ignore="if not")


def _is_time(column: Profile) -> bool:
    named = column.words & words.TIME_WORDS or (unit_in(column.heading) and not column.words & words.HARMLESS_WORDS)
    return (
        bool(named)
        and column.is_numbers
        and not column.words & words.NOT_TIME_WORDS
        and not _names_installation_or_removal(column)
    )


def _names_installation_or_removal(column: Profile) -> bool:
    """Whether the heading names an installation or a removal, and not the age at one."""
    return column.stem in words.INSTALLED | words.REMOVED and not column.words & {"age", "life", "in"}


def _is_entry(column: Profile) -> bool:
    return column.is_numbers and bool(column.words & {"entry", "truncation", "truncated"}) and _is_time(column)


def _is_count(column: Profile) -> bool:
    counted = column.words & words.COUNT_WORDS or (
        column.words & {"number", "no", "n"} and column.words & {"units", "items"}
    )
    other = words.TIME_WORDS | words.FATE_WORDS | {"cycle", "start", "hz"}
    return column.is_numbers and bool(counted) and not column.words & other and "hz" not in column.heading.casefold()


def _is_list_of(column: Profile, kind: frozenset[str]) -> bool:
    """Whether it holds numbers under a heading with a word of this `kind`, and none that suggests something else."""
    rival = (words.FATE_WORDS | {"left", "interval", "id", "mode", "code", "date"}) - kind
    named = column.words & kind or (column.key in words.MEANS_CENSORED and kind is words.SUSPENSION_WORDS)
    return column.is_numbers and bool(named) and not column.words & rival and column.key not in words.STATUS


def _could_be_moment(column: Profile) -> bool:
    """Whether it could hold dates or clock readings."""
    return (column.is_dates or column.is_numbers) and not column.is_flags


def _is_installed(column: Profile) -> bool:
    named = column.is_called(words.INSTALLED) or column.words & (words.INSTALLED - {"in"})
    return bool(named) and _could_be_moment(column)


def _is_removed(column: Profile) -> bool:
    ends = words.REMOVED | words.END
    named = column.is_called(ends) or column.words & (words.REMOVED - {"out"})
    failed = column.words & words.FAILURE_WORDS and (column.is_dates or "date" in column.words)
    return bool(named or failed) and _could_be_moment(column)
