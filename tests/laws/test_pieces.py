"""The posterior and the process of each law, on their own and put together again."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import robustrel as rr
from robustrel.laws.life import LifeProcess, ShiftedLife, TimelessLife, WeibullLife
from robustrel.laws.parameters import Parameters, with_parameters
from robustrel.laws.predictive import averaged, nodes_for
from robustrel.laws.protocol import law_of
from robustrel.laws.scores import with_scores
from robustrel.system.evaluation.downtime.forecast import down_forecast
from robustrel.system.model.pools import pools_of, working_units

START, SCORES = np.array(0.0), np.array([-2.0, 0.3, 1.5])
RATE = rr.RatePrior(mean_rate=0.1, strength=3)
DEMAND = rr.DemandPrior(failure_probability=0.1, strength=3)
SHAPES = rr.PriorSet(shape=rr.ShapePrior([1, 2], [0.3, 0.7]), mean_life=9, strength=3)
LIVES = {
    "rate": RATE,
    "demand": DEMAND,
    "weibull": rr.PriorSet(shape=2, mean_life=9, strength=3),
    "shapes": SHAPES,
    "known": rr.KnownWeibull(2, 9),
    "shifted": rr.KnownWeibull(2, 9, shift=1),
    "constant": rr.ConstantProbability(0.1),
}
TERMS = {
    "plain": {},
    "beta": {"common_cause": rr.CommonCause(beta=0.2)},
    "alpha": {"common_cause": rr.CommonCause(alpha=[0.8, 0.15, 0.05])},
    "repair": {"repair": rr.Repair(repair_time=0.5)},
    "tests and beta": {"repair": rr.Repair(test_interval=2), "common_cause": rr.CommonCause(beta=0.2)},
}
COMBINED = [
    (life, terms)
    for life in LIVES
    for terms in TERMS
    if "repair" not in TERMS[terms] or life not in ("demand", "shifted", "constant")
]


def three(prior, **terms):
    structure = rr.Structure.from_blocks({"parallel": list("ABC")})
    return rr.System(structure, {"T": rr.ComponentType(list("ABC"), prior, **terms)})


def single(law):
    return law.posterior.box().between(None, None, START)


def law_of_pool(system):
    return pools_of(system.types, known=True)[0].law(system.state)


def law_of_units(system):
    if system.types["T"].repair:
        return down_forecast(system.structure, system.types).working[0].law
    return working_units(pools_of(system.types, known=True), system.state, learning=True)[0].law


def assert_same_but_for_a_constant(found, expected):
    assert np.ptp(found - expected) < 1e-9


def test_draws_are_the_quantiles_of_the_posterior():
    rate = law_of_pool(three(RATE, observed=rr.Observed(2, exposure=10)))
    found = rate.posterior.draws(single(rate), START, SCORES)
    assert np.exp(found.log_rate) == pytest.approx(stats.gamma.ppf(special.ndtr(SCORES), 5, scale=1 / 40))
    demand = law_of_pool(three(DEMAND, observed=rr.Observed(2, demands=10)))
    found = demand.posterior.draws(single(demand), START, SCORES)
    assert -np.expm1(-np.exp(found.log_rate)) == pytest.approx(stats.beta.ppf(special.ndtr(SCORES), 5, 35))


def test_a_score_picks_a_shape_and_leaves_a_known_law_alone():
    mixed, known = law_of(SHAPES), law_of(rr.KnownWeibull(2, 9))
    assert mixed.posterior.draws(single(mixed), START, special.ndtri([0.29, 0.31])).shape.tolist() == [1, 2]
    assert known.posterior.draws(single(known), START, SCORES) == pytest.approx((-math.log(81), 2))


def test_the_log_density_takes_in_inspections():
    law, logs = law_of_pool(three(RATE, data=rr.LifeData([4], intervals=[(1, 3)]))), np.linspace(-5, 0, 7)
    rates = np.exp(logs)
    likelihood = rates * np.exp(-4 * rates) * (np.exp(-rates) - np.exp(-3 * rates))
    expected = stats.gamma.logpdf(rates, 3, scale=1 / 30) + logs + np.log(likelihood)
    assert_same_but_for_a_constant(law.posterior.log_density(single(law), START, logs), expected)


def test_the_log_density_takes_in_a_common_event_under_each_factor():
    """All three fail together at 5: one event, in an exposure of `5 (3 (1 - beta) + beta)`."""
    system = three(RATE, common_cause=rr.CommonCause(beta=(0.1, 0.4))).observe(now=5, failed=dict.fromkeys("ABC", 5))
    law, logs = law_of_pool(system), np.linspace(-5, 0, 7)
    priors = law.posterior.box().between(None, np.array([0.0, 1.0]), START)
    for found, beta in zip(law.posterior.log_density(priors, START, logs), (0.1, 0.4), strict=True):
        assert_same_but_for_a_constant(found, 4 * logs - np.exp(logs) * (30 + 5 * (3 - 2 * beta)))


def test_the_log_density_of_a_demand_agrees_with_the_beta_law():
    law, logs = law_of(DEMAND), np.linspace(-5, -1, 7)
    hazards = np.exp(logs)
    expected = stats.beta.logpdf(-np.expm1(-hazards), 3, 27) - hazards + logs
    assert_same_but_for_a_constant(law.posterior.log_density(single(law), START, logs), expected)


def test_the_log_density_under_a_shape_prior_is_the_mixture():
    law, logs = law_of(SHAPES), np.linspace(-7, -1, 7)
    parts = [
        weight * stats.gamma.pdf(np.exp(logs), 4, scale=1 / (3 * (9 / math.gamma(1 + 1 / shape)) ** shape))
        for shape, weight in ((1, 0.3), (2, 0.7))
    ]
    assert_same_but_for_a_constant(law.posterior.log_density(single(law), START, logs), np.log(sum(parts)) + logs)


@pytest.mark.parametrize("life", [WeibullLife(), ShiftedLife(WeibullLife(), 2.0)])
def test_the_delay_inverts_the_hazard(life):
    parameters, hazards = Parameters(np.array(-3.0), np.array(2.5)), np.array([1e-6, 0.5, 30])
    ages = np.array([[0.0], [1.0], [1e6]])
    delays = life.delay_to(parameters, ages, hazards)
    assert np.exp(life.log_hazard(parameters, ages, delays)) == pytest.approx(np.tile(hazards, (3, 1)), rel=1e-9, abs=0)


def test_the_default_hazard_rate_and_mean_agree_with_scipy():
    parameters, ages, life = Parameters(np.array(-math.log(81)), np.array(2.0)), np.array([0.1, 20]), WeibullLife()
    weibull = stats.weibull_min(2, scale=9)
    for owner in (LifeProcess, WeibullLife):
        assert owner.log_hazard_rate(life, parameters, ages) == pytest.approx(
            weibull.logpdf(ages) - weibull.logsf(ages)
        )
        assert np.exp(owner.log_mean(life, parameters)) == pytest.approx(weibull.mean())


def test_a_unit_on_demand_fails_at_once_or_never():
    parameters = Parameters(np.log(np.array(0.5)), np.array(1.0))
    assert TimelessLife().delay_to(parameters, START, np.array([0.4, 0.6])).tolist() == [0, math.inf]


def test_a_listed_survival_has_no_life():
    law = law_of(rr.SurvivalPrior(times=[1, 2], lower=[0.9, 0.7], upper=[0.9, 0.7], trials=10))
    assert (law.life, law.process) == (None, None)


@pytest.mark.parametrize(("life", "terms"), COMBINED)
def test_the_process_over_the_nodes_is_the_fast_route(life, terms):
    law, delays = law_of_units(three(LIVES[life], **TERMS[terms])), np.array([1.5, 5.0])
    priors = single(law)
    weights, parameters = nodes_for(law.posterior, priors, START, delays)
    general = averaged(law.process.states(parameters, priors, START, delays), weights)
    assert general == pytest.approx(law.predictive.survivors(priors, START, delays), rel=1e-5)


@pytest.mark.parametrize(("life", "terms"), COMBINED)
def test_fixed_parameters_give_the_fast_route_of_their_process(life, terms):
    law, delays = law_of_units(three(LIVES[life], **TERMS[terms])), np.array([[1.5, 5.0]])
    priors, scores = single(law), SCORES[:, None]
    drawn = law.posterior.draws(priors, START, scores)
    at_scores = law.predictive.survivors(with_scores(priors, scores), START, delays)
    np.testing.assert_allclose(
        *np.broadcast_arrays(law.predictive.survivors(with_parameters(priors, drawn), START, delays), at_scores)
    )
    other = Parameters(np.array([[-3.0], [-2.0]]), drawn.shape.max())
    expected = law.process.flux(other, priors, START, delays)
    assert expected.shape[2:] == (2, 2)
    assert law.predictive.flux(with_parameters(priors, other), START, delays) == pytest.approx(expected, abs=1e-10)


def test_fixed_parameters_give_the_closed_form_under_repair_and_a_common_cause():
    law = law_of_units(three(RATE, repair=rr.Repair(repair_time=0.5), common_cause=rr.CommonCause(beta=0.2)))
    priors = with_parameters(single(law), Parameters(np.log(np.array(0.3)), np.array(1.0)))
    own, common = (rate / (rate + 2) * -math.expm1(-(rate + 2) * 1.5) for rate in (0.24, 0.06))
    found = law.predictive.survivors(priors, START, np.array([1.5]))
    assert found[0, 0] == pytest.approx(common + (1 - common) * own**3)


def test_sampled_lives_share_their_common_events():
    law, rng = law_of_units(three(LIVES["weibull"], **TERMS["beta"])), np.random.default_rng(0)
    parameters = Parameters(np.array(0.0), np.array(2.0))
    lives = law.process.lives(parameters, single(law), rng.standard_exponential((40_000, 3)), rng)
    assert np.mean(np.ptp(lives, axis=1) == 0) == pytest.approx(0.2 / 2.6, rel=0.05)
    assert lives.mean() == pytest.approx(integrate.quad(lambda age: math.exp(-(age**2)), 0, 9)[0], rel=0.01)
