"""A column gets its role from its heading or from the user. What is open is asked once, with a safe suggestion."""

import datetime
import tomllib
import warnings
from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData, logrank

import robustrel as rr
from robustrel.tables.dates import day
from robustrel.tables.patterns import contrast, trend
from tests.io.test_logs import ONE, SPAN, TWO, said
from tests.support import ROOT
from tests.tables.hints import pasted, pasted_options
from tests.tables.test_contents import units
from tests.tables.test_files import workbook
from tests.tables.test_life import lives

RECORDS = ROOT / "tests" / "cases" / "records"
History = rr.History


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(content, name="t.csv"):
        (tmp_path / name).write_bytes(content.replace(" / ", "\n").encode() if isinstance(content, str) else content)
        return name

    return write


def after_pasting(read):
    """What `read` gives, quietly, with the options that its first message ends with."""
    return read(**pasted_options(said(read)))


@pytest.mark.parametrize("heading", ["Repair cost", "Warranty (months)", "Design life", "Weight (kg)", "Kaufpreis"])
def test_a_heading_that_names_something_else_is_no_life(table, heading):
    path = table(f"Tag,{heading} / A,1450 / B,620 / C,980")
    with pytest.raises(rr.InputError, match="headed as something other than a life"):
        rr.read_life_data(path)
    assert rr.read_life_data(path, time=heading).failure_count == 3


@pytest.mark.parametrize("heading", ["Warranty end", "Next inspection", "Last service date", "Planned replacement"])
def test_no_other_date_fails_the_assets_of_a_register(table, heading):
    path = table(f"Asset,Installed,{heading} / a,2020-01-01,2020-01-20 / b,2020-01-01,")
    with pytest.warns(rr.RobustrelWarning, match=heading):
        log = rr.read_fleet_log(path, ONE, **SPAN)
    assert log.assets == {name: [History(30, first_seen=10)] for name in "ab"}


def test_a_guess_warns_above_the_answer_and_in_the_report(run, table, tmp_path):
    table("Zq,status / 3,F / 5,F / 8,S")
    table((RECORDS / "unit.toml").read_text().replace("[costs]", 'data = "t.csv"\n[costs]'), "m.toml")
    outcome = run("report", "m.toml", "-o", "page.html")
    assert outcome.err.startswith("warning: t.csv: column 'Zq'")
    assert '  data = { file = "t.csv", time = "Zq" }' in outcome.err
    assert "though its heading does not say so" in (tmp_path / "page.html").read_text()
    table("asset,Zq / a,2019-01-01 / a,2020-06-01", "orders.csv")
    run("report", RECORDS / "unit.toml", "orders.csv", "--since", "2018", "--as-of", "2021-01-01", "-o", "fleet.html")
    assert "was read as the time, though its heading" in (tmp_path / "fleet.html").read_text()


def test_one_message_has_every_question_the_columns_and_a_command(run, table):
    table(
        "Nr,Pumpe,Gemeldet,Auftragsart / 1,P1,13.02.2019,Notfall / 2,P2,01.07.2020,Sichtprüfung jährlich"
        " / 3,P1,20.11.2021,Störung / 4,,02.01.2022,Störung"
    )
    refusal = run("fleet", RECORDS / "unit.toml", "t.csv", "--register", RECORDS / "pumps.csv", "--step", "1").refusal
    assert refusal.count("\nAlso, ") >= 2
    assert "\n  Pumpe        P1 | P2\n" in refusal
    outcome = run(*pasted(refusal), "--json")
    assert {row["asset"] for row in outcome.json["assets"]} == {"P1", "P2", "P3"}
    assert "skipped 1 row where 'Pumpe' is empty" in outcome.err


def test_no_suggestion_makes_a_renewal_of_work_that_was_none(table):
    path = table(
        "asset,installed,date,event / a,2020-01-01,2020-01-15,Seized / a,2020-01-01,2020-01-20,Voided by planner"
        " / a,2020-01-01,2020-01-25,Annual safety check"
    )
    log = after_pasting(lambda **more: rr.read_fleet_log(path, ONE, **SPAN | more))
    assert log.assets == {"a": [History(30, {"core": [14]}, {"core": [14]}, 10)]}


