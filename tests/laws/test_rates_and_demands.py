"""The constant rate, the probability per demand and the pointwise law, against closed forms and simulation."""

import itertools
import math
import re
import subprocess
from shutil import copy, which

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import robustrel as rr
from robustrel import symbolic as sy
from robustrel.laws.beta import Chance

LISTED = {"times": [1, 2, 4], "lower": [0.85, 0.6, 0.3], "upper": [0.99, 0.9, 0.6]}
RATE = rr.RatePrior(mean_rate=(0.05, 0.1), strength=(0.5, 5))
DEMAND = rr.DemandPrior(failure_probability=(0.001, 0.004), strength=(0.5, 5))
SURVIVAL = rr.SurvivalPrior(**LISTED, trials=(1, 8))


def group(prior, size=1, need=1, data=None, **more):
    names = list("ABCDEFGHIJKL"[:size])
    kind = rr.ComponentType(names, prior, data, **more)
    return rr.System(rr.Structure.from_blocks({"at_least": need, "of": names}), {"T": kind})


def ends(system, time):
    band = system.reliability([time])
    return [band.failure_lower[0], band.failure_upper[0]]


@pytest.mark.parametrize(("size", "strength", "time"), [(1, 2, 1e-12), (2, 0.001, 0.1), (3, 0.5, 1e-4), (9, 0.3, 0.02)])
def test_a_rate_keeps_its_relative_accuracy(size, strength, time):
    with mp.workdps(80):
        z = mp.mpf(time) / strength
        exact = sum((-1) ** k * mp.binomial(size, k) * (1 + k * z) ** -mp.mpf(strength) for k in range(size + 1))
    found = ends(group(rr.RatePrior(mean_rate=1, strength=strength), size), time)
    assert found == pytest.approx([float(exact)] * 2, rel=1e-8, abs=0)


@pytest.mark.parametrize(("size", "chance"), [(1, 1e-12), (2, 1e-6), (12, 0.01)])
def test_a_probability_keeps_its_relative_accuracy(size, chance):
    exact = math.prod((0.5 + k) / (0.5 / chance + k) for k in range(size))
    found = ends(group(rr.DemandPrior(failure_probability=chance, strength=0.5), size), 1)
    assert found == pytest.approx([exact] * 2, rel=1e-11, abs=0)


@pytest.mark.parametrize(("a", "b"), [(1e-6, 5), (0.5, 5e11), (0.5, 0.5), (40, 2), (1e9, 1e12)])
def test_the_rule_over_a_beta_law_gives_its_moments(a, b):
    weights, hazards = Chance(np.array(a), np.array(float(b))).rule(8)
    moments = np.cumprod([(a + k) / (a + b + k) for k in range(8)])
    assert [weights @ (-np.expm1(-np.exp(hazards))) ** k for k in range(1, 9)] == pytest.approx(moments, 1e-7, 0)


def test_the_derivations_agree():
    rate = group(rr.RatePrior(mean_rate=0.1, strength=2), observed=rr.Observed(3, exposure=7))
    derived = sy.constant_rate_reliability().subs({sy.n: 2, sy.r: 0.1, sy.e: 3, sy.tau: 7, sy.t: 4})
    assert rate.reliability([4]).lower[0] == pytest.approx(float(derived))
    values = {sy.n: 2, sy.p: 0.1, sy.y: 0.6, sy.e: 1, sy.s: 2}
    demand = group(rr.DemandPrior(failure_probability=0.1, strength=2), 3, 2, observed=rr.Observed(1, demands=3))
    assert ends(demand, 1)[0] == pytest.approx(float(sum(sy.demand_survivors(3)[:2]).subs(values)))
    listed = group(rr.SurvivalPrior(**LISTED, trials=2), 3, 2, rr.LifeData([1, 3, 5]))
    assert ends(listed, 2)[1] == pytest.approx(float(sum(sy.demand_survivors(3, pointwise=True)[:2]).subs(values)))


