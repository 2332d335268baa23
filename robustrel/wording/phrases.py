"""Names and counts as parts of a sentence."""

from collections.abc import Sequence
from typing import TypeAlias

Names: TypeAlias = tuple[str, ...]

_MOST_NAMED = 12


def joined(names: Sequence[str], word: str = "and", most: int = _MOST_NAMED) -> str:
    """A list in running text, cut short if it is long.

    >>> joined(["A", "B", "C"], "or"), joined(["A", "B", "C", "D"], most=2)
    ('A, B or C', 'A, B and 2 more')
    """
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


def counted(count: float, noun: str, plural: str = "") -> str:
    """A whole number with its noun.

    >>> counted(1, "failure"), counted(1200, "life", "lives")
    ('1 failure', '1,200 lives')
    """
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def types_text(names: Sequence[str]) -> str:
    """Component types by name.

    >>> types_text(["C", "P"])
    'types C and P'
    """
    return f"{'type' if len(names) == 1 else 'types'} {joined(names)}"
