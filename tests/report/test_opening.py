import html
import itertools
import math
import re
import shlex

import numpy as np
import pytest

import robustrel as rr
from robustrel.plot import style
from robustrel.plot.bands import smooth_band
from robustrel.plot.probability import plotting_positions, probability_plot
from robustrel.report import (
    availability_section,
    fleet_section,
    monitoring_section,
    risk_section,
    shocks_section,
    system_sections,
)
from robustrel.report.block_layout import draw_blocks
from robustrel.report.parts import Chart
from tests.support import one_unit

FOLDER = rr.examples.folder()
JARGON = re.compile(r"pseudocount|minim(ax|in)|admissible|regret|\bpriors?\b|posterior|hyperparam|non-coherent", re.I)
COSTS = rr.Costs(0.2, 1)


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """Figures take most of a report's time, and these tests read its words."""
    for module in (
        availability_section,
        fleet_section,
        monitoring_section,
        risk_section,
        shocks_section,
        system_sections,
    ):
        monkeypatch.setattr(module, "chart", lambda _, caption, **__: Chart("", caption))


def opening_of(path):
    top = path.read_text("utf-8").partition('<section class="answers">')[2].partition("</section>")[0]
    found = re.findall(r"<h2>(.*?)</h2>(.*?)</div>", top, re.S)
    return {question: html.unescape(" ".join(re.findall("<p>(.*?)</p>", text))) for question, text in found}


@pytest.fixture
def opening(tmp_path):
    def write(system, **options):
        rr.write_report(system, tmp_path / "page.html", **options)
        return opening_of(tmp_path / "page.html")

    return write


@pytest.mark.parametrize("name", rr.examples.summaries())
def test_every_example_opens_in_plain_words(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(FOLDER)
    fleet = re.search("robustrel fleet (.*)", (FOLDER / f"{name}.toml").read_text("utf-8"))
    outcome = run("report", *(shlex.split(fleet[1]) if fleet else [f"{name}.toml"]), "-o", tmp_path / "p.html")
    assert outcome.code == 0
    assert len((outcome.err + outcome.out).splitlines()) <= 30
    found = opening_of(tmp_path / "p.html")
    assert not JARGON.findall(str(found))
    assert list(found).index("What was assumed?") >= max(1, len(found) - 2)
    if fleet:
        assert re.match(r"(No criterion .* long-run\. )?Replace \d+ of the \d+ assets now", next(iter(found.values())))


@pytest.mark.parametrize(("rule", "step"), list(itertools.product(["minimax", "minimin", "regret"], [None, 4])))
def test_advice_under_every_rule_has_no_jargon(rule, step):
    system = one_unit(shape=3, mean_life=(6, 14), strength=(2, 5)).observe(1)
    for sentence in rr.decide(system, COSTS, rule=rule, step=step).sentences:
        assert not JARGON.findall(sentence)


def test_a_system_built_in_code_gets_a_verdict_and_a_test_plan(opening):
    flat = rr.ComponentType(["X"], rr.DemandPrior(failure_probability=0.5, strength=1))
    system = rr.System(rr.Structure.from_blocks("X"), {"X": flat})
    found = opening(system, target=rr.Target(0.01, confidence=0.9))
    assert next(iter(found.values())).startswith("No. ")
    # Under a flat prior, n successes leave the chance 0.99^(n + 1) that the limit is passed.
    assert f"{math.ceil(math.log(0.1, 0.99)) - 1} more demands" in found["How much testing would show it?"]
    found = opening(system, target=rr.Target(0.6))
    assert found["Is the target met?"].startswith("Yes. ")
    assert "How much testing would show it?" not in found


def test_no_plan_is_promised_where_no_single_type_can_show_the_target(opening):
    prior = rr.DemandPrior(failure_probability=(0.05, 0.1), strength=2)
    system = rr.System(rr.Structure.from_blocks({"series": ["A", "B"]}), {n: rr.ComponentType(n, prior) for n in "AB"})
    # However good one of the pair proves to be, the other still fails one demand in ten.
    assert (
        "stays at 0.1 for A and 0.1 for B."
        in opening(system, target=rr.Target(0.01))["How much testing would show it?"]
    )


def test_the_saving_is_against_the_cost_of_running_to_failure(opening):
    system = rr.System(rr.Structure.from_blocks("A"), {"A": rr.ComponentType(["A"], rr.KnownWeibull(3, 10))})
    said = opening(system, costs=COSTS, criterion="renewal")["What does that save?"]
    ages = np.linspace(0.001, 30, 30_000)
    works = np.exp(-((ages / 10) ** 3))
    rates = (1 - 0.8 * works) / (0.001 * np.cumsum(works))
    numbers = [float(each) for each in re.findall(r"\d\.\d+", said)]
    assert f"or {1 - rates.min() / rates[-1]:.0%}." in said
    assert numbers == pytest.approx([rates.min(), rates[-1], rates[-1] - rates.min()], rel=0.01)


def test_the_common_cause_that_is_imagined_gives_the_beta_factor_result(opening):
    pair = rr.ComponentType(["A", "B"], rr.RatePrior(mean_rate=0.01, strength=math.inf))
    said = opening(rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"T": pair}), times=[1])
    chance = 1 - math.exp(-0.001) * (1 - math.expm1(-0.009) ** 2)
    assert f"would be {100 * chance:.2g}%" in said["What would change the answer?"]