def test_the_progress_of_an_order_is_not_its_event(table, caplog):
    rows = ["a,15,CM,Open", "a,18,PM,Closed", "a,20,PM,Open", "a,22,CM,Cancelled", "b,24,Inspection,Closed"]
    text = " / ".join(f"{row.replace(',', ',2020-01-', 1)},2020-01-01" for row in rows)
    with caplog.at_level("INFO", "robustrel"):
        log = rr.read_fleet_log(table(f"ASSETNUM,REPORTDATE,WORKTYPE,STATUS,INSTALLDATE / {text}"), ONE, **SPAN)
    assert log.assets == {"a": [History(30, {"core": [14]}, {"core": [14, 17]}, 10)], "b": [History(30, first_seen=10)]}
    assert "skipped 1 row where 'STATUS' is 'Cancelled'; skipped 1 row where 'STATUS' is 'Open'" in caplog.text
    assert "each 'PM' in column 'WORKTYPE' was read as a replacement" in caplog.text


def test_only_a_column_that_could_change_the_answer_is_doubted(table):
    def warned(heading, cells):
        rows = " / ".join(f"a,seal,2020-01-{12 + i},2020-01-01,{cell}" for i, cell in enumerate(cells.split() * 2))
        return heading in said(
            lambda: rr.read_fleet_log(table(f"asset,component,date,installed,{heading} / {rows}"), TWO, **SPAN)
        )

    assert not any([warned("Gang", "Red Blue"), warned("Watch", "Day Night"), warned("Severity", "1 3")])
    assert all([warned("Zq", "Planned Unplanned"), warned("Zq", "ZM01 ZM02"), warned("Job class", "alpha beta")])


@pytest.mark.parametrize(
    "options",
    [
        {"skip": {"Site": "south", "Lot": [7, ""]}},
        {"keep": {"Site": "N*", "Lot": [1, 2.0]}},
        {"skip": ["Site=South", "Lot=7,"]},
    ],
)
def test_rows_are_kept_or_skipped_by_any_column(table, options):
    path = table("hours,status,Site,Lot / 3,F,North,1 / 4,F,South,1 / 5,F,North,7.0 / oops,F,North, / 8,S,North,2")
    assert lives(rr.read_life_data(path, **options)) == units([3], [8])


def test_keep_and_skip_work_in_a_model_and_on_the_command_line(run, table):
    table("hours,status,Site / 3,F,North / 4,F,South / 8,S,North")
    outcome = run("data", "t.csv", "--skip", "Site=South", "--json")
    assert (outcome.json["failures"], "skipped 1 row where 'Site' is 'South'" in outcome.err) == (1, True)
    table("failures,hours,Site / 2,100,North / 5,300,South", "c.csv")
    keys = (
        'data = { file = "t.csv", keep = { Site = "North" } }\nobserved = { file = "c.csv", keep = { Site = "North" } }'
    )
    table(f'[structure]\nblocks = "A"\n[types.A]\ncomponents = ["A"]\nmean_rate = 0.1\nstrength = 1\n{keys}', "m.toml")
    kind = rr.load("m.toml").system.types["A"]
    assert (kind.data.failure_count, kind.observed.failures, kind.observed.exposure) == (1, 2, 100)
    assert "which is in no row" in run("data", "t.csv", "--skip", "Site=Sout").err
    assert "did you mean 'Site'" in run("data", "t.csv", "--skip", "Sitte=South").refusal
    assert "leave none" in run("data", "t.csv", "--keep", "Site=East").refusal
    assert "such as Status=Cancelled" in run("data", "t.csv", "--keep", "North").refusal


def test_an_asset_that_is_skipped_in_the_register_takes_its_orders_along(table):
    register = table("asset,installed,Site / a,2020-01-01,North / b,2020-01-01,South", "r.csv")
    log = rr.read_fleet_log(table("asset,date / b,2020-01-15"), ONE, register=register, keep={"Site": "North"}, **SPAN)
    assert (list(log.assets), log.problems) == (["a"], {})


