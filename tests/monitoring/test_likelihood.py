import itertools
import math

import numpy as np
import pytest
from scipy import stats

import robustrel as rr
from robustrel.monitoring import (
    Plan,
    Record,
    Study,
    fatal_sets,
    log_likelihood,
    simulate,
    simulate_replacement,
)
from robustrel.monitoring.laws import distributions
from robustrel.monitoring.likelihood import of_readings
from tests.monitoring.cases import BRIDGE, INPUTS, NAMES, PAIR, REFERENCE, bridge_record, system_of, weibulls

THETA = np.array(INPUTS["theta"])
LIVES = weibulls(THETA)


def test_fatal_sets_and_their_probabilities_match_the_reference():
    found = {tuple(sorted(map(int, s.failed))): sorted(map(int, s.critical)) for s in fatal_sets(BRIDGE)}
    assert found == {tuple(row["fatal"]): row["critical"] for row in REFERENCE["fatal_sets"]}
    nodes, weights = np.polynomial.laguerre.laggauss(50)
    for row in REFERENCE["fatal_sets"]:
        logs = log_likelihood(BRIDGE, [Record(t / 2, autopsy=row["fatal"]) for t in nodes], LIVES)
        assert weights @ np.exp(logs + nodes) / 2 == pytest.approx(row["probability"], rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_fatal_sets_match_enumeration(seed):
    random = np.random.default_rng(seed)
    structure = rr.Structure.from_path_sets([random.choice(7, random.integers(1, 5), False) for _ in range(4)])
    expected = set()
    for size in range(8):
        for down in itertools.combinations(structure.components, size):
            critical = tuple(name for name in down if structure.works(set(down) - {name}))
            if critical and not structure.works(down):
                expected.add((down, critical))
    assert set(fatal_sets(structure)) == expected


def test_fatal_sets_cost_their_number_not_the_number_of_states():
    assert len(fatal_sets(rr.Structure.from_blocks({"parallel": range(60)}))) == 1
    with pytest.raises(rr.TooLargeError, match="over 500 fatal sets"):
        fatal_sets(rr.Structure.from_blocks({"at_least": 20, "of": range(40)}), limit=500)


def test_likelihoods_match_the_reference():
    logs = log_likelihood(BRIDGE, map(bridge_record, REFERENCE["records"]), LIVES)
    assert np.exp(logs) == pytest.approx([row["likelihood"] for row in REFERENCE["records"].values()], rel=1e-12)
    assert logs.sum() == pytest.approx(REFERENCE["log_likelihood_all_four"], rel=1e-13)


def test_any_distribution_serves():
    a, b = stats.lognorm(0.7), stats.gamma(2.5)
    records = [
        Record(2, autopsy=["A", "B"]),
        Record(2),
        Record(2, found_working={"A": 1}),
        Record(2, autopsy=["A", "B"], found_working={"A": 1}),
        Record(2, autopsy=["A", "B"], failed={"B": 2}),
        Record(3, monitored="B", found_working={"A": 0.5}, found_failed={"A": 1}, replaced={"A": 1.5}),
    ]
    expected = [
        a.pdf(2) * b.cdf(2) + b.pdf(2) * a.cdf(2),
        1 - a.cdf(2) * b.cdf(2),
        a.sf(1) - (a.sf(1) - a.sf(2)) * b.cdf(2),
        a.pdf(2) * b.cdf(2) + b.pdf(2) * (a.sf(1) - a.sf(2)),
        b.pdf(2) * a.cdf(2),
        (a.sf(0.5) - a.sf(1)) * b.sf(3),
    ]
    assert np.exp(log_likelihood(PAIR, records, {"A": a, "B": b})) == pytest.approx(expected, rel=1e-12)


def test_a_record_that_the_laws_rule_out_has_no_likelihood():
    lives = {"A": rr.KnownWeibull(1, 1, shift=5), "B": stats.uniform(0, 1)}
    logs = log_likelihood(PAIR, [Record(2, autopsy=["A", "B"]), Record(6)], lives)
    assert logs.tolist() == [-math.inf, pytest.approx(-1)]


def _late_or_early(situation):
    return ["3", "4"] if situation.time < 0.6 else ["5"]


def _until_one_works(situation):
    unknown = [name for name in "345" if name not in situation.working | situation.failed]
    return [] if situation.working & set(situation.inspected) else unknown[:1]


PLANS = {
    "autopsy": None,
    "monitored": Plan(["1", "2"]),
    "type 1": Plan(["1", "2"], _late_or_early),
    "type 2": Plan(["1", "2"], _until_one_works, repeat=True),
    "cause-controlling": Plan.cause_controlling(BRIDGE, ["1", "4"], ["2", "5", "3"]),
}
SCHEMES = [*PLANS, *itertools.product(["all", "known"], [False, True])]


def _simulated(scheme, count):
    lives = weibulls(THETA, 1.5)
    if scheme in PLANS:
        return simulate(BRIDGE, lives, 3 * count, plan=PLANS[scheme], until=np.linspace(0.8, 4, 3 * count), rng=1)
    options = {"warning": BRIDGE, "monitored": ["1", "4"], "order": ["2", "5", "3"], "until": 4}
    return simulate_replacement(BRIDGE, lives, count, replace=scheme[0], restart=scheme[1], rng=1, **options)


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_likelihood_ratios_average_one_and_the_posterior_recovers_the_rates(scheme):
    records = _simulated(scheme, 500)
    system = system_of(BRIDGE, **dict.fromkeys(NAMES, rr.PriorSet(shape=1.5, scale=1, strength=1)))
    warning = None if scheme in PLANS else BRIDGE
    readings = Study(system, records, warning=warning)._readings
    truth = of_readings(readings, distributions(BRIDGE, weibulls(THETA, 1.5)))
    # Moving one rate at a time shows a missing factor that opposite moves would hide.
    for other in [REFERENCE["likelihood_ratio_checks"]["theta1"], *(THETA * (1 + 0.05 * np.eye(5)))]:
        ratios = np.exp(of_readings(readings, distributions(BRIDGE, weibulls(other, 1.5))) - truth)
        assert abs(ratios.mean() - 1) < 3.5 * ratios.std() / math.sqrt(len(ratios))
    rates = Study(system, records[:: len(records) // 125]).posterior(draws=512).rates
    for name, theta in zip(NAMES, THETA, strict=True):
        assert abs(rates[name].lower - theta**1.5) < 3.5 * rates[name].sd < theta**1.5 * 1.5


def test_a_cause_controlling_plan_always_sees_the_cause():
    for record in simulate(BRIDGE, LIVES, 100, plan=PLANS["cause-controlling"], rng=2):
        assert (record.events[-1].time, record.events[-1].kind) == (record.end, "failed")


def test_a_warning_keeps_the_system_from_failing():
    names = list("ABCD")
    system, warning = (rr.Structure.from_blocks({"at_least": k, "of": names}) for k in (2, 3))
    lives = dict.fromkeys(names, rr.KnownWeibull(2, 1))
    for record in simulate_replacement(system, lives, 20, warning=warning, monitored=names[:3], until=5, rng=3):
        times = [event.time for event in record.events if event.kind == "replaced"]
        assert times
        assert times[::2] == times[1::2]
    with pytest.raises(rr.InputError, match="could come too late"):
        simulate_replacement(warning, lives, 1, warning=system, monitored=names, until=5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Plan.cause_controlling(BRIDGE, ["1", "2"]), "no path set"),
        (lambda: Plan(["1"], ["3"]), "rule must be a function"),
        (lambda: simulate(BRIDGE, LIVES, 5, plan=Plan(["9"])), "'9' is not in the structure"),
        (lambda: simulate(BRIDGE, LIVES, 50, plan=Plan(["1"], lambda _: ["x"]), rng=0), "'x' is not in"),
        (lambda: simulate(BRIDGE, LIVES, 5, until=[1, 2]), "one for each of the 5"),
        (lambda: simulate(BRIDGE, LIVES, 5, rng=-1), "the seed must be"),
        (lambda: simulate(BRIDGE, LIVES, 10**9), "limited to"),
        (lambda: simulate(BRIDGE, {"1": LIVES["1"]}, 5), "no continuous law"),
        (lambda: log_likelihood(BRIDGE, [1.2], LIVES), "must be a Record"),
        (lambda: fatal_sets("bridge"), "must be a Structure"),
        (lambda: Record(math.nan), "end must be finite"),
        (lambda: Record(1, failed=["1"]), "a time for each component"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(rr.InputError, match=message):
        call()
