"""Each layout gives the lives that one would type in, and doubt is refused."""

import datetime
import re
import tomllib
from collections import Counter
from math import inf

import numpy as np
import pytest

import robustrel as rr
from robustrel.io.model.data_key import read_data_key
from robustrel.lifedata.lives import read_life_data
from tests.tables.hints import pasted_options
from tests.tables.test_files import workbook


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "lives.csv"
        path.write_bytes(content.replace(" / ", "\n").encode() if isinstance(content, str) else content)
        return read_life_data(path, **options)

    return call


def lives(data):
    """(lower, upper, entry) of every unit."""
    found = Counter()
    for lower, upper, count, entry in zip(*data.to_dict().values(), strict=True):
        found[round(lower, 9), round(upper, 9), round(entry, 9)] += int(count)
    return sorted(found.elements())


USUAL = [(3, 3, 0), (5, 5, 0), (8, inf, 0), (8, inf, 0)]
PAIRS = ["F S", "f c", "Failed Suspended", "FAILURE censored", "Exact Right-censored", "Failed. Still_running"]


@pytest.mark.parametrize(
    "content",
    [
        *(f"time,status / 3,{f} / 5,{f} / 8,{s} / 8,{s}" for f, s in map(str.split, PAIRS)),
        "time,event / 3,1 / 5,1.0 / 8,0 / 8,0.0",
        "T,E / 3,True / 5,TRUE / 8,false / 8,False",
        "Hours,Failed? / 3,yes / 5,Y / 8,no / 8,N",
        "time,failed / 3,T / 5,T / 8,F / 8,F",
        "time,censored / 3,0 / 5,0 / 8,1 / 8,1",
        "failure time,censored / 3,no / 5,no / 8,yes / 8,yes",
        "time,failed,censored / 3,1,0 / 5,1,0 / 8,0,1 / 8,0,1",
        "time,status,failed / 3,2,1 / 5,2,1 / 8,1,0 / 8,1,0",
        "time,status,side / 3,F,Left / 5,F,Right / 8,S,Left / 8,S,Left",
        "time,status,phase,treated / 3,F,C,1 / 5,F,S,0 / 8,S,C,0 / 8,S,C,1",
        "Serial no,Time to failure (h),Repair time,F/S / 11,3,1,F / 12,5,2,F / 13,8,,S / 14,8,,S",
        "time,type,status / 3,C,F / 5,C,F / 8,C,C / 8,C,C",
        "Number in State,State F or S,State End Time / 1,F,3 / 1,F,5 / 2,S,8",
        "age,n,state / 3,1,F / 5,1,F / 8,2,S / 9,0,F",
        "age,Number of units,state / 3,1,F / 5,1,F / 8,2,S",
        "time / 3 / 5 / 8+ / 8 +",
        "time,status / 3,F / 5,F / 8+,S / 8+,",
        "failures,suspensions / 3,8 / 5,8",
        "Failure times (h),Censored times (h) / 3,8 / ,8 / 5,",
        "failures,right_censored / 3,8 / 5,8 / NA,NA",
        "time,failures,suspensions / 3,1,0 / 5,1, / 8,0,2",
        "lower,upper / 3,3 / 5,5 / 8, / 8,*",
        "left,right,count / 3,3,1 / 5,5,1 / 8,inf,2",
        "Start,End,Frequency / 3,3,1 / 5,5,1 / 8,*,2",
        "start,stop,event / 0,3,1 / 0,5,1 / 0,8,0 / 0,8,0",
        "time,status,entry age / 3,F,0 / 5,F, / 8,S,0 / 8,S,0",
        "installed,removed,status / 10,13,F / 0,5,F / 1,9,S / 2,10,S",
        "Date installed,Date removed,Reason / 2020-02-27,2020-03-01,Failure / 2021-01-01,2021-01-06,Breakdown / "
        "2020-12-28,2021-01-05,Preventive / 2021-03-01,2021-03-09,Preventive",
        workbook(lives=[["time", "failed"], [3, True], [5, True], [8, False], ["8", False]]),
        workbook(lives=[["time"], [3], [5], ["8+"], ["8+"]]),
    ],
    ids=lambda content: content[:40] if isinstance(content, str) else "workbook",
)
def test_layouts(read, content):
    assert lives(read(content)) == USUAL


