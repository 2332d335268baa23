"""How a table was read: an account of its rows, and the details. `about` puts the file's name before each."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from robustrel.results.statement import Statement
from robustrel.wording.kinds import statement
from robustrel.wording.numbers import span_text
from robustrel.wording.phrases import Names, counted, joined

NotData: TypeAlias = Literal["header", "comment", "totals"]

_MOST_QUOTED = 12
_LONGEST_QUOTE = 40
_MOST_TYPES_APART = 3
_MOST_TYPES_NAMED = 8
_MOST_ROWS_NAMED = 5


def about(file: str, fact: Statement) -> Statement:
    """The statement as one about a file, whose name joins its values and opens its sentence."""
    return replace(fact, values={"file": file, **fact.values}, sentence=f"{file}: {fact.sentence}")


def quoted(names: Collection[str]) -> str:
    """Headings or cells in quotes, cut short if they are long or many."""
    shown = [f"'{name[:_LONGEST_QUOTE]}'" for name in list(names)[:_MOST_QUOTED]]
    return ", ".join([*shown, "..."] if len(names) > _MOST_QUOTED else shown)


class Unwanted(NamedTuple):
    """The rows that were left out because a column has one of some values or, if those are `kept`, none of them."""

    column: str
    values: Names
    kept: bool
    rows: int


class Rows(NamedTuple):
    """How many rows a table has, besides its header and blank ones, and how many of them are not data or `unwanted`."""

    total: int
    skipped: int
    unwanted: tuple[Unwanted, ...] = ()


def _unwanted_text(each: Unwanted) -> str:
    values = joined([f"'{value[:_LONGEST_QUOTE]}'" if value else "empty" for value in each.values], "or")
    return f"skipped {counted(each.rows, 'row')} where '{each.column}' is {'not ' if each.kept else ''}{values}"


def _account(rows: Rows, outcome: str, *left_out: tuple[int, str]) -> str:
    """One line: the rows, what they gave, and the number left out for each reason."""
    parts = [f"read {counted(rows.total, 'row')}{outcome}"]
    parts += [f"left out {counted(count, 'row')} {reason}" for count, reason in left_out if count]
    parts += map(_unwanted_text, rows.unwanted)
    if without_data := rows.skipped - sum(each.rows for each in rows.unwanted):
        parts.append(f"skipped {counted(without_data, 'row')} without data")
    return "; ".join(parts)


class Lives(NamedTuple):
    """What the rows of one type gave. `type` is empty if all rows were taken together."""

    type: str
    rows: int
    failures: int
    suspensions: int
    interval_failures: int


def _lives_text(parts: Sequence[Lives]) -> str:
    failures, suspensions = sum(each.failures for each in parts), sum(each.suspensions for each in parts)
    counts = [counted(failures, "failure"), counted(suspensions, "suspension")]
    if inexact := sum(each.interval_failures for each in parts):
        counts.append(f"{counted(inexact, 'failure')} known only within an interval")
    rows, lives = sum(each.rows for each in parts), failures + suspensions + inexact
    # Where a row may stand for several units or none, the lives alone would not add up to the rows.
    return joined(counts) if lives == rows else f"{joined(counts)} in {counted(rows, 'row')}"


@statement("input")
def rows_gave_lives(*, rows: Rows, lives: tuple[Lives, ...], rows_of_other_types: int) -> str:
    if len(lives) > _MOST_TYPES_APART:
        found = f"{_lives_text(lives)} of {len(lives)} types"
    else:
        found = "; ".join(_lives_text([each]) + (f" of '{each.type}'" if each.type else "") for each in lives)
    return _account(rows, f": {found}", (rows_of_other_types, "of other types"))


@statement("input")
def rows_gave_demands(*, rows: Rows, failures: int, demands: int, rows_of_other_types: int) -> str:
    found = f": {counted(failures, 'failure')} in {counted(demands, 'demand')}"
    return _account(rows, found, (rows_of_other_types, "of other types"))


@statement("input")
def rows_gave_running_time(
    *, rows: Rows, failures: int, exposure: float, time_unit: str, rows_of_other_types: int
) -> str:
    found = f": {counted(failures, 'failure')} in a running time of {span_text(exposure, time_unit, 6)}"
    return _account(rows, found, (rows_of_other_types, "of other types"))


class RowsLeftOut(NamedTuple):
    """The rows of a fleet's table that play no part."""

    of_faulty_assets: int
    repeated_or_outside: int


def _fleet_account(rows: Rows, outcome: str, left_out: RowsLeftOut) -> str:
    return _account(
        rows,
        outcome,
        (left_out.of_faulty_assets, "of assets with an error"),
        (left_out.repeated_or_outside, "as repeated or outside the time of the records"),
    )