def test_a_fleet_in_code_names_what_is_due_and_what_is_left_out(opening):
    log = rr.FleetLog({"old": [rr.History(11)], "young": [rr.History(0.5)], "odd": [rr.History(1, failed={"A": 2})]})
    found = opening(one_unit(shape=3, mean_life=(8, 10), strength=(20, 50)), costs=COSTS, log=log, step=0.5)
    assert "'odd'" in next(iter(found.values()))
    assert "Replace 1 of the 2 assets now: old." in found["What should be done?"]


@pytest.mark.parametrize("criterion", ["one-cycle", "long-run"])
def test_a_fleet_that_is_all_due_is_drawn_by_age(criterion):
    log = rr.FleetLog({name: [rr.History(age, failed={"A": age})] for name, age in (("a", 9), ("b", 7))})
    fleet = rr.fleet(one_unit(shape=3, mean_life=(8, 10), strength=(2, 5)), COSTS, log, criterion=criterion)
    assert [bar.get_width() for bar in rr.plot.fleet(fleet, style.new_figure().add_subplot()).patches] == [9, 7]


def test_what_does_not_go_together_is_refused(run, tmp_path):
    page, model = tmp_path / "page.html", FOLDER / "fleet.toml"
    assert "give its log" in run("report", model, "--budget", 3, "-o", page).refusal
    assert "use --times" in run("report", model, "--time", 3, "-o", page).refusal
    assert "does not go with --now" in run("report", model, FOLDER / "fleet_log.csv", "--now", 3, "-o", page).refusal
    for subject, options, words in (
        ("fleet.toml", {}, "expected a System"),
        (rr.load(model), {"target": 0.1}, "must be a Target"),
        (rr.load(model), {"budget": 1}, "give its log"),
        (rr.load(FOLDER / "risk.toml"), {"costs": COSTS}, "apply only"),
    ):
        with pytest.raises(rr.InputError, match=words):
            rr.write_report(subject, page, **options)


def test_a_group_of_twenty_is_one_box():
    blocks = rr.Structure.from_blocks({"series": ["A", {"at_least": 18, "of": [f"U{i}" for i in range(20)]}]})
    shapes = [each.lines for each in draw_blocks(blocks.description, {"U3"}).shapes if each.width]
    assert shapes == [["A"], ["18 of 20, 1 unit failed", "U0 … U19"]]


def test_weibull_quantiles_lie_on_a_line_whose_slope_is_the_shape():
    lives = 10 * (-np.log1p(-(np.arange(12) + 0.5) / 12)) ** (1 / 2.5)
    unit = one_unit(shape=2.5, mean_life=(8, 10), strength=1000)
    ax = probability_plot(unit, plotting_positions(rr.LifeData(lives)), style.new_figure().add_subplot())
    slopes = [np.polyfit(np.log(line.get_xdata()), line.get_ydata(), 1)[0] for line in ax.lines]
    assert slopes == pytest.approx([2.5] * 5, rel=0.01)
    assert ax.lines[-1].get_ydata() == pytest.approx(2.5 * np.log(lives / 10))


def test_the_drawn_band_of_an_informed_system_is_the_searched_one(tmp_path):
    text = (FOLDER / "autopsy.toml").read_text("utf-8").replace("[monitoring]", "[monitoring]\ninform = true")
    (tmp_path / "model.toml").write_text(text, "utf-8")
    (tmp_path / "autopsy_records.csv").write_bytes((FOLDER / "autopsy_records.csv").read_bytes())
    system, times = rr.load(tmp_path / "model.toml").system, np.linspace(0, 10, 120)
    drawn, searched = smooth_band(system, times), system.reliability(times[[26, 43, 60]])
    assert drawn.lower[[26, 43, 60]] == pytest.approx(searched.lower, abs=1e-3)
    assert drawn.upper[[26, 43, 60]] == pytest.approx(searched.upper, abs=1e-3)