@pytest.mark.parametrize(
    "content",
    [
        "SMU at install,SMU at removal,Failed / 15000,15410,Y / 42000,42900,N",
        "Start odometer,End odometer,status / 15000,15410,F / 42000,42900,S",
        "Hours fitted,Hours removed,Current hours / 15000,15410,16000 / 42000,,42900",
        "Run time,status / 410:00,F / 900:00:00,S",
        '"Run time",status / "17 days, 2:00:00",F / 37 days 12:00:00,S',
        workbook(a=[["time", "status"], [datetime.timedelta(hours=410), "F"], [datetime.timedelta(hours=900), "S"]]),
        "Betriebsstunden;Zustand / 410;Ausgefallen / 900;in Betrieb",
        "Durée;État / 410;Défaillance / 900;En service",
        "Наработка,Статус / 410,Отказ / 900,Работает",
        "运行时间,状态 / 410,故障 / 900,正常",
    ],
    ids=lambda content: content[:20] if isinstance(content, str) else "workbook",
)
def test_readings_durations_and_other_languages(table, content):
    assert lives(rr.read_life_data(table(content))) == units([410], [900])


def test_durations_are_converted(table):
    assert rr.read_life_data(table("time / 48:00 / 12:00"), time_unit="days").lower.tolist() == [2, 0.5]
    assert rr.read_life_data(table("time (mm:ss) / 12:30"), time_unit="minutes").lower == pytest.approx([12.5])
    frame = pd.DataFrame({"life": pd.to_timedelta([36.5], "h")})
    assert rr.LifeData.from_frame(frame).lower.tolist() == [36.5]
    with pytest.raises(rr.InputError, match="'7' is not a duration"):
        rr.read_life_data(table("time / 48:00 / 12:00 / 7"))


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        ("2019-07,2021-07", 2),
        ("Jul 2019,Jul-21", 2),
        ("07/2019,2021-07-16", 2),
        ("2019,2021-07-02", 2),
        ("2019,2019-03-01", 1 / 3),
    ],
)
def test_a_year_or_a_month_stands_for_its_middle(table, cells, years):
    found = rr.read_life_data(table(f"installed,removed / {cells}"), time_unit="years")
    assert found.lower == pytest.approx([years], abs=0.005)


def test_a_month_is_its_name_or_the_start_of_that():
    assert {day(f"3 {name} 2021", "dmy") for name in ("Sept", "September", "set", "Septiembre")} == {18873}
    assert np.isnan([day(f"3 {name} 2021", "dmy") for name in ("mayor", "decide", "novel", "jui")]).all()


def test_what_has_not_come_yet_is_noticed(table):
    ahead = datetime.date.today().year + 20
    path = table(f"installed,removed / 2020-01-01,2020-01-11 / 2020-01-01,{ahead}-01-01")
    with pytest.warns(rr.RobustrelWarning, match="lies in the future"):
        assert lives(rr.read_life_data(path, as_of="2020-01-21")) == units([10], [20])
    with pytest.warns(rr.RobustrelWarning, match="read as 15 Mar 1968"):
        assert rr.read_life_data(table("installed,removed / 15/03/68,15/03/69")).lower.tolist() == [365]
    assert "lies in the future" in said(
        lambda: rr.read_fleet_log(table(f"asset,date,event / a,{ahead}-01-01,seen"), ONE, since="2020")
    )
    assert "credited with time" in said(
        lambda: rr.read_life_data(table("installed,removed / 2020-01-01,"), as_of=f"{ahead}-01-01")
    )


def test_the_last_day_ends_in_the_files_own_zone(table):
    path = table("installed,removed / 2020-01-01T21:00-08:00,2020-01-31T21:00-08:00")
    assert rr.read_life_data(path, as_of="2020-01-31").lower.tolist() == [30]


