"""Each table that is read gets an account of its rows, in which the counts add up."""

import shutil
from pathlib import Path

import pytest

import robustrel as rr

pytestmark = pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")

PUMP = 'time_unit = "days"\n[structure]\nblocks = "P"\n[types.P]\ncomponents = ["P"]\nstrength = 2\n'
WEARING = PUMP + "shape = 2\nmean_life = 900\n"


@pytest.fixture
def accounts(caplog, tmp_path, monkeypatch):
    """A function that gives the values of each account so far. The test runs among the bundled examples."""
    monkeypatch.chdir(shutil.copytree(rr.examples.folder(), tmp_path / "examples"))
    caplog.set_level("INFO", "robustrel")
    return lambda: [each.msg.to_dict()["values"] for each in caplog.records if each.msg.kind.startswith("rows_gave")]


def written(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def numbers_in(account, *keys):
    return [account[key] for key in keys]


def test_rows_of_other_types_and_rows_without_data_are_counted(accounts):
    rows = "Test 7\ntype,time,status,count\na,5,F,2\nb,6,F,1\n# later\na,9,S,4\n"
    rr.read_life_data(written("t.csv", rows), type="a")
    lives = [{"type": "a", "rows": 2, "failures": 2, "suspensions": 4, "interval_failures": 0}]
    assert accounts() == [
        {"file": "t.csv", "rows": {"total": 5, "skipped": 2, "unwanted": []}, "lives": lives, "rows_of_other_types": 1}
    ]


def test_types_that_share_a_table_share_its_account(accounts):
    rr.load("pump.toml")
    [account] = accounts()
    assert [(each["type"], each["rows"]) for each in account["lives"]] == [("Seal", 28), ("Bearing", 11)]
    assert numbers_in(account, "rows", "rows_of_other_types") == [{"total": 40, "skipped": 1, "unwanted": []}, 0]


@pytest.mark.parametrize(
    ("rows", "options", "found"),
    [
        ("lower,upper\n100,200\n200,\n,100\n150,150\n", {}, [1, 1, 2]),
        ("time,failures,at risk\n100,2,20\n200,3,17\n", {}, [5, 15, 0]),
        ("engine,time,status\nE1,300,failed\nE1,750,failed\nE1,900,running\n", {"asset": "engine"}, [2, 1, 0]),
        (
            "Shipment,Shipped,Feb 2024,Mar 2024,Apr 2024\nJan 2024,100,1,3,2\nFeb 2024,120,,2,1\nMar 2024,110,,,1\n",
            {},
            [0, 320, 10],
        ),
    ],
)
def test_the_account_counts_the_lives_of_each_layout(accounts, rows, options, found):
    data = rr.read_life_data(written("t.csv", rows), **options)
    [lives] = accounts()[0]["lives"]
    assert numbers_in(lives, "failures", "suspensions", "interval_failures") == found
    assert [data.failure_count, data.censored_count, data.interval_count] == found


def test_a_fleet_log_counts_each_row_once(accounts):
    rows = "A,5,failed,P\nA,6,replaced,P\nA,9,seen,\nA,9,seen,\nA,30,failed,P\nB,4,failed,Q\nB,9,seen,\n"
    system = rr.load(written("m.toml", WEARING)).system
    rr.read_fleet_log(written("log.csv", "asset,time,event,component\n" + rows), system, as_of=20)
    [account] = accounts()
    assert numbers_in(account, "failures", "replacements", "other_events") == [1, 1, 1]
    assert account["left_out"] == {"of_faulty_assets": 2, "repeated_or_outside": 2}


def test_work_orders_and_their_register_have_an_account_each(accounts):
    orders = written("orders.csv", "asset,date\nA,2020-05-01\nA,2020-09-01\nB,2022-01-01\n")
    register = written("assets.csv", "asset,installed,removed\nA,2020-01-01,\nB,2020-01-01,\nC,2020-01-01,2020-06-01\n")
    system = rr.load(written("m.toml", WEARING)).system
    rr.read_fleet_log(orders, system, register=register, as_of="2021-01-01")
    first, second = accounts()
    assert (first["failures"], first["left_out"]["repeated_or_outside"]) == (2, 1)
    assert numbers_in(second, "in_service", "failed", "removed") == [2, 0, 1]


def test_a_register_counts_its_units(accounts):
    rows = "asset,installed,failure date\nA,2020-01-01,2020-07-01\nB,2020-01-01,\nC,2020-01-01,2023-01-01\n"
    system = rr.load(written("m.toml", WEARING)).system
    rr.read_fleet_log(written("assets.csv", rows), system, as_of="2021-01-01")
    assert numbers_in(accounts()[0], "in_service", "failed", "removed") == [2, 1, 0]


def test_counts_are_accounted_for(accounts):
    written("c.csv", "type,failures,days\nP,1,400\nP,2,600\nQ,5,100\n")
    rr.load(written("m.toml", PUMP + 'mean_rate = 0.001\nobserved = { file = "c.csv" }\n'))
    assert numbers_in(accounts()[0], "failures", "exposure", "rows_of_other_types") == [3, 1000, 1]


def test_records_and_shocks_add_up(accounts):
    study, log = rr.load("autopsy.toml").monitoring, rr.load("shocks.toml").shocks.log
    records, shocks = accounts()
    assert records["systems"] == len(study.records)
    assert sum(numbers_in(records, "system_failed", "system_working", "other_events")) == records["rows"]["total"]
    assert shocks["shocks"] == sum(len(period.sizes) + period.fatal for period in log)
    assert shocks["rows_with_shocks"] + shocks["rows_without_shock"] == shocks["rows"]["total"]


@pytest.mark.usefixtures("accounts")
def test_details_of_the_reading_are_printed_on_request_and_are_always_in_the_json(run):
    command = ("bounds", "pump.toml", "--times", 5)
    assert len(run(*command).err.splitlines()) == 1
    assert "did not use 'Pump', 'Remarks'" in run(*command, "--details").err
    kinds = [fact["kind"] for fact in run(*command, "--json").json["facts"] if fact["topic"] == "input"]
    assert kinds.count("rows_gave_lives") == kinds.count("columns_not_used") == 1
    assert all(fact["topic"] != "input" for fact in run("bounds", "brake.toml", "--json").json["facts"])
