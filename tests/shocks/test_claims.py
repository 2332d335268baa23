"""What the shock model says, held against its numbers."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import robustrel as rr
from robustrel.report.method_sections import method_sections
from robustrel.results.statement import texts
from robustrel.shocks import GammaPrior, Period, ShockModel
from robustrel.wording.accuracy import warn_unsettled
from tests.shocks.cases import KNOWN, cycles
from tests.support import write_model

BEST = KNOWN.best_threshold()


def said_by(result):
    return {fact.kind: fact.values for fact in result.facts}


def test_only_a_log_that_chance_does_not_explain_is_called_a_conflict():
    levels = set()
    for count in range(13):
        with warnings.catch_warnings(action="ignore", category=rr.PriorDataConflictWarning):
            row = replace(KNOWN, rate=(4, 5), log=[[2] * count]).conflict()[0]
        chance = min(stats.poisson.cdf(count, 5), stats.poisson.sf(count - 1, 4))
        assert ("than the expert expects" in row.sentence) == (chance < 0.05)
        assert ("consistent with the expert" in row.sentence) == (row.level == "mild")
        assert "conflict" not in row.sentence or ("more often" in row.sentence) == (count > 5)
        levels.add(row.level)
    assert levels == {"none", "mild", "moderate", "strong"}


@pytest.fixture
def model(tmp_path):
    shocks = {"interval": 1, "failure_level": 9, "rate": 3, "size_shape": 1, "size_scale": 1, "log": [[5, 5]]}
    return rr.load(write_model(tmp_path, {"shocks": shocks | {"costs": {"preventive": 1, "corrective": 5}}}))


def test_a_warning_about_accuracy_reaches_the_report(model, monkeypatch):
    monkeypatch.setattr("robustrel.shocks.solver.WARN_ABOVE", -1)
    (section,) = method_sections(model)
    assert {fact.kind for fact in section.facts if fact.topic == "caution"} == {"shock_result_is_inexact"}


def test_a_warning_that_no_result_holds_reaches_the_report(model, monkeypatch):
    learning = ShockModel.learning
    monkeypatch.setattr(ShockModel, "learning", lambda self: warn_unsettled("shock shape") or learning(self))
    with pytest.warns(rr.RobustrelWarning, match="The search"):
        (section,) = method_sections(model)
    assert (section.facts[-1].topic, section.facts[-1].text[:10]) == ("caution", "The search")


def test_the_report_answers_with_contradictions_only(model):
    with pytest.warns(rr.PriorDataConflictWarning):
        rate, size = model.shocks.conflict().findings
    (section,) = method_sections(model)
    assert (rate.level, size.level) == ("mild", "strong")
    assert texts(section.facts, "conflict") == [size.sentence]


@pytest.mark.parametrize("gap", [-1e-3, -1e-5, -1e-9, 0, 1e-9, 1e-5, 1e-3])
@pytest.mark.parametrize("threshold", [8.3644, 8.3646])
def test_the_printed_numbers_compare_as_the_advice_says(threshold, gap):
    action = "continue" if gap < 0 else "replace"
    said = replace(BEST, threshold=threshold, degradation=threshold + gap, action=action).sentence
    measured, printed = map(float, re.findall(r"8\.\d+", said))
    assert (measured < printed) == ("below" in said) == (gap < 0)


def test_with_no_log_the_advice_is_for_the_inspections_to_come():
    assert BEST.sentence == "Replace the unit at the first inspection that finds its degradation at 8.359 or more."


def test_a_threshold_that_moves_again_or_is_out_of_date_is_said_to():
    model = replace(KNOWN, rate=GammaPrior(mean=4, strength=20), log=[[2] * 4, [2] * 4, [2] * 60], tolerance=0.1)
    whole, stopped, late = model.rolling_horizon(), model.rolling_horizon(stop=True), model.rolling_horizon(first=2)
    assert (np.abs(np.diff([step.threshold for step in whole])) < 0.1).tolist() == [True, True, False]
    assert "first settled at inspection 1," in repr(whole)
    assert "but it moved by more again at inspection 3." in repr(whole)
    assert "threshold_is_out_of_date" not in said_by(whole)
    assert said_by(stopped)["threshold_is_out_of_date"] == {"inspection": 1}
    assert "or more at every inspection after 2." in repr(late)
    keys = [(each.to_dict()["moved_again_at"], each.to_dict()["threshold_from"]) for each in (whole, stopped)]
    assert keys == [(3, 3), (None, 1)]


@pytest.mark.parametrize("change", [{}, {"interval": 100}, {"corrective_cost": 500}, {"fatal_share": 0.9}], ids=str)
def test_a_threshold_that_prevents_next_to_nothing_is_said_to(change):
    model = replace(KNOWN, **change)
    horizon = model.rolling_horizon()
    failed = cycles(model, horizon.latest.threshold, 2000)[1].mean()
    assert ("amounts to running to failure" in repr(horizon)) == (failed > 0.99) == bool(change)


def test_a_threshold_for_a_set_of_priors_is_said_to_be_for_the_worst_case():
    assert "threshold_guards_against_worst_case" not in said_by(BEST)
    assert "threshold_guards_against_worst_case" in said_by(replace(KNOWN, rate=(3, 4)).best_threshold())


@pytest.mark.parametrize(
    ("levels", "verdict"),
    [
        ((1, 9, 11), "Replace 2 of the 3 units now: 'c' and 'b'."),
        ((1, 2, 3), "Keep all 3 units in service."),
        ((1, 2, None), "None of the 3 units is known to be due for replacement. Measure the 1 unit whose"),
    ],
)
def test_several_units_get_one_verdict(levels, verdict):
    log = [Period(degradation=level, unit=name) for name, level in zip("abc", levels, strict=True)]
    first, cost = (fact for fact in replace(KNOWN, log=log).best_threshold().facts if fact.role == "answer")
    assert first.text.startswith(verdict)
    assert cost.kind == "cost_at_the_threshold"


def test_the_saving_in_the_report_is_against_running_to_failure(model):
    (section,) = method_sections(model)
    best, never = model.shocks.best_threshold().cost_rate.high, model.shocks.cost_rate([9]).upper[0]
    assert said_by(section)["cost_without_a_threshold"]["saving"] == pytest.approx(1 - best / never, rel=1e-4)


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_numbers_are_written_in_full(run, form):
    path = rr.examples.folder() / "shocks.toml"
    best, printed = rr.load(path).shocks.best_threshold(), run("shocks", path, "--last", form).out
    for value in (best.threshold, *best.cost_rate, *best.cycle_length, *best.corrective):
        assert repr(value) in printed
