"""Cost rates and best delays at their edges, against closed forms and the oracle's direct integration."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

import robustrel as rr
from robustrel.maintenance.one_cycle.pricing import pricing_of
from robustrel.system.system import forecast_of
from tests import oracle
from tests.support import load, one_unit

COSTS = rr.Costs(0.2, 1)
CRITERIA = ["one-cycle", "renewal"]


def unit_model(now=0, **prior):
    model = {"structure": {"path_sets": [["A"]]}, "types": {"A": {"components": ["A"], **prior}}}
    return model | {"costs": {"preventive": 0.2, "corrective": 1}, "state": {"now": now}}


def corners(now):
    return [unit_model(now, shape=2.5, mean_life=life, strength=n) for life, n in itertools.product((4, 8), (1, 6))]


def whole_set(now):
    return load(unit_model(now, shape=2.5, mean_life=[4, 8], strength=[1, 6])).system


def optimum(model, criterion):
    found = optimize.minimize_scalar(lambda delay: oracle.cost_rates(model, [delay], criterion)[0], bounds=(0.01, 6))
    return found.x, found.fun


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_running_unit_is_priced_from_no_delay_to_far_beyond_its_life(criterion):
    def works(time):
        return math.exp(0.16 - (time / 5) ** 2)

    def rate(end):
        if criterion == "renewal":
            return (1 - 0.8 * works(end)) / (2 + integrate.quad(works, 2, min(end, 60))[0])
        return 0.2 * works(end) / end + integrate.quad(lambda time: 2 / 25 * works(time), 2, min(end, 60))[0]

    delays = np.array([0, 1e-9, 0.5, 7, 1e3, 1e12])
    band = rr.cost_rate(one_unit(shape=2, scale=5, strength=math.inf).observe(2), COSTS, delays, criterion=criterion)
    np.testing.assert_allclose([band.lower, band.upper], [[rate(2 + delay) for delay in delays]] * 2, rtol=1e-8)
    np.testing.assert_array_equal([band.delays, band.times], [delays, 2 + delays])


def test_many_unsorted_delays_keep_their_own_rates_and_priors():
    model = unit_model(1, shape=[1.2, 6], mean_life=[4, 8], strength=[1, 6])
    delays = np.random.default_rng(0).permutation(np.geomspace(0.1, 30, 300))
    band = rr.cost_rate(load(model).system, COSTS, delays).to_dict()
    for i, side in itertools.product(range(0, 300, 23), ("lower", "upper")):
        attained = oracle.cost_rates(oracle.with_priors(model, band[f"{side}_priors"][i]), delays[[i]], "one-cycle")
        assert band[side][i] == pytest.approx(attained[0], rel=1e-7)


@pytest.mark.parametrize(
    ("shape", "infinite"),
    [(0.5, [True, True]), (0.6, [False, False]), ((0.4, 0.7), [False, True]), (rr.ShapePrior([0.4, 2]), [True, True])],
    ids=str,
)
def test_the_rate_of_a_new_pair_diverges_only_if_its_shapes_sum_to_one_or_less(shape, infinite):
    kind = rr.ComponentType("*", rr.PriorSet(shape=shape, scale=5, strength=3))
    band = rr.cost_rate(rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"T": kind}), COSTS, [1])
    assert np.isinf([band.lower[0], band.upper[0]]).tolist() == infinite


@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_rule_and_the_admissible_delays_match_the_corners_of_a_simple_set(criterion):
    delays, rates = np.transpose([optimum(model, criterion) for model in corners(0.5)])
    for rule, pick in (("minimax", rates.argmax()), ("minimin", rates.argmin())):
        decision = rr.decide(whole_set(0.5), COSTS, rule=rule, criterion=criterion)
        there = [oracle.cost_rates(model, [decision.delay], criterion)[0] for model in corners(0.5)]
        assert decision.delay == pytest.approx(delays[pick], abs=1e-4)
        assert decision.cost_rate == pytest.approx((min(there), max(there)), rel=1e-7)
        assert decision.admissible_delays == pytest.approx((delays.min(), delays.max()), abs=1e-4)


def test_the_regret_rule_balances_the_two_worst_regrets():
    least = [optimum(model, "renewal")[1] for model in corners(0.5)]

    def regret(delay):
        return max(
            oracle.cost_rates(m, [delay], "renewal")[0] - low for m, low in zip(corners(0.5), least, strict=True)
        )

    best = optimize.minimize_scalar(regret, bounds=(0.01, 6), options={"xatol": 1e-7}).x
    assert rr.decide(whole_set(0.5), COSTS, rule="regret", criterion="renewal").delay == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("resolution", [0.3, 0.45, 0.7, 1.1])
def test_a_resolution_gives_the_cheapest_multiple_that_the_cap_allows(resolution):
    model = unit_model(shape=2.5, mean_life=6, strength=3)
    system, delays = load(model).system, resolution * np.arange(1, 16)
    rates, risks = oracle.cost_rates(model, delays, "one-cycle"), oracle.curves(model, delays)[1]
    assert rr.decide(system, COSTS, resolution=resolution).delay == pytest.approx(delays[rates.argmin()])
    capped = rr.decide(system, COSTS, resolution=resolution, max_risk=0.03)
    assert capped.delay == pytest.approx(delays[risks <= 0.03].max())


@pytest.mark.parametrize("shape", [(1.02, 4), (1.5, 12)])
def test_over_a_range_of_shapes_no_delay_nearby_does_better_than_the_rule(shape):
    system = one_unit(shape=shape, mean_life=(4, 8), strength=(1, 6))
    for rule, side in (("minimax", 1), ("minimin", 0)):
        decision = rr.decide(system, COSTS, rule=rule)
        band = rr.cost_rate(system, COSTS, decision.delay * np.array([0.5, 0.9, 0.99, 1.01, 1.1, 2]))
        assert decision.cost_rate[side] <= (band.lower, band.upper)[side].min() * (1 + 1e-9)


def test_minimax_heeds_a_worst_prior_that_is_no_corner_of_the_set():
    system = one_unit(shape=(0.3, 30), mean_life=5, strength=2).observe(1.5)
    decision = rr.decide(system, rr.Costs(0.5, 1))
    band = rr.cost_rate(system, rr.Costs(0.5, 1), decision.delay * np.array([0.9, 0.99, 1.01, 1.1]))
    assert decision.cost_rate.high <= band.upper.min() * (1 + 1e-9)


def test_the_rate_by_which_priors_are_compared_holds_the_failures_before_the_first_node():
    # At a shape just above one, most of the one-cycle rate comes from the very first moments.
    pricing = pricing_of(forecast_of(one_unit(shape=1.01, scale=1, strength=math.inf)), COSTS, "one-cycle")
    works, fails = pricing.line.curves
    delay, level = pricing.best(works, fails, math.inf)
    hazard, power = delay**1.01, 1 - 1 / 1.01
    exact = 0.2 * np.exp(-hazard) / delay + special.gamma(power) * special.gammainc(power, hazard)
    np.testing.assert_allclose(level + pricing.offset(fails), exact, rtol=1e-8)


def test_an_overdue_unit_gets_no_delay_at_all():
    assert rr.decide(one_unit(shape=3, scale=5, strength=math.inf).observe(4), COSTS).delay == 0


def test_a_cap_holds_under_the_worst_prior():
    delay = rr.decide(whole_set(0.5), COSTS, max_risk=0.01).delay
    assert max(oracle.curves(model, [0.5 + delay])[1, 0] for model in corners(0.5)) == pytest.approx(0.01)


def test_a_chance_of_failing_on_demand_is_priced_exactly_with_no_delay():
    laws = {"A": rr.ConstantProbability(0.5), "B": rr.KnownWeibull(1, 1e6)}
    types = {name: rr.ComponentType(name, law) for name, law in laws.items()}
    system = rr.System(rr.Structure.from_blocks({"series": ["A", "B"]}), types).observe(2)
    assert rr.cost_rate(system, COSTS, [0]).upper[0] == pytest.approx(0.6 / 2, rel=1e-14, abs=0)


def test_with_infinite_rates_minimin_takes_the_latest_optimum():
    # At shape 1 and strength 1, T h(T) = 2 T / (y + T), and the optimum is where that is 1/4.
    assert rr.decide(one_unit(shape=1, y=(2, 3), strength=1), COSTS, rule="minimin").delay == pytest.approx(3 / 7)


def test_running_to_failure_is_free_only_under_the_priors_with_an_infinite_mean_life():
    # The mean life of (1 + √t / (n y))^-(n + 1) is infinite at n = 0.5, and (n y)² 2 / (n (n - 1)) = 3 y² at n = 3.
    decision = rr.decide(one_unit(shape=0.5, y=2, strength=(0.5, 3)), COSTS, criterion="renewal")
    assert (decision.delay, decision.cost_rate) == (math.inf, pytest.approx((0, 1 / 12)))
