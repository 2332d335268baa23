"""The long-run rule against simulation, dynamic programming and closed forms."""

import functools
import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize

import robustrel as rr
from robustrel.maintenance.long_run import census, stopping
from robustrel.maintenance.simulation import simulation
from tests.maintenance.facts import said
from tests.support import brake, one_unit, write_model

COSTS = rr.Costs(0.2, 1, criterion="long-run", inspection=0.004)
PAIR = {"series": [{"parallel": ["A", "B"]}, "V"]}


def known(blocks, **laws):
    types = {name: rr.ComponentType([name], rr.KnownWeibull(*law)) for name, law in laws.items()}
    return rr.System(rr.Structure.from_blocks(blocks), types)


def programmed(system, events, costs, step, horizon, every=1):
    """The least cost rate of all policies that decide after `every` steps, by backward induction over the states.

    `events` are (units, cumulative hazard); in each step they come independently.
    """
    names = system.structure.components
    states = [frozenset(s) for k in range(len(names) + 1) for s in itertools.combinations(names, k)]
    states = [state for state in states if system.structure.works(state)]
    times = step * np.arange(round(horizon / step) + 1)
    chances = [-np.expm1(-np.diff(hazard(times))) for _, hazard in events]
    moves = np.zeros((len(times) - 1, len(states), len(states)))
    for came in itertools.product([False, True], repeat=len(events)):
        chance = math.prod(q if hit else 1 - q for q, hit in zip(chances, came, strict=True))
        lost = {name for (units, _), hit in zip(events, came, strict=True) if hit for name in units}
        for i, state in enumerate(states):
            if state | lost in states:
                moves[:, i, states.index(state | lost)] += chance
    lasts, half = moves.sum(axis=2), math.exp(-costs.discount_rate * step / 2)

    def worth(rate):
        value = np.zeros(len(states))
        for n in reversed(range(len(moves))):
            if (n + 1) % every == 0:
                value = np.maximum(value, 0) - costs.inspection * (every > 1)
            value = half * (rate * step * (1 + lasts[n]) / 2 - costs.extra * (1 - lasts[n]) + half * moves[n] @ value)
        return value[0] - costs.preventive

    return optimize.brentq(worth, 1e-3, 5, xtol=1e-7) - costs.discount_rate * costs.preventive


def weibull(shape, scale, share=1):
    return lambda times: share * (times / scale) ** shape


@pytest.mark.parametrize(
    ("shapes", "options", "interval"),
    [
        ((2, 3, 1), {}, None),
        ((2, 3, 1), {"discount_rate": 0.15}, None),
        ((0.7, 2, 0.8), {}, None),
        ((2, 3, 1.5), {"discount_rate": 0.1}, 0.5),
        ((0.7, 3, 1), {"discount_rate": 0.1}, 0.5),
        ((2, 3, 1), {"preventive": 0.9, "inspection": 0.15}, 2),
    ],
)
def test_dynamic_programming_finds_no_cheaper_policy(shapes, options, interval):
    laws, costs = dict(zip("ABV", zip(shapes, (3, 4, 12), strict=True), strict=True)), replace(COSTS, **options)
    system, events = known(PAIR, **laws), [([name], weibull(*law)) for name, law in laws.items()]
    horizon, steps = (80, (0.05, 0.025)) if min(shapes) < 1 else (12, (0.02, 0.01))
    rough, best = (programmed(system, events, costs, h, horizon, round((interval or h) / h)) for h in steps)
    found = rr.decide(system, costs, inspect_every=interval).cost_rate.low
    assert found < best * (1 + 2e-4)
    # Deciding only after each step costs in proportion to the step.
    assert found == pytest.approx(best if interval else 2 * best - rough, rel=5e-4)


@pytest.mark.parametrize(
    ("cause", "shares"),
    [({"beta": 0.2}, {1: 0.8, 3: 0.2}), ({"alpha": [0.8, 0.15, 0.05]}, {1: 0.64, 2: 0.12, 3: 0.12})],
)
def test_common_causes_count(cause, shares):
    kind = rr.ComponentType(["A", "B", "C"], rr.KnownWeibull(2, 3), common_cause=rr.CommonCause(**cause))
    system = rr.System(rr.Structure.from_blocks({"at_least": 2, "of": ["A", "B", "C"]}), {"T": kind})
    events = [
        (units, weibull(2, 3, share)) for k, share in shares.items() for units in itertools.combinations("ABC", k)
    ]
    decision = rr.decide(system, COSTS)
    rough, best = (programmed(system, events, COSTS, step, 8) for step in (0.01, 0.005))
    assert decision.cost_rate.low == pytest.approx(2 * best - rough, rel=5e-4)
    fatal = 3 * shares.get(2, 0) + shares[3]
    assert 0.8 * fatal * 2 * decision.delay / 9 == pytest.approx(decision.cost_rate.low, rel=1e-4)


