"""From an expert's statements to a prior set."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, Range, number_text
from robustrel.laws.weibull.elicit.predictive import failure_probability, log_times
from robustrel.laws.weibull.elicit.statement import ExpertStatement, parse_statement
from robustrel.laws.weibull.prior import PriorSet, ShapePrior
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.wording import opinions as say

DEFAULT_STRENGTH = Interval(2, 5)
NEW_UNIT_TITLE = "For a new unit, before any data"
_DIGITS = 7
_SAME = 1e-4  # a band that is this close to a statement, relatively, gives it back
_SLACK = 1e-9
_ROUNDING = 1e-2  # statements that miss each other by less, relatively, may just have been rounded


@dataclass(frozen=True)
class Check:
    """One statement, beside what the prior set's band says of the same quantity."""

    statement: ExpertStatement
    quantity: str
    stated: Interval
    band: Interval


@dataclass(frozen=True, repr=False)
class Elicitation(Result):
    """A prior set, with each statement held against its band.

    Attributes
    ----------
    prior : PriorSet, RatePrior or DemandPrior
        The set that was found.
    time_unit : str
        The unit of its times.
    checks : tuple
        For each `statement`: its `quantity`, the range `stated`, and that of the `band`.
    notes : tuple of str
        What was assumed, and where the statements disagree.
    """

    prior: PriorSet
    time_unit: str
    checks: tuple[Check, ...]
    notes: tuple[str, ...]
    _noted: tuple[Statement, ...] = field(default=(), kw_only=True)
    """The statements behind the `notes`."""

    def to_toml(self) -> str:
        """The lines for a `[types.NAME]` section of a model file.

        Returns
        -------
        str
            The keys `shape`, `mean_life` and `strength`.
        """
        unit = f"  # {self.time_unit}" if self.time_unit.isprintable() and self.time_unit else ""
        shape, life, strength = map(range_as_toml, (self.prior.shape, self.prior.location, self.prior.strength))
        return f"shape = {shape}\nmean_life = {life}{unit}\nstrength = {strength}\n"

    def to_dict(self) -> dict[str, object]:
        """The model file's keys, the same as `toml`, and the `statements` with the band's answer to each.

        Returns
        -------
        dict
            `shape`, `mean_life`, `strength`, `time_unit`, `toml`, `statements`, `notes` and `facts`.
        """
        shape = self.prior.shape
        mixed = isinstance(shape, ShapePrior) and {"values": list(shape.values), "weights": list(shape.weights)}
        rows = [
            {"text": row.statement.text, "quantity": row.quantity, "stated": list(row.stated), "band": list(row.band)}
            for row in self.checks
        ]
        found = {
            "shape": mixed or range_as_plain(self.prior.shape_range),
            "mean_life": range_as_plain(self.prior.location),
            "strength": range_as_plain(self.prior.strength),
            "time_unit": self.time_unit,
            "toml": self.to_toml(),
            "statements": rows,
            "notes": list(self.notes),
        }
        return self._with_facts(found)

    @property
    def _is_given_back(self) -> bool:
        return all(np.allclose(row.band, row.stated, rtol=_SAME, atol=0) for row in self.checks)

    def _facts(self) -> Iterator[Statement]:
        prior = self.prior
        yield say.elicited_life(
            shape=prior.shape_range, mean_life=prior.location, strength=prior.strength, time_unit=self.time_unit
        )
        if self._is_given_back:
            yield say.band_gives_statements_back()
        yield from self._noted

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[row.quantity, row.stated, row.band] for row in self.checks]
        return Table(repr(self.prior), ["quantity", "stated", "band"], rows)

    def _tables_for_people(self) -> list[Table]:
        rows: list[list[Cell]] = [
            [row.quantity, " to ".join(dict.fromkeys(map(number_text, row.stated))), str(row.band)]
            for row in self.checks
        ]
        return [Table(NEW_UNIT_TITLE, ["quantity", "stated", "band"], rows, is_detail=self._is_given_back)]


def from_statements(
    texts: Sequence[str], shape: Range | ShapePrior | None, strength: Range | None, time_unit: str
) -> Elicitation:
    """The narrowest Weibull prior set whose band covers the statements."""
    parsed = [parse_statement(text) for text in texts]
    if not parsed:
        raise InputError('give at least one statement, such as "B10 life between 2 and 3 years"')
    unit = time_unit or next((each.unit for each in parsed if each.unit), "")
    said, notes = [each.in_unit(unit) for each in parsed], []
    strengths = DEFAULT_STRENGTH if strength is None else strength
    if shape is None:
        shape = _implied_shape(said, PriorSet(shape=1, mean_life=1, strength=strengths).strength)
        notes.append(say.shape_is_implied(shape=shape))
    base = PriorSet(shape=shape, mean_life=1, strength=strengths)
    if not _fits(said, base):
        base = _narrowed(said, base, allowed=strength is None)
        notes.append(say.strength_is_narrowed(strength=base.strength, usual=DEFAULT_STRENGTH))
    elif strength is None:
        notes.append(say.strength_is_the_usual(of="opinion", strength=DEFAULT_STRENGTH))
    ends = np.array([_log_lives(each, base) for each in said])
    if np.abs(ends).max() > 690:
        raise InputError(f"with the shape {base.shape} the mean life is out of range; give a larger shape")
    lives = [float(f"{math.exp(end):.{_DIGITS}g}") for end in (ends.min(), ends.max())]
    prior = PriorSet(shape=base.shape, mean_life=lives, strength=base.strength)
    if np.ptp(ends, axis=0).max() > 1e-5:
        notes.append(say.statements_are_only_covered(contradict=_exclusive(said, base)))
    if any(each.survival is None for each in said) and base.shape_range != (1, 1) and base.strength.low < math.inf:
        notes.append(say.mean_life_differs_from_stated_mean())
    checks = tuple(_check(each, prior, base) for each in said)
    return Elicitation(prior, unit, checks, tuple(note.text for note in notes), _noted=tuple(notes))


