"""`robustrel data`."""

import csv
import io

import pytest
from scipy import stats

import robustrel as rr
from tests.tables.hints import pasted

PUMP = rr.examples.folder() / "pump.toml"
RECORDS = (PUMP.with_name("pump_records.csv"), "--as-of", "2025-06-30")


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "lives.csv").write_text(text)
        return tmp_path / "lives.csv"

    return write


def test_counts_fit_and_echo(run, file):
    outcome = run("data", file("time,status\n3,1\n5,1\n6,1\n8,0\n"), "--failed", 1, "--json")
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData([3, 5, 6], right=[8]), floc=0)
    found = [outcome.json[key] for key in ("failures", "censored", "interval_censored", "shape", "scale")]
    assert found == pytest.approx([3, 1, 0, shape, scale], rel=1e-4)
    assert "read 4 rows: 3 failures and 1 suspension" in outcome.err
    assert "read 3 failures and 1 suspension from the columns 'time', 'status'" in outcome.json["source"]


def test_ambiguous_codes_end_with_the_command_to_paste(run, file):
    message = run("data", file("time,status\n3,1\n8,0\n")).refusal
    assert pasted(message)[2:] == ["--failed", "1"]
    assert run(*pasted(message), "--json").json["failures"] == 1


def test_no_failures(run, file, tmp_path):
    path = file("time\n3+\n0+\n")
    assert run("data", path, "--json").json["shape"] is None
    assert "The shape cannot be estimated" in run("data", path, "--plot", tmp_path / "a.svg").out


def test_a_file_of_several_types_equals_the_model_that_reads_it(run):
    whole = run("data", *RECORDS, "--time-unit", "years", "--json").json
    model = run("data", PUMP, "--json").json
    assert (whole["failures"], whole["censored"]) == (model["failures"], model["censored"]) == (27, 12)
    assert {row["type"].lower(): row["scale"] for row in whole["types"]} == {
        r["type"]: r["scale"] for r in model["types"]
    }


def test_the_shape_is_checked_and_drawn_over_the_band(run, tmp_path):
    picture = tmp_path / "seal.svg"
    assert "allow the shape 1.8" in run("data", *RECORDS, "--model", PUMP, "--type", "seal", "--plot", picture).out
    assert all(text in picture.read_text() for text in ("Kaplan-Meier", "the expert and the data", "age (years)"))
    outcome = run("data", PUMP, "--type", "seal", "--shape", 5, "--json")
    assert outcome.json["shape_rejected"]
    assert "reject the shape 5" in outcome.err


def test_a_type_cannot_become_a_formula(run, file):
    rows = list(csv.DictReader(io.StringIO(run("data", file("type,time\n=1+1,3\n@x,4\n"), "--csv").out)))
    assert [row["type"] for row in rows] == ["all types", "'=1+1", "'@x"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing.csv"], "no such file"),
        ([PUMP, "--time", "x"], "is a model"),
        ([PUMP, "--type", "sael"], "did you mean 'seal'"),
        ([*RECORDS, "--model", PUMP], "say with --type"),
        ([*RECORDS, "--level", 95], "such as 0.95"),
        ([PUMP.with_name("brake.toml")], "no life data"),
    ],
)
def test_refusals(run, arguments, message):
    assert message in run("data", *arguments).refusal
