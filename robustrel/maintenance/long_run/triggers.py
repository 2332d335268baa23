"""The further failures that call for a replacement, and the ages at which they do."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.maintenance.long_run.diagram import fingerprints, tally
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.numerics.distinct import distinct
from robustrel.wording.accuracy import warn_unsettled
from robustrel.wording.long_run import Omission, failures_text

_Units: TypeAlias = tuple[int, ...]

# With up to so many units that could fail and leave the system working, every set of them is tried, or every pair.
_MOST_COMBINED = 8
_MOST_PAIRED = 24
# How many different states are solved: if one solution serves them all, in general, and if the states are sampled.
_MOST_QUICK_CASES = 2**_MOST_COMBINED
_MOST_CASES = 40
_MOST_LARGE_CASES = 4
_MOST_SPANS = 4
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
        return failures_text(self.failures)


class Triggers(NamedTuple):
    """With the wait if nothing else fails, these are the whole rule, unless they `omit` something."""

    listed: tuple[Trigger, ...] = ()
    omit: Omission | None = None


class _Span(NamedTuple):
    """Delays from now at which the rule replaces."""

    start: float
    end: float = math.inf

    def covers(self, other: "_Span") -> bool:
        """Whether the other span adds nothing to this one, or hardly anything."""
        return _SAME_WAIT * self.start <= other.start and _SAME_WAIT * other.end <= self.end


class _Tried(NamedTuple):
    """What is known of a set of failures that has been tried."""

    future: bytes
    """The key of `_futures`."""
    spans: frozenset[_Span]
    """When the set, or a part of it, calls for a replacement."""


def triggers_of(policy: LongRunPolicy) -> Triggers:
    """Try single failures, then pairs and so on. A set is listed if it calls for a replacement when no part does."""
    now = policy.system.now
    if not (policy.delay and policy.stopping.sees_failures):
        return Triggers()
    units = np.flatnonzero(policy.case.spare[:, 0] & policy.design.is_unit).tolist()
    largest = len(units) if len(units) <= _MOST_COMBINED else 2 if len(units) <= _MOST_PAIRED else 1
    at_any_age, cases_left = _Span(policy.first_chance(np.array([now])).item()), _most_cases(policy)
    tried: dict[_Units, _Tried] = {(): _Tried(_futures(policy, policy.case)[0], frozenset([_Span(policy.delay)]))}
    found: dict[tuple[int, _Span], list[_Units]] = {}
    omit = _omitted_anyway(policy) if units else None
    for size in range(1, len(units) + 1):
        # Once a set calls for a replacement at any age, so does every set that holds it.
        smaller = {each: own for each, own in tried.items() if not any(span.covers(at_any_age) for span in own.spans)}
        candidates = _sets_with_one_more(smaller, units)
        if size > largest:
            if any(len(_cases_after(policy, [each])) for each in candidates):
                omit = "pairs" if largest == 1 else "triples"
            break
        if not len(cases := _cases_after(policy, list(candidates))):
            break
        tried, new_spans, distinct_cases = _try_sets(policy, cases, smaller, cases_left)
        for each, span in new_spans:
            found.setdefault((size, span), []).append(each)
        if (cases_left := cases_left - distinct_cases) < 0:
            omit = "less_dangerous"
            break
    listed = (
        Trigger(_named(policy, found[size, span]), now + span.start, now + span.end) for size, span in sorted(found)
    )
    return Triggers(tuple(listed), omit)


def _try_sets(
    policy: LongRunPolicy, cases: Cases, smaller: Mapping[_Units, _Tried], most: int
) -> tuple[dict[_Units, _Tried], list[tuple[_Units, _Span]], int]:
    """Try sets of failures of one size, one for each case. `smaller` has all their parts with one unit less.

    Returns what is now known of each set, the spans that none of a set's parts covers, and how many distinct cases
    needed solving. At `most` so many are solved.
    """
    sets, futures = [tuple(np.flatnonzero(each).tolist()) for each in cases.fresh.T], _futures(policy, cases)
    parts = [[smaller[part] for part in itertools.combinations(each, len(each) - 1)] for each in sets]
    # A failure that leaves the future as it was changes no more than the estimates.
    changed = [i for i, future in enumerate(futures) if all(future != part.future for part in parts[i])]
    spans, distinct_cases = _spans_of_the_worst(policy, cases[np.array(changed, dtype=np.intp)], most)
    spans_of, tried, new_spans = dict(zip(changed, spans, strict=True)), {}, []
    for i, each in enumerate(sets):
        inherited = frozenset[_Span]().union(*(part.spans for part in parts[i]))
        own = [span for span in spans_of.get(i, ()) if not any(other.covers(span) for other in inherited)]
        tried[each] = _Tried(futures[i], inherited.union(own))
        new_spans += [(each, span) for span in own]
    return tried, new_spans, distinct_cases


def _most_cases(policy: LongRunPolicy) -> int:
    if policy.stopping.census.parts is not None:
        return _MOST_LARGE_CASES
    return _MOST_QUICK_CASES if policy.forecast.is_precise and policy.stopping.is_monotone else _MOST_CASES


def _omitted_anyway(policy: LongRunPolicy) -> Omission | None:
    costs = policy.terms.costs
    if policy.terms.max_risk:
        return "cap_on_risk"
    # A failure then saves the price of an inspection, so a further failure can make waiting pay again.
    return "dear_inspections" if policy.stopping.interval and (costs.inspection or 0) > costs.extra else None


def _sets_with_one_more(sets: Collection[_Units], units: Sequence[int]) -> Iterator[_Units]:
    """The sets with one more unit, all of whose parts are among `sets`."""
    for each in sets:
        for larger in ((*each, unit) for unit in units if not each or unit > each[-1]):
            if all(part in sets for part in itertools.combinations(larger, len(each))):
                yield larger


def _cases_after(policy: LongRunPolicy, sets: Sequence[_Units]) -> Cases:
    """The state after each set of further failures, leaving out those that fail the system."""
    failures = np.zeros((len(policy.design.order), len(sets)), dtype=bool)
    for column, units in enumerate(sets):
        failures[list(units), column] = True
    return policy.after(failures)


def _only_critical_units_decide(policy: LongRunPolicy) -> bool:
    """Where hazards fall, or failures wait to be found, the units that could become critical matter too."""
    return policy.stopping.is_monotone and not policy.stopping.interval


def _futures(policy: LongRunPolicy, cases: Cases) -> list[bytes]:
    """For each case, a key that it shares only with cases that the rule treats alike at equal rates."""
    keys = tally(cases.critical, policy.groups)
    if not _only_critical_units_decide(policy):
        keys = np.hstack([keys, fingerprints(policy.design.diagram, cases.down, policy.groups)])
    return [row.tobytes() for row in keys]


def _spans_of_the_worst(policy: LongRunPolicy, cases: Cases, most: int) -> tuple[list[list[_Span]], int]:
    """Each case's spans, and how many cases differ. Beyond the `most` dangerous of those, a case gets no spans."""
    if not len(cases):
        return [], 0
    futures = np.array([np.frombuffer(each) for each in _futures(policy, cases)])
    first, alike = distinct(np.hstack([tally(cases.fresh, policy.groups), futures]))
    midlife = np.full(len(first), policy.design.typical_life / 2)
    danger = policy.stopping.loss(policy.extremes[[1] * len(first)], cases[first], midlife)
    chosen = np.argsort(-danger, kind="stable")[:most]
    spans = dict(zip(chosen.tolist(), _spans(policy, cases[first[chosen]]), strict=True)) if most else {}
    return [spans.get(each, []) for each in alike.tolist()], len(first)


