"""Finding the status column and reading it, with no guess where tools disagree."""

import difflib
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Ints
from robustrel.core.errors import InputError
from robustrel.tables import fallback
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice, Setting
from robustrel.tables.cells import MISSING, is_figure, listing
from robustrel.tables.life.layout import Layout, LifeRoles
from robustrel.tables.notes import warn
from robustrel.tables.profile import Profile, code_of, fate_of, is_spared, says
from robustrel.tables.roles import ROLES, names_failure, names_kind_of_work
from robustrel.tables.vocabulary import Fate
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings
from robustrel.wording.table_notes import CodeMeaning
from robustrel.wording.table_warnings import RECALCULATE

UNSTATED = -1
_UNKNOWN = -2
_MOST_NAMED = 20
_NOTHING = MISSING | {"", "0"}
_R_CODES = {"0": Fate.SUSPENDED, "1": Fate.FAILED, "2": Fate.LEFT, "3": Fate.INTERVAL}
_AS_IN_R = Choice("failed", ["1", "3"], "if the codes are R's", {"censored": ["0"], "left": ["2"]})
_STATUS_HEADINGS = words.STATUS | words.MEANS_FAILED | words.MEANS_CENSORED


def find_status(roles: LifeRoles, *, implied: bool) -> list[Profile]:
    """Fill the status role if a column suits it, and return the other columns that could.

    `implied` says that the times themselves tell failures from suspensions.
    """
    if "status" in roles:
        return []
    found = [column for column in roles.free if _is_headed_as_status(column) or _has_fates(column)]
    # Where some orders are open and others closed, what happened stands in another column.
    found = [column for column in found if not ROLES["progress"].is_named(column)] or found
    # Types may well be called C or F.
    found = [column for column in found if column.key not in words.TYPE | words.MAYBE_TYPE] or [
        column
        for column in found
        if column.codes == column.fates and (len(column.fates) > 1 or _has_status_words(column))
    ]
    given = set(map(code_of, roles.settings.failed + roles.settings.censored + roles.settings.left))
    found = found or [column for column in roles.free if given & (column.codes or set())]
    if not found:
        if given:
            raise InputError(f"no column holds the status {listing(sorted(given))}; correct it, or leave it out")
        for column in [] if implied else roles.free:
            if _could_be_status(column):
                raise _maybe_status_error(roles, column)
        return []
    best = max(found, key=lambda column: (bool(given & (column.codes or set())), _rank(column)))
    if not given and _is_doubtful(best):
        raise _maybe_status_error(roles, best)
    if given or _is_headed_as_status(best) or (names_kind_of_work(best) and best.key not in words.TYPE):
        roles.give("status", best)
    elif best.names_something_else:
        raise _maybe_status_error(roles, best)
    else:
        fallback.by_cells(roles, "status", best)
    return [column for column in found if column is not best]


def read_status(roles: LifeRoles, rivals: list[Profile], may_be_empty: Bools) -> tuple[Ints, tuple[CodeMeaning, ...]]:
    """Each row's `Fate`, or `UNSTATED` for an empty cell where that is allowed, and what unusual codes meant."""
    table, layout, column = roles.table, roles.settings, roles["status"]
    labels, places = column.cells.labels
    codes = list(map(code_of, labels))
    stale = np.array([label == "=formula" for label in labels])[places]
    table.refuse(stale, column.index, f"the formula was never calculated; {RECALCULATE}")
    meanings = _R_CODES if has_r_codes(roles) else _meanings(column, set(codes), layout, inspections="lower" in roles)
    meanings = {**meanings, **dict.fromkeys(map(code_of, layout.left), Fate.LEFT)}
    fates = np.array([meanings.get(code, _UNKNOWN if code else UNSTATED) for code in codes], dtype=np.intp)[places]
    empty = (fates == UNSTATED) & ~may_be_empty
    if (fates == _UNKNOWN).any():
        unknown = [label for label, code in zip(labels, codes, strict=True) if code and code not in meanings]
        problem = f"'{{}}' is not a known status{_spelling_hint(unknown[0])}"
        table.refuse(fates == _UNKNOWN, column.index, problem, *_choices_for_unknown(roles, unknown, bool(empty.any())))
    if empty.any():
        # Where only one kind of row is marked, the empty cells are the other kind.
        choices = []
        if (fates == Fate.SUSPENDED).any():
            choices.append(Choice("failed", [""], "if that means a failure"))
        if not choices or (fates == Fate.FAILED).any():
            choices.append(Choice("censored", [""], "if that means a suspension"))
        table.refuse(empty, column.index, "the status is empty", *choices)
    for rival in rivals:
        _check_agreement(roles, rival, fates)
    if column.codes is None or column.is_dates:
        explained = [""] if "" in meanings else []
    else:
        explained = [code for code in set(codes) if code in meanings and words.FATES.get(code) != meanings[code]]
    return fates, tuple(CodeMeaning(code, meanings[code].name.lower()) for code in sorted(explained))


