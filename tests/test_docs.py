"""Runs the code in the README and the manual, and checks what they show and the brake files in paper_examples.

docs/architecture.md lists the words that may follow a block's language.
"""

import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import robustrel as rr
from robustrel.system import needs
from tests.combinations import FEATURES, predicted_refusals, write_files
from tests.shown import abridged, agree
from tests.support import ROOT, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "docs" / "jobs").glob("*.md"))]
BLOCK = re.compile(r"^(```(\S+)([^\n]*)\n)(.*?)^```", re.DOTALL | re.MULTILINE)
GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


@pytest.fixture
def examples(tmp_path, monkeypatch):
    shutil.copytree(rr.examples.folder(), tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "paper_examples", tmp_path / "paper_examples")
    monkeypatch.chdir(tmp_path)


class Reader:
    """Does what the blocks of a page say, in their order."""

    def __init__(self, run, capsys):
        self.run, self.capsys, self.names = run, capsys, {}
        self.out = self.err = ""

    def follow(self, language, options, code):
        """What the block should hold."""
        rows = int(options["rows"]) if "rows" in options else None
        if language == "console":
            command = code.partition("\n")[0]
            if "refused" in options:
                return f"{command}\n{self.run(*shlex.split(command)[2:]).refusal}"
            self.commands(command.removeprefix("$ "))
            return f"{command}\n{self.follow('output', options, '')}"
        if language == "output":
            warned = "".join(re.findall(r"^warning: .*\n", self.err, re.MULTILINE))
            lines = (self.err + self.out if "notes" in options else self.out + warned).splitlines()
            if len(lines) > (most := int(options.get("lines", len(lines)))):
                lines[most:] = ["..."]
            return abridged("\n".join(lines), rows)
        if "file" in options:
            lines = re.sub(r"\A(#.*\n|\n)+", "", Path(options["file"]).read_text("utf-8-sig")).splitlines()
            return "".join(f"{line}\n" for line in (lines if rows is None else [*lines[:rows], "..."]))
        if language == "python":
            exec(compile(code, "page", "exec"), self.names)
            self.out, self.err = self.capsys.readouterr()
        elif language == "sh":
            self.commands(code)
        elif "save" in options:
            Path(options["save"]).write_text(code, encoding="utf-8")
        elif language == "toml" and code.startswith("format ="):
            Path("shown.toml").write_text(code, encoding="utf-8")
            assert rr.load("shown.toml").name == tomllib.loads(code).get("name", "shown")
        return code

    def commands(self, code):
        self.out = self.err = ""
        for step in re.split(r"\n| && ", code.replace("\\\n", " ")):
            program, *arguments = shlex.split(step, comments=True) or [""]
            if program in ("robustrel", ".venv/bin/robustrel"):
                outcome = self.run(*arguments)
                assert outcome.code == 0, f"{step}\n{outcome.err}"
                self.out, self.err = self.out + outcome.out, self.err + outcome.err


@pytest.mark.usefixtures("examples")
@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs_and_prints_what_is_shown(page, run, capsys, request):
    reader, text = Reader(run, capsys), page.read_text("utf-8")

    def current(block):
        opening, language, words, shown = block.groups()
        true = reader.follow(language, dict(word.partition("=")[::2] for word in words.split()), shown)
        assert true, "a block shows the output of something that prints nothing"
        return block[0] if agree(shown, true) else f"{opening}{true}```"

    keep_in_step(page, text, BLOCK.sub(current, text), request)


def keep_in_step(page, text, fresh, request):
    if not request.config.getoption("--rewrite-docs"):
        assert fresh == text, "run `pytest tests/test_docs.py --rewrite-docs`, and reread the text around what changed"
    elif fresh != text:
        page.write_text(fresh, encoding="utf-8")


def markdown_table(headings, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows))


def refusals_by_feature(folder):
    write_files(folder)
    features = {}
    for feature in FEATURES:
        commands = ", ".join(f"`{command}`" for command in predicted_refusals(folder, feature))
        features.setdefault(commands.replace("`decide ", "`decide --criterion ") or "none", []).append(feature)
    return markdown_table(["feature", "refused by"], [[", ".join(names), each] for each, names in features.items()])


def needs_by_question():
    rows = [[each.name, each.asked_by, "; ".join(need.what for need in each.needs)] for each in needs.QUESTIONS]
    return markdown_table(["question", "asked by", "it needs"], rows)


def reasons_by_need():
    remedies = {}
    for need in (need for question in needs.QUESTIONS for need in question.needs):
        remedies.setdefault((need.what, need.lacking, need.reason), {})[need.instead] = None
    rows = [[*need, "; or ".join(instead)] for need, instead in remedies.items()]
    return markdown_table(["need", "what lacks it", "why it is needed", "instead"], rows)


def test_the_page_on_what_works_is_made_from_the_table_of_needs(tmp_path, request):
    page = ROOT / "docs" / "what-works.md"
    text = page.read_text("utf-8")
    tables = {"features": refusals_by_feature(tmp_path), "questions": needs_by_question(), "needs": reasons_by_need()}
    fresh, count = GENERATED.subn(lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}", text)
    assert count == len(tables)
    assert set(needs.QUESTIONS) == {each for each in vars(needs).values() if isinstance(each, needs.QuestionKind)}
    keep_in_step(page, text, fresh, request)


@pytest.mark.usefixtures("examples")
def test_the_readme_quotes_the_answer_for_its_model(run):
    text = (ROOT / "README.md").read_text("utf-8")
    Path("seal.toml").write_text(BLOCK.search(text)[4], encoding="utf-8")
    assert f"\n> {run('bounds', 'seal.toml').out.splitlines()[0]}\n" in text


def test_the_notebook_reaches_a_decision_that_its_saved_file_gives_too(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads((ROOT / "docs" / "decision.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), "decision.ipynb", "exec"), names)
    assert names["decision"].action == "continue"
    assert "<p>Keep running" in names["decision"]._repr_html_()
    assert run("decide", "fan.toml", "--step", 1, "--json").json["delay"] == pytest.approx(names["decision"].delay)


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("a  0.26 to 1.5e-05\n────", "a 0.2599 to 1.6e-05\n─────", True),
        ("23,650 hours", "23,651 hours", True),
        ("0.26", "0.2598", False),
        ("0.99999386", "0.99999388", False),
        ("358 tests", "359 tests", False),
        ("is met", "is not met", False),
        ("0.5", "-0.5", False),
        ("1 2", "1 2 3", False),
    ],
)
def test_only_rounding_and_layout_are_forgiven(shown, printed, same):
    assert agree(shown, printed) == same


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
