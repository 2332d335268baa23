"""Tables that are easily misread, as tests/cases/tables lists them, and other people's tables."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import robustrel as rr
from tests.support import ROOT
from tests.tables.hints import hints

FOLDER = ROOT / "tests" / "cases" / "tables"
CASES = json.loads((FOLDER / "expected.json").read_text())


def agrees(found, expected, tolerance):
    if isinstance(expected, dict):
        return all(agrees(found[key], value, tolerance) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(
            agrees(*pair, tolerance) for pair in zip(found, expected, strict=True)
        )
    return found == pytest.approx(expected, rel=tolerance)


@pytest.fixture(autouse=True)
def _in_the_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["arguments"][1:3]))
def test_a_case_is_read_rightly_or_asked_about(run, case):
    def is_right(outcome):
        return (
            outcome.code == 0 and "expect" in case and agrees(outcome.json, case["expect"], case["relative_tolerance"])
        )

    outcome = run(*case["arguments"], "--json")
    assert outcome.code in (0, 2)
    assert not re.search(case.get("never_says", "Traceback"), outcome.out + outcome.err)
    if is_right(outcome) or re.search(case.get("or_says", "$^."), outcome.err):
        return
    if case.keys() & {"expect", "or_question"}:
        asked = outcome.err if outcome.code else "\n".join(re.findall("^warning:.*", outcome.err, re.M))
        assert re.search(case["or_question"], asked)
    if "expect" in case and hints(outcome.err):
        followed = (run(*case["arguments"], *flags, "--json") for flags in hints(outcome.err))
        assert any(is_right(each) and outcome.err.splitlines()[0] not in each.err for each in followed)


def test_a_bare_number_counts_from_1904_where_the_workbook_does():
    assert rr.read_life_data("d1904_one_serial.xlsx", as_of="2021-02-01").lower.tolist() == [100, 200, 31]


def test_units_in_a_column_are_converted():
    assert rr.read_life_data("mixed_uom.csv", time_unit="hours").lower == pytest.approx([1200, 2160, 2600, 4800])


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_sparse_workbook_takes_little_memory():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))\n"
        "from pathlib import Path; from robustrel.tables.files.read import read_table\n"
        "print(len(read_table(Path('five_sheets.xlsx'), expect=['hours'])), Path('/proc/self/status').read_text())"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(ROOT)}
    out = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment, check=True
    ).stdout
    assert out.startswith("2 ")
    assert int(re.search(r"VmHWM:\s*(\d+)", out)[1]) < 200_000


@pytest.mark.filterwarnings("ignore:.*the lives differ by column", "ignore:.*column 'category'")
def test_public_tables_give_their_lives():
    if not (root := os.environ.get("ROBUSTREL_PUBLIC_DATA")):
        pytest.skip("ROBUSTREL_PUBLIC_DATA does not point to the public data")
    with (Path(root) / "tables" / "expected.csv").open() as stream:
        for name, *counts in list(csv.reader(stream))[1:]:
            data = rr.read_life_data(Path(root) / "tables" / name)
            assert [data.failure_count, data.censored_count, data.interval_count] == list(map(int, counts)), name
    assert all(rr.read_life_data(path).count.any() for path in (Path(root) / "life").glob("*.csv"))


def test_the_line_for_a_total_time_reads_it_as_counts(run, tmp_path):
    line = re.search(r"observed = {.*?}", run("bounds", "exposure.toml", "--times", "365").err)[0]
    (tmp_path / "m.toml").write_text(Path("exposure.toml").read_text().replace('data = "exposure.csv"', line))
    (tmp_path / "exposure.csv").write_text(Path("exposure.csv").read_text())
    found = run("bounds", tmp_path / "m.toml", "--times", "365", "--json").json
    assert found["lower"][0] < 1 - 0.036 < found["upper"][0]