def status_choices(column: Profile) -> list[Choice]:
    """Settings that make a column the status, each with a meaning for every one of its codes."""
    labels = _distinct(column.cells.labels[0])
    if "" in labels and (column.is_dates or (column.has_numbers and not column.is_flags and labels[3:])):
        return [Choice("status", column.name, "if an empty cell means a suspension", {"censored": [""]})]
    if len(labels) > _MOST_NAMED:
        return [Choice("status", column.name, "if it tells failures from suspensions")]
    if all(code_of(label) in words.FATES for label in labels):
        return [Choice("status", column.name, "if it tells failures from suspensions")]
    ways = code_splits(labels)
    if (true_is_failure := yes_means_failure(column)) is not None:
        ways.sort(key=lambda way: any(says_yes(label) == true_is_failure for label in way.spared))
    return [_choice_of(way, column) for way in ways]


def yes_means_failure(column: Profile) -> bool | None:
    """For a column of yes and no, whether its heading suggests that yes is a failure. That only orders suggestions."""
    if not column.is_flags or "=" in column.heading:
        return None
    if is_spared(column.heading, surely=True) or column.words & words.SURVIVOR_WORDS:
        return False
    if says(column.heading, words.UNPLANNED) or column.words & (words.FAULT_WORDS | words.REMOVED_WORDS):
        return True
    return False if is_spared(column.heading) or words.FATES.get(column.key) == Fate.SUSPENDED else None


def says_yes(label: str) -> bool:
    """Whether a cell is 1, or a word for yes."""
    return code_of(label) == "1" or words.TRUTHS.get(code_of(label), False)


def _distinct(labels: list[str]) -> list[str]:
    return list({code_of(label): label for label in labels[: 50 * _MOST_NAMED]}.values())


class CodeSplit(NamedTuple):
    """What some codes could stand for."""

    failed: list[str]
    spared: list[str]
    void: list[str]
    """Those of rows that record nothing, such as cancelled orders."""


def code_splits(labels: list[str]) -> list[CodeSplit]:
    """Ways to part some codes, the likeliest first: by their words, or else one against the rest."""
    void = [label for label in labels if says(label, words.CANCELLED) and not is_spared(label)]
    labels = [label for label in labels if label not in void]
    spared = [label for label in labels if is_spared(label) or fate_of(label) == Fate.SUSPENDED]
    failed = [label for label in labels if says(label, words.UNPLANNED) or fate_of(label) == Fate.FAILED]
    spared = [label for label in spared if label not in failed or is_spared(label, surely=True)]
    # An empty cell, or a dash, is likelier to mean that nothing happened than a word is.
    unclear = sorted(
        set(labels) - set(failed), key=lambda label: (label.casefold() not in _NOTHING, labels.index(label))
    )
    ways = [spared] if spared else [[label] for label in (unclear or labels)[:4]]
    if blank := [label for label in unclear if label.casefold() in _NOTHING and label not in spared]:
        ways += [[*spared, *blank]] if spared else []
    return [CodeSplit([label for label in labels if label not in way], way, void) for way in ways or [[]]]


