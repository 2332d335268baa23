"""What `availability` finds, and how it is told."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.results.band import Band
from robustrel.results.result import plain
from robustrel.results.statement import Statement, paragraph, texts
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.reliability import ranges
from robustrel.system.questions.channel_down import WhileDown
from robustrel.system.questions.period_target import PeriodTarget
from robustrel.system.questions.target import Demand, sil_of
from robustrel.wording import downtime as say
from robustrel.wording.measures import Measured, as_shown, shown_unit
from robustrel.wording.numbers import percent_text, span_text, time_in
from robustrel.wording.reliability import credible_interval_is_sampled

LONGER = 10
"""A verdict or a SIL band is checked against a period this many times as long."""
_MAIN_TYPES = 4
_ONLY_IF_GIVEN = (
    "frequency_lower",
    "frequency_upper",
    "credible_unavailability",
    "credible_outage_frequency",
    "credible_pfh",
    "credible_level",
    "credible_error",
)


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
        With proof tests or a target on the SIL, the band of IEC 61508 for the `demand`, under the worst prior and under
        the best; 0 for none. No band is named if the period is too short, if there are initiating events, or if a
        target with a time is not shown to be met.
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
    measure : {"unavailability", "frequency", "pfh"}
        What the answer leads with: the frequency if there are initiating events, and else what the target limits.
    demand : {"low", "high"}
        That of the target.
    outage_frequency : Interval
        The expected outages per time unit.
    pfh : Interval or None
        Per hour, the outages whose last failure no diagnostics see. It is given with proof tests or a high demand, if
        the time unit is one of the calendar and there are no initiating events.
    later_frequency : float or None
        Like `later_mean`, if the `measure` is the frequency or the PFH.
    initiating_events : tuple of str
        The components that are events with no duration.
    frequency_lower, frequency_upper : ndarray or None
        If the `measure` is the frequency or the PFH, its bounds at each of `times`.
    credible_unavailability, credible_outage_frequency, credible_pfh : Interval or None
        If asked for, where the true mean may lie. The last two are given if they are the `measure`.
    credible_level, credible_error : float or None
        The probability of those intervals, and the largest relative standard error of an end.
    while_down : WhileDown or None
        If asked for, the `mean` of the measure while its `components` are down.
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
    _: KW_ONLY
    measure: Literal["unavailability", "frequency", "pfh"] = "unavailability"
    demand: Demand = "low"
    pfh: Interval | None = None
    later_frequency: float | None = None
    initiating_events: tuple[str, ...] = ()
    frequency_lower: Floats | None = None
    frequency_upper: Floats | None = None
    credible_unavailability: Interval | None = None
    credible_outage_frequency: Interval | None = None
    credible_pfh: Interval | None = None
    credible_level: float | None = None
    credible_error: float | None = None
    while_down: WhileDown | None = None
    _assumed: tuple[Statement, ...] = ()

    @property
    def outage_frequency(self) -> Interval:
        """The expected outages per time unit."""
        return Interval(self.outages.low / self.over, self.outages.high / self.over)

    @property
    def mean_is_pfd_avg(self) -> bool:
        """Whether the mean is over whole test intervals, or at least one, and so is a safety function's PFDavg."""
        is_safety_function = self.has_proof_tests or self.sil is not None
        return is_safety_function and not (self.period_needed or self.initiating_events or self.demand == "high")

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
        if self._has_shares:
            yield say.downtime_shares_explained()
        yield from self._assumed

    def _findings(self) -> Iterator[Statement]:
        if self.while_down:
            yield from self.while_down.facts()
        yield from self._lead()
        if self.period_needed:
            yield say.period_is_too_short(period_needed=self.period_needed, time_unit=self.time_unit)
        elif self.sil:
            has_ranges = not leading_figure(self).is_point
            yield say.sil_band(
                worst=int(self.sil.low), best=int(self.sil.high), demand=self.demand, has_ranges=has_ranges
            )
            yield say.sil_is_on_probability_only()
        elif self.mean_is_pfd_avg:
            yield say.no_sil_band_without_the_target()
        yield from self._on_credible_intervals()
        yield from self._on_outages()
        if self._has_shares and self.measure == "unavailability":
            name, (worst, _) = next(iter(self.contributions.items()))
            if worst:
                has_ranges = not self.mean_unavailability.is_point
                fact = say.type_with_most_downtime(type=name, share=worst, has_ranges=has_ranges)
                yield replace(fact, role="detail") if self._is_crowded else fact
        if self.target:
            yield from self.target.facts
        yield from longer_period_facts(self)

    def _lead(self) -> Iterator[Statement]:
        """The figure that is the question. A SIL band follows it, so with one of low demand PFDavg comes last."""
        over, unit, mean = self.over, self.time_unit, self.mean_unavailability
        if self.measure != "unavailability":
            yield say.frequency_over_period(quantity=leading_quantity(self), frequency=leading_figure(self))
        if self.initiating_events:
            yield say.initiating_events_have_no_downtime(events=self.initiating_events)
            return
        if self.measure == "pfh":
            return
        if self.mean_is_pfd_avg:
            yield say.pfd_avg_over_period(over=over, time_unit=unit, mean=mean)
        elif self.has_proof_tests:
            yield say.mean_over_short_period(over=over, time_unit=unit, mean=mean)
        else:
            yearly = self.downtime_per_year
            yield say.downtime_over_period(
                over=over, time_unit=unit, mean=mean, hours_a_year=yearly, outages=self.outages
            )

    def _on_credible_intervals(self) -> Iterator[Statement]:
        intervals = (self.credible_pfh, self.credible_outage_frequency, self.credible_unavailability)
        for kind, interval in zip(("pfh", "frequency", "unavailability"), intervals, strict=True):
            if interval and self.credible_level:
                fact = say.true_mean_lies_within(
                    quantity=Measured(kind, self.over, self.time_unit),  # type: ignore[arg-type]
                    interval=interval,
                    level=self.credible_level,
                    has_ranges=not leading_figure(self).is_point,
                )
                yield fact if kind == self.measure else replace(fact, role="reason")
        if self.credible_error:
            yield replace(credible_interval_is_sampled(relative_error=self.credible_error), role="detail")

    def _on_outages(self) -> Iterator[Statement]:
        if self.has_proof_tests:
            yield say.outages_expected(outages=self.outages)
        if self.measure != "frequency":
            quantity = Measured("frequency", self.over, self.time_unit)
            yield replace(say.frequency_over_period(quantity=quantity, frequency=self.outage_frequency), role="detail")
        if self.pfh and self.measure != "pfh":
            yield say.pfh_with_a_high_demand(pfh=self.pfh)
        elif not (self.pfh or self.initiating_events) and (self.has_proof_tests or self.demand == "high"):
            yield say.no_pfh_without_hours(time_unit=self.time_unit)

    @property
    def _has_shares(self) -> bool:
        return len(self.contributions) > 1 and self.mean_unavailability.high > 0

    @property
    def _is_crowded(self) -> bool:
        """Whether more was asked than the downtime, so that its shares must give way."""
        target = self.target
        has_lists = target and (target.target.confidence or len(set(target.test_intervals.values())) > 1)
        has_partial_tests = target and target.partial_test_intervals
        is_asked_more = self.credible_level or self.while_down or self.measure != "unavailability"
        return bool(is_asked_more or has_lists or has_partial_tests)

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
            "later_frequency",
            "measure",
            "outage_frequency",
            "assumptions",
        )
        found = {name: plain(getattr(self, name)) for name in names}
        if self.has_proof_tests or self.sil or self.demand == "high":
            worst, best = self.sil or (None, None)
            pfd_avg = None if self.initiating_events else list(self.mean_unavailability)
            found |= {"pfd_avg": pfd_avg, "pfh": plain(self.pfh), "sil": worst, "sil_best_case": best}
            found |= {"demand": self.demand, "period_needed": self.period_needed}
        found |= {name: plain(value) for name in _ONLY_IF_GIVEN if (value := getattr(self, name)) is not None}
        if self.initiating_events:
            found["initiating_events"] = list(self.initiating_events)
        if self.while_down:
            found["while_down"] = self.while_down.to_dict()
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
        if not self._has_shares:
            return [summary]
        return [summary, replace(_contribution_table(self.contributions), is_detail=self._is_crowded)]

    @property
    def _title(self) -> str:
        return f"Availability over {span_text(self.over, self.time_unit, 6)}"

    @property
    def _figures(self) -> dict[str, Interval]:
        frequency = Measured("frequency", self.over, self.time_unit)
        figures: dict[str, Interval | None] = {"PFH (per hour)": self.pfh} if self.measure == "pfh" else {}
        if self.measure != "unavailability":
            figures[f"outages {shown_unit(frequency)[1]}"] = as_shown(self.outage_frequency, frequency)
        if self.initiating_events and not self.mean_unavailability.high:
            figures["expected outages"] = self.outages
        else:
            mean = "PFDavg (mean unavailability)" if self.mean_is_pfd_avg else "mean unavailability"
            figures |= {
                mean: self.mean_unavailability,
                "expected outages": self.outages,
                "hours down a year": self.downtime_per_year,
                "steady-state unavailability": self.steady_state,
            }
        return {name: ends for name, ends in figures.items() if ends}


