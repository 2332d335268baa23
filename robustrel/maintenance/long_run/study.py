"""The long-run policy on many simulated lives at once.

Given the life of each component in each cycle, it finds when the policy would have replaced the system, or when the
system failed first. The rule is evaluated at every planned step and at every failure of a component. The cycles of one
repetition run in turn, since each learns from those before it, and the repetitions run side by side in arrays.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import chunks, criticality
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.long_run.stopping import NEVER, Stopping
from robustrel.maintenance.long_run.timing import Firing

_WORTH_A_SURFACE = 200  # cycles
_MARGIN = 4  # times the surface's error: an urgency this near zero is solved outright
_PILOT = 200  # the repetitions that show which rates the surface must cover


@dataclass(frozen=True)
class BatchPolicy:
    """The minimax rule with continuous learning, where each kind's evidence is a count and an exposure."""

    stopping: Stopping
    step: float
    horizon: float
    places: Ints
    """For each level of the diagram, the component's place among the simulated lives."""

    def run(self, lives: Floats) -> tuple[Floats, Bools]:
        """For lives (repetitions, cycles, components): when each cycle ends, and whether in a failure."""
        design, firing = self.stopping.design, Firing(self.stopping.afresh())
        ends, failed = np.empty(lives.shape[:2]), np.empty(lives.shape[:2], dtype=bool)
        for part in chunks(len(lives), len(self.places) ** 2, 2**21):
            seen = np.zeros((2, len(design.kinds), len(lives[part])))
            for cycle in range(lives.shape[1]):
                own = lives[part, cycle][:, self.places].T
                ends[part, cycle], failed[part, cycle] = self._cycle(firing, own, seen)
                seen = seen + _evidence(design, own, ends[part, cycle])
        return ends, failed

    def _cycle(self, firing: Firing, lives: Floats, seen: Floats) -> tuple[Floats, Bools]:
        """When one cycle ends (B) and whether in a failure, for `lives` (n, B) and the evidence `seen` before it."""
        design, size = self.stopping.design, lives.shape[1]
        # The state after each number of failures (n + 1) tells when the system fails, and which units are critical.
        events = np.vstack([np.zeros(size), np.sort(lives, axis=0)])
        works, critical = criticality(design.diagram, (lives[:, None] <= events).reshape(len(lives), -1))
        critical = critical.reshape(len(lives), -1, size)
        failure = events[works.reshape(-1, size).sum(axis=0), np.arange(size)]
        ends, running, first = np.minimum(failure, self.horizon), np.arange(size), 0
        # The planned steps are taken a stretch at a time, so that little is evaluated after a cycle has ended.
        stretch = max(4, min(math.ceil(design.typical_life / self.step / 4), 2**19 // lives.size))
        while running.size:
            # Evaluations are the planned ones of this stretch, and the failures in it.
            planned = self.step * np.arange(first, first + stretch)
            first += stretch
            times = np.hstack([np.tile(planned, (len(running), 1)), events[1:, running].T])
            until = np.minimum(ends[running, None], first * self.step)
            row, place = np.nonzero((times >= planned[0]) & (times < until))
            row, now = running[row], times[row, place]
            down = lives[:, row] <= now
            exposed = critical[:, down.sum(axis=0), row]
            at_risk = np.flatnonzero(exposed.any(axis=0))
            row, now, down = row[at_risk], now[at_risk], down[:, at_risk]
            known = seen[..., row] + _evidence(design, lives[:, row], now)
            cases = Cases(np.broadcast_to(now, down.shape), down, exposed[:, at_risk], np.zeros_like(down), known)
            # A system is replaced if it would be due by the next planned step, or is due already.
            to_next_step = (np.floor(now / self.step * (1 + 1e-12) + 1e-9) + 1) * self.step - now
            for delays in (to_next_step, np.zeros_like(to_next_step)):
                self._stop(firing, cases, delays, row, ends)
            running = running[ends[running] > first * self.step]
        return ends, ends == failure

    def _stop(self, firing: Firing, cases: Cases, delays: Floats, row: Ints, ends: Floats) -> None:
        """Bring `ends` forward to the first evaluations at which some prior would replace after `delays`.

        `row` is each case's repetition. Cheap tests come first: the likeliest prior, a bound that rules out all priors,
        and then the search. These use the surface, and the few cases within its error are solved outright.
        """
        design, now, rough = self.stopping.design, cases.ages[0], firing.stopping
        margin = _MARGIN * rough.surface.error if rough.surface else 0.0

        def stop(fires: Ints) -> Ints:
            """End the cycles at these cases, and return the cases that still come before the end of theirs."""
            np.minimum.at(ends, row[fires], now[fires])
            return np.flatnonzero(now < ends[row])

        if not (left := np.flatnonzero(now < ends[row])).size:
            return
        levels, points = np.full(len(now), NEVER), firing.guess(cases, soonest=True)
        levels[left] = firing.urgency(points[left], cases[left], delays[left])
        if (left := stop(np.flatnonzero(levels >= margin))).size and len(design.owners):
            # No prior has a greater h than the highest rates, nor a lesser g* than the lowest.
            corner = np.ones((len(left), len(design.owners)))
            low, high = (design.rates(end * corner, cases[left], delays[left]) for end in (0, 1))
            left = left[rough.loss(high, cases[left], delays[left]) >= (1 - margin) * rough.least(low)]
            if left.size:
                levels[left], points[left] = firing.deciding(cases[left], delays[left], soonest=True)
        left = stop(np.flatnonzero(levels >= margin))
        if (left := left[levels[left] > -margin]).size:
            exact = Firing(rough.afresh(surface=False))
            stop(left[exact.urgency(points[left], cases[left], delays[left]) >= 0])


def batch_policy(policy: LongRunPolicy, horizon: float, lives: Floats) -> BatchPolicy | None:
    """A new system's policy for all these lives at once, unless its laws or terms need one evaluation at a time."""
    design, stopping, terms = policy.design, policy.stopping, policy.terms
    if not (design.is_proportional and stopping.is_monotone and terms.step) or terms.max_risk or terms.resolution:
        return None
    if not policy.soonest or design.on_demand.any():
        return None
    if lives.shape[0] * lives.shape[1] >= _WORTH_A_SURFACE and any(kind.law.posterior.learns for kind in design.kinds):
        stopping.interpolate(*_range_of_rates(design, lives[:_PILOT][..., _places(policy)]), 2e-2)
    return BatchPolicy(stopping, terms.step, horizon, _places(policy))


def _places(policy: LongRunPolicy) -> Ints:
    place = {name: i for i, name in enumerate(policy.system.structure.components)}
    return np.array([place[name] for name in policy.design.order])


def _range_of_rates(design: Design, lives: Floats) -> tuple[Floats, Floats]:
    """About how far learning takes the rates, judged by cycles that end early or late."""
    spans: list[Sequence[Floats]] = []
    for share in (0.2, 0.6):
        ends = np.quantile(lives, share, axis=2, method="lower")
        each = [_evidence(design, lives[:, cycle].T, ends[:, cycle]) for cycle in range(lives.shape[1])]
        seen = np.concatenate([np.zeros_like(each[0]), *np.cumsum(each, axis=0)], axis=-1)
        spans.append([np.concatenate(kind.span(*seen[:, k])) for k, kind in enumerate(design.proportional)])
    found = np.concatenate(spans, axis=1)
    low, high = np.quantile(found, [0.001, 0.999], axis=1)
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _evidence(design: Design, lives: Floats, ends: Floats) -> Floats:
    """The failures and the exposure (2, kinds, B) of units with these `lives` (n, B), watched until `ends`."""
    return np.array(
        [
            [(lives[kind.places] <= ends).sum(axis=0), kind.curve(np.minimum(lives[kind.places], ends))[0].sum(axis=0)]
            for kind in design.proportional
        ]
    ).swapaxes(0, 1)
