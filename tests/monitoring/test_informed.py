"""Records that inform every question, repair logs, and the grid."""

import itertools
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize

import robustrel as rr
from robustrel.monitoring import Record, Study, log_likelihood, simulate
from robustrel.monitoring.forecast import OpenRecords
from robustrel.system.system import forecast_of
from tests.monitoring.cases import PAIR, Grid, system_of
from tests.released.test_released import differences

CASES = Path(__file__).parents[1] / "cases" / "methods"
TRIO = rr.Structure.from_blocks({"at_least": 1, "of": ["A1", "A2", "B1"]})
SHAPES = {"A": 1.5, "B": 2.0}
RECORDS = [Record(1.1, autopsy=["A1", "A2", "B1"]), Record(0.6, autopsy=["A1", "A2", "B1"]), Record(2.0), Record(0.9)]


def _trio(**changes):
    sets = {"A": {"y": (0.5, 2), "strength": (1, 6)}, "B": {"y": (1, 3), "strength": (1, 6)}}
    return system_of(TRIO, **{n: rr.PriorSet(shape=SHAPES[n], **(sets[n] | changes)) for n in sets})


def _range(grid, before, values):
    """The posterior mean of `values`, by brute force over the sets of `_trio`."""
    strengths = np.geomspace(1, 6, 21)[:, None]
    a, b = (grid.prior(strengths, np.geomspace(*y, 5)).reshape(-1, 300) for y in ((0.5, 2), (1, 3)))
    mass = grid.likelihood(RECORDS) * before
    means = a @ (mass * values) @ b.T / (a @ mass @ b.T)
    return pytest.approx((means.min(), means.max()), rel=3e-4)


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("command", ["bounds", "conflict", "importance", "cost", "decide"])
def test_fully_monitored_records_are_the_same_lives_as_life_data(run, command):
    informed, plain = (run(command, CASES / f"{name}.toml", "--json") for name in ("early", "early_as_life_data"))
    assert "leave out" not in informed.err
    # The accounts of the files differ, and only life data are tested against the shape.
    answers = [each.json for each in (plain, informed)]
    for each in answers:
        each["facts"] = [f for f in each["facts"] if f["topic"] != "input" and f["kind"] != "type_rejects_its_shape"]
    assert list(differences(*answers)) == []


def test_without_the_key_the_commands_say_that_they_leave_the_records_out(run, tmp_path):
    shutil.copy(CASES / "early.csv", tmp_path)
    (tmp_path / "model.toml").write_text((CASES / "early.toml").read_text().replace("inform = true", ""))
    for command in ("bounds", "conflict", "decide"):
        assert "inform = true" in run(command, tmp_path / "model.toml").err


def test_open_records_inform_a_running_system_and_its_parts():
    grid, system = Grid(TRIO, SHAPES), Study(_trio(), RECORDS).informed().observe(0.5, {"B1": 0.3})
    before, lasts = grid.density("B", 0.3) * grid.lasts("A", 0.5) ** 2, grid.lasts("A", 1) / grid.lasts("A", 0.5)
    for subject, values in (
        (system, 1 - (1 - lasts) ** 2),
        (pickle.loads(pickle.dumps(system.component("A1"))), lasts),
        (system.new_unit("B"), grid.lasts("B", 1)),
        (system.as_new(keep_knowledge=True), grid.chance(1, True)),
    ):
        band = subject.reliability([1])
        assert (band.lower[0], band.upper[0]) == _range(grid, before, values)
    assert rr.importance(system, 1).birnbaum["A1"] == _range(grid, before, 1 - lasts)
    assert system.without_data().reliability([1]).lower == _trio().reliability([1]).lower
    assert "leave the state of 6 units open" in repr(system.conflict())
    assert [row.failures for row in system.conflict() if row.source == "data"] == [4, 2, 2]


