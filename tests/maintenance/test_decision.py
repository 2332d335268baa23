import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize

import robustrel as rr
from tests import oracle
from tests.maintenance.facts import said
from tests.support import brake, load, one_unit, reference

BRAKE = reference("brake")
COSTS = rr.Costs(0.2, 1)


@pytest.mark.parametrize("case", ["prior", "case1", "case2", "case3"])
def test_minimax_matches_the_reference(case):
    decision = rr.decide(brake(case).system, COSTS)
    assert decision.delay == pytest.approx(BRAKE[case]["minimax"]["delay"], abs=1e-4)
    assert decision.cost_rate.high == pytest.approx(BRAKE[case]["minimax"]["upper_cost_rate"], rel=1e-8)


@pytest.mark.parametrize("rule", ["minimax", "minimin", "regret"])
def test_every_rule_gives_the_precise_optimum_for_a_single_prior(rule):
    decision = rr.decide(brake("precise").system, COSTS, rule=rule)
    assert decision.delay == pytest.approx(BRAKE["precise"]["optimum"]["delay"], abs=1e-5)
    assert decision.cost_rate == pytest.approx([BRAKE["precise"]["optimum"]["cost_rate"]] * 2, rel=1e-7)


def test_the_renewal_optimum_matches_relife():
    # From relife 3.0.0: AgeReplacementPolicy(Weibull(shape=2.5, rate=1e-3)), with cf=5 and cp=1.
    decision = rr.decide(one_unit(shape=2.5, scale=1000, strength=math.inf), rr.Costs(1, 5), criterion="renewal")
    assert (decision.delay, decision.cost_rate.low) == pytest.approx((493.0467316, 0.00346204273875), rel=1e-6)


@pytest.mark.parametrize("criterion", ["one-cycle", "renewal"])
@settings(max_examples=5)
@given(oracle.models(shapes=(1.3, 3.5)))
def test_rules_beat_a_scan_of_delays_and_admissible_delays_hold_every_optimum(criterion, model):
    system, delays = load(model).system, np.geomspace(1e-3, 60, 40)
    band = rr.cost_rate(system, COSTS, delays, criterion=criterion)
    cautious, hopeful = (rr.decide(system, COSTS, rule=rule, criterion=criterion) for rule in ("minimax", "minimin"))
    assert cautious.cost_rate.high <= band.upper.min() * (1 + 1e-8)
    assert hopeful.cost_rate.low <= band.lower.min() * (1 + 1e-8)
    rng, (low, high) = np.random.default_rng(0), cautious.admissible_delays
    for corner in (True, False) * 4:
        own = rr.decide(load(oracle.member(model, rng, corner)).system, COSTS, criterion=criterion).delay
        assert low - 1e-5 <= own <= high + 1e-5


def test_regret_matches_a_scan_of_priors_and_delays():
    delays, regrets = np.linspace(0.8, 4.8, 801), []
    for life in np.linspace(4, 8, 5):
        for n in np.geomspace(1, 6, 5):
            rates = rr.cost_rate(one_unit(shape=2.5, mean_life=life, strength=n), COSTS, delays).lower
            regrets.append(rates - rates.min())
    decision = rr.decide(one_unit(shape=2.5, mean_life=(4, 8), strength=(1, 6)), COSTS, rule="regret")
    assert decision.delay == pytest.approx(delays[np.max(regrets, axis=0).argmin()], abs=0.005)


@pytest.mark.parametrize(("share", "late"), [(0.5, False), (0.06, True)])
def test_the_global_one_of_two_minima_is_taken(share, late):
    # The system dies with A, at about 1, if B was bad from the start; otherwise with C, at about 4.
    laws = {"A": rr.KnownWeibull(12, 1), "B": rr.ConstantProbability(share), "C": rr.KnownWeibull(12, 4)}
    structure = rr.Structure.from_cut_sets([["A", "B"], ["C"]])
    system = rr.System(structure, {name: rr.ComponentType(name, law) for name, law in laws.items()})
    band, decision = rr.cost_rate(system, COSTS, np.linspace(0.3, 6, 571)), rr.decide(system, COSTS)
    assert (decision.delay > 2) == late
    assert decision.delay == pytest.approx(band.delays[band.upper.argmin()], abs=0.01)


def test_an_infinite_rate_still_has_an_optimum():
    laws = {"A": rr.KnownWeibull(1, 30), "B": rr.KnownWeibull(3, 5)}
    system = rr.System(
        rr.Structure.from_blocks({"series": ["A", "B"]}), {k: rr.ComponentType(k, v) for k, v in laws.items()}
    )
    decision = rr.decide(system, COSTS)
    assert decision.delay == pytest.approx(optimize.brentq(lambda t: 0.8 * (t / 30 + 3 * (t / 5) ** 3) - 0.2, 0, 9))
    assert decision.cost_rate == (math.inf, math.inf)
    assert said(decision)["cycle_cost_is_infinite"] == {"in_every_case": True}


