"""The commands that `expected.json` lists in each of these folders of tests/cases give the right answers."""

import json
import re
import shutil

import pytest

from tests.support import ROOT

FOLDERS = ("verdicts", "advice", "trees", "extremes", "repaired", "records")
CASES = [
    pytest.param(folder, case, id=f"{folder}: {' '.join(case['arguments'])}")
    for folder in FOLDERS
    for case in json.loads((ROOT / "tests" / "cases" / folder / "expected.json").read_text("utf-8"))
    # The others say what is right in words only, and have tests of their own beside the code.
    if case.keys() & {"expect", "says", "never_says", "or_question"}
]


def assert_contains(found, expected, tolerance):
    if isinstance(expected, dict):
        for key, part in expected.items():
            assert_contains(found[key], part, tolerance)
    elif expected is None or isinstance(expected, str):
        assert found == expected
    else:
        assert found == pytest.approx(expected, rel=tolerance)


@pytest.mark.filterwarnings("default::UserWarning")
@pytest.mark.parametrize(("folder", "case"), CASES)
def test_the_answer_is_right(run, tmp_path, monkeypatch, folder, case):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests" / "cases" / folder, tmp_path / folder))
    arguments = case["arguments"]
    outcome = run(*arguments, *(["--json"] if "expect" in case else []))
    said = outcome.out + outcome.err
    if "-o" in arguments:
        said += (tmp_path / folder / arguments[arguments.index("-o") + 1]).read_text("utf-8")
    assert outcome.code in (0, 2)
    if "says" in case:
        assert re.search(case["says"], said)
    if "never_says" in case:
        assert not re.search(case["never_says"], said)
    asks = "or_question" in case and re.search(
        case["or_question"], "".join(re.split("^(?:warning|error):", outcome.err, flags=re.M)[1:])
    )
    explains = "or_says" in case and re.search(case["or_says"], said)
    if "expect" not in case and "or_question" in case and "says" not in case:
        assert asks or explains
    if "expect" in case and not (asks or explains):
        assert_contains(outcome.json, case["expect"], case["relative_tolerance"])
