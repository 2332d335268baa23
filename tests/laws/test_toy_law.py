"""A law that the package has never heard of works everywhere: Gompertz lives, `H(t) = r (exp(t / 4) - 1)`."""

import html
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import robustrel as rr
from robustrel.core.interval import as_interval
from robustrel.core.keys import NumberOrRange
from robustrel.laws.box import Axis
from robustrel.laws.life import LifeProcess
from robustrel.laws.opinion import Opinion
from robustrel.laws.outline import Outline
from robustrel.laws.parameters import NO_SHAPE, Parameters
from robustrel.laws.posterior import Posterior, Surprise
from robustrel.laws.protocol import Law
from robustrel.laws.section import TypeSection


def exposure(age):
    return np.expm1(np.minimum(age / 4, 600))


def statistics(data):
    return sum(each.failure_count for each in data), sum(each.count @ exposure(each.lower) for each in data)


@dataclass(frozen=True)
class Gompertz(Opinion):
    """`r ~ Gamma(strength, rate strength / gompertz_rate)`."""

    rate: rr.Interval
    strength: rr.Interval


class GompertzKeys(TypeSection):
    marks = ("gompertz_rate",)
    gompertz_rate: NumberOrRange
    strength: NumberOrRange

    def opinion(self):
        return Gompertz(as_interval(self.gompertz_rate, "gompertz_rate"), as_interval(self.strength, "strength"))


class GompertzPosterior(Posterior):
    @property
    def axes(self):
        location = Axis("gompertz_rate", self._prior.rate, "location", True)
        return Axis("strength", self._prior.strength, "strength"), location

    def centre(self):
        return Gompertz(*(as_interval(sum(ends) / 2, "") for ends in (self._prior.rate, self._prior.strength)))

    def gamma(self, priors, now=0):
        failures, seen = statistics(self._data)
        running = sum(count * exposure(now - start) for start, count in self._running)
        return priors.strength + failures, priors.strength / priors.location + seen + running

    def draws(self, priors, now, scores):
        a, b = self.gamma(priors, now)
        return Parameters(np.log(special.gammaincinv(a, special.ndtr(scores)) / b), NO_SHAPE)

    def surprise(self, seen):
        failures, tried = statistics(seen)

        def at_least(priors):
            a, b = self.gamma(priors)
            return special.betainc(failures, a, tried / (b + tried))

        if failures <= tried * self._prior.rate.high:
            return Surprise(failures, tried, "none", None)
        return Surprise(failures, tried, "early", self.box(free=True).range_of(at_least))


class GompertzLife(LifeProcess):
    def log_hazard(self, parameters, ages, delays):
        return parameters.log_rate + ages / 4 + np.log(exposure(delays) + 1e-300)

    def delay_to(self, parameters, ages, hazards):
        return 4 * np.log1p(hazards * np.exp(-parameters.log_rate - ages / 4))


class GompertzLaw(Law, opinion=Gompertz):
    posterior = property(GompertzPosterior)
    life = GompertzLife()
    outline = Outline(math.log(4), rr.Interval(1, 1), rr.Interval(math.inf, math.inf), wears=True)


MODEL = """
[structure]
blocks = { series = [{ parallel = ["A", "B"] }, "V"] }

[types.pump]
components = ["A", "B"]
gompertz_rate = [0.05, 0.1]
strength = [4, 8]
failures = [1, 2]

[types.valve]
components = ["V"]
shape = 2
scale = 30
strength = inf

[state]
now = 1

[costs]
preventive = 0.2
corrective = 1
"""


def reliability(time, rate, strength):
    a, b = strength + 2, strength / rate + exposure(1) + exposure(2) + 2 * exposure(1)
    one, both = ((1 + units * (exposure(time) - exposure(1)) / b) ** -a for units in (1, 2))
    return (2 * one - both) * math.exp((1 - time**2) / 900)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "toy.toml").write_text(MODEL)
    return tmp_path / "toy.toml"


