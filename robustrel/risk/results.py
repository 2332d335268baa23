"""What a risk model returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval, number_text
from robustrel.results.band import Band
from robustrel.results.result import Result
from robustrel.results.table import Cell, Table
from robustrel.wording.numbers import chance_text, per_time, span_text, time_in

SHARP = 1e-6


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

    def _table(self) -> Table:
        title = self.quantity[0].upper() + self.quantity[1:] + time_in(self.time_unit)
        return Table(title, ["time", "lower", "upper"], super()._table().rows, cautions(self))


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
        index = np.searchsorted(self.times, self.optimal_time)
        return Interval(float(self.lower[index]), float(self.upper[index]))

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
        verdict |= {"text": " ".join([self._verdict(), *self._blame()])}
        return super().to_dict() | columns | verdict | {"rule": self.rule, "at_first_step": at_first_step(self)}

    def _parts(self) -> dict[str, RiskBand]:
        levels = {f"probability_{level}": band for level, band in self.capped.items()}
        return {"repair": self.repair, "loss": self.loss, **levels}

    def _table(self) -> Table:
        parts = self._parts()
        rows: list[list[Cell]] = [
            [time, self.lower[i], self.upper[i], *(Interval(p.lower[i], p.upper[i]) for p in parts.values())]
            for i, time in enumerate(self.times)
        ]
        title = f"Total cost rate of maintaining at each time{time_in(self.time_unit)}"
        return Table(
            title,
            ["time", "lower", "upper", *parts],
            rows,
            [*self._blame(), self._verdict(), *cautions(self, *parts.values())],
        )

    def _when(self, time: float) -> str:
        return ("" if self.time_unit else "time ") + span_text(time, self.time_unit, 6)

    def _blame(self) -> list[str]:
        said = []
        for kind, shares in self.drivers.items():
            if (top := max(shares.values(), default=0)) >= 0.005:
                names = [f"'{name}'" for name, share in shares.items() if share > top - 1e-6]
                named = " or ".join(names[:4] + ["others"] * (len(names) > 4))
                said.append(f"the {kind[:-1]} {named} ({chance_text(round(top, 9))})")
        measure = "the share of the worst expected loss that goes if it is sure to work"
        return [f"The risk is driven by {' and in it '.join(said)}; in brackets is {measure}."] * bool(said)

    def _verdict(self) -> str:
        if self.down:
            loss = Interval(*(float(ends[0] * self.times[0]) for ends in (self.loss.lower, self.loss.upper)))
            demand = f", and a demand has an expected loss of {loss}" * bool(loss.high)
            return (
                f"Maintain now: {' and '.join(map(repr, self.down))} {'are' if self.down[1:] else 'is'} known to be "
                f"down{demand}. The cost rates charge a loss only once, so they are no reason to wait."
            )
        ending = ""
        if self.reason in ("cap", "cap_exceeded") and (breach := first_breach(self)):
            level, time = breach
            limit = f"{self.max_probability[level]:g}"
            cap = f"the probability of '{level}' can pass its cap of {limit} at {self._when(time)}"
            ending = f" Later is cheaper, but {cap}."
        elif self.reason == "horizon":
            ending = " That is the end of the horizon: a later time may be cheaper still."
        if self.optimal_time is None:
            unless = " if the barriers have run that long; new ones need a shorter step, or another cap or design"
            unless = ", unless a shorter step finds a safe time before that" if self.now else unless
            advice = f"Maintain now{unless * at_first_step(self)}."
            return f"No time considered is safe enough: {cap}, the earliest of them. {advice}"
        if at_first_step(self):
            ending += " No earlier time was considered; a shorter step may find a cheaper one."
        case = "worst" if self.rule == "minimax" else "best"
        return (
            f"Maintain {'now, ' * (not self.delay)}at {self._when(self.optimal_time)}"
            + f", the best time in the {case} case" * bool(self.imprecision.any())
            + f". Repairs and expected losses then cost {self.cost_rate} {per_time(self.time_unit)}.{ending}"
        )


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

    def _table(self) -> Table:
        rows: list[list[Cell]] = [[" + ".join(failed) or "(none)", *chance, loss] for failed, chance, loss in self.rows]
        notes = [f"Probability of '{level}': {chance}" for level, chance in self.levels.items()]
        title = f"Probability of each scenario at {span_text(self.time, self.time_unit, 6)}"
        return Table(title, ["failed", "lower", "upper", "loss"], rows, notes)


def slack(band: RiskBand) -> float:
    """How much too wide a bound may be, relative to the upper one."""
    gap = np.maximum(band.lower_attained - band.lower, band.upper - band.upper_attained)
    return float((gap / np.where(band.upper > 0, band.upper, 1)).max())


def cautions(*bands: RiskBand) -> list[str]:
    """A sentence for each band that is not sharp."""
    return [
        f"The bounds of the {band.quantity} hold, but each may be too wide by up to "
        f"{number_text(100 * slack(band), 2)}% of the upper one; a higher effort may narrow them."
        for band in bands
        if not band.is_sharp
    ]


def at_first_step(timing: Timing) -> bool:
    """Whether the answer may lie between now and the first time considered, where only a shorter step can look."""
    return timing.now < timing.times[0].item() and timing.optimal_time in (None, timing.times[0].item())


def first_breach(timing: Timing) -> tuple[str, float] | None:
    """The first level that can pass its cap, and when."""
    passed = [
        (level, float(timing.times[over.argmax()]))
        for level, band in timing.capped.items()
        if (over := band.upper > timing.max_probability[level]).any()
    ]
    return min(passed, key=lambda each: each[1], default=None)
