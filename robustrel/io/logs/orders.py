"""What the codes of work orders mean: their kind, which says what happened, and their progress, which does not."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from robustrel.core.arrays import Bools
from robustrel.io.logs.reader import Log, blank
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice, Setting
from robustrel.tables.life.status import code_splits, says_yes, yes_means_failure
from robustrel.tables.profile import Profile, code_of, column_named, is_spared, profiles, says
from robustrel.tables.roles import ROLES, names_kind_of_work
from robustrel.tables.selection import RowFilter, unwanted_rows
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording.table_notes import Unwanted

NOTHING = "nothing"
"""The meaning of work that is no failure and no replacement, such as an inspection."""
_MOST_TRIED = 3  # unknown codes, each of which is offered in several meanings
_MOST_READ = 200  # descriptions of the orders with one code
_EVENT_OF_WORK = {"corrective": "corrective", "preventive": "replaced", "other": NOTHING}


def event_meanings(corrective: Iterable[str], preventive: Iterable[str]) -> dict[str, str]:
    """The event for the `code_of` each known word, and of each that the user has listed."""
    work = {code: _EVENT_OF_WORK[kind] for code, kind in words.WORK.items()}
    cancelled = {code: NOTHING for code, stage in words.PROGRESS.items() if stage == "cancelled"}
    stated = dict.fromkeys(map(code_of, corrective), "corrective") | dict.fromkeys(map(code_of, preventive), "replaced")
    return cancelled | work | words.EVENTS | stated


def is_about_the_work(table: SourceTable, row_filter: RowFilter, event: str | None) -> bool:
    """Whether a filter picks rows by what was done, and not by the asset that it was done to."""
    if (index := column_named(table, row_filter.column)) is None:
        return False
    column = profiles(table)[index]
    is_event = column.key in ROLES["event"].headings or (event is not None and column_named(table, event) == index)
    is_work = names_kind_of_work(column) and (column.words & words.WORK_WORDS or column.holds_mostly(words.WORK))
    is_mark = column.words & (words.FAULT_WORDS | words.FAILURE_WORDS)
    return bool(is_event or is_work or is_mark or column.words & (words.PROGRESS_WORDS | words.FREE_TEXT))


def void_rows(
    log: Log, events: Mapping[str, str], filters: Sequence[RowFilter], replaced_if: Sequence[RowFilter], components: int
) -> tuple[Bools, list[Unwanted]]:
    """The rows that record no event, by the user's filters or by their words, and how many there are of each kind."""
    is_void, stated = unwanted_rows(log.table, filters)
    counts, chosen = list(stated), {column_named(log.table, each.column) for each in filters if each.action == "keep"}

    def leave_out(column: Profile, labels: Sequence[str], among: Bools | bool = True) -> None:
        every, places = column.cells.labels
        rows = np.isin(places, [every.index(label) for label in labels]) & among & ~is_void
        if rows.any() and column.index not in chosen:
            present = tuple(every[place] for place in np.unique(places[rows]))
            counts.append(Unwanted(column.heading, present, kept=False, rows=int(rows.sum())))
            is_void[rows] = True

    is_planned = planned_rows(log, events)
    if "event" in log:
        labels = log["event"].cells.labels[0]
        meanings = [events.get(code_of(label)) for label in labels]
        leave_out(log["event"], [label for label, meaning in zip(labels, meanings, strict=True) if meaning == NOTHING])
        if components > 1 and "component" in log:
            # Planned work on no component in particular has replaced none.
            planned = [label for label in labels if words.WORK.get(code_of(label)) == "preventive"]
            leave_out(log["event"], planned, blank(log["component"]))
    settled = {column_named(log.table, each.column) for each in replaced_if}
    for column in progress_columns(log):
        stages = {label: words.PROGRESS.get(code_of(label)) for label in column.cells.labels[0]}
        leave_out(
            column, [label for label, stage in stages.items() if stage == "cancelled" or says(label, words.CANCELLED)]
        )
        # A failure has happened even if its order is still open, but a planned replacement has not.
        still_open = [label for label, stage in stages.items() if stage == "open"]
        leave_out(column, [] if column.index in settled else still_open, is_planned)
        leave_out(column, [label for label in still_open if is_spared(label, surely=True)], "event" not in log)
    if is_planned.any() and (completion := _completion(log)) and (unfinished := blank(completion) & is_planned).any():
        leave_out(completion, [""], unfinished)
    for each in replaced_if:
        rows, found = unwanted_rows(log.table, [each])
        if (rows := rows & is_planned & ~is_void).any():
            counts.append(found[0]._replace(rows=int(rows.sum())))
            is_void |= rows
    return is_void, counts


def planned_rows(log: Log, events: Mapping[str, str]) -> Bools:
    """The rows whose event is a replacement without a failure."""
    if "event" not in log:
        return np.zeros(len(log.table), dtype=bool)
    labels, places = log["event"].cells.labels
    return np.array([events.get(code_of(label)) in ("replaced", "renewed") for label in labels])[places]


def progress_columns(log: Log) -> list[Profile]:
    """Those that say how far each order has got."""
    return [column for role, column in log.used if role.startswith("progress")]


