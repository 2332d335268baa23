"""How the readers tell the user what they made of a file."""

import logging
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from robustrel.core.errors import RobustrelWarning
from robustrel.results.statement import Statement
from robustrel.tables.ambiguity import Choice, with_remedies


class Doubt(NamedTuple):
    """Something that may have been misread, and the settings that would settle it."""

    fact: Statement
    choices: Sequence[Choice] = ()
    is_likely: bool = False
    """Whether the first of those is worth suggesting."""


@dataclass
class Transcript:
    """What one attempt at reading has to say. A trial's notes are dropped."""

    tables: dict[Hashable, Any]
    """The tables that were opened, which later attempts need not open again."""
    is_trial: bool = False
    doubts: list[Doubt] = field(default_factory=list)


_TRANSCRIPT: ContextVar[Transcript | None] = ContextVar("transcript", default=None)
_LISTENERS: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


def transcript() -> Transcript | None:
    """That of the attempt at hand, if there is one."""
    return _TRANSCRIPT.get()


@contextmanager
def transcribed(into: Transcript) -> Iterator[None]:
    """Inside, warnings are held back in the transcript."""
    token = _TRANSCRIPT.set(into)
    try:
        yield
    finally:
        _TRANSCRIPT.reset(token)


@contextmanager
def warnings_on_tables() -> Iterator[list[str]]:
    """The texts of the warnings that are given inside, for a report whose reader never sees a terminal."""
    texts: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), texts))
    try:
        yield texts
    finally:
        _LISTENERS.reset(token)


def note(fact: Statement) -> None:
    """Log a statement. The record's `msg` is the statement itself, so a handler can see its role and values."""
    if not ((held := transcript()) and held.is_trial):
        logging.getLogger("robustrel").info(fact)


def warn(fact: Statement, *choices: Choice, is_likely: bool = False) -> None:
    """Warn that a file may not say what its author meant."""
    if held := transcript():
        held.doubts.append(Doubt(fact, choices, is_likely))
    else:
        announce(with_remedies(fact.text, choices))


def announce(text: str, ending: str = "") -> None:
    """Give a warning now. Its `ending` is for the user at hand, and not for a report."""
    for texts in _LISTENERS.get():
        texts.append(text.replace("\n  ", "; "))
    warnings.warn(text + ending, RobustrelWarning, stacklevel=2)
