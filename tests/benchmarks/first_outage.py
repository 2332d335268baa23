"""The first outage of repaired systems: its speed beside RePyability, and how well its stated error holds."""

import math
import time
from importlib import import_module
from importlib.util import find_spec
from unittest.mock import patch

import numpy as np

import robustrel as rr
from robustrel.system.evaluation.general import ties
from robustrel.system.evaluation.reliability import attaining_priors
from robustrel.system.system import state_forecast
from tests.benchmarks.baseline import against_yardstick
from tests.benchmarks.harness import Measurement, command_seconds
from tests.benchmarks.safety_function import YEAR, safety_function
from tests.support import ROOT
from tests.system.test_first_outage import TRAINS, kind, random_blocks, system

PEER_RUNS = 50_000
PUMP_SCALE, VALVE_RATE = 1e4, 2e-5


def first_time(function):
    """The CPU time of a call, and its value. A second call would find the solutions of the first."""
    start = time.process_time()
    found = function()
    return time.process_time() - start, found


def peer_chance(shape, runs):
    import surpyval
    from repyability import RepairableRBD

    def unit(life, repair_time):
        return {"reliability": life, "repairability": surpyval.Exponential.from_params([1 / repair_time])}

    pump = unit(surpyval.Weibull.from_params([PUMP_SCALE, shape]), 24)
    valve = unit(surpyval.Exponential.from_params([VALVE_RATE]), 8)
    edges = [edge for n in "12" for edge in (("s", f"P{n}"), (f"P{n}", f"V{n}"), (f"V{n}", "t"))]
    diagram = RepairableRBD(edges, {"P1": pump, "P2": pump, "V1": valve, "V2": valve})
    return float((diagram.simulate_timelines(YEAR, mc_samples=runs, seed=1).system.first_failure < YEAR).mean())


def beside_the_peer(shape):
    """Known rates, since the peer takes no others. Its time is scaled to the runs that our accuracy would take."""
    pump = {"components": ["P*"], "shape": shape, "scale": PUMP_SCALE, "strength": math.inf, "repair_time": 24}
    built = system(TRAINS, pump=pump, valve=kind(["V*"], VALVE_RATE, repair_time=8))
    seconds, band = first_time(lambda: built.reliability([YEAR]))
    chance, error = (band.failure_lower[0] + band.failure_upper[0]) / 2, band.error or 0.01
    name = f"two trains, known pumps of shape {shape}, {f'to {error:.1%}' if band.error else 'exact'}"
    if not find_spec("repyability"):
        return Measurement(name, seconds, note="RePyability is not installed")
    peer_chance(shape, 100)  # its imports are not timed
    peer_seconds, theirs = first_time(lambda: peer_chance(shape, PEER_RUNS))
    runs_needed = (1 - chance) / chance / error**2
    note = f"{chance:.5f} against {theirs:.5f} from {PEER_RUNS:,} runs"
    return Measurement(name, seconds, f"RePyability to {error:.1%}", peer_seconds * runs_needed / PEER_RUNS, note=note)


def random_system(seed):
    rng = np.random.default_rng(seed)
    names = np.array([f"U{i}" for i in range(rng.integers(3, 7))])
    owners, types = rng.integers(0, 2, len(names)), {}
    for owner in np.unique(owners):
        units, rate = names[owners == owner].tolist(), float(10 ** rng.uniform(-5, -3.5))
        tested = {"test_interval": 2000, "first_test": {units[0]: 700}}
        upkeep = [{"repair_time": 24}, {"repair_time": 100}, tested, {}, {"repair_time": 8}]
        strength = [[1, 5], [4, 9], math.inf][rng.integers(3)]
        types[f"T{owner}"] = kind(units, [rate, 3 * rate], strength, **upkeep[rng.integers(5)])
    return system(random_blocks(rng, names), **types)


def stated_errors(count=60):
    """Systems that have an exact chain are simulated too, at four times and both ends of the band."""
    delays, ends, misses, errors = np.tile([300, 3000, 2e4, 1e5], 2), np.repeat([0.0, 1.0], 4), [], []
    for built in map(random_system, range(count)):
        exact = state_forecast(built)
        if exact.route or exact.is_sampled:
            continue
        priors = attaining_priors(exact, delays, ends)
        truth = exact.curves(priors, delays[:, None])[1, :, 0]
        with patch.object(ties, "exact_outage", lambda module: None):
            simulated = state_forecast(built)
            found, error = simulated.curves(priors, delays[:, None])[1, :, 0], simulated.errors(priors, delays)
        if simulated.is_sampled:
            misses += list((found - truth) / (error + 1e-5 * truth))
            errors += list(error / found)
    note = (
        f"{len(misses)} figures miss by {np.std(misses):.2f} stated errors, and {np.mean(np.abs(misses) > 3):.1%} by "
        f"over 3; the stated error is {np.median(errors):.1%} at the median, and at most {max(errors):.0%}"
    )
    return Measurement("the simulation against the chain", None, note=note)


def questions(built, end):
    limit = built.reliability([end]).failure_upper[0]
    tight, likely = rr.Target(0.9 * limit, time=end), rr.Target(1.4 * limit, time=end, confidence=0.9)
    return {
        "the band": lambda: built.reliability(),
        "a credible interval": lambda: rr.credible_interval(built, 0.9, [end]),
        "credible intervals at its own times": lambda: rr.credible_interval(built, 0.9),
        "a verdict at 90%": lambda: rr.judge(built, likely),
        "importance": lambda: rr.importance(built, end),
        "the best plan": lambda: rr.plan(built, tight),
        "a plan at 90%": lambda: rr.plan(built, likely, type="valve"),
        "the mean time to an outage": built.mean_residual_life,
        "a decision": lambda: rr.decide(built, rr.Costs(1, 8), criterion="renewal"),
    }


def run():
    yardstick = against_yardstick()
    pump, valve = kind(["P*"], [5e-5, 2e-4], [1, 5], repair_time=24), kind(["V*"], [1e-5, 4e-5], [1, 5], repair_time=8)
    seconds, _ = first_time(lambda: system(TRAINS, pump=pump, valve=valve).reliability(np.linspace(1, 10 * YEAR, 50)))
    yield Measurement("two repaired trains, band at 50 times", seconds, *yardstick, note="the aim is 1 s")
    import_module("scipy.stats")  # which draws need once
    yield from map(beside_the_peer, (1, 2))
    for name, ask in questions(safety_function(), 20 * YEAR).items():
        yield Measurement(f"ten units, {name}", first_time(ask)[0], *yardstick, note="the aim is 2 s")
    seconds = command_seconds("availability", ROOT / "tests/cases/extremes/standby20.toml", "--over", 8766)
    start_up = "start-up", command_seconds("--version")
    yield Measurement("a standby block of 20 units, whole command", seconds, *start_up, note="the aim is 2 s")
    yield stated_errors()
