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
from robustrel.laws.box import coordinates_of
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import Direction
from robustrel.laws.scores import sobol_scores, with_scores
from robustrel.monitoring.factors import Split, by_pool
from robustrel.monitoring.joint import Joint
from robustrel.monitoring.objective import extremes, moment
from robustrel.monitoring.reading import Life
from robustrel.monitoring.records import FOUND_FAILED, REPLACED
from robustrel.numerics.gauss import GaussRule
from robustrel.numerics.objective import PlainObjective
from robustrel.numerics.search import minimise
from robustrel.system.evaluation.conflict import Conflict, ConflictReport, conflict_report, grade
from robustrel.system.model.pools import Pool
from robustrel.system.model.state import State
from robustrel.system.system import forecast_of
from robustrel.wording.numbers import chance_text, chances_text

_SEARCH_DRAWS, _DRAWS = 2**8, 2**13
_MOST_SEARCHED = 4  # with more ranges of strength, all move together
_RESOLVED = 1e-3  # a smaller chance is lost between the draws


@dataclass(frozen=True)
class _SystemConflict(Conflict):
    """`exposure` counts the systems, and `evidence` names what has updated the expert's view, if anything."""

    @property
    def sentence(self) -> str:
        updated = f"'s view as the {self.evidence} have updated it" * bool(self.evidence)
        agree = f"are consistent with the expert{updated}"
        if self.tail_probability is None:
            return f"The systems in the records {agree}."
        how, side = ("fail earlier", "more") if self.direction == "early" else ("last longer", "fewer")
        judge = f"the {self.evidence} and the expert together suggest" if self.evidence else "the expert expects"
        verdict = f"{how} than {judge} ({self.level} conflict)" if self.contradicts else agree
        seen = f"{self.failures:,} or {side} of {self.exposure:,} failing" if self.failures else "no system failure"
        low, high = self.tail_probability
        chance = f"at most {chance_text(high)}" if low == _RESOLVED else chances_text(self.tail_probability)
        return f"The systems in the records {verdict}: {self.detail}the chance of {seen} was {chance}."


def judged(split: Split, joint: Joint, pools: Sequence[Pool], state: State, alpha: float) -> ConflictReport:
    """Each type is judged as leniently as its unseen units allow, and the systems by their failures."""

    def report(lives: list[Life]) -> ConflictReport:
        more = by_pool(split.pools, lives)
        own = [replace(p, data=p.data + split.failed.get(p.name, ()) + more.get(p.name, ())) for p in pools]
        return conflict_report(own, state, alpha)

    lasted = report([Life(name, until, math.inf, since) for name, since, until in split.unseen])
    if not split.unseen:
        return lasted
    failed, rows = report([Life(name, since, until, since) for name, since, until in split.unseen]), []
    for one, other in zip(lasted, failed, strict=True):
        row = max(one, other, key=lambda each: each.tail_probability or (2,))
        if one.direction != other.direction:
            row = replace(one, direction="none", level="none", tail_probability=None)
        elif one != other and row.source == "data":
            row = replace(row, detail=f", even if every unseen unit {'worked' if row is one else 'had failed'},")
        rows.append(row)
    note = (
        f"The records leave the state of {len(split.unseen):,} unit{'s' * bool(split.unseen[1:])} open. A type counts "
        "as in conflict only if it is so whether those worked or failed."
    )
    kinds = {event.kind for record in split.records for event in record.events}
    if REPLACED in kinds:
        # How often such a system should fail depends on the inspections that found nothing, which logs leave out.
        note += " The systems themselves are not judged, since units were replaced in them."
    else:
        has_failures = FOUND_FAILED in kinds or any(record.autopsy is not None for record in split.records)
        has_data = any(pool.data for pool in split.pools)
        own = _by_failures(split, alpha) if has_failures else [_by_survival(split, joint, alpha)]
        rows += [replace(row, evidence="life data" * has_data) for row in own]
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

    Its mean is the sum of the systems' cumulative hazards, each up to its end.
    """
    forecast = forecast_of(split.system.as_new())
    ends = np.log([record.end for record in split.records if record.end])
    failures = sum(record.autopsy is not None for record in split.records)
    if not all(units.law.is_certain or units.law.takes_scores for units in forecast.working):
        return []
    log_times, counts = GaussRule(ends, np.ones(len(ends))).at(8)
    boxes = [units.law.box() for units in forecast.working]

    def means(rows: Ints, points: Floats, draws: int) -> Floats:
        """(rows, G, draws), for short lives in row 0 and long ones in row 1."""
        parts = coordinates_of(boxes, points[:, :, None, None])
        priors = [
            with_scores(box.at(own, rows[:, None, None, None].astype(float)), scores)
            for box, own, scores in zip(boxes, parts, sobol_scores(len(boxes), draws, 1), strict=True)
        ]
        works, fails = forecast.evaluate(priors, np.array(0.0), np.exp(log_times)[:, None])
        hazards = np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(np.maximum(works, 1e-300)))
        return np.broadcast_to(counts @ hazards, (*points.shape[:2], draws))

    def tail(rows: Ints, points: Floats, draws: int = _SEARCH_DRAWS) -> Floats:
        mean = means(rows, points, draws)
        chances = gammainc(failures, mean) if direction == "early" else gammaincc(failures + 1, mean)
        return np.asarray(chances.mean(axis=-1))

    both, grids = np.arange(2), [(3,) * len(box.grid) for box in boxes if box.grid]
    points = np.broadcast_to(np.array([0, 0.5, 1])[:, None], (2, 3, sum(map(len, grids))))
    typical = np.median(means(both, points, _SEARCH_DRAWS), axis=-1)
    direction: Direction = (
        "early" if failures > typical.max() else "late" if max(failures, 1) < typical.min() else "none"
    )
    row = _SystemConflict("system", "data", failures, len(ends), direction, "none", None)
    if direction == "none":
        return [row]
    if 0 < len(grids) <= _MOST_SEARCHED:
        signs = np.array([[-1], [1]]) * (1 if direction == "early" else -1)
        objective = PlainObjective(lambda rows, at: signs[rows] * np.log(tail(rows, at) + _RESOLVED / 100), grids, 30)
        points = np.hstack([points, minimise(objective, 2, 0.02)[1][:, None]])
    found = Interval(*np.sort(tail(both, points, _DRAWS), axis=None)[[0, -1]])
    shown = Interval(*(float(f"{max(end, _RESOLVED):.2g}") for end in found))
    return [replace(row, level=grade(found, alpha), tail_probability=shown)]
