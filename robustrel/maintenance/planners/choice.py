"""The one place that picks a planner. A new criterion or rule gets its rows here."""

from collections.abc import Callable
from functools import partial

from robustrel.maintenance.choices import Criterion, Rule
from robustrel.maintenance.one_cycle.optimum import Minimax, Minimin, Regret
from robustrel.maintenance.planners.cycle import CyclePlanner
from robustrel.maintenance.planners.long_run import LongRunPlanner
from robustrel.maintenance.planners.protocol import Planner
from robustrel.maintenance.terms import Terms
from robustrel.system.system import System

_PLANNERS: dict[tuple[Criterion, Rule], Callable[[System, Terms, bool], Planner]] = {
    ("one-cycle", "minimax"): partial(CyclePlanner, rule=Minimax),
    ("one-cycle", "minimin"): partial(CyclePlanner, rule=Minimin),
    ("one-cycle", "regret"): partial(CyclePlanner, rule=Regret),
    ("renewal", "minimax"): partial(CyclePlanner, rule=Minimax),
    ("renewal", "minimin"): partial(CyclePlanner, rule=Minimin),
    ("renewal", "regret"): partial(CyclePlanner, rule=Regret),
    ("long-run", "minimax"): LongRunPlanner,
    ("long-run", "minimin"): LongRunPlanner,
}


def planner_of(system: System, terms: Terms, *, learning: bool = True) -> Planner:
    """The answers for a system on these terms. Without `learning`, its history is not data."""
    return _PLANNERS[terms.criterion, terms.rule](system, terms, learning)
