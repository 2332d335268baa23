"""What a posterior answers with."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table, table_of_columns
from robustrel.system.evaluation.reliability import ReliabilityBand, chance_at, ranges, telling_place
from robustrel.wording import autopsies as say
from robustrel.wording.numbers import time_in

_LARGEST_LOG = 709  # of a float
_TIED = 1e-6
_CLOSE = 2  # gains that differ by fewer standard errors may be in the wrong order


@dataclass(frozen=True)
class ComponentRate:
    """Bounds on the posterior mean of a component's rate r, where `P(T > t) = exp(-r t^shape)`.

    Attributes
    ----------
    type : str
        The component's type.
    shape : float
        Its Weibull shape.
    lower, upper : float
        The bounds over the prior sets.
    lower_error, upper_error : float
        Their Monte Carlo standard errors, zero for an exact mixture.
    sd : float
        The posterior standard deviation of r, under the prior at the centre of the sets.
    """

    type: str
    shape: float
    lower: float
    upper: float
    lower_error: float
    upper_error: float
    sd: float

    @property
    def scale(self) -> Interval:
        """The characteristic lives that the two bounds stand for."""
        log_lives = (-math.log(rate) / self.shape for rate in (self.upper, self.lower))
        return Interval(*(math.exp(min(each, _LARGEST_LOG)) for each in log_lives))


@dataclass(frozen=True, repr=False)
class Rates(Result):
    """A `ComponentRate` for each component, by name.

    Attributes
    ----------
    components : mapping of str to ComponentRate
        The rates, which `rates[name]` also gives.
    time_unit : str
        For labels.
    """

    components: Mapping[str, ComponentRate]
    time_unit: str = ""
    _assumed: tuple[Statement, ...] = ()

    def __getitem__(self, name: str) -> ComponentRate:
        if name not in self.components:
            raise InputError(f"{name!r} is no component{suggestion(str(name), self.components)}")
        return self.components[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.components)

    def __len__(self) -> int:
        return len(self.components)

    def to_dict(self) -> dict[str, object]:
        """The rates as plain values.

        Returns
        -------
        dict
            Each component's values, under its name. Since any name can be a component's, there is no key `facts`.
        """
        return {name: asdict(rate) | {"scale": list(rate.scale)} for name, rate in self.components.items()}

    def _by_label(self) -> dict[str, ComponentRate]:
        """Each distinct rate once: under its type's name, or its components' if the type has several rates."""
        sharing: dict[ComponentRate, list[str]] = {}
        for name, rate in self.components.items():
            sharing.setdefault(rate, []).append(name)
        rates_of_type = Counter(rate.type for rate in sharing)
        return {
            f"type {rate.type}" if rates_of_type[rate.type] == 1 else ", ".join(names): rate
            for rate, names in sharing.items()
        }

    def _facts(self) -> Iterator[Statement]:
        lives = [say.CharacteristicLife(label, rate.scale) for label, rate in self._by_label().items()]
        if len(lives) == 1:
            yield say.learnt_life(found=lives[0], time_unit=self.time_unit)
        elif lives:
            lives.sort(key=lambda each: each.life.high)
            candidates = tuple(each for each in lives if each.life.low <= lives[0].life.high)
            yield say.shortest_learnt_life(candidates=candidates, time_unit=self.time_unit)
        yield say.meaning_of_rate_and_life(has_shapes=any(rate.shape != 1 for rate in self.components.values()))
        yield say.ranges_bound_the_mean_rate()
        yield say.meaning_of_rate_deviation()
        yield from self._assumed

    def _table(self) -> Table:
        rates = self.components.values()
        columns: dict[str, list[Cell]] = {"component": list(self.components)}
        columns |= {key: [getattr(rate, key) for rate in rates] for key in ("type", "shape", "lower", "upper")}
        if any(rate.upper_error for rate in rates):
            columns["error"] = [max(rate.lower_error, rate.upper_error) for rate in rates]
        columns |= {"sd": [rate.sd for rate in rates], "scale": [rate.scale for rate in rates]}
        return table_of_columns("Posterior mean rates" + time_in(self.time_unit), columns)

    def _tables_for_people(self) -> list[Table]:
        by_label = self._by_label()
        rates, title = by_label.values(), "Lives and rates, given the records"
        columns: dict[str, list[Cell]] = {"units": list(by_label)}
        if len(shapes := {rate.shape for rate in rates}) == 1:
            title += f", at the shape {shapes.pop():g}"
        else:
            columns["shape"] = [rate.shape for rate in rates]
        columns["characteristic life"] = [rate.scale for rate in rates]
        columns["mean rate"] = [Interval(rate.lower, rate.upper) for rate in rates]
        if any(rate.upper_error for rate in rates):
            columns["its sampling error"] = [_rounded(max(rate.lower_error, rate.upper_error), 2) for rate in rates]
        deviations: list[list[Cell]] = [[label, _rounded(rate.sd, 2)] for label, rate in by_label.items()]
        return [
            table_of_columns(title + time_in(self.time_unit), columns),
            Table("Uncertainty of the rates", ["units", "standard deviation"], deviations, is_detail=True),
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PosteriorBand(ReliabilityBand):
    """A `ReliabilityBand` with the Monte Carlo errors of its bounds.

    Attributes
    ----------
    lower_error, upper_error : ndarray
        The standard errors at each time, zero if the bounds are exact.
    """

    lower_error: Floats
    upper_error: Floats

    def to_dict(self) -> dict[str, object]:
        """The band as plain values.

        Returns
        -------
        dict
            Lists of equal length, the errors included.
        """
        errors = {"lower_error": self.lower_error.tolist(), "upper_error": self.upper_error.tolist()}
        return super().to_dict() | errors

    @property
    def _is_sampled(self) -> bool:
        return bool(self.lower_error.any() or self.upper_error.any())

    def _facts(self) -> Iterator[Statement]:
        place = telling_place(self, asked=False)
        chance = chance_at(self, place)
        yield say.new_system_by_the_records(time=float(self.times[place]), time_unit=self.time_unit, chance=chance)
        yield from self._assumed

    def _table(self) -> Table:
        table, title = super()._table(), "A new system, given the records" + time_in(self.time_unit)
        if not self._is_sampled:
            return Table(title, table.columns, table.rows)
        rows = [[*row, *errors] for row, *errors in zip(table.rows, self.lower_error, self.upper_error, strict=True)]
        return Table(title, [*table.columns, "lower_error", "upper_error"], rows)

    def _tables_for_people(self) -> list[Table]:
        columns: dict[str, list[Cell]] = {
            "time": self.times.tolist(),
            "reliability": [*ranges(self.lower, self.upper)],
            "chance of failing": [*ranges(self.failure_lower, self.failure_upper)],
        }
        if self._is_sampled:
            columns["sampling error"] = [_rounded(each, 2) for each in np.maximum(self.lower_error, self.upper_error)]
        return [table_of_columns(self._table().title, columns)]


class Candidate(NamedTuple):
    """The system's mean residual life if a component is found working or failed; `gain` is their difference."""

    component: str
    gain: float
    if_working: float
    if_failed: float
    error: float
    """The Monte Carlo standard error of `gain`."""


