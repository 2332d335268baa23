"""What a posterior answers with."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval
from robustrel.results.result import Result
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.reliability import ReliabilityBand
from robustrel.wording.numbers import time_in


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
        return Interval(*(math.exp(min(-math.log(rate) / self.shape, 709)) for rate in (self.upper, self.lower)))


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
            Each component's values, under its name.
        """
        return {name: asdict(rate) | {"scale": list(rate.scale)} for name, rate in self.components.items()}

    def _table(self) -> Table:
        rates = self.components.values()
        is_sampled, wears = any(r.upper_error for r in rates), any(r.shape != 1 for r in rates)
        columns = ["component", "type", "shape", "lower", "upper", *["error"] * is_sampled, "sd", "scale"]
        rows: list[list[Cell]] = [
            [name, r.type, r.shape, r.lower, r.upper, *[max(r.lower_error, r.upper_error)] * is_sampled, r.sd, r.scale]
            for name, r in self.components.items()
        ]
        title = "Posterior mean rates" + time_in(self.time_unit)
        notes = [
            f"Given its rate, a unit outlives t with probability exp(-rate * t{'^shape' * wears}).",
            "Lower and upper bound the mean of the rate, not the rate itself; scale is their characteristic life.",
            "The rate's own standard deviation is sd, under the prior at the centre of the sets.",
        ]
        return Table(title, columns, rows, notes)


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
        return super().to_dict() | {"lower_error": self.lower_error.tolist(), "upper_error": self.upper_error.tolist()}

    def _table(self) -> Table:
        table = super()._table()
        title = f"A new system: {table.title[0].lower()}{table.title[1:]}"
        if not (self.lower_error.any() or self.upper_error.any()):
            return Table(title, table.columns, table.rows, table.notes)
        rows = [[*row, *errors] for row, *errors in zip(table.rows, self.lower_error, self.upper_error, strict=True)]
        return Table(title, [*table.columns, "lower_error", "upper_error"], rows, table.notes)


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
        return {field: [getattr(each, field) for each in self.candidates] for field in Candidate._fields}

    def _table(self) -> Table:
        width = len(Candidate._fields) - (not any(each.error for each in self.candidates))
        notes = [
            "The system's mean residual life by what an inspection finds, under the prior at the centre of the sets.",
            "The gain is their difference; it does not weigh how likely each finding is.",
        ]
        first, rest = self.candidates[:1], self.candidates[1:]
        if close := [b.component for a in first for b in rest if a.gain - b.gain < 2 * math.hypot(a.error, b.error)]:
            notes.append(f"Within the Monte Carlo error, {' or '.join(close)} may come first instead.")
        return Table(
            "What to monitor next" + time_in(self.time_unit),
            Candidate._fields[:width],
            [each[:width] for each in self.candidates],
            notes if self.candidates else ["The state of every component is known already."],
        )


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