def _spans(policy: LongRunPolicy, cases: Cases) -> list[list[_Span]]:
    """When each case calls for a replacement. With a falling hazard it may do so early, then not, and then again."""
    found: list[list[_Span]] = [[] for _ in range(len(cases))]
    rows, since, nows = np.arange(len(cases)), np.zeros(len(cases)), np.full(len(cases), policy.system.now)
    for _ in range(_MOST_SPANS):
        starts = policy.waits(cases[rows], nows[rows], since=since)
        rows, starts = rows[starts < policy.delay], starts[starts < policy.delay]
        ends, since = policy.lapses(cases[rows], starts)
        ends[ends >= policy.delay] = math.inf
        starts[starts < _AT_ONCE * policy.design.typical_life] = 0
        for row, start, end in zip(rows.tolist(), starts.tolist(), ends.tolist(), strict=True):
            found[row].append(_Span(float(f"{start:.6g}"), float(f"{end:.6g}")))
        rows, since = rows[np.isfinite(ends)], since[np.isfinite(ends)]
        if not rows.size:
            break
    else:
        warn_unsettled("trigger ages")
    return found


def _named(policy: LongRunPolicy, sets: Sequence[_Units]) -> tuple[tuple[str, ...], ...]:
    """The sets by name, in the order of the structure's components."""
    components, order = policy.system.structure.components, policy.design.order
    rank = {name: i for i, name in enumerate(components)}
    ranks = sorted(sorted(rank[order[unit]] for unit in each) for each in sets)
    return tuple(tuple(components[i] for i in each) for each in ranks)
