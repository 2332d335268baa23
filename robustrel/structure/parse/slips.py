"""Warns where a structure seems to mean several units and states one."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from robustrel.core.errors import RobustrelWarning
from robustrel.wording.structures import Place, names_are_repeated, names_read_like_counts

_MANY = r"(?:[2-9]|[1-9]\d{1,2})"
_PIECES = r"(?i:off|pcs\.?|pieces|units|times)"
_RATING = r"\d[\d.]*\s*(?:%|[kM](?:W|VA)\b)"
# A capital X that touches a tag or its number, as in 10XV101 and terminal X4, is no sign of multiplication.
_COUNT = re.compile(
    rf"""
      ^\(?{_MANY}[\s_]*(?:[×✕*]|[xX](?=[\s_)]))\)?[\s_]*(?:[^\W\d_]|{_RATING})  # 4 x pump, 2*pump, 2 x 100% pump
    | ^{_MANY}x(?:[^\W\d_]{{3}}|[A-Z]|{_RATING})                               # 4xpump, 3x50% pump
    | ^[x×]{_MANY}\s+[^\W\d]                                                  # x4 pump
    | ^{_MANY}\s+(?:{_PIECES}\s+\w|[A-Za-z]+[a-hj-rtv-z]s$)                   # 4 off pump, 4 pumps
    | [^\W\d]\d*[)\]]?(?:[\s,(\[]*[×✕*]\s*|[\s,(\[]+(?:x\s*|X\s+|(?i:qty)[.:=\s]*)){_MANY}[)\]]?$  # pump x4
    | \w[\s,(\[]+{_MANY}\s*(?:[x×]|{_PIECES})[)\]]?$                          # pump (4x), pump (4 off)
    """,
    re.VERBOSE,
)


def repeats(items: Sequence[str | int]) -> list[str]:
    """The names that occur more than once among a gate's inputs."""
    if len(set(items)) == len(items):
        return []
    return [name for name, count in Counter(items).items() if count > 1 and isinstance(name, str)]


def warn_of_repeats(names: Iterable[str], components: Collection[str], place: Place, file: str | None = None) -> None:
    """Say that these names are repeated in one `place`. A junction never fails, so repeating it is harmless."""
    known = set(components)
    if found := tuple(name for name in dict.fromkeys(names) if name in known):
        warnings.warn(names_are_repeated(names=found, place=place, file=file).text, RobustrelWarning, stacklevel=4)


def warn_of_counts(components: Iterable[str]) -> None:
    """Point out names such as "4 x pump"."""
    if found := tuple(name for name in components if _COUNT.search(name[:200])):
        warnings.warn(names_read_like_counts(names=found).text, RobustrelWarning, stacklevel=4)