@pytest.mark.parametrize(
    "content",
    [
        "time,status,mode / 3,0,Failure / 5,0,Failure / 8,1,Censored / 8,1,Censored",
        "id,x,what / 1,3,F / 2,5,F / 3,8,S / 4,8,S",
        "time,type / 3,F / 5,F / 8,S / 8,S",
        "3,F / 5,F / 8,S / 8,S",
        "8+ / 3 / 5 / >8",
    ],
)
def test_a_column_that_is_taken_on_a_guess_warns_until_it_is_confirmed(read, content):
    with pytest.warns(rr.RobustrelWarning, match="though its heading does not say so") as caught:
        assert lives(read(content)) == USUAL
    assert lives(read(content, **pasted_options(str(caught[-1].message)))) == USUAL


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,status / 3,1 / 5,1 / 8,0 / 8,0", {"failed": 1}),
        ("time,censor / 3,0 / 5,0 / 8,1 / 8,1", {"failed": 0}),
        ("time,status / 3,2 / 5,2 / 8,1 / 8,1", {"failed": 2}),
        ("time,event / 3,0 / 5,0 / 8,1 / 8,1", {"censored": 1}),
        ("time,status / 3,true / 5,true / 8,false / 8,false", {"failed": True}),
        ("time,lage / 3,kaputt / 5,kaputt / 8,läuft / 8,läuft", {"failed": "kaputt"}),
        ("time,mode / 3,A / 5,A / 8,B / 8,Censored", {"status": "mode", "failed": "A", "censored": "B"}),
        ("time,failed / 3,x / 5,x / 8, / 8,", {"failed": "x", "censored": ""}),
        ("hours,miles,event / 1,3,1 / 1,5,1 / 1,8,0 / 1,8,0", {"time": "Miles"}),
        ("a,b / 3,8 / 5,8", {"failures": 1, "suspensions": "b"}),
        ("hours / 72 / 120 / 192+ / 192+", {"unit": "h", "time_unit": "days"}),
        ("type,time / Pump,3 / Valve,4 / pump ,5 / PUMP,8+ / Pump,8+", {"type": "pump"}),
        ("type,time / a,3 / b,5 / a,8+ / b,8+", {"ignore": "type"}),
        ("type,time / a,3 / b,5 / c,1 / a,8+ / b,8+", {"type": ["a", "b"]}),
    ],
)
def test_settings(read, content, options):
    assert lives(read(content, **options)) == USUAL


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("megacycles / 2 / 2", [(2, 2, 0)] * 2),
        ("suspensions / 0 / 4", [(0, inf, 0), (4, inf, 0)]),
        ("failures,suspensions / ,4 / ,5", [(4, inf, 0), (5, inf, 0)]),
        ("failures,censored / 4, / 5,", [(4, 4, 0), (5, 5, 0)]),
        ("time,failures / 4,2 / 5,1", [(4, 4, 0), (4, 4, 0), (5, 5, 0)]),
        ("id,time,site / 1,4,North / 2,5,South", [(4, 4, 0), (5, 5, 0)]),
        ("time,status / 2,Left / 3,Right", [(0, 2, 0), (3, inf, 0)]),
        ("time,entry / <2,1 / 3+,3", [(1, 2, 1), (3, inf, 3)]),
        ("entry,exit,event / 1,2,1", [(2, 2, 1)]),
        ("Lower bound (h),Upper bound (h) / *,2 / ,3 / 1,4", [(0, 2, 0), (0, 3, 0), (1, 4, 0)]),
        ("lower,upper,event / 1,1,Left / 1,2,Interval / 3,3,Right", [(0, 1, 0), (1, 2, 0), (3, inf, 0)]),
        ("lower,upper,status / 2,,Left / ,3,Right / 1,2,F", [(0, 2, 0), (1, 2, 0), (3, inf, 0)]),
        ("Last Inspected,State F or S,State End Time / 1,F,2 / 2,S,3", [(1, 2, 0), (3, inf, 0)]),
        ("from,to,failures / 0,1,2 / 1,2,0 / 2,,1", [(0, 1, 0), (0, 1, 0), (2, inf, 0)]),
        ("installed,last inspected,found failed / 2020-01-01,2020-01-03,2020-01-06", [(2, 5, 0)]),
        ("installed,entry,removed / 2020-01-01,2020-01-03,2020-01-06", [(5, 5, 2)]),
        ("installed,entry,removed / 2020-01-04,2020-01-03,2020-01-06", [(2, 2, 0)]),
    ],
)  # fmt: skip
def test_other_lives(read, content, expected):
    assert lives(read(content)) == expected


@pytest.mark.parametrize(
    "dates",
    [
        "2020-02-03,2021-01-25",
        "03/02/2020,25/01/2021",
        "2/3/20,1/25/21",
        "3.2.2020,25.01.2021",
        "2020/02/03,2021/01/25",
        "3 Feb 2020,25-Jan-21",
        '"February 3, 2020","Jan 25th, 2021"',
        "20200203,20210125",
        "43864,44221",
        "2020-02-03T01:00:00+01:00,2021-01-25 00:00",
        "2/3/2020 1:30 PM,1/25/2021 13:30",
    ],
)
def test_dates(read, dates):
    days = (datetime.date(2021, 1, 25) - datetime.date(2020, 2, 3)).days
    assert read(f"installed,removed / {dates}", time_unit="years").lower == pytest.approx([days / 365.25], rel=1e-12)


