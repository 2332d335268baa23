"""What a risk model returns."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import RobustrelWarning
from robustrel.core.interval import Interval, range_text
from robustrel.results.band import Band
from robustrel.results.result import Result
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.wording import risk as say
from robustrel.wording.numbers import money_rate, money_text, span_text, time_in

SHARP = 1e-6

_LEAST_DRIVING_SHARE = 0.005
_TIED_SHARES = 1e-6
_MOST_TIMES_SHOWN = 9


class WideBoundsWarning(RobustrelWarning):
    """A search ran out of work. The result's facts say so too, so whoever shows those can ignore this."""


@dataclass(frozen=True, repr=False, eq=False)
class RiskBand(Band):
    """Bounds of a quantity over the ranges of a risk model, and the failure rates that attain them.

    Attributes
    ----------
    times, lower, upper : ndarray
        The bounds at each time.
    quantity, time_unit : str
        What is bounded, and the unit of `times`.
    lower_rates, upper_rates : mapping of str to ndarray
        Each component's rate at each time, for that bound.
    lower_attained, upper_attained : ndarray
        The values that those rates give. They equal the bounds unless the search ran out of work; the true extreme then
        lies between the two.

    Examples
    --------
    >>> import robustrel as rr
    >>> band = rr.load(rr.examples.folder() / "risk.toml").risk.reliability("cooling")
    >>> band.is_sharp, float(band.lower_rates["power"][-1])
    (True, 0.003)
    """

    quantity: str
    time_unit: str
    lower_rates: Mapping[str, Floats]
    upper_rates: Mapping[str, Floats]
    lower_attained: Floats
    upper_attained: Floats
    _assumed: tuple[Statement, ...] = field(default=(), kw_only=True)

    @property
    def is_sharp(self) -> bool:
        """Whether the rates attain both bounds at every time, to six digits."""
        return slack(self) <= SHARP

    def to_dict(self) -> dict[str, object]:
        """The band as plain values.

        Returns
        -------
        dict
            Lists of equal length: `times`, the bounds and the attained values.
        """
        attained = {"lower_attained": self.lower_attained.tolist(), "upper_attained": self.upper_attained.tolist()}
        return super().to_dict() | attained

    def _facts(self) -> Iterable[Statement]:
        return [*cautions(self), *self._assumed]

    def _table(self) -> Table:
        title = self.quantity[0].upper() + self.quantity[1:] + time_in(self.time_unit)
        return Table(title, ["time", "lower", "upper"], super()._table().rows)

    def _tables_for_people(self) -> Sequence[Table]:
        rows: list[list[Cell]] = [[time, range_at(self, row)] for row, time in enumerate(self.times)]
        return [Table(self._table().title, ["time", "value"], rows)]


