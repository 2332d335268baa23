"""Repair, proof tests and standby, against reference values, textbook formulas and a simulation."""

import copy
import json
import math
import tomllib

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.stats import gamma

import robustrel as rr
from robustrel.cli import main
from tests.support import load, reference, write_model
from tests.system.discrete_events import simulate

CASES = [case for case in reference("safety") if case["arguments"][0] == "availability" or "standby" in case["name"]]
PAIR, VOTE = {"parallel": ["A", "B"]}, {"at_least": 2, "of": ["A", "B", "C"]}
SPARE = {"standby": ["A", "B"], "start_failure": 0.1}
SPARES = {"standby": list("ABCD"), "need": 2, "start_failure": 0.2}
INF = math.inf


def model(blocks, **keys):
    names = sorted(rr.Structure.from_blocks(blocks).components)
    law = {} if keys.keys() & {"scale", "failure_probability"} else {"mean_rate": 0.1}
    return {"structure": {"blocks": blocks}, "types": {"T": {"components": names, "strength": 3} | law | keys}}


def system(blocks, **keys):
    return load(model(blocks, **keys)).system


def printed(capsys, *arguments):
    with pytest.raises(SystemExit):
        main(list(map(str, arguments)))
    return capsys.readouterr()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases(case, tmp_path, capsys):
    path = write_model(tmp_path, tomllib.loads("\n".join(case["model"])))
    found = json.loads(printed(capsys, case["arguments"][0], path, *case["arguments"][1:], "--json").out)
    for key, expected in case["expect"].items():
        assert found[key] == pytest.approx(expected, rel=case["relative_tolerance"])


@pytest.mark.parametrize(("blocks", "textbook"), [("A", 1e-7 / 2), (PAIR, 1e-14 / 3), (VOTE, 1e-14)])
def test_the_textbook_formulas_hold_for_small_rates(blocks, textbook):
    found = rr.availability(system(blocks, mean_rate=1e-9, strength=INF, test_interval=100), 300)
    assert found.mean_unavailability == pytest.approx([textbook] * 2, rel=1e-6, abs=0)
    assert found.sil == (4, 4)


@pytest.mark.parametrize(
    ("blocks", "keys", "mean", "outages"),
    [
        (PAIR, {"mean_rate": 1e-3, "repair_time": 48}, 0.00208132753, 0.761782258),
        (PAIR, {"mean_rate": 1e-4, "test_interval": 1000, "first_test": {"A": 500}}, 0.00186326626, 0.0785149667),
        (PAIR, {"mean_rate": 1e-4, "test_interval": 1000, "repair_time": 48}, 0.00318322222, 0.0840937946),
        (PAIR, {"shape": 2.5, "scale": 3000, "repair_time": 48}, 0.000265630846, 0.0972681431),
        (PAIR, {"shape": 2.5, "scale": 3000, "test_interval": 1000}, 0.0279100849, 0.758490870),
        ({"standby": ["A", "B"]}, {"mean_rate": 1e-3, "repair_time": 48}, 0.00108915229, 0.398638615),
    ],
)
def test_known_rates_match_repyability(blocks, keys, mean, outages):
    """`mission_unavailability` and `expected_failures` of RePyability 0.15, which works on a grid of times."""
    found = rr.availability(system(blocks, strength=INF, **keys), 8760, times=[0])
    assert [found.mean_unavailability.low, found.outages.low] == pytest.approx([mean, outages], rel=1e-6)


def mixed_with(main_model, **other):
    """A further component X in series."""
    whole = copy.deepcopy(main_model)
    whole["structure"]["blocks"] = {"series": [whole["structure"]["blocks"], "X"]}
    whole["types"]["X"] = {"components": ["X"], "strength": INF} | other
    return whole


