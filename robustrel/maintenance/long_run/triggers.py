"""The further failures that call for a replacement, and the ages at which they do."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from robustrel.maintenance.long_run.diagram import fingerprints, tally
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.numerics.distinct import distinct
from robustrel.wording.accuracy import warn_unsettled

Omission: TypeAlias = Literal["pairs", "triples", "less_dangerous", "cap_on_risk", "dear_inspections"]
"""What a list of triggers leaves out; docs/long-run.md explains each."""
_Units: TypeAlias = tuple[int, ...]

# With up to so many units that could fail and leave the system working, every set of them is tried, or every pair.
_MOST_COMBINED = 8
_MOST_PAIRED = 24
# How many different states are solved: if one solution serves them all, in general, and if the states are sampled.
_MOST_QUICK_CASES = 2**_MOST_COMBINED
_MOST_CASES = 40
_MOST_LARGE_CASES = 4
_MOST_SPANS = 4
_MOST_NAMED = 5
_AT_ONCE = 1e-3  # typical lives
_SAME_WAIT = 0.98  # the cost is flat near the best age, so a wait that is hardly shorter is not worth a condition


@dataclass(frozen=True)
class Trigger:
    """Further failures that bring the replacement forward."""

    failures: tuple[tuple[str, ...], ...]
    """Any one of these sets of components."""
    age: float
    """The time since start-up from which their failure calls for a replacement without delay."""
    until: float = math.inf
    """The last age at which it does. It is finite only where a hazard falls."""

    @property
    def label(self) -> str:
        """The failures in words."""
        named = [" + ".join(each) for each in self.failures]
        if len(named) > _MOST_NAMED + 1:
            named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more like them"]
        return " or ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


class Triggers(NamedTuple):
    """With the wait if nothing else fails, these are the whole rule, unless they `omit` something."""

    listed: tuple[Trigger, ...] = ()
    omit: Omission | None = None


class _Span(NamedTuple):
    """Delays from now at which the rule replaces."""

    start: float
    end: float = math.inf

    def covers(self, other: "_Span") -> bool:
        return _SAME_WAIT * self.start <= other.start and _SAME_WAIT * other.end <= self.end


class _Known(NamedTuple):
    """Of a set of failures: what decides its future, and when it or a part of it calls for a replacement."""

    future: bytes
    spans: frozenset[_Span]


def triggers_of(planner: LongRunPlanner) -> Triggers:
    """Try single failures, then pairs and so on. A set is listed if it calls for a replacement when no part does."""
    stopping, now = planner.stopping, planner.system.now
    if not (planner.delay and stopping.sees_failures):
        return Triggers()
    units = np.flatnonzero(planner.case.spare[:, 0] & planner.design.is_unit).tolist()
    largest = len(units) if len(units) <= _MOST_COMBINED else 2 if len(units) <= _MOST_PAIRED else 1
    always, allowance = _Span(planner.first_chance(np.array([now])).item()), _most_cases(planner)
    known: dict[_Units, _Known] = {(): _Known(_futures(planner, planner.case)[0], frozenset([_Span(planner.delay)]))}
    found: dict[tuple[int, _Span], list[_Units]] = {}
    omit = _omitted_anyway(planner) if units else None
    for size in range(1, len(units) + 1):
        # Once a set calls for a replacement at any age, so does every set that holds it.
        known = {each: own for each, own in known.items() if not any(span.covers(always) for span in own.spans)}
        candidates = _one_more(known, units)
        if size > largest:
            if any(len(_after(planner, [each])) for each in candidates):
                omit = "pairs" if largest == 1 else "triples"
            break
        if not len(cases := _after(planner, list(candidates))):
            break
        sets, futures = [tuple(np.flatnonzero(each).tolist()) for each in cases.fresh.T], _futures(planner, cases)
        parts = [[known[part] for part in itertools.combinations(each, size - 1)] for each in sets]
        # A failure that leaves the future as it was changes no more than the estimates.
        new = [i for i, future in enumerate(futures) if all(future != part.future for part in parts[i])]
        spans, needed = _spans_of_the_worst(planner, cases[np.array(new, dtype=np.intp)], allowance)
        spans_of, known = dict(zip(new, spans, strict=True)), {}
        for i, each in enumerate(sets):
            inherited = frozenset[_Span]().union(*(part.spans for part in parts[i]))
            own = [span for span in spans_of.get(i, ()) if not any(other.covers(span) for other in inherited)]
            known[each] = _Known(futures[i], inherited.union(own))
            for span in own:
                found.setdefault((size, span), []).append(each)
        if (allowance := allowance - needed) < 0:
            omit = "less_dangerous"
            break
    listed = (
        Trigger(_named(planner, found[size, span]), now + span.start, now + span.end) for size, span in sorted(found)
    )
    return Triggers(tuple(listed), omit)


def _most_cases(planner: LongRunPlanner) -> int:
    if planner.stopping.census.parts is not None:
        return _MOST_LARGE_CASES
    return _MOST_QUICK_CASES if planner.forecast.is_precise and planner.stopping.is_monotone else _MOST_CASES


def _omitted_anyway(planner: LongRunPlanner) -> Omission | None:
    costs = planner.terms.costs
    if planner.terms.max_risk:
        return "cap_on_risk"
    # A failure then saves the price of an inspection, so a further failure can make waiting pay again.
    return "dear_inspections" if planner.stopping.interval and (costs.inspection or 0) > costs.extra else None


def _one_more(sets: Collection[_Units], units: Sequence[int]) -> Iterator[_Units]:
    """The sets with one more unit, all of whose parts are among `sets`."""
    for each in sets:
        for larger in ((*each, unit) for unit in units if not each or unit > each[-1]):
            if all(part in sets for part in itertools.combinations(larger, len(each))):
                yield larger


def _after(planner: LongRunPlanner, sets: Sequence[_Units]) -> Cases:
    failures = np.zeros((len(planner.design.order), len(sets)), dtype=bool)
    for column, units in enumerate(sets):
        failures[list(units), column] = True
    return planner.after(failures)


def _only_critical_units_decide(planner: LongRunPlanner) -> bool:
    """Where hazards fall, or failures wait to be found, the units that could become critical matter too."""
    return planner.stopping.is_monotone and not planner.stopping.interval


def _futures(planner: LongRunPlanner, cases: Cases) -> list[bytes]:
    """For each case, a key that it shares only with cases that the rule treats alike at equal rates."""
    keys = tally(cases.critical, planner.groups)
    if not _only_critical_units_decide(planner):
        keys = np.hstack([keys, fingerprints(planner.design.diagram, cases.down, planner.groups)])
    return [row.tobytes() for row in keys]


def _spans_of_the_worst(planner: LongRunPlanner, cases: Cases, most: int) -> tuple[list[list[_Span]], int]:
    """Each case's spans, and how many cases differ. Beyond the `most` dangerous of those, a case gets no spans."""
    if not len(cases):
        return [], 0
    futures = np.array([np.frombuffer(each) for each in _futures(planner, cases)])
    first, alike = distinct(np.hstack([tally(cases.fresh, planner.groups), futures]))
    midlife = np.full(len(first), planner.design.typical_life / 2)
    danger = planner.stopping.loss(planner.extremes[[1] * len(first)], cases[first], midlife)
    chosen = np.argsort(-danger, kind="stable")[:most]
    spans = dict(zip(chosen.tolist(), _spans(planner, cases[first[chosen]]), strict=True)) if most else {}
    return [spans.get(each, []) for each in alike.tolist()], len(first)


