"""On the bundled examples, a command leads with its answer and fits on a screen."""

import re
import shlex

import pytest

import robustrel as rr

FOLDER = rr.examples.folder()
MODELS = sorted(FOLDER.glob("*.toml"))
SUGGESTED = {
    found.strip()
    for model in MODELS
    for found in re.findall(r"(?<=Run: robustrel )[^,\n]+|(?<=`robustrel )[^`]+", model.read_text("utf-8"))
}
USUAL = {
    *(f"{command} {name}.toml" for command in ("bounds", "conflict") for name in ("brake", "overhaul", "plant")),
    *(f"{command} {name}.toml" for command in ("cost", "decide") for name in ("brake", "overhaul")),
    *(f"{name} {name}.toml" for name in ("autopsy", "risk", "shocks")),
    "importance brake.toml",
    "signature brake.toml",
    "replace brake.toml --mission 1",
    "replay brake.toml --step 1",
    "simulate brake.toml --step 1 --repetitions 2 --cycles 1 --seed 1",
}


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("command", sorted(SUGGESTED | USUAL))
def test_a_sentence_leads_and_the_whole_fits_in_thirty_lines(command, run, monkeypatch):
    monkeypatch.chdir(FOLDER)
    outcome = run(*shlex.split(command.partition(" --plot")[0]))
    assert outcome.code == 0
    assert any(line.endswith(".") for line in outcome.out.splitlines()[:2])
    assert len((outcome.err + outcome.out).splitlines()) <= 30
