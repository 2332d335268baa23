"""A system's future, given records that tie some of its pools together."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import RobustrelWarning, TooLargeError
from robustrel.laws.box import Box
from robustrel.laws.parameters import Parameters, with_parameters
from robustrel.laws.priors import Priors, as_column, batch_shape, mapped, pick, spread
from robustrel.laws.scores import scores_of, without_scores
from robustrel.monitoring.conflict import judged
from robustrel.monitoring.draws import RateDraws
from robustrel.monitoring.factors import Split
from robustrel.monitoring.grid import Grid, fitted_grid
from robustrel.monitoring.joint import Coupling, Joint, Question
from robustrel.monitoring.mixture import Mixture, MixtureTerms, expanded
from robustrel.monitoring.objective import INSTANT, JointObjective, SearchRow, moment, rate_extremes
from robustrel.monitoring.rates import RateLaw
from robustrel.monitoring.sampling import CHAINS, Sampler
from robustrel.numerics.distinct import distinct
from robustrel.numerics.exposure import log_exposure_gain
from robustrel.structure import Structure, evaluator
from robustrel.system.evaluation.conflict import ConflictReport
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.route import Editor, Route, flattened
from robustrel.system.model.pools import Pool, WorkingUnits, taught
from robustrel.system.model.state import State
from robustrel.system.system import System, changed
from robustrel.wording.autopsies import answers_rest_on_a_sample

MAX_TERMS, DRAWS = 5000, 4096
_MOST_OUTCOMES = 1024


@dataclass(eq=False)
class OpenRecords:
    """The `Forecaster` of a system whose types have learnt the settled lives. It holds the ties that are left."""

    split: Split
    random: np.random.Generator
    most_terms: int = MAX_TERMS
    draws: int | None = None
    """How many terms to sample past that limit, if a sample is asked for in place of a grid."""
    warns: bool = False
    """Whether answers that rest on a sample come without their errors, and so need a warning."""
    _last: Grid | Mixture | None = field(default=None, init=False)
    """The ties as last prepared. A mixture serves every later question, while a grid may have to be refitted."""
    _sampled: Mixture | None = field(default=None, init=False)
    """The sample that stands in for a grid where rates are drawn."""

    is_tied_by_records: ClassVar[bool] = True

    def inform(self, system: System) -> System:
        """The system with all that the records teach. If they leave nothing open, they are plain life data."""
        system = changed(system, types=taught(system.types, lambda pool: self.split.settled[pool.name]))
        return changed(system, forecaster=self) if self.split.ties else system

    def __call__(
        self, structure: Structure, working: Sequence[WorkingUnits], state: State, pools: Sequence[Pool]
    ) -> "InformedForecast":
        """The forecast, in which the tied pools come first.

        One with no working unit stays among them, since its prior still moves the others.
        """
        by_name, rest = {pool.name: pool for pool in pools}, {units.name: units for units in working}
        history = state if any(units.law.learning for units in working) else None
        # A unit that is taken on its own has a pool with the plain name of its type.
        own = [by_name.get(pool.name) or by_name[pool.type] for pool in self.split.tied]
        tied = [rest.pop(pool.name, WorkingUnits(pool.name, (), pool.law(history))) for pool in own]
        return InformedForecast(structure, [*tied, *rest.values()], state, pools, records=self)

    def __getstate__(self) -> dict[str, object]:
        """A grid is too large to send to another process, which fits its own."""
        return vars(self) | {"_last": None if isinstance(self._last, Grid) else self._last}

    def coupling(self, rates: Sequence[RateLaw]) -> Coupling:
        """The exact mixture if it is small, or else a grid if that is, or else a sample spread over the sets."""
        ties = self.split.ties
        last = self._last = self._last or expanded(ties, len(rates), self.most_terms)
        if not isinstance(last, Mixture):
            spots = self._spots(rates)
            last = self._last = (None if self.draws else fitted_grid(ties, rates, last)) or self.sample(rates, spots)
        return last if isinstance(last, Grid) else MixtureTerms(last, rates)

    def terms(self, coupling: Coupling, rates: Sequence[RateLaw]) -> MixtureTerms:
        """The coupling as terms from which to draw rates. A grid's nodes are too far apart for that."""
        if isinstance(coupling, MixtureTerms):
            return coupling
        self._sampled = self._sampled or self.sample(rates, self._spots(rates))
        return MixtureTerms(self._sampled, rates)

    def _spots(self, rates: Sequence[RateLaw]) -> list[Priors]:
        """A prior for each pool and chain. Most lie on the faces of the box, as most bounds do."""
        places = np.clip(self.random.uniform(-1, 2, (len(rates), 2, CHAINS)), 0, 1)
        return [rate.law.posterior.box().between(n, None, y) for rate, (n, y) in zip(rates, places, strict=True)]

    def sample(self, rates: Sequence[RateLaw], priors: Sequence[Priors]) -> Mixture:
        """A sample that suits these priors: one for each pool, or for each pool and chain."""
        if self.warns:
            warnings.warn(answers_rest_on_a_sample().text, RobustrelWarning, stacklevel=2)
        laws = [rates[k].at(priors[k]) for k in range(len(self.split.tied))]
        return Sampler(self.split.ties, len(laws)).mixture(laws, self.draws or DRAWS, self.random)


