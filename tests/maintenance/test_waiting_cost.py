"""What a fleet is told of waiting, of its budget and of its spares: against dynamic programming and closed forms."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import robustrel as rr
from robustrel.maintenance.long_run import waiting
from tests.maintenance.test_long_run import COSTS, known
from tests.maintenance.test_printed_rule import CASES, random_model

pytestmark = pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")


def programmed(system, laws, costs, rate, history, held, times):
    """The least expected cost, net of `rate` for the time gained, until the last of `times`.

    A replacement is allowed at any of them, but not before `held` unless more has failed.
    """
    down = frozenset(history.failed)
    states = [down | set(more) for k in range(len(laws)) for more in itertools.combinations(laws.keys() - down, k)]
    states = [state for state in states if system.structure.works(state)]
    ages = {name: history.now - history.replaced.get(name, 0) + times for name in laws}
    lasts = {name: np.exp(-np.diff((ages[name] / scale) ** shape)) for name, (shape, scale) in laws.items()}
    moves = np.zeros((len(times) - 1, len(states), len(states)))
    for (i, state), (j, later) in itertools.product(enumerate(states), repeat=2):
        if state <= later:
            moves[:, i, j] = math.prod(1 - lasts[n] if n in later else lasts[n] for n in laws.keys() - state)
    value, worth = np.zeros(len(states)), rate + costs.discount_rate * costs.preventive
    for move, start, step in zip(moves[::-1], times[-2::-1], np.diff(times)[::-1], strict=True):
        works = move.sum(axis=1)
        value = (
            costs.extra * (1 - works)
            - worth * step * (1 + works) / 2
            + math.exp(-costs.discount_rate * step) * move @ value
        )
        value[int(start < held - 1e-9) :] = np.minimum(value[int(start < held - 1e-9) :], 0)
    return value[0]


def random_log(system, seed, size=4):
    rng, names, histories = np.random.default_rng(seed), system.structure.components, {}
    while len(histories) < size:
        age = rng.uniform(0.5, 7)
        failed = {name: age / 2 for name in names if rng.random() < 0.3}
        replaced = {name: 0.7 * age for name in names if name not in failed and rng.random() < 0.15}
        if system.structure.works(failed):
            histories[f"a{len(histories)}"] = [rr.History(age, failed, replaced)]
    return rr.FleetLog(histories)


@pytest.mark.parametrize("seed", range(9))
def test_the_waiting_cost_is_that_of_seeing_failures_and_following_the_rule(seed):
    blocks, laws, costs = random_model(seed)
    system, costs, step = (
        known(blocks, **laws),
        replace(costs, discount_rate=0.1 * (seed % 2)),
        [0.5, 2, None][seed % 3],
    )
    log = random_log(system, seed)
    for row in rr.fleet(system, costs, log, step=step).ranking:
        held, rate = step or min(row.delay, 1) or 1, row.cost_rate.low
        times = np.linspace(0, step or 1, 1501)
        expected = programmed(system, laws, costs, rate, log.assets[row.asset][0], held, times)
        assert row.waiting_cost.low == pytest.approx(expected, rel=0.01, abs=0.01 * rate * times[-1])


def test_with_a_falling_hazard_an_early_loss_that_is_won_back_is_no_reason_to_replace():
    laws, costs = {"A": (0.6, 5), "B": (0.6, 5)}, rr.Costs(1, 6, criterion="long-run")
    system = known({"parallel": ["A", "B"]}, **laws)
    log = rr.FleetLog({f"at {age}": [rr.History(age, {"A": age / 2})] for age in (0.1, 0.5, 1.5, 3, 9)})
    times = np.append(np.linspace(0, 0.25, 300), np.geomspace(0.251, 2000, 3000))
    rows = rr.fleet(system, costs, log, step=0.25, budget=9).ranking
    for row in rows:
        expected = programmed(system, laws, costs, row.cost_rate.low, log.assets[row.asset][0], 0.25, times)
        assert row.waiting_cost.low == pytest.approx(expected, abs=0.01)
        assert row.picked == (row.action == "replace" and expected > 0)
    assert {row.picked for row in rows} == {True, False}


def test_sampled_states_give_the_waiting_costs_of_enumeration(monkeypatch):
    blocks = {"series": [{"parallel": [f"A{i}", f"B{i}"]} for i in range(4)]}
    system = known(blocks, **{f"{side}{i}": (2, 4 + i) for side in "AB" for i in range(4)})
    log = random_log(system, 0, 6)
    exact = {row.asset: row.waiting_cost.low for row in rr.fleet(system, COSTS, log, step=0.5).ranking}
    monkeypatch.setattr(waiting, "MOST_ENUMERATED", 0)
    sampled = {row.asset: row.waiting_cost.low for row in rr.fleet(system, COSTS, log, step=0.5).ranking}
    assert sampled == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_budget_goes_first_to_what_is_marked_replace_and_saves_something(seed):
    blocks, laws, costs = random_model(seed)
    system, options = known(blocks, **laws), [{}, {"step": 1}, {"inspect_every": 1}][seed % 3]
    found = rr.fleet(system, costs, random_log(system, seed, 12), budget=3, **options)
    picks = [row for row in found.ranking if row.picked]
    assert all(row.waiting_cost.low > 0 and row.delay < 1 and row.pick_holds for row in picks)
    assert "inspect_every" in options or all(row.action == "replace" for row in picks)
    assert "inspect_every" in options or all(r.waiting_cost.low <= 0 for r in found.ranking if r.action != "replace")


def test_between_inspections_only_the_wait_until_the_next_one_is_saved():
    costs, ages = rr.Costs(1, 10, criterion="long-run", inspection=0.05), {"due": 3, "soon": 9.25, "young": 0.5}
    log = rr.FleetLog({name: [rr.History(age)] for name, age in ages.items()})
    for budget, picks in ((1, {"due"}), (3, {"due", "soon"})):
        found = rr.fleet(known("A", A=(3, 5)), costs, log, inspect_every=1, budget=budget)
        assert {row.asset for row in found.ranking if row.picked} == picks
    soon = found.ranking[0]

    def works(wait):
        return math.exp((9.25**3 - (9.25 + wait) ** 3) / 125)

    life = integrate.quad(works, 0, 0.75)[0]
    assert soon.waiting_cost.low == pytest.approx(
        9 * (1 - works(0.75)) + 0.05 * works(0.75) - soon.cost_rate.low * life
    )


def test_a_budget_does_not_replace_a_new_asset_because_the_step_is_too_long():
    found = rr.fleet(known("A", A=(3, 4)), COSTS, rr.FleetLog({"new": [rr.History(0)]}), step=6, budget=1)
    assert (found.ranking[0].qualification, found.ranking[0].picked) == ("step_too_long", False)


@pytest.mark.parametrize(("size", "step"), list(itertools.product([2, 30, 400], [0.005, 0.5, 1])))
def test_spares_that_repeated_failures_would_exhaust_are_called_too_few(size, step):
    """A seal that is refitted at once fails as a Poisson process."""
    model, log = rr.load(CASES / "seals.toml"), rr.FleetLog({f"P{i}": [rr.History(0)] for i in range(size)})
    found = rr.fleet(model.system, model.costs, log, step=step).to_dict()
    too_few = stats.poisson.cdf(found["next_period"]["spares"], 2 * size * step) < 0.86
    assert found["next_period"]["spares_too_few"] == ("far too few" in found["text"]) == too_few
    assert "counting each asset only once" in found["text"]
