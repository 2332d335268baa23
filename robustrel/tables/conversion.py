"""Brings the times that a file states in a unit of its own into the model's unit."""

import re
from collections.abc import Collection

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.units import factor, unit_in, unit_named
from robustrel.tables.cells import Column, folded, heading_words
from robustrel.tables.notes import note, warn
from robustrel.tables.numbers import holds_durations
from robustrel.tables.source import SourceTable
from robustrel.wording import table_notes, table_warnings
from robustrel.wording.table_notes import about

_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_MULTIPLE = re.compile(r"\d|\b(?:k|tens|(?:hundred|thousand|million)s?)\b")


def conversion(source: str, stated: str, time_unit: str) -> float:
    """How many of `time_unit` make one `stated` unit; 1 if either is not given. `source` names what stated it."""
    if not (stated and time_unit):
        return 1.0
    try:
        ratio = factor(stated, time_unit)
    except InputError:
        raise InputError(
            f"{source} is in {stated}, which cannot be converted to the model's time_unit, {time_unit}; "
            "give both in one unit, and name it alike"
        ) from None
    if ratio != 1:
        note(about(source, table_notes.times_converted(units=(stated,), to=time_unit)))
    return ratio


def column_conversion(table: SourceTable, column: int, time_unit: str, listed: int | None = None) -> Floats | float:
    """The factor into `time_unit` for a column whose unit is in its heading or, row by row, in the column `listed`."""
    source = f"column '{table.headings[column]}' of {table.name}"
    headed = "hours" if holds_durations(table.columns[column]) else _heading_unit(table.headings[column], time_unit)
    stated = ({headed} | (set() if listed is None else units_held(table.columns[listed]))) - {""}
    if listed is None or (len(stated) == 1 and units_held(table.columns[listed])):
        return conversion(source, next(iter(stated), ""), time_unit)
    if headed and len(stated) > 1:
        raise InputError(f"{source} mixes {' and '.join(sorted(stated))}; take the unit out of its heading")
    ratios = row_factors(table, listed, time_unit)
    table.note(table_notes.times_converted(units=tuple(sorted(stated)), to=time_unit))
    return ratios


def row_factors(table: SourceTable, column: int, target: str) -> Floats:
    """How many of `target` make each row's own unit."""
    labels, places = table.columns[column].labels
    named = [unit_named(label) or "" for label in labels]
    unknown = np.array([not unit for unit in named], dtype=bool)[places]
    table.refuse(unknown, column, "'{}' is no known unit; write hours, days, km or the like")
    mixes = f"column '{table.headings[column]}' mixes units, {' and '.join(sorted(set(named)))}"
    if not target:
        raise InputError(f'{mixes}; give the model a line such as time_unit = "{named[0]}"')
    try:
        return np.array([factor(unit, target) for unit in named])[places]
    except InputError:
        raise InputError(f"{mixes}, which cannot all be converted to {target}; give all times in one unit") from None


def units_held(cells: Column) -> set[str]:
    """The units in a column that holds nothing else. Capital letters alone may as well name machines or grades."""
    if not _are_units(set(cells.sample[:20])) or not _are_units(labels := set(cells.labels[0]) - {""}):
        return set()
    return {str(unit_named(label)) for label in labels}


def heads_units(heading: str) -> bool:
    """Whether a heading says that its column holds units of measure, if it holds any."""
    return bool({"unit", "units", "timeunit", "uom", "measure", "einheit"}.intersection(heading_words(heading)))


def _are_units(labels: Collection[str]) -> bool:
    clear = set(labels) == {"H", "D"} or any(len(label) > 1 or label.islower() for label in labels)
    return clear and all(map(unit_named, labels))


def _heading_unit(heading: str, time_unit: str) -> str:
    """The unit that a heading such as "Time (months)" states, or else nothing."""
    bracketed = _BRACKETED.search(folded(heading))
    text = bracketed[1].strip() if bracketed else ""
    if text and text.removesuffix("s") == folded(time_unit).removesuffix("s"):
        return unit_named(time_unit) or time_unit
    if unit := unit_in(heading):
        # "1000 h" is not hours.
        return text if _MULTIPLE.search(re.split(r"\b(?:since|from|after)\b", text)[0]) else unit
    if text and time_unit:
        warn(table_warnings.heading_has_unknown_unit(heading=heading, unit=text, read_as=time_unit))
    return ""
