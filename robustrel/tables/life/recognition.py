"""Which layout a life table has, and which column is which in it."""

import itertools
from collections.abc import Collection

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.units import is_calendar, unit_in, unit_named
from robustrel.tables import fallback
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import listing
from robustrel.tables.columns import offers
from robustrel.tables.conversion import heads_units, units_held
from robustrel.tables.life.layout import LifeRoles, Role
from robustrel.tables.life.totals import find_totals, refuse_counts
from robustrel.tables.profile import Profile
from robustrel.tables.roles import (
    ROLES,
    Test,
    could_be_moment,
    names_failure,
    names_installation,
    names_life,
    names_removal,
)
from robustrel.wording import table_cases as cases

_LAYOUTS: tuple[tuple[Role, ...], ...] = (("time",), ("lower", "upper"), ("removed",))
"""The roles that can say when each life ended. A table uses one of these groups."""

_MOST_PAIRED = 8  # columns
_INTERVAL_CODE = "3"  # R's status for a failure between two times


def assign(roles: LifeRoles) -> None:
    """Fill every role but the status and the type."""
    named = [layout for layout in _LAYOUTS if any(role in roles for role in layout)]
    if len(named) > 1:
        raise InputError(f"{named[0][0]} and {named[1][0]} belong to different layouts; name the columns of one")
    if not roles.named:
        refuse_counts(roles)
    roles.claim("entry", lambda c: c.is_called(words.ENTRY), ROLES["entry age"].is_named)
    roles.claim("count", lambda c: c.key in words.COUNT, ROLES["units"].is_named)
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


def _claim_ends_of_lives(roles: LifeRoles, named: list[tuple[Role, ...]]) -> None:
    """Try each layout in turn, until one fits. `named` holds the layout of which the user named a column, if any."""
    if not named and (_claim_r_pair(roles) or _claim_readings(roles)):
        return
    if named == [("time",)]:
        roles.claim("entry", lambda c: c.stem in words.START and c.is_numbers and roles["time"].stem in words.END)
        return
    if named != [("removed",)] and _claim_bounds(roles):
        return
    if not _claim_durations(roles):
        _claim_time_or_refuse(roles)


def _match_installation(roles: LifeRoles) -> None:
    """Dates and removals need a column of installations to count from, and that column is of no use without them."""
    if any(column.is_dates for role, column in roles.used if role != "installed") or "removed" in roles:
        if not roles.claim("installed", names_installation, lambda c: c.stem in words.START):
            date = next((c for _, c in roles.used if c.is_dates), None) or roles["removed"]
            starts = [c for c in roles.free if c.is_dates or c.is_years or (c.has_numbers and not date.is_dates)]
            raise AmbiguityError(
                f"column '{date.heading}' gives ages only with the date or reading at which each unit was installed",
                *offers("installed", sorted(starts, key=_unlike_an_origin)),
            )
    elif "installed" in roles:
        ends = [c for c in roles.free if could_be_moment(c) and c.is_dates == roles["installed"].is_dates]
        raise AmbiguityError(
            "installed goes with a column of removal dates", *offers("removed", sorted(ends, key=_unlike_an_end))
        )


def _unlike_an_origin(column: Profile) -> tuple[bool, ...]:
    """Orders the columns that are offered as the start of a life."""
    is_origin = column.words & words.ORIGIN_WORDS and not column.words & words.MEASURES
    return not names_installation(column), not is_origin, column.names_something_else


def _unlike_an_end(column: Profile) -> tuple[bool, ...]:
    """Orders those that are offered as its end, which some units have not reached."""
    return not (names_failure(column) or names_removal(column)), column.names_something_else, "" not in column.texts


