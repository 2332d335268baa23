import csv
import io
import math

import openpyxl
import pytest

import robustrel as rr
from robustrel.monitoring import Study, log_likelihood, simulate_replacement
from tests.monitoring.cases import BRIDGE, INPUTS, NAMES, REFERENCE, bridge_system, weibulls
from tests.support import ROOT, write_model

BRIDGE_FILE = ROOT / "paper_examples" / "bridge_autopsy.toml"
HEADER = "system,time,event,components\n"
LIVES = weibulls(INPUTS["theta"], 1.5)


def _model(folder, rows, paths=INPUTS["minimal_path_sets"], header=HEADER, **section):
    (folder / "records.csv").write_text(header + rows, encoding="utf-8")
    model = {
        "time_unit": "years",
        "structure": {"path_sets": paths},
        "types": {"all": {"components": ["*"], "failure_rate": 1, "strength": 2}},
        "monitoring": {"records": "records.csv"} | section,
    }
    return write_model(folder, model)


def test_the_command_gives_the_reference_values(run):
    found, expected = run("autopsy", BRIDGE_FILE, "--json").json, REFERENCE["posterior_all_four"]
    assert found["log_evidence"] == pytest.approx(math.log(expected["evidence"]), rel=1e-12)
    for end in ("lower", "upper"):
        assert [found["rates"][name][end] for name in NAMES] == pytest.approx(expected["mean"], rel=1e-11)
    assert len(run("autopsy", BRIDGE_FILE, "--fatal-sets", "--json").json["failed"]) == len(REFERENCE["fatal_sets"])


def test_the_command_adds_a_band_a_ranking_and_a_plot(run, tmp_path):
    options = ["--times", "1,2", "--next", "censored", "--plot", tmp_path / "a.svg"]
    found = run("autopsy", BRIDGE_FILE, *options, "--json").json
    assert found["reliability"]["times"] == [1, 2]
    assert found["next"]["component"][0] == "4"
    assert "mean failure rate" in (tmp_path / "a.svg").read_text()
    assert run("autopsy", BRIDGE_FILE, "--reliability", "--csv").out.startswith("time,lower,upper,failure_lower")
    assert "sampling error" in run("autopsy", BRIDGE_FILE, "--max-terms", 2, "--draws", 256).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--next", "censord"], "did you mean 'censored'"),
        (["--next", "monitored"], "the system has failed"),
        (["--times", "-1"], "is negative"),
        (["--draws", "0"], "draws must be a whole number"),
        (["--draws", "1000000"], "limited to 200,000"),
        (["--seed", "-1"], "the seed must be"),
        (["--fatal-sets", "--reliability"], "prints only those sets"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    assert message in run("autopsy", BRIDGE_FILE, *options).refusal


@pytest.mark.parametrize(
    ("rows", "row", "reason"),
    [
        ("a,1,system failed,1 3", 2, "{1, 3} is not fatal: the system still has a path"),
        ("a,0.5,failed,1\na,1,system failed,1 2 4 5", 3, "the system was down before it"),
        ("a,1,found failed,4 5\na,2,system working,", 3, "with {4, 5} failed no path is left"),
        ("a,1,found failed,4 5\na,2,system failed,3 4 5", 3, "each is recorded as failed earlier"),
        ("a,2,failed,3\na,2,system failed,3 4 5", 3, "that of {3} cannot"),
        ("a,0.5,failed,1\na,1,system failed,4 5", 3, "the autopsy does not list it"),
        ("a,1,system failed,1 2", 2, "its sensor gave no failure"),
        ("a,1,found working,4\na,1,system failed,4 5", 3, "it was working then"),
        ("a,1,system failed,", 2, "no autopsy is given"),
        ("a,1,failed,2\na,2,system working,", 2, "but no sensor"),
        ("a,1,found failed,1\na,2,system working,", 2, "its sensor gave no failure"),
        ("a,1,found failed,2\na,2,found working,2\na,3,system working,", 3, "had failed by 1"),
        ("a,3,failed,1\na,2,system working,", 2, "after the record ends"),
        ("a,0,failed,1\na,2,system working,", 2, "when it is new"),
        ("a,1,replaced,2\na,2,system working,", 2, "in an unknown state"),
        ("a,1,found failed,4 5\na,2,overhaul,4 5\na,3,system working,", 3, "was down before 2"),
        ("a,1,failed,1", 2, "has no last row"),
        ("a,1,system failed,4 5\na,2,system failed,4 5", 3, "has already ended, in row 2"),
        ("a,1,system working,\nb,1,system failed,4 6", 3, "'6' is no component"),
        ("a,1,system working,\nA,2,system working,", 3, "may be one system or two"),
        ("a,1,system working,\nb,1,system failed,4,5,3", 3, "put quotes around"),
        ("a,1,system failed,4 4", 2, "listed twice"),
        ("a,1,sytem failed,4 5", 2, "did you mean 'system failed'"),
        ("a,1,system working,4", 2, "takes no components"),
        ("a,1,failed,", 2, "needs a component"),
        ("a,-1,system working,", 2, "is negative"),
        ("a,1,system working,\nb,,system working,", 3, "the time is missing"),
        ("a,1,system working,\n,1,system working,", 3, "the system is missing"),
    ],
)
def test_an_impossible_record_is_refused_with_its_row(tmp_path, rows, row, reason):
    with pytest.raises(rr.InputError, match=rf"monitoring: records.csv: row {row}\b") as refusal:
        rr.load(_model(tmp_path, rows + "\n", monitored=[1]))
    assert reason in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"monitord": [1]}, "did you mean 'monitored'"),
        ({"monitored": [7]}, "monitored: '7' is no component"),
        ({"monitored": [1], "conditional": [1]}, "both monitored and conditional"),
        ({"warning": {"path_sets": [[1]]}}, "warning: .* could come too late"),
        ({"warning": {"path_sets": [[1, 4, 2]]}}, "row 2: .* which path kept the warning structure working"),
        ({"header": "system,time (km),event,components\n"}, "is in km, which cannot be converted"),
        ({"header": "system,when,event,components\n"}, "no column 'time'"),
        ({"records": "lost.csv"}, "lost.csv"),
    ],
)
def test_a_bad_section_is_refused(tmp_path, options, message):
    with pytest.raises(rr.InputError, match=message):
        rr.load(_model(tmp_path, "a,1,system working,\n", **options))


