"""Which solver each module gets, and its surface where draws need one."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.numerics.exposure import CERTAIN
from robustrel.system.evaluation.general.chain import outage_chain
from robustrel.system.evaluation.general.module import EventRates, Module, Points, Solver
from robustrel.system.evaluation.general.simulation import SimulatedOutage
from robustrel.system.evaluation.general.surface import Coordinate, Effort, HazardSurface

CLOSED_FORM = 2**20
"""The `most_points` of a solver that is quicker than any surface."""
_FEWEST_POINTS = 100  # of a chain that is worth fitting a surface to
_EXACT = Effort(most_points=1500, log_accuracy=12, most_without_proxies=4)
_SIMULATED = Effort(most_points=300, log_accuracy=1.8, most_without_proxies=2, is_noisy=True)


@dataclass(frozen=True)
class FatalEvents:
    """The `Solver` of events that each bring an outage alone, so that their hazards add up."""

    module: Module
    most_points = CLOSED_FORM

    def hazards(self, points: Points, times: Floats) -> Floats:
        """See `Solver`."""
        rates, total = EventRates(self.module, points), np.zeros(1)
        point = np.arange(rates.size)[:, None]
        for number, event in enumerate(self.module.events):
            ahead = rates.hazards(point, np.array(number), np.array(event.age), times)
            total = total + rates.before_now[:, number, None] + ahead
        return np.minimum(total, CERTAIN)


def exact_outage(module: Module) -> Solver | None:
    """The chain of a module's first outage, unless a unit wears or the chain is too large."""
    chain = outage_chain(module)
    return chain if chain and chain.most_points >= _FEWEST_POINTS else None


@functools.lru_cache(maxsize=64)
def fitted(solver: Solver, coordinates: tuple[Coordinate, ...]) -> HazardSurface:
    """The surface of an exact solver."""

    def solver_at(points: Points) -> Callable[[Floats], Floats]:
        return functools.partial(solver.hazards, points)

    effort = _EXACT._replace(most_points=min(_EXACT.most_points, solver.most_points))
    return HazardSurface(solver.module, coordinates, effort, solver_at)


@functools.lru_cache(maxsize=64)
def simulated(module: Module, coordinates: tuple[Coordinate, ...]) -> tuple[HazardSurface, SimulatedOutage]:
    """The surface of a module's simulated first outage, and that simulation."""
    simulations = []

    def solver_at(points: Points) -> Callable[[Floats], Floats]:
        simulations.append(SimulatedOutage(module, points))
        return simulations[0].hazards

    return HazardSurface(module, coordinates, _SIMULATED, solver_at), simulations[0]
