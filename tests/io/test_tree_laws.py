"""Expressions, common-cause groups and deviates, against closed forms, enumeration and quadrature."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

import robustrel as rr
from robustrel.core.errors import InputError, PriorDataConflictWarning, RobustrelWarning
from tests.io.trees import TIME, events, failure, gate, group, node, parameter, write
from tests.structure.systems import public_data
from tests.support import write_model

LATE = node("gt", TIME, 100)


@pytest.fixture
def load(tmp_path):
    def call(formula, *parts, types=None, time_unit="", **keys):
        write(tmp_path / "tree.xml", gate("top", formula), *parts)
        structure = {"fault_tree": "tree.xml", **keys}
        return rr.load(write_model(tmp_path, {"time_unit": time_unit, "structure": structure, "types": types or {}}))

    return call


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (node("ite", node("and", node("lt", 1, 2), node("not", node("eq", 1, 2))), 0.1, 0.2), lambda t: 0.1),
        (node("ite", node("or", node("geq", 1, 2), node("df", 1, 1)), node("div", 1, 0), 0.2), lambda t: 0.2),
        (node("switch", node("case", 0, 0.1), node("case", 1, 0.2), node("case", 1, 0.3), 0.4), lambda t: 0.2),
        (
            node("switch", node("case", LATE, 0.1), node("case", node("leq", TIME, 100), 0.2), 0.4),
            lambda t: 0.2 - 0.1 * (t > 100),
        ),
        (node("mul", 1e-3, TIME), lambda t: 1e-3 * t),
        (node("exponential", 1e-3, node("div", TIME, 2)), lambda t: -math.expm1(-5e-4 * t)),
        (node("exponential", 1e-3, node("min", TIME, 24)), lambda t: -math.expm1(-1e-3 * min(t, 24))),
        (node("exponential", node("ite", LATE, 2e-3, 1e-3), TIME), lambda t: -math.expm1(-1e-3 * t * (1 + (t > 100)))),
        (node("sub", 1, node("exp", node("mul", node("neg", 1e-15), TIME))), lambda t: 1e-15 * t),
        (node("Weibull", 500, 2, 30, node("mul", 2, TIME)), lambda t: -math.expm1(-((max(2 * t - 30, 0) / 500) ** 2))),
        (
            node("mul", 0.5, node("Weibull", 500, 2, 0, node("add", TIME, 5))),
            lambda t: -math.expm1(-(((t + 5) / 500) ** 2)) / 2,
        ),
        (node("uniform-deviate", 0.1, 0.3), lambda t: 0.2),
        (node("normal-deviate", 0.1, 0.01), lambda t: 0.1),
        (node("lognormal-deviate", 0.1, 3, 0.95), lambda t: 0.1),
        (node("lognormal-deviate", -3, 0.5), lambda t: stats.lognorm(0.5, scale=math.exp(-3)).mean()),
        (node("gamma-deviate", 2, 0.01), lambda t: 0.02),
        (node("beta-deviate", 2, 8), lambda t: 0.2),
        (node("histogram", 0, node("bin", 0.2, 3), node("bin", 0.6, 1)), lambda t: 0.175),
    ],
    ids=range(18),
)
def test_expressions_in_hours_and_in_days(load, law, exact):
    expected = pytest.approx([exact(12), exact(240)], rel=1e-11, abs=0)
    assert failure(load("A", events(A=law)), 12, 240) == expected
    assert failure(load("A", events(A=law), time_unit="days"), 0.5, 10) == expected


def test_a_formula_has_no_life_and_must_stay_a_probability(load):
    system = load("A", events(A=node("mul", 1e-4, TIME))).system
    assert "probability at each time" in system.reliability().assumptions[0]
    with pytest.raises(InputError, match=r"basic event 'A' comes to 2 at the time 20000"):
        system.reliability([20000])
    for ask in (system.mean_residual_life, lambda: rr.decide(system, rr.Costs(1, 2)), system.observe(5).reliability):
        with pytest.raises(InputError, match="only a probability at each time for A"):
            ask()


def test_units_pass_through_conditions_and_deviates(load):
    yearly = parameter("r", 0.1, unit="years-1")
    for rate in (node("ite", 1, "$r", 0), node("lognormal-deviate", "$r", 3, 0.95), node("ite", LATE, "$r", 0)):
        assert failure(load("A", events(A=node("exponential", rate, TIME)), yearly), 1) == pytest.approx(
            -math.expm1(-0.1)
        )
    with pytest.warns(RobustrelWarning, match="tree_unit"):
        load("A", events(A=node("exponential", "$r", node("div", TIME, 8760))), yearly)
    span = parameter("span", node("div", TIME, 8766), unit="years")
    assert failure(load("A", events(A=node("exponential", "$r", "$span")), yearly, span), 1) == pytest.approx(
        -math.expm1(-0.1)
    )
    with pytest.raises(InputError, match="another unit is stated"):
        load("A", events(A=node("mul", 0.1, '<system-mission-time unit="years"/>')))


# SCRAM 0.16.2, at 50, 820, 823, 830 and 8760 hours. Tests fall at 100, 820, ...
UPKEEP = {
    ("GLM", 0.01, 1e-3, 0.02): [0.0344547, 0.047619, 0.047619, 0.047619, 0.047619],
    ("GLM", 0.01, 1e-3, 0): [0.0582829, 0.563973, 0.565279, 0.568311, 0.999845],
    ("periodic-test", 1e-4, 720, 100): [0.00498752, 0.0694691, 0.000299955, 0.0009995, 0.001998],
    ("periodic-test", 1e-4, 0.02, 720, 100): [0.00498752, 0.0694226, 0.0656595, 0.057775, 0.048234],
    ("periodic-test", 1e-4, 1e-3, 0.02, 720, 100, 0.01, 4, 1, 0.9, 0.05): [
        0.00498752,
        0.0814873,
        0.0842387,
        0.0774723,
        0.0736554,
    ],
    ("periodic-test", 1e-4, 1e-3, 0.02, 720, 100, 0.01, 4, 0, 0.9, 0.05): [0.00498752, 1.0, 1.0, 0.0774723, 0.0736554],
}


@pytest.mark.parametrize("law", UPKEEP, ids=range(6))
def test_repaired_and_tested_events(load, law):
    times, expected = np.array([50, 820, 823, 830, 8760]), pytest.approx(UPKEEP[law], rel=1e-5)
    model = load("A", events(A=node(*law, TIME)))
    assert failure(model, *times) == expected
    assert failure(load("A", events(A=node(*law, TIME)), time_unit="days"), *times / 24) == expected
    assert failure(load("A", events(A=node(*law, 8760)))) == pytest.approx(UPKEEP[law][-1], rel=1e-5)
    (said,) = model.system.reliability([1]).assumptions
    assert "probability at each time" in said
    # Where the event can be stated as a repaired unit, the target limits the chance of any outage by its time.
    verdict = rr.judge(model.system, rr.Target(0.5, time=50))
    assert verdict.is_momentary == (list(UPKEEP).index(law) in (1, 4, 5))
    (limit,) = (fact.values["limit"] for fact in verdict.facts if fact.kind.startswith("target_verdict"))
    assert (limit.quantity.kind == "top event") == verdict.is_momentary


def test_each_argument_of_a_test_has_its_own_unit(load):
    rate, interval = parameter("r", 2000, unit="fit"), parameter("T", 0.5, unit="years")
    model = load("A", events(A=node("periodic-test", "$r", "$T", 0, TIME)), rate, interval, time_unit="hours")
    assert failure(model, 5383) == pytest.approx(-math.expm1(-2e-3))


def test_availability_takes_a_trees_tests_and_priors(load):
    tested = node("periodic-test", "$r", 1000, 0, TIME)
    tree = node("and", "A", "B"), events(A=tested, B=tested), parameter("r", node("gamma-deviate", 2, 1e-4))

    def mean(rate):
        return integrate.quad(lambda t: math.expm1(-rate * t) ** 2, 0, 1000)[0] / 1000

    assert rr.availability(load(*tree).system, 3000).mean_unavailability.high == pytest.approx(mean(2e-4))
    doubted, prior = load(*tree, deviates="priors"), stats.gamma(2, scale=1e-4)
    assert rr.availability(doubted.system, 3000).mean_unavailability.high == pytest.approx(expectation(prior, mean))
    assert failure(doubted, 2500) == pytest.approx(expectation(prior, lambda rate: math.expm1(-500 * rate) ** 2))


def by_subsets(chances, fails):
    """Three members, with an event for each subset, whose chance goes by its size."""
    subsets = [set(each) for size in (1, 2, 3) for each in itertools.combinations("ABC", size)]
    total = 0
    for state in itertools.product([False, True], repeat=7):
        weight = math.prod(
            chances[len(s) - 1] if on else 1 - chances[len(s) - 1] for s, on in zip(subsets, state, strict=True)
        )
        total += weight * fails(set().union(*itertools.compress(subsets, state)))
    return total


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.1], [0.9, 0, 0.1]),
        ("MGL", [0.1, 0.3], [0.9, 0.035, 0.03]),
        ("MGL", [0.1], [0.9, 0.05, 0]),
        ("alpha-factor", [0.8, 0.15, 0.05], [0.64, 0.12, 0.12]),
        ("phi-factor", [0.8, 0.15, 0.05], [0.8, 0.075, 0.05]),
    ],
)
def test_groups_share_out_the_probability(load, model, factors, shares):
    formulas = {
        node("atleast", "A", "B", "C", min=2): lambda down: len(down) >= 2,
        node("and", "A", "B"): lambda down: down >= {"A", "B"},
        node("and", "A", node("not", "C")): lambda down: "A" in down and "C" not in down,
    }
    laws = {0.3: 0.3, node("exponential", 1e-4, TIME): -math.expm1(-0.876), node("mul", 1e-4, TIME): 0.876}
    for (formula, fails), (law, total) in itertools.product(formulas.items(), laws.items()):
        expected = by_subsets(np.multiply(shares, total), fails)
        assert failure(load(formula, group(model, "ABC", law, *factors))) == pytest.approx(expected, rel=1e-10)


def test_shares_of_a_probability_never_make_a_failure_certain(load):
    model = load("A", group("beta-factor", "AB", node("exponential", 1, TIME), 0.1))
    assert failure(model, 1e6) == pytest.approx(1 - 0.1 * 0.9)
    assert model.system.mean_residual_life() == (math.inf, math.inf)


def test_a_type_keeps_its_group_or_is_refused(load):
    tree = node("and", "A", "B", "C"), group("beta-factor", "ABC", 0.01, 0.1)
    doubted = {"components": ["A", "B", "C"], "failure_probability": [0.1, 0.2], "strength": math.inf}
    band = load(*tree, types={"t": doubted}).system.reliability([1])
    assert band.failure_upper[0] == pytest.approx(by_subsets([0.18, 0, 0.02], lambda down: len(down) == 3))
    with pytest.raises(InputError, match="must list all members of the common-cause group 'G'"):
        load(*tree, types={"t": doubted | {"components": ["A"]}})


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (group("phi-factor", "AB", 0.1, 0.5, 0.1), "must sum to 1"),
        (group("MGL", "AB", 0.1, 0.5, 0.1), "up to at most 2"),
        (group("beta-factor", "AB", 0.1, 1.5), "between 0 and 1"),
        (group("beta-factor", "AB", 0.1, node("mul", TIME, 1e-5)), "changes with the mission time"),
        (group("shock", "AB", 0.1, 0.1), "model 'shock' is not supported"),
        (group("MGL", "AB", 0.1, 0.1) + events(B=0.1), "definition of its own"),
        (group("MGL", "AB", 0.1, 0.1) + group("MGL", "BC", 0.1, 0.1, name="H"), "listed twice"),
    ],
    ids=range(7),
)
def test_groups_that_are_refused(load, parts, message):
    with pytest.raises(InputError, match=message):
        load("A", parts)


def expectation(law, function):
    return integrate.quad(lambda level: function(law.ppf(level)), 0, 1, epsrel=1e-9, epsabs=0, limit=200)[0]


def test_a_deviate_becomes_one_prior_for_all_its_events(load):
    """The events use the rate unalike: over the mission, over twenty times that, and over a day."""
    laws = events(
        **{n: node("exponential", "$r", t) for n, t in zip("ABC", (TIME, node("mul", 20, TIME), 24), strict=True)}
    )
    tree = node("and", "A", "B", "C"), laws, parameter("r", node("gamma-deviate", 2, 1e-4))

    def top(rate):
        return -math.expm1(-100 * rate) * math.expm1(-2000 * rate) * math.expm1(-24 * rate)

    assert failure(load(*tree), 100) == pytest.approx(top(2e-4))
    assert failure(load(*tree, deviates="priors"), 100) == pytest.approx(expectation(stats.gamma(2, scale=1e-4), top))
    seen = {"t": {"parameter": "r", "observed": {"failures": 9, "exposure": 100}}}
    model = load(*tree, types=seen, time_unit="days")
    assert failure(model, 100 / 24) == pytest.approx(expectation(stats.gamma(11, scale=1 / 12400), top))
    with pytest.warns(PriorDataConflictWarning):
        model.system.conflict()
    band = load(*tree, widen=2).system.outer_bounds([100])
    ends = [expectation(stats.gamma(n, scale=mean / n), top) for n, mean in ((4, 1e-4), (1, 4e-4))]
    assert [band.failure_lower[0], band.failure_upper[0]] == pytest.approx(ends)
    assert ends[1] <= band.outer_failure_upper[0] < 1.1 * ends[1]
    found = rr.credible_interval(load(*tree, deviates="priors").system, 0.9, [100])
    assert found.failure_upper[0] == pytest.approx(top(stats.gamma(2, scale=1e-4).ppf(0.95)))
    assert rr.importance(model.system, 1).criticality["C"] == pytest.approx((1, 1))


@pytest.mark.parametrize(("unit", "per_hour"), [("hours-1", 1), ("years-1", 1 / 8766), ("fit", 1e-9)])
def test_a_lognormal_keeps_its_mean_variance_and_unit(load, unit, per_hour):
    law = stats.lognorm(math.log(3) / stats.norm.ppf(0.95))
    rate = parameter("r", node("lognormal-deviate", 1e-5 / per_hour, 3, 0.95), unit=unit)
    model = load("A", events(A=node("exponential", "$r", TIME)), rate, deviates="priors", time_unit="hours")
    prior = model.system.types["r"].prior
    assert (prior.mean_rate.low, prior.strength.low) == pytest.approx((1e-5, law.mean() ** 2 / law.var()))


def test_a_beta_deviate_in_a_group_learns_from_demands(load):
    tree = node("and", "A", "B"), group("beta-factor", "AB", "$p", 0.1), parameter("p", node("beta-deviate", 2, 98))
    model = load(*tree, types={"t": {"parameter": "p", "observed": {"failures": 3, "demands": 50}}})
    expected = expectation(stats.beta(5, 145), lambda p: 0.1 * p + (1 - 0.1 * p) * (0.9 * p) ** 2)
    assert failure(model) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("law", "deviate", "reason"),
    [
        ("$p", node("uniform-deviate", 0.1, 0.3), "not a gamma, beta or lognormal"),
        (node("sub", 0.4, "$p"), node("beta-deviate", 2, 8), "<sub> is not sure to rise"),
        ("$p", node("mul", 2, node("beta-deviate", 1, 9)), "not a parameter of its own"),
        ("$p", node("lognormal-deviate", 0.2, 30, 0.95), "no beta distribution has its mean and variance"),
    ],
    ids=range(4),
)
def test_a_deviate_that_cannot_be_a_prior_is_named(load, caplog, law, deviate, reason):
    caplog.set_level("INFO", "robustrel")
    tree = node("and", "A", "B"), events(A=law, B=node("beta-deviate", 1, 1)), parameter("p", deviate)
    assert failure(load(*tree, deviates="priors")) == pytest.approx(0.1)
    assert reason in caplog.text
    with pytest.raises(InputError, match=f"'p' cannot be a prior, since .*{reason}"):
        load(*tree, types={"t": {"parameter": "p"}})


def test_the_public_plant_models(run, monkeypatch):
    monkeypatch.chdir(folder := public_data("plant"))
    for case in json.loads((folder / "expected.json").read_text()):
        expected = pytest.approx(case["expect"]["failure_upper"], rel=case["relative_tolerance"])
        assert run(*case["arguments"], "--json").json["failure_upper"] == expected, case["arguments"]
