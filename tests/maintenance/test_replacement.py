import copy
import itertools

import numpy as np
import pytest

import robustrel as rr
from tests import oracle
from tests.support import brake, load

COSTS = rr.ReplacementCosts(
    per_component={"M": 0.04, "H": 0.02, "C": 0.015, "P": 0.005, "P4": 0.007}, setup=0.06, corrective=1
)


def test_replacing_nothing_changes_nothing_and_everything_gives_a_new_system_that_has_learnt():
    system = brake("case1").system
    options = {option.name: option for option in rr.what_to_replace(system, COSTS, 2).options}
    for name, band in (
        ("nothing", system.reliability([10])),
        ("everything", system.as_new(keep_knowledge=True).reliability([2])),
    ):
        assert options[name].reliability == pytest.approx((band.lower[0], band.upper[0]), abs=1e-10)
    assert [options[name].price for name in ("nothing", "the failed units", "everything")] == pytest.approx(
        [0, 0.1, 0.202]
    )


@pytest.mark.parametrize("price", [0.01, 0.06, 0.1, 0.15, 0.22, 0.4])
def test_an_option_is_beaten_just_if_another_is_cheaper_under_every_prior(price):
    ranges = {"shape": 2, "mean_life": [4, 8], "strength": [1, 4]}
    model = {
        "structure": {"path_sets": [["A1", "A2"], ["B"]]},
        "types": {"A": {"components": ["A1", "A2"], **ranges}, "B": {"components": ["B"], **ranges}},
        "state": {"now": 4, "failed": {"B": 3}},
    }
    costs = rr.ReplacementCosts(per_component=price, corrective=1)
    options = rr.what_to_replace(load(model).system, costs, 3, subsets=[["A1"], ["A*"]]).options
    table = {option.name: [] for option in options}
    for a_life, a_strength, b_life, b_strength in itertools.product([4, 8], [1, 4], repeat=2):
        for option in options:
            precise = copy.deepcopy(model)
            precise["types"]["A"] |= {"mean_life": a_life, "strength": a_strength}
            precise["types"]["B"] |= {"mean_life": b_life, "strength": b_strength}
            precise["state"]["replaced"] = dict.fromkeys(option.components, 4)
            table[option.name].append(price * len(option.components) + oracle.curves(precise, [7])[1, 0])
    for option in options:
        assert option.expected_cost == pytest.approx((min(table[option.name]), max(table[option.name])), abs=1e-8)
        rivals = [name for name in table if np.less(table[name], table[option.name]).all()]
        assert option.beaten_by in rivals if rivals else option.beaten_by is None


def test_every_component_needs_a_cost():
    with pytest.raises(rr.InputError, match="no cost for 'H'"):
        rr.what_to_replace(brake("case1").system, rr.ReplacementCosts(per_component={"M": 1}, corrective=1), 2)
