"""The one table of roles: which headings name each part that a column can play, in life data and in every log.

A column takes a role because a test here passes, or because the user says so. Each test is on the heading. Where a
heading has several meanings, as "type" has, the cells must fit too. `fallback.py` is the only other way into a role.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple, TypeAlias

from robustrel.core.units import unit_in
from robustrel.tables import vocabulary as words
from robustrel.tables.conversion import heads_units, units_held
from robustrel.tables.profile import Profile

Test: TypeAlias = Callable[[Profile], object]
"""A column passes if the result is truthy."""


def _never(_: Profile) -> bool:
    return False


class Role(NamedTuple):
    """How a role's column is known."""

    setting: str
    """The key by which the user names it."""
    headings: tuple[str, ...] = ()
    """Whole headings, the best first."""
    is_named: Test = _never
    """For any other heading."""


def could_be_moment(column: Profile) -> bool:
    """Whether it could hold dates or the readings of a meter."""
    return (column.is_dates or column.is_numbers) and not column.is_flags


def _names_moment(column: Profile, whole: Collection[str], single: frozenset[str]) -> bool:
    named = column.is_called(whole) or column.words & single
    return bool(named) and could_be_moment(column) and not column.names_something_else


def names_installation(column: Profile) -> bool:
    """Whether it is headed as the date, or the meter's reading, at which a unit went in."""
    return _names_moment(column, words.INSTALLED, words.INSTALLED_WORDS)


def names_removal(column: Profile) -> bool:
    """Whether it is headed as the date, or the meter's reading, at which a unit came out."""
    return _names_moment(column, words.REMOVED | words.END, words.REMOVED_WORDS)


def names_failure(column: Profile) -> bool:
    """Whether it is headed as the date, or the meter's reading, at which a unit failed."""
    return _names_moment(column, (), words.FAILURE_WORDS | words.FAULT_WORDS)


def names_date_of_event(column: Profile) -> bool:
    """Whether it holds dates under a heading that says no more than that something happened then."""
    plain = words.DATE_WORDS | words.HAPPENED_WORDS | words.LINKING_WORDS
    return column.is_dated and bool(column.words) and (column.words <= plain or names_failure(column))


def names_life(column: Profile) -> bool:
    """Whether it holds numbers under a heading that names an age or a running time."""
    named = column.words & words.TIME_WORDS or (unit_in(column.heading) and not column.words & words.HARMLESS_WORDS)
    is_age = column.words & words.AGE_WORDS or column.is_called({"in", "inservice"})
    is_year_of = "year" in column.words and len(column.words) > 1 and column.is_years
    is_moment = (column.stem in words.INSTALLED | words.REMOVED or is_year_of) and not is_age
    return bool(named) and column.is_numbers and not (column.words & words.NOT_TIME_WORDS or is_moment)


def _names_entry_age(column: Profile) -> bool:
    return bool(column.words & words.ENTRY_WORDS) and names_life(column)


def _names_count(column: Profile) -> bool:
    counted = column.words & words.COUNT_WORDS or (column.words & words.NUMBER_OF and column.words & {"units", "items"})
    is_of_another_thing = column.words & (words.TIME_WORDS | words.FATE_WORDS | words.START) or unit_in(column.heading)
    return column.is_numbers and bool(counted) and not (is_of_another_thing or column.is_measure)


def names_asset(column: Profile) -> bool:
    """Whether it is headed as a thing, its name or its number, and nothing else: "Equipment no", but not "Order no"."""
    others = column.words - words.THING_WORDS - words.IDENTIFIER_WORDS
    is_named = not others or (
        not column.is_numbers and {word.removesuffix("s") for word in others} <= words.THING_WORDS
    )
    return bool(column.words) and is_named and column.is_label


def names_component(column: Profile) -> bool:
    """Whether it is headed as a part, or the name of one."""
    rest = column.words - words.COMPONENT_WORDS
    return rest < column.words and rest <= words.IDENTIFIER_WORDS | words.FAILURE_WORDS | words.REMOVED_WORDS


def names_kind_of_work(column: Profile) -> bool:
    """Whether it is headed as a kind, such as "Type", or a kind of work, such as "WO class"."""
    rest = column.words - words.KIND_WORDS - words.LINKING_WORDS
    return bool(column.words & words.KIND_WORDS) and rest <= words.WORK_WORDS and not column.is_numbers


def _names_progress(column: Profile) -> bool:
    named = column.words & words.PROGRESS_WORDS or column.key in words.STATUS
    others = (column.codes or frozenset()).difference(words.PROGRESS)
    tells_events = any(code in words.FATES or code in words.EVENTS or code in words.WORK for code in others)
    return bool(named) and column.holds_mostly(words.PROGRESS) and not tells_events


def _names_completion(column: Profile) -> bool:
    return bool(column.words & words.FINISHED_WORDS) and column.is_dated and not column.names_something_else


def _names_failure_modes(column: Profile) -> bool:
    rest = column.words - words.FAILURE_MODE_WORDS - words.LINKING_WORDS
    is_mode = bool(column.words & words.FAILURE_MODE_WORDS) and rest <= words.FAILURE_WORDS | words.FAULT_WORDS | {
        "root"
    }
    is_failed_part = column.words & words.FAILURE_WORDS and names_component(column)
    return bool(is_mode or is_failed_part) and not column.is_empty


def _names_units(column: Profile) -> bool:
    return heads_units(column.heading) and bool(units_held(column.cells))


_CLOCK = (*words.headings("clock"), *words.headings("date"))

ROLES = {
    # Life tables. Their layouts, which take columns in pairs, are in `life/recognition.py`.
    "life": Role("time", words.headings("life"), names_life),
    "entry age": Role("entry", words.headings("entry"), _names_entry_age),
    "units": Role("count", words.headings("count"), _names_count),
    "failure mode": Role("mode_column", (), _names_failure_modes),
    # Life tables and logs.
    "installation": Role("installed", (), names_installation),
    "removal": Role("removed", (), names_removal),
    "type": Role("type_column", words.headings("type")),
    "unit of measure": Role("unit_column", (), _names_units),
    # Logs.
    "asset": Role("asset", words.headings("asset"), names_asset),
    "time of event": Role("time", _CLOCK, names_date_of_event),
    "event": Role("event", words.headings("event"), names_kind_of_work),
    "progress": Role("progress", (), _names_progress),
    "completion": Role("completion", (), _names_completion),
    "component": Role("component", words.headings("component"), names_component),
    "first seen": Role("entry", words.headings("first_seen")),
    # Autopsy records.
    "system": Role("system", words.headings("system"), names_asset),
    "observation": Role("event", ("event", "observation", *words.headings("event")), names_kind_of_work),
    "components": Role("components", ("components", *words.headings("component")), names_component),
    # Logs of shocks.
    "inspection": Role("inspection", words.headings("inspection")),
    "time of shock": Role("time", (*words.headings("shock_time"), *_CLOCK), names_date_of_event),
    "size": Role("size", words.headings("size")),
    "fatal": Role("fatal", words.headings("fatal")),
    "degradation": Role("degradation", words.headings("degradation")),
    "shocked unit": Role("unit", (), lambda column: column.noun in words.ASSET_WORDS),
    # Tables of counts.
    "failures": Role("failures", words.headings("failures")),
    "passes": Role("passes", words.headings("passes")),
    "demands": Role("demands", words.headings("demands")),
    "exposure": Role("exposure", words.headings("exposure")),
    "result": Role("result", words.headings("result")),
    "quantity": Role("count", words.headings("quantity")),
}
