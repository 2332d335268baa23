"""Looks among all sets of components for those that are cheapest to replace."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.errors import TooLargeError
from robustrel.maintenance.costs import ReplacementCosts
from robustrel.system.system import System, forecast_of

Units: TypeAlias = frozenset[str]

_EFFORT = 4000  # sets tried, times the number of components
_MOST_SETS = 300
_LEAST_SETS = 6
_KEPT = 3  # sets that are returned
_SHORT_LIVES = [(0, 0, 0), (1, 1, 0), (0, 1, 0), (1, 0, 0)]  # corners of a prior set that are likely to be its worst
_CLEARLY_BELOW = 1 - 1e-9


class Found(NamedTuple):
    """The cheapest sets in the worst case, how many were tried, and whether all others are certainly no cheaper."""

    sets: list[Units]
    tried: int
    exhaustive: bool


def renewed(system: System, units: Units) -> System:
    """The system with these units replaced now. At start-up every unit is new already."""
    return system.observe(replaced=dict.fromkeys(sorted(units) if system.now else (), system.now))


def price_of(units: Units, costs: ReplacementCosts, prices: Mapping[str, float]) -> float:
    """What it costs to replace these units in one visit."""
    return float(f"{costs.setup + math.fsum(prices[unit] for unit in units):.15g}") if units else 0.0


def cheaper_sets(
    system: System, costs: ReplacementCosts, prices: Mapping[str, float], mission: float, bar: float
) -> Found:
    """The few best sets whose upper expected cost is below `bar`.

    The cost under a few priors is a quick floor on the upper cost. It guides the search, and the search over
    priors is then needed only for sets whose floor is low enough.
    """
    components = system.structure.components
    budget = min(max(_EFFORT // len(components), _LEAST_SETS), _MOST_SETS)
    not_new = [name for name in components if system.state.installed_at(name) != system.now]
    floors: dict[Units, float] = {}
    unpriced: set[Units] = set()

    def floor(units: Units) -> float:
        """A lower bound on the set's upper cost, kept in `floors`; infinite once no more sets can be tried."""
        price = price_of(units, costs, prices)
        if units not in floors and price < bar and len(floors) + len(unpriced) < budget:
            try:
                forecast = forecast_of(renewed(system, units))
                fails = forecast.curves(forecast.samples(_SHORT_LIVES), np.array([[mission]]))[1]
                floors[units] = price + costs.corrective * float(fails.max())
            except TooLargeError:
                unpriced.add(units)
        return floors.get(units, price if price >= bar else math.inf)

    affordable = list(itertools.islice(_affordable_sets(not_new, prices, bar - costs.setup), budget + 1))
    can_try_all = len(affordable) <= budget
    if can_try_all:
        for units in affordable:
            floor(units)
    else:
        _search_locally(floor, system, not_new)

    # The full search over priors, from the lowest floor up, until a floor shows that no later set can do better.
    bar *= _CLEARLY_BELOW
    uppers: dict[Units, float] = {}
    for units in sorted(floors, key=floors.__getitem__):
        to_beat = min(uppers.values()) * _CLEARLY_BELOW if len(uppers) >= _KEPT else bar
        if floors[units] >= to_beat:
            break
        unpriced.add(units)
        with suppress(TooLargeError):
            fails = float(renewed(system, units).reliability([system.now + mission]).failure_upper[0])
            unpriced.remove(units)
            if (upper := price_of(units, costs, prices) + costs.corrective * fails) < bar:
                uppers[units] = upper
    best = sorted(uppers, key=uppers.__getitem__)[:_KEPT]
    return Found(best, tried=len(floors.keys() - unpriced), exhaustive=can_try_all and not unpriced)


def _affordable_sets(names: list[str], prices: Mapping[str, float], money: float) -> Iterator[Units]:
    """Every set of `names` whose prices sum to less than `money`, small sets first."""
    # Each entry is a set, the first of the names that it may still gain, and its price. The loop extends the queue.
    queue = [(frozenset[str](), 0, 0.0)]
    for units, start, spent in queue:
        yield units
        queue += [
            (units | {name}, place + 1, spent + prices[name])
            for place, name in enumerate(names[start:], start)
            if spent + prices[name] < money
        ]


def _search_locally(floor: Callable[[Units], float], system: System, not_new: list[str]) -> None:
    """From the failed units, from nothing and from everything, add or drop a type or a unit while that helps."""
    types = [frozenset(each.components).intersection(not_new) for each in system.types.values()]
    # Failed units come first and then the oldest, for a system too large to try them all.
    by_age = sorted(not_new, key=lambda name: -1 if (start := system.state.installed_at(name)) is None else start)
    moves = [*(units for units in types if units), *(frozenset([name]) for name in by_age)]
    for start in sorted(dict.fromkeys([system.state.down, frozenset(), frozenset(not_new)]), key=floor):
        current = start
        while True:
            neighbours = (current - move if move <= current else current | move for move in moves)
            best = min(neighbours, key=floor)
            if not floor(best) < floor(current):
                break
            current = best
