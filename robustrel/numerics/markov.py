"""Batches of small Markov chains, moved on by sums of positive terms, so that no probability is too small to keep.

A general matrix exponential loses those. Here a short series gives one small step, and its squares give the binary
digits of any span. Matrices are (chains, to, from), and laws (chains, states, any). State 0 is never left.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.numerics.exposure import hazard_of

_STEP = 0.25  # of the mean stay in the state that is left fastest
_SERIES_MARGIN = 11  # terms beyond the longest path through the states; 0.25^11 / 11! is 6e-15
_MOST_STEPS = 2.0**600
_KEPT_BYTES = 2**26  # of the squares of one step
_SETTLED = 1e-13
_UNDERFLOW = 1e-290


class Steps:
    """Any whole number of repeats of one step, whose `matrix` is stochastic."""

    def __init__(self, matrix: Floats) -> None:
        self._kept = [(_normalised(matrix), False)]

    def after(self, laws: Floats, counts: Floats) -> Floats:
        """The `laws` (chains, states, T) after `counts` (T) steps. It may change `laws`."""
        counts = np.minimum(counts, _MOST_STEPS)
        square, has_settled = self._kept[-1]
        if has_settled and (is_late := counts >= (span := 2.0 ** (len(self._kept) - 1))).any():
            # Once it is known where the chains settle, a longer span needs none of its lower digits.
            late = np.flatnonzero(is_late)
            laws[..., late] = _after_settled_steps(square, laws.take(late, axis=-1), counts[late] / span)
            counts = np.where(is_late, 0, counts)
        for square, has_settled in self._squares() if counts.any() else ():
            if has_settled:
                moving = np.flatnonzero(counts)
                laws[..., moving] = _after_settled_steps(square, laws.take(moving, axis=-1), counts[moving])
                break
            counts, is_odd = np.divmod(counts, 2)
            if (moving := np.flatnonzero(is_odd)).size:
                laws[..., moving] = square @ laws.take(moving, axis=-1)
            if not counts.any():
                break
        return laws

    def settling_count(self, most: float) -> float | None:
        """After how many steps the survivors from each start keep the shape of their law, if within `most`."""
        for digit, (_, has_settled) in enumerate(self._squares()):
            if 2.0**digit > min(most, _MOST_STEPS):
                break
            if has_settled:
                return 2.0**digit
        return None

    def _squares(self) -> Iterator[tuple[Floats, bool]]:
        """The matrices of 1, 2, 4, ... steps, each with whether the chains have settled by then."""
        yield from self._kept
        square, _ = self._kept[-1]
        for digit in itertools.count(len(self._kept)):
            before, square = square, _normalised(square @ square)
            # Looking costs as much as squaring, so it is done only now and then.
            has_settled = digit % 3 == 0 and _have_one_shape(before, square)
            if digit == len(self._kept) and digit * square.nbytes < _KEPT_BYTES:
                self._kept.append((square, has_settled))
            yield square, has_settled


def _have_one_shape(before: Floats, after: Floats) -> bool:
    """Whether each start gives the same law in both, given that state 0 has not been reached."""
    lasting = after[:, 1:].sum(axis=1, keepdims=True)
    scaled = before[:, 1:] * (lasting / np.maximum(before[:, 1:].sum(axis=1, keepdims=True), _UNDERFLOW))
    return bool((np.abs(after[:, 1:] - scaled) <= _SETTLED * scaled + _UNDERFLOW).all())


def _after_settled_steps(matrix: Floats, laws: Floats, counts: Floats) -> Floats:
    """After one such step the law of the survivors keeps its shape, and each further step takes a fixed share."""
    lasting = matrix[:, 1:].sum(axis=1)
    shapes = matrix[:, 1:] / np.maximum(lasting, _UNDERFLOW)[:, None]
    hazards = hazard_of(
        np.einsum("cj,cji->ci", matrix[:, 0, 1:], shapes), np.einsum("cj,cji->ci", lasting[:, 1:], shapes)
    )
    later = hazards[:, 1:, None] * (counts - 1)
    laws[:, 0] -= (laws[:, 1:] * np.expm1(-later)).sum(axis=1)
    laws[:, 1:] *= np.exp(-later)
    return matrix @ laws


class Flow:
    """Chains in continuous time, with these `rates` between their states and a zero diagonal.

    No state is more than `depth` moves from another that can reach it.
    """

    def __init__(self, rates: Floats, depth: int) -> None:
        leaving = rates.sum(axis=1)
        self._pace = max(float(leaving.max()), _UNDERFLOW)
        # At the common pace every state has a move, which may lead back to itself.
        self._moves = (rates / self._pace + np.eye(rates.shape[1]) * (1 - leaving / self._pace)[:, None]) * _STEP
        self._terms = depth + _SERIES_MARGIN

    def after(self, starts: Floats, spans: Floats, owners: Ints | None = None) -> Floats:
        """The laws (chains, states, T) after `spans` (T).

        Span t goes on from the column `owners[t]` of the `starts` (chains, states, C); by default from column t.
        """
        with np.errstate(over="ignore"):
            counts, fractions = np.divmod(np.minimum(spans * (self._pace / _STEP), _MOST_STEPS), 1)
        laws = self._within_a_step(starts, fractions, np.arange(len(spans)) if owners is None else owners)
        if not counts.any():
            return laws
        return self._steps.after(laws, counts)

    def settling_time(self, latest: float) -> float | None:
        """When the survivors from each start come to keep the shape of their law, if that is by `latest`."""
        span = _STEP / self._pace
        count = self._steps.settling_count(float(latest) / span) if latest > span else None
        return count * span if count else None

    @cached_property
    def _steps(self) -> Steps:
        identity = np.broadcast_to(np.eye(self._moves.shape[1]), self._moves.shape)
        return Steps(sum(self._series(identity), np.zeros(())))

    def _series(self, starts: Floats) -> Iterator[Floats]:
        """The terms of `exp(moves) starts`."""
        yield (term := starts)
        for order in range(1, self._terms):
            term = self._moves @ term
            term /= order
            yield term

    def _within_a_step(self, starts: Floats, fractions: Floats, owners: Ints) -> Floats:
        if starts.shape[-1] == 1:
            terms = np.concatenate(list(self._series(starts)), axis=-1)
            laws = (terms.reshape(-1, self._terms) @ fractions ** np.arange(self._terms)[:, None]).reshape(
                *terms.shape[:2], -1
            )
        else:
            laws = own = starts.take(owners, axis=-1)
            for order in range(self._terms - 1, 0, -1):  # Horner's rule
                laws = self._moves @ laws
                laws *= fractions / order
                laws += own
        return np.asarray(laws * np.exp(-_STEP * fractions))


def _normalised(matrix: Floats) -> Floats:
    """Columns scaled to sum to one. Without that, each squaring would double the rounding error of their sums."""
    return np.asarray(matrix / (np.ones((1, matrix.shape[1])) @ matrix))
