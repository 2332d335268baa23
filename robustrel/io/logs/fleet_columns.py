"""Which column of a fleet's table is which."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from robustrel.io.logs.reader import Log, is_constant
from robustrel.tables import fallback
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import listing
from robustrel.tables.columns import offers
from robustrel.tables.dates import looks_like_date
from robustrel.tables.profile import Profile, code_of, fate_of
from robustrel.tables.roles import ROLES, names_asset, names_date_of_event, names_failure, names_installation
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_warnings

FLEET_ROLES = ("asset", "time of event", "event", "component", "installation", "removal", "first seen")


def assign(
    log: Log, components: Collection[str], events: Mapping[str, str], *, beside: Log | None, other: SourceTable | None
) -> bool:
    """Fill the roles, and say whether the table is a register. It must be one `beside` a log.

    `other` is the table that is read with this one, if any.
    """
    _claim_progress(log)
    for role in FLEET_ROLES:
        log.claim_heading(role)
    log.claim_named("unit of measure")
    _claim_component(log, components)
    _claim_event(log, events)
    _release_hours_worked(log)
    if "time" not in log or "event" not in log or log["time"].is_dated:
        log.claim_named("installation", lambda column: not column.is_empty)
    if beside and (time := log.recognised("time")) and "" not in time.texts:
        log.release("time")  # beside a log, a date for every asset is no date of failure
    if beside and "installed" not in log:
        log.release("time")
        log.require(
            "installed", names_installation, _is_origin, _is_plain_date, lambda c: c.is_dated or c.is_years, _is_number
        )
    if "installed" in log:
        log.claim_named("removal", lambda column: _is_moment(column, log))
        failures = [column for column in log.free if names_failure(column) and _is_moment(column, log)]
        log.claim("time", lambda column: [column] == failures)
    _claim_asset(log, events, beside, other)
    if ("removed" not in log or "component" in log) and not (beside and _has_only_plain_dates(log)):
        _claim_date(log)
    _release_unlikely_entry(log)
    if _is_register(log):
        _claim_fates(log)
        _refuse_unclaimed_dates(log)
        _release_idle_status(log)
        return True
    _require_time(log)
    return False


def _claim_progress(log: Log) -> None:
    """Claim the columns that say how far each order has got, unless the user has given their codes a meaning."""
    stated = {code_of(code) for key in ("corrective", "preventive") for code in getattr(log.settings, key)}
    found = [c for c in log.free if ROLES["progress"].is_named(c) and stated.isdisjoint(c.codes or ())]
    for number, column in enumerate(found, 1):
        log.give("progress" if number == 1 else f"progress {number}", column)


def _claim_component(log: Log, components: Collection[str]) -> None:
    def holds_components(column: Profile) -> bool:
        return len(components) > 1 and not column.is_numbers and column.holds_mostly(set(map(code_of, components)))

    log.claim_named("component", holds_components)
    fallback.by_elimination(log, "component", holds_components)


def _claim_event(log: Log, events: Mapping[str, str]) -> None:
    """A heading such as "type" has many meanings, so its cells must be known too, or listed by the user."""
    stated = {code_of(code) for key in ("corrective", "preventive") for code in getattr(log.settings, key)}

    def has_events(column: Profile) -> bool:
        return not column.is_numbers and any(code_of(text) in events for text in set(column.cells.sample))

    is_another = any(ROLES["event"].is_named(column) and has_events(column) for column in log.free)
    if (chosen := log.recognised("event")) and is_another and not has_events(chosen):
        log.release("event")
    log.claim_named("event", has_events)
    listed = [column for column in log.free if column.holds_mostly(stated)]
    log.claim("event", lambda column: [column] == listed)
    fallback.by_elimination(log, "event", lambda c: not c.is_names and c.holds_mostly(words.EVENTS.keys() | stated))


def _claim_fates(log: Log) -> None:
    """In a register, a status says why each unit is gone."""
    fates = [c for c in log.free if c.fates and c.codes and c.codes - {""} == c.fates and not c.is_names]
    log.claim(
        "event",
        lambda c: (
            [c] == fates and (c.words & words.STATUS_WORDS or c.key in words.STATUS or ROLES["event"].is_named(c))
        ),
    )
    if "time" in log or "removed" in log:
        fallback.by_elimination(log, "event", lambda column: column in fates and column.codes == column.fates)


def _release_idle_status(log: Log) -> None:
    """With no date on which a unit went, a status decides nothing. As an unused column, it is warned of."""
    status = log.recognised("event")
    has_no_ends = "time" not in log and "removed" not in log
    if status and has_no_ends and words.Fate.FAILED not in map(fate_of, status.cells.labels[0]):
        log.release("event")


def _release_hours_worked(log: Log) -> None:
    """Free a column that is headed as a time, if beside a work order's date it may be the hours worked."""
    time, event = log.recognised("time"), log.taken.get("event")
    if time and not time.is_dated and any(column.is_dated for column in log.free):
        is_orders = not event or "progress" in log or event.holds_mostly(words.WORK)
        if is_orders or looks_like_date(str(log.settings.since)) or not time.given.size or time.is_durations:
            log.release("time")