SIMULATED = {
    "coverages": model(PAIR, mean_rate=0.2, test_interval=3, repair_time=1, diagnostic_coverage=0.4, test_coverage=0.7),
    "slow repair after staggered tests": model(
        PAIR, mean_rate=0.3, test_interval=2, repair_time=2, first_test={"A": 0.5}, common_cause={"beta": 0.3}
    ),
    "alpha factors": model(VOTE, repair_time=2, common_cause={"alpha": [0.7, 0.2, 0.1]}),
    "staggered alpha factors": model(
        VOTE, test_interval=6, first_test={"A": 2, "B": 4}, common_cause={"alpha": [0.6, 0.3, 0.1]}
    ),
    "two of four in standby": model(SPARES, mean_rate=0.3, repair_time=2, common_cause={"beta": 0.1}),
    "standby without repair": mixed_with(model(SPARES), mean_rate=0.2, repair_time=1),
    "wear": mixed_with(model(PAIR, shape=3, scale=3, repair_time=1), failure_probability=0.1),
    "early failures": model(PAIR, shape=0.6, scale=4, strength=INF, repair_time=1, common_cause={"beta": 0.2}),
    "hidden wear": mixed_with(model(PAIR, shape=2, scale=4, test_interval=2, first_test={"A": 1}), shape=2, scale=30),
    "partial tests": model(
        PAIR,
        mean_rate=0.3,
        test_interval=4,
        first_test={"A": 2.5},
        repair_time=0.5,
        test_coverage=0.9,
        partial_test_interval=1.1,
        partial_test_coverage=0.6,
        common_cause={"beta": 0.2},
    ),
    "a beta factor for detected failures": model(
        VOTE, test_interval=3, repair_time=1, diagnostic_coverage=0.7, common_cause={"beta": 0.6, "beta_detected": 0.1}
    ),
    "an initiating event": {
        "structure": {"blocks": PAIR},
        "types": {
            "event": {"components": ["A"], "mean_rate": 0.4, "strength": 2, "initiating": True},
            "layer": {"components": ["B"], "mean_rate": 0.2, "strength": 2, "test_interval": 3},
        },
    },
    "a tested vote": model(VOTE, test_interval=3, common_cause={"beta": 0.1}),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_against_a_discrete_event_simulation(name):
    stated = SIMULATED[name]
    built, standby = load(stated).system, SPARES if "standby" in name else None
    means, errors = simulate(built.structure, stated["types"], 10, 3000, standby)
    found, band = rr.availability(built, 10, times=[10]), built.reliability([10])
    assert found.mean_unavailability.low == pytest.approx(means[0], abs=3.5 * errors[0] + 1e-9)
    assert found.outages.high == pytest.approx(means[1], abs=3.5 * errors[1])
    assert band.failure_lower[0] - 3.5 * errors[2] < means[2] < band.failure_upper[0] + 3.5 * errors[2]
    assert band.imprecision[0] < 0.15 * means[2]
    assert band.is_exact == (name not in ("wear", "early failures", "hidden wear"))
    assert ("bounds_are_simulated" not in [fact.kind for fact in band.facts]) == band.is_exact


def test_repair_after_a_test_against_its_markov_chain():
    rate, repair, state, total = 0.3, 0.5, np.array([1.0, 0, 0, 0]), 0
    flow = np.array([[-rate, 0, repair, 0], [rate, 0, 0, 0], [0, 0, -repair, 0], [0, 1, 1, 0]])
    for _ in range(60):
        up, hidden, repairing, total = expm(2 * flow) @ state
        state = np.array([up, 0, hidden + repairing, total])
    found = rr.availability(system("A", mean_rate=rate, strength=INF, test_interval=2, repair_time=2), 120)
    assert found.mean_unavailability.high == pytest.approx(total / 120, rel=1e-9)
    assert found.steady_state is None


def test_a_unit_can_start_under_repair():
    kind = rr.ComponentType(["A"], rr.KnownWeibull(1, 10), repair=rr.Repair(repair_time=2, initially_failed=0.3))
    found = rr.availability(rr.System(rr.Structure.from_blocks("A"), {"T": kind}), 5, times=[0, 1])
    assert found.upper == pytest.approx([0.3, 1 / 6 + (0.3 - 1 / 6) * math.exp(-0.6)])


@pytest.mark.parametrize("shape", [2, 8])
def test_wear_against_the_renewal_equation_on_a_grid(shape):
    step, count = 0.002, 5000
    failing = np.diff(-np.exp(-((np.arange(count + 1) * step / 2) ** shape)))
    down, back = np.zeros(count + 1), np.zeros(count)
    for k in range(count):
        failed = failing[k] + back[:k] @ (failing[k:0:-1] + failing[k - 1 :: -1][:k]) / 2
        down[k + 1] = (down[k] * (1 - step / 0.6) + failed) / (1 + step / 0.6)
        back[k] = (down[k] + down[k + 1]) / 2 * step / 0.3
    found = rr.availability(system("A", shape=shape, scale=2, strength=INF, repair_time=0.3), 10, times=[1e-4, 2, 10])
    assert found.upper == pytest.approx([(1e-4 / 2) ** shape, down[1000], down[-1]], rel=2e-4, abs=0)
    assert found.steady_state.low == pytest.approx(0.3 / (0.3 + 2 * math.gamma(1 + 1 / shape)))


def test_one_prior_holds_along_the_average():
    keys = {"mean_rate": 0.1, "repair_time": 200}
    times = np.linspace(0, 40, 401)
    found = rr.availability(system(PAIR, strength=[0.5, 20], **keys), 40, times=times)
    single = [rr.availability(system(PAIR, strength=n, **keys), 40, times=[1]) for n in np.geomspace(0.5, 20, 5)]
    means = [each.mean_unavailability.low for each in single]
    assert found.mean_unavailability == pytest.approx([min(means), max(means)], rel=1e-6)
    assert np.trapezoid(found.upper, times) / 40 > 1.002 * found.mean_unavailability.high


def test_outages_are_searched_since_slow_repair_makes_fewer():
    found = rr.availability(system("A", mean_rate=1, strength=INF, repair_time=[0.5, 2]), 10)
    up = [(10 + t * t / (1 + t) * -math.expm1(-10 * (1 + 1 / t))) / (1 + t) for t in (2, 0.5)]
    assert found.outages == pytest.approx(up)
    assert found.steady_state == pytest.approx([1 / 3, 2 / 3])


def test_contributions_and_hours_a_year():
    stated = mixed_with(model("A", mean_rate=3e-5, strength=INF, repair_time=1), mean_rate=1e-5, repair_time=1)
    found = rr.availability(load(stated | {"time_unit": "days"}).system, 1e7)
    assert found.contributions["T"] == pytest.approx([0.75, 0.75], rel=1e-4)
    assert found.downtime_per_year.high == pytest.approx(4e-5 * 8766, rel=1e-4)
    assert "Type T matters most" in str(found)


@pytest.mark.parametrize("confidence", [None, 0.9])
def test_the_longest_interval_just_meets_the_target(confidence):
    def mean(rate, interval):
        tooth = lambda span: span + math.expm1(-rate * span) / rate  # noqa: E731
        return (1000 // interval * tooth(interval) + tooth(1000 % interval)) / 1000

    rates = gamma(3, scale=2e-4 / 3)
    built, target = system("A", mean_rate=[1e-4, 2e-4], test_interval=200), rr.Target(0.01, confidence=confidence)
    found = rr.availability(built, 1000, target=target).target

    def shown(interval):
        return mean(rates.ppf(0.9), interval) if confidence else rates.expect(lambda r: mean(r, interval), ub=0.01)

    assert found.verdict == ("not met" if confidence else "undecided")
    assert found.shown.high == pytest.approx(shown(200), rel=1e-6)
    assert found.test_intervals["T"] == pytest.approx(brentq(lambda t: shown(t) - 0.01, 20, 200), rel=1e-5)
    assert shown(found.test_intervals["T"]) <= 0.01


def test_a_target_that_any_interval_meets_or_none():
    easy = rr.availability(system("A", mean_rate=1e-6, test_interval=10), 100, target=rr.Target(0.01))
    assert "even with no test" in str(easy)
    hard = rr.availability(system("A", test_interval=10, test_coverage=0.5), 20, target=rr.Target(0.01))
    assert hard.target.test_intervals == {"T": None}
    assert "no SIL band" in str(hard)


def test_no_outage_is_exact_for_a_repaired_pair():
    def chance(rate, start):
        return expm(50 * np.array([[-2 * rate, 0.5, 0], [2 * rate, -0.5 - rate, 0], [0, rate, 0]]))[2, start]

    built = system(PAIR, mean_rate=0.01, repair_time=2)
    expected = quad(lambda rate: chance(rate, 0) * gamma(3, scale=0.01 / 3).pdf(rate), 0, 0.2)[0]
    assert built.reliability([50]).failure_upper == pytest.approx(expected, rel=1e-8)
    expected = quad(lambda rate: chance(rate, 1) * gamma(4, scale=1 / 319).pdf(rate), 0, 0.2)[0]
    assert built.observe(10, {"A": 9}).reliability([60]).failure_upper == pytest.approx(expected, rel=1e-8)
    known = system(PAIR, mean_rate=1e-9, strength=INF, repair_time=2)
    assert known.mean_residual_life().low == pytest.approx((3e-9 + 0.5) / 2e-18, rel=1e-8)


def test_a_spare_gains_no_exposure_and_a_failed_start_is_no_failure():
    built = system({"standby": list("ABC"), "start_failure": 0.1}).observe(7, {"A": 4, "B": 4})
    assert built.reliability([9]).lower == pytest.approx((1 + 2 / 37) ** -4)
    assert built.new_unit("T").reliability([2]).lower == pytest.approx((1 + 2 / 37) ** -4)
    (row,) = built.conflict()
    assert (row.failures, row.exposure) == (1, 7)


def test_standby_in_the_other_questions():
    ranged = system(SPARE | {"start_failure": [0.05, 0.1]}, mean_rate=0.1, strength=INF)
    fails = [1 - math.exp(-0.1) * (1 + 0.1 * (1 - start)) for start in (0.05, 0.1)]
    band = ranged.outer_bounds([1])
    assert [*band.failure_lower, *band.failure_upper, *band.outer_failure_upper] == pytest.approx([*fails, fails[1]])
    assert ranged.mean_residual_life() == pytest.approx([19, 19.5])
    found = rr.importance(ranged, 1)
    assert found.birnbaum["A"] == pytest.approx([1, 1])
    assert "block as a whole" in str(found)
    assert rr.cost_rate(ranged, rr.Costs(0.2, 1), [1]).lower == INF
    assert rr.cost_rate(system({"standby": ["A", "B"]}), rr.Costs(0.2, 1), [1]).upper < INF
    rate = gamma(3, scale=0.1 / 3).ppf(0.95)
    expected = 1 - math.exp(-rate) * (1 + 0.9 * rate)
    assert rr.credible_interval(system(SPARE), 0.9, [1]).failure_upper == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        (model("A", repair_time=0), "repair_time must be positive"),
        (model("A", test_interval=-1), "test_interval must be positive"),
        (model("A", test_interval=1, first_test={"Z": 1}), "first_test names 'Z'"),
        (model("A", first_test=1), "first_test needs a test_interval"),
        (model("A", test_interval=1, diagnostic_coverage=0.9), "needs a repair_time"),
        (model("A", test_interval=1, test_coverage=90), "test_coverage must lie between 0 and 1"),
        (model("A", test_interval=1e-5), "1,000,000 tests by 10"),
        (model("A", failure_probability=0.1, repair_time=1), "repair_time needs a failure rate"),
        (model("A", shape=2, scale=1, repair_time=1, test_interval=1), "give a constant rate"),
        (model("A", mttr=3), "did you mean 'repair_time'"),
        (model(SPARE, shape=2, scale=1), "standby block of A, B has type 'T', which has no constant rate"),
        (model(SPARE, test_interval=1), "hidden failures"),
        (model(SPARE, independent=True), "independent = true"),
        (model(SPARES, common_cause={"alpha": [0.9, 0.1, 0, 0]}), "beta factor only"),
        (model("A", initiating=True, repair_time=1), "has no duration"),
        (model("A", initiating=True, shape=2, scale=1), "needs a constant rate"),
        (model("A", test_interval=1, partial_test_interval=0.2), "needs a partial_test_coverage"),
        (model("A", partial_test_interval=0.2, partial_test_coverage=0.5, repair_time=1), "give test_interval too"),
        (model("A", test_interval=1, partial_test_interval=2, partial_test_coverage=0.5), "must be shorter"),
        (
            model("A", test_interval=1, test_coverage=0.4, partial_test_interval=0.2, partial_test_coverage=0.5),
            "swapped",
        ),
        (model(PAIR, test_interval=1, common_cause={"beta": 0.1, "beta_detected": 0.05}), "a diagnostic_coverage"),
        (model(PAIR) | {"structure": {"blocks": {"series": [SPARE, "A"]}}}, "standby unit 'A' appears more than once"),
        (model(PAIR) | {"structure": {"blocks": SPARE | {"need": 3}}}, "lists 2 units"),
        (model(PAIR) | {"structure": {"blocks": {"standby": ["A", {"series": ["B"]}]}}}, "lists a block"),
        (model(PAIR) | {"structure": {"blocks": SPARE | {"start_failure": 2}}}, "start_failure must lie between"),
    ],
)
def test_bad_input_is_named(stated, message):
    with pytest.raises(rr.InputError, match=message):
        rr.availability(load(stated).system, 10)


