import math

import numpy as np
import pytest

import robustrel as rr
from robustrel.maintenance.simulation.replay import changes_of
from robustrel.maintenance.simulation.runner import Runner
from robustrel.maintenance.terms import terms_of
from tests.support import brake, one_unit, reference

HISTORIES = reference("brake")["precise"]["replay"]["histories"]
COSTS = rr.Costs(0.2, 1)


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("learning", [True, False])
def test_the_six_replacement_times_of_walter_and_flapper(history, learning):
    system = brake("precise").system.observe(max(history["failed"].values()), history["failed"])
    found = rr.replay(system, COSTS, step=0.1, resolution=0.01, learning=learning)
    assert (found.replaced_at, found.reason) == (history["learning" if learning else "no_learning"], "preventive")
    assert len({step.time for step in found.steps}) == len(found.steps) == round(found.replaced_at / 0.1) + 1


def test_without_a_grid_the_second_history_fires_earlier():
    found = rr.replay(brake("precise").system.observe(2, HISTORIES[1]["failed"]), COSTS, step=0.1)
    assert (found.replaced_at, found.steps[-1].delay) == (2.4, pytest.approx(0.09995, abs=1e-5))


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("precise", {"step": 0.1}),
        ("precise", {"step": 0.1, "resolution": 0.03}),
        ("precise", {"step": 0.3, "criterion": "renewal"}),
        ("precise", {"step": 0.2, "max_risk": 0.003}),
        ("prior", {"step": 0.4}),
        ("prior", {"step": 0.5, "rule": "minimin"}),
        ("prior", {"step": 0.5, "rule": "regret"}),
    ],
)
def test_skipping_clear_evaluations_changes_no_outcome(case, options):
    new, rng = brake(case).system, np.random.default_rng(2)
    for _ in range(4 if case == "precise" else 1):
        system = new.observe(99, dict(zip(new.structure.components, rng.uniform(0.2, 9, 10), strict=True)))
        full = rr.replay(system, COSTS, **options)
        terms = {"rule": "minimax", "criterion": "one-cycle", "max_risk": None, "resolution": None} | options
        runner = Runner(new, terms_of(COSTS, **terms), "continuous")
        assert runner.follow(changes_of(system.state), 99) == (full.replaced_at, full.reason)


def test_live_use_matches_the_replay_and_carries_knowledge_over():
    new = brake("precise").system
    policy = rr.Policy(new, COSTS, step=0.1)
    policy.observe(0.5, failed="P2")
    live = policy.observe(1.04, failed=["C2"])
    steps = rr.replay(new.observe(2, {"P2": 0.5, "C2": 1.04}), COSTS, step=0.1).steps
    assert (live.delay, live.step) == (next(s.delay for s in steps if s.time == 1.04), pytest.approx(0.06))
    policy.renew()
    taught = policy.system.new_unit("P").reliability([2]).lower[0]
    b = new.types["P"].prior.y.low + 0.5**1.5 + 3 * 1.04**1.5
    assert taught == pytest.approx((b / (b + 2**1.5)) ** 3)
    policy.observe(1)
    with pytest.raises(rr.InputError, match="before the last observation"):
        policy.observe(0.5)


def test_a_replay_reports_a_failure_and_a_policy_that_never_stops():
    system = one_unit(failure_rate=0.1, strength=math.inf)
    endless = rr.replay(system, rr.Costs(1, 1), step=5)
    assert (endless.replaced_at, endless.reason) == (None, "horizon")
    assert f"horizon of {endless.horizon:g}" in endless.sentence
    failed = rr.replay(system.observe(9, {"A": 7}), rr.Costs(1, 1), step=5)
    assert (failed.replaced_at, failed.reason) == (7, "failure")


def test_a_repair_at_the_same_instant_does_not_hide_a_system_failure():
    new = one_unit(shape=2, mean_life=(8, 10), strength=(1, 5))
    found = rr.replay(new.observe(2, {"A": 0.5}, replaced={"A": 0.5}), COSTS, step=0.25)
    assert (found.replaced_at, found.reason) == (0.5, "failure")
    with pytest.raises(rr.InputError, match="already replaced at 1"):
        new.observe(1, replaced={"A": 1}).observe(1, {"A": 1})
