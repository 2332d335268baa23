"""The cost rate and the reliability away from the paper's parameters."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammainc, gammaincc, ndtr

import robustrel as rr
from robustrel.shocks import BetaPrior, DegradationPath, Discrete, GammaPrior, LogNormal, Period, Uniform, solver
from tests.shocks.cases import KNOWN, PAPER, cycles, parameters, simulated_cost

EXPERT = PAPER.as_of(0)
CASES = {
    "paper": (KNOWN, 8.4),
    "rare large shocks": (replace(KNOWN, rate=0.05, size_scale=5, effect=1.03), 8.5),
    "many small shocks": (replace(KNOWN, rate=300, size_scale=0.01, fatal_share=1e-4), 8.8),
    "frequent inspections": (replace(KNOWN, interval=0.1, inspection_cost=1), 9),
    "exponential path": (replace(KNOWN, path=DegradationPath.exponential(initial=0.01), ageing=2), 2),
    "power path": (replace(KNOWN, path=DegradationPath.power(0.5, initial=2), effect=0.7), 8.5),
    "table": (replace(KNOWN, path=DegradationPath.table([0, 2, 4, 9], [0, 5, 5, 11])), 5),
    "lognormal effect": (replace(KNOWN, effect=LogNormal(median=1, log_sd=0.5), rate=0.2), 8.5),
    "uniform effect, priors": (replace(EXPERT, effect=Uniform(5, 10)), 8),
    "rare shocks, priors": (replace(EXPERT, rate=GammaPrior(mean=0.1, strength=1), effect=1.03), 9),
    "log with fatal shocks": (
        replace(PAPER, fatal_share=BetaPrior(mean=0.1, strength=5), log=[Period([4, 7], fatal=1), [], [5]]),
        7,
    ),
}


@pytest.mark.parametrize(("model", "threshold"), CASES.values(), ids=CASES)
def test_cost_agrees_with_a_simulation_of_the_policy(model, threshold):
    expected, error = simulated_cost(model, threshold, 40_000)
    assert model.cost_rate(threshold).upper[0] == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize("name", ["rare large shocks", "lognormal effect", "rare shocks, priors"])
def test_replacements_agree_with_a_simulation(name):
    model, threshold = CASES[name]
    inspections, failed = cycles(model, threshold, 200_000)
    chances = model.replacements(threshold)
    for band, ended in ((chances.corrective, failed), (chances.preventive, ~failed)):
        seen = np.bincount(inspections[ended] - 1, minlength=len(band.times))[: len(band.times)] / len(failed)
        assert (np.abs(band.upper - seen) < 4 * np.sqrt(band.upper / len(failed)) + 2e-5).all()


@pytest.mark.parametrize("shape", [0.4, 1, 30])
def test_cost_matches_the_papers_sums_by_quadrature(shape):
    rate, share, scale, limit, failure = 0.5, 0.05, 0.8 / shape, 2.3, 3.6
    counts = np.arange(1, 25)

    def poisson(periods):
        mean = rate * (1 - share) * periods
        return math.exp(-mean), math.exp(-mean) * np.cumprod(mean / counts)

    def past_failure(age):
        return poisson(1)[1] @ gammaincc(counts * shape, (failure - age - 1) / scale)

    def density(added, chances):
        logs = (counts * shape - 1) * math.log(added / scale) - added / scale
        return chances @ np.exp(logs - [math.lgamma(n * shape) for n in counts]) / scale

    spared, running, worn = math.exp(-rate * share), 0, 0
    for k in range(3):
        none, some = poisson(k)
        running += spared**k * (none + some @ gammainc(counts * shape, (limit - k) / scale))
        moved = quad(lambda x, k=k, some=some: density(x, some) * past_failure(k + x), 0, limit - k)[0]
        worn += spared ** (k + 1) * (none * past_failure(k) + moved)
    expected = 50 + (500 + 500 * ((1 - spared) * running + worn)) / running
    changes = {"rate": rate, "fatal_share": share, "size_shape": shape, "size_scale": scale}
    model = replace(KNOWN, effect=1, failure_level=failure, **changes)
    assert model.cost_rate(limit).upper[0] == pytest.approx(expected, rel=3e-7)


def test_without_shocks_a_level_reached_at_an_inspection_counts():
    model = replace(KNOWN, rate=0, effect=0.1, interval=0.1)
    costs = model.cost_rate([0, 3, 3.001, 9, 9.001, 10]).upper / 10
    assert costs == pytest.approx([550, 50 + 500 / 3, 175, 50 + 500 / 9, 150, 150])
    best = model.best_threshold()
    assert best.threshold == pytest.approx(8.5, abs=0.03)
    assert best.cycle_length == pytest.approx((0.9, 0.9))


@pytest.mark.parametrize(
    "changes",
    [
        {"effect": Discrete([0.45, 1.3, 2.9]), "rate": 0.05},
        {"corrective_cost": 500},
        {"path": DegradationPath.exponential(initial=1e-6), "effect": 3, "corrective_cost": 1e4},
    ],
)
def test_no_threshold_beats_the_best(changes):
    model = replace(KNOWN, **changes)
    best = model.best_threshold()
    thresholds = np.concatenate([np.linspace(0.01, 10, 1000), np.geomspace(1e-5, 10, 300)[:-1], [best.threshold]])
    curve = model.cost_rate(thresholds).upper
    assert best.cost_rate.high == pytest.approx(curve[-1], rel=1e-5)
    assert best.cost_rate.high <= curve.min() * (1 + 1e-6)


def test_units_do_not_matter():
    hours, microns, size = 8766, 1e-6, 50
    scaled = replace(
        PAPER,
        interval=hours,
        failure_level=10 * microns,
        effect=Discrete(np.array([7.25, 9.25]) * hours / microns),
        rate=GammaPrior(mean=4 / hours, strength=5),
        size_scale=GammaPrior(mean=3 * size, strength=4),
        ageing=hours / size,
        log=[np.array(period.sizes) * size for period in PAPER.log],
    )
    plain, other = PAPER.best_threshold(), scaled.best_threshold()
    assert other.threshold == pytest.approx(plain.threshold * microns, rel=1e-9)
    assert other.cost_rate.high * hours == pytest.approx(plain.cost_rate.high, rel=1e-9)
    assert scaled.reliability(7 * hours).lower == pytest.approx(PAPER.reliability(7).lower, rel=1e-9)


def test_a_long_log_leads_to_the_true_parameters():
    rng = np.random.default_rng(1)
    sizes = rng.gamma(2, 1, 40_000)
    log = [Period(part * 2 / sizes.mean(), fatal=k % 25 == 0) for k, part in enumerate(np.split(sizes, 10_000))]
    learnt = replace(PAPER, effect=KNOWN.effect, log=log).cost_rate(8).upper
    assert learnt == pytest.approx(replace(KNOWN, rate=4.04, fatal_share=1 / 101).cost_rate(8).upper, rel=2e-4)


@pytest.mark.parametrize("path", [lambda age, a: np.sqrt(age / a), lambda age, a: math.sqrt(age / a)])
def test_any_function_serves_as_a_path(path):
    named = replace(KNOWN, path=DegradationPath.power(0.5), effect=0.5)
    assert replace(named, path=path).cost_rate([7, 9]).upper == pytest.approx(named.cost_rate([7, 9]).upper, rel=1e-9)


def test_a_crack_law_may_blow_up_after_failure():
    crack = DegradationPath(lambda age, a: 1 / np.sqrt(1 - age / a))
    assert crack.age_at(10, 30) == pytest.approx(29.7)


@pytest.mark.parametrize("name", ["paper", "lognormal effect", "log with fatal shocks"])
def test_reliability_agrees_with_a_simulation(name):
    model, size, rng = CASES[name][0], 100_000, np.random.default_rng(2)
    rate, share, shape, scale, effect = parameters(model, size, rng)
    band = model.reliability([0, 2, 8, 11, 1e9])
    for time, value in zip(band.times[:-1], band.lower, strict=False):
        age = time + rng.gamma(rng.poisson(rate * (1 - share) * time) * shape, scale)
        works = np.exp(-rate * share * time) * (age < 10 * effect)
        # A sample that shows no wear-out at all cannot rule out a chance of 3 / size.
        assert value == pytest.approx(works.mean(), abs=4 * works.std() / math.sqrt(size) + 3 / size)
    assert band.upper[-1] == 0


def test_reliability_in_closed_form():
    times = np.array([1e-9, 5, 9, 20])
    fatal_only = replace(KNOWN, fatal_share=1, rate=GammaPrior(mean=0.1, strength=3))
    expected = -np.expm1(-3 * np.log1p(times / 30))
    assert fatal_only.reliability(times).failure_upper == pytest.approx(expected, rel=1e-4)
    wear_only = replace(KNOWN, rate=0, effect=LogNormal(median=1, log_sd=0.3))
    assert wear_only.reliability(times).failure_upper == pytest.approx(ndtr(np.log(times / 10) / 0.3), abs=1e-6)


def test_an_inexact_result_is_never_silent(monkeypatch):
    monkeypatch.setattr(solver, "WARN_ABOVE", 1e-9)
    with pytest.warns(rr.RobustrelWarning, match="numerical error"):
        EXPERT.cost_rate(7.7)
    monkeypatch.setattr(solver, "REFUSE_ABOVE", 1e-9)
    with pytest.raises(rr.TooLargeError, match="within the work limit"):
        EXPERT.cost_rate(7.7)
    monkeypatch.setattr(solver, "_BUDGET", 10)
    with pytest.raises(rr.TooLargeError, match="too large"):
        EXPERT.cost_rate(7.7)