def _claim_date(log: Log) -> None:
    """Claim the date of each row's event. In a register that is a failure, which the heading must then say."""
    has_one_row_each = len(set(log["asset"].texts)) == len(log["asset"].texts)
    may_be_register = "installed" in log and has_one_row_each and "component" not in log
    failures = [column for column in log.free if column.is_dated and names_failure(column)]
    if log.claim("time", lambda column: [column] == failures) or (
        not may_be_register and log.claim_named("time of event")
    ):
        return
    if fallback.by_elimination(log, "time", lambda column: column.is_dated):
        date = log["time"]
        if has_one_row_each and "installed" not in log and "event" not in log:
            log.unconfirmed[date] = [Choice("installed", date.name, cases.IS_INSTALLATION), *log.unconfirmed[date]]
        elif may_be_register and "" not in date.texts:
            log.unconfirmed[date] = [Choice("ignore", date.name, cases.PLAYS_NO_PART), *log.unconfirmed[date]]


def _require_time(log: Log) -> None:
    """Ask for the time of the events. With one row for each asset, the table may be a register instead."""
    if "time" in log:
        return
    dates = [column for column in log.free if column.is_dated or column.is_years]
    origins = [c for c in dates if names_installation(c) or _is_origin(c) or _starts_lives(c, log)]
    if origins and "installed" not in log and len(set(log["asset"].texts)) == len(log["asset"].texts):
        origins.sort(key=lambda column: not names_installation(column))
        choices = [Choice("installed", each.name, cases.was_new_at(each.heading)) for each in origins[:4]]
        cause = f"none of the dates in {listing([c.heading for c in dates])} is headed as an event or the installation"
        raise AmbiguityError(cause, *choices)
    # The failure comes before the work on it.
    in_order = sorted(
        filter(names_date_of_event, dates), key=lambda column: ("" in column.texts, column.typical_moment or 0)
    )
    if len(in_order) > 1:
        cause = f"the columns {listing([c.heading for c in in_order])} could each be the date of the event"
        raise AmbiguityError(cause, *offers("time", in_order))
    plain = [c for c in log.free if not c.names_something_else and (c.is_dated or _is_number(c))]
    if dates and not plain:
        raise AmbiguityError(
            f"column '{dates[0].heading}' is headed as something other than the date of an event, and no column holds "
            "those; add one, or name it as the time if it does"
        )
    log.require("time", lambda c: c in plain and c.is_dated, plain.__contains__)


def _starts_lives(column: Profile, log: Log) -> bool:
    """Whether every row has this date, and only some a later one, as in a register where most units still run."""
    ends = (each for each in log.all if each.is_dated and "" in each.texts and not each.names_something_else)
    is_first = any((end.typical_moment or 0) > (column.typical_moment or 0) for end in ends)
    return is_first and _is_plain_date(column) and not names_date_of_event(column) and "event" not in log


def _is_origin(column: Profile) -> bool:
    return bool(column.words & words.ORIGIN_WORDS) and (column.is_dated or column.is_years)


def _is_plain_date(column: Profile) -> bool:
    return (column.is_dated or column.is_years) and not column.names_something_else and "" not in column.texts


def _has_only_plain_dates(log: Log) -> bool:
    """Whether each free column of dates is headed as no more than that, and has a date in every row."""
    dates = [column for column in log.free if column.is_dated]
    return all(_is_plain_date(column) and column.key in ROLES["time of event"].headings for column in dates)


def _is_number(column: Profile) -> bool:
    return column.has_numbers and not (column.is_row_numbers or column.names_something_else)


def _release_unlikely_entry(log: Log) -> None:
    """Free a column that is headed as the entry, unless it holds one date or number for each asset."""
    if entry := log.recognised("entry"):
        _, assets = log["asset"].cells.labels
        if entry.is_row_numbers or not (entry.is_dates or entry.has_numbers) or not is_constant(entry, assets):
            log.release("entry")


def _refuse_unclaimed_dates(log: Log) -> None:
    """In a register with no column of failures or removals, any further date with a vague heading could be those."""
    if "time" in log or "removed" in log:
        return
    if dates := [c for c in log.free if c.is_dates and not c.names_something_else]:
        with_gaps = [column for column in dates if "" in column.texts]
        none = Choice("ignore", [column.name for column in dates], cases.NONE_HAS_FAILED)
        choices = [*offers("time", with_gaps), none, *offers("time", [c for c in dates if c not in with_gaps])]
        raise AmbiguityError("it is not clear which column holds the dates of failure", *choices)


def _is_moment(column: Profile, log: Log) -> bool:
    """Whether it could hold dates or clock readings that go with those of the installation."""
    if column.is_empty or column.is_dates:
        return True
    return column.has_numbers and (column.is_years or column.is_dated or not log["installed"].is_dates)


