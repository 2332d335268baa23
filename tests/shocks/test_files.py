"""The model file's section, the log's table, and the command."""

import csv
import io
import tomllib
from dataclasses import replace

import openpyxl
import pytest

import robustrel as rr
from robustrel.shocks import Period
from tests.shocks.cases import KNOWN, PAPER, PAPER_FILE, REFERENCE
from tests.support import write_model

BASE = tomllib.loads(PAPER_FILE.read_text())["shocks"] | {"log": []}
FIXED = {"rate": 4, "fatal_share": 0.01, "size_shape": 2, "size_scale": 1}
LOG = (Period([1.5, 3], degradation=0.5), Period(), Period([2.25], fatal=1))


def model_file(folder, time_unit="days", **changes):
    return write_model(folder, {"time_unit": time_unit, "shocks": BASE | changes})


def test_the_command_gives_all_nine_steps_with_the_exact_update(run):
    found = run("shocks", PAPER_FILE, "--json").json
    rows = [row.get("update_exact") or row["no_learning"] for row in REFERENCE["bayes"] if row["prior"] == "I"]
    assert [step["inspection"] for step in found["steps"]] == list(range(9))
    for step, row in zip(found["steps"], rows, strict=True):
        assert step["threshold"] == pytest.approx(row["M"], abs=0.06)
        assert step["cost_rate"] == pytest.approx([row["L"]] * 2, abs=0.02)
    assert (found["settled_at"], found["update"], found["action"]) == (3, "exact", "continue")


def test_stopping_keeps_the_settled_threshold_for_the_latest_inspection(run):
    found = run("shocks", PAPER_FILE, "--stop", "--tolerance", 0.5, "--degradation", 8.1, "--json").json
    assert (len(found["steps"]), found["settled_at"], found["action"]) == (2, 1, "replace")
    assert found["steps"][1]["degradation"] == 0.3287


def test_the_papers_update_is_an_option(run):
    (step,) = run("shocks", PAPER_FILE, "--last", "--update", "paper", "--json").json["steps"]
    assert (step["inspection"], step["cost_rate"][1]) == (8, pytest.approx(135.7788, abs=0.02))


def test_the_decision():
    actions = [KNOWN.best_threshold(degradation=level).action for level in (None, 8.3, 8.4, 10)]
    assert actions == [None, "continue", "replace", "failed"]
    horizon = KNOWN.observe([1], degradation=9).observe(fatal=1, degradation=1).rolling_horizon()
    assert [step.action for step in horizon] == [None, "replace", "failed"]
    assert "has failed" in repr(horizon)


def test_additions_csv_and_plot(run, tmp_path):
    path, picture = model_file(tmp_path, **FIXED, log=[[1] * 20]), tmp_path / "plot.svg"
    found = run("shocks", path, "--times", "0,5", "--thresholds", 8, "--replacements", "--json", "--plot", picture)
    assert found.json["reliability"]["upper"][0] == 1
    assert found.json["cost_curve"]["thresholds"] == [8]
    assert found.json["replacements"]["times"][:2] == [1, 2]
    assert "warning: Shocks come more often" in found.err
    assert "failure level" in picture.read_text()
    rows = list(csv.DictReader(io.StringIO(run("shocks", path, "--csv").out)))
    assert float(rows[1]["cost_rate_high"]) == found.json["steps"][1]["cost_rate"][1]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("inspection,size,fatal,degradation\n1,1.5,0,\n1,3,0,0.5\n3,2.25,0,\n3,9,1,\n", {}),
        ("Liner 7\n\nPeriod;Magnitude (kN);Fatal?;Wear\n3;2,25;no;\n1;1,5;;0,5\n1;3;;0,5\n2;-;;\n3;;yes;\n", {}),
        ("time (hours)\tsize\tfatal\tdegradation\n0\t1.5\t\t\n24\t3\t\t0.5\n48.5\t2.25\t\t\n72\t\tx\t\n", {}),
        (
            "n,g,fatal,mm\n1,1.5,0,\n1,3,0,0.5\n3,2.25,0,\n3,,1,\n",
            {"inspection": "n", "size": "g", "degradation": "mm"},
        ),
    ],
)
def test_a_log_in_a_table(tmp_path, text, options):
    (tmp_path / "log.csv").write_text(text, encoding="utf-16")
    assert rr.load(model_file(tmp_path, log={"file": "log.csv", **options})).shocks.log == LOG