@statement("input")
def rows_gave_fleet_events(
    *, rows: Rows, failures: int, replacements: int, other_events: int, left_out: RowsLeftOut
) -> str:
    found = [counted(failures, "failure"), counted(replacements, "replacement"), counted(other_events, "other event")]
    return _fleet_account(rows, f": {joined(found)}", left_out)


@statement("input")
def rows_gave_work_orders(
    *, rows: Rows, failures: int, replacements: int, rows_without_failure: int, left_out: RowsLeftOut
) -> str:
    found = f" as work orders: {counted(failures, 'failure')}, each repaired at once"
    if replacements:
        found += f", and {counted(replacements, 'replacement')} without a failure"
    if rows_without_failure:
        found += f", and {counted(rows_without_failure, 'row')} with no failure"
    return _fleet_account(rows, found, left_out)


@statement("input")
def rows_gave_register(*, rows: Rows, in_service: int, failed: int, removed: int, left_out: RowsLeftOut) -> str:
    if not failed + removed:
        return _fleet_account(rows, f" as a register: {in_service:,} in service", left_out)
    found = f" as a register: {in_service:,} in service, {failed:,} failed and {removed:,} removed without a failure"
    return _fleet_account(rows, f"{found} (those that are gone are learnt from, not ranked)", left_out)


@statement("input")
def rows_gave_records(*, rows: Rows, systems: int, system_failed: int, system_working: int, other_events: int) -> str:
    found = f"{system_failed:,} 'system failed', {system_working:,} 'system working'"
    return _account(rows, f" about {counted(systems, 'system')}: {found} and {counted(other_events, 'other event')}")


@statement("input")
def rows_gave_shocks(
    *, rows: Rows, periods: int, shocks: int, fatal_shocks: int, rows_with_shocks: int, rows_without_shock: int
) -> str:
    found = f" about {counted(periods, 'inspection period')}: {counted(shocks, 'shock')}"
    if shocks != rows_with_shocks:
        found += f" in {counted(rows_with_shocks, 'row')}"
    if fatal_shocks:
        found += f" ({fatal_shocks:,} fatal)"
    if rows_without_shock:
        found += f" and {counted(rows_without_shock, 'row')} without a shock"
    return _account(rows, found)


# Readings that the user should check, and so sees without asking.


@statement("input")
def every_life_read_as_failure(*, ends_with: Literal["time", "removal"]) -> str:
    return f"there is no status column, so every {ends_with} is a failure"


@statement("input")
def planned_work_read_as_replacement(*, column: str, codes: Names, skip: str) -> str:
    return (
        f"each {quoted(codes)} in column '{column}' was read as a replacement, which makes the unit as new; "
        f"if that work replaces nothing, use {skip}"
    )


@statement("input")
def other_modes_are_suspensions(*, column: str, modes_without_a_type: Names) -> str:
    said = f"column '{column}' holds failure modes, and a failure in one mode is a suspension for the others"
    if modes_without_a_type:
        said += f"; the model has no type for {quoted(modes_without_a_type)}, and so leaves out those failures"
    return said


@statement("input")
def lives_within_one_period(*, count: int) -> str:
    return (
        f"{counted(count, 'unit')} went in and came out within one year or month that is given without its day, "
        "and each was given a third of that as its life"
    )


@statement("input")
def column_counts_rows(*, column: str) -> str:
    return f"column '{column}' says how many each row stands for"


@statement("input")
def times_converted_by_row(*, to: str) -> str:
    return f"each row's time converted to {to}"


@statement("input")
def decimal_mark_guessed(*, cell: str, value: float, other_mark: Literal[".", ","]) -> str:
    return f"read '{cell}' as {value:g}; if that is wrong, use decimal = \"{other_mark}\""


@statement("input")
def date_order_borrowed(*, date: str, other_file: str) -> str:
    return (
        f"no date here shows whether the day or the month comes first, so they follow '{date}' in {other_file}; "
        "if that is wrong, write them like 2021-03-04"
    )


@statement("input")
def running_total_has_no_survivors(*, column: str) -> str:
    return (
        f"column '{column}' is a running total of failures, and no column says how many units survived, so it was "
        "read as if none did; if some did, add a column of survivors"
    )


@statement("input")
def shocked_units_served_in_turn(*, column: str, units: int, periods: int) -> str:
    return (
        f"column '{column}' names {units} units, watched one after the other: {periods} periods in all; "
        "if they served together, give the log side_by_side = true"
    )


@statement("input")
def shocked_units_served_together(*, column: str, units: int, periods: int) -> str:
    return (
        f"column '{column}' names {units} units, watched side by side, each from the start of the log: "
        f"{periods} periods in all"
    )


# Details of the file.


