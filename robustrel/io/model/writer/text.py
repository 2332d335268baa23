"""TOML laid out as the examples are: a heading for each section and type, and short values on one line."""

import json
import re
from collections.abc import Iterator, Mapping

from robustrel.core.errors import InputError
from robustrel.core.keys import Toml

_WIDTH = 120
_HEADED = {("types",), ("risk", "subsystems")}
"""The tables whose entries each get a heading."""


def toml_text(document: Toml) -> str:
    """The text that `tomllib` reads back as `document`."""
    return "\n".join(_lines(document, ())) + "\n"


def _lines(table: Mapping[str, object], place: tuple[str, ...]) -> Iterator[str]:
    """The lines of the table at the dotted path `place`: its own keys first, then the tables that get a heading."""
    headed = {
        key: value for key, value in table.items() if isinstance(value, dict) and _gets_heading(place, key, value)
    }
    if place and place not in _HEADED:
        yield f"\n[{'.'.join(map(_key, place))}]"
    for key, value in table.items():
        if key not in headed:
            line = f"{_key(key)} = {_value(value)}"
            if len(line) > _WIDTH and isinstance(value, list):
                line = f"{_key(key)} = [\n{_wrapped(value)}]"
            yield line
    for key, value in headed.items():
        yield from _lines(value, (*place, key))


def _gets_heading(place: tuple[str, ...], key: str, table: Toml) -> bool:
    """Sections do, as do types and subsystems, and a section's own table if it is too long for one line."""
    if not place or place in _HEADED or (*place, key) in _HEADED:
        return True
    return len(place) == 1 and len(_value(table)) > _WIDTH


def _wrapped(items: list[object]) -> str:
    """The items of a long list as indented lines, each as full as the width allows."""
    lines = [" "]
    for text in map(_value, items):
        if lines[-1].strip() and len(lines[-1]) + len(text) + 2 > _WIDTH:
            lines.append(" ")
        lines[-1] += f" {text},"
    return "".join(f"{line}\n" for line in lines)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(float(value) + 0).removesuffix(".0")  # adding 0 makes -0.0 into 0.0
    if isinstance(value, str | int):
        # JSON's strings are TOML's too, except that TOML wants the delete character escaped.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    raise InputError(f"a model file cannot hold {value!r}")
