"""An answer says what it was not told and what it leaves out."""

import pickle
from dataclasses import replace

import pytest

import robustrel as rr
from tests.maintenance.test_long_run import known
from tests.maintenance.test_printed_rule import CASES

OPENS = "No criterion is stated"
REMEDY = 'write criterion = "long-run" in [costs]'
REBUILT = ("--now", 10, "--replaced", "A=9.5,B=9.6")
COMMANDS = {"decide": REBUILT, "fleet": (CASES / "default.csv", "--step", 0.25), "replay": ("--step", 0.5)}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_answer_opens_with_the_long_run_only_if_no_criterion_is_stated(command, run, tmp_path):
    unstated, stated, options = CASES / "default.toml", tmp_path / "stated.toml", COMMANDS[command]
    stated.write_text(unstated.read_text() + '\ncriterion = "one-cycle"\n')
    assert run(command, unstated, *options).out.startswith(OPENS)
    found = run(command, unstated, *options, "--json").json
    assert found["text"].startswith(OPENS)
    assert REMEDY in found["text"]
    assert found["long_run_advice"]
    assert not found["criterion_stated"]
    words = ("text", "facts", "long_run_advice", "criterion_stated")
    for model, flags in ((stated, ()), (unstated, ("--criterion", "one-cycle"))):
        chosen = run(command, model, *options, *flags, "--json").json
        assert OPENS not in chosen["text"]
        assert chosen | dict.fromkeys(words) == found | dict.fromkeys(words)


@pytest.mark.parametrize("options", [REBUILT, COMMANDS["fleet"]])
def test_the_report_opens_with_it_too(options, run, tmp_path):
    said = " ".join(run("report", CASES / "default.toml", *options, "-o", tmp_path / "page.html").out.split())
    assert f"What should be done? {OPENS}" in said
    assert REMEDY in said


def test_another_order_alone_is_a_difference():
    system = known({"series": ["A", "B"]}, A=(3, 5), B=(3, 5))
    log = rr.FleetLog({"patched": [rr.History(9, replaced={"A": 8})], "worn": [rr.History(8.5)]})
    found, long_run = (rr.fleet(system, rr.Costs(1, 4), log, criterion=each) for each in (None, "long-run"))
    assert [row.asset for row in found.ranking] == ["patched", "worn"]
    assert found.long_run_advice.other_order == tuple(row.asset for row in long_run.ranking) == ("worn", "patched")
    assert not found.long_run_advice.other_action
    assert str(found).startswith(OPENS)


def test_costs_remember_whether_their_criterion_was_stated(tmp_path):
    system = known("A", A=(1.5, 10)).observe(9, replaced={"A": 8.5})
    for costs, opens in ((rr.Costs(1, 4), True), (rr.Costs(1, 4, criterion="one-cycle"), False)):
        (file,) = rr.save([system, costs], tmp_path / f"{opens}.toml")
        for copy in (costs, replace(costs, corrective=5), pickle.loads(pickle.dumps(costs)), rr.load(file).costs):
            assert copy.criterion == "one-cycle"
            assert rr.decide(system, copy).sentences[0].startswith(OPENS) == opens


def test_advice_for_the_whole_system_says_so_where_parts_have_prices(run):
    for command, *options in (["decide"], ["cost"], ["replay", "--step", 1], ["fleet", CASES / "pair.csv"]):
        assert "for replacing the whole system" in run(command, CASES / "fans.toml", *options).out
    assert "whole system" not in run("decide", CASES / "single.toml").out


def test_replacing_nothing_is_explained(run):
    down = run("replace", CASES / "down.toml", "--mission", 8, "--now", 3, "--failed", "A=3", "--json").json
    assert down["system_failed"]
    assert down["text"].startswith("The system is down. Replace nothing")
    assert "giving up the mission" in down["text"]
    short = run("replace", CASES / "pair.toml", "--mission", 0.25, "--now", 1.5, "--failed", "A=1", "--json").json
    assert not short["system_failed"]
    assert "after the mission" in short["text"]
