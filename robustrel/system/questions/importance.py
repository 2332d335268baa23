"""Which components matter most, and which type is most worth testing."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.priors import pick
from robustrel.results.result import Result
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.downtime.averages import period_needed
from robustrel.system.evaluation.gauge import range_of
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.reliability import reliability_band, sampling_error
from robustrel.system.model.pools import pools_of
from robustrel.system.model.types import expanded, initiating_events
from robustrel.system.questions.criticality import Criticalities
from robustrel.system.questions.measure import FailureBy, MeanOver, Measure
from robustrel.system.questions.narrowing import (
    ALL_UP_TO,
    TEST_LIVES,
    Spread,
    gains,
    imagined_demands,
    imagined_test,
    shares,
)
from robustrel.system.questions.plan import TestPlan, hopeless_plan
from robustrel.system.questions.target import Target, is_on_the_mean, mean_in_question, period_of
from robustrel.system.system import System, future_times, state_forecast, with_tree_repairs
from robustrel.wording import importance as say
from robustrel.wording.measures import Measured, name_of
from robustrel.wording.numbers import percent_text, span_text

_EFFORT_OF_NARROWING = 1 / 5  # where the band is simulated
_WORTHWHILE = 0.01  # the least narrowing for which a test is advised
_MOST_NAMED = 3
_NEGLIGIBLE = 0.1  # of the greatest criticality; the answer names no component below that
_MAIN_ROWS = 5


@dataclass(frozen=True, repr=False)
class Importance(Result):
    """Importance at `time`, for components that still work; or for a mean over a period.

    For a mean, read that mean in the place of the failure probability. A frequency has the criticality alone.

    Attributes
    ----------
    time : float
        The time since start-up, or the end of the period.
    birnbaum : mapping of str to Interval
        For each component, the probability that the system's state hangs on it.
    criticality : mapping of str to Interval
        The share of the measure that would go if it never failed.
    imprecision : float
        The width of the reliability band, or of the range of the mean.
    imprecision_share : mapping of str to float
        For each type, the fraction by which the band narrows if its prior set shrinks to its centre.
    left_out : int
        How many components that look less critical were left out.
    time_unit : str
        A label for tables and plots.
    test_narrowing : mapping of str to float
        That fraction after 20 more lives like those expected, for the types that data update.
    tests : mapping of str to str
        For each of those types, that test in words.
    blocks : tuple of tuple of str
        Standby and repaired blocks. Each of their units has the importance of the block as a whole.
    risk_achievement_worth : mapping of str to Interval
        The factor by which the failure probability rises if the component is failed for certain.
    risk_reduction_worth : mapping of str to Interval
        The factor by which it falls if the component cannot fail; infinite if the system then cannot.
    out_of_reach : TestPlan or None
        If no test of the type `test_next` can show the target that was given, the plan that says so.
    over : float or None
        The period, if the importance is for a mean.
    measure : {"failure", "unavailability", "frequency", "pfh"}
        What the importance is for.
    """

    time: float
    birnbaum: Mapping[str, Interval]
    criticality: Mapping[str, Interval]
    imprecision: float
    imprecision_share: Mapping[str, float]
    left_out: int = 0
    time_unit: str = ""
    test_narrowing: Mapping[str, float] = field(default_factory=dict)
    tests: Mapping[str, str] = field(default_factory=dict)
    blocks: tuple[tuple[str, ...], ...] = ()
    risk_achievement_worth: Mapping[str, Interval] = field(default_factory=dict)
    risk_reduction_worth: Mapping[str, Interval] = field(default_factory=dict)
    out_of_reach: TestPlan | None = None
    _: KW_ONLY
    over: float | None = None
    measure: Literal["failure", "top event", "unavailability", "frequency", "pfh"] = "failure"
    _test: say.ImaginedTest | None = None
    """That of the type `test_next`."""
    _cautions: tuple[Statement, ...] = ()
    _assumed: tuple[Statement, ...] = ()

    @property
    def fussell_vesely(self) -> Mapping[str, Interval]:
        """The share of the failure probability that goes if the component cannot fail. It equals the criticality."""
        return self.criticality

    @property
    def test_next(self) -> str | None:
        """The type whose test narrows the band most, or None if none narrows it by as much as 1%."""
        return next((name for name, gain in self.test_narrowing.items() if gain >= _WORTHWHILE), None)

    @property
    def sentence(self) -> str:
        """What to test next, in plain words."""
        return paragraph(self._advice())

    def _facts(self) -> Iterator[Statement]:
        quantity = quantity_of(self)
        critical = [say.Driver(name, ends) for name, ends in self.criticality.items() if ends.high > 0]
        if not self.over:
            critical = [each for each in critical if each.criticality.low >= 0]
        if critical:
            least = _NEGLIGIBLE * critical[0].criticality.high
            drivers = tuple(each for each in critical[:_MOST_NAMED] if each.criticality.high >= least)
            yield say.most_critical_components(drivers=drivers, quantity=quantity)
        yield from self._cautions
        if self.criticality:
            yield say.criticality_explained(quantity=quantity)
        if self.birnbaum:
            yield say.other_measures_explained(quantity=quantity)
            yield say.measures_by_their_full_names()
        if self.left_out:
            yield say.components_are_left_out(count=self.left_out)
        if any(ends.low < 0 for ends in (self.birnbaum or self.criticality).values()):
            yield say.negative_importance_explained(quantity=quantity)
        yield from (say.importance_is_of_the_block(units=units) for units in self.blocks)
        yield from self._advice()
        if self.imprecision_share:
            yield say.narrowing_explained(width=self.imprecision, quantity=quantity)
        yield from self._assumed

    def _advice(self) -> Iterator[Statement]:
        """Which type to test next, or why none."""
        quantity, name = quantity_of(self), self.test_next
        if not self.imprecision:
            yield say.no_range_to_narrow(quantity=quantity)
        elif not self.test_narrowing:
            yield say.range_comes_from_known_values(quantity=quantity)
        elif name is None:
            yield say.tests_would_narrow_little(failures=TEST_LIVES, less_than=_WORTHWHILE, quantity=quantity)
        else:
            advice = say.type_to_test_next
            if self.out_of_reach:
                yield say.target_is_out_of_reach(plan=self.out_of_reach.facts[0])
                advice = say.type_to_test_for_a_narrower_range
            test = self._test or say.ImaginedTest(TEST_LIVES, None, of_events=False)
            yield advice(type=name, test=test, narrowing=self.test_narrowing[name], quantity=quantity)

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel importance --json`.
        """
        found = {
            "time": self.time,
            "over": self.over,
            "measure": self.measure,
            "components": [
                {"component": name, **{key: list(each[name]) for key, each in self._measures.items()}}
                for name in self.criticality
            ],
            "imprecision": self.imprecision,
            "types": [{"type": name, "imprecision_share": share} for name, share in self.imprecision_share.items()],
            "test_narrowing": dict(self.test_narrowing),
            "test_next": self.test_next,
            "text": self.sentence,
            **({"out_of_reach": self.out_of_reach.to_dict()} if self.out_of_reach else {}),
            **({"blocks": [list(units) for units in self.blocks]} if self.blocks else {}),
        }
        return self._with_facts(found)

    @property
    def _measures(self) -> dict[str, Mapping[str, Interval]]:
        keys = ("birnbaum", "criticality", "fussell_vesely", "risk_achievement_worth", "risk_reduction_worth")
        if self.measure in ("frequency", "pfh"):
            return {"criticality": self.criticality}
        return {key: getattr(self, key) for key in (keys if self.risk_reduction_worth else keys[:2])}

    @property
    def _title(self) -> str:
        if self.over:
            return f"Importance for the {name_of(quantity_of(self))} over {span_text(self.over, self.time_unit, 6)}"
        return f"Importance at {span_text(self.time, self.time_unit, 6)}"

    def _table(self) -> Table:
        rows: list[list[Cell]] = [
            [name, *(each[name] for each in self._measures.values())] for name in self.criticality
        ]
        return Table(self._title, ["component", *self._measures], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        measures = {"criticality": self.criticality}
        if self.birnbaum:
            measures["Birnbaum"] = self.birnbaum
        if self.risk_reduction_worth:
            measures |= {"RAW": self.risk_achievement_worth, "RRW": self.risk_reduction_worth}
        rows: list[list[Cell]] = [[name, *(each[name] for each in measures.values())] for name in self.criticality]
        table = Table(self._title, ["component", *measures], rows, main_rows=_MAIN_ROWS)
        return [table, share_table(self)] if self.imprecision_share else [table]


def quantity_of(result: Importance) -> Measured:
    """What the importance is for, as statements hold it."""
    return Measured(result.measure, result.time, result.time_unit)


def share_table(result: Importance) -> Table:
    """Each type's share of the imprecision, beside what a test of it would gain."""

    def percent(share: float | None) -> str | None:
        return None if share is None else percent_text(Interval(share, share))

    names = {**result.test_narrowing, **result.imprecision_share}
    rows = [
        [name, percent(result.imprecision_share.get(name)), percent(result.test_narrowing.get(name))] for name in names
    ]
    columns = ["type", "without its ranges", "after a test"]
    return Table("How much narrower the range would be", columns, rows, is_detail=True)


def importance(
    system: System,
    time: float | None = None,
    *,
    components: Sequence[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    target: Target | None = None,
    over: float | None = None,
) -> Importance:
    """Bounds on each component's importance at a `time` or `over` a period, and each type's share of the imprecision.

    Of over 30 types, the twelve that look widest get a share.

    Parameters
    ----------
    system : System
        The system, with its history.
    time : float, optional
        The time since start-up. By default the period is taken, or else a time that suits the system.
    components : sequence of str, optional
        Names or patterns. By default all, or in a system of over 30 the twelve most critical.
    progress : callable, optional
        Called with how much is done, and how much there is.
    target : Target, optional
        Such as `model.target`. The advice then says if no test of the type to test next can show it.
    over : float, optional
        A period from new; by default the target's. The importance is then for the mean unavailability. It is for the
        outage frequency if the system has initiating events or the target limits that, and for the PFH with a high
        demand.

    Returns
    -------
    Importance
        The bounds and the shares.

    Examples
    --------
    >>> import robustrel as rr
    >>> importance(rr.load(rr.examples.folder() / "brake.toml").system, 10).test_next
    'H'
    """
    if target is not None and not isinstance(target, Target):
        raise InputError(f"target must be a Target, such as model.target, not {target!r}")
    measure = _measure_for(system, time, over, target)
    is_mean = isinstance(measure, MeanOver)
    subject = with_tree_repairs(system) if is_mean else system
    search = Criticalities(subject, measure)
    working = search.forecast.structure_ahead.components
    if components is not None:
        names = _working(components, system, working)
    else:
        names = list(working) if len(working) <= ALL_UP_TO else search.shortlist()
    for done, name in enumerate(names, 1):
        search.of(name)
        if progress:
            progress(done, len(names))
    ranked = sorted(names, key=lambda name: [-float(f"{each.high:.7g}") for each in search.of(name)[:2]])
    criticality, birnbaum, achievement, reduction = (
        {name: search.of(name)[i] for name in ranked if i < len(search.of(name))} for i in range(4)
    )
    spread = _spread(subject, measure, search)
    gained = gains(subject, spread)
    teams = (team for each in subject.types.values() for team in each.service.teams if set(team.units) & set(names))
    found = Importance(
        measure.end,
        birnbaum,
        criticality,
        spread.width,
        shares(subject, spread),
        len(working) - len(names) if components is None else 0,
        system.time_unit,
        gained,
        {name: imagined_test(subject, name) for name in gained},
        # Over a period, only spares are tied to their block: other units are repaired each on its own.
        tuple(team.units for team in teams if team.start_failure or not is_mean),
        achievement,
        reduction,
        _assumed=measure.assumptions(system),
    )
    if isinstance(measure, MeanOver):
        needed = period_needed(measure.forecast(system), measure.over)
        cautions = (
            [say.importance_over_short_period(period_needed=needed, time_unit=system.time_unit)] if needed else []
        )
        found = replace(found, over=measure.over, measure=measure.kind, _cautions=tuple(cautions))
    elif search.forecast.is_sampled:
        error = sampling_error(search.forecast, search.gauge.delays[0])
        error *= math.sqrt(1 + 1 / search.forecast.effort_of_variants)
        found = replace(found, _cautions=(say.criticality_is_simulated(error=error),))
    return _with_advice(found, subject, target)


def _measure_for(system: System, time: float | None, over: float | None, target: Target | None) -> Measure:
    """The mean over the period that was asked for or that the target states, or else the chance of failing."""
    if time is not None and over is not None:
        raise InputError("give either a time, for the chance of failing by then, or over, for the mean over a period")
    if time is None and (period := period_of(target, over)):
        return mean_in_question(system, target, period)
    if system.has_failed:
        raise InputError("the system has already failed, so no working component matters; see what to replace instead")
    if time is None:
        times = suitable_times(state_forecast(system))
        time = times[len(times) // 6]
    return FailureBy(float(future_times([time], system.now)[0]))


def _spread(system: System, measure: Measure, search: Criticalities) -> Spread:
    """The range of the measure, and how to find it again once a type has changed."""
    if isinstance(measure, MeanOver):
        (low, high), priors = measure.extremes(system)
        worst, best = (search.forecast.named([pick(own, slice(row, row + 1)) for own in priors]) for row in (0, 1))

        def width_of_mean(variant: System, name: str) -> float:
            least, most = range_of(*measure.gauges(variant))
            return most - least

        return Spread(high - low, width_of_mean, search.gauge, worst, best)
    band, modules = reliability_band(search.forecast, np.array([measure.end]), ""), search.modules

    def width_of_band(variant: System, name: str) -> float:
        forecast = state_forecast(variant).with_effort(_EFFORT_OF_NARROWING)
        if modules:
            forecast = modules.reduce(forecast, changed={pool.name for pool in pools_of({name: system.types[name]})})
        return float(reliability_band(forecast, band.times, "").imprecision[0])

    width = float(band.imprecision[0])
    return Spread(width, width_of_band, search.gauge, dict(band.lower_priors), dict(band.upper_priors))


def _with_advice(found: Importance, system: System, target: Target | None) -> Importance:
    """Add the test of the type to test next and, if no such test can show the target, the plan that says so."""
    if not (name := found.test_next):
        return found
    of_events = bool(initiating_events({name: system.types[name]}))
    found = replace(found, _test=say.ImaginedTest(TEST_LIVES, imagined_demands(system, name), of_events))
    if not target:
        return found
    period = found.over if is_on_the_mean(system, target) else None
    return replace(found, out_of_reach=hopeless_plan(system, target, name, period))


def _working(patterns: Sequence[str], system: System, in_service: Sequence[str]) -> list[str]:
    names = expanded(patterns, system.structure.components)
    at_work = set(in_service)
    working = [name for name in names if name in at_work]
    if names and not working:
        raise InputError(f"'{names[0]}' has already failed; importance is for components that still work")
    return working
