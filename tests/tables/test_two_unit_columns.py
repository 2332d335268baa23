import pytest

import robustrel as rr

LIVES = {"time": [1, 2, 3], "unit": ["hours", "days", "days"], "event": [1, 1, 1]}


def test_two_columns_of_units_that_disagree_are_not_chosen_between():
    table = LIVES | {"time unit": ["years", "weeks", "weeks"]}
    with pytest.raises(rr.InputError, match=r"disagree\n.*unit_column"):
        rr.LifeData.from_frame(table, time_unit="hours")
    chosen = rr.LifeData.from_frame(table, time_unit="hours", unit_column="unit", ignore="time unit")
    assert chosen.lower.tolist() == [1, 48, 72]


def test_two_that_agree_are_read():
    table = LIVES | {"time unit": ["hrs", "day", "day"]}
    assert rr.LifeData.from_frame(table, time_unit="hours").lower.tolist() == [1, 48, 72]
