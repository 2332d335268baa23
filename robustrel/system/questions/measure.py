"""What a question is about: the chance of failing by a time, or a mean over a period.

Targets, credible intervals, importance and test plans take any `Measure`. A measure holds no system, so that one can be
put to a system and to its variants: after a test, with other test intervals, or of another design.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, number_text
from robustrel.core.units import factor, is_calendar
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import law_of
from robustrel.results.statement import Statement
from robustrel.system import needs
from robustrel.system.evaluation.downtime.averages import extreme_integrals, integrals, period_needed, stretches
from robustrel.system.evaluation.downtime.forecast import DownForecast, down_forecast
from robustrel.system.evaluation.downtime.period import PeriodGauges, Rule
from robustrel.system.evaluation.downtime.tied import tied_down_forecast
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.gauge import Gauge
from robustrel.system.evaluation.reliability import reliability_band, widened
from robustrel.system.questions.credible import Uncertainty
from robustrel.system.system import (
    System,
    assumptions_of,
    is_tied_by_records,
    outage_assumptions,
    require,
    state_forecast,
    with_tree_repairs,
)
from robustrel.wording.assumptions import period_starts_new
from robustrel.wording.downtime import pfh_explained, types_start_no_pfh
from robustrel.wording.measures import Measured

_WORST, _BOTH = np.zeros(1), np.array([0.0, 1.0])
"""Ends of the locations: that of the worst case alone, and those of the worst and the best."""


class Estimate(NamedTuple):
    """A figure and its relative standard error, which is 0 if nothing was sampled."""

    value: float
    error: float = 0.0


WorstCase: TypeAlias = Callable[[System], Estimate]
"""From a variant of a system to its figure, under the prior that is worst for the system itself."""


class Measure(ABC):
    """A figure of a system that is the worse the greater it is."""

    sampled_tolerance: ClassVar[float] = 1e-12
    """To what share of itself to find a size or a factor at which a sampled figure meets a limit."""

    @property
    @abstractmethod
    def end(self) -> float:
        """The last time that bears on it."""

    @abstractmethod
    def quantity(self, system: System) -> Measured:
        """What statements call it."""

    @abstractmethod
    def forecast(self, system: System) -> Forecast:
        """The forecast that it is read from."""

    @abstractmethod
    def gauges(self, system: System) -> tuple[Gauge, Gauge]:
        """How to read it under given priors: accurately, and well enough to search on."""

    @abstractmethod
    def bounds(self, system: System) -> Interval:
        """The range of its posterior mean over the prior sets."""

    @abstractmethod
    def uncertainty(self, system: System, ends: Floats) -> Uncertainty:
        """Its posterior law, with a row for each of these `ends` of the locations."""

    def assumptions(self, system: System) -> tuple[Statement, ...]:
        """What it takes for granted."""
        return assumptions_of(system)

    def credible(self, system: System, level: float) -> tuple[Interval, float]:
        """The span of the equal-tailed posterior intervals, and the largest relative standard error of an end."""
        uncertainty, levels = self.uncertainty(system, _BOTH), 0.5 + level * (0.5 - _BOTH)
        (high, low), errors = uncertainty.quantiles(uncertainty.extreme_for_quantiles(levels), levels)
        return Interval(float(low), float(high)), float(np.max(errors / np.maximum([high, low], 1e-300)))

    def worst_case(self, system: System, confidence: float | None) -> WorstCase:
        """The posterior mean or, with a `confidence`, that quantile.

        Holding the prior spares a search for each variant. The result is a lower bound on the variant's own worst case.
        """
        if confidence is None:
            return self._worst_mean(system)
        level, (own, of_variant) = np.array([confidence]), self._worst_uncertainties(system)
        point = own.extreme_for_quantiles(level)

        def quantile(variant: System) -> Estimate:
            uncertainty = own if variant is system else of_variant(variant)
            (value,), (error,) = uncertainty.quantiles(point, level)
            return Estimate(float(value), float(error / max(value, 1e-300)))

        return quantile

    def _worst_uncertainties(self, system: System) -> tuple[Uncertainty, Callable[[System], Uncertainty]]:
        """The posterior law with a row for the worst case, and how to get that of a variant."""
        return self.uncertainty(system, _WORST), lambda variant: self.uncertainty(variant, _WORST)

    def _worst_mean(self, system: System) -> WorstCase:
        """By default each variant gets a search of its own, which is the tightest of those lower bounds."""
        return lambda variant: Estimate(self.bounds(variant).high)


@dataclass(frozen=True)
class FailureBy(Measure):
    """The chance of failing by `time` since start-up; with repair, that of any outage."""

    time: float

    @property
    def end(self) -> float:
        """See `Measure`."""
        return self.time

    def quantity(self, system: System) -> Measured:
        """See `Measure`."""
        is_momentary = state_forecast(system, strict=False).is_momentary
        return Measured("top event" if is_momentary else "failure", self.time, system.time_unit)

    def forecast(self, system: System) -> Forecast:
        """See `Measure`."""
        return state_forecast(system)

    def gauges(self, system: System) -> tuple[Gauge, Gauge]:
        """See `Measure`."""
        gauge = Gauge(self.forecast(system), np.array([[self.time - system.now]]))
        return gauge, gauge

    def bounds(self, system: System) -> Interval:
        """See `Measure`."""
        band = system.reliability([self.time])
        return Interval(float(band.failure_lower[0]), float(band.failure_upper[0]))

    def uncertainty(self, system: System, ends: Floats) -> Uncertainty:
        """See `Measure`."""
        return Uncertainty(Gauge(state_forecast(system), np.full((len(ends), 1), self.time - system.now)), ends)

    def assumptions(self, system: System) -> tuple[Statement, ...]:
        """See `Measure`."""
        return outage_assumptions(system, np.array([self.time]))

    def _worst_mean(self, system: System) -> WorstCase:
        forecast, times = self.forecast(system), np.array([self.time])
        if not forecast.is_sampled:
            return super()._worst_mean(system)

        def worst(variant: System) -> Estimate:
            """The enclosure is dear and only ever tightens a simulated bound, so the variants do without."""
            own = self.forecast(variant)
            band = system.reliability(times) if variant is system else widened(reliability_band(own, times, ""), own)
            return Estimate(float(band.failure_upper[0]), band.error)

        return worst


@dataclass(frozen=True)
class MeanOver(Measure):
    """A mean over a period that starts with all units new. A history counts as data only.

    It is that of the `unavailability`; of the `frequency` of outages, per time unit; or the `pfh`, which counts
    per hour the outages whose last failure no diagnostics see.
    """

    kind: Literal["unavailability", "frequency", "pfh"]
    over: float
    sampled_tolerance = 2e-3

    @property
    def end(self) -> float:
        """See `Measure`."""
        return self.over

    @property
    def counts_outages(self) -> bool:
        """Whether it is a frequency."""
        return self.kind != "unavailability"

    def quantity(self, system: System) -> Measured:
        """See `Measure`."""
        return Measured(self.kind, self.over, system.time_unit)

    def forecast(self, system: System) -> DownForecast:
        """See `Measure`."""
        new = renewed(system)
        if is_tied_by_records(new):
            return tied_down_forecast(state_forecast(new))
        return down_forecast(new.structure, new.types, undetected_only=self.kind == "pfh")

    def gauges(self, system: System) -> tuple[Gauge, Gauge]:
        """See `Measure`."""
        period = self._period(system)
        return period.fine(), period.rough()

    def bounds(self, system: System) -> Interval:
        """See `Measure`."""
        return self.extremes(system)[0]

    def extremes(self, system: System, ends: Sequence[float] = (0, 1)) -> tuple[Interval, list[Priors]]:
        """The `bounds`, and the priors that attain them: the worst (end 0), and the best (end 1)."""
        totals, priors, _ = extreme_integrals(
            self.forecast(system), np.array([self.over]), [(self.counts_outages, ends)]
        )
        return self.range_of(totals, system), priors

    def under(self, system: System, priors: Sequence[Priors]) -> Interval:
        """Its range under these priors."""
        forecast = self.forecast(system)
        return self.range_of(integrals(forecast, priors, stretches(forecast, np.array([self.over])))[0], system)

    def range_of(self, totals: Floats, system: System) -> Interval:
        """Its range, from its forecast's downtime and number of outages (2, ...) under several priors."""
        means = totals[1] * self._scale(system) / self.over if self.counts_outages else totals[0] / self.over
        if not self.counts_outages:
            means = np.minimum(means, 1)
        return Interval(float(means.min()), float(means.max()))

    def uncertainty(self, system: System, ends: Floats) -> Uncertainty:
        """See `Measure`."""
        period = self._period(system)
        return _uncertain_mean(period, ends, period.short_rules)

    def assumptions(self, system: System) -> tuple[Statement, ...]:
        """See `Measure`."""
        assumed = assumptions_of(with_tree_repairs(system))
        if self.kind == "pfh":
            assumed += (pfh_explained(),)
        return (*assumed, period_starts_new()) if system.now else assumed

    def cautions_for_a_verdict(self, system: System) -> tuple[Statement, ...]:
        """The ways in which the figure may flatter this system. If it surely does, a verdict is refused."""
        if needed := period_needed(self.forecast(system), self.over):
            raise InputError(
                f"the period is shorter than a test interval; take at least {number_text(needed, 15)} "
                f"{system.time_unit or 'time units'}"
            )
        if self.kind != "pfh":
            return ()
        types = renewed(system).types
        detected = tuple(
            name for name, each in types.items() if each.repair and each.repair.diagnostic_coverage.low == 1
        )
        on_demand = tuple(name for name, each in types.items() if not law_of(each.prior).outline.has_rate)
        if len({*detected, *on_demand}) == len(types):
            raise InputError(
                "the PFH counts the failures that no diagnostics see, and no type has a rate of those: repair_time "
                "alone means that all are seen. State a diagnostic_coverage and a test_interval, or limit the "
                "frequency with no demand"
            )
        return (types_start_no_pfh(detected=detected, on_demand=on_demand),) if detected or on_demand else ()

    def _worst_uncertainties(self, system: System) -> tuple[Uncertainty, Callable[[System], Uncertainty]]:
        period = self._period(system)
        rules = functools.cache(period.short_rules)
        own = _uncertain_mean(period, _WORST, rules)

        def of_variant(variant: System) -> Uncertainty:
            other = self._period(variant)
            if own.is_exact:
                return _uncertain_mean(other, _WORST, other.short_rules)
            # Further data change the size of the curve and not its course, so the same few times will do.
            fine, rough = (
                rules() if other.forecast.rhythm.tests == period.forecast.rhythm.tests else other.short_rules()
            )
            return Uncertainty(other.nearly(*fine), _WORST, other.nearly(*rough))

        return own, of_variant

    def _worst_mean(self, system: System) -> WorstCase:
        worst, priors = self.extremes(system, ends=[0])
        return lambda variant: Estimate((worst if variant is system else self.under(variant, priors)).high)

    def _period(self, system: System) -> PeriodGauges:
        return PeriodGauges(self.forecast(system), self.over, self.counts_outages, self._scale(system))

    def _scale(self, system: System) -> float:
        return time_units_in_an_hour(system.time_unit) if self.kind == "pfh" else 1.0


