"""Reliability by enumeration and direct integration over λ, sharing no code with the package, and random models."""

import copy
import itertools
import math

import numpy as np
from hypothesis import strategies as st


def works(model, alive):
    return any(set(path) <= set(alive) for path in model["structure"]["path_sets"])


def history(model, name):
    """The finished lives of a component as (age, failed), and when its working unit went in."""
    state = model.get("state", {})
    events = [(t, kind) for kind in ("failed", "replaced") for t in np.atleast_1d(state.get(kind, {}).get(name, []))]
    finished, start = [], 0.0
    for time, kind in sorted(events):
        if start is not None:
            finished.append((time - start, kind == "failed"))
        start = time if kind == "replaced" else None
    return finished, start


def posterior(model, kind):
    """Weights, shapes and rates 1/λ on a fine grid, for a type with a single prior."""
    now = model.get("state", {}).get("now", 0)
    lives = [(t, True) for t in kind.get("failures", [])] + [(t, False) for t in kind.get("censored", [])]
    for name in kind["components"]:
        finished, start = history(model, name)
        lives += finished + ([] if start is None else [(now - start, False)])
    mixture = kind["shape"] if isinstance(kind["shape"], dict) else {"values": [kind["shape"]], "weights": [1]}
    parts = []
    for shape, share in zip(mixture["values"], mixture["weights"], strict=True):
        y, n = (kind["mean_life"] / math.gamma(1 + 1 / shape)) ** shape, kind["strength"]
        if math.isinf(n):
            rate, weight = np.array([1 / y]), np.array([share])
        else:
            scaled = np.exp(np.arange(-32, 6.5, 0.06))
            rate, weight = (
                scaled / (n * y),
                share * np.exp((n + 1) * np.log(scaled) - scaled - math.lgamma(n + 1)),
            )
        for age, failed in lives:
            weight = weight * np.exp(-rate * age**shape) * (shape * age ** (shape - 1) * rate if failed else 1)
        for left, right in kind.get("intervals", []):
            weight = weight * np.exp(-rate * left**shape) * -np.expm1(-rate * (right**shape - left**shape))
        parts.append([weight, np.full(len(rate), shape), rate])
    weight, shape, rate = np.concatenate(parts, axis=1)
    return weight / weight.sum(), shape, rate


def state_probabilities(model, times):
    """For every set of survivors, its probability at each time."""
    now, times = model.get("state", {}).get("now", 0), np.asarray(times, dtype=float)[:, None]
    states = {(): np.ones(len(times))}
    for kind in model["types"].values():
        weight, shape, rate = posterior(model, kind)
        starts = {name: start for name in kind["components"] if (start := history(model, name)[1]) is not None}
        hazards = [rate * ((times - start) ** shape - (now - start) ** shape) for start in starts.values()]
        fates = [(-np.expm1(-hazard), np.exp(-hazard)) for hazard in hazards]
        own = {}
        for picks in itertools.product((0, 1), repeat=len(starts)):
            given_rate = math.prod((fate[p] for fate, p in zip(fates, picks, strict=True)), start=np.ones(len(rate)))
            own[tuple(itertools.compress(starts, picks))] = given_rate @ weight
        states = {old + new: p * q for old, p in states.items() for new, q in own.items()}
    return states


def curves(model, times):
    """Reliability and failure probability of a model with single priors."""
    total = np.zeros((2, len(times)))
    for alive, probability in state_probabilities(model, times).items():
        total[0 if works(model, alive) else 1] += probability
    return total


def simulate(model, size, rng):
    """Draws of the system's failure time."""
    now, deaths = model.get("state", {}).get("now", 0), {}
    for kind in model["types"].values():
        weight, shape, rate = posterior(model, kind)
        drawn = rng.choice(len(weight), size, p=weight)
        for name in kind["components"]:
            start = history(model, name)[1]
            if start is None:
                deaths[name] = np.full(size, float(now))
            else:
                exposure = (now - start) ** shape[drawn] + rng.exponential(size=size) / rate[drawn]
                deaths[name] = start + exposure ** (1 / shape[drawn])
    return np.max([np.min([deaths[name] for name in path], axis=0) for path in model["structure"]["path_sets"]], axis=0)


