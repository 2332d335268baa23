"""Checks on the names and lists that users give."""

import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral

from robustrel.core.errors import InputError, suggestion

_MOST_LISTED = 12
_SHOWN_IN_FULL_BELOW = 200  # characters of a text


def shown(value: object) -> str:
    """A value as a message quotes it, cut short if it is long or deep."""
    return repr(value) if isinstance(value, str) and len(value) < _SHOWN_IN_FULL_BELOW else reprlib.repr(value)


def listed(names: Sequence[str]) -> str:
    """Names as a message lists them, cut short if they are many."""
    first = ", ".join(names[:_MOST_LISTED])
    return f"{first} and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else first


def as_name(value: object) -> str:
    """Text without the blanks around it, or a whole number as text."""
    if isinstance(value, str) and value.strip():
        return value.strip()
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{shown(value)} is not a name; use text that is not blank, or a whole number")


def as_list(value: object, what: str) -> list[object]:
    """The items of a list. Text is refused, since it would be read letter by letter."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list, not {shown(value)}; put it in square brackets")
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def as_names(values: object, what: str) -> list[str]:
    """A list of names. A single name needs no list."""
    return [as_name(value) for value in ([values] if isinstance(values, str | int) else as_list(values, what))]


def known_names(values: object, known: Collection[str], what: str) -> list[str]:
    """The given names, each of which must be in `known`."""
    names = as_names(values, f"the {what}s")
    for name in names:
        if name not in known:
            raise InputError(f"{what} '{name}' is not in the structure{suggestion(name, known)}")
    return names
