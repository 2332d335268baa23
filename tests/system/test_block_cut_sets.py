"""Cut sets where a block is carried as a whole."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import robustrel as rr

KNOWN = rr.RatePrior(mean_rate=0.1, strength=math.inf)


def test_a_repaired_block_is_one_cut_set():
    structure = rr.Structure.from_blocks({"series": [{"at_least": 2, "of": ["A", "B", "C"]}, "D"]})
    types = {"T": rr.ComponentType(["A", "B", "C"], KNOWN, repair=rr.Repair(repair_time=0.5))}
    found = rr.leading_cut_sets(rr.System(structure, types | {"U": rr.ComponentType(["D"], KNOWN)}), 3)
    outage = 1 - expm(3 * np.array([[-0.3, 0.3], [2, -2.2]]))[0].sum()
    highs = {names: ends.high for names, ends in found.probabilities.items()}
    assert highs == pytest.approx({("D",): -math.expm1(-0.3), ("A", "B", "C"): outage})
    assert found.count == 2
    block = next(fact for fact in found.facts if fact.kind == "block_counts_as_one_event")
    assert (block.values, block.text) == ({"units": ("A", "B", "C"), "need": 2}, found.notes[0])


@pytest.mark.parametrize(("failed", "units", "lasts"), [({}, "ABC", 1 + 0.2 * 3), ({"A": 0.5}, "BC", 1)])
def test_a_standby_block_is_one_event_of_a_larger_set(failed, units, lasts):
    structure = rr.Structure.from_blocks({"parallel": [{"standby": ["A", "B", "C"], "need": 2}, "D"]})
    system = rr.System(structure, {"T": rr.ComponentType(["A", "B", "C"], KNOWN), "U": rr.ComponentType(["D"], KNOWN)})
    found = rr.leading_cut_sets(system.observe(1, failed), 4)
    ((names, ends),) = found.probabilities.items()
    assert (sorted(names), found.count) == ([*units, "D"], 1)
    assert ends.high == pytest.approx((1 - lasts * math.exp(-0.6)) * -math.expm1(-0.3))
