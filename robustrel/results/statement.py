"""One thing that a result says: its kind, its topic, its values, and the words that `wording/` gave it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core.interval import Interval

Topic: TypeAlias = Literal[
    "caution",  # a doubt about the model, or about the accuracy of the answer
    "target",  # whether the target is met
    "plan",  # how much testing would show it
    "action",  # what to do, and when
    "saving",  # what that costs and saves
    "spares",  # what is at risk in a fleet, and how many spares cover it
    "downtime",  # how long and how often it is down
    "records",  # what the data and records show
    "reliability",  # how likely it is to fail
    "importance",  # what drives that
    "opinion",  # what an expert's statement implies
    "conflict",  # whether the data contradict the expert
    "assumed",  # what the answer takes for granted
    "changes",  # what would change the answer
    "input",  # how a file was read
    "guide",  # how to read a table or a plot
]
Role: TypeAlias = Literal["answer", "reason", "detail"]
"""An answer stands above the table and a reason below it. A detail is printed only on request."""


@dataclass(frozen=True)
class Statement:
    """A fact in numbers and in words. Programs read `kind` and `values`; the words may change between releases."""

    kind: str
    topic: Topic
    values: Mapping[str, object] = field(hash=False)
    sentence: str
    items: tuple[str, ...] = ()
    """If the statement is a list, its entries, which `sentence` introduces."""
    role: Role = "reason"
    is_alarming: bool = False

    @property
    def text(self) -> str:
        """The sentence, and any entries on a line each."""
        return "\n".join([self.sentence, *(f"- {item}" for item in self.items)])

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON. The role and the alarm only guide a display, and are left out."""
        return {"kind": self.kind, "topic": self.topic, "values": _plain(self.values), "text": self.text}

    def __str__(self) -> str:
        return self.text


def texts(facts: Iterable[Statement], topic: Topic | None = None) -> list[str]:
    """The words of these statements, or of those on one topic."""
    return [fact.text for fact in facts if topic in (None, fact.topic)]


def paragraph(facts: Iterable[Statement]) -> str:
    """The words of these statements as one text, in which a list keeps its lines."""
    return "".join(fact.text + ("\n" if fact.items else " ") for fact in facts).rstrip()


def without_repeats(facts: Iterable[Statement]) -> tuple[Statement, ...]:
    """The statements in their order, each once."""
    return tuple({(fact.kind, fact.text): fact for fact in facts}.values())


def _plain(value: object) -> object:
    """The value for JSON: an `Interval` becomes `[low, high]`, and any other named tuple a dictionary."""
    if isinstance(value, Statement):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "_asdict") and not isinstance(value, Interval):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