def member(model, rng, corner=False):
    """The model with one prior drawn from each set."""
    drawn = copy.deepcopy(model)
    for kind in drawn["types"].values():
        for key in ("shape", "mean_life", "strength"):
            if isinstance(kind[key], list):
                low, high = kind[key]
                kind[key] = float(low * (high / low) ** (rng.integers(2) if corner else rng.random()))
    return drawn


def with_priors(model, priors):
    """The model with the single priors of one entry of a band's `to_dict()`."""
    fixed = member(model, np.random.default_rng(0))
    for name, prior in priors.items():
        fixed["types"][name].update(prior)
    return fixed


def in_other_unit(model, factor):
    scaled = copy.deepcopy(model)
    tables = [(kind, ("mean_life", "failures", "censored", "intervals")) for kind in scaled["types"].values()]
    state = scaled.get("state", {})
    tables += [
        (state, ("now",)),
        *((state[key], tuple(state[key])) for key in ("failed", "replaced") if key in state),
    ]
    for table, keys in tables:
        for key in set(keys) & set(table):
            table[key] = (np.array(table[key], dtype=float) * factor).tolist()
    return scaled


def random_model(seed, *, general=False, shapes=(0.7, 3.5)):
    """A working system of up to seven units; `general` adds uncertain shapes, replacements and intervals."""
    rng = np.random.default_rng(seed)
    names = [f"U{i}" for i in range(rng.integers(2, 8))]
    paths = [list(rng.choice(names, rng.integers(1, min(4, len(names)) + 1), replace=False)) for _ in range(4)]
    paths = [[str(name) for name in path] for path in paths]
    names = sorted({name for path in paths for name in path})
    labels = rng.integers(0, rng.integers(1, 5), len(names))
    types = {}
    for label in sorted(set(labels)):
        life, strength, shape = (
            float(rng.uniform(3, 9)),
            float(rng.uniform(0.3, 3)),
            float(rng.uniform(*shapes)),
        )
        kind = types[f"T{label}"] = {
            "components": [name for name, own in zip(names, labels, strict=True) if own == label],
            "shape": shape,
            "mean_life": [life, life * float(rng.uniform(1, 2))],
            "strength": [strength, strength * float(rng.uniform(1, 15))] if rng.random() < 0.9 else math.inf,
        }
        if rng.random() < 0.4:
            kind |= {"failures": rng.uniform(1, 12, 2).tolist(), "censored": rng.uniform(0, 12, 2).tolist()}
        if general:
            mixture = {"values": [shape, 1.3 * shape, 1.8 * shape], "weights": [0.2, 0.5, 0.3]}
            kind["shape"] = [shape, [shape, 1.6 * shape], mixture][rng.integers(3)]
            if rng.random() < 0.4:
                kind["intervals"] = [[0, float(rng.uniform(1, 6))], [3, float(rng.uniform(3.1, 9))]]
    model = {"structure": {"path_sets": paths}, "types": types, "costs": {"preventive": 0.2, "corrective": 1}}
    if general or rng.random() < 0.6:
        now = float(rng.uniform(0.5, 6))
        spare = [name for name in names if name not in paths[0]]
        failed = {name: float(rng.uniform(0.1, now)) for name in spare if rng.random() < 0.4}
        model["state"] = {"now": now, "failed": failed}
        if general:
            model["state"]["replaced"] = {name: float(rng.uniform(0.1, now)) for name in names if rng.random() < 0.4}
    return model


def models(**options):
    return st.integers(0, 10**6).map(lambda seed: random_model(seed, **options))


def some_times(model):
    return model.get("state", {}).get("now", 0) + np.array([1e-3, 0.7, 2.5, 6, 15])


def cost_rates(model, delays, criterion):
    """The cost rate of a model with single priors, by tanh-sinh integration of each delay on its own."""
    now, (preventive, corrective) = model.get("state", {}).get("now", 0), model["costs"].values()
    grid = np.arange(-4.5, 3.2, 0.08)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(grid)))
    weights = 0.08 * np.pi * np.cosh(grid) * share * (1 - share)
    rates = []
    for delay in delays:
        times = np.append(now + delay * share, now + delay)
        alive, dead = curves(model, times)
        cycle = preventive * alive[-1] + corrective * dead[-1]
        if criterion == "renewal":
            rates.append(cycle / (now + delay * weights @ alive[:-1]))
        else:
            rates.append(cycle / times[-1] + corrective * delay * weights @ (dead[:-1] / times[:-1] ** 2))
    return np.array(rates)
