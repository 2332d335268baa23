"""Uncertain shapes and units of different ages."""

import copy
import math

import numpy as np
import pytest
from scipy.special import softmax

import robustrel as rr
from robustrel.system.evaluation import route
from tests import oracle
from tests.support import brake, load, reference

PATHS = [["M", f"C{i}", f"P{i}"] for i in range(1, 5)] + [["H", "P3"], ["H", "P4"]]


def brake_with(**shapes):
    model = copy.deepcopy(reference("brake")["case1"]["model"])
    model["structure"] = {"path_sets": PATHS}
    for name, shape in shapes.items():
        model["types"][name]["shape"] = shape
    return model


@pytest.mark.parametrize("shape", [[2, 2], {"values": [2], "weights": [1]}, {"values": [2, 3], "weights": [5, 0]}])
def test_a_certain_shape_gives_the_fixed_shape_results(shape):
    plain, other = brake("case1"), load(brake_with(C=shape) | {"state": brake_with()["state"] | {"replaced": {}}})
    np.testing.assert_allclose(
        other.system.reliability([9, 12]).lower, plain.system.reliability([9, 12]).lower, rtol=1e-12
    )
    assert rr.decide(other.system, other.costs).delay == pytest.approx(rr.decide(plain.system, plain.costs).delay)


def test_the_brake_system_agrees_with_simulation():
    model = brake_with(C={"values": [1.5, 2, 3], "weights": [1, 1, 1]}, P=[1.2, 2])
    model["state"] = {
        "now": 8,
        "failed": {"C2": 6, "P2": [3, 7], "P3": 4},
        "replaced": {"P2": 3.5, "P3": 4, "C4": 7.5, "M": 5},
    }
    band = load(model).system.reliability([11]).to_dict()
    for side in ("lower", "upper"):
        deaths = oracle.simulate(
            oracle.with_priors(model, band[f"{side}_priors"][0]), 200_000, np.random.default_rng(4)
        )
        assert np.mean(deaths > 11) == pytest.approx(band[side][0], abs=4 * math.sqrt(0.25 / len(deaths)))


def test_the_posterior_of_the_shape_matches_integration_and_concentrates_on_the_truth():
    values, found = [1, 1.5, 2, 2.5, 3], []
    lives = 6 * np.random.default_rng(8).weibull(2, 400)
    for size in (5, 400):
        kind = {"components": ["A"], "shape": {"values": values, "weights": [1] * 5}, "mean_life": 4, "strength": 2}
        model = {"structure": {"path_sets": [["A"]]}, "types": {"A": kind | {"failures": lives[:size].tolist()}}}
        found.append([row.posterior.low for row in load(model).system.shape_weights().rows])
        if size == 5:
            weight, shape, _ = oracle.posterior(model, model["types"]["A"])
            assert found[0] == pytest.approx([weight[shape == value].sum() for value in values])
    assert found[1][2] > 0.999


@pytest.mark.parametrize("shape", [2, [1.5, 2.5], {"values": [1.5, 2.5], "weights": [1, 2]}])
def test_integrating_outside_the_structure_gives_the_same_results(monkeypatch, shape):
    model = brake_with(C=shape)
    model["state"]["replaced"] = {"C1": 2, "C2": 6.5}
    for name in "MHP":
        model["types"][name] |= {"mean_life": 5, "strength": 2}

    def results():
        system = load(model).system
        band, importance = system.reliability([8.001, 11]), rr.importance(system, 10, components="C4")
        return [*band.failure_lower, *band.failure_upper, *importance.birnbaum["C4"]]

    joint = results()
    monkeypatch.setattr(route, "MOST_OUTCOMES", 1)
    assert results() == pytest.approx(joint, rel=1e-8, abs=0)


