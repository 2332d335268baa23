"""No verdict or SIL band claims more than the numbers show."""

import math

import numpy as np
import pytest

import robustrel as rr
from tests.support import ROOT, load
from tests.system.test_availability import INF, PAIR, mixed_with, model, system

CASES = ROOT / "tests" / "cases" / "verdicts"
TRAINS = {"parallel": [{"series": ["A", "B"]}, "C"]}


@pytest.mark.parametrize(
    ("keys", "needed"), [({}, 10), ({"first_test": {"A": 2}}, 10), ({"first_test": {"A": 25}}, 25)]
)
def test_no_band_and_no_verdict_before_every_unit_has_had_a_whole_interval(keys, needed):
    built, target = system(PAIR, mean_rate=1e-3, strength=INF, test_interval=10, **keys), rr.Target(0.01)
    short = rr.availability(built, 0.99 * needed, target=target)
    assert (short.sil, short.target.verdict, short.period_needed) == (None, None, needed)
    assert f"at least {needed} time units" in str(short)
    assert "PFDavg" not in str(short)
    enough = rr.availability(built, needed, target=target)
    assert (enough.target.verdict, enough.period_needed) == ("met", None)
    assert enough.sil.low >= 3


def test_the_longest_interval_of_any_type_sets_the_period():
    built = load(mixed_with(model("A", mean_rate=1e-6, test_interval=1), mean_rate=1e-3, test_interval=50)).system
    assert rr.availability(built, 20).to_dict()["sil"] is None


@pytest.mark.parametrize(("limit", "verdict", "has_band"), [(0.05, "not met", False), (0.5, "met", True)])
def test_a_target_with_a_time_gets_the_verdict_of_judge(limit, verdict, has_band):
    built, target = system(PAIR, mean_rate=0.2, strength=INF, test_interval=1), rr.Target(limit, time=10)
    found = rr.availability(built, 3, target=target)
    assert found.target.shown == pytest.approx([1 - (1 - math.expm1(-0.2) ** 2) ** 10] * 2)
    assert (found.target.verdict, bool(found.sil)) == (verdict, has_band)
    assert found.target.sentences == [rr.judge(built, target).sentence]
    assert "target for the mean" not in rr.plot.availability(found).get_legend_handles_labels()[1]


def test_a_report_gives_one_verdict(run, tmp_path):
    said = run("report", CASES / "timed_target_two_verdicts.toml", "-o", tmp_path / "page.html").out
    assert said.count("The target is") == 1
    assert "No. The target" in said
    assert "No SIL band is named" in said


def test_a_target_with_no_time_needs_repair_to_limit_a_mean():
    found = rr.availability(system(PAIR), 0.1, target=rr.Target(0.01))
    assert found.target.verdict is None
    assert "add time to [target]" in str(found)


@pytest.mark.parametrize(
    ("keys", "over", "later"),
    [
        ({"mean_rate": 0.1, "repair_time": 1}, 0.1, (1 + math.expm1(-1.1) / 1.1) / 11),
        ({"mean_rate": 0.01, "test_interval": 1, "test_coverage": 0.7}, 1, 0.0183),
        ({"mean_rate": 0.021, "test_interval": 1}, 1.5, 1 + math.expm1(-0.021) / 0.021),
    ],
)
def test_a_mean_that_meets_the_target_over_a_short_period_only_says_so(keys, over, later):
    found = rr.availability(system("A", strength=INF, **keys), over, target=rr.Target(0.01))
    assert (found.target.verdict, found.later_mean) == ("met", pytest.approx(later, rel=3e-3))
    assert "holds for this period only" in found.sentences[-1]


def test_a_tested_tree_is_held_to_the_chance_of_an_outage_by_the_time(tmp_path):
    values = "".join(f'<float value="{each}"/>' for each in (1e-5, 1000, 1000))
    (path := tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="F"><define-gate name="top"><basic-event name="a"/></define-gate>'
        f'<define-basic-event name="a"><periodic-test>{values}<system-mission-time/></periodic-test>'
        "</define-basic-event></define-fault-tree></opsa-mef>"
    )
    built, target = rr.load(path).system, rr.Target(0.01, time=5010)
    assert rr.judge(built, target).shown == pytest.approx([-math.expm1(-0.0501)] * 2)
    assert rr.availability(built, 10_000, target=target).sil is None


def test_the_search_for_an_interval_goes_as_far_as_wearing_units_allow():
    built = system("A", shape=2, scale=7, strength=INF, test_interval=1)
    longest = rr.availability(built, 20, times=[0], target=rr.Target(0.01)).target.test_intervals["T"]
    again = system("A", shape=2, scale=7, strength=INF, test_interval=longest)
    assert rr.availability(again, 20, times=[0]).mean_unavailability.high == pytest.approx(0.01, rel=1e-4)