@pytest.mark.parametrize("seed", range(4))
def test_a_random_mixed_system_agrees_with_simulation(seed):
    rng, names, draws = np.random.default_rng(seed), list("ABCDEFGH"), 100_000
    paths = [list(rng.choice(names, 3, replace=False)) for _ in range(4)] + [names]
    n, mean = rng.uniform(0.5, 4, 4), rng.uniform(0.1, 0.4, 4)
    types = {
        "rate": (rr.RatePrior(mean_rate=mean[0], strength=n[0]), None, rr.Observed(2, exposure=5)),
        "demand": (rr.DemandPrior(failure_probability=mean[1], strength=n[1]), None, rr.Observed(1, demands=6)),
        "listed": (
            rr.SurvivalPrior(times=[2], lower=[mean[2]], upper=[mean[2]], trials=n[2]),
            rr.LifeData([1, 3, 4]),
            None,
        ),
        "weibull": (rr.PriorSet(shape=2, y=3 / mean[3], strength=n[3]), None, None),
    }
    kinds = {k: rr.ComponentType(names[i::4], p, d, observed=o) for i, (k, (p, d, o)) in enumerate(types.items())}
    chances = [
        -np.expm1(-2 * rng.gamma(n[0] + 2, 1 / (n[0] / mean[0] + 5), draws)),
        rng.beta(n[1] + 1, n[1] * (1 / mean[1] - 1) + 5, draws),
        rng.beta(n[2] * (1 - mean[2]) + 1, n[2] * mean[2] + 2, draws),
        -np.expm1(-4 * rng.gamma(n[3] + 1, mean[3] / (3 * n[3]), draws)),
    ]
    works = {name: rng.random(draws) > chances[i % 4] for i, name in enumerate(names)}
    failed = 1 - np.any([np.all([works[name] for name in path], axis=0) for path in paths], axis=0).mean()
    assert ends(rr.System(rr.Structure.from_path_sets(paths), kinds), 2) == pytest.approx([failed] * 2, abs=0.006)


@pytest.mark.skipif(not which("scram"), reason="needs SCRAM")
def test_known_parameters_agree_with_scram(tmp_path):
    rate = '<exponential><float value="2e-4"/><system-mission-time/></exponential>'
    laws = dict.fromkeys("ABC", rate) | dict.fromkeys("DE", '<float value="0.03"/>')
    events = "".join(f'<define-basic-event name="{k}">{law}</define-basic-event>' for k, law in laws.items())
    a, b, c, d, e = (f'<basic-event name="{k}"/>' for k in laws)
    gates = {"top": '<or><gate name="g"/><gate name="h"/></or>', "h": f"<and>{d}{e}</and>"}
    gates["g"] = f'<atleast min="2">{a}{b}{c}</atleast>'
    tree = "".join(f'<define-gate name="{k}">{formula}</define-gate>' for k, formula in gates.items())
    (path := tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t">{tree}{events}</define-fault-tree></opsa-mef>'
    )
    report = subprocess.check_output(["scram", "--probability", "1", "--mission-time", "500", path], text=True)
    structure = rr.Structure.from_blocks({"series": [{"vote": "2oo3", "of": "S"}, {"vote": "1oo2", "of": "D"}]})
    types = {
        "S": rr.ComponentType("S", rr.RatePrior(mean_rate=2e-4, strength=math.inf)),
        "D": rr.ComponentType("D", rr.DemandPrior(failure_probability=0.03, strength=math.inf)),
    }
    theirs = float(report.split('probability="')[1].split('"')[0])
    assert ends(rr.System(structure, types), 500) == pytest.approx([theirs] * 2, rel=1e-5)


