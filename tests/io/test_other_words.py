"""An unknown key is refused with ours if it is a slip or a synonym, and with no other."""

import pytest

import robustrel as rr
from robustrel.core.errors import suggestion
from robustrel.laws.section import type_section
from tests.support import load


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ({"lambda": 1e-5}, "'mean_rate'"),
        ({"rate": 1e-5}, "'mean_rate', the mean of a constant failure rate[?]"),
        ({"mean_rate": 1e-5, "MTTR": 8}, "'repair_time'"),
        ({"mean_life": 9, "beta": 2}, "the Weibull 'shape', or the common-cause factor"),
        ({"mean_rate": 1e-5, "beta": 0.1}, "the common-cause factor, as in common_cause = { beta"),
        ({"failure_probability": 0.01, "alpha": [0.9, 0.1]}, "alpha factors"),
        ({"pfd": 0.01}, "'failure_probability'"),
    ],
)
def test_the_hint_names_our_key(keys, hint):
    with pytest.raises(rr.InputError, match=f"unknown key .*; did you mean {hint}"):
        load({"structure": {"blocks": "A"}, "types": {"unit": {"components": ["A"], "strength": 2, **keys}}})


def refusal(keys=None, **sections):
    unit = {"components": ["A"], "shape": 2, "mean_life": 9, "strength": 2, **(keys or {})}
    with pytest.raises(rr.InputError, match="unknown key") as error:
        load({"structure": {"blocks": "A"}, "types": {"unit": unit}, **sections})
    return str(error.value)


@pytest.mark.parametrize("key", ["strength", "mean_life", "repair_time", "test_interval", "shape", "censored"])
def test_every_single_slip_is_recognised(key):
    known = type(type_section({"components": ["A"], "shape": 2, "mean_life": 9, "strength": 2})).model_fields
    for place in range(len(key) - 1):
        start, (one, two), end = key[:place], key[place : place + 2], key[place + 2 :]
        for slip in (start + two + end, start + two + one + end, start + "q" + two + end, start + one * 2 + two + end):
            assert suggestion(slip, known) == f"; did you mean '{key}'?"


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("MeanLife", "mean_life"),
        ("life_mean", "mean_life"),
        ("repair", "repair_time"),
        ("diagnotsic_covrage", "diagnostic_coverage"),
        ("proof_test_coverage", "test_coverage"),
        ("FIT", "mean_rate' with its unit"),
    ],
)
def test_a_slip_or_a_synonym_gets_our_key(key, meant):
    assert f"did you mean '{meant}" in refusal({key: 1})


@pytest.mark.parametrize(
    "key",
    [
        *("length", "overhaul_interval", "service_interval", "repair_rate", "repair_cost", "test_duration", "n", "mdt"),
        *("mean_time", "min_life", "uncensored", "dependent", "last_test", "size", "share_of_load", "weight"),
    ],
)
def test_a_key_with_another_meaning_gets_no_suggestion(key):
    assert "did you mean" not in refusal({key: 1})


@pytest.mark.parametrize(
    ("keys", "topic"),
    [
        ("crews repair_crew n_repairmen RepairTeams queue", "repair crews"),
        ("throughput capacity_mw production_rate", "throughput"),
        ("phases mission_phase", "phased missions"),
        ("covariates regression temperature", "covariates"),
        ("stock spares reorder_point", "stock optimisation"),
        ("restoration_factor kijima repair_effectiveness imperfect_repair virtual_age", "imperfect repair"),
    ],
)
def test_what_is_left_to_other_tools_is_said_to_be(keys, topic):
    for key in keys.split():
        in_block = refusal(structure={"blocks": {"series": ["A"], key: 1}})
        for said in (refusal({key: 1}), refusal(**{key: {"a": 1}}), refusal(costs={key: 1}), in_block):
            assert topic in said
            assert "not supported" in said
