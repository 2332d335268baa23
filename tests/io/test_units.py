"""Every reader brings a unit that a file states into the model's unit."""

import logging
import math

import pytest

import robustrel as rr
from robustrel.core.errors import InputError, RobustrelWarning

TREE = """<opsa-mef><define-fault-tree name="T"><define-gate name="top"><basic-event name="A"/></define-gate>
<define-basic-event name="A">{law}</define-basic-event>
<define-parameter name="x" unit="{unit}"><float value="{value}"/></define-parameter></define-fault-tree></opsa-mef>"""
EXPONENTIAL = '<exponential><parameter name="x"/><system-mission-time/></exponential>'
WEIBULL = '<Weibull><parameter name="x"/><float value="2"/><float value="4383"/><system-mission-time/></Weibull>'
STRUCTURE = '[structure]\nfault_tree = "tree.xml"\n'
TYPE = '[types.A]\ncomponents = ["A"]\nshape = 1\nmean_life = [1, 2]\nstrength = [1, 2]\n'
ONE_UNIT = '[structure]\nedges = ["s -> A -> t"]\n' + TYPE
RISK = """[risk]
horizon = 2
losses = { safe = 0, fire = 1 }
event_tree = [{ failures = 0, level = "safe" }, { failures = [1, 2], level = "fire" }]
subsystems.a = { fault_tree = "tree.xml", preventive = 1, corrective = 2 }
subsystems.b = { fault_tree = "other.xml", preventive = 1, corrective = 2 }
"""


@pytest.fixture
def load(tmp_path, caplog):
    caplog.set_level(logging.INFO, "robustrel")
    (tmp_path / "tree.xml").write_text(TREE.format(law=EXPONENTIAL, unit="hours-1", value=1e-4))

    def call(text, time_unit="years"):
        (tmp_path / "model.toml").write_text(f'time_unit = "{time_unit}"\n' * bool(time_unit) + text)
        return rr.load(tmp_path / "model.toml")

    return call


def test_a_trees_rates_are_converted(load, caplog):
    assert load(STRUCTURE).system.reliability([1]).lower == pytest.approx([math.exp(-0.8766)])
    assert "tree.xml: hours converted to years" in caplog.text


def test_a_trees_scale_and_shift_are_converted(load, tmp_path):
    (tmp_path / "tree.xml").write_text(TREE.format(law=WEIBULL, unit="hours", value=8766))
    assert load(STRUCTURE).system.reliability([1]).lower == pytest.approx([math.exp(-0.25)])


def test_a_model_without_a_unit_takes_the_trees(load, tmp_path):
    for model in (load(STRUCTURE, ""), rr.load(tmp_path / "tree.xml")):
        assert model.time_unit == model.system.time_unit == "hours"
        assert model.system.reliability([1e4]).lower == pytest.approx([math.exp(-1)])


def test_a_trees_unit_matters_only_if_its_laws_are_used(load):
    with pytest.raises(InputError, match=r"tree\.xml is in hours, which cannot be converted to .* cycles"):
        load(STRUCTURE, "cycles")
    assert load(STRUCTURE + TYPE, "cycles").time_unit == "cycles"
    assert load(STRUCTURE + TYPE, "").time_unit == ""


def test_risk_converts_each_tree_unless_usage_does(load, tmp_path):
    other = TREE.replace('"A"', '"B"')
    (tmp_path / "other.xml").write_text(other.format(law=EXPONENTIAL, unit="years-1", value=0.5))
    risk = load(RISK).risk
    assert [risk.reliability(name).lower[-1] for name in "ab"] == pytest.approx([math.exp(-1.7532), math.exp(-1)])
    for text, time_unit in ((RISK + "usage = 1000", "years"), (RISK, "")):
        with pytest.raises(InputError, match="the fault trees are in hours and years"):
            load(text, time_unit)
    (tmp_path / "other.xml").write_text(other.format(law=EXPONENTIAL, unit="hours-1", value=1e-3))
    assert load(RISK + "usage = 1000").risk.reliability("a").lower[-1] == pytest.approx(math.exp(-0.2))


@pytest.fixture
def fleet_age(load, tmp_path):
    def call(heading, cells, time_unit="years"):
        (tmp_path / "log.csv").write_text(f"asset,{heading},event,component\nvan,{cells},seen,\n")
        return rr.read_fleet_log(tmp_path / "log.csv", load(ONE_UNIT, time_unit).system).assets["van"][0].now

    return call


@pytest.mark.parametrize(
    ("heading", "cells", "time_unit"),
    [
        ("Time (months)", "24", "years"),
        ("Age [h]", "17532", "Years"),
        ("hours", "17532", "years"),
        ("Time (days since 2020)", "14", "weeks"),
        ("time,unit", "24,months", "years"),
        ("time,unit", "2,A", "months"),
        ("hours,km", "9,2", "km"),
        ("miles", 2 / 1.609344, "km"),
        ("Time (shifts)", "2", "shifts"),
        ("Time (1000 h)", "2", "1000 h"),
        ("Time (months)", "2", ""),
    ],
)
def test_a_fleet_log_is_converted(fleet_age, heading, cells, time_unit):
    assert fleet_age(heading, cells, time_unit) == pytest.approx(2)


@pytest.mark.parametrize(
    ("heading", "cells", "time_unit", "message"),
    [
        ("km", "2", "years", "is in km, which cannot be converted"),
        ("hours", "2", "shifts", "is in hours, which cannot be converted"),
        ("Time (1000 h)", "2", "hours", "is in 1000 h, which cannot be converted"),
        ("Time (h),unit", "2,days", "hours", "mixes days and hours"),
    ],
)
def test_units_that_do_not_convert_are_refused(fleet_age, heading, cells, time_unit, message):
    with pytest.raises(InputError, match=message):
        fleet_age(heading, cells, time_unit)


def test_an_unknown_unit_is_pointed_out(fleet_age):
    with pytest.warns(RobustrelWarning, match="'shifts' .* no known unit, so the times were read as years"):
        assert fleet_age("Time (shifts)", "2") == 2


def test_autopsy_records_are_converted(load, tmp_path, caplog):
    (tmp_path / "records.csv").write_text("system,Time (minutes),event,components\nvan,90,system failed,A\n")
    (record,) = load(ONE_UNIT + '[monitoring]\nrecords = "records.csv"', "hours").monitoring.records
    assert record.end == pytest.approx(1.5)
    assert "minutes converted to hours" in caplog.text
