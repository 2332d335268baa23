"""What a study's records teach, over the whole prior sets."""

import math
import warnings
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, RobustrelWarning, TooLargeError, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors, pick
from robustrel.laws.weibull.prior import PriorSet
from robustrel.monitoring import ranking
from robustrel.monitoring.factors import split
from robustrel.monitoring.forecast import InformedForecast, OpenRecords
from robustrel.monitoring.joint import Joint, Question, key_of, standard_error
from robustrel.monitoring.mixture import MixtureTerms
from robustrel.monitoring.objective import INSTANT, extremes, moment, rate_extremes
from robustrel.monitoring.rates import RateLaw
from robustrel.monitoring.reading import Reading, as_records, read_all
from robustrel.monitoring.records import Record
from robustrel.monitoring.results import ComponentRate, PosteriorBand, Ranking, Rates, Term
from robustrel.results.result import Result, table_of, tables_for_people
from robustrel.results.statement import Statement, texts
from robustrel.results.table import Table
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.reliability import ReliabilityBand, complementary
from robustrel.system.model.types import ComponentType
from robustrel.system.system import System, assumptions_of, changed, forecast_of, future_times
from robustrel.wording import autopsies as say

_ENOUGH = 0.1  # effective share of the draws at which a sample suits a prior
_FEW = 50  # effective draws below which the error estimate is itself in doubt
_MOST_TIMES = 2000
_LARGEST_LOG_RATE = 600


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """The rates of a system's types, given a study's records. `Study.posterior` makes one.

    Each answer is computed when it is first asked for.

    References
    ----------
    Gåsemyr and Natvig, section 5.

    Examples
    --------
    >>> import robustrel as rr
    >>> posterior = rr.load(rr.examples.folder() / "autopsy.toml").monitoring.posterior()
    >>> posterior.is_exact, posterior.rates["P1"].lower < posterior.rates["P1"].upper
    (True, True)
    """

    _readings: Sequence[Reading]
    _open_records: OpenRecords
    _samples: deque[Joint] = field(default_factory=lambda: deque(maxlen=12), init=False)
    """The samples that were drawn lately for priors that the first sample does not suit."""

    def __post_init__(self) -> None:
        # Refuse unsuitable laws and too large a problem now, not at the first question.
        _ = self._laws_before, self._joint

    @property
    def is_exact(self) -> bool:
        """Whether the whole likelihood is used. If not, terms are sampled and the answers carry Monte Carlo errors."""
        return not self._joint.is_sampled

    @property
    def size(self) -> int:
        """The number of terms in the mixture or in the sample of it, or of nodes in the grid."""
        return self._joint.coupling.size

    @cached_property
    def rates(self) -> Rates:
        """Bounds on each component's posterior mean rate. Units of a type share one, unless they are independent."""
        found = {units.name: self._rate(k) for k, units in enumerate(self._forecast.working)}
        by_name = {name: found[pool.name] for pool in self._forecast.pools for name in pool.components}
        return Rates(by_name, self._system.time_unit, self._assumed_of_records)

    @property
    def log_evidence(self) -> float:
        """The log density of the records, given the types' life data, under the prior at the centre of the sets."""
        return float(self._evidence(self._joint.centre)[0])

    @property
    def log_evidence_error(self) -> float:
        """The Monte Carlo standard error of `log_evidence`."""
        return float(standard_error(self._evidence(self._joint.centre)))

    @cached_property
    def log_evidence_range(self) -> Interval:
        """The least and greatest log evidence over the prior sets."""
        found = extremes(
            self._joint,
            self._mass_question,
            self._mass_question.others,
            lambda own, _, mass: mass + self._log_evidence_offset(own),
        )
        scores = [float(self._evidence(priors)[0]) for priors in (self._joint.centre, *found)]
        return Interval(min(scores), max(scores))

    def reliability(self, times: ArrayLike | None = None) -> PosteriorBand:
        """Lower and upper reliability of a new system.

        Parameters
        ----------
        times : array_like, optional
            By default, a range that suits the system.

        Returns
        -------
        PosteriorBand
            The bounds over the prior sets, with their Monte Carlo errors.

        References
        ----------
        Gåsemyr and Natvig, eq. 5.5, averaged over the posterior of eq. 5.8.

        Examples
        --------
        >>> import robustrel as rr
        >>> band = rr.load(rr.examples.folder() / "autopsy.toml").monitoring.posterior().reliability([2])
        >>> bool(0 < band.failure_lower[0] < band.failure_upper[0] < 1)
        True
        """
        chosen = self._suitable_times() if times is None else future_times(times, 0)
        if self._open_records.split.ties and len(chosen) > _MOST_TIMES:
            raise TooLargeError(f"a band from autopsy records takes up to {_MOST_TIMES:,} times; ask for fewer")
        band, errors = self._open_records.inform(self._system).reliability(chosen), np.zeros((2, len(chosen)))
        if not self.is_exact:
            band, errors = self._resampled(band)
        band = replace(band, assumptions=tuple(texts(self._assumed)), _assumed=self._assumed)
        values = {each.name: getattr(band, each.name) for each in fields(band)}
        return PosteriorBand(**values, lower_error=errors[0], upper_error=errors[1])

    def monitor_next(self, running: Record | str) -> Ranking:
        """Rank the components of unknown state in a running system.

        A component's gain is the system's mean residual life if it is found working, less that if it is found failed.
        Both allow for what the finding says about the rates.

        Parameters
        ----------
        running : Record or str
            A new record, or the name of one of the study's.

        Returns
        -------
        Ranking
            Largest gain first, under the prior at the centre of the sets.

        References
        ----------
        Gåsemyr and Natvig, eqs. 5.10 and 5.11.

        Examples
        --------
        >>> import robustrel as rr
        >>> rr.load(rr.examples.folder() / "autopsy.toml").monitoring.posterior().monitor_next("van 6").order[0]
        'P4'
        """
        (record,) = as_records([self._named(running) if isinstance(running, str) else running])
        if record.autopsy is not None:
            raise InputError(f"the system has failed, at {record.end:.12g}; choose one that still works")
        (reading,) = read_all(self._system.structure, [record])
        rest = self
        if (own := next((i for i, each in enumerate(self._records) if each is record), None)) is not None:
            others = [*self._readings[:own], *self._readings[own + 1 :]]
            rest = Posterior(others, replace(self._open_records, split=split(self._system, others)))
        return Ranking(tuple(ranking.candidates(rest._forecast, reading)), self._system.time_unit, self._assumed)

    def terms(self) -> list[Term]:
        """The exact posterior under the prior at the centre of the sets: products of generalized gamma laws.

        Returns
        -------
        list of (weight, rates)
            Heaviest first. `rates` holds the parameters of each unknown rate's law, by name.

        Raises
        ------
        TooLargeError
            If the mixture was not multiplied out.

        References
        ----------
        Gåsemyr and Natvig, eqs. 5.4 and 5.7.

        Examples
        --------
        >>> import robustrel as rr
        >>> posterior = rr.load(rr.examples.folder() / "autopsy.toml").monitoring.posterior()
        >>> round(sum(term.weight for term in posterior.terms()), 9)
        1.0
        """
        if not (self.is_exact and isinstance(own := self._joint.coupling, MixtureTerms)):
            raise TooLargeError("the mixture was not multiplied out, so its terms cannot be listed; raise max_terms")
        weights, laws = own.weights(self._joint.summed(self._mass_question, self._joint.centre)[0])[1], {}
        for k, (units, rate) in enumerate(zip(self._forecast.working, self._joint.rates, strict=True)):
            if rate.law.posterior.learns:
                laws[units.name] = own.laws(k, rate)
        names = [pool.name for pool in self._forecast.pools if pool.name in laws]
        order = np.argsort(-weights, kind="stable")
        return [Term(float(weights[j] / weights.sum()), {name: laws[name][j] for name in names}) for j in order]

    def to_dict(self) -> dict[str, object]:
        """The posterior as plain values.

        Returns
        -------
        dict
            The evidence, the rates, the size of the mixture, and `facts`.
        """
        found = {
            "log_evidence": self.log_evidence,
            "log_evidence_error": self.log_evidence_error,
            "log_evidence_range": list(self.log_evidence_range),
            "rates": self.rates.to_dict(),
            "records": len(self._records),
            "exact": self.is_exact,
            "terms": self.size,
            "method": self._joint.coupling.method,
        }
        return self._with_facts(found)

    def _facts(self) -> Iterator[Statement]:
        yield from self.rates.facts
        method, records = self._joint.coupling.method, len(self._records)
        if method == "mixture":
            yield say.records_were_summed_exactly(records=records, terms=self.size)
        elif method == "grid":
            yield say.records_were_integrated(records=records, nodes=self.size)
        else:
            yield say.records_were_sampled(records=records, terms=self.size)
        error = None if self.is_exact else self.log_evidence_error
        yield say.log_evidence_of_records(central=self.log_evidence, standard_error=error, ends=self.log_evidence_range)

    def _table(self) -> Table:
        return table_of(self.rates)

    def _tables_for_people(self) -> Sequence[Table]:
        return tables_for_people(self.rates)

    @cached_property
    def _assumed(self) -> tuple[Statement, ...]:
        """What an answer about a system's future takes for granted."""
        return (say.records_are_not_selected(), *assumptions_of(self._system))

    @property
    def _assumed_of_records(self) -> tuple[Statement, ...]:
        """What the rates take for granted. They do not depend on what is repaired from now on."""
        return tuple(fact for fact in self._assumed if fact.kind != "nothing_is_repaired")

    @property
    def _system(self) -> System:
        return self._open_records.split.system

    @property
    def _records(self) -> Sequence[Record]:
        return self._open_records.split.records

    @cached_property
    def _laws_before(self) -> dict[str, RateLaw]:
        """Each pool's law without the records. Making it refuses a law that records cannot teach."""
        return {pool.name: RateLaw(pool.type, pool.law()) for pool in self._open_records.split.pools}

    @cached_property
    def _forecast(self) -> InformedForecast:
        return cast(
            InformedForecast,
            forecast_of(changed(self._open_records.inform(self._system), forecaster=self._open_records)),
        )

    @cached_property
    def _joint(self) -> Joint:
        return Joint([RateLaw(each.name, each.law) for each in self._forecast.working], self._forecast.joint.coupling)

    @cached_property
    def _mass_question(self) -> Question:
        """A question that serves where only the mass matters."""
        return replace(moment(0, self._joint.rates[0]), others=range(len(self._joint.centre)))

    def _resampled(self, band: ReliabilityBand) -> tuple[ReliabilityBand, Floats]:
        """The band with each bound estimated again by a sample that suits its prior, and the errors (2, times)."""
        errors = np.zeros((2, len(band.times)))
        sides = np.empty((2, *errors.shape))  # working and failing, at each end of the band and each time
        for end, i in np.ndindex(errors.shape):
            named = (band.lower_priors, band.upper_priors)[end]
            priors = [pick(named.get(units.name, Priors({})), slice(i, i + 1)) for units in self._forecast.working]
            found = self._estimates(self._forecast.question(0, band.times[[i]]), priors)[0][..., 0]
            sides[:, end, i], errors[end, i] = found[0], standard_error(found)[found[0].argmin()]
        works, fails = np.sort(complementary(*sides), axis=1)
        return replace(band, lower=works[0], upper=works[1], failure_lower=fails[0], failure_upper=fails[1]), errors

    def _estimates(self, question: Question, priors: Sequence[Priors]) -> tuple[Floats, Floats]:
        """Both probabilities and the log mass, by the whole posterior and by each of its parts.

        A sample says little about priors far from those that it was drawn for, so a new one may be drawn there.
        """
        if self.is_exact:
            return self._joint.estimates(question, priors)

        def effective_draws(joint: Joint) -> float:
            weights = cast(MixtureTerms, joint.coupling).weights(joint.summed(question, priors)[0])[1]
            return float(weights.sum() ** 2 / (weights @ weights))

        best, rates = max([self._joint, *self._samples], key=effective_draws), self._joint.rates
        if effective_draws(best) < _ENOUGH * self.size:
            if not all(rate.law.posterior.is_precise for rate in rates):
                best = Joint(rates, MixtureTerms(self._open_records.sample(rates, priors), rates))
                self._samples.appendleft(best)
            if effective_draws(best) < _FEW:
                caution = say.few_draws_count(fewer_than=_FEW, draws=self.size)
                warnings.warn(caution.text, RobustrelWarning, stacklevel=2)
        return best.estimates(question, priors)

    def _log_evidence_offset(self, priors: Mapping[int, Priors]) -> Floats:
        """The log evidence less the log mass of the ties: the density of the settled lives, and constants."""
        total, records = np.array(self._open_records.split.log_ways), self._open_records.split
        for k, (units, rate) in enumerate(zip(self._forecast.working, self._joint.rates, strict=True)):
            compute = partial(rate.log_evidence, priors[k], self._laws_before[units.name], records.settled[units.name])
            total = total + self._joint.coupling.cached(("evidence", k, key_of(priors[k])), compute)
        return total

    def _evidence(self, priors: Sequence[Priors]) -> Floats:
        """The log evidence under one prior for each pool, followed by its value in each part of a sample."""
        return np.asarray(
            self._estimates(self._mass_question, priors)[1] + self._log_evidence_offset(dict(enumerate(priors)))
        )

    def _mean(self, k: int, priors: Sequence[Priors], power: int = 1) -> Floats:
        """The mean of a power of pool k's rate, in units of the typical rate."""
        chances = self._estimates(moment(k, self._joint.rates[k], power), priors)[0][:, 1, 0]
        return np.asarray(chances * math.exp(-power * INSTANT))

    def _rate(self, k: int) -> ComponentRate:
        rate, name = self._joint.rates[k], self._forecast.working[k].name
        if abs(rate.log_typical) > _LARGEST_LOG_RATE:
            raise InputError(
                f"the rate of '{name}' is about 1e{rate.log_typical / math.log(10):.0f}, which no number "
                "can hold; state times in a unit nearer to its life"
            )
        found = rate_extremes(self._joint, k)
        low, high = sorted((self._mean(k, priors) for priors in found), key=lambda means: means[0])
        mean, square = (self._mean(k, self._joint.centre, power)[0] for power in (1, 2))
        deviation = math.sqrt(max(square - mean**2, 0)) if rate.law.posterior.learns else 0.0
        values = (low[0], high[0], standard_error(low), standard_error(high), deviation)
        kind = next(pool.type for pool in self._forecast.pools if pool.name == name)
        return ComponentRate(kind, rate.shape, *(float(value) * math.exp(rate.log_typical) for value in values))

    def _suitable_times(self) -> Floats:
        """The times that suit a system whose rates are known to be the posterior means."""
        types = {}
        for k, (units, rate) in enumerate(zip(self._forecast.working, self._joint.rates, strict=True)):
            scale = math.exp(-(math.log(self._mean(k, self._joint.centre)[0]) + rate.log_typical) / rate.shape)
            types[str(k)] = ComponentType(units.components, PriorSet(shape=rate.shape, scale=scale, strength=math.inf))
        return suitable_times(forecast_of(System(self._system.structure, types)))

    def _named(self, name: str) -> Record:
        found = [record for record in self._records if record.name == name]
        if len(found) != 1:
            known = [record.name for record in self._records]
            problem = "several records are" if found else "no record is"
            raise InputError(f"{problem} named '{name}'{'' if found else suggestion(name, known)}")
        return found[0]