def test_units_in_service_and_the_order_of_dates(read):
    content = "installed,removed / 03/04/2021,05/04/2021 / 03/04/2021,"
    assert lives(read(content, date_order="dmy", as_of="2021-05-05")) == [(2, 2, 0), (32, inf, 0)]
    hours = read(content, date_order="mdy", as_of=datetime.date(2021, 5, 5), time_unit="hours")
    assert lives(hours) == [(61 * 24, 61 * 24, 0), (62 * 24, inf, 0)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,status / 3,F / -5,F", "row 3, column 'time': the time -5 is negative"),
        ("time,status / 3,F / soon,F", "row 3, column 'time': 'soon' is not a number"),
        ("time,status / 3,F / ,F", "row 3, column 'time': the time is missing"),
        ("time,status / 3,F / 0,F", "row 3, column 'time': a failure at age 0"),
        ("time,status,entry / 3,F,0 / 4,S,5", "row 3, column 'entry': the entry at 5 is after"),
        ("time,status / 3,F / 4,Faild", "row 3, column 'status': 'Faild' is not a known status; did you mean"),
        ("time,status / 3,F / 4,", "row 3, column 'status': the status is empty"),
        ("time,status / 3,F / 4,S / 5,7", "row 4, column 'status': '7' is not a known"),
        ("time,event / 3,1 / 4,2", "row 3, column 'event': '2' is not a known status"),
        ("time,status / 3,Interval", "row 2, column 'status': 'Interval' needs two times"),
        ("time,status / 3+,F", "row 2, column 'time': '3+' contradicts"),
        ("time,count / 3,1 / 4,1.5", "row 3, column 'count': the count 1.5"),
        ("time,count / 3,1 / 4,", "row 3, column 'count': the count is missing"),
        ("lower,upper / 1,2 / 4,3", "row 3, column 'upper': the interval ends at 3"),
        ("lower,upper / 1,2 / *,*", "row 3, column 'lower': both ends"),
        ("lower,upper / 1,2 / 0,0", "row 3, column 'upper': a failure at age 0"),
        ("lower,upper,event / 1,2,Left", "row 2, column 'event': 'Left' does not fit"),
        ("lower,upper,event / 2,2,Interval", "row 2, column 'event': 'Interval' does not fit"),
        ("failures,suspensions / 1,2 / n/a,3 / 4,5", "row 3, column 'failures': 'n/a'"),
        ("failures,suspensions,count / 1,2,3", "row 2, column 'count'"),
        ("failures,right_censored,left_censored / 1,2,3 / 4,5,6", "'left_censored'"),
        *((f"time,{heading} / 3,1 / 4,0", "failed=1") for heading in ("status", "censor", "Censoring")),
        ("time,Failed (0=yes) / 3,1 / 4,0", "failed=1"),
        ("time,status / 3,1 / 4,1", "failed=0"),
        ("time,state / 3,true / 4,false", "failed='true'"),
        ("time,c / 3,1 / 4,0", "could be the status"),
        ("time,lage / 3,hinüber / 4,dreht / 5,dreht", "could be the status"),
        ("time,failure mode / 3,seal / 4,", "could be the status"),
        ("time,notes / 3,leak / 4,still running", "column 'notes'"),
        ("3,1 / 4,0", "could be the status"),
        ("time,event,status / 3,1,F / 4,1,S", "row 3, column 'event': '1' disagrees"),
        ("time,event,censored / 3,1,1 / 4,0,0", "disagrees"),
        ("hours,miles / 3,4", "time='miles'"),
        ("time,time / 3,4", "time='2'"),
        ("start,end,event / 1,2,1 / 1,3,0", "three things"),
        ("time,n / 5,1 / 6,2 / 7,3", "count='n'"),
        ("time,unit / 3,h / 4,cycles", "mixes units"),
        ("time (h),entry (km) / 30,1", "different units"),
        ("time,type / 3,a / 4,b", "type='a'"),
        ("time,type / 3,a / 4,", "row 3, column 'type': the type is empty"),
        ("installed,removed / 03/04/2021,05/06/2021", "date_order='dmy'"),
        ("installed,removed / 2021-01-05,2021-02-30", "row 2, column 'removed': '2021-02-30' is not a date"),
        ("installed,removed / 13/01/2021,01/14/2021", "is not a date"),
        ("installed,removed / 2021-01-05,2021-01-04", "row 2, column 'removed': 2021-01-04 is before"),
        ("installed,removed / 2021-01-05,", "as_of="),
        ("installed,removed,status / 2021-01-05,,F", "the unit failed, but"),
        ("installed,removed,hours / 2021-01-05,2021-02-05,4 / 2021-01-05,,5", "still in service"),
        ("time,status", "no rows"),
        ("life,cost / 12 hours,3 / 15 hours,4", "row 2, column 'life': '12 hours' is not a number"),
        ("Laufleistung,status / n/a,Failed / 3,Failed", "row 2, column 'Laufleistung'"),
        ("start,time,event / 1,5,1", "entry='start'"),
    ],
)  # fmt: skip
def test_refusals(read, content, message):
    with pytest.raises(rr.InputError, match=rf"(?s)lives\.csv: .*{re.escape(message)}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statu": "x"}, "did you mean 'status'"),
        ({"time": "tim"}, "no column 'tim'; did you mean 'time'"),
        ({"time": "time", "status": "time"}, "two purposes"),
        ({"failed": 1, "censored": 1}, "both failed and censored"),
        ({"failed": 1, "type": "a"}, "no type column"),
        ({"failed": 1, "unit": "cycles", "time_unit": "years"}, "cannot be converted"),
        ({"failed": 2}, "not a known status"),
    ],
)
def test_bad_settings(read, options, message):
    with pytest.raises(rr.InputError, match=message):
        read("time,status / 3,1 / 4,0", **options)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,status / 3,yes / 5,yes / 8,no / 8,no", {}, "'yes' in column 'status' was read as a failure"),
        ("hours / 3 / 5 / 8+ / 8+", {"time_unit": "years"}, "to convert it, use unit='hours'"),
        ("type,time / pump,3 / pump,5 / pmup,6 / pump,8+ / pump,8+", {"type": "pump"}, "'pmup' were left out"),
    ],
)
def test_what_may_be_a_slip_warns(read, content, options, message):
    with pytest.warns(rr.RobustrelWarning, match=message):
        assert lives(read(content, **options)) == USUAL


