"""Life data from Python objects."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData

import robustrel as rr

EXPECTED = rr.LifeData(failures=[1.234, 5], censored=[8]).to_dict()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"T": [1.234, 5, 8], "E": [True, True, False]}, index=[7, 8, 9]),
        pd.DataFrame({"time": [1.234, 5, 8], "censored": [0, 0, 1]}).convert_dtypes(),
        pd.DataFrame({"time": [1.234, 5, 8], "status": pd.Categorical(["F", "F", "S"])}),
        pd.DataFrame({"failures": [1.234, 5], "suspensions": [8, None]}).convert_dtypes(),
        pd.DataFrame({"lower": [1.234, 5, 8], "upper": [1.234, 5, np.inf]}),
        {"time": [1.234, 5, "8+"]},
        np.array([(True, 1.234), (True, 5), (False, 8)], dtype=[("event", bool), ("time", float)]),
        EXPECTED,
    ],
    ids=range(8),
)
def test_frames(frame):
    assert rr.LifeData.from_frame(frame).to_dict() == EXPECTED


def test_a_frame_of_dates():
    frame = pd.DataFrame({"installed": ["2020-01-01"] * 2, "removed": ["2020-01-03 12:00", None]}).apply(pd.to_datetime)
    data = rr.LifeData.from_frame(frame, time_unit="hours", as_of=pd.Timestamp("2020-01-05"))
    assert (data.lower.tolist(), data.upper.tolist()) == ([60, 96], [60, np.inf])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ({"time": [1, -2]}, "row 1, column 'time': the time -2 is negative"),
        ({"time": [1, np.nan]}, "row 1, column 'time': the time is missing"),
        ({"time": [1, 2], "status": [1, 0]}, "failed=1"),
        ({"time": [1, 2], "event": [1]}, "same length"),
        ([1, 2], "expected a data frame"),
    ],
    ids=range(5),
)
def test_bad_frames(frame, message):
    with pytest.raises(rr.InputError, match=message):
        rr.LifeData.from_frame(frame)


def test_time_spans_in_a_frame_are_converted():
    frame = pd.DataFrame({"time": pd.to_timedelta([1, 2.5], "D")})
    assert rr.LifeData.from_frame(frame, time_unit="hours").lower.tolist() == [24, 60]


def test_censored_data():
    data = rr.LifeData.from_censored_data(CensoredData([1], left=[2], right=[3], interval=[[4, 5]]))
    assert data.to_dict() == rr.LifeData([1], [3], [(0, 2), (4, 5)]).to_dict()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (CensoredData([1]), "from_censored_data"),
        (pd.DataFrame({"t": [1]}), "from_frame"),
        (np.array([1], "m8[D]"), "spans"),
    ],
    ids=range(3),
)
def test_the_constructor_points_to_the_right_way_in(value, message):
    with pytest.raises(rr.InputError, match=message):
        rr.LifeData(value)


@pytest.mark.parametrize(
    "data",
    [
        rr.LifeData.from_bounds([0, 1e-7, 2, 1234.5], [1, 1e-7, 3, np.inf], count=[1, 2, 0, 4], entry=[0, 0, 1, 5]),
        rr.LifeData(censored=[0, 1]),
        rr.LifeData(failures=[1]),
    ],
    ids=["mixed", "suspensions", "one failure"],
)
def test_a_frame_is_read_back(data):
    assert rr.LifeData.from_frame(data.to_frame()).to_dict() == data.to_dict()
