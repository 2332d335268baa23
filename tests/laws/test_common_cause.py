"""Common causes, against a listing of every event, reference values and SCRAM."""

import itertools
import json
import math
import shutil
import subprocess
import tomllib

import numpy as np
import pytest
from defusedxml import ElementTree
from scipy.integrate import quad_vec
from scipy.stats import beta as beta_law
from scipy.stats import gamma, nbinom

import robustrel as rr
from robustrel.cli import main
from robustrel.laws.common_cause.factors import StatedShares
from robustrel.laws.protocol import law_of, sampled_lives
from robustrel.system.evaluation import route
from robustrel.system.model.types import opinion_of
from robustrel.system.system import forecast_of
from tests.support import brake, load, reference, write_model
from tests.system.discrete_events import shares_of, simulate

CASES = [case for case in reference("safety") if "common_cause" in str(case) and case["arguments"][0] == "bounds"]
ALPHA = [0.8, 0.1, 0.06, 0.04]
BRIDGE = {"series": [{"parallel": ["A", "B"]}, {"at_least": 2, "of": ["B", "C", "D"]}]}


def group(blocks, prior, **cause):
    structure = rr.Structure.from_blocks(blocks)
    kind = rr.ComponentType(sorted(structure.components), prior, common_cause=rr.CommonCause(**cause))
    return rr.System(structure, {"T": kind})


def events(names, **cause):
    return dict(shares_of(names, cause))


def failure(structure, chances, down=()):
    """The failure probability, by following the set of failed units through each event."""
    law = {frozenset(down): 1.0}
    for units, chance in chances.items():
        after = {}
        for state, mass in law.items():
            after[state] = after.get(state, 0) + mass * (1 - chance)
            after[state.union(units)] = after.get(state.union(units), 0) + mass * chance
        law = after
    return sum(mass for state, mass in law.items() if not structure.works(state))


def mixed(function, law):
    return quad_vec(
        lambda x: function(np.exp(x)) * law.pdf(np.exp(x)) * np.exp(x), *np.log(law.ppf([1e-14, 1 - 1e-15]))
    )[0]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases(case):
    times = [float(time) for time in case["arguments"][2].split(",")]
    band = load(tomllib.loads("\n".join(case["model"]))).system.reliability(times)
    for key, expected in case["expect"].items():
        assert getattr(band, key) == pytest.approx(expected, rel=case["relative_tolerance"])


@pytest.mark.parametrize("cause", [{"beta": 0.2}, {"alpha": ALPHA}, {"alpha": [0.9, 0.1, 0, 0]}])
@pytest.mark.parametrize("time", [1e-5, 1, 30])
def test_a_new_group_keeps_its_relative_accuracy(cause, time):
    system = group({"parallel": list("ABCD")}, rr.RatePrior(mean_rate=0.1, strength=2), **cause)
    shares = events("ABCD", **cause)
    expected = mixed(
        lambda rate: failure(system.structure, {e: -math.expm1(-s * rate * time) for e, s in shares.items()}),
        gamma(2, scale=0.05),
    )
    assert system.reliability([time]).failure_upper == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("cause", [{"beta": 0.2}, {"alpha": ALPHA}])
def test_on_demand_an_event_takes_its_share_of_the_probability(cause):
    system, shares = (
        group(BRIDGE, rr.DemandPrior(failure_probability=0.05, strength=2), **cause),
        events("ABCD", **cause),
    )
    expected = mixed(lambda p: failure(system.structure, {e: s * p for e, s in shares.items()}), beta_law(2, 38))
    assert system.reliability([0, 5]).failure_upper == pytest.approx([expected] * 2, rel=1e-8)
    known = group(BRIDGE, rr.ConstantProbability(1e-12), **cause)
    expected = failure(system.structure, {e: s * 1e-12 for e, s in shares.items()})
    assert known.reliability([1]).failure_upper == pytest.approx(expected, rel=1e-10, abs=0)


def running_exposure(shares):
    """A and B fail together at 2; A is replaced at 3, and C, still working, at 4; now is 5; the shape is 2."""
    own = {"A": 4 + 4, "B": 4, "C": 16 + 1, "D": 25}
    alive = {("A", "B"): 4 + 25 - 9}
    return sum(s * (own[e[0]] if len(e) == 1 else alive.get(e, 25)) for e, s in shares.items())


def running(cause, **prior):
    new = group(BRIDGE, rr.PriorSet(**{"shape": 2, "y": 40, "strength": 3} | prior), **cause)
    return new.observe(5, {"A": 2, "B": 2}, replaced={"A": 3, "C": 4})


