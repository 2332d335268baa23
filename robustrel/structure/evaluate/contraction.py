"""The signature route: contract a survival signature with the laws of the pools."""

from collections.abc import Sequence

import numpy as np

from robustrel.core.arrays import Floats

_CHUNK = 2**21  # intermediate values held at once


class TableEvaluator:
    """Evaluates `Σ Φ(l_1..l_K) Π P_k(l_k)`, and the same sum for `1 - Φ`: Walter and Coolen (2017), eq. 13.

    `table` has shape (2, L_1, ..., L_K): the signature, then the failure side counted directly.
    """

    def __init__(self, table: Floats) -> None:
        self.table = np.ascontiguousarray(table)

    def evaluate(self, laws: Sequence[Floats]) -> Floats:
        """Laws (L_k, B) give the probabilities of working and of failure, (2, B)."""
        if not laws:
            return self.table.reshape(2, 1)
        parts = [self._partial_sums(part)[0] for part in self._chunks(laws)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def marginals(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        """For each wanted pool, both probabilities given each of its outcomes, (2, L_k, B)."""
        parts = [self._marginals(part, wanted) for part in self._chunks(laws)]
        return parts[0] if len(parts) == 1 else [np.concatenate(p, axis=-1) for p in zip(*parts, strict=True)]

    def product(self, laws: Sequence[Floats]) -> Floats:
        """Laws (L_k, B, G_k) give both probabilities for every combination, (2, B, G_1 * ... * G_K)."""
        cases = laws[0].shape[1]
        # Pools with few candidates go first, so that the table shrinks before it fans out.
        order = sorted(range(len(laws)), key=lambda k: laws[k].shape[2] / laws[k].shape[0])
        values: Floats = self.table.transpose([k + 1 for k in order] + [0]).reshape(1, -1)
        for k in order:
            values = values.reshape(len(values), len(laws[k]), -1).transpose(0, 2, 1)
            values = values @ laws[k].transpose(1, 0, 2)
        values = values.reshape(cases, 2, *(laws[k].shape[2] for k in order))
        return values.transpose(1, 0, *(np.argsort(order) + 2)).reshape(2, cases, -1)

    def _chunks(self, laws: Sequence[Floats]) -> list[Sequence[Floats]]:
        """The laws, cut along the batch so that a partial sum holds about `_CHUNK` values."""
        step = max(1, _CHUNK * len(laws[-1]) // self.table.size)
        cases = laws[0].shape[1]
        if cases <= step:
            return [laws]
        return [[law[:, start : start + step] for law in laws] for start in range(0, cases, step)]

    def _partial_sums(self, laws: Sequence[Floats]) -> list[Floats]:
        """Entry k is the table summed over the pools from k on, (2 * L_1 * ... * L_k-1, B)."""
        sums = [self.table.reshape(-1, len(laws[-1])) @ laws[-1]]
        for law in reversed(laws[:-1]):
            sums.append(np.einsum("rlb,lb->rb", sums[-1].reshape(-1, *law.shape), law))
        return sums[::-1]

    def _marginals(self, laws: Sequence[Floats], wanted: Sequence[int]) -> list[Floats]:
        """The marginals of one chunk: the table summed over the later pools, weighted by the earlier ones' laws."""
        sums = self._partial_sums(laws)
        cases = laws[0].shape[1]
        joint_before = np.ones((1, cases))
        marginals = {}
        for k, law in enumerate(laws[:-1]):
            if k in wanted:
                marginals[k] = np.einsum("srlb,rb->slb", sums[k + 1].reshape(2, -1, *law.shape), joint_before)
            joint_before = (joint_before[:, None] * law).reshape(-1, cases)
        marginals[len(laws) - 1] = self.table.reshape(2, len(joint_before), -1).transpose(0, 2, 1) @ joint_before
        return [marginals[k] for k in wanted]
