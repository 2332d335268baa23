import numpy as np
import pytest
from hypothesis import given, settings

import robustrel as rr
from tests import oracle
from tests.support import brake, load, reference


def enumerated(model, time, name):
    critical = culprit = failure = 0
    for alive, (probability,) in oracle.state_probabilities(model, [time]).items():
        hangs = oracle.works(model, {*alive, name}) and not oracle.works(model, set(alive) - {name})
        critical += hangs * probability
        culprit += (hangs and name not in alive) * probability
        failure += (not oracle.works(model, alive)) * probability
    return critical, culprit / failure


@settings(max_examples=6)
@given(oracle.models(general=True))
def test_a_single_prior_matches_enumeration(model):
    precise, time = oracle.member(model, np.random.default_rng(0)), oracle.some_times(model)[2]
    found = rr.importance(load(precise).system, time)
    for name in found.birnbaum:
        assert (found.birnbaum[name].low, found.criticality[name].high) == pytest.approx(
            enumerated(precise, time, name), abs=1e-9
        )


@settings(max_examples=4)
@given(oracle.models())
def test_bounds_hold_every_prior(model):
    time, rng = oracle.some_times(model)[2], np.random.default_rng(0)
    found = rr.importance(load(model).system, time)
    for precise in [oracle.member(model, rng, corner) for corner in (True, False) * 3]:
        for name in found.birnbaum:
            for value, (low, high) in zip(
                enumerated(precise, time, name), (found.birnbaum[name], found.criticality[name]), strict=True
            ):
                assert low - 1e-8 <= value <= high + 1e-8


def test_the_share_is_the_narrowing_from_a_precise_prior():
    model = reference("brake")["case1"]["model"]
    model["types"]["P"] |= {"mean_life": 3.5, "strength": 5.5}
    wide, narrow = (each.system.reliability([10]).imprecision[0] for each in (brake("case1"), load(model)))
    assert rr.importance(brake("case1").system, 10, components="M").imprecision_share["P"] == pytest.approx(
        1 - narrow / wide
    )


def test_a_large_system_shortlists_its_weakest_links():
    types = {f"E{i}": rr.ComponentType(f"E{i}", rr.ConstantProbability(1e-9 * (i + 1))) for i in range(40)}
    found = rr.importance(rr.System(rr.Structure.from_blocks({"series": list(types)}), types))
    assert (list(found.criticality)[:2], found.left_out) == (["E39", "E38"], 28)
    assert found.criticality["E39"].low == pytest.approx(40 / 820, rel=1e-5)
