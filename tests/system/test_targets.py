"""Credible intervals, targets and test plans."""

import html
import math

import numpy as np
import pytest
from scipy import integrate, stats

import robustrel as rr
from tests.support import reference

CASES = [
    case
    for case in reference("safety")
    if case["arguments"][0] != "availability" and "standby" not in str(case) and "common_cause" not in str(case)
]
PAIR = rr.Structure.from_blocks({"parallel": ["A", "B"]})
ONE = rr.Structure.from_blocks("A")


def example(name):
    return rr.examples.folder() / f"{name}.toml"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_reference_case(case, run, tmp_path):
    (path := tmp_path / "model.toml").write_text("\n".join(case["model"]))
    command, *options = case["arguments"]
    found = run(command, path, *options, "--json").json
    for key, value in case["expect"].items():
        assert found[key] == pytest.approx(value, rel=case["relative_tolerance"], abs=0)


def test_the_diesels_against_plain_sampling(run):
    """Both ends lie at corners of the set, each of which is sampled."""
    rng, draws = np.random.default_rng(0), 1_000_000

    def sample(p, r, n_start, n_run, s):
        chance = rng.beta(n_start + 3, n_start / p - n_start + 417, draws)
        hazard = 24 * rng.gamma(n_run + 1, 1 / (n_run / r + 1440), draws)
        start, runs = (2 * both / (1 + both) for both in (0.02 * s / (s + 3), 0.03 * s / (s + 1)))
        alone = 1 - (1 - (1 - start) * chance) * np.exp(-(1 - runs) * hazard)
        return 1 - (1 - start * chance) * np.exp(-runs * hazard) * (1 - alone**2)

    worst, best = (
        [sample(p, r, a, b, s) for a in (1, 4) for b in (1, 4)] for p, r, s in [(4e-3, 16e-4, 50), (1e-3, 4e-4, 10)]
    )
    found = run("bounds", example("diesels"), "--times", 24, "--credible", 0.9, "--json").json
    assert found["failure_upper"] == pytest.approx([np.mean(worst, axis=1).max()], rel=0.01)
    assert found["credible_failure_upper"] == pytest.approx([np.quantile(worst, 0.95, axis=1).max()], rel=0.01)
    assert found["credible_failure_lower"] == pytest.approx([np.quantile(best, 0.05, axis=1).min()], rel=0.015)
    assert 0 < found["credible_error"] < 0.005
    assert found["target"]["confidence_reached"][0] == pytest.approx((np.array(worst) < 0.01).mean(1).min(), abs=2e-3)
    assert found["target"]["verdict"] == "met"


def test_the_qualification_test(run):
    def enough(tests, failures):
        n = np.geomspace(1, 4, 50)
        return stats.beta.cdf(0.01, n + failures, n / 0.016 - n + 60 + tests - failures).min() >= 0.9

    for failures in (0, 1):
        tests = run("plan", example("qualification"), "--failures", failures, "--json").json["tests"]
        assert (enough(tests - 1, failures), enough(tests, failures)) == (False, True)
    facts = run("bounds", example("qualification"), "--json").json["facts"]
    assert [fact["values"]["verdict"] for fact in facts if "verdict" in fact["values"]] == ["undecided"]


def test_with_a_common_cause_and_a_history():
    """A failed at 3 and was replaced, so the exposure is `(1 - c) Σ t + c now`."""
    kind = rr.ComponentType(["A", "B"], rr.RatePrior(mean_rate=0.05, strength=2), common_cause=rr.CommonCause(beta=0.2))
    system = rr.System(PAIR, {"T": kind}).observe(5, {"A": 3}, replaced={"A": 4})

    def fails(level, failures=0, exposure=0):
        rate = stats.gamma.ppf(level, 3 + failures, scale=1 / (40 + 0.8 * 9 + 0.2 * 5 + exposure))
        return 1 - np.exp(-0.4 * rate) * (1 - np.expm1(-1.6 * rate) ** 2)

    interval = rr.credible_interval(system, 0.8, [7])
    assert [*interval.failure_lower, *interval.failure_upper, interval.error] == pytest.approx(
        [fails(0.1), fails(0.9), 0]
    )
    target = rr.Target(0.03, time=7, confidence=0.9)
    verdict = rr.judge(system, target)
    assert (verdict.verdict, fails(verdict.confidence.low)) == ("not met", pytest.approx(0.03))
    assert fails(0.9, 1, rr.plan(system, target, failures=1).size) == pytest.approx(0.03, rel=2e-5)