MODES = "hours,status,{} / 3,F,seal / 5,F,Bearing / 6,F,bearing / 8,S,"


def test_every_other_row_is_a_suspension_for_a_mode(table, run):
    path = table(MODES.format("Failure mode"))
    assert lives(rr.read_life_data(path, type="bearing")) == units([5, 6], [3, 8])
    assert lives(rr.read_life_data(path)) == units([3, 5, 6], [8])
    assert [
        (each["type"], each["failures"], each["censored"]) for each in run("data", path, "--json").json["types"]
    ] == [("seal", 1, 3), ("Bearing", 2, 2)]
    bare = table("hours,Zq / 3,seal / 5,bearing / 8,none")
    assert lives(rr.read_life_data(bare, mode_column="Zq", type="seal")) == units([3], [5, 8])
    between = table("lower,upper,mode / 1,3,seal / 4,6,bearing")
    assert lives(rr.read_life_data(between, type="seal")) == units([], [4], [(1, 3)])


def model_of(table, *names):
    types = "".join(
        f'[types.{name}]\ncomponents = ["{name}"]\nmean_rate = 0.1\nstrength = 1\ndata = "t.csv"\n' for name in names
    )
    return table(f"[structure]\nblocks = {{ series = {list(names)} }}\n{types}", "m.toml")


def test_in_a_model_a_mode_may_never_have_been_seen(table):
    table(MODES.format("Cause"))
    with pytest.warns(rr.RobustrelWarning, match="no failure has the mode 'shaft'"):
        types = rr.load(model_of(table, "seal", "shaft")).system.types
    assert [lives(each.data) for each in types.values()] == [units([3], [5, 6, 8]), units([], [3, 5, 6, 8])]
    assert rr.load(model_of(table, "gearbox")).system.types["gearbox"].data.failure_count == 3
    table(MODES.format("Zq"))
    assert 'data = { file = "t.csv", mode_column = "Zq" }' in said(lambda: rr.load(model_of(table, "seal", "bearing")))


def test_the_line_for_modes_gives_the_later_advice(run, table):
    table((RECORDS / "modes.csv").read_text(), "modes.csv")
    model = (RECORDS / "modes.toml").read_text()
    line = run("decide", table(model, "m.toml")).refusal.splitlines()[-1].strip()
    found = run(
        "decide", table(model.replace('data = "modes.csv"', line), "m.toml"), "--criterion", "long-run", "--json"
    )
    assert found.json["delay"] == pytest.approx(12800, rel=0.01)


def test_the_line_for_counts_reads_them(run, table):
    table((RECORDS / "sites.csv").read_text(), "sites.csv")
    line = run("data", "sites.csv").refusal.splitlines()[-1].strip()
    assert tomllib.loads(line)["observed"]["file"] == "sites.csv"
    table(
        f'time_unit = "years"\n[structure]\nblocks = "A"\n'
        f'[types.A]\ncomponents = ["A"]\nmean_rate = 0.1\nstrength = 1\n{line}',
        "m.toml",
    )
    assert rr.load("m.toml").system.types["A"].observed.exposure == 364


def test_the_test_of_groups_is_the_log_rank_test():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], 40)
    ends, failed = np.ceil(rng.weibull(2, 80) * (10 + 15 * groups)), rng.random(80) < 0.8
    expected = logrank(*(CensoredData.right_censored(ends[groups == k], ~failed[groups == k]) for k in (0, 1))).pvalue
    assert contrast(np.zeros(80), ends, failed, np.ones(80), groups, 1) == (0, 1, pytest.approx(expected))


def test_like_lives_seldom_raise_an_alarm():
    rng, groups = np.random.default_rng(1), np.arange(30) % 3
    samples = rng.weibull(rng.uniform(0.5, 4, (400, 1)), (400, 30))
    assert sum(bool(contrast(np.zeros(30), each, each < 1.2, np.ones(30), groups, 1)) for each in samples) <= 3
    assert sum(bool(trend(each, np.sort(groups))) for each in samples) <= 12


