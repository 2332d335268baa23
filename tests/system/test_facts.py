"""The system's results lead with their answer, and hold their numbers and assumptions as values."""

import pytest

import robustrel as rr
from robustrel.report.target_sections import led_by_a_word
from robustrel.wording import downtime, targets
from robustrel.wording.measures import Measured

MEAN = Measured("unavailability", 10, "")
FOLDER = rr.examples.folder()


def values_of(result, kind):
    return next(fact.values for fact in result.facts if fact.kind == kind)


def test_every_result_leads_with_an_answer_and_says_what_it_assumes():
    system = rr.load(FOLDER / "diesels.toml").system
    for result in (
        system.reliability([24]),
        system.failure_split([24]),
        system.conflict(),
        rr.availability(system, 24),
        rr.credible_interval(system, 0.9, [24]),
        rr.importance(system, 24),
        rr.leading_cut_sets(system, 24),
        rr.plan(system, rr.Target(0.01, time=24), type="run"),
    ):
        assert result.facts[0].role == "answer", type(result)
        assert "nothing_is_repaired" in [fact.kind for fact in result.facts], type(result)


def test_a_band_answers_for_the_last_time_that_was_asked_for():
    band = rr.load(FOLDER / "brake.toml").system.reliability([12, 9])
    found = values_of(band, "chance_of_failure")
    assert (found["horizon"].time, found["horizon"].delay) == (12, 4)
    assert found["chance"] == (band.failure_lower[0], band.failure_upper[0])


def test_conflict_shows_people_the_running_time_and_programs_the_exposure():
    prior = rr.PriorSet(shape=2, mean_life=(800, 1000), strength=(1, 5))
    pumps = rr.ComponentType(["A"], prior, rr.LifeData(failures=[300, 400], censored=[500]))
    report = rr.System(rr.Structure.from_blocks("A"), {"pump": pumps}, time_unit="hours").conflict(alpha=1e-9)
    assert "1,200 hours" in str(report)
    assert report.to_dict()["conflicts"][0]["exposure"] == pytest.approx(300**2 + 400**2 + 500**2)


def test_the_test_to_do_next_counts_its_demands():
    valve = rr.ComponentType(["V"], rr.DemandPrior(failure_probability=(0.001, 0.004), strength=(1, 5)))
    found = rr.importance(rr.System(rr.Structure.from_blocks("V"), {"valve": valve}))
    assert found.tests["valve"].startswith(f"{values_of(found, 'type_to_test_next')['test'].demands:,.0f} more demands")


@pytest.mark.parametrize(
    ("verdict", "more", "word"),
    [
        ("met", [], "Yes."),
        ("not met", [], "No."),
        ("undecided", [], "Not for certain."),
        ("met", [targets.verdict_is_too_close(standard_error=0.01)], "Too close to call."),
        (
            "met",
            [downtime.longer_period_misses_target(longer=MEAN, mean=0.5)],
            "Over this period, but not over a longer one.",
        ),
    ],
)
def test_the_word_of_a_report_follows_from_the_verdict_and_its_caveats(verdict, more, word):
    first = targets.target_verdict(
        verdict=verdict, shown=rr.Interval(0.1, 0.2), limit=targets.Limit(MEAN, 0.3, None, None)
    )
    led = led_by_a_word([first, *more])[0]
    assert (led.text, led.is_alarming) == (f"{word} {first.text}", word != "Yes.")