def test_inspections_and_a_prior_on_the_shape():
    prior = rr.PriorSet(shape=2, y=50, strength=2)
    system = rr.System(ONE, {"T": rr.ComponentType(["A"], prior, rr.LifeData(intervals=[(2, 6), (0, 9)]))})
    rate = -math.log1p(-rr.credible_interval(system, 0.9, [3]).failure_upper[0]) / 9

    def density(r):
        return r**2 * math.exp(-104 * r) * math.expm1(-32 * r) * math.expm1(-81 * r)

    assert integrate.quad(density, 0, rate)[0] / integrate.quad(density, 0, 1)[0] == pytest.approx(0.95, abs=1e-5)
    mixed = rr.PriorSet(shape=rr.ShapePrior([1, 3], [1, 3]), scale=10, strength=2)
    chance = rr.credible_interval(rr.System(ONE, {"T": rr.ComponentType(["A"], mixed)}), 0.9, [3]).failure_upper[0]
    levels = stats.gamma.cdf(-math.log1p(-chance), 3, scale=np.array([0.3, 0.027]) / 2)
    assert levels @ [0.25, 0.75] == pytest.approx(0.95, abs=1e-3)


def test_a_plan_counts_units_where_they_age():
    weibull = rr.System(ONE, {"T": rr.ComponentType(["A"], rr.PriorSet(shape=2, y=100, strength=1))})
    target = rr.Target(0.05, time=3, confidence=0.9)
    needed = 9 * stats.gamma.ppf(0.9, 3) / -math.log(0.95) - 100
    assert rr.plan(weibull, target, failures=1).size == math.ceil(needed / 9) + 1
    assert rr.plan(weibull, target, failures=1, length=6).size == math.ceil(needed / 36) + 1
    flat = rr.SurvivalPrior(times=[4], lower=[0.5], upper=[0.5], trials=2)
    found = rr.plan(rr.System(ONE, {"T": rr.ComponentType(["A"], flat)}), target)
    assert (found.size, found.length) == (math.ceil(math.log(0.1) / math.log(0.95)) - 1, 4)


def test_a_plan_that_is_needless_or_hopeless():
    types = {
        "A": rr.ComponentType(["A"], rr.DemandPrior(failure_probability=0.01, strength=1)),
        "B": rr.ComponentType(["B"], rr.ConstantProbability(0.02)),
    }
    system = rr.System(rr.Structure.from_blocks({"series": ["A", "B"]}), types)
    assert rr.plan(system, rr.Target(0.2, confidence=0.9)).size == 0
    found = rr.plan(system, rr.Target(0.01, confidence=0.9))
    assert (found.size, found.shown, found.sentence[:17]) == (None, pytest.approx(0.02), "No test of type A")
    assert rr.plan(system, rr.Target(0.0251)).size == math.ceil(0.98 / 0.0051 - 100)
    assert [rr.judge(system, rr.Target(limit)).verdict for limit in (0.029, 0.03)] == ["not met", "met"]


def test_every_answer_gives_the_verdict_or_says_why_not(run, tmp_path):
    path = tmp_path / "brake.toml"
    path.write_text(example("brake").read_text("utf-8") + "\n[target]\nfailure_probability = 0.2\ntime = 9\n")
    for command in ("bounds", "conflict", "cost", "decide"):
        assert run(command, path, "--json").json["target"]["verdict"] == "undecided"
    assert "is before now" in run("bounds", path, "--now", 9.5).out
    assert "not judged here" in run("bounds", path, "--type", "C").err
    assert "add a [target]" in run("plan", example("brake")).refusal
    assert run("report", example("qualification"), "-o", page := tmp_path / "page.html").code == 0
    for words in ("Is the target met?", "0 failures in 60 demands"):
        assert words in html.unescape(page.read_text("utf-8"))