def _choice_of(way: CodeSplit, column: Profile, *, name_it: bool = True) -> Choice:
    case = cases.codes_mean(failure=way.failed, suspension=way.spared, nothing=way.void)
    codes: dict[str, Setting] = {"failed": way.failed, "censored": way.spared}
    return Choice(
        "status", column.name if name_it else [], case, codes | ({"skip": {column.name: way.void}} if way.void else {})
    )


def _choices_for_unknown(roles: LifeRoles, unknown: list[str], has_empty: bool) -> list[Choice]:
    layout, column, labels = roles.settings, roles["status"], _distinct(unknown)[:_MOST_NAMED]
    many, empty = len(labels) > 1, [""] if has_empty else []
    by_words = [way for way in code_splits(labels + empty) if way.failed or not many or way.void]
    has_telling_words = any(is_spared(label) or says(label, words.CANCELLED) for label in labels)
    # With no word to go by, a failure is the cautious reading, unless a lone code would leave no suspension.
    all_alike = [CodeSplit(labels, empty, []), CodeSplit(empty, labels, [])]
    fates = {words.FATES[word] for word in column.fates}
    is_cautious_first = not has_telling_words and (has_empty or Fate.SUSPENDED in fates or layout.censored or many)
    if Fate.FAILED not in fates and not layout.failed:
        # Nor is a reading safe in which nothing has failed.
        by_words = [way for way in by_words if way.failed]
    ways = [*all_alike, *by_words] if is_cautious_first else [*by_words, *all_alike]
    choices = list({repr(way): _choice_of(way, column, name_it=False) for way in ways}.values())
    if column.is_numbers and not many:
        choices.append(Choice("left", labels, "if it is a failure at some time before"))
    if column.is_whole and roles.recognised("status") and column.words & words.FAILURE_WORDS:
        case = "if the column counts the failures at each time (for failures in a total time, a model has observed)"
        choices.insert(0, Choice("failures", column.name, case))
    if "lower" in roles and (column.codes or {""}) <= _R_CODES.keys():
        choices.insert(0, _AS_IN_R)
    if roles.recognised("status") and not _is_headed_as_status(column):
        choices.append(Choice("ignore", column.name, "if the column is not the status"))
    return choices


def _spelling_hint(label: str) -> str:
    """A suggestion only for a slip of the finger, since a word that is merely near may mean the opposite."""
    code = code_of(label)
    near = [word for word in words.FATES if len(word) > 4 and word[:2] == code[:2] and abs(len(word) - len(code)) < 2]
    return "".join(f"; did you mean '{word}'?" for word in difflib.get_close_matches(code, near, 1, cutoff=0.8))


def has_r_codes(roles: LifeRoles) -> bool:
    """Whether the codes are R's 0 to 3, as shown by 3 standing on just the rows that hold an interval."""
    column, layout = roles["status"], roles.settings
    if "lower" not in roles or layout.failed or layout.censored or column.key in words.MEANS_CENSORED:
        return False
    wide = roles["lower"].values < roles["upper"].values
    return {"0", "3"} <= (column.codes or set()) <= _R_CODES.keys() and bool((wide == (column.values == 3)).all())