def _completion(log: Log) -> Profile | None:
    """The dates on which orders were finished. They may also be the times of the events."""
    if ROLES["completion"].is_named(log["time"]):
        return log["time"]
    return log["completion"] if log.claim_named("completion", lambda column: "" in column.texts) else None


def code_choices(column: Profile, labels: list[str], *, name_it: bool, in_register: bool = False) -> list[Choice]:
    """Settings that say what some codes mean. The first takes no code for a replacement unless its words say so."""
    choice = functools.partial(_choice, column, name_it)
    ways = code_splits(labels)
    if in_register:
        # There, a unit that is gone without a failure has been taken out, whatever the work was called.
        return [choice(*way) for way in ways] + [choice(labels, [], [])]
    if marks := _marks_of_failure(column, labels):
        others = [each for each in labels if each not in marks]
        found = [choice(marks, [], others), choice(marks, others, [])]
        return found[::-1] if is_spared(column.heading, surely=True) else found
    void = [each for each in labels if replaces_nothing(each)]
    replaced = [each for each in labels if each not in void and _is_planned_replacement(each)]
    failed = [each for each in labels if each not in void + replaced]
    found = [choice(failed, replaced, void), choice(failed, [], replaced + void)]
    surely_failed = [each for each in failed if says(each, words.UNPLANNED)]
    unclear = [each for each in failed if each not in surely_failed]
    tried = unclear[:_MOST_TRIED] if len(failed) > 1 else []
    for code in tried:
        rest = [each for each in failed if each != code]
        found.append(choice(rest, [*replaced, code], void))
        found.append(choice(rest, replaced, [*void, code]))
        if len(rest) > 1 and tried == failed:
            found.append(choice([code], replaced, void + rest))
    if unclear and any(map(_is_repair, set(column.cells.labels[0]) - set(labels))):
        # Where failures have a code of their own, another is likelier to be some other work.
        found.insert(0, choice(surely_failed, replaced, void + unclear))
        found.append(choice(surely_failed, replaced + unclear, void))
    found.append(choice(labels, [], []))
    return list({each.case: each for each in found}.values())


def choice_by_descriptions(column: Profile, labels: list[str], descriptions: Profile) -> Choice | None:
    """The meanings of some unknown codes, if the words in which their orders are described tell them apart."""
    failed, replaced, void = list[str](), list[str](), list[str]()
    for label in labels:
        texts = [text for code, text in zip(column.texts, descriptions.texts, strict=True) if code == label][
            :_MOST_READ
        ]
        spared = [text for text in texts if tells_kind_of_work(descriptions, text)]
        has_failures = any(says(text, words.UNPLANNED) for text in texts if text not in spared)
        if has_failures or 2 * len(spared) <= len(texts):
            failed.append(label)
        else:
            (replaced if any(says(text, words.REPLACEMENT) for text in texts) else void).append(label)
    return _choice(column, True, failed, replaced, void) if failed and (replaced or void) else None


def _choice(column: Profile, name_it: bool, failed: list[str], replaced: list[str], void: list[str]) -> Choice:
    settings: dict[str, Setting] = {"corrective": failed, "preventive": replaced}
    settings |= {"skip": {column.name: void}} if void else {}
    case = cases.codes_mean(failure=failed, replacement=replaced, nothing=void)
    return Choice("event", column.name if name_it else [], case, settings)


def _marks_of_failure(column: Profile, labels: Sequence[str]) -> list[str]:
    """In a column of ticks, or of yes and no, the cells that its heading makes likely to be failures."""
    if column.codes == frozenset({"x", ""}) or column.is_flags:
        hint = True if column.words & (words.FAULT_WORDS | words.FAILURE_WORDS) else yes_means_failure(column)
        return [each for each in labels if (says_yes(each) or code_of(each) == "x") == hint]
    return []


def replaces_nothing(label: str) -> bool:
    """Whether a cell's words speak of work that leaves the unit as it was."""
    if says(label, words.CANCELLED) or words.WORK.get(code_of(label)) == "other":
        return True
    is_other_work = says(label, words.NO_REPLACEMENT) or (is_spared(label) and not is_spared(label, surely=True))
    return is_other_work and not (says(label, words.REPLACEMENT) or says(label, words.UNPLANNED))


def _is_repair(label: str) -> bool:
    return "corrective" in (words.WORK.get(code_of(label)), words.EVENTS.get(code_of(label)))


def _is_planned_replacement(label: str) -> bool:
    is_known = words.WORK.get(code_of(label)) == "preventive" or words.EVENTS.get(code_of(label)) in (
        "replaced",
        "renewed",
    )
    return is_known or is_spared(label, surely=True)


def tells_kind_of_work(column: Profile, label: str) -> bool:
    """Whether a cell speaks of work without a failure, or marks a failure."""
    if len(column.codes or ()) > 1 and _marks_of_failure(column, [label]):
        return True
    is_planned = _is_planned_replacement(label) or words.WORK.get(code_of(label)) == "other"
    return is_planned or (says(label, words.NO_REPLACEMENT) and not says(label, words.UNPLANNED))