def only_enclosed():
    """A repaired unit beside one whose survival is stated at listed times, and so cannot be followed through time."""
    listed = rr.SurvivalPrior(times=[100], lower=[0.98], upper=[0.98], trials=50)
    repaired = rr.ComponentType(["B"], rr.RatePrior(mean_rate=0.01, strength=3), repair=rr.Repair(repair_time=0.5))
    return rr.System(rr.Structure.from_blocks(PAIR), {"A": rr.ComponentType(["A"], listed), "B": repaired})


@pytest.mark.parametrize(("limit", "verdict"), [(0.1, "met"), (1e-3, "undecided")])
def test_an_enclosure_gives_the_verdict_that_it_proves(limit, verdict):
    found = rr.judge(only_enclosed(), rr.Target(limit, time=100))
    assert (found.verdict, found.is_exact) == (verdict, False)
    assert "best case, but" not in found.sentence


def test_an_enclosure_of_the_mean_proves_a_confidence_only_with_room_to_spare():
    built = only_enclosed()
    with pytest.raises(rr.InputError, match="ask plain `bounds` for that enclosure"):
        rr.importance(built, 100)
    mean = built.reliability([100]).failure_upper[0]
    assert rr.judge(built, rr.Target(11 * mean, time=100, confidence=0.9)).verdict == "met"
    with pytest.raises(rr.InputError, match="does not prove the limit with 90% confidence"):
        rr.judge(built, rr.Target(2 * mean, time=100, confidence=0.9))


def staggered_mean(rate, interval, firsts, over):
    """Of parallel units, by the midpoint rule."""
    times = (np.arange(20_000) + 0.5) * over / 20_000
    since = [np.where(times < first * interval, times, (times - first * interval) % interval) for first in firsts]
    return np.prod(-np.expm1(-rate * np.array(since)), axis=0).mean()


@pytest.mark.parametrize("seed", range(8))
def test_every_interval_below_the_longest_meets_the_target(seed):
    rng = np.random.default_rng(seed)
    firsts, over = [*rng.uniform(0.05, 0.95, rng.integers(1, 3)).round(2), 1], 10.0
    limit = staggered_mean(0.01, over * rng.uniform(0.15, 0.9), firsts, over)
    names = list("ABC")[: len(firsts)]
    keys = {"test_interval": 1, "first_test": dict(zip(names, map(float, firsts), strict=True))}
    built = system({"parallel": names}, mean_rate=0.01, strength=INF, **keys)
    longest = rr.availability(built, over, times=[0], target=rr.Target(limit)).target.test_intervals["T"]
    assert staggered_mean(0.01, longest, firsts, over) == pytest.approx(limit, rel=2e-3)
    assert max(staggered_mean(0.01, each, firsts, over) for each in np.linspace(0.5, longest, 60)) < 1.002 * limit


def test_no_interval_is_vouched_for_beyond_the_period():
    built = system(PAIR, mean_rate=0.01, strength=INF, test_interval=1, first_test={"A": 0.5})
    found = rr.availability(built, 10, target=rr.Target(0.002)).target
    assert (found.test_intervals, found.fills_the_period) == ({"T": 10}, True)
    assert "multiply it by 10." in found.sentences[-2]
    assert "a longer period may allow more" in found.sentences[-1]


def test_the_confidence_in_a_mean_is_that_of_the_worst_prior():
    def shown(strength):
        keys = {"mean_rate": 1e-3, "strength": strength, "repair_time": 0.5}
        keys["observed"] = {"failures": 0, "exposure": 20_000}
        built = load(mixed_with(model("A", **keys), **keys)).system
        return rr.availability(built, 100, times=[0], target=rr.Target(1e-3, confidence=0.9)).target.shown

    assert shown([0.5, 20]) == pytest.approx([shown(0.5).low, shown(20).high], rel=1e-3)


def test_a_common_share_can_be_worst_inside_its_range():
    def band(beta):
        built = system({"parallel": list("ABCD")}, mean_rate=13.2, strength=INF, repair_time=0.66, common_cause=beta)
        return rr.availability(built, 3, times=[2.9]).upper[0]

    assert band({"beta": [0.29, 1]}) >= max(band({"beta": float(each)}) for each in np.linspace(0.29, 1, 25))


def test_replacements_without_failures_are_named_as_the_cause_of_a_conflict():
    with pytest.warns(rr.PriorDataConflictWarning, match="The likely cause is `replaced`"):
        (row,) = rr.load(CASES / "install_dates.toml").system.conflict()
    assert (row.replaced_unfailed, row.failures) == (3, 0)
