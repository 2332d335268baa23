"""Bucket elimination over the variables, one bucket for each.

A bucket's message is a function of the variables eliminated so far, but it depends on them only through what is
left of each structure: one node of each decision diagram, which together make a *remainder*. So it is held as one
number for each remainder, not for each combination of states. A *class* is one value of a variable, and a *point* one
entry of the batch, such as a time with a choice of rates.

The elimination is that of Xu et al. (2013), theorem 3 and eq. 4; holding messages by remainder is ours.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import TooLargeError
from robustrel.numerics.distinct import distinct
from robustrel.risk.tracks import ENTANGLED_ERROR, Track
from robustrel.risk.variables import Variable

MOST_LINKS = 6_000_000


@dataclass(frozen=True, eq=False)
class Bucket:
    """The step past one variable. If that is in class c, remainder u becomes remainder `links[c, u]`.

    There are `width` remainders after the step. A link to `width` itself contradicts the evidence.
    """

    links: Ints
    width: int

    def forward(self, reach: Floats, chances: Floats) -> Floats:
        """From the chance of each remainder (remainder, point) to that of the next ones."""
        flow = (chances[:, None] * reach).reshape(-1, reach.shape[1])
        return np.asarray(self._sum @ flow)

    def successors(self, values: Floats) -> Floats:
        """From values of the next remainders to (class, remainder, point); zero against the evidence."""
        if self._has_dead_ends:
            values = np.vstack([values, np.zeros(values.shape[1])])
        return values.take(self.links, axis=0)

    def backward(self, values: Floats, chances: Floats) -> Floats:
        """From values of the next remainders to the expected values of these."""
        return weighted(self.successors(values), chances)

    @cached_property
    def _has_dead_ends(self) -> bool:
        return bool((self.links == self.width).any())

    @cached_property
    def _sum(self) -> csr_array:
        targets = self.links.ravel()
        live = np.flatnonzero(targets < self.width)
        return csr_array((np.ones(len(live)), (targets[live], live)), shape=(self.width, len(targets)))


def weighted(successors: Floats, chances: Floats) -> Floats:
    """The sum over classes of (class, remainder, point) times (class, point)."""
    return np.asarray(np.einsum("cup,cp->up", successors, chances))


def propagate(buckets: Iterable[Bucket], chances: Iterable[Floats], points: int) -> Floats:
    """The chance (remainder, point) of each last remainder together with the evidence."""
    reach = np.ones((1, points))
    for bucket, each in zip(buckets, chances, strict=True):
        reach = bucket.forward(reach, each)
    return reach


def eliminate(variables: Sequence[Variable], tracks: Sequence[Track]) -> tuple[list[Bucket], Ints]:
    """The buckets, and for each last remainder a number whose bit j says that asked track j has failed.

    A remainder is a row of `state`: a node for each track, then the value of each counter. Node 0 means that the track
    has failed, and node 1 that it works.
    """
    counters = sorted({variable.counter for variable in variables} - {-1})
    # A chain's first component stands for them all.
    levels = {variable.names[0]: level for level, variable in enumerate(variables)}
    diagrams = [track.diagram(levels) for track in tracks]
    state = np.array([[diagram.root for diagram in diagrams] + [0] * len(counters)], dtype=np.int32)
    # For each column, the value that rules a remainder out: the opposite of a finding, or a counter's -1.
    ruled_out = np.array(
        [-1 if track.step is None else int(not track.works) for track in tracks] + [-1] * len(counters)
    )
    buckets, size = [], 0
    for level, variable in enumerate(variables):
        size += (cells := len(variable.works) * len(state))
        if size > MOST_LINKS or cells * len(ruled_out) > 8 * MOST_LINKS:
            raise TooLargeError(ENTANGLED_ERROR)
        following = np.repeat(state[None], len(variable.works), axis=0)
        for column, track in enumerate(tracks):
            if variable.names[0] in track.names:
                works = variable.works[:, -1 if track.step is None else variable.steps.index(track.step)]
                following[:, :, column] = np.take(diagrams[column].follow(state[:, column], level), works, axis=0)
        if variable.moves is not None:
            column = len(tracks) + counters.index(variable.counter)
            following[:, :, column] = variable.moves[:, state[:, column]]
        flat = following.reshape(cells, len(ruled_out))
        live = ~(flat == ruled_out).any(axis=1)
        first, index = distinct(possible := flat[live])
        state = possible[first]
        links = np.full(cells, len(state))
        links[live] = index
        buckets.append(Bucket(links.reshape(following.shape[:2]), len(state)))
    failed = state[:, np.flatnonzero(ruled_out[: len(tracks)] < 0)] == 0
    return buckets, failed @ (1 << np.arange(failed.shape[1]))
