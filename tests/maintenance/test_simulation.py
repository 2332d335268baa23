import math

import numpy as np
import pytest

import robustrel as rr
from robustrel.maintenance.simulation.runner import Change, Runner
from robustrel.maintenance.terms import terms_of
from tests.maintenance.facts import said
from tests.support import brake, one_unit

COSTS = rr.Costs(0.2, 1)


def test_age_replacement_and_run_to_failure_match_their_formulas():
    system = one_unit(shape=2, scale=10, strength=math.inf)
    found = rr.simulate(system, COSTS, step=1, policies=["ABM-npu", "CM"], repetitions=150, truth=0.5, rng=1).to_dict()
    # The optimum has T h(T) = 1/4, so a hazard of 1/8 as believed, and twice that in truth.
    assert found["failures"][0] == pytest.approx(5 * -math.expm1(-0.25), abs=4 * found["failures_se"][0])
    assert found["runtime"][1] == pytest.approx(math.sqrt(50) * math.gamma(1.5), abs=4 * found["runtime_se"][1])


def test_policies_share_their_lives_whichever_are_chosen():
    system = brake("precise").system
    every = rr.simulate(system, COSTS, step=0.1, repetitions=4, cycles=1, rng=3).outcomes
    alone = rr.simulate(system, COSTS, step=0.1, repetitions=4, cycles=1, rng=3, policies=["CBM-minimax"]).outcomes
    assert list(every) == ["CBM-cpu", "CBM-epu", "CBM-npu", "ABM-epu", "ABM-npu", "CM"]
    assert all((outcome.runtime <= every["CM"].runtime).all() for outcome in every.values())
    np.testing.assert_array_equal(alone["CBM-minimax"].runtime, every["CBM-cpu"].runtime)
    np.testing.assert_array_equal(every["CBM-epu"].runtime, every["CBM-npu"].runtime)


def test_cycles_cut_short_at_the_horizon_are_counted_and_named():
    system = one_unit(failure_rate=1e-6, strength=math.inf)
    found = rr.simulate(
        system, COSTS, step=1, policies=["CBM-cpu"], repetitions=2, criterion="renewal", horizon=40, rng=1
    )
    assert found.to_dict()["at_horizon"] == [10]
    assert said(found)["cycles_were_cut_short"]["horizon"] == 40


def results(**workers):
    system = brake("prior").system
    study = rr.simulate(
        system, COSTS, step=0.5, policies=["CBM-cpu", "CBM-minimax"], repetitions=4, cycles=2, rng=7, **workers
    )
    log = rr.FleetLog({f"a{i}": [rr.History(0.01 + i / 300)] for i in range(60)})
    return study.to_dict(), rr.fleet(brake("precise").system, COSTS, log, **workers).to_dict()


@pytest.fixture(scope="module")
def serial():
    return results()


def test_results_do_not_depend_on_the_number_of_processes(serial):
    assert results(jobs=2) == serial


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_gives_the_same_results(serial):
    from distributed import LocalCluster

    with LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster:
        assert results(scheduler=cluster.scheduler_address) == serial
        assert cluster.scheduler.n_tasks > 0


def _with_starters(prior, blocks, **options):
    """Starters S* that fail on demand, and a motor M whose life is exactly known."""
    types = {"S": rr.ComponentType(["S*"], prior, **options), "M": rr.ComponentType(["M"], rr.KnownWeibull(2, 10))}
    return rr.System(rr.Structure.from_blocks({"series": [blocks, "M"]}), types)


STARTER = rr.DemandPrior(failure_probability=(0.2, 0.4), strength=2)
STARTERS = {"parallel": ["S1", "S2"]}


@pytest.mark.parametrize(
    ("system", "truth", "fails_at_once"),
    [
        (_with_starters(STARTER, "S1"), 1, 0.3),
        (_with_starters(STARTER, "S1"), 0.5, 1 - 0.7**2),
        (_with_starters(rr.ConstantProbability(0.3), "S1"), 0.5, 0.3),
        (_with_starters(STARTER, STARTERS), 1, 0.3**2),
        (_with_starters(STARTER, STARTERS, common_cause=rr.CommonCause(beta=0.8)), 1, 0.24 + 0.76 * 0.06**2),
    ],
)
def test_a_unit_that_fails_on_demand_is_failed_from_the_start(system, truth, fails_at_once):
    study = rr.simulate(system, COSTS, step=1, policies=["CM"], repetitions=40, cycles=25, truth=truth, rng=2)
    found = study.to_dict()
    expected = (1 - fails_at_once) * 10 * math.gamma(1.5)
    assert found["runtime"][0] == pytest.approx(expected, abs=3.5 * found["runtime_se"][0])
    assert "demands_fail_at_the_start" in [fact.kind for fact in study.facts]


@pytest.mark.parametrize("criterion", ["renewal", "long-run"])
def test_every_policy_manages_a_system_with_demands(criterion):
    system = _with_starters(STARTER, STARTERS)
    study = rr.simulate(system, COSTS, step=2, criterion=criterion, repetitions=2, cycles=4, rng=5)
    assert all(np.isfinite(each.cost_rate).all() and each.cost_rate.max() < 1 for each in study.outcomes.values())


def test_a_policy_learns_from_the_demands_that_were_met_too():
    system = _with_starters(rr.DemandPrior(failure_probability=0.25, strength=1), STARTERS)
    runner = Runner(system, terms_of(COSTS, "minimax", None, None, None, 1), "end-of-cycle")
    runner.follow([Change(1e-9, ["S1"])], 1, evaluate=False)
    runner.renew(met_demands=["S2"])
    # Beta(1, 3) after one failure and one success.
    assert runner.system.new_unit("S").reliability([1]).failure_upper == pytest.approx(2 / 6)


def test_a_repetition_with_no_running_time_has_no_cost_rate():
    with pytest.raises(rr.InputError, match="take more cycles"):
        rr.simulate(_with_starters(STARTER, "S1"), COSTS, step=1, policies=["CM"], cycles=1, rng=0)


def test_simulate_and_fleet_say_that_they_do_not_use_the_state():
    new, log = one_unit(shape=2, scale=10, strength=2), rr.FleetLog({"van": [rr.History(1)]})
    for ask, kind in [
        (lambda system: rr.simulate(system, COSTS, step=1, policies=["CM"], rng=0), "simulation_ignores_the_state"),
        (lambda system: rr.fleet(system, COSTS, log), "fleet_ignores_the_state"),
    ]:
        result = ask(new.observe(3))
        assert [fact.kind for fact in result.facts if fact not in ask(new).facts] == [kind]
        assert "[state] is not used" in repr(result)
