"""Lower and upper reliability over time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors, pick, records
from robustrel.laws.protocol import Law
from robustrel.results.band import Band
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.structure import Structure, is_lost
from robustrel.system.evaluation.forecast import Forecast, IndependentForecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.model.pools import WorkingUnits
from robustrel.wording import reliability as say
from robustrel.wording.numbers import time_in

_TELLING_RELIABILITY = 0.8
MARGIN = 3
"""By how many standard errors a simulated bound is moved out."""
_LEAST_ERROR = 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class ReliabilityBand(Band):
    """The least and greatest probability of working at each of `times`, over all priors in the sets.

    Attributes
    ----------
    times : ndarray
        The times since start-up.
    lower, upper : ndarray
        The bounds on the reliability.
    failure_lower, failure_upper : ndarray
        The bounds on the failure probability, which keep their relative accuracy however small they are.
    lower_priors, upper_priors : mapping of str to Priors
        For each pool, the priors that attain each bound.
    has_failed : bool
        Whether the system has already failed.
    time_unit : str
        A label for tables and plots.
    assumptions : tuple of str
        What the bounds take for granted, in plain words.
    is_exact : bool
        False if the bounds only enclose the chance of no outage, so that no prior need attain them.
    is_momentary : bool
        Whether the system can work again once it is down. The bounds are then those of its state at each time.
    error : float
        If the chance is simulated, the greatest relative standard error of a bound. Each bound has then been moved
        out by three times its own error.
    """

    failure_lower: Floats
    failure_upper: Floats
    lower_priors: Mapping[str, Priors]
    upper_priors: Mapping[str, Priors]
    has_failed: bool = False
    time_unit: str = ""
    assumptions: tuple[str, ...] = ()
    is_exact: bool = True
    is_momentary: bool = False
    _: KW_ONLY
    error: float = 0.0
    _assumed: tuple[Statement, ...] = ()
    _now: float = 0.0
    _may_be_down_unseen: bool = False
    _times_are_default: bool = False

    def _facts(self) -> Iterator[Statement]:
        if self.has_failed:
            yield say.system_is_already_down()
        elif len(self.times):
            yield chance_fact(self, self._now, asked=not self._times_are_default)
            if self.error:
                yield say.bounds_are_simulated(relative_error=self.error, margin=MARGIN)
            if self.is_exact and self.imprecision.any():
                yield say.ranges_span_best_to_worst()
        yield from self._assumed

    @property
    def imprecision(self) -> Floats:
        """The width of the band, from whichever side keeps more digits."""
        return np.where(self.lower > 0.5, self.failure_upper - self.failure_lower, self.upper - self.lower)

    def to_dict(self) -> dict[str, object]:
        """Lists of equal length, ready for JSON or a data frame.

        Returns
        -------
        dict
            `times`, the four bounds, `imprecision`, `lower_priors` and `upper_priors`. The statements are not
            among them, since a data frame needs lists of equal length; they are in `facts`.
        """
        arrays = {name: getattr(self, name).tolist() for name in ("failure_lower", "failure_upper", "imprecision")}
        priors = {name: records(getattr(self, name), len(self.times)) for name in ("lower_priors", "upper_priors")}
        return super().to_dict() | arrays | priors

    def _table(self) -> Table:
        columns = ["time", "lower", "upper", "failure_lower", "failure_upper"]
        arrays = (self.times, self.lower, self.upper, self.failure_lower, self.failure_upper)
        rows: list[tuple[Cell, ...]] = list(zip(*arrays, strict=True))
        return Table(self._title, columns, rows)

    def _tables_for_people(self) -> Sequence[Table]:
        columns = ["time", "working", "top event"] if self.is_momentary else ["time", "reliability", "failure"]
        works, fails = ranges(self.lower, self.upper), ranges(self.failure_lower, self.failure_upper)
        return [Table(self._title, columns, list(zip(self.times, works, fails, strict=True)))]

    @property
    def _title(self) -> str:
        if self.is_momentary:
            return f"Probability of working and of the top event{time_in(self.time_unit)}"
        return f"Reliability and failure probability{time_in(self.time_unit)}"


def ranges(lower: Floats, upper: Floats) -> list[Interval]:
    """Two columns of bounds as one column of ranges."""
    return list(map(Interval, lower.tolist(), upper.tolist()))


def telling_place(band: ReliabilityBand, *, asked: bool) -> int:
    """The index of the time that an answer names: the last one `asked` for, or else where about a fifth have failed."""
    if asked:
        return int(band.times.argmax())
    return int(np.argmin(np.abs((band.lower + band.upper) / 2 - _TELLING_RELIABILITY)))


def horizon_at(band: ReliabilityBand, place: int, now: float) -> say.Horizon:
    """One of the band's times, as a statement names it."""
    time = float(band.times[place])
    return say.Horizon(time, time - now, band.time_unit, band.is_momentary, band._may_be_down_unseen)  # noqa: SLF001


def chance_at(band: ReliabilityBand, place: int) -> Interval:
    """The failure probability at one of the band's times."""
    return Interval(float(band.failure_lower[place]), float(band.failure_upper[place]))


def method_of(band: ReliabilityBand) -> Literal["exact", "simulated", "bound"]:
    """How the bounds were found."""
    if band.is_exact:
        return "exact"
    return "simulated" if band.error else "bound"


