"""Every result becomes a data frame that holds the numbers of its CSV."""

import contextlib
import csv
import functools
import io
import math
import sys
import warnings

import pytest

import robustrel as rr
from robustrel.results.result import Result, tables_for_people
from tests.released.answers import EXAMPLES

pandas = pytest.importorskip("pandas")


@functools.cache
def results():
    with contextlib.chdir(EXAMPLES), warnings.catch_warnings(action="ignore", category=rr.RobustrelWarning):
        brake, lives = rr.load("brake.toml"), rr.LifeData([3.1, 4.4, 5.2, 6.9], [9, 9])
        system, costs = brake.system, brake.costs
        study, risk, shocks = (
            rr.load("autopsy.toml").monitoring,
            rr.load("risk.toml").risk,
            rr.load("shocks.toml").shocks,
        )
        posterior, timing = study.posterior(rng=0), risk.decide()
        band = system.reliability([9, 10])
        return [
            band,
            rr.Band(band.times, band.lower, band.upper),
            system.outer_bounds([9], tolerance=0.1),
            system.conflict(),
            rr.availability(system, 1, times=[1]),
            system.signature(),
            rr.load("mixed.toml").system.shape_weights(),
            rr.importance(system, 10, components=["M"]),
            rr.credible_interval(system.new_unit("C"), 0.9, [5]),
            rr.judge(system, rr.Target(0.2, time=9)),
            rr.plan(system.new_unit("C"), rr.Target(0.1, time=2, confidence=0.9)),
            rr.cost_rate(system, costs, [0.5, 1]),
            rr.decide(system, costs),
            rr.what_to_replace(system, brake.replacement_costs, 2),
            rr.replay(system, costs, step=4),
            rr.simulate(system, costs, step=0.5, policies=["CM"], repetitions=2, cycles=2, rng=1),
            rr.read_fleet_log("fleet_log.csv", rr.load("fleet.toml").system),
            rr.fleet(system, costs, rr.FleetLog({"bus": [rr.History(3, failed={"M": 2.5})]})),
            rr.fit_weibull(lives),
            rr.survival_curve(lives),
            rr.elicit("B10 life between 2 and 3 years", shape=2),
            rr.what_if(system.types["C"].prior, lives, times=[5]),
            study,
            posterior,
            posterior.rates,
            posterior.reliability([2]),
            posterior.monitor_next("van 6"),
            rr.monitoring.fatal_sets(study.system.structure),
            timing,
            timing.loss,
            risk.scenarios(12),
            shocks.best_threshold(),
            shocks.cost_rate([20, 25]),
            shocks.replacements(20),
            shocks.reliability([5]),
            shocks.rolling_horizon(),
            shocks.conflict(),
            shocks.learning(),
            rr.leading_cut_sets(system, 10),
        ]


def test_no_public_result_is_left_out():
    public = [getattr(package, name) for package in (rr, rr.monitoring, rr.risk, rr.shocks) for name in package.__all__]
    kinds = {each for each in public if isinstance(each, type) and issubclass(each, Result)}
    assert kinds - {type(result) for result in results()} == set()


def test_frames_hold_the_csv_at_full_precision():
    for result in results():
        frame, (header, *rows) = result.to_frame(), csv.reader(io.StringIO(result.to_csv()))
        assert list(frame.columns) == header, type(result)
        assert rows, type(result)
        assert frame.select_dtypes("number").size or isinstance(result, rr.monitoring.FatalSets), type(result)
        for cells, texts in zip(frame.itertuples(index=False), rows, strict=True):
            for cell, text in zip(cells, texts, strict=True):
                assert cell == text if isinstance(cell, str) else cell == float(text) if text else math.isnan(cell)
        assert ("<table>" in result._repr_html_()) == bool(tables_for_people(result))
        assert result.to_dict()


def test_dictionaries_of_columns_go_straight_into_a_frame():
    for result in results():
        if isinstance(result, rr.Simulation | rr.monitoring.Study | rr.monitoring.FatalSets):
            assert len(pandas.DataFrame(result.to_dict())) == len(result.to_frame())
        elif isinstance(result, rr.ReliabilityBand | rr.CostBand):
            assert len(pandas.DataFrame(result.to_dict())) == len(result.lower)


def test_a_range_takes_two_columns_and_notes_are_kept():
    decision = next(result for result in results() if isinstance(result, rr.Decision))
    frame = decision.to_frame()
    assert (frame.cost_rate_low[0], frame.cost_rate_high[0]) == decision.cost_rate
    assert frame.attrs["notes"] == [fact.text for fact in decision.facts]


def test_text_is_escaped_for_spreadsheets_alone():
    signature = rr.Structure.from_blocks("A").signature({"=<b>": ["A"]})
    assert signature.to_frame().to_dict("list") == {"=<b>": [0, 1], "works": [0, 1], "fails": [1, 0]}
    assert signature.to_csv().startswith("'=<b>,")


def test_missing_pandas_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        rr.survival_curve(rr.LifeData([1, 2])).to_frame()