def test_open_records_are_priced_by_the_same_code():
    grid, system = Grid(TRIO, SHAPES, size=120), Study(_trio(y=1.5, strength=3), RECORDS).informed()
    mass = grid.likelihood(RECORDS) * np.outer(grid.prior(3, 1.5), grid.prior(3, 1.5))

    def lasts(time):
        return (mass * grid.chance(time, True)).sum() / mass.sum()

    best = optimize.minimize_scalar(lambda t: (1 - 0.9 * lasts(t)) / integrate.quad(lasts, 0, t)[0], bounds=(0.1, 3))
    decision = rr.decide(system, rr.Costs(0.1, 1), criterion="renewal")
    assert (decision.delay, decision.cost_rate.high) == pytest.approx((best.x, best.fun), rel=1e-4)
    for name, shape in SHAPES.items():
        moments = [(mass * (grid.rates[name] * 2**shape) ** power).sum() / mass.sum() for power in (1, 2)]
        assert forecast_of(system).tied_hazards(name, 2)[:, 0] == pytest.approx(moments, rel=1e-6)


def _quantiles(mass, values, levels):
    """Those of `values` on a grid with this posterior `mass`."""
    order = np.argsort(values, axis=None)
    weights = mass.ravel()[order] / mass.sum()
    return np.interp(levels, weights.cumsum() - weights / 2, values.ravel()[order])


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize(("most_terms", "accuracy"), [(5000, 0.005), (1, 0.03)], ids=["mixture", "grid"])
def test_a_credible_interval_is_that_of_the_joint_posterior(most_terms, accuracy):
    grid, plain = Grid(TRIO, SHAPES, low=-8, high=3, size=900), _trio(y=1.5, strength=3)
    records = Study(plain, RECORDS).informed().forecaster
    system = OpenRecords(records.split, np.random.default_rng(0), most_terms).inform(plain)
    mass = grid.likelihood(RECORDS) * np.outer(grid.prior(3, 1.5), grid.prior(3, 1.5))
    found = rr.credible_interval(system, 0.9, [0.8])
    expected = _quantiles(mass, grid.chance(0.8, False), [0.05, 0.95])
    assert [found.failure_lower[0], found.failure_upper[0]] == pytest.approx(expected, rel=accuracy)


def test_a_credible_interval_spans_those_of_the_tied_prior_sets():
    grid = Grid(TRIO, SHAPES, low=-9, high=3, size=500)
    likelihood, fails = grid.likelihood(RECORDS), grid.chance(0.8, False)
    corners = itertools.product((1, 6), (0.5, 2), (1, 6), (1, 3))
    masses = (likelihood * np.outer(grid.prior(n, y), grid.prior(m, z)) for n, y, m, z in corners)
    ends = np.array([_quantiles(mass, fails, [0.05, 0.95]) for mass in masses])
    found = rr.credible_interval(Study(_trio(), RECORDS).informed(), 0.9, [0.8])
    assert [found.failure_lower[0], found.failure_upper[0]] == pytest.approx([ends.min(), ends.max()], rel=0.01)


def test_a_credible_interval_is_exact_if_one_tied_rate_is_uncertain():
    system = system_of(PAIR, A=rr.RatePrior(mean_rate=0.5, strength=2), B=rr.KnownWeibull(1, 2))
    found = rr.credible_interval(Study(system, Record(1, autopsy=["A", "B"])).informed(), 0.8, [1])
    rates = np.linspace(0, 12, 200_001)
    density = rates * np.exp(-rates) * -np.expm1(-0.5) + 0.5 * np.exp(-0.5) * -np.expm1(-rates)
    ends = _quantiles(rates * np.exp(-4 * rates) * density, np.expm1(-rates) * np.expm1(-0.5), [0.1, 0.9])
    assert found.error == 0
    assert [found.failure_lower[0], found.failure_upper[0]] == pytest.approx(ends, rel=1e-3)


def test_the_downtime_is_that_of_the_joint_posterior():
    grid, over = Grid(TRIO, SHAPES), 1.2
    nodes, weights = np.polynomial.legendre.leggauss(30)
    down = sum(
        weight / 2 * grid.chance(over * (node + 1) / 2, False) for node, weight in zip(nodes, weights, strict=True)
    )
    found = rr.availability(Study(_trio(), RECORDS).informed(), over)
    assert tuple(found.mean_unavailability) == _range(grid, 1, down)
    # What is never repaired has one outage at most.
    assert tuple(found.outages) == _range(grid, 1, grid.chance(over, False))
    assert [share for pair in found.contributions.values() for share in pair] == pytest.approx([1] * 4)