def test_counts_are_evidence_held_once():
    system = group(RATE, 2, observed=rr.Observed(3, exposure=12))
    same = group(RATE, 2, data=rr.LifeData([1, 2, 4], [5]))
    assert ends(system, 3) == pytest.approx(ends(same, 3))
    assert ends(system.without_data(), 3) == pytest.approx(ends(group(RATE, 2), 3))
    renewed = system.observe(2, {"A": 1}).as_new(keep_knowledge=True)
    assert ends(renewed, 3) == pytest.approx(ends(group(RATE, 2, observed=rr.Observed(4, exposure=15)), 3))
    (after,) = rr.what_if(system, rr.Observed(1, exposure=3), times=[3]).scenarios
    assert after.band.failure_upper[0] == pytest.approx(ends(renewed, 3)[1])
    flat = rr.PriorSet(shape=1, mean_life=10, strength=2)
    assert ends(group(flat, observed=rr.Observed(3, exposure=12)), 3)[0] == pytest.approx(1 - (32 / 35) ** 6)


def test_time_is_no_demand_but_a_failure_is():
    system = group(rr.DemandPrior(failure_probability=0.1, strength=1), 2)
    assert ends(system.observe(50), 60) == pytest.approx(ends(system, 0))
    assert ends(system.observe(50, {"A": 3}), 60)[0] == pytest.approx(2 / 11)
    assert not system.observe(50).as_new(keep_knowledge=True).conflict()


@pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")
@pytest.mark.parametrize(("failures", "size", "direction"), [(9, 420, "early"), (60, 9000, "early"), (1, 9000, "late")])
def test_conflict_has_the_predictive_tails(failures, size, direction):
    priors = list(itertools.product(np.geomspace(0.5, 5, 41), (0.001, 0.004)))
    rate = rr.RatePrior(mean_rate=(0.001, 0.004), strength=(0.5, 5))
    for prior, counts, laws in (
        (DEMAND, {"demands": size}, stats.betabinom(size, *np.array([(n, n / p - n) for n, p in priors]).T)),
        (rate, {"exposure": size}, stats.nbinom(*np.array([(n, n / (n + r * size)) for n, r in priors]).T)),
    ):
        (row,) = group(prior, observed=rr.Observed(failures, **counts)).conflict()
        counted = np.arange(failures, failures + 3000 if counts.get("exposure") else size + 1)
        tails = laws.pmf((counted if direction == "early" else np.arange(failures + 1))[:, None]).sum(axis=0)
        assert (row.direction, row.exposure, row.evidence) == (direction, size, "observed counts")
        assert row.tail_probability == pytest.approx([tails.min(), tails.max()], rel=1e-3, abs=0)


def test_conflict_at_listed_times_allows_for_their_number():
    prior = rr.SurvivalPrior(times=[1, 2], lower=[0.9, 0.2], upper=[0.9, 0.2], trials=30)
    with pytest.warns(rr.PriorDataConflictWarning, match="4 failures or more among 6 by age 1"):
        (row,) = group(prior, data=rr.LifeData([0.2, 0.3, 0.5, 1], [0.5, 3])).conflict()
    assert row.tail_probability.low == pytest.approx(2 * stats.betabinom.sf(3, 6, 3, 27))


def test_between_listed_times_and_with_suspensions():
    system = group(rr.SurvivalPrior(**LISTED, trials=2), data=rr.LifeData([1.5], [0.5, 2]))
    band = system.reliability([0, 0.5, 1, 1.5, 2, 5])
    assert band.lower == pytest.approx([1, 3.7 / 5, 3.7 / 5, 2.2 / 5, 2.2 / 5, 0])
    assert band.upper == pytest.approx([1, 1, 4.98 / 5, 4.98 / 5, 3.8 / 5, 3.2 / 5])


def test_an_aged_unit_follows_the_dirichlet_process():
    prior = rr.SurvivalPrior(times=[1, 2], lower=[0.8, 0.5], upper=[0.8, 0.5], trials=4)
    masses = np.random.default_rng(0).dirichlet([0.8 + 1, 1.2 + 1, 2 + 2], 200_000)
    both = (masses[:, 1] ** 2).mean() / ((1 - masses[:, 0]) ** 2).mean()
    system = group(prior, 2, data=rr.LifeData([0.5, 1.5, 3, 4])).observe(1)
    assert ends(system, 2) == pytest.approx([both] * 2, rel=0.01)
    with pytest.raises(rr.InputError, match="different ages"):
        system.observe(replaced={"A": 0.5}).reliability([2])


