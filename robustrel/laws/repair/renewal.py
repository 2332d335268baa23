"""An event with a Weibull life that starts anew each time that it is put right. Arrays are (rates, times).

Each function returns `-log P(up)`, and the rate of failing while up.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, TooLargeError
from robustrel.laws.repair.constant import MEMORY, hazard_of
from robustrel.laws.schedule import Schedule
from robustrel.numerics.exposure import log_exposure_gain
from robustrel.numerics.quadrature import Panels

STEEPEST = 12.0
_MOST_TESTS = 300
_AVERAGED = 14
_LOG_SETTLED = math.log(1e5)  # lives, after which the limit stands in
_CHUNK = 2**21


def renewed(
    log_rate: Floats, times: Floats, shape: float, repair_time: float, age: float, is_down: bool
) -> tuple[Floats, Floats]:
    """For failures that are seen at once, from the renewal equation `w = f₁ + f * (q / τ)` with `q' = w - q / τ`.

    Its Laplace transform is `q = F₁ / (1 + R / τ)`, for a new life's reliability R and the distribution F₁ of the
    first failure: that of a unit of this `age`, or 1 if it `is_down` at time 0. That is inverted by Euler summation,
    after Abate and Whitt (1995), which takes any ratio of life to repair time in its stride.
    """
    if shape > STEEPEST:
        raise InputError(f"repair_time takes Weibull shapes up to {STEEPEST:g}, not {shape:g}; give a lower shape")
    times = np.maximum(times, 1e-150)
    points, fractions, kernel, signs = _inversion(shape)
    logs, powers = log_rate + shape * np.log(times), fractions**shape

    def transforms(hazards: Floats, early: Bools) -> tuple[Floats, Floats]:
        """Those of F and of R, from the cumulative hazards at the rule's nodes."""
        # The smaller of the two sides is integrated, and the other follows from it.
        side = (np.where(early, -np.expm1(-hazards), np.exp(-hazards)) @ kernel).view(complex)
        return np.where(early, side, 1 / points - side), np.where(early, 1 / points - side, side)

    def aged_hazards(node: Ints, delays: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(log_rate[node] + log_exposure_gain(np.array(age), delays, shape), 300)))

    log_life = math.lgamma(1 + 1 / shape) - log_rate / shape + 0 * times
    cycle = np.exp(np.minimum(log_life, 600)) + repair_time
    down, frequency = repair_time / cycle, 1 / cycle
    young = (np.log(times) - np.log(cycle) < _LOG_SETTLED) | (times < MEMORY * repair_time)
    for part in np.array_split(np.argwhere(young), 1 + young.sum() * len(powers) // _CHUNK):
        node, time = part.T
        hazard, scaled = np.exp(np.minimum(logs[node, time], 300))[:, None], (times[time] / repair_time)[:, None]
        fails, works = transforms(hazard * powers, hazard < 1)
        first_failure = fails
        if is_down:
            first_failure = np.zeros(fails.shape)
        elif age:
            spans = times[time, None]
            first_failure = transforms(aged_hazards(node, spans * fractions), aged_hazards(node, spans) < 1)[0]
        transform = (first_failure + is_down / points) / (1 + scaled * works)
        down[node, time] = transform.real @ signs
        frequency[node, time] = (points * (first_failure + fails * scaled * transform)).real @ signs / times[time]
    down = np.clip(down, 0, 1 - 1e-9)
    return hazard_of(down, 1 - down), np.maximum(frequency, 0) / (1 - down)


@functools.lru_cache(maxsize=32)
def _inversion(shape: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For the time 1: the points s, a rule's nodes y, its weights for `exp(-s y)`, and those of the sum.

    A steep life makes the renewals ring for long, which takes more terms.
    """
    damping, terms = 20 + shape, _AVERAGED + math.ceil(18 + 1.3 * shape**2)
    points = (damping + 2j * math.pi * np.arange(terms)) / 2
    step, ratio = 6 / terms, min(2.0, 4 / shape)
    near = step * np.exp(-np.arange(ratio / 2, 17, ratio))
    rule = Panels(np.unique(np.concatenate([near, np.arange(0, 4 * (18 + shape) / damping + step, step)])))
    kernel = rule.weights[:, None] * np.exp(-rule.nodes[:, None] * points)
    tail = np.cumsum([math.comb(_AVERAGED, k) for k in range(_AVERAGED)])[::-1] / 2**_AVERAGED
    signs = np.concatenate([[0.5], np.ones(terms - _AVERAGED - 1), tail]) * (-1.0) ** np.arange(terms)
    return points, rule.nodes, kernel.view(float), signs * math.exp(damping / 2)


def renewed_at_tests(
    log_rate: Floats, times: Floats, shape: float, tests: Sequence[Schedule], age: float, untested: float, is_down: bool
) -> tuple[Floats, Floats]:
    """For hidden failures. A test renews a unit that it finds failed, and one that works goes on ageing. Ours.

    At time 0 the unit has this `age` and has gone `untested` for so long, or else it `is_down` until the first test.
    """
    starts = np.sort(np.concatenate([[-untested], *(each.until(times.max()) for each in tests)]))
    if len(starts) > _MOST_TESTS + 1:
        raise TooLargeError(f"units that wear take at most {_MOST_TESTS} proof tests; take a shorter period")
    last = np.sum([each.done(times) for each in tests], axis=0)
    fresh, log_rate = np.ones((len(log_rate), len(starts) + 1)), log_rate[:, None]
    fresh[:, 0] = not is_down
    # For the first unit, and that which each test may put in: its age when it is known to work, at its entry of starts.
    entry_ages = np.append(age - untested, np.zeros(len(starts) - 1))[:, None]
    found = np.empty((3, len(log_rate), len(times)))
    for k, start in enumerate(starts):
        # One more time, that of the next test, gives the chance that a new unit goes in then.
        delays = np.maximum(np.append(times[last == k], starts[min(k + 1, len(starts) - 1)]) - start, 1e-150)
        waited = start - starts[: k + 1, None]
        ages, survived = entry_ages[: k + 1] + waited, log_exposure_gain(entry_ages[: k + 1], waited, shape)
        there = fresh[:, : k + 1, None] * np.exp(-np.exp(np.minimum(log_rate + survived, 7)))
        gains = np.exp(np.minimum(log_rate + log_exposure_gain(ages, delays, shape), 7))
        up = there * np.exp(-gains)
        rates = shape * np.exp(np.minimum(log_rate + (shape - 1) * np.log(ages + delays), 300))
        sums = np.array([(there * -np.expm1(-gains)).sum(axis=1), up.sum(axis=1), (up * rates).sum(axis=1)])
        if is_down and k == 0:
            sums[0] = 1
        found[:, :, last == k], fresh[:, k + 1] = sums[..., :-1], sums[0, :, -1]
    return hazard_of(found[0], found[1]), found[2] / np.maximum(found[1], 1e-300)
