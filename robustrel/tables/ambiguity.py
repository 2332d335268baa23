"""Refusals and warnings that a setting would settle, worded for the place where the user can give it."""

import json
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from robustrel.core.errors import InputError

Setting: TypeAlias = str | int | bool | list[str] | dict[str, list[str]]
_MOST_ON_ONE_LINE = 3
_ADDING_UP = frozenset({"ignore", "failed", "censored", "left", "corrective", "preventive"})
"""The settings whose lists grow with each choice."""


@dataclass(frozen=True)
class Choice:
    """A setting, the case in which it is the right one, and `more` settings that go with it."""

    key: str
    value: Setting
    case: str = ""
    more: Mapping[str, Setting] | None = None

    @property
    def settings(self) -> dict[str, Setting]:
        """The setting and those that go with it, without any that is empty."""
        settings = {self.key: self.value, **(self.more or {})}
        return {key: value for key, value in settings.items() if value not in ([], {})}

    def added_to(self, options: Mapping[str, object]) -> dict[str, object]:
        """The options that were given, with this choice made."""
        merged = {key: value for key, value in options.items() if value is not None}
        for key, value in self.settings.items():
            if isinstance(value, dict):
                before = _by_column(merged.get(key, {}))
                merged[key] = before | {name: _union(before.get(name, []), own) for name, own in value.items()}
            else:
                merged[key] = _union(merged[key], value) if key in _ADDING_UP and merged.get(key) else value
        return merged


class OpenChoice(NamedTuple):
    """Something that a table leaves open."""

    cause: str
    choices: Sequence[Choice]


class Spelling(NamedTuple):
    """How the user would type some settings."""

    alone: Callable[[Mapping[str, object]], str]
    whole: Callable[[Mapping[str, object]], str]
    """What to do, and on a line of its own the text to paste: these settings with all that were given."""


def as_keys(settings: Mapping[str, object], separator: str = ", ") -> str:
    """Settings as keys of a model file: `time = "hours"`."""
    return separator.join(f"{key} = {_toml(value)}" for key, value in settings.items())


def as_flags(settings: Mapping[str, object]) -> str:
    """Settings as flags of the command line: `--time hours`."""
    pairs = [(key, each) for key, value in settings.items() for each in _listed(value)]
    return " ".join(f"--{key.replace('_', '-')} {shlex.quote(value)}" for key, value in pairs)


def as_arguments(settings: Mapping[str, object]) -> str:
    """Settings as arguments in Python: `time='hours'`."""
    return ", ".join(f"{key}={value!r}" for key, value in settings.items())


def in_python(given: Mapping[str, object]) -> Spelling:
    """For a function that was `given` these options."""
    return Spelling(as_arguments, lambda new: f"give these options:\n  {as_arguments(_together(given, new))}")


def on_the_command_line(arguments: Sequence[str]) -> Spelling:
    """For a command that was run with these arguments."""
    return Spelling(as_flags, lambda new: f"run:\n  {shlex.join(['robustrel', *arguments])} {as_flags(new)}")


def in_key(key: str, file: str, given: Mapping[str, object]) -> Spelling:
    """For a key of a model file that names a table with these options."""
    return Spelling(
        as_keys, lambda new: f"write, wherever the model reads this table:\n  {file_line(key, file, given, new)}"
    )


def in_section(name: str) -> Spelling:
    """For a section of a model file whose own keys are the settings."""
    return Spelling(as_keys, lambda new: f"set in [{name}]:\n  " + as_keys(new, "\n  "))


def file_line(key: str, file: str, given: Mapping[str, object], new: Mapping[str, object]) -> str:
    """The line of a model file that names a table with the options that were given, and the new ones."""
    return f"{key} = {{ {as_keys({'file': file, **_together(given, new)})} }}"


_SPELLING: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


