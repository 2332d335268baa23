"""What the unused columns of a fleet's table could be."""

import re
from collections import Counter

import numpy as np

from robustrel.core.arrays import Bools, Ints
from robustrel.io.logs.orders import choice_by_descriptions, code_choices, replaces_nothing, tells_kind_of_work
from robustrel.io.logs.reader import Log, is_constant
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice
from robustrel.tables.doubts import Suspicion
from robustrel.tables.profile import Profile, code_of, fate_of, is_spared, says
from robustrel.wording import table_cases as cases

_CODE = re.compile(r"[A-Z][A-Z\d_-]{1,5}")  # as a maintenance system makes them
_MOST_LISTED, _MOST_READ = 8, 1000  # labels


def suspect(log: Log, column: Profile, assets: Ints, is_counted: Bools, *, dated: bool) -> Suspicion | None:
    """What an unused column could be. `assets` numbers each row's asset, and `is_counted` is false if it is void."""
    if column.is_dated or column.is_years:
        return _suspect_dates(log, column, assets, dated=dated)
    if column.has_numbers and not column.is_flags:
        return _suspect_entry_age(log, column, assets, dated=dated)
    return _suspect_kind_of_work(log, column, assets, is_counted) or _suspect_false_alarms(column, is_counted)


def suspect_unreplaced(column: Profile, replaced: Bools) -> Suspicion | None:
    """Whether a column casts doubt on some of the rows that were read as `replaced`.

    A replacement makes a unit as new, so one too many is optimistic. The first choice keeps only those beyond doubt.
    """
    if column.is_dates or column.has_numbers or not replaced[column.rows].any():
        return None
    if _tells_progress(column):
        return _suspect_undone(column, column.labels_in(replaced))
    return None if column.words & words.LABEL_WORDS else _suspect_other_tasks(column, column.labels_in(replaced))


def _suspect_undone(column: Profile, labels: list[str]) -> Suspicion | None:
    """Whether some of these stages, of the orders that were read as replacements, are not known to mean "done"."""
    done = [label for label in labels if words.PROGRESS.get(code_of(label)) == "done"]
    if done == labels or len(column.codes or ()) == 1:
        return None
    # Most orders get done, so where no word is known the commonest is likeliest to say so.
    likely = done or [Counter(column.texts).most_common(1)[0][0]]
    return _replaced_only_at(column, [likely] if set(labels) <= set(likely) else [likely, labels])


def _suspect_other_tasks(column: Profile, labels: list[str]) -> Suspicion | None:
    """Whether some of these tasks, of the orders that were read as replacements, sound like other work."""
    other_work = [label for label in labels if replaces_nothing(label)]
    replacements = [label for label in labels if says(label, words.REPLACEMENT)]
    if not other_work and len(replacements) in (0, len(labels)):
        return None
    if not replacements:
        skip = _skipping(column, other_work)
        return Suspicion("no replacement", [skip], is_likely=len(other_work) <= _MOST_LISTED)
    return _replaced_only_at(column, [replacements] if len(replacements) <= _MOST_LISTED else [])


def _replaced_only_at(column: Profile, ways: list[list[str]]) -> Suspicion:
    """Offer each of these lists as the only cells that mean a replacement."""
    choices = [Choice("replaced_if", {column.name: way}, cases.replaced_only_at(way)) for way in ways]
    return Suspicion("no replacement", choices, is_likely=bool(choices))


def _skipping(column: Profile, labels: list[str]) -> Choice:
    """The setting that leaves out the rows with the first few of these cells."""
    listed = labels[:_MOST_LISTED]
    return Choice("skip", {column.name: listed}, cases.codes_mean(nothing=listed))


def suspect_gone(log: Log, column: Profile) -> Suspicion | None:
    """In a register without dates of failure or removal, a status could say that some units are gone."""
    if column.is_dates or not (column.words & words.PROGRESS_WORDS and len(column.codes or ()) > 1):
        return None
    labels = [label for label, _ in Counter(column.texts).most_common()]
    running = [label for label in labels if fate_of(label) == words.Fate.SUSPENDED] or labels[:1]
    if not (gone := [label for label in labels if label not in running]):
        return None
    is_gone = [text in gone for text in column.texts]
    choices = [
        Choice("removed", dates.name, cases.went_on(gone, dates.heading), {"event": column.name})
        for dates in log.free
        if dates.is_dated and list(map(bool, dates.texts)) == is_gone
    ]
    return Suspicion("gone", choices or [Choice("skip", {column.name: gone}, cases.are_gone(gone))], is_likely=True)


def _tells_progress(column: Profile) -> bool:
    is_headed = column.words & (words.PROGRESS_WORDS | words.FINISHED_WORDS)
    return bool(column.codes) and bool(is_headed or column.holds_mostly(words.PROGRESS))