def _uncertain_mean(period: PeriodGauges, ends: Floats, short_rules: Callable[[], tuple[Rule, Rule]]) -> Uncertainty:
    """The posterior law of a mean: exact if it can be, and else sampled on the `short_rules`."""
    if (unsampled := Uncertainty(period.fine(), ends, period.for_one_parameter())).is_exact:
        return unsampled
    fine, rough = short_rules()
    return Uncertainty(period.nearly(*fine), ends, period.nearly(*rough))


def renewed(system: System) -> System:
    """The system at the start of a period, with its history as data; or a refusal, if it has no such period."""
    if not isinstance(system, System):
        raise InputError(f"expected a System, such as model.system, not a {type(system).__name__}")
    repaired = with_tree_repairs(system)
    require(repaired, needs.AVAILABILITY)
    return repaired.as_new(keep_knowledge=True)


def time_units_in_an_hour(time_unit: str) -> float:
    """What turns a frequency per time unit into one per hour."""
    if not is_calendar(time_unit):
        stated = f"'{time_unit}' cannot be converted to hours" if time_unit else "the model has no time_unit"
        raise InputError(
            f'a PFH is per hour, and {stated}; state the model in a unit of the calendar, such as time_unit = "hours", '
            "or else limit the frequency per time unit, with no sil and no demand"
        )
    return factor("hours", time_unit)
