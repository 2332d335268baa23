"""The diagram route where every pool is one unit, as in most fault trees.

No counts need be carried, so a node's value is just `P(failed) * low + P(working) * high`, from the ends up. For a few
cases that is quicker than first planning the program of `steps.py`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.structure.bdd.diagram import Diagram
from robustrel.structure.evaluate.protocol import Evaluator

_FEW_CASES = 8
_MOST_VALUES = 2**23


class LoneEvaluator:
    """Sweeps the diagram itself, whose level i tests the one unit of pool `pools[i]`.

    Large batches and marginals go to the evaluator that `planned` makes, when it is first needed.
    """

    def __init__(self, diagram: Diagram, pools: Sequence[int], planned: Callable[[], Evaluator]) -> None:
        self._diagram = diagram
        self._pools = pools
        self._plan = planned

    @cached_property
    def _planned(self) -> Evaluator:
        return self._plan()

    def evaluate(self, laws: Sequence[Floats]) -> Floats:
        """Laws (2, B) give the probabilities of working and of failure, (2, B)."""
        diagram, cases = self._diagram, laws[0].shape[1]
        if cases > _FEW_CASES or cases * len(diagram) > _MOST_VALUES:
            return self._planned.evaluate(laws)
        values = np.empty((len(diagram), 2, cases))
        values[:2] = np.eye(2)[::-1, :, None]  # (works, fails) is (0, 1) at FAILS and (1, 0) at WORKS
        for level, span in diagram.upwards():
            failed, working = laws[self._pools[level]]
            values[span] = values[diagram.low[span]] * failed + values[diagram.high[span]] * working
        return np.array(values[diagram.root])

    def marginals(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        """For each wanted pool, both probabilities given each of its outcomes, (2, 2, B)."""
        return self._planned.marginals(laws, wanted)
