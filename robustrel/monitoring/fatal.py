"""The sets of components that an autopsy can find, and which of them can have been the cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustrel.core import checks
from robustrel.core.errors import TooLargeError
from robustrel.results.result import Listing
from robustrel.results.statement import Statement
from robustrel.results.table import Table
from robustrel.structure import Structure, require_coherent
from robustrel.structure.bdd.diagram import Diagram
from robustrel.wording.autopsies import meaning_of_critical_in_a_fatal_set, number_of_fatal_sets

_COMPONENTS = 1000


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
    if len(order) > _COMPONENTS:
        raise TooLargeError(f"fatal sets are listed for up to {_COMPONENTS:,} components; ask for those of a subsystem")
    critical: dict[int, int] = {}
    for level in range(len(order)):
        for failed in _decided_by(structure.compiled.diagram, level):
            critical[failed] = critical.get(failed, 0) | 1 << level
            if len(critical) > limit:
                raise TooLargeError(f"there are over {limit:,} fatal sets; raise the limit, or ask for a subsystem's")
    bits = [1 << order.index(name) for name in structure.components]
    rows = [[[i for i, bit in enumerate(bits) if mask & bit] for mask in pair] for pair in critical.items()]
    rows.sort(key=lambda row: (len(row[0]), row[0]))
    return FatalSets(tuple(FatalSet(*(tuple(structure.components[i] for i in part) for part in row)) for row in rows))


def checked_structure(structure: object, name: str = "structure") -> Structure:
    """Refuse what is no structure."""
    found = checks.instance(structure, Structure, name, "system.structure")
    require_coherent(found, "learning from autopsies and monitoring")
    return found


def _decided_by(diagram: Diagram, target: int) -> Iterator[int]:
    """As bit masks of levels, the failed sets that hold `target` and would leave the system working without it.

    The walk follows both states of the target at once. In a reduced diagram of a coherent system, two different
    nodes can always be led to different ends, so no branch is followed in vain.
    """
    leads = np.zeros(len(diagram), dtype=bool)
    for level, span in diagram.upwards():
        leads[span] = level == target or leads[diagram.low[span]] | leads[diagram.high[span]]
    levels, low, high = diagram.level.data, diagram.low.data, diagram.high.data
    stack = [(0, diagram.root, diagram.root, 1 << target)] if leads[diagram.root] else []
    while stack:
        level, up, down, failed = stack.pop()
        if level == diagram.depth:
            yield failed
        elif level == target:
            stack.append((level + 1, high[up], low[down], failed))
        else:
            for branch, bit in ((low, 1 << level), (high, 0)):
                one, other = (branch[node] if levels[node] == level else node for node in (up, down))
                if leads[one] if level < target else one != other:
                    stack.append((level + 1, one, other, failed | bit))
