"""The sets of components that an autopsy can find, and which of them can have been the cause."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import TooLargeError
from robustrel.results.result import Listing
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.structure import Structure
from robustrel.structure.bdd.diagram import Diagram
from robustrel.system import needs
from robustrel.wording.autopsies import meaning_of_critical_in_a_fatal_set, number_of_fatal_sets

_MOST_COMPONENTS = 1000


class FatalSet(NamedTuple):
    """A set of components that an autopsy can find.

    Attributes
    ----------
    failed : tuple of str
        Components that can be the failed ones when the system fails.
    critical : tuple of str
        Those of them whose failure can have been the last.
    """

    failed: tuple[str, ...]
    critical: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class FatalSets(Listing[FatalSet]):
    """A sequence of `FatalSet`, smallest first.

    Attributes
    ----------
    sets : tuple of FatalSet
        The sets themselves.
    """

    sets: tuple[FatalSet, ...]

    def to_dict(self) -> dict[str, object]:
        """The sets as plain values.

        Returns
        -------
        dict
            The lists `failed` and `critical`, with an entry for each set.
        """
        return {"failed": [list(s.failed) for s in self.sets], "critical": [list(s.critical) for s in self.sets]}

    def _facts(self) -> list[Statement]:
        return [number_of_fatal_sets(count=len(self.sets)), meaning_of_critical_in_a_fatal_set()]

    def _table(self) -> Table:
        rows = [[", ".join(each.failed), ", ".join(each.critical)] for each in self.sets]
        return Table("Fatal sets", ["failed", "critical"], rows)


def fatal_sets(structure: Structure, *, limit: int = 100_000) -> FatalSets:
    """Every fatal set with its critical set.

    Parameters
    ----------
    structure : Structure
        When the system works.
    limit : int, default 100000
        More sets than this is an error.

    Returns
    -------
    FatalSets
        Smallest first.

    References
    ----------
    Gåsemyr and Natvig, section 1.

    Examples
    --------
    >>> for each in fatal_sets(Structure.from_blocks({"series": ["V", {"parallel": ["A", "B"]}]})):
    ...     print(*each)
    ('V',) ('V',)
    ('V', 'A') ('V',)
    ('V', 'B') ('V',)
    ('A', 'B') ('A', 'B')
    """
    limit = checks.count(limit, "limit")
    order = checked_structure(structure).compiled.order
    if len(order) > _MOST_COMPONENTS:
        raise TooLargeError(
            f"fatal sets are listed for up to {_MOST_COMPONENTS:,} components; ask for those of a subsystem"
        )
    critical: dict[int, int] = {}  # for each fatal set its critical set, both as bit masks of the diagram's levels
    for level in range(len(order)):
        for failed in _decided_by(structure.compiled.diagram, level):
            critical[failed] = critical.get(failed, 0) | 1 << level
            if len(critical) > limit:
                raise TooLargeError(f"there are over {limit:,} fatal sets; raise the limit, or ask for a subsystem's")
    return _named_and_sorted(critical, structure)


def _named_and_sorted(critical: Mapping[int, int], structure: Structure) -> FatalSets:
    """The sets behind these bit masks: smallest first, and then in the order of the structure's components."""
    components = structure.components
    bits = [1 << structure.compiled.order.index(name) for name in components]

    def positions(mask: int) -> list[int]:
        return [i for i, bit in enumerate(bits) if mask & bit]

    def named(members: list[int]) -> tuple[str, ...]:
        return tuple(components[i] for i in members)

    pairs = [(positions(failed), positions(causes)) for failed, causes in critical.items()]
    pairs.sort(key=lambda pair: (len(pair[0]), pair[0]))
    return FatalSets(tuple(FatalSet(named(failed), named(causes)) for failed, causes in pairs))


def checked_structure(structure: object, name: str = "structure") -> Structure:
    """The argument called `name`, once it is known to be a coherent `Structure`."""
    checked = checks.instance(structure, Structure, name, "system.structure")
    needs.check(needs.RECORDS, needs.Subject(checked))
    return checked


def _decided_by(diagram: Diagram, target: int) -> Iterator[int]:
    """As bit masks of levels, the failed sets that hold `target` and would leave the system working without it.

    The walk follows both states of the target at once. In a reduced diagram of a coherent system, two different
    nodes can always be led to different ends, so no branch is followed in vain.
    """
    reaches_target = np.zeros(len(diagram), dtype=bool)
    for level, span in diagram.upwards():
        reaches_target[span] = level == target or reaches_target[diagram.low[span]] | reaches_target[diagram.high[span]]
    levels, low, high = diagram.level.data, diagram.low.data, diagram.high.data
    # An entry has a level, the nodes reached if the target works and if it has failed, and the failed set so far.
    stack = [(0, diagram.root, diagram.root, 1 << target)] if reaches_target[diagram.root] else []
    while stack:
        level, up, down, failed = stack.pop()
        if level == diagram.depth:
            yield failed
        elif level == target:
            stack.append((level + 1, high[up], low[down], failed))
        else:
            for branch, bit in ((low, 1 << level), (high, 0)):
                next_up, next_down = (branch[node] if levels[node] == level else node for node in (up, down))
                can_decide = reaches_target[next_up] if level < target else next_up != next_down
                if can_decide:
                    stack.append((level + 1, next_up, next_down, failed | bit))