def test_a_simulation_draws_the_same_lives_and_plans_with_the_records():
    plain = _trio(y=1.5, strength=3)
    studies = [
        rr.simulate(each, rr.Costs(0.1, 1), step=0.1, policies=["CM", "ABM-npu"], repetitions=3, cycles=1, rng=1)
        for each in (plain, Study(plain, RECORDS).informed())
    ]
    assert studies[0].outcomes["CM"].runtime == pytest.approx(studies[1].outcomes["CM"].runtime)
    age = rr.decide(Study(plain, RECORDS).informed(), rr.Costs(0.1, 1)).delay
    assert studies[1].outcomes["ABM-npu"].runtime == pytest.approx(np.minimum(studies[1].outcomes["CM"].runtime, age))


def test_what_cannot_go_with_open_records_is_refused():
    system = Study(_trio(), RECORDS).informed()
    with pytest.raises(rr.InputError, match="records that leave states open"):
        system.outer_bounds([1])
    with pytest.raises(rr.InputError, match="already informed"):
        Study(system, RECORDS)


def test_a_mean_rate_learns_from_open_records():
    records = [Record(1, autopsy=["A", "B"]), Record(2)]
    stated = system_of(PAIR, **dict.fromkeys("AB", rr.RatePrior(mean_rate=0.5, strength=3)))
    same = system_of(PAIR, **dict.fromkeys("AB", rr.PriorSet(shape=1, y=3, strength=2)))
    one, other = (Study(system, records).posterior() for system in (stated, same))
    assert (one.rates["A"].lower, one.log_evidence) == pytest.approx((other.rates["A"].lower, other.log_evidence))


@pytest.mark.parametrize("records", [RECORDS * 3, [Record(4.0)] * 30, [Record(0.1, autopsy=["A1", "A2", "B1"])] * 60])
def test_the_grid_agrees_with_the_exact_mixture(records):
    def answers(posterior):
        band = posterior.reliability([0.01, 1])
        rates = [getattr(posterior.rates[name], key) for name in ("A1", "B1") for key in ("lower", "upper", "sd")]
        return [*rates, *band.failure_lower, *band.failure_upper, *np.exp(posterior.log_evidence_range)]

    exact, grid = (Study(_trio(), records).posterior(max_terms=most) for most in (20_000, 1))
    assert [each.to_dict()["method"] for each in (exact, grid)] == ["mixture", "grid"]
    assert answers(grid) == pytest.approx(answers(exact), rel=1e-4, abs=0)


def test_the_grid_finds_both_modes_of_a_parallel_pair():
    records = simulate(PAIR, {"A": rr.KnownWeibull(1, 0.1), "B": rr.KnownWeibull(1, 1)}, 150, rng=1)
    system = system_of(PAIR, A=rr.PriorSet(shape=1, y=0.2, strength=1), B=rr.PriorSet(shape=1, y=0.4, strength=1))
    grid = Grid(PAIR, {"A": 1, "B": 1}, low=-2, high=5.5, size=200)
    mass = grid.likelihood(records) * np.outer(grid.prior(1, 0.2), grid.prior(1, 0.4))
    expected = (mass * grid.rates["A"]).sum() / mass.sum()
    assert Study(system, records).posterior().rates["A"].lower == pytest.approx(expected, rel=1e-4)


def test_a_repair_log_shows_that_the_other_unit_worked():
    rate = rr.load(CASES / "repair_log.toml").monitoring.posterior().rates["A"]
    assert (rate.lower, rate.upper) == pytest.approx((0.021376275179, 0.069406253239), rel=1e-6)


