"""What may have been misread in a table. The reader adds the file's name, and the settings that would settle it."""

import json
from typing import Literal, TypeAlias

from robustrel.wording.kinds import Words, statement
from robustrel.wording.phrases import Names, counted
from robustrel.wording.table_notes import quoted

Suspected: TypeAlias = Literal[
    "time", "count", "count of events", "units", "start-up", "installation", "failure date", "entry date", "entry age",
    "kind of work", "cancelled", "fatal", "degradation", "shocked unit", "status", "end of life", "asset",
    "running total", "lives", "no replacement", "gone", "snapshots", "no fault",
]  # fmt: skip
DropReason: TypeAlias = Literal["early", "late", "repeated", "at installation"]

RECALCULATE = "open the file in a spreadsheet program and save it, so that formulas get their values"

_COULD: dict[Suspected, str] = {
    "time": "could be the time",
    "count": "could be a count",
    "count of events": "could be a count, but each row is read as one event; give each event a row",
    "units": "holds units of measure",
    "start-up": "could say when each system started up",
    "installation": "could say when each asset was new",
    "failure date": "could say which units failed",
    "entry date": "could say when each asset's records begin",
    "entry age": "could be the age at which each asset was first seen",
    "kind of work": "could tell failures from planned work",
    "cancelled": "could mark work that was never done",
    "no replacement": "could mark planned work that replaced nothing",
    "no fault": "could mark orders in which nothing had failed",
    "gone": "could mark units that are no longer in service",
    "snapshots": "has units in several rows, each read as a life; if those follow one life, keep only the last",
    "status": "could tell failures from suspensions",
    "lives": "could hold lives, or their other ends",
    "end of life": "could say when each life ended",
    "asset": "could name assets that fail again and again",
    "running total": "could count the units or the failures",
    "degradation": "could be the degradation",
    "fatal": "could mark the fatal shocks",
    "shocked unit": "could name several units, whose shocks were read as those of one",
}
_ROLES = {
    "time": "the time",
    "status": "the status",
    "event": "what happened",
    "asset": "the asset",
    "component": "the component",
    "components": "the components",
    "unit_column": "the unit of each row's time",
    "at_risk": "the number at risk",
    "survivors": "the number left",
    "shipped": "the size of each batch",
    "failures": "the number of failures",
    "suspensions": "the number of suspensions",
}
_DROPPED: dict[DropReason, str] = {
    "early": "before since",
    "late": "after as_of",
    "repeated": "that repeat a failure of the same component at the same time",
    "at installation": "that are failures at the very moment at which the asset was new",
}


@statement("caution")
def table_may_be_misread(*, warning: str) -> Words:
    """One of the warnings below, for a report."""
    return Words(f"In {warning}.", is_alarming=True)


# The file.


@statement("input")
def encodings_are_mixed() -> str:
    return "a file mixes UTF-8 with cp1252; if names look wrong, retype them"


@statement("input")
def encoding_guessed(*, encoding: str) -> str:
    return f"a file is not in Unicode and was read as {encoding}; if names look wrong, save it as UTF-8"


@statement("input")
def data_above_header(*, first_row: int, rows: int, header_row: int) -> str:
    remedy = "put the header above all the data, and delete what is not data"
    where = f"above the header in row {header_row}"
    if rows == 1:
        return f"row {first_row} {where} looks like data, but was left out; {remedy}"
    return f"row {first_row} and {rows - 1} more {where} look like data, but were left out; {remedy}"


# Units.


@statement("input")
def heading_has_unknown_unit(*, heading: str, unit: str, read_as: str) -> str:
    return f"'{unit}' in the heading '{heading}' is no known unit, so the times were read as {read_as}"


@statement("input")
def column_not_converted(*, column: str, unit: str, read_as: str) -> str:
    return f"column '{column}' seems to be in {unit}, but was read as {read_as}"


# Dates.


@statement("input")
def two_digit_years_put_in_the_past(*, column: str, cell: str, read_as: str) -> str:
    return (
        f"'{cell}' in column '{column}' was read as {read_as}, since a century later it would lie in the future; "
        "if that is wrong, write such years with four digits"
    )


