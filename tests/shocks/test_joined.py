"""The wear check, what the log teaches, logs of several units, and the common commands."""

from dataclasses import replace
from pathlib import Path

import pytest
from scipy.special import ndtr

import robustrel as rr
from robustrel.shocks import GammaPrior, LogNormal, Period, policy

CASES = Path(__file__).parents[1] / "cases" / "methods"
FAST = rr.load(CASES / "fast_wear.toml").shocks


def logged(tmp_path, rows):
    (tmp_path / "eps.csv").write_text(rows)
    (tmp_path / "model.toml").write_text((CASES / "eps.toml").read_text())
    return tmp_path / "model.toml"


def wear(**changes):
    return [row for row in replace(FAST, **changes).conflict() if row.type == "wear"]


def test_wear_that_the_model_does_not_allow_is_a_conflict(run):
    for arguments in (["shocks", "--last", "--conflict"], ["conflict"]):
        said = run(arguments[0], CASES / "fast_wear.toml", *arguments[1:]).out
        assert "22 was measured at inspection 2, where its age and shocks give 5.867 to 8." in said
        assert "Nothing contradicts" not in said
    answer = run("shocks", CASES / "fast_wear.toml", "--last", "--json").json
    assert ([row["type"] for row in answer["conflicts"]][-1], answer["wear_conflict"]["level"]) == (
        "fatal_share",
        "strong",
    )


@pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")
def test_the_wear_is_judged_unit_by_unit():
    first, second = Period([2], degradation=3.3), Period([2], degradation=6.6)
    assert not wear(log=[first, second, first, second, Period(fatal=1), first])
    assert not wear(log=[replace(each, unit=name) for each in (first, second) for name in "ab"])
    assert not wear(log=[first, replace(first, new=True)])
    assert [row.direction for row in wear(log=[first, first, first])] == ["late"]
    (row,) = wear(effect=LogNormal(median=1, log_sd=0.2), log=[Period([2], degradation=(4 * 1.6487 + 1.5) / 0.9)])
    assert row.tail_probability.low == pytest.approx(ndtr(-2.5), rel=0.05)


def test_what_was_learnt_is_the_conjugate_update():
    learning = replace(FAST, rate=GammaPrior(mean=(2, 3), strength=(1, 5))).learning()
    assert learning.before["rate"] == pytest.approx((2, 3))
    assert learning.after["rate"] == pytest.approx((5 / (1 / 2 + 4), 9 / (5 / 3 + 4)), rel=1e-6)
    # The scale's posterior is a generalised inverse Gaussian law.
    from scipy.special import kv

    root = 2 * (4.8 * 5 / 0.6) ** 0.5
    assert learning.after["size"].low == pytest.approx(2 * (4.8 * 0.6 / 5) ** 0.5 * kv(-2, root) / kv(-3, root))


def test_four_units_watched_twice_are_eight_periods(run):
    (step,) = run("shocks", CASES / "units.toml", "--last", "--json").json["steps"]
    assert (step["threshold"], *step["cost_rate"]) == pytest.approx((24.5946, 276.164, 276.164), rel=2e-3)


def test_each_unit_in_service_gets_its_advice(run, tmp_path):
    answer = run(
        "decide", logged(tmp_path, "unit,inspection,size,wear\na,1,1,2.5\nb,1,1,\nb,14,,29\nA,2,,4\n"), "--json"
    ).json
    assert (answer["inspection"], answer["unit"], answer["action"]) == (14, "b", "replace")
    assert "Keep 'a' in service" in answer["text"]
    in_turn = rr.load(logged(tmp_path, "unit,inspection,size\na,1,1\na,2,1\nb,4,1\nb,4,2\n")).shocks.periods
    assert [(each.unit, each.new) for each in in_turn] == [("", False), ("", False), ("", True), ("", False)]