@pytest.mark.parametrize(("cause", "count"), [({"beta": 0.2}, 2), ({"alpha": ALPHA}, 1)])
def test_a_running_group_of_mixed_ages(cause, count, monkeypatch):
    system, shares = running(cause), events("ABCD", **cause)
    posterior = gamma(3 + 1 + count, scale=1 / (120 + running_exposure(shares)))
    gains = {("A",): 9 - 4, ("C",): 4 - 1}

    def chances(rate):
        return {e: -math.expm1(-s * rate * gains.get(e, 36 - 25)) for e, s in shares.items()}

    expected = mixed(lambda rate: failure(system.structure, chances(rate), "B"), posterior)
    assert system.reliability([6]).failure_upper == pytest.approx(expected, rel=1e-8)
    alone = mixed(
        lambda rate: failure(
            rr.Structure.from_blocks("A"),
            {("A",): 1 - math.prod(1 - chance for e, chance in chances(rate).items() if "A" in e)},
        ),
        posterior,
    )
    assert system.component("A").reliability([6]).failure_upper == pytest.approx(alone, rel=1e-8)
    part = forecast_of(system).of(rr.Structure.from_blocks("A"))
    assert part.curves(part.samples([(0, 0, 0)]), np.ones((1, 1)))[1] == pytest.approx(alone, rel=1e-8)
    fresh = mixed(lambda rate: -math.expm1(-9 * rate), posterior)
    assert system.new_unit("T").reliability([3]).failure_upper == pytest.approx(fresh, rel=1e-8)

    independent = mixed(
        lambda rate: failure(system.structure, {e: p for e, p in chances(rate).items() if len(e) == 1}, "B"), posterior
    )
    monkeypatch.setattr(route, "MOST_OUTCOMES", 2)
    split = system.failure_split([6])
    assert split.independent_failure_upper == pytest.approx(independent, rel=1e-8)
    assert split.common_failure_lower == pytest.approx(expected - independent, rel=1e-7)
    later = forecast_of(system).evaluate(part.samples([(0, 0, 0)]), np.array([5.5]), np.array([1.0]))[1]
    assert later == pytest.approx(system.observe(5.5).reliability([6.5]).failure_upper, rel=1e-9)


def test_cycles_and_fleets_learn_events_not_failures():
    system, shares = running({"alpha": ALPHA}), events("ABCD", alpha=ALPHA)
    twice = system.as_new(keep_knowledge=True).observe(5, system.state.failed, replaced=system.state.replaced)
    exposure = 2 * running_exposure(shares)
    assert twice.new_unit("T").reliability([3]).upper == pytest.approx((1 + 9 / (120 + exposure)) ** -6)
    history = rr.History(5, system.state.failed, system.state.replaced)
    (row,) = rr.fleet(system, rr.Costs(0.2, 1), rr.FleetLog({"a": [history], "b": [history]}), step=1).conflict
    assert (row.failures, row.exposure) == (2, pytest.approx(exposure))


def test_conflict_spans_the_factor():
    system = group({"parallel": list("ABC")}, rr.RatePrior(mean_rate=0.01, strength=2), beta=(0.1, 0.5))
    (row,) = system.observe(9, dict.fromkeys("ABC", 4), replaced=dict.fromkeys("ABC", 4)).conflict()
    tails = [nbinom.sf(0, 2, 200 / (200 + 27 * (1 - c) + 9 * c)) for c in (0.5, 0.1)]
    assert (row.failures, row.direction) == (1, "early")
    assert row.tail_probability == pytest.approx(tails)


def test_the_shape_is_weighed_by_either_cause_of_a_lone_failure():
    prior = rr.PriorSet(shape=rr.ShapePrior([1, 3]), scale=4, strength=math.inf)
    system = group({"parallel": ["A", "B"]}, prior, beta=0.3).observe(5, {"A": 1, "B": 5}, replaced={"B": 3})

    def likelihood(b):
        exposure = 0.7 * (1 + 3**b + 2**b) + 0.3 * 5**b
        return b * b * (0.7 * 2 ** (b - 1) + 0.3 * 5 ** (b - 1)) / 16**b * math.exp(-exposure / 4**b)

    assert system.shape_weights().rows[0].posterior.low == pytest.approx(1 / (1 + likelihood(3) / likelihood(1)))


def test_a_beta_factor_of_zero_gives_the_released_numbers():
    model = json.loads(json.dumps(reference("brake")["case1"]["model"]))
    plain = brake("case1").system.reliability([9, 12])
    for beta, tolerance in ((0, 0), ([0, 1e-13], 1e-9)):
        model["types"]["P"]["common_cause"] = {"beta": beta}
        band = load(model).system.reliability([9, 12])
        assert [*band.lower, *band.upper] == pytest.approx([*plain.lower, *plain.upper], rel=tolerance, abs=0)