@statement("input")
def dates_lie_in_the_future(*, place: str, cell: str, count: int, read_as_not_yet: bool) -> str:
    others = f", as do {counted(count - 1, 'other')}" if count > 1 else ""
    reading = "; such a unit was read as still in service" if read_as_not_yet else "; correct it, or give as_of"
    return f"{place}: {cell} lies in the future{others}{reading}"


@statement("input")
def records_end_in_the_future(*, as_of: str) -> str:
    return f"as_of is {as_of}, which lies in the future, so the units are credited with time that they have not run"


# Rows.


@statement("input")
def value_is_in_no_row(*, column: str, value: str, action: str, cells: Names) -> str:
    return f"{action} names '{value}', which is in no row of column '{column}'; that holds {quoted(cells)}"


# Columns that were taken on a guess, or not used.


@statement("input")
def column_taken_on_a_guess(*, column: str, cells: Names, role: str) -> str:
    return (
        f"column '{column}' ({quoted(cells)}) was read as {_ROLES.get(role, role)}, though its heading does not say so"
    )


@statement("input")
def unused_column_has_formulas(*, column: str) -> str:
    return f"the unused column '{column}' holds formulas that were never calculated; if it matters, {RECALCULATE}"


@statement("input")
def unused_column_could_be(*, column: str, cells: Names, role: Suspected) -> str:
    return f"the unused column '{column}' {_COULD[role]}: it holds {quoted(cells)}"


@statement("input")
def progress_is_not_known(*, column: str, cells: Names) -> str:
    return f"planned work with {quoted(cells)} in column '{column}' was read as done, and so as a replacement"


@statement("input")
def fates_are_not_known(*, column: str, cells: Names) -> str:
    return f"it is not known whether {quoted(cells)} in column '{column}' means that the unit failed"


# Lives that are not those of one law.


@statement("input")
def groups_have_unlike_lives(*, column: str, shortest: str, longest: str, p_value: float) -> str:
    return (
        f"the lives differ by column '{column}': they are clearly shorter at '{shortest}' than at '{longest}' "
        f"(by chance, {_chance(p_value)}), so together they follow no one law, and show no shape"
    )


@statement("input")
def gaps_have_a_trend(*, asset: str | None, shrink: bool, p_value: float) -> str:
    whose = f"of '{asset}'" if asset else "of each asset"
    course = "shrink: it is getting worse" if shrink else "grow: it is getting better"
    return (
        f"the gaps between the failures {whose} {course} (a trend test gives a chance of {_chance(p_value)}), so a "
        "repair does not make it as new, and the gaps are not the lives of one law"
    )


def _chance(p_value: float) -> str:
    return f"{100 * p_value:.1g}%" if p_value >= 1e-4 else "under 0.01%"


# Times that may be no lives.


def _may_hold(column: str, what: str) -> str:
    return f"column '{column}' was read as the lives, but it may hold {what}"


def _as_counts(table: str) -> str:
    return f"observed = {{ file = {json.dumps(table, ensure_ascii=False)} }} in place of data"


@statement("input")
def lives_may_be_other_numbers(
    *, column: str, like: Literal["row numbers", "years", "repair times", "times of day"]
) -> str:
    what = {
        "row numbers": "row numbers",
        "years": "calendar years; a life needs the years of installation and removal, or an age",
        "repair times": "times spent in repair",
        "times of day": "times of day; a log of dated events is for `robustrel fleet`",
    }
    return _may_hold(column, what[like])


@statement("input")
def lives_may_number_demands(*, column: str, table: str, failures: int, demands: int) -> str:
    return (
        f"{_may_hold(column, 'row numbers')}; if each row is one demand, a type with a failure_probability takes "
        f"{_as_counts(table)}, which gives failures = {failures}, demands = {demands}"
    )


@statement("input")
def life_may_be_total_time(*, column: str, table: str) -> str:
    return (
        f"{_may_hold(column, 'a total time')}; a type with a mean_rate takes {_as_counts(table)}, which gives the "
        "failures in that time"
    )


