import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import oracle
from tests.support import load

ANY_MODEL = st.one_of(oracle.models(), oracle.models(general=True))


@given(ANY_MODEL)
def test_the_reported_priors_attain_the_bounds(model):
    times = oracle.some_times(model)
    band = load(model).system.reliability(times).to_dict()
    for i, time in enumerate(times):
        for side, other in (("lower", "upper"), ("upper", "lower")):
            works, fails = oracle.curves(oracle.with_priors(model, band[f"{side}_priors"][i]), [time])[:, 0]
            assert band[side][i] == pytest.approx(works, abs=1e-10)
            assert band[f"failure_{other}"][i] == pytest.approx(fails, rel=1e-9, abs=0)


@given(ANY_MODEL)
def test_any_prior_from_the_box_lies_inside_the_band(model):
    times, rng = oracle.some_times(model), np.random.default_rng(1)
    band = load(model).system.reliability(times)
    for corner in (True, False) * 4:
        fails = oracle.curves(oracle.member(model, rng, corner), times)[1]
        assert (band.failure_lower * (1 - 1e-9) <= fails).all()
        assert (fails <= band.failure_upper * (1 + 1e-9)).all()


@given(oracle.models())
def test_a_wider_box_never_narrows_the_band(model):
    wider, times = copy.deepcopy(model), oracle.some_times(model)
    for kind in wider["types"].values():
        if isinstance(kind["strength"], list):
            kind["strength"] = [kind["strength"][0] / 1.3, kind["strength"][1] * 40]
    narrow, wide = (load(each).system.reliability(times) for each in (model, wider))
    assert (wide.lower <= narrow.lower + 1e-10).all()
    assert (wide.upper >= narrow.upper - 1e-10).all()


@settings(max_examples=12)
@given(ANY_MODEL, st.sampled_from([1e9, 1e-9]))
def test_the_time_unit_changes_nothing(model, factor):
    times = oracle.some_times(model)
    system, scaled = load(model).system, load(oracle.in_other_unit(model, factor)).system
    band, other = system.reliability(times), scaled.reliability(times * factor)
    np.testing.assert_allclose(other.failure_lower, band.failure_lower, rtol=1e-9)
    np.testing.assert_allclose(other.failure_upper, band.failure_upper, rtol=1e-9)
    np.testing.assert_allclose(np.array(scaled.quantile(0.1)) / factor, system.quantile(0.1), rtol=1e-8)


@given(oracle.models())
def test_updating_in_two_steps_equals_updating_in_one(model):
    system, times = load(model).system, oracle.some_times(model)
    half = system.now / 2
    failed = {name: when[0] for name, when in system.state.failed.items()}
    early = {name: when for name, when in failed.items() if when <= half}
    stepwise = system.as_new().observe(half, early).observe(system.now, {n: failed[n] for n in failed.keys() - early})
    np.testing.assert_allclose(stepwise.reliability(times).lower, system.reliability(times).lower, rtol=1e-12)


@given(oracle.models())
def test_a_single_posterior_serves_as_the_next_prior(model):
    precise, times = oracle.member(model, np.random.default_rng(2)), oracle.some_times(model)
    updated = copy.deepcopy(precise)
    for name, kind in updated["types"].items():
        if "failures" in kind and np.isfinite(n := kind["strength"]):
            y = load(precise).system.types[name].prior.y.low
            failures, censored = kind.pop("failures"), kind.pop("censored")
            del kind["mean_life"]
            kind["strength"] = n + len(failures)
            kind["y"] = (n * y + sum(t ** kind["shape"] for t in failures + censored)) / kind["strength"]
    one, two = (load(each).system.reliability(times).failure_upper for each in (precise, updated))
    np.testing.assert_allclose(one, two, rtol=1e-10)


@settings(max_examples=12)
@given(ANY_MODEL)
def test_direct_simulation_agrees(model):
    rng = np.random.default_rng(3)
    precise, times = oracle.member(model, rng), oracle.some_times(model)
    deaths = oracle.simulate(precise, 40_000, rng)
    exact = load(precise).system.reliability(times).lower
    error = np.sqrt((exact * (1 - exact) + 1 / len(deaths)) / len(deaths))
    assert (np.abs((deaths[:, None] > times).mean(axis=0) - exact) < 4.5 * error).all()
