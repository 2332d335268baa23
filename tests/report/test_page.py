import html
import os
import re
import shutil
import xml.etree.ElementTree as ET

import pytest

import robustrel as rr
from robustrel.report import page
from tests.support import load, write_model

NAMES = ["<script>", "a$b$_c", "泵-1", "_hidden", "[bold]x", r"$\nosuch$"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PRIOR = {"shape": 2, "mean_life": [4, 6], "strength": 3}


def odd_model():
    return {
        "name": "</title><script>alert(1)</script>",
        "time_unit": "$h$",
        "structure": {"edges": [f"s -> {a} -> {b} -> t" for a, b in zip(NAMES[:3], NAMES[3:], strict=True)]},
        "types": {name: {"components": [name], **PRIOR} for name in NAMES},
        "state": {"now": 1, "failed": {"<script>": 0.1}},
        "costs": {"preventive": 0.2, "corrective": 1},
    }


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    rr.write_report(rr.load(rr.examples.folder() / "brake.toml"), folder / "brake.html", step=0.1)
    rr.write_report(load(odd_model()), folder / "odd.html")
    return folder


def test_the_brake_report_opens_with_the_answer_and_holds_its_inputs(pages):
    text = html.unescape((pages / "brake.html").read_text("utf-8"))
    order = [
        "Replace now",
        "What does that save?",
        "is 12% to 41%",
        "Type P lasts longer",
        "Nothing is repaired",
        "Test type H",
        "Block diagram",
        "Cost and decision",
    ]
    places = [text.index(words) for words in order]
    assert places == sorted(places)
    assert text.count('class="box failed"') == 4
    assert (rr.examples.folder() / "brake.toml").read_text("utf-8") in text
    assert f"robustrel {rr.__version__}" in text
    assert len(text) < 2e6


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium on the PATH")
def test_in_a_browser_nothing_is_fetched_logged_run_or_cut_off(pages):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        for name, width in (("brake", 1280), ("brake", 375), ("odd", 375)):
            tab, noise, address = (
                browser.new_page(viewport={"width": width, "height": 800}),
                [],
                (pages / f"{name}.html").as_uri(),
            )
            for event in ("request", "console", "pageerror", "dialog"):
                tab.on(event, lambda what, noise=noise: noise.append(getattr(what, "url", what)))
            tab.goto(address)
            assert noise == [address]
            assert tab.evaluate("[document.scripts.length, document.documentElement.scrollWidth]") == [0, width]
            assert tab.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)")
        assert set(NAMES) <= set(tab.locator(".diagram text").all_text_contents())
        assert set(NAMES[1:]) <= set(tab.locator(".charts text").all_text_contents())
        assert tab.locator("h1").text_content() == odd_model()["name"]
        browser.close()


def test_names_stay_text_in_the_terminal_plots_and_notebooks(run, tmp_path):
    found = run("importance", write_model(tmp_path, odd_model()), "--plot", tmp_path / "plot.svg")
    assert all(name in found.out for name in NAMES[1:])
    assert set(NAMES[1:]) <= {text.text for text in ET.parse(tmp_path / "plot.svg").findall(".//{*}text")}
    assert "<td>&lt;script&gt;</td>" in load(odd_model()).system.conflict(alpha=1e-9)._repr_html_()


def test_what_does_not_apply_is_left_out_and_a_large_structure_is_summarised(run, tmp_path):
    blocks = {"series": [{"parallel": [f"U{i}a", f"U{i}b"]} for i in range(30)]}
    path = write_model(tmp_path, {"structure": {"blocks": blocks}, "types": {"U": {"components": ["U*"], **PRIOR}}})
    assert "Reliability and failure probability" in run("report", path, "-o", tmp_path / "page.html").out
    text = (tmp_path / "page.html").read_text("utf-8")
    assert "too large for a readable diagram" in text
    assert "30 minimal cut sets" in text
    assert not re.search("Block diagram|Cost and decision|contradict", text)


def test_a_failed_system_and_nested_blocks(tmp_path):
    blocks = {"series": ["A", {"at_least": 2, "of": ["B", {"parallel": ["C", "A"]}, "D"]}]}
    model = odd_model() | {"structure": {"blocks": blocks}, "types": {"T": {"components": ["*"], **PRIOR}}}
    rr.write_report(load(model | {"state": {"now": 2, "failed": {"A": 1}}}), tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text("utf-8")
    assert "Replace now: the system has already failed." in text
    assert (text.count('class="box failed"'), text.count(">2 of 3<")) == (2, 1)


def test_a_failed_run_leaves_the_old_file(run, tmp_path, monkeypatch):
    model, target = (
        write_model(tmp_path, {"structure": {"blocks": "A"}, "types": {"A": {"components": "A", **PRIOR}}}),
        tmp_path / "old.html",
    )
    target.write_text("old")
    assert "negative" in run("report", model, "-o", target, "--times", -1).refusal
    assert "must end in .html" in run("report", model, "-o", model).refusal
    assert "costs are missing" in run("report", model, "-o", target, "--rule", "regret").refusal
    assert "apply only" in run("report", rr.examples.folder() / "risk.toml", "-o", target, "--max-risk", 0.1).refusal
    monkeypatch.setattr(page, "_html", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        rr.write_report(rr.load(model), target)
    assert (target.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)