@pytest.mark.parametrize("cause", [None, rr.CommonCause(beta=(0.05, 0.2))])
@pytest.mark.parametrize("shape", [2, (1.8, 2.5)])
def test_the_wait_counts_its_own_survival_as_data(shape, cause):
    prior = rr.PriorSet(shape=shape, mean_life=(4, 6), strength=2)
    kind = rr.ComponentType(["A", "B"], prior, common_cause=cause)
    system = rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"T": kind})
    system = system.observe(0.3, {"A": 0.2}, replaced={"B": 0.1})
    first = rr.decide(system, COSTS).delay
    assert rr.decide(system.observe(0.3 + first / 2), COSTS).delay == pytest.approx(first / 2, rel=2e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_advice_for_a_known_law_does_not_drift(seed):
    rng = np.random.default_rng(seed)
    shapes = [rng.uniform(1.3, 4), rng.uniform(1.3, 4), rng.uniform(0.6 if seed % 4 == 3 else 1, 3)]
    system = known(PAIR, **{name: (shape, rng.uniform(4, 9)) for name, shape in zip("ABV", shapes, strict=True)})
    system = system.observe(0.2, {"A": 0.1}, replaced={"B": 0.15} if seed % 2 else None)
    costs = replace(COSTS, preventive=rng.uniform(0.1, 0.3), discount_rate=0.05 * (seed % 3))
    age = 0.2 + rr.decide(system, costs).delay
    assert 0.2 < age < math.inf
    for now in rng.uniform(0.2, age, 2):
        assert now + rr.decide(system.observe(now), costs).delay == pytest.approx(age, rel=1e-4)
    assert rr.decide(system.observe(1.01 * age), costs).action == "replace"


def test_the_formula_agrees_with_simulating_the_policy():
    system = known(PAIR, A=(2, 3), B=(3, 4), V=(1.5, 12))
    study = rr.simulate(system, COSTS, step=0.02, policies=["CBM-long-run"], repetitions=4000, cycles=1, rng=0)
    cycles, rate = study.outcomes["CBM-long-run"], rr.decide(system, COSTS).cost_rate.low
    excess = 0.2 + 0.8 * cycles.failures - rate * cycles.runtime
    assert abs(excess.mean()) < 3 * excess.std() / math.sqrt(len(excess)) < 0.06 * rate * cycles.runtime.mean()


def test_simulating_in_batches_is_the_policy_itself(monkeypatch):
    model = brake("prior")
    run = functools.partial(rr.simulate, model.system, COSTS, step=0.25, policies=["CBM-long-run"], cycles=3, rng=2)
    batches = [run(repetitions=repetitions).outcomes["CBM-long-run"].runtime[:2] for repetitions in (2, 70)]
    monkeypatch.setattr(simulation, "batch_policy", lambda *_: None)
    one_by_one = run(repetitions=2).outcomes["CBM-long-run"].runtime
    np.testing.assert_allclose(batches, [one_by_one] * 2)


def test_the_older_policies_ignore_the_criterion_of_the_costs():
    run = functools.partial(rr.simulate, one_unit(shape=3, mean_life=4, strength=2), step=0.5, repetitions=2, rng=0)
    assert run(COSTS, cycles=1).to_dict() == run(rr.Costs(0.2, 1), cycles=1).to_dict()
    assert list(run(COSTS, cycles=1, criterion="long-run").outcomes)[-1] == "CBM-long-run"


def test_the_rules_take_the_first_and_the_last_of_the_priors():
    def pumps(pump, valve):
        laws = (rr.PriorSet(shape=s, mean_life=m, strength=math.inf) for s, m in ((2.5, pump), (2, valve)))
        types = map(rr.ComponentType, (["A", "B"], ["V"]), laws)
        return rr.System(rr.Structure.from_blocks(PAIR), dict(zip("PV", types, strict=True))).observe(0.5, {"A": 0.4})

    own = [rr.decide(pumps(p, v), COSTS).delay for p in (6, 7.5, 9) for v in np.geomspace(5, 30, 10)]
    first, last = (rr.decide(pumps((6, 9), (5, 30)), COSTS, rule=rule) for rule in ("minimax", "minimin"))
    assert first.admissible_delays == pytest.approx([first.delay, last.delay])
    assert min(own) * 0.99 < first.delay <= min(own) * (1 + 1e-4)
    assert max(own) * (1 - 1e-4) <= last.delay < max(own) * 1.01


def test_a_failure_on_demand_changes_only_the_start():
    types = {"A": rr.ComponentType("A", rr.KnownWeibull(2, 3)), "D": rr.ComponentType("D", rr.ConstantProbability(0.1))}
    system = rr.System(rr.Structure.from_blocks({"series": ["A", "D"]}), types)

    def rate(age):
        return (1 - 0.72 * math.exp(-((age / 3) ** 2))) / (0.9 * 1.5 * math.sqrt(math.pi) * math.erf(age / 3))

    best, decision = optimize.minimize_scalar(rate, bounds=(0.1, 10)), rr.decide(system, COSTS)
    assert (decision.delay, decision.cost_rate.low) == pytest.approx((best.x, best.fun), rel=1e-4)
    with pytest.raises(rr.InputError, match="work for ever on D"):
        rr.decide(rr.System(rr.Structure.from_blocks({"parallel": ["A", "D"]}), types), COSTS)


@pytest.mark.parametrize(("shape", "interval"), [(2, None), (2, 0.3), (0.8, None)])
def test_sampled_states_agree_with_enumeration(shape, interval, monkeypatch):
    structure = rr.Structure.from_blocks({"series": [{"parallel": [f"A{i}", f"B{i}"]} for i in range(4)]})
    laws = {"A": rr.KnownWeibull(shape, 6), "B": rr.KnownWeibull(3, 4)}
    system = rr.System(structure, {name: rr.ComponentType([f"{name}*"], law) for name, law in laws.items()})
    exact = rr.decide(system, COSTS, inspect_every=interval)
    monkeypatch.setattr(census, "MOST_ENUMERATED", 0)
    monkeypatch.setattr(stopping, "MOST_UNITS", 0)
    sampled = rr.decide(system, COSTS, inspect_every=interval)
    # With a falling hazard the rule for large systems is not the best of all, but no fixed age beats it.
    assert 0.99 < sampled.cost_rate.low / exact.cost_rate.low < (1.01 if shape > 1 else 1.03)
    assert said(sampled)["long_run_cost_is_sampled"]["relative_standard_error"] > 0
    assert interval or min(sampled.savings.fixed_age) > 0


def test_the_chart_says_what_decide_will_say():
    system = brake("prior").system
    decision = rr.decide(system, COSTS)
    assert [each.failures for each in decision.triggers] == [(("M",),), (("H",),), (("P3", "P4"),)]
    for trigger in decision.triggers[1:]:
        then = [system.observe(t, dict.fromkeys(trigger.failures[0], t)) for t in trigger.age * np.array([0.99, 1.01])]
        assert [rr.decide(each, COSTS).action for each in then] == ["continue", "replace"]
    labels = [label.get_text() for label in rr.plot.decision(decision, system, COSTS).get_yticklabels()]
    assert labels == ["nothing", "M", "H", "P3 + P4"]
    assert pickle.loads(pickle.dumps(decision)).to_dict() == decision.to_dict()


def test_the_savings_are_against_the_renewal_rates():
    system = known(PAIR, A=(2, 3), B=(3, 4), V=(1.5, 12))
    decision, fixed = rr.decide(system, COSTS), rr.decide(system, COSTS, criterion="renewal")
    life = integrate.quad(lambda t: system.reliability([t]).lower[0], 0, 15)[0]
    savings, rate = decision.savings, decision.cost_rate.low
    assert (savings.run_to_failure[0] + rate, savings.fixed_age[0] + rate, savings.best_age[0]) == pytest.approx(
        (1 / life, fixed.cost_rate.low, fixed.delay), rel=1e-3
    )
    band = rr.cost_rate(system, COSTS, [fixed.delay]).to_dict()
    assert band["lower"] + band["long_run_cost_rate"] == pytest.approx([fixed.cost_rate.low, rate, rate])


def test_the_best_interval_beats_its_neighbours_and_replacements_fall_on_it():
    system = known(PAIR, A=(2, 3), B=(3, 4), V=(1.5, 12)).observe(0.3, {"A": 0.2})
    best = rr.decide(system, COSTS, inspect_every="best")
    for factor in (0.5, 0.8, 1.25, 2):
        assert best.cost_rate.low < rr.decide(system, COSTS, inspect_every=factor * best.inspect_every).cost_rate.low
    assert math.remainder(0.3 + best.delay, best.inspect_every) == pytest.approx(0, abs=1e-9)


def test_a_cap_shortens_the_wait_and_a_long_step_is_named():
    system = one_unit(shape=3, scale=4, strength=math.inf)
    capped = rr.decide(system, COSTS, max_risk=0.01)
    assert (capped.delay, capped.limited_by_risk) == (pytest.approx(4 * (-math.log(0.99)) ** (1 / 3)), True)
    assert rr.decide(system, COSTS, step=3).qualification == "step_too_long"


def test_the_policy_and_the_replay_follow_the_costs():
    system = one_unit(shape=1.5, scale=10, strength=math.inf)
    assert rr.replay(system, COSTS, step=1).replaced_at == 6
    assert rr.Policy(system, COSTS, step=1).observe(5).delay == pytest.approx(1.755, abs=1e-3)


def test_a_failure_found_at_an_inspection_is_an_interval():
    prior, structure = rr.PriorSet(shape=2, mean_life=(4, 6), strength=(1, 3)), rr.Structure.from_blocks("A")
    pair = rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"T": rr.ComponentType(["A", "B"], prior)})
    found = pair.observe(3, replaced={"B": 0.5}, found_failed={"B": (1, 3)})
    alone = rr.System(structure, {"T": rr.ComponentType(["A"], prior, rr.LifeData([], [0.5], [(0.5, 2.5)]))}).observe(3)
    for system in (found, found.component("A")):
        assert system.reliability([5]).lower == pytest.approx(alone.reliability([5]).lower)
    assert "B found failed" in [step.event for step in rr.replay(found, COSTS, step=3).steps]


