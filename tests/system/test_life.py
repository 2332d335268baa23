import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.special import gammaln

import robustrel as rr
from tests import oracle
from tests.support import brake, load, one_unit


def burr_mean(shape, y, n):
    return math.exp(math.log(n * y) / shape + gammaln(1 + 1 / shape) + gammaln(n + 1 - 1 / shape) - gammaln(n + 1))


@pytest.mark.parametrize(("shape", "n"), [(2, 3), (1, 0.02), (0.5, 1.01), (0.15, 9), (60, 500)])
def test_mean_life_of_one_unit_matches_its_closed_form(shape, n):
    assert one_unit(shape=shape, y=7, strength=n).mean_residual_life().low == pytest.approx(
        burr_mean(shape, 7, n), rel=1e-8
    )


def test_mean_life_says_when_it_is_infinite():
    assert one_unit(shape=0.5, y=7, strength=1).mean_residual_life() == (math.inf, math.inf)
    low, high = one_unit(shape=0.5, y=7, strength=(0.5, 4)).mean_residual_life()
    assert (low, high) == (pytest.approx(burr_mean(0.5, 7, 4)), math.inf)


def test_heavy_tails_of_separate_types_add_up_in_series_but_not_within_a_type():
    prior, pair = rr.PriorSet(shape=0.4, y=2, strength=1), rr.Structure.from_blocks({"series": ["A", "B"]})
    shared, apart = (rr.System(pair, {"T": rr.ComponentType("*", prior, independent=flag)}) for flag in (False, True))
    assert math.isinf(shared.mean_residual_life().low)
    assert apart.mean_residual_life().high == pytest.approx(burr_mean(0.4, 2 / 3, 3), rel=1e-8)


@settings(max_examples=8)
@given(oracle.models(shapes=(1.5, 3.5)))
def test_mean_residual_life_encloses_direct_integration(model):
    precise = oracle.member(model, np.random.default_rng(0), corner=True)
    delays = np.exp(np.arange(-22, 26, 0.12))
    mean = 0.12 * oracle.curves(precise, load(model).system.now + delays)[0] @ delays
    assert load(precise).system.mean_residual_life().low == pytest.approx(mean, rel=1e-7)
    low, high = load(model).system.mean_residual_life()
    assert low * (1 - 1e-7) <= mean <= high * (1 + 1e-7)


@pytest.mark.parametrize("probability", [1e-12, 0.1, 0.5, 0.97])
@pytest.mark.parametrize("case", ["prior", "case2"])
def test_quantiles_invert_the_band(case, probability):
    system = brake(case).system
    band = system.reliability(system.quantile(probability))
    assert [band.failure_upper[0], band.failure_lower[1]] == pytest.approx([probability] * 2, rel=1e-8, abs=0)


def test_a_failed_system_has_no_life_left():
    system = one_unit(shape=2, mean_life=(4, 5), strength=(1, 3)).observe(3, {"A": 2})
    assert system.has_failed
    assert (system.mean_residual_life(), system.quantile(0.1)) == ((0, 0), (3, 3))
    assert system.reliability().upper.tolist() == [0]


@pytest.mark.parametrize("life", [3e-9, 4, 7e11])
def test_default_times_span_the_fall_in_any_unit(life):
    band = one_unit(shape=2, mean_life=(life, 2 * life), strength=(1, 5)).reliability()
    assert 5 <= len(band.times) <= 15
    assert band.upper[0] > 0.8
    assert band.upper[-1] < 0.1
