"""Refusals that one setting would settle, worded for the place where the user can give it."""

import json
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from robustrel.core.errors import InputError


class Choice(NamedTuple):
    """A setting, and the case in which it is the right one."""

    key: str
    value: str | int | list[str]
    case: str = ""

    @property
    def as_key(self) -> str:
        """As a model file has it."""
        return f"{self.key} = {json.dumps(self.value, ensure_ascii=False)}"

    @property
    def as_flag(self) -> str:
        """As the command line has it."""
        values = self.value if isinstance(self.value, list) else [str(self.value)]
        return " ".join(f"--{self.key.replace('_', '-')} {shlex.quote(value)}" for value in values)

    @property
    def as_argument(self) -> str:
        """As a call in Python has it."""
        return f"{self.key}={self.value!r}"


class AmbiguityError(InputError):
    """The table can be read in several ways."""

    def __init__(self, cause: str, *choices: Choice) -> None:
        self.cause, self.choices = cause, choices
        super().__init__(self.worded(lambda choice: f"{choice.as_key} ({choice.as_flag})"))

    def worded(self, spell: Callable[[Choice], str]) -> str:
        """The cause, then one line for each choice."""
        lines = [f"\n  {choice.case}{', ' * bool(choice.case)}use {spell(choice)}" for choice in self.choices]
        return self.cause + "".join(lines)


@contextmanager
def remedies_as(spell: Callable[[Choice], str]) -> Iterator[None]:
    """Spell the choices of any ambiguity raised inside with `spell`."""
    try:
        yield
    except AmbiguityError as error:
        raise InputError(error.worded(spell)) from None
