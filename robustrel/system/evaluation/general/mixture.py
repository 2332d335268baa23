"""What all ways of mixing share: sorting a batch of priors and delays into the few that differ."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.priors import Priors, batch_shape, mapped, pick
from robustrel.numerics.distinct import distinct, without_repeats
from robustrel.system.evaluation.general.belief import Belief
from robustrel.system.evaluation.general.module import Points


@dataclass(frozen=True, eq=False)
class PosteriorMean(ABC):
    """Some outputs of a few pools together, under any of their priors."""

    beliefs: Sequence[Belief]

    @abstractmethod
    def _for_known(self, points: Points, times: Floats, asked: Bools) -> Floats:
        """The outputs (outputs, G, T) at points (G, 1), at least where `asked` (G, T)."""

    @abstractmethod
    def _mixed(self, priors: Sequence[Priors], times: Floats, asked: Bools) -> Floats:
        """Their means (outputs, G, T) under a flat batch of G priors for each pool, at least where `asked`."""

    def outputs(self, priors: Sequence[Priors], delays: Floats) -> Floats:
        """The outputs (outputs, *batch), for priors and delays that broadcast."""
        # A search that moves other pools hands in the same priors of these ones many times over.
        found = self._outputs([mapped(own, without_repeats) for own in priors], delays)
        return np.broadcast_to(found, (len(found), *batch_shape(priors, delays)))

    def _outputs(self, priors: Sequence[Priors], delays: Floats) -> Floats:
        shape = batch_shape(priors)
        times, moment = np.unique(delays, return_inverse=True)
        moment = moment.reshape(delays.shape)

        def flat(values: Floats) -> Floats:
            return np.broadcast_to(values, shape).ravel()

        def asked_of(owner: Ints) -> Bools:
            asked = np.zeros((owner.max() + 1, len(times)), dtype=bool)
            asked[owner, moment] = True
            return asked

        points = {
            belief.pool.name: {key: flat(values)[:, None] for key, values in belief.point(own, known).items()}
            for belief, own in zip(self.beliefs, priors, strict=True)
            if (known := belief.known(own))
        }
        if all(belief.pool.name in points for belief in self.beliefs):
            owner = np.arange(math.prod(shape)).reshape(shape)
            return np.asarray(self._for_known(points, times, asked_of(owner))[:, owner, moment])
        columns = [mapped(own, flat) for own in priors]
        first, place = distinct(np.transpose([values for own in columns for values in own.values.values()]))
        owner = place.reshape(shape)
        return np.asarray(self._mixed([pick(own, first) for own in columns], times, asked_of(owner))[:, owner, moment])
