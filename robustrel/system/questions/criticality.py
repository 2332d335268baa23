"""Bounds on how much one component matters to a measure.

They come from three figures under one prior: as it is, with the component working, and with it failed. The three are
*cases* of one curve, and lie side by side along its axis of times.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors
from robustrel.system.evaluation.forcing import forced, singled_out
from robustrel.system.evaluation.gauge import Gauge
from robustrel.system.evaluation.modules import Modules, as_a_whole, forced_signatures
from robustrel.system.evaluation.objective import Query, Score
from robustrel.system.evaluation.route import Editor
from robustrel.system.questions.measure import Measure
from robustrel.system.questions.narrowing import ALL_UP_TO, SHORTLIST
from robustrel.system.questions.shortlist import look_alikes
from robustrel.system.system import System

_MARGIN = 2  # how far an estimate of a criticality may fall short
_TOLERANCE = 1e-8  # just above the rounding error of a score, which is a few times 1e-16 / 1e-7
_TOLERANCE_OF_A_MEAN = 1e-6  # its search is on a rough rule, which errs by more
_CASES = 3
_ARBITRARY = [(0.31, 0.57, 0.13), (0.79, 0.23, 0.67)]
_CORNERS = [(0.5, factor, location) for factor in (0, 1) for location in (0, 1)]


class Criticalities:
    """The importance of each component for a measure. Each is searched once, as are units that are alike."""

    def __init__(self, system: System, measure: Measure) -> None:
        self.gauge, self._rough = measure.gauges(system)
        self.forecast = measure.forecast(system)
        is_instant = self.gauge.weights is None
        self.modules = Modules(self.forecast, float(self.gauge.delays[0, 0])) if is_instant else None
        """Stand-ins for the modules. They hold at one time only, since no prior need be a module's worst at all."""
        self._by_role: dict[object, tuple[Interval, ...]] = {}
        self._by_name: dict[str, tuple[Interval, ...]] = {}

    def of(self, name: str) -> tuple[Interval, ...]:
        """Its criticality and, unless the measure is a frequency, its Birnbaum importance, RAW and RRW."""
        if name not in self._by_name:
            role, (gauge, rough), force = self._cases_for(name)
            if role not in self._by_role:
                bound = _bound_measures if self.gauge.is_probability else _bound_share_of_frequency
                self._by_role[role] = bound(gauge, rough, name, force)
            self._by_name[name] = self._by_role[role]
        return self._by_name[name]

    def shortlist(self) -> list[str]:
        """The most critical components, from an exact search on one of each group of look-alikes."""
        found: dict[str, float] = {}
        for estimate, names in sorted(self._estimates(), key=lambda each: -each[0])[:ALL_UP_TO]:
            if len(found) >= SHORTLIST and _MARGIN * estimate <= sorted(found.values())[-SHORTLIST]:
                break
            found |= dict.fromkeys(names, self.of(names[0])[0].high)
        return sorted(found, key=lambda name: -found[name])[:SHORTLIST]

    def _estimates(self) -> list[tuple[float, list[str]]]:
        """Quick estimates of the upper criticality, each with the components that share it."""
        forecast = self.forecast
        if not self.modules:
            alike: dict[object, list[str]] = {}
            for name in forecast.structure_ahead.components:
                alike.setdefault(self._cases_for(name)[0], []).append(name)
            return [(self._at_corners(names[0]), names) for names in alike.values()]
        estimates = look_alikes(forecast, float(self.gauge.delays[0, 0]))
        if any(
            units.law.dependence.max_units_failed_per_event[0] > 1 or not units.law.dependence.has_independent_cases
            for units in forecast.working
        ):
            # Those estimates take the units as independent, which can hide a group that a common cause makes critical.
            return [(max(guess, self._at_corners(names[0])), names) for guess, names in estimates]
        return estimates

    def _at_corners(self, name: str) -> float:
        """The greatest criticality at a few priors."""
        _, (_, rough), force = self._cases_for(name, is_reduced=False)
        fails = _cases_under(rough, rough.forecast.samples(_CORNERS), force)[1]
        return float(np.max(1 - fails[:, 1] / np.maximum(fails[:, 0], 1e-300)))

    def _cases_for(self, name: str, *, is_reduced: bool = True) -> tuple[object, list[Gauge], Editor]:
        """A key that units with the same measures share; the accurate and the rough gauge; the editor of the cases."""
        forecast = self.forecast
        units, group = next((units, group) for units in forecast.working for group in units.groups if name in group)
        gauges = [self.gauge, self._rough]
        if self.modules and is_reduced:
            # Where a unit is forced to work or to fail, more of its pool matters than whether that works as a whole.
            reduced = self.modules.reduce(forecast, kept=[units.name] if units.outcomes > 2 else [])
            gauges = [replace(each, forecast=reduced) for each in gauges]
        if (signatures := forced_signatures(forecast, units, name)) is not None:
            # Singling the unit out would need a new plan of the whole structure.
            return (group, signatures.tobytes()), gauges, functools.partial(_module_in_cases, name, signatures)
        apart = {id(each.forecast): singled_out(each.forecast, name).beside_forced(name) for each in gauges}
        gauges = [replace(each, forecast=apart[id(each.forecast)]) for each in gauges]
        force = functools.partial(_in_cases, name)
        if (self.modules and forecast.route) or len(group) == 1:
            return name, gauges, force
        # Units of one group whose cases agree under arbitrary priors mirror each other, as those of like trains do.
        as_it_is, working, failed = _cases_under(gauges[1], gauges[1].forecast.samples(_ARBITRARY), force)[1].T
        return (group, *(f"{each:.6g}" for each in (*(as_it_is - working), *(failed - working)))), gauges, force


