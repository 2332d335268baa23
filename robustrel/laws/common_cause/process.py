"""Common causes for known parameters: each subset of a group has an independent event, which ages with the system."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.box import Box
from robustrel.laws.common_cause.factors import Shares, Sharing, sizes_of
from robustrel.laws.common_cause.subsets import subsets_struck
from robustrel.laws.common_cause.survivors import survivors_given
from robustrel.laws.parameters import Parameters
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.process import IndependentUnits, Process

LOG_LIMIT = 600.0
_MOST_DRAWN = 2**14


class EventHazards(NamedTuple):
    """What the elementary events accumulate, as `survivors_given` takes it. All arrays have as many axes."""

    own: list[Floats]
    """For each group, the log hazard of a unit's failing alone."""
    common: Shares
    """For each size above one, the hazard of one such event, in units of `time`."""
    time: Floats


@dataclass(frozen=True)
class CommonEvents:
    """How `factors` share out each unit's hazard among the events of a group of `size` units."""

    factors: Sharing
    size: int
    by_probability: bool
    """Whether the shares are those of the failure probability, not of the hazard."""
    paired: bool = False
    """Whether the last axis of a batch is a pair: with the common events of the future, and without them."""

    @property
    def sizes(self) -> frozenset[int]:
        """The numbers of units that one event can fail, under some prior."""
        return sizes_of(self.factors, self.size)[0]

    @property
    def fail_all_units(self) -> bool:
        """Whether the only common event is the one that fails the whole group."""
        return self.sizes <= {1, self.size}

    def shares(self, priors: Priors, when: Literal["ahead", "behind"] = "ahead") -> Shares:
        """The shares in the future or in the past, which differ only in the priors of a cover, and when paired."""
        stated = {int(key.split()[1]): value for key, value in priors.values.items() if key.startswith(f"{when} ")}
        shares = stated or self.factors.shares(priors.values, self.size)
        if self.paired and when == "ahead":
            return {k: share * np.array([1.0, k == 1]) for k, share in shares.items()}
        return shares

    def central_shares(self) -> Shares:
        """The shares for the factors in the middle of their ranges."""
        factors = self.factors.centre()
        return factors.shares(Box(factors.axes).between(None, None, np.zeros(())).values, self.size)

    def hazards(self, shares: Shares, log_hazards: Sequence[Floats], system_log_hazard: Floats) -> EventHazards:
        """Share out the total hazards of each group's units, and that of a unit as old as the system."""
        system = np.exp(np.minimum(system_log_hazard, LOG_LIMIT))
        shares = {k: share.reshape((1,) * (system.ndim - share.ndim) + share.shape) for k, share in shares.items()}
        alone = shares.pop(1)
        with np.errstate(divide="ignore"):
            if not self.by_probability:
                return EventHazards([np.log(alone) + hazard for hazard in log_hazards], shares, system)
            own = [np.log(thinned(alone, np.exp(np.minimum(hazard, LOG_LIMIT)))) for hazard in log_hazards]
        return EventHazards(own, {k: thinned(share, system) for k, share in shares.items()}, np.ones(system.shape))

    def first_hazards(self, shares: Shares, hazards: Floats, rng: np.random.Generator) -> Floats:
        """The total hazard (..., units) at which each new unit first fails: equal where a common event comes first.

        Standard exponential `hazards` set the units' own events, and `rng` draws the common ones.
        """
        if sum(math.comb(self.size, k) for k in shares) > _MOST_DRAWN:
            raise TooLargeError(f"its alpha factors give over {_MOST_DRAWN} events to draw; give a beta factor")

        def reached(draws: Floats, share: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                return -np.log1p(np.maximum(np.expm1(-draws) / share, -1)) if self.by_probability else draws / share

        first = reached(hazards, shares[1])
        for units in subsets_struck(range(self.size), shares.keys() - {1}):
            event = reached(rng.standard_exponential((*hazards.shape[:-1], 1)), shares[len(units)])
            first[..., units] = np.minimum(first[..., units], event)
        return first


@dataclass(frozen=True)
class CommonCauseProcess(Process):
    """Units whose hazard is shared out among `events`."""

    units: IndependentUnits
    events: CommonEvents

    def states(self, parameters: Parameters, priors: Priors, now: Floats, delays: Floats) -> Floats:
        shares = self.events.shares(priors)
        delays = np.broadcast_to(delays, batch_shape([priors], now, delays, *parameters, *shares.values()))
        system = self.units.life.log_hazard(parameters, now, delays)
        own, common, time = self.events.hazards(shares, self.units.log_hazards(parameters, now, delays), system)
        return survivors_given(own, self.units.counts, common, self.events.size, time)

    def lives(self, parameters: Parameters, priors: Priors, hazards: Floats, rng: np.random.Generator) -> Floats:
        first = self.events.first_hazards(self.events.shares(priors), hazards, rng)
        return self.units.lives(parameters, priors, first, rng)


def thinned(share: Floats, hazard: Floats) -> Floats:
    """The hazard of an event whose probability is `share` of that of `hazard`."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(share * np.expm1(-hazard)), LOG_LIMIT)