def _is_register(log: Log) -> bool:
    """A register has one row for each unit that went in, and a log or a list of work orders one for each event."""
    if "installed" not in log or "component" in log:
        return False
    if "time" not in log:
        has_orders = "progress" in log or ("event" in log and log["event"].holds_mostly(words.WORK))
        return "removed" in log or not (has_orders and any(map(names_date_of_event, log.free)))
    units = set(zip(log["asset"].texts, log["installed"].texts, strict=True))
    is_log = log["time"].key in ROLES["time of event"].headings and ("event" in log or "" not in log["time"].texts)
    return len(units) == len(log["asset"].texts) and not is_log and "progress" not in log


def _claim_asset(log: Log, events: Mapping[str, str], beside: Log | None, other: SourceTable | None) -> None:
    """Claim the column that names the assets, or ask for it. A name alone, such as "No", may be that of an order."""
    theirs = [set(column.sample) for column in other.columns] if other else []
    if beside:
        theirs = [set(beside["asset"].cells.labels[0])]

    def is_shared(column: Profile) -> bool:
        own = set(column.texts) - {""}
        return column.is_label and any(2 * len(own & names) > min(len(names), len(own)) for names in theirs)

    def has_no_repeats(column: Profile) -> bool:
        return len(set(column.texts)) == len(column.texts)

    is_listing = "installed" in log and "component" not in log
    log.claim("asset", lambda c: beside and c.key == beside["asset"].key)
    named = [c for c in log.free if names_asset(c) and (is_listing or c.words & words.THING_WORDS)]
    log.claim(
        "asset",
        lambda c: [c] == named and (not beside or is_shared(c)),
        lambda c: [c] == list(filter(is_shared, named)),
    )
    if beside:
        if fallback.by_elimination(log, "asset", is_shared) and log["asset"] in log.unconfirmed:
            log.unconfirmed[log["asset"]] = [replace(log.unconfirmed[log["asset"]][0], key="register_asset")]
    elif is_listing and "asset" not in log:
        likely = [
            c
            for c in log.free
            if c.is_label and (c.noun in words.ASSET_WORDS - {"location", "line"} or (c.index == 0 and c.is_names))
        ]
        # Where each row has a name of its own, no other such column would give another answer.
        if not log.claim("asset", lambda c: c in [each for each in likely if has_no_repeats(each)][:1] and not other):
            fallback.by_elimination(log, "asset", likely.__contains__)
    if "asset" not in log:
        labels = [c for c in log.free if c.is_label and not c.is_row_numbers and not c.is_years]
        labels.sort(
            key=lambda c: (
                not is_shared(c),
                bool(c.names_something_else or c.is_flags or c.words & words.TIME_WORDS),
                c.has_numbers and not c.words & words.ASSET_WORDS,
                bool(c.words & (words.LABEL_WORDS | words.FREE_TEXT | words.WORK_WORDS | words.KIND_WORDS)),
                not c.is_names,
                has_no_repeats(c) != is_listing,
                not names_asset(c),
            )
        )
        cause = f"there is no column 'asset' among {listing(log.table.headings)}" + ("" if labels else "; add one")
        raise AmbiguityError(cause, *offers("register_asset" if beside else "asset", labels))
    chosen = log["asset"]
    if "asset" not in log.named and chosen.key == "id" and has_no_repeats(chosen) and "installed" not in log:
        _doubt_row_ids(log, chosen, events)


def _doubt_row_ids(log: Log, chosen: Profile, events: Mapping[str, str]) -> None:
    """Refuse, replace or warn of an asset column "id" that has a new value in each row.

    If it only numbers the rows, those of one asset would be torn apart. Its rivals are the labels that repeat.
    """
    rivals = [c for c in log.free if c.is_label and not c.is_numbers and len(set(c.texts)) < len(c.texts)]
    rivals = [c for c in rivals if "" not in c.texts or names_asset(c)]
    rivals.sort(
        key=lambda column: (not names_asset(column), bool(column.words & words.LABEL_WORDS), not column.is_names)
    )
    kinds = [events.get(code_of(text), "") for text in log["event"].texts] if "event" in log else []
    # For each rival, the kinds of event with which its assets' rows end.
    last_kinds = [set(dict(zip(rival.texts, kinds, strict=False)).values()) for rival in rivals]
    is_orders = not kinds or "corrective" in kinds
    belong_together = (
        is_orders or {"replaced", "renewed"} & set(kinds) or (set(kinds) != {"seen"} and {"seen"} in last_kinds)
    )
    choices = [Choice("asset", c.name, cases.names_the_assets(c.heading)) for c in (*rivals[:3], chosen)]
    if not rivals or set(kinds) == {"seen"}:
        return
    if belong_together and names_asset(rivals[0]) and not any(map(names_asset, rivals[1:])):
        log.give("asset", rivals[0])
    elif belong_together and len(rivals) == 1 and chosen.is_row_numbers:
        fallback.by_cells(log, "asset", rivals[0])
    elif not kinds:
        raise AmbiguityError(
            f"column '{chosen.heading}' has a new value in each row, so it may number the rows", *choices
        )
    else:
        log.table.warn(
            table_warnings.assets_may_be_row_numbers(column=chosen.heading), *choices, is_likely=bool(belong_together)
        )
