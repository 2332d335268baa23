"""The planner that suits a criterion."""

from typing import TypeAlias

from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.one_cycle.planner import Planner, Terms
from robustrel.system.system import System, forecast_of

AnyPlanner: TypeAlias = Planner | LongRunPlanner


def planner_of(system: System, terms: Terms, *, learning: bool = True) -> AnyPlanner:
    """The answers for a working system. Without `learning`, its history is not data."""
    if terms.criterion == "long-run":
        return LongRunPlanner(system, terms, learning=learning)
    return Planner(forecast_of(system, learning=learning), terms)