def test_thirty_units_of_thirty_ages_match_a_closed_form():
    units = {f"U{i}": 0.1 * (i + 1) for i in range(30)}
    kind = rr.ComponentType("U*", rr.PriorSet(shape=2, y=500, strength=2))
    system = rr.System(rr.Structure.from_blocks({"series": list(units)}), {"U": kind}).observe(4, replaced=units)
    b = 1000 + sum(t**2 + (4 - t) ** 2 for t in units.values())
    gain = sum((5 - t) ** 2 - (4 - t) ** 2 for t in units.values())
    assert system.reliability([5]).lower[0] == pytest.approx((b / (b + gain)) ** 3, rel=1e-11)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"failed": {"C2": [1, 2]}}, "'C2' fails at 1 and again at 2"),
        ({"failed": {"C2": [1, 2]}, "replaced": {"C2": 3}}, "'C2' fails at 1 and again at 2"),
        ({"replaced": {"P1": 9}}, "'P1' was replaced at 9, after now"),
    ],
)
def test_a_history_that_cannot_happen_is_refused(events, message):
    with pytest.raises(rr.InputError, match=message):
        brake("prior").system.observe(8, **events)


@pytest.mark.parametrize(
    ("size", "true", "shapes", "scales", "strengths"),
    [
        (500, 2, [1.5, 2, 2.5], (8, 12), math.inf),
        (5000, 6, [2, 4, 6], (3, 30), (1, 100)),
        (5000, 2, [1.5, 2, 3], (20, 20), (1, 3000)),
        (200_000, 2, [1.8, 2, 2.2], (6, 14), math.inf),
    ],
)
def test_bounds_beside_an_abrupt_switch_of_the_leading_shape(size, true, shapes, scales, strengths):
    lives, times = 10 * (-np.log1p(-(np.arange(size) + 0.5) / size)) ** (1 / true), np.array([4.0, 8, 10, 13])
    prior = rr.PriorSet(shape=rr.ShapePrior(shapes), scale=scales, strength=strengths)
    band = rr.System(
        rr.Structure.from_blocks("A"), {"A": rr.ComponentType("A", prior, rr.LifeData(lives))}
    ).reliability(times)

    def closed_form(n, scale, time):
        shape = np.reshape(shapes, (-1, 1, 1))
        exposure, y = np.reshape([np.sum(lives**each) for each in shapes], shape.shape), scale**shape
        score = size * np.log(shape) + (shape - 1) * np.log(lives).sum()
        if strengths == math.inf:
            score, survival = score - size * np.log(y) - exposure / y, np.exp(-(time**shape) / y)
        else:
            score = score + (n + 1) * np.log(n * y) - (n + 1 + size) * np.log(n * y + exposure)
            survival = (1 + time**shape / (n * y + exposure)) ** -(n + 1 + size)
        return (softmax(score, axis=0) * survival).sum(axis=0)

    counts = (1, 400_000) if strengths == math.inf else (400_000, 1) if scales[0] == scales[1] else (20, 20_000)
    n = np.geomspace(*(strengths if counts[0] > 1 else (1, 1)), counts[0])[:, None]
    for i, time in enumerate(times):
        scan = closed_form(n, np.geomspace(*scales, counts[1]), time)
        assert band.lower[i] - 1e-9 <= scan.min() <= scan.max() <= band.upper[i] + 1e-9
        for bound, priors in ((band.lower, band.lower_priors["A"]), (band.upper, band.upper_priors["A"])):
            assert bound[i] == pytest.approx(closed_form(priors.strength[i], priors.location[i], time).item(), abs=1e-9)


def test_a_new_unit_of_an_independent_type_learns_from_no_other_place():
    kind = rr.ComponentType("*", rr.PriorSet(shape=2, mean_life=8, strength=1), independent=True)
    system = rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"T": kind})
    taught = system.observe(1, {"A": 0.5}).as_new(keep_knowledge=True)
    assert taught.new_unit("T").reliability([5]).lower == system.new_unit("T").reliability([5]).lower