def _meanings(column: Profile, codes: set[str], layout: Layout, *, inspections: bool) -> Mapping[str, Fate]:
    """The fate that each code stands for: by the user's settings, then by its word, then by the column's heading."""
    failed, censored = set(map(code_of, layout.failed)), set(map(code_of, layout.censored))
    if not failed | censored and column.is_dates and names_failure(column):
        censored = {""}
    if failed | censored == {""} and (column.is_dates or (column.has_numbers and not column.is_flags)):
        # A date of failure, say, is a status by being there.
        return {code: Fate.FAILED if bool(code) == bool(censored) else Fate.SUSPENDED for code in codes}
    if both := failed & censored:
        raise InputError(f"'{min(both)}' is listed under both failed and censored")
    given = dict.fromkeys(failed, Fate.FAILED) | dict.fromkeys(censored, Fate.SUSPENDED)
    known = words.FATES | (words.INITIALS if inspections else {})
    if "t" in codes:
        known = {code: fate for code, fate in known.items() if code != "f"}
    flags = {"1": True, "0": False} | words.TRUTHS | ({"f": False} if "t" in codes else {})
    stated = {flags[code] == (fate == Fate.FAILED) for code, fate in given.items() if code in flags}
    others = codes - given.keys() - set(map(code_of, layout.left)) - {""}
    if any(known.get(code, fate) != fate for code, fate in given.items()):
        known = {}
    if len(others) == 1 and bool(failed) != bool(censored) and codes & given.keys() - {""}:
        # Of two codes, the one that was not named means the opposite, unless it looks like a slip.
        (other,) = others
        if other not in known and (
            is_figure(other) or not difflib.get_close_matches(other, [*given, *known], cutoff=0.8)
        ):
            return {other: Fate.SUSPENDED if failed else Fate.FAILED} | given
    if len(stated) == 1:
        true_is_failure = stated.pop()
    elif not others & flags.keys() and not any(map(is_figure, others)):
        return known | given
    elif (by_heading := _true_is_failure(column)) is not None:
        true_is_failure = by_heading
    elif given:
        return known | given
    elif any(map(is_figure, others)) and len(others & known.keys()) < 2:
        raise _ambiguous_codes_error(column, others, inspections)
    elif any(map(is_figure, others)):
        return known
    elif column.key in ("status", "censor", "censoring", "cens"):
        true_is_failure = column.key == "status"
        true = min((code for code in others if flags.get(code)), default="true")
        read_as: Literal["failure", "suspension"] = "failure" if true_is_failure else "suspension"
        warn(table_warnings.meaning_of_true_guessed(column=column.heading, code=true, read_as=read_as))
    else:
        raise _ambiguous_codes_error(column, others, inspections)
    fates = {code: Fate.FAILED if flag == true_is_failure else Fate.SUSPENDED for code, flag in flags.items()}
    return known | fates | given


def _true_is_failure(column: Profile) -> bool | None:
    # A legend in the heading, as in "Failed (0 = yes)", overrules any convention.
    if "=" in column.heading:
        return None
    return True if column.key in words.MEANS_FAILED else False if column.key in words.MEANS_CENSORED else None


def _ambiguous_codes_error(column: Profile, codes: set[str], inspections: bool) -> AmbiguityError:
    shown = sorted(codes | {"0", "1"} if codes <= {"0", "1"} else codes, key=lambda code: (code != "1", code))
    if (true_is_failure := yes_means_failure(column)) is not None:
        shown.sort(key=lambda code: says_yes(code) != true_is_failure)
    choices = [_AS_IN_R] if inspections and codes <= _R_CODES.keys() and not codes <= {"0", "1"} else []
    for code in shown[:4]:
        others = [other for other in shown[:_MOST_NAMED] if other != code]
        # Of two codes, naming one settles the other.
        rest = {"censored": others} if len(others) > 1 else {}
        value = int(code) if re.fullmatch(r"-?[0-9]{1,9}", code) else code
        choices.append(Choice("failed", value, f"if {'only ' if rest else ''}{code} is a failure", rest))
    if len(shown) > 2:
        spared = "0" if "0" in shown else shown[0]
        failed = [code for code in shown[:_MOST_NAMED] if code != spared]
        choices.append(Choice("failed", failed, f"if only {spared} is a suspension", {"censored": [spared]}))
    return AmbiguityError(
        f"column '{column.heading}' holds the codes {listing(sorted(codes))}, which are ambiguous: "
        "they mean opposite things in different tools",
        *choices,
    )


def _check_agreement(roles: LifeRoles, rival: Profile, fates: Ints) -> None:
    """A second column that could be the status must tell the same story."""
    if rival.fates and _is_doubtful(rival):
        return
    labels, places = rival.cells.labels
    codes, alive, stated = [code_of(label) for label in labels], fates == Fate.SUSPENDED, fates != UNSTATED
    said = {code: words.FATES[code] == Fate.SUSPENDED for code in rival.fates}
    if not said and (rival.is_flags or (rival.is_numbers and len(rival.codes or ()) == 2)):
        if rival.is_flags and (sense := _true_is_failure(rival)) is not None:
            said = {code: (code == "1" or words.TRUTHS.get(code, False)) != sense for code in codes if code}
        else:
            first = np.unique(places, return_index=True)[1]
            said = {code: bool(alive[row]) for code, row in zip(codes, first, strict=True) if code}
    theirs = np.array([said.get(code, -1) for code in codes], dtype=np.intp)[places]
    status = roles["status"].heading
    roles.table.refuse(
        stated & (theirs >= 0) & (theirs != alive),
        rival.index,
        f"'{{}}' disagrees with column '{status}', and either could be the status",
        *(Choice("status", each.name, f"if it is '{each.heading}'") for each in (roles["status"], rival)),
    )


