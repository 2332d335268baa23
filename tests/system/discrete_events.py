"""A discrete-event simulation of repaired systems, which shares nothing with the package but the structure."""

import itertools
import math

import numpy as np


def shares_of(names, cause):
    """Every event of a type, with its share of a unit's rate."""
    if "alpha" not in cause:
        beta = cause.get("beta", 0)
        return [((name,), 1 - beta) for name in names] + [(tuple(names), beta)] * bool(beta)
    alpha, m = cause["alpha"], len(names)
    total = sum(k * a for k, a in enumerate(alpha, 1))
    return [
        (units, k * a / (math.comb(m - 1, k - 1) * total))
        for k, a in enumerate(alpha, 1)
        for units in itertools.combinations(names, k)
    ]


def spells(rng, rate, shape, over, found, repair_time):
    """When one failure mode is down. `found` turns the time of a failure into that at which it is known."""
    time = 0.0
    while rate and (time := time + (rng.exponential() / rate) ** (1 / shape)) < over:
        back = found(time) + repair_time * rng.exponential()
        yield time, back
        time = back


def standby_spells(rng, rate, over, repair_time, units, need, start_failure):
    """When a standby block is down, following each unit."""
    running, spares, repairs, time, since = [rng.exponential() / rate for _ in range(need)], units - need, [], 0, None
    while (time := min(running + repairs, default=math.inf)) < over:
        if time in repairs:
            repairs.remove(time)
            if len(running) < need:
                running.append(time + rng.exponential() / rate)
            else:
                spares += 1
        else:
            running.remove(time)
            repairs.append(time + repair_time * rng.exponential())
            while spares and len(running) < need:
                spares -= 1
                if rng.random() < start_failure:
                    repairs.append(time + repair_time * rng.exponential())
                else:
                    running.append(time + rng.exponential() / rate)
        if since is None and len(running) < need:
            since = time
        elif since is not None and len(running) == need:
            yield since, time
            since = None
    if since is not None:
        yield since, over


def type_spells(rng, kind, over, standby):
    """(start, end, units) for a type whose prior is a single one."""
    names, shape, strength = kind["components"], kind.get("shape", 1), kind["strength"]
    if "failure_probability" in kind:
        yield from ((0, over, (name,)) for name in names if rng.random() < kind["failure_probability"])
        return
    mean, size = (kind["mean_rate"], strength) if "mean_rate" in kind else (kind["scale"] ** -shape, strength + 1)
    rate = mean if math.isinf(strength) else rng.gamma(size, mean / strength)
    interval, repair_time = kind.get("test_interval"), kind.get("repair_time", 0)
    seen = kind.get("diagnostic_coverage", bool(repair_time and not interval))
    tested = (1 - seen) * kind.get("test_coverage", bool(interval))
    cause, partial = kind.get("common_cause", {}), (1 - seen) * kind.get("partial_test_coverage", 0)
    detected = dict(shares_of(names, {"beta": cause["beta_detected"]} if "beta_detected" in cause else cause))
    for units, share in shares_of(names, cause):
        if standby and units == (standby["standby"][0],):
            terms = len(standby["standby"]), standby.get("need", 1), standby.get("start_failure", 0)
            down = standby_spells(rng, share * rate, over, repair_time or math.inf, *terms)
            yield from ((*spell, standby["standby"]) for spell in down)
        if standby and len(units) == 1 and units[0] in standby["standby"]:
            continue

        def next_test(time, units=units):
            firsts = [kind.get("first_test", {}).get(unit, interval) for unit in units]
            return min(first + interval * max(math.ceil((time - first) / interval), 0) for first in firsts)

        def next_of_either(time, units=units):
            """Each unit's partial tests count from the proof test before them."""
            step, proof_tests = kind["partial_test_interval"], [next_test(time, [unit]) for unit in units]
            return min(
                min(due, due - interval + step * math.ceil((time - due + interval) / step)) for due in proof_tests
            )

        modes = [
            (seen * detected.get(units, 0), float),
            ((tested - partial) * share, next_test),
            (partial * share, next_of_either),
            ((1 - seen - tested) * share, lambda _: math.inf),
        ]
        if kind.get("initiating"):
            modes = [(share, lambda time: time + 1e-9)]
        for part, found in modes:
            yield from ((*spell, units) for spell in spells(rng, part * rate, shape, over, found, repair_time))


def simulate(structure, types, over, runs, standby=None):
    """Means and standard errors of the share of the time down, the number of outages, and whether there was any."""
    rng, results, works = np.random.default_rng(1), [], {}
    for _ in range(runs):
        down = [spell for kind in types.values() for spell in type_spells(rng, kind, over, standby)]
        times = sorted({0, over, *(min(time, over) for spell in down for time in spell[:2])})
        states = [
            frozenset(u for start, end, units in down if start <= time < end for u in units) for time in times[:-1]
        ]
        works |= {state: structure.works(state) for state in states if state not in works}
        failed = [not works[state] for state in states]
        outages = sum(after and not before for before, after in itertools.pairwise(failed))
        results.append((np.diff(times) @ failed / over, outages, any(failed)))
    return np.mean(results, axis=0), np.std(results, axis=0) / math.sqrt(runs)
