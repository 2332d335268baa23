"""Ranges of alpha factors, against the Markov chain of the survivors and optimisation on the simplex."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

import robustrel as rr
from tests.support import ROOT

STRENGTH = 3


def vote(size, need, alpha, prior=None):
    units = [f"U{i}" for i in range(size)]
    prior = prior or rr.RatePrior(mean_rate=1, strength=STRENGTH)
    kind = rr.ComponentType(units, prior, common_cause=rr.CommonCause(alpha=alpha))
    return rr.System(rr.Structure.from_blocks({"at_least": need, "of": units}), {"T": kind})


def log_failure(size, need, exposure, strength=STRENGTH):
    """As a function of the factors. For a whole strength n, `E[exp(Q r t)] = (I - Q t / n)^-n` holds exactly."""
    sizes, counts = np.arange(1, size + 1), range(size + 1)
    subsets = np.array([math.comb(size - 1, k - 1) for k in sizes])
    flows = np.zeros((size, size + 1, size + 1))
    for k, left, working in itertools.product(sizes, counts, counts):
        if 0 < working - left <= k:
            flows[k - 1, left, working] = math.comb(working, left) * math.comb(size - working, k - working + left)

    def of(alpha):
        rates = np.tensordot(sizes * alpha / subsets / (sizes @ alpha), flows, 1)
        step = np.linalg.inv(np.eye(size + 1) - (rates - np.diag(rates.sum(axis=0))) * exposure / strength)
        return math.log(np.linalg.matrix_power(step, strength)[:need, -1].sum())

    return of


def corners(low, high):
    """All of them: every factor but one is at an end of its range."""
    for free, ends in itertools.product(range(len(low)), itertools.product((False, True), repeat=len(low))):
        alpha = np.where(ends, high, low)
        alpha[free] += 1 - alpha.sum()
        if ends[free] and low[free] <= alpha[free] <= high[free]:
            yield alpha


def least(function, low, high, starts):
    """The best of the starts, and of SLSQP from the best three."""
    starts = sorted(starts, key=function)[:3]
    whole = {"type": "eq", "fun": lambda alpha: alpha.sum() - 1}
    options = {"method": "SLSQP", "bounds": np.transpose([low, high]), "constraints": whole, "tol": 1e-12}
    ends = [minimize(lambda alpha: function(np.clip(alpha, low, high)), start, **options).x for start in starts]
    return min(function(alpha) for alpha in (starts[0], *np.clip(ends, low, high)) if abs(alpha.sum() - 1) < 1e-10)


def attaining(priors, size):
    others = np.array([priors["T"].values[f"alpha_{k}"][0] for k in range(2, size + 1)])
    return np.append(1 - others.sum(), others)


@pytest.mark.parametrize("seed", range(25))
def test_the_band_is_attained_in_the_set_and_no_corner_or_descent_beats_it(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 8))
    need, time = int(rng.integers(1, size + 1)), 10 ** rng.uniform(-2.5, 0.5)
    centre = rng.dirichlet([rng.choice([3, 30])] + [1] * (size - 1))
    low = centre * np.append(rng.uniform(0.5, 1), rng.choice([0, 0.5], size - 1))
    high = np.minimum(centre * np.append(1.05, rng.uniform(1, 4, size - 1)) + 0.02, 1)
    band, function = (
        vote(size, need, list(zip(low, high, strict=True))).reliability([time]),
        log_failure(size, need, time),
    )
    for sign, bound, priors in (
        (1, band.failure_lower, band.upper_priors),
        (-1, band.failure_upper, band.lower_priors),
    ):
        alpha = attaining(priors, size)
        assert ((low - 1e-12 <= alpha) & (alpha <= high + 1e-12)).all()
        assert function(alpha) == pytest.approx(math.log(bound[0]), abs=1e-9)
        best = least(lambda alpha, sign=sign: sign * function(alpha), low, high, corners(low, high))
        assert sign * math.log(bound[0]) <= best + 1e-7


@pytest.mark.parametrize("size", [12, 20])
def test_the_listed_groups(run, size):
    found = run("bounds", ROOT / f"tests/cases/extremes/alpha{size}.toml", "--times", 1000, "--json").json
    low, high = np.array([[0.9, 0.99]] + [[0, 0.05]] * (size - 1)).T
    one, pairs = np.eye(size), itertools.permutations(range(1, size), 2)
    starts = [0.9 * one[0] + 0.05 * (one[j] + one[k]) for j, k in pairs if j < k]
    starts += [(1 - share) * one[0] + share * one[k] for share in (0.01, 0.05) for k in range(1, size)]
    best, worst = log_failure(size, size // 2, 0.01, 5), log_failure(size, size // 2, 0.02, 5)
    assert math.log(found["failure_lower"][0]) == pytest.approx(least(best, low, high, starts), abs=1e-7)
    assert math.log(found["failure_upper"][0]) == pytest.approx(
        -least(lambda a: -worst(a), low, high, starts), abs=1e-7
    )


@pytest.mark.parametrize("need", [1, 9, 24])
def test_a_large_group_keeps_its_relative_accuracy_early_and_late(need):
    alpha, times = np.array([0.9, 0.07, 0.03] + [0] * 21), [1e-4, 0.1, 3, 1e4]
    band = vote(24, need, list(alpha)).reliability([0, *times])
    expected = [log_failure(24, need, time)(alpha) for time in times]
    assert np.log(band.failure_upper[1:]) == pytest.approx(expected, abs=1e-10)
    assert band.failure_upper[0] == 0
    if need == 24:
        events = 24 / (np.arange(1, 25) @ alpha)
        assert band.lower[1:] == pytest.approx((1 + events * np.array(times) / STRENGTH) ** -STRENGTH, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "prior", [rr.RatePrior(mean_rate=0.2, strength=3), rr.DemandPrior(failure_probability=0.2, strength=3)]
)
def test_the_parts_of_a_large_group_add_up(prior):
    system = vote(12, 7, [0.9, 0.07, 0.03] + [0] * 9, prior)
    split = system.failure_split([1])
    assert split.common_failure_upper > 0.01
    assert split.common_failure_upper + split.independent_failure_upper == pytest.approx(
        system.reliability([1]).failure_upper, rel=1e-10
    )


def test_two_groups_and_ranges_of_the_rates_are_searched_together():
    alpha, times = [(0.8, 0.95), (0, 0.15), (0, 0.1), (0, 0.08)], [0.1, 1]
    alone = vote(4, 2, alpha, rr.RatePrior(mean_rate=(0.5, 1), strength=(1, 6)))
    other = rr.ComponentType(["V*"], alone.types["T"].prior, common_cause=rr.CommonCause(alpha=alpha))
    blocks = {"parallel": [{"at_least": 2, "of": [f"{name}{i}" for i in range(4)]} for name in "UV"]}
    both = rr.System(rr.Structure.from_blocks(blocks), {"T": alone.types["T"], "V": other}).reliability(times)
    band, outer = alone.reliability(times), alone.outer_bounds(times, seconds=0.2)
    assert both.failure_upper == pytest.approx(band.failure_upper**2, rel=1e-7)
    assert both.failure_lower == pytest.approx(band.failure_lower**2, rel=1e-7)
    assert (outer.outer_lower < band.lower).all()


def test_too_many_ranges_are_refused_by_name():
    with pytest.raises(rr.TooLargeError, match="ranges for 21 alpha factors, and the limit is 20; give single values"):
        vote(21, 10, [(0.9, 0.99)] + [(0, 0.05)] * 20)
    with pytest.raises(rr.TooLargeError, match="long-run criterion takes ranges for at most 4 alpha factors"):
        rr.decide(vote(6, 3, [(0.9, 0.99)] + [(0, 0.05)] * 5), rr.Costs(1, 10), criterion="long-run")
