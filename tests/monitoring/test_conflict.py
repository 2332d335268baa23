"""Conflict where only the failed systems show their units."""

import numpy as np
import pytest
from scipy import stats

import robustrel as rr
from robustrel.monitoring import Record, Study, simulate
from tests.monitoring.cases import PAIR

pytestmark = pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning")


def pumps(y=(80, 130), strength=(1, 5)):
    return rr.System(PAIR, {"pump": rr.ComponentType(["A", "B"], rr.PriorSet(shape=2, y=y, strength=strength))})


def report(failed, working, time):
    records = [Record(time, autopsy=["A", "B"])] * failed + [Record(time)] * working
    return Study(pumps(), records).informed().conflict()


def test_the_few_failed_systems_of_a_large_fleet_are_no_conflict():
    assert not report(5, 245, 3).sentences


@pytest.mark.parametrize(("failed", "working", "time", "direction"), [(3, 17, 16, "late"), (9, 11, 4, "early")])
def test_the_systems_are_judged_by_their_failures(failed, working, time, direction):
    *_, row = report(failed, working, time)
    levels, tails = (np.arange(20_000) + 0.5) / 20_000, []
    for y in (80, 130):
        for strength in np.geomspace(1, 5, 9):
            lasts = np.exp(-stats.gamma.ppf(levels, strength + 1, scale=1 / (strength * y)) * time**2)
            counts = stats.poisson(-(failed + working) * np.log(lasts * (2 - lasts)))
            tails.append((counts.sf(failed - 1) if direction == "early" else counts.cdf(failed)).mean())
    assert (row.type, row.direction, row.contradicts) == ("system", direction, True)
    assert row.tail_probability == pytest.approx(np.maximum([min(tails), max(tails)], 1e-3), rel=0.06)


def test_a_type_is_in_conflict_if_it_is_whatever_its_unseen_units_did():
    row, _ = report(12, 2, 1)
    assert (row.type, row.level, row.failures) == ("pump", "strong", 24)
    assert "even if every unseen unit worked" in row.sentence


def test_an_expert_who_is_right_is_seldom_contradicted():
    rng, alarms = np.random.default_rng(0), 0
    for rate in rng.gamma(4, 1 / 300, 40):
        records = simulate(PAIR, dict.fromkeys("AB", rr.KnownWeibull(2, rate**-0.5)), 30, until=6, rng=rng)
        alarms += bool(Study(pumps(100, 3), records).informed().conflict().sentences)
    assert alarms <= 4


def test_a_repair_log_is_not_judged_by_its_systems():
    records = [Record(9, found_failed={"A": 4}, replaced={"A": 4})] * 30 + [Record(9)] * 70
    found = Study(pumps(), records).informed().conflict()
    assert ([row.type for row in found], found.sentences) == (["pump"], [])
    assert "since units were replaced" in repr(found)


def test_a_conflict_past_the_least_chance_shown_holds_at_any_alpha():
    records = [Record(40, autopsy=["A", "B"])] * 3 + [Record(40)] * 100
    *_, row = Study(pumps(strength=5), records).informed().conflict(alpha=1e-4)
    assert (row.level, row.sentence[-18:]) == ("strong", " was at most 0.1%.")


def test_the_systems_row_names_the_life_data_that_it_rests_on():
    kind = rr.ComponentType(["A", "B"], pumps().types["pump"].prior, rr.LifeData([], [30] * 10))
    records = [Record(6, autopsy=["A", "B"])] * 3 + [Record(6)] * 30
    assert not Study(pumps(), records).informed().conflict().sentences
    *_, row = Study(rr.System(PAIR, {"pump": kind}), records).informed().conflict()
    assert "fail earlier than the life data and the expert together suggest" in row.sentence
