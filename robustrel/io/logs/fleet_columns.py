"""Which column of a fleet's table is which, and which of the others could change the result."""

from collections.abc import Collection, Mapping

import numpy as np

from robustrel.core.arrays import Ints
from robustrel.io.logs import reader
from robustrel.io.logs.clock import is_dated, is_installation
from robustrel.io.logs.reader import Log, Suspicion, could_be, event_word, holds_mostly, is_constant, is_label
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import heading_key, listing
from robustrel.tables.dates import looks_like_date
from robustrel.tables.life import vocabulary as words
from robustrel.tables.life.profile import Profile, is_spared
from robustrel.tables.life.status import code_splits
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

HEADINGS = {
    "asset": reader.ASSET,
    "time": (*reader.TIME, *reader.DATE),
    "event": reader.EVENT,
    "component": reader.COMPONENT,
    "installed": (),
    "removed": (),
    "entry": ("first seen", "entry", "entry age", "age at entry"),
}
_PLAIN_TIMES = set(map(heading_key, HEADINGS["time"]))


def assign(log: Log, components: Collection[str], events: Mapping[str, str], *, as_register: bool) -> bool:
    """Fill the roles that headings left open, by what the columns hold, and say whether the table is a register."""
    log.claim(
        "component", lambda c: len(components) > 1 and not c.is_numbers and holds_mostly(c, components.__contains__)
    )
    log.claim("event", lambda c: not c.is_names and holds_mostly(c, lambda text: event_word(text) in events))
    _release_hours_worked(log)
    if "time" not in log or "event" not in log or is_dated(log["time"]):
        log.claim("installed", is_installation)
    if as_register and "installed" not in log:
        log.give("time", None)
        log.require("installed", lambda c: c.is_dates or (c.has_numbers and not c.is_row_numbers))
    if "installed" in log:
        log.claim("removed", lambda c: _is_headed_as_removal(c) and _is_moment(c, log))
        log.claim("time", lambda c: c.words & words.FAILURE_WORDS and _is_moment(c, log))
    if "removed" not in log or "component" in log:
        log.claim("time", is_dated)
    _find_asset(log, events)
    _release_unlikely_entry(log)
    if _is_register(log):
        log.claim("event", lambda c: c.fates and c.codes == c.fates and not c.is_names)
        _refuse_unclaimed_dates(log)
        return True
    log.require("time", lambda c: c.is_dates or c.has_numbers)
    return False


def _release_hours_worked(log: Log) -> None:
    """Free a column that was guessed to be the time, if beside a work order's date it may be the hours worked."""
    if "time" in log and "time" not in log.named and not is_dated(log["time"]):
        by_dates = "event" not in log or looks_like_date(str(log.section.since)) or not log["time"].given.size
        if by_dates and any(is_dated(column) for column in log.free):
            log.give("time", None)


def _release_unlikely_entry(log: Log) -> None:
    """Free a column that was guessed to be the entry, unless it holds one date or number for each asset."""
    if "entry" in log and "entry" not in log.named:
        entry = log["entry"]
        _, assets = log["asset"].cells.labels
        if entry.is_row_numbers or not (entry.is_dates or entry.has_numbers) or not is_constant(entry, assets):
            log.give("entry", None)


def _refuse_unclaimed_dates(log: Log) -> None:
    """In a register with no column of failures or removals, any unused column of dates could be the failures."""
    if "time" in log or "removed" in log:
        return
    if dates := [c for c in log.free if _is_moment(c, log) and c.is_dates]:
        choices = (Choice("time", c.name, f"if it is '{c.heading}'") for c in dates[:4])
        raise AmbiguityError("it is not clear which column holds the dates of failure", *choices)


def _is_headed_as_removal(column: Profile) -> bool:
    return column.is_called(words.REMOVED | words.END) or bool(column.words & (words.REMOVED - {"out"}))


def _is_moment(column: Profile, log: Log) -> bool:
    """Whether it could hold dates or clock readings that go with those of the installation."""
    if column.is_empty or column.is_dates:
        return True
    return (
        column.has_numbers
        and (column.is_years or is_dated(column) or not log["installed"].is_dates)
        and not column.is_flags
    )


def _is_register(log: Log) -> bool:
    """A register has one row for each unit that went in, and a log or a list of work orders one for each event."""
    if "installed" not in log or "component" in log:
        return False
    if "time" not in log:
        return True
    units = set(zip(log["asset"].texts, log["installed"].texts, strict=True))
    is_log = log["time"].key in _PLAIN_TIMES and ("event" in log or "" not in log["time"].texts)
    return len(units) == len(log["asset"].texts) and not is_log


def _find_asset(log: Log, events: Mapping[str, str]) -> None:
    """Claim the column that names the assets."""

    def names_things(column: Profile) -> bool:
        return is_label(column) and column.noun in words.ASSET_WORDS and column.noun not in ("location", "line")

    if "installed" in log and "component" not in log:
        log.claim("asset", lambda c: is_label(c) and (names_things(c) or (c.index == 0 and c.is_names)))
    log.require("asset", lambda c: is_label(c) and not c.is_row_numbers)
    chosen = log["asset"]
    if "asset" in log.named or chosen.key != "id" or len(set(chosen.texts)) < len(chosen.texts) or "installed" in log:
        return
    _doubt_row_ids(log, chosen, events)