def test_ranges_of_alpha_cover_every_way_to_sum_to_one():
    prior, ranges = rr.KnownWeibull(1, 10), [(0.8, 0.9), (0.05, 0.15), (0, 0.1)]
    band = group({"at_least": 2, "of": list("ABC")}, prior, alpha=ranges).reliability([1])
    corners = [(0.8, 0.15, 0.05), (0.8, 0.1, 0.1), (0.85, 0.05, 0.1), (0.9, 0.05, 0.05), (0.9, 0.1, 0), (0.85, 0.15, 0)]
    structure = rr.Structure.from_blocks({"at_least": 2, "of": list("ABC")})
    found = [failure(structure, {e: -math.expm1(-s / 10) for e, s in events("ABC", alpha=a).items()}) for a in corners]
    assert [*band.failure_lower, *band.failure_upper] == pytest.approx([min(found), max(found)], rel=1e-6)


@pytest.mark.parametrize("cause", [{"beta": (0.05, 0.2)}, {"alpha": ALPHA, "strength": (1, 9), "events": [9, 1, 0, 0]}])
def test_outer_bounds_enclose_closely(cause):
    band = running(cause, y=(30, 50), strength=(1, 4)).outer_bounds([5.5], tolerance=2e-3)
    assert band.outer_lower < band.lower < band.upper < band.outer_upper
    assert band.gap < 5e-3


def test_importance_counts_the_common_event():
    found = rr.importance(group({"parallel": ["A", "B"]}, rr.KnownWeibull(1, 10), beta=0.2), 1)
    assert found.birnbaum["A"] == pytest.approx([-math.expm1(-0.1)] * 2)
    assert found.criticality["A"] == pytest.approx([1, 1])


def test_a_large_system_shortlists_the_group_with_a_common_cause():
    pairs = [[f"U{i}", f"V{i}"] for i in range(40)]
    types = {u: rr.ComponentType([u, v], rr.KnownWeibull(1, 100 + i)) for i, (u, v) in enumerate(pairs)}
    types["U39"] = rr.ComponentType(pairs[39], rr.KnownWeibull(1, 1000), common_cause=rr.CommonCause(beta=0.5))
    system = rr.System(rr.Structure.from_blocks({"series": [{"parallel": pair} for pair in pairs]}), types)
    assert set(list(rr.importance(system, 1).criticality)[:2]) == set(pairs[39])


def test_a_common_event_makes_the_cost_rate_of_a_new_pair_infinite():
    costs, prior = rr.Costs(0.2, 1), rr.RatePrior(mean_rate=0.1, strength=2)
    band = rr.cost_rate(group({"parallel": ["A", "B"]}, prior, beta=(0, 0.1)), costs, [1])
    assert band.lower[0] < band.upper[0] == math.inf
    band = rr.cost_rate(group({"parallel": list("ABC")}, prior, alpha=[0.9, 0.1, 0]), costs, [1])
    assert np.isfinite(band.upper[0])