@pytest.mark.parametrize("now", [0, 1, 1.2])
def test_costs_are_right_at_a_step(now):
    system, costs = group(SURVIVAL, 3, 2).observe(now), rr.Costs(0.2, 1)
    grid = np.linspace(now, 2, 41)
    band = system.reliability([*(grid[1:] + grid[:-1]) / 2, 2])
    worst = (1 - 0.8 * band.lower[-1]) / (now + band.lower[:-1].mean() * (2 - now))
    priced = rr.cost_rate(system, costs, [2 - now, 1e-30], criterion="renewal").upper
    assert priced[0] == pytest.approx(worst, rel=1e-3)
    assert not now or priced[1] == pytest.approx(0.2 / now)
    decision = rr.decide(system, costs, criterion="renewal")
    again = rr.cost_rate(system, costs, [decision.delay], criterion="renewal").upper[0]
    assert decision.cost_rate.high == pytest.approx(again)
    assert again <= worst * 1.001


@pytest.mark.parametrize(
    "system",
    [
        group(RATE, 3, 2, observed=rr.Observed(2, exposure=20)),
        group(DEMAND, 3, 2, observed=rr.Observed(1, demands=400)),
        group(SURVIVAL, 3, 2, rr.LifeData([0.7, 1.5, 6])),
    ],
)
def test_outer_bounds_importance_and_what_to_test(system):
    outer = system.outer_bounds([1, 3])
    assert (outer.outer_lower <= outer.lower).all()
    assert outer.gap.max() < 1e-4
    found = rr.importance(system, 2, components=["A"])
    assert found.test_next == "T"
    assert ("demands" in found.sentence) == (system.types["T"].prior is DEMAND)


def test_simulation_draws_each_law():
    def runtime(prior):
        study = rr.simulate(
            group(prior), rr.Costs(0.2, 1), step=1, policies=["CM"], repetitions=200, rng=0, horizon=1e3
        )
        return study.outcomes["CM"].runtime.mean()

    assert runtime(RATE) == pytest.approx(1 / 0.075, rel=0.1)
    halving = rr.SurvivalPrior(times=[1, 2], lower=[0.5, 0.25], upper=[0.5, 0.25], trials=2)
    assert runtime(halving) == pytest.approx(1 / math.log(2), rel=0.1)


def test_a_fleet_that_is_first_seen_late():
    """Standing in a fleet is no demand, and a late entry cannot be counted at listed times."""
    late = rr.LifeData.from_bounds([5, 4, 3], [np.inf, np.inf, 3], entry=[2, 4, 1])
    system = group(rr.DemandPrior(failure_probability=0.1, strength=1), experience=(("", late),))
    assert ends(system, 1)[0] == pytest.approx(2 / 11)
    assert "one more failed demand" in " ".join(system.reliability([1]).assumptions)
    assert not system.conflict()
    with pytest.raises(rr.InputError, match="first seen at a later age"):
        group(SURVIVAL, experience=(("", late),)).reliability([1])


def test_the_listed_times_are_shown_by_default():
    assert {1, 2, 4} <= set(group(SURVIVAL).reliability().times)


def test_autopsy_uses_counts(tmp_path):
    text = (rr.examples.folder() / "autopsy.toml").read_text("utf-8")
    copy(rr.examples.folder() / "autopsy_records.csv", tmp_path)

    def rates(keys, location="mean_life"):
        changed = re.sub(r"(?m)^shape = .*", keys, text).replace("mean_life", location)
        (path := tmp_path / "model.toml").write_text(changed, "utf-8")
        return rr.load(path).monitoring.posterior(rng=0).rates.to_dict()

    counted = rates("shape = 1\nobserved = { failures = 1, exposure = 12 }")
    assert counted == rates("shape = 1\nfailures = [12]") != rates("shape = 1")
    counted = rates("observed = { failures = 1, exposure = 12 }", "mean_rate")
    assert counted == rates("failures = [12]", "mean_rate") != rates("", "mean_rate")
