import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import robustrel as rr
from tests import oracle
from tests.support import brake, load, one_unit, reference

BRAKE = reference("brake")
COSTS = rr.Costs(0.2, 1)


@pytest.mark.parametrize("case", ["prior", "case1", "case2", "case3", "precise"])
def test_cost_rates_match_the_reference(case):
    expected = BRAKE[case]["cost"]
    band = rr.cost_rate(brake(case).system, COSTS, expected["delays"])
    np.testing.assert_allclose([band.lower, band.upper], [expected["lower"], expected["upper"]], rtol=1e-8)


@settings(max_examples=12)
@given(
    st.one_of(oracle.models(shapes=(1.3, 3.5)), oracle.models(general=True)), st.sampled_from(["one-cycle", "renewal"])
)
def test_bounds_are_attained_and_never_crossed(model, criterion):
    delays = [0.3, 4]
    band = rr.cost_rate(load(model).system, COSTS, delays, criterion=criterion).to_dict()
    for i, delay in enumerate(delays):
        for side in ("lower", "upper"):
            attained = oracle.cost_rates(oracle.with_priors(model, band[f"{side}_priors"][i]), [delay], criterion)
            assert band[side][i] == pytest.approx(attained[0], rel=1e-8)
    drawn = oracle.cost_rates(oracle.member(model, np.random.default_rng(0), corner=True), delays, criterion)
    assert (np.array(band["lower"]) * (1 - 1e-8) <= drawn).all()
    assert (drawn <= np.array(band["upper"]) * (1 + 1e-8)).all()


def test_the_one_cycle_rate_matches_direct_simulation():
    lives = 10 * np.random.default_rng(5).weibull(3, 400_000)
    rates = np.where(lives < 6, 1 / lives, 0.2 / 6)
    exact = rr.cost_rate(one_unit(shape=3, scale=10, strength=math.inf), COSTS, [6]).lower[0]
    assert exact == pytest.approx(rates.mean(), abs=4 * rates.std() / math.sqrt(len(rates)))


@pytest.mark.parametrize("shape", [1.001, 1.05, 2, 40, 900])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_plain_weibull_matches_its_closed_form_even_where_the_integral_barely_converges(shape, scale):
    delays = np.array([1e-3, 0.999, 1.5])
    hazard = delays**shape
    early = special.gamma(1 - 1 / shape) * special.gammainc(1 - 1 / shape, hazard)
    band = rr.cost_rate(one_unit(shape=shape, scale=scale, strength=math.inf), COSTS, delays * scale)
    np.testing.assert_allclose(band.upper * scale, 0.2 * np.exp(-hazard) / delays + early, rtol=1e-8)


@pytest.mark.parametrize("shape", [0.6, 1])
def test_a_diverging_rate_is_infinite_and_said_to_be(shape):
    system = one_unit(shape=shape, mean_life=(4, 6), strength=(1, 3))
    band = rr.cost_rate(system, COSTS, [1, 2])
    assert np.isinf(band.lower).all()
    assert "infinite" in repr(band)
    assert np.isfinite(rr.cost_rate(system.observe(0.1), COSTS, [0, 1]).upper).all()


def test_a_shape_range_across_one_makes_only_the_upper_rate_infinite():
    band = rr.cost_rate(one_unit(shape=(0.9, 2), scale=5, strength=3), COSTS, [2])
    assert math.isinf(band.upper[0])
    assert band.lower == pytest.approx(rr.cost_rate(one_unit(shape=2, scale=5, strength=3), COSTS, [2]).lower)


def test_constant_and_shifted_events():
    types = {
        "A": rr.ComponentType("A", rr.ConstantProbability(0.01)),
        "B": rr.ComponentType("B", rr.KnownWeibull(1.5, 4, 3)),
    }
    system = rr.System(rr.Structure.from_blocks({"series": ["A", "B"]}), types).observe(1)

    def fails(t):
        return 1 - 0.99 * math.exp(-((max(t - 3, 0) / 4) ** 1.5))

    for delay, rate in zip([0, 1, 5], rr.cost_rate(system, COSTS, [0, 1, 5]).upper, strict=True):
        early = integrate.quad(lambda s: fails(s) / s**2, 1, 1 + delay, points=[3], epsabs=1e-13)[0]
        assert rate == pytest.approx((0.2 + 0.8 * fails(1 + delay)) / (1 + delay) + early, rel=1e-8)


@pytest.mark.parametrize("shape", [0.1, 1, 6])
def test_the_renewal_rate_keeps_its_accuracy_for_tiny_delays(shape):
    delays = np.array([1e-60, 1e-14, 1e-8, 1e-3, 1, 1e4])
    hazard = delays**shape
    life = np.where(hazard < 1e-20, delays, special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard))
    band = rr.cost_rate(one_unit(shape=shape, scale=1, strength=math.inf), COSTS, [0, *delays], criterion="renewal")
    np.testing.assert_allclose(band.upper, [math.inf, *(0.2 - 0.8 * np.expm1(-hazard)) / life], rtol=1e-8)