@pytest.mark.parametrize("cause", [{"beta": 0.3}, {"alpha": ALPHA}])
def test_simulation_draws_the_common_events(cause):
    system = group(BRIDGE, rr.PriorSet(shape=2, scale=1, strength=math.inf), **cause)
    law, rng = law_of(opinion_of(system.types["T"])), np.random.default_rng(1)
    lives = sampled_lives(law, rng.standard_exponential((20_000, 4)), 1.0, rng)
    failed = np.mean([not system.structure.works(itertools.compress("ABCD", row)) for row in lives < 0.5])
    assert failed == pytest.approx(system.reliability([0.5]).failure_upper[0], abs=0.008)
    run = rr.simulate(system, rr.Costs(0.2, 1), step=1, policies=["CM"], repetitions=40, cycles=25, rng=1)
    assert np.mean(run.outcomes["CM"].runtime) == pytest.approx(system.mean_residual_life().low, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_random_mixed_systems_against_simulation(seed):
    rng = np.random.default_rng(seed)
    types = {
        "rate": {"components": list("ABCD"), "mean_rate": 0.4, "strength": 2, "common_cause": {"alpha": ALPHA}},
        "wear": {"components": list("EF"), "shape": 2, "scale": 2, "strength": 3, "common_cause": {"beta": 0.4}},
        "call": {"components": ["G"], "failure_probability": 0.2, "strength": math.inf},
    }
    cuts = [list(rng.choice(list("ABCDEFG"), 2, replace=False)) for _ in range(2)] + [list("ABCDEFG")]
    system = load({"structure": {"cut_sets": cuts}, "types": types}).system
    means, errors = simulate(system.structure, types, 1, 2000)
    assert system.reliability([1]).failure_upper == pytest.approx(means[2], abs=3.5 * errors[2])


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_alpha_factors_agree_with_scram(tmp_path):
    members = "".join(f'<basic-event name="{name}"/>' for name in "ABCD")
    factors = "".join(f'<factor level="{k}"><float value="{a}"/></factor>' for k, a in enumerate(ALPHA, 1))
    (tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="T"><define-gate name="top"><atleast min="3">{members}</atleast>'
        f'</define-gate></define-fault-tree><define-CCF-group name="G" model="alpha-factor"><members>{members}'
        f'</members><distribution><float value="0.1"/></distribution><factors>{factors}</factors>'
        "</define-CCF-group></opsa-mef>"
    )
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", tmp_path / "tree.xml"]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    theirs = float(report.find(".//sum-of-products").get("probability"))
    system = group({"at_least": 2, "of": list("ABCD")}, rr.ConstantProbability(0.1), alpha=ALPHA)
    assert system.reliability([1]).failure_upper == pytest.approx(theirs, rel=1e-5)
    shares = StatedShares(tuple({len(e): s for e, s in events("ABCD", alpha=ALPHA).items()}.values()), True)
    timed = rr.System(system.structure, {"T": rr.ComponentType(["*"], rr.KnownWeibull(1, 1), common_cause=shares)})
    assert timed.reliability([-math.log(0.9)]).failure_upper == pytest.approx(theirs, rel=1e-5)


def test_at_a_listed_time_an_event_takes_its_share_of_the_probability():
    system = group(BRIDGE, rr.SurvivalPrior(times=[1, 2], lower=[0.9, 0.5], upper=[0.9, 0.5], trials=20), alpha=ALPHA)
    shares = events("ABCD", alpha=ALPHA)
    expected = mixed(lambda p: failure(system.structure, {e: s * p for e, s in shares.items()}), beta_law(2, 18))
    assert system.reliability([1]).failure_upper == pytest.approx(expected, rel=1e-8)


def test_a_credible_interval_counts_the_common_event():
    system = group(BRIDGE, rr.RatePrior(mean_rate=0.1, strength=2), beta=0.2)
    rate = gamma(2, scale=0.05).ppf(0.95)
    expected = failure(system.structure, {e: -math.expm1(-s * rate) for e, s in events("ABCD", beta=0.2).items()})
    assert rr.credible_interval(system, 0.9, [1]).failure_upper == pytest.approx(expected, rel=1e-8)


def pumps(blocks, **more):
    kind = {"components": ["*"], "mean_rate": [0.01, 0.02], "strength": 2} | more
    return {"structure": {"blocks": blocks}, "types": {"pump": kind}}


@pytest.mark.parametrize(
    ("blocks", "more", "message"),
    [
        ("A", {"common_cause": {"beta": 0.1}}, "common_cause needs at least two units.*remove"),
        (BRIDGE, {"common_cause": {"beta": 1.2}}, "common_cause: beta must lie between 0 and 1"),
        (BRIDGE, {"common_cause": {"alpha": [0.9, 0.2, 0, 0]}}, "alpha sums to 1.1, not to 1; list"),
        (BRIDGE, {"common_cause": {"alpha": [0.9, 0.1]}}, "2 alpha factors for 4 units"),
        (BRIDGE, {"common_cause": {"alpha": ALPHA, "events": [1, 0, 0, 0]}}, "events need a strength"),
        (BRIDGE, {"common_cause": {"alpha": ALPHA, "events": [1], "strength": 1}}, "events has 1 counts"),
        (BRIDGE, {"common_cause": {"beta": 0.1, "strength": 1}}, "go with alpha"),
        (BRIDGE, {"common_cause": {}}, "give either beta"),
        (BRIDGE, {"common_cause": 0.1}, "common_cause must be { beta"),
        (BRIDGE, {"common_cause": {"beta": 0.1}, "independent": True}, "remove one of them"),
    ],
)
def test_a_bad_common_cause_is_named(blocks, more, message):
    with pytest.raises(rr.InputError, match=message):
        load(pumps(blocks, **more)).system  # noqa: B018


def test_redundancy_without_a_common_cause_is_named(tmp_path, capsys):
    def printed(model, *options):
        with pytest.raises(SystemExit):
            main(["bounds", str(write_model(tmp_path, model)), "--times", "1", *options])
        return capsys.readouterr().out

    assert printed(pumps(BRIDGE)).count("redundant units of type pump") == 1
    assert "redundant" not in printed(pumps({"series": ["A", "B"]}))
    assert "by cause" in printed(pumps(BRIDGE, common_cause={"beta": [0.1, 0.2]}), "--show-priors", "--details")
    found = json.loads(printed(pumps(BRIDGE, common_cause={"beta": 0.1}), "--json"))
    assert found["common_failure_upper"][0] + found["independent_failure_upper"][0] == pytest.approx(
        found["failure_upper"][0]
    )
