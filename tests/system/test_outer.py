import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustrel as rr
from robustrel.system.evaluation.outer import enclose
from robustrel.system.system import forecast_of
from tests import oracle
from tests.support import brake, load, one_unit


def test_the_brake_prior_is_enclosed_within_the_tolerance():
    band = brake("prior").system.outer_bounds([0.5, 3, 6, 10], seconds=1e3)
    assert 0 < band.gap.max() <= 1e-4
    assert (band.outer_failure_upper <= 1.01 * band.failure_upper).all()


def test_without_time_the_enclosure_is_wider_and_says_so():
    band = brake("prior").system.outer_bounds([4, 6], seconds=0)
    assert 1e-4 < band.gap.max() < 9e-3
    assert "above the tolerance" in repr(band)


@settings(max_examples=15)
@given(st.one_of(oracle.models(), oracle.models(general=True)))
def test_the_enclosure_holds_even_if_the_search_had_found_nothing(model):
    for kind in model["types"].values():
        kind["shape"] = kind["shape"] if isinstance(kind["shape"], float) else 1.7
    system, times = load(model).system, oracle.some_times(model)[[0, 2, 3]]
    band = system.reliability(times)
    if any(np.ndim(kind["strength"]) for kind in model["types"].values()):
        start = dataclasses.replace(band, failure_upper=0.99 * band.failure_upper, upper=0.99 * band.upper)
        outer = enclose(forecast_of(system), start, 1e-2, 0.1)
    else:
        outer = system.outer_bounds(times)
    assert (outer.outer_failure_upper >= band.failure_upper).all()
    assert (outer.outer_upper >= band.upper).all()


def test_an_uncertain_shape_is_refused():
    with pytest.raises(rr.InputError, match="needs a fixed shape"):
        one_unit(shape=(1, 2), scale=3, strength=(1, 2)).outer_bounds([1])
