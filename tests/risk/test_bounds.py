from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import robustrel as rr
from robustrel.risk import Branch, Component, RiskModel, Subsystem, search
from tests.risk.networks import Joint, at_least, random_model, subsets


def assert_holds(band, joint, values, scale=1.0, points=7):
    """No rates on a grid leave the band, and the rates that it names give the values that it says they attain."""
    tried = joint.mean(values, joint.grid(points)) / scale
    assert (band.lower <= tried.min(axis=0) * (1 + 2e-9) + 1e-15).all()
    assert (band.upper >= tried.max(axis=0) * (1 - 2e-9) - 1e-15).all()
    for attained, rates in ((band.lower_attained, band.lower_rates), (band.upper_attained, band.upper_rates)):
        for name, rate in rates.items():
            low, high = joint.model.components[name].failure_rate
            assert ((low <= rate) & (rate <= high)).all()
        found = np.broadcast_to(joint.mean(values, rates), (len(attained),) * 2).diagonal()
        assert_allclose(found / scale, attained, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("seed", range(10))
def test_tables_that_are_not_monotone_match_every_corner(seed):
    model = random_model(seed, ranges=7, size=7)
    joint, band = Joint(model), model.cost_rate()
    corners = joint.mean(joint.repair + joint.loss, joint.grid(2)) / model.times
    assert_allclose([band.lower, band.upper], [corners.min(axis=0), corners.max(axis=0)], rtol=2e-9)
    assert_holds(band, joint, joint.repair + joint.loss, model.times, points=2)


@pytest.mark.parametrize("seed", range(100, 114))
def test_bounds_with_evidence_hold_and_are_attained(seed):
    model = random_model(seed, ranges=3, inspections=1 + seed % 3)
    joint, band = Joint(model), model.cost_rate()
    assert band.is_sharp
    assert_holds(band, joint, joint.repair + joint.loss, model.times)
    chances = joint.beliefs(joint.grid(7))[:, 0].sum(axis=1)
    low, high = model.history_probability()
    assert low * (1 - 2e-9) <= chances.min() <= low * 1.05
    assert high * 0.8 <= chances.max() <= high * (1 + 2e-9)


def two_barriers(first, second, components, losses, horizon=30):
    return RiskModel(
        {name: Component(failure_rate=rate) for name, rate in components.items()},
        {"A": first, "B": second},
        losses={str(i): loss for i, loss in enumerate(losses)},
        event_tree=[Branch(i, failed=failed) for i, failed in enumerate(subsets("AB"))],
        horizon=horizon,
    )


def test_the_total_is_narrower_than_its_parts_where_they_pull_apart():
    model = two_barriers(at_least(1, "a", 0, 100), at_least(1, "b", 0, 0), {"a": [0.1, 1], "b": 0}, [100, 0, 0, 0])
    timing = model.decide()
    assert_allclose([timing.lower, timing.upper], [100 / model.times] * 2, rtol=1e-12)
    assert timing.repair.imprecision[0] > 50
    assert (timing.loss.upper_rates["a"][0], timing.repair.upper_rates["a"][0]) == (0.1, 1)


def test_the_worst_rate_after_an_inspection_lies_inside_its_range():
    trains = rr.Structure.from_path_sets([["a1", "a2", "a3"], ["b"]])
    rates = {"a1": [0.01, 0.3], "a2": [0.01, 0.3], "a3": [0.01, 0.3], "b": 0.1, "c": 0.1}
    model = two_barriers(Subsystem(trains, preventive=0, corrective=0), at_least(1, "c"), rates, [0, 1, 0, 1])
    band = model.observe(20, working="A").reliability("A", [22])

    def survival(rate):
        before, after = (1 - np.expm1(-rate * time) * np.expm1(-0.1 * time) for time in (20, 22))
        return after / before

    worst = minimize_scalar(survival, bounds=(0.03, 0.9), options={"xatol": 1e-10})
    assert worst.fun < min(survival(0.03), survival(0.9)) - 0.01
    assert band.is_sharp
    assert_allclose(band.lower, worst.fun, rtol=2e-9)
    assert_allclose(sum(band.lower_rates[name] for name in ("a1", "a2", "a3")), worst.x, rtol=1e-3)


@pytest.mark.parametrize("second", ["cd", "de"], ids=["shared", "apart"])
def test_a_search_that_is_cut_short_says_so_and_still_holds(second, monkeypatch):
    rates = dict.fromkeys("abc" + second, (0.02, 0.9))
    first = at_least(2, "abc")
    model = two_barriers(first, at_least(1, second), rates, [5, 90, 70, 20], horizon=12)
    model = model.observe(8, working=["A", "B"])
    sharp = model.cost_rate()
    monkeypatch.setattr(search, "WORK", 1)
    with pytest.warns(rr.RobustrelWarning, match="too wide"):
        band = replace(model).cost_rate()
    assert sharp.is_sharp
    assert not band.is_sharp
    assert "too wide" in repr(band)
    assert (band.lower <= sharp.lower * (1 + 2e-9)).all()
    assert (band.upper >= sharp.upper * (1 - 2e-9)).all()
    joint = Joint(model)
    assert_holds(band, joint, joint.repair + joint.loss, model.times, points=4)


def test_costs_as_ranges_take_their_own_ends():
    def model(preventive, corrective, loss):
        first = at_least(1, "ab", preventive, corrective)
        return two_barriers(first, at_least(1, "b"), {"a": [0.1, 0.2], "b": 0.1}, [0, 50, loss, 9]).cost_rate()

    band = model([1, 30], [2, 20], [0, 80])
    assert_allclose([band.lower, band.upper], [model(1, 2, 0).lower, model(30, 20, 80).upper], rtol=1e-12)


@pytest.mark.parametrize("link", [["p"], []], ids=["through a sound component", "within one subsystem"])
def test_evidence_that_has_no_bearing_leaves_the_bounds_as_they_were(link):
    pumps, sensors = {"parallel": ["a", "b"]}, {"at_least": 2, "of": ["c", "d", "e"]}
    first, second = (
        Subsystem(rr.Structure.from_blocks({"series": blocks}), preventive=1, corrective=2)
        for blocks in (["p", pumps], [*(link or [pumps]), sensors])
    )
    model = two_barriers(first, second, dict.fromkeys("pabcde", (0.01, 0.02)), [0, 1, 2, 3]).observe(6, working="A")
    alone, both = model.reliability("A"), model.observe(6, working="B").reliability("A")
    assert both.is_sharp
    assert_allclose([both.lower, both.upper], [alone.lower, alone.upper], rtol=2e-9)


@pytest.mark.parametrize("seed", [8, 19, 39])
def test_the_drivers_come_from_the_worst_losses(seed):
    model = random_model(seed, ranges=seed % 5, inspections=seed % 4, size=4 + seed % 4)
    timing = model.decide()
    row = 0 if timing.down else timing.times.tolist().index(timing.optimal_time)
    fixed = {name: Component(failure_rate=rates[row]) for name, rates in timing.loss.upper_rates.items()}
    levels = {frozenset(branch.failed): branch.level for branch in model.event_tree}
    for name, share in timing.drivers["barriers"].items():
        tree = [Branch(levels[down - {name}], failed=down) for down in levels]
        joint = Joint(replace(model, components=model.components | fixed, event_tree=tree))
        whole = timing.loss.upper[row] * timing.times[row]
        assert share == pytest.approx(1 - joint.mean(joint.loss)[0, row] / whole, abs=1e-7)


def test_a_search_that_starts_slowly_is_not_given_up():
    assert rr.load(Path(__file__).with_name("slow_start.toml")).risk.decide().is_sharp
