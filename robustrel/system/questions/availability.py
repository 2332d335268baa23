"""How much of the time a system is down, how often it goes down, and what that means for a safety function."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval
from robustrel.core.units import factor
from robustrel.laws.priors import Priors, pick
from robustrel.results.band import Band
from robustrel.results.result import plain
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.results.table import Cell, Table
from robustrel.system import needs
from robustrel.system.evaluation.downtime.averages import contributions, extreme_integrals, integrals, stretches
from robustrel.system.evaluation.downtime.band import down_band, telling_times
from robustrel.system.evaluation.downtime.forecast import DownForecast, down_forecast
from robustrel.system.evaluation.downtime.tied import tied_down_forecast
from robustrel.system.evaluation.reliability import ranges
from robustrel.system.questions.period_target import PeriodTarget, target_at_a_time, target_on_the_mean
from robustrel.system.questions.proof_tests import period_needed
from robustrel.system.questions.target import Target, is_on_the_mean
from robustrel.system.system import (
    System,
    assumptions_of,
    forecast_of,
    future_times,
    is_tied_by_records,
    require,
    with_tree_repairs,
)
from robustrel.wording import downtime as say
from robustrel.wording.assumptions import period_starts_new
from robustrel.wording.numbers import percent_text, span_text, time_in

_FOR_EVER = 1e200
LONGER = 10
"""A verdict or a SIL band is checked against a period this many times as long."""
_MAIN_TYPES = 4


@dataclass(frozen=True, repr=False, eq=False)
class Availability(Band):
    """Bounds over the prior sets on being down during a period. One prior holds along each whole average.

    Attributes
    ----------
    times : ndarray
        Times from the start of the period.
    lower, upper : ndarray
        The bounds on the unavailability, the probability of being down, at each.
    over : float
        The length of the period.
    mean_unavailability : Interval
        Its mean over the period: the PFDavg of a system with proof tests.
    outages : Interval
        The expected number of passes from working to failed.
    downtime_per_year : Interval or None
        In hours, if the time unit is one of the calendar.
    steady_state : Interval or None
        The unavailability in the long run, if it settles.
    sil : Interval or None
        With proof tests, the SIL band of IEC 61508 (low demand) under the worst prior and under the best; 0 for none.
        No band is named if the period is too short, or if a target with a time is not shown to be met.
    contributions : mapping of str to tuple of float
        For each type, the share of the downtime that would go if it never failed: under the worst prior, and the best.
    target : PeriodTarget or None
        The verdict on a target and, if that limits the mean, the longest test intervals that meet it.
    assumptions : tuple of str
        What the bounds take for granted, in plain words.
    time_unit : str
        A label for tables and plots.
    has_proof_tests : bool
        Whether any type is proof-tested.
    period_needed : float or None
        If the period is shorter than a test interval, the least period whose mean can be judged.
    later_mean : float or None
        Where a SIL band is named or the mean meets a target: the worst prior's mean over ten times the period.
    """

    over: float
    mean_unavailability: Interval
    outages: Interval
    downtime_per_year: Interval | None = None
    steady_state: Interval | None = None
    sil: Interval | None = None
    contributions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    target: PeriodTarget | None = None
    assumptions: tuple[str, ...] = ()
    time_unit: str = ""
    has_proof_tests: bool = False
    period_needed: float | None = None
    later_mean: float | None = None
    _assumed: tuple[Statement, ...] = ()

    @property
    def mean_is_pfd_avg(self) -> bool:
        """Whether the mean is over whole test intervals, or at least one, and so is a safety function's PFDavg."""
        return self.has_proof_tests and not self.period_needed

    @property
    def sentences(self) -> list[str]:
        """The findings in plain words."""
        return texts(self._findings())

    @property
    def cautions(self) -> list[str]:
        """Says so if a longer period would lose the SIL band or miss the target."""
        return texts(longer_period_facts(self))

    def _facts(self) -> Iterator[Statement]:
        yield from self._findings()
        if len(self.contributions) > 1:
            yield say.downtime_shares_explained()
        yield from self._assumed

    def _findings(self) -> Iterator[Statement]:
        over, unit, mean = self.over, self.time_unit, self.mean_unavailability
        if self.period_needed:
            yield say.mean_over_short_period(over=over, time_unit=unit, mean=mean)
            yield say.period_is_too_short(period_needed=self.period_needed, time_unit=unit)
        elif self.has_proof_tests:
            yield say.pfd_avg_over_period(over=over, time_unit=unit, mean=mean)
            if self.sil:
                yield say.sil_band(worst=int(self.sil.low), best=int(self.sil.high), has_ranges=not mean.is_point)
                yield say.sil_is_on_probability_only()
            else:
                yield say.no_sil_band_without_the_target()
        else:
            yearly = self.downtime_per_year
            yield say.downtime_over_period(
                over=over, time_unit=unit, mean=mean, hours_a_year=yearly, outages=self.outages
            )
        if self.has_proof_tests:
            yield say.outages_expected(outages=self.outages)
        if len(self.contributions) > 1:
            name, (worst, _) = next(iter(self.contributions.items()))
            if worst:
                yield say.type_with_most_downtime(type=name, share=worst, has_ranges=not mean.is_point)
        if self.target:
            yield from self.target.facts
        yield from longer_period_facts(self)

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel availability --json`.
        """
        names = (
            "over",
            "mean_unavailability",
            "outages",
            "downtime_per_year",
            "steady_state",
            "later_mean",
            "assumptions",
        )
        found = {name: plain(getattr(self, name)) for name in names}
        if self.has_proof_tests:
            worst, best = self.sil or (None, None)
            found |= {"pfd_avg": list(self.mean_unavailability), "sil": worst, "sil_best_case": best}
            found["period_needed"] = self.period_needed
        shares = [
            {"type": name, "worst_case": worst, "best_case": best} for name, (worst, best) in self.contributions.items()
        ]
        target = {"target": self.target.to_dict()} if self.target else {}
        found |= {"contributions": shares, "text": paragraph(self._findings())}
        return self._with_facts(found | target | super().to_dict())

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[name, *ends] for name, ends in self._figures.items()]
        return Table(self._title, ["quantity", "lower", "upper"], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        summary = Table(self._title, ["quantity", "value"], list(self._figures.items()))
        return [summary, _contribution_table(self.contributions)] if len(self.contributions) > 1 else [summary]

    @property
    def _title(self) -> str:
        return f"Availability over {span_text(self.over, self.time_unit, 6)}"

    @property
    def _figures(self) -> dict[str, Interval]:
        figures = {
            "PFDavg (mean unavailability)" if self.mean_is_pfd_avg else "mean unavailability": self.mean_unavailability,
            "expected outages": self.outages,
            "hours down a year": self.downtime_per_year,
            "steady-state unavailability": self.steady_state,
        }
        return {name: ends for name, ends in figures.items() if ends}


def longer_period_facts(result: Availability) -> Iterator[Statement]:
    """What a period `LONGER` times as long would lose: the SIL band, the target, both or neither."""
    later, longer, unit, judged = result.later_mean or 0.0, LONGER * result.over, result.time_unit, result.target
    if result.sil and _sil(later) < result.sil.low:
        yield say.longer_period_loses_sil_band(longer=longer, time_unit=unit, mean=later, sil=_sil(later))
    if judged and judged.is_on_the_mean and judged.verdict == "met" and later > judged.target.failure_probability:
        yield say.longer_period_misses_target(longer=longer, time_unit=unit, mean=later)


def curve_table(result: Availability) -> Table:
    """The unavailability at each time, for programs."""
    rows = list(zip(result.times, result.lower, result.upper, strict=True))
    return Table(f"Unavailability{time_in(result.time_unit)}", ["time", "lower", "upper"], rows)


def curve_table_for_people(result: Availability) -> Table:
    """The unavailability at each time, as ranges."""
    rows = list(zip(result.times, ranges(result.lower, result.upper), strict=True))
    return Table(f"Unavailability{time_in(result.time_unit)}", ["time", "chance of being down"], rows)


def _contribution_table(shares: Mapping[str, tuple[float, float]]) -> Table:
    """The types, with those that contribute most first."""
    rows = [[name, *(percent_text(Interval(share, share)) for share in own)] for name, own in shares.items()]
    columns = ["type", "in the system's worst case", "in its best"]
    if all(worst == best for _, worst, best in rows):
        columns, rows = ["type", "share"], [row[:2] for row in rows]
    return Table("Downtime that would go if a type never failed", columns, rows, main_rows=_MAIN_TYPES)


def availability(
    system: System, over: float, *, times: ArrayLike | None = None, target: Target | None = None
) -> Availability:
    """Bounds on the unavailability, its mean and the number of outages, over a period that starts with all units new.

    Parameters
    ----------
    system : System
        The system. Its types state their `repair`; its history counts as data only.
    over : float
        The length of the period.
    times : array_like, optional
        Times at which to give the unavailability. By default, those that show its course, up to the fortieth test.
    target : Target, optional
        Without a time, a limit on the mean unavailability; with proof tests, the longest intervals that meet it are
        found too. With a time, a limit on the chance of failing by then, which is judged as `judge` does.

    Returns
    -------
    Availability
        The bounds, and what follows from them.

    Examples
    --------
    >>> import robustrel as rr
    >>> valve = rr.ComponentType(["V"], rr.KnownWeibull(1, 1e6), repair=rr.Repair(test_interval=8760))
    >>> print(availability(System(rr.Structure.from_blocks("V"), {"valve": valve}), 8760).mean_unavailability)
    0.004367
    """
    if not isinstance(system, System):
        raise InputError(f"expected a System, such as model.system, not a {type(system).__name__}")
    if not isinstance(target, Target | None):
        raise InputError("target must be a Target, such as model.target")
    repaired = with_tree_repairs(system)
    require(repaired, needs.AVAILABILITY)
    over, new = checks.positive(over, "over"), repaired.as_new(keep_knowledge=True)
    forecast = (
        tied_down_forecast(forecast_of(new)) if is_tied_by_records(new) else down_forecast(new.structure, new.types)
    )
    totals, priors, panels = extreme_integrals(forecast, np.array([over]), [(False, [0, 1]), (True, [0, 1])])
    # Any prior that was found bears on both ranges.
    mean, outages = (
        Interval(float(each.min()), float(each.max())) for each in (np.minimum(totals[0] / over, 1), totals[1])
    )
    chosen = telling_times(forecast, over) if times is None else future_times(times, 0)
    shares = {name: (float(a), float(b)) for name, (a, b) in contributions(forecast, priors, panels).items()}
    assumed = assumptions_of(repaired)
    if system.now:
        assumed += (period_starts_new(),)
    verdict, needed = None, period_needed(forecast, over)
    may_name_sil = bool(forecast.rhythm.tests) and not needed
    if target and is_on_the_mean(new, target):
        verdict = target_on_the_mean(new, over, target, mean)
    elif target:
        verdict = target_at_a_time(system, target)
        may_name_sil = may_name_sil and verdict.verdict == "met"
    meets_mean = verdict is not None and verdict.is_on_the_mean and verdict.verdict == "met"
    lower, upper = down_band(forecast, chosen)
    return Availability(
        chosen,
        lower,
        upper,
        over,
        mean,
        outages,
        _hours_a_year(mean, system.time_unit),
        Interval(*down_band(forecast, np.array([_FOR_EVER]))[:, 0].tolist()) if forecast.rhythm.has_limit else None,
        Interval(_sil(mean.high), _sil(mean.low)) if may_name_sil else None,
        dict(sorted(shares.items(), key=lambda item: -item[1][0])),
        verdict,
        tuple(texts(assumed)),
        system.time_unit,
        bool(forecast.rhythm.tests),
        needed,
        _later_mean(forecast, [pick(own, slice(1)) for own in priors], over) if may_name_sil or meets_mean else None,
        assumed,
    )


def _hours_a_year(mean: Interval, time_unit: str) -> Interval | None:
    """The downtime that a mean unavailability stands for, if the model's time is that of the calendar."""
    with suppress(InputError):
        if factor(time_unit, "hours"):
            return Interval(*(end * factor("years", "hours") for end in mean))
    return None


def _later_mean(forecast: DownForecast, priors: Sequence[Priors], over: float) -> float | None:
    """The greatest mean under these priors over a period `LONGER` times as long; None if that has too many tests."""
    with suppress(TooLargeError):
        downtime = integrals(forecast, priors, stretches(forecast, np.array([LONGER * over])))[0][0]
        return min(float(downtime.max()) / (LONGER * over), 1.0)
    return None


def usual_period(system: System) -> float | None:
    """Ten test intervals, or else a year, or else a thousand repair times; None if nothing is repaired."""
    repairs = [each.repair for each in system.types.values() if each.repair]
    if intervals := [each.test_interval for each in repairs if each.test_interval]:
        return 10 * max(intervals)
    with suppress(InputError):
        return factor("years", system.time_unit) if repairs else None
    return 1000 * max(each.repair_time.high for each in repairs if each.repair_time)


def _sil(mean: float) -> int:
    """IEC 61508-1, low demand: SIL n needs a PFDavg below `10^-n`."""
    return sum(mean < 10.0**-level for level in range(1, 5))
