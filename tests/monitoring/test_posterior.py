import math

import mpmath
import numpy as np
import pytest
import sympy as sp

import robustrel as rr
from robustrel.monitoring import Plan, Record, Study, log_likelihood, simulate, symbolic
from robustrel.system.evaluation.reliability import reliability_band
from tests.monitoring.cases import NAMES, PAIR, REFERENCE, Grid, bridge_record, bridge_system, system_of

VOTER = rr.Structure.from_blocks({"at_least": 2, "of": ["A1", "A2", "B1", "B2"]})
SHAPES = {"A": 1.0, "B": 2.0}
RECORDS = [
    Record(1.1, autopsy=["A1", "A2", "B1"]),
    Record(0.6, autopsy=["A1", "B1", "B2"]),
    Record(2.0),
    Record(0.9),
]


def _voter(strength=(1, 6), **changes):
    sets = {"A": {"y": (0.5, 2), "strength": strength}, "B": {"y": (1, 3), "strength": strength}}
    return system_of(VOTER, **{n: rr.PriorSet(shape=SHAPES[n], **(sets[n] | changes)) for n in sets})


@pytest.mark.parametrize("name", [*REFERENCE["records"], "all"])
def test_posterior_matches_the_reference(name):
    records = list(REFERENCE["records"]) if name == "all" else [name]
    expected = REFERENCE["records"].get(name, {}).get("posterior_after_this_record_only")
    expected = expected or REFERENCE["posterior_all_four"]
    posterior = Study(bridge_system(), map(bridge_record, records)).posterior()
    assert posterior.size <= expected["terms_unmerged"]
    assert math.exp(posterior.log_evidence) == pytest.approx(expected["evidence"], rel=1e-11)
    assert [posterior.rates[n].lower for n in NAMES] == pytest.approx(expected["mean"], rel=1e-11)
    assert [posterior.rates[n].upper for n in NAMES] == pytest.approx(expected["mean"], rel=1e-11)
    assert [posterior.rates[n].sd for n in NAMES] == pytest.approx(expected["sd"], rel=1e-10)


def test_the_integral_holds_where_the_alternating_sum_fails():
    for a, b, t, r, expected, *_ in REFERENCE["eq_5_3"]["rows"]:
        system = system_of(PAIR, **dict.fromkeys("AB", rr.PriorSet(shape=1, strength=a - 1, y=b / (a - 1))))
        records = [Record(t, monitored="B", found_failed={"A": t})] * r
        others = a * math.log(b / (b + r * t)) + a * math.log(b) - math.lgamma(a)
        assert Study(system, records).posterior().log_evidence == pytest.approx(expected + others, abs=1e-11)


def test_listed_terms_give_the_mean_by_the_closed_form():
    posterior = Study(_voter(2, y=1.5), RECORDS).posterior()
    mean = 0
    with mpmath.workdps(40):
        for weight, rates in posterior.terms():
            a, b, widths, counts = rates["B"]
            listed = [sp.Float(d, 40) for d in np.repeat(widths, counts)]
            mean += weight * float(symbolic.mass(int(a) + 1, b, listed) / symbolic.mass(int(a), b, listed))
    assert mean == pytest.approx(posterior.rates["B1"].lower, rel=1e-10)


def test_conjugacy_holds_symbolically():
    s, t, d = sp.symbols("s t d", positive=True)
    a, b, beta = symbolic.a, symbolic.b, symbolic.beta
    law = symbolic.update(0, t, symbolic.update(s, sp.oo, symbolic.update(t, t, (a, b, [d]))))
    assert law == (a + 1, b + s**beta + t**beta, (d, t**beta))
    integral = sp.integrate(sp.expand(symbolic.kernel(3, b, [d])), (symbolic.rate, 0, sp.oo))
    assert sp.simplify(integral - symbolic.mass(3, b, [d])) == 0


