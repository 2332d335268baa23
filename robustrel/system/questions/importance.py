"""Which components matter most, and which type is most worth testing."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.results.result import Result
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.life import suitable_times
from robustrel.system.evaluation.modules import Modules, as_a_whole, forced_signatures
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.route import Editor
from robustrel.system.model.types import expanded
from robustrel.system.questions.narrowing import (
    ALL_UP_TO,
    SHORTLIST,
    TEST_LIVES,
    gains,
    imagined_demands,
    imagined_test,
    shares,
)
from robustrel.system.questions.plan import TestPlan, hopeless_plan
from robustrel.system.questions.shortlist import look_alikes
from robustrel.system.questions.target import Target
from robustrel.system.system import System, assumptions_of, future_times, state_forecast
from robustrel.wording import importance as say
from robustrel.wording.numbers import percent_text, span_text

_MARGIN = 2  # how far an estimate of a criticality may fall short
_TOLERANCE = 1e-8  # just above the rounding error of a score, which is a few times 1e-16 / 1e-7
_WORTHWHILE = 0.01  # the least narrowing for which a test is advised
_MOST_NAMED = 3
_NEGLIGIBLE = 0.1  # of the greatest criticality; the answer names no component below that
_MAIN_ROWS = 5


@dataclass(frozen=True, repr=False)
class Importance(Result):
    """Importance at `time`, for components that still work.

    Attributes
    ----------
    time : float
        The time since start-up.
    birnbaum : mapping of str to Interval
        For each component, the probability that the system's state hangs on it.
    criticality : mapping of str to Interval
        The probability, given a system failure, that it has failed and its repair alone would restore the system.
    imprecision : float
        The width of the reliability band.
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
    _test_demands: float | None = None
    """The demands in the test of the type `test_next`, if that fails on demand."""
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
        critical = [say.Driver(name, ends) for name, ends in self.criticality.items() if ends.high > 0 <= ends.low]
        if critical:
            least = _NEGLIGIBLE * critical[0].criticality.high
            drivers = tuple(each for each in critical[:_MOST_NAMED] if each.criticality.high >= least)
            yield say.most_critical_components(drivers=drivers, time=self.time, time_unit=self.time_unit)
        if self.birnbaum:
            yield say.criticality_explained()
            yield say.other_measures_explained()
            yield say.measures_by_their_full_names()
        if self.left_out:
            yield say.components_are_left_out(count=self.left_out)
        if any(ends.low < 0 for ends in self.birnbaum.values()):
            yield say.negative_importance_explained()
        yield from (say.importance_is_of_the_block(units=units) for units in self.blocks)
        yield from self._advice()
        if self.imprecision_share:
            yield say.narrowing_explained(width=self.imprecision)
        yield from self._assumed

    def _advice(self) -> Iterator[Statement]:
        """Which type to test next, or why none."""
        time, unit, name = self.time, self.time_unit, self.test_next
        if not self.imprecision:
            yield say.no_range_to_narrow(time=time, time_unit=unit)
        elif not self.test_narrowing:
            yield say.range_comes_from_known_values(time=time, time_unit=unit)
        elif name is None:
            yield say.tests_would_narrow_little(failures=TEST_LIVES, less_than=_WORTHWHILE, time=time, time_unit=unit)
        else:
            advice = say.type_to_test_next
            if self.out_of_reach:
                yield say.target_is_out_of_reach(plan=self.out_of_reach.facts[0])
                advice = say.type_to_test_for_a_narrower_range
            test = say.ImaginedTest(TEST_LIVES, self._test_demands)
            yield advice(type=name, test=test, narrowing=self.test_narrowing[name], time=time, time_unit=unit)

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel importance --json`.
        """
        found = {
            "time": self.time,
            "components": [
                {"component": name, **{key: list(each[name]) for key, each in self._measures.items()}}
                for name in self.birnbaum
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
        return {key: getattr(self, key) for key in (keys if self.risk_reduction_worth else keys[:2])}

    @property
    def _title(self) -> str:
        return f"Importance at {span_text(self.time, self.time_unit, 6)}"

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[name, *(each[name] for each in self._measures.values())] for name in self.birnbaum]
        return Table(self._title, ["component", *self._measures], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        measures = {"criticality": self.criticality, "Birnbaum": self.birnbaum}
        if self.risk_reduction_worth:
            measures |= {"RAW": self.risk_achievement_worth, "RRW": self.risk_reduction_worth}
        rows: list[list[Cell]] = [[name, *(each[name] for each in measures.values())] for name in self.birnbaum]
        table = Table(self._title, ["component", *measures], rows, main_rows=_MAIN_ROWS)
        return [table, share_table(self)] if self.imprecision_share else [table]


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
) -> Importance:
    """Bounds on each component's importance at `time` since start-up, and each type's share of the imprecision.

    Of over 30 types, the twelve that look widest get a share.

    Parameters
    ----------
    system : System
        The system, with its history.
    time : float, optional
        By default, one early in the range that suits the system.
    components : sequence of str, optional
        Names or patterns. By default all, or in a system of over 30 the twelve most critical.
    progress : callable, optional
        Called with how much is done, and how much there is.
    target : Target, optional
        Such as `model.target`. The advice then says if no test of the type to test next can show it.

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
    if system.has_failed:
        raise InputError("the system has already failed, so no working component matters; see what to replace instead")
    forecast = state_forecast(system)
    if time is None:
        times = suitable_times(forecast)
        time = times[len(times) // 6]
    moment = float(future_times([time], system.now)[0])
    delay, working = moment - system.now, forecast.structure.components
    modules, solved = Modules(forecast, delay), dict[object, tuple[Interval, ...]]()

    @functools.cache
    def measures(name: str) -> tuple[Interval, ...]:
        role, own, force = _curves_for(forecast, modules, name)
        if role not in solved:
            solved[role] = _bound_measures(own, name, force, delay)
        return solved[role]

    if components is not None:
        names = _working(components, system)
    elif len(working) <= ALL_UP_TO:
        names = list(working)
    else:
        names = _shortlist(forecast, delay, lambda name: measures(name)[1].high)
    for done, name in enumerate(names, 1):
        measures(name)
        if progress:
            progress(done, len(names))
    ranked = sorted(names, key=lambda name: [-float(f"{measures(name)[i].high:.7g}") for i in (1, 0)])
    birnbaum, criticality, *worths = ({name: measures(name)[i] for name in ranked} for i in range(4))
    left_out = len(working) - len(names) if components is None else 0
    band = system.reliability([moment])
    widths = float(band.imprecision[0]), shares(system, band, modules)
    gained = gains(system, band, modules)
    tests = {name: imagined_test(system, name) for name in gained}
    blocks = tuple(t.units for each in system.types.values() for t in each.service.teams if set(t.units) & set(names))
    achievement, reduction = worths
    found = Importance(
        moment,
        birnbaum,
        criticality,
        *widths,
        left_out,
        system.time_unit,
        gained,
        tests,
        blocks,
        achievement,
        reduction,
        _assumed=assumptions_of(system),
    )
    if not found.test_next:
        return found
    out_of_reach = hopeless_plan(system, target, found.test_next) if target else None
    return replace(found, out_of_reach=out_of_reach, _test_demands=imagined_demands(system, found.test_next))


def _working(patterns: Sequence[str], system: System) -> list[str]:
    names = expanded(patterns, system.structure.components)
    working = [name for name in names if name not in system.state.down]
    if names and not working:
        raise InputError(f"'{names[0]}' has already failed; importance is for components that still work")
    return working


def _shortlist(forecast: Forecast, delay: float, criticality: Callable[[str], float]) -> list[str]:
    """The most critical components, from an exact search on one of each group of look-alikes."""
    found: dict[str, float] = {}
    estimates = look_alikes(forecast, delay)
    if any(
        units.law.dependence.max_units_failed_per_event[0] > 1 or not units.law.dependence.has_independent_cases
        for units in forecast.working
    ):
        # Those estimates take the units as independent, which can hide a group that a common cause makes critical.
        estimates = [
            (max(guess, _criticality_at_corners(forecast, names[0], delay)), names) for guess, names in estimates
        ]
    for estimate, names in sorted(estimates, key=lambda each: -each[0])[:ALL_UP_TO]:
        if len(found) >= SHORTLIST and _MARGIN * estimate <= sorted(found.values())[-SHORTLIST]:
            break
        found |= dict.fromkeys(names, criticality(names[0]))
    return sorted(found, key=lambda name: -found[name])[:SHORTLIST]


def _criticality_at_corners(forecast: Forecast, name: str, delay: float) -> float:
    """The greatest criticality at a few priors."""
    priors = forecast.samples([(0.5, factor, location) for factor in (0, 1) for location in (0, 1)])
    fails = _singled_out(forecast, name).curves(priors, np.full((1, 3), delay), functools.partial(_forced, name))[1]
    return float(np.max(1 - fails[:, 1] / np.maximum(fails[:, 0], 1e-300)))


def _forced(name: str, groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
    """Edit a pool's law of survivors (outcomes, ..., 3), so that its last axis holds three cases.

    They are the law as it is, the law with the group of `name` working, and the law with that group failed.
    """
    place = next((g for g, group in enumerate(groups) if name in group), None)
    if place is None:
        return law
    before = math.prod(len(group) + 1 for group in groups[:place])
    forced = law.reshape(before, len(groups[place]) + 1, -1, 3).copy()
    total = forced.sum(axis=1)
    forced[..., 1:] = 0
    forced[:, -1, :, 1], forced[:, 0, :, 2] = total[..., 1], total[..., 2]
    return forced.reshape(law.shape)


def _singled_out(forecast: Forecast, name: str) -> Forecast:
    """The forecast with `name` in an age group of its own, unless it is in a block that counts as one."""
    working = list(forecast.working)
    for k, units in enumerate(working):
        for g, group in enumerate(units.groups):
            if name in group and len(group) > 1 and not units.law.dependence.in_block(g):
                groups = (*units.groups[:g], tuple(n for n in group if n != name), *units.groups[g + 1 :], (name,))
                installed = (*units.law.installed, units.law.installed[g])
                kinds = (*units.law.kinds, *units.law.kinds[g : g + 1])
                law = replace(units.law, installed=installed, counts=tuple(map(len, groups)), kinds=kinds)
                working[k] = replace(units, groups=groups, law=law)
    return replace(forecast, working=working)


def _curves_for(forecast: Forecast, modules: Modules, name: str) -> tuple[object, Forecast, Editor]:
    """A key that units with the same measures share, and a forecast and editor for the three curves of `name`."""
    units, group = next((units, group) for units in forecast.working for group in units.groups if name in group)
    # Where a unit is forced to work or to fail, more of its pool matters than whether that works as a whole.
    reduced = modules.reduce(forecast, kept=[units.name] if units.outcomes > 2 else [])
    if (signatures := forced_signatures(forecast, units, name)) is not None:
        # Singling the unit out would need a new plan of the whole structure.
        return (group, signatures.tobytes()), reduced, functools.partial(as_a_whole, name, signatures)
    return name, _singled_out(reduced, name), functools.partial(_forced, name)


def _bound_measures(forecast: Forecast, name: str, force: Editor, delay: float) -> tuple[Interval, ...]:
    """Birnbaum, criticality, achievement and reduction, from three curves: as it is, with `name` working, and failed.

    With those failure probabilities F, F_0 and F_1, they are `F_1 - F_0`, `(F - F_0) / F`, `F_1 / F` and `F / F_0`.
    These are the usual measures; their bounds over a prior set are ours. Reduction rises with criticality, so the
    same priors attain both. The search thus has six rows: the least and the greatest of each of the first three.
    """
    delays = np.full((1, 3), delay)
    signed, scale = name in forecast.structure.compiled.helpful, 0.0

    def values(works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """The measures (4, ...), and for the first two the size of the numbers whose difference each is."""
        # Differences are taken on the smaller side, which keeps more digits.
        change = np.where(fails[..., :1] < 0.5, fails, -works)
        failure, without, given = np.moveaxis(np.maximum(fails, 1e-300), -1, 0)
        size = np.minimum(works[..., 1:].max(axis=-1), fails[..., 1:].max(axis=-1))
        birnbaum, criticality = change[..., 2] - change[..., 1], (change[..., 0] - change[..., 1]) / failure
        found = np.clip([birnbaum, criticality], -np.inf if signed else 0, 1)
        sizes = np.array([size, np.minimum(works[..., 1] / failure, 1)])
        return np.array([*found, given / failure, failure / without]), sizes

    def score(rows: Ints, works: Floats, fails: Floats) -> Floats:
        found, sizes = values(works, fails)
        # Logs keep small measures accurate; arcsinh does so too where a failure that helps makes them negative.
        if signed:
            first = np.arcsinh(found[0] / (1e-7 * scale + 1e-300)), np.arcsinh(found[1] * 1e7)
        else:
            first = tuple(np.log(found[:2] + 1e-7 * sizes + 1e-300))
        scores = [first[0], first[1] + np.log(found[3]), np.log(found[2])]
        return np.asarray(np.where(rows[:, None] % 2, -1.0, 1.0) * np.choose(rows[:, None] // 2, scores))

    if signed:
        scale = max(
            float(values(*forecast.curves(forecast.samples([(0.5, 0.5, 0.5)]), delays, force))[1][0, 0]), 1e-250
        )
    rows = np.zeros(1 if forecast.is_precise else 6)
    query = Query(score, delays, rows, free=True, edit=lambda _: force, tolerance=_TOLERANCE, effort=20_000)
    found, sizes = values(*forecast.curves(forecast.extremes(query), delays, force))
    # A difference within rounding is zero, and a ratio to the floor of 1e-300 is zero or infinite.
    found[:2] = np.where(np.abs(found[:2]) > 1e-13 * sizes, found[:2], 0)
    found[2:] = np.where(found[2:] > 1e200, np.inf, np.where(found[2:] < 1e-200, 0, found[2:]))
    return tuple(Interval(float(each.min()), float(each.max())) for each in found)
