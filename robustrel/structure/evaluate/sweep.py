"""The diagram route: sweep the steps of a program (`steps.py`) with the laws of the pools.

A state's *value* is the chance that the system works, and that it fails, from there on. One sweep from the ends up
gives all values, and so the answer at the root. For the answer given each outcome of a pool, a second sweep from the
root down adds the chance of reaching each state, as in reverse-mode differentiation.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from robustrel.core.arrays import Floats, Ints
from robustrel.numerics.distinct import distinct
from robustrel.structure.evaluate.steps import PoolStep, Program

_MOST_VALUES = 2**24  # held at once
_STEP_VALUES = 2**16  # in an average step: enough to hide the cost of a call, few enough to stay in cache
_ROWS_PER_OUTCOME = 16  # in a program with more, repeated cases are worked out only once


class _Outflow(NamedTuple):
    """A step seen from above: the states that it leads to, and the steps that those belong to."""

    targets: Ints
    weights: csr_array  # (targets, L * states)
    owners: list[int]
    by_owner: csr_array  # adds up the targets of each owner


class DiagramEvaluator:
    """Evaluates a structure on its decision diagram. Every result is a sum of positive terms."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._rows = sum(step.weights.shape[0] for step in program.steps) + 2

    def evaluate(self, laws: Sequence[Floats]) -> Floats:
        """Laws (L_k, B) give the probabilities of working and of failure, (2, B)."""
        result = np.empty((2, laws[0].shape[1] if laws else 1))
        widest = max((step.weights.shape[0] for step in self._program.steps), default=0)
        for part, values in self._chunks(result.shape[1], self._program.size + widest):
            for step in reversed(self._program.steps):
                self._fill_values(step, laws[step.pool][:, part], values)
            result[:, part] = values[self._program.root]
        return result

    def marginals(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        """For each wanted pool, both probabilities given each of its outcomes, (2, L_k, B)."""
        if wanted and self._rows > _ROWS_PER_OUTCOME * sum(map(len, laws)):
            # The rows of a search start from the same points, and in a wide diagram it pays to look for them.
            first, place = distinct(np.concatenate(laws).T)
            marginals = self._marginals_by_chunk([law[:, first] for law in laws], wanted)
            return [marginal[..., place] for marginal in marginals]
        return self._marginals_by_chunk(laws, wanted)

    def _marginals_by_chunk(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        marginals = {pool: np.empty((2, *laws[pool].shape)) for pool in wanted}
        if marginals:
            for part, values in self._chunks(laws[0].shape[1], 2 * self._program.size + self._rows):
                views = {pool: marginal[..., part] for pool, marginal in marginals.items()}
                self._marginals([law[:, part] for law in laws], values, views)
        return [marginals[pool] for pool in wanted]

    def _chunks(self, cases: int, rows: int) -> Iterator[tuple[slice, Floats]]:
        """Slices of the batch, each with room for the values of all states, (S, 2, b)."""
        efficient_width = max(32, _STEP_VALUES * len(self._program.steps) // (2 * self._rows))
        width = max(1, min(efficient_width, _MOST_VALUES // (2 * rows), cases))
        memory = np.empty(self._program.size * 2 * width)
        for start in range(0, cases, width):
            part = slice(start, min(start + width, cases))
            values = memory[: self._program.size * 2 * (part.stop - start)].reshape(self._program.size, 2, -1)
            values[-2:] = np.eye(2)[..., None]  # the last two states are WORKS and FAILS
            yield part, values

    @staticmethod
    def _fill_values(step: PoolStep, law: Floats, values: Floats) -> Floats:
        """Fill in the values of a step's states, and return them given each outcome, (L, U, 2, b)."""
        given: Floats = (step.weights @ values.reshape(len(values), -1)).reshape(len(law), -1, *values.shape[1:])
        np.einsum("lusb,lb->usb", given, law, out=values[step.states])
        return given

    def _marginals(self, laws: Sequence[Floats], values: Floats, marginals: dict[int, Floats]) -> None:
        """Fill in one chunk's `marginals`: the values on the way up, then each state's chance on the way down."""
        steps, root = self._program.steps, self._program.root
        given_outcome = {}
        for step in reversed(steps):
            outcomes = self._fill_values(step, laws[step.pool], values)
            if step.pool in marginals:
                given_outcome[step.pool] = outcomes
        # No path depends on a pool that has no step.
        for pool in marginals.keys() - given_outcome.keys():
            marginals[pool][:] = values[root][:, None]
        reach = np.zeros((len(values), values.shape[2]))
        reach[root] = 1
        # What the paths that jump ahead contribute, by the step at which they land. Subtracting the paths
        # through a step from the total would be simpler, but would cancel.
        jumping: dict[int, Floats] = {}
        for index, (step, outflow) in enumerate(zip(steps, self._outflows, strict=True)):
            jumping.pop(index, None)
            here = reach[step.states]
            if step.pool in given_outcome:
                through = np.einsum("lusb,ub->slb", given_outcome.pop(step.pool), here)
                marginals[step.pool][:] = through + sum(jumping.values(), np.zeros_like(values[0]))[:, None]
            if not given_outcome:
                break
            flow = outflow.weights @ (laws[step.pool][:, None] * here).reshape(-1, here.shape[1])
            reach[outflow.targets] += flow
            if outflow.owners != [index + 1]:
                parts = outflow.by_owner @ (values[outflow.targets] * flow[:, None]).reshape(len(flow), -1)
                for owner, part in zip(outflow.owners, parts.reshape(len(parts), 2, -1), strict=True):
                    jumping[owner] = jumping[owner] + part if owner in jumping else part

    @cached_property
    def _outflows(self) -> list[_Outflow]:
        stops = np.array([step.states.stop for step in self._program.steps])
        outflows = []
        for step in self._program.steps:
            matrix = step.weights
            targets, columns = np.unique(matrix.indices, return_inverse=True)
            local = csr_array((matrix.data, columns, matrix.indptr), shape=(matrix.shape[0], len(targets)))
            owners, starts = np.unique(np.searchsorted(stops, targets, side="right"), return_index=True)
            size = len(targets)
            by_owner = csr_array((np.ones(size), np.arange(size), np.append(starts, size)))
            outflows.append(_Outflow(targets.astype(np.intp), local.T.tocsr(), owners.tolist(), by_owner))
        return outflows
