import numpy as np
import pytest
import sympy as sp

import robustrel as rr
from robustrel import symbolic as s

PRIOR = {s.n: 2.5, s.y: 30, s.beta: 1.7}
LIVES = {"t_1": 3, "t_2": 8, "c_1": 9}


def system(at_least=1, units=1):
    names = [f"U{i}" for i in range(units)]
    kind = rr.ComponentType(names, rr.PriorSet(shape=1.7, y=30, strength=2.5), rr.LifeData([3, 8], [9]))
    return rr.System(rr.Structure.from_blocks({"at_least": at_least, "of": names}), {"U": kind})


def posterior():
    a, b = (each.subs(PRIOR | {sp.Symbol(k, positive=True): v for k, v in LIVES.items()}) for each in s.update(2, 1))
    return PRIOR | {s.e: a - 3.5, s.tau: b - 75}


def test_the_update_and_the_predictive_reliability_match_the_code():
    expected = [float(s.predictive_reliability().subs(posterior() | {s.t: t})) for t in (1, 5, 20)]
    np.testing.assert_allclose(system().reliability([1, 5, 20]).lower, expected, rtol=1e-12)


def test_the_predictive_density_is_the_slope_of_the_code():
    slope = np.diff(system().reliability([5 - 1e-5, 5 + 1e-5]).failure_upper)[0] / 2e-5
    assert slope == pytest.approx(float(s.predictive_density().subs(posterior() | {s.t: 5})), rel=1e-8)


@pytest.mark.parametrize(("at_least", "units"), [(2, 4), (9, 12)])
def test_the_survivor_law_matches_the_code(at_least, units):
    values = posterior()
    values[s.z] = 4**1.7 / (75 + values[s.tau])
    expected = sum(s.survivor_law(units, k) for k in range(at_least, units + 1)).evalf(30, subs=values)
    assert system(at_least, units).reliability([4]).lower[0] == pytest.approx(float(expected), rel=1e-10)
    assert s.survivor_total(units) == 1


def test_the_prior_moments_match_the_code():
    # For shape 1 the mean life is E[λ].
    unit = rr.System(
        rr.Structure.from_blocks("A"), {"A": rr.ComponentType("A", rr.PriorSet(shape=1, y=30, strength=2.5))}
    )
    assert unit.mean_residual_life().low == pytest.approx(float(s.prior_mean().subs(PRIOR)))
    # For shape 1/2 it is 2 E[λ²].
    unit = rr.System(unit.structure, {"A": rr.ComponentType("A", rr.PriorSet(shape=0.5, y=30, strength=2.5))})
    second = s.prior_variance() + s.prior_mean() ** 2
    assert unit.mean_residual_life().low == pytest.approx(2 * float(second.subs(PRIOR)))


def test_reliability_rises_with_y_so_the_bounds_take_its_ends():
    assert s.reliability_slope_in_y().is_positive
    prior = rr.PriorSet(shape=1.7, y=(30, 50), strength=(1, 4))
    band = rr.System(rr.Structure.from_blocks("A"), {"A": rr.ComponentType("A", prior)}).reliability([4])
    assert (band.lower_priors["A"].y[0], band.upper_priors["A"].y[0]) == pytest.approx((30, 50))