def _suspect_dates(log: Log, column: Profile, assets: Ints, *, dated: bool) -> Suspicion | None:
    """One date for each asset could be that of its installation, failure or entry into the records."""
    if not (dated or "installed" in log) or not is_constant(column, assets):
        return None
    if "installed" not in log:
        is_origin = bool(column.words & words.ORIGIN_WORDS)
        could_be = is_origin or (len(set(column.texts)) < len(column.texts) and not column.names_something_else)
        choice = Choice("installed", column.name, cases.IT_DOES)
        return Suspicion("installation", [choice], is_likely=is_origin) if could_be else None
    has_no_failures = "component" not in log and "time" not in log
    if column.names_something_else:
        # Format 1 took a register's only further date for the failures, so its readers must hear that it no longer is.
        is_only = has_no_failures and "removed" not in log and [column] == [c for c in log.free if c.is_dated]
        choice = Choice("time", column.name, cases.IS_FAILURE_DATE)
        return Suspicion("failure date", [choice], is_likely="event" in log and "" in column.texts) if is_only else None
    if "" in column.texts and has_no_failures:
        return Suspicion("failure date", [Choice("time", column.name, cases.IS_FAILURE_DATE)])
    if "entry" not in log and "" not in column.texts and column.is_dates and not column.words & words.HAPPENED_WORDS:
        return Suspicion("entry date", [Choice("entry", column.name, cases.IT_DOES)])
    return None


def _suspect_entry_age(log: Log, column: Profile, assets: Ints, *, dated: bool) -> Suspicion | None:
    """One number for each asset, never above the time of its events, could be the age at which it was first seen."""
    if dated or "entry" in log or "time" not in log or column.could_count or column.is_serials:
        return None
    is_other = column.names_something_else or column.noun in words.HARMLESS_WORDS or column.is_repair_time
    is_early = not (column.values > log["time"].values).any() and column.given.max(initial=0) > 0
    if is_early and not is_other and is_constant(column, assets):
        return Suspicion("entry age", [Choice("entry", column.name, cases.IT_IS)])
    return None


def _suspect_kind_of_work(log: Log, column: Profile, assets: Ints, is_counted: Bools) -> Suspicion | None:
    """Where no column gives the events, this one could say which rows are no failures. That takes a sign of it."""
    if "event" in log or ("time" not in log and "removed" not in log):
        return None
    if column.words & words.LABEL_WORDS and not column.words & words.KIND_WORDS:
        return None
    ends = log["time" if "time" in log else "removed"].texts
    rows = zip(column.texts, ends, is_counted[column.rows].tolist(), strict=True)
    texts = [text for text, end, counted in rows if end and counted]
    labels = list(dict.fromkeys(texts))
    telling = [label for label in labels[:_MOST_READ] if tells_kind_of_work(column, label)]
    is_register = len(np.unique(assets)) == len(assets) and "installed" in log
    if column.is_free_text:
        return Suspicion("kind of work", [] if is_register else [_skipping(column, telling)]) if telling else None
    if is_register and not telling and len(labels) > 1 and (found := _suspect_fates(column, labels)):
        return found
    describes_asset = len(np.unique(assets)) < len(assets) and is_constant(column, assets)
    is_of_another_thing = column.is_flags or column.words & (
        words.LABEL_WORDS
        | words.ASSET_WORDS
        | words.COMPONENT_WORDS
        | words.FAILURE_MODE_WORDS
        | words.FAULT_WORDS
        | {"failure"}
    )
    is_headed = column.words & (words.KIND_WORDS | words.WORK_WORDS)
    are_codes = all(_CODE.fullmatch(label) for label in labels if label)
    if telling or (
        1 < len(labels) < len(texts) and (is_headed or are_codes) and not (describes_asset or is_of_another_thing)
    ):
        choices = code_choices(column, labels, name_it=True, in_register=is_register)
        descriptions = next((each for each in log.free if each.noun in words.FREE_TEXT), None)
        if (
            descriptions
            and not (telling or is_register)
            and (first := choice_by_descriptions(column, labels, descriptions))
        ):
            return Suspicion("kind of work", [first, *(each for each in choices if each != first)], is_likely=True)
        return Suspicion("kind of work", choices, is_likely=bool(telling))
    return None


def _suspect_fates(column: Profile, labels: list[str]) -> Suspicion | None:
    """Whether these cells, of the units of a register that are gone, could say that some of them had not failed."""
    failed = [label for label in labels if says(label, words.UNPLANNED) or fate_of(label) == words.Fate.FAILED]
    is_headed = column.words & (words.MODE_WORDS | words.PROGRESS_WORDS)
    if failed == labels or column.is_flags or not (failed or is_headed):
        return None
    # Beside a cell that says no more than "failed", another is unlikely to be a kind of failure.
    has_plain_failure = any(fate_of(label) == words.Fate.FAILED for label in failed)
    choices = code_choices(column, labels, name_it=True, in_register=True)
    return Suspicion("kind of work", choices, is_likely=has_plain_failure or any(map(is_spared, labels)))


def _suspect_false_alarms(column: Profile, is_counted: Bools) -> Suspicion | None:
    """Whether it says of some rows that count that no fault was found."""
    found = [label for label in column.labels_in(is_counted)[:_MOST_READ] if says(label, words.NO_FAULT)]
    return Suspicion("no fault", [_skipping(column, found)]) if found else None