class AmbiguityError(InputError):
    """The table can be read in several ways.

    `asking.py` adds the `further` questions, a `view` of the columns, and the settings that it would suggest. An
    `ending` is for a table that no setting can mend.
    """

    def __init__(
        self,
        cause: str,
        *choices: Choice,
        further: Sequence[OpenChoice] = (),
        view: str = "",
        suggested: Mapping[str, object] | None = None,
        ending: str = "",
    ) -> None:
        self.ending = ending
        self.cause, self.choices, self.further, self.view, self.suggested = cause, choices, further, view, suggested
        super().__init__(self.worded(in_python({})))

    def worded(self, spelling: Spelling) -> str:
        """Each question with a line for each choice, then the columns, and last the text to paste."""
        lines = [self.cause + _remedies(self.choices, spelling, "\n  ")]
        lines += [f"Also, {each.cause}{_remedies(each.choices, spelling, chr(10) + '  ')}" for each in self.further]
        lines += [self.view] if self.view else []
        if self.suggested:
            lines.append(closing(self.suggested, spelling, several=bool(self.further)))
        return "\n".join([*lines, self.ending] if self.ending else lines)


def closing(settings: Mapping[str, object], spelling: Spelling | None = None, *, several: bool) -> str:
    """How a message ends: with all that the user must paste."""
    choice = "the first choice is right each time" if several else "the first choice is right"
    return f"If {choice}, {(spelling or _SPELLING.get() or in_python({})).whole(settings)}"


def spelt(choice: Choice) -> str:
    """A choice as the user at hand would type it."""
    return (_SPELLING.get() or in_python({})).alone(choice.settings)


def with_remedies(cause: str, choices: Sequence[Choice]) -> str:
    """The text of a warning, on one line unless it has many choices."""
    separator = "; " if len(choices) <= _MOST_ON_ONE_LINE else "\n  "
    return cause + _remedies(choices, _SPELLING.get() or in_python({}), separator)


@contextmanager
def remedies_as(spelling: Spelling) -> Iterator[None]:
    """Spell the choices of any refusal or warning inside so, unless an outer caller has its own way."""
    if _SPELLING.get():
        yield
        return
    token = _SPELLING.set(spelling)
    try:
        yield
    except AmbiguityError as error:
        raise InputError(error.worded(spelling)) from None
    finally:
        _SPELLING.reset(token)


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Put the file's name before any error inside. Unlike `located`, this keeps a refusal's choices."""
    try:
        yield
    except AmbiguityError as error:
        raise AmbiguityError(f"{name}: {error.cause}", *error.choices, ending=error.ending) from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _remedies(choices: Sequence[Choice], spelling: Spelling, separator: str) -> str:
    cases = (f"{choice.case}, " if choice.case else "" for choice in choices)
    return "".join(
        f"{separator}{case}use {spelling.alone(each.settings)}" for case, each in zip(cases, choices, strict=True)
    )


def _together(given: Mapping[str, object], new: Mapping[str, object]) -> dict[str, object]:
    stated = {key: value for key, value in given.items() if value not in (None, [], ())}
    return Choice("", [], more=new).added_to(stated)  # type: ignore[arg-type]


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_toml(str(name))} = {_toml(own)}' for name, own in value.items())} }}"
    return json.dumps(value, ensure_ascii=False, default=str)


def _by_column(setting: object) -> dict[str, list[str]]:
    """The values of `keep` or `skip` for each column, in whichever form they were given."""
    found: dict[str, list[str]] = {}
    if isinstance(setting, Mapping):
        return {str(name): _listed(own) for name, own in setting.items()}
    for text in _listed(setting):
        name, _, value = text.partition("=")
        found.setdefault(name, []).append(value)
    return found


def _union(first: object, second: object) -> list[str]:
    return list(dict.fromkeys(_listed(first) + _listed(second)))


def _listed(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={each}" for name, own in value.items() for each in _listed(own)]
    return [str(each) for each in (value if isinstance(value, list | tuple | set) else [value])]