@statement("input", "detail")
def sheet_chosen(*, sheet: str, sheets: int) -> str:
    return f"read the sheet '{sheet}' of {sheets}"


@statement("input", "detail")
def titles_skipped(*, header_row: int, rows: int, first: str) -> str:
    return f"the header is row {header_row}; skipped {rows} above it, from '{first}'"


@statement("input", "detail")
def row_holds_units(*, row: int) -> str:
    return f"row {row} holds units"


@statement("input", "detail")
def rows_set_aside(*, holding: NotData, rows: tuple[int, ...]) -> str:
    what = {"header": "the header, repeated", "comment": "a comment", "totals": "totals"}[holding]
    numbers = ", ".join(map(str, rows[:_MOST_ROWS_NAMED]))
    if len(rows) > _MOST_ROWS_NAMED:
        numbers += f" and {len(rows) - _MOST_ROWS_NAMED} more"
    return f"skipped {what} in {'rows' if len(rows) > 1 else 'row'} {numbers}"


# Details of the columns.


class ColumnRole(NamedTuple):
    """A column's heading, and the setting that stands for its role."""

    heading: str
    role: str
    heading_says_so: bool = False


@statement("input", "detail")
def columns_read(*, columns: tuple[ColumnRole, ...]) -> str:
    def described(column: ColumnRole) -> str:
        role = column.role.removesuffix("_column").replace("_", " ")
        return f"'{column.heading}'" if column.heading_says_so else f"'{column.heading}' ({role})"

    return f"from the {'columns' if len(columns) > 1 else 'column'} {', '.join(map(described, columns))}"


@statement("input", "detail")
def columns_not_used(*, columns: Names) -> str:
    return f"did not use {quoted(columns)}"


class CodeMeaning(NamedTuple):
    """A code of the status column, and the fate that it stands for."""

    code: str
    fate: str


@statement("input", "detail")
def status_codes_read(*, codes: tuple[CodeMeaning, ...]) -> str:
    return ", ".join(f"{code or 'empty'} = {fate}" for code, fate in codes)


class TypeUnits(NamedTuple):
    """How many units of a type a table holds."""

    type: str
    units: int


@statement("input", "detail")
def lives_of_types_taken(*, types: Names, others: tuple[TypeUnits, ...]) -> str:
    taken = f"took the type {quoted(types)}"
    if not others:
        return taken
    some = [f"{units} of '{name}'" for name, units in others[:_MOST_TYPES_NAMED]]
    if len(others) > _MOST_TYPES_NAMED:
        some.append("...")
    return f"{taken} and left out {sum(each.units for each in others)} other units ({', '.join(some)})"


@statement("input", "detail")
def counts_of_types_taken(*, types: Names, others: Names) -> str:
    return f"took the type {quoted(types)}, and left out the rows of {quoted(others)}"


# Details of the layout.


@statement("input", "detail")
def triangle_read(*, shipments: str, first_returns: str, last_returns: str, unit: str) -> str:
    return (
        f"from a triangle of the shipments in '{shipments}' and the returns in '{first_returns}' to '{last_returns}'; "
        f"a row's first cell is its first period in service, and ages are in {unit or 'periods'}"
    )


@statement("input", "detail")
def rows_are_batches() -> str:
    return "each row is a batch of that age, whose failures came at some time before it"


@statement("input", "detail")
def suspensions_end_their_interval() -> str:
    return "suspensions count at the end of their interval"


@statement("input", "detail")
def rest_of_total_is_suspended(*, column: str) -> str:
    return f"units that leave '{column}' without failing, or remain in it, are suspended"


@statement("input", "detail")
def lives_are_gaps() -> str:
    return "each asset's lives are the gaps between its times"


@statement("input", "detail")
def units_in_service_are_suspended(*, as_of: str) -> str:
    return f"units not removed are suspended at {as_of}"


@statement("input", "detail")
def early_assets_left_out() -> str:
    return "assets whose history ends before the records start are left out"


@statement("input", "detail")
def inspections_moved_to_plan(*, count: int, largest_share_of_interval: float) -> str:
    return (
        f"took {count} of the inspections, up to {largest_share_of_interval:.1%} of an interval off the plan, "
        "as the planned ones"
    )


# Details of the times.


@statement("input", "detail")
def times_converted(*, units: Names, to: str) -> str:
    return f"{' and '.join(units)} converted to {to}"


@statement("input", "detail")
def dates_converted(*, order: str, to: str) -> str:
    """`order` is empty if the dates can be read in one way only."""
    return f"dates in the order {order} turned into {to}" if order else f"dates turned into {to}"


@statement("input", "detail")
def years_stand_for_their_middle(*, column: str) -> str:
    return f"each year or month in column '{column}' stands for its middle"
