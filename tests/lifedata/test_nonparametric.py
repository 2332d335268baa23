"""Kaplan-Meier and Turnbull estimates."""

import numpy as np
import pytest
from scipy import optimize, stats

import robustrel as rr
from robustrel.lifedata.nonparametric import survival_curve


def test_kaplan_meier_with_ties_equals_scipy():
    rng = np.random.default_rng(0)
    failures, censored = rng.integers(1, 15, 40), rng.integers(0, 18, 30)
    curve = survival_curve(rr.LifeData(failures, censored))
    assert curve.times.tolist() == sorted(set(failures)) == curve.starts.tolist()
    assert curve.survival == pytest.approx(
        stats.ecdf(stats.CensoredData(failures, right=censored)).sf.evaluate(curve.times)
    )


def test_late_entry_equals_counting_those_at_risk():
    rng = np.random.default_rng(1)
    entry = rng.integers(0, 5, 60)
    exits, failed = entry + rng.integers(1, 8, 60), rng.random(60) < 0.6
    curve = survival_curve(rr.LifeData.from_bounds(exits, np.where(failed, exits, np.inf), entry=entry))
    hazards = [(failed & (exits == t)).sum() / ((entry < t) & (exits >= t)).sum() for t in curve.times]
    assert curve.survival == pytest.approx(np.cumprod(1 - np.array(hazards)))


def test_current_status_data_give_the_isotonic_regression():
    seen, failed = np.arange(1.0, 11), np.array([0, 1, 0, 0, 1, 0, 1, 1, 0, 1], dtype=bool)
    curve = survival_curve(rr.LifeData.from_bounds(np.where(failed, 0, seen), np.where(failed, seen, np.inf)))
    at_inspections = np.append(1, curve.survival)[np.searchsorted(curve.times, seen, side="right")]
    assert at_inspections == pytest.approx(1 - optimize.isotonic_regression(failed).x, abs=1e-6)


def test_many_overlapping_intervals_with_late_entry_recover_the_law():
    rng = np.random.default_rng(2)
    life, entry, offset = rng.weibull(2, 6000), rng.choice([0, 0.5], 6000), rng.choice([0, 0.1], 6000)
    upper = np.ceil((life - offset) / 0.2) * 0.2 + offset
    lower, seen = np.maximum(upper - 0.2, entry), life > entry
    curve = survival_curve(rr.LifeData.from_bounds(lower[seen].round(6), upper[seen].round(6), entry=entry[seen]))
    assert curve.survival == pytest.approx(np.exp(-(curve.times**2)), abs=0.03)


def test_no_failures_give_no_steps():
    found = survival_curve(rr.LifeData(censored=[0, 3])).to_dict()
    assert [fact["kind"] for fact in found.pop("facts")] == ["curve_never_falls"]
    assert found == {"starts": [], "times": [], "survival": []}
