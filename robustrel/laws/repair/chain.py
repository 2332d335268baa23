"""A block of like units as a Markov chain on the number that work."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyvander

from robustrel.core.arrays import Floats
from robustrel.laws.repair.terms import Duty
from robustrel.laws.schedule import Schedule
from robustrel.numerics.binomial import binomial
from robustrel.numerics.exposure import hazard_of

MOST_STATES = 33
_LONGEST = 2.0**400
_SERIES_MARGIN = 17  # terms beyond the longest path through the states; 1 / 17! is 3e-15


def failures(duty: Duty, size: int, start_failure: float) -> Floats:
    """The generator `[to, from]` of the failures alone, for a rate of one.

    A spare that fails to start is a failed unit, and the next is tried at once.
    """
    flow = np.zeros((size + 1, size + 1))
    for working in range(1, size + 1):
        spares = max(working - duty.need, 0) if duty.start_failure else 0
        lost = start_failure ** np.arange(spares + 1.0) * np.append(np.full(spares, 1 - start_failure), 1)
        flow[working - 1 - np.arange(spares + 1), working] = duty.running(working) * lost
    return np.asarray(flow - np.diag(flow.sum(axis=0)))


def block_law(
    duty: Duty, working: int, rate: Floats, times: Floats, start_failure: float, repair_time: float, *, for_good: bool
) -> Floats:
    """The law (working + 1, rates, times) of the working units; `rate` is (rates, 1).

    If an outage is `for_good`, all the mass lies at the two ends, for a block that has had one and one that has not.
    """
    flow = rate[..., None] * failures(duty, duty.size, start_failure)
    if repair_time:
        flow += np.diag(np.arange(duty.size, 0, -1), -1) / repair_time
    if not for_good:
        return evolved(flow, working, times)
    if working < duty.need:
        return _at_ends(np.ones((len(rate), len(times))), np.zeros(()), working)
    down = duty.need - 1
    flow = flow[:, down:, down:]
    flow[:, :, 0] = 0
    states = evolved(flow, working - down, times)
    return _at_ends(states[0], states[1:].sum(axis=0), working)


def tested_block_law(duty: Duty, rate: Floats, times: Floats, tests: Schedule, untested: Sequence[float]) -> Floats:
    """The law `for_good` where `tests` restore all units at once: the block must get through each interval.

    At time 0, each working unit has gone `untested` for so long, and may have failed in that time.
    """
    later = tests.done(times)

    def through(spans_and_counts: Iterable[tuple[Floats, int]]) -> Floats:
        """The hazard of the block's failing, where each count of units runs unwatched for its span."""
        with np.errstate(divide="ignore"):
            laws = [binomial(np.log(rate) + np.log(spans), count) for spans, count in spans_and_counts]
        law = functools.reduce(_sum_of_counts, laws)
        return hazard_of(law[: duty.need].sum(axis=0), law[duty.need :].sum(axis=0))

    hazard = through((np.minimum(times, tests.first) + since, count) for since, count in Counter(untested).items())
    hazard += np.clip(later - 1, 0, 1e300) * through([(np.array([tests.interval]), duty.size)])
    hazard += through([(tests.since(times) * (later > 0), duty.size)])
    return _at_ends(-np.expm1(-hazard), np.exp(-hazard), len(untested))


def _sum_of_counts(first: Floats, second: Floats) -> Floats:
    """The law of the sum of two independent counts, whose laws lie along the first axis."""
    total = np.zeros((len(first) + len(second) - 1, *first.shape[1:]))
    for count, chance in enumerate(second):
        total[count : count + len(first)] += chance * first
    return total


def _at_ends(fails: Floats, works: Floats, working: int) -> Floats:
    law = np.zeros((working + 1, *fails.shape))
    law[0], law[-1] = fails, works
    return law


def evolved(flow: Floats, start: int, times: Floats) -> Floats:
    """The law (states, chains, times) from one state, for rates (chains, to, from) whose diagonal is ignored.

    A matrix exponential loses small probabilities. Here every term is positive: a series for the fraction of a step,
    and the squares of one step for the binary digits of the rest.
    """
    states = flow.shape[-1]
    flow = flow * (1 - np.eye(states))
    leaving = flow.sum(axis=1)
    pace = np.maximum(leaving.max(axis=1), 1e-300)[:, None]
    jump = flow / pace[..., None] + np.eye(states) * (1 - leaving / pace)[:, None]
    with np.errstate(over="ignore"):
        steps = np.minimum(pace * times, _LONGEST)[:, None]

    # The series of exp(fraction * jump), whose powers serve every time and the whole step alike.
    orders = np.arange(states + _SERIES_MARGIN)
    power = np.broadcast_to(np.eye(states), jump.shape)
    step, from_start = power.copy(), [power[:, :, start]]
    for order in orders[1:]:
        power = jump @ power
        power /= order
        step += power
        from_start.append(power[:, :, start].copy())
    powers = np.moveaxis(polyvander((steps - np.floor(steps))[:, 0], orders[-1]), -1, 1)
    law, step = _normalised(np.stack(from_start, axis=-1) @ powers), _normalised(step)
    for digit in range(math.frexp(steps.max())[1]):
        whole, doubled = np.floor(steps / 2.0**digit), _normalised(step @ step)
        if digit % 4 == 3 and (np.abs(doubled - step) <= 1e-14 * step + 1e-300).all():
            # The chains have settled, so any number of further steps does what one does.
            return np.where(whole > 0, step @ law, law).transpose(1, 0, 2)
        np.copyto(law, step @ law, where=whole % 2 > 0)
        step = doubled
    return law.transpose(1, 0, 2)


def _normalised(columns: Floats) -> Floats:
    """Laws (chains, states, any) scaled to sum to one."""
    return np.asarray(columns / columns.sum(axis=1, keepdims=True))
