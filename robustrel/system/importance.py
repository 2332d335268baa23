"""Which components matter most, and which type is most worth testing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.core.table import Cell, Table, Tabular
from robustrel.core.wording import span_text
from robustrel.lifetime.box import as_column, join, pick
from robustrel.structure import evaluator
from robustrel.system.forecast import Forecast
from robustrel.system.life import suitable_times
from robustrel.system.objective import Question
from robustrel.system.reliability import ReliabilityBand
from robustrel.system.route import Editor, Member
from robustrel.system.system import System, changed, forecast_of, future_times
from robustrel.system.types import expanded

_ALL_UP_TO = 30
_SHORTLIST = 12


@dataclass(frozen=True, repr=False)
class Importance(Tabular):
    """Importance at `time`, for components that still work.

    `birnbaum` bounds the probability that the system's state hangs on the component. `criticality` bounds the
    probability, given a system failure, that it has failed and its repair alone would restore the system.
    `imprecision_share` is, per type, the fraction by which the band narrows if its prior set shrinks to its centre.
    """

    time: float
    birnbaum: Mapping[str, Interval]
    criticality: Mapping[str, Interval]
    imprecision: float
    imprecision_share: Mapping[str, float]
    left_out: int = 0
    time_unit: str = ""

    @property
    def sentence(self) -> str:
        """What to test next, in plain words."""
        if not self.imprecision_share or max(self.imprecision_share.values()) < 0.005:
            return "No single type's prior set widens the band much, so tests of one type would not narrow it."
        name, share = next(iter(self.imprecision_share.items()))
        return f"Test type {name} next: a precise prior for it would narrow the band at {self._when} by {share:.0%}."

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON."""
        return {
            "time": self.time,
            "components": [
                {"component": name, "birnbaum": list(ends), "criticality": list(self.criticality[name])}
                for name, ends in self.birnbaum.items()
            ],
            "imprecision": self.imprecision,
            "types": [{"type": name, "imprecision_share": share} for name, share in self.imprecision_share.items()],
        }

    @property
    def _when(self) -> str:
        return span_text(self.time, self.time_unit, 6)

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[name, ends, self.criticality[name]] for name, ends in self.birnbaum.items()]
        notes = [f"{self.left_out} components that look less critical are left out; name them to see them."]
        columns = ["component", "birnbaum", "criticality"]
        return Table(f"Importance at {self._when}", columns, rows, [*notes * bool(self.left_out), self.sentence])


def share_table(result: Importance) -> Table:
    """Each type's share of the imprecision."""
    rows = list(result.imprecision_share.items())
    return Table(f"Share of the band's width of {result.imprecision:.3g}", ["type", "imprecision_share"], rows)


