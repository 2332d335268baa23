"""Each sentence of the verdict, held against the table above it."""

import dataclasses
import textwrap

import numpy as np
import pytest

import robustrel as rr
from tests.risk.networks import LOSSES, random_model

EXAMPLE = rr.load(rr.examples.folder() / "risk.toml").risk


def test_the_verdict_follows_from_the_columns_on_random_models():
    level, reasons = list(LOSSES)[-1], set()
    for seed in range(24):
        model, rule = (
            random_model(seed, ranges=seed % 2, inspections=seed % 3 // 2),
            ("minimax", "minimin")[seed % 4 // 3],
        )
        model = dataclasses.replace(model, losses={name: 10.0 ** (seed % 5) * (name == level) for name in LOSSES})
        chances = model.level_probability(level).upper
        cap = min(float(np.median(chances)) * (0.5, 1, 9)[seed // 8] + 1e-9, 0.999)
        timing = model.decide(rule=rule, max_probability={level: cap})
        said = {fact.kind: fact.values for fact in timing.facts}
        costs = timing.upper if rule == "minimax" else timing.lower
        allowed = int(np.append(chances > cap, True).argmax())
        reasons.add(timing.reason)
        if timing.down:
            assert all(model.reliability(name).upper[0] == 0 for name in timing.down)
            assert said["barriers_are_down"]["barriers"] == timing.down
            continue
        assert ("no_time_is_safe" in said) == (not allowed)
        assert timing.facts[0].text.endswith("Maintain now.") == (not allowed and timing.now > 0)
        assert timing.now == max((each.time for each in model.inspections), default=0)
        if allowed:
            best = costs[:allowed].argmin()
            now = "now, " * (timing.times[best].item() == timing.now)
            assert timing.facts[0].text.startswith(f"Maintain {now}at time {timing.times[best]:g}")
            assert said["cost_at_the_best_time"]["cost"].amount == (timing.lower[best], timing.upper[best])
            assert ("later_is_cheaper_but_unsafe" in said) == (costs.argmin() >= allowed)
            assert ("best_time_ends_the_horizon" in said) == (best == len(costs) - 1)
            assert ("best_time_is_the_first_step" in said) == (best == 0 and not timing.now)
        if later := said.get("later_is_cheaper_but_unsafe"):
            assert later["cheapest_time"] == timing.times[costs.argmin()]
            assert later["saving"] == pytest.approx(1 - costs.min() / costs[best])
        if capped := later or said.get("no_time_is_safe"):
            assert capped["breach"] == (level, cap, timing.times[allowed])
    assert reasons == {"minimum", "horizon", "cap", "cap_exceeded"}


def test_where_the_step_is_blamed_a_shorter_one_finds_a_safe_time():
    parts = EXAMPLE.components | {"valve": rr.risk.Component(failure_rate=0.01)}
    coarse = dataclasses.replace(EXAMPLE, components=parts, inspections=[], step=18)
    timing = coarse.decide()
    assert (timing.optimal_time, timing.to_dict()["at_first_step"]) == (None, True)
    assert "new ones need a shorter step" in repr(timing)
    assert dataclasses.replace(coarse, step=3).decide().optimal_time < 18


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_rates_are_written_in_full(run, form):
    timing, printed = EXAMPLE.decide(), run("risk", rr.examples.folder() / "risk.toml", form).out
    for values in (timing.lower, timing.repair.upper, timing.loss.lower, timing.capped["release"].upper):
        assert repr(float(values[-1])) in printed


def test_the_default_output_is_short_and_details_has_every_time(run):
    path = rr.examples.folder() / "risk.toml"
    short, full = (run("risk", path, *flags).out.splitlines() for flags in ([], ["--details"]))
    assert sum(len(textwrap.wrap(line, 100)) or 1 for line in short) <= 30
    assert [line.split()[0] for line in short if line.strip().endswith("advised")] == ["18"]
    assert {str(time) for time in range(6, 37)} <= {line.split()[0] for line in full if line}


def test_every_result_states_its_assumptions():
    for result in (EXAMPLE.decide(), EXAMPLE.scenarios(12), EXAMPLE.reliability("cooling")):
        assert {"inspections_repair_nothing", "components_fail_independently"} <= {fact.kind for fact in result.facts}
