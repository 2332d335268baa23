"""The log of shocks, judged against the expert by predictive tail probabilities. The check is ours."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, cast

import numpy as np
from scipy.special import gammainc, gammaincc, roots_legendre

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.beta import Chance
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.gamma.surprise import count_tail
from robustrel.laws.posterior import Direction
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.shocks.laws import Uniform, effect_rule, gamma_at, normal_rule
from robustrel.shocks.log import Period
from robustrel.shocks.problem import Beliefs, Unit
from robustrel.shocks.surface import range_over
from robustrel.system.evaluation.conflict import Conflict, ConflictReport, contradictions, grade
from robustrel.wording import shocks as say

_FINE_EFFECT_LEVEL = 6  # of `effect_rule`
_USUAL_WEAR = (0.005, 0.995)  # the quantiles between which 99% of units lie


@dataclass(frozen=True)
class _ShockConflict(Conflict):
    """`failures` counts shocks; `exposure` is the time, the total size, or the number of all shocks."""

    def _own_fact(self) -> Statement:
        parameter, chance = cast(say.Parameter, self.type), self.tail_probability
        if chance is None or not self.contradicts:
            return say.shocks_are_consistent(parameter=parameter, chance=chance)
        direction: Literal["early", "late"] = "late" if self.direction == "late" else "early"
        return say.shocks_contradict_expert(parameter=parameter, direction=direction, level=self.level, chance=chance)


@dataclass(frozen=True, kw_only=True)
class _WearConflict(Conflict):
    """`exposure` is the least likely measurement, and `allowed` what 99% of units show after the same shocks."""

    allowed: Interval
    where: str
    """The `inspection` and the `unit` in words."""
    inspection: int
    unit: str

    def _own_fact(self) -> Statement:
        return say.wear_contradicts_model(
            is_faster=self.direction == "early",
            level=self.level,
            measured=self.exposure,
            inspection=self.inspection,
            unit=self.unit or None,
            allowed=self.allowed,
        )


@dataclass(frozen=True, repr=False)
class _ShockReport(ConflictReport):
    """A conflict report whose rows are the shocks' parameters and the wear, and not component types."""

    _time_unit: str = ""

    def to_dict(self) -> dict[str, object]:
        return self._with_facts(super().to_dict())

    def _facts(self) -> Iterator[Statement]:
        if not self.conflicts:
            yield say.shock_log_is_empty()
            return
        subjects = tuple(cast(say.Parameter, row.type) for row in self.conflicts if row.contradicts)
        yield say.shock_log_contradicts_model(subjects=subjects) if subjects else say.shock_log_agrees()
        yield from contradictions(self)
        yield say.shocks_come_at_random()

    def _table(self) -> Table:
        table = super()._table()
        rows: list[list[Cell]] = [[row[0], *row[2:]] for row in table.rows]
        return Table(table.title, ["parameter", "shocks", *table.columns[3:]], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        columns = ["subject", "the log shows", "verdict", "chance of so extreme a log"]
        rows: list[list[Cell]] = []
        for row in self.conflicts:
            verdict = f"{row.level} conflict" if row.contradicts else "consistent"
            logged = say.logged_text(row.type, row.failures, row.exposure, self._time_unit)
            rows.append([row.type.replace("_", " "), logged, verdict, row.tail_probability])
        if not self.findings:
            columns, rows = columns[:2], [row[:2] for row in rows]
        return [Table("The log against the expert", columns, rows)]


class _Measurement(NamedTuple):
    """A measured degradation, and what the log says of the unit by then."""

    inspection: int
    unit: str
    degradation: float
    ages: Floats
    """The least and the greatest virtual age that the unit can have."""
    shocks: int
    is_first_of_its_unit: bool


class _WearSurprise(NamedTuple):
    """How a measurement compares with the path."""

    measurement: _Measurement
    tail: float
    """The chance of an effect under which the wear is at least this extreme."""
    excess: float
    """How far it lies outside all that the effects allow. It ranks measurements whose `tail` is zero."""
    is_fast: bool
    bounds: Floats
    """The path at the least and the greatest age, (2, effects)."""


def with_wear(report: ConflictReport, log: Sequence[Period], unit: Unit) -> ConflictReport:
    """The report with a row for the least likely measurement, if the path cannot explain it.

    The log gives each unit's virtual age, so only its effect is uncertain.
    """
    effects, weights = effect_rule(unit.effect, _FINE_EFFECT_LEVEL)
    surprises = [_wear_surprise(each, unit, effects, weights) for each in _measurements(log, unit)]
    if not surprises:
        return report
    # Of equally unlikely measurements, the latest is cited.
    worst = min(reversed(surprises), key=lambda each: (each.tail, -each.excess))
    # The more units were measured, the likelier it is that one is extreme.
    units_measured = sum(each.measurement.is_first_of_its_unit for each in surprises)
    chance = float(1 - (1 - worst.tail) ** units_measured)
    if chance >= report.alpha:
        return report
    low, high = (
        float(np.quantile(levels, share, weights=weights, method="inverted_cdf"))
        for levels, share in zip(worst.bounds, _USUAL_WEAR, strict=True)
    )
    seen = worst.measurement
    row = _WearConflict(
        type="wear",
        source="data",
        failures=seen.shocks,
        exposure=seen.degradation,
        direction="early" if worst.is_fast else "late",
        level="strong",
        tail_probability=Interval(chance, chance),
        allowed=Interval(low, high),
        where=say.inspection_text(seen.inspection, seen.unit),
        inspection=seen.inspection,
        unit=seen.unit,
    )
    return replace(report, conflicts=(*report, row))


def _wear_surprise(seen: _Measurement, unit: Unit, effects: Floats, weights: Floats) -> _WearSurprise:
    """Hold a measurement against the path under each of the `effects`, which have these `weights`."""
    bounds = unit.path.degradation(np.minimum(seen.ages[:, None], unit.lives(effects) * unit.interval), effects)
    (least, most), measured, slack = bounds, seen.degradation, _slack(seen.degradation, unit)
    chance_of_more = weights @ (most >= min(measured, unit.failure_level) - slack)
    chance_of_less = weights @ (least <= measured + slack)
    excess = max(measured - most.max(), least.min() - measured)
    return _WearSurprise(
        seen, min(chance_of_more, chance_of_less, 1), excess, bool(chance_of_more < chance_of_less), bounds
    )


def _measurements(log: Sequence[Period], unit: Unit) -> Iterator[_Measurement]:
    """The measurements of units that no shock has failed, unit by unit.

    A unit is new at the start of the log, after a failure, and where the degradation falls; it then went in at some
    time since the last measurement.
    """
    for name in dict.fromkeys(period.unit for period in log):
        has_failed = True
        for number, period in enumerate((period for period in log if period.unit == name), 1):
            if has_failed or period.new:
                ages, aged_since_measured, last_measured, shocks = np.zeros(2), 0.0, math.inf, 0
            aged = unit.interval + unit.ageing * math.fsum(period.sizes)
            ages, aged_since_measured = ages + aged, aged_since_measured + aged
            shocks += len(period.sizes)
            measured, has_failed = period.degradation, bool(period.fatal)
            if measured is not None and not has_failed:
                is_first = measured < last_measured - _slack(measured, unit)
                if is_first and last_measured < math.inf:
                    ages = np.array([aged, aged_since_measured])
                yield _Measurement(number, name, measured, ages, shocks, is_first)
                aged_since_measured, last_measured, has_failed = 0.0, measured, measured >= unit.failure_level


def _slack(measured: float, unit: Unit) -> float:
    """How far a measurement may be off: a tenth of the wear so far, and a twentieth of that at failure."""
    return abs(measured - unit.start) / 10 + (unit.failure_level - unit.start) / 20


def conflict_report(beliefs: Beliefs, interval: float, alpha: float, time_unit: str) -> ConflictReport:
    """Judge the number of shocks, their total size and the number of fatal ones. "Early" shortens lives."""
    seen, rate, share, shape, scale = beliefs.seen, beliefs.rate, beliefs.share, beliefs.shape, beliefs.scale
    shocks, time, rows = seen.shocks, seen.periods * interval, []

    def add(name: str, count: int, exposure: float, direction: Direction, tail: Callable[..., Floats]) -> None:
        chance = None
        if direction != "none":
            chance = range_over(lambda *prior: np.clip(tail(direction == "early", *prior), 0, 1), beliefs.sides[name])
        rows.append(_ShockConflict(name, "data", count, exposure, direction, grade(chance, alpha), chance))

    def rate_tail(early: bool, mean: Floats, strength: Floats) -> Floats:
        belief = Rate(
            None if rate.is_known else strength, np.log(1 if rate.is_known else strength) - np.log(mean + 1e-300)
        )
        return count_tail(belief, shocks, np.log(time), "early" if early else "late")

    def size_tail(early: bool, known_shape: Floats, mean: Floats, strength: Floats) -> Floats:
        shapes, weights = known_shape[:, None], np.ones(1)
        if isinstance(shape, Uniform):
            places, weights = roots_legendre(256 if scale.is_known else 16)
            shapes, weights = shape.low + (shape.high - shape.low) * (places + 1) / 2, weights / 2
        side, total = gammaincc if early else gammainc, seen.size / mean[:, None]
        if scale.is_known:
            return np.asarray(side(seen.ageing * shapes, total) @ weights)
        # The total is a product of two gamma variables; the rule runs over the narrower, so the integrand is smooth.
        wide, narrow = np.sort(np.broadcast_arrays(seen.ageing * shapes, strength[:, None]), axis=0)
        scores, masses = normal_rule(41, 10)
        distinct, which = np.unique(narrow, return_inverse=True)
        factors = np.maximum(gamma_at(distinct, scores)[which], 1e-200)
        return np.asarray(side(wide[..., None], (total * strength[:, None])[..., None] / factors) @ masses @ weights)

    def fatal_tail(early: bool, mean: Floats, strength: Floats) -> Floats:
        mean, weight = np.clip(mean, 0, 1), 1 if share.is_known else strength
        chance = Chance(mean * weight, np.maximum(1 - mean, 1e-12) * weight, known=share.is_known)
        return chance.tail(seen.fatal, shocks, upper=early)

    if seen.periods:
        add("rate", shocks, time, _direction(shocks, max(shocks, 1), rate.mean, time), rate_tail)
    if seen.ageing:
        low, high = [(shape.low + shape.high) / 2] * 2 if isinstance(shape, Uniform) else shape
        means = Interval(low * scale.mean.low, high * scale.mean.high)
        add("size", seen.ageing, seen.size, _direction(seen.size, seen.size, means, seen.ageing), size_tail)
    if shocks:
        direction = _direction(seen.fatal, max(seen.fatal, 1), share.mean, shocks)
        add("fatal_share", seen.fatal, shocks, direction, fatal_tail)
    return _ShockReport(tuple(rows), alpha, _time_unit=time_unit)


def _direction(seen: float, at_most: float, mean: Interval, exposure: float) -> Direction:
    """Early if more was seen than any prior expects, late if less. No event at all counts as one for late."""
    if seen > mean.high * exposure * (1 + 1e-12):
        return "early"
    return "late" if at_most < mean.low * exposure * (1 - 1e-12) else "none"
