import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robustrel as rr
from robustrel.risk import Branch, Component, Inspection, RiskModel, Subsystem
from tests.risk.networks import Joint, at_least, random_model, subsets
from tests.support import ROOT, reference

TRAIN = ROOT / "paper_examples" / "train_risk.toml"


def single(subsystem, components, **options):
    tree = [Branch("safe", failed=[]), Branch("lost", failed=["S"])]
    return RiskModel(components, {"S": subsystem}, losses={"safe": 0, "lost": 100}, event_tree=tree, **options)


@pytest.mark.parametrize("case", reference("risk")["reference_cost_rates"], ids=lambda case: case["rates"])
def test_train_matches_the_reference(case):
    model = rr.load(TRAIN).risk
    if case["rates"] == "monitor_1e_6":
        model = replace(model, components=model.components | {"Monitor": Component(failure_rate=1e-6)})
    for part in ("repair", "loss", "total"):
        band = model.cost_rate(case["months"], part=part)
        assert_allclose([band.lower, band.upper], [case[part]] * 2, rtol=1e-7)
    found = [model.reliability(name, case["months"]).lower for name in model.subsystems]
    assert_allclose(np.transpose(found), case["reliability"], rtol=1e-8)
    chances = {"+".join(row.failed) or "none": row.probability.low for row in model.scenarios(10).rows}
    order = reference("risk")["failed_sets_order"]
    assert_allclose([chances[name] for name in order], case["state_probabilities_month_10"], rtol=1e-8)
    timing = model.decide()
    assert (timing.optimal_time, timing.reason) == (case["optimal_month_within_31"], "horizon")


@pytest.mark.parametrize("seed", range(30))
def test_random_networks_match_the_joint_chain(seed):
    model = random_model(seed, inspections=seed % 6)
    joint = Joint(model)
    pairs = [(model.cost_rate(), joint.mean(joint.repair + joint.loss) / model.times)]
    pairs += [(model.level_probability(level), joint.mean(chance)) for level, chance in joint.levels.items()]
    pairs += [(model.reliability(name), joint.mean(~joint.down[name])) for name in model.subsystems]
    pairs += [(model.scenario_probability("A", working="B"), joint.mean(joint.down["A"] & ~joint.down["B"]))]
    for band, expected in pairs:
        assert_allclose([band.lower, band.upper], [expected[0]] * 2, rtol=1e-10, atol=1e-15)
    assert_allclose(model.history_probability(), joint.beliefs()[0, 0].sum(), rtol=1e-10)


def test_a_history_matches_the_sum_over_every_course():
    rates = {"a": 0.1, "b": 0.2, "c": 0.3}
    model = single(at_least(2, rates), {name: Component(failure_rate=rate) for name, rate in rates.items()}, horizon=4)
    total = 0
    for steps in itertools.product(range(1, 6), repeat=3):
        if sorted(steps)[1] == 3:
            chances = [
                np.exp(-r * (k - 1)) - (k < 5) * np.exp(-r * k) for r, k in zip(rates.values(), steps, strict=True)
            ]
            total += np.prod(chances)
    assert_allclose(model.observe(2, working="S").observe(3, failed="S").history_probability(), total, rtol=1e-12)


def test_a_shared_component_in_opposite_orders():
    first = rr.Structure.from_edges(["s -> a -> c -> t", "s -> b -> d -> t", "a -- e -- d"])
    second = rr.Structure.from_path_sets([["e", "d"], ["c", "b"], ["d", "a"]])
    model = RiskModel(
        {name: Component(failure_rate=0.05 * (i + 1)) for i, name in enumerate("abcde")},
        {name: Subsystem(each, preventive=1, corrective=2) for name, each in (("A", first), ("B", second))},
        losses={str(i): i**2 for i in range(4)},
        event_tree=[Branch(i, failed=failed) for i, failed in enumerate(subsets("AB"))],
        horizon=2,
        step=0.25,
        usage=3,
        inspections=[Inspection(0.5, failed="B"), Inspection(0.75, working="A")],
    )
    joint = Joint(model)
    assert model.times.tolist() == [0.75, 1, 1.25, 1.5, 1.75, 2]
    assert_allclose(model.cost_rate(part="loss").lower, joint.mean(joint.loss)[0] / model.times, rtol=1e-12)


def test_tiny_probabilities_keep_their_digits():
    model = single(at_least(1, "abc"), dict.fromkeys("abc", Component(failure_rate=[1e-15, 1e-14])), horizon=3)
    band = model.observe(1, working="S").level_probability("lost", [3])
    assert_allclose([band.lower[0], band.upper[0]], [26e-45, 26e-42], rtol=1e-9)


def test_years_of_monthly_inspections_reduce_to_the_last():
    model = single(at_least(2, "abcd"), dict.fromkeys("abcd", Component(failure_rate=0.01)), horizon=130)
    every = replace(model, inspections=[Inspection(month, working="S") for month in range(1, 121)])
    plain = model.reliability("S", [120, 130]).lower
    assert_allclose(every.reliability("S", 130).lower, plain[1] / plain[0], rtol=1e-12)


def test_counting_branches_give_the_binomial_law():
    names = [f"S{i}" for i in range(12)]
    model = RiskModel(
        {name.lower(): Component(failure_rate=0.1) for name in names},
        {name: at_least(1, [name.lower()]) for name in names},
        losses={"safe": 0, "one": 1, "first": 2, "more": 3},
        event_tree=[
            Branch("more"),
            Branch("one", failures=1),
            Branch("first", failed="S0"),
            Branch("safe", failures=0),
        ],
        horizon=1,
    )
    with pytest.raises(rr.TooLargeError, match="4,096 scenarios"):
        model.scenarios(1)
    up = np.exp(-0.1)
    alone = (1 - up) * up**11
    found = [model.level_probability(level).lower[0] for level in model.losses]
    assert_allclose(found, [up**12, 11 * alone, alone, 1 - up**12 - 12 * alone], rtol=1e-12)