def test_groups_that_differ_are_named_in_place_of_the_shape(run, table):
    outcome = run("data", RECORDS / "ovens.csv", "--shape", "2", "--json")
    assert ("differ by column 'Temp (C)'" in outcome.err, outcome.json["shape_rejected"]) == (True, None)
    assert run("data", RECORDS / "ovens.csv", "--shape", "2", "--ignore", "Temp (C)", "--json").json["shape_rejected"]
    assert "differ" not in run("data", RECORDS / "ovens.csv", "--keep", "Temp (C)=125").err


@pytest.mark.parametrize(("ratio", "word"), [(0.75, "shrink"), (1.3, "grow")])
def test_a_trend_in_a_fleets_failures_is_named(table, ratio, word):
    times = np.cumsum(30 * ratio ** np.arange(12))
    path = table("asset,time,event / " + " / ".join(f"K1,{time:.2f},corrective" for time in times))
    assert f"of 'K1' {word}" in said(lambda: rr.read_fleet_log(path, ONE))


def test_dates_of_failure_beside_those_of_removal_tell_the_status(table):
    path = table(
        "Installed,Date of failure,Date removed / 2020-01-01,2020-01-09, / 2020-01-01,,2020-01-21 / 2020-01-01,,"
    )
    with warnings.catch_warnings(action="error"):
        assert lives(rr.read_life_data(path, as_of="2020-01-31")) == [(8, 8, 0), (20, inf, 0), (30, inf, 0)]


def fleet_of(path):
    return lambda **options: rr.read_fleet_log(path, ONE, **SPAN | options).assets


_REPAIRED_THEN_REPLACED = {"a": [History(30, failed={"core": [12]}, replaced={"core": [12, 20]}, first_seen=10)]}


@pytest.mark.parametrize(
    ("heading", "done", "undone"),
    [
        ("Status", "Closed", "Postponed"),
        ("Stage", "Z", "K"),
        ("Close-out", "Completed", "Could not isolate"),
        ("Job plan", "Swap cartridge", "Lubricate linkage"),
    ],
)
def test_planned_work_that_may_have_replaced_nothing_is_asked_about(table, heading, done, undone):
    rows = [("CM", 13, done), ("PM", 21, done), ("PM", 26, undone), ("PM", 27, undone), ("Calibration", 28, done)]
    path = table(
        f"Asset,Installed,Work type,Date,{heading} / "
        + " / ".join(f"a,2020-01-01,{kind},2020-01-{day},{cell}" for kind, day, cell in rows)
    )
    assert after_pasting(fleet_of(path)) == _REPAIRED_THEN_REPLACED


def test_a_failure_counts_without_a_date_of_completion_and_planned_work_does_not(table):
    rows = "a,2020-01-01,CM,2020-01-13, / a,2020-01-01,PM,2020-01-21,2020-01-22 / a,2020-01-01,PM,2020-01-26,"
    path = table(f"Asset,Installed,Work type,Date,Finished on / {rows}")
    assert fleet_of(path)() == _REPAIRED_THEN_REPLACED


def test_a_ticked_column_picks_the_failures(table):
    path = table("Asset,Installed,Date,Fault / a,2020-01-01,2020-01-13,x / a,2020-01-01,2020-01-21,")
    assert after_pasting(fleet_of(path))["a"][0].failed == {"core": [12]}


def test_a_register_without_dates_of_removal_ranks_no_unit_that_is_gone(table):
    path = table("Asset,Installed,Status / a,2020-01-01,Active / b,2020-01-01,Mothballed / c,2020-01-01,Active")
    assert list(after_pasting(fleet_of(path))) == ["a", "c"]


def test_of_two_ages_the_shorter_is_suggested(table):
    path = table("Engine hours,Injector hours,status / 9000,400,F / 7000,900,F / 8000,650,S")
    assert pasted_options(said(lambda: rr.read_life_data(path)))["time"] == "Injector hours"


