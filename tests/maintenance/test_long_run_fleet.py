"""Fleets under the long-run criterion."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import robustrel as rr
from tests.maintenance.facts import said

pytestmark = pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")

COSTS = rr.Costs(0.2, 1, criterion="long-run")
PAIR = rr.Structure.from_blocks({"parallel": ["A", "B"]})


def pumps(**prior):
    return rr.System(PAIR, {"T": rr.ComponentType(["A", "B"], rr.PriorSet(**prior))})


def random_log(size):
    ages = np.random.default_rng(0).uniform(0.5, 4, size).tolist()
    return rr.FleetLog({f"a{i}": [rr.History(age, {"A": age / 2} if i % 3 else {})] for i, age in enumerate(ages)})


@pytest.mark.parametrize("shape", [2, (1.5, 2.5)])
def test_a_fleet_of_one_gets_the_advice_of_decide(shape):
    system = pumps(shape=shape, mean_life=(4, 6), strength=(1, 3))
    own = system.observe(0.6, {"A": 0.4})
    (row,) = rr.fleet(system, COSTS, rr.FleetLog({"van": [rr.History(0.6, {"A": 0.4})]}), step=0.25).ranking
    decision, band = rr.decide(own, COSTS, step=0.25), own.reliability([0.85])
    assert (row.delay, *row.cost_rate) == pytest.approx((decision.delay, *decision.cost_rate), rel=1e-4)
    assert row.failure_probability == pytest.approx([band.failure_lower[0], band.failure_upper[0]])


def test_waiting_costs_and_delays_follow_from_the_one_cost_rate():
    found = rr.fleet(pumps(shape=2, scale=5, strength=math.inf), COSTS, random_log(60), step=0.5)
    rate = found.ranking[0].cost_rate.low
    for row in (row for row in found.ranking if row.down):

        def works(wait, age=row.age):
            return math.exp((age**2 - (age + wait) ** 2) / 25)

        assert row.waiting_cost.low == pytest.approx(0.8 * (1 - works(0.5)) - rate * integrate.quad(works, 0, 0.5)[0])
        assert row.delay == pytest.approx(max(rate * 25 / 1.6 - row.age, 0), abs=1e-4)
    costs = [row.waiting_cost.high for row in found.ranking]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize(("size", "shape"), [(30, 2), (400, 2), (8, rr.ShapePrior([2, 2.000001]))])
def test_the_count_of_failures_mixes_over_the_shared_rate(size, shape):
    """With few failures seen, the rate is uncertain, and the count is far wider than a sum of independent ones."""
    kind = rr.ComponentType(["A"], rr.PriorSet(shape=shape, scale=2, strength=2))
    log = rr.FleetLog({f"a{i}": [rr.History(0.01)] for i in range(size)})
    found = rr.fleet(rr.System(rr.Structure.from_blocks("A"), {"T": kind}), COSTS, log, step=1, cover=0.9).next_period
    rates = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 3) / (8 + size * 1e-4)
    chances = -np.expm1(-rates * (1.01**2 - 1e-4))
    law = stats.binom.cdf(np.arange(size + 1)[:, None], size, chances).mean(axis=1)
    assert found.expected_failures == pytest.approx([size * chances.mean()] * 2, rel=2e-3)
    assert found.spares == np.searchsorted(law, 0.9) > stats.binom.ppf(0.9, size, chances.mean())
    assert found.failures == tuple(np.searchsorted(law, [0.05, 0.95]))


def test_a_budget_says_which_picks_hold():
    """Which of two assets comes first depends on whose surviving pump is the worse."""
    types = {name: rr.ComponentType([name], rr.PriorSet(shape=3, scale=(3, 5), strength=math.inf)) for name in "AB"}
    ages = {"old": (12, "A"), "a": (6.1, "A"), "b": (6, "B"), "young": (0.2, "A")}
    log = rr.FleetLog({name: [rr.History(age, {lost: 0.1})] for name, (age, lost) in ages.items()})

    def picks(budget):
        found = rr.fleet(rr.System(PAIR, types), COSTS, log, step=0.1, budget=budget)
        return {row.asset: row.pick_holds for row in found.ranking if row.picked}

    assert picks(0.5) == {"old": True, "a": False}
    assert picks(5) == {"old": True, "a": True, "b": True}
    with pytest.raises(rr.InputError, match=r"budget 0\.1 is below the cheapest replacement, which costs 0\.2"):
        picks(0.1)


def test_the_interpolant_and_the_number_of_jobs_change_nothing(monkeypatch):
    system, log = pumps(shape=2, mean_life=(4, 6), strength=(1, 3)), random_log(150)
    monkeypatch.setattr("robustrel.maintenance.long_run.assets.BATCH", 50)
    found = rr.fleet(system, COSTS, log, step=0.25)
    assert rr.fleet(system, COSTS, log, step=0.25, jobs=2).to_dict() == found.to_dict()
    monkeypatch.setattr("robustrel.maintenance.long_run.assets._WORTH_A_SURFACE", math.inf)
    exact = rr.fleet(system, COSTS, log, step=0.25)
    assert [row.delay for row in found.ranking] == pytest.approx([row.delay for row in exact.ranking], abs=2e-4)


def test_a_log_holds_what_inspections_found(tmp_path):
    rows = ["van,1,inspected,", "van,1.5,seen,B", "van,2,found failed,A", "van,2,seen,", "van,2,replaced,A"]
    rows += ["van,3,found failed,B", "bus,2,found failed,A"]
    (tmp_path / "log.csv").write_text("\n".join(["asset,time,event,component", *rows]))
    system = pumps(shape=2, mean_life=(4, 6), strength=(1, 3))
    log = rr.read_fleet_log(tmp_path / "log.csv", system)
    assert log.assets["van"][0].found_failed == {"A": [(1, 2)], "B": [(2, 3)]}
    lives = rr.LifeData([], [1, 2], [(1, 2), (2, 3), (0, 2)])
    taught = rr.System(PAIR, {"T": rr.ComponentType(["A", "B"], system.types["T"].prior, lives)})
    assert rr.fleet(system, COSTS, log).ranking[0].cost_rate == pytest.approx(rr.decide(taught, COSTS).cost_rate)


@pytest.mark.parametrize(("budget", "tie"), [(18e6, {"tied": (3, ("b", "c", "d")), "picked": 1}), (36e6, None)])
def test_a_tie_at_the_budget_line_is_told(budget, tie):
    kind = rr.ComponentType(["A"], rr.PriorSet(shape=3, scale=(4, 5), strength=math.inf))
    log = rr.FleetLog({name: [rr.History(age)] for name, age in zip("abcde", [9, 8, 8, 8, 7], strict=True)})
    system, costs = rr.System(rr.Structure.from_blocks("A"), {"T": kind}), rr.Costs(9e6, 4e7, criterion="long-run")
    facts = said(rr.fleet(system, costs, log, step=0.1, budget=budget))
    assert facts.get("budget_ends_in_a_tie") == tie
    assert facts["budget_is_spent"]["spent"] == budget