def test_other_questions_refuse_what_they_cannot_honour():
    costs = rr.Costs(0.2, 1)
    with pytest.raises(rr.InputError, match="type 'T' is in a standby block"):
        rr.simulate(system(SPARE), costs, step=1, policies=["CBM-long-run"])
    with pytest.raises(rr.InputError, match="type 'T' has repair"):
        rr.decide(system("A", repair_time=1), costs, criterion="long-run")


def test_the_bound_on_an_outage_does_without_what_cannot_be_averaged():
    wearing = system(PAIR, shape=2, scale=1000, strength=INF, test_interval=1)
    assert 0 < wearing.reliability([500]).failure_upper[0] < math.expm1(-0.25) ** 2


def test_every_answer_says_whether_repair_is_assumed(tmp_path, capsys):
    path = write_model(tmp_path, model(PAIR) | {"costs": {"preventive": 0.2, "corrective": 1}})
    assert "Nothing is repaired" in printed(capsys, "decide", path).out
    assert "Nothing is repaired" in json.loads(printed(capsys, "bounds", path, "--json").out)["assumptions"][0]
    path = write_model(tmp_path, model(PAIR, test_interval=2, first_test={"A": 1}, strength=INF))
    assert json.loads(printed(capsys, "bounds", path, "--times", 3, "--json").out)["no_outage"] == "exact"
    said = printed(capsys, "report", path, "--times", 3, "-o", tmp_path / "page.html").out
    assert "How much is it down?" in said
    assert "A unit is repaired once" in (tmp_path / "page.html").read_text("utf-8")


def test_the_bundled_jobs(tmp_path, capsys):
    folder = rr.examples.folder()
    trip = json.loads(printed(capsys, "availability", folder / "trip.toml", "--over", "20 years", "--json").out)
    assert (trip["sil"], trip["target"]["verdict"], trip["contributions"][0]["type"]) == (2, "met", "valve")
    assert 8766 < trip["target"]["longest_test_intervals"]["valve"] < 5 * 8766
    assert "hours a year" in printed(capsys, "availability", folder / "cooling.toml", "--over", "10 years").out
    (tmp_path / "three.toml").write_text((folder / "standby.toml").read_text().replace("count = 2", "count = 3"))
    two, three = (rr.availability(rr.load(p).system, 8766) for p in (folder / "standby.toml", tmp_path / "three.toml"))
    assert three.outages.high < two.outages.high
