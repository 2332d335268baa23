"""Every claim of the advice, held against numbers that are worked out another way."""

import csv
import io
import itertools
import math

import numpy as np
import pytest
from scipy import optimize

import robustrel as rr
from robustrel.report.decision_section import decision_section
from robustrel.results.result import table_of
from tests.maintenance.facts import said
from tests.support import ROOT, brake, load, one_unit

RULES, CRITERIA = ("minimax", "minimin", "regret"), ("one-cycle", "renewal")
COSTS = rr.Costs(0.2, 1)


def case(name):
    return rr.load(ROOT / "tests" / "cases" / "answers" / f"{name}.toml")


def hazard(shape, scale, strength, age):
    """Of one unit whose survival so far counts as data."""
    return (strength + 1) * shape * age ** (shape - 1) / (strength * scale**shape + age**shape)


def random_system(rng, shapes=(0.8, 1, 2, 3.5)):
    blocks = [
        {"series": ["A", "B", "C"]},
        {"series": ["A", {"parallel": ["B", "C"]}]},
        {"parallel": ["A", {"series": ["B", "C"]}]},
    ][rng.integers(3)]
    types = {}
    for name, units in (("a", ["A"]), ("b", ["B", "C"])):
        life = rng.uniform(4, 12)
        prior = rr.PriorSet(shape=rng.choice(shapes), mean_life=(life, 1.5 * life), strength=(2, 4))
        types[name] = rr.ComponentType(units, prior)
    return rr.System(rr.Structure.from_blocks(blocks), types)