def test_the_account_covers_every_row_and_column(read):
    data = read("id,type,hours,event,qty / 1,a,3,1,1 / 2,b,4,1,7 / 3,a,8,0,2", type="a")
    assert data.source == (
        "lives.csv: read 1 failure and 2 suspensions from the columns 'type', 'hours' (time), 'event' (status), "
        "'qty' (count); 0 = suspended, 1 = failed; did not use 'id'; took the type 'a' and left out 7 other units "
        "(7 of 'b')"
    )


def test_the_line_that_a_refusal_shows_settles_it(tmp_path):
    (tmp_path / "a.csv").write_text("type,x,status\nC,3,1\nP,1,1\nC,5,1\nC,8,0\nC,8,0\n")
    model, context = tmp_path / "model.toml", {"type_name": "C", "time_unit": ""}
    with pytest.raises(rr.InputError) as refusal:
        read_data_key({"file": "a.csv", "time": "x"}, model, **context)
    line = str(refusal.value).splitlines()[-1].strip()
    assert line == 'data = { file = "a.csv", time = "x", failed = 1 }'
    assert lives(read_data_key(tomllib.loads(line)["data"], model, **context)[0]) == USUAL
    with pytest.raises(rr.InputError, match="no row has the type 'M'"):
        read_data_key(tomllib.loads(line)["data"], model, type_name="M", time_unit="")


def test_dates_in_a_model_need_its_time_unit(tmp_path):
    (tmp_path / "a.csv").write_text("installed,removed\n2020-01-01,2020-01-15\n")
    assert read_data_key("a.csv", tmp_path / "m.toml", type_name="C", time_unit="weeks")[0].lower.tolist() == [2]
    with pytest.raises(rr.InputError, match="dates need a time_unit"):
        read_data_key("a.csv", tmp_path / "m.toml", type_name="C", time_unit="")


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
def test_damaged_tables_are_read_or_refused_cleanly(read):
    rng = np.random.default_rng(1)
    headings = "time status count entry type lower upper failures censored installed removed start end x".split()  # noqa: SIM905
    cells = [
        "",
        "0",
        "1",
        "2",
        "5.5",
        "8+",
        "*",
        "F",
        "S",
        "Left",
        "2021-03-04",
        "3/4/21",
        "-1",
        "1e308",
        "NA",
        "44000",
    ]
    outcomes = Counter()
    for _ in range(200):
        width = rng.integers(1, 5)
        rows = [rng.choice(headings, width), *rng.choice(rng.choice(cells, 3), (rng.integers(1, 4), width))]
        try:
            outcomes[bool(np.isfinite(read("\n".join(map(",".join, rows))).lower).all())] += 1
        except rr.InputError:
            outcomes["refused"] += 1
    assert outcomes.keys() == {True, "refused"}
