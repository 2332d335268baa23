"""Fleets as they are kept, and what the three logs share."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

import robustrel as rr
from robustrel.tables.dates import read_dates
from robustrel.tables.files.frame import frame_table
from tests.support import ROOT
from tests.tables.hints import arguments, hints

CASES = ROOT / "tests" / "cases" / "tables"
SPAN = {"since": "2020-01-11", "as_of": "2020-01-31"}
History = rr.History


def system(*names, unit="days"):
    prior = rr.PriorSet(shape=2, mean_life=(600, 900), strength=(1, 5))
    return rr.System(
        rr.Structure.from_blocks({"series": list(names)}), {"a": rr.ComponentType(names, prior)}, time_unit=unit
    )


ONE, TWO = system("core"), system("seal", "motor")


@pytest.fixture
def table(tmp_path):
    def write(text, name="log.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
        return tmp_path / name

    return write


def said(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call()
        except rr.InputError as error:
            return str(error)
    return "\n".join(str(each.message) for each in caught)


def test_survivors_that_are_first_seen_leave_a_new_units_best_age_alone(run, table):
    text, options = (CASES / "register.csv").read_text(), ("--criterion", "renewal", "--step", "1", "--json")

    def best(content):
        outcome = run("fleet", CASES / "register.toml", table(content), *options)
        return next(row["delay"] for row in outcome.json["assets"] if row["asset"] == "T0"), "warning" in outcome.err

    assert best(text)[0] == pytest.approx(58.7, abs=0.05)
    assert best(text.replace("55,seen", "55,first seen")) == (pytest.approx(34.8, abs=0.05), False)


def test_first_seen_counts_in_each_cycle(table):
    log = table("asset,time,event,component / a,3,renewed, / a,5,First-seen, / a,8,renewed, / a,9,seen,")
    assert rr.read_fleet_log(log, ONE).assets == {"a": [History(5, first_seen=2), History(1)]}


ORDERS = "Tower,Subsystem,Raised / W1,seal,2020-01-15T02:00:00+02:00 / W1,seal,2020-01-21 / W1,motor,2020-01-31 12:00"
REGISTER = "Name,Commissioned / W1,2020-01-01 / W2,2020-01-21"
FARM = {
    "W1": [History(30.5, {"seal": [14, 20], "motor": [30.5]}, {"seal": [14, 20], "motor": [30.5]}, 10)],
    "W2": [History(10)],
}


def test_work_orders_go_with_a_register_as_files_or_frames(table):
    files = table(ORDERS), table(REGISTER, "register.csv")
    for orders, register in (files, map(pd.read_csv, files)):
        assert rr.read_fleet_log(orders, TWO, register=register, **SPAN, **{"asset": "Tower"}).assets == FARM


def test_work_orders_may_carry_the_dates_of_installation(table):
    rows = [f"{row},2020-01-01" for row in ORDERS.split(" / ")[1:]]
    log = table(" / ".join(["asset,component,date,installed", *rows, "W2,,,2020-01-21"]))
    assert rr.read_fleet_log(log, TWO, **SPAN).assets == FARM


def test_what_the_records_do_not_cover_is_pointed_out(table):
    log = table("asset,component,date / a,seal,2020-01-02 / a,seal,2020-01-15 / a,seal,2020-01-15 / a,seal,2020-02-01")
    text = said(lambda: rr.read_fleet_log(log, TWO, **SPAN))
    assert all(part in text for part in ("before since: 1", "after as_of: 1", "same time: 1", "read as new"))
    with warnings.catch_warnings(action="ignore"):
        assert rr.read_fleet_log(log, TWO, **SPAN).assets == {"a": [History(20, {"seal": [4]}, {"seal": [4]})]}
        strange = rr.read_fleet_log(log, TWO, register=table("asset,installed / b,2020-01-01", "r.csv"), **SPAN)
    assert strange.problems == {"a": "it is not in the register; add it"}


GONE = {
    "a": [History(14, {"core": [14]}, first_seen=10)],
    "b": [History(20, first_seen=10)],
    "c": [History(30, first_seen=10)],
}


@pytest.mark.parametrize(
    "text",
    [
        "Tag,Installed,Failed on,Removed / a,2020-01-01,2020-01-15, / b,2020-01-01,,2020-01-21 / c,2020-01-01,,",
        "asset,installed,removed,status / a,2020-01-01,2020-01-15,Failed / b,2020-01-01,2020-01-21,Planned / "
        "c,2020-01-01,9999-12-31,In service / d,2020-01-01,2020-01-05,Failed",
    ],
)
@pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")
def test_a_register_teaches_by_those_that_are_gone_and_ranks_the_rest(table, text):
    log = rr.read_fleet_log(table(text), ONE, **SPAN)
    assert (log.assets, log.retired, log.problems) == (GONE, ["a", "b"], {})
    assert [row.asset for row in rr.fleet(ONE, rr.Costs(1, 5), log).ranking] == ["c"]


def test_a_register_in_years_with_counts_and_a_place_that_was_filled_again(table):
    log = table("asset,installed,removed,qty / a,1970,2012, / a,2013,, / b,1990,,2")
    found = rr.read_fleet_log(log, system("core", unit="years"), since=2005, as_of=2024)
    old = [History(34, first_seen=15)]
    assert found.assets == {"a": [History(42, {"core": [42]}, first_seen=35), History(11)], "b #1": old, "b #2": old}


@pytest.mark.parametrize(
    ("text", "options", "hint"),
    [
        ("asset,component,date,Auftrag / a,seal,2020-01-15,CM / a,seal,2020-01-20,PM", SPAN, "preventive=['PM']"),
        ("asset,component,date,event / a,seal,2020-01-15,failure", SPAN, "corrective=['failure']"),
        ("Anlage,component,date / a,seal,2020-01-15", SPAN, "asset='Anlage'"),
        ("asset,component,date / a,seal,2020-01-15", {}, "since='2020-01-14', as_of='2020-01-15'"),
        (
            "asset,component,date,Errichtet / a,seal,2020-01-15,2019-01-01 / a,seal,2020-01-17,2019-01-01",
            SPAN,
            "installed='Errichtet'",
        ),
        ("asset,installed / a,2020-01-01", {"since": "2019-01-01"}, "as_of='2020-01-01'"),
        ("asset,installed,removed / a,2020-01-01,", {"as_of": "2021-01-01"}, "since='2020-01-01'"),
        ("asset,time,event,component,Menge / a,5,failed,seal,3 / b,6,seen,,12", {}, "count='Menge'"),
        ("asset,time,event,component,Übernahme / a,5,failed,seal,3.5 / b,6,seen,,2", {}, "entry='Übernahme'"),
        ("asset,time,event,component,Maß / a,5,failed,seal,weeks / b,6,seen,,days", {}, "unit_column='Maß'"),
        ("id,Anlage,time,event,component / 1,x,5,failed,seal / 2,x,6,seen,", {}, "asset='Anlage'"),
        ("asset,time,event,component / a,50,seen, / b,60,seen,", {}, "since='0'"),
    ],
)
def test_a_doubt_names_its_setting_and_each_hint_settles_it(table, text, options, hint):
    def read(**more):
        return said(lambda: rr.read_fleet_log(table(text), TWO, **options | more))

    (message,) = [each for each in read().split("\nlog.csv: ") if hint in each]
    for choice in arguments(message):
        assert message not in read(**choice)
        assert not read(**choice).startswith(str(table(text))), choice


def test_the_command_spells_its_hints_as_flags(run):
    command = "fleet", CASES / "fleet.toml", CASES / "fleet_dates.csv"
    (flags,) = hints(run(*command).refusal)
    assert run(*command, *flags, "--json").json["assets"][0]["age"] == 178


def test_many_time_stamps_are_read_as_few_are():
    start, seconds = datetime.datetime(2020, 1, 1), np.random.default_rng(0).integers(0, 10**8, 5500)
    for form in ("%Y-%m-%dT%H:%M:%S+00:00", "%m/%d/%Y %I:%M:%S %p"):
        texts = [(start + datetime.timedelta(seconds=each)).strftime(form) for each in seconds.tolist()]
        (days,), _ = read_dates(frame_table({"date": texts}), [0], "")
        assert (days - 18262) * 86400 == pytest.approx(seconds, abs=1e-3)


def model(table, case, **changes):
    text = (CASES / f"{case}.toml").read_text().replace("failure_rate", "mean_rate")
    for old, new in changes.items():
        text = text.replace(f'"{old}.csv"', new)
    path = table("", "model.toml")
    path.write_text(text)
    return path


def test_autopsy_records_take_dates_counts_and_frames(table):
    records = table("Vehicle,Installed,Date,What,Found,Qty / a,2020-01-01,2024-01-01,system failed,V,2")
    path = model(table, "adates", adates='"log.csv"')
    with warnings.catch_warnings(action="ignore"):
        for loaded in (rr.load(path), rr.load(path, tables={"log.csv": pd.read_csv(records)})):
            assert [(each.name, each.end) for each in loaded.monitoring.records] == [("a #1", 4), ("a #2", 4)]
        table("system,time,event,components / a,2024-03-01,system failed,V")
        assert rr.load(model(table, "adates", adates='"log.csv"\nsince = 2020-03-01')).monitoring.records[0].end == 4
        with pytest.raises(rr.InputError, match="names no such table"):
            rr.load(path, tables={"other.csv": pd.DataFrame()})


def test_a_shock_log_takes_dates_counts_and_frames(table):
    frame = pd.DataFrame({"when": pd.to_datetime(["2021-01-20", "2021-05-01"]), "size": [1.5, 2], "n": [2, 1]})
    path = model(table, "count", count='{ file = "log.csv", since = 2021-01-01 }')
    assert [period.sizes for period in rr.load(path, tables={"log.csv": frame}).shocks.log] == [(1.5, 1.5), (2,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Rohr,inspection,size / east,1,1.2 / east,2,0.7 / west,1,1.4", "'Rohr' could name several units"),
        ("inspection,size,Mal / 1,1.2,3 / 2,0.7,1", 'count = "Mal"'),
        ("inspection,size,Tödlich / 1,1.2,no / 2,0.7,yes", 'fatal = "Tödlich"'),
    ],
)
def test_a_shock_log_has_the_same_rule_for_unknown_columns(table, text, message):
    table(text)
    assert message in said(lambda: rr.load(model(table, "count", count='"log.csv"')))


def example(run, monkeypatch, name):
    """What the command in the example's second line prints."""
    monkeypatch.chdir(rr.examples.folder())
    model, *tables = rr.examples.files(name)
    outcome = run(*model.read_text().splitlines()[1].split()[3:], "--json")
    assert "warning" not in outcome.err
    return outcome.json, [pd.read_csv(each) for each in tables]


