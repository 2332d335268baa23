"""The future of a system as it stands now, for given priors or at its extremes over the prior sets.

`Forecast.curves` gives the reliability and the failure probability under priors that the caller names.
`Forecast.extremes` goes the other way: it searches the prior sets for the priors that minimise a `Query`'s score of
those curves. Every bound is one such search, and then the curves of the priors that it found.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol, Self

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import Box, minimise_over
from robustrel.laws.priors import Priors, as_column, join, pick, spread
from robustrel.laws.repair.modes import tests_that_find
from robustrel.laws.repair.terms import tests_of
from robustrel.laws.repair.unseen import hides_failures
from robustrel.laws.schedule import Schedule
from robustrel.numerics.objective import Objective, PlainObjective
from robustrel.numerics.polish import slide
from robustrel.structure import Structure, all_failing, trend
from robustrel.system.evaluation.conflict import ConflictReport, conflict_report
from robustrel.system.evaluation.objective import CurveObjective, Query
from robustrel.system.evaluation.route import Editor, Route
from robustrel.system.model.pools import Pool, WorkingUnits, working_units
from robustrel.system.model.state import State, lives

_ROW_BUDGET = 2**21  # tabulated values held at once
_MOST_OUTCOMES_COUNTED = 2048  # of one pool, in the estimate of a row's size
_LEAST_ROW_SIZE = 2048
_MOST_LOG_SCALE = 300.0

_SKETCH_EFFORT = 1 / 25  # for five times the error


@dataclass(frozen=True)
class Forecast(ABC):
    """The protocol through which every question meets a system: its future, for each prior.

    `structure` is given what has failed. A list of priors has one batch for each entry of `working`. An
    implementation gives `evaluate`; if it draws on further evidence, also `tied_hazards` and `conflicts`.
    """

    structure: Structure
    working: Sequence[WorkingUnits]
    state: State
    pools: Sequence[Pool] = ()

    is_tied_by_records: ClassVar[bool] = False
    """Whether records that leave states open make what is believed of one type depend on the others."""
    has_closed_form: ClassVar[bool] = True
    """If so, an integral can afford its curves at thousands of times, and their far tails are exact."""

    @abstractmethod
    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """Reliability and failure probability (2, *batch) at `now + delays`; all arguments broadcast."""

    @property
    def route(self) -> Route | None:
        """If the pools' laws of survivors settle the curve, how they go through the structure. It speeds searches."""
        return None

    def of(self, structure: Structure) -> Self:
        """The forecast of another structure on some of the same components, with all the same evidence."""
        wanted = set(structure.components)
        learning = any(units.law.learning for units in self.working)
        pools = []
        for pool in self.pools:
            outside = [name for name in pool.components if name not in wanted]
            data = pool.data + (lives(self.state, outside, running=True) if learning and not pool.group else ())
            pools.append(replace(pool, components=tuple(name for name in pool.components if name in wanted), data=data))
        working = working_units(pools, self.state, learning)
        return replace(self, structure=structure.given(self.state.down & wanted), working=working)

    @property
    def series_parts(self) -> Sequence["Forecast"]:
        """Independent parts in series, whose pools together are `working`. The system is worst where each is."""
        return [self]

    def beside_forced(self, name: str) -> Self:
        """For curves whose last axis holds three cases: as it is, with a component working, and with it failed.

        Where an `Editor` of its pool's law can make those cases, the forecast stays as it is.
        """
        return self

    def paired(self) -> Self:
        """For curves whose last axis is a pair: with the common events of the future, and without them."""
        laws = (replace(units.law, prior=units.law.dependence.paired()) for units in self.working)
        return replace(self, working=[replace(units, law=law) for units, law in zip(self.working, laws, strict=True)])

    def of_cut_set(self, names: Sequence[str]) -> "Forecast":
        """The forecast of the first time that all these components are down. One unit stands for its block."""
        working = [units for units in self.working if self.is_tied_by_records or set(names) & set(units.components)]
        structure = all_failing(names, [name for units in working for name in units.components])
        return replace(self, structure=structure, working=working)

    def failing_together(self, end: int) -> list[tuple[list[str], int]]:
        """The units of which one event can fail several, and how many: under some prior, or at end 1 under all."""
        return [
            ([name for g in groups for name in units.groups[g]], most)
            for units in self.working
            for groups, most in units.law.dependence.shocks(end)
        ]

    def has_infinite_mean(self, end: int) -> bool:
        """Whether the mean life is infinite under some prior, or at end 1 under all.

        The units of a type outlive t together with a chance like `t^-q`. The mean is infinite if the system
        can work on types whose exponents q sum to at most one.
        """
        tails = [(tail[end], set(u.components)) for u in self.working if (tail := u.law.outline.tail).high]

        def can_last(candidates: list[tuple[float, set[str]]], budget: float, dead: set[str]) -> bool:
            """Whether the system works once some `candidates`, whose exponents fit the budget, are no longer `dead`."""
            if self.structure.works(dead):
                return True
            affordable = [each for each in candidates if each[0] <= budget]
            if not self.structure.works(dead.difference(*(units for _, units in affordable))):
                return False
            return any(
                can_last(affordable[i + 1 :], budget - q, dead - units) for i, (q, units) in enumerate(affordable)
            )

        return can_last(tails, 1 + 1e-12, {name for _, names in tails for name in names})

    @property
    def holds_later(self) -> bool:
        """Whether it can be evaluated for a later present, with the same units down.

        What may have failed unseen changes with the time since the last test, so that needs a forecast of its own.
        """
        return not any(hides_failures(pool.repair) for pool in self.pools)

    @cached_property
    def kinks(self) -> Sequence[Schedule]:
        """The tests, in time from now, at which its curves may bend."""
        found: set[Schedule] = set()
        for pool in self.pools:
            if pool.repair:
                proof_tests = [own for unit in pool.components if (own := tests_of(pool.repair, unit))]
                found |= set(tests_that_find("partial test", proof_tests, pool.repair.partial_test_interval))
        return sorted(schedule.after(self.now) for schedule in found)

    def with_effort(self, share: float) -> Self:
        """The forecast that takes this share of the usual number of paths, wherever it simulates."""
        return self

    @cached_property
    def sketch(self) -> Self:
        """This forecast with fewer paths, if it simulates any. It is for work that needs very many forecasts."""
        return self.with_effort(_SKETCH_EFFORT)

    @property
    def structure_ahead(self) -> Structure:
        """The structure of the units that have a part of their own from now on."""
        return self.structure

    @property
    def may_be_down_unseen(self) -> bool:
        """Whether failures that nobody has seen may have brought an outage already."""
        return bool(self.now) and any(hides_failures(pool.repair) for pool in self.pools)

    @property
    def effort_of_variants(self) -> float:
        """If it is simulated: the share of its own paths that it takes for a unit that is forced to work."""
        return 1.0

    @property
    def is_sampled(self) -> bool:
        """Whether its curves come from simulation or from draws, and so have an error."""
        return False

    def errors(self, priors: Sequence[Priors], delays: Floats) -> Floats:
        """The standard error of the failure probability under each of a flat batch of priors, at its own delay."""
        return np.zeros(len(delays))

    def tied_hazards(self, name: str, age: float) -> Floats | None:
        """For a pool that evidence ties to others, the mean and the mean square (2, priors) of the hazard that a new
        unit accumulates by `age`, under the priors that make that mean least and greatest. Otherwise None."""
        return None

    def conflicts(self, alpha: float) -> ConflictReport:
        """The evidence, judged against the expert."""
        return conflict_report(self.pools, self.state, alpha)

    @property
    def now(self) -> float:
        """The time since start-up."""
        return self.state.now

    @cached_property
    def is_precise(self) -> bool:
        """Whether there is just one prior to consider."""
        return all(units.law.posterior.is_precise for units in self.working)

    @cached_property
    def log_scale(self) -> float:
        """The log of a typical life, where searches over time start."""
        least = min((units.law.outline.log_scale for units in self.working), default=math.inf)
        return min(max(least, -_MOST_LOG_SCALE), _MOST_LOG_SCALE) if math.isfinite(least) else 0.0

    def curves(self, priors: Sequence[Priors], delays: Floats, edit: Editor | None = None) -> Floats:
        """Reliability and failure probability (2, P, T) for P priors per pool and `delays` (P or 1, T)."""
        return self.evaluate([as_column(each) for each in priors], np.array(self.now), delays, edit)

    def samples(self, fractions: Sequence[tuple[float, float, float]]) -> list[Priors]:
        """For every pool, the priors at these fractions of its strength, shape and location ranges."""
        columns = np.array(fractions).T
        laws = {units.law.prior: units.law for units in self.working}
        drawn = {prior: spread(law.posterior.box().between(*columns), len(fractions)) for prior, law in laws.items()}
        return [drawn[units.law.prior] for units in self.working]

    def named(self, priors: Sequence[Priors]) -> dict[str, Priors]:
        """The priors by pool, without the known laws."""
        return {
            units.name: pool_priors
            for units, pool_priors in zip(self.working, priors, strict=True)
            if pool_priors.values
        }

    def extremes(self, query: Query) -> list[Priors]:
        """Per pool, the priors that minimise the query's score in each row."""
        boxes, searched = self._boxes(query)
        size = len(query.ends)
        per_point = sum(boxes[k].priors_held * min(self.working[k].outcomes, _MOST_OUTCOMES_COUNTED) for k in searched)
        per_row = (per_point + len(self.working)) * query.delays.shape[1]
        # The rows are searched in batches whose tables fit in memory.
        step = max(1, _ROW_BUDGET // max(per_row, _LEAST_ROW_SIZE)) if searched else size
        parts = [
            _Search(self, query, boxes, searched, np.arange(start, min(start + step, size))).run()
            for start in range(0, size, step)
        ]
        return parts[0] if len(parts) == 1 else [join(each) for each in zip(*parts, strict=True)]

    def objective(self, query: Query) -> tuple[Objective, list[str]]:
        """The query as an objective, to combine with others, and the names of the pools that are its blocks."""
        boxes, searched = self._boxes(query)
        search = _Search(self, query, boxes, searched, np.arange(len(query.ends)))
        return search.objective(), [self.working[k].name for k in searched]

    def search_box(self, units: WorkingUnits, free: bool) -> Box:
        """A pool's box. Unless its failures can only harm the system, no end of its location is assumed."""
        return units.law.posterior.search_box(self.now, free or self.trend(units) < 1)

    def trend(self, units: WorkingUnits) -> int:
        """1 if the pool's failures can only harm the system, -1 if they can only help it, and otherwise 0."""
        return trend(self.structure, units.components) if self.structure.compiled.helpful else 1

    @cached_property
    def is_momentary(self) -> bool:
        """Whether the system can be down and then work again, so that its curve is not that of a life."""
        return bool(self.structure.compiled.helpful) or not all(units.law.prior.has_life for units in self.working)

    def boxes(self, query: Query) -> list[Box]:
        """Each pool's prior set, with the coordinates that the query must search."""
        pinned, free = query.pinned, query.free
        return [u.law.posterior.box() if k in pinned else self.search_box(u, free) for k, u in enumerate(self.working)]

    def quick_objective(
        self, query: Query, rows: Ints, boxes: Sequence[Box], searched: Sequence[int], priors: Sequence[Priors]
    ) -> Objective | None:
        """The query's `rows` as an objective that is faster than evaluating each candidate, if there is one."""
        route = self.route
        if route and route.is_linear:
            return CurveObjective(route, query, rows, self.now, boxes, searched, priors)
        return None

    def _boxes(self, query: Query) -> tuple[list[Box], list[int]]:
        """Each pool's box, and the numbers of the pools that have something to search."""
        boxes = self.boxes(query)
        return boxes, [k for k, box in enumerate(boxes) if box.grid and k not in query.pinned]


class Forecaster(Protocol):
    """Makes a system's forecasts. A class of forecasts is one."""

    @property
    def is_tied_by_records(self) -> bool:
        """See `Forecast`."""

    def __call__(
        self, structure: Structure, working: Sequence[WorkingUnits], state: State, pools: Sequence[Pool], /
    ) -> Forecast:
        """The forecast of this structure, given what has failed."""


class IndependentForecast(Forecast):
    """Pools that are independent of each other: Walter and Coolen (2017), section 4."""

    @cached_property
    def route(self) -> Route:
        """See `Forecast`."""
        return Route(self.structure, self.working)

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """See `Forecast`."""
        return self.route.curves(priors, now, delays, edit)


@dataclass(frozen=True)
class _Search:
    """One search, on some of a query's `rows`, over the `boxes` of the pools whose numbers are in `searched`.

    In the methods, `local` numbers count within `rows`, so that `rows[local]` are the query's own.
    """

    forecast: Forecast
    query: Query
    boxes: Sequence[Box]
    searched: Sequence[int]
    rows: Ints

    def run(self) -> list[Priors]:
        """Each pool's best priors, one for each of the rows."""
        local = np.arange(len(self.rows))
        points = np.empty((len(local), 0))
        if self.searched:
            jumps = self.query.branch is not None
            boxes = [self.boxes[k] for k in self.searched]
            _, points = minimise_over(boxes, self.objective(), len(local), self.query.tolerance, jumps=jumps)
            if jumps:
                points = np.array([self._along_edge(row, points[row]) for row in range(len(local))])
        return [spread(priors, len(local)) for priors in self._priors(local, points)]

    def _along_edge(self, row: int, point: Floats) -> Floats:
        """For a score that jumps: the best point on the smooth piece on which `point` lies, up to its edge."""
        query, asked = self.query, self.rows[row]
        assert query.branch is not None
        priors = [spread(each, 1) for each in self._priors(np.array([row]), point[None])]
        score = query.branch(int(asked), self.forecast.curves(priors, query.delays))
        if score is None:
            return point
        # A branch has two rows: the smooth piece, and the margin to its edge.
        piece = replace(query, score=score, ends=query.ends[[asked, asked]])
        return slide(replace(self, query=piece, rows=np.arange(2)).objective(), point, query.tolerance)

    def objective(self) -> Objective:
        """The forecast's quick objective if it has one, and otherwise one that evaluates each candidate."""
        fixed = self._priors(np.arange(len(self.rows)), None)
        quick = self.forecast.quick_objective(self.query, self.rows, self.boxes, self.searched, fixed)
        return quick or PlainObjective(self._score, [self.boxes[k].grid for k in self.searched], 200)

    def _priors(self, local: Ints, points: Floats | None) -> list[Priors]:
        """Each pool's priors at `points` (rows, ..., coordinates); None puts searched pools at a corner."""
        rows = self.rows[local]
        inner_axes = 0 if points is None else points.ndim - 2
        index = (rows, *[None] * inner_axes)
        priors = []
        first = 0  # where the next pool's coordinates start
        for k, box in enumerate(self.boxes):
            if k in self.query.pinned:
                priors.append(pick(self.query.pinned[k], index))
                continue
            coordinates = np.zeros(len(box.grid)) if points is None else points[..., first : first + len(box.grid)]
            priors.append(box.at(coordinates, self.query.ends[index]))
            first += len(box.grid)
        return priors

    def _score(self, local: Ints, points: Floats) -> Floats:
        """The score at `points` (rows, G, coordinates), evaluated outright."""
        rows = self.rows[local]
        now, delays = self.query.clock(rows, self.forecast.now)
        priors = self._priors(local, points[:, :, None])
        works, fails = self.forecast.evaluate(priors, now, delays, self.query.editor(rows))
        shape = (*points.shape[:2], delays.shape[-1])
        return self.query.score(rows, np.broadcast_to(works, shape), np.broadcast_to(fails, shape))
