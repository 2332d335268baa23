"""What the codes of work orders mean: their kind, which says what happened, and their progress, which does not."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from robustrel.core.arrays import Bools
from robustrel.io.logs.reader import Log, blank
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import Choice, Setting
from robustrel.tables.life.status import code_splits
from robustrel.tables.profile import Profile, code_of, column_named, is_spared, profiles, says
from robustrel.tables.roles import ROLES, names_kind_of_work
from robustrel.tables.selection import RowFilter, unwanted_rows
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording.table_notes import Unwanted

NOTHING = "nothing"
"""The meaning of work that is no failure and no replacement, such as an inspection."""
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
    return bool(is_event or is_work or column.words & (words.PROGRESS_WORDS | words.FREE_TEXT))


def void_rows(
    log: Log, events: Mapping[str, str], filters: Sequence[RowFilter], components: int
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

    is_planned = np.zeros(len(log.table), dtype=bool)
    if "event" in log:
        labels, places = log["event"].cells.labels
        meanings = [events.get(code_of(label)) for label in labels]
        leave_out(log["event"], [label for label, meaning in zip(labels, meanings, strict=True) if meaning == NOTHING])
        is_planned = np.array([meaning in ("replaced", "renewed") for meaning in meanings])[places]
        if components > 1 and "component" in log:
            # Planned work on no component in particular has replaced none.
            planned = [label for label in labels if words.WORK.get(code_of(label)) == "preventive"]
            leave_out(log["event"], planned, blank(log["component"]))
    for column in (column for role, column in log.used if role.startswith("progress")):
        stages = {label: words.PROGRESS.get(code_of(label)) for label in column.cells.labels[0]}
        leave_out(
            column, [label for label, stage in stages.items() if stage == "cancelled" or says(label, words.CANCELLED)]
        )
        # A failure has happened even if its order is still open, but a planned replacement has not.
        still_open = [label for label, stage in stages.items() if stage == "open"]
        leave_out(column, still_open, is_planned)
        leave_out(column, [label for label in still_open if is_spared(label, surely=True)], "event" not in log)
    return is_void, counts


def code_choices(column: Profile, labels: list[str], *, name_it: bool, in_register: bool = False) -> list[Choice]:
    """Settings that say what some codes mean. The first takes no code for a replacement unless its words say so."""

    def choice(failed: list[str], replaced: list[str], void: list[str]) -> Choice:
        settings: dict[str, Setting] = {"corrective": failed, "preventive": replaced}
        settings |= {"skip": {column.name: void}} if void else {}
        case = cases.codes_mean(failure=failed, replacement=replaced, nothing=void)
        return Choice("event", column.name if name_it else [], case, settings)

    ways = code_splits(labels)
    if in_register:
        # There, a unit that is gone without a failure has been taken out, whatever the work was called.
        return [choice(*way) for way in ways] + [choice(labels, [], [])]
    void = [each for each in labels if _replaces_nothing(each)]
    replaced = [each for each in labels if each not in void and _is_planned_replacement(each)]
    failed = [each for each in labels if each not in void + replaced]
    found = [choice(failed, replaced, void), choice(failed, [], replaced + void)]
    for spared in (way.spared for way in code_splits(failed) if way.spared):
        rest = [each for each in failed if each not in spared]
        found += [choice(rest, replaced + spared, void), choice(rest, replaced, void + spared)][
            : 2 if len(failed) < 3 else 1
        ]
    found.append(choice(labels, [], []))
    return list({each.case: each for each in found}.values())


def _replaces_nothing(label: str) -> bool:
    if says(label, words.CANCELLED) or words.WORK.get(code_of(label)) == "other":
        return True
    is_other_work = says(label, words.NO_REPLACEMENT) or (is_spared(label) and not is_spared(label, surely=True))
    return is_other_work and not (says(label, words.REPLACEMENT) or says(label, words.UNPLANNED))


def _is_planned_replacement(label: str) -> bool:
    is_known = words.WORK.get(code_of(label)) == "preventive" or words.EVENTS.get(code_of(label)) in (
        "replaced",
        "renewed",
    )
    return is_known or is_spared(label, surely=True)


def tells_kind_of_work(label: str) -> bool:
    """Whether a cell's words speak of work without a failure."""
    is_planned = _is_planned_replacement(label) or words.WORK.get(code_of(label)) == "other"
    return is_planned or (says(label, words.NO_REPLACEMENT) and not says(label, words.UNPLANNED))
