"""Finding what hangs together."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

_Item = TypeVar("_Item", bound=Hashable)


def connected(links: Iterable[Iterable[_Item]]) -> list[list[_Item]]:
    """The groups of items that the `links` join, directly or through others, all in order of first mention."""
    group_of: dict[_Item, list[_Item]] = {}
    for link in links:
        groups = {id(group): group for group in (group_of.setdefault(item, [item]) for item in link)}
        if len(groups) > 1:
            largest, *others = sorted(groups.values(), key=len, reverse=True)
            for other in others:
                largest += other
                group_of.update(dict.fromkeys(other, largest))
    in_order: dict[int, list[_Item]] = {}
    for item, group in group_of.items():
        in_order.setdefault(id(group), []).append(item)
    return list(in_order.values())
