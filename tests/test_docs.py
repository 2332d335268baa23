"""Runs the code in the README and the manual, and checks the brake files in paper_examples."""

import re
import shlex
import shutil
import tomllib

import pytest

import robustrel as rr
from tests.support import ROOT, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, run, tmp_path, monkeypatch):
    shutil.copytree(rr.examples.folder(), tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "paper_examples", tmp_path / "paper_examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml" and code.startswith("format ="):
            (tmp_path / "shown.toml").write_text(code, encoding="utf-8")
            assert rr.load("shown.toml").name == tomllib.loads(code).get("name", "shown")
        elif language == "sh":
            for step in re.split(r"\n| && ", code.replace("\\\n", " ")):
                program, *arguments = shlex.split(step, comments=True) or [""]
                if program in ("robustrel", ".venv/bin/robustrel"):
                    outcome = run(*arguments)
                    assert outcome.code == 0, f"{step}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                path,
                anchor,
            )


@pytest.mark.parametrize("case", ["prior", "case1", "case2", "case3", "precise"])
def test_the_brake_files_are_the_models_of_the_reference(case):
    model, expected = rr.load(ROOT / "paper_examples" / f"brake_{case}.toml"), reference("brake")[case]["cost"]
    assert rr.cost_rate(model.system, model.costs, expected["delays"]).upper == pytest.approx(expected["upper"])
