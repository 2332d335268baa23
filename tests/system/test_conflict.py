import math

import pytest
from scipy import stats

import robustrel as rr
from tests.support import brake


def tested(data, **prior):
    prior = rr.PriorSet(**{"shape": 1, "mean_life": (10, 20), "strength": (3, 8)} | prior)
    return rr.System(rr.Structure.from_blocks("A"), {"A": rr.ComponentType("A", prior, data)})


tested.__test__ = False


def test_a_strong_conflict_warns_in_plain_words():
    with pytest.warns(rr.PriorDataConflictWarning, match="Type P lasts longer in the running system"):
        brake("case3").system.conflict()


def test_the_running_system_is_judged_against_the_set_updated_by_life_data():
    system = tested(rr.LifeData([1, 2], [3]), mean_life=10, strength=4).observe(30)
    data, state = system.conflict(alpha=1e-3)
    assert (data.source, data.direction, state.source, state.direction) == ("data", "early", "state", "late")
    assert data.tail_probability.low == pytest.approx(stats.nbinom.sf(1, 5, 40 / 46))
    assert state.tail_probability.low == pytest.approx(stats.nbinom.cdf(0, 7, 46 / 76))


def test_a_known_parameter_gives_a_poisson_tail():
    (row,) = tested(rr.LifeData([1, 6]), strength=math.inf).conflict()
    assert row.tail_probability == pytest.approx((stats.poisson.sf(1, 0.35), stats.poisson.sf(1, 0.7)))
    assert row.level == "moderate"


def test_narrow_intervals_are_judged_like_exact_times():
    exact, narrow = (
        tested(data).observe(45).conflict(alpha=1e-9)
        for data in (rr.LifeData([1, 2]), rr.LifeData(intervals=[(1, 1 + 1e-9), (2, 2 + 1e-9)]))
    )
    for one, other in zip(exact, narrow, strict=True):
        assert (one.direction, one.failures) == (other.direction, other.failures)
        assert other.tail_probability == pytest.approx(one.tail_probability, rel=1e-7)


def test_an_interval_that_says_nothing_is_no_conflict():
    assert not tested(rr.LifeData(intervals=[(0, 1000)] * 5)).conflict().findings


@pytest.mark.parametrize("shape", [(1, 2), rr.ShapePrior([1, 2])])
def test_an_uncertain_shape_spans_the_tails_of_its_ends(shape):
    ends = [tested(rr.LifeData([1, 2]), shape=s).conflict(alpha=1e-9)[0].tail_probability for s in (1, 2)]
    found = tested(rr.LifeData([1, 2]), shape=shape).conflict(alpha=1e-9)[0].tail_probability
    if isinstance(shape, tuple):
        assert found == pytest.approx((ends[1].low, ends[0].high))
    else:
        assert found == pytest.approx([(a + b) / 2 for a, b in zip(*ends, strict=True)])
