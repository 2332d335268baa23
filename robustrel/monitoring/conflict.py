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
from robustrel.laws.posterior import Direction
from robustrel.laws.priors import Priors
from robustrel.laws.scores import sobol_scores, with_scores
from robustrel.monitoring.factors import Split, by_pool
from robustrel.monitoring.joint import Joint
from robustrel.monitoring.objective import extremes, moment
from robustrel.monitoring.reading import Life
from robustrel.monitoring.records import FOUND_FAILED, REPLACED
from robustrel.numerics.gauss import GaussRule
from robustrel.numerics.objective import PlainObjective
from robustrel.numerics.search import minimise
from robustrel.results.statement import Statement
from robustrel.system.evaluation.conflict import Conflict, ConflictReport, conflict_report, grade
from robustrel.system.model.pools import Pool
from robustrel.system.model.state import State
from robustrel.system.system import forecast_of
from robustrel.wording import autopsies as say

_SEARCH_DRAWS, _DRAWS = 2**8, 2**13
_MOST_SEARCHED = 4  # with more ranges of strength, all move together
_RESOLVED = 1e-3  # a smaller chance is lost between the draws
_TIME_NODES = 8  # of the Gauss rule that stands for the ages of all the systems
_LEAST_LOG = -690  # of a chance, which must not underflow to zero


@dataclass(frozen=True)
class _SystemConflict(Conflict):
    """The row on whole systems. `exposure` counts them, and `evidence` is empty unless the types have life data."""

    def _own_fact(self) -> Statement:
        has_life_data, chance = bool(self.evidence), self.tail_probability
        if chance is None or self.direction == "none":
            return say.systems_are_consistent(seen=None, has_life_data=has_life_data)
        seen = say.SystemsSeen(
            int(self.exposure), self.failures, self.direction, chance, chance.low == _RESOLVED, bool(self.detail)
        )
        if self.contradicts:
            return say.systems_contradict_expert(seen=seen, level=self.level, has_life_data=has_life_data)
        return say.systems_are_consistent(seen=seen, has_life_data=has_life_data)


def judged(split: Split, joint: Joint, pools: Sequence[Pool], state: State, alpha: float) -> ConflictReport:
    """Each type is judged as leniently as its unseen units allow, and the systems by their failures."""

    def report(lives: list[Life]) -> ConflictReport:
        more = by_pool(split.pools, lives)
        own = [replace(p, data=p.data + split.failed.get(p.name, ()) + more.get(p.name, ())) for p in pools]
        return conflict_report(own, state, alpha)

    if_worked = report([Life(name, until, math.inf, since) for name, since, until in split.unseen])
    if not split.unseen:
        return if_worked
    if_failed = report([Life(name, since, until, since) for name, since, until in split.unseen])
    rows = [_more_lenient(*pair) for pair in zip(if_worked, if_failed, strict=True)]
    kinds = {event.kind for record in split.records for event in record.events}
    note = say.records_leave_units_unseen(units=len(split.unseen), has_replacements=REPLACED in kinds)
    # How often a repaired system should fail depends on the inspections that found nothing, which logs leave out.
    if REPLACED not in kinds:
        has_failures = FOUND_FAILED in kinds or any(record.autopsy is not None for record in split.records)
        evidence = "life data" if any(pool.data for pool in split.pools) else ""
        own = _by_failures(split, alpha) if has_failures else [_by_survival(split, joint, alpha)]
        rows += [replace(row, evidence=evidence) for row in own]
    return ConflictReport(tuple(rows), alpha, left_out=(note.text,), _more_facts=(note,))


def _more_lenient(if_worked: Conflict, if_failed: Conflict) -> Conflict:
    """Of a type's rows with every unseen unit working and with every one failed, that which conflicts less."""
    if if_worked.direction != if_failed.direction:
        return replace(if_worked, direction="none", level="none", tail_probability=None)
    # A row has no tail probability if its lives are within the expert's range, which is the most lenient of all.
    row = max(if_worked, if_failed, key=lambda each: each.tail_probability or (math.inf,))
    if if_worked != if_failed and row.source == "data":
        return replace(row, detail=say.EVEN_IF_UNSEEN_WORKED if row is if_worked else say.EVEN_IF_UNSEEN_FAILED)
    return row


def _by_survival(split: Split, joint: Joint, alpha: float) -> Conflict:
    """Judge records with no failure by the chance that every system kept working, which is the mass of the ties."""

    def log_chance(priors: Mapping[int, Priors], _: Floats, log_mass: Floats | float) -> Floats:
        return np.asarray(log_mass + sum(rate.log_evidence(priors[k], rate, ()) for k, rate in enumerate(joint.rates)))

    question = moment(0, joint.rates[0])
    found = extremes(joint, question, range(len(joint.rates)), log_chance)
    logs = [log_chance(dict(enumerate(own)), *joint.answer(question, own)).item() for own in found]
    tail = Interval(*sorted(math.exp(min(max(each, _LEAST_LOG), 0)) for each in logs))
    count = sum(tie.log_widths.shape[1] for tie in split.ties)
    return _SystemConflict("system", "data", 0, count, "late", grade(tail, alpha), tail, detail=say.GIVEN_THEIR_UNITS)


def _by_failures(split: Split, alpha: float) -> list[Conflict]:
    """Judge the systems by how many failed.

    As for a type's lives, that number is a Poisson count given the rates, which are sampled. Its mean is the sum of
    the systems' cumulative hazards, each up to the end of its record.
    """
    forecast = forecast_of(split.system.as_new())
    ends = np.log([record.end for record in split.records if record.end])
    failures = sum(record.autopsy is not None for record in split.records)
    log_times, counts = GaussRule(ends, np.ones(len(ends))).at(_TIME_NODES)
    boxes = [units.law.posterior.box() for units in forecast.working]

    def expected_failures(rows: Ints, points: Floats, draws: int) -> Floats:
        """The expected failures (rows, points, draws) at these points in the sets, for each draw of the rates.

        Row 0 takes the short end of every range of lives, and row 1 the long end.
        """
        parts = coordinates_of(boxes, points[:, :, None, None])
        priors = [
            with_scores(box.at(own, rows[:, None, None, None].astype(float)), scores)
            for box, own, scores in zip(boxes, parts, sobol_scores(len(boxes), draws, 1), strict=True)
        ]
        works, fails = forecast.evaluate(priors, np.array(0.0), np.exp(log_times)[:, None])
        hazards = np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(np.maximum(works, 1e-300)))
        return np.broadcast_to(counts @ hazards, (*points.shape[:2], draws))

    def tail(rows: Ints, points: Floats, draws: int = _SEARCH_DRAWS) -> Floats:
        """The chance (rows, points) of so many failures or more if they are early, and else of so many or fewer."""
        mean = expected_failures(rows, points, draws)
        chances = gammainc(failures, mean) if direction == "early" else gammaincc(failures + 1, mean)
        return np.asarray(chances.mean(axis=-1))

    both, grids = np.arange(2), [(3,) * len(box.grid) for box in boxes if box.grid]
    # To begin with, all strengths are low, in the middle or high together.
    points = np.broadcast_to(np.array([0, 0.5, 1])[:, None], (2, 3, sum(map(len, grids))))
    typical = np.median(expected_failures(both, points, _SEARCH_DRAWS), axis=-1)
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