def importance(
    system: System,
    time: float | None = None,
    *,
    components: Sequence[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Importance:
    """Bounds on each component's importance at `time` since start-up, and each type's share of the imprecision.

    `components` takes names or patterns. By default all are covered, or in a system of over 30 the twelve
    that look most critical. Likewise, of over 30 types the twelve that look widest get a share.

    >>> import robustrel as rr
    >>> importance(rr.load(rr.examples.folder() / "brake.toml").system, 10).sentence
    'Test type H next: a precise prior for it would narrow the band at 10 years by 39%.'
    """
    if system.has_failed:
        raise InputError("the system has already failed, so no working component matters; see what to replace instead")
    forecast = forecast_of(system)
    if time is None:
        times = suitable_times(forecast)
        time = times[len(times) // 6]
    moment = float(future_times([time], system.now)[0])
    delay, working = moment - system.now, forecast.structure.components
    if components is not None:
        names = _working(components, system)
    else:
        names = list(working) if len(working) <= _ALL_UP_TO else _shortlist(forecast, delay)
    measures = {}
    for name in names:
        measures[name] = _measures(_singled_out(forecast, name), name, delay)
        if progress:
            progress(len(measures), len(names))
    ranked = sorted(names, key=lambda name: [-float(f"{measures[name][i].high:.7g}") for i in (1, 0)])
    birnbaum, criticality = ({name: measures[name][i] for name in ranked} for i in (0, 1))
    left_out = len(working) - len(names) if components is None else 0
    return Importance(moment, birnbaum, criticality, *_shares(system, moment), left_out, system.time_unit)


def _working(patterns: Sequence[str], system: System) -> list[str]:
    names = expanded(patterns, system.structure.components)
    working = [name for name in names if name not in system.state.down]
    if names and not working:
        raise InputError(f"'{names[0]}' has already failed; importance is for components that still work")
    return working


def _shortlist(forecast: Forecast, delay: float) -> list[str]:
    """The most critical components at the pessimistic end of the sets, as if all were independent."""
    now, delays, laws = np.array(forecast.now), np.array([[delay]]), {}
    for member, priors in zip(forecast.members, forecast.samples([(0.5, 0.5, 0)]), strict=True):
        population = member.population
        for group, start in zip(member.groups, population.installed, strict=True):
            unit = replace(population, installed=(start,), counts=(1,), learning=False)
            laws.update(dict.fromkeys(group, unit.law(as_column(priors), now, delays).reshape(2, 1)))
    laws |= {unit.name: unit.law._law(now - unit.installed, delays[0]) for unit in forecast.known}
    given = evaluator(forecast.structure, tuple(((name,),) for name in laws)).marginals(
        list(laws.values()), range(len(laws))
    )
    scores = {name: (each[1, 0, 0] - each[1, 1, 0]) * laws[name][0, 0] for name, each in zip(laws, given, strict=True)}
    return sorted(scores, key=lambda name: -scores[name])[:_SHORTLIST]


def _singled_out(forecast: Forecast, name: str) -> Forecast:
    """The same forecast, with `name` in an age group of its own."""
    members = list(forecast.members)
    for k, member in enumerate(members):
        for g, group in enumerate(member.groups):
            if name in group and len(group) > 1:
                groups = (*member.groups[:g], tuple(n for n in group if n != name), *member.groups[g + 1 :], (name,))
                installed = (*member.population.installed, member.population.installed[g])
                population = replace(member.population, installed=installed, counts=tuple(map(len, groups)))
                members[k] = Member(member.name, groups, population)
    return replace(forecast, members=members)


def _measures(forecast: Forecast, name: str, delay: float) -> tuple[Interval, Interval]:
    """Birnbaum and criticality importance, from three curves: as it is, with `name` working, and with it failed."""

    def force(groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
        if (name,) not in groups:
            return law
        before = math.prod(len(group) + 1 for group in groups[: list(groups).index((name,))])
        forced = law.reshape(before, 2, -1, 3).copy()
        total = forced.sum(axis=1)
        forced[:, 1, :, 1], forced[:, 0, :, 1] = total[..., 1], 0
        forced[:, 0, :, 2], forced[:, 1, :, 2] = total[..., 2], 0
        return forced.reshape(law.shape)

    def editor(rows: Ints) -> Editor:
        return force

    def values(rows: Ints, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """The measure of each row, and the size of the numbers whose difference it is."""
        # Differences are taken on the smaller side, which keeps more digits.
        change = np.where(fails[..., :1] < 0.5, fails, -works)
        size, failure = np.minimum(works[..., 1], fails[..., 2]), np.maximum(fails[..., 0], 1e-300)
        birnbaum, criticality = change[..., 2] - change[..., 1], (change[..., 0] - change[..., 1]) / failure
        first = rows[:, None] < 2
        return np.clip(np.where(first, birnbaum, criticality), 0, 1), np.where(
            first, size, np.minimum(works[..., 1] / failure, 1)
        )

    def log_value(rows: Ints, works: Floats, fails: Floats) -> Floats:
        value, size = values(rows, works, fails)
        return np.where(rows[:, None] % 2, -1.0, 1.0) * np.log(value + 1e-7 * size + 1e-300)

    delays, rows = np.full((1, 3), delay), np.arange(4)
    priors = forecast.extremes(
        Question(log_value, delays, np.zeros(4), free=True, edit=editor, tolerance=1e-9, effort=20_000)
    )
    works, fails = forecast.route.curves([as_column(each) for each in priors], np.array(forecast.now), delays, force)
    value, size = values(rows, works[:, None], fails[:, None])
    found = np.sort(np.where(value > 1e-13 * size, value, 0).reshape(2, 2)).tolist()
    return Interval(*found[0]), Interval(*found[1])


def _shares(system: System, time: float) -> tuple[float, dict[str, float]]:
    band = system.reliability([time])
    width = float(band.imprecision[0])
    names = list(dict.fromkeys(family.type for family in system._families if not family.prior.is_precise))
    shares = {}
    for name in names if len(names) <= _ALL_UP_TO else _widest(system, band, names):
        families = [replace(f, prior=f.prior.centre()) if f.type == name else f for f in system._families]
        narrowed = float(changed(system, families=families).reliability([time]).imprecision[0])
        shares[name] = max(1 - narrowed / width, 0.0) if width else 0.0
    return width, dict(sorted(shares.items(), key=lambda item: -item[1]))


def _widest(system: System, band: ReliabilityBand, names: Sequence[str]) -> list[str]:
    """The types that narrow the band most while all others keep the priors that attain it."""
    forecast, owner = forecast_of(system), {family.name: family.type for family in system._families}
    place = {name: i for i, name in enumerate(names)}
    priors = []
    for member, centre in zip(forecast.members, forecast.samples([(0.5, 0.5, 0.5)]), strict=True):
        choices = join([band.lower_priors[member.name], band.upper_priors[member.name], centre])
        own = np.arange(len(names)) == place.get(owner[member.name], -1)
        priors.append(pick(choices, np.where(own, 2, np.arange(2)[:, None]).ravel()))
    worst, best = forecast.curves(priors, band.times[None] - forecast.now)[1].reshape(2, -1)
    return [names[i] for i in np.argsort(worst - best)[:_SHORTLIST]]
