"""What the posterior's notes say, held against closed forms."""

import math

import pytest

import robustrel as rr
from robustrel.monitoring import Record, Study
from robustrel.monitoring.results import Candidate, Ranking
from robustrel.report.method_sections import method_sections
from tests.support import one_unit, write_model


@pytest.mark.parametrize("records", [[], [Record(3, autopsy=["A"]), Record(5)]])
def test_the_bounds_are_on_the_mean_rate_and_sd_is_that_of_the_central_prior(records):
    # The rate is gamma, with the shape n + 1 + failures and the inverse scale n y + exposure.
    system = one_unit(shape=2, y=(40, 90), strength=2)
    posterior, centre = Study(system, records).posterior(), system.types["A"].prior.centre().location.low
    rate, shape, exposure = posterior.rates["A"], 3 + bool(records), 34 * bool(records)
    assert (rate.lower, rate.upper) == pytest.approx((shape / (180 + exposure), shape / (80 + exposure)))
    assert rate.sd == pytest.approx(math.sqrt(shape) / (2 * centre + exposure))
    assert rate.scale == pytest.approx((rate.upper**-0.5, rate.lower**-0.5))
    assert {"ranges_bound_the_mean_rate", "meaning_of_rate_deviation"} <= {fact.kind for fact in posterior.facts}
    assert posterior.facts[0].values["found"] == ("type A", rate.scale)


@pytest.mark.parametrize(("error", "rivals"), [(0, []), (0.01, []), (0.05, [("B",)]), (0.3, [("B", "C")])])
def test_a_first_place_within_the_sampling_error_is_said_to_be(error, rivals):
    gains = {"A": 1, "B": 0.9, "C": 0.5}
    facts = Ranking(tuple(Candidate(name, gain, 1 + gain, 1, error) for name, gain in gains.items())).facts
    assert facts[0].values["component"] == "A"
    assert [fact.values["rivals"] for fact in facts if fact.kind == "first_place_is_too_close"] == rivals


def test_every_type_that_may_be_the_shortest_lived_is_named():
    rates = rr.load(rr.examples.folder() / "autopsy.toml").monitoring.posterior().rates
    assert rates["H"].scale.low < rates["P1"].scale.high < rates["M"].scale.low
    assert [each.name for each in rates.facts[0].values["candidates"]] == ["type P", "type H"]


@pytest.mark.parametrize(("shape", "quantity"), [(1, "mean failure rate"), (2, "characteristic life")])
def test_the_reports_caption_names_what_its_chart_draws(tmp_path, shape, quantity):
    (tmp_path / "records.csv").write_text("system,time,event,components\n1,3,system failed,A\n")
    kind = {"components": ["A"], "shape": shape, "mean_life": [4, 6], "strength": 2}
    model = {"structure": {"blocks": "A"}, "types": {"A": kind}, "monitoring": {"records": "records.csv"}}
    (section,) = method_sections(rr.load(write_model(tmp_path, model)))
    assert section.charts[0].caption.startswith(f"The {quantity}")


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_rates_are_written_in_full(run, form):
    path = rr.examples.folder() / "autopsy.toml"
    rate, printed = rr.load(path).monitoring.posterior().rates["M"], run("autopsy", path, form).out
    for value in (rate.lower, rate.upper, rate.sd, *rate.scale):
        assert repr(value) in printed