def _doubt_row_ids(log: Log, chosen: Profile, events: Mapping[str, str]) -> None:
    """Refuse, replace or warn of an asset column "id" that has a new value in each row.

    If it only numbers the rows, those of one asset would be torn apart. Its rivals are the labels that repeat.
    """
    rivals = [c for c in log.free if is_label(c) and not c.is_numbers and len(set(c.texts)) < len(c.texts)]
    kinds = [events.get(event_word(text), "") for text in log["event"].texts] if "event" in log else []
    # For each rival, the kinds of event with which its assets' rows end.
    last_kinds = [set(dict(zip(rival.texts, kinds, strict=False)).values()) for rival in rivals]
    rows_belong_together = (
        not kinds or {"replaced", "renewed"} & set(kinds) or (set(kinds) != {"seen"} and {"seen"} in last_kinds)
    )
    choices = [Choice("asset", c.name, cases.names_the_assets(c.heading)) for c in (*rivals[:3], chosen)]
    if rivals and rows_belong_together and (len(rivals) > 1 or not chosen.is_row_numbers):
        if not kinds:
            raise AmbiguityError(
                f"column '{chosen.heading}' has a new value in each row, so it may number the rows", *choices
            )
    elif rivals and rows_belong_together:
        log.give("asset", rivals[0])
        log.table.warn(
            table_warnings.asset_column_changed(numbering=chosen.heading, column=rivals[0].heading), *choices
        )
        return
    if rivals and set(kinds) != {"seen"}:
        log.table.warn(table_warnings.assets_may_be_row_numbers(column=chosen.heading), *choices)


def code_choices(column: Profile, labels: list[str], *, name_it: bool) -> list[Choice]:
    """Settings that say which of some codes are failures, and which are replacements without one."""
    splits = code_splits(labels) if name_it else [(labels, list[str]()), *code_splits(labels)]
    return [
        Choice("event", column.name if name_it else [], _case_of(spared), {"corrective": failed, "preventive": spared})
        for failed, spared in splits
    ]


def _case_of(spared: list[str]) -> str:
    """The case in which these codes, and no others, stand for work without a failure."""
    if not spared:
        return "if each is a failure"
    return f"if only {listing(spared)} {'are' if len(spared) > 1 else 'is'} no failure"


def suspect(log: Log, column: Profile, assets: Ints, *, dated: bool) -> Suspicion | None:
    """What an unused column could be in a fleet's table. `assets` numbers the asset of each row."""
    if column.is_dates or column.is_years:
        return _suspect_dates(log, column, assets, dated=dated)
    if column.has_numbers:
        return _suspect_entry_age(log, column, assets, dated=dated)
    return _suspect_kind_of_work(log, column, assets)


def _suspect_dates(log: Log, column: Profile, assets: Ints, *, dated: bool) -> Suspicion | None:
    """One date for each asset could be that of its installation, failure or entry into the records."""
    if not (dated or "installed" in log) or not is_constant(column, assets):
        return None
    if "installed" not in log and len(set(column.texts)) < len(column.texts):
        return could_be(column, "installation", Choice("installed", column.name, cases.IT_DOES))
    if "installed" in log and "" in column.texts and "component" not in log and "time" not in log:
        return could_be(column, "failure date", Choice("time", column.name, cases.IS_FAILURE_DATE))
    if "installed" in log and "entry" not in log and "" not in column.texts and column.is_dates:
        return could_be(column, "entry date", Choice("entry", column.name, cases.IT_DOES))
    return None


def _suspect_entry_age(log: Log, column: Profile, assets: Ints, *, dated: bool) -> Suspicion | None:
    """One number for each asset, never above the time of its events, could be the age at which it was first seen."""
    if dated or "entry" in log or "time" not in log or column.could_count or column.is_measure or column.is_serials:
        return None
    early = not (column.values > log["time"].values).any() and column.given.max(initial=0) > 0
    if early and column.noun not in words.HARMLESS_WORDS and not column.is_repair_time and is_constant(column, assets):
        return could_be(column, "entry age", Choice("entry", column.name, cases.IT_IS))
    return None


def _suspect_kind_of_work(log: Log, column: Profile, assets: Ints) -> Suspicion | None:
    """Where no column gives the events, a few codes could say which rows are not failures."""
    if "event" in log or column.codes is None or ("time" not in log and "removed" not in log):
        return None
    ends = log["time" if "time" in log else "removed"].texts
    labels = list(dict.fromkeys(text for text, end in zip(column.texts, ends, strict=True) if end))
    harmless = column.noun in words.HARMLESS_WORDS or column.words & {"mode", "failure", "fault"}
    describes_asset = len(np.unique(assets)) < len(assets) and is_constant(column, assets)
    if any(map(is_spared, labels)) or (len(labels) > 1 and not (harmless or describes_asset or column.is_names)):
        return could_be(column, "kind of work", *code_choices(column, labels, name_it=True))
    return None