def test_units_side_by_side_share_their_inspections(run, tmp_path):
    path = logged(
        tmp_path, "unit,time,size,fatal,wear\nA,0.5,1.2,,\nA,2,,,2.6\nB,2,,,1.5\nA,3,,yes,\nB,4,,,3\nB,6,,,4.5\n"
    )
    steps = run("shocks", path, "--json").json["steps"]
    assert [(step["inspection"], step["time"], step["shocks"]) for step in steps] == [
        (0, 0, 0),
        (1, 2, 1),
        (2, 4, 2),
        (3, 6, 2),
    ]
    answer = run("decide", path, "--degradation", "5", "--json").json
    assert (answer["action"], answer["unit"], answer["system_failed"]) == ("replace", "A", True)
    assert "Keep the unit just measured in service" in answer["text"]


@pytest.mark.parametrize("row", ["L2,4,,0", "L2,4,,"])
def test_a_row_for_the_new_unit_at_the_swap_changes_nothing(tmp_path, row):
    rows = "unit,time,size,wear\nL1,0.5,1.2,\nL1,2,,3.4\nL1,4,,6.9\n{}L2,4.5,1.2,\nL2,6,,3.4\n"
    plain = rr.load(logged(tmp_path, rows.format(""))).shocks.periods
    path = logged(tmp_path, rows.format(row + "\n"))
    assert rr.load(path).shocks.periods == plain
    path.write_text(path.read_text().replace('"eps.csv"', '{ file = "eps.csv", side_by_side = true }'))
    assert [each.unit for each in rr.load(path).shocks.periods] == ["L1", "L2", "L1", "L2", "L2"]


@pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")
def test_of_several_impossible_measurements_the_worst_is_cited():
    (row,) = wear(log=[Period(degradation=level, unit=name) for name, level in zip("abc", (12, 25, 9), strict=True)])
    assert row.exposure == 25


def test_an_inspection_a_little_off_the_plan_is_the_planned_one(tmp_path):
    periods = rr.load(logged(tmp_path, "time,size,wear\n2.01,1,\n2.03,,2.5\n3.9,,4\n3.95,2,\n")).shocks.periods
    assert periods == (Period([1], degradation=2.5), Period(degradation=4), Period([2]))
    with pytest.raises(rr.InputError, match="nor within a quarter of an interval"):
        rr.load(logged(tmp_path, "time,size,wear\n3,,2.5\n"))


def test_decide_judges_the_present_wear(run):
    path = rr.examples.folder() / "shocks.toml"
    assert run("decide", path, "--json").json["action"] == "continue"
    assert run("decide", path, "--degradation", "29", "--json").json["action"] == "replace"
    assert "--step does not apply" in run("decide", path, "--step", "1").refusal


def test_the_faces_of_a_wide_set_hold_its_bounds(monkeypatch):
    model = replace(
        FAST, rate=GammaPrior(mean=(0.8, 1.5), strength=(3, 8)), size_scale=GammaPrior(mean=(0.4, 0.8), strength=5)
    )
    whole, curve = model.best_threshold(), model.cost_rate([5, 22, 29])
    monkeypatch.setattr(policy, "_MOST_RANGES", 0)
    best, band = model.best_threshold(), model.cost_rate([5, 22, 29])
    assert (best.threshold, *best.cycle_length) == pytest.approx((whole.threshold, *whole.cycle_length), rel=1e-2)
    assert [best.cost_rate.high, *band.lower, *band.upper] == pytest.approx(
        [whole.cost_rate.high, *curve.lower, *curve.upper], rel=1e-3
    )


def test_seven_ranges_give_the_bounds_of_the_whole_box():
    # From one polynomial over all seven ranges, whose estimated error was 0.5%.
    best = rr.load(CASES / "wide.toml").shocks.best_threshold()
    expected = (16.75, 292.446, 2472.71, 3.59393, 20.1094)
    assert (best.threshold, *best.cost_rate, *best.cycle_length) == pytest.approx(expected, rel=1e-3)


def test_a_unit_keeps_its_name_in_the_advice():
    log = [Period(degradation=1.5, unit=name) for name in ("the unit east", "the unit west")]
    assert "Keep 'the unit west' in service" in repr(replace(FAST, log=log).best_threshold())
