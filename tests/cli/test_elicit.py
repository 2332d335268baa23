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