def _in_cases(name: str, groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
    """Edit a pool's law of survivors (outcomes, ..., times * cases) into the three cases."""
    if not any(name in group for group in groups):
        return law
    cases = law.reshape(len(law), -1, _CASES).copy()
    cases[..., 1] = forced([name], groups, cases[..., 1], works=True)
    cases[..., 2] = forced([name], groups, cases[..., 2], works=False)
    return cases.reshape(law.shape)


def _module_in_cases(name: str, signatures: Floats, groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
    """`_in_cases` for a unit of a module with these `forced_signatures`."""
    return as_a_whole(name, signatures, groups, law.reshape(len(law), -1, _CASES)).reshape(law.shape)


def _case_delays(gauge: Gauge) -> Floats:
    return np.repeat(gauge.delays, _CASES, axis=1)


def _read_cases(gauge: Gauge, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
    """The complement and the figure (..., cases), from curves at the `_case_delays`."""
    return gauge.read(*(each.reshape(*each.shape[:-1], -1, _CASES).swapaxes(-1, -2) for each in (works, fails)))


def _cases_under(gauge: Gauge, priors: Sequence[Priors], force: Editor) -> tuple[Floats, Floats]:
    """The complement and the figure (priors, cases)."""
    return _read_cases(gauge, *gauge.forecast.curves(priors, _case_delays(gauge), force))


def _extremes(gauge: Gauge, score: Score, rows: int, force: Editor) -> list[Priors]:
    """The priors that minimise each row of a score of the cases."""
    query = Query(
        lambda asked, works, fails: score(asked, *_read_cases(gauge, works, fails)),
        _case_delays(gauge),
        np.zeros(1 if gauge.forecast.is_precise else rows),
        free=True,
        edit=lambda _: force,
        tolerance=_TOLERANCE if gauge.weights is None else _TOLERANCE_OF_A_MEAN,
        effort=20_000,
    )
    return gauge.forecast.extremes(query)


def _bound_share_of_frequency(gauge: Gauge, rough: Gauge, name: str, force: Editor) -> tuple[Interval]:
    """The criticality `(f - f_0) / f`, where `f_0` is the frequency with the component working.

    It can be negative, since a component that keeps the system down also keeps it from failing again.
    """

    def share(frequencies: Floats) -> Floats:
        return np.asarray((frequencies[..., 0] - frequencies[..., 1]) / np.maximum(frequencies[..., 0], 1e-300))

    def score(rows: Ints, _: Floats, frequencies: Floats) -> Floats:
        # Like a logarithm, this keeps small shares accurate, down to the noise of a nudged forecast.
        return np.asarray(np.where(rows[:, None] % 2, -1.0, 1.0) * np.arcsinh(1e3 * share(frequencies)))

    found = np.clip(share(_cases_under(gauge, _extremes(rough, score, 2, force), force)[1]), -1e200, 1)
    found = np.where(np.abs(found) > 1e-12, found, 0)
    return (Interval(float(found.min()), float(found.max())),)


def _bound_measures(gauge: Gauge, rough: Gauge, name: str, force: Editor) -> tuple[Interval, ...]:
    """The criticality, the Birnbaum importance, and the achievement and reduction worths.

    With the cases' probabilities F, F_0 and F_1, they are `(F - F_0) / F`, `F_1 - F_0`, `F_1 / F` and `F / F_0`.
    These are the usual measures; their bounds over a prior set are ours. Reduction rises with criticality, so the
    same priors attain both. The search thus has six rows: the least and the greatest of each of the first three.
    """
    signed, scale = name in gauge.forecast.structure.compiled.helpful, 0.0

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
        centre = _cases_under(gauge, gauge.forecast.samples([(0.5, 0.5, 0.5)]), force)
        scale = max(float(values(*centre)[1][0, 0]), 1e-250)
    found, sizes = values(*_cases_under(gauge, _extremes(rough, score, 6, force), force))
    # A difference within rounding is zero, and a ratio to the floor of 1e-300 is zero or infinite.
    found[:2] = np.where(np.abs(found[:2]) > 1e-13 * sizes, found[:2], 0)
    found[2:] = np.where(found[2:] > 1e200, np.inf, np.where(found[2:] < 1e-200, 0, found[2:]))
    birnbaum, criticality, *worths = (Interval(float(each.min()), float(each.max())) for each in found)
    return criticality, birnbaum, *worths
