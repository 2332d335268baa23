"""A *cluster*: modules in series that share pools, and so must be mixed over the posteriors together."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from robustrel.core.arrays import Bools, Floats
from robustrel.laws.parameters import Parameters
from robustrel.laws.priors import Priors, mapped, pick
from robustrel.laws.scores import sobol_scores
from robustrel.numerics.distinct import distinct
from robustrel.system.evaluation.general.lattice import COARSE, FINE, Lattice, LatticeRule
from robustrel.system.evaluation.general.mixture import PosteriorMean
from robustrel.system.evaluation.general.module import Module, Points, Solver, on_own_points
from robustrel.system.evaluation.general.solvers import CLOSED_FORM, fitted, simulated
from robustrel.system.evaluation.general.surface import Coordinate, HazardSurface, coordinates_of

_MOST_NODES = 40_000
_FINE_IF_WITHIN = 0.1  # of the points that can be afforded
_ALWAYS_AFFORDABLE = 100  # nodes
_VALUES_OF_A_TERM = 8  # that a search tries
_FEW_POINTS = 1500  # known parameters, which are solved outright and not through a surface
_GAUSS_NODES = {0: (1, 1), 1: (24, 12), 2: (14, 7), 3: (10, 5), 4: (7, 4)}
"""By the number of uncertain pools, the nodes for each: in an answer, and in a search. More pools are sampled."""
_WIDEST_FOR_GAUSS = 6.0  # in the log rate, between the scores -1 and 1; that is a strength of about 0.35
_DRAWS, _SCRAMBLES, _SEARCH_DRAWS = 512, 8, 256
_MISFIT = 0.06
"""Where failures stay for good, the leading cut sets change with time. A surface in many rates then errs by about this
share, which its residuals do not show."""
_CHUNK = 2**21


@dataclass(frozen=True, eq=False)
class Cluster(PosteriorMean):
    """Its outputs are the chances of no outage and of one. The modules of `solvers` are exact for known parameters."""

    solvers: Sequence[Solver]
    to_simulate: Sequence[Module] = ()
    is_rough: bool = False
    """Whether it takes only as many draws as a search needs."""

    @property
    def is_exact(self) -> bool:
        """Whether it needs neither simulation nor draws."""
        return self._lattice is not None

    @cached_property
    def rough(self) -> "Cluster":
        """The cluster to search on."""
        if self._lattice:
            # Each value of a beta factor, a coverage or a repair time takes a whole lattice of its own.
            tables = _VALUES_OF_A_TERM ** sum(len(belief.terms) for belief in self.beliefs)
            if tables * self._work(self._lattice.rules) <= 1:
                return self
        return replace(self, is_rough=True)

    def errors(self, priors: Sequence[Priors], delays: Floats) -> Floats:
        """The standard error (G) of the chance of an outage under each of a flat batch of priors, at its own delay."""
        if self.is_exact:
            return np.zeros(len(delays))
        times, moment = np.unique(delays, return_inverse=True)
        asked, (scores, weights) = moment[:, None] == np.arange(len(times)), self._draws
        points = self._drawn(priors, scores, len(delays))
        parts = [each[asked] for each in np.moveaxis(self._hazards(points, times, asked, len(weights)), 2, -1)]
        works, fails = _chances(np.sum(parts, axis=0))
        variance = np.zeros(len(delays))
        for surface, own in zip(self._surfaces, parts, strict=False):
            variance += surface.variances(points, delays, weights * works * own)
        if self._takes_draws:
            variance += fails.reshape(len(delays), _SCRAMBLES, -1).mean(axis=2).var(axis=1, ddof=1) / _SCRAMBLES
        events = (event for module in self.to_simulate for event in module.events)
        if len(self._uncertain) > 2 and any(event.found_by == "nothing" for event in events):
            variance += (_MISFIT * (fails @ weights)) ** 2
        # What was carried on from paths that had not settled may be wholly wrong.
        simulations = [simulated(module, self._coordinates(module))[1] for module in self.to_simulate]
        unsettled = np.max([0 * times, *(each.unsettled_share(times).mean(axis=0) for each in simulations)], axis=0)
        return np.asarray(np.sqrt(variance + (unsettled[moment] * (fails @ weights) * (works @ weights)) ** 2))

    def _mixed(self, priors: Sequence[Priors], times: Floats, asked: Bools) -> Floats:
        if self._lattice:
            return self._lattice.means(priors, times, asked)
        scores, weights = self._draws
        return self._means(self._drawn(priors, scores, len(asked)), times, asked, weights)

    def _for_known(self, points: Points, times: Floats, asked: Bools) -> Floats:
        if self.to_simulate or len(asked) > min(_FEW_POINTS, *(each.most_points for each in self.solvers), CLOSED_FORM):
            return self._means(points, times, asked, np.ones(1))
        return np.broadcast_to(self._solved(points, times), (2, len(asked), 1, len(times)))[:, :, 0]

    def _solved(self, points: Points, times: Floats) -> Floats:
        """The outputs (2, *points, T), straight from the solvers."""
        axes = next(iter(points.values()))["log_rate"].ndim
        hazards = (on_own_points(each.hazards, each.module.pools, points, times) for each in self.solvers)
        return _chances(sum(hazards, np.zeros([1] * (axes + 1))))

    @cached_property
    def _lattice(self) -> Lattice | None:
        """The finest lattice that can be afforded, if any. Its nodes are constant rates, so nothing may wear."""
        if self.is_rough or self.to_simulate or any(belief.pool.wears for belief in self.beliefs):
            return None
        modules = [solver.module for solver in self.solvers]
        degrees = [max([1, *(module.most_failures(each.pool.name) for module in modules)]) for each in self.beliefs]
        for fineness, share in ((FINE, _FINE_IF_WITHIN), (COARSE, 1)):
            rules = [
                LatticeRule(belief, degree, fineness) for belief, degree in zip(self.beliefs, degrees, strict=True)
            ]
            if math.prod(map(len, rules)) <= share * _MOST_NODES and self._work(rules) <= share:
                return Lattice(rules, self._solved)
        return None

    def _work(self, rules: Sequence[LatticeRule]) -> float:
        """The greatest share of the points that a solver can afford, which a lattice of these rules takes."""
        sizes = {rule.belief.pool.name: len(rule) for rule in rules}
        nodes = [math.prod(sizes[pool] for pool in each.module.pools) for each in self.solvers]
        pairs = zip(nodes, self.solvers, strict=True)
        return max((count / each.most_points for count, each in pairs if count > _ALWAYS_AFFORDABLE), default=0.0)

    @cached_property
    def _uncertain(self) -> list[int]:
        return [k for k, belief in enumerate(self.beliefs) if not belief.is_certain]

    @cached_property
    def _takes_draws(self) -> bool:
        """Whether a Gauss rule would be too large, or too coarse for so weak a prior."""
        spreads = [np.diff(self.beliefs[k].at_corners(-1, 1).log_rate).max() for k in self._uncertain]
        return len(spreads) not in _GAUSS_NODES or max(spreads, default=0) > _WIDEST_FOR_GAUSS

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        """Normal scores (uncertain pools, D), and their weights."""
        count = len(self._uncertain)
        if self._takes_draws:
            scores = sobol_scores(count, _SEARCH_DRAWS, 1) if self.is_rough else sobol_scores(count, _DRAWS, _SCRAMBLES)
            return scores, np.full(scores.shape[1], 1 / scores.shape[1])
        nodes, weights = hermegauss(_GAUSS_NODES[count][self.is_rough])
        picks = np.array(list(itertools.product(range(len(nodes)), repeat=count)), dtype=np.intp).T
        return nodes[picks], (weights / weights.sum())[picks].prod(axis=0)

    def _drawn(self, priors: Sequence[Priors], scores: Floats, size: int) -> Points:
        """The points (G, D) at these scores of the posteriors of a flat batch of that size."""
        own_scores = dict(zip(self._uncertain, scores, strict=True))
        points = {}
        for k, (belief, own) in enumerate(zip(self.beliefs, priors, strict=True)):
            levels, place = np.unique(own_scores.get(k, np.zeros(1)), return_inverse=True)
            first, owner = distinct(np.transpose([np.zeros(size), *own.values.values()]))
            drawn = (np.atleast_2d(each)[owner[:, None], place] for each in belief.at_scores(pick(own, first), levels))
            points[belief.pool.name] = belief.point(mapped(own, lambda values: values[:, None]), Parameters(*drawn))
        return points

    def _means(self, points: Points, times: Floats, asked: Bools, weights: Floats) -> Floats:
        """The mean outputs (2, G, T) over points (G, D), through the surfaces."""
        for surface in self._surfaces:
            surface.fit(times)
        found, step = np.zeros((2, *asked.shape)), max(_CHUNK // (len(weights) * max(len(times), 64)), 1)
        for rows in (slice(start, start + step) for start in range(0, len(asked), step)):
            when = np.flatnonzero(asked[rows].any(axis=0))
            own = {pool: {key: values[rows] for key, values in each.items()} for pool, each in points.items()}
            total = self._hazards(own, times[when], asked[rows][:, when], len(weights)).sum(axis=0)
            found[:, rows, when] = weights @ _chances(total)
        return found

    def _hazards(self, points: Points, times: Floats, asked: Bools, draws: int) -> Floats:
        """The hazards (parts, G, D, T) of each surface, and last that of the modules with a closed form."""
        found = np.zeros((len(self._surfaces) + 1, len(asked), draws, len(times)))
        for number, surface in enumerate(self._surfaces):
            found[number] = surface.hazards(points, times, asked)
        for solver in self.solvers:
            if solver.most_points >= CLOSED_FORM:
                found[-1] += on_own_points(solver.hazards, solver.module.pools, points, times)
        return found

    @cached_property
    def _surfaces(self) -> list[HazardSurface]:
        exact = [
            fitted(each, self._coordinates(each.module)) for each in self.solvers if each.most_points < CLOSED_FORM
        ]
        return exact + [simulated(module, self._coordinates(module))[0] for module in self.to_simulate]

    def _coordinates(self, module: Module) -> tuple[Coordinate, ...]:
        beliefs = {belief.pool.name: belief for belief in self.beliefs}
        return tuple(each for pool in module.pools for each in coordinates_of(beliefs[pool]))


def _chances(hazards: Floats) -> Floats:
    return np.array([np.exp(-hazards), -np.expm1(-hazards)])
