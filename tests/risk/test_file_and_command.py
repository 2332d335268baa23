import copy
import dataclasses
import runpy
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robustrel as rr
from robustrel.plot.risk import risk_timing
from robustrel.risk import Branch, Component
from tests.risk.test_inference import TRAIN
from tests.support import ROOT, load, write_model

EXAMPLE = rr.examples.folder() / "risk.toml"
DOCUMENT = tomllib.loads(EXAMPLE.read_text())
TREE = DOCUMENT["risk"]["event_tree"]


def changed(path, value):
    document = copy.deepcopy(DOCUMENT)
    *parents, key = path.split(".")
    table = document["risk"]
    for parent in parents:
        table = table[parent]
    table[key] = value
    return document


def test_train_json_reports_the_end_of_the_horizon(run):
    found = run("risk", TRAIN, "--json").json
    assert found["times"] == list(range(1, 32))
    assert found["lower"] == found["upper"]
    assert found["upper"][9] == pytest.approx(275.212645, rel=1e-8)
    assert (found["optimal_time"], found["at_horizon"]) == (31, True)
    assert "end of the horizon" in run("risk", TRAIN).out


def test_rules_and_caps_pick_from_the_bands(run):
    free = run("risk", EXAMPLE, "--max-probability", "none", "--horizon", 60, "--json").json
    assert (free["optimal_time"], free["reason"]) == (free["times"][np.argmin(free["upper"])], "minimum")
    bold = run("risk", EXAMPLE, "--max-probability", "none", "--horizon", 60, "--rule", "minimin", "--json").json
    assert bold["optimal_time"] == free["times"][np.argmin(free["lower"])] > free["optimal_time"]
    capped = run("risk", EXAMPLE, "--json").json
    at = capped["times"].index(capped["optimal_time"])
    assert capped["probability_release_upper"][at] <= 0.001 < capped["probability_release_upper"][at + 1]
    assert capped["reason"] == "cap"


def test_a_cap_that_is_passed_at_once_leaves_no_time(run):
    outcome = run("risk", TRAIN, "--max-probability", "critical=1e-9", "--json")
    assert (outcome.json["optimal_time"], outcome.json["reason"]) == (None, "cap_exceeded")
    assert "Maintain now" in outcome.err


def test_a_time_after_the_probability_has_fallen_again_is_not_safe():
    model = replace(rr.load(TRAIN).risk, horizon=900)
    chance = model.level_probability("insignificant").upper
    assert chance[-1] < 0.2 < chance.max()
    assert model.decide(max_probability={"insignificant": 0.2}).optimal_time == (chance > 0.2).argmax()


def test_inspections_on_the_command_line(run):
    found = run("risk", TRAIN, "--failed", "Signal=4", "--working", "TC=4,Brake=4", "--json").json
    assert found["times"][0] == 4
    assert found["upper"][0] == pytest.approx((500 + 800 + 1000 + 5000) / 4)


def test_rates_scenarios_and_csv(run):
    assert set(run("risk", EXAMPLE, "--show-rates", "--json").json["upper_rates"]["power"]) == {0.003}
    assert "for upper" in run("risk", EXAMPLE, "--show-rates").out
    listed = run("risk", TRAIN, "--scenarios", 10, "--json").json
    assert sum(listed["lower"]) == pytest.approx(1)
    assert listed["levels"]["catastrophic"] == pytest.approx([6.132891713e-06] * 2)
    assert run("risk", TRAIN, "--csv").out.startswith("time,lower,upper,repair_low,repair_high,loss_low,loss_high\n")
    assert len(pd.DataFrame(rr.load(EXAMPLE).risk.decide().to_dict())) == 31


def test_a_component_of_its_own_beats_a_pattern():
    parts = load(changed("components.pump2", {"failure_rate": 0.5})).risk.components
    assert (parts["pump1"].failure_rate, parts["pump2"].failure_rate) == ((0.01, 0.02), (0.5, 0.5))


