"""The modules in series of a diagram, against its minimal cut sets."""

import itertools

import numpy as np
import pytest

import robustrel as rr
from robustrel.structure.series import most_in_a_cut_set, needed_of, part_of, series_modules, works_in_each


@pytest.mark.parametrize("seed", range(40))
def test_modules_are_what_the_cut_sets_join(seed):
    rng = np.random.default_rng(seed)
    stated = [rng.choice(list("ABCDEFGH"), rng.integers(1, 4), replace=False).tolist() for _ in range(4)]
    minimal = [cut for cut in stated if not any(set(other) < set(cut) for other in stated)]
    structure = rr.Structure.from_cut_sets([list(cut) for cut in {tuple(sorted(cut)): 0 for cut in minimal}])
    joined = []
    for cut in map(set, minimal):
        joined = [each for each in joined if not each & cut] + [cut.union(*(each for each in joined if each & cut))]
    modules = series_modules(structure)
    assert sorted(map(sorted, modules)) == sorted(map(sorted, joined))

    for names in modules:
        part = part_of(structure, names)
        states = np.array(list(itertools.product([False, True], repeat=len(names))))
        works = np.array([structure.works(np.array(part.compiled.order)[down].tolist()) for down in states])
        assert (works_in_each(part, states) == works).all()
        votes = [need for need in range(1, len(names) + 1) if (works == ((~states).sum(axis=1) >= need)).all()]
        assert needed_of(part) == (votes[0] if votes else None)
    assert most_in_a_cut_set(structure, frozenset("ABC")) == max(len(set(cut) & set("ABC")) for cut in minimal)