@pytest.mark.parametrize("max_terms", [5000, 1])
def test_the_evidence_is_the_likelihood_averaged_over_the_prior(max_terms):
    trio = rr.Structure.from_blocks({"series": ["B1", {"parallel": ["A1", "A2", "A3"]}]})
    dead = ["A1", "A2", "A3"]
    records = [
        Record(1, autopsy=dead),
        Record(2, autopsy=dead, found_working={"A1": 0.5, "A2": 0.5, "A3": 0.5}),
        Record(2, autopsy=dead, found_working={"A2": 1}),
        Record(3, found_working={"A1": 1.5, "A2": 1}, found_failed={"A3": 1}, replaced={"A3": 1}),
    ]
    known = rr.KnownWeibull(1.5, 9)
    posterior = Study(system_of(trio, A=rr.PriorSet(shape=2, y=3, strength=2), B=known), records).posterior(
        max_terms=max_terms, draws=256
    )
    grid = Grid(trio, {}, low=-7, high=2, size=60)
    laws = [dict.fromkeys(dead, rr.KnownWeibull(2, rate**-0.5)) | {"B1": known} for rate in np.exp(grid.log_rates)]
    evidence = grid.prior(2, 3) @ np.exp([log_likelihood(trio, records, lives).sum() for lives in laws])
    assert posterior.log_evidence == pytest.approx(math.log(evidence), abs=1e-6 + 3 * posterior.log_evidence_error)


def test_equal_terms_merge():
    system = system_of(PAIR, A=rr.PriorSet(failure_rate=1, strength=2), B=rr.PriorSet(failure_rate=2, strength=2))
    assert Study(system, [Record(1, autopsy=["A", "B"])] * 60).posterior().size == 61


def test_bounds_match_a_brute_force_search_over_strength_and_y():
    grid, posterior = Grid(VOTER, SHAPES), Study(_voter(), RECORDS).posterior()
    likelihood = grid.likelihood(RECORDS)
    strengths = np.geomspace(1, 6, 31)[:, None]
    a, b = (grid.prior(strengths, np.geomspace(*y, 7)).reshape(-1, 300) for y in ((0.5, 2), (1, 3)))
    evidence = a @ likelihood @ b.T
    band = posterior.reliability([1e-5, 0.8, 3])
    found = [(grid.rates[n[0]], posterior.rates[n].lower, posterior.rates[n].upper) for n in ("A1", "B2")]
    found += [(grid.chance(t, False), band.failure_lower[i], band.failure_upper[i]) for i, t in enumerate(band.times)]
    for values, lower, upper in found:
        means = a @ (likelihood * values) @ b.T / evidence
        assert means.min() * (1 - 2e-4) <= lower <= means.min() * (1 + 1e-9)
        assert means.max() * (1 - 1e-9) <= upper <= means.max() * (1 + 2e-4)
    assert band.failure_upper[0] < 1e-18
    assert posterior.log_evidence_range == pytest.approx(np.log([evidence.min(), evidence.max()]), abs=5e-3)
    a, b = (grid.prior(p.strength[0], p.y[0]) for p in band.lower_priors.values())
    attained = a @ (likelihood * grid.chance(1e-5, False)) @ b / (a @ likelihood @ b)
    assert band.failure_upper[0] == pytest.approx(attained, rel=1e-9, abs=0)


def test_a_bound_can_need_opposite_ends_of_y():
    prior = rr.PriorSet(shape=1, y=(0.3, 3), strength=4)
    records = [Record(1.0)] * 6
    grid = Grid(PAIR, {"A": 1, "B": 1})
    likelihood, a, b = grid.likelihood(records), grid.prior(4, 0.3), grid.prior(4, 3.0)
    upper = Study(system_of(PAIR, A=prior, B=prior), records).posterior().rates["A"].upper
    assert upper == pytest.approx(a @ (likelihood * grid.rates["A"]) @ b / (a @ likelihood @ b), rel=1e-10)


def test_known_rates_are_the_limit_of_strong_priors():
    known, strong = (Study(_voter(n), RECORDS).posterior() for n in (math.inf, 1e13))
    assert (known.rates["A1"].lower, known.rates["A1"].upper) == pytest.approx((0.5, 2))
    assert strong.log_evidence == pytest.approx(known.log_evidence, abs=1e-7)
    assert strong.reliability([1]).lower == pytest.approx(known.reliability([1]).lower, rel=1e-7)
    grid = Grid(VOTER, SHAPES)
    grid.rates = {"A": 1 / 1.25, "B": 1 / 2}
    assert known.log_evidence == pytest.approx(math.log(grid.likelihood(RECORDS)), rel=1e-12)