@pytest.mark.parametrize("shape", [0.3, 1])
def test_with_infinite_rates_minimax_takes_the_earliest_optimum(shape):
    # T h(T) = 2 β H / (1 + H) at strength 1, and the optimum is where that is 1/4.
    hazard = 1 / (8 * shape - 1)
    decision = rr.decide(one_unit(shape=shape, y=(2, 3), strength=1), COSTS)
    assert decision.admissible_delays == pytest.approx([(hazard * y) ** (1 / shape) for y in (2, 3)], rel=1e-6)
    assert decision.delay == decision.admissible_delays.low


@pytest.mark.parametrize(("shape", "rate"), [(1, 1 / 10), (0.4, 0)])
def test_run_to_failure_when_nothing_wears(shape, rate):
    decision = rr.decide(one_unit(shape=shape, y=10, strength=(0.5, 1)), COSTS, step=1, criterion="renewal")
    assert (decision.action, decision.delay, decision.unanimous) == ("run_to_failure", math.inf, True)
    assert decision.cost_rate == pytest.approx((rate, rate))


def test_replace_now_when_worn_out_or_failed():
    system = one_unit(shape=3, mean_life=(4, 5), strength=(5, 9))
    worn, failed = (rr.decide(system.observe(4, events), COSTS) for events in ({}, {"A": 3}))
    assert (worn.action, worn.delay, worn.cost_rate) == ("replace", 0, pytest.approx((0.05, 0.05)))
    assert (failed.action, failed.sentences) == ("replace", ["Replace now: the system has already failed."])


def test_the_text_says_when_priors_disagree():
    decision = rr.decide(brake("case2").system, COSTS, step=0.1)
    assert (decision.action, decision.unanimous) == ("replace", False)
    assert said(decision)["cases_disagree_on_replacing"]["best"].waits == decision.admissible_delays


@pytest.mark.parametrize("rule", ["minimax", "minimin", "regret"])
def test_a_cap_on_risk_holds_and_binds_only_when_it_must(rule):
    system = brake("prior").system
    capped, loose = (rr.decide(system, COSTS, rule=rule, max_risk=risk) for risk in (1e-3, 0.99))
    assert 1e-3 * (1 - 1e-6) < system.reliability([capped.delay]).failure_upper[0] <= 1e-3
    assert (capped.limited_by_risk, loose.limited_by_risk) == (True, False)
    assert loose.delay == pytest.approx(rr.decide(system, COSTS, rule=rule).delay, rel=1e-5)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_time_unit_changes_no_decision(factor):
    model = BRAKE["case2"]["model"]
    plain, scaled = (
        rr.decide(load(each).system, COSTS, rule="regret") for each in (model, oracle.in_other_unit(model, factor))
    )
    assert scaled.delay / factor == pytest.approx(plain.delay, rel=1e-5)
    assert scaled.cost_rate.high * factor == pytest.approx(plain.cost_rate.high, rel=1e-6)


def test_a_rate_that_falls_for_ever_is_never_given_a_far_delay():
    constant = {"T": rr.ComponentType("*", rr.ConstantProbability(0.01))}
    decisions = [
        rr.decide(one_unit(failure_rate=(0.1, 0.2), strength=(1, 5)), COSTS, rule="regret", criterion="renewal"),
        rr.decide(one_unit(failure_rate=0.1, strength=1).observe(1), rr.Costs(0.7, 1)),
        rr.decide(brake("case1").system, rr.Costs(1, 1)),
        rr.decide(rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), constant), COSTS),
    ]
    assert {(decision.action, *decision.admissible_delays) for decision in decisions} == {
        ("run_to_failure", math.inf, math.inf)
    }


@pytest.mark.parametrize(("units", "shape", "ratio"), [(2, 5, 1e-8), (4, 2, 1e-12)])
def test_an_extreme_cost_ratio_keeps_its_short_delay(units, shape, ratio):
    def slope(delay):
        fails = -math.expm1(0.3**shape - (0.3 + delay / 10) ** shape)
        density = units * fails ** (units - 1) * (1 - fails) * shape * (0.3 + delay / 10) ** shape
        return (1 - ratio) * density - ratio * (1 - fails**units)

    structure = rr.Structure.from_blocks({"parallel": [f"U{i}" for i in range(units)]})
    system = rr.System(structure, {"U": rr.ComponentType("*", rr.KnownWeibull(shape, 10))}).observe(3)
    assert rr.decide(system, rr.Costs(ratio, 1)).delay == pytest.approx(optimize.brentq(slope, 0, 1), rel=1e-4)


def test_a_cap_shorter_than_the_resolution_and_one_that_changes_nothing():
    system = one_unit(shape=2, mean_life=(8, 10), strength=(1, 5))
    tight = rr.decide(system, COSTS, resolution=1, max_risk=0.001)
    idle = rr.decide(system.observe(6), COSTS, resolution=1, max_risk=0.1)
    assert (tight.delay, tight.limited_by_risk, idle.delay, idle.limited_by_risk) == (0, True, 0, False)
