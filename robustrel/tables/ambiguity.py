"""Refusals and warnings that a setting would settle, worded for the place where the user can give it."""

import json
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias

from robustrel.core.errors import InputError

Setting: TypeAlias = str | int | list[str]


@dataclass(frozen=True)
class Choice:
    """A setting, the case in which it is the right one, and `more` settings that go with it."""

    key: str
    value: Setting
    case: str = ""
    more: Mapping[str, Setting] | None = None

    @property
    def settings(self) -> dict[str, Setting]:
        """The setting and those that go with it, without any whose value is an empty list."""
        return {key: value for key, value in {self.key: self.value, **(self.more or {})}.items() if value != []}

    @property
    def as_key(self) -> str:
        """The settings as keys of a model file: `time = "hours"`."""
        return ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in self.settings.items())

    @property
    def as_flag(self) -> str:
        """The settings as flags of the command line: `--time hours`."""
        pairs = [(key, each) for key, value in self.settings.items() for each in _listed(value)]
        return " ".join(f"--{key.replace('_', '-')} {shlex.quote(value)}" for key, value in pairs)

    @property
    def as_argument(self) -> str:
        """The settings as arguments in Python: `time='hours'`."""
        return ", ".join(f"{key}={value!r}" for key, value in self.settings.items())

    def added_to(self, options: Mapping[str, object]) -> dict[str, object]:
        """The options that were given, with this choice made. Columns that were ignored stay so."""
        merged = {key: value for key, value in options.items() if value is not None} | self.settings
        if options.get("ignore") and "ignore" in self.settings:
            merged["ignore"] = list(dict.fromkeys(_listed(options["ignore"]) + _listed(merged["ignore"])))
        return merged


Spelling: TypeAlias = Callable[[Choice], str]
"""Writes a choice as the user would type it: as keys, flags or arguments."""


def _as_key_and_flag(choice: Choice) -> str:
    return f"{choice.as_key} ({choice.as_flag})"


_SPELLING: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


class AmbiguityError(InputError):
    """The table can be read in several ways."""

    def __init__(self, cause: str, *choices: Choice) -> None:
        self.cause, self.choices = cause, choices
        super().__init__(self.worded(_as_key_and_flag))

    def worded(self, spell: Spelling) -> str:
        """The cause, then one line for each choice."""
        return self.cause + _remedies(self.choices, spell, "\n  ")


def file_line(key: str, file: str, options: Mapping[str, object], choice: Choice) -> str:
    """The line of a model file that names a table with these options, and with this choice made."""
    settings = {name: _as_setting(value) for name, value in choice.added_to(options).items()}
    return f"{key} = {{ {Choice('file', file, more=settings).as_key} }}"


def with_remedies(cause: str, choices: Sequence[Choice]) -> str:
    """The text of a warning, on one line."""
    return cause + _remedies(choices, _SPELLING.get() or _as_key_and_flag, "; ")


@contextmanager
def remedies_as(spell: Spelling, in_warnings: Spelling | None = None) -> Iterator[None]:
    """Spell the choices of any refusal or warning inside with `spell`, unless an outer caller has its own way."""
    if _SPELLING.get():
        yield
        return
    token = _SPELLING.set(in_warnings or spell)
    try:
        yield
    except AmbiguityError as error:
        raise InputError(error.worded(spell)) from None
    finally:
        _SPELLING.reset(token)


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Put the file's name before any error inside. Unlike `located`, this keeps a refusal's choices."""
    try:
        yield
    except AmbiguityError as error:
        raise AmbiguityError(f"{name}: {error.cause}", *error.choices) from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _remedies(choices: Sequence[Choice], spell: Spelling, separator: str) -> str:
    remedies = (f"{choice.case}, use {spell(choice)}" if choice.case else f"use {spell(choice)}" for choice in choices)
    return "".join(separator + remedy for remedy in remedies)


def _as_setting(value: object) -> Setting:
    if isinstance(value, int):
        return value
    return _listed(value) if isinstance(value, list) else str(value)


def _listed(value: object) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list | tuple | set) else [value])]
