"""The advice leads with its answer, and the numbers of its sentences follow from the result's."""

import math
import re

import pytest

import robustrel as rr
from robustrel.results.result import tables_for_people
from tests.maintenance.facts import said
from tests.maintenance.test_long_run import known
from tests.support import one_unit

JARGON = re.compile(r"\b(dear end|admissible|minimax|posterior|priors?|continue|infinite)\b")
LONG_RUN = rr.Costs(1, 5, criterion="long-run")


def test_every_result_leads_with_an_answer_in_plain_words_and_states_its_assumptions():
    system = one_unit(shape=3, mean_life=(8, 10), strength=(2, 5))
    log = rr.FleetLog({"old": [rr.History(11)], "young": [rr.History(0.5)]})
    for result in (
        rr.decide(system, LONG_RUN),
        rr.decide(system, LONG_RUN, criterion="renewal"),
        rr.cost_rate(system, LONG_RUN, [2, 4]),
        rr.what_to_replace(system.observe(6), rr.ReplacementCosts(per_component=1, corrective=5), 2),
        rr.replay(system, LONG_RUN, step=2),
        rr.simulate(system, LONG_RUN, step=2, policies=["CM", "ABM-npu"], repetitions=3, rng=1),
        rr.fleet(system, LONG_RUN, log, step=0.5, budget=1),
    ):
        assert result.facts[0].role == "answer"
        assert sum(fact.role == "answer" for fact in result.facts) <= 2
        assert "nothing_is_repaired" in [fact.kind for fact in result.facts]
        assert not JARGON.findall(repr(result))


def test_fixed_delays_of_a_running_system_are_not_held_against_the_long_run():
    system = one_unit(shape=3, mean_life=(8, 10), strength=(2, 5))
    for now, warned in ((0, False), (3, True)):
        band = rr.cost_rate(system.observe(now), LONG_RUN, [1, 2])
        answers = [fact.kind for fact in band.facts if fact.role == "answer"]
        assert answers == ["long_run_cost_of_plan", "rows_are_not_comparable"][: 1 + warned]


@pytest.mark.parametrize("max_risk", [None, 0.001])
def test_a_cap_does_not_turn_a_loss_in_the_worst_case_into_one_in_every_case(max_risk):
    system = one_unit(shape=3, mean_life=(8, 12), strength=(2, 6)).observe(3)
    decision = rr.decide(system, rr.Costs(1, 20), criterion="long-run", step=0.72, max_risk=max_risk)
    action, agreement, *_ = decision.facts
    assert (decision.delay, decision.admissible_delays.high > 0) == (0, True)
    assert action.values == {"in_every_case": False}
    assert agreement.values["best"].within_cap == bool(max_risk)


@pytest.mark.parametrize(
    "command", ["bounds", "importance", "cost", "decide", "replay --step 5", "replace --mission 1"]
)
def test_no_answer_is_silent_about_a_strong_conflict(command, run, tmp_path):
    prior = rr.PriorSet(shape=2, mean_life=(40, 60), strength=(2, 5))
    system = rr.System(rr.Structure.from_blocks("A"), {"seal": rr.ComponentType(["A"], prior, rr.LifeData([2, 3, 4]))})
    rr.save([system, rr.Costs(1, 5), rr.ReplacementCosts(per_component=1, corrective=5)], tmp_path / "model.toml")
    outcome = run(*command.split(), tmp_path / "model.toml", "--json")
    (conflict,) = (fact for fact in outcome.json["facts"] if fact["topic"] == "conflict")
    assert f"warning: {conflict['text']}" in outcome.err


def test_money_is_per_year_and_a_saving_is_a_share_of_the_other_cost():
    unit = rr.ComponentType(["A"], rr.KnownWeibull(3, 1000))
    system = rr.System(rr.Structure.from_blocks("A"), {"A": unit}, time_unit="hours")
    decision, at_failure = rr.decide(system, LONG_RUN), 5 / (1000 * math.gamma(4 / 3))
    facts, rate = said(decision), decision.cost_rate.high
    assert facts["cost_of_the_best_rule"]["cost"].rate == (pytest.approx([8766 * rate] * 2), "year")
    saving = facts["saving_against_running_to_failure"]
    assert saving["share"] == pytest.approx([1 - rate / at_failure] * 2, rel=1e-3)
    assert saving["saving"].amount == pytest.approx([8766 * (at_failure - rate)] * 2, rel=1e-3)


def test_the_details_hold_all_of_a_long_rule():
    names = list("ABCDEFG")
    decision = rr.decide(
        known({"at_least": 6, "of": names}, **dict.fromkeys(names, (3, 10))), rr.Costs(1, 50), criterion="long-run"
    )
    short, full = (said(decision)[kind]["conditions"] for kind in ("replace_on_failures", "rest_of_the_rule"))
    assert short == full
    assert "A, B, C, D, E or 2 more like them failed" in str(decision)
    assert "A, B, C, D, E, F or G failed" in str(decision)


def test_no_pick_of_a_large_budget_is_hidden():
    log = rr.FleetLog({f"u{i}": [rr.History(9 + i / 100)] for i in range(50)})
    for budget, named, rows in ((20, 20, 5), (40, 30, 40)):
        found = rr.fleet(known("A", A=(3, 10)), LONG_RUN, log, step=0.5, budget=budget)
        due = said(found)["replace_these_assets"]["due"]
        assert (due.number, len(due.first), tables_for_people(found)[0].main_rows) == (budget, named, rows)


def test_a_simulated_lead_is_claimed_only_beyond_chance():
    system, policies = known("A", A=(4, 10)), ["CM", "ABM-npu", "ABM-epu"]
    facts = said(rr.simulate(system, rr.Costs(1, 20), step=1, policies=policies, repetitions=30, rng=1))
    # With a known law there is nothing to learn, so the two ages are the same.
    assert (facts["cheapest_policy"]["costliest"], facts["lead_may_be_chance"]["rivals"]) == ("CM", ("ABM-epu",))