def test_its_keys_are_checked_like_any_others(path, run):
    path.write_text(MODEL.replace("gompertz_rate", "gompertz_rte"))
    assert "did you mean 'gompertz_rate'" in run("bounds", path).refusal
    path.write_text(MODEL.replace("scale = 30", "scale = 30\ngompertz_rate = 1"))
    assert "belong to different laws" in run("bounds", path).refusal


def test_it_gets_a_band(path, run):
    found = run("bounds", path, "--times", 6, "--json").json
    assert found["lower"] + found["upper"] == pytest.approx([reliability(6, 0.1, 4), reliability(6, 0.05, 8)])
    assert found["lower_priors"][0]["pump"] == pytest.approx({"strength": 4, "gompertz_rate": 0.1})
    assert "outer bounds are not available" in run("bounds", path, "--outer").refusal


def test_it_gets_a_conflict(path, run):
    row = run("conflict", path, "--json").json["conflicts"][0]
    tried = exposure(1) + exposure(2)
    tails = [stats.nbinom.sf(1, n, n / (n + rate * tried)) for rate, n in ((0.05, 8), (0.1, 4))]
    assert (row["level"], row["tail_probability"]) == ("strong", pytest.approx(tails))


def test_it_gets_importance(path):
    found = rr.importance(rr.load(path).system, 6)
    pumps = np.array([reliability(6, 0.1, 4), reliability(6, 0.05, 8)]) / math.exp(-35 / 900)
    assert (found.birnbaum["V"], found.test_next) == (pytest.approx(pumps), "pump")


def test_it_gets_a_decision(path, run):
    def rate(time):
        life = 1 + integrate.quad(reliability, 1, time, (0.1, 4))[0]
        return (1 - 0.8 * reliability(time, 0.1, 4)) / life

    best = optimize.minimize_scalar(rate, bounds=(1, 20))
    found = run("decide", path, "--criterion", "renewal", "--json").json
    assert (found["delay"], found["cost_rate"][1]) == pytest.approx((best.x - 1, best.fun), rel=1e-4)


def test_it_gets_a_long_run_decision(path, run):
    """With one pump left and no valve to speak of, the rule fires where the plug-in hazard reaches the cost rate."""
    path.write_text(MODEL.replace("[0.05, 0.1]", "0.1").replace("[4, 8]", "4").replace("scale = 30", "scale = 3e6"))
    delay = run("decide", path, "--criterion", "long-run", "--failed", "A=1", "--json").json["delay"]
    then = run("decide", path, "--criterion", "long-run", "--failed", "A=1", "--now", 1 + delay, "--json").json
    rate = 7 / (40 + 2 * exposure(1) + exposure(2) + exposure(1 + delay))
    least = then["long_run_cost_rate"][0]
    assert 0.8 * rate * math.exp((1 + delay) / 4) / 4 == pytest.approx(least, rel=1e-4)

    def gain(time):
        one = math.exp(-rate * exposure(time))
        return least * one**2 + 2 * one * (1 - one) * max(least - 0.8 * rate * math.exp(time / 4) / 4, 0)

    assert integrate.quad(gain, 0, 40, points=[1 + delay])[0] == pytest.approx(0.2, rel=1e-4)


def test_it_gets_a_simulation(path):
    model = rr.load(path)
    study = rr.simulate(model.system.without_data(), model.costs, step=1, policies=["CM"], repetitions=100, rng=0)

    def lasts(time):
        return (1 - math.expm1(-0.075 * exposure(time)) ** 2) * math.exp(-((time / 30) ** 2))

    assert study.outcomes["CM"].runtime.mean() == pytest.approx(integrate.quad(lasts, 0, 60)[0], rel=0.04)
    assert rr.simulate(model.system, model.costs, step=2, policies=["CBM-cpu"], repetitions=1, cycles=2, rng=0).outcomes


def test_it_gets_a_report(path, run):
    assert run("report", path, "-o", path.with_suffix(".html")).code == 0
    page = html.unescape(path.with_suffix(".html").read_text("utf-8"))
    for words in (
        "gompertz rate 0.05 to 0.1",
        "Type pump fails earlier",
        "Cost and decision",
        "A new unit of type pump",
    ):
        assert words in page