@pytest.mark.parametrize("autopsy", [None, ["A1", "A2", "B1"]])
@pytest.mark.parametrize("later", [{}, {"B1": 2.5}])
def test_a_repair_log_that_leaves_the_path_open_matches_enumeration(autopsy, later):
    # A1 is replaced at 1 and at 2, when one of A2 and B1 must have worked.
    record = Record(3, autopsy=autopsy, found_failed={"A1": [1, 2], **later}, replaced={"A1": [1, 2]})
    lives = {"A1": rr.KnownWeibull(1.5, 1.2), "A2": rr.KnownWeibull(1.5, 1.2), "B1": rr.KnownWeibull(2, 2)}

    def lasts(name, time):
        return math.exp(-(((time - 2 * (name == "A1")) / lives[name].scale) ** lives[name].shape))

    def density(name):
        return (lasts(name, 3 - 1e-5) - lasts(name, 3 + 1e-5)) / 2e-5

    def chance(name, ends):
        return density(name) if ends == (3, 3) else lasts(name, ends[0]) - lasts(name, ends[1])

    total, last = 0, [(3, math.inf)] if autopsy is None else [(3, 3)]
    courses = {name: [*itertools.pairwise([0, 1, 2, 2.5, 3]), *last] for name in ("A2", "B1")} | {"A1": [(2, 3), *last]}
    for picks in itertools.product(*courses.values()):
        own, ends = dict(zip(courses, picks, strict=True)), picks.count(last[0])
        if max(own["A2"][0], own["B1"][0]) >= 2 and own["B1"][1] <= later.get("B1", math.inf):
            total += (ends == 1 if autopsy else ends > 0) * math.prod(itertools.starmap(chance, own.items()))
    assert math.exp(log_likelihood(TRIO, record, lives)[0]) == pytest.approx(total * (1 - lasts("A1", 3)) ** 2)
    known = {name[0]: rr.PriorSet(shape=law.shape, scale=law.scale, strength=math.inf) for name, law in lives.items()}
    for options in ({}, {"max_terms": 1}):
        found = Study(system_of(TRIO, **known), record).posterior(**options).log_evidence
        assert found == pytest.approx(log_likelihood(TRIO, record, lives)[0])


def test_the_long_run_takes_the_posterior_mean_rates():
    study = Study(_trio(), RECORDS)
    rates = study.posterior().rates
    known = {n: rr.PriorSet(shape=SHAPES[n], scale=rates[f"{n}1"].scale, strength=math.inf) for n in SHAPES}
    found, expected = (
        rr.decide(system, rr.Costs(0.1, 1), criterion="long-run").cost_rate
        for system in (study.informed(), system_of(TRIO, **known))
    )
    assert found == pytest.approx(expected, rel=1e-3)


def test_systems_that_all_keep_working_are_judged_together():
    grid, records = Grid(TRIO, SHAPES), [Record(3.0)] * 4
    *_, row = Study(_trio(y=1.5, strength=6), records).informed().conflict(alpha=1e-6)
    chance = grid.prior(6, 1.5) @ grid.likelihood(records) @ grid.prior(6, 1.5)
    assert row.tail_probability == pytest.approx((chance, chance), rel=1e-6)
    with pytest.warns(rr.PriorDataConflictWarning, match="The systems in the records last longer"):
        Study(_trio(y=1.5, strength=6), records).informed().conflict()


def test_many_lengths_of_record_give_the_rates_of_a_dense_grid():
    records = [
        Record(t, autopsy=["A1", "A2", "B1"] if i % 2 else None) for i, t in enumerate(np.geomspace(0.3, 3, 120))
    ]
    grid = Grid(TRIO, SHAPES, low=-4, high=3, size=120)
    mass = grid.likelihood(records) * np.outer(grid.prior(2, 1.5), grid.prior(2, 1.5))
    posterior = Study(_trio(y=1.5, strength=2), records).posterior(max_terms=1)
    assert posterior.rates["B1"].lower == pytest.approx((mass * grid.rates["B"]).sum() / mass.sum(), rel=1e-5)
    assert posterior.log_evidence == pytest.approx(math.log(mass.sum()), abs=1e-4)


def test_two_hundred_quiet_systems_match_a_plain_grid():
    # From the brake's reliability in closed form on a uniform grid of 3.4 million nodes, at the same priors.
    expected = {"M": (3.011547e-4, 0.01235921), "H": (0.003375352, 0.4379961), "P1": (0.00769699, 0.03175029)}
    rates = rr.load(CASES / "quiet.toml").monitoring.posterior().rates
    for name, ends in expected.items():
        assert (rates[name].lower, rates[name].upper) == pytest.approx(ends, rel=1e-4)
