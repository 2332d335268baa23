"""Short ways to write a block: a vote such as "2oo3", and a count of like units."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeGuard

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.names import as_name, shown
from robustrel.structure import limits

_VOTE = re.compile(r"(\d{1,6})[ -]?(?:oo|out[ -]of|of|/)[ -]?(\d{1,6})", re.IGNORECASE)
_KEYS_WITH_LISTS = ("series", "parallel", "standby", "of")


class Shorthand:
    """Writes the blocks of one structure out in full. `{ count = 2, of = "pump" }` is `pump_1` and `pump_2`."""

    def __init__(self) -> None:
        self._counted: set[str] = set()
        self._total_units = 0

    def spelt_out(self, block: Mapping[object, object]) -> Mapping[object, object]:
        """The block written out, with no `vote` or `count` at its own level."""
        full = dict(block)
        voters = None
        if "vote" in full:
            if "at_least" in full or "of" not in full:
                raise InputError('a vote goes with \'of\' alone, as in { vote = "2oo3", of = ["A", "B", "C"] }')
            full["at_least"], voters = _vote(full.pop("vote"))
        if "count" in full and "at_least" not in full:
            raise InputError(
                'a count does not say how its units combine; write { parallel = [{ count = 4, of = "pump" }] }'
            )
        if "count" in full or (voters and isinstance(full["of"], str)):
            full["of"] = self._units(full.pop("count", voters), full.get("of"))
        for key in _KEYS_WITH_LISTS:
            if _is_count(items := full.get(key)):
                items = [items]
            if isinstance(items, list | tuple) and any(map(_is_count, items)):
                full[key] = self._expanded(items)
        if voters and isinstance(items := full["of"], list | tuple) and len(items) != voters:
            raise InputError(f"vote is {shown(block['vote'])}, but 'of' has {len(items)} items; make the two agree")
        return full

    def _expanded(self, items: Iterable[object]) -> list[object]:
        """The items of a list, with each count replaced by its units."""
        expanded: list[object] = []
        for item in items:
            if _is_count(item):
                expanded += self._units(item["count"], item.get("of"))
            else:
                expanded.append(item)
        return expanded

    def _units(self, count: object, of: object) -> list[str]:
        """The names `of_1` to `of_count`. A name may be counted only once in a structure."""
        if not isinstance(of, str):
            raise InputError('a count takes one name, as in { count = 4, of = "pump" }; write repeated blocks out')
        name = as_name(of)
        size = checks.count(count, "count")
        if name in self._counted:
            raise InputError(
                f"'{name}' is counted twice; give further units another name, or list {name}_1 and so on "
                "if the same units are meant"
            )
        self._counted.add(name)
        self._total_units += size
        if self._total_units > limits.INPUTS:
            raise TooLargeError(f"the counts add up to over {limits.INPUTS:,} units")
        return [f"{name}_{number}" for number in range(1, size + 1)]


def _is_count(item: object) -> TypeGuard[Mapping[object, object]]:
    """Whether an item is a bare `{ count = 4, of = "pump" }`, which stands for its units."""
    return isinstance(item, Mapping) and "count" in item and item.keys() <= {"count", "of"}


def _vote(text: object) -> tuple[int, int]:
    """How many must work, and out of how many: (2, 3) for "2oo3"."""
    match = _VOTE.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f'vote is {shown(text)}; write how many must work out of how many there are, as in "2oo3"')
    return int(match[1]), int(match[2])