def chance_fact(band: ReliabilityBand, now: float, *, asked: bool) -> Statement:
    """The band in one sentence: the chance of failing at its `telling_place`."""
    place = telling_place(band, asked=asked)
    horizon, chance = horizon_at(band, place, now), chance_at(band, place)
    if method_of(band) != "bound":
        return say.chance_of_failure(horizon=horizon, chance=chance)
    return say.chance_of_failure_is_enclosed(horizon=horizon, enclosure=chance)


def last_horizon(forecast: Forecast, times: Floats, time_unit: str) -> say.Horizon | None:
    """The last of these times, as a statement names it."""
    if not len(times):
        return None
    last = float(times.max())
    return say.Horizon(last, last - forecast.now, time_unit, forecast.is_momentary, forecast.may_be_down_unseen)


def attaining_priors(forecast: Forecast, delays: Floats, ends: Floats, nows: Floats | None = None) -> list[Priors]:
    """Per pool, the priors that make reliability least (end 0) or greatest (end 1) at each delay.

    Walter and Coolen (2017), eqs. 19 and 20. As in their eq. 21, a location lies at an end of its range.
    """
    if len(parts := forecast.series_parts) > 1:
        return [priors for part in parts for priors in attaining_priors(part, delays, ends, nows)]
    signs = (1 - 2 * ends)[:, None]

    def log_odds(rows: Ints, works: Floats, fails: Floats) -> Floats:
        # The odds keep relative accuracy at both ends of the scale.
        return signs[rows] * np.log(np.maximum(works[..., 0], 1e-300) / np.maximum(fails[..., 0], 1e-300))

    query = Query(log_odds, delays[:, None], ends, nows=nows)
    # A lone unit is best or worst for the system where its own survival is, or the reverse if its failure helps.
    pinned: dict[int, Priors] = {}
    solved: dict[tuple[Law, int], Priors] = {}
    opposite = Query(lambda rows, works, fails: -log_odds(rows, works, fails), query.delays, 1 - ends, nows=nows)
    for k, units in enumerate(forecast.working if forecast.route else ()):
        if units.outcomes == 2 and (trend := forecast.trend(units)) and units.law.posterior.box(free=trend < 0).grid:
            if (units.law, trend) not in solved:
                alone = IndependentForecast(_ONE_UNIT, [WorkingUnits("", (("unit",),), units.law)], forecast.state)
                solved[units.law, trend] = alone.extremes(query if trend > 0 else opposite)[0]
            pinned[k] = solved[units.law, trend]
    return forecast.extremes(replace(query, pinned=pinned))


def complementary(works: Floats, fails: Floats) -> Floats:
    """Both probabilities (2, ...), made to sum to one from the smaller, which is the more accurate."""
    return np.where(works < fails, [works, 1 - works], [1 - fails, fails])


def reliability_band(forecast: Forecast, times: Floats, time_unit: str) -> ReliabilityBand:
    """The band at `times`, none of which is before the forecast's present."""
    size = len(times)
    delays = np.tile(times - forecast.now, 2)
    priors = attaining_priors(forecast, delays, np.repeat([0.0, 1.0], size))
    works, fails = complementary(*forecast.curves(priors, delays[:, None])[..., 0]).reshape(2, 2, size)
    lower, upper = (
        forecast.named([pick(each, half) for each in priors]) for half in np.arange(2 * size).reshape(2, -1)
    )
    failure_range = fails.min(axis=0), fails.max(axis=0)
    has_failed = is_lost(forecast.structure)
    return ReliabilityBand(
        times,
        works.min(axis=0),
        works.max(axis=0),
        *failure_range,
        lower,
        upper,
        has_failed,
        time_unit,
        is_momentary=forecast.is_momentary,
        _now=forecast.now,
        _may_be_down_unseen=forecast.may_be_down_unseen,
    )


def widened(band: ReliabilityBand, forecast: Forecast) -> ReliabilityBand:
    """The band of a sampled forecast, with each bound moved out by its `MARGIN`."""
    delays, none = band.times - forecast.now, Priors({})
    of_worst, of_best = (
        forecast.errors([priors.get(units.name, none) for units in forecast.working], delays)
        for priors in (band.lower_priors, band.upper_priors)
    )
    least = np.maximum(band.failure_lower - MARGIN * of_best, 0)
    # An estimate that came out low has too low an error as well, so the upper margin is a share of the bound itself.
    left = 1 - MARGIN * of_worst / np.maximum(band.failure_upper, 1e-300)
    most = np.minimum(band.failure_upper / np.maximum(left, 1e-300), 1)
    error = _greatest_share(np.append(of_worst, of_best), np.append(band.failure_upper, band.failure_lower))
    return replace(with_failure_bounds(band, least, most), error=error)


def with_failure_bounds(band: ReliabilityBand, least: Floats, most: Floats) -> ReliabilityBand:
    """A band that only encloses the failure probability, between these bounds."""
    return replace(band, lower=1 - most, upper=1 - least, failure_lower=least, failure_upper=most, is_exact=False)


def sampling_error(forecast: Forecast, delays: Floats) -> float:
    """The greatest relative standard error of the failure probability at these delays, at either end of the lives."""
    both = np.tile(delays, 2)
    priors = forecast.samples([(0.5, 0.5, end) for end in (0, 1) for _ in delays])
    return _greatest_share(forecast.errors(priors, both), forecast.curves(priors, both[:, None])[1, :, 0])


def _greatest_share(errors: Floats, chances: Floats) -> float:
    return float(np.max(errors / np.maximum(chances, 1e-200), initial=_LEAST_ERROR))


_ONE_UNIT = Structure.from_blocks("unit")
