"""Targets, credible intervals, importance and plans on a mean over a period, against enumeration and closed forms."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import gamma

import robustrel as rr
from robustrel.system.evaluation.downtime.forecast import DownForecast
from robustrel.system.evaluation.downtime.period import short_rule
from robustrel.system.questions import measure
from tests.support import load, write_model
from tests.system.discrete_events import shares_of
from tests.system.test_availability import INF, PAIR, model, system

FOLDER = rr.examples.folder()
TRAINS = {"parallel": [{"series": ["P1", "V1"]}, {"series": ["P2", "V2"]}]}
LAYERS = {"parallel": ["E", {"series": ["A", "S"]}, {"series": ["B", "S"]}]}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
TIMES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def built(blocks, types, **more):
    return load({"time_unit": "years", "structure": {"blocks": blocks}, "types": types, **more})


def yearly(names, rate, strength=INF, **keys):
    return {"components": names, "mean_rate": rate, "strength": strength, "test_interval": 1, **keys}


def enumerated(structure, types, working=(), down=()):
    """The mean unavailability and frequency for known rates and yearly tests, from every state of every event."""
    events = [
        (units, share * kind["mean_rate"], np.zeros(len(TIMES)) if kind.get("initiating") else TIMES)
        for kind in types.values()
        for units, share in shares_of(kind["components"], kind.get("common_cause", {}))
    ]

    def is_down(failed):
        return not structure.works({*failed, *down}.difference(working))

    unavailability = frequency = 0.0
    for state in itertools.product([False, True], repeat=len(events)):
        chances = [-np.expm1(-rate * since) for _, rate, since in events]
        chance = np.prod([q if has else 1 - q for q, has in zip(chances, state, strict=True)], axis=0) @ WEIGHTS
        failed = [unit for (units, _, _), has in zip(events, state, strict=True) if has for unit in units]
        if is_down(failed):
            unavailability += chance
        else:
            frequency += chance * sum(rate for units, rate, _ in events if is_down([*failed, *units]))
    return unavailability, frequency


KNOWN = [
    (
        TRAINS,
        {
            "pump": yearly(["P1", "P2"], 0.2, common_cause={"beta": 0.1}),
            "valve": yearly(["V1", "V2"], 0.05, common_cause={"beta": 0.2}),
        },
    ),
    (
        {"series": [{"at_least": 2, "of": ["A", "B", "C"]}, "L"]},
        {"sensor": yearly(["A", "B", "C"], 0.3, common_cause={"beta": 0.1}), "logic": yearly(["L"], 0.01)},
    ),
    (
        {"parallel": [{"series": ["A", "B"]}, "C"]},
        {"unit": yearly(["A", "B", "C"], 0.3, common_cause={"beta": 0.1})},
    ),
    (
        LAYERS,
        {
            "event": {"components": ["E"], "mean_rate": 0.5, "strength": INF, "initiating": True},
            "layer": yearly(["A", "B"], 0.1, common_cause={"beta": 0.1}),
            "supply": yearly(["S"], 0.01),
        },
    ),
]


@pytest.mark.parametrize(("blocks", "types"), KNOWN)
@pytest.mark.parametrize("which", [0, 1], ids=["unavailability", "frequency"])
def test_criticality_and_a_channel_down_match_enumeration(blocks, types, which):
    subject = built(blocks, types).system
    which = 1 if "event" in types else which
    target = rr.Target(frequency=1, over=3) if which else rr.Target(unavailability=0.5, over=3)
    whole = enumerated(subject.structure, types)[which]
    found = rr.importance(subject, target=target)
    for name in subject.structure.components:
        without = enumerated(subject.structure, types, working=[name])[which]
        assert found.criticality[name] == pytest.approx([1 - without / whole] * 2, rel=1e-6)
        if not which:
            failed = enumerated(subject.structure, types, down=[name])[0]
            assert found.risk_achievement_worth[name].high == pytest.approx(failed / whole, rel=1e-6)
    name = subject.structure.components[1]
    result = rr.availability(subject, target=target, down=[name], times=[0.5])
    assert result.target.shown == pytest.approx([whole] * 2, rel=1e-6)
    expected = enumerated(subject.structure, types, down=[name])[which]
    assert result.while_down.mean == pytest.approx([expected] * 2, rel=1e-6)
    assert "If a common cause failed" in str(result)


def test_a_channel_down_leaves_the_other_with_its_whole_rate():
    pair = system(PAIR, mean_rate=[0.01, 0.02], strength=INF, test_interval=1, common_cause={"beta": [0.02, 0.3]})
    alone = [1 + math.expm1(-rate) / rate for rate in (0.01, 0.02)]
    assert rr.availability(pair, 5, down=["A"], times=[0]).while_down.mean == pytest.approx(alone, rel=1e-6)
    both = rr.availability(pair, 5, down=["A", "B"], times=[0])
    assert both.to_dict()["while_down"]["mean"] == [1, 1]
    assert "the whole system is down" in both.sentences[0]


@pytest.mark.parametrize(
    ("subject", "down", "message"),
    [
        (lambda: built(*KNOWN[3]).system, ["E"], "cannot be down"),
        (lambda: system({"standby": ["A", "B"]}, repair_time=1), ["A"], "standby block"),
        (lambda: system(PAIR, repair_time=1), ["X"], "'X'"),
        (lambda: system(PAIR, repair_time=1), [], "down is empty"),
    ],
)
def test_what_cannot_be_down_is_refused(subject, down, message):
    with pytest.raises(rr.InputError, match=message):
        rr.availability(subject(), 5, down=down, times=[0])


def pfd(rate):
    return 1 + np.expm1(-rate) / rate


def event_and_layer(event_strength, layer_strength):
    event = {"components": ["E"], "mean_rate": 0.2, "strength": event_strength, "initiating": True}
    return built({"parallel": ["E", "A"]}, {"event": event, "layer": yearly(["A"], 0.05, layer_strength)}).system


def test_one_uncertain_rate_passes_its_quantiles_through_a_frequency():
    rates = gamma(3, scale=0.05 / 3)
    found = rr.availability(event_and_layer(INF, 3), 4, credible=0.8, times=[0.5])
    assert found.credible_outage_frequency == pytest.approx(0.2 * pfd(rates.ppf([0.1, 0.9])), rel=1e-6)
    assert (found.credible_error, found.sil, found.pfh, found.credible_unavailability) == (0, None, None, None)
    assert found.frequency_upper == pytest.approx([0.2 * (1 - (1 + 0.5 * 0.05 / 3) ** -3)], rel=1e-6)
    judged = rr.judge(event_and_layer(INF, 3), rr.Target(frequency=0.2 * pfd(0.07), confidence=0.9, over=4))
    assert judged.confidence == pytest.approx([rates.cdf(0.07)] * 2, rel=1e-6)


def test_a_sampled_frequency_and_its_plan_match_plain_monte_carlo():
    rng = np.random.default_rng(0)
    events, layers = rng.gamma(2, 0.1, 10**6), rng.gamma(3, 1, 10**6)
    subject = event_and_layer(2, 3)
    found = rr.availability(subject, 4, credible=0.9, times=[0])
    expected = np.quantile(events * pfd(layers / 60), [0.05, 0.95])
    assert found.credible_outage_frequency == pytest.approx(expected, rel=0.01)
    assert 0 < found.credible_error < 0.01
    size = rr.plan(subject, rr.Target(frequency=0.004, confidence=0.9, over=4), type="layer").size
    assert np.quantile(events * pfd(layers / (60 + size)), 0.9) == pytest.approx(0.004, rel=0.01)


def test_a_frequency_that_falls_with_a_rate_is_sampled():
    """While the tested unit is down, the repaired one beside it causes no outage."""
    types = {"slow": yearly(["A"], 0.5, 3), "fast": {"components": ["B"], "mean_rate": 20, "strength": INF}}
    types["fast"]["repair_time"] = 1e-5
    target = rr.Target(frequency=1, over=2)
    found = rr.availability(built({"series": ["A", "B"]}, types).system, credible=0.9, target=target, times=[0])
    rates = gamma(3, scale=0.5 / 3).ppf([0.95, 0.05])
    assert found.credible_outage_frequency == pytest.approx((20 + rates) * (1 - pfd(rates)), rel=2e-3)


def test_the_best_plan_is_the_shortest_and_names_the_others():
    subject, target = event_and_layer(2, 3), rr.Target(frequency=0.003, over=4)

    def mean_pfd(exposure):
        return (1 - (1 + TIMES / (60 + exposure)) ** -3) @ WEIGHTS

    found = rr.plan(subject, target)
    assert (found.type, found.size) == ("event", pytest.approx(2 * mean_pfd(0) / 0.003 - 10, rel=1e-5))
    (other,) = found.alternatives
    assert other.size == pytest.approx(brentq(lambda more: 0.2 * mean_pfd(more) - 0.003, 0, 1e3), rel=1e-5)
    assert "Keep records of type event" in found.sentence
    assert rr.plan(subject, replace(target, frequency=0.01)).size == 0


def test_a_plan_says_if_no_type_alone_will_do():
    subject = built({"series": ["A", "B"]}, {"a": yearly(["A"], 0.02, 2), "b": yearly(["B"], 0.03, 2)}).system
    found = rr.plan(subject, rr.Target(sil=3), over=5)
    assert (found.type, found.size, found.shown) == ("b", None, pytest.approx(0.0099, rel=0.01))
    assert "No test of one type alone can show" in found.sentence


@pytest.mark.parametrize(
    "target",
    [
        rr.Target(sil=3),
        rr.Target(frequency=1e-3),
        rr.Target(sil=3, demand="high"),
        rr.Target(frequency=1e-3, demand="high", confidence=0.8),
    ],
    ids=repr,
)
def test_the_longest_intervals_put_the_measure_on_its_limit(target):
    def subject(interval, partial):
        keys = {"test_interval": interval, "partial_test_interval": partial, "partial_test_coverage": 0.5}
        keys |= {"repair_time": 0.001, "diagnostic_coverage": 0.6}
        return built(PAIR, {"T": {"components": ["A", "B"], "mean_rate": [0.03, 0.06], "strength": 4, **keys}}).system

    found = rr.availability(subject(1, 0.5), 10, times=[0], target=target).target
    longest = found.test_intervals["T"]
    assert found.partial_test_intervals == {"T": pytest.approx(longest / 2)}
    assert "The partial tests move in proportion" in found.to_dict()["text"]
    again = rr.judge(subject(longest, longest / 2), target, over=10)
    assert (again.verdict, again.shown.high) == ("met", pytest.approx(again.limit, rel=1e-4))


def test_a_frequency_that_more_tests_would_raise_gets_no_longest_interval():
    single = built("A", {"T": yearly(["A"], 0.1)}).system
    found = rr.availability(single, 10, times=[0], target=rr.Target(frequency=0.097)).target
    assert (found.verdict, found.test_intervals) == ("met", {"T": None})
    assert "cannot fail again" in found.sentences[-1]


@pytest.mark.parametrize(("unit", "hours"), [("hours", 1), ("years", 8766), ("days", 24)])
def test_the_pfh_is_per_hour_in_any_unit(unit, hours):
    keys = {"mean_rate": "2e-6 /h", "strength": INF, "diagnostic_coverage": 0.9, "repair_time": "8 hours"}
    stated = model("A", test_interval="1 year", **keys) | {"time_unit": unit}
    loaded = load(stated | {"target": {"sil": 2, "demand": "high", "over": "10 years"}})
    found = rr.availability(loaded.system, target=loaded.target, times=[0])
    assert found.pfh == pytest.approx([2e-7] * 2, rel=2e-3)
    assert found.outage_frequency == pytest.approx([2e-6 * hours] * 2, rel=2e-3)
    assert (found.sil, found.target.verdict) == ((2, 2), "met")
    assert rr.availability(loaded.system, loaded.target.over, times=[0]).sil == (3, 3)


@pytest.mark.parametrize(
    ("subject", "target", "message"),
    [
        (lambda: system("A", test_interval=1), rr.Target(sil=2, demand="high", over=5), "has no time_unit"),
        (lambda: built(*KNOWN[3]).system, rr.Target(sil=2, over=5), "initiating event"),
        (lambda: built(*KNOWN[3]).system, rr.Target(0.01, over=5), "initiating event"),
        (lambda: built(*KNOWN[0]).system, rr.Target(frequency=1, over=0.5), "shorter than a test interval"),
        (
            lambda: load(model("A", repair_time=1) | {"time_unit": "hours"}).system,
            rr.Target(sil=2, demand="high", over=5),
            "all are seen",
        ),
    ],
)
def test_no_verdict_and_no_band_where_they_would_be_false_comfort(subject, target, message):
    for question in (rr.judge, rr.plan):
        with pytest.raises(rr.InputError, match=message):
            question(subject(), target)
    found = rr.availability(subject(), target=target, times=[0])
    assert (found.sil, found.target.verdict) == (None, None)
    assert message in found.target.problem


def test_the_limit_of_a_band_belongs_to_the_band_below():
    found = rr.availability(system("A", failure_probability=0.01, strength=INF), 1, target=rr.Target(sil=2))
    assert (found.sil, found.target.verdict) == ((1, 1), "not met")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"over": 5}, "exactly one of .* found none"),
        ({"sil": 2, "frequency": 1e-5}, "found frequency and sil"),
        ({"sil": 5}, "sil must be 1, 2, 3 or 4"),
        ({"sil": 2, "time": 5}, "over in the place of time"),
        ({"failure_probability": 0.1, "time": 5, "over": 5}, "remove one of them"),
        ({"reliability": 0.9, "over": 5}, "time in the place of over"),
        ({"unavailability": 0.1, "demand": "high"}, "does not go with unavailability"),
        ({"sil": 2, "demand": "often"}, '"low" or "high"'),
        ({"frequency": "20 years"}, "takes a rate"),
        ({"frequency": 0}, "must be positive"),
        ({"pfh": 1e-6}, "did you mean 'frequency', with demand"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(rr.InputError, match=message):
        built(*KNOWN[0], target=keys)


def test_a_target_keeps_its_units_and_is_saved(tmp_path):
    keys = {"frequency": "8.766e-3 /year", "demand": "high", "over": "2 days", "confidence": "90%"}
    loaded = load(model(PAIR, test_interval=1) | {"time_unit": "hours", "target": keys})
    assert loaded.target == rr.Target(frequency=1e-6, demand="high", over=48, confidence=0.9)
    for target in (loaded.target, rr.Target(sil=3), rr.Target(unavailability=1e-4, over=7)):
        rr.save([loaded.system, target], tmp_path / "saved.toml")
        assert rr.load(tmp_path / "saved.toml").target == target


@pytest.mark.parametrize("target", [{"sil": 2}, {"frequency": 0.01}, {"sil": 1, "demand": "high", "confidence": 0.9}])
def test_every_command_gives_the_same_verdict(run, tmp_path, target):
    stated = model(PAIR, mean_rate=[0.05, 0.3], test_interval=1) | {"time_unit": "years"}
    path = write_model(tmp_path, stated | {"target": target | {"over": 5}})
    found = [run(command, path, "--json").json["target"] for command in ("availability", "bounds", "importance")]
    assert {each["verdict"] for each in found} == {"undecided"}
    assert all(each["shown"] == pytest.approx(found[0]["shown"]) for each in found)
    other = run("importance", path, "--over", "2", "--json").json
    assert (other["over"], other["target"]["over"]) == (2, 2)
    assert "not over its own period of 5 years" in other["target"]["text"]


def test_the_report_judges_the_targets_own_period_and_plans_for_it(run, tmp_path):
    said = run("report", FOLDER / "layers.toml", "--times", "1", "-o", tmp_path / "page.html").out
    assert said.count("The target is") == 1
    page = (tmp_path / "page.html").read_text("utf-8")
    for words in ("the outage frequency over 20 years is 2.4e-06", "Keep records of type overfill", "criticality"):
        assert words in page


def test_the_plots_show_the_frequency_where_it_is_the_question():
    loaded = rr.load(FOLDER / "layers.toml")
    ax = rr.plot.availability(rr.availability(loaded.system, 2, target=loaded.target))
    assert ax.get_ylabel() == "outage frequency (per year)"
    assert "target for the mean" in ax.get_legend_handles_labels()[1]
    ranked = rr.plot.importance(rr.importance(loaded.system, over=2, components=["alarm"]))
    assert ranked.get_legend_handles_labels()[1] == ["criticality"]


def test_a_short_rule_keeps_the_means_of_its_curves():
    curves = -np.expm1(-np.geomspace(1e-3, 3, 30)[:, None] * TIMES) * TIMES ** (np.arange(30) % 3)[:, None]
    kept, weights = short_rule(curves, WEIGHTS, 1e-5)
    assert len(kept) < 10
    assert curves[:, kept] @ weights == pytest.approx(curves @ WEIGHTS, rel=1e-5)


@dataclass(frozen=True)
class WithoutRoute(DownForecast):
    """Gives its curves, but not how the laws of its pools make them."""

    route = None

    @property
    def _plain(self):
        return DownForecast(self.structure, self.working, self.state, self.pools)

    def evaluate(self, *arguments):
        return self._plain.evaluate(*arguments)

    def down_and_falling(self, *arguments):
        return self._plain.down_and_falling(*arguments)

    def without_each(self, *arguments):
        return self._plain.without_each(*arguments)


@pytest.mark.parametrize(
    "target", [rr.Target(unavailability=0.01, over=2), rr.Target(frequency=0.02, over=2)], ids=repr
)
def test_a_forecast_without_a_route_gives_the_same_answers(monkeypatch, target):
    types = {"a": yearly(["A", "B"], [0.1, 0.2], 3), "c": yearly(["C"], 0.01, 2)}
    subject = built({"series": [PAIR, "C"]}, types).system

    def answers():
        found = rr.availability(subject, target=target, credible=0.9, down=["A"], times=[0.5])
        curve = found.upper if found.frequency_upper is None else found.frequency_upper
        ranges = [found.target.shown, found.credible_unavailability, found.credible_outage_frequency or [], curve]
        ranges += [found.while_down.mean, rr.importance(subject, target=target, components=["A"]).criticality["A"]]
        return np.concatenate([*ranges, [rr.plan(subject, target, type="a").shown]])

    expected, plain = answers(), measure.down_forecast

    def without_route(*arguments, **keys):
        forecast = plain(*arguments, **keys)
        return WithoutRoute(forecast.structure, forecast.working, forecast.state, forecast.pools)

    monkeypatch.setattr(measure, "down_forecast", without_route)
    assert answers() == pytest.approx(expected, rel=1e-3)


def test_a_plan_for_known_rates_says_that_no_test_can_help():
    found = rr.plan(built("A", {"T": yearly(["A"], 0.1)}).system, rr.Target(sil=2, over=3))
    assert (found.size, found.shown) == (None, pytest.approx(pfd(0.1)))
    assert "takes every failure rate as known" in found.sentence