def test_with_every_component_monitored_it_is_the_core_package():
    system = rr.load(rr.examples.folder() / "autopsy.toml").system
    names = system.structure.components
    records = simulate(system.structure, dict.fromkeys(names, rr.KnownWeibull(2, 5)), 5, plan=Plan(names), rng=1)
    types = {}
    for name, kind in system.types.items():
        times = [{e.component: e.time for e in record.events if e.kind == "failed"} for record in records]
        failures = [own[unit] for own in times for unit in kind.components if unit in own]
        censored = [r.end for r, own in zip(records, times, strict=True) for u in kind.components if u not in own]
        types[name] = rr.ComponentType(kind.components, kind.prior, rr.LifeData(failures, censored))
    core = rr.System(system.structure, types).reliability([0.001, 3, 20])
    posterior = Study(system, records).posterior()
    # The second is the mixture's own route, which records that leave nothing open do not need.
    for band in (posterior.reliability(core.times), reliability_band(posterior._forecast, core.times, "")):
        assert isinstance(band, rr.ReliabilityBand)
        for side in ("lower", "upper", "failure_lower", "failure_upper"):
            assert getattr(band, side) == pytest.approx(getattr(core, side), rel=1e-9, abs=0)
    pads = types["P"]
    exposure = np.sum(pads.data.lower**1.5)
    means = [(n + 1 + pads.data.failure_count) / (n * y + exposure) for n in (1, 10) for y in pads.prior.y]
    assert (posterior.rates["P1"].lower, posterior.rates["P1"].upper) == pytest.approx((min(means), max(means)))


def test_life_data_and_the_state_count_as_data():
    system, grid = _voter(2, y=1.5), Grid(VOTER, SHAPES)
    data = rr.LifeData([0.4], [1.3], [(0.2, 0.9)])
    system = rr.System(VOTER, {**system.types, "B": rr.ComponentType(["B*"], system.types["B"].prior, data)})
    posterior = Study(system.observe(0.5, {"A1": 0.3}), RECORDS).posterior()
    before = grid.density("B", 0.4) * grid.lasts("B", 1.3) * (grid.lasts("B", 0.2) - grid.lasts("B", 0.9))
    before = before * grid.density("A", 0.3) * grid.state(set(), 0.5, skip="A1")
    prior, after = grid.prior(2, 1.5), before * grid.likelihood(RECORDS)
    assert posterior.log_evidence == pytest.approx(math.log(prior @ after @ prior / (prior @ before @ prior)))
    expected = prior @ (after * grid.chance(1, True)) @ prior / (prior @ after @ prior)
    assert posterior.reliability([1]).lower[0] == pytest.approx(expected, rel=1e-10)


def test_the_time_unit_does_not_matter():
    def band(unit):
        priors = {n: rr.PriorSet(shape=3 * shape, scale=unit, strength=2) for n, shape in SHAPES.items()}
        records = [Record(record.end * unit, autopsy=record.autopsy) for record in RECORDS]
        return Study(system_of(VOTER, **priors), records).posterior().reliability([0, 0.01 * unit, 2 * unit])

    assert band(1e9).failure_upper == pytest.approx(band(1).failure_upper, rel=1e-9, abs=0)
    assert band(1).lower[0] == 1


def test_sampling_errors_are_honest():
    study = Study(_voter(2, y=1.5), RECORDS)

    def answers(posterior):
        rate, band = posterior.rates["B1"], posterior.reliability([0.01])
        values = [posterior.log_evidence, rate.lower, band.failure_upper[0]]
        return np.array([values, [posterior.log_evidence_error, rate.lower_error, band.lower_error[0]]])

    exact, none = answers(study.posterior())
    assert not none.any()
    sampled = np.array([answers(study.posterior(max_terms=1, draws=256, rng=seed)) for seed in range(20)])
    spread = np.sqrt((((sampled[:, 0] - exact) / sampled[:, 1]) ** 2).mean(axis=0))
    assert ((spread > 0.4) & (spread < 1.5)).all()


def test_sampling_weighs_both_modes_of_a_parallel_pair():
    lives = {"A": rr.KnownWeibull(1, 0.1), "B": rr.KnownWeibull(1, 1)}
    records = simulate(PAIR, lives, 150, rng=1)
    system = system_of(PAIR, A=rr.PriorSet(shape=1, y=0.2, strength=1), B=rr.PriorSet(shape=1, y=0.4, strength=1))
    grid = Grid(PAIR, {"A": 1, "B": 1}, low=-2, high=5.5, size=200)
    mass = grid.likelihood(records) * np.outer(grid.prior(1, 0.2), grid.prior(1, 0.4))
    assert 0.05 < np.triu(mass).sum() / mass.sum() < 0.5
    posterior = Study(system, records).posterior(draws=2048)
    rate = posterior.rates["A"]
    assert not posterior.is_exact
    assert abs(rate.lower - (mass * grid.rates["A"]).sum() / mass.sum()) < 3 * rate.lower_error < 0.1 * rate.lower