@statement("input")
def failures_may_share_total_time(*, column: str, times: str, table: str, failures: int, exposure: float) -> str:
    return (
        f"column '{column}' was read as so many lives of exactly the length in '{times}'; if that is the total time "
        f"in which they failed, a type with a mean_rate takes {_as_counts(table)}, which gives "
        f"failures = {failures}, exposure = {exposure:.12g}"
    )


@statement("input")
def nines_read_as_inspection(*, column: str, number: float) -> str:
    return f"{number:.0f} in column '{column}' was read as an inspection; leave an open end empty"


# The status and the type.


@statement("input")
def meaning_of_true_guessed(*, column: str, code: str, read_as: Literal["failure", "suspension"]) -> str:
    opposite = "censored" if read_as == "failure" else "failed"
    return f"'{code}' in column '{column}' was read as a {read_as}; if not, use {opposite} = \"{code}\""


@statement("input")
def types_may_be_status(*, column: str) -> str:
    return f"column '{column}' was read as types of unit, and every row as a failure"


@statement("input")
def labels_name_the_type(*, column: str, type: str) -> str:
    return f"only some rows have '{type}' in column '{column}', but all were read as lives of that type"


@statement("input")
def suspensions_are_of_another_type(*, column: str, type: str, label: str) -> str:
    return f"all the suspensions have '{label}' in column '{column}', so none was counted for '{type}'"


@statement("input")
def mode_is_in_no_row(*, column: str, mode: str, modes: Names) -> str:
    return (
        f"no failure has the mode '{mode}' in column '{column}', which holds {quoted(modes)}; "
        "all rows are suspensions for it"
    )


@statement("input")
def failures_have_no_mode(*, column: str, count: int) -> str:
    return (
        f"column '{column}' gives no mode for {counted(count, 'failure')}, which no mode is then blamed for; fill it in"
    )


@statement("input")
def type_may_be_misspelt(*, type: str, label: str) -> str:
    return f"the rows of '{label}' were left out of '{type}'; if that is a misspelling, correct it"


# Running totals and batches.


@statement("input")
def failures_may_be_running_total(*, column: str) -> str:
    return f"column '{column}' never falls, but was read as the failures at each time"


@statement("input")
def triangle_may_hold_running_totals() -> str:
    return "no row of the triangle ever falls, but each cell was read as the returns of one period"


@statement("input")
def column_falls_like_running_total(*, column: str, role: str) -> str:
    how = {"ignore": "is not used", "count": "multiplies each row"}.get(role, "was read as each row's own suspensions")
    return f"column '{column}' {how}, but it falls like a running total"


# Fleets.


@statement("input")
def assets_may_be_row_numbers(*, column: str) -> str:
    return f"column '{column}' was read as the asset, but has a new value in each row"


@statement("input")
def assets_may_be_one(*, first: str, second: str) -> str:
    return f"'{first}' and '{second}' are read as two assets; if they are one, spell them alike"


@statement("input")
def assets_read_as_new(*, count: int, from_work_orders: bool) -> str:
    missing = ", while assets without a work order are missing" if from_work_orders else ""
    has, was = ("has", "was") if count == 1 else ("have", "were")
    return (
        f"{counted(count, 'asset')} {has} no date of installation, and {was} read as new at the start of the records"
        f"{missing}; to mend that, give a register of all assets and their dates of installation"
    )


@statement("input")
def records_read_as_complete() -> str:
    return "the records were read as complete from each installation, which flatters old assets if they are not"


@statement("input")
def fleet_events_left_out(*, reason: DropReason, count: int, asset: str) -> str:
    return f"left out events {_DROPPED[reason]}: {count}, the first of them for '{asset}'"


@statement("input")
def orders_have_no_end() -> str:
    return "each asset was followed only up to its latest row, as if nothing were known of the time since"


@statement("input")
def failures_read_as_still_down() -> str:
    return "each component that failed was read as down until a row replaces it, and a failure's own row does not"


@statement("input")
def assets_may_be_survivors(*, count: int) -> str:
    return (
        f"{count} assets are only 'seen', which says that they were watched from new and never failed; if this is a "
        "list of survivors, write the event 'first seen' at the age at which the records begin"
    )
