"""Imagined data move a band as real data do."""

import math

import numpy as np
import pytest

import robustrel as rr
from robustrel.system.questions.what_if import what_if
from tests.support import load, reference

PRIOR = rr.PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5))


def test_one_unit_follows_the_updated_predictive_formula():
    result = what_if(PRIOR, rr.LifeData([1, 2], [3]), times=[5])
    n, y = np.meshgrid(np.linspace(1, 5, 2001), (np.array([8, 10]) / math.gamma(1.5)) ** 2)
    for band, failures, exposure in ((result.before, 0, 0), (result.scenarios[0].band, 2, 14)):
        survival = (1 + 25 / (n * y + exposure)) ** -(n + failures + 1)
        assert (band.lower[0], band.upper[0]) == pytest.approx((survival.min(), survival.max()))


def test_a_running_system_equals_the_model_with_those_data():
    model = reference("brake")["case1"]["model"]
    (scenario,) = what_if(load(model).system, rr.LifeData([1, 2], [3]), type="C", times=[9, 12]).scenarios
    model["types"]["C"] |= {"failures": [1, 2], "censored": [3]}
    real = load(model).system.reliability([9, 12])
    assert (scenario.band.lower, scenario.band.upper) == (pytest.approx(real.lower), pytest.approx(real.upper))


def test_the_usual_scenarios_agree_with_the_expert_or_surprise_in_each_direction():
    result = what_if(PRIOR, times=[6])
    assert [each.conflict.direction for each in result.scenarios] == ["none", "early", "late"]
    expected, early, _ = (each.band.imprecision[0] for each in result.scenarios)
    assert expected < result.before.imprecision[0] < early


@pytest.mark.parametrize(("name", "message"), [(None, "which type"), ("CC", "did you mean 'C'")])
def test_the_type_must_be_clear(name, message):
    with pytest.raises(rr.InputError, match=message):
        what_if(load(reference("brake")["case1"]["model"]).system, type=name)