def test_the_transformers_to_replace_are_the_twenty_oldest_in_service(run, monkeypatch):
    found, (register,) = example(run, monkeypatch, "transformers")
    serving = register[register["Failed on"].isna()].sort_values("Installed")["Transformer"].tolist()
    assert len(found["assets"]) == len(serving)
    assert {row["asset"] for row in found["assets"] if row["picked"]} == set(serving[:20])
    assert found["next_period"]["saving"][0] > 0


def test_the_wind_farm_ranks_every_turbine_and_needs_spares_for_more_than_the_mean(run, monkeypatch):
    found, (_, register) = example(run, monkeypatch, "wind")
    assert {row["asset"] for row in found["assets"]} == set(register["Turbine"])
    risks = np.sum([row["failure_probability"] for row in found["assets"]], axis=0)
    assert found["next_period"]["expected_failures"] == pytest.approx(risks, rel=0.15)
    assert found["next_period"]["spares"] > risks[1]


@pytest.mark.parametrize("register", ["asset,COD / a,2019-04-01", "asset,Date,PAC / a,2019-04-01,2019-05-01"])
def test_a_register_is_told_how_to_name_its_dates(table, register):
    orders = table("asset,raised / a,2020-01-21")
    options = {"register": table(register, "register.csv"), **SPAN}
    hinted = arguments(said(lambda: rr.read_fleet_log(orders, ONE, **options)))
    assert {"installed": register.split(" / ")[0].split(",")[-1]} in hinted
    assert list(hinted[0]) == ["installed"]


def test_a_missing_column_is_offered_those_that_are_free(table):
    log = table("asset,time,event,what / a,1,failed,gland / a,2,seen,")
    assert arguments(said(lambda: rr.read_fleet_log(log, TWO))) == [{"component": "what"}]


def test_work_orders_settle_the_date_order_of_their_register(table, caplog):
    def read(raised, installed):
        register = table(f"asset,installed / a,{installed}", "register.csv")
        return rr.read_fleet_log(table(f"asset,date / a,{raised}"), ONE, register=register, **SPAN).assets

    with caplog.at_level("INFO", "robustrel"):
        assert read("21/01/2020", "01/04/2019") == read("2020-01-21", "2019-04-01")
    assert "follow '21/01/2020' in log.csv" in caplog.text
    assert read("01/21/2020", "01/04/2019") == read("2020-01-21", "2019-01-04")
    assert read("21/01/2020", "04/13/2019") == read("2020-01-21", "2019-04-13")
    for unproven in ("01/01/2020", "2020-01-21", "21-Jan-20 10:00"):
        with pytest.raises(rr.InputError, match="'01/04/2019' is ambiguous"):
            read(unproven, "01/04/2019")
