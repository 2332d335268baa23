"""What `data` and `elicit` say, held against their numbers."""

import itertools

import numpy as np
import pytest

import robustrel as rr
from robustrel.laws.weibull.shape_check import rejection
from tests.support import one_unit

WORN = 10 * (-np.log((np.arange(30) + 0.5) / 30)) ** (1 / 4)


@pytest.fixture
def data(run, tmp_path):
    """Run `data` on the failure times of each type."""

    def call(*options, **lives):
        rows = [f"{name},{time},failed" for name, times in lives.items() for time in times]
        (path := tmp_path / "lives.csv").write_text("\n".join(["type,time,status", *rows]))
        return run("data", path, *options)

    return call


@pytest.mark.parametrize("failures", [3, 5, 12])
def test_the_stated_coverage_matches_simulation(failures):
    lives = np.log(np.random.default_rng(0).weibull(1, (4000, failures)))
    shapes = np.append(1, np.geomspace(0.2, 60, 100))[:, None]
    exposure = np.exp(shapes[..., None] * lives).sum(axis=2)
    profile = failures * np.log(shapes / exposure) + shapes * lives.sum(axis=1)
    covered = np.mean(2 * (profile.max(axis=0) - profile[0]) < 3.8415)
    fit = rr.fit_weibull(rr.LifeData(np.exp(lives[0])))
    assert fit.to_dict()["shape_coverage"] == pytest.approx(covered, abs=0.02)
    assert ("intervals_can_run_narrow" in [fact.kind for fact in fit.facts]) == (failures < 12)


def test_the_verdict_on_a_shape_agrees_with_the_interval_beside_it_or_says_why_not(data):
    lives, kinds = np.random.default_rng(1).weibull(2, 6), set()
    low, high = rr.fit_weibull(rr.LifeData(lives)).shape_interval
    for shape in (low / 2, low * 0.98, low * 1.02, high * 0.98, high * 1.02, high * 2):
        said = [fact["kind"] for fact in data("--shape", shape, "--json", A=lives).json["facts"]]
        kind = "shape_is_allowed" in said, "allowed_shape_is_outside_the_interval" in said
        assert (kind == (True, False)) == (low < shape < high)
        kinds.add(kind)
    assert kinds == {(True, False), (True, True), (False, False)}


def test_a_range_of_shapes_is_not_said_to_be_allowed_as_a_whole(data):
    assert "reject the shape 1 and" in data("--shape", "1", A=WORN).out
    assert "allow at least one of the shapes 1 to 4" in data("--shape", "1,4", A=WORN).out


def test_pooling_is_named_when_it_rejects_the_shape_of_every_type(data):
    outcome = data("--shape", 4, "--json", A=WORN, B=10 * WORN)
    found = [(fact["kind"], fact["values"].get("type")) for fact in outcome.json["facts"]]
    assert {("shape_is_rejected", "all types"), ("shape_is_allowed", "A"), ("shape_is_allowed", "B")} <= set(found)
    assert ("pooling_distorts_the_shape", None) in found
    assert "warning: all types: The life data reject" in outcome.err


def test_the_true_cause_is_given_where_a_shape_cannot_be_found_or_checked(data):
    for lives, cause in ([1, 2, 3], "few failures"), ([5] * 9, "same times"):
        facts = {fact["kind"]: fact["values"] for fact in data("--shape", 2, "--json", A=lives).json["facts"]}
        assert facts["shape_is_not_checked"]["cause"] == cause
    (fact,) = rr.fit_weibull(rr.LifeData(1e6 + np.arange(9))).facts
    assert (fact.kind, fact.values["searched"]) == ("no_shape_fits_best", pytest.approx((0.01, 1000)))


def test_a_shape_is_pointed_the_way_that_the_likelihood_rises():
    # Half have failed by age 1, and no more by age 100.
    flat = rr.LifeData(censored=[100] * 20, intervals=[(0, 1)] * 20)
    assert rejection(rr.Interval(0.5, 0.5), flat).suggested == "smaller"


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_fit_is_written_in_full(data, form):
    fit, printed = rr.fit_weibull(rr.LifeData([3, 4, 6, 9])), data(form, A=[3, 4, 6, 9]).out
    for value in (fit.shape, fit.scale, *fit.shape_interval, *fit.scale_interval):
        assert repr(value) in printed


def test_statements_that_one_prior_makes_true_never_contradict_each_other():
    rng = np.random.default_rng(0)
    for _ in range(12):
        shape = rng.uniform(0.8, 4)
        truth, texts = one_unit(shape=shape, mean_life=10, strength=rng.uniform(2, 5)), []
        # The truth lies near the top of one statement and near the bottom of the other.
        for share, ends in zip(rng.choice([5, 10, 50], 2), ([0.5, 1.02], [0.98, 2]), strict=True):
            texts.append("B{} life {:.6g} to {:.6g}".format(share, *truth.quantile(share / 100).low * np.array(ends)))
        result = rr.elicit(texts, shape=shape)
        assert "No band passes through all" in repr(result)
        for check in result.checks:
            assert check.band.low <= check.stated.low * (1 + 1e-6) < check.stated.high <= check.band.high * (1 + 1e-6)


def test_an_implied_shape_is_not_said_to_be_the_only_one():
    texts = ["B10 life 2 to 3", "median life 5 to 8"]
    assert "agree best at the shape 2.06; other shapes may fit" in repr(rr.elicit(texts))
    for (shape, life), (share, low, high) in itertools.product([(1.7, 8.2), (2.6, 6.3)], [(0.1, 2, 3), (0.5, 5, 8)]):
        assert low < one_unit(shape=shape, mean_life=life, strength=3).quantile(share).low < high


def test_the_band_of_a_share_is_not_rounded():
    result = rr.elicit(["90 to 97% survive 1", "B50 life 2 to 9"], shape=1.5)
    band = one_unit(shape=1.5, mean_life=result.prior.location, strength=(2, 5)).reliability([1])
    assert result.checks[0].band == pytest.approx((band.lower[0], band.upper[0]), rel=0, abs=2e-15)