@dataclass(frozen=True, repr=False)
class Ranking(Result):
    """The components of unknown state, by how much their state says about the system's remaining life.

    Attributes
    ----------
    candidates : tuple of (component, gain, if_working, if_failed, error)
        The mean residual life after each finding, their difference and its Monte Carlo standard error; largest gain
        first.
    time_unit : str
        For labels.
    """

    candidates: tuple[Candidate, ...]
    time_unit: str = ""
    _assumed: tuple[Statement, ...] = ()

    @property
    def order(self) -> tuple[str, ...]:
        """The components in the order in which to inspect them."""
        return tuple(candidate.component for candidate in self.candidates)

    def to_dict(self) -> dict[str, object]:
        """The ranking as plain values.

        Returns
        -------
        dict
            A list for each field of the candidates.
        """
        return {key: [getattr(each, key) for each in self.candidates] for key in Candidate._fields}

    def _facts(self) -> Iterator[Statement]:
        if not self.candidates:
            yield say.nothing_is_left_to_monitor()
            return
        best, *others = self.candidates
        yield say.monitor_this_next(
            component=best.component, if_working=best.if_working, if_failed=best.if_failed, time_unit=self.time_unit
        )
        if tied := tuple(each.component for each in others if math.isclose(each.gain, best.gain, rel_tol=_TIED)):
            yield say.others_gain_as_much(components=tied)
        if rivals := [each for each in others if best.gain - each.gain < _CLOSE * math.hypot(best.error, each.error)]:
            yield say.first_place_is_too_close(rivals=tuple(each.component for each in rivals))
        yield say.meaning_of_monitoring_gain()
        yield from self._assumed

    def _table(self) -> Table:
        is_sampled = any(each.error for each in self.candidates)
        columns = Candidate._fields if is_sampled else Candidate._fields[:-1]
        rows = [each[: len(columns)] for each in self.candidates]
        return Table("What to monitor next" + time_in(self.time_unit), columns, rows)

    def _tables_for_people(self) -> list[Table]:
        table = self._table()
        columns = ["component", "gain", "life left if working", "if failed", "sampling error"][: len(table.columns)]
        rows: list[list[Cell]] = [[each.component, *(_rounded(x, 3) for x in each[1:])] for each in self.candidates]
        return [Table(table.title, columns, [row[: len(columns)] for row in rows])]


class GeneralizedGamma(NamedTuple):
    """The density proportional to `r^(a-1) exp(-b r) Π (1 - exp(-d r))^m`, over the `widths` d and `counts` m.

    See Gåsemyr and Natvig, eqs. 5.2 and 5.4.
    """

    a: float
    b: float
    widths: tuple[float, ...]
    counts: tuple[int, ...]


class Term(NamedTuple):
    """One term of the posterior: its weight, and the law in it of each rate that is not known, by type."""

    weight: float
    rates: Mapping[str, GeneralizedGamma]


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