def _spans(planner: LongRunPlanner, cases: Cases) -> list[list[_Span]]:
    """When each case calls for a replacement. With a falling hazard it may do so early, then not, and then again."""
    found: list[list[_Span]] = [[] for _ in range(len(cases))]
    rows, since, nows = np.arange(len(cases)), np.zeros(len(cases)), np.full(len(cases), planner.system.now)
    for _ in range(_MOST_SPANS):
        starts = planner.waits(cases[rows], nows[rows], since=since)
        rows, starts = rows[starts < planner.delay], starts[starts < planner.delay]
        ends, since = planner.lapses(cases[rows], starts)
        ends[ends >= planner.delay] = math.inf
        starts[starts < _AT_ONCE * planner.design.typical_life] = 0
        for row, start, end in zip(rows.tolist(), starts.tolist(), ends.tolist(), strict=True):
            found[row].append(_Span(float(f"{start:.6g}"), float(f"{end:.6g}")))
        rows, since = rows[np.isfinite(ends)], since[np.isfinite(ends)]
        if not rows.size:
            break
    else:
        warn_unsettled("trigger ages")
    return found


def _named(planner: LongRunPlanner, sets: Sequence[_Units]) -> tuple[tuple[str, ...], ...]:
    """The sets by name, in the order of the structure's components."""
    components, order = planner.system.structure.components, planner.design.order
    rank = {name: i for i, name in enumerate(components)}
    ranks = sorted(sorted(rank[order[unit]] for unit in each) for each in sets)
    return tuple(tuple(components[i] for i in each) for each in ranks)
