import math

import numpy as np
import pytest

import robustrel as rr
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
