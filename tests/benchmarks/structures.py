"""Building structures and counting their signatures, beside RePyability where it can answer."""

import math
import time
from importlib.util import find_spec

import numpy as np

from robustrel.core.errors import TooLargeError
from robustrel.structure import Structure, evaluator
from tests.benchmarks.harness import Measurement, best_time
from tests.structure.systems import grid

WORKS = 0.9


def reliability(edges, types):
    """The whole signature, then the one number that the peer gives."""
    table = Structure.from_edges(edges).signature(types).works
    for units in map(len, types.values()):
        law = [math.comb(units, k) * WORKS**k * (1 - WORKS) ** (units - k) for k in range(units + 1)]
        table = np.tensordot(law, table, 1)
    return float(table)


def peer_reliability(edges, types):
    from repyability import Network

    links = {edge: (*edge.split(" -- "), 0.0) for edge in edges}
    nodes = {name: 1 - WORKS for names in types.values() for name in names}
    return float(np.squeeze(Network(links, "s", "t", nodes=nodes).sf(1.0)))


def grid_signature(size):
    edges, types = grid(size)
    name = f"{size}x{size} grid, build and signature"
    seconds = best_time(lambda: reliability(edges, types), 3 if size < 10 else 1)
    if not find_spec("repyability"):
        return Measurement(name, seconds, note="RePyability is not installed")
    peer_reliability(*grid(2))  # its imports are not timed
    start = time.perf_counter()
    try:
        theirs = peer_reliability(edges, types)
    except (NotImplementedError, ValueError):
        return Measurement(name, seconds, note=f"RePyability refuses after {time.perf_counter() - start:.3g} s")
    peer_seconds = time.perf_counter() - start
    assert math.isclose(theirs, reliability(edges, types), rel_tol=1e-9)
    return Measurement(name, seconds, "RePyability, for one probability", peer_seconds)


def twenty_types(spread):
    units = [[f"T{k}-{i}" for i in range(5)] for k in range(20)]
    stages = zip(*units, strict=True) if spread else units
    structure = Structure.from_blocks({"series": [{"parallel": stage} for stage in stages]})
    route = evaluator(structure, tuple((tuple(group),) for group in units))
    laws = [np.full((6, 3000), 1 / 6)] * 20
    name = f"20 types of 5 units, {'one in each stage' if spread else 'a stage each'}, 3,000 sets of marginals"
    return Measurement(name, best_time(lambda: route.marginals(laws, range(20))))


def refusal():
    start = time.perf_counter()
    try:
        Structure.from_edges(grid(30)[0])
    except TooLargeError:
        return Measurement("30x30 grid", time.perf_counter() - start, note="refused")
    return Measurement("30x30 grid", time.perf_counter() - start, note="built")


def run():
    for size in (4, 6, 7, 8, 10):
        yield grid_signature(size)
    names = [f"c{i}" for i in range(5000)]
    voter, chain = {"at_least": 900, "of": names[:1000]}, [" -> ".join(["s", *names, "t"])]
    yield Measurement(
        "900 of 1,000, build and signature",
        best_time(lambda: Structure.from_blocks(voter).signature({"T": names[:1000]})),
    )
    yield Measurement(
        "chain of 5,000, build and signature",
        best_time(lambda: Structure.from_edges(chain).signature({"T": names})),
    )
    yield twenty_types(spread=False)
    yield twenty_types(spread=True)
    yield refusal()
