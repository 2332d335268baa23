"""A loop that reaches its cap on rounds says so."""

import numpy as np
import pytest

import robustrel as rr
from robustrel.lifedata import nonparametric
from robustrel.numerics import polish, quadrature, roots, search
from robustrel.system.evaluation import life
from robustrel.system.evaluation.downtime import averages
from tests.support import one_unit


def unsettled(what):
    return pytest.warns(rr.RobustrelWarning, match=f"{what}.* had not settled")


def test_a_descent(monkeypatch):
    monkeypatch.setattr(polish, "_ROUNDS", 1)
    with unsettled("best and worst cases"):
        search.range_on_cube(lambda points: np.cos(9 * points[..., 0]), (5,))


def test_a_root_at_a_jump():
    ends = np.array([[-1.0], [1.0]])
    with unsettled("a root"):
        roots.crossing(lambda rows, points: np.where(points > 0, 1.0, -1.0), ends, ends, 1e-12)


def test_an_integral_that_is_never_resolved():
    with unsettled("An integral"):
        quadrature.adapt(quadrature.Panels(np.array([0.0, 1.0])), np.sin, lambda panels, *_: panels.edges[1:] > 0)


def test_a_quantile(monkeypatch):
    monkeypatch.setattr(life, "_ALTERNATIONS", 1)
    with unsettled("a quantile"):
        one_unit(shape=2, mean_life=(8, 10), strength=(1, 5)).quantile(0.1)


def test_the_downtime(monkeypatch):
    monkeypatch.setattr(averages, "_DEEPEST", 0)
    kind = rr.ComponentType(["A"], rr.KnownWeibull(10, 1), repair=rr.Repair(repair_time=0.1))
    with unsettled("the downtime"):
        rr.availability(rr.System(rr.Structure.from_blocks("A"), {"T": kind}), 10, times=[1])


def test_a_curve_of_interval_data(monkeypatch):
    monkeypatch.setattr(nonparametric, "_MOST_ROUNDS", 2)
    with unsettled("survival curve"):
        rr.survival_curve(rr.LifeData.from_bounds([0, 1, 2, 0.5, 3], [2, 3, 4, 1.5, 5]))
