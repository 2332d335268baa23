"""The whole command `importance` on systems of many types, in CPU time."""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.harness import Measurement, command_seconds
from tests.support import ROOT, write_model


def model(structure, groups):
    rates = 10 ** np.random.default_rng(0).uniform(-2, -0.3, len(groups))
    types = {
        f"T{k}": {"components": units, "mean_rate": [float(rate / 2), float(2 * rate)], "strength": [1, 5]}
        for k, (units, rate) in enumerate(zip(groups, rates, strict=True))
    }
    return {"structure": structure, "types": types}


def mesh(side):
    """A square of junctions, in which each pipe is a type."""
    places = [(i, j) for i in range(side) for j in range(side)]
    links = [(f"J{i}{j}", f"J{k}{n}") for i, j in places for k, n in ((i + 1, j), (i, j + 1)) if max(k, n) < side]
    edges = [f"{one} -- P{k} -- {other}" for k, (one, other) in enumerate(links)]
    edges += ["s -> J00", f"J{side - 1}{side - 1} -> t"]
    return model({"edges": edges, "junctions": [f"J{i}{j}" for i, j in places]}, [[f"P{k}"] for k in range(len(links))])


def votes(count):
    groups = [[f"U{k}_{i}" for i in range(2 + k % 2)] for k in range(count)]
    return model({"blocks": {"series": [{"at_least": len(units) - 1, "of": units} for units in groups]}}, groups)


def trains(count):
    """No type is a module, since each has a unit in either train."""
    blocks = {"parallel": [{"series": [f"{train}{k}" for k in range(count)]} for train in "AB"]}
    return model({"blocks": blocks}, [[f"A{k}", f"B{k}"] for k in range(count)])


def run():
    start_up = "start-up alone", command_seconds("--version")
    seconds = command_seconds("importance", ROOT / "tests/cases/extremes/forty_types.toml", "--time", "8 h")
    yield Measurement("a network of 40 pipes", seconds, *start_up, note="the aim is 3 s")
    models = {"a mesh of 60 pipes": mesh(6)}
    for count in (30, 60):
        models |= {f"{count} votes in series": votes(count), f"two trains that share {count} types": trains(count)}
    with tempfile.TemporaryDirectory() as folder:
        for name, each in models.items():
            seconds = command_seconds("importance", write_model(Path(folder), each), "--time", 0.01)
            yield Measurement(name, seconds, *start_up, note="the aim is 3 s")
