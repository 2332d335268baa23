import math
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import robustrel as rr
from tests.support import brake, load, reference

BRAKE, HARD = reference("brake"), reference("hard_cases")
CASES = ["prior", "case1", "case2", "case3"]


@pytest.mark.parametrize("case", [*(BRAKE[name] for name in CASES), HARD["local_optimum"], HARD["interior_optimum"]])
def test_bounds_match_the_reference(case):
    band = load(case["model"]).system.reliability(case["bounds"]["times"])
    np.testing.assert_allclose(band.lower, case["bounds"]["lower"], atol=1e-8, rtol=0)
    np.testing.assert_allclose(band.upper, case["bounds"]["upper"], atol=1e-8, rtol=0)


def test_the_figures_of_walter_and_coolen():
    band = brake("prior").system.reliability([6, 10])
    assert (round(100 * band.lower[1], 2), round(100 * band.upper[1], 2)) == (0.03, 6.91)
    assert round(band.lower[0], 6) == 0.035699


@pytest.mark.parametrize("name", ["many_components", "tiny_failure_probability"])
def test_small_failure_probabilities_keep_relative_accuracy(name):
    band = load(HARD[name]["model"]).system.reliability(HARD[name]["times"])
    np.testing.assert_allclose(band.lower, HARD[name]["reliability"], rtol=1e-9)
    np.testing.assert_allclose(band.failure_upper, HARD[name]["failure_probability"], rtol=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_conflicts_match_the_reference(name):
    with warnings.catch_warnings(action="ignore"):
        rows = brake(name).system.conflict().to_dict()["conflicts"]
    assert len(rows) == len(BRAKE[name]["conflicts"])
    for row, expected in zip(rows, BRAKE[name]["conflicts"], strict=True):
        for key, value in expected.items():
            assert row[key] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-8))


def test_two_hundred_units_match_integration_over_a_scan_of_strengths():
    units = [f"U{i}" for i in range(200)]
    prior = rr.PriorSet(shape=2, scale=(9, 11), strength=(0.5, 20))
    system = rr.System(rr.Structure.from_blocks({"at_least": 150, "of": units}), {"U": rr.ComponentType("U*", prior)})

    def failure(time, n, scale):
        def integrand(x):
            return stats.gamma.pdf(x, n + 1) * stats.binom.sf(50, 200, -math.expm1(-((time / scale) ** 2) * x / n))

        step = 0.29 * n * (scale / time) ** 2
        return integrate.quad(integrand, 0, 3 * step + 200, points=[step, n], epsabs=0, epsrel=1e-11, limit=200)[0]

    band = system.reliability([1.5, 4.6])
    for i, time in enumerate(band.times):
        assert band.failure_upper[i] == pytest.approx(failure(time, band.lower_priors["U"].strength[i], 9), rel=1e-9)
        best = failure(time, band.upper_priors["U"].strength[i], 11)
        assert band.failure_lower[i] == pytest.approx(best, rel=1e-9, abs=0)
        for n in np.geomspace(0.5, 20, 6):
            assert failure(time, n, 9) <= band.failure_upper[i] * (1 + 1e-9)
            assert failure(time, n, 11) >= band.failure_lower[i] * (1 - 1e-9)
