"""Risk models whose components come from [types], and the advice about now."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import robustrel as rr
from tests.support import load, write_model

CASES = Path(__file__).parents[1] / "cases" / "answers"
BLOCKS = {"series": ["V", {"at_least": 2, "of": ["P1", "P2", "P3"]}]}
VALVE = {
    "components": ["V"],
    "mean_rate": [0.005, 0.01],
    "strength": [1, 4],
    "observed": {"failures": 1, "exposure": 90},
}
WEARS = {"shape": 2, "mean_life": [8, 10], "strength": [1, 5], "failures": [4.5]}
STATE = {"now": 2.5, "failed": {"P1": 1, "P2": 2}, "replaced": {"P1": 1.5}}


def risk(subsystems, **more):
    barriers = {name: {"blocks": blocks, "preventive": 1, "corrective": 3} for name, blocks in subsystems.items()}
    tree = [{"failures": len(barriers), "level": "fire"}, {"level": "safe"}]
    return {"horizon": 6, "losses": {"safe": 0, "fire": 100}, "event_tree": tree, "subsystems": barriers, **more}


@pytest.mark.parametrize("state", [{}, STATE])
@pytest.mark.parametrize(
    "pump",
    [
        WEARS,
        WEARS | {"independent": True},
        WEARS | {"shape": [1.5, 2.5]},
        WEARS | {"common_cause": {"beta": [0.02, 0.1]}},
        {"mean_rate": 0.1, "strength": 2, "common_cause": {"alpha": [0.9, 0.07, 0.03], "strength": [1, 10]}},
        {"failure_probability": [0.01, 0.04], "strength": [0.5, 5]},
    ],
)
def test_one_subsystem_fails_as_the_system_does(pump, state):
    types = {"valve": VALVE, "pump": {"components": "P*", **pump}}
    model = load({"structure": {"blocks": BLOCKS}, "types": types, "state": state, "risk": risk({"only": BLOCKS})})
    found, expected = model.risk.level_probability("fire", [3, 6]), model.system.reliability([3, 6])
    assert found.lower == pytest.approx(expected.failure_lower, rel=1e-7)
    assert found.upper == pytest.approx(expected.failure_upper, rel=1e-7)


def test_many_units_of_a_type_are_counted_not_listed():
    blocks = {"at_least": 27, "of": [f"P{i}" for i in range(30)]}
    model = load(
        {"structure": {"blocks": blocks}, "types": {"p": {"components": "P*", **WEARS}}, "risk": risk({"a": blocks})}
    )
    assert model.risk.reliability("a", [2]).lower == pytest.approx(model.system.reliability([2]).lower, rel=1e-7)


def test_barriers_share_a_rate_and_learn_from_inspections():
    found = [{"time": 2, "working": ["a"]}, {"time": 3, "failed": ["P3"]}]
    barriers = {"a": {"parallel": ["P1", "X"]}, "b": {"parallel": ["P2", "P3"]}}
    pumps = {"components": "P*", "shape": 2, "y": [20, 40], "strength": 2}
    entries = {"X": {"failure_rate": [0.1, 0.3]}}
    model = load({"types": {"p": pumps}, "risk": risk(barriers, components=entries, inspections=found)}).risk
    rate, chances, seen = np.exp(np.linspace(-14, 2, 400)), [], []
    for y, x in itertools.product(np.geomspace(20, 40, 5), np.linspace(0.1, 0.3, 5)):
        weights = rate**3 * np.exp(-2 * y * rate)
        weights *= -np.expm1(-9 * rate) / weights.sum()
        late, early = (-np.expm1(-rate * t**2) * -math.expm1(-x * t) for t in (5, 2))
        seen.append(weights @ (1 - early))
        chances.append(weights @ ((late - early) * -np.expm1(-25 * rate)) / seen[-1])
    band = model.level_probability("fire", [5])
    assert (band.lower[0], band.upper[0]) == pytest.approx((min(chances), max(chances)), rel=1e-8)
    assert model.history_probability() == pytest.approx((min(seen), max(seen)), rel=1e-8)
    assert band.upper_rates["p.y"] == pytest.approx(20)


def test_the_state_is_used_and_its_types_are_judged(run, tmp_path):
    types = {"valve": VALVE, "pump": {"components": "P*", **WEARS, "failures": [0.5, 0.6, 0.7, 0.8]}}
    for main in ({}, {"structure": {"blocks": "V"}}):
        path = write_model(tmp_path, {**main, "types": types, "state": STATE, "risk": risk({"only": BLOCKS})})
        assert run("risk", path, "--json").json["times"][0] == 3
        assert run("risk", path, "--now", "4", "--failed", "P3=5", "--json").json["down"] == ["only"]
        assert "Type pump fails earlier in the life data" in run("conflict", path).out


@pytest.mark.parametrize(
    ("pump", "found", "message"),
    [
        ({}, {"time": 2, "working": ["P2"]}, r"by \[state\], 'P2' was failed at 2"),
        ({}, {"time": 1, "failed": ["P3"]}, r"by \[state\], 'P3' was working at 1"),
        ({"common_cause": {"beta": 0.1}}, {"time": 4, "working": ["only"]}, "a common cause, which cannot learn from"),
        ({"shape": {"values": [1, 3]}}, {"time": 4, "working": ["only"]}, "cannot learn from an inspection after now"),
    ],
)
def test_inspections_that_a_type_cannot_take_are_refused(pump, found, message):
    types = {"valve": VALVE, "pump": {"components": "P*", **WEARS, **pump}}
    with pytest.raises(rr.InputError, match=message):
        load({"types": types, "state": STATE, "risk": risk({"only": BLOCKS}, inspections=[found])}).risk.decide()


def test_an_entry_wins_over_a_type_and_says_so(run):
    outcome = run("risk", CASES / "state.toml", "--json")
    assert "[types] and [state] are not used" in outcome.err
    assert outcome.json["lower"] == run("risk", CASES / "down.toml", "--json").json["lower"]


def test_with_a_barrier_down_the_advice_is_about_now(run):
    answer = run("risk", CASES / "down.toml", "--failed", "sprinkler=3", "--json").json
    assert (answer["action"], answer["delay"], answer["down"]) == ("replace", 0, ["sprinkler"])
    assert answer["text"].startswith("Maintain now: 'sprinkler' is known to be down")
    assert answer["optimal_time"] == 24


def test_the_drivers_are_the_shares_of_the_expected_loss():
    entries = {"A": {"failure_rate": 0.01}, "B": {"failure_rate": [0.01, 0.03]}, "C": {"failure_rate": 0.001}}
    section = risk({"small": "C", "large": {"series": ["A", "B"]}}, components=entries)
    section["event_tree"] = [{"failures": 0, "level": "safe"}, {"level": "fire"}]
    timing = load({"risk": section}).risk.decide()

    def share(rate):
        return 1 - math.expm1((rate - 0.041) * timing.optimal_time) / math.expm1(-0.041 * timing.optimal_time)

    assert timing.drivers["barriers"] == pytest.approx({"large": share(0.04), "small": share(0.001)})
    assert timing.drivers["components"] == pytest.approx({"B": share(0.03), "A": share(0.01)})
    said = {fact.kind: fact.values for fact in timing.facts}
    assert said["barrier_drives_risk"]["barriers"] == ("large",)
    assert (said["component_drives_risk"]["barrier"], said["component_drives_risk"]["components"]) == ("large", ("B",))


def test_the_common_flags_mean_what_the_released_ones_do(run):
    path = rr.examples.folder() / "risk.toml"
    old = run("risk", path, "--max-probability", "release=0.005", "--show-rates", "--json").json
    assert run("risk", path, "--max-risk", "0.005", "--show-priors", "--json").json == old


def test_repair_and_standby_are_refused():
    pumps = {"components": "P*", "mean_rate": 0.1, "strength": 2}
    for blocks, more, what in (("parallel", {"repair_time": 1}, "has repair"), ("standby", {}, "standby block")):
        with pytest.raises(rr.InputError, match=f"a risk model .*{what}"):
            load({"types": {"p": pumps | more}, "risk": risk({"a": {blocks: ["P1", "P2"]}})})


@pytest.mark.parametrize("name", ["V", "W"])
def test_the_state_does_not_reach_a_component_that_has_an_entry(name):
    section = risk({"a": {"series": ["V", "W"]}, "b": "P1"}, components={n: {"failure_rate": 0.01} for n in "VW"})
    types = {"valve": VALVE | {"components": ["V", "W"]}, "pump": {"components": "P*", **WEARS}}
    plain, failed = (
        load({"types": types, "state": {"now": 2, "failed": own}, "risk": section}).risk.decide()
        for own in ({}, {name: 1})
    )
    assert (failed.down, failed.upper.tolist()) == ((), plain.upper.tolist())


def test_a_barrier_that_is_down_from_the_start_is_advised_on_now():
    stuck = {"transitions": [[0.9, 0.1], [0, 1]], "states": ["good", "stuck"]}
    for initial, down in (("stuck", ("a",)), ("good", ())):
        entries = {"V": stuck | {"initial": initial}, "P": {"failure_rate": 1000}}
        assert load({"risk": risk({"a": "V", "b": "P"}, components=entries)}).risk.decide().down == down


def test_a_driver_is_named_although_no_loss_is_possible_just_now():
    types = {"valve": VALVE, "pump": {"components": "P*", **WEARS}}
    timing = load(
        {"types": types, "state": {"now": 2, "failed": {"V": 1}}, "risk": risk({"a": "V", "b": "P1"})}
    ).risk.decide()
    assert timing.facts[0].text == "Maintain now: 'a' is known to be down."
    assert timing.drivers["barriers"] == pytest.approx({"a": 1, "b": 1})


def test_the_flags_take_units_and_say_what_they_leave(run, tmp_path):
    types = {"valve": VALVE, "pump": {"components": "P*", **WEARS}}
    path = write_model(tmp_path, {"time_unit": "months", "types": types, "state": STATE, "risk": risk({"a": BLOCKS})})
    assert (
        run("risk", path, "--working", "a=0.25 years", "--json").json
        == run("risk", path, "--working", "a=3", "--json").json
    )
    assert "failures in [state] still count" in run("risk", path, "--failed", "none").err


def test_a_unit_just_found_working_has_no_chance_of_being_failed():
    section = risk({"a": "P1"}, inspections=[{"time": 4, "working": ["a"]}])
    model = load({"types": {"p": {"components": "P*", **WEARS}}, "state": {"now": 2.5}, "risk": section}).risk
    assert model.level_probability("fire").upper[0] == 0


def test_redundant_units_of_a_type_are_said_to_have_no_common_cause():
    for gate, expected in (("parallel", [{"types": ("p",)}]), ("series", [])):
        model = load({"types": {"p": {"components": "P*", **WEARS}}, "risk": risk({"a": {gate: ["P1", "P2"]}})}).risk
        assert [fact.values for fact in model.decide().facts if fact.kind == "no_common_cause"] == expected