MODEL = {
    "structure": {"blocks": {"parallel": ["A", "B"]}},
    "types": {"T": {"components": ["A", "B"], "shape": 2, "mean_life": [4, 6], "strength": 2}},
    "costs": {"preventive": 0.2, "corrective": 1, "criterion": "long-run", "inspection": 0.01},
}


def test_the_file_chooses_the_criterion_everywhere(tmp_path, run):
    path = write_model(tmp_path, MODEL | {"state": {"now": 1, "found_failed": {"A": [0.5, 1]}}})
    found = run("decide", path, "--json").json
    assert (found["criterion"], found["action"]) == ("long-run", "replace")
    assert run("decide", path, "--now", 1, "--json").json == found
    assert run("cost", path, "--json").json["long_run_cost_rate"] == found["long_run_cost_rate"]
    assert "long_run_cost_rate" not in run("decide", path, "--criterion", "renewal", "--json").json
    assert run("report", path, "-o", tmp_path / "page.html").code == 0
    assert "read off the age" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"costs": MODEL["costs"] | {"discount_rate": -0.1}}, [], "discount_rate must not be negative"),
        ({}, ["--inspect-every", 0], "inspect_every must be positive"),
        ({}, ["--rule", "regret"], "regret rule has no meaning"),
        ({}, ["--inspect-every", 1, "--criterion", "renewal"], "needs the long-run criterion"),
        (
            {"costs": {"preventive": 1, "corrective": 2, "criterion": "long-run"}},
            ["--inspect-every", 1],
            "give inspection",
        ),
        ({"state": {"now": 3, "found_failed": {"A": [2, 1]}}}, [], "working at 2, not before"),
        (
            {
                "types": {
                    "T": {
                        "components": ["A", "B"],
                        "trials": 2,
                        "survival": {"times": [1], "lower": [0.5], "upper": [0.9]},
                    }
                }
            },
            [],
            "needs a hazard rate at every age, and type 'T' has a survival stated at listed times",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(changes, options, words, tmp_path, run):
    assert words in run("decide", write_model(tmp_path, MODEL | changes), *options).refusal
