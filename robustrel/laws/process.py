"""What happens to the units of a pool whose parameters are known."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.life import LifeProcess
from robustrel.laws.outline import TimeScales
from robustrel.laws.parameters import Parameters
from robustrel.laws.priors import Priors
from robustrel.numerics.binomial import binomial, joint

_STEP = 1e-4  # of a central difference, as a share of the delay


class Process(ABC):
    """The course of a pool's groups of units. `priors` give its own terms, such as a beta factor or a repair time.

    The parameters, the priors, `now` and `delays` broadcast to a batch.
    """

    @abstractmethod
    def states(self, parameters: Parameters, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The joint law (Π (counts + 1), *batch) of how many units of each group work at `now + delays`, in C order."""

    @abstractmethod
    def lives(self, parameters: Parameters, priors: Priors, hazards: Floats, rng: np.random.Generator) -> Floats:
        """The running times (..., units) to the first failures of new units, from standard exponential `hazards`.

        `rng` draws the events that fail several units at once.
        """

    def flux(self, parameters: Parameters, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The `states`, and how fast failures alone change them: (2, outcomes, *batch)."""
        return flux_without_repair(lambda later: self.states(parameters, priors, now, later), delays)

    @property
    def time_scales(self) -> TimeScales | None:
        """How repair and tests shape its course; None if a failure is for good, so that the life alone does."""
        return None


@dataclass(frozen=True)
class IndependentUnits(Process):
    """Units that each fail once and on their own: `counts[g]` of them went in at `installed[g]`."""

    life: LifeProcess
    installed: tuple[float, ...]
    counts: tuple[int, ...]

    def log_hazards(self, parameters: Parameters, now: Floats, delays: Floats) -> list[Floats]:
        """For each group, the log of the hazard that a unit accumulates from `now` to `now + delays`."""
        return [self.life.log_hazard(parameters, now - start, delays) for start in self.installed]

    def states(self, parameters: Parameters, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return independent_survivors(self.log_hazards(parameters, now, delays), self.counts)

    def lives(self, parameters: Parameters, priors: Priors, hazards: Floats, rng: np.random.Generator) -> Floats:
        return self.life.delay_to(parameters, np.array(0.0), hazards)


def independent_survivors(log_hazards: Sequence[Floats], counts: Sequence[int]) -> Floats:
    """The joint law (Π (counts + 1), *batch) of groups of independent units: a product of binomials."""
    return joint([binomial(hazard, count) for hazard, count in zip(log_hazards, counts, strict=True)])


def flux_without_repair(states_at: Callable[[Floats], Floats], delays: Floats) -> Floats:
    """A law and its slope in time, (2, outcomes, *batch). Where nothing is repaired, failures make all of the slope."""
    before, law, after = (states_at(delays * factor) for factor in (1 - _STEP, 1, 1 + _STEP))
    change = (after - before) / np.maximum(2 * _STEP * delays, 1e-300)
    # The likeliest outcome changes too little for its difference to keep any digits.
    likeliest = np.arange(len(law)).reshape(-1, *[1] * (law.ndim - 1)) == law.argmax(axis=0)
    return np.array([law, np.where(likeliest, -np.where(likeliest, 0, change).sum(axis=0), change)])
