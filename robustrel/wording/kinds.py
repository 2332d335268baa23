"""How a kind of statement is defined.

A kind is a function that turns values into words. The decorator makes it return a `Statement`, which keeps those
values beside the words, so all that a sentence says is in the JSON too:

>>> @statement("spares")
... def spares_needed(*, count: int) -> str:
...     return f"Stock {count} spares."
>>> spares_needed(count=3).to_dict()
{'kind': 'spares_needed', 'topic': 'spares', 'values': {'count': 3}, 'text': 'Stock 3 spares.'}

The values are keywords with no defaults. Each is a number, a name, a choice, a range, another statement, or a tuple or
named tuple of those; never a piece of a sentence.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, ParamSpec

from robustrel.results.statement import Role, Statement, Topic

_Values = ParamSpec("_Values")


class Words(NamedTuple):
    """What a kind returns if one sentence is not all: the entries of a list, or that it should stand out."""

    sentence: str
    items: Sequence[str] = ()
    is_alarming: bool = False


def statement(
    topic: Topic, role: Role = "reason"
) -> Callable[[Callable[_Values, str | Words]], Callable[_Values, Statement]]:
    """Make a function a kind of statement, under its own name."""

    def define(render: Callable[_Values, str | Words]) -> Callable[_Values, Statement]:
        @functools.wraps(render)
        def state(*arguments: _Values.args, **values: _Values.kwargs) -> Statement:
            words = render(*arguments, **values)
            sentence, items, is_alarming = Words(words) if isinstance(words, str) else words
            return Statement(render.__name__, topic, values, sentence, tuple(items), role, is_alarming)

        return state

    return define