@dataclass(frozen=True)
class InformedForecast(Forecast):
    """Gåsemyr and Natvig, eq. 5.5, averaged over the posterior of eq. 5.8, for a system with any history."""

    records: OpenRecords = field(kw_only=True)

    is_tied_by_records = True

    @cached_property
    def joint(self) -> Joint:
        """The posterior of the tied pools' rates."""
        rates = [RateLaw(units.name, units.law, self.now) for units in self.working[: len(self.records.split.tied)]]
        return Joint(rates, self.records.coupling(rates))

    def question(self, now: float, delays: Floats, edit: Editor | None = None) -> Question:
        """The question whether the system works at each of these `delays` after `now`."""
        asked, rates = {k: units for k, units in enumerate(self.working) if units.groups}, self.joint.rates
        if crowded := [
            units.name for units in asked.values() if len(units.groups) > 1 and units.outcomes > _MOST_OUTCOMES
        ]:
            raise TooLargeError(
                f"type '{crowded[0]}' has units of too many ages to go with records that leave states open; round "
                "replacement times so that units share ages"
            )
        gains = {k: list[tuple[Floats, int]]() for k in asked}
        for k in asked.keys() & range(len(rates)):
            for start, count in zip(asked[k].law.installed, asked[k].law.counts, strict=True):
                gains[k].append((log_exposure_gain(np.array(now - start), delays, rates[k].shape), count))

        def untied(k: int, priors: Priors) -> Floats:
            shape = (math.prod(batch_shape([priors])), len(delays))
            return flattened(
                asked[k].law.predictive.survivors(as_column(priors), np.array(now), delays), shape
            ).reshape(-1, *shape)

        structure = evaluator(self.structure, tuple(units.groups for units in asked.values()))
        return Question(
            structure, gains, len(delays), now, untied, lambda k, law: edit(asked[k].groups, law) if edit else law
        )

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """See `Forecast`."""
        shape = batch_shape(priors, now, delays)
        if not (self.structure.works() and self.structure.components):
            return np.multiply.outer([self.structure.works(), not self.structure.works()], np.ones(shape))
        if any(scores_of(own) is not None for own in priors):
            return self._given_scores(priors, now, delays, edit)
        # One prior serves a whole row of delays, unless it changes along them.
        rows = shape[:-1] if shape and batch_shape(priors, now)[-1:] in ((), (1,)) else shape

        def flat(array: Floats) -> Floats:
            return np.broadcast_to(array, shape).reshape(math.prod(rows), -1)

        flats, found = [mapped(own, lambda array: flat(array)[:, 0]) for own in priors], []
        for row, (present, own) in enumerate(zip(flat(now)[:, 0].tolist(), flat(delays), strict=True)):
            question = self._cached_question(present, own, edit)
            found.append(self.joint.answer(question, [pick(each, slice(row, row + 1)) for each in flats])[0])
        return np.stack(found, axis=1).reshape(2, *shape)

    def _given_scores(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None) -> Floats:
        """The curves for known parameters, given which the pools are independent."""
        rates, fixed = self.joint.rates, list(priors)
        for k, log_rates in enumerate(self._drawn_log_rates(priors[: len(rates)])):
            fixed[k] = with_parameters(without_scores(priors[k]), Parameters(log_rates, np.array(rates[k].shape)))
        in_service = [own for own, units in zip(fixed, self.working, strict=True) if units.groups]
        # The delays take the shape of the whole batch, to which a pool with no units may have added.
        delays = np.broadcast_to(delays, batch_shape(priors, now, delays)) if len(in_service) < len(fixed) else delays
        return self._route_given_rates.curves(in_service, now, delays, edit)

    @cached_property
    def _route_given_rates(self) -> Route:
        return Route(self.structure, [units for units in self.working if units.groups])

    def _drawn_log_rates(self, priors: Sequence[Priors]) -> Floats:
        """The tied pools' log rates (pools, *batch) at the scores that their priors carry."""
        shape, plain = batch_shape(priors), [without_scores(own) for own in priors]
        size = batch_shape(plain)
        flats = [mapped(own, lambda values: np.broadcast_to(values, size).ravel()) for own in plain]
        table = np.reshape([values for own in flats for values in own.values.values()], (-1, math.prod(size)))
        firsts, kinds = distinct(table.T)
        owners = np.broadcast_to(kinds.reshape(size), shape).ravel()
        scores = [None if own is None else np.broadcast_to(own, shape).ravel() for own in map(scores_of, priors)]
        found = np.empty((len(priors), len(owners)))
        by_prior = np.split(np.argsort(owners, kind="stable"), np.bincount(owners).cumsum()[:-1])
        for first, draws in zip(firsts, by_prior, strict=True):
            prior = [pick(own, slice(first, first + 1)) for own in flats]
            drawn = self._draws.log_rates(prior, [None if own is None else own[draws] for own in scores])
            for k, own in enumerate(drawn):
                found[k, draws] = own
        return found.reshape(len(priors), *shape)

    @cached_property
    def _draws(self) -> RateDraws:
        return RateDraws(self.records.terms(self.joint.coupling, self.joint.rates), self.joint.rates)

    def of(self, structure: Structure) -> Self:
        """See `Forecast`."""
        part = super().of(structure)
        return replace(part, working=self.records(part.structure, part.working, self.state, self.pools).working)

    def tied_hazards(self, name: str, age: float) -> Floats | None:
        """See `Forecast`."""
        for k, rate in enumerate(self.joint.rates):
            if self.working[k].name == name and rate.law.posterior.learns:
                found = rate_extremes(self.joint, k)
                chances = [[self.joint.answer(moment(k, rate, n), own)[0][1, 0] for own in found] for n in (1, 2)]
                return np.asarray(chances * np.exp(rate.log_typical - INSTANT + rate.shape * np.log(age)) ** [[1], [2]])
        return None

    def conflicts(self, alpha: float) -> ConflictReport:
        """The types and the recorded systems, judged against the expert."""
        return judged(self.records.split, self.joint, self.pools, self.state, alpha)

    def search_box(self, units: WorkingUnits, free: bool) -> Box:
        """A longer life for one tied pool moves the blame to another, so their locations are searched too."""
        is_tied = any(units is tied for tied in self.working[: len(self.records.split.tied)])
        return units.law.posterior.box(free=True) if is_tied else super().search_box(units, free)

    def boxes(self, query: Query) -> list[Box]:
        """See `Forecast`. A tied pool keeps its whole box even if it is pinned."""
        tied = [self.search_box(units, free=True) for units in self.working[: len(self.records.split.tied)]]
        return tied + super().boxes(query)[len(tied) :]

    def quick_objective(
        self, query: Query, rows: Ints, boxes: Sequence[Box], searched: Sequence[int], priors: Sequence[Priors]
    ) -> JointObjective | None:
        """See `Forecast`."""

        def score(row: Ints, _: object, sides: Floats, log_mass: Floats) -> Floats:
            return query.score(row, sides[:1], sides[1:]).ravel()

        if not (self.structure.works() and self.structure.components):
            return None
        listed, flats = [], [spread(own, len(rows)) for own in priors]
        for i, row in enumerate(rows[:, None]):
            now, delays = query.clock(row, self.now)
            question = self._cached_question(now.item(), delays.ravel(), query.editor(row))
            fixed = [pick(own, slice(i, i + 1)) for own in flats]
            listed.append(SearchRow(question, fixed, query.ends[row].item(), partial(score, row)))
        return JointObjective(self.joint.for_search, {k: boxes[k] for k in searched}, listed)

    def _cached_question(self, now: float, delays: Floats, edit: Editor | None) -> Question:
        key = self.joint, now, delays.tobytes(), edit
        return self.joint.coupling.cached(key, lambda: [self.question(now, delays, edit)])[0]
