"""Every question on a safety function of ten units. The aim for each is 2 s."""

from dataclasses import replace
from itertools import count

import robustrel as rr
from tests.benchmarks.baseline import against_yardstick
from tests.benchmarks.harness import Measurement, best_time

_CALLS = count()
YEAR = 8760.0


def safety_function():
    """2oo3 sensors with diagnostics, a 1oo2 logic solver with its supply, and two trains of a solenoid and a valve."""

    def kind(names, rates, beta=None, **terms):
        prior, repair = rr.RatePrior(mean_rate=rates, strength=(1, 5)), rr.Repair(**terms)
        return rr.ComponentType(names, prior, repair=repair, common_cause=beta and rr.CommonCause(beta=beta))

    diagnosed = {"test_interval": YEAR, "repair_time": 8}
    types = {
        "sensor": kind(["S1", "S2", "S3"], (1e-6, 4e-6), (0.02, 0.05), diagnostic_coverage=0.9, **diagnosed),
        "logic": kind(["L1", "L2"], (1e-6, 2e-6), 0.02, diagnostic_coverage=0.99, **diagnosed),
        "supply": kind(["P"], (1e-7, 3e-7), repair_time=8),
        "solenoid": kind(["Y1", "Y2"], (3e-7, 9e-7), 0.05, test_interval=YEAR),
        "valve": kind(["V1", "V2"], (1e-6, 3e-6), (0.05, 0.1), test_interval=YEAR),
    }
    trains = {"parallel": [{"series": ["Y1", "V1"]}, {"series": ["Y2", "V2"]}]}
    blocks = {"series": [{"at_least": 2, "of": ["S1", "S2", "S3"]}, {"parallel": ["L1", "L2"]}, "P", trains]}
    return rr.System(rr.Structure.from_blocks(blocks), types, time_unit="hours")


def questions(system):
    """Each question by name, as a function of the period."""
    found = {}
    for name, target in [
        ("PFDavg", rr.Target(unavailability=1.5e-3)),
        ("PFH", rr.Target(frequency=3e-7, demand="high")),
    ]:
        sure = replace(target, confidence=0.9)
        found |= {
            f"{name}: availability": lambda over, t=target: rr.availability(system, over, target=t),
            f"{name}: with a valve down": lambda over, t=target: rr.availability(system, over, target=t, down=["V1"]),
            f"{name}: credible": lambda over, t=target: rr.availability(system, over, target=t, credible=0.9),
            f"{name}: importance": lambda over, t=target: rr.importance(system, over=over, target=t),
            f"{name}: best plan": lambda over, t=target: rr.plan(system, t, over=over),
            f"{name} at 90%: verdict": lambda over, t=sure: rr.judge(system, t, over=over),
            f"{name} at 90%: availability": lambda over, t=sure: rr.availability(system, over, target=t),
            f"{name} at 90%: best plan": lambda over, t=sure: rr.plan(system, t, over=over),
        }
    return found


def run():
    for name, ask in questions(safety_function()).items():
        # Each call has a slightly longer period, so that none finds the tables of another.
        seconds = best_time(lambda ask=ask: ask(20 * YEAR * (1 + 1e-9 * next(_CALLS))), 2)
        yield Measurement(f"ten units, {name}", seconds, *against_yardstick(), note="the aim is 2 s")
