"""The chance that a *run* of failures, with nothing put right in between, ends in an outage.

Outages are too rare to count. So each run is forced: its next failure is made to come before the next restoration, and
is steered towards an outage, while a weight keeps the estimate unbiased. The method is ours, after the forcing and
failure biasing of Lewis and Böhm (1984).
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.numerics.distinct import distinct
from robustrel.structure import evaluator
from robustrel.system.evaluation.general.paths import Mechanics, Paths

_ROUGH_CHANCE = 0.05  # that the weakest unit fails during a run, to judge which failures lead towards an outage
_UNSTEERED, _BALANCED = 0.1, 0.25
"""The shares of the choices that follow the true rates alone, and the steering alone. They limit the weights."""
_NEGLIGIBLE = 0.1  # of what a run has found so far; below that, only some runs go on, with more weight
_LONGER_REPAIRS = 1.7
_GREATEST_PRIME = 200_000
_INSTANT = 1e-6  # of an age, over which a hazard rate is taken


class Outages(NamedTuple):
    """Outages at these times, each found by one run and standing for this probability."""

    run: Ints
    time: Floats
    weight: Floats


class EvenNumbers:
    """Uniform random numbers for numbered runs, of which any stretch of neighbours is evenly spread.

    Each column is a Kronecker sequence with its own irrational step and a random start.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._steps = rng, itertools.cycle(_irrational_steps())

    def __call__(self, runs: Ints, columns: int = 1) -> Floats:
        """Fresh numbers (runs, columns) in the open unit interval."""
        numbers = runs[:, None] * np.fromiter(self._steps, float, columns) + self._rng.random(columns)
        return np.asarray(np.clip(numbers - np.floor(numbers), 1e-16, 1 - 1e-16))


@functools.cache
def _irrational_steps() -> list[float]:
    """The fractional parts of the square roots of the first primes, which a sieve finds."""
    is_prime = np.arange(_GREATEST_PRIME) > 1
    for divisor in range(2, math.isqrt(_GREATEST_PRIME) + 1):
        is_prime[divisor**2 :: divisor] = False
    return list(np.sqrt(np.flatnonzero(is_prime)) % 1)


def outages_of_runs(mechanics: Mechanics, paths: Paths, deadlines: Floats, uniform: EvenNumbers) -> Outages:
    """Follow one run from each path, up to its deadline. It changes `paths`."""
    runs, weights, found_so_far = np.arange(len(paths)), np.ones(len(paths)), np.zeros(len(paths))
    found: list[Outages] = []
    while len(runs):
        is_out = ~mechanics.works(paths.is_down)
        found.append(Outages(runs[is_out], paths.time[is_out], weights[is_out]))
        windows = np.minimum(deadlines[runs], paths.back.min(axis=1)) - paths.time
        chance_to_go_on = np.minimum(weights / np.maximum(_NEGLIGIBLE * found_so_far[runs], 1e-300), 1)
        goes_on = ~is_out & (windows > 0) & (uniform(runs)[:, 0] < chance_to_go_on)
        paths, runs, windows = paths[goes_on], runs[goes_on], windows[goes_on]
        if not len(runs):
            break

        started = mechanics.running(paths.is_down)
        chance, shares = _next_failure(mechanics, paths, started & ~paths.is_down, windows, uniform, runs)
        weights = weights[goes_on] / chance_to_go_on[goes_on] * chance
        is_fatal, steering = _prospects(mechanics, paths.is_down)
        found.append(Outages(runs, paths.time.copy(), weights * (shares * is_fatal).sum(axis=1)))
        found_so_far[runs] += found[-1].weight

        # A failure that stays longer gives the others more time to join it.
        left = np.minimum(deadlines[runs], paths.back.min(axis=1)) - paths.time
        steering *= np.minimum(mechanics.mean_time_down[paths.point], np.minimum(left, 1e290)[:, None])
        event, factor = _steered_choice(shares * ~is_fatal, steering, uniform(runs)[:, 0])
        weights = weights * factor * _fail(mechanics, paths, np.arange(len(runs)), event, uniform(runs)[:, 0])
        if mechanics.module.blocks:
            weights *= _start_spares(mechanics, paths, started, uniform, runs)
    return Outages(*map(np.concatenate, zip(*found, strict=True)))