@pytest.mark.parametrize("seed", range(18))
def test_a_rate_that_rises_from_the_start_gives_a_delay_of_exactly_zero(seed):
    rng = np.random.default_rng(seed)
    unit, shape = 10 ** rng.uniform(-4, 7), rng.uniform(1.5, 5)
    now = unit * rng.uniform(0.5, 1.2)
    system = one_unit(shape=shape, scale=(unit, 1.3 * unit), strength=(2, 5)).observe(now)
    # The slope at zero has the sign of (c_c - c_p) now h - c_p, and now h only grows.
    least = min(now * hazard(shape, 1.3 * unit, n, now) for n in (2, 5))
    costs = rr.Costs(rng.uniform(0.05, 0.6) * least / (1 + least), 1)
    options = {"rule": RULES[seed % 3], "criterion": CRITERIA[seed % 2], "max_risk": (None, 0.1, 1e-12)[seed // 6]}
    decision = rr.decide(system, costs, **options)
    assert (decision.action, decision.delay, tuple(decision.admissible_delays)) == ("replace", 0, (0, 0))
    assert decision.sentences[0].startswith("Replace now")
    assert rr.Policy(system, costs, step=now, **options).observe(now).delay == 0
    (asset,) = rr.fleet(system, costs, rr.FleetLog({"a": [rr.History(now)]}), **options).ranking
    assert (asset.action, asset.delay) == ("replace", 0)


def test_an_overdue_pump_is_replaced_now_also_in_a_replay():
    model = case("tiny_delay")
    decision = rr.decide(model.system, model.costs)
    assert (decision.action, decision.delay) == ("replace", 0)
    pair = {"structure": {"blocks": {"parallel": ["A", "B"]}}, "state": {"now": 8, "failed": {"B": 8}}}
    kind = {"components": ["A", "B"], "shape": 3, "mean_life": [30, 40], "strength": [2, 5]}
    last = rr.replay(load(pair | {"types": {"p": kind}}).system, rr.Costs(0.01, 1), step=4).steps[-1]
    assert (last.time, last.delay) == (8, 0)


@pytest.mark.parametrize("early", [1e-2, 1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("rule", RULES)
def test_a_true_small_delay_survives(early, rule):
    best = optimize.brentq(lambda age: 0.8 * age * hazard(3, 10, 4, age) - 0.2, 1, 10, xtol=1e-14)
    system = one_unit(shape=3, scale=(10, 10 + 1e-9), strength=4).observe(best * (1 - early))
    decision = rr.decide(system, COSTS, rule=rule)
    assert (decision.action, decision.delay) == ("continue", pytest.approx(best * early, rel=0.01))


def test_the_earliest_optimum_is_found_where_it_gives_way_to_running_to_failure():
    model = case("slow_fixed_shapes")
    decision = rr.decide(model.system, model.costs, criterion="renewal")

    def own(mean_life):
        priors = {
            "A": rr.PriorSet(shape=1, scale=11, strength=20),
            "B": rr.PriorSet(shape=0.8, scale=5.5, strength=30),
            "C": rr.PriorSet(shape=2.5, mean_life=mean_life, strength=100),
        }
        types = {n: rr.ComponentType(k.components, priors[n], k.data) for n, k in model.system.types.items()}
        state = model.system.state
        system = rr.System(model.system.structure, types).observe(state.now, state.failed, replaced=state.replaced)
        return rr.decide(system, model.costs, criterion="renewal").delay

    edge = optimize.bisect(lambda life: math.isinf(own(life)) - 0.5, 8, 12, xtol=1e-4)
    assert decision.admissible_delays == pytest.approx((own(edge + 2e-4), math.inf), rel=1e-4)
    assert said(decision)["no_replacement_lowers_cost"] == {"case": "worst"}


@pytest.mark.parametrize(
    ("name", "options", "qualification", "words"),
    [
        ("maxrisk_new", {"step": 0.25, "max_risk": 0.01}, "cap_unreachable", "Not even a new system"),
        ("replace_new", {"step": 2190}, "step_too_long", "step is longer"),
    ],
)
def test_a_new_system_is_never_told_to_replace_now(name, options, qualification, words):
    model = case(name)
    system, costs = model.system, model.costs
    decision, replay = rr.decide(system, costs, **options), rr.replay(system, costs, **options)
    fleet = rr.fleet(system, costs, rr.FleetLog({"a": [rr.History(0)]}), **options)
    live = rr.Policy(system, costs, **options).observe(0)
    assert (decision.action, replay.replaced_at, fleet.ranking[0].action) == ("replace", 0, "replace")
    for answer in (decision.to_dict(), live.to_dict(), replay.to_dict(), fleet.to_dict()["assets"][0]):
        assert answer["qualification"] == qualification
    for result in (decision, live, replay, fleet):
        assert words in repr(result)
        assert "Replace now" not in repr(result)


def test_an_old_system_is_told_when_a_new_one_would_miss_the_cap_too():
    model = case("maxrisk_new")
    assert rr.decide(model.system.observe(1), COSTS, step=0.25, max_risk=0.01).qualification == "cap_unreachable"
    worn = case("tiny_delay")
    overdue = rr.decide(worn.system, worn.costs, step=2, max_risk=1e-4)
    assert overdue.sentences[0].startswith("Replace now")
    assert "cap_is_out_of_reach" in said(overdue)


def test_a_system_whose_parts_are_all_new_or_cannot_wear_is_not_told_to_replace_now():
    system = one_unit(shape=2, mean_life=(8, 10), strength=(2, 5)).observe(200, replaced={"A": [*range(5, 201, 5)]})
    assert rr.decide(system, COSTS, step=1).qualification == "already_new"
    for criterion in CRITERIA:
        decision = rr.decide(case("maxrisk_new").system.observe(9), COSTS, criterion=criterion)
        assert (decision.action, decision.qualification) == ("replace", "no_wear")


def test_waiting_is_not_said_to_be_useless_where_only_the_cap_or_the_resolution_forbids_it():
    system = one_unit(shape=3, scale=10, strength=4).observe(3.9)
    assert 0 < rr.decide(system, COSTS).delay < 0.5
    assert said(rr.decide(system, COSTS, resolution=3))["no_allowed_wait_pays"]["limit"] == "resolution"
    # This rate rises at first, and only far beyond the cap falls below its start.
    types = {n: rr.ComponentType(n, rr.KnownWeibull(*law)) for n, law in (("A", (0.4, 10)), ("B", (2, 1e4)))}
    hardy = rr.System(rr.Structure.from_blocks({"series": ["A", "B"]}), types).observe(10)
    assert rr.decide(hardy, COSTS, criterion="renewal").action == "run_to_failure"
    capped = rr.decide(hardy, COSTS, criterion="renewal", max_risk=0.01)
    assert said(capped)["no_allowed_wait_pays"] == {"limit": "cap on risk", "case": "only"}


def test_a_resolution_never_leads_to_a_plan_that_costs_more_than_running_to_failure():
    system, costs = one_unit(shape=3, scale=10, strength=0.2), rr.Costs(0.3, 1)
    assert rr.decide(system, costs, criterion="renewal").action == "continue"
    planned, never = rr.cost_rate(system, costs, [20, 1e9], criterion="renewal").upper
    assert never < planned
    assert rr.decide(system, costs, criterion="renewal", resolution=20).action == "run_to_failure"


@pytest.mark.parametrize("seed", range(24))
def test_the_claims_of_a_decision_hold(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng).observe(rng.choice([0, 1, 3, 7]))
    step, cap = rng.choice([0.2, 3]), rng.choice([None, None, 0.02])
    costs, criterion = rr.Costs(rng.choice([0.05, 0.3]), 1), CRITERIA[seed % 2]
    decision = rr.decide(system, costs, step=step, rule=RULES[seed % 3], criterion=criterion, max_risk=cap)
    facts, (low, high), new = said(decision), decision.admissible_delays, system.as_new(keep_knowledge=True)
    band = rr.cost_rate(system, costs, np.geomspace(1e-3, 100, 12), criterion=criterion)
    assert system.now or "Replace now" not in str(decision)
    assert ("cap_is_out_of_reach" in facts) == (
        decision.action == "replace" and bool(cap) and new.reliability([step]).failure_upper[0] > cap
    )
    infinite = {"in_every_case": np.isinf(band.lower).all()} if np.isinf(band.upper).all() else None
    assert facts.get("cycle_cost_is_infinite") == infinite
    claims = ("no_replacement_lowers_cost", "waiting_does_not_pay", "no_allowed_wait_pays")
    cheapest_in = {facts[kind]["case"] for kind in claims if kind in facts}
    if facts.keys() & {"every_case_gives_this_advice", "every_case_agrees_for_now"}:
        assert (low < step) == (high < step)
    if "only" in cheapest_in:
        assert (np.array([band.lower.min(), band.upper.min()]) >= np.array(decision.cost_rate) * (1 - 1e-8)).all()
    if "worst" in cheapest_in:
        assert band.upper.min() >= decision.cost_rate.high * (1 - 1e-8)
    if "best" in cheapest_in:
        assert band.lower.min() >= decision.cost_rate.low * (1 - 1e-8)
    if "cap_sets_the_time" in facts:
        assert rr.decide(system, costs, rule=decision.rule, criterion=criterion).delay > decision.delay
    if "step_is_too_long" in facts:
        assert rr.decide(new, costs, rule=decision.rule, criterion=criterion).delay < step
    if "new_system_is_no_better" in facts:
        assert new.reliability([1]).lower[0] <= system.reliability([system.now + 1]).lower[0] + 1e-12


def test_the_report_speaks_of_a_balance_only_where_there_is_one():
    system = one_unit(shape=3, mean_life=(8, 10), strength=(2, 5))
    for each, costs, balances in (
        (system, COSTS, True),
        (system.observe(8), COSTS, False),
        (system, rr.Costs(1, 1), False),
    ):
        assert ("balances" in repr(decision_section(each, costs, rr.decide(each, costs)))) == balances


def test_the_cost_of_a_failed_system_says_so():
    assert "already failed" in repr(rr.cost_rate(case("tiny_delay").system.observe(8, {"A": 7}), COSTS, [1]))


def test_replacing_the_belt_is_found_and_the_options_asked_for_stay():
    model = case("replace_any_other")
    result = rr.what_to_replace(model.system, model.replacement_costs, 1)
    answer = result.to_dict()
    assert [(o["name"], o["unbeaten"]) for o in answer["options"]] == [("nothing", True), ("everything", False)]
    assert [o["name"] for o in answer["better_options"]] == ["belt"]
    assert answer["better_options"][0]["expected_cost"] == pytest.approx([26, 44], abs=0.5)
    assert result.sentence.startswith("Replace belt:")
    assert [(o.name, o.beaten_by) for o in result.ranking[:2]] == [("belt", None), ("nothing", "belt")]


@pytest.mark.parametrize("seed", range(6))
def test_the_best_set_to_replace_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, (2, 3.5)).observe(6, {"B": 4} if seed % 2 else {})
    prices = dict(zip("ABC", 10 ** rng.uniform(-2.5, -0.3, 3), strict=True))
    result = rr.what_to_replace(system, rr.ReplacementCosts(per_component=prices, corrective=1, setup=0.01), 2)
    least = min(
        0.01 * bool(units)
        + sum(prices[unit] for unit in units)
        + system.observe(replaced=dict.fromkeys(units, 6)).reliability([8]).failure_upper[0]
        for size in range(4)
        for units in itertools.combinations("ABC", size)
    )
    assert result.exhaustive
    assert result.ranking[0].expected_cost.high == pytest.approx(least, rel=1e-9)


def test_a_search_that_is_not_exhaustive_says_so_and_still_finds_the_worn_parts():
    names = [f"u{i}" for i in range(14)]
    types = {n: rr.ComponentType(n, rr.KnownWeibull(3, 4 if n in ("u5", "u11") else 60)) for n in names}
    system = rr.System(rr.Structure.from_blocks({"series": names}), types).observe(4)
    result = rr.what_to_replace(system, rr.ReplacementCosts(per_component=0.02, corrective=1), 1)
    assert (result.better_options[0].components, result.exhaustive) == (("u5", "u11"), False)
    assert said(result)["no_tried_set_is_cheaper"]["tried"] == result.sets_searched


def test_standard_errors_keep_their_precision():
    model = brake("precise")
    study = rr.simulate(model.system, model.costs, step=0.5, policies=["CM"], repetitions=4, rng=1)
    error = np.std(study.outcomes["CM"].runtime, ddof=1) / 2
    (row,) = csv.DictReader(io.StringIO(table_of(study).to_csv()))
    assert [study.to_dict()["runtime_se"][0], float(row["runtime_se"])] == pytest.approx([error] * 2, rel=1e-14)