def test_replacements_must_follow_the_warning(tmp_path):
    rows = "a,1,failed,1\na,1,overhaul,1\na,2,system working,\n"
    with pytest.raises(rr.InputError, match=r"row 3: .* leave the warning structure working"):
        rr.load(_model(tmp_path, rows, monitored=["*"], warning={"path_sets": [[1, 4], [2, 5]]}))


def test_an_overhaul_is_an_inspection_of_everything(tmp_path):
    rows = "a,1,failed,1\na,1,overhaul,1 3\na,2,system working,\n"
    records = rr.load(_model(tmp_path, rows, monitored=[1, 4])).monitoring.records
    expected = -2 + -2 + math.log(1 - math.exp(-1)) + -1 + -1
    assert log_likelihood(BRIDGE, records, weibulls([1] * 5)) == pytest.approx([expected])


@pytest.mark.parametrize("restart", [False, True])
def test_simulated_records_survive_the_table(tmp_path, restart):
    options = {"warning": BRIDGE, "monitored": [1, 4], "until": 4, "replace": "known", "restart": restart}
    records = simulate_replacement(BRIDGE, LIVES, 20, rng=1, **options)
    text = Study(bridge_system(), records).to_csv()
    study = rr.load(_model(tmp_path, text, header="", warning={"path_sets": INPUTS["minimal_path_sets"]})).monitoring
    assert log_likelihood(BRIDGE, study.records, LIVES) == pytest.approx(log_likelihood(BRIDGE, records, LIVES))


def test_a_system_may_be_typed_in_another_case(tmp_path):
    (record,) = rr.load(_model(tmp_path, "VAN\u00a01,1,found failed,2\nvan 1,2,system working,\n")).monitoring.records
    assert (record.name, len(record.events)) == ("van 1", 1)


def test_names_may_hold_separators(tmp_path):
    names = ["pump", "pump 2", "valve, main"]
    rows = 'a,1,System_Failed,"pump 2; valve, main,pump"\n'
    assert sorted(rr.load(_model(tmp_path, rows, [[name] for name in names])).monitoring.records[0].autopsy) == names


def test_a_workbook_reads_like_the_text_file(tmp_path):
    text = BRIDGE_FILE.with_suffix(".csv").read_text()
    book = openpyxl.Workbook()
    book.active.append(["Autopsies of the bridge"])
    for row in csv.reader(io.StringIO(text)):
        book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
    book.save(tmp_path / "records.xlsx")
    study = rr.load(_model(tmp_path, "", records="records.xlsx", conditional=[3, 4])).monitoring
    assert study.to_dict() == rr.load(BRIDGE_FILE).monitoring.to_dict()
