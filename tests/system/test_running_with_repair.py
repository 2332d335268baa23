"""A running system with repair or proof tests, against closed forms and a simulation that starts from its state."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma

import robustrel as rr
from robustrel.system.evaluation.downtime.band import down_band
from robustrel.system.evaluation.downtime.forecast import down_forecast
from tests.system.discrete_events import shares_of
from tests.system.test_availability import INF, PAIR, VOTE, model, system

SERIES = {"series": ["A", "B"]}


def failing(running, time):
    band = running.reliability([time])
    return [band.failure_lower[0], band.failure_upper[0]]


def test_a_tested_pair_may_have_failed_since_its_last_test():
    running = system(PAIR, strength=INF, test_interval=1).observe(2.9)
    interval = math.expm1(-0.1) ** 2
    assert failing(running, 2.9) == pytest.approx([math.expm1(-0.09) ** 2] * 2)
    assert failing(running, 4) == pytest.approx([1 - (1 - interval) ** 2] * 2)
    assert "may already have failed unseen" in str(running.reliability([3]))
    assert rr.judge(running, rr.Target(0.001, time=3)).verdict == "not met"


def test_a_unit_put_in_since_the_test_is_unseen_only_since_then():
    running = system(PAIR, strength=INF, test_interval=1).observe(2.9, {"A": 2}, replaced={"A": 2.5})
    assert failing(running, 3) == pytest.approx([math.expm1(-0.1) * math.expm1(-0.05)] * 2)


@pytest.mark.parametrize(
    ("blocks", "keys", "hazard"),
    [
        ("A", {}, 0.1 * 1.5),
        ("A", {"shape": 2, "scale": 5}, (3.5**2 - 2**2) / 25),
        ("A", {"test_coverage": 0.7}, 0.1 * (0.7 * 1.5 + 0.3 * 3.5)),
        ("A", {"diagnostic_coverage": 0.6, "repair_time": 0.01}, 0.1 * (0.6 * 0.6 + 0.4 * 1.5)),
        (SERIES, {"first_test": {"A": 0.5}}, 0.1 * (1.0 + 1.5)),
        (SERIES, {"first_test": {"A": 0.5}, "common_cause": {"beta": 0.2}}, 0.08 * (1.0 + 1.5) + 0.02 * 1.0),
        ({"series": list("ABC")}, {"common_cause": {"alpha": [0.5, 0.5, 0]}}, 0.1 * 1.5 * (3 / 3 + 3 / 3)),
    ],
)
def test_units_that_fail_the_system_alone_count_from_their_last_test(blocks, keys, hazard):
    running = system(blocks, strength=INF, test_interval=2 if keys.get("shape") else 1, **keys).observe(2.9)
    assert running.reliability([3.5]).is_exact
    assert failing(running, 3.5) == pytest.approx([-math.expm1(-hazard)] * 2)


def test_an_unseen_common_event_spares_the_units_that_went_in_after_it():
    built = system(PAIR, strength=INF, test_interval=1, common_cause={"beta": 0.2})
    both = built.observe(2.9, replaced={"A": 2.9, "B": 2.9})
    assert failing(both, 3) == pytest.approx(failing(built, 0.1))
    # Without a common event in the last 0.1, B fails on its own, and A either on its own or by an earlier common event.
    apart = -math.expm1(-0.008) * -math.expm1(-0.08 - 0.02 * 0.9)
    assert failing(built.observe(2.9, replaced={"B": 2.9}), 3) == pytest.approx(
        [1 - math.exp(-0.002) * (1 - apart)] * 2
    )


def test_a_range_of_coverages_bounds_the_time_unseen():
    running = system("A", strength=INF, test_interval=1, test_coverage=[0.5, 1]).observe(2.9)
    assert failing(running, 3) == pytest.approx([-math.expm1(-0.1), -math.expm1(-0.2)])
    assert running.outer_bounds([3]).outer_failure_upper >= -math.expm1(-0.2) * (1 - 1e-12)


@pytest.mark.parametrize("cause", [{}, {"common_cause": {"beta": 0.2}}])
def test_the_time_since_the_last_test_is_no_exposure(cause):
    built, beta = system(PAIR, test_interval=1, **cause), cause.get("common_cause", {}).get("beta", 0)
    running, exposure = built.observe(2.9), 2 * (2 - beta)
    posterior = gamma(3, scale=1 / (30 + exposure))

    def given(rate):
        return 1 - math.exp(-beta * rate) * (1 - math.expm1(-(1 - beta) * rate) ** 2)

    assert failing(running, 3) == pytest.approx([quad(lambda r: given(r) * posterior.pdf(r), 0, 3)[0]] * 2)
    assert running.conflict().conflicts[0].exposure == pytest.approx(exposure)
    at_the_test = rr.availability(built.observe(2), 5, times=[0]).mean_unavailability
    assert rr.availability(running, 5, times=[0]).mean_unavailability == pytest.approx(at_the_test)
    assert failing(running.component("A"), 3) == pytest.approx([1 - (1 + 1 / (30 + exposure)) ** -3] * 2)
    assert rr.credible_interval(running, 0.9, [3]).failure_upper == pytest.approx(given(posterior.ppf(0.95)))


def test_the_other_questions_count_the_time_unseen():
    running = system(SERIES, strength=INF, test_interval=1).observe(2.9)
    assert rr.importance(running, 3).birnbaum["A"] == pytest.approx([math.exp(-0.1)] * 2)
    assert rr.leading_cut_sets(running, 3).probabilities["A",] == pytest.approx([-math.expm1(-0.1)] * 2)
    assert running.mean_residual_life().low == pytest.approx(math.exp(-0.18) / 0.2)
    renewal = rr.cost_rate(running, rr.Costs(1, 5), [0.1], criterion="renewal").upper
    life = 2.9 + (math.exp(-0.18) - math.exp(-0.2)) / 0.2
    assert renewal == pytest.approx((1 - 4 * math.expm1(-0.2)) / life)


def test_a_unit_that_may_have_failed_unseen_is_not_as_good_as_new():
    built, costs = system("A", strength=INF, test_interval=1), rr.Costs(1, 5, criterion="one-cycle")
    decision = rr.decide(built.observe(2.9), costs, step=0.05, max_risk=0.01)
    assert (decision.action, decision.qualification) == ("replace", None)


def test_a_fleet_learns_only_up_to_each_last_test():
    log = rr.FleetLog({"one": [rr.History(2.9)], "two": [rr.History(1.5)]})
    (row,) = rr.fleet(system("A", test_interval=1), rr.Costs(1, 5), log).conflict
    assert row.exposure == pytest.approx(3)


def down_spells(rng, kind, units, share, state, until):
    """When one event is down, from the last time at which each of its modes was seen."""
    now, shape, repair_time = state.now, kind.get("shape", 1), kind.get("repair_time", 0)
    rate = share * (kind["mean_rate"] if "mean_rate" in kind else kind["scale"] ** -shape)
    installed, interval = state.installed_at(units[0]) if len(units) == 1 else 0.0, kind.get("test_interval")
    firsts = [kind.get("first_test", {}).get(unit, interval) for unit in units] if interval else []
    tests = np.sort(np.concatenate([[INF], *(np.arange(first, until, interval) for first in firsts)]))
    seen = kind.get("diagnostic_coverage", bool(repair_time and not interval))
    tested = (1 - seen) * kind.get("test_coverage", bool(interval))
    modes = [
        (seen, now, float),
        (tested, max([0, *tests[tests <= now]]), lambda time: tests[tests > time][0]),
        (1 - seen - tested, 0, lambda _: INF),
    ]
    for mode, (part, looked, found) in enumerate(modes):
        new_at = now if installed is None else installed
        if installed is None and mode == (1 if interval else 0 if repair_time else 2):
            new_at = now + repair_time * rng.exponential() if repair_time else found(now)
            yield now, new_at, units
        while part * rate and new_at < until:
            age = max(looked - new_at, 0)
            failed = new_at + (age**shape + rng.exponential() / (part * rate)) ** (1 / shape)
            new_at = found(failed) + repair_time * rng.exponential()
            yield failed, new_at, units


def simulated(running, kind, until, runs=4000):
    """The chance of being down at `until`, and that of being down at any time from now to then."""
    rng, results, works = np.random.default_rng(2), [], {}
    events = shares_of(kind["components"], kind.get("common_cause", {}))
    for _ in range(runs):
        spells = [each for event in events for each in down_spells(rng, kind, *event, running.state, until)]
        moments = [until, running.now, *(start for start, _, _ in spells if running.now < start < until)]
        states = [frozenset(u for start, end, units in spells if start <= t < end for u in units) for t in moments]
        works |= {state: running.structure.works(state) for state in states if state not in works}
        results.append((not works[states[0]], not all(works[state] for state in states)))
    return np.mean(results, axis=0), np.std(results, axis=0) / math.sqrt(runs)


TRAINS = {"parallel": [SERIES, "C"]}
HISTORIES = {
    "under repair": (TRAINS, {"repair_time": 0.7}, {"failed": {"C": 4}}),
    "wear, under repair": (TRAINS, {"shape": 2, "scale": 5, "repair_time": 0.7}, {"failed": {"A": 4}}),
    "wear, replaced": (PAIR, {"shape": 3, "scale": 5, "repair_time": 1}, {"replaced": {"A": 2}}),
    "staggered": (PAIR, {"test_interval": 3, "first_test": {"A": 1.5}, "common_cause": {"beta": 0.1}}, {}),
    "down until its test": (TRAINS, {"test_interval": 3}, {"failed": {"A": 3}, "replaced": {"C": 3.9}}),
    "hidden wear": (PAIR, {"shape": 2, "scale": 6, "test_interval": 2.5}, {"replaced": {"A": 1}}),
    "hidden wear, down": (TRAINS, {"shape": 2, "scale": 7, "test_interval": 2.5}, {"failed": {"A": 2.5}}),
    "coverages": (
        VOTE,
        {"test_interval": 3, "repair_time": 1, "diagnostic_coverage": 0.3, "test_coverage": 0.6},
        {"failed": {"A": 3}, "replaced": {"B": 2}},
    ),
    "alpha factors": (VOTE, {"test_interval": 3, "first_test": {"A": 1}, "common_cause": {"alpha": [0.7, 0.3, 0]}}, {}),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_the_bounds_on_an_outage_start_from_the_state(name):
    blocks, keys, history = HISTORIES[name]
    running = system(blocks, strength=INF, **keys).observe(4.2, **history)
    (down, outage), errors = simulated(running, model(blocks, **keys)["types"]["T"], 5.9)
    forecast = down_forecast(running.structure, running.types, running.state)
    assert down_band(forecast, np.array([1.7]))[:, 0] == pytest.approx([down] * 2, abs=3.5 * errors[0])
    lower, upper = failing(running, 5.9)
    assert lower - 3.5 * errors[1] < outage < upper + 3.5 * errors[1]
    assert upper - lower < 0.1 * outage


@pytest.mark.parametrize("keys", [{"mean_rate": 1e-4}, {"shape": 2, "scale": 9000}])
def test_an_hour_of_history_hardly_moves_the_bound(keys):
    new = system(TRAINS, repair_time=24, **keys)
    assert failing(new.observe(1), 8760)[1] == pytest.approx(failing(new, 8760)[1], rel=1e-3)
