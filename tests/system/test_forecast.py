"""The forecast protocol, and the one store of knowledge behind it."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

import robustrel as rr
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.system import changed, forecast_of
from tests import oracle
from tests.support import brake, load


class SameWeather(Forecast):
    """Units in series whose hazards are all halved or all trebled, which no independent pools can be."""

    def evaluate(self, priors, now, delays, edit=None):
        rate = sum(own.location**-2.0 for own in priors)
        hazard = rate * np.minimum(delays, 1e100) * (2 * now + np.minimum(delays, 1e100))
        return np.array([np.exp(-hazard / 2) + np.exp(-3 * hazard), -np.expm1(-hazard / 2) - np.expm1(-3 * hazard)]) / 2


def test_another_forecast_is_bounded_and_priced_by_the_same_code():
    types = {name: rr.ComponentType(name, rr.PriorSet(shape=2, scale=(4, 6), strength=math.inf)) for name in "AB"}
    system = changed(rr.System(rr.Structure.from_blocks({"series": ["A", "B"]}), types), forecaster=SameWeather)

    def lasts(time, scale=4):
        return (math.exp(-((time / scale) ** 2)) + math.exp(-6 * (time / scale) ** 2)) / 2

    band = system.reliability([2])
    assert (band.lower[0], band.upper[0]) == pytest.approx((lasts(2), lasts(2, 6)))
    best = optimize.minimize_scalar(lambda t: (1 - 0.9 * lasts(t)) / integrate.quad(lasts, 0, t)[0], bounds=(0.1, 3))
    decision = rr.decide(system, rr.Costs(0.1, 1), criterion="renewal")
    assert (decision.delay, decision.cost_rate.high) == pytest.approx((best.x, best.fun), rel=1e-4)


def test_a_part_of_the_structure_keeps_the_evidence_of_the_whole():
    model = {
        "structure": {"blocks": {"parallel": ["A", "B", "C", "D"]}},
        "state": {"now": 3, "failed": {"A": 1, "D": 2}},
    }
    model["types"] = {"T": {"components": "*", "shape": 2, "y": 30, "strength": 2}}
    part = forecast_of(load(model).system).of(rr.Structure.from_blocks({"parallel": ["A", "B"]}))
    priors, b = part.samples([(0, 0, 0)]), 60 + 1 + 4 + 2 * 9
    assert part.curves(priors, np.array([[1.0]]))[0].item() == pytest.approx((1 + 7 / b) ** -5)


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("seed", range(4))
def test_the_types_hold_all_that_is_known(seed):
    system = load(oracle.random_model(seed, general=True)).system if seed else brake("case1").system
    learnt = system.as_new(keep_knowledge=True)
    for each in (learnt, learnt.without_data()):
        assert rr.System(each.structure, each.types).reliability([2]).lower == each.reliability([2]).lower
    assert learnt.without_data().reliability([2]).lower == system.without_data().reliability([2]).lower
