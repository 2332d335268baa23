"""Reads counts from a table: failures with exposure or demands, or one pass or fail to a row."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError
from robustrel.core.keys import Text
from robustrel.io.logs.reader import Heading, Log, LogSection, open_log, read_with
from robustrel.laws.observed import Observed
from robustrel.tables import vocabulary as words
from robustrel.tables.ambiguity import AmbiguityError, Choice
from robustrel.tables.cells import folded, heading_words, listing
from robustrel.tables.conversion import column_conversion
from robustrel.tables.profile import Profile
from robustrel.tables.source import SourceTable
from robustrel.wording import table_cases as cases
from robustrel.wording import table_notes

_ROLES = ("failures", "passes", "demands", "exposure", "result", "quantity", "type")
_RESULTS = dict.fromkeys(("pass", "passed", "p", "ok", "success", "successful", "go", "good"), 0.0)
_RESULTS |= dict.fromkeys(("fail", "failed", "failure", "f", "nok", "not ok", "no go", "no-go", "bad"), 1.0)
_LABELS = {"test", "shot", "date", "year", "month", "quarter", "week", "period"}
_REMARKS = words.FREE_TEXT | {"source", "operator"}
_TALLIES = ("failures", "passes", "demands", "count")
_FLAGS = {"failed", "failure", "fail", "passed", "pass", "success"}
_TOTALS = {"total", "totals", "sum", "subtotal", "grand total", "all", "overall"}


class CountsSection(LogSection):
    """`observed = { file = ... }`. A role's key names its column."""

    file: Text
    failures: Heading = None
    passes: Heading = None
    demands: Heading = None
    exposure: Heading = None
    result: Heading = None
    type_column: Heading = None
    type: Annotated[str | list[str] | None, Field(description="a name in the table's column of types")] = None


def read_counts(path: Path, section: CountsSection, type_name: str, time_unit: str, *, per_demand: bool) -> Observed:
    """The sums over the rows of a type."""
    if unused := section.model_fields_set & {"time", "since", "date_order"}:
        raise InputError(f"{min(unused)} does not apply to counts; name the column of running times with exposure")
    return read_with(
        section, lambda own: _read(open_log(path, own, _ROLES, time_unit), own, type_name, per_demand=per_demand)
    )


def _read(log: Log, section: CountsSection, type_name: str, *, per_demand: bool) -> Observed:
    table, columns = log.table, {role: column.index for role, column in log.taken.items()}
    _check_columns(log, per_demand)
    if section.type and "type_column" not in log:
        raise InputError("type picks rows, but the table has no column of types; name it with type_column")
    rows = _rows(table, columns, [section.type] if isinstance(section.type, str) else section.type or [type_name])
    tallies = {role: _tally(table, columns[role], rows) for role in columns if role in _TALLIES}
    if "result" in columns:
        tallies["failures"], tallies["demands"] = _failed(table, columns["result"], rows), rows.astype(float)
    if per_demand:
        failed, demands = np.array(_demands(table, columns, tallies, rows)) @ tallies.get("count", rows.astype(float))
        found = Observed(failed, demands=demands)
    else:
        times = table.numbers(columns["exposure"])
        table.refuse(rows & ~(times >= 0), columns["exposure"], "'{}' is no running time; give zero or more")
        times = times * column_conversion(table, columns["exposure"], log.time_unit, columns.get("unit_column"))
        found = Observed(tallies["failures"].sum(), exposure=times[rows].sum())
    _note_account(log, found, rows_taken=int(rows.sum()))
    return found


def _note_account(log: Log, found: Observed, rows_taken: int) -> None:
    table, failures = log.table, int(found.failures)
    rows, others = table.row_counts, len(table) - rows_taken
    if found.demands is None:
        account = table_notes.rows_gave_running_time(
            rows=rows,
            failures=failures,
            exposure=found.exposure or 0.0,
            time_unit=log.time_unit,
            rows_of_other_types=others,
        )
    else:
        account = table_notes.rows_gave_demands(
            rows=rows, failures=failures, demands=int(found.demands), rows_of_other_types=others
        )
    table.note(account)
    for fact in log.account():
        table.note(fact)


