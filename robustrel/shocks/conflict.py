"""The log of shocks, judged against the expert by predictive tail probabilities. The check is ours."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc, gammaincc, roots_legendre

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.beta import Chance
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.gamma.surprise import count_tail
from robustrel.laws.protocol import Direction
from robustrel.results.table import Cell, Table
from robustrel.shocks.laws import Uniform, effect_rule, gamma_at, normal_rule
from robustrel.shocks.log import Period
from robustrel.shocks.problem import Beliefs, Unit
from robustrel.shocks.surface import range_over
from robustrel.system.evaluation.conflict import Conflict, ConflictReport, grade
from robustrel.wording.numbers import chances_text

_WORDS = {
    "rate": ("Shocks come more often", "Shocks come less often"),
    "size": ("Shocks are larger", "Shocks are smaller"),
    "fatal_share": ("Shocks are fatal more often", "Shocks are fatal less often"),
}


@dataclass(frozen=True)
class _ShockConflict(Conflict):
    """`failures` counts shocks; `exposure` is the time, the total size, or the number of all shocks."""

    @property
    def sentence(self) -> str:
        subject = f"The {self.type.replace('_', ' ')} of the shocks"
        if self.tail_probability is None:
            return f"{subject} agrees with the expert."
        chance = f"the chance of a log this extreme was {chances_text(self.tail_probability)}"
        if not self.contradicts:
            return f"{subject} is consistent with the expert: {chance}."
        return (
            f"{_WORDS[self.type][self.direction == 'late']} than the expert expects ({self.level} conflict): {chance}."
        )


@dataclass(frozen=True)
class _WearConflict(Conflict):
    """`exposure` is the least likely measurement, and `allowed` what 99% of units show after the same shocks."""

    allowed: Interval | None = None
    where: str = ""

    @property
    def sentence(self) -> str:
        how, unless = ("faster", "started new") if self.direction == "early" else ("slower", "was not replaced")
        return (
            f"The unit wears {how} than the model allows ({self.level} conflict): {self.exposure:g} was measured at "
            f"{self.where}, where its age and shocks give {self.allowed}. If it {unless}, check path, effect and "
            "ageing, on which the threshold rests."
        )


@dataclass(frozen=True, repr=False)
class _ShockReport(ConflictReport):
    def _table(self) -> Table:
        table = super()._table()
        rows: list[list[Cell]] = [[row[0], *row[2:]] for row in table.rows]
        notes = table.notes if rows else ["There is no log yet to hold against the expert."]
        return Table(table.title, ["parameter", "shocks", *table.columns[3:]], rows, notes)


def with_wear(report: ConflictReport, log: Sequence[Period], unit: Unit) -> ConflictReport:
    """The report with a row for the least likely measurement, if the path cannot explain it.

    The log gives each unit's virtual age, so only its effect is uncertain.
    """
    (effects, weights), found, lives = effect_rule(unit.effect, 6), [], 0
    for where, measured, ages, shocks, is_first in _measurements(log, unit):
        least, most = unit.path.degradation(np.minimum(ages[:, None], unit.lives(effects) * unit.interval), effects)
        slack, lives = _slack(measured, unit), lives + is_first
        high, low = weights @ (most >= min(measured, unit.failure_level) - slack), weights @ (least <= measured + slack)
        excess = max(measured - most.max(), least.min() - measured)
        found.append((min(high, low, 1), -excess, where, measured, shocks, high < low, least, most))
    if not found:
        return report
    tail, _, where, measured, shocks, is_fast, least, most = min(reversed(found), key=lambda each: each[:2])
    # The more units were measured, the likelier it is that one is extreme.
    if (chance := float(1 - (1 - tail) ** lives)) >= report.alpha:
        return report
    ends = (
        float(np.quantile(*each, weights=weights, method="inverted_cdf")) for each in ((least, 5e-3), (most, 0.995))
    )
    row = _WearConflict(
        "wear", "data", shocks, measured, "early" if is_fast else "late", "strong", Interval(chance, chance)
    )
    return replace(report, conflicts=(*report, replace(row, allowed=Interval(*ends), where=where)))


def _measurements(log: Sequence[Period], unit: Unit) -> Iterator[tuple[str, float, Floats, int, bool]]:
    """Where each was made, its value, the unit's least and greatest age and its shocks, and whether it is its first.

    A unit is new at the start of the log, after a failure, and where the degradation falls; it then went in at some
    time since the last measurement.
    """
    for name in dict.fromkeys(period.unit for period in log):
        ended = True
        for number, period in enumerate((period for period in log if period.unit == name), 1):
            if ended or period.new:
                ages, since, last, shocks = np.zeros(2), 0.0, math.inf, 0
            gain, measured = unit.interval + unit.ageing * math.fsum(period.sizes), period.degradation
            ages, since, shocks, ended = ages + gain, since + gain, shocks + len(period.sizes), bool(period.fatal)
            if measured is not None and not ended:
                is_first = measured < last - _slack(measured, unit)
                if is_first and last < math.inf:
                    ages = np.array([gain, since])
                yield f"inspection {number}" + f" of '{name}'" * bool(name), measured, ages, shocks, is_first
                since, last, ended = 0.0, measured, measured >= unit.failure_level


def _slack(measured: float, unit: Unit) -> float:
    """How far a measurement may be off: a tenth of the wear so far, and a twentieth of that at failure."""
    return abs(measured - unit.start) / 10 + (unit.failure_level - unit.start) / 20


def conflict_report(beliefs: Beliefs, interval: float, alpha: float) -> ConflictReport:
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
    return _ShockReport(tuple(rows), alpha)


def _direction(seen: float, at_most: float, mean: Interval, exposure: float) -> Direction:
    """Early if more was seen than any prior expects, late if less. No event at all counts as one for late."""
    if seen > mean.high * exposure * (1 + 1e-12):
        return "early"
    return "late" if at_most < mean.low * exposure * (1 - 1e-12) else "none"