def _claim_readings(roles: LifeRoles) -> bool:
    """Claim the readings of a meter at which each unit went in and came out, and say whether there are such."""

    def is_reading(column: Profile) -> bool:
        measured = column.words & (words.METER_WORDS | words.TIME_WORDS) or unit_in(column.heading)
        # Passing over a reading because its cells are untidy would turn the other reading into a life.
        has_figures = column.has_numbers or (
            not column.is_empty and all(text[0].isdigit() for text in column.cells.sample)
        )
        return bool(measured) and has_figures and not (column.words & words.AGE_WORDS or column.is_dated)

    def is_headed(column: Profile, ends: frozenset[str]) -> bool:
        is_meter = bool(column.words & words.METER_WORDS)
        return bool(column.words & ends) and (is_meter or ends.isdisjoint(words.START | words.END))

    readings = [column for column in roles.free if is_reading(column)]
    starts = [
        c for c in readings if is_headed(c, words.INSTALLED) or is_headed(c, words.START) or names_installation(c)
    ]
    ends = [c for c in readings if is_headed(c, words.REMOVED) or is_headed(c, words.END) or names_failure(c)]
    starts = [c for c in starts if c not in ends]
    if len(starts) != 1 or any(c.key in words.TIME and c.has_numbers for c in roles.free):
        return False
    if not ends:
        _ask_for_second_reading(starts[0], readings)
    if len(ends) != 1:
        return False
    if np.mean(ends[0].values < starts[0].values) > 0.2:
        return False
    roles.give("installed", starts[0])
    roles.give("removed", ends[0])
    roles.claim("as_of", lambda c: is_reading(c) and c.words & words.PRESENT_WORDS)
    return True


def _ask_for_second_reading(start: Profile, readings: list[Profile]) -> None:
    """A later reading of the same meter is no life, though its heading does not say that it is the end of one."""
    meter = start.words & words.METER_WORDS
    later = [c for c in readings if c is not start and c.words & meter and not (c.values < start.values).any()]
    choices = [
        Choice("installed", start.name, cases.life_runs(start.heading, end.heading), {"removed": end.name})
        for end in later
    ]
    if choices:
        cause = f"column '{start.heading}' reads a meter at the start of each life, but which does so at its end?"
        raise AmbiguityError(cause, *choices, *offers("time", later))


def _claim_r_pair(roles: LifeRoles) -> bool:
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
    """The headings that R pairs with this one: "time" or "time1" with "time2"."""
    stem = second_key[:-1]
    return [stem, f"{stem}1"] if stem in words.TIME and second_key.endswith("2") else []


def _claim_unit_column(roles: LifeRoles) -> None:
    """A column that holds several units of measure says what each row's times are in."""
    time = roles["time" if "time" in roles else "upper"]
    if "unit_column" in roles:
        return
    candidates = [c for c in roles.free if len(units_held(c.cells)) > 1]
    headed = [c for c in candidates if heads_units(c.heading)]
    if len({tuple(map(unit_named, c.cells.texts())) for c in headed}) > 1:
        raise AmbiguityError("several columns hold units, and they disagree", *offers("unit_column", headed))
    if headed:
        roles.give("unit_column", headed[0])
        roles.free = [column for column in roles.free if column not in headed]  # the others say the same
        return
    for column in candidates:
        if column.index == time.index + 1 and not unit_in(time.heading) and len(column.cells.sample[0]) > 1:
            fallback.by_cells(roles, "unit_column", column)


def _moments_called(keys: Collection[str]) -> Test:
    return lambda c: c.is_called(keys) and could_be_moment(c)


def _numbers_called(keys: Collection[str]) -> Test:
    return lambda c: c.is_called(keys) and c.is_numbers