def _check_columns(log: Log, per_demand: bool) -> None:
    """Refuse a table that lacks a column, or has one that could change the counts and has no role."""

    def doubt(column: Profile, problem: str, *choices: Choice) -> AmbiguityError:
        ignore = Choice("ignore", column.name, cases.PLAYS_NO_PART)
        # Tags such as V1 and V2 are likelier to name units than types.
        are_tags = column.is_names and not column.has_numbers
        return AmbiguityError(
            f"column '{column.heading}' {problem}", *([ignore, *choices] if are_tags else [*choices, ignore])
        )

    roles, basis = set(log.taken) - {"type_column", "unit_column"}, "demands" if per_demand else "exposure"
    for column in log.free:
        parts = set(heading_words(column.heading))
        is_label = parts <= _LABELS | words.HARMLESS_WORDS - words.MEASURES and not parts <= words.NUMBER_OF
        harmless = parts & _REMARKS or is_label or column.words & words.OTHER_QUANTITIES
        if not (harmless or column.is_empty):
            lacking = [role for role in ("failures", basis) if column.has_numbers and not {role, "result"} & roles]
            if set(map(folded, column.texts)) & _RESULTS.keys():
                lacking += ["result"] if per_demand and "result" not in roles else []
            elif not column.has_numbers and "type_column" not in log:
                lacking.append("type_column")
            offers = (Choice(role, column.name, f"if it holds the {role.replace('_column', 's')}") for role in lacking)
            raise doubt(column, "is not understood, and could change the counts", *offers)
    if {"exposure", "demands"} <= roles:
        raise doubt(
            log["exposure" if per_demand else "demands"], f"suggests that not all failures belong to the {basis}"
        )
    if "count" in roles and not per_demand:
        raise doubt(log["count"], "could multiply the exposure; give each row's total running time")
    forms = [{"failures", "demands"}, {"failures", "passes"}, {"passes", "demands"}, {"failures", "passes", "demands"}]
    forms += [form | count for form in ({"result"}, {"failures"}, {"passes"}) for count in (set(), {"count"})]
    # "Failures" by year are no list of demands, as "failed" by test is.
    if any(roles - {"count"} == {role} and log[role].key not in _FLAGS for role in ("failures", "passes")):
        forms = []
    if roles in (forms if per_demand else [{"failures", "exposure"}]):
        return
    needs = "failures and demands, or a result of pass or fail" if per_demand else "failures and exposure"
    raise InputError(
        f"this type needs the columns {needs}, and the table has {listing(log.table.headings)}; "
        'name them as in failures = "Trips", and list any other under ignore'
    )


def _rows(table: SourceTable, columns: Mapping[str, int], wanted: Sequence[str]) -> Bools:
    """The rows of the wanted types. A row of totals would count everything twice."""
    for column in set(range(len(table.headings))) - {c for role, c in columns.items() if role != "type_column"}:
        totals = np.array([folded(text).rstrip(":") in _TOTALS for text in table.texts(column)], dtype=bool)
        table.refuse(totals, column, "'{}' marks a sum of other rows; remove that row")
    if not len(table):
        raise InputError("the table has no rows")
    if "type_column" not in columns:
        return np.ones(len(table), dtype=bool)
    column, names = columns["type_column"], {folded(name) for name in wanted}
    kinds = table.texts(column)
    table.refuse(np.array([not kind for kind in kinds]), column, "the type is blank; fill it in")
    rows = np.array([folded(kind) in names for kind in kinds])
    if missing := [name for name in wanted if folded(name) not in set(map(folded, set(kinds)))]:
        raise AmbiguityError(
            f"column '{table.headings[column]}' has no '{missing[0]}', only {listing(dict.fromkeys(kinds))}",
            Choice("type", kinds[0], "to take one"),
            Choice("ignore", table.headings[column], "to pool them"),
        )
    if others := dict.fromkeys(kind for kind in kinds if folded(kind) not in names):
        table.note(table_notes.counts_of_types_taken(types=tuple(wanted), others=tuple(others)))
    return rows


def _tally(table: SourceTable, column: int, rows: Bools) -> Floats:
    """Whole numbers, or yes and no; zero in the rows that are left out."""
    flags = [words.TRUTHS.get(folded(text)) for text in table.texts(column)]
    values = table.numbers(column, blank=words.TRUTHS) if None in flags else np.array(flags, dtype=float)
    wrong = rows & ~((values >= 0) & (values == np.floor(values)))
    table.refuse(wrong, column, "'{}' is no count; give a whole number, and 0 for none")
    return np.where(rows, values, 0)


def _failed(table: SourceTable, column: int, rows: Bools) -> Floats:
    values = np.array([_RESULTS.get(folded(text), np.nan) for text in table.texts(column)])
    problem = "'{}' is neither pass nor fail; write one of those, or head a column of 0 and 1 'failed' or 'passed'"
    table.refuse(rows & np.isnan(values), column, problem)
    return np.where(rows, values, 0)


def _demands(
    table: SourceTable, columns: Mapping[str, int], tallies: Mapping[str, Floats], rows: Bools
) -> tuple[Floats, Floats]:
    """Each row's failures and demands. With one tally alone, a row is one demand."""
    failed, passed = tallies.get("failures"), tallies.get("passes")
    first = columns[next(role for role in ("result", "failures", "passes") if role in columns)]
    stated = np.sum([each for each in (failed, passed) if each is not None], axis=0)
    demands = tallies.get("demands", rows.astype(float) if failed is None or passed is None else stated)
    problem = "{} is more than the row's demands; correct it, or add a column 'demands' if a row holds several"
    table.refuse(np.asarray(stated > demands), first, problem)
    if failed is not None and passed is not None:
        table.refuse(
            np.asarray(stated < demands), first, "failures and passes do not add up to the demands; correct them"
        )
    return demands - stated if failed is None else failed, demands
