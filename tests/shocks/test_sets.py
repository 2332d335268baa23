"""Sets of priors: bands against single priors, the minimax threshold, and conflict."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import robustrel as rr
from robustrel.shocks import BetaPrior, GammaPrior, Period, surface
from tests.shocks.cases import KNOWN, PAPER


def with_priors(rate_mean, rate_strength, size_mean, size_strength):
    rate = GammaPrior(mean=rate_mean, strength=rate_strength)
    return replace(PAPER.as_of(2), rate=rate, size_scale=GammaPrior(mean=size_mean, strength=size_strength))


BOX = ((3, 5), (2, 8), (1, 3), (2, 6))
VAGUE = with_priors(*BOX)


def test_bands_are_attained_by_single_priors():
    members = [with_priors(*corner) for corner in itertools.product(*BOX)] + [with_priors(4, 4, 2, 3)]
    for ask, tolerance in ((lambda m: m.cost_rate([6, 9.5]), 2e-4), (lambda m: m.reliability(6), 1e-4)):
        band, values = ask(VAGUE), np.array([ask(member).upper for member in members])
        assert band.lower == pytest.approx(values.min(axis=0), rel=tolerance)
        assert band.upper == pytest.approx(values.max(axis=0), rel=tolerance)


def test_a_bound_inside_the_range_is_found():
    rates = np.linspace(2, 12, 41)
    single = [replace(KNOWN, rate=rate).replacements(7.8).preventive.upper[4] for rate in rates[::2]]
    assert 0 < np.argmax(single) < len(single) - 1
    band = replace(KNOWN, rate=(2, 12)).replacements(7.8).preventive
    assert max(single) - 1e-4 <= band.upper[4] <= max(single) + 2e-3
    assert band.lower[4] == pytest.approx(min(single), abs=1e-4)


def test_the_search_finds_the_top_of_a_polynomial():
    x, y = np.meshgrid(surface.places(5), surface.places(9), indexing="ij")
    values = np.array([2 - (x - 0.3) ** 2 - (y - 0.77) ** 2, x * y])
    assert np.array(surface.bounds(values)) == pytest.approx(np.array([[2 - 0.49 - 0.77**2, 0], [2, 1]]), abs=1e-7)


def test_ranges_of_known_values():
    model = replace(KNOWN, rate=(3, 5), fatal_share=(0, 0.02))
    best, worst = replace(KNOWN, rate=3, fatal_share=0), replace(KNOWN, rate=5, fatal_share=0.02)
    band = model.cost_rate(8)
    assert [*band.lower, *band.upper] == pytest.approx([each.cost_rate(8).upper[0] for each in (best, worst)], rel=1e-4)


def test_minimax_has_the_least_upper_cost():
    best = VAGUE.best_threshold()
    band = VAGUE.cost_rate([best.threshold, *np.linspace(7, 9, 21)])
    assert best.cost_rate == pytest.approx((band.lower[0], band.upper[0]), rel=1e-4)
    assert band.upper[0] <= band.upper.min() * (1 + 1e-5)


def test_the_papers_log_is_at_worst_mild():
    report = PAPER.conflict()
    assert isinstance(report, rr.ConflictReport)
    assert [(row.type, row.direction) for row in report] == [
        ("rate", "late"),
        ("size", "late"),
        ("fatal_share", "none"),
    ]
    assert report[0].level == "mild"
    assert "no log yet" in repr(PAPER.as_of(0).conflict())


def test_too_many_shocks_warn():
    model = replace(KNOWN, rate=GammaPrior(mean=(0.5, 1), strength=(5, 10)), log=[[2] * 5, [2] * 4])
    with pytest.warns(rr.PriorDataConflictWarning, match="Shocks come more often"):
        row = model.conflict()[0]

    def tail(mean, strength):
        p = strength / (strength + 2 * mean)
        return 1 - sum(math.comb(k + strength - 1, k) * p**strength * (1 - p) ** k for k in range(9))

    assert (row.failures, row.exposure, row.level) == (9, 2, "strong")
    assert row.tail_probability == pytest.approx((tail(0.5, 10), tail(1, 5)), rel=1e-6)


@pytest.mark.parametrize("strength", [0.3, 50])
def test_size_and_fatal_tails_agree_with_a_simulation(strength):
    scale, share = GammaPrior(mean=1, strength=strength), BetaPrior(mean=0.1, strength=10)
    model = replace(PAPER, size_scale=scale, fatal_share=share, log=[Period([2, 3, 4], fatal=1)])
    rng, size = np.random.default_rng(0), 400_000
    totals = rng.gamma(3 * rng.uniform(1.5, 2.5, size), rng.gamma(strength, 1 / strength, size))
    _, sizes, fatal = model.conflict()
    assert sizes.tail_probability.low == pytest.approx(np.mean(totals >= 9), abs=2.5e-3)
    assert fatal.tail_probability.low == pytest.approx(np.mean(rng.binomial(4, rng.beta(1, 9, size)) >= 1), abs=3e-3)


def test_known_values_are_judged_too():
    rate, size, fatal = replace(KNOWN, size_shape=1, fatal_share=(0.2, 0.3), log=[Period([2], fatal=1)]).conflict()
    assert rate.tail_probability == pytest.approx((13 * math.exp(-4),) * 2)
    assert size.tail_probability == pytest.approx((math.exp(-2),) * 2)
    assert fatal.tail_probability == pytest.approx((1 - 0.8**2, 1 - 0.7**2))
