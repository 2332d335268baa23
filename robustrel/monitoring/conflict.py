"""Records that leave states open, judged against the expert. The checks are ours.

An autopsy shows every unit of a failed system, while the units of a working one go unseen. The lives that are known
are thus the short ones, and cannot be judged alone.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc, gammaincc

from robustrel.core.arrays import Floats, Ints
from robustrel.core.interval import Interval
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import Direction
from robustrel.laws.scores import sobol_scores, with_scores
from robustrel.monitoring.factors import Split, by_pool
from robustrel.monitoring.joint import Joint
from robustrel.monitoring.objective import extremes, moment
from robustrel.monitoring.reading import Life
from robustrel.numerics.gauss import GaussRule
from robustrel.numerics.objective import PlainObjective
from robustrel.numerics.search import minimise
from robustrel.results.wording import chance_text
from robustrel.system.conflict import Conflict, ConflictReport, chances_text, conflict_report, grade
from robustrel.system.pools import Pool, pools_of
from robustrel.system.state import State
from robustrel.system.system import forecast_of

_SEARCH_DRAWS, _DRAWS = 2**8, 2**13
_MOST_SEARCHED = 4  # with more ranges of strength, all move together
_RESOLVED = 1e-3  # a smaller chance is lost between the draws


@dataclass(frozen=True)
class _SystemConflict(Conflict):
    """`exposure` counts the systems."""

    @property
    def sentence(self) -> str:
        if self.tail_probability is None:
            return "The systems in the records are consistent with the expert."
        how, side = ("fail earlier", "more") if self.direction == "early" else ("last longer", "fewer")
        verdict = f"{how} than the expert expects ({self.level} conflict)"
        seen = f"{self.failures:,} or {side} of {self.exposure:,} failing" if self.failures else "no system failure"
        low, high = self.tail_probability
        chance = f"at most {chance_text(high)}" if low == _RESOLVED else chances_text(self.tail_probability)
        return (
            f"The systems in the records {verdict if self.contradicts else 'are consistent with the expert'}: "
            f"{self.detail}the chance of {seen} was {chance}."
        )


def judged(split: Split, joint: Joint, pools: Sequence[Pool], state: State, alpha: float) -> ConflictReport:
    """Each type is judged as leniently as its unseen units allow, and the systems by their failures."""

    def report(lives: list[Life]) -> ConflictReport:
        more = by_pool(pools_of(split.system.types, known=True), lives)
        own = [replace(p, data=p.data + split.failed.get(p.name, ()) + more.get(p.name, ())) for p in pools]
        return conflict_report(own, state, alpha)

    lasted = report([Life(name, until, math.inf, since) for name, since, until in split.unseen])
    if not split.unseen:
        return lasted
    rows = []
    for one, other in zip(
        lasted, report([Life(name, since, until, since) for name, since, until in split.unseen]), strict=True
    ):
        row = max(one, other, key=lambda each: each.tail_probability or (2,))
        if one.direction != other.direction:
            row = replace(one, direction="none", level="none", tail_probability=None)
        elif one != other and row.source == "data":
            row = replace(row, detail=f", even if every unseen unit {'worked' if row is one else 'had failed'},")
        rows.append(row)
    has_failures = split.has_autopsies or any(split.failed.values())
    rows += _by_failures(split, alpha) if has_failures else [_by_survival(split, joint, alpha)]
    note = (
        f"The records leave the state of {len(split.unseen):,} unit{'s' * bool(split.unseen[1:])} open. A type counts "
        "as in conflict only if it is so whether those worked or failed."
    )
    return ConflictReport(tuple(rows), alpha, left_out=(note,))


def _by_survival(split: Split, joint: Joint, alpha: float) -> Conflict:
    """The chance that every system kept working is the mass of the ties."""

    def log_chance(priors: Mapping[int, Priors], _: Floats, log_mass: Floats | float) -> Floats:
        return np.asarray(log_mass + sum(rate.log_evidence(priors[k], rate, ()) for k, rate in enumerate(joint.rates)))

    question = moment(0, joint.rates[0])
    found = extremes(joint, question, range(len(joint.rates)), log_chance)
    logs = [log_chance(dict(enumerate(own)), *joint.answer(question, own)).item() for own in found]
    tail = Interval(*sorted(math.exp(min(max(each, -690), 0)) for each in logs))
    count, detail = sum(tie.log_widths.shape[1] for tie in split.ties), "given what is known of their units, "
    return _SystemConflict("system", "data", 0, count, "late", grade(tail, alpha), tail, detail=detail)


def _by_failures(split: Split, alpha: float) -> list[Conflict]:
    """As for a type's lives, the failures are a Poisson count given the rates, which are sampled.

    Its mean is the sum of the systems' cumulative hazards, each up to its end or its first replacement.
    """
    forecast = forecast_of(split.system.as_new())
    ends, failures = np.log([end for end, _ in split.first_runs if end]), sum(each for _, each in split.first_runs)
    if not all(units.law.is_certain or units.law.takes_scores for units in forecast.working):
        return []
    log_times, counts = GaussRule(ends, np.ones(len(ends))).at(8)
    boxes = [units.law.box() for units in forecast.working]

    def means(rows: Ints, points: Floats, draws: int) -> Floats:
        """(rows, G, draws), for short lives in row 0 and long ones in row 1."""
        parts = np.split(points[:, :, None, None], np.cumsum([len(box.grid) for box in boxes]), axis=-1)
        priors = [
            with_scores(box.at(own, rows[:, None, None, None].astype(float)), scores)
            for box, own, scores in zip(boxes, parts, sobol_scores(len(boxes), draws, 1), strict=False)
        ]
        works, fails = forecast.evaluate(priors, np.array(0.0), np.exp(log_times)[:, None])
        hazards = np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(np.maximum(works, 1e-300)))
        return np.broadcast_to(counts @ hazards, (*points.shape[:2], draws))

    def log_tail(rows: Ints, points: Floats, draws: int = _SEARCH_DRAWS) -> Floats:
        mean = means(rows, points, draws)
        tail = gammainc(failures, mean) if direction == "early" else gammaincc(failures + 1, mean)
        return np.asarray(np.log(np.maximum(tail.mean(axis=-1), _RESOLVED / 100)))

    both, grids = np.arange(2), [(3,) * len(box.grid) for box in boxes if box.grid]
    points = np.broadcast_to(np.array([0, 0.5, 1])[:, None], (2, 3, sum(map(len, grids))))
    typical = np.median(means(both, points, _SEARCH_DRAWS), axis=-1)
    direction: Direction = (
        "early" if failures > typical.max() else "late" if max(failures, 1) < typical.min() else "none"
    )
    tail = None
    if direction != "none":
        signs = np.array([[-1], [1]]) * (1 if direction == "early" else -1)
        if 0 < len(grids) <= _MOST_SEARCHED:
            found = minimise(PlainObjective(lambda rows, at: signs[rows] * log_tail(rows, at), grids, 30), 2, 0.02)[1]
            points = np.hstack([points, found[:, None]])
        chances = np.maximum(np.exp(log_tail(both, points, _DRAWS)), _RESOLVED)
        tail = Interval(*(float(f"{end:.2g}") for end in (chances.min(), chances.max())))
    return [_SystemConflict("system", "data", failures, len(ends), direction, grade(tail, alpha), tail)]