def test_a_fault_tree_brings_its_own_laws(tmp_path):
    (tmp_path / "relief.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or><basic-event name="valve"/><and>'
        '<basic-event name="disc"/><basic-event name="vent"/></and></or></define-gate></define-fault-tree><model-data>'
        '<define-basic-event name="valve"><float value="0.9"/></define-basic-event>'
        '<define-basic-event name="disc"><float value="0.25"/></define-basic-event><define-basic-event name="vent">'
        '<exponential><float value="0.1"/><system-mission-time/></exponential></define-basic-event>'
        "</model-data></opsa-mef>"
    )
    document = changed(
        "subsystems.relief", {"fault_tree": "relief.xml", "tree_unit": "months", "preventive": 1, "corrective": 2}
    )
    band = rr.load(write_model(tmp_path, document)).risk.reliability("relief", 7)
    assert_allclose(band.lower, 1 - 0.25 * (1 - np.exp(-0.7)))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("components.valve.transitions", [[0.9, 0, 0], [0, 1, 0], [0, 0, 1]], "from state 'good' sums to 0.9;"),
        ("components.valve.transitions", [[1, 0], [0, 1, 0], [0, 0, 1]], "has 2 chances; give 3"),
        ("components.valve.transitions", [[1.5, -0.5, 0], [0, 1, 0], [0, 0, 1]], "must not be negative"),
        ("components.valve.transitions", [[0, 1, 0], [0, 1, 0], [0, 0, 1]], "cannot lead to the state found"),
        ("components.valve.failed", "stuk", "did you mean 'stuck'"),
        ("components.power", {"failure_rate": [2, 1]}, "components.power: failure_rate is a reversed range"),
        ("components.power", {"failure_rate": float("nan")}, "must be finite"),
        ("components.power", {"failure_rate": 1e200}, "too large"),
        ("components.power", {"rate": 1}, "unknown key 'rate'"),
        ("components.powr", {"failure_rate": 1}, "did you mean 'power'"),
        ("components.*1", {"failure_rate": 1}, "also matches"),
        ("subsystems.relief.blocks", {"series": ["valve", "disc"]}, "'disc' in the subsystem 'relief' has no failure"),
        ("subsystems.relief.corrective", -1, "subsystems.relief: corrective must not be negative"),
        ("subsystems", {}, "subsystems is empty"),
        ("event_tree", TREE[:2] + TREE[3:], 'no consequence for the barrier state failed = ["cooling", "alarm"];'),
        ("event_tree", [], "no consequence for the barrier state failed = [] and for 7 more"),
        ("event_tree", [*TREE, {"failed": ["alarm"], "level": "damage"}], "branches 1 and 6"),
        ("event_tree", [{"level": {"safe": 0.5, "damage": 0.4}}], "level sums to 0.9"),
        ("event_tree", [{"level": "saef"}], "did you mean 'safe'"),
        ("event_tree", [{"level": "safe", "failed": ["power"]}], "there is no subsystem 'power'"),
        ("event_tree", [{"level": "safe", "failures": [2, 1]}], "[fewest, most]"),
        ("inspections", [{"time": 2.5, "working": "alarm"}], "between two steps"),
        ("inspections", [{"time": 99, "working": "alarm"}], "lengthen the horizon"),
        ("inspections", [{"time": 2}], "found nothing"),
        ("inspections", [{"time": 0, "failed": "cooling"}], "cannot happen"),
        ("inspections", [{"time": 2, "failed": "pump1"}, {"time": 3, "working": "pump1"}], "work after it has failed"),
        ("inspections", [{"time": 2, "failed": "alarm"}, {"time": 3, "working": "alarm"}], "cannot happen"),
        ("max_probability", {"release": 2}, "between 0 and 1"),
        ("losses.release", 1e300, "too large"),
        ("horizon", 1e9, "the limit is 10,000"),
        ("horizon", 0.5, "shorter than one step"),
        ("step", 0, "step must be positive"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(run, tmp_path, path, value, message):
    refusal = run("risk", write_model(tmp_path, changed(path, value))).refusal
    assert "model.toml: risk: " in refusal
    assert message in refusal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-probability", "0.1"], "--max-probability: write a name, '=' and a number"),
        (["--scenarios", "12", "--max-probability", "nonsense=7"], "--max-probability bears on the best time"),
        (["--scenarios", "12", "--rule", "minimin"], "--rule bears on the best time"),
        (["--max-probability", "relase=0.1"], "did you mean 'release'"),
        (["--rule", "regret"], "minimax or minimin"),
        (["--scenarios", "3"], "before the last inspection"),
        (["--show-rates", "--csv"], "not with --csv"),
    ],
)
def test_a_bad_option_is_refused(run, options, message):
    assert message in run("risk", EXAMPLE, *options).refusal


def test_a_failure_that_a_rate_of_zero_cannot_explain_is_refused():
    model = rr.load(TRAIN).risk
    vague = replace(model, components=dict.fromkeys(model.components, Component(failure_rate=[0, 1e-5])))
    assert vague.observe(3, failed="CI").reliability("Signal").upper.max() == 0
    with pytest.raises(rr.InputError, match="raise a lower rate of 0"):
        vague.observe(3, failed="Signal")


def test_the_plot_shows_the_bands_and_keeps_names_literal():
    model = rr.load(TRAIN).risk
    tree = [Branch("$a_{", failures=[1, 3]), Branch("ok")]
    timing = replace(model, losses={"ok": 0, "$a_{": 1}, event_tree=tree).decide(max_probability={"$a_{": 0.1})
    ax = risk_timing(timing)
    ax.figure.canvas.draw()
    assert_allclose(ax.lines[1].get_ydata(), timing.upper)
    assert ax.get_title() == "Best time: 7, set by the cap"


def test_the_paper_script_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "paper_examples")
    monkeypatch.setattr("sys.argv", ["train_risk.py", str(tmp_path)])
    runpy.run_path(ROOT / "paper_examples" / "train_risk.py", run_name="__main__")
    assert "0.99856   0.99856" in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_the_verdict_is_plain_and_has_units():
    risk = rr.load(rr.examples.folder() / "risk.toml").risk
    timing = risk.decide()
    when, cost, why, *_ = timing.facts
    assert when.text == "Maintain at 18 months (12 months from now), the cheapest safe time in the worst case."
    assert cost.values["cost"].per == "year"
    assert cost.values["cost"].amount == pytest.approx([12 * end for end in timing.cost_rate])
    assert why.text.endswith("but the probability of 'release' can exceed its cap of 0.001 at 19 months.")
    unsafe = dataclasses.replace(risk, inspections=[]).decide(max_probability={"shutdown": 1e-12})
    assert "at 1 month, the earliest of them. Maintain now if the barriers have run that long; new" in repr(unsafe)