def test_sampled_bounds_follow_strong_priors_that_disagree():
    prior = rr.PriorSet(shape=1, y=(0.2, 5), strength=300)
    study = Study(system_of(PAIR, A=prior, B=prior), [Record(1.5, autopsy=["A", "B"])] * 40 + [Record(1)] * 6)
    exact, sampled = study.posterior(), study.posterior(max_terms=1, draws=1024)
    assert exact.is_exact
    want, got = exact.rates["A"], sampled.rates["A"]
    assert abs(got.lower - want.lower) < 4 * got.lower_error < 0.01 * want.lower
    assert abs(got.upper - want.upper) < 4 * got.upper_error < 0.01 * want.upper


def test_the_ranking_matches_simulation():
    posterior = Study(_voter(6, y=1.5), RECORDS[:2]).posterior()
    ranking = posterior.monitor_next(Record(0.7, monitored=["A1", "B1"], failed={"A1": 0.7}))
    random, size, grid = np.random.default_rng(1), 400_000, Grid(VOTER, SHAPES)
    grid.rates = {name: random.gamma(7, 1 / 9, size) for name in "AB"}
    weights = grid.likelihood(RECORDS[:2]) * grid.density("A", 0.7)
    lives = {n: (random.exponential(size=size) / grid.rates[n[0]]) ** (1 / SHAPES[n[0]]) for n in ("A2", "B1", "B2")}
    left = np.median(list(lives.values()), axis=0) - 0.7
    assert sorted(ranking.order) == ["A2", "B2"]
    assert ranking.candidates[0].gain > ranking.candidates[1].gain
    for candidate in ranking.candidates:
        for works, found in ((True, candidate.if_working), (False, candidate.if_failed)):
            kept = weights * (left > 0) * (lives["B1"] > 0.7) * ((lives[candidate.component] > 0.7) == works)
            mean = np.average(left, weights=kept)
            assert abs(found - mean) < 3.5 * np.linalg.norm(kept * (left - mean)) / kept.sum() < 0.03 * mean


def test_a_record_of_the_study_is_ranked_without_counting_twice():
    records = [bridge_record(name) for name in ("monitored", "censored")]
    inside = Study(bridge_system(), records).posterior().monitor_next("censored")
    assert inside == Study(bridge_system(), records[:1]).posterior().monitor_next(records[1])


def test_the_ranking_drives_a_plan_that_moves_one_sensor():
    posterior = Study(_voter(6, y=1.5), []).posterior()
    plan = Plan.one_for_one(["A1", "B1"], lambda history: posterior.monitor_next(history).order)
    records = simulate(VOTER, dict.fromkeys(VOTER.components, rr.KnownWeibull(1, 1)), 4, plan=plan, rng=1)
    moves = [[e.time for e in record.events if e.kind == "monitored" and e.time] for record in records]
    assert any(moves)
    assert all(len(set(times)) == len(times) for times in moves)


def test_an_infinite_mean_life_is_no_ranking():
    prior = rr.PriorSet(shape=0.3, scale=1, strength=1)
    with pytest.raises(rr.InputError, match="mean residual life is infinite"):
        Study(system_of(PAIR, A=prior, B=prior), []).posterior().monitor_next(Record(1))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (rr.PriorSet(shape=(1, 2), scale=1, strength=2), r"type 'B' has a range of shapes \(1 to 2\)"),
        (rr.PriorSet(shape=rr.ShapePrior([1, 2]), scale=1, strength=2), "type 'B' has a prior on its shape"),
        (rr.ConstantProbability(0.1), "type 'B' has a constant failure probability"),
        (rr.KnownWeibull(1, 1, shift=1), "type 'B' has a shifted Weibull life"),
        (rr.PriorSet(shape=200, scale=1e4, strength=2), "state times in a unit nearer to its life"),
    ],
)
def test_what_has_no_conjugate_posterior_is_refused_by_name(law, message):
    with pytest.raises(rr.InputError, match=message):
        Study(system_of(PAIR, A=rr.KnownWeibull(1, 1), B=law), [Record(1)]).posterior().to_dict()
