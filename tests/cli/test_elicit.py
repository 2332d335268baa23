"""`robustrel elicit`."""

import pytest

import robustrel as rr

STATED = ("elicit", "B10 life between 2 and 3 years", "--shape", 2, "--strength", "1,5")
BRAKE = rr.examples.folder() / "brake.toml"


def test_all_of_the_output_pastes_into_a_model(run, tmp_path):
    model, picture = tmp_path / "model.toml", tmp_path / "prior.svg"
    model.write_text('[structure]\nblocks = "A"\n[types.A]\ncomponents = ["A"]\n' + run(*STATED, "--plot", picture).out)
    assert rr.load(model).system.quantile(0.1) == pytest.approx((2, 3))
    assert STATED[1] in picture.read_text()


def test_what_if(run, tmp_path):
    found = run(*STATED, "--what-if", "1,2,5x3+", "--times", "2,3", "--json", "--plot", tmp_path / "a.svg").json
    assert (found["what_if"]["lower"][0], found["what_if"]["upper"][1]) == pytest.approx((0.9, 0.9))
    prior = rr.PriorSet(**{key: found[key] for key in ("shape", "mean_life", "strength")})
    kind = rr.ComponentType(["A"], prior, rr.LifeData([1, 2], [3] * 5))
    band = rr.System(rr.Structure.from_blocks("A"), {"A": kind}).reliability([2, 3])
    assert found["what_if"]["scenarios"][0]["lower"] == pytest.approx(band.lower)


@pytest.mark.parametrize(("ours", "theirs"), [([], ["--type", "C"]), (["--system"], [])])
def test_what_if_on_a_model_starts_from_its_bounds(run, ours, theirs):
    found = run("elicit", "--model", BRAKE, "--type", "C", "--times", 9, "--json", *ours).json["what_if"]
    assert found["lower"] == run("bounds", BRAKE, "--times", 9, "--json", *theirs).json["lower"]
    assert len(found["scenarios"]) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["elicit"], "at least one statement"),
        ([*STATED, "--what-if", "1,two"], "'two' is not a number"),
        ([*STATED, "--what-if", "0"], "a failure at 0"),
        ([*STATED, "--type", "C"], "go with --model"),
        (["elicit", "--model", BRAKE], "which type"),
    ],
)
def test_refusals(run, arguments, message):
    assert message in run(*arguments).refusal


@pytest.mark.parametrize("shape", [[], ["--shape", "1"]], ids=["no shape", "shape 1"])
@pytest.mark.parametrize(
    ("figures", "rates"),
    [
        (["MTBF 12 to 30 years", "MTBF 2 to 6 years", "MTBF 5 to 15 years"], [1 / 30, 1 / 2]),
        (["MTBF 5 to 15 years"], [1 / 15, 1 / 5]),
        (["the MTBF is between two and four years", "mean time between failures 6 months"], [1 / 4, 2]),
        (["mean rate 50 FIT", "200 to 300 FIT"], [5e-8, 3e-7]),
        (["failure rate 0.1 per year", "MTBF 4383 hours", "MTTF 20 years"], [0.05, 2]),
        (["MTBF 50,000 hours", "4 per million hours"], [4e-6, 2e-5]),
    ],
    ids=range(6),
)
def test_several_figures_give_the_rates_that_span_them(run, figures, rates, shape):
    found = run("elicit", *figures, *shape, "--json").json
    assert (found["mean_rate"], found["strength"]) == (pytest.approx(rates, rel=1e-6), [2, 5])
    assert "mean_life" not in found["toml"]
    assert [each["text"] for each in found.get("statements", [])] == (figures if figures[1:] else [])


def test_several_probabilities_are_spanned_and_widened(run):
    found = run("elicit", "0.002 per demand", "failure probability 1% per demand", "--widen", 2, "--json").json
    assert found["failure_probability"] == pytest.approx([0.001, 0.02])


def test_an_mtbf_is_a_mean_life_where_there_is_wear(run):
    assert "mean_life" in run("elicit", "MTBF 5 to 15 years", "MTBF 4 to 9 years", "--shape", 2, "--json").json
    assert "mean_life" in run("elicit", "MTBF 8 to 15 years", "B10 life 2 to 4 years", "--json").json


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["MTBF 5 years", "0.002 per demand"], "do not go together"),
        (["MTBF 5 years", "gamma(1.5, 2e5 hours)"], "is complete"),
        (["mean rate 50 FIT", "B10 life 2 years"], "only with other such figures"),
        (["mean rate 50 FIT", "--shape", 2], "leave out the shape"),
        (["0.002 per demand", "--shape", 1], "has no shape"),
        (["MTBF 5 years", "MTBF 900 cycles"], "cycles"),
    ],
)
def test_figures_that_do_not_go_together(run, arguments, message):
    assert message in run("elicit", *arguments).refusal


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("mean rate 3e-6 /h", "mean_rate", 3e-6),
        ("3 FPMH", "mean_rate", 3e-6),
        ("failure probability 1e-3 per demand", "failure_probability", 1e-3),
    ],
)
def test_a_negative_exponent_is_no_range(run, text, key, value):
    assert run("elicit", text, "--json").json[key] == pytest.approx(value)