def _next_failure(
    mechanics: Mechanics, paths: Paths, can_fail: Bools, windows: Floats, uniform: EvenNumbers, runs: Ints
) -> tuple[Floats, Floats]:
    """Move each path to its next failure, given that one comes within its window.

    Returns the chance that one does, and the chance (paths, events) that it is each event.
    """
    rates, point, events = mechanics.rates, paths.point[:, None], mechanics.events
    ages = paths.time[:, None] - paths.born
    hazards = rates.hazards(point, events, ages, windows[:, None]) * can_fail
    reached = hazards.cumsum(axis=1)
    chance = -np.expm1(-reached[:, -1])

    # Lay the events' hazards end to end. The first point of a Poisson process on them is forced to fall within their
    # total, which says which event is the first in the list to fail, and when. Those after it are free.
    first_point = -np.log1p(-uniform(runs)[:, 0] * chance)[:, None]
    first = np.minimum((reached < first_point).sum(axis=1), len(events) - 1)[:, None]
    levels = np.where(events == first, first_point - (reached - hazards), -np.log(uniform(runs, len(events))))
    delays = np.where(can_fail & (events >= first), rates.delays(point, events, ages, np.maximum(levels, 0)), np.inf)
    delay = np.minimum(delays.min(axis=1), windows)
    paths.time = paths.time + delay

    ages += delay[:, None]
    instant = _INSTANT * np.maximum(ages.min(axis=1, keepdims=True), 1e-150)
    now = rates.hazards(point, events, ages, instant) * can_fail
    return chance, now / np.maximum(now.sum(axis=1, keepdims=True), 1e-300)


def _prospects(mechanics: Mechanics, is_down: Bools) -> tuple[Bools, Floats]:
    """For each path and event: whether it would bring an outage at once, and roughly how much nearer it would."""
    module = mechanics.module
    down = mechanics.units_down(is_down)
    first, place = distinct(np.packbits(down, axis=1))
    # The first half of the batch is each pattern as it is, and in the second each working unit may fail too.
    rough_chances = np.maximum(_ROUGH_CHANCE * mechanics.relative_rates, 1e-6)
    failing = np.concatenate([down[first], np.maximum(down[first], rough_chances)]).T
    structure = evaluator(module.structure, tuple(((unit,),) for unit in module.units), "diagram")
    laws = [np.array([chance, 1 - chance]) for chance in failing]
    given = structure.marginals(laws, range(len(laws)))
    after: dict[tuple[str, ...], Floats] = {(unit,): each[1, 0] for unit, each in zip(module.units, given, strict=True)}
    lost = np.array([np.ones(failing.shape[1]), np.zeros(failing.shape[1])])
    for units in {event.units for event in module.events} - after.keys():
        after[units] = structure.evaluate(
            [lost if u in units else law for u, law in zip(module.units, laws, strict=True)]
        )[1]
    at_once, rough = np.split(np.transpose([after[event.units] for event in module.events]), 2)
    as_it_is = np.split((given[0][1] * laws[0]).sum(axis=0), 2)[1]
    return (at_once > 0.5)[place], np.maximum(rough - as_it_is[:, None], 0)[place]


def _steered_choice(chances: Floats, steering: Floats, uniform: Floats) -> tuple[Ints, Floats]:
    """One event for each path, and its true chance over the chance with which it was chosen."""

    def normalised(table: Floats) -> Floats:
        return np.asarray(table / np.maximum(table.sum(axis=1, keepdims=True), 1e-300))

    chosen_with = normalised(
        _UNSTEERED * normalised(chances)
        + _BALANCED * normalised(steering * (chances > 0))
        + (1 - _UNSTEERED - _BALANCED) * normalised(chances * steering)
    )
    event = np.minimum((chosen_with.cumsum(axis=1) < uniform[:, None]).sum(axis=1), chances.shape[1] - 1)
    rows = np.arange(len(event))
    return event, chances[rows, event] / np.maximum(chosen_with[rows, event], 1e-300)


def _fail(mechanics: Mechanics, paths: Paths, rows: Ints, event: Ints, uniform: Floats) -> Floats:
    """Let these events come, and return the factors on the weights.

    An outage is likelier during a long repair, so those that start at once are drawn longer than they are.
    """
    is_seen = np.array([each.found_by == "diagnostics" for each in mechanics.module.events])
    stretch = np.where(is_seen[event], _LONGER_REPAIRS, 1)
    mechanics.fail(paths, rows, event, -np.log(uniform) * stretch)
    return np.asarray(stretch * uniform ** (stretch - 1))


def _start_spares(mechanics: Mechanics, paths: Paths, started: Bools, uniform: EvenNumbers, runs: Ints) -> Floats:
    """Call the spares, of which at least half are made to fail to start. Returns the factors on the weights."""
    factors = np.ones(len(paths))
    while len((called := mechanics.spare_called(paths.is_down, started))[0]):
        rows, event = called
        chance = mechanics.start_failure[paths.point[rows], event]
        biased = np.where(chance > 0, np.maximum(chance, 0.5), 0)
        choice, repair = uniform(runs[rows], 2).T
        fails = choice < biased
        factors[rows] *= np.where(fails, chance, 1 - chance) / np.where(fails, biased, 1 - biased)
        started[rows, event] = True
        factors[rows[fails]] *= _fail(mechanics, paths, rows[fails], event[fails], repair[fails])
    return factors
