"""An event whose life starts anew each time that it is put right. Arrays are (rates, times).

The log rates are a column, and there is one shape. Both kinds of renewal return `-log P(up)`, and the rate of failing
while up.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, TooLargeError
from robustrel.laws.life import LifeProcess
from robustrel.laws.parameters import Parameters
from robustrel.laws.repair.constant import MEMORY
from robustrel.laws.schedule import Schedule
from robustrel.numerics.exposure import hazard_of
from robustrel.numerics.quadrature import Panels

STEEPEST = 12.0
_MOST_TESTS = 300
_AVERAGED = 14
_LOG_SETTLED = math.log(1e5)  # lives, after which the limit stands in
_CHUNK = 2**21
_NEW = np.array(0.0)


def renewed(
    life: LifeProcess, parameters: Parameters, times: Floats, repair_time: float, age: float, is_down: bool
) -> tuple[Floats, Floats]:
    """For failures that are seen at once, from the renewal equation `w = f₁ + f * (q / τ)` with `q' = w - q / τ`.

    Its Laplace transform is `q = F₁ / (1 + R / τ)`, for a new life's reliability R and the distribution F₁ of the
    first failure: that of a unit of this `age`, or 1 if it `is_down` at time 0. That is inverted by Euler summation,
    after Abate and Whitt (1995), which takes any ratio of life to repair time in its stride.
    """
    times = np.maximum(times, 1e-150)
    if life.is_power_law:
        if (shape := float(parameters.shape)) > STEEPEST:
            raise InputError(f"repair_time takes Weibull shapes up to {STEEPEST:g}, not {shape:g}; give a lower shape")
        return _inverted(life, parameters, shape, times, repair_time, age, is_down)
    steepness, found = _steepness(life, parameters, times.max()), np.empty((2, len(parameters.log_rate), len(times)))
    for level in np.unique(steepness).tolist():
        alike = parameters._replace(log_rate=parameters.log_rate[steepness == level])
        found[:, steepness == level] = _inverted(life, alike, level, times, repair_time, age, is_down)
    return found[0], found[1]


def _steepness(life: LifeProcess, parameters: Parameters, horizon: float) -> Floats:
    """For each rate, the whole Weibull shape, up to `STEEPEST`, that rises as fast as the life where nearly all end.

    That is `d log H / d log t` at H = 4, or at the `horizon` if that comes first.
    """
    ages = np.minimum(life.delay_to(parameters, _NEW, np.array(4.0)), horizon)
    slopes = ages * np.exp(life.log_hazard_rate(parameters, ages) - life.log_hazard(parameters, _NEW, ages))
    return np.asarray(np.clip(np.ceil(slopes[:, 0]), 1, STEEPEST))


def _inverted(
    life: LifeProcess,
    parameters: Parameters,
    steepness: float,
    times: Floats,
    repair_time: float,
    age: float,
    is_down: bool,
) -> tuple[Floats, Floats]:
    """Invert the transform in `renewed`, by a rule that is fine enough for a Weibull shape of this `steepness`."""
    points, fractions, kernel, signs = _inversion(steepness)
    logs, powers = life.log_hazard(parameters, _NEW, times), fractions**steepness

    def transforms(hazards: Floats, early: Bools) -> tuple[Floats, Floats]:
        """The transforms of F and of R, from the cumulative hazards at the rule's nodes."""
        # The smaller of the two sides is integrated, and the other follows from it.
        side = (np.where(early, -np.expm1(-hazards), np.exp(-hazards)) @ kernel).view(complex)
        return np.where(early, side, 1 / points - side), np.where(early, 1 / points - side, side)

    def hazards_from(start: float, node: Ints, delays: Floats) -> Floats:
        own = parameters._replace(log_rate=parameters.log_rate[node])
        return np.asarray(np.exp(np.minimum(life.log_hazard(own, np.array(start), delays), 300)))

    log_life = life.log_mean(parameters) + 0 * times
    cycle = np.exp(np.minimum(log_life, 600)) + repair_time
    down, frequency = repair_time / cycle, 1 / cycle
    young = (np.log(times) - np.log(cycle) < _LOG_SETTLED) | (times < MEMORY * repair_time)
    for part in np.array_split(np.argwhere(young), 1 + young.sum() * len(powers) // _CHUNK):
        node, time = part.T
        hazard, scaled = np.exp(np.minimum(logs[node, time], 300))[:, None], (times[time] / repair_time)[:, None]
        spans = times[time, None]
        # A power law has the same curve at every scale, which saves an exponential at each of the rule's nodes.
        curve = hazard * powers if life.is_power_law else hazards_from(0.0, node, spans * fractions)
        fails, works = transforms(curve, hazard < 1)
        first_failure = fails
        if is_down:
            first_failure = np.zeros(fails.shape)
        elif age:
            is_early = hazards_from(age, node, spans) < 1
            first_failure = transforms(hazards_from(age, node, spans * fractions), is_early)[0]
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
    life: LifeProcess,
    parameters: Parameters,
    times: Floats,
    tests: Sequence[Schedule],
    age: float,
    untested: float,
    is_down: bool,
) -> tuple[Floats, Floats]:
    """For hidden failures. A test renews a unit that it finds failed, and one that works goes on ageing. Ours.

    At time 0 the unit has this `age` and has gone `untested` for so long, or else it `is_down` until the first test.
    """
    starts = np.sort(np.concatenate([[-untested], *(each.until(times.max()) for each in tests)]))
    if len(starts) > _MOST_TESTS + 1:
        raise TooLargeError(f"units that wear take at most {_MOST_TESTS} proof tests; take a shorter period")
    last = np.sum([each.done(times) for each in tests], axis=0)
    parameters = parameters._replace(log_rate=parameters.log_rate[:, None])
    fresh = np.ones((len(parameters.log_rate), len(starts) + 1))
    fresh[:, 0] = not is_down
    # For the first unit, and that which each test may put in: its age when it is known to work, at its entry of starts.
    entry_ages = np.append(age - untested, np.zeros(len(starts) - 1))[:, None]
    found = np.empty((3, len(fresh), len(times)))
    for k, start in enumerate(starts):
        # One more time, that of the next test, gives the chance that a new unit goes in then.
        delays = np.maximum(np.append(times[last == k], starts[min(k + 1, len(starts) - 1)]) - start, 1e-150)
        waited = start - starts[: k + 1, None]
        ages, survived = entry_ages[: k + 1] + waited, life.log_hazard(parameters, entry_ages[: k + 1], waited)
        there = fresh[:, : k + 1, None] * np.exp(-np.exp(np.minimum(survived, 7)))
        gains = np.exp(np.minimum(life.log_hazard(parameters, ages, delays), 7))
        up = there * np.exp(-gains)
        rates = np.exp(np.minimum(life.log_hazard_rate(parameters, ages + delays), 300))
        sums = np.array([(there * -np.expm1(-gains)).sum(axis=1), up.sum(axis=1), (up * rates).sum(axis=1)])
        if is_down and k == 0:
            sums[0] = 1
        found[:, :, last == k], fresh[:, k + 1] = sums[..., :-1], sums[0, :, -1]
    return hazard_of(found[0], found[1]), found[2] / np.maximum(found[1], 1e-300)