PAIR = rr.Structure.from_blocks({"parallel": ["A", "B"]})
RANGES = Gompertz(rr.Interval(0.05, 0.1), rr.Interval(4, 4))


def pair(**terms):
    return rr.System(PAIR, {"pump": rr.ComponentType(["A", "B"], RANGES, **terms)})


def rates_and_weights(mean):
    """Gauss-Laguerre nodes for `Gamma(4, rate 4 / mean)`."""
    nodes, weights = special.roots_genlaguerre(24, 3)
    return nodes * mean / 4, weights / weights.sum()


def test_it_gets_common_causes():
    def works(mean):
        """Each unit alone is struck at the whole rate, and either of the two at `2 - beta` times it."""
        one, both = ((1 + units * exposure(6) * mean / 4) ** -4 for units in (1, 1.8))
        return 2 * one - both

    band = pair(common_cause=rr.CommonCause(beta=0.2)).reliability([6])
    assert (band.lower[0], band.upper[0]) == pytest.approx((works(0.1), works(0.05)), rel=1e-8)


def test_it_gets_a_credible_interval():
    rates = stats.gamma.ppf([0.05, 0.95], 4, scale=np.array([0.05, 0.1]) / 4)
    found = rr.credible_interval(pair(), 0.9, [6])
    assert [*found.failure_lower, *found.failure_upper] == pytest.approx(np.expm1(-rates * exposure(6)) ** 2, rel=1e-6)


def test_it_gets_a_log_density():
    posterior, start, logs = GompertzLaw(RANGES).posterior, np.array(0.0), np.linspace(-5, -1, 7)
    found = posterior.log_density(posterior.box().between(None, None, np.array([0.0, 1.0])), start, logs)
    expected = 4 * logs - 4 * np.exp(logs) / np.array([[0.1], [0.05]])
    assert np.ptp(found - expected, axis=1).max() < 1e-4


def test_it_gets_repair():
    def down(mean, step):
        """By trapezoids in `1 - q(t) = R(t) + ∫ R(t - s) q(s) / τ ds`, with the repair time τ = 0.5."""
        rates, weights = rates_and_weights(mean)
        lasts = np.exp(-np.outer(exposure(np.arange(0, 30 + step / 2, step)), rates))
        q = np.zeros(lasts.shape)
        for k in range(1, len(q)):
            q[k] = (1 - lasts[k] - 2 * step * (lasts[k - 1 : 0 : -1] * q[1:k]).sum(axis=0)) / (1 + step)
        return q[[round(time / step) for time in (3, 12, 30)]] ** 2 @ weights

    found = rr.availability(pair(repair=rr.Repair(repair_time=0.5)), 30, times=[3, 12, 30])
    best, worst = ((4 * down(mean, 0.025) - down(mean, 0.05)) / 3 for mean in (0.05, 0.1))
    assert [*found.lower, *found.upper] == pytest.approx([*best, *worst], rel=1e-4)


def test_it_gets_proof_tests():
    """Against a simulation in which a test every 4 renews the units that it finds failed."""
    rng = np.random.default_rng(0)
    rates = rng.gamma(4, 0.1 / 4, (200_000, 1))

    def lives():
        return 4 * np.log1p(rng.standard_exponential((len(rates), 2)) / rates)

    fails_at, downtime, has_failed = lives(), 0, False
    for test in (4, 8, 12, 16):
        downtime += np.maximum(test - fails_at.max(axis=1), 0).mean()
        has_failed |= fails_at.max(axis=1) < test
        fails_at = np.where(fails_at < test, test + lives(), fails_at)
    found = rr.availability(pair(repair=rr.Repair(test_interval=4)), 16)
    assert found.mean_unavailability.high == pytest.approx(downtime / 16, rel=0.01)
    first_outage = pair(repair=rr.Repair(test_interval=4)).reliability([16])
    assert first_outage.failure_upper == pytest.approx([np.mean(has_failed)], rel=5 * first_outage.error)
