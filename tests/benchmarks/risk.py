"""Risk-based timing: 30 components in 10 subsystems over 120 steps, from building the model to the advice."""

import time
import warnings

import numpy as np

from robustrel.risk import Branch, Component, Inspection, RiskModel
from robustrel.risk.results import slack
from tests.benchmarks.baseline import against_yardstick
from tests.benchmarks.harness import Measurement
from tests.risk.networks import at_least, subsets

BARRIERS = [f"S{i}" for i in range(10)]
LOSSES = {"safe": 0, "minor": 5e3, "major": 3e4, "severe": 1e5}


def plant(shared, *, ranges=False, table="monotone", inspected=0, seed=1):
    """Each subsystem has three components of its own and `shared` of the others', and survives one failure."""
    rng = np.random.default_rng(seed)
    components = {
        f"c{i}": Component(failure_rate=[rate / 1.5, rate * 1.5] if ranges else rate)
        for i, rate in enumerate(rng.uniform(0.001, 0.005, 30))
    }
    subsystems = {}
    for i, name in enumerate(BARRIERS):
        own = [3 * i, 3 * i + 1, 3 * i + 2]
        members = [*own, *rng.choice(np.setdiff1d(range(30), own), shared, replace=False)]
        subsystems[name] = at_least(len(members) - 1, [f"c{k}" for k in members], 100 + 10 * i, 500 + 70 * i)
    tree = [Branch(level, failures=n) for level, n in zip(LOSSES, (0, 1, [2, 3], [4, 10]), strict=True)]
    if table == "exceptions":
        tree += [Branch("safe", failed=BARRIERS[:2], working=[]), Branch("safe", failed=BARRIERS[7:9])]
    elif table == "random":
        tree = [Branch(str(rng.choice(list(LOSSES))), failed=failed) for failed in subsets(BARRIERS)]
    seen = [Inspection(12, working=BARRIERS[:inspected])] if inspected else []
    return RiskModel(components, subsystems, losses=LOSSES, event_tree=tree, horizon=120, inspections=seen)


CASES = {
    "nothing shared": (0, {}),
    "1 shared in each subsystem": (1, {}),
    "2 shared in each": (2, {}),
    "1 shared, all inspected": (1, {"inspected": 10}),
    "ranges, 1 shared": (1, {"ranges": True}),
    "ranges, 2 shared": (2, {"ranges": True}),
    "ranges, random table": (0, {"ranges": True, "table": "random"}),
    "ranges, all inspected": (0, {"ranges": True, "inspected": 10}),
    "ranges, 1 shared, 2 inspected": (1, {"ranges": True, "inspected": 2}),
    "ranges, 1 shared, table with exceptions": (1, {"ranges": True, "table": "exceptions"}),
    "ranges, 1 shared, random table": (1, {"ranges": True, "table": "random"}),
    "ranges, 1 shared, all inspected": (1, {"ranges": True, "inspected": 10}),
}


def run():
    for name, (shared, options) in CASES.items():
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            timing = plant(shared, **options).decide()
            timing.to_dict()
        note = "sharp" if timing.is_sharp else f"bounds at most {slack(timing):.2%} too wide"
        yield Measurement(name, time.perf_counter() - start, *against_yardstick(), note=note)
