"""The minimal cut sets of a structure, heaviest first, without listing the rest."""

import heapq
import itertools
import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from robustrel.structure.bdd.cutsets import count_sets, minimal_sets
from robustrel.structure.bdd.diagram import FAILS, WORKS
from robustrel.structure.structure import Structure


class CutSets:
    """The minimal cut sets that hold none of the components in `without`, kept as a diagram.

    There are `count` of them, and the largest has `longest` components.
    """

    def __init__(self, structure: Structure, without: Collection[str] = ()) -> None:
        self._structure = structure
        self._sets = minimal_sets(structure.compiled.coherent, cuts=True)
        for level, span in self._sets.upwards():
            if structure.compiled.order[level] in without:
                self._sets.high[span] = FAILS
        self.count = count_sets(self._sets)
        most_members = self._best(np.ones(self._sets.depth).tolist())[self._sets.root]
        self.longest = int(max(most_members, 0))

    def by_weight(self, weights: Mapping[str, float]) -> Iterator[tuple[float, tuple[str, ...]]]:
        """Each set whose weights have a product above zero, with that product, greatest first."""
        sets, order = self._sets, self._structure.compiled.order
        logs = [math.log(weights[name]) if weights[name] else -math.inf for name in order]
        best = self._best(logs)
        level, low, high = sets.level.data, sets.low.data, sets.high.data
        mention = {name: place for place, name in enumerate(self._structure.components)}
        tie_breaker = itertools.count(1)
        # The heap holds unfinished paths, each as: minus the best log weight that it can still come to, a tie breaker,
        # its node, its log weight so far and its components. The first is followed to that best.
        waiting: list[tuple[float, int, int, float, tuple[str, ...]]] = [(-best[sets.root], 0, sets.root, 0.0, ())]
        while waiting and waiting[0][0] < math.inf:
            _, _, node, total, names = heapq.heappop(waiting)
            while node != WORKS:
                # The path goes on without this node's component, or with it. The worse way waits in the heap.
                total_with = total + logs[level[node]]
                path_without = low[node], total, names
                path_with = high[node], total_with, (*names, order[level[node]])
                best_without, best_with = best[low[node]] + total, best[high[node]] + total_with
                if best_without > best_with:
                    taken, postponed, best_postponed = path_without, path_with, best_with
                else:
                    taken, postponed, best_postponed = path_with, path_without, best_without
                if best_postponed > -math.inf:
                    heapq.heappush(waiting, (-best_postponed, next(tie_breaker), *postponed))
                node, total, names = taken
            yield math.exp(total), tuple(sorted(names, key=mention.__getitem__))

    def _best(self, gains: list[float]) -> list[float]:
        """For each node, the greatest sum of `gains` over the levels of one of its sets."""
        sets = self._sets
        best = np.zeros(len(sets))
        best[FAILS] = -np.inf
        for level, span in sets.upwards():
            best[span] = np.maximum(best[sets.low[span]], best[sets.high[span]] + gains[level])
        return list(best.tolist())
