"""Names with control characters or other scripts leave every output well-formed."""

import csv
import io
import re
from xml.etree import ElementTree

import pytest

from robustrel import RobustrelWarning
from robustrel.plot import style
from robustrel.results.table import Table
from tests.support import ROOT, write_model

CASES = ROOT / "tests" / "cases" / "extremes"


@pytest.mark.parametrize(("log", "shown"), [("control_name.csv", r"pump\x1b1"), ("cjk_name.csv", "泵")])
def test_a_fleets_svg_shows_any_name(run, tmp_path, log, shown):
    outcome = run("fleet", CASES / "asset.toml", CASES / log, "--step", 1, "--plot", tmp_path / "out.svg")
    assert not re.search("Glyph|font", outcome.err)
    assert shown in "".join(ElementTree.parse(tmp_path / "out.svg").getroot().itertext())


def test_a_report_spells_out_control_characters(run, tmp_path):
    names = ["a\x1b\x00b", "c\x0c\uffff"]
    unit = {"components": names, "mean_rate": 0.01, "strength": 2}
    model = {
        "name": "m\x01",
        "time_unit": "h\x02",
        "structure": {"blocks": {"series": names}},
        "types": {"T\x03": unit},
    }
    assert run("report", write_model(tmp_path, model), "-o", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert not re.search("[\x00-\x08\x0b-\x1f\uffff]", page)
    page = page.replace("xlink:", "")  # HTML knows this prefix without being told
    pictures = [ElementTree.fromstring(each) for each in re.findall("<svg.*?</svg>", page, re.DOTALL)]
    assert any(r"a\x1b\x00b" in "".join(each.itertext()) for each in pictures)


def test_letters_that_no_font_has_get_one_warning_and_none_in_svg():
    figure = style.new_figure((1, 1))
    figure.text(0, 0, "\U0010fff0\U0010fff1\x1b")
    ElementTree.fromstring(style.rendered(figure, "svg"))
    with pytest.warns(RobustrelWarning, match="No installed font") as caught:
        style.rendered(figure, "png")
    assert len(caught) == 1


@pytest.mark.parametrize("mark", ["\r", "\n", "\r\n", "\v", "\f", "\x85", "\u2028", ",", '"'])
def test_no_line_break_starts_a_csv_row(mark):
    text = Table("", ["name", "value"], [[f"a{mark}=1+1", 0.5], [f"\n{mark}", None]]).to_csv()
    rows = list(csv.reader(io.StringIO(text, newline="")))
    assert rows == [["name", "value"], [f"a{mark}=1+1", "0.5"], [f"\n{mark}", ""]]
    assert '\n"a' in text