def test_a_log_in_a_workbook_with_quiet_periods_at_the_end(tmp_path):
    book = openpyxl.Workbook()
    for row in (["inspection", "size", "fatal", "degradation"], [1, 1.5, False, 0.5], [1, 3], [3, 2.25], [3, 4, True]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert rr.load(model_file(tmp_path, log={"file": "log.xlsx", "inspections": 4})).shocks.log == (*LOG, Period())


def test_a_misspelt_column_warns(tmp_path):
    (tmp_path / "log.csv").write_text("inspection,size,fatl\n1,2,1\n")
    with pytest.warns(rr.RobustrelWarning, match='use fatal = "fatl"'):
        rr.load(model_file(tmp_path, log="log.csv"))


@pytest.mark.parametrize(
    ("path", "level"),
    [
        ({"kind": "linear", "initial": 1}, 3),
        ({"kind": "power", "exponent": 3}, 8),
        ({"kind": "exponential", "initial": 1}, 7.389056),
        ({"kind": "table", "ages": [0, 1, 3], "levels": [0, 2, 12]}, 7),
    ],
)
def test_named_paths(tmp_path, path, level):
    found = rr.load(model_file(tmp_path, path=path)).shocks.path
    assert (found.degradation(6, 3), found.age_at(level, 3)) == pytest.approx((level, 6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("inspection,size\n1,2\n2,-1\n", "row 3, column 'size': the size -1 is negative"),
        ("inspection,size\n1,2\n2,0\n", "leave it empty"),
        ("inspection,size\n1,2\n1,n/a\n", "the size is missing"),
        ("inspection,size\n1.5,2\n", "1.5 is not an inspection"),
        ("inspection,size\n1,2\n,3\n", "the cell is empty"),
        ("inspection,size\n1e9,2\n", "past the limit"),
        ("inspection,load\n1,2\n", "no column 'size'"),
        ("inspection,size,fatal\n1,2,maybe\n", "neither yes nor no"),
        ("inspection,size,degradation\n1,2,3\n1,2,4\n", "another measurement"),
        ("time,size,degradation\n0.5,2,3\n", "not at an inspection"),
    ],
)
def test_a_bad_table_is_refused(run, tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    refusal = run("shocks", model_file(tmp_path, log="log.csv")).refusal
    assert "shocks: log: log.csv" in refusal
    assert message in refusal


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"log": [[1], [2, -3]]}, "log, inspection 2: a shock size is negative"),
        ({"log": [1, 2]}, "log must be a file name, or the shock sizes of each period"),
        ({"effect": {"values": [7, 9], "probabilities": [0.3, 0.6]}}, "effect: the probabilities sum to 0.9"),
        ({"effect": -1}, "effect of a linear path must be positive"),
        ({"effect": 1e9}, "over the limit"),
        ({"path": "__import__('os')"}, "not a known path"),
        ({"path": "power"}, "exponent = ..."),
        ({"path": {"kind": "linear", "exponent": 2}}, "does not apply"),
        ({"path": {"kind": "linear", "initial": 10}}, "at or above the failure level"),
        ({"path": {"kind": "table", "ages": [0, 1], "levels": [0, 5]}}, "never reaches the failure level"),
        ({"path": {"kind": "table", "ages": [0, 1, 2], "levels": [0, 15, 12]}}, "must never fall"),
        ({"fatal_share": 5}, "fatal_share: a share lies between 0 and 1"),
        ({"rate": {"mean": [5, 3], "strength": 2}}, "rate: mean is a reversed range"),
        ({"rate": {"mean": 4}}, "strength is missing"),
        ({"rate": float("nan")}, "rate must be finite"),
        ({"size_scale": 0}, "size_scale must be positive"),
        ({"interval": 0}, "interval must be positive"),
        ({"intervall": 1}, "did you mean 'interval'"),
        ({"costs": {"preventive": 5, "corrective": 1}}, "below the preventive cost"),
        ({"update": "bayes"}, "'exact' or 'paper'"),
    ],
)
def test_a_bad_section_is_refused(run, tmp_path, changes, message):
    assert message in run("shocks", model_file(tmp_path, **changes)).refusal


def test_bad_questions_are_refused(run):
    assert "threshold 11 is above the failure level 10" in run("shocks", PAPER_FILE, "--thresholds", "8,11").refusal
    assert "must not be negative" in run("shocks", PAPER_FILE, "--times=-1").refusal
    with pytest.raises(rr.InputError, match="from 0 to 8"):
        PAPER.as_of(9)
    with pytest.raises(rr.InputError, match="must never fall"):
        replace(KNOWN, path=lambda age, a: (age - 5) ** 2 / a)
    with pytest.raises(rr.TooLargeError, match="--last"):
        replace(PAPER, log=[[]] * 2000).rolling_horizon()


@pytest.mark.parametrize(("degradation", "advice"), [(1, "Keep the unit in service: "), (24, "Replace the unit now: ")])
def test_the_first_fact_is_the_advice(degradation, advice):
    model = rr.load(rr.examples.folder() / "shocks.toml").shocks
    horizon = model.rolling_horizon(first=len(model.log), degradation=degradation)
    assert horizon.facts[0].text.startswith(f"{advice}at inspection 6 its degradation is {degradation}")
