"""Variable orders that keep the units of each type together.

A structure's own order keeps its diagram small, but a type whose units lie far apart in it holds a count
axis open all the way. Bringing the units together closes the axis, and may widen the diagram.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from statistics import fmean

from robustrel.core.arrays import Floats
from robustrel.structure.bdd.compiled import Compiled
from robustrel.structure.bdd.compiler import compile_in_order
from robustrel.structure.bdd.engine import OverBudgetError
from robustrel.structure.evaluate.counting import counting_work, signature_table
from robustrel.structure.limits import memory_guard

_ANCHORS: tuple[Callable[[list[int]], float], ...] = (min, fmean, max)
_WEIGHT_AT_DISTANCE = {1: 3, 2: 2, 3: 1}  # how strongly two units so many levels apart link their kinds
_MOST_LINKED = 500  # kinds
_SLOW_COUNT = 10**9  # additions, from which a second order is tried
_TRIAL_NODES = 2**18  # the budget for compiling that order


def orders_by_kind(order: Sequence[str], kind: Mapping[str, int]) -> Iterator[tuple[str, ...]]:
    """Rearrangements of `order` in which the units of each kind (a type or a pool) follow each other.

    A kind is placed at its first unit, at the mean of its units, at its last, or beside the kinds that were near it.
    """
    levels: dict[int, list[int]] = {}
    for level, name in enumerate(order):
        levels.setdefault(kind[name], []).append(level)
    for anchor in _ANCHORS:
        yield tuple(order[level] for members in sorted(levels.values(), key=anchor) for level in members)
    if len(levels) <= _MOST_LINKED:
        yield tuple(order[level] for k in _kinds_by_closeness([kind[name] for name in order]) for level in levels[k])


def _kinds_by_closeness(kinds: Sequence[int]) -> list[int]:
    """An order of the kinds, given that of each level. Next comes the one with the most units near those taken."""
    links: dict[int, Counter[int]] = {kind: Counter() for kind in kinds}
    for distance, weight in _WEIGHT_AT_DISTANCE.items():
        for one, other in zip(kinds, kinds[distance:], strict=False):
            links[one][other] += weight
            links[other][one] += weight
    pull: Counter[int] = Counter()
    taken = []
    while links:
        taken.append(max(links, key=pull.__getitem__))
        pull.update(links.pop(taken[-1]))
    return taken


def tabulate(compiled: Compiled, axis: Mapping[str, int], count: int) -> Floats:
    """Both sides of the signature over `count` types, counted in whichever order is less work."""
    diagram, axes = compiled.diagram, [axis[name] for name in compiled.order]
    if count > 1 and len(diagram) < _TRIAL_NODES and (work := counting_work(diagram, axes, count)) > _SLOW_COUNT:
        other = next(orders_by_kind(compiled.order, axis))
        other_axes = [axis[name] for name in other]
        with suppress(OverBudgetError):
            other_diagram = compile_in_order(compiled.description, other, _TRIAL_NODES)
            if counting_work(other_diagram, other_axes, count) < work:
                diagram, axes = other_diagram, other_axes
    with memory_guard():
        return signature_table(diagram, axes, count)