def _log_lives(statement: ExpertStatement, base: PriorSet) -> tuple[float, float]:
    """The log `mean_life` at which the lower bound, and the upper, meets the statement; reversed if none can."""
    if statement.survival is None and base.shape_range.low * (base.strength.low + 1) <= 1:
        least = 1 / base.shape_range.low - 1
        raise InputError(
            f"with this shape the mean life is infinite unless strength is above {least:.3g}; use a B-life"
        )
    low, high = statement.survival or (None, None)
    times = statement.times
    return math.log(times.low) - log_times(base, low).low, math.log(times.high) - log_times(base, high).high


def _exclusive(said: Sequence[ExpertStatement], base: PriorSet) -> bool:
    """Whether two statements leave no `mean_life` at which both can hold, whatever the shape and strength in `base`."""
    least, most = -math.inf, math.inf
    for each in said:
        low, high = each.survival or (None, None)
        least = max(least, math.log(each.times.low) - log_times(base, low).high)
        most = min(most, math.log(each.times.high) - log_times(base, high).low)
    return bool(least > most + _ROUNDING)


def _fits(said: Sequence[ExpertStatement], base: PriorSet) -> bool:
    return all(low <= high + _SLACK for low, high in (_log_lives(each, base) for each in said))


def _narrowed(said: Sequence[ExpertStatement], base: PriorSet, *, allowed: bool) -> PriorSet:
    """The set with its least strength raised, in round steps, until its band is no wider than any statement."""
    low, high = base.strength
    steps = [high] if math.isinf(high) else [float(f"{each:.2g}") for each in np.geomspace(low, high, 16)]
    for least in [*(each for each in steps if low < each < high), high]:
        candidate = PriorSet(shape=base.shape, mean_life=1, strength=(least, high))
        if _fits(said, candidate):
            if allowed:
                return candidate
            raise InputError(
                f"with the strength {base.strength} and the shape {base.shape}, the band is wider than stated; "
                f"widen the statement, or use strength {candidate.strength}"
            )
    raise InputError(f"shapes from {base.shape} alone make the band wider than stated; widen it, or narrow the shapes")


def _implied_shape(said: Sequence[ExpertStatement], strength: Interval) -> float:
    """The shape at which the middles of the statements agree best."""
    from scipy.optimize import minimize_scalar

    shares = [math.log(-math.log(sum(each.survival) / 2)) if each.survival else -0.4 for each in said]
    if max(shares) - min(shares) < 0.5:
        raise InputError(
            "give the shape (1 for a constant failure rate, about 2 to 4 for wear), "
            "or two statements far apart, such as on the B10 and the median life"
        )

    def disagreement(log_shape: float) -> float:
        base = PriorSet(shape=math.exp(log_shape), mean_life=1, strength=strength)
        return float(np.var([sum(_log_lives(each, base)) for each in said]))

    least = 1.01 / (strength.low + 1) if any(each.survival is None for each in said) else 0
    bounds = math.log(max(least, 0.2)), math.log(30)
    found = minimize_scalar(disagreement, bounds=bounds, method="bounded").x
    if not bounds[0] + 1e-3 < found < bounds[1] - 1e-3:
        raise InputError("no usual shape fits these statements together; check that they agree, or give the shape")
    return float(f"{math.exp(found):.3g}")


def _check(statement: ExpertStatement, prior: PriorSet, base: PriorSet) -> Check:
    times, survival, unit = statement.times, statement.survival, statement.unit
    if survival is None or statement.about == "time":
        low, high = np.exp(log_times(base, survival.low if survival else None)) * prior.location
        name = f"B{100 * (1 - survival.low):.4g} life" if survival else "mean life"
        return Check(statement, f"{name} ({unit})" if unit else name, times, Interval(float(low), float(high)))
    failing, when = failure_probability(prior, times.low), f"{times.low:g} {unit}".strip()
    check = Check(statement, f"share failed by {when}", _complement(survival), failing)
    if statement.about == "failure":
        return check
    return replace(
        check, quantity=f"share surviving {when}", stated=survival, band=Interval(1 - failing.high, 1 - failing.low)
    )


def _complement(shares: Interval) -> Interval:
    """Stated shares as the expert wrote them, without the noise of subtracting twice."""
    return Interval(*(float(f"{1 - share:.13g}") for share in reversed(shares)))


def range_as_plain(ends: Interval) -> float | list[float]:
    return ends.low if ends.is_point else list(ends)


def range_as_toml(value: Interval | ShapePrior) -> str:
    def listed(numbers: Sequence[float]) -> str:
        return ", ".join(repr(number).removesuffix(".0") for number in numbers)

    if isinstance(value, ShapePrior):
        return f"{{ values = [{listed(value.values)}], weights = [{listed(value.weights)}] }}"
    return listed(value[:1]) if value.is_point else f"[{listed(value)}]"