def test_two_times_of_which_the_later_has_gaps_are_suggested_as_inspections(table):
    path = table("Sound at (h),Leaking at (h) / 100,200 / 300,400 / 500,")
    assert pasted_options(said(lambda: rr.read_life_data(path))) == {"lower": "Sound at (h)", "upper": "Leaking at (h)"}


def test_daily_readings_of_one_unit_are_not_lives_in_silence(table):
    path = table("Serial,Hours,Failed / a,24,0 / b,90,0 / a,48,0 / b,114,1")
    with pytest.warns(rr.RobustrelWarning, match="'Serial' has units in several rows"):
        rr.read_life_data(path)


def test_a_zone_may_be_whole_hours():
    assert day("2021/02/15 12:00:00+06", "ymd") == day("2021-02-15 06:00", "ymd")


def test_a_reading_with_its_unit_in_the_cells_is_not_passed_over(table):
    path = table("Odometer fitted (km),Odometer removed (km),status / 3000 km,3400,F / 100 km,900,F / 50 km,700,S")
    with pytest.raises(rr.InputError, match="'3000 km' is not a number"):
        rr.read_life_data(path)


def test_a_second_reading_with_a_vague_heading_is_asked_for(table):
    path = table("Meter at fitting,Meter then,status / 3000,3400,F / 100,900,F / 50,700,S")
    options = pasted_options(said(lambda: rr.read_life_data(path)))
    assert options == {"installed": "Meter at fitting", "removed": "Meter then"}


def test_a_register_with_strange_headings_is_suggested_as_one(table):
    path = table("Asset,Handover,Written off / a,2020-01-01,2020-01-21 / b,2020-01-02, / c,2020-01-03,")
    options = pasted_options(said(fleet_of(path)))
    assert (options["installed"], options["time"]) == ("Handover", "Written off")


def test_a_register_s_failures_are_not_suggested_away(table):
    path = table("Asset,Installed,Present state,Updated / a,2020-01-01,Failed,2020-01-21 / b,2020-01-01,Active,")
    assert after_pasting(fleet_of(path))["a"][0].failed == {"core": [20]}


@pytest.mark.parametrize(
    "rest",
    [
        "Scheduled? / a,2020-01-01,2020-01-13,no / a,2020-01-01,2020-01-21,yes",
        "Work type / a,2020-01-01,2020-01-13,CM / a,2020-01-01,2020-01-21,PM / a,2020-01-01,2020-01-25,Thermography",
    ],
)
def test_other_work_is_not_suggested_as_a_failure(table, rest):
    assert after_pasting(fleet_of(table(f"Asset,Installed,Date,{rest}"))) == _REPAIRED_THEN_REPLACED


def test_the_descriptions_of_orders_suggest_what_their_codes_mean(table):
    rows = ["13,Z1,Rotor seized", "21,Z2,Planned exchange", "25,Z3,Check alignment", "26,Z3,Check oil level"]
    path = table("Asset,Installed,Date,Order class,Summary / " + " / ".join(f"a,2020-01-01,2020-01-{r}" for r in rows))
    assert after_pasting(fleet_of(path)) == _REPAIRED_THEN_REPLACED


def test_an_order_that_found_no_fault_is_no_failure_in_silence(table):
    path = table("Asset,Installed,Date,Work type,Finding / a,2020-01-01,2020-01-13,CM,No fault found")
    with pytest.warns(rr.RobustrelWarning, match="'Finding' could mark orders in which nothing had failed"):
        fleet_of(path)()


@pytest.mark.parametrize(
    ("heading", "failed", "spared"), [("Wherefore", "Failed", "Rezoned"), ("Cause", "Leak", "Sold")]
)
def test_a_register_s_reasons_for_removal_are_not_passed_over(table, heading, failed, spared):
    rows = f"a,2020-01-01,2020-01-21,{failed} / b,2020-01-01,2020-01-22,{spared} / c,2020-01-01,,"
    assets = after_pasting(fleet_of(table(f"Asset,Installed,Removed,{heading} / {rows}")))
    assert [bool(histories[0].failed) for histories in assets.values()] == [True, False, False]