def leading_quantity(result: Availability) -> Measured:
    """The `measure` as statements hold it."""
    return Measured(result.measure, result.over, result.time_unit)


def leading_figure(result: Availability) -> Interval:
    """The range of the `measure`."""
    if result.measure == "unavailability":
        return result.mean_unavailability
    return result.pfh if result.measure == "pfh" and result.pfh else result.outage_frequency


def longer_period_facts(result: Availability) -> Iterator[Statement]:
    """What a period `LONGER` times as long would lose: the SIL band, the target, both or neither."""
    longer = leading_quantity(result)._replace(time=LONGER * result.over)
    later = result.later_mean if result.measure == "unavailability" else result.later_frequency
    if result.sil:
        banded, figure = (
            (longer, later) if result.demand == "high" else (longer._replace(kind="unavailability"), result.later_mean)
        )
        if figure and (sil := sil_of(figure, result.demand)) < result.sil.low:
            yield say.longer_period_loses_sil_band(longer=banded, mean=figure, sil=sil)
    judgement = result.target.judgement if result.target and result.target.is_on_the_mean else None
    if judgement and judgement.verdict == "met" and later and later > judgement.limit:
        yield say.longer_period_misses_target(longer=longer, mean=later)


def curve_table(result: Availability) -> Table:
    """The unavailability at each time and any frequency, for programs."""
    columns = {"time": result.times, "lower": result.lower, "upper": result.upper}
    if result.frequency_lower is not None and result.frequency_upper is not None:
        columns |= {"frequency_lower": result.frequency_lower, "frequency_upper": result.frequency_upper}
    rows = list(zip(*columns.values(), strict=True))
    return Table(f"Unavailability{time_in(result.time_unit)}", list(columns), rows)


