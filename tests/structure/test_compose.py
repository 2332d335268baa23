import itertools

import numpy as np
import pytest

import robustrel as rr
from robustrel.structure.bdd.compose import Condition, conjunction


def _condition(rng, depth):
    paths = [rng.choice(list("abcd"), rng.integers(1, 4), replace=False).tolist() for _ in range(3)]
    structure, starts = rr.Structure.from_path_sets(paths), rng.integers(depth, size=4).tolist()
    tests = [None if rng.random() < 0.1 else range(at, min(at + rng.integers(3), depth)) for at in starts]
    return structure, Condition(structure.compiled.diagram, tests, bool(rng.random() < 0.7))


@pytest.mark.parametrize("seed", range(20))
def test_a_conjunction_matches_enumeration(seed):
    rng, depth = np.random.default_rng(seed), 6
    pairs = [_condition(rng, depth) for _ in range(1 + seed % 3)]
    diagram = conjunction(depth, [condition for _, condition in pairs], 10_000, "")

    def holds(structure, condition, down):
        tests = zip(structure.compiled.order, condition.tests, strict=False)
        return structure.works(name for name, own in tests if own is None or down & {*own}) == condition.works

    for state in itertools.product([False, True], repeat=depth):
        down = set(np.flatnonzero(state).tolist())
        assert diagram.works(down, range(depth)) == all(holds(*pair, down) for pair in pairs)


def test_an_order_that_takes_too_many_nodes_is_refused():
    compiled = rr.Structure.from_blocks({"series": [{"parallel": [f"a{i}", f"b{i}"]} for i in range(20)]}).compiled
    apart = [range(level := int(name[1:]) + 20 * (name[0] == "b"), level + 1) for name in compiled.order]
    with pytest.raises(rr.TooLargeError, match="the reason"):
        conjunction(40, [Condition(compiled.diagram, apart)], 10_000, "the reason")
