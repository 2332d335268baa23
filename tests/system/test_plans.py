"""A test plan, once carried out, shows its target; and extreme inputs give numbers."""

import math

import numpy as np
import pytest
from scipy.special import gammaincinv

import robustrel as rr
from tests.support import ROOT

CASES = ROOT / "tests" / "cases"
PAIR = rr.Structure.from_blocks({"parallel": ["A", "B"]})
LISTED = rr.SurvivalPrior(times=[1, 2, 3], lower=[0.9, 0.7, 0.5], upper=[0.99, 0.95, 0.9], trials=(5, 10))
PRIORS = {
    "survival": LISTED,
    "wearing": rr.PriorSet(shape=2, mean_life=(3, 6), strength=(1, 4)),
    "range of shapes": rr.PriorSet(shape=(0.6, 2), mean_life=(3, 6), strength=(1, 4)),
    "rate": rr.RatePrior(mean_rate=(0.1, 0.3), strength=(1, 4)),
    "demand": rr.DemandPrior(failure_probability=(0.1, 0.3), strength=(1, 4)),
}
SETTINGS = {
    "new": ({}, {"now": 0}),
    "running": ({}, {"now": 1}),
    "one failed": ({}, {"now": 1.2, "failed": {"A": 0.5}}),
    "of two ages": ({"independent": True}, {"now": 1.5, "failed": {"A": 1}, "replaced": {"A": 1.2}}),
    "common cause": ({"common_cause": rr.CommonCause(beta=0.1)}, {"now": 1}),
}


def evidence(plan, size, times):
    """The test of that size, with failures at these fractions of its length."""
    if plan.measure != "units":
        return {"observed": rr.Observed(len(times), **{plan.measure: size})}
    return {"data": rr.LifeData(plan.length * np.array(times), censored=[plan.length] * (size - len(times)))}


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("law", PRIORS)
def test_a_plan_shows_the_target_whenever_its_failures_come(law, setting):
    options, history = SETTINGS[setting]
    rng = np.random.default_rng([list(PRIORS).index(law), list(SETTINGS).index(setting)])
    target = rr.Target(0.01, time=2, confidence=0.9 if law == "survival" and setting == "running" else None)

    def verdict(**seen):
        return rr.judge(system(**seen), target).verdict

    def system(**seen):
        return rr.System(PAIR, {"T": rr.ComponentType(["A", "B"], PRIORS[law], **options, **seen)}).observe(**history)

    plan = rr.plan(system(), target, failures=2)
    outcomes = [[1e-30] * 2, [0.99] * 2, [0.45] * 2, *rng.uniform(size=(2, 2)), [rng.uniform()], []]
    assert {verdict(**evidence(plan, plan.size, times)) for times in outcomes} == {"met"}
    if setting != "of two ages":
        smaller = plan.size * 0.9999 if plan.measure == "exposure" else plan.size - 1
        assert {verdict(**evidence(plan, smaller, times)) for times in outcomes[:2]} != {"met"}


def test_failures_count_against_a_running_unit(run):
    found = run("plan", CASES / "verdicts/plan_pointwise_running.toml", "--failures", 2, "--json").json
    assert (found["tests"], found["shown"]) == (69, pytest.approx(3.9 / (9.9 + 69)))


def test_a_length_that_is_a_listed_time_but_for_rounding():
    system, target = rr.System(PAIR, {"T": rr.ComponentType(["A", "B"], LISTED)}), rr.Target(0.01, time=2)
    assert rr.plan(system, target, length=2 - 1e-15).size == rr.plan(system, target).size > 0


def test_times_on_the_command_line_take_units(run):
    def found(*arguments):
        return run(*arguments, "--json").json

    model = CASES / "extremes/aged_target.toml"
    assert found("plan", model, "--length", "3 months") == found("plan", model, "--length", 0.25)
    for with_units, plain in (("2/36 months", "2/3"), ("1 year, 5x18 months+", "1 5x1.5+")):
        tables = [run("elicit", "MTBF 5 years", "--what-if", text, "--times", 1).out for text in (with_units, plain)]
        assert tables[0].replace(with_units, plain) == tables[1]


def test_a_tiny_confidence_needs_no_test(run):
    assert run("plan", CASES / "extremes/tiny_confidence.toml", "--json").json["tests"] == 0


@pytest.mark.parametrize(("probability", "strength"), [(1e-200, 2), (1e-13, 1000)])
def test_a_tiny_probability_has_the_quantiles_of_a_gamma_law(probability, strength):
    prior = rr.DemandPrior(failure_probability=probability, strength=strength)
    found = rr.credible_interval(rr.System(rr.Structure.from_blocks("A"), {"T": rr.ComponentType(["A"], prior)}))
    expected = gammaincinv(strength, [0.05, 0.95]) * probability / strength
    assert [found.failure_lower[0], found.failure_upper[0]] == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_probability_too_small_for_its_strength_is_refused():
    with pytest.raises(rr.InputError, match="too many to compute with; give strength = inf"):
        rr.DemandPrior(failure_probability=1e-300, strength=1e15)
    assert rr.DemandPrior(failure_probability=1e-320, strength=math.inf)
