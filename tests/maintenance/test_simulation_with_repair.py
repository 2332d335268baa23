"""Policies on systems with repair, tests or standby, against closed forms, the band and brute force."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import robustrel as rr
from robustrel.maintenance.planners.choice import planner_of
from robustrel.maintenance.simulation.courses import TrueSystem
from robustrel.maintenance.terms import action_for, terms_of
from robustrel.system.system import changed
from tests.combinations import COMMON, FEATURES, PAIR, STANDBY, TRAINS, VOTE
from tests.support import write_model

pytestmark = pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")

COSTS = rr.Costs(preventive=1, corrective=8)
KNOWN = {"mean_rate": 0.5, "strength": 1e7}
VAGUE = {"mean_rate": 0.5, "strength": 3}
RARE = {"mean_rate": 0.05}
REPAIR, TESTS, BETA = {"repair_time": 0.2}, {"test_interval": 0.5}, {"common_cause": {"beta": 0.2}}
DIAGNOSED = REPAIR | TESTS | {"diagnostic_coverage": 0.6}
CASES = {
    "repair": (PAIR, RARE, REPAIR),
    "trains": (TRAINS, REPAIR, REPAIR),
    "common events": (VOTE, RARE, REPAIR | BETA),
    "tests": (PAIR, RARE, TESTS),
    "staggered with common events": (PAIR, RARE, TESTS | BETA | {"first_test": {"B1": 0.25}}),
    "diagnostics": (VOTE, RARE, DIAGNOSED),
    "partial tests": (PAIR, RARE, TESTS | {"partial_test_interval": 0.125, "partial_test_coverage": 0.5}),
    "test coverage": (PAIR, RARE, TESTS | {"test_coverage": 0.7}),
    "standby": ({"series": ["A", {"standby": ["B1", "B2"], "start_failure": 0.2}]}, RARE, {}),
    "standby with repair": (STANDBY, RARE, REPAIR | BETA),
    "mixed standby": ({"standby": ["A", "B1"], "start_failure": 0.3}, REPAIR | {"mean_rate": 1}, REPAIR),
    "initiating": ({"parallel": ["A", "B1"]}, {"initiating": True, "mean_rate": 2}, TESTS),
    "demand": ({"parallel": ["A", "B1"]}, {"mean_rate": None, "failure_probability": 0.7}, REPAIR),
    "under repair at the start": (PAIR, RARE, REPAIR | {"initially_failed": 0.4}),
}


def system_of(folder, case, opinion=KNOWN, **sections):
    blocks, *terms = CASES[case]
    types = {
        name: {key: value for key, value in ({"components": [f"{name}*"]} | opinion | own).items() if value}
        for name, own in zip("AB", terms, strict=True)
    }
    return rr.load(write_model(folder, COMMON | {"structure": {"blocks": blocks}, "types": types} | sections)).system


def kinds(result):
    return {fact.kind for fact in result.facts}


@pytest.mark.parametrize("truth", [1, 0.5])
def test_running_to_failure_takes_the_textbook_mean_time_of_a_repaired_pair(truth):
    prior = rr.PriorSet(shape=1, mean_life=2, strength=3)
    pumps = rr.ComponentType(["A", "B"], prior, repair=rr.Repair(repair_time=0.2))
    pair = rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"pump": pumps})
    result = rr.simulate(pair, COSTS, step=1, policies=["CM"], repetitions=4, cycles=1000, truth=truth, rng=1)
    rate = 0.5 / truth
    assert result.outcomes["CM"].runtime.mean() == pytest.approx((3 * rate + 5) / (2 * rate**2), rel=4 / 4000**0.5)
    assert "only_the_first_outage_is_priced" in kinds(result)


@pytest.mark.parametrize("case", CASES)
def test_the_share_of_cycles_that_fail_by_an_age_is_the_chance_of_an_outage(case, tmp_path):
    system, cycles = system_of(tmp_path, case), 4000
    result = rr.simulate(system, COSTS, step=1, policies=["CM"], repetitions=1, cycles=cycles, horizon=2.2, rng=2)
    chance = 1 - system.reliability([2.2]).lower[0]
    error = (chance * (1 - chance) / cycles) ** 0.5
    assert result.outcomes["CM"].failures[0] / cycles == pytest.approx(chance, abs=4 * error)


def test_a_unit_that_wears_has_the_life_that_it_has_without_repair():
    prior = rr.PriorSet(shape=(1.5, 3), mean_life=(4, 8), strength=(2, 4))
    lengths = []
    for repair in (None, rr.Repair(repair_time=1)):
        system = rr.System(rr.Structure.from_blocks("A"), {"A": rr.ComponentType(["A"], prior, repair=repair)})
        result = rr.simulate(system, COSTS, step=1, policies=["CM"], repetitions=1, cycles=2000, truth=0.5, rng=3)
        lengths.append(result.outcomes["CM"].runtime[0])
    assert lengths[0] == pytest.approx(lengths[1], rel=0.06)


@pytest.mark.parametrize("case", [case for case in CASES if case != "demand"])
def test_the_histories_teach_the_true_rate(case, tmp_path):
    """The expert is wrong by a factor of two. Most cycles are cut short, some between two tests."""
    system = system_of(tmp_path, case, VAGUE)
    lives = np.random.default_rng(4).exponential(10, (500, len(system.structure.components)))
    for course in TrueSystem(system, 0.5).courses(lives, 1.8, 1e-9, np.random.default_rng(15)):
        history = course.history(min(course.outage, 1.8), examined=True)
        system = changed(system, state=history).as_new(keep_knowledge=True)
    learnt = -np.log(system.new_unit("B").reliability([0.01]).lower[0]) / 0.01
    assert learnt == pytest.approx(1, rel=0.12)


def test_a_hidden_failure_is_known_from_the_test_that_finds_it(tmp_path):
    system = system_of(tmp_path, "tests")
    for course in TrueSystem(system, 1).courses(np.full((30, 3), 99.0), 3, 1e-9, np.random.default_rng(6)):
        for moment in course.moments(min(course.outage, 3)):
            assert moment % 0.5 == 0
            assert sum(map(len, course.history(moment - 1e-6).failed.values())) < sum(
                map(len, course.history(moment).failed.values())
            )
            assert all(
                end - last == pytest.approx(0.5)
                for own in course.history(moment).found_failed.values()
                for last, end in own
            )


@pytest.mark.parametrize("case", ["mixed standby", "initiating", "demand", "under repair at the start", "diagnostics"])
def test_a_policy_on_condition_meets_the_same_paths_as_running_to_failure(case, tmp_path):
    options = {"step": 0.1, "repetitions": 3, "cycles": 2, "horizon": 1, "rng": 7}
    equal_costs = rr.Costs(preventive=1, corrective=1)  # so that replacing early never pays
    system = system_of(tmp_path, case, VAGUE)
    result = rr.simulate(system, equal_costs, policies=["CBM-cpu", "CM"], criterion="renewal", **options)
    assert result.outcomes["CBM-cpu"].runtime == pytest.approx(result.outcomes["CM"].runtime)


@pytest.mark.parametrize("criterion", ["one-cycle", "renewal"])
@pytest.mark.parametrize("options", [{}, {"max_risk": 0.02}, {"resolution": 0.25}])
def test_the_screen_clears_only_what_a_full_evaluation_would(criterion, options, tmp_path):
    new = rr.load(write_model(tmp_path, FEATURES["repair"].model)).system
    terms = terms_of(COSTS, "minimax", criterion, options.get("max_risk"), options.get("resolution"), 0.1)
    cleared = []
    for now in (0.5, 1.5, 3, 4, 6):
        planner = planner_of(new.observe(now, {"B1": now}), terms)
        cleared.append(planner.later_is_cheaper(np.array([now]), np.array([0.1]))[0])
        assert not (cleared[-1] and action_for(planner.delay, 0.1) == "replace")
    assert options or (cleared[0] and not cleared[-1])


@pytest.mark.filterwarnings("error::robustrel.RobustrelWarning")
@pytest.mark.parametrize("criterion", ["one-cycle", "renewal"])
@pytest.mark.parametrize("case", ["trains", "tests", "diagnostics", "staggered with common events"])
def test_the_advice_during_a_repair_is_the_least_of_a_brute_force_curve(case, criterion, tmp_path):
    system = system_of(tmp_path, case, {"mean_rate": 0.05, "strength": 30}).observe(0.3, {"B1": 0.3})
    times = 0.3 + np.append(0, np.geomspace(1e-4, 300, 3000))
    works = system.reliability(times).lower
    cost = 1 + 7 * (1 - works)
    if criterion == "renewal":
        rates = cost / (0.3 + cumulative_trapezoid(works, times, initial=0))
    else:
        rates = cost / times + 8 * cumulative_trapezoid((1 - works) / times**2, times, initial=0)
    decision = rr.decide(system, COSTS, criterion=criterion)
    if np.isfinite(decision.delay):
        assert decision.cost_rate.high == pytest.approx(rates.min(), rel=1e-3)
        assert np.interp(0.3 + decision.delay, times, rates) == pytest.approx(rates.min(), rel=1e-3)
    else:
        assert decision.cost_rate.high <= rates.min() * 1.001
    band = rr.cost_rate(system, COSTS, times[[1500, 2200]] - 0.3, criterion=criterion)
    assert band.upper == pytest.approx(rates[[1500, 2200]], rel=1e-3)


def test_a_long_replay_ends_where_deciding_at_every_step_does(tmp_path):
    system = rr.load(write_model(tmp_path, FEATURES["staggering"].model)).system
    result = rr.replay(system, COSTS, step=0.2)
    assert "replay_lists_only_some_steps" in kinds(result)
    steps = np.arange(1, round(result.replaced_at / 0.2) + 1) * 0.2
    actions = [rr.decide(system.observe(now), COSTS, step=0.2).action for now in steps]
    assert actions == ["continue"] * (len(steps) - 1) + ["replace"]


def test_a_default_horizon_that_the_work_sets_is_said_and_hours_of_work_are_refused(tmp_path):
    system = system_of(tmp_path, "diagnostics", {"mean_rate": 1e-3, "strength": 3})
    options = {"step": 0.01, "criterion": "renewal"}
    assert "default_horizon_is_near" in kinds(rr.replay(system, COSTS, **options))
    assert "default_horizon_is_near" in kinds(
        rr.simulate(system, COSTS, policies=["CBM-npu"], repetitions=1, cycles=1, **options)
    )
    for question in (rr.replay, rr.simulate):
        with pytest.raises(rr.TooLargeError, match="a longer step or a nearer horizon"):
            question(system, COSTS, horizon=5000, **options)


def test_the_long_run_policy_stays_refused_with_repair(tmp_path):
    with pytest.raises(rr.InputError, match="the long-run criterion needs units that run from the start"):
        rr.simulate(system_of(tmp_path, "repair"), COSTS, step=1, policies=["CBM-long-run"])


def test_a_fixed_age_fails_as_often_as_the_band_says(tmp_path):
    system, cycles = system_of(tmp_path, "trains"), 3000
    result = rr.simulate(system, COSTS, step=1, policies=["ABM-npu"], repetitions=1, cycles=cycles, rng=8)
    chance = 1 - system.reliability([rr.decide(system, COSTS).delay]).lower[0]
    assert result.outcomes["ABM-npu"].failures[0] == pytest.approx(cycles * chance, abs=4 * (cycles * chance) ** 0.5)


def test_the_default_delays_of_a_cost_band_surround_the_best_one(tmp_path):
    system = system_of(tmp_path, "trains", {"mean_rate": [0.02, 0.05], "strength": 3})
    band = rr.cost_rate(system, COSTS)
    assert band.delays[0] < rr.decide(system, COSTS).delay < band.delays[-1]


def test_an_infinite_mean_time_to_an_outage_makes_running_to_failure_free(tmp_path):
    types = {"B": {"components": ["B*"], "mean_rate": 0.1, "strength": 0.5, **DIAGNOSED}}
    model = COMMON | {"structure": {"blocks": {"parallel": ["B1", "B2"]}}, "types": types}
    system = rr.load(write_model(tmp_path, model)).system
    assert system.mean_residual_life().low == np.inf
    assert rr.decide(system, COSTS, criterion="renewal").cost_rate.high == 0


def test_a_curve_at_very_many_times_is_that_at_a_few(tmp_path):
    """Numpy reuses a large array that nothing else refers to, which can mix up the keys of a batch of priors."""
    system = system_of(tmp_path, "repair", VAGUE)
    many = system.reliability(np.linspace(0, 2, 17_000))
    assert many.lower[-1] == pytest.approx(system.reliability([2]).lower[0])


def test_a_repair_at_the_start_no_longer_counts_in_a_running_system(tmp_path):
    one, other = (system_of(tmp_path, case).observe(3) for case in ("under repair at the start", "repair"))
    assert one.reliability([4]).lower == pytest.approx(other.reliability([4]).lower, rel=1e-5)
