"""Whether a new system can be any better than the one in service."""

from robustrel.structure import fatal
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.system import System


def nothing_wears(forecast: Forecast) -> bool:
    """Whether every working unit is as good as new: its hazard cannot rise with age, nor has it gone unwatched."""
    unwatched = any(seen < forecast.now for pool in forecast.pools for seen in pool.last_seen(forecast.state).values())
    return not (unwatched or any(units.law.outline.wears for units in forecast.working))


def is_series(system: System) -> bool:
    """Whether the failure of any one component fails the system."""
    return fatal(system.structure).issuperset(system.structure.components)