def _is_headed_as_status(column: Profile) -> bool:
    if column.is_dates or column.key in _STATUS_HEADINGS:
        return not column.is_dates
    few = column.codes is not None and (not column.is_numbers or column.is_flags or len(column.codes) <= 3)
    return bool(column.words & words.STATUS_WORDS) and few and not column.is_empty


def _has_fates(column: Profile) -> bool:
    if column.words & words.HARMLESS_WORDS and (column.fates <= {"left", "right"} or not _has_status_words(column)):
        return False
    return _has_status_words(column) or (2 * len(column.fates) >= len(column.codes or "many") and bool(column.fates))


def _has_status_words(column: Profile) -> bool:
    return any(len(word) > 1 for word in column.fates)


def _values_show_status(column: Profile) -> bool:
    """Whether the values alone show a status: whole words, or F, which a grade or phase seldom is by itself."""
    return _has_status_words(column) or "f" in column.fates


def _is_doubtful(column: Profile) -> bool:
    """Whether neither heading nor values show a status; left and right may as well be sides."""
    return not _is_headed_as_status(column) and (column.fates <= {"left", "right"} or not _values_show_status(column))


def _rank(column: Profile) -> tuple[bool, ...]:
    clear = bool(column.fates) or (column.is_flags and _true_is_failure(column) is not None)
    complete = column.codes is not None and column.codes - {""} == column.fates
    return (
        not column.is_empty,
        clear and column.key in _STATUS_HEADINGS,
        complete and _values_show_status(column),
        _is_headed_as_status(column),
        clear,
    )


def _could_be_status(column: Profile) -> bool:
    codes = column.codes
    if column.is_empty or column.is_dates or column.key in words.TYPE | words.MAYBE_TYPE:
        return False
    if column.words & (words.SUSPENSION_WORDS - {"s"}) or (column.is_numbers and column.words & {"failures", "failed"}):
        return True
    if column.words & words.MODE_WORDS:
        return any(code_of(label) in ("", "0", "none", "na", "-") for label in column.cells.labels[0])
    if codes is None or column.words & words.HARMLESS_WORDS or column.names_something_else:
        return False
    if column.is_numbers and not column.is_flags:
        return len(codes) > 1 and (codes <= {"", "-1", "0", "1", "2"} or codes - {""} <= {"*", "-"})
    return column.is_flags or 2 <= len(codes) <= min(4, max(2, column.cells.size - 1))


def _maybe_status_error(roles: LifeRoles, column: Profile) -> AmbiguityError:
    choices = status_choices(column)
    if column.is_whole and not column.is_flags:
        counted = "failures" if column.words & words.FAILURE_WORDS else "count"
        if counted not in roles:
            choices.insert(0, Choice(counted, column.name, "if it counts units"))
    if "time" in roles and column.is_names and not column.is_flags and len(column.cells.labels[0]) < column.cells.size:
        choices.append(Choice("asset", column.name, cases.NAMES_REPAIRED_ASSETS))
    labels = column.cells.labels[0][:_MOST_NAMED]
    is_headed = yes_means_failure(column) is not None or column.words & (words.FATE_WORDS | words.MODE_WORDS)
    is_telling = is_headed or column.fates or any(is_spared(each) or says(each, words.UNPLANNED) for each in labels)
    # With nothing to go by, the safe suggestion is the one that makes no unit a survivor.
    choices.insert(len(choices) if is_telling else 0, Choice("ignore", column.name, cases.PLAYS_NO_PART))
    cells = listing(dict.fromkeys(column.cells.sample[:6]))
    return AmbiguityError(f"column '{column.heading}' ({cells}) could be the status", *choices)