def curve_table_for_people(result: Availability) -> Table:
    """The unavailability at each time and any frequency, as ranges."""
    columns: dict[str, Sequence[Cell]] = {"time": result.times.tolist()}
    if result.upper.any() or not result.initiating_events:
        columns["chance of being down"] = ranges(result.lower, result.upper)
    title = "Unavailability"
    if result.frequency_lower is not None and result.frequency_upper is not None:
        scale, unit = shown_unit(leading_quantity(result))
        name = "PFH" if result.measure == "pfh" else "outages"
        ends = zip(scale * result.frequency_lower, scale * result.frequency_upper, strict=True)
        title, columns[f"{name} {unit}"] = "At each time", [Interval(*each) for each in ends]
    return Table(f"{title}{time_in(result.time_unit)}", list(columns), list(zip(*columns.values(), strict=True)))


def _contribution_table(shares: Mapping[str, tuple[float, float]]) -> Table:
    """The types, with those that contribute most first."""
    rows = [[name, *(percent_text(Interval(share, share)) for share in own)] for name, own in shares.items()]
    columns = ["type", "in the system's worst case", "in its best"]
    if all(worst == best for _, worst, best in rows):
        columns, rows = ["type", "share"], [row[:2] for row in rows]
    return Table("Downtime that would go if a type never failed", columns, rows, main_rows=_MAIN_TYPES)
