"""The minimal cut sets that are likeliest to have failed."""

import functools
import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.observed import whole
from robustrel.laws.priors import Priors
from robustrel.results.result import Result
from robustrel.results.statement import Statement, texts
from robustrel.results.table import Cell, Table
from robustrel.structure import CutSets
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.reliability import reliability_band
from robustrel.system.evaluation.route import flattened
from robustrel.system.model.pools import WorkingUnits, lost_for_good
from robustrel.system.model.tied import without_closed_form
from robustrel.system.system import System, future_times, outage_assumptions, state_forecast
from robustrel.wording import importance as say
from robustrel.wording.numbers import span_text

_FRACTIONS = [(strength, factor, 0.0) for strength, factor in itertools.product((0, 0.5, 1), (0, 1))]
QUICK_NODES = 300_000
"""Up to this size of diagram, the cut sets are found without being asked for."""
_LEAST_WEIGHT = 1e-12
_MOST_TRIED = 5000
_MOST_LISTED = 1000
_SPARE_SETS = 5


@dataclass(frozen=True, repr=False)
class LeadingCutSets(Result):
    """The minimal cut sets with the greatest upper probability at `time`.

    Attributes
    ----------
    time : float
        The time since start-up.
    probabilities : mapping of tuple of str to Interval
        For each set, likeliest first, bounds on the probability that all its components are failed. A standby or
        repaired block stands in a set with all its units, and counts as failed once it has had an outage.
    count : int
        How many minimal cut sets there are in all.
    notes : tuple of str
        What qualifies the list.
    time_unit : str
        A label for tables.
    """

    time: float
    probabilities: Mapping[tuple[str, ...], Interval]
    count: int
    notes: tuple[str, ...] = ()
    time_unit: str = ""
    _caveats: tuple[Statement, ...] = ()
    """The statements of which `notes` are the texts."""
    _assumed: tuple[Statement, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            `time`, `cut_sets` with the `components` and `probability` of each, `cut_set_count` and `cut_set_notes`.
        """
        sets = [{"components": list(names), "probability": list(ends)} for names, ends in self.probabilities.items()]
        found = {"time": self.time, "cut_sets": sets, "cut_set_count": self.count, "cut_set_notes": list(self.notes)}
        return self._with_facts(found)

    def _facts(self) -> Iterator[Statement]:
        if self.probabilities:
            names, chance = next(iter(self.probabilities.items()))
            yield say.likeliest_cut_set(components=names, chance=chance)
        yield from self._caveats
        yield from self._assumed

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[", ".join(names) or "(no event)", p] for names, p in self.probabilities.items()]
        total = f"{self.count:,}" if self.count < 1e15 else "over 1e15"
        title = f"Leading cut sets at {span_text(self.time, self.time_unit, 6)}, of {total}"
        return Table(title, ["components", "probability"], rows)


def leading_cut_sets(system: System, time: float, *, count: int = 10) -> LeadingCutSets:
    """The minimal cut sets that are likeliest to have failed at `time`, however many there are in all.

    A set's probability takes in the shared rates and common causes of its components.

    Parameters
    ----------
    system : System
        The system, with its history. Components that have failed for good are left out of the sets.
    time : float
        The time since start-up.
    count : int
        How many sets to list, at most 1000.

    Returns
    -------
    LeadingCutSets
        The sets, with bounds on their probabilities. Those that cannot occur are left out.

    Examples
    --------
    >>> import robustrel as rr
    >>> list(leading_cut_sets(rr.load(rr.examples.folder() / "brake.toml").system, 10, count=1).probabilities)
    [('M', 'H')]
    """
    if not 1 <= whole(count, "the number of cut sets") <= _MOST_LISTED:
        raise InputError(f"the number of cut sets must lie between 1 and {_MOST_LISTED}, not {count}")
    forecast = state_forecast(system)
    moment = float(future_times([time], system.now)[0])
    pools = [
        _JointFailures(units, priors, forecast.now, moment - forecast.now)
        for units, priors in zip(forecast.working, forecast.samples(_FRACTIONS), strict=True)
    ]
    # Each unit's pool, and its age group within that.
    seats = {name: (k, g) for k, u in enumerate(forecast.working) for g, group in enumerate(u.groups) for name in group}
    helpful = forecast.structure.compiled.helpful
    # A set that needs a certain event not to occur is no cut set at all.
    certain = [
        n
        for n in helpful
        if pools[seats[n][0]].units.law.posterior.is_precise and pools[seats[n][0]].weight(seats[n][1], 1) == 1
    ]
    # A block's law says only whether it has failed. Without its spares, its first unit can stand for it.
    needs = {unit: team.need for each in system.types.values() for team in each.service.teams for unit in team.units}
    teams = dict.fromkeys(team for each in system.types.values() for team in each.service.teams)
    ahead = set(forecast.structure_ahead.components)
    at_work = (tuple(unit for unit in team.units if unit in ahead) for team in teams)
    blocks = {units[0]: units for units in at_work if units}
    spares = [unit for first, group in blocks.items() for unit in group[needs[first] :]]
    sets = CutSets(
        forecast.structure_ahead.given([*certain, *spares]), {unit for b in blocks.values() for unit in b[1:]}
    )

    def estimate(names: Sequence[str]) -> float:
        taken = Counter(seats[name] for name in names)
        return math.prod(
            pools[k].failing(tuple(taken[k, g] for g in range(len(pools[k].units.groups))))
            for k in {k for k, _ in taken}
        )

    # The estimates come from a few priors only, so of a prior set some sets more are worked out exactly.
    wanted = int(count) if forecast.is_precise else int(count) + _SPARE_SETS
    weights = {name: pools[k].weight(g, sets.longest) for name, (k, g) in seats.items()}
    if without_closed_form(system.types, system.state):
        # The laws then give the chance of being down at that moment, which ranks the sets roughly and bounds nothing.
        ranking = sets.by_weight({name: max(weight, _LEAST_WEIGHT) for name, weight in weights.items()})
        candidates = [names for _, names in itertools.islice(ranking, int(count) + _SPARE_SETS)]
        tried = len(candidates) if len(candidates) < sets.count else None
    else:
        candidates, is_complete = _likeliest(sets, weights, estimate, wanted)
        tried = None if is_complete else _MOST_TRIED
    exact = {names: _chance_all_failed(forecast, names, moment) for names in candidates}
    ranked = sorted(
        (names for names in exact if exact[names].high), key=lambda names: -float(f"{exact[names].high:.9g}")
    )[: int(count)]
    # A block is named with its units that are under repair, since they will be back.
    lost = set(lost_for_good(forecast.pools, system.state))
    members = {u: tuple(x for x in team.units if x not in lost) for team in teams for u in team.units if u in blocks}
    shown = {tuple(unit for name in names for unit in members.get(name, (name,))): exact[names] for names in ranked}
    caveats = (
        *(
            say.block_counts_as_one_event(units=group, need=needs[first])
            for first, group in members.items()
            if len(group) > 1 and any(first in names for names in ranked)
        ),
        *_caveats(forecast, list(shown), tried=tried),
    )
    notes = tuple(texts(caveats))
    return LeadingCutSets(
        moment, shown, sets.count, notes, system.time_unit, caveats, outage_assumptions(system, np.array([moment]))
    )


def _likeliest(
    sets: CutSets, weights: Mapping[str, float], estimate: Callable[[Sequence[str]], float], wanted: int
) -> tuple[list[tuple[str, ...]], bool]:
    """The `wanted` possible sets with the greatest estimates, and whether no set that was not tried can beat them.

    The sets come in falling order of the product of their `weights`, which bounds their estimates from above.
    """
    best: list[tuple[float, int, tuple[str, ...]]] = []  # a heap, with the least likely on top
    is_complete = True
    for place, (bound, names) in enumerate(sets.by_weight(weights)):
        if len(best) == wanted and bound <= best[0][0] * (1 + 1e-9):
            break
        if place == _MOST_TRIED:
            is_complete = False
            break
        (heapq.heappush if len(best) < wanted else heapq.heappushpop)(best, (estimate(names), -place, names))
    return [names for chance, _, names in sorted(best, reverse=True) if chance], is_complete


def _caveats(forecast: Forecast, shown: Sequence[tuple[str, ...]], *, tried: int | None) -> Iterator[Statement]:
    """What qualifies a list of cut sets. If a likelier one may have been missed, only so many were `tried`."""
    if len(shown) > 1:
        yield say.cut_sets_overlap()
    if forecast.structure.compiled.helpful:
        yield say.cut_sets_omit_negations()
    groups = [
        set(units.components) for units in forecast.working if units.law.dependence.max_units_failed_per_event[0] > 1
    ]
    if any(len(group.intersection(names)) > 1 for group in groups for names in shown):
        yield say.cut_sets_include_common_causes()
    if tried:
        yield say.cut_set_search_was_cut_short(tried=tried)
    if not shown:
        yield say.no_cut_set_can_occur()


class _JointFailures:
    """The greatest chance, among some priors, that given units of one pool are all failed."""

    def __init__(self, units: WorkingUnits, priors: Priors, now: float, delay: float) -> None:
        self.units, law, batch = units, units.law, (len(_FRACTIONS),)
        self.failing = functools.cache(self._failing)
        clock = np.array(now), np.full(batch, delay)
        if rule := law.predictive.cases(priors, *clock):
            weights, hazards = rule
            self._weights = flattened(weights, batch)
            self._chances: list[Floats] = [-np.expm1(-np.exp(np.minimum(flattened(h, batch), 600))) for h in hazards]
        else:
            self._weights = flattened(law.predictive.survivors(priors, *clock), batch)
            self._working = np.indices([count + 1 for count in law.counts]).reshape(len(law.counts), -1, 1)

    def weight(self, group: int, most: int) -> float:
        """A weight for a group's units, such that no set of at most `most` is likelier than its weights' product."""
        counts = self.units.law.counts
        if not self.units.law.dependence.has_independent_cases:
            takings = itertools.product(*(range(count + 1) for count in counts))
            return float(max((self.failing(c) ** (1 / sum(c)) for c in takings if 0 < sum(c) <= most), default=0))
        # Hölder's inequality; the greatest chance is taken out first, since its power may underflow.
        power, top = max(min(most, sum(counts)), 1), max(float(self._chances[group].max()), 1e-300)
        return top * float((self._weights * (self._chances[group] / top) ** power).sum(axis=0).max() ** (1 / power))

    def _failing(self, taken: tuple[int, ...]) -> float:
        """The greatest chance that `taken[g]` named units of each age group g are all failed."""
        if self.units.law.dependence.has_independent_cases:
            parts = [chance**count for chance, count in zip(self._chances, taken, strict=True)]
        else:
            groups = zip(self.units.law.counts, self._working, taken, strict=True)
            parts = [comb(size - working, count) / comb(size, count) for size, working, count in groups]
        return float(math.prod(parts, start=self._weights).sum(axis=0).max())


def _chance_all_failed(forecast: Forecast, names: Sequence[str], time: float) -> Interval:
    if not names:
        return Interval(1.0, 1.0)
    band = reliability_band(forecast.of_cut_set(names), np.array([time]), "")
    return Interval(float(band.failure_lower[0]), float(band.failure_upper[0]))
