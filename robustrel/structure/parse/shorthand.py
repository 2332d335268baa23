"""Short ways to write a block: a vote such as "2oo3", and a count of like units."""

import re
from collections.abc import Mapping

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.names import as_name, shown
from robustrel.structure import limits

_VOTE = re.compile(r"(\d{1,6})[ -]?(?:oo|out[ -]of|of|/)[ -]?(\d{1,6})", re.IGNORECASE)
_LISTS = ("series", "parallel", "standby", "of")


class Shorthand:
    """Writes the blocks of one structure out in full. `{ count = 2, of = "pump" }` is `pump_1` and `pump_2`."""

    def __init__(self) -> None:
        self._counted: set[str] = set()
        self._size = 0

    def spelt_out(self, block: Mapping[object, object]) -> Mapping[object, object]:
        """The block written out, with no `vote` or `count` at its own level."""
        full, size = dict(block), None
        if "vote" in full:
            if "at_least" in full or "of" not in full:
                raise InputError('a vote goes with \'of\' alone, as in { vote = "2oo3", of = ["A", "B", "C"] }')
            full["at_least"], size = _vote(full.pop("vote"))
        if "count" in full and "at_least" not in full:
            raise InputError(
                'a count does not say how its units combine; write { parallel = [{ count = 4, of = "pump" }] }'
            )
        if "count" in full or (size and isinstance(full["of"], str)):
            full["of"] = self._units(full.pop("count", size), full.get("of"))
        for key in _LISTS:
            if _is_count(items := full.get(key)):
                items = [items]
            if isinstance(items, list | tuple) and any(map(_is_count, items)):
                full[key] = [
                    unit for i in items for unit in (self._units(i["count"], i.get("of")) if _is_count(i) else [i])
                ]
        if size and isinstance(items := full["of"], list | tuple) and len(items) != size:
            raise InputError(f"vote is {shown(block['vote'])}, but 'of' has {len(items)} items; make the two agree")
        return full

    def _units(self, count: object, of: object) -> list[str]:
        if not isinstance(of, str):
            raise InputError('a count takes one name, as in { count = 4, of = "pump" }; write repeated blocks out')
        name, size = as_name(of), checks.count(count, "count")
        if name in self._counted:
            raise InputError(
                f"'{name}' is counted twice; give further units another name, or list {name}_1 and so on "
                "if the same units are meant"
            )
        self._counted.add(name)
        self._size += size
        if self._size > limits.INPUTS:
            raise TooLargeError(f"the counts add up to over {limits.INPUTS:,} units")
        return [f"{name}_{number}" for number in range(1, size + 1)]


def _is_count(item: object) -> bool:
    return isinstance(item, Mapping) and "count" in item and item.keys() <= {"count", "of"}


def _vote(text: object) -> tuple[int, int]:
    found = _VOTE.fullmatch(text.strip()) if isinstance(text, str) else None
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f'vote is {shown(text)}; write how many must work out of how many there are, as in "2oo3"')
    return int(found[1]), int(found[2])