@dataclass(frozen=True, repr=False, eq=False)
class Timing(RiskBand):
    """The total cost rate of maintaining at each time, its two parts, and the best time.

    It is the `RiskBand` of the total cost rate.

    Attributes
    ----------
    repair, loss : RiskBand
        The two parts.
    capped : mapping of str to RiskBand
        The probability of each level in `max_probability`.
    max_probability : mapping of str to float
        The caps that were applied.
    rule : str
        "minimax" or "minimin".
    optimal_time : float or None
        The best time, if any is safe enough.
    reason : str
        What settles that time. "minimum": the cost rate is least there. "horizon": it is least at the last time, so a
        later one may be cheaper still. "cap": a cheaper time comes only after a level has passed its cap.
        "cap_exceeded": a cap is passed at the first time already.
    now : float
        The time of the last inspection or of the system's state, or zero for new barriers.
    down : tuple of str
        The barriers that are known to be down. The advice is then to maintain now, whatever `optimal_time` is.

    Examples
    --------
    >>> import robustrel as rr
    >>> timing = rr.load(rr.examples.folder() / "risk.toml").risk.decide()
    >>> timing.reason, list(timing.capped)
    ('cap', ['release'])
    """

    repair: RiskBand
    loss: RiskBand
    capped: Mapping[str, RiskBand]
    max_probability: Mapping[str, float]
    rule: str
    optimal_time: float | None
    reason: Literal["minimum", "horizon", "cap", "cap_exceeded"]
    now: float = 0.0
    down: tuple[str, ...] = ()
    _drivers: Callable[[], dict[str, dict[str, float]]] = dict

    @cached_property
    def drivers(self) -> dict[str, dict[str, float]]:
        """The share of the worst expected loss that goes if one of the `barriers` is sure to work, or one of the
        `components` of the first of them, largest first. It is for the advised time, or the next that has a loss."""
        return self._drivers()

    @property
    def delay(self) -> float:
        """The advised wait, from `now`."""
        return 0.0 if self.down or self.optimal_time is None else max(self.optimal_time - self.now, 0.0)

    @property
    def cost_rate(self) -> Interval | None:
        """The total cost rate at the best time."""
        if self.optimal_time is None:
            return None
        return range_at(self, self._best_row)

    def to_dict(self) -> dict[str, object]:
        """The timing as plain values.

        Returns
        -------
        dict
            A list for each column, and the verdict.
        """
        columns = {
            f"{name}_{side}": values.tolist()
            for name, band in self._parts().items()
            for side, values in (("lower", band.lower), ("upper", band.upper))
        }
        verdict: dict[str, object] = {
            "optimal_time": self.optimal_time,
            "reason": self.reason,
            "at_horizon": self.reason == "horizon",
        }
        verdict |= {"action": "continue" if self.delay else "replace", "delay": self.delay, "now": self.now}
        verdict |= {"text": paragraph([*advice(self), *self._driver_facts()])}
        return super().to_dict() | columns | verdict | {"rule": self.rule, "at_first_step": at_first_step(self)}

    def _parts(self) -> dict[str, RiskBand]:
        levels = {f"probability_{level}": band for level, band in self.capped.items()}
        return {"repair": self.repair, "loss": self.loss, **levels}

    @property
    def _best_row(self) -> int:
        """The row of `optimal_time`, or the first if no time is safe."""
        return 0 if self.optimal_time is None else int(np.searchsorted(self.times, self.optimal_time))

    def _facts(self) -> Iterable[Statement]:
        return [
            *advice(self),
            *self._driver_facts(),
            *cautions(self, *self._parts().values()),
            say.loss_is_charged_once(),
            *self._assumed,
        ]

    def _driver_facts(self) -> Iterator[Statement]:
        is_range = bool(self.loss.imprecision.any())
        barriers, share = _leaders(self.drivers.get("barriers", {}))
        if barriers and len(self.drivers["barriers"]) > 1:
            yield say.barrier_drives_risk(barriers=barriers, share=share, is_range=is_range)
        components, share = _leaders(self.drivers.get("components", {}))
        if components and len(self.drivers["components"]) > 1:
            barrier = next(iter(self.drivers["barriers"]))
            yield say.component_drives_risk(barrier=barrier, components=components, share=share, is_range=is_range)

    def _table(self) -> Table:
        parts = self._parts()
        rows: list[list[Cell]] = [
            [time, self.lower[i], self.upper[i], *(range_at(part, i) for part in parts.values())]
            for i, time in enumerate(self.times)
        ]
        title = f"Total cost rate of maintaining at each time{time_in(self.time_unit)}"
        return Table(title, ["time", "lower", "upper", *parts], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        """Every time or, if there are many, those that explain the advice, with the full table as a detail."""
        costs, breach = (self, self.repair, self.loss), first_breach(self)
        rows: list[list[Cell]] = []
        for row, time in enumerate(self.times.tolist()):
            remark = "over the cap" if breach and time >= breach.time else ""
            if time == self.optimal_time and not self.down:
                remark = "advised"
            total, *parts = (money_rate(range_at(band, row), self.time_unit).amount for band in costs)
            chances = [range_at(band, row) for band in self.capped.values()]
            # The total is flat near its minimum, so it gets a third digit to tell the times apart.
            rows.append([time, range_text(total, 3), *parts, *chances, remark])
        columns = ["time", "total", "repairs", "expected losses", *(f"chance of {name}" for name in self.capped), ""]
        if not any(row[-1] for row in rows):
            columns, rows = columns[:-1], [row[:-1] for row in rows]
        subject = f"Cost per {money_rate(range_at(self, 0), self.time_unit).per} of maintaining"
        title = f"{subject} at each time{time_in(self.time_unit)}"
        if len(rows) <= _MOST_TIMES_SHOWN:
            return [Table(title, columns, rows)]
        telling = [rows[row] for row in self._telling_rows()]
        excerpt = Table(f"{subject} at selected times{time_in(self.time_unit)}", columns, telling)
        return [excerpt, Table(title, columns, rows, is_detail=True)]

    def _telling_rows(self) -> list[int]:
        """The best time and its neighbours, the cheapest, the first past a cap, and four that span the horizon."""
        best, last = self._best_row, len(self.times) - 1
        rows = {max(best - 1, 0), best, min(best + 1, last), int(_compared_costs(self).argmin())}
        if breach := first_breach(self):
            rows.add(int(np.searchsorted(self.times, breach.time)))
        return sorted(rows | {0, last // 3, 2 * last // 3, last})


class BarrierState(NamedTuple):
    """The subsystems that have failed while all others work, how likely that is, and its mean loss."""

    failed: tuple[str, ...]
    probability: Interval
    loss: Interval


@dataclass(frozen=True, repr=False)
class Scenarios(Result):
    """The barrier states at one time, and the probability of each consequence level.

    Attributes
    ----------
    time : float
        The time asked about, in `time_unit`.
    rows : tuple of (failed, probability, loss)
        The failed subsystems of each state, with the ranges of its probability and mean loss; likeliest first.
    levels : mapping of str to Interval
        The probability of each level.
    time_unit : str
        A label for tables.

    Examples
    --------
    >>> import robustrel as rr
    >>> rr.load(rr.examples.folder() / "risk.toml").risk.scenarios(12).rows[0].failed
    ()
    """

    time: float
    rows: tuple[BarrierState, ...]
    levels: Mapping[str, Interval]
    time_unit: str = ""
    _costliest_level: str | None = None
    _cautions: tuple[Statement, ...] = ()
    _assumed: tuple[Statement, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """The states as plain values.

        Returns
        -------
        dict
            Lists of equal length, with an entry for each state.
        """
        return {
            "failed": [list(row.failed) for row in self.rows],
            "lower": [row.probability.low for row in self.rows],
            "upper": [row.probability.high for row in self.rows],
            "loss_lower": [row.loss.low for row in self.rows],
            "loss_upper": [row.loss.high for row in self.rows],
        }

    def _facts(self) -> Iterator[Statement]:
        levels = {level: say.LevelChance(level, chance) for level, chance in self.levels.items()}
        if self._costliest_level is not None:
            costliest = levels[self._costliest_level]
            yield say.chance_of_the_costliest_level(time=self.time, time_unit=self.time_unit, costliest=costliest)
        yield say.chances_of_the_levels(levels=tuple(levels.values()))
        yield from (*self._cautions, *self._assumed)

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[_state_label(failed), *chance, loss] for failed, chance, loss in self.rows]
        title = f"Probability of each scenario at {span_text(self.time, self.time_unit, 6)}"
        return Table(title, ["failed", "lower", "upper", "loss"], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        # A loss is the user's own figure, or a mean of those, so it keeps its digits.
        rows: list[list[Cell]] = [
            [_state_label(failed), chance, money_text(*loss)] for failed, chance, loss in self.rows
        ]
        return [Table(self._table().title, ["failed", "probability", "loss"], rows)]


def range_at(band: Band, row: int) -> Interval:
    """The two bounds at one of a band's times."""
    return Interval(float(band.lower[row]), float(band.upper[row]))


def slack(band: RiskBand) -> float:
    """How much too wide a bound may be, relative to the upper one."""
    gap = np.maximum(band.lower_attained - band.lower, band.upper - band.upper_attained)
    return float((gap / np.where(band.upper > 0, band.upper, 1)).max())


def cautions(*bands: RiskBand) -> list[Statement]:
    """A statement for each band that is not sharp."""
    return [
        say.risk_bounds_may_be_too_wide(quantity=band.quantity, share_of_upper=slack(band))
        for band in bands
        if not band.is_sharp
    ]


def advice(timing: Timing) -> Iterator[Statement]:
    """When to maintain, what that costs, and what settles the time."""
    unit, breach = timing.time_unit, first_breach(timing)
    if timing.down:
        # The loss rate is the expected loss of one demand, divided by the time.
        loss = Interval(*(end * float(timing.times[0]) for end in range_at(timing.loss, 0)))
        yield say.barriers_are_down(barriers=timing.down, loss_on_demand=loss)
        yield say.costs_are_no_reason_to_wait()
        return
    if timing.optimal_time is None or (cost_rate := timing.cost_rate) is None:
        assert breach is not None
        yield say.no_time_is_safe(breach=breach, time_unit=unit, now=timing.now)
        return
    case: say.Case = None
    if timing.imprecision.any():
        case = "worst" if timing.rule == "minimax" else "best"
    yield say.best_time_to_maintain(
        time=timing.optimal_time, delay=timing.delay, time_unit=unit, case=case, has_caps=bool(timing.capped)
    )
    yield say.cost_at_the_best_time(cost=money_rate(cost_rate, unit))
    if timing.reason == "cap" and breach:
        costs = _compared_costs(timing)
        saving = float(1 - costs.min() / costs[np.searchsorted(timing.times, timing.optimal_time)])
        yield say.later_is_cheaper_but_unsafe(
            cheapest_time=float(timing.times[costs.argmin()]), saving=saving, case=case, breach=breach, time_unit=unit
        )
    elif timing.reason == "horizon":
        yield say.best_time_ends_the_horizon()
    if at_first_step(timing):
        yield say.best_time_is_the_first_step()


def at_first_step(timing: Timing) -> bool:
    """Whether the answer may lie between now and the first time considered, where only a shorter step can look."""
    return timing.now < timing.times[0].item() and timing.optimal_time in (None, timing.times[0].item())


def first_breach(timing: Timing) -> say.CapBreach | None:
    """The first level that can pass its cap, and when."""
    breaches = []
    for level, band in timing.capped.items():
        cap = timing.max_probability[level]
        if (is_over := band.upper > cap).any():
            breaches.append(say.CapBreach(level, cap, float(timing.times[is_over.argmax()])))
    return min(breaches, key=lambda breach: breach.time, default=None)


def _compared_costs(timing: Timing) -> Floats:
    """The end of the total cost rate by which the timing's rule compares times."""
    return timing.upper if timing.rule == "minimax" else timing.lower


def _leaders(shares: Mapping[str, float]) -> tuple[tuple[str, ...], float]:
    """The names that tie for the largest share, and that share. There are none if it is too small to mention."""
    top = max(shares.values(), default=0.0)
    if top < _LEAST_DRIVING_SHARE:
        return (), top
    return tuple(name for name, share in shares.items() if share > top - _TIED_SHARES), top


def _state_label(failed: Sequence[str]) -> str:
    return " + ".join(failed) or "(none)"
