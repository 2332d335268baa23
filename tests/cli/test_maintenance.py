import math

import pytest

import robustrel as rr
from tests.support import ROOT, reference, write_model

BRAKE = rr.examples.folder() / "brake.toml"
PRECISE = ROOT / "paper_examples" / "brake_precise.toml"


def test_cost_decide_and_replay_give_their_keys(run):
    expected = reference("brake")["case1"]
    assert run("cost", BRAKE, "--delays", "0.25,0.5", "--json").json["upper"] == pytest.approx(
        expected["cost"]["upper"][:2]
    )
    decision = run("decide", BRAKE, "--step", 0.1, "--json").json
    assert (decision["action"], decision["cost_rate"][1]) == (
        "replace",
        pytest.approx(expected["minimax"]["upper_cost_rate"]),
    )
    history = ("--now", 2, "--failed", "C2=1,C3=2,P2=0.5,P3=1.5", "--step", 0.1, "--resolution", 0.01)
    assert run("replay", PRECISE, *history, "--no-learning", "--json").json["replaced_at"] == 2.5


def test_infinite_values_are_null(run, tmp_path):
    types = {"A": {"components": ["A"], "failure_rate": 0.1, "strength": math.inf}}
    path = write_model(
        tmp_path, {"structure": {"blocks": "A"}, "types": types, "costs": {"preventive": 1, "corrective": 1}}
    )
    decision = run("decide", path, "--json").json
    assert (decision["action"], decision["delay"], decision["cost_rate"]) == ("run_to_failure", None, [None, None])


@pytest.mark.parametrize(
    "arguments",
    [
        ("bounds", BRAKE, "--outer", "--times", 9),
        ("conflict", BRAKE),
        ("signature", BRAKE),
        ("cost", BRAKE),
        ("decide", BRAKE),
        ("replay", PRECISE, "--step", 0.5),
        ("simulate", PRECISE, "--step", 0.5, "--repetitions", 2, "--cycles", 1),
        ("fleet", rr.examples.folder() / "fleet.toml", rr.examples.folder() / "fleet_log.csv"),
        ("importance", BRAKE, "--components", "M"),
        ("replace", BRAKE, "--mission", 2, "--subset", "P*"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_command_gives_json_csv_and_a_plot(run, tmp_path, arguments):
    assert run(*arguments, "--json", "--plot", tmp_path / "figure.svg").json
    assert "<svg" in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    lines = run(*arguments, "--csv").out.splitlines()
    assert len({line.count(",") for line in lines}) == 1 < len(lines)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("decide", "--step", 0), "step must be positive"),
        (("replay", "--step", -1), "step must be positive"),
        (("replay", "--step", 1e-9), "take a longer step"),
        (("decide", "--max-risk", 5), "between 0 and 1"),
        (("cost", "--delays", -1), "is negative"),
        (("simulate", "--step", 1, "--policies", "CBM-cp"), "did you mean"),
        (("simulate", "--step", 1, "--jobs", 0), "jobs must be"),
        (("replace", "--mission", 1), "replacement costs are missing"),
    ],
)
def test_bad_options_are_refused_by_cause(run, arguments, message):
    assert message in run(arguments[0], PRECISE, *arguments[1:]).refusal


def test_missing_costs_are_refused(run, tmp_path):
    model = {key: value for key, value in reference("brake")["prior"]["model"].items() if key != "costs"}
    assert "in a [costs] section" in run("decide", write_model(tmp_path, model)).refusal
