"""What may have been misread in a table. The reader adds the file's name, and the settings that would settle it."""

import json
from typing import Literal, TypeAlias

from robustrel.wording.kinds import statement
from robustrel.wording.phrases import Names, counted
from robustrel.wording.table_notes import quoted

LogRole: TypeAlias = Literal[
    "time", "count", "count of events", "units", "start-up", "installation", "failure date", "entry date", "entry age",
    "kind of work", "fatal", "shocked unit",
]  # fmt: skip
DropReason: TypeAlias = Literal["early", "late", "repeated", "at installation"]

RECALCULATE = "open the file in a spreadsheet program and save it, so that formulas get their values"

_COULD: dict[LogRole, str] = {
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
    "fatal": "could mark the fatal shocks",
    "shocked unit": "could name several units, whose shocks were read as those of one",
}
_DROPPED: dict[DropReason, str] = {
    "early": "before since",
    "late": "after as_of",
    "repeated": "that repeat a failure of the same component at the same time",
    "at installation": "that are failures at the very moment at which the asset was new",
}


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
    return (
        f"column '{column}' seems to be in {unit}, but was read as {read_as}; "
        f'use unit = "{unit}" to convert it, or unit = "{read_as}" if it is right as it is'
    )


@statement("input")
def column_read_as_units(*, column: str) -> str:
    return f"column '{column}' was read as the unit of each row's time"


# Columns that were not used.


@statement("input")
def unused_column_could_matter(*, column: str, cells: Names) -> str:
    return f"the unused column '{column}' ({quoted(cells)}) could change the result"


@statement("input")
def unused_column_has_formulas(*, column: str) -> str:
    return f"the unused column '{column}' holds formulas that were never calculated; if it matters, {RECALCULATE}"


@statement("input")
def unused_column_could_be(*, column: str, role: LogRole) -> str:
    return f"the unused column '{column}' {_COULD[role]}"


@statement("input")
def unused_column_may_be_misspelt(*, column: str, meant: str) -> str:
    return f"the unused column '{column}' has a heading like another; did you mean '{meant}'?"


# Times that may be no lives.


def _may_hold(column: str, what: str) -> str:
    return f"column '{column}' was read as the lives, but it may hold {what}"


def _as_counts(table: str) -> str:
    return f"observed = {{ file = {json.dumps(table, ensure_ascii=False)} }} in place of data"


@statement("input")
def lives_may_be_other_numbers(
    *, column: str, like: Literal["row numbers", "years", "repair times", "identifiers"]
) -> str:
    what = {
        "row numbers": "row numbers",
        "years": "calendar years; a life needs the years of installation and removal, or an age",
        "repair times": "times spent in repair",
        "identifiers": "numbers that name things; a log of dated events is for `robustrel fleet`",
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
def lives_may_follow_from_dates(*, column: str, dates: str) -> str:
    return _may_hold(column, f"something else, while the ages follow from '{dates}' and the end of each life")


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


@statement("input")
def column_read_as_batches(*, column: str, failures: str) -> str:
    return f"column '{column}' was read as batches, of which '{failures}' had failed by then"


# Fleets.


@statement("input")
def asset_column_changed(*, numbering: str, column: str) -> str:
    return f"column '{numbering}' only numbers the rows, so '{column}' was read as the asset"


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
def fleet_events_left_out(*, reason: DropReason, count: int) -> str:
    return f"left out events {_DROPPED[reason]}: {count}"


@statement("input")
def failures_read_as_still_down() -> str:
    return "no row replaces anything, so each failed component was read as still down"


@statement("input")
def assets_may_be_survivors(*, count: int) -> str:
    return (
        f"{count} assets are only 'seen', which says that they were watched from new and never failed; if this is a "
        "list of survivors, write the event 'first seen' at the age at which the records begin"
    )