def _claim_bounds(roles: LifeRoles) -> bool:
    """Claim two columns between which each life ended, and say whether the lives are now found.

    Columns headed start and stop may turn out to be the entry and the time instead.
    """
    lower = roles.find("lower", _numbers_called(words.LOWER), _moments_called(words.LAST_SEEN_WORKING))
    upper = roles.find("upper", _numbers_called(words.UPPER), _moments_called(words.FOUND_FAILED))
    if lower and not upper and ("lower" in roles or (lower.is_numbers and lower.is_called(words.LAST_SEEN_WORKING))):
        upper = roles.find("upper", _numbers_called(words.END), lambda c: c is not lower and names_life(c))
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
            others = [c for c in roles.free if could_be_moment(c) and not c.is_empty]
            raise AmbiguityError(
                "lower and upper go together; name both", *offers("upper" if lower else "lower", others)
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


def _could_be_watch(roles: LifeRoles, start: Profile, end: Profile) -> bool:
    """Whether these could be the ages at which watching began and ended: a status, and no sign of intervals."""
    statuses = [c for c in roles.free if c.fates or (c.is_flags and c not in (start, end))]
    if "status" in roles:
        statuses.append(roles["status"])
    # Watching has an end; an interval need not.
    has_open_ends = end.stem in words.END_OF_WATCH and not (end.values >= 0).all()
    has_interval_code = any(
        _INTERVAL_CODE in (c.codes or ()) and c.key in words.STATUS | words.MEANS_FAILED for c in roles.free
    )
    if not statuses or has_open_ends or has_interval_code:
        return False
    interval_fates = (words.Fate.LEFT, words.Fate.INTERVAL)
    return not any(words.FATES[word] in interval_fates for c in statuses for word in c.fates)


def _claim_watch(roles: LifeRoles, start: Profile, end: Profile) -> bool:
    """Take the columns as the entry and the time if the second is headed "stop"; refuse to guess at any other."""
    if end.stem not in words.END_OF_WATCH:
        raise AmbiguityError(
            f"'{start.heading}' and '{end.heading}' can mean three things",
            Choice("lower", start.name, "if they are inspections between which a unit failed"),
            Choice("time", end.name, "if they are the ages at which watching began and ended"),
            Choice("removed", end.name, "if they are clock readings at installation and removal"),
        )
    roles.give("time", end)
    return roles.claim("entry", lambda c: c is start)


def _claim_durations(roles: LifeRoles) -> bool:
    """Claim a column of times, lists of failures and of suspensions, or installed and removed dates; False if none."""
    if "removed" in roles:
        return True
    lists_named = "failures" in roles or "suspensions" in roles
    if "installed" not in roles:
        if roles.claim("time", lambda c: c.key in words.TIME and c.has_numbers):
            return True
        suspensions = roles.find("suspensions", lambda c: _is_list_of(c, words.SUSPENSION_WORDS) and not c.is_flags)
        has_time_column = any(names_life(c) and not c.words & words.FATE_WORDS for c in roles.free)
        statuses = [c for c in roles.free if c is not suspensions and (c.fates or c.key in words.STATUS)]
        if lists_named or (suspensions and not (has_time_column or statuses or "status" in roles)):
            roles.claim("suspensions", lambda c: c is suspensions)
            roles.claim("failures", lambda c: _is_list_of(c, words.FAILURE_WORDS) or c.key == "ttf")
            return True
        _ask_among_times(roles)
        if roles.claim("time", lambda c: names_life(c) and not c.is_empty):
            return True
    if roles.find("installed", names_installation, lambda c: c.stem in words.START and not c.is_flags):
        return _claim_removal(roles)
    return False


def _ask_among_times(roles: LifeRoles) -> None:
    """Refuse to choose between several columns that are headed as times."""
    times = [column for column in roles.free if names_life(column) and not column.is_empty]
    if len(times) < 2:
        return
    # Of the ages of a part and of the machine that it is in, the shorter is the part's, and is the cautious one too.
    times.sort(key=lambda column: (_counts_use(column), column.typical_moment or 0))
    choices = [
        Choice("lower", first.name, cases.failed_between(first.heading, last.heading), {"upper": last.name})
        for first, last in itertools.permutations(times[:_MOST_PAIRED], 2)
        if first.values.size == first.given.size > last.given.size and not (last.values <= first.values).any()
    ][:1] + offers("time", times)
    names = " and ".join(f"'{column.heading}'" for column in sorted(times, key=lambda column: column.index)[:4])
    raise AmbiguityError(f"the columns {names} could each be the time", *choices)


def _counts_use(column: Profile) -> bool:
    """Whether it is headed with a unit such as cycles or km, whose numbers cannot be held against hours."""
    return any(unit and not is_calendar(unit) for unit in map(unit_named, column.words))


def _claim_removal(roles: LifeRoles) -> bool:
    """Claim the dates on which lives ended. Beside those of removal, dates of failure say which units failed."""
    failures = [c for c in roles.free if names_failure(c) and (c.is_dates or c.words & words.DATE_WORDS)]
    removals = [c for c in roles.free if names_removal(c) and c not in failures]
    has_status = "status" in roles or any(c.fates or c.key in words.STATUS for c in roles.free)
    if len(failures) == len(removals) == 1 and failures[0].is_dates and removals[0].is_dates and not has_status:
        roles.give("status", failures.pop())
    return roles.claim("removed", lambda c: c in failures or c in removals)


def _claim_time_or_refuse(roles: LifeRoles) -> None:
    """Take a column headed as the time, or else fall back on the only column of numbers that could hold the lives."""

    # A column that is headed as the time stays so even if its cells are unreadable, so that they are refused.
    def unreadable(c: Profile) -> object:
        return c.words & words.TIME_WORDS and not (c.words & words.NOT_TIME_WORDS or c.is_dates or c.is_numbers)

    if roles.claim("time", lambda c: c.key in words.TIME and not c.is_dates, unreadable):
        return
    statuses = words.STATUS | words.MEANS_CENSORED | words.MAYBE_COUNT
    numeric = [c for c in roles.free if c.has_numbers and c.key not in statuses]
    numeric = [c for c in numeric if not c.words & words.HARMLESS_WORDS and not names_installation(c)]
    numeric = [c for c in numeric if not c.is_flags] or numeric
    if not fallback.by_elimination(roles, "time", numeric.__contains__):
        raise _no_clear_lives(roles, numeric)


def _no_clear_lives(roles: LifeRoles, candidates: list[Profile]) -> AmbiguityError:
    """The refusal of a table in which no column is headed as the lives. The `candidates` could hold them."""
    if len(candidates) == 2 and all(c.heading.startswith("column ") for c in candidates):
        return AmbiguityError(
            "there are two columns of numbers and no header; add one",
            Choice("separator", ";", "if it is one column with decimal commas"),
        )
    numbers = candidates or [c for c in roles.free if c.has_numbers]
    plausible = [c for c in numbers if not (c.names_something_else or c.is_years or c.is_serials or c.is_dated)]
    dates = [c for c in roles.free if c.is_dated or c.is_years]
    spans = [
        Choice("installed", start.name, cases.life_runs(start.heading, end.heading), {"removed": end.name})
        for start, end in (*_likeliest_pair(dates), *_likeliest_pair(plausible, as_readings=True))
    ]
    choices = spans + offers("time", sorted(plausible, key=lambda c: c.could_count and c.given.max() < 10))
    problem = f"it is not clear which of the columns {listing(roles.table.headings)} holds the lives"
    if not choices and (other := next((c for c in numbers if c.names_something_else), None)):
        problem = f"column '{other.heading}' is headed as something other than a life, and no column holds the lives"
        problem += "; add a column of ages, or name it as the time if it does hold them"
    elif len(dates) == 1 and not choices:
        problem += "; one date in each row makes an event log, which `robustrel fleet` reads"
    elif not choices:
        problem += "; add a column of ages, or name one as the time"
    return AmbiguityError(problem, *choices)


def _likeliest_pair(columns: list[Profile], *, as_readings: bool = False) -> list[tuple[Profile, Profile]]:
    """The two columns between which each life is likeliest to run, if any two could."""
    in_order = sorted(columns, key=lambda column: column.typical_moment or 0)
    pairs = list(itertools.combinations(in_order[:_MOST_PAIRED], 2))
    if as_readings:
        # Two readings of one meter rise together, which a life and some other number seldom do.
        pairs = [(start, end) for start, end in pairs if _are_readings(start.values, end.values)]
    return sorted(pairs, key=lambda pair: (*_unlike_an_end(pair[1])[:2], *_unlike_an_origin(pair[0])))[:1]


def _are_readings(start: Floats, end: Floats) -> bool:
    both = ~np.isnan(start + end)
    return bool(both.sum() > 2 and (end > start)[both].all() and np.std((end - start)[both]) < 0.7 * np.std(end[both]))


def _claim_tallies(roles: LifeRoles) -> None:
    """Beside a time, columns of failures and suspensions say how many units there were of each."""
    if "status" in roles:
        return

    tallies = [c for c in roles.free if c.has_numbers and not c.words & {"id", "mode", "code"} and not names_life(c)]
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


def _claim_or_doubt_count(roles: LifeRoles) -> None:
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


def _doubt_entry(roles: LifeRoles) -> None:
    """Refuse to pass over a column such as "start" that has no "end": it may hold the ages at entry."""
    if "time" in roles and "entry" not in roles and not any(c.stem in words.END for c in roles.free):
        for column in roles.free:
            if column.stem in words.START and column.has_numbers and "date" not in column.words:
                suspicion = "may be the age at which each unit was first seen"
                raise column.doubt(suspicion, entry="if it is", ignore="if not")


def _is_list_of(column: Profile, kind: frozenset[str]) -> bool:
    """Whether it holds numbers under a heading with a word of this `kind`, and none that suggests something else."""
    rival = (words.FATE_WORDS | {"left", "interval", "id", "mode", "code", "date"}) - kind
    named = column.words & kind or (column.key in words.MEANS_CENSORED and kind is words.SUSPENSION_WORDS)
    return column.is_numbers and bool(named) and not column.words & rival and column.key not in words.STATUS
